"""Sizes of aircraft types, and speeds by approach category."""

from dataclasses import dataclass

FOOT = 0.3048
NAUTICAL_MILE = 1852.0
KNOT = NAUTICAL_MILE / 3600
GRAVITY = 9.80665


@dataclass(frozen=True)
class Speeds:
    """Airspeeds in m/s. The final approach and the missed approach each change speed at 1,000 ft."""

    intermediate: float
    early_final: float
    late_final: float
    initial_climb: float
    final_climb: float


@dataclass(frozen=True)
class AircraftType:
    """The box around an aircraft, in metres, and its approach category."""

    name: str
    category: str
    length: float
    wingspan: float
    height: float
    source: str


SPEEDS_SOURCE = "Speijker, Couwenberg and Kleingeld, NLR TP 97183, Table 2"
SPEEDS = {
    category: Speeds(*(speed * KNOT for speed in knots))
    for category, knots in {
        "A": (120, 95, 70, 90, 100),
        "B": (150, 120, 90, 110, 140),
        "C": (190, 150, 120, 140, 200),
        "D": (230, 170, 140, 160, 230),
    }.items()
}

_ENAIRE = "ENAIRE, EUR/SAM corridor risk assessment for 2016, Table 2"
TYPES = {
    "B744": AircraftType("Boeing 747-400", "D", 70.7, 64.4, 19.4, _ENAIRE),
    # The source prints this type's length and wingspan in each other's columns.
    "B763": AircraftType("Boeing 767-300", "D", 54.9, 47.6, 15.9, _ENAIRE),
    "B738": AircraftType("Boeing 737-800", "C", 39.47, 34.31, 12.5, _ENAIRE),
    "A320": AircraftType("Airbus A320", "C", 37.57, 34.1, 11.76, _ENAIRE),
    "F50": AircraftType("Fokker 50", "B", 25.3, 29.0, 8.3, "assumed"),
    "SW4": AircraftType("Swearingen Metro II", "B", 18.1, 14.1, 5.1, "assumed"),
    "C172": AircraftType("Cessna 172", "A", 8.3, 11.0, 2.7, "assumed"),
}
