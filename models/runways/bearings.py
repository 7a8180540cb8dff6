"""Tracks and bearings, which charts give as magnetic ones and studies need as true ones."""

from __future__ import annotations

import math
import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from dcpn.errors import InputError
from dcpn.studies import Angle, convert

_DEGREES = r"([-+−]?\d+(?:\.\d*)?)\s*(?:°|º|˚|deg(?:rees?)?)?"
_REFERENCE = r"(m|mag\.?|magn\.?|magnetic|t|true|geo)"
_AFTER = re.compile(rf"{_DEGREES}[\s_,]*[(\[]?{_REFERENCE}[)\]]?", re.IGNORECASE)
_BEFORE = re.compile(rf"{_REFERENCE}\s*{_DEGREES}", re.IGNORECASE)
_SIDED = re.compile(
    r"(\d+(?:\.\d*)?)\s*(?:°|º|˚|deg(?:rees?)?)?\s*(?:(\d+)\s*['′’])?\s*(e|east|w|west)", re.IGNORECASE
)


def _referenced(value: object) -> tuple[float, bool] | None:
    """Return the degrees and whether they are magnetic, if the text says which north it means."""
    text = value.strip() if isinstance(value, str) else ""
    if match := _AFTER.fullmatch(text):
        number, reference = match.groups()
    elif match := _BEFORE.fullmatch(text):
        reference, number = match.groups()
    else:
        return None
    return float(number.replace("−", "-")), reference[0] in "mM"


def _true(value: object) -> object:
    if (found := _referenced(value)) is None:
        return value
    if found[1]:
        raise InputError(
            f"{value!r} is magnetic, and a true direction is needed. Give the true one, which is this plus "
            "the variation, with east positive. For a track, you can instead give its runway a `variation`, "
            'such as "2°E".'
        )
    return f"{found[0]} deg"


def _east_positive(value: object) -> object:
    """Read "8°W" as a chart has it.

    >>> _east_positive("8°30'W"), _east_positive("2 E"), _east_positive("-3 deg")
    ('-8.5 deg', '2.0 deg', '-3 deg')
    """
    if not isinstance(value, str) or not (match := _SIDED.fullmatch(value.strip())):
        return value
    degrees = float(match[1]) + int(match[2] or 0) / 60
    return f"{-degrees if match[3][0] in 'wW' else degrees} deg"


def _within_a_turn(angle: float) -> float:
    if abs(angle) > math.tau * (1 + 1e-9):
        raise InputError(
            f"{math.degrees(angle):,.0f}° is more than a whole turn. Check the number and its unit."
        )
    return angle


TrueBearing = Annotated[Angle, BeforeValidator(_true), AfterValidator(_within_a_turn)]
Variation = Annotated[Angle, BeforeValidator(_east_positive), AfterValidator(_within_a_turn)]


def with_true_track(table: object, variation: object) -> object:
    """Return a table of a study file with its magnetic `track` turned into the true one."""
    if variation is None or not isinstance(table, dict) or not isinstance(track := table.get("track"), str):
        return table
    if (found := _referenced(track)) is None:
        raise InputError(
            f"There is a `variation`, so say which north the track {track!r} means. Write it like "
            '"183°M" if it is magnetic, or like "183°T" if it is true.'
        )
    try:
        east = _east_positive(variation)
        degrees = math.degrees(east) if isinstance(east, float) else convert(str(east), "deg")
    except InputError as error:
        raise InputError(f'`variation`: {error} Write it like "2°E" or "8°W".') from None
    return table | {"track": f"{(found[0] + degrees * found[1]) % 360} deg"}
