"""The random numbers of a net's runs, in the coordinates that the search for failure modes uses.

There are three kinds of column. A draw is its standard normal number. An option is its Exp(1) clock E, which
runs out when the option is taken. A delay is a power of its clock that is nearly normal, so that clocks
which must run out together lie on a straight line, however small their rates are.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dcpn.execution.steering import SteeredSample, SteeredSampler

__all__ = ["Drawn", "Space", "SteeredSample", "SteeredSampler"]

POWER = 0.28
SPREAD = 0.28  # the standard deviation of E**POWER
CENTRE = 0.9025 / SPREAD  # its mean, in those
IMPOSSIBLE = -1000.0  # the log density of a delay's coordinate below that of E = 0


class Drawn(NamedTuple):
    """Runs by row: their coordinates, the hazard that each clock took, and whether it ran out.

    The last two say the same by site, of the occurrences that have no column.
    """

    points: np.ndarray
    spent: np.ndarray
    fired: np.ndarray
    used: np.ndarray
    spent_beyond: np.ndarray
    fired_beyond: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Drawn]) -> Drawn:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray | slice) -> Drawn:
        return Drawn(*(field[rows] for field in self))


def delay_coordinate(clock: np.ndarray) -> np.ndarray:
    return clock**POWER / SPREAD - CENTRE


def delay_clock(coordinate: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(SPREAD * (coordinate + CENTRE)) ** (1 / POWER), 1e-300)


@dataclass(frozen=True, eq=False)
class Space:
    """The columns by name, which of them are delays and options, and the site that each is an occurrence of."""

    names: tuple[str, ...]
    delays: np.ndarray
    options: np.ndarray
    sites: np.ndarray
    site_names: tuple[str, ...]

    @classmethod
    def of(cls, sampler: SteeredSampler) -> Space:
        delays, sites = sampler.delays, tuple(sampler.site_names)
        return cls(tuple(sampler.draws), delays, sampler.clocks & ~delays, sampler.sites, sites)

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def clocks(self) -> np.ndarray:
        return self.delays | self.options

    def ordinary(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return the points of runs that follow the net's own law."""
        points = rng.standard_normal((count, self.size))
        points[:, self.options] = rng.standard_exponential((count, self.options.sum()))
        points[:, self.delays] = delay_coordinate(rng.standard_exponential((count, self.delays.sum())))
        return points

    def normals(self, points: np.ndarray) -> np.ndarray:
        """Return the standard normal numbers that a sampler takes."""
        from scipy.special import ndtri_exp

        normals = points.copy()
        normals[:, self.options] = -ndtri_exp(-np.maximum(points[:, self.options], 1e-300))
        normals[:, self.delays] = -ndtri_exp(-delay_clock(points[:, self.delays]))
        return normals

    def clock_values(self, points: np.ndarray) -> np.ndarray:
        """Return the hazard after which each clock runs out."""
        values = points.copy()
        values[:, self.delays] = delay_clock(points[:, self.delays])
        return values[:, self.clocks]

    def log_density(self, points: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the net's own log density in some columns of draws and delays, each times √(2π)."""
        values = points[:, columns]
        density = -0.5 * values**2
        if (delays := self.delays[columns]).any():
            clock = delay_clock(values[:, delays])
            density[:, delays] = (
                (1 - POWER) * np.log(clock)
                - clock
                + math.log(SPREAD / POWER * math.sqrt(2 * math.pi))
                + IMPOSSIBLE * (values[:, delays] < -CENTRE)
            )
        return density

    def drawn(self, points: np.ndarray, sample: SteeredSample, names: Sequence[str] | None = None) -> Drawn:
        """Return what a sample says of these points. `names` are its columns, if they are others."""
        fields = [sample.spent, sample.fired, sample.used]
        if names is not None and tuple(names) != self.names:
            place = {name: column for column, name in enumerate(names)}
            columns = [place.get(name, -1) for name in self.names]
            fields = [np.pad(field, ((0, 0), (0, 1)))[:, columns] for field in fields]
        spent, fired, used = fields
        return Drawn(points, spent, fired, used, sample.spent_beyond, sample.fired_beyond)

    def refreshed(self, drawn: Drawn, rng: np.random.Generator) -> np.ndarray:
        """Return points of the same runs, with all that a run did not look at drawn by the net's own law."""
        points = np.where(drawn.used, drawn.points, rng.standard_normal(drawn.points.shape))
        for kind, coordinate in ((self.options, np.asarray), (self.delays, delay_coordinate)):
            spent = drawn.spent[:, kind]
            later = coordinate(spent + rng.standard_exponential(spent.shape))
            points[:, kind] = np.where(drawn.fired[:, kind], drawn.points[:, kind], later)
        return points


def log_sum_exp(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Return log Σ exp(values); SciPy's takes ten times as long on arrays this small."""
    top = np.max(values, axis=axis, keepdims=True, initial=-1e300)
    return np.log(np.sum(shares_of(values - top), axis=axis) + 1e-300) + np.squeeze(top, axis=axis)


def shares_of(logs: np.ndarray) -> np.ndarray:
    """Return exp(logs), kept clear of underflow, which is slow."""
    return np.exp(np.maximum(logs, -300.0))


def effective_size(weights: np.ndarray) -> float:
    """Return (Σw)²/Σw²: the number of equal weights that these are worth."""
    top = np.max(weights, initial=0.0)
    return float((weights.sum() / top) ** 2 / np.square(weights / top).sum()) if top else 0.0
