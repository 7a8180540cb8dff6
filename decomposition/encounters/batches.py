"""One independent batch: some runs of each party, and all their pairs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dcpn.batch import Summary
from dcpn.estimation.proposal import Proposal
from dcpn.estimation.space import Drawn, log_sum_exp
from decomposition.encounters.legs import Legs, legs_of
from decomposition.encounters.quadrature import NORMALS, RISK, TIME, integrate_pairs
from decomposition.encounters.search import Window, guess_pairs, rough_guesses
from decomposition.encounters.tracks import Tracker, Tracks, new_seed, unsound

PER_PAIR = 16  # points of quadrature that share the search of a pair
SHOWN = 64  # collisions that a batch keeps, to show where and to whom they happen

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Fresh pages cost a fifth of a batch.
np.empty(31 << 20, np.uint8)


class Stream(IntEnum):
    """Each job has random numbers of its own."""

    LEARNING = 0
    FITTING = 1
    ESTIMATING = 2
    EXPLAINING = 3
    COUNTING = 4
    SPLITTING = 5
    MIXTURES = 6


class Runs(NamedTuple):
    drawn: Drawn
    log_weights: np.ndarray
    tracks: Tracks
    legs: Legs


@dataclass(frozen=True, eq=False)
class Side:
    """How to sample one party. The proposal may have been fitted for another net, with other draws."""

    tracker: Tracker
    proposal: Proposal

    @property
    def names(self) -> tuple[str, ...]:
        return self.proposal.space.names

    def rough(self) -> Side:
        """Return the same, with tracks that are good enough for guesses."""
        return replace(self, tracker=self.tracker.rough)

    def _run(self, points: np.ndarray, seed: int) -> tuple[Tracks, Drawn]:
        space, wanted = self.proposal.space, self.tracker.draws
        tracks, sample = self.tracker.steered(seed, matched(space.normals(points), space.names, wanted, seed))
        return tracks, space.drawn(points, sample, wanted)

    def ordinary(self, rng: np.random.Generator, count: int) -> Drawn:
        return self.rough()._run(self.proposal.space.ordinary(rng, count), new_seed(rng))[1]

    def runs(self, rng: np.random.Generator, count: int, room: str = "", weighted: bool = True) -> Runs:
        tracks, drawn = self._run(self.proposal.sample(rng, count), new_seed(rng))
        legs = legs_of(tracks, room)
        if not legs.sound:
            raise unsound(self.tracker.net.name)
        return Runs(drawn, self.proposal.log_weights(drawn) if weighted else np.empty(0), tracks, legs)


def matched(normals: np.ndarray, names: Sequence[str], wanted: list[str], seed: int) -> np.ndarray:
    """Return the normal numbers of the wanted draws: the given ones by name, and fresh ones for the rest."""
    if list(names) == wanted:
        return normals
    result = np.random.default_rng(seed).standard_normal((len(normals), len(wanted)))
    for column, name in enumerate(wanted):
        if name in names:
            result[:, column] = normals[:, names.index(name)]
    return result


@dataclass(frozen=True, eq=False)
class Plan:
    """How to sample an encounter: `runs` of each party in a batch, and `points` of quadrature."""

    a: Side
    b: Side
    window: Window
    source: tuple[int, int]  # the user's seed, and the encounter's number
    runs: int = 64
    points: int = 2048

    def rng(self, stream: Stream, index: int = 0) -> np.random.Generator:
        return np.random.default_rng([*self.source, stream, index])


@dataclass(frozen=True, eq=False)
class Batch:
    """A batch for `learning` returns its runs and guesses. Any other estimates the risk.

    One that is `explained` also says where and to whom the collisions happen.
    """

    plan: Plan
    index: int
    learning: bool = False
    explained: bool = True


def systematic(weights: np.ndarray, count: int, uniform: float) -> np.ndarray:
    """Return `count` indices in order, each as often on average as its weight says."""
    running = np.cumsum(weights)
    chosen = np.searchsorted(running, (uniform + np.arange(count)) * (running[-1] / count), side="right")
    return np.minimum(chosen, np.flatnonzero(weights)[-1])


def quadrature(
    a: Runs, b: Runs, guesses: np.ndarray, window: Window, points: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs chosen by their guesses, and their hits, whose risks add up to the batch's estimate."""
    shares = guesses + a.log_weights[:, None] + b.log_weights
    total = log_sum_exp(shares)
    chosen = systematic(np.exp(shares - total).ravel(), points // PER_PAIR, rng.random()).repeat(PER_PAIR)
    pairs = np.column_stack(np.divmod(chosen, guesses.shape[1]))
    uniforms, normals = rng.random((points, 2)), rng.standard_normal((points, NORMALS))
    uniforms[:, 0] = (uniforms[:, 0] + np.arange(points) % PER_PAIR) / PER_PAIR
    hits = integrate_pairs(a.tracks, a.legs, b.tracks, b.legs, pairs, window, uniforms, normals)
    hits[:, RISK] = np.exp(hits[:, RISK] - guesses.ravel()[chosen] + total - math.log(points * guesses.size))
    return pairs, hits


def run_batch(batch: Batch) -> Summary:
    plan = batch.plan
    rng = plan.rng(Stream.LEARNING if batch.learning else Stream.ESTIMATING, batch.index)
    sides = (plan.a.rough(), plan.b.rough()) if batch.learning else (plan.a, plan.b)
    a, b = (
        side.runs(rng, plan.runs, room, not batch.learning) for side, room in zip(sides, "ab", strict=True)
    )
    if batch.learning:
        summary = {"guesses": rough_guesses(a.legs, b.legs, plan.window).astype(np.float32)}
        for name, side in (("a", a), ("b", b)):
            summary |= {f"{field}_{name}": value for field, value in side.drawn._asdict().items()}
        return summary
    guesses = guess_pairs(a.legs, b.legs, a.log_weights, b.log_weights, plan.window)
    if guesses.max() == -math.inf:
        return {"risk": np.array(0.0)}
    pairs, hits = quadrature(a, b, guesses, plan.window, plan.points, rng)
    risk = hits[:, RISK].sum()
    if not risk > 1e-300:
        return {"risk": np.array(0.0)}
    summary = {"risk": np.array(risk)}
    shares = [np.bincount(runs, hits[:, RISK] / risk, plan.runs) for runs in pairs.T]
    summary |= {f"squares_{name}": np.square(own).sum() for name, own in zip("ab", shares, strict=True)}
    if not batch.explained:
        return summary
    shown = systematic(hits[:, RISK], SHOWN, rng.random())
    summary["shown"] = hits[shown, TIME:]
    spaces = plan.a.proposal.space, plan.b.proposal.space
    normals = [
        space.normals(space.refreshed(side.drawn, rng)) for space, side in zip(spaces, (a, b), strict=True)
    ]
    for column, (name, side) in enumerate((("a", a), ("b", b))):
        summary[f"moments_{name}"] = shares[column] @ np.array([normals[column], normals[column] ** 2])
        summary[f"labels_{name}"] = side.tracks.labels(pairs[shown, column])
    # The densest colliding pair, from which to look for the likeliest.
    density = guesses - 0.5 * np.add.outer(*(np.square(each).sum(axis=1) for each in normals))
    run_a, run_b = np.unravel_index(density.argmax(), density.shape)
    summary["densest"] = np.r_[density.max(), normals[0][run_a], normals[1][run_b]]
    return summary
