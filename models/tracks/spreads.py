"""How far go-arounds stray sideways: while they fly straight ahead, and after their turn."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from dcpn.estimation.results import Estimate

from . import intervals
from .go_arounds import GoAround

STRAIGHT, TURNED = "straight ahead", "after the turn"

_PAST_THRESHOLD, _PAST_TURN = (2e3, 3.5e3, 5.3e3, 7.4e3), (1e3, 3e3, 5e3)  # m
_SPLAY_DISTANCES = (1500.0, 6000.0)  # m flown since initiation
_BEFORE_TURN = 5.0  # s
_SAME_TURN = math.radians(15)


@dataclass(frozen=True)
class Spread:
    """`distance` is past the threshold when straight, and otherwise from the end of the turn."""

    path: str
    distance: float
    sd: Estimate


def _straight(go_around: GoAround) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions from initiation until shortly before any turn."""
    span = go_around.movement.span
    time, (along, right) = go_around.movement.flight.time[span], go_around.movement.located(span)
    until = go_around.turn.start - _BEFORE_TURN if go_around.turn else math.inf
    kept = (time >= go_around.time) & (time <= until)
    kept[kept] = np.logical_and.accumulate(np.diff(along[kept], prepend=-np.inf) > -20)
    return along[kept], right[kept]


def spreads(go_arounds: Sequence[GoAround]) -> Iterator[Spread]:
    """Each spread is about the mean track of the go-arounds that fly alike from the same runway."""
    tracks = [_straight(go_around) for go_around in go_arounds]
    runways = np.array([go_around.movement.runway.name for go_around in go_arounds])
    for distance in _PAST_THRESHOLD:
        right = [np.interp(distance, *track, np.nan, np.nan) if len(track[0]) else np.nan for track in tracks]
        if sd := intervals.pooled_deviation(np.array(right), runways):
            yield Spread(STRAIGHT, distance, sd)
    groups = list(_turning_alike(go_arounds))
    for distance in _PAST_TURN:
        across = [[_across(go_around, group, distance) for go_around in group] for group in groups]
        numbers = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        if groups and (sd := intervals.pooled_deviation(np.concatenate(across), numbers)):
            yield Spread(TURNED, distance, sd)


def _turning_alike(go_arounds: Sequence[GoAround]) -> Iterator[list[GoAround]]:
    left = [(each, each.turn.angle) for each in go_arounds if each.turn]
    while left:
        names, angles = (
            np.array([each.movement.runway.name for each, _ in left]),
            [angle for _, angle in left],
        )
        same = np.flatnonzero(names == names[0])
        middle = np.sort(np.take(angles, same))[len(same) // 2]
        alike = (names == names[0]) & (np.abs(np.subtract(angles, middle)) <= _SAME_TURN)
        yield [each for (each, _), taken in zip(left, alike, strict=True) if taken]
        left = [pair for pair, taken in zip(left, alike, strict=True) if not taken]


def _across(go_around: GoAround, group: Sequence[GoAround], distance: float) -> float:
    """Return where it is across the group's new track, so far after its own turn."""
    assert go_around.turn is not None
    angle = sum(each.turn.angle for each in group[:50] if each.turn) / len(group[:50])
    flight, span = go_around.movement.flight, go_around.movement.span
    along, right = go_around.movement.located(span)
    flown = np.interp(go_around.turn.end, flight.time[span], flight.flown[span]) + distance
    across = right * math.cos(angle) - along * math.sin(angle)
    course = flight.course[span][min(flight.flown[span].searchsorted(flown), len(along) - 1)]
    if not math.cos(course - go_around.movement.runway.track - angle) > math.cos(2 * _SAME_TURN):
        return math.nan  # it has turned again
    return float(np.interp(flown, flight.flown[span], across, np.nan, np.nan))


def splay(go_arounds: Sequence[GoAround], on_final: float) -> Estimate | None:
    """Return the angle at which the standard deviation about the centreline grows from that `on_final`."""
    pairs = []
    for go_around in go_arounds:
        along, right = _straight(go_around)
        flown = along - go_around.along(go_around.time)
        usable = np.flatnonzero((flown >= _SPLAY_DISTANCES[0]) & (flown <= _SPLAY_DISTANCES[1]))
        pairs += [(flown[at], right[at]) for at in usable[-1:]]
    if len(pairs) < 2:
        return None
    flown, right = np.array(pairs, float).T

    def scaled(angle: float) -> np.ndarray:
        return (right / (max(on_final, 1.0) + math.tan(angle) * flown)) ** 2

    def angle_for(spread: float) -> float:
        """Return the angle at which the deviations, in standard deviations, have this spread."""
        if scaled(0).mean() <= spread**2:
            return 0.0
        return optimize.brentq(lambda angle: scaled(angle).mean() - spread**2, 0, math.pi / 2)

    value, unit = angle_for(1), intervals.root_mean_square(scaled(angle_for(1)))
    if unit is None or not unit.mean:
        return None
    low, high = (angle_for(unit.mean / end) for end in unit.interval)
    return intervals.between(value, low, high, len(pairs))
