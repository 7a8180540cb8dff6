"""Observed lateral deviations, and the distributions that are fitted to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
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
        limit = max(self.fits[0].aic + _ABOUT_AS_GOOD - 0.01, self.chosen.aic)
        return [fit for fit in self.fits if fit is not self.chosen and fit.aic < limit]

    @property
    def is_coarse(self) -> bool:
        """Whether rounding hides the shape of the core, so that chance can favour a family with a thin tail."""
        best = self.fits[0]
        return best.steps[-1][0] > min(best.parameters[:2])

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
    observed = Observed(deviations, fits, chosen, rows, source.resolution)
    if source.family is None and observed.is_coarse:
        beyond = 2 * np.abs(deviations).max()
        widest = max([chosen, *observed.rivals], key=lambda fit: float(fit.distribution.beyond(beyond)))
        # Two fits with much the same tail are no reason to leave the better one.
        if widest.distribution.beyond(beyond) > 2 * chosen.distribution.beyond(beyond):
            return replace(observed, chosen=widest)
    return observed
