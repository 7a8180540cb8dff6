"""Agents from which to build an encounter: aircraft, crew, surveillance, controller and radio.

Each `add_` function adds one local net, and returns the places by which other agents reach it. Units are metres,
seconds and radians. An input may be a number, a parameter of the net or an expression of them.
"""

from . import colours
from .aircraft import Aircraft, Command, Start, add_aircraft, squared_distance
from .arrival import Airframe, Airspeeds, Approach, Arrival, InitiationHeights, MissedApproach
from .controller import Instruction, add_controller
from .crew import Answer, Reconfiguration, add_crew, elicited
from .dynamics import Deviations, Dynamics, SpeedChange, Wind
from .radio import Channel, add_radio
from .surveillance import Plot, Radar, add_radar, until

__all__ = [
    "Aircraft",
    "Airframe",
    "Airspeeds",
    "Answer",
    "Approach",
    "Arrival",
    "Channel",
    "Command",
    "Deviations",
    "Dynamics",
    "InitiationHeights",
    "Instruction",
    "MissedApproach",
    "Plot",
    "Radar",
    "Reconfiguration",
    "SpeedChange",
    "Start",
    "Wind",
    "add_aircraft",
    "add_controller",
    "add_crew",
    "add_radar",
    "add_radio",
    "colours",
    "elicited",
    "squared_distance",
    "until",
]
