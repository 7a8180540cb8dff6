"""Tables and figures that describe a traffic sample."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dcpn.studies import Column, Figure, Row, Section, Table
from dcpn.units import FOOT

from ...traffic_samples.findings import LISTED, Oddity
from ...traffic_samples.periods import (
    DAY,
    HOUR,
)
from ..inputs import EnRouteStudy
from ..survey import Survey

if TYPE_CHECKING:
    import matplotlib.figure

_FLIGHTS = Column("flights", "Flights", format=",d")


def sample_section(study: EnRouteStudy, survey: Survey) -> Section:
    flights = survey.flights
    words = (
        f"The sample has {survey.rows:,} rows. They give {np.count_nonzero(flights.flying_time):,} flights "
        f"and {flights.flying_time.sum() / HOUR:,.0f} flight hours on the study's routes and levels, in "
        f"{survey.days:g} days. The times of {flights.interpolated:,} passings were interpolated."
    )
    days, hours, levels = _by_day(survey), _by_hour(survey), _by_level(study, survey)
    items: list[Figure | Table] = [
        _route_map(survey),
        _traffic_figure(days, hours, levels),
        *_findings(survey),
        _fleet(survey),
        *(replace(table, reported=False) for table in (days, hours, levels)),
    ]
    return Section(
        "The traffic sample",
        [words, *(item for item in items if isinstance(item, Figure) or item.rows)],
        "appendix",
    )


def _findings(survey: Survey) -> list[Table]:
    findings, finding, action = (
        survey.findings,
        Column("finding", "Finding"),
        Column("action", "What was done"),
    )
    kinds = [kind for kind in Oddity if findings.counts[kind]]
    counts: list[Row] = [
        {"finding": kind.description, "cases": findings.counts[kind], "action": kind.action} for kind in kinds
    ]
    cases: list[Row] = [
        {"finding": kind.description, "line": line, "case": case, "action": kind.action}
        for kind in kinds
        for line, case in sorted(findings.cases[kind])
    ]
    note = f"At most {LISTED} cases of each kind are listed." if len(cases) < findings.counts.total() else ""
    return [
        Table(
            "sample_findings",
            "What was odd in the sample",
            [finding, Column("cases", "Cases", format=",d"), action],
            counts,
        ),
        Table(
            "sample_cases",
            "The cases",
            [finding, Column("line", "Line", format="d"), Column("case", "Case")],
            cases,
            note,
            False,
        ),
    ]


def _fleet(survey: Survey) -> Table:
    flights, names = survey.flights, [*survey.types, "none given"]
    flown = flights.flying_time > 0
    codes = flights.aircraft[flown] % len(names)
    counts, times = (
        np.bincount(codes, weights, len(names)) for weights in (None, flights.flying_time[flown])
    )
    keys = ["length", "wingspan", "height"]
    rows = [
        {"type": names[code], "flights": int(counts[code]), "share_of_time": times[code] / times.sum()}
        | {
            f"{key}_m": None if math.isnan(size) else size
            for key, size in zip(keys, survey.sizes[code], strict=True)
        }
        for code in np.argsort(-counts, kind="stable")
        if counts[code]
    ]
    columns = [
        Column("type", "Type"),
        _FLIGHTS,
        Column("share_of_time", "Share of flying time", format=".1%"),
    ]
    columns += [Column(f"{key}_m", key.capitalize(), "m", ".1f") for key in keys]
    return Table(
        "fleet", "Aircraft types", columns, rows, "A type without a size is left out of the mean.", False
    )


def _by_day(survey: Survey) -> Table:
    flights = survey.flights
    days, counts = np.unique(flights.start[flights.flying_time > 0] // DAY, return_counts=True)
    rows: list[Row] = [
        {"date": str(np.datetime64(int(day), "D")), "flights": int(n)}
        for day, n in zip(days, counts, strict=True)
    ]
    return Table(
        "traffic_by_day",
        "Flights by the day of their first report",
        [Column("date", "Date"), _FLIGHTS],
        rows,
        printed=False,
    )


def _counted(
    survey: Survey, key: str, values: list[int], counts: list[np.ndarray]
) -> list[dict[str, str | int]]:
    return [
        {"location": traffic.name, key: value, "flights": int(count)}
        for traffic, own in zip(survey.traffic, counts, strict=True)
        for value, count in zip(values, own, strict=True)
    ]


def _passings(survey: Survey, field: str) -> list[np.ndarray]:
    """One field of the passings at each location."""
    streams = survey.flights.streams
    return [
        np.concatenate([getattr(streams[2 * n + side], field) for n in nodes for side in (0, 1)])
        for nodes in survey.nodes
    ]


def _by_hour(survey: Survey) -> Table:
    counts = [
        np.bincount((time % DAY // HOUR).astype(int), minlength=24) for time in _passings(survey, "time")
    ]
    columns = [Column("location", "Location"), Column("hour", "Hour", format="02d"), _FLIGHTS]
    return Table(
        "traffic_by_hour",
        "Flights by hour of the day",
        columns,
        _counted(survey, "hour", list(range(24)), counts),
        printed=False,
    )


def _by_level(study: EnRouteStudy, survey: Survey) -> Table:
    assert study.sample
    numbers = _passings(survey, "level")
    heights = study.sample.lowest_level + study.height_keeping.separation * np.arange(
        max(n.max() for n in numbers) + 1
    )
    levels = [round(height / FOOT / 100) for height in heights]
    rows = _counted(
        survey, "level", levels, [np.bincount(number, minlength=len(levels)) for number in numbers]
    )
    columns = [Column("location", "Location"), Column("level", "Flight level", format="03d"), _FLIGHTS]
    return Table("traffic_by_level", "Flights by level", columns, rows, printed=False)


def _traffic_figure(days: Table, hours: Table, levels: Table) -> Figure:
    def draw(figure: matplotlib.figure.Figure) -> None:
        from matplotlib import dates

        panels = figure.subplot_mosaic([["date", "date"], ["hour", "level"]])
        when = np.array([row["date"] for row in days.rows], "datetime64[D]")
        panels["date"].bar(when, np.array([row["flights"] for row in days.rows]), color="0.45")
        panels["date"].set_xticks(when[:: math.ceil(when.size / 7)])
        panels["date"].xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))
        panels["date"].set(xlabel="Date", ylabel="Flights")
        for key, table, label in [
            ("hour", hours, "Hour of the day (h)"),
            ("level", levels, "Flight level (100 ft)"),
        ]:
            for name in dict.fromkeys(row["location"] for row in table.rows):
                points = np.array(
                    [(row[key], row["flights"]) for row in table.rows if row["location"] == name]
                )
                panels[key].plot(*points.T, marker="o", ms=2.5, label=name)
            panels[key].set(xlabel=label, ylabel="Flights", ylim=(0, None))
        panels["hour"].set_xticks(range(0, 24, 3))
        figure.legend(
            panels["hour"].lines,
            [str(line.get_label()) for line in panels["hour"].lines],
            loc="outside lower center",
            ncols=4,
        )

    return Figure("traffic", "Traffic by day, and at each location by hour and level.", draw, 4.4)


def _route_map(survey: Survey) -> Figure:
    network = survey.network

    def draw(figure: matplotlib.figure.Figure) -> None:
        axes = figure.subplots()
        latitude, longitude = np.array(network.positions).T
        origin = longitude[network.lines[0][0]]
        longitude = origin + (longitude - origin + 180) % 360 - 180  # unbroken across the date line
        for route, line in zip(network.routes, network.lines, strict=True):
            axes.plot(longitude[line], latitude[line], marker=".", linewidth=1.2, label=route.name)
        for index, (traffic, nodes) in enumerate(zip(survey.traffic, survey.nodes, strict=True)):
            fixes = [network.nodes[node].fix for node in nodes]
            marker = "osD^vP"[index % 6]
            axes.plot(
                longitude[fixes], latitude[fixes], marker, color="black", mfc="none", ms=8, label=traffic.name
            )
        axes.set(xlabel="Longitude (° east)", ylabel="Latitude (° north)")
        axes.set_aspect(
            1 / max(0.1, math.cos(math.radians(latitude[network.lines[0]].mean()))), adjustable="datalim"
        )
        labels = [*(route.name for route in network.routes), *(traffic.name for traffic in survey.traffic)]
        figure.legend(list(axes.lines), labels, loc="outside right upper", ncols=1 + len(axes.lines) // 22)

    return Figure("routes", "The routes with their waypoints, and the locations that are assessed.", draw)
