"""Flight levels as people write them."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from dcpn.errors import InputError
from dcpn.tables import UserTable

from ..aircraft import FOOT

_LEVEL = re.compile(r"(?:FL|F|NV)?(\d{1,3})(?:[.,]0{1,2})?")
_EXPONENT = re.compile(r"\d[.,]\d+E\+?0*[1-4]")
_FEET = re.compile(r"(\d{1,2}[.,'’]?\d{3})(?:[.,]0{1,2})?(?:FT)?")


def parse_level(text: str) -> float:
    """Return the level in feet.

    >>> {parse_level(text) for text in ["FL350", "F 350", "350", "350.0", "35000", "35,000 ft", "3.5E+02"]}
    {35000.0}
    """
    tidy = "".join(text.upper().split())
    if _EXPONENT.fullmatch(tidy):
        tidy = f"{float(tidy.replace(',', '.')):.0f}"
    if level := _LEVEL.fullmatch(tidy):
        feet = 100.0 * int(level[1])
    elif altitude := _FEET.fullmatch(tidy):
        feet = float(re.sub(r"\D", "", altitude[1]))
    else:
        raise InputError(f"{text!r} is not a flight level. Write FL350, F350, 350 or 35000.")
    if feet > 70_000:
        raise InputError(f"{text!r} is above FL700. Correct it, or write N/K.")
    return feet


def read_levels(table: UserTable, column: str) -> np.ndarray:
    """A column of levels in metres, with NaN where the level is unknown or the column is absent."""
    if column not in table:
        return np.full(len(table), np.nan)
    return table.convert(column, parse_level, pl.Float64).to_numpy() * FOOT
