"""A second opinion on a rare collision: splitting on the miss distance of fully sampled pairs.

A particle is a pair of runs, given by their normal numbers and their streams of noise. At each level the
closer pairs are cloned, and spread out again by Metropolis moves that keep them that close. The last ones
are flown, and their box entries counted. A pilot fixes the levels, so every repetition is unbiased.
Each pair of the parties' strata is split by itself.
"""

from __future__ import annotations

import itertools
import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from dcpn.batch import Summary
from dcpn.errors import DcpnWarning
from dcpn.pool import Pool
from decomposition.compiling import compiled
from decomposition.encounters.batches import Stream, systematic
from decomposition.encounters.counting import entries, limits_of
from decomposition.encounters.distances import TOUCHING, miss_distances
from decomposition.encounters.estimation import check_encounter, check_whole, most_runs
from decomposition.encounters.parties import Encounter
from decomposition.encounters.points import Tracks
from decomposition.encounters.search import Window
from decomposition.encounters.strata import Stratum, strata_of
from decomposition.encounters.tracks import Tracker, new_seed, tracker_of
from decomposition.estimated import Estimated

SURVIVAL = 0.25  # the share of particles that the pilot lets pass each level
MAX_LEVELS = 40
SWEEPS = 3  # moves of each party at each level
OFFSETS = 256  # at which each of the last pairs is flown
FEWEST = 2  # repetitions of a stratum
LEFT_OUT = 1e-3  # of the risk: a stratum stops once it cannot add more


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
    number: int
    strata: tuple[Stratum, Stratum]
    levels: tuple[float, ...] | None = None  # None for the pilot, which finds them
    floor: float = 0.0  # a repetition goes on below this chance only as often as is its due

    @property
    def mass(self) -> float:
        return self.strata[0].mass * self.strata[1].mass


class _Population:
    """Particles: for each party, the normal numbers and the run index that fixes the noise."""

    def __init__(self, problem: _Problem, index: int) -> None:
        self.problem, count = problem, problem.particles
        self.rng = np.random.default_rng([problem.seed, problem.number, Stream.SPLITTING, index])
        self.seeds = [new_seed(self.rng), new_seed(self.rng)]
        self.normals = [self.rng.standard_normal((count, len(t.draws))) for t in problem.trackers]
        self.noise = [self._fresh_noise(count), self._fresh_noise(count)]
        self.tracks = [self._run(side, self.normals[side], self.noise[side]) for side in (0, 1)]
        self.distances = miss_distances(self.tracks[0], self.tracks[1], problem.window, math.inf)

    def _fresh_noise(self, count: int) -> np.ndarray:
        return self.rng.integers(2**48, size=count)

    def _run(self, side: int, normals: np.ndarray, noise: np.ndarray) -> Tracks:
        return self.problem.trackers[side].run(
            self.seeds[side], self.problem.strata[side].normals(normals), noise
        )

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
        distances = miss_distances(a, b, self.problem.window, level)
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


def _repetition(task: tuple[_Problem, int]) -> Summary:
    problem, index = task
    population = _Population(problem, index)
    chance, levels = problem.mass, [math.inf]
    while levels[-1] > TOUCHING and chance:
        if problem.levels:
            levels.append(problem.levels[len(levels) - 1])
        else:
            levels.append(population.next_level(levels[-1]) if len(levels) < MAX_LEVELS else TOUCHING)
        chance *= population.select(levels[-1])
        if problem.levels and chance < problem.floor:  # Russian roulette, which keeps the mean
            chance = problem.floor * (population.rng.random() < chance / problem.floor)
        for move in range(2 * SWEEPS if chance and levels[-1] > TOUCHING else 0):
            population.move(move % 2, levels[-1])
    return {"risk": np.array(chance and chance * population.mean_entries()), "levels": np.array(levels[1:])}


def _shared_out(
    problems: list[_Problem], pilots: list[float], repetitions: int, pool: Pool
) -> list[list[float]]:
    """Return each stratum's repetitions. Half go by the pilots' risks, and the rest by the first half's."""
    risks: list[list[float]] = [[] for _ in problems]
    for done in (repetitions // 2, repetitions):
        sizes = np.sqrt([np.mean(np.square([pilot, *own])) for pilot, own in zip(pilots, risks, strict=True)])
        shares = sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / len(sizes))
        counts = np.maximum(np.round(done * shares), FEWEST).astype(int).tolist()
        tasks = [
            (p, k + 1) for p, own, n in zip(problems, risks, counts, strict=True) for k in range(len(own), n)
        ]
        for (problem, _), summary in zip(tasks, pool.map(_repetition, tasks, "Splitting"), strict=True):
            risks[problem.number].append(float(summary["risk"]))
    return risks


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
    pairs = enumerate(itertools.product(*map(strata_of, trackers)))
    problems = [
        _Problem(trackers, encounter.window, seed, particles, number, (x, y)) for number, (x, y) in pairs
    ]
    pilots = list(pool.map(_repetition, [(problem, 0) for problem in problems], "Choosing levels"))
    rough = [float(pilot["risk"]) for pilot in pilots]
    problems = [
        replace(problem, levels=tuple(pilot["levels"].tolist()), floor=LEFT_OUT * sum(rough))
        for problem, pilot in zip(problems, pilots, strict=True)
    ]
    risks = _shared_out(problems, rough, repetitions, pool)
    total = sum((Estimated.from_batches(own) for own in risks), Estimated(0.0))
    if not total.value:  # the first particles were ordinary, independent pairs
        return sum(
            (
                p.mass * Estimated.no_hits(particles * len(own))
                for p, own in zip(problems, risks, strict=True)
            ),
            Estimated(0.0),
        )
    if (share := max(max(own) / len(own) for own in risks) / total.value) > max(0.35, 2 / repetitions):
        message = f"One repetition gives {share:.0%} of the splitting estimate. Use more particles."
        warnings.warn(message, DcpnWarning, stacklevel=2)
    return total
