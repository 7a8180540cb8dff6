"""A log's analysis as a section of a report."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import polars as pl

from dcpn.studies.accounting import rows_table
from dcpn.studies.assessment import Cell, Column, Figure, Item, Section, Table
from dcpn.units import FOOT

from . import figures
from .findings import LogFindings
from .heights import HeightFit
from .reasons import OTHER_COMMON, PUBLISHED, PUBLISHED_GROUPS, UNCLASSIFIED, UNKNOWN, Classes

if TYPE_CHECKING:
    Rows = list[dict[str, Cell]]

_MOST_ROWS = 200
_MOST_REASONS = 12  # in one group


def log_section(found: LogFindings) -> Section:
    reasons, frequencies = _reason_rows(found), _frequency_rows(found)
    items: list[Item] = [_story(found), rows_table([found.events.rows]), _summary(found), _runways(found)]
    if reasons:
        groups = [row for row in reasons if row["reason"] is None]
        caption = "Reasons by group, in this log and at Schiphol from 1995 to 2000."
        items += [
            _reasons(reasons),
            Figure("log_groups", caption, functools.partial(figures.groups, groups), 3.0),
        ]
    if found.doubles.height:
        items.append(_doubles(found))
    caption = "Frequencies with their 95% intervals. A cause that was never seen still has a frequency."
    draw = functools.partial(figures.frequencies, frequencies)
    items += [
        _frequencies(found, frequencies),
        Figure("log_intervals", caption, draw, 1 + 0.25 * len(frequencies)),
    ]
    if found.heights:
        heights = found.events.frame["height"].drop_nulls().to_numpy()
        draw = functools.partial(figures.heights, heights, found.heights)
        items += [
            _heights(found.heights, found.events.frame["height"]),
            Figure("log_histogram", "Initiation heights, and the fit.", draw, 3.0),
        ]
    return Section("Missed approaches in the log", items)


def _story(found: LogFindings) -> str:
    times = found.events.frame["time"]
    period = f" from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}" if len(times) else ""
    pairs = ", ".join(f"{first} and {second}" for first, second in found.converging)
    return (
        f"{found.events.source} lists {len(times):,} missed approaches{period}, in {found.log.landings:,} "
        f"landings. Those within {found.log.window:g} s of each other on converging runways ({pairs}) are a "
        "double. Two that close on one runway are successive: they keep their separation, and add nothing to "
        "the risk."
    )


def _summary(found: LogFindings) -> Table:
    row: dict[str, Cell] = {
        "missed_approaches": found.events.frame.height,
        "landings": found.log.landings,
        "single_rate": found.single.rate,
        "doubles": found.doubles.height,
        "triples": int((found.doubles["aircraft"] > 2).sum()),
        "successive": found.successive.height,
    }
    columns = [
        Column("missed_approaches", "Missed approaches", format=",d"),
        Column("landings", "Landings", format=",d"),
        Column("single_rate", "Single rate", "per landing", ".2e"),
        Column("doubles", "Doubles", format=",d"),
        Column("triples", "Of these, triples or more", format=",d"),
        Column("successive", "Successive pairs", format=",d"),
    ]
    return Table("log_summary", "Counts in the log", columns, [row])


def _runways(found: LogFindings) -> Table:
    successive = dict(found.successive["runway"].value_counts().iter_rows())
    in_doubles = dict(
        found.doubles.explode("runways").drop_nulls("runways")["runways"].value_counts().iter_rows()
    )
    rows: Rows = [
        {
            "runway": name,
            "count": count,
            "in_doubles": in_doubles.get(name, 0),
            "successive": successive.get(name, 0),
        }
        for name, count in sorted(found.events.frame["runway"].value_counts().iter_rows())
    ]
    columns = [
        Column("runway", "Runway"),
        Column("count", "Missed approaches", format=",d"),
        Column("in_doubles", "In doubles", format=",d"),
        Column("successive", "Successive pairs", format=",d"),
    ]
    return Table("log_runways", "Missed approaches by runway", columns, rows, printed=False)


def _reason_rows(found: LogFindings) -> Rows:
    """Return a row for each group, followed by those of its commonest reasons."""
    frame, common = found.events.frame, Classes.of(found.log).common
    counted = (
        frame.group_by("group", "reason")
        .len()
        .cast({"group": pl.String})
        .sort("len", "reason", descending=[True, False])
    )
    order = [*PUBLISHED, *sorted(set(counted["group"]) - set(PUBLISHED))] if frame.height else []
    rows: Rows = []
    for group in sorted(order, key=lambda group: (group == UNCLASSIFIED, group in common)):
        own = counted.filter(pl.col("group") == group).select("reason", "len")
        kind = "potentially common" if group in common else "uncommon"
        mark = " (potentially common)" if group in common and group != OTHER_COMMON else ""
        parts: list[tuple[str | None, int]] = [(None, int(own["len"].sum()))]
        if group != UNKNOWN or own.height > 1:
            parts += own.head(_MOST_REASONS).rows()
        if own.height > _MOST_REASONS:
            parts.append(
                (f"{own.height - _MOST_REASONS:,} other reasons", int(own["len"][_MOST_REASONS:].sum()))
            )
        for reason, count in parts:
            published = PUBLISHED.get(group, {}).get(reason) if reason else PUBLISHED_GROUPS.get(group)
            rows.append(
                {
                    "kind": None if group == UNCLASSIFIED else kind,
                    "group": group,
                    "reason": reason,
                    "label": f"– {reason}" if reason else f"{group}{mark}",
                    "count": count,
                    "percent": 100 * count / frame.height,
                    "schiphol_percent": published,
                }
            )
    return rows


def _reasons(rows: Rows) -> Table:
    common = sum(
        float(row["percent"] or 0)
        for row in rows
        if not row["reason"] and row["kind"] == "potentially common"
    )
    columns = [
        Column("label", "Group and reason"),
        Column("count", "Count", format=",d"),
        Column("percent", "Share", "%", ".1f"),
        Column("schiphol_percent", "Schiphol", "%", ".1f"),
    ]
    note = (
        f"Potentially common reasons make up {common:.1f}%. At Schiphol they made up 40.2% (Table 2 of "
        "NLR-TP-2003-557)."
    )
    return Table("log_reasons", "Reasons for missed approaches", columns, rows, note, printed=False)


def _doubles(found: LogFindings) -> Table:
    rows: Rows = [
        {
            "time": f"{double['time']:%Y-%m-%d %H:%M:%S}",
            "seconds": double["seconds"],
            "aircraft": double["aircraft"],
            **{key: "; ".join(map(str, double[key][:10])) for key in ("runways", "reasons")},
            "cause": double["cause"],
        }
        for double in found.doubles.head(_MOST_ROWS).iter_rows(named=True)
    ]
    columns = [
        Column("time", "First at"),
        Column("seconds", "Within", "s", ".0f"),
        *(Column(key, key.capitalize()) for key in ("runways", "reasons", "cause")),
    ]
    note = f"The first {_MOST_ROWS} of {found.doubles.height:,}." if found.doubles.height > _MOST_ROWS else ""
    return Table("log_doubles", "Doubles on converging runways", columns, rows, note, printed=False)


def _frequency_rows(found: LogFindings) -> Rows:
    named = [("single", found.single), ("coincidence", found.coincidence), *found.causes.items()]
    return [{"cause": name, **vars(frequency)} for name, frequency in named]


def _frequencies(found: LogFindings, rows: Rows) -> Table:
    columns = [
        Column("cause", "Cause"),
        Column("count", "Count", format=",.10g"),
        Column("rate", "Frequency", format=".2e"),
        Column("lower", "95% from", format=".2e"),
        Column("upper", "to", format=".2e"),
    ]
    note = (
        "Posterior means from a flat prior: singles per landing, doubles per pair of approaches. A triple "
        "counts 1.5. The frequency of coincidence is the single rate squared."
    )
    if found.expected_coincidences is not None:
        note += f" Chance would give {found.expected_coincidences:.2g} coincidences in this log."
    return Table("log_frequencies", "Frequencies of missed approaches", columns, rows, note)


def _heights(fit: HeightFit, logged: pl.Series) -> Table:
    def row(name: str, unit: str, size: float, *values: float | None) -> dict[str, Cell]:
        scaled = (None if value is None else value / size for value in values)
        return {
            "parameter": name,
            "unit": unit,
            **dict(zip(("value", "lower", "upper"), scaled, strict=True)),
        }

    rows = [
        row("Rayleigh share", "%", 0.01, fit.rayleigh_share, *fit.share_interval),
        row("Rayleigh mean", "ft", FOOT, fit.rayleigh_mean, *fit.mean_interval),
        row("Top of the uniform part", "ft", FOOT, fit.uniform_top, None, None),
    ]
    columns = [
        Column("parameter", "Parameter"),
        Column("value", "Value", format=",.0f"),
        Column("lower", "95% from", format=",.0f"),
        Column("upper", "to", format=",.0f"),
        Column("unit", "Unit"),
    ]
    unknown, above = logged.null_count(), logged.count() - fit.count
    without = [f"{unknown:,} rows without one"] * bool(unknown) + [f"{above:,} above the top"] * bool(above)
    left_out = f", leaving out {' and '.join(without)}" * bool(without)
    note = (
        f"Maximum likelihood from {fit.count:,} heights{left_out}. The top is the greatest height, unless the study "
        "gives it. NLR-TP-2003-557 has 60%, 300 ft and 1,200 ft."
    )
    return Table("log_heights", "Fit of the initiation heights", columns, rows, note)
