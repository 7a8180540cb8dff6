"""Observed lateral deviations, and the distributions that are fitted to them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcpn.errors import InputError
from dcpn.tables import RowCount
from decomposition import reich
from decomposition.reich.fitting import Misfit

from ..aircraft import NAUTICAL_MILE
from . import headers
from .inputs import ObservedDeviations
from .words import listed

_FARTHEST = 500 * NAUTICAL_MILE
_ABOUT_AS_GOOD = 4.0  # in AIC


@dataclass(frozen=True)
class Observed:
    """Observed lateral deviations, the five fits to them, and the one that is used."""

    deviations: np.ndarray
    fits: list[reich.Fit]
    chosen: reich.Fit
    rows: RowCount
    resolution: float | None

    @property
    def rivals(self) -> list[reich.Fit]:
        # A mixture that has collapsed into the chosen fit is exactly 4 behind, and is no other fit.
        limit = self.chosen.aic + _ABOUT_AS_GOOD - 0.01
        return [fit for fit in self.fits if fit is not self.chosen and fit.aic < limit]

    @cached_property
    def misfit(self) -> Misfit | None:
        return reich.find_misfit(self.chosen, self.deviations)

    @cached_property
    def with_unknown_as_largest(self) -> reich.Deviation:
        """The fit if each unknown deviation were as large as the largest that is known."""
        unknown = np.full(self.rows.read - self.rows.used, np.abs(self.deviations).max())
        return reich.fit_deviations([*self.deviations, *unknown], [self.chosen.family], self.resolution)[
            0
        ].distribution

    @property
    def rounding(self) -> str:
        steps = [f"{step / NAUTICAL_MILE:.3g} NM" for step, _ in self.chosen.steps if step]
        return f", each taken as the interval that rounds to it in steps of {listed(steps)}" if steps else ""


def fit_observed(source: ObservedDeviations) -> Observed:
    table = headers.read(source, headers.OBSERVED)
    values = table.quantities("deviation", "m", assumed=source.unit)
    table.refuse(values.abs() > _FARTHEST, "deviation", "is over 500 NM. Check the number and its unit.")
    deviations = values.drop_nulls().to_numpy()
    rows = table.count(deviations.size, {"Deviation unknown": table.frame["line"].filter(values.is_null())})
    try:
        fits = reich.fit_deviations(deviations, resolution=source.resolution)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    chosen = next(fit for fit in fits if source.family in (None, fit.family))
    return Observed(deviations, fits, chosen, rows, source.resolution)
