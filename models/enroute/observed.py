"""Observed lateral deviations, and the distributions that are fitted to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from dcpn.errors import InputError
from dcpn.formatting import listed
from dcpn.tables import RowCount, UserTable, memory, read_table
from dcpn.units import NAUTICAL_MILE
from decomposition import reich
from decomposition.reich.fitting import Misfit

from ..traffic_samples import headers
from .inputs import ObservedDeviations

_FARTHEST = 500 * NAUTICAL_MILE
_SIDE = r"(?i)^(?:left|right|l|r)\s*(\d)|(\d|nm|km|\sm|ft)\s*(?:left|right|l|r)$"
_DEVIATION_BYTES = 60
_ABOUT_AS_GOOD = 3.99  # in AIC. A mixture that has collapsed into another fit is exactly 4 behind it
_BY_ROUNDING = 3.0  # what a family can gain in AIC when rounding hides the core, by the benchmark


@dataclass(frozen=True)
class Observed:
    """Observed lateral deviations, the five fits to them, and the one that is used."""

    deviations: np.ndarray
    fits: list[reich.Fit]
    chosen: reich.Fit
    rows: RowCount
    resolution: float | None
    unknown: int

    @property
    def rivals(self) -> list[reich.Fit]:
        limit = max(self.fits[0].aic + _ABOUT_AS_GOOD, self.chosen.aic)
        return [fit for fit in self.fits if fit is not self.chosen and fit.aic < limit]

    @cached_property
    def misfit(self) -> Misfit | None:
        return reich.find_misfit(self.chosen, self.deviations)

    @cached_property
    def with_unknown_as_largest(self) -> reich.Deviation:
        """The fit if each unknown deviation were as large as the largest that is known."""
        unknown = np.full(self.unknown, np.abs(self.deviations).max())
        return reich.fit_deviations([*self.deviations, *unknown], [self.chosen.family], self.resolution)[
            0
        ].distribution

    @property
    def rounding(self) -> str:
        steps = [f"{step / NAUTICAL_MILE:.3g} NM" for step, _ in self.chosen.steps if step]
        return f", each taken as the interval that rounds to it in steps of {listed(steps)}" if steps else ""


def _tally(table: UserTable) -> pl.Series:
    """How many deviations each row stands for. Only a table that lists each size once is a histogram."""
    sizes = table.text("deviation").drop_nulls()
    if "count" not in table or not ("count" in table.options.columns or sizes.is_unique().all()):
        return pl.repeat(1, len(table), eager=True)
    counts = table.numbers("count", required=True)
    table.refuse((counts < 0) | (counts % 1 != 0), "count", "is not a number of deviations. Give whole ones.")
    memory.require(
        _DEVIATION_BYTES * float(counts.sum()), f"The deviations in {table.source}", "Check its counts."
    )
    table.notes.append(
        f"{table.source}: each row stands for as many deviations as {table.headers['count']!r} says."
    )
    return counts.cast(pl.Int64)


def fit_observed(source: ObservedDeviations) -> Observed:
    table = read_table(source, headers.OBSERVED, headers.TALLY, glossary=headers.GLOSSARY)
    # The fits are alike on both sides of the track.
    table = replace(table, frame=table.frame.with_columns(pl.col("deviation").str.replace(_SIDE, "${1}${2}")))
    values = table.quantities("deviation", "m", assumed=source.unit)
    table.refuse(values.abs() > _FARTHEST, "deviation", "is over 500 NM. Check the number and its unit.")
    tally = _tally(table)
    deviations = np.repeat(values.drop_nulls().to_numpy(), tally.filter(values.is_not_null()))
    rows = table.count(values.count(), {"Deviation unknown": table.frame["line"].filter(values.is_null())})
    try:
        fits = reich.fit_deviations(deviations, resolution=source.resolution)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    named = [fit for fit in fits if fit.family == source.family]
    chosen = named[0] if named else _choose(fits, 2 * np.abs(deviations).max())
    return Observed(deviations, fits, chosen, rows, source.resolution, int(tally.sum()) - deviations.size)


def _choose(fits: list[reich.Fit], far: float) -> reich.Fit:
    """Return the best fit, unless rounding alone may have put it ahead of one with far more beyond `far`."""
    best = fits[0]
    if len(best.parameters) == 1:
        return best
    hidden = min(1.0, best.steps[-1][0] / min(best.parameters[:2])) ** 2  # of the core's shape
    level = [fit for fit in fits if fit.aic <= best.aic + _BY_ROUNDING * hidden]
    widest = max(level, key=lambda fit: float(fit.distribution.beyond(far)))
    return widest if widest.distribution.beyond(far) > 2 * best.distribution.beyond(far) else best
