"""One independent batch: some runs of each party, and all their pairs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dcpn.pool import Summary
from decomposition.encounters.legs import Legs, legs_of
from decomposition.encounters.proposal import Proposal, log_sum_exp
from decomposition.encounters.quadrature import NORMALS, RISK, TIME, integrate_pairs
from decomposition.encounters.search import Window, guess_pairs
from decomposition.encounters.tracks import Tracker, Tracks, new_seed, unsound

PER_PAIR = 8  # points of quadrature that share the search of a pair
SHOWN = 64  # collisions that a batch keeps, to show where and to whom they happen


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
    normals: np.ndarray
    log_weights: np.ndarray
    tracks: Tracks
    legs: Legs


@dataclass(frozen=True, eq=False)
class Side:
    """How to sample one party. `names` are the draws that the proposal was fitted for."""

    tracker: Tracker
    proposal: Proposal
    names: tuple[str, ...]

    def runs(self, rng: np.random.Generator, count: int, room: str = "") -> Runs:
        normals, seed = self.proposal.sample(rng, count), new_seed(rng)
        tracks = self.tracker.run(seed, matched(normals, self.names, self.tracker.draws, seed))
        legs = legs_of(tracks, room)
        if not legs.sound:
            raise unsound(self.tracker.net.name)
        return Runs(normals, self.proposal.log_weights(normals), tracks, legs)


def matched(normals: np.ndarray, names: tuple[str, ...], wanted: list[str], seed: int) -> np.ndarray:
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
    """With a `power` the batch returns its guesses, to learn from. Without, it estimates the risk."""

    plan: Plan
    index: int
    power: float | None = None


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
    plan, learning = batch.plan, batch.power is not None
    rng = plan.rng(Stream.LEARNING if learning else Stream.ESTIMATING, batch.index)
    a, b = plan.a.runs(rng, plan.runs, "a"), plan.b.runs(rng, plan.runs, "b")
    guesses = guess_pairs(a.legs, b.legs, a.log_weights, b.log_weights, plan.window, batch.power or 1.0)
    if learning:
        return {
            "guesses": guesses.astype(np.float32),
            "normals": np.hstack([a.normals, b.normals]),
            "log_weights": np.array([a.log_weights, b.log_weights]),
        }
    if guesses.max() == -math.inf:
        return {"risk": np.array(0.0)}
    pairs, hits = quadrature(a, b, guesses, plan.window, plan.points, rng)
    risk = hits[:, RISK].sum()
    if not risk > 1e-300:
        return {"risk": np.array(0.0)}
    shown = systematic(hits[:, RISK], SHOWN, rng.random())
    summary = {"risk": np.array(risk), "shown": hits[shown, TIME:]}
    for name, side, column in (("a", a, 0), ("b", b, 1)):
        shares = np.bincount(pairs[:, column], hits[:, RISK] / risk, plan.runs)
        summary[f"squares_{name}"] = np.square(shares).sum()
        summary[f"moments_{name}"] = np.array([shares @ side.normals, shares @ side.normals**2])
        summary[f"labels_{name}"] = side.tracks.labels(pairs[shown, column])
    # The densest colliding pair, from which to look for the likeliest.
    density = guesses - 0.5 * (np.square(a.normals).sum(axis=1)[:, None] + np.square(b.normals).sum(axis=1))
    run_a, run_b = np.unravel_index(density.argmax(), density.shape)
    summary["densest"] = np.r_[density.max(), a.normals[run_a], b.normals[run_b]]
    return summary
