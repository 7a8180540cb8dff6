"""A file of tracks as blocks of rows, whether it is CSV, a workbook, Parquet or JSON, gzipped or not."""

from __future__ import annotations

import csv
import io
import json
import re
import shutil
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO, Any

import polars as pl

from dcpn.errors import InputError
from dcpn.tables import TableFile, UserTable
from dcpn.tables.headers import Wanted
from dcpn.tables.reading import opened, read_blocks

REQUIRED = {"time": ["timestamp", "utc", "datetime", "date time", "time position", "time of track", "epoch"]}
OPTIONAL = {
    "date": [],
    "latitude": ["lat"],
    "longitude": ["lon", "long", "lng"],
    "position": [],
    "altitude": ["baroaltitude", "alt baro", "pressure altitude", "alt", "flight level", "fl"],
    "geoaltitude": ["alt geom", "gps altitude"],
    "aircraft": ["icao24", "hex", "icao", "mode s", "flight id", "track id", "track number", "registration"],
    "callsign": ["flight", "flight number", "ident", "acid"],
    "type": ["typecode", "aircraft type", "icao type", "actype"],
    "ground": ["onground"],
}

_ROWS = 500_000
_BYTES = 1 << 24
_NUMBERS = ("latitude", "longitude", "altitude", "geoaltitude")
_UNKNOWN = ["NULL", "null", "NaN", "nan", "NA", "None"]
_GEOMETRIC = 8  # readsb's flag for an altitude that is not barometric
_STATE_VECTOR = {"icao24": 0, "callsign": 1, "time": 3, "lon": 5, "lat": 6, "baroaltitude": 7, "onground": 8}


def blocks(options: TableFile) -> Iterator[UserTable]:
    """Yield a file's wanted columns. Their cells are text, unless the file gives them a type."""
    path = options.file
    with opened(path) as (stream, _):
        start = stream.read(4096)
        stream.seek(0)
        try:
            if start.startswith(b"PAR1"):
                yield from _parquet(stream, options)
                return
            if re.match(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*[\[{\]]|\{\s*["}])', start):
                line = 1
                for frame in _json(stream, path.name):
                    yield _table(frame.lazy(), options, line)
                    line += frame.height
                return
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            reason = str(error).partition("\n")[0][:200]
            raise InputError(f"{path.name} is damaged or cut short ({reason}). Export it again.") from None
    if ".json" in path.suffixes and start.strip():
        raise InputError(
            f"{path.name} does not start as JSON does, in UTF-8. Remove what is before its first bracket."
        )
    if start.startswith(b"\x80") and b"pandas" in start:
        raise InputError(f"{path.name} is a pickle, which could run code. Save it with to_parquet().")
    done = yield from _plain_csv(options)
    if done is not None:
        yield from (table.where(pl.col("line") > done) for table in read_blocks(options, REQUIRED, OPTIONAL))


def _plain_csv(options: TableFile) -> Generator[UserTable, None, int | None]:
    """Read a CSV file for as long as it is what a program writes, which is several times quicker.

    Return None at the end of the file, or else the last line that was read.
    """
    with opened(options.file) as (stream, _):
        first = stream.readline(4096)
        if not re.fullmatch(rb'[\w ,"]+\r?\n', first) or b"unit" in first.lower():
            return 0
        names = next(csv.reader([first.decode()]))
        header = Wanted(REQUIRED, OPTIONAL, options.columns, {}).best_header([(1, names)])
        if header is None or header.missing or len(header.matches) < 3 or len(set(names)) < len(names):
            return 0
        schema: dict[str, Any] = dict.fromkeys(names, pl.String)
        schema |= {
            names[header.matches[name][0][1]]: pl.Float64 for name in _NUMBERS if name in header.matches
        }
        done = 1
        while text := stream.read(_BYTES) + stream.readline(_BYTES):
            try:
                frame = pl.read_csv(first + text, schema=schema, null_values=_UNKNOWN)
            except pl.exceptions.PolarsError:
                return done
            table = _table(frame.lazy(), options, done + 1)
            # A comment, a total or an empty line has no time that starts with a digit.
            timed = table.frame["time"].str.contains(r"^\d").fill_null(False).all()
            if not timed or frame.height != text.count(b"\n") + (not text.endswith(b"\n")) or b"\n#" in text:
                return done
            yield table
            done += frame.height
    return None


def _table(frame: pl.LazyFrame, options: TableFile, line: int) -> UserTable:
    """Pick the wanted columns as for a CSV file. A row's number stands in for its line."""
    names, source = frame.collect_schema().names(), options.file.name
    wanted = Wanted(REQUIRED, OPTIONAL, options.columns, {})
    positions, notes = wanted.positions(wanted.best_header([(1, names)]), source)
    cells = frame.select(pl.nth(at).alias(name) for name, at in positions.items()).collect()
    for name, dtype in cells.schema.items():
        if dtype.is_nested() or dtype in (pl.Binary, pl.Object):
            raise InputError(
                f"{source}, column {names[positions[name]]!r}: give one value a row, not {dtype}."
            )
    headers = {name: names[at] for name, at in positions.items()}
    unread = [name for name in names if name not in headers.values()]
    return UserTable(cells.with_row_index("line", line), source, headers, notes, options, ",", unread)


def _parquet(stream: IO[bytes], options: TableFile) -> Iterator[UserTable]:
    with tempfile.TemporaryDirectory() as folder:
        path = options.file.resolve()
        if not isinstance(stream, io.BufferedReader):  # Parquet is read from its end, so unpack it first
            path = Path(folder, "unpacked.parquet")
            with path.open("wb") as unpacked:
                shutil.copyfileobj(stream, unpacked)
        frame = pl.scan_parquet(path, glob=False)
        for first in range(0, frame.select(pl.len()).collect().item(), _ROWS):
            yield _table(frame.slice(first, _ROWS), options, first + 1)


def _json(stream: IO[bytes], name: str) -> Iterator[pl.DataFrame]:
    """A list of records is read in parts. Otherwise the file is one object, or one object a line."""
    text = stream.read(_BYTES).removeprefix(b"\xef\xbb\xbf").lstrip()
    listed = text.startswith(b"[")
    if not listed and not re.match(rb"[^\n]*\}\s*\n\s*\{", text):
        yield from _frames([_parsed(text + stream.read(), name)], name)
        return
    text = text.removeprefix(b"[")
    while text.strip():
        more, rest = stream.read(_BYTES), b""
        if more:
            joints = list(re.compile(rb"\}\s*,?\s*\{").finditer(text, max(0, len(text) - (1 << 16))))
            if not joints:
                text += more
                continue
            text, rest = text[: joints[-1].start() + 1], text[joints[-1].end() - 1 :]
        records = text if listed else re.sub(rb"\}\s*\n\s*\{", b"},\n{", text)
        records = b"[" + records + b"]" * (bool(more) or not listed)
        yield from _records(records, name)
        text = rest + more


def _records(text: bytes, name: str) -> Iterator[pl.DataFrame]:
    if b'"trace"' not in text and b'"states"' not in text:
        try:
            if (frame := pl.read_json(text, infer_schema_length=None)).height:
                yield frame
            return
        except pl.exceptions.PolarsError:
            pass  # Python's parser reads NaN, and says where a fault is
    yield from _frames(_parsed(text, name), name)


def _parsed(text: bytes, name: str) -> Any:
    try:
        return json.loads(text, parse_constant=lambda _: None)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid JSON, and may be cut short ({error}). Export it again."
        ) from None


def _frames(objects: list[Any], name: str) -> Iterator[pl.DataFrame]:
    try:
        if all("trace" in each for each in objects):
            yield from (_frame(_trace(each)) for each in objects)
        elif all("states" in each for each in objects):
            states = [state for each in objects for state in each["states"] or ()]
            yield _frame({key: [state[at] for state in states] for key, at in _STATE_VECTOR.items()})
        elif len(objects) == 1 and isinstance(rows := objects[0].get("data"), list):
            keys = objects[0].get("columns")
            yield from _frames([dict(zip(keys, row, strict=True)) for row in rows] if keys else rows, name)
        elif len(objects) == 1 and all(isinstance(cells, list | dict) for cells in objects[0].values()):
            columns = objects[0].items()
            yield _frame({k: list(v.values()) if isinstance(v, dict) else v for k, v in columns})
        else:
            keys = dict.fromkeys(key for each in objects for key in each)
            yield _frame({key: [each.get(key) for each in objects] for key in keys})
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} is JSON, but not a list of records, OpenSky's state vectors, or a whole readsb trace "
            "with its `icao`, `timestamp` and `trace`. Export it as one of these."
        ) from None


def _frame(columns: dict[str, list[Any]]) -> pl.DataFrame:
    """JSON may mix numbers with text in one column, so every cell goes as text, as in a CSV file."""
    texts = {key: [None if cell is None else str(cell) for cell in cells] for key, cells in columns.items()}
    return pl.DataFrame(texts, dict.fromkeys(texts, pl.String))


def _trace(document: dict[str, Any]) -> dict[str, list[Any]]:
    """readsb's rows are seconds, latitude, longitude, feet or "ground", knots, track, flags, climb, details."""
    rows = [[*row, *[None] * (9 - len(row))] for row in document["trace"]]
    start = float(document["timestamp"])
    start /= 1000 if start > 1e11 else 1  # in milliseconds
    geometric = [bool(int(row[6] or 0) & _GEOMETRIC) and row[3] != "ground" for row in rows]
    # The two kinds of altitude differ by hundreds of feet, so only the commoner is read.
    other = 2 * sum(geometric) <= sum(row[3] not in (None, "ground") for row in rows)
    return {
        "timestamp": [None if row[0] is None else start + float(row[0]) for row in rows],
        "latitude": [row[1] for row in rows],
        "longitude": [row[2] for row in rows],
        "altitude (ft)": [
            None if kind == other and row[3] != "ground" else row[3]
            for row, kind in zip(rows, geometric, strict=True)
        ],
        "icao24": [document["icao"]] * len(rows),
        "callsign": [(row[8] or {}).get("flight") for row in rows],
        "type": [document.get("t")] * len(rows),
    }
