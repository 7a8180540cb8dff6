"""The likeliest colliding pair of runs, in a form that `dcpn.simulate` replays."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import dcpn
from dcpn.estimation.space import Space
from decomposition.encounters.batches import Plan, Runs, Stream, matched, quadrature
from decomposition.encounters.legs import legs_of
from decomposition.encounters.parties import Encounter, Party
from decomposition.encounters.quadrature import OFFSET, RISK, TIME, WHERE
from decomposition.encounters.search import guess_pairs
from decomposition.encounters.tracks import Tracker, new_seed, tracker_of

CANDIDATES = 40
STEPS = (0.7, 0.5, 0.5, 0.35, 0.35, 0.25, 0.2, 0.15, 0.1, 0.07)
TRIES = (32, 128, 512, 512)  # runs of each party, among whose noise to look for a real collision


@dataclass(frozen=True)
class Run:
    """A run of a party, by the arguments of `dcpn.simulate`. The party starts at `start` on its clock."""

    party: Party = field(repr=False)
    seed: int
    run: int
    draws: dict[str, float]
    start: float

    def replay(self) -> Any:
        party = self.party
        return dcpn.simulate(
            party.net,
            until=party.until,
            step=party.step,
            seed=self.seed,
            run=self.run,
            parameters=party.parameters,
            draws=self.draws,
        )


@dataclass(frozen=True)
class LikeliestPair:
    """Two runs that touch at `time` after `a` starts, if `b` starts `offset` after `a`.

    `position` is that of `a` then. If the noise that a collision needs is too rare to find, `collides` is
    false: the draws are still the likeliest, and the time and place those where their noise would bring it.
    """

    a: Run
    b: Run
    offset: float
    time: float
    position: tuple[float, float, float]
    collides: bool

    def replay(self) -> tuple[Any, Any]:
        """Return the traces of both runs, made under SimPy."""
        return self.a.replay(), self.b.replay()


def _runs(tracker: Tracker, seed: int, normals: np.ndarray, log_weights: np.ndarray) -> Runs:
    tracks, sample = tracker.steered(seed, normals)
    return Runs(
        Space.of(tracker.survey.sampler()).drawn(normals, sample), log_weights, tracks, legs_of(tracks)
    )


def _climb(plan: Plan, starts: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Return each party's normal numbers at the peak of density × risk, by a shrinking random search."""
    trackers = (plan.a.tracker, plan.b.tracker)
    candidates = np.hsplit(starts[:CANDIDATES], [len(plan.a.names)])
    for step in STEPS:
        a, b = (
            _runs(tracker, new_seed(rng), normals, -0.5 * np.square(normals).sum(axis=1))
            for tracker, normals in zip(trackers, candidates, strict=True)
        )
        guesses = guess_pairs(a.legs, b.legs, a.log_weights, b.log_weights, plan.window)
        density = guesses + a.log_weights[:, None] + b.log_weights
        rows = np.unravel_index(density.argmax(), density.shape)
        best = [normals[row] for normals, row in zip(candidates, rows, strict=True)]
        candidates = []
        for centre in best:
            shape = (CANDIDATES, len(centre))
            moved = centre + step * rng.standard_normal(shape) * (rng.random(shape) < 0.3)
            moved[rng.random(shape) < 0.15] = 0.0  # most draws do not matter, and are likeliest at 0
            candidates.append(np.vstack([centre, moved]))
    return best


def _hit(
    plan: Plan, trackers: list[Tracker], normals: list[np.ndarray], rng: np.random.Generator
) -> tuple[list[tuple[int, int, np.ndarray, float]], np.ndarray] | None:
    """Look for a collision among given runs. Return each one's seed, index, draws and start, and the hit."""
    seeds = [new_seed(rng), new_seed(rng)]
    a, b = (_runs(t, s, z, np.zeros(len(z))) for t, s, z in zip(trackers, seeds, normals, strict=True))
    guesses = guess_pairs(a.legs, b.legs, a.log_weights, b.log_weights, plan.window)
    if guesses.max() == -math.inf:
        return None
    pairs, hits = quadrature(a, b, guesses, plan.window, 1024, rng)
    found = np.flatnonzero(hits[:, RISK])
    if not len(found):
        return None
    row = found[guesses[pairs[found, 0], pairs[found, 1]].argmax()]
    return [
        (seed, int(run), side.drawn.points[run], float(side.tracks.starts[run]))
        for seed, side, run in zip(seeds, (a, b), pairs[row], strict=True)
    ], hits[row]


def likeliest_pair(encounter: Encounter, plan: Plan, starts: np.ndarray) -> LikeliestPair | None:
    """Return the likeliest colliding pair. `starts` has normal numbers to search from, best first."""
    rng, parties, sides = plan.rng(Stream.EXPLAINING), (encounter.a, encounter.b), (plan.a, plan.b)
    peaks = _climb(plan, starts, rng)
    sampled = [tracker_of(party, integrate=False) for party in parties]

    def near_peak(count: int, trackers: list[Tracker], blur: float) -> list[np.ndarray]:
        return [
            matched(peak + blur * rng.standard_normal((count, len(peak))), side.names, t.draws, new_seed(rng))
            for peak, side, t in zip(peaks, sides, trackers, strict=True)
        ]

    found = None
    for attempt, count in enumerate(TRIES):
        found = found or _hit(plan, sampled, near_peak(count, sampled, 0.03 * attempt), rng)
    collides = found is not None
    integrated = [side.tracker for side in sides]
    found = found or _hit(plan, integrated, near_peak(CANDIDATES, integrated, 0.03), rng)
    if found is None:
        return None
    runs = []
    for party, side, tracker, (seed, run, normals, start) in zip(
        parties, sides, sampled, found[0], strict=True
    ):
        draws = dict(zip(tracker.draws if collides else side.names, normals.tolist(), strict=True))
        runs.append(Run(party, seed, run, {name: draws.get(name, 0.0) for name in tracker.draws}, start))
    hit = found[1].tolist()
    return LikeliestPair(runs[0], runs[1], hit[OFFSET], hit[TIME], tuple(hit[WHERE:]), collides)
