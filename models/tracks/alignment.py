"""Which runway a stretch of track is lined up with."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

import numpy as np

from dcpn.units import NAUTICAL_MILE

from ..runways import Runway
from .airport import length, locate
from .flights import Flight

_STRETCH = 3000.0  # m of track that are judged
_SPARSE = 8.0  # s
_ASKEW = math.radians(30)
_HALF_WIDTH, _SPLAY = 150.0, 0.06  # of the funnel around a centreline, which allows for misplaced runway ends
_FIRST_SEEN = 3 * NAUTICAL_MILE  # past the far end, at most


class Aligner:
    """Judges all of an airport's runway ends at once, each as a row."""

    def __init__(self, runways: Sequence[Runway]) -> None:
        self.runways = runways
        self.east, self.north, self.track, self.length = np.array(
            [(runway.east, runway.north, runway.track, length(runway)) for runway in runways]
        ).T[:, :, None]

    def _beyond(self, flight: Flight, index: int, reach: float) -> bool:
        """Most flights have one end far from every threshold, and this is much the quickest test."""
        place = float(flight.east[index]), float(flight.north[index])
        return all(
            math.dist(place, runway.threshold) > 1.2 * reach + length(runway) for runway in self.runways
        )

    def _frame(self, flight: Flight, part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        east, north = flight.east[part] - self.east, flight.north[part] - self.north
        sine, cosine = np.sin(self.track), np.cos(self.track)
        course = flight.course[part].copy()
        # Between sparse positions, the course at the last would take in the turn that follows it.
        if len(course) > 1 and np.ptp(flight.time[part][-2:]) > _SPARSE:
            course[-1] = math.atan2(*(np.diff(axis[part][-2:])[0] for axis in (flight.east, flight.north)))
        askew = (course - self.track + math.pi) % math.tau - math.pi
        return east * sine + north * cosine, east * cosine - north * sine, askew

    def arriving(self, flight: Flight, index: int, farthest: float) -> Runway | None:
        """Return the runway that the track up to a position leads to."""
        if self._beyond(flight, index, farthest):
            return None
        along, right, askew = self._frame(flight, flight.around(index, _STRETCH, 0, least=3))
        short = np.maximum(-along, 0)
        lined_up = _in_funnel(right, right + short * np.tan(askew), short) & (along < self.length + 300)
        runway = self._best(lined_up & (short[:, -1:] <= farthest), right, askew, short)
        # A tight circuit lines up only just before the threshold.
        at_last = (np.abs(along) < 1000) & (np.abs(right) < _HALF_WIDTH)
        return runway or self._best(*(values[:, -1:] for values in (at_last, right, askew, short)))

    def leaving(self, flight: Flight) -> Runway | None:
        """Return the runway from which the start of the track leads away."""
        if self._beyond(flight, 0, _FIRST_SEEN):
            return None
        along, right, askew = self._frame(flight, flight.around(0, 0, _STRETCH, least=2))
        past = np.maximum(along - self.length / 2, 0)
        lined_up = _in_funnel(right, right - past * np.tan(askew), past) & (along > -1500)
        return self._best(lined_up & (along[:, :1] <= self.length + _FIRST_SEEN), right, askew, past)

    def nearest_threshold(self, flight: Flight, part: slice) -> int:
        """Return the position within `part` that is nearest to a threshold which it faces."""
        along, right, askew = self._frame(flight, part)
        return int(np.where(np.abs(askew) < _ASKEW, np.hypot(along, right), np.inf).min(axis=0).argmin())

    def _best(
        self, lined_up: np.ndarray, right: np.ndarray, askew: np.ndarray, out: np.ndarray
    ) -> Runway | None:
        lined_up = lined_up & (np.abs(askew) < _ASKEW)
        off = np.minimum(np.abs(right) / (_HALF_WIDTH + _SPLAY * out), 2)
        misfit = np.where(lined_up, off, 2).sum(axis=1)
        misfit[lined_up.sum(axis=1) < 0.3 * lined_up.shape[1]] = np.inf
        return self.runways[best] if misfit[best := misfit.argmin()] < np.inf else None


def _in_funnel(right: np.ndarray, aimed: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Near the centreline, or up to 20° off it but aimed at the runway, as on an offset approach."""
    width = _HALF_WIDTH + _SPLAY * out
    return (np.abs(right) < width) | ((np.abs(right) < _HALF_WIDTH + 0.36 * out) & (np.abs(aimed) < width))


def gradient(flight: Flight, runway: Runway, part: slice, start: float, end: float) -> float:
    """Return the median rise per metre flown, between two distances, or NaN."""
    along, right = locate(runway, flight.east[part], flight.north[part])
    usable = (along >= start) & (along <= end) & (np.abs(right) < _HALF_WIDTH + 0.36 * np.abs(along))
    altitude = flight.altitude[part]
    if 2 * np.isfinite(altitude).sum() < np.isfinite(flight.reported[part]).sum():
        altitude = flight.reported[part]  # in a unit that is far too small, nearly all of them look wild
    usable &= np.isfinite(altitude)
    flown, altitude = flight.flown[part][usable], altitude[usable]
    if len(flown) < 2 or flown[-1] - flown[0] < 1000:
        return math.nan
    half = len(flown) // 2
    rises = (altitude[half:] - altitude[:-half]) / (flown[half:] - flown[:-half])
    return statistics.median(rises.tolist())
