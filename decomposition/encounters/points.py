"""Tracks as points with times of their own, and what can be read from the legs between them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from decomposition.compiling import helper
from decomposition.encounters.boxes import Box, Symmetric, Vector, along, box, by_axis, dot, solve

# Where each quantity stands in `Tracks.columns`. The covariance of position and velocity is the whole 6 × 6
# matrix, row by row. The heading is a unit vector, or zero if the body follows its pointing.
POSITION, VELOCITY, SIZE, POINTING, HEADING, COVARIANCE, QUANTITIES = 0, 3, 6, 9, 12, 14, 50
# How a point is linked to the one before. Up to BEND the party flies from one to the other, and up to
# REDRAWN it jumps, in the last case with a new Gaussian deviation. Across a GAP it is not there.
SMOOTH, BEND, JUMP, REDRAWN, GAP = 0, 1, 2, 3, 4
INSTANT = 1e-11  # times this close, relative to the track's length, are one
SEAM = 1e-9  # an entry this close to the end of a leg belongs to the next, whatever the rounding
AT_REST = 1e-3  # a party that moves by less of its length in the whole run has no direction
ROUGH = 16.0  # the error of a track that is good enough for guesses
_BY_RUN = ("curves", "times", "links", "starts", "tags", "errors")


class Tracks(NamedTuple):
    """Runs of one party. Quantity k of a run at a point is `curves[run, point, columns[k]]`.

    `times` has each point's time on the run's clock; past a run's last point that is inf, and the curves mean
    nothing. `starts` has the time at which each run's party starts, or inf, and `tags` its labels.
    `errors` is above 1 for a run that its legs follow too roughly. `swaying` is 1 for each axis on which the
    body's pointing takes part in the velocity's Gaussian deviation.
    """

    curves: np.ndarray
    times: np.ndarray
    links: np.ndarray
    starts: np.ndarray
    tags: np.ndarray
    errors: np.ndarray
    columns: np.ndarray
    swaying: Vector
    until: float

    def at(self, first: int, count: int = 3) -> np.ndarray:
        """Return `count` quantities from the given one on, by run, point and quantity; NaN past the end."""
        values = self.curves[:, :, self.columns[first : first + count]]
        values[np.isinf(self.times)] = np.nan
        return values

    def labels(self, runs: np.ndarray) -> np.ndarray:
        """Return the labels of some runs."""
        return self.tags[runs]

    def take(self, runs: np.ndarray) -> Tracks:
        return self._replace(**{name: getattr(self, name)[runs] for name in _BY_RUN})

    def trimmed(self) -> Tracks:
        """Return the tracks without the room that no run uses."""
        points = int(np.isfinite(self.times).sum(axis=1).max(initial=1))
        return self._replace(**{name: getattr(self, name)[:, :points].copy() for name in _BY_RUN[:3]})

    def put(self, runs: np.ndarray, other: Tracks) -> Tracks:
        """Return these tracks, which may be overwritten, with those of `other` in place of some runs."""
        tracks, points = self, other.times.shape[1]
        if (more := points - self.times.shape[1]) > 0:
            tracks = self._replace(
                curves=np.pad(self.curves, ((0, 0), (0, more), (0, 0))),
                times=np.pad(self.times, ((0, 0), (0, more)), constant_values=math.inf),
                links=np.pad(self.links, ((0, 0), (0, more)), constant_values=GAP),
            )
        tracks.times[runs], tracks.links[runs] = math.inf, GAP
        for name in _BY_RUN[:3]:
            getattr(tracks, name)[runs, :points] = getattr(other, name)
        for name in _BY_RUN[3:]:
            getattr(tracks, name)[runs] = getattr(other, name)
        return tracks

    def where(self, kept: np.ndarray, other: Tracks) -> Tracks:
        """Return these tracks, which may be overwritten, with the runs of `other` where `kept` holds."""
        return self.put(np.flatnonzero(kept), other.take(kept))


def columns_of(gaussian: bool) -> np.ndarray:
    """Return where tracks keep each quantity. Without Gaussian deviations, the covariances share a zero."""
    entries = np.zeros((6, 6), np.int64)
    if gaussian:
        entries[np.triu_indices(6)] = np.arange(21)
    return np.r_[np.arange(COVARIANCE), COVARIANCE + np.maximum(entries, entries.T).ravel()]


@helper
def point_at(tracks: Tracks, run: int, time: float, least: int) -> int:
    """Return the last point from `least` on that is not after a time, or `least`."""
    time += INSTANT * tracks.until
    low, high = least, tracks.times.shape[1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tracks.times[run, middle] <= time else (low, middle)
    return low


@helper
def is_leg(tracks: Tracks, run: int, point: int) -> bool:
    """Tell whether the party, having started, flies from a point to the next."""
    end = tracks.times[run, point + 1]
    return tracks.links[run, point + 1] <= BEND and end > max(tracks.times[run, point], tracks.starts[run])


@helper
def quantity(tracks: Tracks, run: int, point: int, first: int) -> Vector:
    """Return three quantities, from before the covariance."""
    values = tracks.curves
    return values[run, point, first], values[run, point, first + 1], values[run, point, first + 2]


@helper
def covariances(tracks: Tracks, run: int, point: int, row: int, column: int) -> Vector:
    """Return three entries in a row of the covariance."""
    values, at, first = tracks.curves, tracks.columns, COVARIANCE + 6 * row + column
    return values[run, point, at[first]], values[run, point, at[first + 1]], values[run, point, at[first + 2]]


@helper
def spread_at(tracks: Tracks, run: int, point: int) -> Symmetric:
    """Return the covariance of the position."""
    x, y = covariances(tracks, run, point, 0, 0), covariances(tracks, run, point, 1, 0)
    return x[0], x[1], x[2], y[1], y[2], covariances(tracks, run, point, 2, 0)[2]


@helper
def flow_at(tracks: Tracks, run: int, point: int) -> tuple[Vector, Vector, Vector]:
    """Return the rows of A in v = A·p + w, for deviations p of the position and v of the velocity.

    The rest w is independent of p.
    """
    xx, xy, xz, yy, yz, zz = spread_at(tracks, run, point)
    # Scaled to correlations, so that no axis is too small beside another, and kept from being singular.
    least = 1e-12 * abs(xx + yy + zz) + 1e-200
    x, y, z = 1 / math.sqrt(abs(xx) + least), 1 / math.sqrt(abs(yy) + least), 1 / math.sqrt(abs(zz) + least)
    regular = (1 + 1e-6, xy * x * y, xz * x * z, 1 + 1e-6, yz * y * z, 1 + 1e-6)
    a, b = covariances(tracks, run, point, 3, 0), covariances(tracks, run, point, 4, 0)
    c, scales = covariances(tracks, run, point, 5, 0), (x, y, z)
    return (
        by_axis(solve(regular, by_axis(a, scales))[0], scales),
        by_axis(solve(regular, by_axis(b, scales))[0], scales),
        by_axis(solve(regular, by_axis(c, scales))[0], scales),
    )


@helper
def on_leg(tracks: Tracks, run: int, leg: int, which: int) -> float:
    """Return a quantity's mean over the two ends of the leg that begins at a point."""
    column = tracks.columns[which]
    return 0.5 * (tracks.curves[run, leg, column] + tracks.curves[run, leg + 1, column])


@helper
def vector_on_leg(tracks: Tracks, run: int, leg: int, first: int) -> Vector:
    return (
        on_leg(tracks, run, leg, first),
        on_leg(tracks, run, leg, first + 1),
        on_leg(tracks, run, leg, first + 2),
    )


@helper
def swayed_body(tracks: Tracks, run: int, leg: int, deviation: Vector) -> Box:
    """Return the body on a leg, given the Gaussian deviation of its velocity."""
    sway, size = by_axis(deviation, tracks.swaying), vector_on_leg(tracks, run, leg, SIZE)
    x, y, z = along(vector_on_leg(tracks, run, leg, POINTING), sway, 1.0)
    if dot((x, y, 0.0), (x, y, 0.0)) < (AT_REST * size[0] / tracks.until) ** 2:
        x, y = 0.0, 0.0
    return box((x, y, z), (on_leg(tracks, run, leg, HEADING), on_leg(tracks, run, leg, HEADING + 1)), size)


@helper
def body_at(tracks: Tracks, run: int, leg: int) -> Box:
    return swayed_body(tracks, run, leg, (0.0, 0.0, 0.0))
