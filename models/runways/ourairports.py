"""Runway ends from OurAirports' runways.csv."""

from __future__ import annotations

import math
import os
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from dcpn.errors import InputError, suggestion

from .coordinates import parse_latitude, parse_longitude
from .displacement import accounts_for, explanation, looks_displaced
from .ends import RunwayEnd, geodesic
from .names import runway_name

if TYPE_CHECKING:
    from dcpn.tables import TableFile, UserTable

FOOT = 0.3048
# Coordinates are often given to 1e-4° (11 m), and headings to a whole degree.
_LENGTH_TOLERANCE = 0.03
_LEAST_LENGTH_ERROR = 30.0
_HEADING_TOLERANCE = 2.0

_SIDES = ("le", "he")
_REQUIRED = {
    "airport_ident": ["airport", "icao"],
    "closed": [],
    **{f"{side}_{key}": [] for side in _SIDES for key in ("ident", "latitude_deg", "longitude_deg")},
}
_OPTIONAL: dict[str, list[str]] = {
    "length_ft": [],
    **{
        f"{side}_{key}": []
        for side in _SIDES
        for key in ("elevation_ft", "heading_degT", "displaced_threshold_ft")
    },
}
_GUESSES = {
    "elevation": "the table has none, so this is typical of the airport's other thresholds, if any",
    "displaced_threshold": "the table has no such column",
}
_YES, _NO = (
    ("1", "true", "yes", "y", "waar", "wahr", "vrai"),
    ("0", "false", "no", "n", "onwaar", "falsch", "faux"),
)


@dataclass(frozen=True)
class FoundRunways:
    """Runway ends of one airport. `origin` is the mark for their values in a study file.

    `guesses` has, for each end, the keys that the table does not give, and what was taken instead.
    """

    airport: str
    ends: tuple[RunwayEnd, ...]
    warnings: tuple[str, ...]
    guesses: tuple[Mapping[str, str], ...] = ()

    @property
    def origin(self) -> str:
        return f"published: OurAirports runways.csv, {self.airport}"

    def keys(self, index: int) -> dict[str, str]:
        """Return one end as the keys and values of a study file."""
        end = self.ends[index]
        keys = {"name": end.name, "threshold": str(end.threshold), "far_end": str(end.far_end)}
        keys |= {key: f"{getattr(end, key) / FOOT:g} ft" for key in ("elevation", "displaced_threshold")}
        return keys | ({"already_displaced": "unknown"} if end.already_displaced else {})


def read_runways(
    file: TableFile | str | os.PathLike[str], airport: str, names: Sequence[str]
) -> FoundRunways:
    """Return the named runway ends of an airport.

    Raises InputError for an unknown airport or runway, a closed runway or missing coordinates. Where the
    coordinates contradict the stated length or heading they are used all the same, with a warning.
    """
    import polars as pl

    from dcpn.tables import read_table

    airport = airport.strip().upper()
    if len({runway_name(name) for name in names}) < len(names):
        raise InputError(f"{' and '.join(names)} are the same runway. Give different ones.")
    table = read_table(file, _REQUIRED, _OPTIONAL)
    airports = table.text("airport_ident").str.to_uppercase()
    rows = table.where(airports == airport)
    if not len(rows):
        known = airports.drop_nulls().unique(maintain_order=True)
        raise InputError(
            f"{table.source} has no airport {airport!r}. Give its ICAO code. {suggestion(airport, known)}"
        )
    warnings = [
        f"{table.source} has no column {name!r}, so no threshold at that end is displaced."
        for name in _OPTIONAL
        if "displaced" in name and name not in table
    ]
    fields = []
    for name in map(runway_name, names):
        line, side = _find(rows, airport, name)
        fields.append(_end(rows, rows.where(pl.col("line") == line), side, f"{airport} {name}", warnings))
    guesses = tuple({key: _GUESSES[key] for key, value in end.items() if value is None} for end in fields)
    _fill_elevations(fields, rows, airport, warnings)
    for end in fields:
        end["displaced_threshold"] = end["displaced_threshold"] or 0.0
    try:
        return FoundRunways(airport, tuple(RunwayEnd(**end) for end in fields), tuple(warnings), guesses)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"{table.source}, {airport}: {reason}") from None


def _find(rows: UserTable, airport: str, name: str) -> tuple[int, str]:
    """Return the line and the side of the open runway end with this name."""
    import polars as pl

    closed = rows.convert("closed", _is_closed, pl.Boolean).fill_null(False)
    ends = [
        (runway_name(ident), line, side, shut)
        for side in _SIDES
        for ident, line, shut in zip(rows.text(f"{side}_ident"), rows.frame["line"], closed, strict=True)
        if ident
    ]
    choices = "Its open runways are " + (", ".join(sorted({e[0] for e in ends if not e[3]})) or "none") + "."
    named = [end for end in ends if end[0] == name]
    if not named:
        raise InputError(f"{rows.source}: {airport} has no runway {name}. {choices}")
    usable = [(line, side) for _, line, side, shut in named if not shut]
    if not usable:
        raise InputError(f"{rows.source}, line {named[0][1]}: {airport} {name} is closed. {choices}")
    lines = sorted(line for line, _ in usable)
    if rows.frame.filter(pl.col("line").is_in(lines)).drop("line").n_unique() > 1:
        raise InputError(
            f"{rows.source}: lines {lines[0]} and {lines[1]} both describe {airport} {name}. Delete the "
            "wrong one."
        )
    return usable[0]


def _is_closed(text: str) -> bool:
    word = text.lower().removesuffix(".0").removesuffix(",0")
    if word not in _YES + _NO:
        raise InputError(f"{text!r} is neither 1 (closed) nor 0 (open).")
    return word in _YES


def _number(rows: UserTable, row: UserTable, name: str) -> float | None:
    """Read the airport's whole column, as one cell alone may not show its decimal mark."""
    return rows.numbers(name).filter(rows.frame["line"] == row.frame["line"][0])[0] if name in rows else None


def _position(row: UserTable, side: str, label: str) -> tuple[float, float]:
    import polars as pl

    values = []
    for name, parse in ((f"{side}_latitude_deg", parse_latitude), (f"{side}_longitude_deg", parse_longitude)):
        problem = (
            f"is empty: {label} has no coordinates for one end. Add them, or type the threshold in the study."
        )
        row.refuse(row.text(name).is_null(), name, problem)
        values.append(row.convert(name, parse, pl.Float64)[0])
    return values[0], values[1]


def _end(rows: UserTable, row: UserTable, side: str, label: str, warnings: list[str]) -> dict[str, Any]:
    start, finish = _position(row, side, label), _position(row, "he" if side == "le" else "le", label)
    track, length = geodesic(start, finish)
    where = f"{label} ({row.source}, line {row.frame['line'][0]})"
    remedy = "The coordinates are used: check them against the AIP."
    stated = (_number(rows, row, "length_ft") or 0) * FOOT
    columns = [f"{each}_displaced_threshold_ft" for each in (side, "he" if side == "le" else "le")]
    own, far = ((_number(rows, row, column) or 0) * FOOT for column in columns)
    doubted = looks_displaced(stated - length, own, far)
    if doubted:
        warnings.append(f"{where}: {explanation(stated - length, own)}")
    elif stated and abs(length - stated) > max(_LEAST_LENGTH_ERROR, _LENGTH_TOLERANCE * stated):
        cause = "The far end's may be those of its displaced threshold. " * accounts_for(stated - length, far)
        warnings.append(
            f"{where}: its coordinates are {length / FOOT:,.0f} ft apart, but its stated length is "
            f"{stated / FOOT:,.0f} ft. {cause}{remedy}"
        )
    heading = _number(rows, row, f"{side}_heading_degT")
    if heading is not None and abs(math.remainder(math.degrees(track) - heading, 360)) > _HEADING_TOLERANCE:
        warnings.append(
            f"{where}: its coordinates give a true track of {math.degrees(track):.1f}°, but its stated "
            f"heading is {heading:g}°. {remedy}"
        )
    elevation = _number(rows, row, f"{side}_elevation_ft")
    return {
        "name": runway_name(row.text(f"{side}_ident")[0]),
        "threshold": _spelled(start),
        "far_end": _spelled(finish),
        "elevation": None if elevation is None else elevation * FOOT,
        "displaced_threshold": own if columns[0] in rows else None,
        **({"already_displaced": "unknown"} if doubted else {}),
    }


def _spelled(position: tuple[float, float]) -> str:
    latitude, longitude = position
    return f"{abs(latitude):.6f} {'NS'[latitude < 0]} {abs(longitude):.6f} {'EW'[longitude < 0]}"


def _fill_elevations(ends: list[dict[str, Any]], rows: UserTable, airport: str, warnings: list[str]) -> None:
    """Use the airport's median for a missing elevation: zero could be far below the other runway."""

    columns = [name for side in _SIDES if (name := f"{side}_elevation_ft") in rows]
    known = [value for name in columns for value in rows.numbers(name).drop_nulls()]
    feet = round(statistics.median(known)) if known else 0
    for end in ends:
        if end["elevation"] is None:
            end["elevation"] = feet * FOOT
            basis = "the median of the airport's other thresholds" if known else "as for every runway there"
            warnings.append(
                f"{airport} {end['name']} has no elevation in {rows.source}. It is taken as {feet} ft, "
                f"{basis}: replace it from the AIP."
            )
