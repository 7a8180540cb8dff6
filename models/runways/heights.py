"""Heights above a runway, which are easily mixed up with the altitudes that charts give."""

from __future__ import annotations

from dcpn.units import FOOT

_HIGH_AIRPORT = 1000 * FOOT  # below this, an ordinary height is above the elevation too


def altitude_warnings(key: str, height: float, elevation: float) -> list[str]:
    """Warn of a height that would make sense as an altitude above sea level."""
    if not _HIGH_AIRPORT <= elevation < height:
        return []
    return [
        f"{key} is taken as {height / FOOT:,.0f} ft above a runway whose elevation is {elevation / FOOT:,.0f} "
        f'ft. If it is a chart\'s altitude, write "{(height - elevation) / FOOT:.0f} ft".'
    ]
