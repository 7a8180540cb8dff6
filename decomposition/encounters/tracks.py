"""Run a party's net, and collect its tracks on as fine a grid as each run needs."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

import dcpn
from dcpn.errors import InputError
from dcpn.estimation.space import SteeredSample, SteeredSampler
from decomposition.encounters.parties import Party
from decomposition.encounters.points import BEND, POINTING, POSITION, REDRAWN, ROUGH, SIZE, VELOCITY, Tracks
from decomposition.encounters.refining import STRICTER, Pair, judge, misses, thin
from decomposition.encounters.surveys import SLOTS, Survey
from decomposition.encounters.velocities import noisy_variables, references_in, variables_in

TRIAL_RUNS, CLOSE_RUNS = 32, 3
COARSE = 0.25  # legs in an interval of a rough track, where so few will do
MOST_INTERVALS = 7000  # of the finest grid
MOST_POINTS = 200_000  # of the runs that are measured again at once
ROUGHNESS = 0.02  # how far sampled noise may typically stray from a leg, as a share of its spread


@dataclass(frozen=True, eq=False)
class Tracker:
    """Makes a party's tracks from the standard normal numbers behind its draws.

    Its tracks have at least `fineness` legs in each of the party's intervals, and `slack` is how far sampled
    noise strays from those. A first look at `scrutiny` times as many points finds what is brief.
    """

    survey: Survey
    parameters: Mapping[Any, float]
    fineness: float = 1
    slack: Pair = (0.0, 0.0)
    scrutiny: int = 1
    tolerance: float = 1.0  # the error of a run from which it is refined
    coarse_will_do: bool = False
    _samplers: dict[tuple[float, int], SteeredSampler] = field(default_factory=dict, repr=False)

    @cached_property
    def rough(self) -> Tracker:
        """A tracker that is good enough for guesses."""
        return replace(self, tolerance=ROUGH, fineness=COARSE if self.coarse_will_do else self.fineness)

    @property
    def net(self) -> dcpn.Net:
        return self.survey.net

    @property
    def integrated(self) -> tuple[str, ...]:
        return self.survey.integrated

    @property
    def draws(self) -> list[str]:
        return list(self.survey.sampler().draws)

    @property
    def sampled_noise(self) -> list[str]:
        """The colours whose Brownian motion is neither integrated nor steered."""
        return sorted(variable.name for variable in noisy_variables(self.net))

    @property
    def finest(self) -> int:
        party = self.survey.party
        return max(int(MOST_INTERVALS * party.spacing / party.until), 1)

    def _measure(
        self, fineness: float, slots: int, seed: int, indices: np.ndarray, normals: np.ndarray | None
    ) -> SteeredSample:
        if (fineness, slots) not in self._samplers:
            sampler = self.survey.sampler(slots, fineness)
            self._samplers[fineness, slots] = sampler.with_parameters(self.parameters)
        return self._samplers[fineness, slots].run(seed, indices, draws=normals)

    def _tracks(
        self, fineness: float, slots: int, seed: int, indices: np.ndarray, made: SteeredSample
    ) -> Tracks:
        """Return runs on a grid. Those that need a finer one, or have more breaks, are measured again."""
        sample, finest = made.values, self.finest
        tracks = self.survey.tracks(sample, fineness)
        judge(tracks, self.slack, fineness >= finest, fineness < 1)
        if fineness > (usual := max(self.fineness, 1)):
            thin(tracks, self.slack, self.survey.party.spacing / usual)
            tracks = tracks.trimmed()
        # Errors fall with the square of the interval. Few grids are used, so that runs share them.
        if (
            tracks.errors.max(initial=0) <= self.tolerance
            and np.max(sample.get("breaks", 0), initial=0) <= slots
        ):
            return tracks
        steps = np.ceil(np.log(np.clip(tracks.errors / self.tolerance, 1e-9, 1e9) / STRICTER) / math.log(16))
        finer = np.where(tracks.errors > self.tolerance, np.minimum(fineness * 4**steps, finest), fineness)
        room = np.searchsorted(SLOTS, np.maximum(sample.get("breaks", 0 * indices), slots))
        finer[room == len(SLOTS)], room[room == len(SLOTS)] = max(finest, fineness), SLOTS.index(slots)
        finer[room > SLOTS.index(slots)] = fineness
        for grid, size in sorted(set(zip(finer.tolist(), room.tolist(), strict=True))):
            if (grid, SLOTS[size]) != (fineness, slots):
                rows = np.flatnonzero((finer == grid) & (room == size))
                parts = math.ceil(len(rows) * len(self.survey.times(grid)) / MOST_POINTS)
                for part in np.array_split(rows, parts):
                    again = self._measure(grid, SLOTS[size], seed, indices[part], made.draws[part])
                    tracks = tracks.put(part, self._tracks(grid, SLOTS[size], seed, indices[part], again))
        return tracks

    def steered(
        self, seed: int, normals: np.ndarray, first: int | np.ndarray = 0
    ) -> tuple[Tracks, SteeredSample]:
        """Return the runs' tracks, and what their clocks took."""
        indices = np.asarray(first) if np.ndim(first) else first + np.arange(len(normals))
        first_grid = min(self.fineness * self.scrutiny, self.finest)
        sample = self._measure(first_grid, SLOTS[0], seed, indices, normals)
        return self._tracks(first_grid, SLOTS[0], seed, indices, sample), sample

    def run(self, seed: int, normals: np.ndarray, first: int | np.ndarray = 0) -> Tracks:
        return self.steered(seed, normals, first)[0]

    def plain(self, rng: np.random.Generator, count: int) -> Tracks:
        """Return ordinary runs."""
        return self.run(new_seed(rng), rng.standard_normal((count, len(self.draws))))


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def _scatter(values: np.ndarray) -> np.ndarray:
    """Return for each time how far runs typically are from their median: level, and up."""
    values = values[:, np.isfinite(values).all(axis=(0, 2))]
    x, y, z = np.median(np.abs(values - np.median(values, axis=0)), axis=0).T
    return np.array([np.r_[np.hypot(x, y), 0], np.r_[z, 0]])


def _for_noise(tracker: Tracker) -> Tracker:
    """Return a tracker whose first grid follows the sampled noise in the position.

    That is judged on runs that differ in their noise alone. Any one of them is rough at every scale.
    """
    survey, party = tracker.survey, tracker.survey.party
    if not survey.is_noisy:
        return tracker
    x, y, z = (bool(variables_in([value]) & noisy_variables(party.net)) for value in party.position)
    direct, fineness = np.array([x or y, z]), 1  # no grid follows a Brownian path
    while True:
        normals, times = np.zeros((TRIAL_RUNS, len(tracker.draws))), survey.times(fineness)
        sample = tracker._measure(fineness, SLOTS[0], 0, np.arange(TRIAL_RUNS), normals).values
        states = survey.measured(sample, len(times))[:, :, survey.sources[:6]] * (survey.sources[:6] >= 0)
        position, velocity = states[:, :, :3], states[:, :-1, 3:]
        strays = _scatter(np.diff(position, axis=1) - velocity * np.diff(times)[:, None]) / 4
        allowed = ROUGHNESS * _scatter(position).mean(axis=1) + 1e-9 * np.abs(np.nan_to_num(position)).max()
        error = (strays.mean(axis=1) / (allowed + 1e-300))[~direct].max(initial=0)
        if error <= 1 or fineness >= tracker.finest:
            level, up = np.where(direct, math.inf, 8 * strays.max(axis=1)).tolist()
            return replace(tracker, fineness=fineness, slack=(level, up))
        fineness = min(fineness * 2 ** math.ceil(math.log2(error) / 1.5), tracker.finest)


def _for_excursions(tracker: Tracker) -> Tracker:
    """Return a tracker that sees a path leave a leg and come back, of which the leg's ends tell nothing.

    That is judged on a few ordinary runs, against the finest grid.
    """
    normals = np.random.default_rng(0).standard_normal((CLOSE_RUNS, len(tracker.draws)))
    normals[0] = 0
    closest = replace(tracker, scrutiny=tracker.finest).run(0, normals)
    while tracker.fineness * tracker.scrutiny < tracker.finest:
        if not misses(tracker.run(0, normals), closest, tracker.slack, 1.0):
            if tracker.scrutiny > 1:
                return replace(tracker, scrutiny=2 * tracker.scrutiny)
            return _for_guesses(tracker, normals, closest)
        tracker = replace(tracker, scrutiny=2 * tracker.scrutiny)
    return tracker


def _for_guesses(tracker: Tracker, normals: np.ndarray, closest: Tracks) -> Tracker:
    """Let rough tracks use a coarse grid, if that sees all in the same runs and needs no second look."""
    survey = tracker.survey
    if tracker.fineness > 1 or survey.party.until < 64 * survey.party.spacing:
        return tracker
    sample = tracker._measure(COARSE, SLOTS[0], 0, np.arange(len(normals)), normals)
    tracks = survey.tracks(sample.values, COARSE)
    judge(tracks, tracker.slack, False, True)
    fits = tracks.errors.max() <= ROUGH and not misses(tracks, closest, tracker.slack, ROUGH)
    return replace(tracker, coarse_will_do=bool(fits))


Kept = TypeVar("Kept")
_recent: OrderedDict[Any, Any] = OrderedDict()


def _remembered(key: Any, make: Callable[[], Kept]) -> Kept:
    found = _recent[key] = _recent.pop(key, None) or make()
    if len(_recent) > 128:
        _recent.popitem(last=False)
    return found


def tracker_of(party: Party, *, integrate: bool = True) -> Tracker:
    """Return a party's tracker. Without `integrate`, its Gaussian deviations are sampled like all else."""
    net = party.net
    nodes = (net.revision, *net.places.values(), *net.transitions.values(), *net.parameters)
    body = (party.position, party.velocity, party.size, party.heading, party.level)
    shape = (net, nodes, body, party.start, tuple(party.labels.values()), integrate)
    timed = (shape, party.until, party.step, party.spacing)
    survey = _remembered(timed, lambda: _remembered(shape, lambda: Survey(party, integrate)).timed_as(party))
    return _remembered(
        (timed, *party.parameters.values()),
        lambda: _for_excursions(_for_noise(Tracker(survey, party.parameters))),
    )


def unsound(name: str) -> InputError:
    return InputError(
        f"In some runs, party {name!r} has a position while its size is not positive, or its size or "
        "velocity has no value. Check their expressions, also for draws far out in their tails."
    )


def _check_motion(party: Party, tracks: Tracks) -> list[str]:
    who, warnings = f"party {party.net.name!r}", []
    there = np.isfinite(tracks.times) & (tracks.times >= tracks.starts[:, None])
    if not (tracks.at(SIZE)[there] > 0).all() or not np.isfinite(tracks.at(POSITION)[there]).all():
        raise unsound(party.net.name)
    if not (there & (tracks.links <= BEND)).any():
        return [f"In ordinary runs, {who} never starts or has no position. Check start, position and until."]
    axes = 2 if party.level else 3
    own, stated = (np.nan_to_num(tracks.at(first, axes)[there]) for first in (VELOCITY, POINTING))
    if np.linalg.norm(own - stated, axis=1).mean() > 0.25 * np.linalg.norm(own, axis=1).mean() + 1e-12:
        warnings.append(
            f"The velocity of {who} is not the rate of change of its position, so its box may point the "
            "wrong way. Check its units and axes, or leave it out; to turn the box, give a heading."
        )
    if (tracks.errors > 1).any():
        warnings.append(
            f"The track of {who} changes too fast for {MOST_INTERVALS:,} straight legs, so the risk may be "
            "wrong. Shorten until to the time in which the two can meet."
        )
    if (there[:, :-1] & (tracks.links[:, 1:] == REDRAWN)).any():
        warnings.append(
            f"A firing gives the Gaussian deviation of {who} a new value. Every overlap just after it counts "
            "as an entry, so the risk may be too high."
        )
    return warnings


def _check_colours(party: Party) -> list[str]:
    """Warn of places in which the party has a position, but cannot collide for want of another colour."""
    placing = [set(party.net.homes(symbol)) for symbol in references_in(party.position)]
    body = [*party.size, *(party.velocity or ()), *([] if party.heading is None else [party.heading])]
    warnings = []
    for symbol in references_in(body):
        homes = set(party.net.homes(symbol))
        same_token = [places for places in placing if places & homes]
        if same_token and (lacking := set.intersection(*same_token) - homes):
            warnings.append(
                f"Party {party.net.name!r} cannot collide in place {min(p.name for p in lacking)!r}, whose "
                f"tokens lack the {symbol} of its size, velocity or heading. Add it to that place's colour."
            )
    return warnings


def check_party(party: Party, tracker: Tracker) -> list[str]:
    """Raise InputError if some ordinary runs make no sense as tracks. Return what needs a second look."""
    who, rng = f"party {party.net.name!r}", np.random.default_rng(0)
    warnings = _check_motion(party, tracker.plain(rng, TRIAL_RUNS)) + _check_colours(party)
    if variables_in(party.position) & noisy_variables(party.net):
        warnings.append(
            f"Noise enters the position of {who} directly, so the number of entries depends on the "
            "interval. Put the noise on the velocity."
        )
    return warnings
