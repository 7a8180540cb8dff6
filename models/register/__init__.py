"""A study's register of assumptions (Everdij and Blom): its entries in the file, and what widens the band."""

from .band import draw_widening, widening
from .entries import Classed, Effect, Name, Uncertain, check_keys
from .scaling import matches, scaled

__all__ = [
    "Classed",
    "Effect",
    "Name",
    "Uncertain",
    "check_keys",
    "draw_widening",
    "matches",
    "scaled",
    "widening",
]
