"""A check on the integral in `passage`: fly pairs of aircraft against the clock, and count the collisions.

It shares the nominal paths with the integral, and nothing else. Speeds are the nominal ones.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from decomposition.reich import DoubleExponential, Gaussian

from ..procedures.ils import Family
from ..procedures.straying import Array
from .combinations import COMBINATIONS, rate_shapes
from .passage import Streams
from .paths import Path


def sample_risk(encounter: Streams, pairs: int, seed: int) -> tuple[float, float, int]:
    """Return the risk per approach, its standard error and the number of collisions behind it."""
    study, rng = encounter.study, np.random.default_rng(seed)
    missed = study.missed_approach
    rate = rng.beta(*rate_shapes(missed), pairs)
    high_misses = rng.random(pairs) < rate
    together = rng.random(pairs) < missed.dependency
    low_misses = np.where(together, high_misses, rng.random(pairs) < rate)

    paths = [(encounter.high[each.high_misses], encounter.low[each.low_misses]) for each in COMBINATIONS]
    leads = [_lead(*pair) for pair in paths]
    every_lead = np.concatenate([lead for _, lead in leads])
    earliest, latest = every_lead.min(), every_lead.max()
    head_start = rng.uniform(earliest, latest, pairs)

    collisions = np.zeros(pairs)
    for combination, pair, (x, lead) in zip(COMBINATIONS, paths, leads, strict=True):
        chosen = (high_misses == combination.high_misses) & (low_misses == combination.low_misses)
        # Where the faster aircraft changes, a pair can pass a second time.
        reversals = np.flatnonzero(np.diff(np.sign(np.diff(lead)))) + 1
        for first, last in pairwise([0, *reversals, len(x) - 1]):
            order = first + np.argsort(lead[first : last + 1])
            passing = np.flatnonzero(chosen & (head_start > lead[order[0]]) & (head_start < lead[order[-1]]))
            high, low = (path.at(np.interp(head_start[passing], lead[order], x[order])) for path in pair)
            aside = _apart(study.deviations.lateral_family, high.lateral_sd, low.lateral_sd, rng)
            above = _apart(study.deviations.vertical_family, high.vertical_sd, low.vertical_sd, rng)
            beside = np.abs(high.y - low.y + aside) < study.wingspan
            collisions[passing] += beside & (np.abs(high.z - low.z + above) < study.height)
    neighbours = (latest - earliest) / study.arrival_interval
    stderr = neighbours * collisions.std() / math.sqrt(pairs)
    return float(neighbours * collisions.mean()), float(stderr), int(collisions.sum())


def _lead(high: Path, low: Path) -> tuple[Array, Array]:
    """Points x, and how much longer the low aircraft takes than the high one to reach each."""
    start = max(high.start, low.start)
    x = np.linspace(start, max(start, min(high.end, low.end)), 20_001)
    middle = (x[1:] + x[:-1]) / 2
    lost = np.diff(x) * (1 / low.at(middle).speed - 1 / high.at(middle).speed)
    return x, np.concatenate([[0.0], np.cumsum(lost)])


def _apart(family: Family, first_sd: Array, second_sd: Array, rng: np.random.Generator) -> Array:
    unit = Gaussian(1.0) if family == "gaussian" else DoubleExponential(math.sqrt(0.5))
    return first_sd * unit.sample(first_sd.size, rng) - second_sd * unit.sample(second_sd.size, rng)
