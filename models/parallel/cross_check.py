"""A check on the integral in `passage`: fly pairs of aircraft against the clock, and count the collisions.

The tracks are those of the net in `flights`. They are nominal, so one run gives each, and the pairs differ in their
timing and their deviations. Only the size of those at each point comes from the integral's paths.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from decomposition.reich import DoubleExponential, Gaussian

from ..procedures.ils import Family
from ..procedures.straying import Array
from .combinations import COMBINATIONS, rate_shapes
from .flights import FlownTrack, fly
from .passage import Streams

_ROUNDING = 1e-8  # s; aircraft that gain less on each other from point to point fly equally fast


def sample_risk(encounter: Streams, pairs: int, seed: int) -> tuple[float, float, int]:
    """Return the risk per approach, its standard error and the number of collisions behind it."""
    study, rng = encounter.study, np.random.default_rng(seed)
    missed = study.missed_approach
    rate = rng.beta(*rate_shapes(missed), pairs)
    high_misses = rng.random(pairs) < rate
    together = rng.random(pairs) < missed.dependency
    low_misses = np.where(together, high_misses, rng.random(pairs) < rate)

    flown = {(high, m): fly(study, high=high, misses=m) for high in (True, False) for m in (False, True)}
    tracks = [(flown[True, each.high_misses], flown[False, each.low_misses]) for each in COMBINATIONS]
    leads = [_lead(*pair) for pair in tracks]
    every_lead = np.concatenate([lead for _, lead in leads])
    earliest, latest = every_lead.min(), every_lead.max()
    head_start = rng.uniform(earliest, latest, pairs)

    collisions = np.zeros(pairs)
    for combination, pair, (x, lead) in zip(COMBINATIONS, tracks, leads, strict=True):
        chosen = (high_misses == combination.high_misses) & (low_misses == combination.low_misses)
        # Where the faster aircraft changes, a pair can pass a second time.
        gains = np.flatnonzero(np.abs(np.diff(lead)) > _ROUNDING)
        reversals = gains[1:][np.diff(np.sign(np.diff(lead)[gains])) != 0]
        for first, last in pairwise([0, *reversals, len(x) - 1]):
            order = first + np.argsort(lead[first : last + 1])
            passing = np.flatnonzero(chosen & (head_start > lead[order[0]]) & (head_start < lead[order[-1]]))
            at = np.interp(head_start[passing], lead[order], x[order])
            y, z = ([np.interp(at, each.x, getattr(each, axis)) for each in pair] for axis in "yz")
            high, low = (
                encounter.high[combination.high_misses].at(at),
                encounter.low[combination.low_misses].at(at),
            )
            aside = _apart(study.deviations.lateral_family, high.lateral_sd, low.lateral_sd, rng)
            above = _apart(study.deviations.vertical_family, high.vertical_sd, low.vertical_sd, rng)
            beside = np.abs(y[0] - y[1] + aside) < study.wingspan
            collisions[passing] += beside & (np.abs(z[0] - z[1] + above) < study.height)
    neighbours = (latest - earliest) / study.arrival_interval
    stderr = neighbours * collisions.std() / math.sqrt(pairs)
    return float(neighbours * collisions.mean()), float(stderr), int(collisions.sum())


def _lead(high: FlownTrack, low: FlownTrack) -> tuple[Array, Array]:
    """Points x, and how much longer the low aircraft takes than the high one to reach each."""
    start = max(high.x[0], low.x[0])
    x = np.linspace(start, max(start, min(high.x[-1], low.x[-1])), 20_001)
    lead = np.interp(x, low.x, low.time) - np.interp(x, high.x, high.time)
    return x, lead - lead[0]


def _apart(family: Family, first_sd: Array, second_sd: Array, rng: np.random.Generator) -> Array:
    unit = Gaussian(1.0) if family == "gaussian" else DoubleExponential(math.sqrt(0.5))
    return first_sd * unit.sample(first_sd.size, rng) - second_sd * unit.sample(second_sd.size, rng)
