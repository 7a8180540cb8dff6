"""Units, and speeds by approach category."""

from dataclasses import dataclass

from dcpn.units import FOOT as FOOT
from dcpn.units import KNOT as KNOT
from dcpn.units import NAUTICAL_MILE as NAUTICAL_MILE

GRAVITY = 9.80665


@dataclass(frozen=True)
class Speeds:
    """Airspeeds in m/s. The final approach and the missed approach each change speed at 1,000 ft."""

    intermediate: float
    early_final: float
    late_final: float
    initial_climb: float
    final_climb: float


# Speijker, Couwenberg and Kleingeld, NLR TP 97183, Table 2
SPEEDS = {
    category: Speeds(*(speed * KNOT for speed in knots))
    for category, knots in {
        "A": (120, 95, 70, 90, 100),
        "B": (150, 120, 90, 110, 140),
        "C": (190, 150, 120, 140, 200),
        "D": (230, 170, 140, 160, 230),
    }.items()
}
