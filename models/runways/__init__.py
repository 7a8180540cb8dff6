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

__all__ = [
    "Crossing",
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
    "runway_name",
    "stagger",
    "turn_angle",
]
