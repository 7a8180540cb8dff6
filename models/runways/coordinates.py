"""Latitudes and longitudes as people type them."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import TYPE_CHECKING

from dcpn.errors import InputError

if TYPE_CHECKING:
    from dcpn.tables import UserTable

_MARKS = re.compile(r"[°º˚'\"′″’”‘“`´:]")
_NUMBER = r"\d+(?:\.\d+)?"
_PARTS = rf"{_NUMBER}(?:[ -]+{_NUMBER}){{0,2}}"
_EXAMPLES = 'Write decimal degrees ("52.33140 N 4.74003 E") or as in an AIP ("521953N 0044424E").'


def parse_position(text: str) -> tuple[float, float]:
    """Return the latitude and longitude in degrees, north and east positive.

    >>> parse_position("52.3314, -4.74")
    (52.3314, -4.74)
    >>> parse_position("523000N 0044500E") == parse_position("N52°30' E4°45'") == (52.5, 4.75)
    True
    """
    tidy = _tidy(text)
    for shape in (r"([^NSEW]+[NSEW])[ ,;/]*([^NSEW]+[NSEW])", r"([NSEW][^NSEW]+?)[ ,;/]*([NSEW][^NSEW]+)"):
        if match := re.fullmatch(shape, tidy):
            first, second = match.groups()
            if re.search("[EW]", first):
                first, second = second, first
            return parse_latitude(first), parse_longitude(second)
    halves = re.split(r" *[;/] *| *, +| +,? *", tidy)
    if len(halves) == 1:
        halves = tidy.split(",") if "." in tidy else []  # without a point, the comma may be a decimal one
    if len(halves) != 2:
        raise InputError(f"{text!r} is not a latitude and a longitude. {_EXAMPLES}")
    return parse_latitude(halves[0]), parse_longitude(halves[1])


def parse_latitude(text: str) -> float:
    """Return degrees north, from a spelling such as `52.3314`, `33,9 S` or `521953.04N`."""
    return _degrees(text, "latitude", "NS", 2, 90)


def parse_longitude(text: str) -> float:
    """Return degrees east, from a spelling such as `-97.08`, `4.74 E` or `0044424E`."""
    return _degrees(text, "longitude", "EW", 3, 180)


def read_degrees(table: UserTable, column: str, axis: str) -> list[float]:
    """Return a column of latitudes or longitudes. Its header may say radians, or a side: "Longitude (°W)"."""
    import polars as pl

    parse, back = (
        (parse_latitude, "S|SOUTH|SUR|SUL|SUD")
        if axis == "latitude"
        else (parse_longitude, "W|WEST|OESTE|OUEST")
    )
    if table.header_unit(column, "rad") == "rad":
        radians = table.numbers(column, required=True)
        table.refuse(
            radians.abs() > math.pi / (1 + (axis == "latitude")), column, f"is not a {axis} in radians."
        )
        return [math.degrees(value) for value in radians]
    negative = re.search(rf"[ _(\[](?:DEG )?(?:{back})[)\]]?$", _tidy(table.headers[column]))

    def degrees(text: str) -> float:
        value = parse(text)
        return -value if negative and value > 0 and not re.search(r"^[NE]|[NE]$", _tidy(text)) else value

    return table.convert(column, degrees, pl.Float64, required=True).to_list()


def _tidy(text: str) -> str:
    plain = unicodedata.normalize("NFKC", _MARKS.sub(" ", text)).replace("−", "-")
    return " ".join(plain.upper().split())


def _degrees(text: str, what: str, sides: str, width: int, limit: float) -> float:
    wrong = InputError(f"{text.strip()!r} is not a {what}. {_EXAMPLES}")
    plain = _tidy(text).replace(",", ".")
    if re.fullmatch(r"[-+]?\d(?:\.\d+)?E[-+]\d\d", plain):  # a spreadsheet's scientific format
        plain = f"{float(plain):.12f}"
    match = re.fullmatch(rf"([-+{sides}]?) ?({_PARTS}) ?([{sides}]?)", plain)
    if not match or (match[1] and match[3]):
        raise wrong
    side = match[1] or match[3]
    parts = re.split("[ -]+", match[2])
    whole = len(parts[0].partition(".")[0])
    if len(parts) == 1 and side.isalpha() and whole > width:
        # The number of digits alone says where the degrees end, so it has to be exact.
        if whole not in (width + 2, width + 4):
            raise InputError(f"{wrong} The degrees of a packed {what} take {width} digits.")
        packed = parts[0]
        parts = [packed[:width], packed[width:]]
        if whole == width + 4:
            parts[1:] = [packed[width : width + 2], packed[width + 2 :]]
    values = [float(part) for part in parts]
    if any("." in part for part in parts[:-1]) or any(value >= 60 for value in values[1:]):
        raise InputError(f"{wrong} Minutes and seconds are below 60, and only the last part has decimals.")
    degrees = sum(value / 60**index for index, value in enumerate(values))
    if degrees > limit:
        raise InputError(f"{wrong} A {what} is at most {limit}°.")
    return -degrees if side in ("-", sides[1]) else degrees
