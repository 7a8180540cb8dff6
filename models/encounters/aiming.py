"""Where two flown paths meet, and offsets drawn around the ones that bring both aircraft there together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dcpn.jit import cached

from .meeting import NEAR_MISS_RANGE

AIMS = 2  # meetings that are kept of one pair of paths
PLAN_SCALE, HEIGHT_SCALE = 80.0, 25.0  # m; about the reach of a near miss
FAR = 1e5  # m, where an aircraft has no path
_APART = 15.0  # s between the offsets of two meetings that count as different

# The parts of the offset's distribution about an aim: uniform over two miss distances, and a Cauchy tail.
_WIDTHS = np.array([45.0, 1.15 * NEAR_MISS_RANGE, 2 * NEAR_MISS_RANGE])
_SHARES = np.array([0.55, 0.25, 0.15])
_ANYWHERE = 1 - _SHARES.sum()


class Aims(NamedTuple):
    """By run and meeting, the closest first. Were the offset `offset`, the two would be there together.

    They would be `apart` in plan and `above` each other. `leeway` is the seconds of offset for a metre of miss.
    """

    offset: np.ndarray
    leeway: np.ndarray
    apart: np.ndarray
    above: np.ndarray

    def take(self, rows: np.ndarray) -> Aims:
        return Aims(*(field[rows] for field in self))

    @property
    def closeness(self) -> np.ndarray:
        """The logarithm of a number that is 1 where the paths touch, and falls as a near miss gets out of reach."""
        return -0.5 * ((self.apart / PLAN_SCALE) ** 2 + (self.above / HEIGHT_SCALE) ** 2)


def aims(first: np.ndarray, second: np.ndarray, interval: float, offsets: np.ndarray) -> Aims:
    """Return the meetings of paths that were flown with these `offsets`.

    A path is east, north and up, by run and by time in steps of `interval`. It is NaN where there is no aircraft.
    """
    lead, leeway, apart, above = np.moveaxis(_meetings(first, second, interval), 2, 0)
    return Aims(offsets[:, None] + lead, leeway, apart, above)


@cached
def _meetings(first: np.ndarray, second: np.ndarray, interval: float) -> np.ndarray:
    runs, points, _ = first.shape
    found = np.zeros((runs, AIMS, 4))
    nearest = np.zeros(
        (points, 5)
    )  # for each piece of the first path: a meeting, and how far it is from touching
    for run in range(runs):
        a, b = first[run], second[run]
        nearest[:, 4] = math.inf
        for i in range(points - 1):
            ax, ay = a[i + 1, 0] - a[i, 0], a[i + 1, 1] - a[i, 1]
            if not ax * ax + ay * ay > 0:
                continue
            for j in range(points - 1):
                bx, by = b[j + 1, 0] - b[j, 0], b[j + 1, 1] - b[j, 1]
                if not bx * bx + by * by > 0:
                    continue
                x, y = b[j, 0] - a[i, 0], b[j, 1] - a[i, 1]
                cross = ax * by - ay * bx
                # The closest points of two segments: from where their lines cross, onto each in turn.
                s = min(max((x * by - y * bx) / cross, 0.0), 1.0) if abs(cross) > 1e-6 else 0.5
                t = min(max(((s * ax - x) * bx + (s * ay - y) * by) / (bx * bx + by * by), 0.0), 1.0)
                s = min(max(((x + t * bx) * ax + (y + t * by) * ay) / (ax * ax + ay * ay), 0.0), 1.0)
                squared = (x + t * bx - s * ax) ** 2 + (y + t * by - s * ay) ** 2
                above = b[j, 2] + t * (b[j + 1, 2] - b[j, 2]) - a[i, 2] - s * (a[i + 1, 2] - a[i, 2])
                miss = squared + above**2
                if miss < nearest[i, 4]:
                    leeway = interval * math.hypot(ax - bx, ay - by) / max(abs(cross), 1e-6)
                    nearest[i, 0], nearest[i, 1] = (i + s - j - t) * interval, min(max(leeway, 0.008), 0.3)
                    nearest[i, 2], nearest[i, 3] = math.sqrt(squared), above
                    nearest[i, 4] = miss
        for aim in range(AIMS):
            best = np.argmin(nearest[:, 4])
            if nearest[best, 4] == math.inf:
                found[run, aim, 1], found[run, aim, 2] = 0.3, FAR
                continue
            found[run, aim] = nearest[best, :4]
            for i in range(points):
                if abs(nearest[i, 0] - found[run, aim, 0]) < _APART:
                    nearest[i, 4] = math.inf
    return found


def draw_offsets(
    found: Sequence[Aims], earliest: float, latest: float, uniforms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return an offset for each run from its three `uniforms`, and the density that it was drawn from.

    Most lie near an aim, but any offset can be drawn. So a poor aim costs precision, and biases nothing.
    """
    centres, leeways = (np.hstack([getattr(each, key) for each in found]) for key in ("offset", "leeway"))
    appeal = 1 / (1 - np.hstack([each.closeness for each in found])) ** 2
    appeal /= appeal.sum(axis=1, keepdims=True)
    rows = np.arange(len(centres))
    which, part, uniform = uniforms.T
    aim = (appeal.cumsum(axis=1)[:, :-1] < which[:, None]).sum(axis=1)
    kind = np.searchsorted(_SHARES.cumsum(), part)
    spread = np.where(kind < 2, 2 * uniform - 1, np.tan(math.pi * (uniform - 0.5)))
    aimed = centres[rows, aim] + leeways[rows, aim] * _WIDTHS[np.minimum(kind, 2)] * spread
    offsets = np.where(kind < 3, aimed, earliest + (latest - earliest) * uniform)

    widths = leeways[..., None] * _WIDTHS
    gone = np.abs(offsets[:, None] - centres)[..., None] / widths
    shapes = np.where(np.arange(3) < 2, (gone <= 1 + 1e-9) / 2, 1 / (math.pi * (1 + gone**2)))
    return offsets, _ANYWHERE / (latest - earliest) + ((shapes / widths) @ _SHARES * appeal).sum(axis=1)
