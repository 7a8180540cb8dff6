"""Files of tracks to one table of the positions near an airport."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from dcpn.errors import InputError
from dcpn.studies.kind import TrackFiles
from dcpn.tables import RowCount, TableFile, UserTable
from dcpn.tables.accounting import LeftOut

from . import cells, formats
from .airport import RANGE, Airport

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".json", ".jsonl", ".ndjson", ".gz")
_COLUMNS = ("aircraft", "callsign", "type", "time", "east", "north", "altitude", "ground", "unit")
_FAR, _INCOMPLETE = f"Over {RANGE / 1e3:.0f} km from the airport", "No time or position"
# The tables' messages give the remedy for a study file.
_REMEDIES = (
    (r'(?:map it|choose) in the study: columns\.(\w+) = "([^"]*)"', r'name it with --column "\1=\2"'),
    (r"Set date_order = (.*) in the study", r"Give --date-order \1"),
    (r'Set decimal = "\." or "," in the study', "Write the numbers without thousands separators"),
    (r"`columns` maps", "--column names"),
)


@dataclass
class Positions:
    """The rows in range, as an array for each of `_COLUMNS`. Texts are indices into `names`; 0 is none."""

    columns: dict[str, np.ndarray]
    names: list[str]
    counts: list[RowCount]


def track_files(given: Iterable[Path]) -> list[Path]:
    """Return each file once, with those in and below any folder."""
    files: dict[Path, Path] = {}
    for path in given:
        inside = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else []
        found = [each for each in inside if each.suffix.lower() in _SUFFIXES and each.name[0] != "."]
        if not path.exists() or (path.is_dir() and not found):
            raise InputError(f"There is no file of tracks at {path}. Give CSV, Parquet or JSON files.")
        files |= {each.resolve(): each for each in found or [path]}
    return list(files.values())


def read_positions(source: TrackFiles, airport: Airport) -> Positions:
    """Raises InputError, with the likely cause, if no row is in range."""
    cells.check_unit(source.altitude_unit)
    if source.date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"--date-order is {source.date_order!r}. Give dmy, mdy or ymd.")
    reader = _Reader(source, airport)
    try:
        counts = [reader.read(path) for path in track_files(source.files)]
    except InputError as error:
        message = str(error)
        for pattern, remedy in _REMEDIES:
            message = re.sub(pattern, remedy, message)
        raise InputError(message) from None
    if not any(count.used for count in counts):
        which = counts[0].source if len(counts) == 1 else f"The {len(counts)} files"
        raise InputError(f"{which}: no flight is near {airport.code}. {reader.why_none(counts)}")
    columns = {name: np.concatenate(reader.parts.pop(name)) for name in _COLUMNS}
    return Positions(columns, list(reader.codes), counts)


@dataclass
class _Reader:
    source: TrackFiles
    airport: Airport
    codes: dict[str, int] = field(default_factory=lambda: {"": 0})
    parts: dict[str, list[np.ndarray]] = field(default_factory=lambda: {name: [] for name in _COLUMNS})
    mistakes: Counter[str] = field(default_factory=Counter)
    nearest: tuple[float, float, float] = (np.inf, 0.0, 0.0)

    def read(self, path: Path) -> RowCount:
        options = TableFile.model_construct(
            file=path, columns=dict(self.source.columns), date_order=self.source.date_order
        )
        rows: Counter[str] = Counter()
        notes: dict[str, None] = {}
        for table in formats.blocks(options):
            # Files of tracks usually have a second time or altitude, which is not worth a note.
            notes |= dict.fromkeys(note for note in table.notes if " is read from " not in note)
            rows["read"] += len(table)
            if len(table):
                rows.update(self._add(table, path))
        left_out = [LeftOut(reason, rows[reason]) for reason in (_FAR, _INCOMPLETE) if rows[reason]]
        return RowCount(path.name, rows["read"], rows["used"], left_out, list(notes)[:10])

    def _add(self, table: UserTable, path: Path) -> dict[str, int]:
        latitude, longitude = cells.positions(table)
        placed = int(np.isfinite(latitude + longitude).sum())
        rows, east, north = self.airport.within_range(latitude, longitude)
        if not len(rows):
            self._look_for_mistakes(latitude, longitude)
            return {_FAR: placed, _INCOMPLETE: len(table) - placed}
        near = np.zeros(len(table), bool)
        near[rows] = True
        own = table.where(pl.Series(near))
        time = cells.times(own)
        altitude, ground, unit = cells.altitudes(own, self.source.altitude_unit)
        callsign = self._coded(own, "callsign")
        aircraft = self._coded(own, "aircraft")
        if "aircraft" not in table:
            # Flightradar24 gives a file for each flight, whose first rows may lack the callsign.
            known = np.unique(callsign[callsign > 0])
            whole_file = known[0] if len(known) == 1 else self._code(path.name.partition(".")[0])
            aircraft = np.where(callsign > 0, callsign, whole_file)
        found = {
            "aircraft": np.where(aircraft > 0, aircraft, callsign).astype(np.uint32),
            "callsign": callsign,
            "type": self._coded(own, "type"),
            "time": time,
            "east": east.astype(np.float32),
            "north": north.astype(np.float32),
            "altitude": altitude.astype(np.float32),
            "ground": ground,
            "unit": np.full(len(own), self._code(f"{unit}\n{path.name}"), np.uint32),
        }
        timed = (time >= 0) & (time < 1e10)
        for name, values in found.items():
            self.parts[name].append(values[timed])
        used = int(timed.sum())
        return {"used": used, _FAR: placed - len(rows), _INCOMPLETE: len(table) - placed + len(rows) - used}

    def _code(self, text: str) -> int:
        return self.codes.setdefault(text, len(self.codes))

    def _coded(self, table: UserTable, name: str) -> np.ndarray:
        if name not in table or table.frame[name].null_count() == len(table):
            return np.zeros(len(table), np.uint32)
        texts = table.frame[name].cast(pl.String).fill_null("")
        distinct = texts.unique(maintain_order=True)
        tidy = str.lower if name == "aircraft" else str.upper
        codes = [self._code(tidy(text.strip())) for text in distinct]
        return texts.replace_strict(distinct, codes, return_dtype=pl.UInt32).to_numpy()

    def _look_for_mistakes(self, latitude: np.ndarray, longitude: np.ndarray) -> None:
        if self.parts["time"]:
            return
        distances = self.airport.rough_distance(latitude, longitude)
        at = int(distances.argmin())
        self.nearest = min(self.nearest, (distances[at], latitude[at], longitude[at]))
        for mistake, position in {
            "Latitude and longitude are swapped": (longitude, latitude),
            "The longitudes have the wrong sign, as west is negative": (latitude, -longitude),
            "The latitudes have the wrong sign, as south is negative": (-latitude, longitude),
            "The positions are in radians, not degrees": (np.degrees(latitude), np.degrees(longitude)),
        }.items():
            self.mistakes[mistake] += int((self.airport.rough_distance(*position) < RANGE).sum())

    def why_none(self, counts: list[RowCount]) -> str:
        for mistake, rows in self.mistakes.most_common(1):
            if rows:
                return f"{mistake}: put right, {rows:,} rows would be near it. Correct the file's columns."
        if not np.isfinite(self.nearest[0]):
            read = sum(count.read for count in counts)
            return (
                f"None of the {read:,} rows has both a time and a position." if read else "There are no rows."
            )
        _, latitude, longitude = self.nearest
        return (
            f"The nearest position is at latitude {latitude:.3f}, longitude {longitude:.3f}, and the airport is "
            f"at {self.airport.origin[0]:.3f}, {self.airport.origin[1]:.3f}. Check --airport and the file."
        )
