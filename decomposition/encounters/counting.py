"""Count box entries in plain runs: no proposal, no Gaussian deviations and no integral."""

from __future__ import annotations

import math
import warnings
from functools import partial

import numpy as np

from dcpn.errors import DcpnWarning
from dcpn.pool import Pool, Summary
from decomposition.compiling import compiled, helper
from decomposition.encounters.batches import Stream
from decomposition.encounters.boxes import Box, Vector, along, box, dot, minus, overlap_times, scaled
from decomposition.encounters.estimation import check_encounter, check_whole
from decomposition.encounters.legs import quantity, vector_on_leg
from decomposition.encounters.parties import Encounter
from decomposition.encounters.search import Window
from decomposition.encounters.tracks import POSITION, SIZE, VELOCITY, Tracker, Tracks, tracker_of
from decomposition.estimated import Estimated

BATCH = 128  # runs of each party
MIN_BATCHES = 16
MIN_HIT = 30  # batches with a collision, for an error to go by


@compiled
def limits_of(tracks: Tracks) -> np.ndarray:
    """Return for each run its first leg, the point where its last ends, its top speed and its radius."""
    limits = np.zeros((len(tracks.starts), 4))
    for run in range(len(limits)):
        for k in range(tracks.curves.shape[1] - 1):
            move = minus(quantity(tracks, run, k + 1, POSITION), quantity(tracks, run, k, POSITION))
            size = vector_on_leg(tracks, run, k, SIZE)
            if (k + 1) * tracks.interval > tracks.starts[run] and math.isfinite(sum(move) + sum(size)):
                if limits[run, 1] == 0:
                    limits[run, 0] = k
                limits[run, 1] = k + 1
                limits[run, 2] = max(limits[run, 2], math.sqrt(dot(move, move)) / tracks.interval)
                limits[run, 3] = max(limits[run, 3], 0.5 * math.sqrt(dot(size, size)))
    return limits


@helper
def state_at(tracks: Tracks, run: int, leg: int, time: float) -> tuple[Vector, Vector]:
    """Return the position and the velocity on a leg, at a time on the run's clock."""
    here = quantity(tracks, run, leg, POSITION)
    velocity = scaled(minus(quantity(tracks, run, leg + 1, POSITION), here), 1 / tracks.interval)
    return along(here, velocity, time - leg * tracks.interval), velocity


@helper
def body_at(tracks: Tracks, run: int, leg: int) -> Box:
    return box(vector_on_leg(tracks, run, leg, VELOCITY), vector_on_leg(tracks, run, leg, SIZE))


@helper
def entries(
    a: Tracks, limits_a: np.ndarray, run_a: int, b: Tracks, limits_b: np.ndarray, run_b: int, offset: float
) -> int:
    """Fly a pair, and count how often it goes from apart to overlapping."""
    mine, theirs = limits_a[run_a], limits_b[run_b]
    if mine[1] == 0 or theirs[1] == 0:
        return 0
    lag = a.starts[run_a] + offset - b.starts[run_b]  # the time on a's clock when b's shows 0
    time = max(a.starts[run_a] + max(offset, 0.0), mine[0] * a.interval, lag + theirs[0] * b.interval)
    finish = min(mine[1] * a.interval, lag + theirs[1] * b.interval)
    count, inside = 0, True  # an overlap from the very start is no entry
    while time < finish:
        i = min(int(time / a.interval + 1e-9), int(mine[1]) - 1)
        j = min(int((time - lag) / b.interval + 1e-9), int(theirs[1]) - 1)
        end = min((i + 1) * a.interval, lag + (j + 1) * b.interval)
        here, my_velocity = state_at(a, run_a, i, time)
        there, their_velocity = state_at(b, run_b, j, time - lag)
        gap = minus(here, there)
        safe = (math.sqrt(dot(gap, gap)) - mine[3] - theirs[3]) / (mine[2] + theirs[2])
        if safe > end - time:
            time, inside = time + safe, False
            continue
        if math.isfinite(sum(gap)):
            closing = minus(my_velocity, their_velocity)
            begin, cease = overlap_times(gap, closing, body_at(a, run_a, i), body_at(b, run_b, j))
            if begin < end - time and cease > 0 and (begin > 0 or not inside):
                count += 1
            inside = begin < end - time <= cease
        time = end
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
