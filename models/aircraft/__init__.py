"""Aircraft speeds, in SI units. `motion` holds the equations that the nets share."""

from .fleet import FOOT, GRAVITY, KNOT, NAUTICAL_MILE, SPEEDS, Speeds

__all__ = ["FOOT", "GRAVITY", "KNOT", "NAUTICAL_MILE", "SPEEDS", "Speeds"]
