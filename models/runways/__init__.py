"""Runways: as study files and OurAirports give them, and their geometry in a local frame."""

from .coordinates import parse_latitude, parse_longitude, parse_position
from .ends import Layout, Position, RunwayEnd, lay_out
from .geometry import (
    Crossing,
    Runway,
    arrangement,
    centreline_spacing,
    convergence_angle,
    crossing,
    stagger,
    turn_angle,
)
from .names import runway_name
from .ourairports import FoundRunways, read_runways

__all__ = [
    "Crossing",
    "FoundRunways",
    "Layout",
    "Position",
    "Runway",
    "RunwayEnd",
    "arrangement",
    "centreline_spacing",
    "convergence_angle",
    "crossing",
    "lay_out",
    "parse_latitude",
    "parse_longitude",
    "parse_position",
    "read_runways",
    "runway_name",
    "stagger",
    "turn_angle",
]
