"""The figures of a go-around study, and the replay of its likeliest collision."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.formatting import listed
from dcpn.studies import Figure, Replay, Table, Track
from dcpn.units import FOOT, NAUTICAL_MILE

from ...agents import colours as c
from ...plotting import MARKERS, Style, legend_below, runway_line, whole_decades
from ...register import draw_widening, widening
from ..results.findings import Findings
from .verdict import WITH

if TYPE_CHECKING:
    import matplotlib.figure

_DOTS = 150
_AXES = (c.east, c.north, c.up)


def window_figure(findings: Findings, table: Table) -> Figure:
    shaded = "given" if findings.judged.given_window else "shortest"
    caption = (
        "The probability, given a go-around and a take-off, against the arrival's distance before its threshold as "
        "the roll starts. A line is broken where too few trials hit."
    )
    return Figure("window", caption, partial(_draw_window, findings, table, shaded), 2.3)


def _draw_window(findings: Findings, table: Table, shaded: str, figure: matplotlib.figure.Figure) -> None:
    plots = figure.subplots(1, 2, sharex=True, sharey=True)
    window = findings.judged.given_window or findings.judged.shortest_window
    events = (("collision", "upper_bound", "Collision"), ("near_miss", "near_miss_upper_bound", "Near miss"))
    top = max(float(row["near_miss"] or 0) for row in table.rows)
    for plot, (event, bound, title) in zip(plots, events, strict=True):
        for case in findings.cases:
            rows = [row for row in table.rows if row["case"] == case.name]
            values = [np.nan if row[bound] else row[event] for row in rows]
            style: Style = {"marker": MARKERS[case.number], "markersize": 2.5, "linewidth": 1}
            plot.plot([row["distance_nm"] for row in rows], values, label=case.name, **style)
        if window:
            ends = np.array([window.near, window.far]) / NAUTICAL_MILE
            plot.axvspan(*ends, color="0.88", zorder=0, label=f"{shaded} window")
        plot.set(title=title, xlabel="Distance (NM)", yscale="log", ylim=(top * 1e-5, top * 3))
    plots[0].invert_xaxis()
    plots[0].set_ylabel("Probability")
    whole_decades(plots[0].yaxis)
    legend_below(figure, 4)


def paths_figure(findings: Findings) -> Figure:
    caption = (
        "Ordinary flights with nobody reacting, from above and from the side. Each dot stands for an equal share of "
        "their collision risk. Heights are above the arrival's threshold."
    )
    return Figure("paths", caption, partial(_draw_paths, findings), 3.2)


def _collisions(findings: Findings) -> np.ndarray:
    """Return east, north and up of unmitigated collisions, in proportion to their risk."""
    rows, chosen = findings.tally.rows, findings.tally.of(0, "collision")
    places = np.column_stack([rows[key][chosen] for key in ("east", "north", "up")])
    total = np.cumsum(rows["seconds"][chosen])
    return (
        places[np.searchsorted(total, (np.arange(_DOTS) + 0.5) / _DOTS * total[-1])] if len(total) else places
    )


def _draw_paths(findings: Findings, figure: matplotlib.figure.Figure) -> None:
    plan, side = figure.subplots(1, 2)
    airport, dots, met = findings.airport, _collisions(findings), findings.airport.crossing
    ground = airport.arrival.elevation
    crossings = (met.along_a, met.along_b) if met else (0.0, 0.0)
    labels = (f"Go-around on {airport.arrival.name}", f"Departure from {airport.departure.name}")
    for number, (paths, label, crossing) in enumerate(
        zip(findings.ordinary_paths(), labels, crossings, strict=True)
    ):
        if met and not airport.has_turns:
            paths[(paths[..., 3] > crossing + 2500) | (paths[..., 3] < min(crossing, 0) - 3000)] = np.nan
        east, north, up, flown = (
            np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 4).T
        )
        style: Style = {
            "color": f"C{number}",
            "linewidth": 0.5,
            "linestyle": ("-", "--")[number],
            "alpha": 0.7,
        }
        plan.plot(east / 1e3, north / 1e3, **style)
        side.plot((flown - crossing) / 1e3, (up - ground) / FOOT, **style)
        side.plot([], [], label=label, **style | {"linewidth": 1.2})
    for runway in (airport.arrival, airport.departure):
        name, ends = runway_line(runway)
        plan.plot(*np.array(ends).T / 1e3, color="0.5", linewidth=3, linestyle="-", solid_capstyle="butt")
        plan.annotate(name, np.array(ends[0]) / 1e3, xytext=(5, 5), textcoords="offset points", weight="bold")
    marks: Style = {"color": "black", "marker": "o", "markersize": 1.5, "linestyle": "none", "zorder": 4}
    plan.plot(*dots[:, :2].T / 1e3, label="Collisions", **marks)
    if not airport.has_turns:
        along = (dots[:, :2] - airport.arrival.threshold) @ airport.arrival.direction - crossings[0]
        side.plot(along / 1e3, (dots[:, 2] - ground) / FOOT, **marks)
    plan.set(xlabel="East (km)", ylabel="North (km)")
    plan.set_aspect("equal", adjustable="datalim")
    side.set(
        xlabel=f"Flown past the {'centrelines’ crossing' if met else 'threshold'} (km)", ylabel="Height (ft)"
    )
    legend_below(figure, 3)


def ranking_figures(findings: Findings) -> list[Figure]:
    rows = widening(findings.bands[findings.judged.number])

    def draw(figure: matplotlib.figure.Figure) -> None:
        plot = figure.subplots()
        draw_widening(plot, rows, {each.entry.name for each in findings.elasticities})
        plot.set_xlabel("Share of the spread (%)")
        legend_below(figure, 2)

    caption = (
        f"What widens the band {WITH[findings.judged.number]}. Beside each bar is the factor by which that "
        "assumption alone could move the risk."
    )
    return [Figure("ranking", caption, draw, 2.5)] if rows else []


def replays(findings: Findings) -> list[Replay]:
    if (found := findings.likeliest_collision()) is None:
        return []
    (case, trace), airport, pair = found, findings.airport, findings.pair
    names = (f"Go-around on {airport.arrival.name}", f"Departure from {airport.departure.name}")
    positions: list[Any] = [tuple(plane.body[axis] for axis in _AXES) for plane in (pair.first, pair.second)]
    tracks = [Track(name, trace, position) for name, position in zip(names, positions, strict=True)]
    events = {
        "view from the tower.shows": "the controller could see the go-around",
        "departure.take-off.rolls": "the departure rolls",
        "tower.finishes": "the last call ends",
        "conflict.touch": "they touch",
    }
    story = [
        f"{events[each.transition.name]} at {each.time:.0f} s"
        for each in trace.firings
        if each.transition.name in events
    ]
    caption = (
        f"The likeliest collision {WITH[case.number]}, run again under SimPy: {listed(story)}. The tracks are the "
        "nominal ones, without the deviations that close the last gap."
    )
    return [
        Replay(
            "likeliest-collision",
            caption,
            tracks,
            [runway_line(airport.arrival), runway_line(airport.departure)],
        )
    ]
