"""The rows of a log, in time order."""

from __future__ import annotations

import string
from dataclasses import dataclass

import polars as pl

from dcpn.errors import InputError, suggestion
from dcpn.tables import RowCount, UserTable, fold, read_table

from ..runways import runway_name
from .inputs import COINCIDENCE, MissedApproachLog
from .reasons import UNCLASSIFIED, UNKNOWN, Classes

_GLOSSARY = {
    "": "missed approach go around goaround ga ma event occurrence frustrada aproximación arremetida remise gaz "
    "approche interrompue fehlanflug durchstart doorstart riattaccata 复飞 復行 복행 실패접근",
    "runway": "rwy baan piste bahn pista landebahn landingsbaan cabeceira cabecera впп 跑道 滑走路 활주로",
    "reason": "reden grund motif raison motivo razón razão причина 原因 理由 사유 원인",
    "cause": "causa ursache oorzaak",
    "height": "hoogte höhe hauteur altura altezza высота 高度 높이",
    "initiation": "start inicio début beginn",
    "landing": "arrival aterrizaje pouso aterragem atterrissage",
    "common": "común comum commune gemeinsame",
}
_REQUIRED = {
    "time": ["date time", "timestamp", "utc", "date and time", "tijd", "zeit", "uhrzeit", "heure", "hora"],
    "runway": [
        "rwy",
        "landing runway",
        "baan",
        "piste",
        "bahn",
        "pista",
        "runway in use",
        "runway designator",
    ],
    "reason": ["remark", "reden", "grund", "motif", "raison", "motivo", "razón", "cause"],
}
_OPTIONAL = {
    "date": ["day", "datum", "fecha", "data"],
    "height": [
        "initiation height",
        "height agl",
        "hoogte",
        "höhe",
        "hauteur",
        "altura",
        *["height above runway", "height above threshold", "height aal", "radio height", "radio altitude"],
    ],
    "common_cause": [],
}
_HIGHEST = 6000.0  # m
_MOST_IN_A_DAY = 5000  # landings, which no airport has had
_RUNWAYS = pl.Enum(
    [f"{number:02d}{side}" for number in range(1, 37) for side in ("", *string.ascii_uppercase)]
)


@dataclass(frozen=True)
class Events:
    """`frame` has line, time, runway, reason, group, cause, stated_cause and height, in metres."""

    frame: pl.DataFrame
    source: str
    notes: list[str]
    warnings: list[str]
    rows: RowCount


def read_events(log: MissedApproachLog) -> Events:
    """Read a log. Raises InputError for a row without a valid time or runway."""
    table = read_table(log, _REQUIRED, _OPTIONAL, glossary=_GLOSSARY)
    if len(table) > log.landings:
        raise InputError(
            f"{table.source} has {len(table):,} missed approaches in {log.landings:,} landings. "
            "Set `landings` to the number of landings in the whole period of the log."
        )
    frame = pl.DataFrame(
        {
            "line": table.frame["line"],
            "time": table.moments("time", "date", required=True),
            "runway": table.convert("runway", _runway, _RUNWAYS, required=True),
            "reason": table.text("reason").fill_null(UNKNOWN),
            "height": _heights(table, log),
            "stated_cause": _stated_causes(table, log),
        }
    )
    doubts: list[str] = []
    if len(table) > 3 and (frame["time"] == frame["time"].dt.truncate("1d")).all():
        raise InputError(
            f"{table.source}: every time is midnight. Doubles can be found only from times of day."
        )
    if len(table) > 20 and log.landings > _MOST_IN_A_DAY and frame["time"].dt.date().n_unique() == 1:
        doubt = (
            f"{table.source}: every row falls on {frame['time'][0]:%Y-%m-%d}, but {log.landings:,} landings "
            "take longer than a day. If another column has the true dates, name it: columns.date = "
            '"its header".'
        )
        if table.unread and "date" not in table:
            raise InputError(doubt)
        doubts.append(doubt)
    frame = _classified(frame, Classes.of(log))
    if not (frame["time"].diff().dt.total_milliseconds() > 0).all():
        # Rows with one time must not be taken in the file's order, which would decide a double's cause.
        frame = frame.sort("time", "runway", "stated_cause", "cause", maintain_order=True)
    doubts += _warnings(frame, table)
    return Events(frame, table.source, table.notes, doubts, table.count(frame.height))


def _runway(text: str) -> str:
    name = runway_name(text)
    if name not in _RUNWAYS.categories:
        raise InputError(f"{text!r} is not a runway. Write one designator, such as 22 or 18C.")
    return name


def _heights(table: UserTable, log: MissedApproachLog) -> pl.Series:
    if "height" not in table:
        return pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
    heights = table.quantities("height", "m", assumed=log.height_unit)
    problem = 'is not a height from 0 to 6,000 m above the runway. Correct it, or write "-" if it is unknown.'
    table.refuse(~heights.is_between(0, _HIGHEST), "height", problem)
    return heights


def _stated_causes(table: UserTable, log: MissedApproachLog) -> pl.Series:
    known = {fold(cause): cause for cause in (*log.causes, COINCIDENCE)}
    names = pl.Enum(list(known.values()))
    if "common_cause" not in table:
        return pl.repeat(None, len(table), dtype=names, eager=True)

    def cause(text: str) -> str:
        if fold(text) not in known:
            raise InputError(f"{text!r} is not one of the study's causes. {suggestion(text, known.values())}")
        return known[fold(text)]

    return table.convert("common_cause", cause, names)


def _classified(frame: pl.DataFrame, classes: Classes) -> pl.DataFrame:
    """Add each reason's group and cause, and spell it as the study does, or else as it first came."""
    spellings = dict(classes.spellings)
    rows = []
    distinct = frame["reason"].unique(maintain_order=True)
    for typed in distinct:
        key = fold(typed)
        first = spellings.setdefault(key, " ".join(typed.split()))
        rows.append((first, classes.groups.get(key, UNCLASSIFIED), classes.causes.get(key)))
    lookup = pl.DataFrame(rows, dict.fromkeys(("reason", "group", "cause"), pl.String), orient="row")
    positions = frame["reason"].cast(pl.Enum(distinct)).to_physical()
    return frame.with_columns(_compact(column).gather(positions) for column in lookup)


def _compact(texts: pl.Series) -> pl.Series:
    """Store text as small numbers that sort as it does: a long log is then a fraction of the size."""
    return texts.cast(pl.Enum(texts.drop_nulls().unique().sort()))


def _warnings(frame: pl.DataFrame, table: UserTable) -> list[str]:
    warnings = []
    tied = frame.filter(
        (pl.col("time") == pl.col("time").shift()) | (pl.col("time") == pl.col("time").shift(-1))
    )
    repeats = tied.filter(~pl.struct("time", "runway").is_first_distinct())["line"]
    if len(repeats):
        lines = ", ".join(map(str, repeats.head(8))) + ", ..." * (len(repeats) > 8)
        warnings.append(
            f"{table.source}: the time and runway of an earlier row return on line {lines}. "
            "Every row is counted: delete those that are duplicates."
        )
    unclassified = frame.filter(pl.col("group").cast(pl.String) == UNCLASSIFIED)["reason"]
    if len(unclassified):
        examples = ", ".join(repr(reason[:40]) for reason in unclassified.unique(maintain_order=True).head(5))
        warnings.append(
            f"{table.source}: the reason of {len(unclassified):,} of its rows is in no group, such as "
            f"{examples}. List these under `groups`, and under `causes` if they can affect both runways at "
            "once."
        )
    return warnings
