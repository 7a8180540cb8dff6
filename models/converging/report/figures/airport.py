"""The runways and paths, in plan and profile."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.studies import Figure
from dcpn.units import FOOT

from ....plotting import Line, Style, legend_below, runway_line
from ...model.airport import Airport
from ...results.findings import Findings

if TYPE_CHECKING:
    import matplotlib.figure

# East, north and up in metres, by run and point, for each side and path. They are run only to be drawn.
Tracks = Callable[[], Mapping[tuple[str, str], np.ndarray]]


_STYLES = ("-", "--", ":", "-.")


def runway_lines(airport: Airport) -> list[Line]:
    return [runway_line(runway) for runway in airport.layout.runways]


def airport_figures(findings: Findings) -> list[Figure]:
    """Return the plan, and the profile if there are runs to draw."""
    airport, runs = findings.operation.airport, findings.ordinary_runs
    tracks = functools.cache(lambda: {key: each.positions() for key, each in runs.items()})
    caption = "The runways from above." + " Thin lines are ordinary runs of the net on each path." * bool(
        runs
    )
    plan = Figure("plan", caption, functools.partial(_draw_plan, airport, tracks), 3.9 if runs else 3.0)
    profile = Figure(
        "profile", "The same runs from the side.", functools.partial(_draw_profile, airport, tracks), 2.5
    )
    return [plan, profile] if runs else [plan]


def draw_runways(plot: Any, airport: Airport) -> None:
    """Draw the runways and their centrelines, in kilometres."""
    for side, (name, ends) in zip("ab", runway_lines(airport), strict=True):
        runway = airport.runway(side)
        centreline = np.array([runway.point(-4000), runway.point(airport.to_crossing(side) + 3000)]) / 1e3
        plot.plot(*centreline.T, color="0.45", linewidth=0.6, linestyle=(0, (8, 3)), label="Centreline")
        plot.plot(*np.array(ends).T / 1e3, color="black", linewidth=3.5, linestyle="-", solid_capstyle="butt")
        # The name goes on the outer side, where there is no other runway.
        outward = np.subtract(runway.point(0, airport.away(side)), runway.threshold) * 16
        place = {"xytext": tuple(outward), "textcoords": "offset points", "ha": "center", "va": "center"}
        plot.annotate(name, np.array(runway.threshold) / 1e3, weight="bold", **place)
    plot.set(xlabel="East (km)", ylabel="North (km)")
    plot.set_aspect("equal", adjustable="datalim")


def _path_styles(airport: Airport) -> dict[tuple[str, str], dict[str, Any]]:
    paths = [(side, index, path) for side in "ab" for index, path in enumerate(airport.side(side).paths)]
    return {
        (side, path): {
            "color": f"C{number % 7}",
            "linestyle": _STYLES[index % len(_STYLES)],
            "label": f"{airport.runway(side).name} {path}",
        }
        for number, (side, index, path) in enumerate(paths)
    }


def _draw_runs(plot: Any, x: np.ndarray, y: np.ndarray, style: Mapping[str, Any]) -> None:
    gaps = np.full((len(x), 1), np.nan)
    thin = {**style, "label": None, "linewidth": 0.5, "alpha": 0.6}
    plot.plot(np.hstack([x, gaps]).ravel(), np.hstack([y, gaps]).ravel(), **thin)
    plot.plot([], [], **style)


def _flown(airport: Airport, side: str, runs: np.ndarray) -> np.ndarray:
    """Return the distance flown past the threshold, up to a little beyond the crossing and NaN after it."""
    runway = airport.runway(side)
    steps = np.nan_to_num(
        np.hypot(*np.moveaxis(np.diff(runs[..., :2], axis=1, prepend=runs[:, :1, :2]), 2, 0))
    )
    first = runs[np.arange(len(runs)), np.isfinite(runs[..., 0]).argmax(axis=1)]
    flown = ((first[:, :2] - runway.threshold) @ runway.direction)[:, None] + steps.cumsum(axis=1)
    return np.where(flown <= max(airport.to_crossing(side) + 3000, 7000), flown, np.nan)


def _draw_plan(airport: Airport, tracks: Tracks, figure: matplotlib.figure.Figure) -> None:
    plot, styles = figure.subplots(), _path_styles(airport)
    for (side, path), runs in tracks().items():
        shown = np.where((_flown(airport, side, runs) > -4000)[..., None], runs, np.nan) / 1e3
        _draw_runs(plot, shown[..., 0], shown[..., 1], styles[side, path])
    draw_runways(plot, airport)
    marks: Style = {"color": "black", "linestyle": "none", "markerfacecolor": "white", "zorder": 5}
    plot.plot(*np.array([airport.mapt(side) for side in "ab"]).T / 1e3, marker="^", label="MAPt", **marks)
    plot.plot(*np.array(airport.crossing.point) / 1e3, marker="o", label="Crossing", **marks)
    legend_below(figure, 4)


def _draw_profile(airport: Airport, tracks: Tracks, figure: matplotlib.figure.Figure) -> None:
    plots = dict(zip("ab", figure.subplots(1, 2, sharex=True, sharey=True), strict=True))
    styles = _path_styles(airport)
    for (side, path), runs in tracks().items():
        _draw_runs(plots[side], _flown(airport, side, runs) / 1e3, runs[..., 2] / FOOT, styles[side, path])
    for side, plot in plots.items():
        plot.axvline(
            airport.to_crossing(side) / 1e3, color="black", linewidth=0.8, linestyle="-", label="Crossing"
        )
        plot.axvline(
            -airport.side(side).mapt / 1e3, color="black", linewidth=0.8, linestyle=":", label="MAPt"
        )
        plot.set_xlabel(f"Distance flown past {airport.runway(side).name} (km)")
    plots["a"].set_ylabel("Altitude (ft)")
    legend_below(figure, 4)
