"""A second opinion on a rare collision: splitting on the miss distance of fully sampled pairs.

A particle is a pair of runs, given by their normal numbers and their streams of noise. At each level the
closer pairs are cloned, and spread out again by Metropolis moves that keep them that close. The last ones
are flown, and their box entries counted. A pilot fixes the levels, so every repetition is unbiased.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dcpn.errors import DcpnWarning
from dcpn.pool import Pool, Summary
from decomposition.compiling import compiled, helper
from decomposition.encounters.batches import Stream, systematic
from decomposition.encounters.boxes import Vector, along, dot, minus, reach, scaled
from decomposition.encounters.counting import entries, limits_of
from decomposition.encounters.estimation import check_encounter, check_whole, most_runs
from decomposition.encounters.parties import Encounter
from decomposition.encounters.points import BEND, POSITION, Tracks, body_at, point_at, quantity
from decomposition.encounters.search import Window
from decomposition.encounters.tracks import Tracker, new_seed, tracker_of
from decomposition.estimated import Estimated

SURVIVAL = 0.25  # the share of particles that the pilot lets pass each level
MAX_LEVELS = 40
SWEEPS = 3  # moves of each party at each level
OFFSETS = 256  # at which each of the last pairs is flown
TOUCHING = math.sqrt(2)  # no pair that collides has a larger miss distance


@helper
def _extents(tracks: Tracks, run: int, limits: np.ndarray) -> tuple[float, float]:
    """Return how far a run's body ever reaches from its centre: level, and up."""
    up = 0.0
    for leg in range(int(limits[0]), int(limits[1])):
        height = reach(body_at(tracks, run, leg), (0.0, 0.0, 1.0))
        up = height if height > up else up
    return limits[3], up


@helper
def _leg(tracks: Tracks, run: int, leg: int, level: float, up: float) -> tuple[Vector, Vector]:
    here, there = quantity(tracks, run, leg, POSITION), quantity(tracks, run, leg + 1, POSITION)
    move = minus(there, here)
    return (here[0] / level, here[1] / level, here[2] / up), (move[0] / level, move[1] / level, move[2] / up)


@helper
def _between_legs(gap: Vector, first: Vector, second: Vector) -> float:
    """Return the least length of gap + s·first − t·second, for s and t from 0 to 1."""
    aa, ab, bb = dot(first, first) + 1e-300, dot(first, second), dot(second, second) + 1e-300
    ga, gb = dot(gap, first), dot(gap, second)
    determinant = aa * bb - ab * ab
    s = min(max((ab * gb - bb * ga) / determinant, 0.0), 1.0) if determinant > 1e-12 * aa * bb else 0.0
    t = min(max((gb + s * ab) / bb, 0.0), 1.0)
    s = min(max((t * ab - ga) / aa, 0.0), 1.0)
    nearest = along(along(gap, first, s), scaled(second, -1.0), t)
    return math.sqrt(dot(nearest, nearest))


@compiled
def _miss_distances(a: Tracks, b: Tracks, window: Window) -> np.ndarray:
    """Return how close run k of `a` comes to run k of `b` at any offset, in units of their joint size."""
    limits_a, limits_b = limits_of(a), limits_of(b)
    distances = np.full(len(limits_a), math.inf)
    for run in range(len(distances)):
        mine, theirs = limits_a[run], limits_b[run]
        if mine[1] == 0 or theirs[1] == 0:
            continue
        (level_a, up_a), (level_b, up_b) = _extents(a, run, mine), _extents(b, run, theirs)
        level, up = level_a + level_b, up_a + up_b
        longest = theirs[4] / level + 1e-9
        best = math.inf
        for stride in (8, 1):  # a coarse pass first, so that the fine one can skip more
            for i in range(int(mine[0]), int(mine[1]), stride):
                if a.links[run, i + 1] > BEND:
                    continue
                here, first = _leg(a, run, i, level, up)
                lag = b.starts[run] - a.starts[run]
                j = float(point_at(b, run, a.times[run, i] + lag - window[1], int(theirs[0])))
                last = min(theirs[1], point_at(b, run, a.times[run, i + 1] + lag - window[0], int(j)) + 1)
                length = math.sqrt(first[0] ** 2 + first[1] ** 2)
                while j < last:
                    there, second = _leg(b, run, int(j), level, up)
                    gap = minus(here, there)
                    skip = (math.sqrt(gap[0] ** 2 + gap[1] ** 2) - length - best) / longest
                    if skip >= 1:
                        j += np.floor(skip)
                        continue
                    distance = _between_legs(gap, first, second)
                    best = distance if distance < best and b.links[run, int(j) + 1] <= BEND else best
                    j += 1
        distances[run] = best
    return distances


@compiled
def _mean_entries(a: Tracks, b: Tracks, offsets: np.ndarray) -> float:
    limits_a, limits_b = limits_of(a), limits_of(b)
    count = 0
    for run in range(len(offsets)):
        for offset in offsets[run]:
            count += entries(a, limits_a, run, b, limits_b, run, offset)
    return count / offsets.shape[1]


@dataclass(frozen=True, eq=False)
class _Problem:
    trackers: tuple[Tracker, Tracker]
    window: Window
    seed: int
    particles: int
    levels: tuple[float, ...] | None = None  # None for the pilot, which finds them


class _Population:
    """Particles: for each party, the normal numbers and the run index that fixes the noise."""

    def __init__(self, problem: _Problem, index: int) -> None:
        self.problem, count = problem, problem.particles
        self.rng = np.random.default_rng([problem.seed, 0, Stream.SPLITTING, index])
        self.seeds = [new_seed(self.rng), new_seed(self.rng)]
        self.normals = [self.rng.standard_normal((count, len(t.draws))) for t in problem.trackers]
        self.noise = [self._fresh_noise(count), self._fresh_noise(count)]
        self.tracks = [self._run(side, self.normals[side], self.noise[side]) for side in (0, 1)]
        self.distances = _miss_distances(self.tracks[0], self.tracks[1], problem.window)

    def _fresh_noise(self, count: int) -> np.ndarray:
        return self.rng.integers(2**48, size=count)

    def _run(self, side: int, normals: np.ndarray, noise: np.ndarray) -> Tracks:
        return self.problem.trackers[side].run(self.seeds[side], normals, noise)

    def select(self, level: float) -> float:
        """Replace the particles beyond the level by clones of the others. Return the share that passed."""
        passed = self.distances <= level
        if passed.any():
            rows = systematic(passed.astype(float), len(passed), self.rng.random())
            self.distances = self.distances[rows]
            self.normals, self.noise = [z[rows] for z in self.normals], [n[rows] for n in self.noise]
            self.tracks = [tracks.take(rows) for tracks in self.tracks]
        return float(passed.mean())

    def move(self, side: int, level: float) -> None:
        """Propose a change that keeps the nets' own distribution, and accept it if the pair stays close."""
        rng, old = self.rng, self.normals[side]
        count = len(old)
        # Steps of all sizes in some of the draws suit both the pinned and the free ones.
        steps = np.exp(rng.uniform(math.log(0.1), 0, (count, 1))) * np.ones_like(old)
        steps[rng.random(old.shape) < 0.1] = 1.0
        steps[rng.random(old.shape) < 0.4] = 0.0
        normals = np.sqrt(1 - steps**2) * old + steps * rng.standard_normal(old.shape)
        renewed = rng.random(count) < (0.5 if old.shape[1] else 1.0)
        noise = np.where(renewed, self._fresh_noise(count), self.noise[side])
        tracks = self._run(side, normals, noise)
        a, b = (tracks, self.tracks[1]) if side == 0 else (self.tracks[0], tracks)
        distances = _miss_distances(a, b, self.problem.window)
        kept = distances <= level
        self.distances[kept], old[kept], self.noise[side][kept] = distances[kept], normals[kept], noise[kept]
        self.tracks[side] = self.tracks[side].where(kept, tracks)

    def next_level(self, previous: float) -> float:
        """Return a level that some of the particles pass, or the last one if none is closer than the rest."""
        level = float(np.quantile(self.distances, SURVIVAL, method="inverted_cdf"))
        closer = self.distances[self.distances < min(previous, self.distances.max())]
        if level >= min(previous, self.distances.max()):
            level = float(closer.max()) if len(closer) else TOUCHING
        return max(level, TOUCHING)

    def mean_entries(self) -> float:
        low, high = self.problem.window
        count = OFFSETS if high > low else 1
        spots = (np.arange(count) + self.rng.random((len(self.distances), 1))) / count
        return _mean_entries(self.tracks[0], self.tracks[1], low + (high - low) * spots) / len(spots)


def _repetition(problem: _Problem, index: int) -> Summary:
    population = _Population(problem, index)
    chance, levels = 1.0, [math.inf]
    while levels[-1] > TOUCHING and chance:
        if problem.levels:
            levels.append(problem.levels[len(levels) - 1])
        else:
            levels.append(population.next_level(levels[-1]) if len(levels) < MAX_LEVELS else TOUCHING)
        chance *= population.select(levels[-1])
        for move in range(2 * SWEEPS if chance and levels[-1] > TOUCHING else 0):
            population.move(move % 2, levels[-1])
    return {"risk": np.array(chance and chance * population.mean_entries()), "levels": np.array(levels[1:])}


def split_collisions(
    encounter: Encounter,
    *,
    particles: int = 250,
    repetitions: int = 24,
    seed: int = 1,
    workers: int | Pool | None = None,
) -> Estimated:
    """Estimate the risk by splitting, which shares neither the proposal nor the incrossing integral.

    The error comes from the scatter of the repetitions. It gives a DcpnWarning if a few of them dominate.
    """
    check_encounter(encounter)
    check_whole("particles", particles, 20, max(most_runs(encounter), 1000))
    check_whole("repetitions", repetitions, 4, 10**5)
    check_whole("seed", seed, 0)
    a, b, pool = encounter.a, encounter.b, Pool.of(workers)
    trackers = (tracker_of(a, integrate=False), tracker_of(b, integrate=False))
    problem = _Problem(trackers, encounter.window, seed, particles)
    (pilot,) = pool.map(partial(_repetition, problem), [0], "Choosing levels")
    problem = replace(problem, levels=tuple(pilot["levels"].tolist()))
    summaries = pool.map(partial(_repetition, problem), range(1, repetitions + 1), "Splitting")
    risks = np.array([summary["risk"] for summary in summaries], dtype=float)
    if not risks.any():  # the first particles were ordinary, independent pairs
        return Estimated.no_hits(particles * repetitions)
    if (share := risks.max() / risks.sum()) > max(0.35, 2 / repetitions):
        message = f"One repetition gives {share:.0%} of the splitting estimate. Use more particles."
        warnings.warn(message, DcpnWarning, stacklevel=2)
    return Estimated.from_batches(risks)
