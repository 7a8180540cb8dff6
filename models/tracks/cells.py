"""A block's cells as times, positions and altitudes.

Machines write nearly all files of tracks, so each column is first read in the plain way, which is quick. What
is left goes through `dcpn.tables`, which knows the other spellings and names a cell that it cannot read.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from dcpn.errors import InputError
from dcpn.tables import TableFile, UserTable, fold, measures

from ..runways.coordinates import read_degrees

_ISO = [f"%Y-%m-%d{mark}%H:%M:%S%.f{zone}" for zone in ("", "%#z") for mark in " T"]
_UNIX_YEARS = (3e8, 4.2e9)  # s: 1979 to 2103
_SPREADSHEET_DAYS = (30_000, 70_000)
_TRUE = ("true", "1", "1.0", "yes", "y", "t", "waar", "wahr", "vrai")


def _plain_numbers(table: UserTable, name: str) -> pl.Series | None:
    cells = table.frame[name]
    if cells.dtype.is_temporal() or (cells.dtype == pl.String and table.delimiter != ","):
        return None  # beside another delimiter, 1.250 may be over a thousand
    values = cells.cast(pl.Float64, strict=False)
    return values if values.null_count() == cells.null_count() else None


def _as_text(table: UserTable, *names: str) -> UserTable:
    texts = [pl.col(name).cast(pl.String).str.strip_chars() for name in names if name in table]
    return replace(table, frame=table.frame.with_columns(pl.when(text != "").then(text) for text in texts))


def times(table: UserTable) -> np.ndarray:
    """Return Unix time in seconds. A time without a zone is in UTC."""
    cells = table.frame["time"]
    if "date" not in table and (numbers := _plain_numbers(table, "time")) is not None:
        values = numbers.to_numpy()
        middle = np.nanmedian(values) if np.isfinite(values).any() else 0.0
        for per_second in (1, 1e3, 1e6, 1e9):
            if _UNIX_YEARS[0] < middle / per_second < _UNIX_YEARS[1]:
                return values / per_second
        is_days = _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]
        if middle < _UNIX_YEARS[0] and not is_days and table.header_unit("time", "s") in (None, "s"):
            return values
    if cells.dtype == pl.String and "+" not in table.headers["time"] and "-" not in table.headers["time"]:
        sample = cells.drop_nulls().head(1)
        for spelling in _ISO:
            if not sample.str.to_datetime(spelling, strict=False).null_count():
                read = cells.str.to_datetime(spelling, strict=False, cache=False)
                cells = read if read.null_count() == cells.null_count() else cells
                break
    if cells.dtype != pl.Datetime:
        cells = _as_text(table, "time", "date").moments("time", "date" if "date" in table else None)
    return cells.dt.epoch("ms").cast(pl.Float64).to_numpy() / 1e3


def positions(table: UserTable) -> tuple[np.ndarray, np.ndarray]:
    """Return latitudes and longitudes in degrees, from two columns or from Flightradar24's one."""
    if "latitude" not in table or "longitude" not in table:
        require(table, "position" in table, "latitude", "longitude")
        parts = table.frame["position"].cast(pl.String).str.extract_groups(r"^\(?([^,;]+)[,;]([^,;)]+)\)?$")
        halves = {
            name: parts.struct[index].str.strip_chars()
            for index, name in enumerate(("latitude", "longitude"))
        }
        unread = halves["latitude"].is_null() & table.frame["position"].is_not_null()
        _as_text(table, "position").refuse(unread, "position", 'is not a position like "49.01,2.55".')
        headers = table.headers | dict.fromkeys(halves, table.headers["position"])
        table = replace(table, frame=table.frame.with_columns(**halves), headers=headers, delimiter=",")
    return _degrees(table, "latitude"), _degrees(table, "longitude")


def _degrees(table: UserTable, name: str) -> np.ndarray:
    values = _plain_numbers(table, name)
    if values is None:
        table = _as_text(table, name)
        if table.frame[name].str.contains(r"[NSEWnsw°]").any():
            known, degrees = table.frame[name].is_not_null(), np.full(len(table), np.nan)
            degrees[known.to_numpy()] = read_degrees(table.where(known), name, name)
            return degrees
        values = table.numbers(name)
    return values.to_numpy() * _scale(table, name, "deg", "deg")


def require(table: UserTable, present: bool, *names: str) -> None:
    if not present:
        missing = next(name for name in names if name not in table)
        headers = ", ".join(repr(header[:40]) for header in [*table.headers.values(), *table.unread][:25])
        raise InputError(
            f"{table.source}: there is no column for the {missing}. The headers are {headers}. Name it with "
            f'--column "{missing}=its header".'
        )


def _scale(table: UserTable, name: str, unit: str, assumed: str) -> float:
    """Return what the number 1 in this column is in `unit`, by its header or else as assumed."""
    return _one(table.source, name, table.headers[name], tuple(table.loose_units), unit, assumed)


@functools.lru_cache(maxsize=64)
def _one(
    source: str, name: str, header: str, loose: tuple[tuple[str, str], ...], unit: str, assumed: str
) -> float:
    cell = pl.DataFrame({name: ["1"], "line": [1]})
    table = UserTable(
        cell, source, {name: header}, [], TableFile.model_construct(file=Path(source)), ",", loose_units=loose
    )
    return float(table.quantities(name, unit, assumed=assumed)[0])


def altitudes(table: UserTable, stated: str | None) -> tuple[np.ndarray, np.ndarray, str]:
    """Return altitudes in metres, which rows say that they are on the ground, and the unit of the file."""
    require(table, "altitude" in table or "geoaltitude" in table, "altitude")
    name = "altitude" if "altitude" in table else "geoaltitude"
    ground = np.zeros(len(table), bool)
    if "ground" in table:
        flags = table.frame["ground"]
        flags = flags if flags.dtype == pl.Boolean else flags.cast(pl.String).str.to_lowercase().is_in(_TRUE)
        ground |= flags.fill_null(False).to_numpy()
    if stated:
        table = replace(table, headers=table.headers | {name: "altitude"})
    unit = stated or _usual_unit(table, name)
    try:
        scale = _scale(table, name, "m", unit)
    except InputError as error:
        raise InputError(f"{error} Or give the altitudes' unit with --altitude-unit ft, m or FL.") from None
    if (values := _plain_numbers(table, name)) is not None:
        metres = values.to_numpy() * scale
    else:
        table = _as_text(table, name)
        says_ground = table.frame[name].str.to_lowercase().is_in(["ground", "gnd"]).fill_null(False)
        table = replace(table, frame=table.frame.with_columns(pl.when(~says_ground).then(pl.col(name))))
        metres = table.quantities(name, "m", assumed=unit).to_numpy()
        ground |= says_ground.to_numpy()
    # Flightradar24, and whatever was made from it, writes 0 on the ground at any elevation.
    metres = np.where((metres == 0) | ~(np.abs(metres) < 1e12), np.nan, metres)
    return metres, ground, table.header_unit(name, "m") or unit


def _usual_unit(table: UserTable, name: str) -> str:
    """OpenSky gives metres. `traffic` has a `geoaltitude` too, but in feet and beside `timestamp`."""
    header = fold(table.headers[name])
    if header in ("fl", "flightlevel"):
        return "FL"
    from_opensky = header == "baroaltitude" or (header == "geoaltitude" and table.headers["time"] == "time")
    return "m" if from_opensky else "ft"


def check_unit(unit: str | None) -> None:
    if unit is not None and not measures.size(unit, "m"):
        raise InputError(
            f"--altitude-unit is {unit!r}, which is not a known unit of length. Give ft, m or FL."
        )
