"""The incrossing integral of chosen pairs of runs, over time and offset: equation 9 of NLR-TP-2003-557.

Given two runs, what is still random is the offset s between their starts, and their Gaussian deviations. The
integral is the expected number of times that the bodies begin to overlap. Cut each track into legs; a cell is
one leg of each. Then

    risk = Σ over cells of P(the two legs are flown at once) · E[entries while they are | s, deviations].

Within a cell a deviation coasts: it is a position and a velocity, drawn once, so the gap between the bodies moves
along a line, and the entries can be counted exactly. One point of the quadrature estimates the sum in four steps.

1. It picks a cell with a chance c that follows the cell's guess, and an offset evenly among those of the cell.
2. The gap in the middle of the cell is m = g + d, where g is that of the mean paths and d ~ N(0, S). Hardly any
   such m is small enough to touch. So pretend that m was seen, through a blur N(0, B) as large as the bodies and
   their move, and was found at a point `aim`. By Bayes' rule that gives the deviations the law

       q = p · N(m − aim; B) / N(g − aim; S + B),

   where p is their own. A draw from q is one from p, less Cov(deviations, d)·(S + B)⁻¹·(m + blur − aim).
3. It counts the entries n of the two boxes, by separating axes.
4. It returns n · P(at once) · (p/q) / c, whose mean is the risk whatever c, B and `aim` are.

Only B and S + B are ever inverted, so S may be singular or zero. `straying` corrects for the paths' bends, and for
deviations that do not coast.
"""

from __future__ import annotations

import math

import numpy as np

from decomposition.compiling import borrowing, compiled, helper
from decomposition.encounters.boxes import (
    Box,
    Symmetric,
    Vector,
    added,
    along,
    dot,
    minus,
    overlap_times,
    reach,
    scaled,
    solve,
    times,
    vector,
    widened,
)
from decomposition.encounters.legs import (
    BLURRING,
    FROM,
    LINK,
    MOTION,
    PLACE,
    POINT,
    TO,
    Legs,
    body_of,
)
from decomposition.encounters.points import (
    BEND,
    GAP,
    INSTANT,
    POSITION,
    REDRAWN,
    SEAM,
    Tracks,
    covariances,
    flow_at,
    quantity,
    spread_at,
    swayed_body,
)
from decomposition.encounters.search import (
    ENDLESS,
    Window,
    accumulate,
    choose_cell,
    near_cells,
    offsets_in,
    workspace,
)
from decomposition.encounters.straying import bulge_of, log_correction, off_leg, shift_of

FULL_MARGIN = 26.0  # cells e¹³ times less likely than a pair's nearest are left out
NORMALS = 22  # for a point: 6 for each party's deviation, 7 for the blur, and 3 for its floor
PIECES, STRAIGHT = 6, 0.002  # chords in a cell whose path bulges by over that share of the bodies' height
RISK, TIME, OFFSET, WHERE, HIT = 0, 1, 2, 3, 6  # the columns of a result
Chosen = tuple[Tracks, int, np.ndarray, np.ndarray]  # tracks, a run, its leg, and the leg before that
Pair = tuple[Vector, Vector]
Roots = tuple[np.ndarray, np.ndarray]  # which leg is in each slot, and its factor
KEPT_ROOTS = 1024


@borrowing
def _covariance(tracks: Tracks, run: int, leg: int, out: np.ndarray) -> None:
    """Fill in the lower triangle of the covariance in the middle of a leg: the mean of what its ends say.

    At an end, the velocity's deviation is v = A·p + w, with w independent of the position's deviation p. Over a
    time τ the first part takes p to (I + A·τ)·p. That is exact for a deviation that only spreads or turns with
    the track, and for a stationary one, whose A is 0. `log_correction` allows for the rest.
    """
    out[:] = 0.0
    half = 0.5 * (tracks.times[run, leg + 1] - tracks.times[run, leg])
    for point, span in ((leg, half), (leg + 1, -half)):
        spread, (x, y, z) = spread_at(tracks, run, point), flow_at(tracks, run, point)
        flow = (
            along((1.0, 0.0, 0.0), x, span),
            along((0.0, 1.0, 0.0), y, span),
            along((0.0, 0.0, 1.0), z, span),
        )
        for row in range(3):
            carried, crossed = times(spread, flow[row]), covariances(tracks, run, point, 3 + row, 0)
            wander = covariances(tracks, run, point, 3 + row, 3)
            for column in range(3):
                out[row, column] += 0.5 * dot(carried, flow[column])
                out[3 + row, column] += 0.5 * dot(crossed, flow[column])
                out[3 + row, 3 + column] += 0.5 * wander[column]


@borrowing
def _factorise(tracks: Tracks, run: int, leg: int, covariance: np.ndarray, root: np.ndarray) -> None:
    """Fill `root` with the Cholesky factor of a leg's covariance."""
    _covariance(tracks, run, leg, covariance)
    root[:] = 0.0
    for column in range(6):
        for row in range(column, 6):
            rest = covariance[row, column]
            for earlier in range(column):
                rest -= root[row, earlier] * root[column, earlier]
            if row > column:
                # A covariance that the net's steps left slightly indefinite must not blow up.
                most = math.sqrt(max(covariance[row, row], 0.0))
                root[row, column] = min(max(rest / root[column, column], -most), most)
            elif rest > 1e-10 * abs(covariance[row, row]):
                root[row, row] = math.sqrt(rest)
            else:
                break


@helper
def _slot_of(party: Chosen, known: Roots, covariance: np.ndarray) -> int:
    """Return where the factor of a leg's covariance is kept. The few legs that matter come up again and again."""
    tracks, run, leg = party[0], party[1], int(party[2][POINT])
    tag, slot = run * tracks.times.shape[1] + leg, (run * 13 + leg) % KEPT_ROOTS
    if known[0][slot] != tag:
        known[0][slot] = tag
        _factorise(tracks, run, leg, covariance, known[1][slot])
    return slot


@helper
def _deviate(root: np.ndarray, normals: np.ndarray, first: int, out: np.ndarray) -> None:
    for row in range(6):
        total = 0.0
        for column in range(row + 1):
            total += root[row, column] * normals[first + column]
        out[row] = total


@helper
def _wander(root_a: np.ndarray, root_b: np.ndarray, axis: int) -> float:
    """Return the standard deviation of the relative velocity along an axis."""
    variance = 0.0
    for column in range(6):
        variance += root_a[3 + axis, column] ** 2 + root_b[3 + axis, column] ** 2
    return math.sqrt(variance)


@helper
def _condition(root: np.ndarray, late: float, pull: Vector, deviation: np.ndarray) -> None:
    for column in range(6):
        step = dot(shift_of(root, column, late), pull)
        for row in range(column, 6):
            deviation[row] += root[row, column] * step


@helper
def _log_density(covariance: Symmetric, at: Vector) -> float:
    normal, determinant = solve(covariance, at)
    return -0.5 * (dot(at, normal) + math.log(determinant))


@helper
def _middle(party: Chosen) -> float:
    """Return the middle of a leg, also of one that the party's start cuts short."""
    tracks, run, point = party[0], party[1], int(party[2][POINT])
    return 0.5 * (tracks.times[run, point] + tracks.times[run, point + 1]) - tracks.starts[run]


@helper
def _just_before(party: Chosen, begins: bool, sway: Vector) -> tuple[float, Vector, Box]:
    """Return a party's link at the beginning of a cell, its jump there, and its body before that."""
    tracks, run, leg, earlier = party
    linked = begins and leg[LINK] != GAP
    point = int(earlier[POINT] if linked else leg[POINT])
    end = quantity(tracks, run, point + 1, POSITION) if linked else vector(leg, PLACE)
    return leg[LINK] if begins else 0.0, minus(vector(leg, PLACE), end), swayed_body(tracks, run, point, sway)


@borrowing
def _enters_at_once(
    a: Chosen,
    b: Chosen,
    offset: float,
    half: float,
    gap: Vector,
    closing: Vector,
    sways: Pair,
) -> bool:
    """Tell whether bodies that overlap as a cell begins have just come to, by a jump or by turning."""
    lead, instant = a[2][FROM] - b[2][FROM] - offset, INSTANT * min(a[0].until, b[0].until)
    link_a, jump_a, body_a = _just_before(a, lead >= -instant, sways[0])
    link_b, jump_b, body_b = _just_before(b, lead <= instant, sways[1])
    link = max(link_a, link_b)
    if link >= REDRAWN:
        return link == REDRAWN
    entry, leaving = overlap_times(minus(gap, minus(jump_a, jump_b)), closing, body_a, body_b)
    if link > BEND:
        return not entry < 0 < leaving
    # A body turns in steps, which only move the entry of a pair that would have met about now in any case.
    earlier = a[3] if lead >= -instant else b[3]
    return not (entry < 2 * half and leaving > earlier[FROM] - earlier[TO])


@borrowing
def _entries(
    a: Chosen, b: Chosen, offset: float, now: float, half: float, line: Pair, sways: Pair
) -> tuple[int, float]:
    """Return how often the bodies begin to overlap in a cell, and how long after its middle they last do.

    Along the straight legs, the `line` is their gap in the middle and its rate of change.
    """
    point_a, point_b = int(a[2][POINT]), int(b[2][POINT])
    late_a, late_b = now - _middle(a), now - offset - _middle(b)
    body_a, body_b = swayed_body(a[0], a[1], point_a, sways[0]), swayed_body(b[0], b[1], point_b, sways[1])
    mine, theirs = bulge_of(a[0], a[1], point_a), bulge_of(b[0], b[1], point_b)
    height = dot(body_a[2], body_a[2]) + dot(body_b[2], body_b[2])
    pieces = PIECES if dot(mine, mine) + dot(theirs, theirs) > STRAIGHT**2 * height else 1
    count, when, span, gap, inside = 0, 0.0, 2 * half / pieces, line[0], False
    for piece in range(-1, pieces):
        end, before = (piece + 1) * span - half, gap
        off = minus(off_leg(a[0], a[1], point_a, late_a + end), off_leg(b[0], b[1], point_b, late_b + end))
        gap = along(along(line[0], line[1], end), off, 1.0)
        if piece < 0:
            continue
        closing = scaled(minus(gap, before), 1 / span)
        entry, leaving = overlap_times(before, closing, body_a, body_b)
        entry += SEAM * a[0].until
        meets = entry < span and leaving > 0 and not inside
        if meets and (entry >= 0 or piece or _enters_at_once(a, b, offset, half, before, closing, sways)):
            count, when = count + 1, end - span + max(entry, 0.0)
        inside = entry < span <= leaving
    return count, when


@helper
def _point(
    a: Chosen,
    b: Chosen,
    window: Window,
    uniform: float,
    normals: np.ndarray,
    scratch: np.ndarray,
    roots: tuple[Roots, Roots],
    hit: np.ndarray,
) -> float:
    """Return the log of one unbiased estimate of a cell's incrossings, and say in `hit` where it is."""
    leg_a, leg_b = a[2], b[2]
    point_a, point_b = int(leg_a[POINT]), int(leg_b[POINT])
    low, high, chance = offsets_in(leg_a, leg_b, window)
    offset = low + uniform * (high - low)
    begin, end = max(leg_a[FROM], leg_b[FROM] + offset), min(leg_a[TO], leg_b[TO] + offset)
    now, half = 0.5 * (begin + end), 0.5 * (end - begin)
    place = along(vector(leg_a, PLACE), vector(leg_a, MOTION), now - leg_a[FROM])
    gap = minus(place, along(vector(leg_b, PLACE), vector(leg_b, MOTION), now - offset - leg_b[FROM]))
    closing = minus(vector(leg_a, MOTION), vector(leg_b, MOTION))
    late_a, late_b = now - _middle(a), now - offset - _middle(b)

    root_a = roots[0][1][_slot_of(a, roots[0], scratch[2:])]
    root_b = roots[1][1][_slot_of(b, roots[1], scratch[2:])]
    mine, theirs = scratch[0], scratch[1]
    _deviate(root_a, normals, 0, mine)
    _deviate(root_b, normals, 6, theirs)
    spread = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for column in range(6):
        spread = widened(
            widened(spread, shift_of(root_a, column, late_a), 1.0), shift_of(root_b, column, late_b), 1.0
        )

    # Condition the deviations on seeing the gap at `aim` through a blur as large as what can touch.
    body_a, body_b = body_of(leg_a), body_of(leg_b)
    edges = (body_a[0], body_a[1], body_a[2], body_b[0], body_b[1], body_b[2], scaled(closing, half))
    floor = (
        _wander(root_a, root_b, 0) * half,
        _wander(root_a, root_b, 1) * half,
        _wander(root_a, root_b, 2) * half,
    )
    blur = (floor[0] ** 2, 0.0, 0.0, floor[1] ** 2, 0.0, floor[2] ** 2)
    noise = (floor[0] * normals[19], floor[1] * normals[20], floor[2] * normals[21])
    for index in range(7):
        blur = widened(blur, edges[index], BLURRING)
        noise = along(noise, edges[index], math.sqrt(BLURRING) * normals[12 + index])
    both = added(spread, blur)
    normal = solve(both, gap)[0]
    expected = times(blur, normal)
    edge = 0.8 * (reach(body_a, normal) + reach(body_b, normal) + abs(dot(edges[6], normal)))
    free = 1 - dot(expected, normal) / max(dot(gap, normal), 1e-300)
    aim = (0.0, 0.0, 0.0)
    if dot(expected, normal) > edge and free > 0.2:  # in a far tail, the blur alone would stop short
        aim = scaled(expected, (edge / dot(expected, normal) - 1) / free)
    drawn = minus(
        along(vector(mine, 0), vector(mine, 3), late_a), along(vector(theirs, 0), vector(theirs, 3), late_b)
    )
    pull = solve(both, minus(along(along(gap, drawn, 1.0), noise, 1.0), aim))[0]
    _condition(root_a, late_a, scaled(pull, -1.0), mine)
    _condition(root_b, late_b, pull, theirs)

    shift = along(vector(mine, 0), vector(mine, 3), late_a)
    miss = minus(along(gap, shift, 1.0), along(vector(theirs, 0), vector(theirs, 3), late_b))
    sways = vector(mine, 3), vector(theirs, 3)
    closing = along(closing, minus(sways[0], sways[1]), 1.0)
    count, entry = _entries(a, b, offset, now, half, (miss, closing), sways) if half > 0 else (0, 0.0)
    if not count:
        return -math.inf
    hit[TIME], hit[OFFSET] = now + entry, offset
    hit[WHERE], hit[WHERE + 1], hit[WHERE + 2] = along(along(place, shift, 1.0), vector(leg_a, MOTION), entry)
    weight = _log_density(both, minus(gap, aim)) - _log_density(blur, minus(miss, aim))
    weight += log_correction(a[0], a[1], point_a, late_a + entry, root_a, mine)
    weight += log_correction(b[0], b[1], point_b, late_b + entry, root_b, theirs)
    return math.log(count * chance) + weight


@compiled
def integrate_pairs(
    tracks_a: Tracks,
    a: Legs,
    tracks_b: Tracks,
    b: Legs,
    pairs: np.ndarray,
    window: Window,
    uniforms: np.ndarray,
    normals: np.ndarray,
) -> np.ndarray:
    """Return a row for each of `pairs`, with the log of an unbiased estimate of its expected incrossings.

    Equal pairs should follow each other, as they then share one search.
    """
    hits = np.zeros((len(pairs), HIT))
    space, parts, scratch = workspace(a, b), np.empty((4, 4)), np.empty((8, 6))
    tags, factors = np.full((2, KEPT_ROOTS), -1), np.empty((2, KEPT_ROOTS, 6, 6))
    roots = (tags[0], factors[0]), (tags[1], factors[1])
    cells = space[1]
    count = 0
    for row in range(len(pairs)):
        run_a, run_b = pairs[row, 0], pairs[row, 1]
        if row == 0 or run_a != pairs[row - 1, 0] or run_b != pairs[row - 1, 1]:
            count, nearest = near_cells(a, run_a, b, run_b, window, FULL_MARGIN, ENDLESS, math.inf, space)
            accumulate(cells, count, nearest)
        i, j, chance = choose_cell(
            cells, count, a.legs[run_a], b.legs[run_b], window, uniforms[row, 0], parts
        )
        hits[row, RISK] = -math.inf
        if chance:
            first = (tracks_a, run_a, a.legs[run_a, i], a.legs[run_a, i - 1])
            second = (tracks_b, run_b, b.legs[run_b, j], b.legs[run_b, j - 1])
            value = _point(first, second, window, uniforms[row, 1], normals[row], scratch, roots, hits[row])
            hits[row, RISK] = value - math.log(chance)
    return hits
