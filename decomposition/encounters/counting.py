"""Count box entries in plain runs: no proposal, no Gaussian deviations and no integral."""

from __future__ import annotations

import math
import warnings
from functools import partial

import numpy as np

from dcpn.batch import Summary
from dcpn.errors import DcpnWarning
from dcpn.pool import Pool
from decomposition.compiling import compiled, helper
from decomposition.encounters.batches import Stream
from decomposition.encounters.boxes import Vector, along, dot, minus, overlap_times, scaled
from decomposition.encounters.estimation import check_encounter, check_whole
from decomposition.encounters.parties import Encounter
from decomposition.encounters.points import (
    BEND,
    GAP,
    INSTANT,
    POSITION,
    SEAM,
    SIZE,
    Tracks,
    body_at,
    is_leg,
    point_at,
    quantity,
    vector_on_leg,
)
from decomposition.encounters.search import Window
from decomposition.encounters.tracks import Tracker, tracker_of
from decomposition.estimated import Estimated

BATCH = 128  # runs of each party
MIN_BATCHES = 16
MIN_HIT = 30  # batches with a collision, for an error to go by


@compiled
def limits_of(tracks: Tracks) -> np.ndarray:
    """Return for each run the points where its legs begin and end, its top speed, radius and longest move.

    The top speed of a run that jumps, or is away for a while, is inf.
    """
    limits = np.zeros((len(tracks.starts), 5))
    for run in range(len(limits)):
        jumped = False
        for k in range(tracks.times.shape[1] - 1):
            if tracks.times[run, k + 1] == math.inf:
                break
            move = minus(quantity(tracks, run, k + 1, POSITION), quantity(tracks, run, k, POSITION))
            length = math.sqrt(dot(move, move))
            limits[run, 4] = max(limits[run, 4], length)
            jumped |= limits[run, 1] > 0 and tracks.links[run, k + 1] > BEND
            if is_leg(tracks, run, k):
                size = vector_on_leg(tracks, run, k, SIZE)
                speed = math.inf if jumped else length / (tracks.times[run, k + 1] - tracks.times[run, k])
                if limits[run, 1] == 0:
                    limits[run, 0] = k
                limits[run, 1], limits[run, 2] = k + 1, max(limits[run, 2], speed)
                limits[run, 3] = max(limits[run, 3], 0.5 * math.sqrt(dot(size, size)))
    return limits


@helper
def state_at(tracks: Tracks, run: int, leg: int, time: float) -> tuple[Vector, Vector]:
    """Return the position and the velocity on a leg, at a time on the run's clock."""
    here, begin = quantity(tracks, run, leg, POSITION), tracks.times[run, leg]
    move = minus(quantity(tracks, run, leg + 1, POSITION), here)
    velocity = scaled(move, 1 / (tracks.times[run, leg + 1] - begin))
    return along(here, velocity, time - begin), velocity


@helper
def entries(
    a: Tracks, limits_a: np.ndarray, run_a: int, b: Tracks, limits_b: np.ndarray, run_b: int, offset: float
) -> int:
    """Fly a pair, and count how often it goes from apart to overlapping."""
    mine, theirs = limits_a[run_a], limits_b[run_b]
    if mine[1] == 0 or theirs[1] == 0:
        return 0
    lag = a.starts[run_a] + offset - b.starts[run_b]  # the time on a's clock when b's shows 0
    i, j = int(mine[0]), int(theirs[0])
    time = max(a.starts[run_a] + max(offset, 0.0), a.times[run_a, i], lag + b.times[run_b, j])
    finish = min(a.times[run_a, int(mine[1])], lag + b.times[run_b, int(theirs[1])])
    count, inside = 0, True  # an overlap from the very start is no entry
    while time < finish - 2 * INSTANT * max(a.until, b.until):
        i = point_at(a, run_a, time, i)
        j = point_at(b, run_b, time - lag, j)
        end = min(a.times[run_a, i + 1], lag + b.times[run_b, j + 1])
        end = max(end, time + INSTANT * a.until)
        link = max(a.links[run_a, i + 1], b.links[run_b, j + 1])
        if link > BEND:
            time, inside = end, inside or link == GAP
            continue
        here, my_velocity = state_at(a, run_a, i, time)
        there, their_velocity = state_at(b, run_b, j, time - lag)
        gap = minus(here, there)
        clear = math.sqrt(dot(gap, gap)) - mine[3] - theirs[3]
        closing = minus(my_velocity, their_velocity)
        if clear > 0 and clear**2 > dot(closing, closing) * (end - time) ** 2:
            time, inside = max(end, time + clear / (mine[2] + theirs[2])), False
            continue
        begin, cease = overlap_times(gap, closing, body_at(a, run_a, i), body_at(b, run_b, j))
        if begin < end - time and cease > 0 and (begin > SEAM * a.until or not inside):
            count += 1
        time, inside = end, begin < end - time <= cease
    return count


@compiled
def _entries_of_all(a: Tracks, b: Tracks, offsets: np.ndarray) -> int:
    limits_a, limits_b = limits_of(a), limits_of(b)
    count = 0
    for run_a in range(offsets.shape[0]):
        for run_b in range(offsets.shape[1]):
            count += entries(a, limits_a, run_a, b, limits_b, run_b, offsets[run_a, run_b])
    return count


def _count_batch(a: Tracker, b: Tracker, window: Window, seed: int, runs: int, index: int) -> Summary:
    rng = np.random.default_rng([seed, 0, Stream.COUNTING, index])
    count = _entries_of_all(a.plain(rng, runs), b.plain(rng, runs), rng.uniform(*window, (runs, runs)))
    return {"entries": np.array(count)}


def count_collisions(
    encounter: Encounter, *, runs: int = 10_000, seed: int = 1, workers: int | Pool | None = None
) -> Estimated:
    """Estimate the risk by counting box entries in `runs` plain runs of each net.

    Each run meets all of the other party's runs in its batch, each at a random offset.
    """
    check_encounter(encounter)
    check_whole("runs", runs, MIN_BATCHES, 10**9)
    check_whole("seed", seed, 0)
    size = min(BATCH, runs // MIN_BATCHES)
    a, b = (tracker_of(party, integrate=False) for party in (encounter.a, encounter.b))
    job = partial(_count_batch, a, b, encounter.window, seed, size)
    batches = Pool.of(workers).map(job, range(math.ceil(runs / size)), "Counting collisions")
    counts = [int(summary["entries"]) for summary in batches]
    if not any(counts):  # only pairs that share no run are independent
        return Estimated.no_hits(len(counts) * size)
    if (hit := np.count_nonzero(counts)) < min(MIN_HIT, len(counts) / 2):
        message = f"Only {hit} batches saw a collision, so the count's error may be too small. Raise runs."
        warnings.warn(message, DcpnWarning, stacklevel=2)
    return Estimated.from_batches(count / size**2 for count in counts)
