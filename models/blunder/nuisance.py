"""Breakouts that no blunder caused: ordinary navigation error took an aircraft into the zone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..procedures.ils import ILS_REFERENCE, localizer_sd
from ..procedures.straying import cells, ever_entering, tail
from .inputs import BlunderStudy


class Nuisance(NamedTuple):
    """The probabilities that the low aircraft, the high one or either strays into the zone."""

    low: float
    high: float
    either: float


def nuisance_breakouts(study: BlunderStudy, correlation_length: float | None = None) -> Nuisance:
    """Equations 5 and 6 of Fricke et al., with the study's correlation length unless another is given."""
    navigation = study.navigation
    margin = (study.placement().spacing - study.breakout.zone_width) / 2
    x, width = cells(study.zone_start, min(study.threshold(False), study.threshold(True)), [])
    entering = []
    for high in (False, True):
        range_ = (study.threshold(high) - x) / ILS_REFERENCE
        sd = np.maximum(localizer_sd(range_, navigation.threshold_lateral, navigation.ils_lateral), 0.01)
        inside = tail(study.deviation_family, margin, sd)
        entering.append(ever_entering(inside, width, correlation_length or navigation.correlation_length))
    low, high_side = entering
    return Nuisance(low, high_side, low + high_side - low * high_side)
