"""Where and when the collisions happen, and the likeliest one again."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dcpn.studies import Figure, Replay, Track
from dcpn.units import FOOT

from ....plotting import MARKERS, Style, legend_below, whole_decades
from ...model.scenarios import Cell
from ...results.findings import Findings
from .airport import draw_runways, runway_lines

if TYPE_CHECKING:
    import matplotlib.figure

_DOTS = 150


def _one_per_pair(findings: Findings) -> list[Cell]:
    """Return the riskiest cell of each pair of paths, riskiest first."""
    pairs: dict[tuple[str, str], Cell] = {}
    for cell in sorted(findings.collisions, key=lambda cell: -findings.efforts[cell].risk.value):
        pairs.setdefault((cell.a, cell.b), cell)
    return list(pairs.values())


def collision_figures(findings: Findings) -> list[Figure]:
    cells = _one_per_pair(findings)[:7]
    timing = (
        "The incrossing rate of each pair of paths over the time since the first runway's aircraft began its "
        "missed approach, and over the offset between the two initiations. Each curve's area is its risk μ."
    )
    places = "Where collisions happen. Each dot stands for an equal share of the risk of its pair of paths."
    return [
        Figure("incrossing-time", timing, functools.partial(_draw_rates, findings, cells), 2.8),
        Figure("incrossing-place", places, functools.partial(_draw_places, findings, cells), 3.3),
    ]


def _draw_rates(findings: Findings, cells: Sequence[Cell], figure: matplotlib.figure.Figure) -> None:
    (a, b), plots = findings.operation.names, figure.subplots(1, 2, sharey=True)
    peaks = []
    for plot, key in zip(plots, ("time", "offset"), strict=True):
        profiles = [findings.collisions[cell].profile for cell in cells]
        edges = np.histogram_bin_edges(np.concatenate([profile[key] for profile in profiles]), 32)
        for index, (cell, profile) in enumerate(zip(cells, profiles, strict=True)):
            weights = profile["risk"] / profile["risk"].sum() * findings.risks[cell].value
            rate = np.histogram(profile[key], edges, weights=weights)[0] / np.diff(edges)
            peaks.append(rate.max())
            style: Style = {
                "color": f"C{index}",
                "marker": MARKERS[index],
                "markersize": 3,
                "linestyle": "-",
                "linewidth": 1,
            }
            plot.plot(
                (edges[1:] + edges[:-1]) / 2, np.where(rate > 0, rate, np.nan), label=str(cell), **style
            )
    plots[0].set(yscale="log", ylabel="Incrossing rate (1/s)", ylim=(min(peaks) / 100, max(peaks) * 4))
    whole_decades(plots[0].yaxis)
    plots[0].set_xlabel(f"Time since initiation on {a} (s)")
    plots[1].set_xlabel(f"Initiation on {b} after {a} (s)")
    legend_below(figure, 3)


def _draw_places(findings: Findings, cells: Sequence[Cell], figure: matplotlib.figure.Figure) -> None:
    plan, side = figure.subplots(1, 2)
    airport = findings.operation.airport
    runway = airport.runway("a")
    for index, cell in reversed(list(enumerate(cells))):
        profile = findings.collisions[cell].profile
        total = np.cumsum(profile["risk"])
        chosen = np.searchsorted(total, (np.arange(_DOTS) + 0.5) / _DOTS * total[-1])
        east, north, up = (profile[key][chosen] for key in "xyz")
        style: Style = {
            "color": f"C{index}",
            "marker": MARKERS[index],
            "linestyle": "none",
            "markersize": 2.5,
            "alpha": 0.7,
        }
        plan.plot(east / 1e3, north / 1e3, zorder=3, **style)
        along = (np.column_stack([east, north]) - runway.threshold) @ runway.direction
        side.plot(along / 1e3, up / FOOT, label=str(cell), **style)
    draw_runways(plan, airport)
    side.set(xlabel=f"Distance past the threshold of {runway.name} (km)", ylabel="Altitude (ft)")
    legend_below(figure, 3)


def likeliest_replay(findings: Findings) -> Replay | None:
    airport, (cell, *_) = findings.operation.airport, _one_per_pair(findings)
    if (pair := findings.collisions[cell].likeliest) is None:
        return None
    # The clock starts with the earlier run; the offset is between the initiations.
    lag = pair.a.start + pair.offset - pair.b.start
    starts = (max(-lag, 0.0), max(lag, 0.0))
    tracks = [
        Track(f"Aircraft on {runway.name}", trace, ("east", "north", "up"), start)
        for runway, trace, start in zip(airport.layout.runways, pair.replay(), starts, strict=True)
    ]
    caption = (
        f"The likeliest collision ({cell}), run again under SimPy. The aircraft "
        f"{'touch' if pair.collides else 'come closest'} at {starts[0] + pair.a.start + pair.time:.0f} s. "
        "The tracks are the nominal ones, without the deviations that close the last gap, so they may come "
        "closest some seconds apart from that."
    )
    return Replay("likeliest-collision", caption, tracks, runway_lines(airport))
