"""Runway ends from OurAirports' runways.csv."""

from __future__ import annotations

import contextlib
import math
import os
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from dcpn.errors import InputError, suggestion
from dcpn.units import FOOT

from .coordinates import read_degrees
from .displacement import accounts_for, explanation, looks_displaced
from .ends import RunwayEnd, geodesic
from .names import designated_heading, runway_name
from .signs import Position, mirrored, wrong_sign

if TYPE_CHECKING:
    import polars as pl

    from dcpn.tables import RowCount, TableFile, UserTable

# Coordinates are often given to 1e-4° (11 m), and headings to a whole degree.
_LENGTH_TOLERANCE = 0.03
_LEAST_LENGTH_ERROR = 30.0
_HEADING_TOLERANCE = 2.0

_SIDES = ("le", "he")
_AXES = ("latitude", "longitude")
_SIGNS = "Correct the sign in the table: south and west are negative."
_SUGGESTED = 50_000  # airports, of which one may be the one that was meant
# Each header also stands without its unit, and so with any other.
_REQUIRED = {
    "airport_ident": ["airport", "icao"],
    "closed": [],
    **{f"{side}_ident": [] for side in _SIDES},
    **{f"{side}_{axis}_deg": [f"{side}_{axis}"] for side in _SIDES for axis in _AXES},
}
_OPTIONAL = {
    name: [name.rpartition("_")[0]]
    for name in (
        "length_ft",
        *(
            f"{side}_{key}"
            for side in _SIDES
            for key in ("elevation_ft", "heading_degT", "displaced_threshold_ft")
        ),
    )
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

    `guesses` has, for each end, the keys that the table does not give, and what was taken instead. `rows`
    accounts for the rows of the table.
    """

    airport: str
    ends: tuple[RunwayEnd, ...]
    warnings: tuple[str, ...]
    guesses: tuple[Mapping[str, str], ...] = ()
    rows: RowCount | None = field(default=None, compare=False)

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
    file: TableFile | str | os.PathLike[str], airport: str, names: Sequence[str], *, closed: bool = False
) -> FoundRunways:
    """Return the named runway ends of an airport.

    Raises InputError for an unknown airport or runway, a closed runway or missing coordinates. Where the
    coordinates contradict the stated length or heading they are used all the same, with a warning. With
    `closed`, so is a closed runway.
    """
    import polars as pl

    airport = airport.strip().upper()
    if len({runway_name(name) for name in names}) < len(names):
        raise InputError(f"{' and '.join(names)} are the same runway. Give different ones.")
    every = _airport_rows(file, airport)
    first = every.frame.select(pl.struct(pl.exclude("line")).is_first_distinct()).to_series()
    rows = every.where(first)
    warnings = [
        f"{rows.source} has no column {name!r}, so no threshold at that end is displaced."
        for name in _OPTIONAL
        if "displaced" in name and name not in rows
    ]
    places = [_find(rows, airport, name, warnings if closed else None) for name in map(runway_name, names)]
    fields = [
        _end(rows, rows.where(pl.col("line") == line), side, f"{airport} {runway_name(name)}", warnings)
        for name, (line, side) in zip(names, places, strict=True)
    ]
    _check_same_airport(rows, places)
    guesses = tuple({key: _GUESSES[key] for key, value in end.items() if value is None} for end in fields)
    _fill_elevations(fields, rows, airport, warnings)
    for end in fields:
        end["displaced_threshold"] = end["displaced_threshold"] or 0.0
    ends = []
    for end, (line, _) in zip(fields, places, strict=True):
        try:
            ends.append(RunwayEnd(**end))
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"{rows.source}, line {line}, {airport}: {reason}") from None
    used = {line for line, _ in places}
    others = {
        "Another runway": [line for line in rows.frame["line"] if line not in used],
        "Duplicate": every.frame["line"].filter(~first),
    }
    count = every.count(len(used), others, "Another airport")
    return FoundRunways(airport, tuple(ends), tuple(warnings), guesses, count)


def read_airport(file: TableFile | str | os.PathLike[str], airport: str) -> FoundRunways:
    """Return every open runway end of an airport. One that cannot be placed is left out, with a warning."""
    import polars as pl

    airport = airport.strip().upper()
    every = _airport_rows(file, airport)
    rows = every.where(pl.struct(pl.exclude("line")).is_first_distinct())
    closed = rows.convert("closed", _is_closed, pl.Boolean).fill_null(False)
    ends: list[RunwayEnd] = []
    warnings: list[str] = []
    for line in rows.frame["line"].filter(~closed):
        row = rows.where(pl.col("line") == line)
        for side in _SIDES:
            name = runway_name(row.text(f"{side}_ident")[0] or "H")
            if "H" in name:  # for helicopters
                continue
            try:
                _find(rows, airport, name)
                fields = _end(rows, row, side, f"{airport} {name}", [])
                _fill_elevations([fields], rows, airport, warnings)
                fields["displaced_threshold"] = fields["displaced_threshold"] or 0.0
                ends.append(RunwayEnd(**fields))
            except (InputError, ValidationError) as error:
                reason = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
                warnings.append(f"Runway {name} is left out. {reason.removeprefix('Value error, ')}")
    if not ends:
        raise InputError(" ".join([f"{rows.source} has no open runway for {airport}.", *warnings[:1]]))
    return FoundRunways(airport, tuple(ends), tuple(warnings))


def _airport_rows(file: TableFile | str | os.PathLike[str], airport: str) -> UserTable:
    """Only the airport's own rows are kept, so that a table of any size can be read."""
    from dcpn.tables import read_table

    alike: dict[str, None] = {}

    def is_own(cells: pl.Series) -> pl.Series:
        codes = cells.str.to_uppercase()
        if len(alike) < _SUGGESTED:
            alike.update(dict.fromkeys(codes.drop_nulls().unique(maintain_order=True)))
        return codes == airport

    rows = read_table(file, _REQUIRED, _OPTIONAL, only=("airport_ident", is_own))
    # A damaged row among the data is kept too, whatever its airport.
    own = rows.where(is_own(rows.text("airport_ident")))
    if not len(own):
        raise InputError(
            f"{rows.source} has no airport {airport!r}. Give its ICAO code. {suggestion(airport, alike)}"
        )
    return replace(own, passed_over=rows.passed_over + len(rows) - len(own))


def _find(rows: UserTable, airport: str, name: str, warnings: list[str] | None = None) -> tuple[int, str]:
    """Return the line and the side of the open runway end with this name.

    With a list of `warnings`, a closed one is taken if there is no other.
    """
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
    if not usable and warnings is not None:
        usable = [(line, side) for _, line, side, _ in named]
        warnings.append(
            f"{rows.source}, line {named[0][1]}: {airport} {name} is closed. It is used as it was."
        )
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


def _column(rows: UserTable, name: str) -> pl.Series:
    """Return feet or degrees, whatever unit the header or a cell has."""
    unit = "ft" if name.endswith("_ft") else "deg"
    return rows.quantities(name, unit, assumed=unit)


def _number(rows: UserTable, row: UserTable, name: str) -> float | None:
    """Read the airport's whole column, as one cell alone may not show its decimal mark."""
    return _column(rows, name).filter(rows.frame["line"] == row.frame["line"][0])[0] if name in rows else None


def _position(row: UserTable, side: str, label: str = "") -> Position:
    values = []
    for axis in _AXES:
        name = f"{side}_{axis}_deg"
        problem = (
            f"is empty: {label} has no coordinates for one end. Add them, or type the threshold in the study."
        )
        row.refuse(row.text(name).is_null(), name, problem)
        values += read_degrees(row, name, axis)
    return values[0], values[1]


def _check_signs(rows: UserTable, row: UserTable, ends: Mapping[str, Position], length: float) -> None:
    sides, line = list(ends), row.frame["line"][0]
    stated = _number(rows, row, f"{sides[0]}_heading_degT")
    named = designated_heading(row.text(f"{sides[0]}_ident")[0])
    others = []
    for other in rows.frame["line"].head(20):
        with contextlib.suppress(InputError):
            others += [_position(rows.where(rows.frame["line"] == other), "le")] * (other != line)
    if found := wrong_sign(
        list(ends.values()), length, named if stated is None else math.radians(stated), others
    ):
        axis, wrong = found
        name, partner = (f"{sides[end]}_{_AXES[axis]}_deg" for end in (wrong[0], 1 - wrong[0]))
        beside = f"the other end's {_AXES[axis]}, {row.text(partner)[0]}"
        blame = (
            f"has the wrong sign, beside {beside}" if len(wrong) == 1 else f"or {beside}, has the wrong sign"
        )
        apart = geodesic(*ends.values())[1]
        row.refuse([True], name, f"{blame}: the ends are {apart / 1e3:,.1f} km apart. {_SIGNS}")


def _check_same_airport(rows: UserTable, places: Sequence[tuple[int, str]]) -> None:
    positions = [_position(rows.where(rows.frame["line"] == line), side) for line, side in places]
    for other, (line, _) in zip(positions[1:], places[1:], strict=True):
        if (axis := mirrored(positions[0], other)) is not None:
            raise InputError(
                f"{rows.source}, lines {places[0][0]} and {line}: the {_AXES[axis]}s of one runway have the wrong "
                f"sign, {positions[0][axis]:g} beside {other[axis]:g}. {_SIGNS}"
            )


def _end(rows: UserTable, row: UserTable, side: str, label: str, warnings: list[str]) -> dict[str, Any]:
    ends = {each: _position(row, each, label) for each in (side, "he" if side == "le" else "le")}
    start, finish = ends.values()
    track, length = geodesic(start, finish)
    where = f"{label} ({row.source}, line {row.frame['line'][0]})"
    remedy = "The coordinates are used: check them against the AIP."
    stated = (_number(rows, row, "length_ft") or 0) * FOOT
    _check_signs(rows, row, ends, stated)
    columns = [f"{each}_displaced_threshold_ft" for each in ends]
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


def _spelled(position: Position) -> str:
    latitude, longitude = position
    return f"{abs(latitude):.6f} {'NS'[latitude < 0]} {abs(longitude):.6f} {'EW'[longitude < 0]}"


def _fill_elevations(ends: list[dict[str, Any]], rows: UserTable, airport: str, warnings: list[str]) -> None:
    """Use the airport's median for a missing elevation: zero could be far below the other runway."""

    columns = [name for side in _SIDES if (name := f"{side}_elevation_ft") in rows]
    known = [value for name in columns for value in _column(rows, name).drop_nulls()]
    feet = round(statistics.median(known)) if known else 0
    for end in ends:
        if end["elevation"] is None:
            end["elevation"] = feet * FOOT
            basis = "the median of the airport's other thresholds" if known else "as for every runway there"
            warnings.append(
                f"{airport} {end['name']} has no elevation in {rows.source}. It is taken as {feet} ft, "
                f"{basis}: replace it from the AIP."
            )
