"""The distribution from which a search takes a net's random numbers.

It is a mixture. Each component is a Gaussian over a few draws and delays, and gives a few options a
probability of their own, so their order cannot matter. Some runs are nudged as well: a draw is pushed far out,
or a clock is made to run out. Those look for ways to fail that no component knows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dcpn.estimation.space import Drawn, Space, delay_clock, delay_coordinate, log_sum_exp

PLAIN = 0.06  # the share of unchanged runs, which keeps every weight below 1/PLAIN
STRETCH, STRETCH_SD = 3.0, 1.7  # a nudged draw is centred so far to either side
SEVERAL = np.array([2.0, 5.0])  # nudges in a run that gets several, on average
SINGLE = 0.6  # the share of nudged ordinary runs that get just one
BLOCK = 2**17  # numbers in an array, while weights are computed


class Component(NamedTuple):
    """A Gaussian over `columns`. The clock of each of `options` is below its window with its chance.

    A share of its runs is `nudged`, in a column that is chosen by its `appeal`.
    """

    share: float
    columns: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    options: np.ndarray
    windows: np.ndarray
    chances: np.ndarray
    appeal: np.ndarray
    nudged: float = 0.0


class Components(NamedTuple):
    """Components side by side, padded with column −1. `roots` are the covariances' Cholesky factors."""

    shares: np.ndarray
    columns: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    options: np.ndarray
    windows: np.ndarray
    chances: np.ndarray
    appeal: np.ndarray
    nudged: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[Component], size: int) -> Components:
        def padded(field: str, filler: float) -> np.ndarray:
            rows = [getattr(part, field) for part in parts]
            table = np.full((len(rows), max(map(len, rows), default=0)), filler)
            for line, row in zip(table, rows, strict=True):
                line[: len(row)] = row
            return table

        columns = padded("columns", -1)
        covariances = np.tile(np.eye(columns.shape[1]), (len(parts), 1, 1))
        appeal = np.zeros((len(parts), size))
        for k, part in enumerate(parts):
            covariances[k, : len(part.columns), : len(part.columns)] = part.covariance
            appeal[k] = part.appeal
            appeal[k, part.columns] = appeal[k, part.options] = 0.0
        shares = np.array([part.share for part in parts])
        return cls(
            shares / shares.sum(),
            columns,
            padded("mean", 0.0),
            np.linalg.cholesky(covariances),
            padded("options", -1),
            padded("windows", 1.0),
            padded("chances", -math.expm1(-1.0)),
            appeal / np.maximum(appeal.sum(axis=1, keepdims=True), 1e-300),
            np.array([part.nudged for part in parts]) * appeal.any(axis=1),
        )


class Nudges(NamedTuple):
    """A nudged clock is exponential, with one of the means in its row of `scales`.

    `ordinary` is the share of all runs that are ordinary but for nudges, which fall on columns by `appeal`.
    """

    scales: np.ndarray
    appeal: np.ndarray
    ordinary: float


def below(window: np.ndarray, clock: np.ndarray, spent: np.ndarray, fired: np.ndarray) -> np.ndarray:
    """Return the probability that an option's clock is below a window, given what a run saw of it."""
    return np.where(fired, clock < window, -np.expm1(np.minimum(spent - window, 0.0)))


@dataclass(frozen=True, eq=False)
class Proposal:
    space: Space
    nudges: Nudges
    components: Components

    @classmethod
    def unchanged(cls, space: Space) -> Proposal:
        """Return the net's own law."""
        return cls(
            space, Nudges(np.ones((space.size, 3)), np.zeros(space.size), 0.0), Components.of([], space.size)
        )

    @property
    def _nudged(self) -> float:
        return self.nudges.ordinary if self.nudges.appeal.any() else 0.0

    @property
    def plain(self) -> float:
        """The share of runs that follow the net's own law."""
        return PLAIN if len(self.components.shares) else 1 - self._nudged

    @property
    def leaning(self) -> np.ndarray:
        """The columns that some component moves by more than a standard deviation."""
        return np.unique(self.components.columns[np.abs(self.components.means) > 1])

    @cached_property
    def _shares(self) -> np.ndarray:
        """Of plain runs, those with one nudge, with several, and of each component without and with one."""
        fitted = self.components.shares * (1 - self.plain - self._nudged)
        nudged = fitted * self.components.nudged
        several = np.full(len(SEVERAL), self._nudged * (1 - SINGLE) / len(SEVERAL))
        return np.concatenate([[self.plain, self._nudged * SINGLE], several, fitted - nudged, nudged])

    @cached_property
    def _live(self) -> np.ndarray:
        """The columns that can be nudged."""
        return np.flatnonzero(
            self._nudged * self.nudges.appeal + self.components.nudged @ self.components.appeal
        )

    @cached_property
    def _appeal(self) -> np.ndarray:
        """The chance of each live column to get the one nudge: of an ordinary run, then of each component."""
        ordinary = self.nudges.appeal / max(self.nudges.appeal.sum(), 1e-300)
        return np.vstack([ordinary, self.components.appeal])[:, self._live]

    @cached_property
    def _several(self) -> np.ndarray:
        return np.minimum(SEVERAL[:, None] * self._appeal[0], 0.7)

    @cached_property
    def _whitening(self) -> tuple[np.ndarray, np.ndarray]:
        roots = self.components.roots
        return np.linalg.inv(roots), np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return the points of `count` independent runs."""
        parts, first = self.components, 2 + len(SEVERAL)
        points = np.pad(self.space.ordinary(rng, count), ((0, 0), (0, 1)))
        kinds = np.searchsorted(np.cumsum(self._shares), rng.random(count) * (1 - 1e-12), side="right")
        rows = np.flatnonzero(kinds >= first)
        which = (kinds[rows] - first) % max(len(parts.shares), 1)
        normals = rng.standard_normal((len(rows), parts.means.shape[1]))
        steps = np.einsum("nij,nj->ni", parts.roots[which], normals)
        points[rows[:, None], parts.columns[which]] = parts.means[which] + steps
        windows = parts.windows[which]
        inside, uniform = rng.random(windows.shape) < parts.chances[which], rng.random(windows.shape)
        points[rows[:, None], parts.options[which]] = np.where(
            inside, -np.log1p(uniform * np.expm1(-windows)), windows - np.log1p(-uniform)
        )
        if len(self._live):
            self._nudge(points, kinds, rng)
        return points[:, :-1]

    def _nudge(self, points: np.ndarray, kinds: np.ndarray, rng: np.random.Generator) -> None:
        first = 2 + len(SEVERAL) + len(self.components.shares)
        single = np.flatnonzero((kinds == 1) | (kinds >= first))
        running = np.cumsum(self._appeal, axis=1)[np.maximum(kinds[single] - first + 1, 0)]
        chosen = (running <= rng.random((len(single), 1)) * running[:, -1:]).sum(axis=1)
        several = np.flatnonzero((kinds >= 2) & (kinds < 2 + len(SEVERAL)))
        chances = self._several[kinds[several] - 2]
        among, more = np.nonzero(rng.random(chances.shape) < chances)
        rows, columns = np.r_[single, several[among]], self._live[np.r_[chosen, more]]
        scales = self.nudges.scales[columns, rng.integers(self.nudges.scales.shape[1], size=len(rows))]
        clocks = scales * rng.standard_exponential(len(rows))
        draws = (
            STRETCH_SD * rng.standard_normal(len(rows))
            + np.where(rng.random(len(rows)) < 0.5, -1, 1) * STRETCH
        )
        points[rows, columns] = np.where(
            self.space.options[columns],
            clocks,
            np.where(self.space.delays[columns], delay_coordinate(clocks), draws),
        )

    def _nudge_ratios(self, drawn: Drawn) -> np.ndarray:
        """Return the density of a nudged column over its own, by run and live column."""
        ratios = np.empty((len(drawn.points), len(self._live)))
        clocks = self.space.clocks[self._live]
        far = np.minimum(np.abs(drawn.points[:, self._live[~clocks]]), 30.0)
        nearer = np.exp(0.5 * (far**2 - ((far - STRETCH) / STRETCH_SD) ** 2))
        ratios[:, ~clocks] = nearer * (1 + np.exp(-2 * STRETCH / STRETCH_SD**2 * far)) / (2 * STRETCH_SD)
        columns = self._live[clocks]
        delays, values = self.space.delays[columns], drawn.points[:, columns]
        values[:, delays] = delay_clock(values[:, delays])
        # Of an option that was passed by, only the hazard counts: the rest of its clock changes nothing.
        exact = delays | drawn.fired[:, columns]
        values = np.where(exact, values, drawn.spent[:, columns])
        scales = self.nudges.scales[columns].T[:, None]
        terms = np.exp(np.clip(values * (1 - 1 / scales), -300.0, 300.0)) * np.where(exact, 1 / scales, 1.0)
        ratios[:, clocks] = terms.mean(axis=0)
        return ratios

    def component_ratios(self, drawn: Drawn) -> np.ndarray:
        """Return the log of each component's density over the net's own, by component and run."""
        parts, (inverse, log_roots) = self.components, self._whitening
        columns, where = np.unique(parts.columns, return_inverse=True)
        where = where.reshape(parts.columns.shape)
        real = columns >= 0
        points, density = np.zeros((2, len(columns), len(drawn.points)))
        points[real] = drawn.points[:, columns[real]].T
        density[real] = self.space.log_density(drawn.points, columns[real]).T
        whitened = inverse @ (points[where] - parts.means[:, :, None])
        ratios = -(0.5 * whitened**2 + density[where]).sum(axis=1) - log_roots[:, None]
        if parts.options.size:
            windows, chances = parts.windows[:, :, None], parts.chances[:, :, None]
            inside = below(windows, *(field.T[parts.options] for field in drawn[:3]))
            each = inside * (chances / -np.expm1(-windows)) + (1 - inside) * ((1 - chances) * np.exp(windows))
            ratios += np.log(np.where(parts.options[:, :, None] >= 0, each, 1.0)).sum(axis=1)
        return ratios

    def log_weights(self, drawn: Drawn) -> np.ndarray:
        """Return the log of the net's own density over this proposal's. It is at most −log `plain`."""
        parts = self.components
        most = max(BLOCK // max(parts.columns.size, parts.options.size, 3 * len(self._live), 1), 64)
        blocks = (drawn.take(slice(k, k + most)) for k in range(0, len(drawn.points), most))
        return np.concatenate([np.empty(0), *map(self._log_weights, blocks)])

    def _log_weights(self, drawn: Drawn) -> np.ndarray:
        plain, single, *_ = self._shares
        several, fitted = np.split(self._shares[2:], [len(SEVERAL)])
        nudged = self._nudge_ratios(drawn).T
        once = self._appeal @ nudged
        terms = [np.log(plain + single * once[:1])]
        if single:
            chances = self._several[:, :, None]
            terms.append(np.log(several)[:, None] + np.log(1 - chances + chances * nudged).sum(axis=1))
        if len(fitted):
            alone, moved = fitted.reshape(2, -1, 1)
            terms.append(self.component_ratios(drawn) + np.log(alone + moved * once[1:]))
        return -log_sum_exp(np.vstack(terms), axis=0)

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the proposal as a pool's summary."""
        nudges = {f"nudges {name}": np.asarray(value) for name, value in self.nudges._asdict().items()}
        return nudges | self.components._asdict()

    @classmethod
    def of_arrays(cls, space: Space, arrays: dict[str, np.ndarray]) -> Proposal:
        scales, appeal, ordinary = (arrays[f"nudges {name}"] for name in Nudges._fields)
        nudges = Nudges(scales, appeal, float(ordinary))
        return cls(space, nudges, Components(*(arrays[name] for name in Components._fields)))
