"""Agents from which to build an encounter: aircraft, crew, surveillance, controllers, radio and TCAS.

Each `add_` function adds one local net, and returns the places by which other agents reach it. Units are metres,
seconds and radians. An input may be a number, a parameter of the net or an expression of them.
"""

from . import colours
from .aircraft import Aircraft, Command, Start, add_aircraft, squared_distance
from .arrival import Airframe, Airspeeds, Approach, Arrival, InitiationHeights, MissedApproach
from .controller import Instruction, add_controller
from .crew import Answer, Reconfiguration, add_crew, elicited
from .departure import Departure, TakeOff, add_departure
from .dynamics import Deviations, Dynamics, SpeedChange, Wind
from .radio import Channel, add_radio
from .surveillance import Plot, Radar, add_radar, until
from .tcas import Advisory, Response, add_tcas, tcas_commands
from .tower import Call, Tower, add_tower, not_before

__all__ = [
    "Advisory",
    "Aircraft",
    "Airframe",
    "Airspeeds",
    "Answer",
    "Approach",
    "Arrival",
    "Call",
    "Channel",
    "Command",
    "Departure",
    "Deviations",
    "Dynamics",
    "InitiationHeights",
    "Instruction",
    "MissedApproach",
    "Plot",
    "Radar",
    "Reconfiguration",
    "Response",
    "SpeedChange",
    "Start",
    "TakeOff",
    "Tower",
    "Wind",
    "add_aircraft",
    "add_controller",
    "add_crew",
    "add_departure",
    "add_radar",
    "add_radio",
    "add_tcas",
    "add_tower",
    "colours",
    "elicited",
    "not_before",
    "squared_distance",
    "tcas_commands",
    "until",
]
