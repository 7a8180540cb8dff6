"""Reports of large height deviations, and what each one means for the risk model."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import polars as pl

from dcpn.errors import InputError, suggestion
from dcpn.tables import RowCount, UserTable, fold
from dcpn.units import FOOT, KNOT

from ..traffic_samples import headers
from ..traffic_samples.levels import read_levels
from ..traffic_samples.network import fix_name
from ..traffic_samples.periods import DAY, YEAR
from .inputs import EnRouteStudy, HeightDeviations

CATEGORIES = {
    "A": "Crew did not climb or descend as cleared",
    "B": "Crew climbed or descended without clearance",
    "C": "Airborne equipment misused or misread",
    "D": "ATC loop error",
    "E": "ATC coordination error, human",
    "F": "ATC coordination error, technical",
    "G": "Aircraft suddenly unable to hold its level",
    "H": "Equipment failure with an unnoticed level change",
    "I": "Turbulence or other weather",
    "J": "TCAS advisory, followed correctly",
    "K": "TCAS advisory, followed incorrectly",
    "L": "RVSM separation for an unapproved aircraft",
    "M": "Other",
}
_ALREADY_LEVEL = "DEFL"  # the aircraft was cleared to the level by someone, and so crossed none unprotected
_LARGE = 90.0  # m, as ICAO writes 300 ft
_LEVELS = (1000 * FOOT, 300.0)  # one level, as it is written in feet and in metres
_MOST_REPORTS = 20_000
_DIRECTIONS = {
    **dict.fromkeys(["same", "samedirection", "mismo", "mesmo", "igual", "meme", "gleich"], "same"),
    **dict.fromkeys(
        ["opposite", "oppositedirection", "opp", "opuesto", "oposto", "contrario", "oppose", "entgegen"],
        "opposite",
    ),
}
_ANSWERS = {
    **dict.fromkeys(
        [
            "yes",
            "y",
            "true",
            "1",
            "oui",
            "vrai",
            "ja",
            "wahr",
            "waar",
            "si",
            "sim",
            "s",
            "verdadero",
            "verdadeiro",
        ],
        "yes",
    ),
    **dict.fromkeys(
        ["no", "n", "false", "0", "non", "faux", "nein", "nee", "falsch", "onwaar", "nao", "falso"], "no"
    ),
}


@dataclass(frozen=True)
class HeightReport:
    """`direction` is that of the traffic on the level strayed to, or None if the worse must be assumed.

    `part_level` says that the aircraft stayed between levels. `assumed` names the defaults used.
    """

    line: int
    area: str | None
    category: str
    duration: float
    direction: Literal["same", "opposite"] | None
    deviation: float | None = None
    part_level: bool = False
    levels_crossed: int = 0
    climb_rate: float = 0.0
    assumed: tuple[str, ...] = ()


def read_reports(study: EnRouteStudy) -> tuple[list[HeightReport], RowCount, list[str]]:
    """Return the reports, the count of rows, and warnings."""
    source = study.height_deviations
    assert source
    whole = headers.read(source, headers.CATEGORY, headers.REPORTS)
    blank = pl.all_horizontal(pl.exclude("line").is_null())
    table = whole.where(~blank)
    if len(table) > _MOST_REPORTS:
        raise InputError(f"{source.file.name} has {len(table):,} reports. The most is {_MOST_REPORTS:,}.")
    cells = pl.DataFrame({"line": table.frame["line"], **_columns(table, source, study)})
    reports = [_report(row, source, study.height_keeping.separation) for row in cells.iter_rows(named=True)]
    rows = whole.count(len(reports), {"No known value": whole.where(blank).frame["line"]})
    return reports, rows, _warnings(table, source, cells, reports)


def _columns(table: UserTable, source: HeightDeviations, study: EnRouteStudy) -> dict[str, Any]:
    columns: dict[str, Any] = {"category": table.convert("category", _category, pl.String).fill_null("M")}
    cleared, observed = read_levels(table, ["cleared_level", "observed_level"], source.level_unit)
    columns["deviation"] = pl.Series(cleared.distance(observed)).fill_nan(None)
    if "deviation" in table:
        # Beside levels in metres, a bare number may be in either unit.
        is_metric = cleared.is_metric or observed.is_metric or source.level_unit == "m"
        stated = table.quantities("deviation", "m", assumed=None if is_metric else "ft").abs()
        table.refuse(stated > 30_000 * FOOT, "deviation", "is over 30,000 ft. Check the number and its unit.")
        small = stated.is_between(1e-9, _LARGE - 1e-6)
        table.refuse(small, "deviation", "is under 300 ft, so it is not a large deviation. Check its unit.")
        differs = (columns["deviation"] > 0) & ((stated - columns["deviation"]).abs() > 300 * FOOT)
        table.refuse(
            differs, "deviation", "is not the difference between the two levels. Correct one of them."
        )
        columns["deviation"] = stated.fill_null(columns["deviation"])
    if "duration" in table:
        columns["duration"] = table.quantities("duration", "s", assumed=source.duration_unit)
        odd = ~columns["duration"].is_between(0, DAY)
        table.refuse(odd, "duration", "is not between 0 and 24 h. Check the number and its unit.")
    if "levels_crossed" in table:
        crossed = columns["levels_crossed"] = table.numbers("levels_crossed")
        odd = ~crossed.is_between(0, 50) | (crossed % 1 != 0)
        table.refuse(odd, "levels_crossed", "is not a whole number of levels from 0 to 50.")
    if "climb_rate" in table:
        rate = columns["climb_rate"] = table.quantities("climb_rate", "m/s").abs()
        remedy = "is over 4,000 ft/min, where the model does not hold. Assess that event on its own."
        table.refuse(rate > 40 * KNOT, "climb_rate", remedy)
    for column, words in [("direction", _DIRECTIONS), ("detected", _ANSWERS)]:
        if column in table:
            columns[column] = table.convert(column, partial(_word, words=words), pl.String)
    areas = {
        fix_name(location.area or location.name): location.area or location.name
        for location in study.locations
    }
    named = {fix_name(text) for text in table.text("area").drop_nulls()} if "area" in table else set()
    if named and (named & areas.keys() or any(location.area for location in study.locations)):
        columns["area"] = table.convert("area", lambda text: _area(text, areas), pl.String, required=True)
    elif len(table) and len({location.area for location in study.locations}) > 1:
        raise InputError(
            f"The locations lie in several areas, but {source.file.name} has no column `area`. Add one, or "
            'name its header in the study, such as columns.area = "Centre".'
        )
    return columns


def _report(row: dict[str, Any], source: HeightDeviations, separation: float) -> HeightReport:
    assumed, deviation, duration = [], row["deviation"], row.get("duration")
    if duration is None:
        duration = source.undetected_duration if row.get("detected") == "no" else source.default_duration
        if duration is None:
            raise InputError(
                f"{source.file.name}, line {row['line']}: the aircraft went undetected, and no duration is "
                "given. Give one, or set height_deviations.undetected_duration to the time that it takes "
                "to cross the area."
            )
        assumed.append("duration")
    for step in _LEVELS:
        # 1,200 m is four levels of 1,000 ft, though it is 63 ft short of them.
        if (
            deviation
            and math.isclose(separation, step, rel_tol=0.02)
            and abs(math.remainder(deviation, step)) < 0.1
        ):
            deviation = round(deviation / step) * separation
            break
    levels = (deviation or 0.0) / separation
    part_level = abs(levels - round(levels)) > 0.05
    direction = row.get("direction")
    # Under any allocation of levels, traffic an even number of levels away flies the same way.
    if direction is None and deviation is not None and not part_level and round(levels) % 2 == 0:
        direction = "same"
    crossed = row.get("levels_crossed")
    if crossed is None:
        crossed = 0 if row["category"] in _ALREADY_LEVEL else max(0, math.ceil(levels - 0.5) - 1)
        assumed += ["levels crossed"] * bool(crossed)
    assumed += ["direction"] * (direction is None) + ["climb rate"] * bool(
        crossed and not row.get("climb_rate")
    )
    rate = row.get("climb_rate") or source.default_climb_rate
    return HeightReport(
        row["line"],
        row.get("area"),
        row["category"],
        duration,
        direction,
        deviation,
        part_level,
        int(crossed),
        rate,
        tuple(assumed),
    )


def _warnings(
    table: UserTable, source: HeightDeviations, cells: pl.DataFrame, reports: list[HeightReport]
) -> list[str]:
    name, warnings = source.file.name, []
    unread = ", ".join(map(repr, table.unread[:12]))
    hint = f" If it is among {unread}, name it under height_deviations.columns." * bool(unread)
    if reports and "duration" not in table:
        warnings.append(f"{name} has no column of durations, so every report takes the default.{hint}")
    levels = ("cleared_level" in table) + ("observed_level" in table)
    if reports and "deviation" not in table and (levels == 1 or (unread and not levels)):
        found = "one column" if levels else "no column"
        warnings.append(f"{name} has {found} of levels, so every report counts as at a wrong level.{hint}")
    if reports and "date" in table:
        days = table.dates("date").cast(pl.Int32)
        known = days.drop_nulls().to_numpy()
        if known.size and np.ptp(known) * DAY > source.months * YEAR / 12 + 2 * DAY:
            warnings.append(
                f"The reports in {name} span {np.ptp(known):,} days, but height_deviations.months is "
                f"{source.months}. The flight hours must cover the same period as the reports."
            )
        same = cells.drop("line").with_columns(day=days).is_duplicated() & days.is_not_null()
        if lines := cells["line"].filter(same).to_list():
            listed = ", ".join(map(str, lines[:20]))
            warnings.append(
                f"{name} has reports that agree in date and every value (lines {listed}). All are counted."
            )
    return warnings


def _category(text: str) -> str:
    code = re.sub(r"^CAT(?:[EÉ]GOR\w+)?", "", text.upper()).strip(" .")
    if code[:1] not in CATEGORIES or code[1:2].isalpha():
        raise InputError(f"{text!r} is not one of ICAO's categories. Use a letter from A to M.")
    return code[0]


def _word(text: str, words: dict[str, str]) -> str:
    word = fold(text.removesuffix(".0"))
    if word not in words:
        raise InputError(f"{text!r} is not understood. Write {' or '.join(dict.fromkeys(words.values()))}.")
    return words[word]


def _area(text: str, areas: dict[str, str]) -> str:
    if fix_name(text) not in areas:
        raise InputError(f"{text!r} is the `area` of no location. {suggestion(text, areas.values())}")
    return areas[fix_name(text)]
