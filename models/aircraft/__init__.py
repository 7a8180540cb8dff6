"""Aircraft sizes and speeds, in SI units. `motion` holds the equations that the nets share."""

from .fleet import FOOT, GRAVITY, KNOT, NAUTICAL_MILE, SPEEDS, TYPES, AircraftType, Speeds

__all__ = ["FOOT", "GRAVITY", "KNOT", "NAUTICAL_MILE", "SPEEDS", "TYPES", "AircraftType", "Speeds"]
