"""Procedures: what an aircraft is to do, and where. `models.agents` flies them."""

from .legs import Climb, Descend, Leg, LevelOff, Manoeuvre, Turn, Value

__all__ = ["Climb", "Descend", "Leg", "LevelOff", "Manoeuvre", "Turn", "Value"]
