"""Runway designators."""

from __future__ import annotations

import math
import re

_SIDES = {"LEFT": "L", "RIGHT": "R", "CENTRE": "C", "CENTER": "C"}


def runway_name(text: str) -> str:
    """Return a designator in its one spelling, so that names can be compared.

    >>> [runway_name(name) for name in ("1L", "rwy 01 left", "22.0", "H1")]
    ['01L', '01L', '22', 'H1']
    """
    tidy = " ".join(text.upper().split())
    match = re.fullmatch(r"(?:RUNWAY|RWY|RW)?[ .-]*0?(\d{1,2})(?:[.,]0+)?[ -]?([A-Z]*)", tidy)
    return f"{int(match[1]):02d}{_SIDES.get(match[2], match[2])}" if match else tidy


def designated_heading(name: str) -> float | None:
    """Return the magnetic heading in radians that a designator stands for, or None if it has none."""
    match = re.fullmatch(r"(\d\d)[A-Z]?", runway_name(name))
    return math.radians(10 * int(match[1])) if match and 1 <= int(match[1]) <= 36 else None
