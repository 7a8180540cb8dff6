"""Find where pairs of runs come close, and guess their risk.

A cell is one leg of each run. Its guess treats both bodies and both legs as Gaussian blurs. Guesses only
steer: they choose the proposal, and where the quadrature looks. No result is made of them.
"""

from __future__ import annotations

import math

import numpy as np

from decomposition.compiling import compiled, helper
from decomposition.encounters.boxes import (
    added,
    along,
    dot,
    minus,
    reach,
    solve,
    symmetric,
    times,
    vector,
    widened,
)
from decomposition.encounters.legs import (
    AREA,
    BLUR,
    BLURRING,
    FROM,
    HIGH,
    JITTER,
    LEVEL_VARIANCE,
    LOW,
    MOTION,
    PLACE,
    SOFTNESS,
    SPREAD,
    TO,
    VERTICAL_VARIANCE,
    WHOLE,
    Legs,
    body_of,
)

# Distances are squared Mahalanobis distances, so that a margin of m drops what is exp(−m/2) times smaller.
ROUGH_MARGIN = 5.0  # within a pair, for a guess
BATCH_MARGIN = 32.0  # between the weighted pairs of a batch
ROUGH_PATIENCE = 40  # while learning, a rough distance will do
PARTNERS = 32  # of each run, while learning; a pair costs a thirtieth of a run
ENDLESS = 2**40
Window = tuple[float, float]


@helper
def offsets_in(a: np.ndarray, b: np.ndarray, window: Window) -> tuple[float, float, float]:
    """Return the offsets at which two legs are flown at once, and their probability."""
    low, high = max(a[FROM] - b[TO], window[0]), min(a[TO] - b[FROM], window[1])
    return low, high, (high - low) / (window[1] - window[0]) if window[1] > window[0] else 1.0


@helper
def _least_distance(first: np.ndarray, i: int, second: np.ndarray, j: int, window: Window) -> float:
    """Bound from below the distance of every cell of two nodes."""
    if first[i, FROM] == math.inf or second[j, FROM] == math.inf:
        return math.inf
    if first[i, FROM] - second[j, TO] >= window[1] or first[i, TO] - second[j, FROM] <= window[0]:
        return math.inf
    x = max(first[i, LOW] - second[j, HIGH], second[j, LOW] - first[i, HIGH], 0.0)
    y = max(first[i, LOW + 1] - second[j, HIGH + 1], second[j, LOW + 1] - first[i, HIGH + 1], 0.0)
    z = max(first[i, LOW + 2] - second[j, HIGH + 2], second[j, LOW + 2] - first[i, HIGH + 2], 0.0)
    level = (x * x + y * y) / (first[i, LEVEL_VARIANCE] + second[j, LEVEL_VARIANCE])
    return level + z * z / (first[i, VERTICAL_VARIANCE] + second[j, VERTICAL_VARIANCE])


@helper
def _guess(a: np.ndarray, b: np.ndarray, window: Window, limit: float) -> tuple[float, float]:
    """Return a cell's distance d and height h, for a risk of about h·exp(−d/2). Give up beyond `limit`."""
    low, high, chance = offsets_in(a, b, window)
    mine, theirs = vector(a, MOTION), vector(b, MOTION)
    closing = minus(mine, theirs)
    begin, end = max(a[FROM], b[FROM] + low), min(a[TO], b[TO] + high)
    if high - low < 0.5 * (end - begin):  # a narrow window leaves a strip of the cell
        first, first_half, second_half = closing, 0.5 * (end - begin), 0.5 * (high - low)
        my_time, their_time = 0.5 * (begin + end), 0.5 * (begin + end - low - high)
    else:
        first, first_half, second_half = mine, 0.5 * (a[TO] - a[FROM]), 0.5 * (b[TO] - b[FROM])
        my_time, their_time = a[FROM] + first_half, b[FROM] + second_half
    gap = minus(vector(a, PLACE), vector(b, PLACE))
    gap = along(along(gap, mine, my_time - a[FROM]), theirs, b[FROM] - their_time)
    blur = widened(added(symmetric(a, BLUR), symmetric(b, BLUR)), first, BLURRING * first_half**2)
    normal, determinant = solve(widened(blur, theirs, BLURRING * second_half**2), gap)
    distance = dot(gap, normal)
    if distance > limit:
        return distance, 0.0
    # The blur has tails that the bodies and legs lack. Past their edge only the true spread can reach.
    edge = reach(body_of(a), normal) + reach(body_of(b), normal)
    edge += abs(dot(first, normal)) * first_half + abs(dot(theirs, normal)) * second_half
    if distance > edge:
        variance = dot(normal, times(added(symmetric(a, SPREAD), symmetric(b, SPREAD)), normal))
        distance = max(distance, (distance - edge) ** 2 / (max(variance, 0.0) + SOFTNESS * distance))
    middle = 0.5 * (low + high)
    duration = min(a[TO], b[TO] + middle) - max(a[FROM], b[FROM] + middle)
    rate = (math.sqrt(dot(closing, closing)) + a[JITTER] + b[JITTER]) * (a[AREA] + b[AREA])
    return distance, chance * duration * rate / math.sqrt((2 * math.pi) ** 3 * determinant)


@compiled
def workspace(a: Legs, b: Legs) -> tuple[np.ndarray, np.ndarray]:
    """Return the stack and the list of cells for `near_cells`."""
    return np.empty((128, 3)), np.empty((a.leaves * b.leaves, 4))


@helper
def near_cells(
    a: Legs,
    run_a: int,
    b: Legs,
    run_b: int,
    window: Window,
    margin: float,
    patience: int,
    limit: float,
    space: tuple[np.ndarray, np.ndarray],
) -> tuple[int, float]:
    """List as (node, node, distance, height) the cells within `margin` of the nearest and within `limit`.

    The search gives up once it has opened `patience` nodes without getting clearly nearer.
    Return the number of cells, and the nearest distance.
    """
    stack, cells = space
    first, second = a.nodes[run_a], b.nodes[run_b]
    legs_a, legs_b = a.legs[run_a], b.legs[run_b]
    stack[0, 0], stack[0, 1], stack[0, 2] = 1, 1, _least_distance(first, 1, second, 1, window)
    depth, count, nearest, opened = 1, 0, math.inf, 0
    last = patience
    while depth and opened < last:
        depth -= 1
        i, j, bound = int(stack[depth, 0]), int(stack[depth, 1]), stack[depth, 2]
        if not bound < limit:
            continue
        opened += 1
        whole_a, whole_b = first[i, WHOLE] > 0, second[j, WHOLE] > 0
        if whole_a and whole_b:
            distance, height = _guess(legs_a[i], legs_b[j], window, limit)
            distance = max(distance, bound)
            if distance < limit and height > 0:
                cells[count, 0], cells[count, 1] = i, j
                cells[count, 2], cells[count, 3] = distance, height
                count += 1
                if distance < 0.9 * nearest:
                    last = opened + patience
                nearest = min(nearest, distance)
                limit = min(limit, nearest + margin)
            continue
        bottom = depth
        for child_a in range(i if whole_a else 2 * i, i + 1 if whole_a else 2 * i + 2):
            for child_b in range(j if whole_b else 2 * j, j + 1 if whole_b else 2 * j + 2):
                bound = _least_distance(first, child_a, second, child_b, window)
                if bound < limit:
                    at = depth  # keep the nearest child on top, to tighten the limit early
                    while at > bottom and stack[at - 1, 2] < bound:
                        for field in range(3):
                            stack[at, field] = stack[at - 1, field]
                        at -= 1
                    stack[at, 0], stack[at, 1], stack[at, 2] = child_a, child_b, bound
                    depth += 1
    return count, nearest


@helper
def _pick(cells: np.ndarray, count: int, uniform: float) -> tuple[int, int, float, float]:
    """Choose a listed cell by its guess. Return its nodes, its chance, and a uniform number to go on with."""
    at = uniform * cells[count - 1, 3]
    cell = 0
    while cell < count - 1 and cells[cell, 3] <= at:
        cell += 1
    rest = 1 - (cells[cell, 3] - at) / cells[cell, 2]
    return int(cells[cell, 0]), int(cells[cell, 1]), cells[cell, 2] / cells[count - 1, 3], rest


@helper
def accumulate(cells: np.ndarray, count: int, nearest: float) -> float:
    """Replace distances and heights by guesses relative to the nearest, and their running sum."""
    total = 0.0
    for cell in range(count):
        cells[cell, 2] = cells[cell, 3] * math.exp(max(0.5 * (nearest - cells[cell, 2]), -600))
        total += cells[cell, 2]
        cells[cell, 3] = total
    return total


@helper
def _subdivide(a: np.ndarray, i: int, b: np.ndarray, j: int, window: Window, cells: np.ndarray) -> int:
    """List the up to four parts of a cell of joined legs, ready to pick from. Return their number."""
    count, nearest = 0, math.inf
    single_a, single_b = 2 * i >= len(a), 2 * j >= len(b)
    for part_a in range(i if single_a else 2 * i, i + 1 if single_a else 2 * i + 2):
        for part_b in range(j if single_b else 2 * j, j + 1 if single_b else 2 * j + 2):
            if a[part_a, FROM] - b[part_b, TO] < window[1] and a[part_a, TO] - b[part_b, FROM] > window[0]:
                cells[count, 0], cells[count, 1] = part_a, part_b
                cells[count, 2], cells[count, 3] = _guess(a[part_a], b[part_b], window, math.inf)
                if cells[count, 3] > 0:
                    nearest = min(nearest, cells[count, 2])
                    count += 1
    accumulate(cells, count, nearest)
    return count


@helper
def choose_cell(
    cells: np.ndarray,
    count: int,
    a: np.ndarray,
    b: np.ndarray,
    window: Window,
    uniform: float,
    parts: np.ndarray,
) -> tuple[int, int, float]:
    """Choose a listed cell, then a part of it, down to single legs. Return their nodes and their chance."""
    chance, i, j = 1.0, 0, 0
    while count:
        i, j, share, uniform = _pick(cells, count, uniform)
        chance *= share
        if 2 * i >= len(a) and 2 * j >= len(b):
            return i, j, chance
        cells, count = parts, _subdivide(a, i, b, j, window, parts)
    return i, j, 0.0


@compiled
def rough_guesses(a: Legs, b: Legs, window: Window) -> np.ndarray:
    """Return the log of guessed risks, however small: a far miss may lead to a way to collide.

    Entry (i, k) pairs run i of `a` with run i + k of `b`, counted round.
    """
    guesses = np.full((len(a.nodes), min(PARTNERS, len(b.nodes))), -math.inf)
    space = workspace(a, b)
    for run_a in range(len(a.nodes)):
        for k in range(guesses.shape[1]):
            run_b = (run_a + k) % len(b.nodes)
            count, nearest = near_cells(
                a, run_a, b, run_b, window, ROUGH_MARGIN, ROUGH_PATIENCE, math.inf, space
            )
            if count:
                guesses[run_a, k] = math.log(accumulate(space[1], count, nearest)) - 0.5 * nearest
    return guesses


@compiled
def guess_pairs(a: Legs, b: Legs, weights_a: np.ndarray, weights_b: np.ndarray, window: Window) -> np.ndarray:
    """Return the log of every pair's guessed risk, or −inf if it is negligible. The weights are logarithms."""
    guesses = np.full((len(weights_a), len(weights_b)), -math.inf)
    space = workspace(a, b)
    best = -math.inf
    for run_a in range(len(weights_a)):
        for run_b in range(len(weights_b)):
            weight = weights_a[run_a] + weights_b[run_b]
            limit = 2 * (weight - best) + BATCH_MARGIN
            count, nearest = near_cells(a, run_a, b, run_b, window, ROUGH_MARGIN, ENDLESS, limit, space)
            if count:
                guesses[run_a, run_b] = math.log(accumulate(space[1], count, nearest)) - 0.5 * nearest
                best = max(best, weight - 0.5 * nearest)
    return guesses
