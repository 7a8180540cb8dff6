"""A second estimate for two aircraft in one net, by subset simulation (Au and Beck, 2001).

It shares neither the search, nor the aiming, nor the weights of the trials. Plain runs are sorted by how close
the aircraft came. The closest are copied, and each copy takes a few random steps that keep it that close. The
product of the shares that were kept estimates the probability.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

import dcpn
from dcpn.batch import Summary
from decomposition import Estimated

from .trials import CoupledPair

PARTICLES = 400
_KEPT = 4  # one in so many, at each level
_STEPS, _MOST_LEVELS = 3, 24
_MOVED = 0.25  # of the draws, in one step
_ROUND, _FEWEST, _MOST = 4, 12, 48  # repetitions


def _repetition(sampler: dcpn.Sampler, timing: int, seed: int, number: int) -> Summary:
    rng = np.random.default_rng([seed, number])

    def gaps(runs: np.ndarray, normals: np.ndarray) -> np.ndarray:
        sample = sampler.run(seed, runs, draws=normals)
        return np.where(sample["collision"] > 0, 0.0, sample["gap"])

    # A run's number settles the random numbers that are no draws, so it is part of a particle.
    runs, normals = rng.integers(2**60, size=PARTICLES), rng.standard_normal((PARTICLES, len(sampler.draws)))
    gap, share = gaps(runs, normals), 1.0
    for _ in range(_MOST_LEVELS):
        level = np.sort(gap)[PARTICLES // _KEPT]
        closer = np.flatnonzero(gap < level)
        if not len(closer):
            break
        share *= len(closer) / PARTICLES
        copies = rng.permutation(closer)[np.arange(PARTICLES) % len(closer)]
        runs, normals, gap = runs[copies], normals[copies], gap[copies]
        for _ in range(_STEPS):
            # A turn by any angle between old and fresh normal numbers leaves their distribution as it is.
            angles = np.exp(rng.uniform(math.log(0.05), math.log(1.5), (PARTICLES, 1)))
            angles = angles * (rng.random(normals.shape) < _MOVED)
            angles[:, timing] *= 0.03  # its range is minutes, and a second counts
            moved = np.cos(angles) * normals + np.sin(angles) * rng.standard_normal(normals.shape)
            others = np.where(rng.random(PARTICLES) < _MOVED, rng.integers(2**60, size=PARTICLES), runs)
            found = gaps(others, moved)
            stays = found < level
            runs[stays], normals[stays], gap[stays] = others[stays], moved[stays], found[stays]
    return {"probability": np.array(share * np.mean(gap == 0)), "reached": np.array(share)}


def by_subsets(pair: CoupledPair, case: int, seed: int, pool: dcpn.Pool, precision: float) -> Estimated:
    """Return the probability of a collision in one case, integrated over the offset, in seconds."""
    measures = {
        "gap": dcpn.minimum(pair.conflict.squared_gap),
        "collision": dcpn.final(pair.conflict.collision.count),
    }
    sampler = dcpn.Sampler(
        pair.net, measures, until=pair.until, step=pair.step, stop=pair.stop, parameters=pair.cases[case]
    )
    work = partial(_repetition, sampler, sampler.draws.index(pair.timing.draw), seed)
    done: list[Summary] = []
    while True:
        numbers = range(len(done), max(len(done) + _ROUND, _FEWEST))
        done += pool.map(work, numbers, "Subset simulation", f"{case} {numbers}")
        chance = Estimated.from_batches(float(each["probability"]) for each in done)
        if not chance.value:
            chance = Estimated(max(float(each["reached"]) for each in done), upper_bound=True)
        if chance.relative_error <= precision or len(done) >= _MOST:
            return chance * (pair.timing.latest - pair.timing.earliest)
