"""What is measured of a party's runs, on a grid of any fineness."""

from __future__ import annotations

import copy
import math
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

import dcpn
from dcpn.estimation.space import SteeredSampler
from dcpn.net.measures import Measure
from dcpn.net.symbols import Colour, Parameter, Variable
from dcpn.net.totals import Total
from decomposition.encounters.assembling import Grid, assemble
from decomposition.encounters.breaks import END, LAST, LOG, Watched, log_measure, read_log, with_log
from decomposition.encounters.coupling import noisy_groups
from decomposition.encounters.moments import Moments, moments_of
from decomposition.encounters.parties import Party
from decomposition.encounters.points import Tracks, columns_of
from decomposition.encounters.velocities import Motion, variables_in

SLOTS = (12, 48, 128, 256, 512)  # breaks of a run that are read. Past the last, the finest grid finds jumps
PROBE = (3 - math.sqrt(5)) / 2  # one time off the grid, which shows a motion that repeats with the grid

_building = threading.Lock()


def _is_fixed(net: dcpn.Net, label: sympy.Expr) -> bool:
    """Tell whether a label has at time 0 the only value that it ever has, so that one reading will do."""
    if label.has(Total) or not all(isinstance(s, Variable | Parameter) for s in label.free_symbols):
        return False
    read = variables_in([label])
    filled = {place for t in net.transitions.values() for outcome in t.outcomes for place in outcome.outputs}
    for transition in net.transitions.values():
        opening = transition.kind == "immediate" and not (
            transition.inhibitors or filled & set(transition.arcs)
        )
        if transition.python_functions:
            return False
        if opening and transition.when is None:
            continue
        values = [
            (v, token[v]) for o in transition.outcomes for token in o.colours for v in read & set(token)
        ]
        if not all(isinstance(value, Colour) and value.variable == v for v, value in values):
            return False
    return not any(read & set(place.moving) for place in net.places.values())


def _quantities(party: Party, motion: Motion, covariance: sympy.Matrix | None) -> list[sympy.Expr]:
    """Return a track's columns."""
    zero = sympy.S.Zero
    x, y, z = party.velocity or motion.velocity
    heading = (zero, zero) if party.heading is None else (sympy.cos(party.heading), sympy.sin(party.heading))
    spread = [zero] if covariance is None else [covariance[i, j] for i in range(6) for j in range(i, 6)]
    return [
        *motion.position,
        *motion.velocity,
        *party.size,
        x,
        y,
        zero if party.level else z,
        *heading,
        *spread,
    ]


class Survey:
    """A party's net, made ready to give tracks. Without `integrate`, its Gaussian deviations are sampled."""

    def __init__(self, party: Party, integrate: bool) -> None:
        moments = moments_of(party) if integrate else Moments.sampled(party)
        party, gaussian = moments.party, any(entry != 0 for each in moments.covariances for entry in each)
        self.party, self.integrated = party, tuple(variable.name for variable in moments.integrated)
        quantities = [
            _quantities(party, motion, covariance if gaussian else None)
            for motion, covariance in zip(moments.motions, moments.covariances, strict=True)
        ]
        # A column is measured once, however many quantities it stands for, and not at all if it is 0.
        columns = list(zip(*quantities, strict=True))
        distinct = list(dict.fromkeys([columns[0], *(each for each in columns if any(x != 0 for x in each))]))
        self.sources = np.array([distinct.index(each) if each in distinct else -1 for each in columns])
        self.curves = list(zip(*distinct, strict=True))
        self.columns = columns_of(gaussian)
        stated = party.velocity or [None] * 3
        x, y, z = (value is None or bool(variables_in([value]) & set(moments.integrated)) for value in stated)
        self.swaying = (float(x), float(y), float(z and not party.level))
        shape = [*party.position, *party.size, *([] if party.heading is None else [party.heading])]
        course = [
            value for motion in moments.motions for value in (*motion.velocity, *(party.velocity or ()))
        ]
        self.net = with_log(party.net, Watched(shape, course, moments.redrawn))
        noisy = {variable for group in noisy_groups(party.net) for _, variable in group}
        self.is_noisy = bool(variables_in(party.position) & noisy)  # whether sampled noise moves the party
        self._fixed = [_is_fixed(party.net, label) for label in party.labels.values()]
        self._samplers: dict[tuple[float, int], SteeredSampler] = {}

    def timed_as(self, party: Party) -> Survey:
        """Return the survey of a party that differs in its times alone."""
        other = copy.copy(self)
        other.party = replace(self.party, until=party.until, step=party.step, interval=party.interval)
        other._samplers = {}
        return other

    def times(self, fineness: float) -> np.ndarray:
        """Return the grid that has `fineness` parts in each of the party's intervals."""
        spacing, last = self.party.spacing / fineness, self.party.until * LAST
        times = spacing * np.arange(1, math.ceil(last / spacing - 1e-3))
        return np.r_[0, PROBE * min(spacing, last), times, last]

    def _measures(self, slots: int) -> dict[str, Measure]:
        party, times = self.party, self.times(1).tolist()
        measures = {
            f"track {k}": dcpn.curve(list(each), times, missing=math.nan)
            for k, each in enumerate(self.curves)
        }
        measures["start"] = dcpn.time_to(sympy.true if party.start is None else party.start)
        for k, label in enumerate(party.labels.values()):
            measures[f"label {k}"] = dcpn.curve(label, [0] if self._fixed[k] else times, missing=math.nan)
        if LOG in self.net.places:
            measures["log"] = log_measure(self.net, party.until, slots)
            measures["breaks"] = dcpn.final(self.net.places[LOG].count)
        return measures

    def sampler(self, slots: int = SLOTS[0], fineness: float = 1) -> SteeredSampler:
        """Return a sampler for a grid. All make the same runs, as no measure changes a run."""
        with _building:
            if (1, slots) not in self._samplers:
                party, measures = self.party, self._measures(slots)
                end = {END: party.until} if LOG in self.net.places else {}
                sampler = SteeredSampler(
                    self.net, measures, until=party.until, step=party.step, parameters=end
                )
                self._samplers[1, slots] = sampler.with_draws_of(next(iter(self._samplers.values()), sampler))
            if (fineness, slots) not in self._samplers:
                names = [f"track {k}" for k in range(len(self.curves))]
                names += [f"label {k}" for k, fixed in enumerate(self._fixed) if not fixed]
                times = dict.fromkeys(names, self.times(fineness).tolist())
                self._samplers[fineness, slots] = self._samplers[1, slots].with_times(times)
            return self._samplers[fineness, slots]

    def measured(self, sample: Mapping[str, Any], points: int) -> np.ndarray:
        """Return the measured quantities by run and time, from whichever motion has its tokens then."""
        found, *others = (
            sample[f"track {k}"].reshape(-1, points, len(self.curves[0])) for k in range(len(self.curves))
        )
        for other in others:
            found = np.where(np.isnan(found).all(axis=2, keepdims=True), other, found)
        return np.ascontiguousarray(found)

    def _labels(self, sample: Mapping[str, Any], times: np.ndarray) -> np.ndarray:
        """Return each label's first value from the start on."""
        started = times >= np.minimum(sample["start"], times[-1])[:, None]
        tags = np.empty((len(started), len(self.party.labels)))
        for k in range(tags.shape[1]):
            values = sample[f"label {k}"]
            first = 0 if self._fixed[k] else (started & ~np.isnan(values)).argmax(axis=1)
            tags[:, k] = values[np.arange(len(values)), first]
        return tags

    def tracks(self, sample: Mapping[str, Any], fineness: float) -> Tracks:
        """Return the tracks in a sample. A run with more breaks than were read is taken to have none."""
        times, none = self.times(fineness), np.empty(0)
        breaks, kinds = read_log(sample.get("log", np.empty((len(sample["start"]), 0, 3))))
        if "breaks" in sample:
            breaks[sample["breaks"] > breaks.shape[1]] = math.inf
        starts, tags = np.array(sample["start"]), self._labels(sample, times)
        blank = Tracks(
            none, none, none, starts, tags, none, self.columns, self.swaying, float(self.party.until)
        )
        grid = Grid(times, self.sources, coarse=fineness < 1)
        return assemble(self.measured(sample, len(times)), grid, breaks, kinds, blank)
