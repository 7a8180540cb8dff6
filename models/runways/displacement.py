"""Coordinates that are those of a displaced threshold already, and would be displaced twice."""

from __future__ import annotations

from dcpn.units import FOOT

_SURVEY_ERROR = 20.0  # m; coordinates are often given to 1e-4°, which is 11 m at each end
_CLOSE = 0.15  # of a displacement, as published lengths and displacements are of different years


def looks_displaced(shortfall: float, own: float, far: float = 0.0) -> bool:
    """Whether an end's coordinates may be those of its displaced threshold.

    They are `shortfall` metres short of the runway's length. `own` and `far` are the two ends' displacements.

    >>> [looks_displaced(300, *ends) for ends in [(305, 0), (100, 200), (100, 300), (0, 300), (600, 0)]]
    [True, True, False, False, False]
    """
    if own <= 0 or shortfall <= _SURVEY_ERROR or not (shortfall > own or accounts_for(shortfall, own)):
        return False
    with_own = accounts_for(shortfall, own) or accounts_for(shortfall, own + far)
    return with_own or not accounts_for(shortfall, far)


def accounts_for(shortfall: float, displacement: float) -> bool:
    return displacement > 0 and abs(shortfall - displacement) <= max(_SURVEY_ERROR, _CLOSE * displacement)


def explanation(shortfall: float, own: float) -> str:
    return (
        f"its coordinates are {shortfall / FOOT:,.0f} ft short of its stated length, and its threshold is "
        f"displaced by {own / FOOT:,.0f} ft. So they may be those of the displaced threshold already, which "
        "would then be displaced twice. Check the AIP, and set the runway's `already_displaced` to true or false."
    )
