"""Run a party's net, and collect its tracks."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import sympy

import dcpn
from dcpn.errors import InputError
from decomposition.encounters.clocks import with_drawn_clocks
from decomposition.encounters.moments import Moments, moments_of, noisy_variables, variables_in
from decomposition.encounters.parties import Party

# Where each quantity stands in `Tracks.columns`. The covariance is the whole 6 × 6 matrix, row by row.
POSITION, VELOCITY, SIZE, COVARIANCE, LABELS = 0, 3, 6, 9, 45
FIRINGS = "firings of "
TRIAL_RUNS = 32


class Tracks(NamedTuple):
    """Runs of one party. Quantity k of a run at a point is `curves[run, point, columns[k]]`.

    Points are `interval` apart from the run's time 0, and NaN where there is no token. `starts` has the
    time at which each run's party starts, or inf.
    """

    curves: np.ndarray
    columns: np.ndarray
    starts: np.ndarray
    interval: float

    def at(self, first: int, count: int = 3) -> np.ndarray:
        """Return `count` quantities from the given one on, by run, point and quantity."""
        return self.curves[:, :, self.columns[first : first + count]]

    def labels(self, runs: np.ndarray) -> np.ndarray:
        """Return the labels of some runs, at their first point."""
        there = np.isfinite(self.curves[runs, :, self.columns[POSITION]])
        there &= np.arange(there.shape[1]) * self.interval >= self.starts[runs, None]
        return self.curves[runs, there.argmax(axis=1)][:, self.columns[LABELS:]]


@dataclass(frozen=True, eq=False)
class Tracker:
    """Makes a party's tracks from the standard normal numbers behind its draws."""

    sampler: Any
    columns: np.ndarray
    interval: float
    integrated: tuple[str, ...]

    @property
    def net(self) -> dcpn.Net:
        return self.sampler.net

    @property
    def draws(self) -> list[str]:
        return list(self.sampler.draws)

    def run(self, seed: int, normals: np.ndarray, first: int | np.ndarray = 0) -> Tracks:
        sample = self.sampler.run(seed, first, len(normals), draws=normals)
        return Tracks(sample["track"], self.columns, sample["start"], self.interval)

    def plain(self, rng: np.random.Generator, count: int) -> Tracks:
        """Return ordinary runs."""
        return self.run(new_seed(rng), rng.standard_normal((count, len(self.draws))))


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def _build(party: Party, integrate: bool) -> Tracker:
    party = replace(party, net=with_drawn_clocks(party.net))
    moments = moments_of(party) if integrate else Moments(party.net, sympy.zeros(6, 6), ())
    covariance = [moments.covariance[min(i, j), max(i, j)] for i in range(6) for j in range(6)]
    wanted = [*party.position, *party.velocity, *party.size, *covariance, *party.labels.values()]
    distinct = list(dict.fromkeys(wanted))
    times = [k * party.spacing for k in range(math.floor(party.until / party.spacing * (1 + 1e-12)) + 1)]
    times[-1] = min(times[-1], party.until)
    measures = {
        "track": dcpn.curve(distinct, times, missing=math.nan),
        "start": dcpn.time_to(sympy.true if party.start is None else party.start),
    }
    for name, transition in moments.net.transitions.items():
        if transition.rate is not None:
            measures[FIRINGS + name] = dcpn.firings(transition)
    sampler = dcpn.Sampler(moments.net, measures, until=party.until, step=party.step)
    columns = np.array([distinct.index(expression) for expression in wanted])
    return Tracker(sampler, columns, float(party.spacing), moments.integrated)


_recent: OrderedDict[Any, Tracker] = OrderedDict()


def tracker_of(party: Party, *, integrate: bool = True) -> Tracker:
    """Return a party's tracker. Without `integrate`, its Gaussian deviations are sampled like all else."""
    net = party.net
    nodes = (*net.places.values(), *net.transitions.values(), *net.parameters)
    shape = (party.position, party.velocity, party.size, party.start, tuple(party.labels.values()))
    key = (net, nodes, shape, party.until, party.step, party.spacing, integrate)
    if key not in _recent:
        _recent[key] = _build(party, integrate)
        if len(_recent) > 32:
            _recent.popitem(last=False)
    return replace(_recent[key], sampler=_recent[key].sampler.with_parameters(party.parameters))


def unsound(name: str) -> InputError:
    return InputError(
        f"In some runs, party {name!r} has a position while its size is not positive, or its size or "
        "velocity has no value. Check their expressions, also for draws far out in their tails."
    )


def _check_motion(name: str, tracks: Tracks) -> list[str]:
    who = f"party {name!r}"
    position, velocity, size = (tracks.at(first) for first in (POSITION, VELOCITY, SIZE))
    started = np.arange(position.shape[1]) * tracks.interval >= tracks.starts[:, None]
    there = started & np.isfinite(position).all(axis=2)
    if not (size[there] > 0).all() or not np.isfinite(velocity[there]).all():
        raise unsound(name)
    legs = there[:, 1:] & there[:, :-1]
    if not legs.any():
        return [f"In ordinary runs, {who} never starts or has no position. Check start, position and until."]
    moved = np.diff(position, axis=1)[legs] / tracks.interval
    stated = (velocity[:, 1:] + velocity[:, :-1])[legs] / 2
    if np.linalg.norm(moved - stated, axis=1).mean() > 0.25 * np.linalg.norm(moved, axis=1).mean() + 1e-12:
        return [
            f"The velocity of {who} is not the rate of change of its position, so its box may point the "
            "wrong way. Check its units and axes; if it turns or jumps between points, shorten the interval."
        ]
    return []


def check_party(party: Party, tracker: Tracker) -> list[str]:
    """Raise InputError if some ordinary runs make no sense as tracks. Return what needs a second look."""
    who, sample = f"party {party.net.name!r}", tracker.sampler.run(0, 0, TRIAL_RUNS)
    tracks = Tracks(sample["track"], tracker.columns, sample["start"], tracker.interval)
    warnings = _check_motion(party.net.name, tracks)
    if variables_in(party.position) & noisy_variables(party.net):
        warnings.append(
            f"Noise enters the position of {who} directly, so the number of entries depends on the "
            "interval. Put the noise on the velocity."
        )
    return warnings + [
        f"Delay {name.removeprefix(FIRINGS)!r} of {who} is rare and its rate varies, so the sampling cannot "
        "favour it and may miss the risk that it brings. Make it an event class, or draw its duration."
        for name, counts in sample.values.items()
        if name.startswith(FIRINGS) and not counts.any()
    ]
