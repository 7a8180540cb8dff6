"""The tracks in plan and in profile, and each go-around by itself."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dcpn.report.palette import COLOURS
from dcpn.studies import Figure
from dcpn.units import FOOT, NAUTICAL_MILE

from ..airport import length
from ..go_arounds import GoAround
from ..movements import DEPARTURE, GO_AROUND, LANDING, Movement
from ..survey import Survey, label

MOST_TRACKS, MOST_GO_AROUNDS = 300, 600

_COLOURS = {LANDING: COLOURS[0], DEPARTURE: COLOURS[2], GO_AROUND: COLOURS[1]}
_ON_A_SHEET = 12


def _sample(survey: Survey, kind: str) -> list[Movement]:
    own = [movement for movement in survey.movements if movement.kind == kind]
    return own[:: max(1, math.ceil(len(own) / MOST_TRACKS))]


def _lines(axes: Any, tracks: Sequence[tuple[np.ndarray, np.ndarray]], kind: str) -> None:
    from matplotlib.collections import LineCollection

    if tracks:
        points = [np.column_stack(track)[np.isfinite(track[1])] for track in tracks]
        style: dict[str, Any] = {"color": _COLOURS[kind], "linewidth": 0.5, "alpha": 0.6}
        axes.add_collection(LineCollection(points, label=f"{kind.capitalize()}s", **style))
        axes.autoscale_view()


def _runways(axes: Any, survey: Survey, width: float) -> None:
    for runway in survey.airport.runways:
        ends = np.array([runway.threshold, runway.point(length(runway))]) - survey.airport.middle
        axes.plot(*ends.T / 1e3, color="black", linewidth=width, solid_capstyle="butt")


def _from_above(survey: Survey, movement: Movement, part: slice) -> tuple[np.ndarray, np.ndarray]:
    east, north = survey.airport.middle
    return (movement.flight.east[part] - east) / 1e3, (movement.flight.north[part] - north) / 1e3


def plan(survey: Survey) -> Figure:
    def draw(canvas: Any) -> None:
        wide, close = canvas.subplots(1, 2)
        thresholds = np.array([runway.threshold for runway in survey.airport.runways]) - survey.airport.middle
        for axes, reach in ((wide, 18.0), (close, np.abs(thresholds).max() / 1e3 + 1.5)):
            for kind in _COLOURS:
                _lines(axes, [_from_above(survey, m, m.span) for m in _sample(survey, kind)], kind)
            _runways(axes, survey, 1.0)
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="East (km)")
        for runway in survey.airport.runways:
            place = (np.array(runway.point(-500)) - survey.airport.middle) / 1e3
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.3}
            close.text(*place, runway.name, ha="center", va="center", fontsize=6.5, bbox=box)
        wide.set_ylabel("North (km)")
        canvas.legend(*wide.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = (
        f"The tracks from above, and close to the runways. At most {MOST_TRACKS} of each kind are drawn."
    )
    return Figure("plan", caption, draw, 3.7)


def profile(survey: Survey) -> Figure:
    def draw(canvas: Any) -> None:
        heights, sideways = canvas.subplots(2, 1, sharex=True)
        for kind in _COLOURS:
            tracks = [(*m.located(m.span), m.height(m.span)) for m in _sample(survey, kind)]
            near = [(np.abs(right) < 3e3, along / NAUTICAL_MILE, right, up) for along, right, up in tracks]
            _lines(heights, [(along[kept], up[kept] / FOOT) for kept, along, _, up in near], kind)
            _lines(sideways, [(along[kept], right[kept]) for kept, along, right, _ in near], kind)
        heights.set(ylabel="Height (ft)", ylim=(-200, 3500), xlim=(-7, 5))
        sideways.set(ylabel="Right of the centreline (m)", ylim=(-120, 120), xlabel="Past the threshold (NM)")
        for axes in (heights, sideways):
            axes.grid()
        canvas.legend(*heights.get_legend_handles_labels(), loc="outside upper center", ncols=3)

    caption = "The tracks in profile, corrected for the day's pressure, and beside each runway's centreline."
    return Figure("profile", caption, draw, 4.4)


def each_go_around(survey: Survey) -> Iterator[Figure]:
    shown = survey.go_arounds[:MOST_GO_AROUNDS]
    for first in range(0, len(shown), _ON_A_SHEET):
        sheet = shown[first : first + _ON_A_SHEET]
        caption = (
            f"Go-arounds {first + 1} to {first + len(sheet)} of {len(survey.go_arounds)}: from above, and height "
            "(ft) against seconds. The ring is where each begins, and grey dots are altitudes left out as wild."
        )
        draw = functools.partial(_draw_sheet, survey, sheet)
        yield Figure(
            f"go-arounds-{first // _ON_A_SHEET + 1}", caption, draw, 1.35 * math.ceil(len(sheet) / 2)
        )


def _draw_sheet(survey: Survey, sheet: Sequence[GoAround], canvas: Any) -> None:
    # A layout engine takes seconds over so many axes, so they are placed by hand.
    canvas.set_layout_engine("none")
    rows = math.ceil(len(sheet) / 2)
    for number, go_around in enumerate(sheet):
        left, bottom = number % 2 / 2, 1 - (number // 2 + 1) / rows
        above = canvas.add_axes((left + 0.005, bottom + 0.08 / rows, 0.18, 0.76 / rows))
        side = canvas.add_axes((left + 0.245, bottom + 0.19 / rows, 0.235, 0.63 / rows))
        movement = go_around.movement
        title = f"{label(movement)}, runway {movement.runway.name}"
        canvas.text(left + 0.005, bottom + 0.88 / rows, title, fontsize=7.5)
        _draw_go_around(survey, go_around, above, side)


def _draw_go_around(survey: Survey, go_around: GoAround, above: Any, side: Any) -> None:
    movement = go_around.movement
    first, last = movement.flight.time.searchsorted([go_around.time - 100, go_around.time + 140])
    part, colour = slice(first, last), _COLOURS[GO_AROUND]
    seconds, height = movement.flight.time[part] - go_around.time, movement.height(part) / FOOT
    east, north = _from_above(survey, movement, part)
    ring = {"marker": "o", "color": "black", "markerfacecolor": "none"}
    _runways(above, survey, 1.5)
    for shown, shade in ((seconds <= 0, _COLOURS[LANDING]), (seconds >= 0, colour)):
        above.plot(east[shown], north[shown], ".", color=shade, markersize=1.5)
        side.plot(seconds[shown], height[shown], ".", color=shade, markersize=1.5)
    above.plot(np.interp(0, seconds, east), np.interp(0, seconds, north), **ring)
    above.set_aspect("equal", "datalim")
    above.set_axis_off()
    top = float(np.fmax.reduce(height, initial=500)) * 1.1
    reported = (movement.flight.reported[part] - movement.runway.elevation - (movement.offset or 0)) / FOOT
    side.plot(
        seconds[np.isnan(height)],
        np.clip(reported[np.isnan(height)], 0, top),
        ".",
        color="0.6",
        markersize=1.5,
    )
    if (known := np.isfinite(height)).any():
        side.plot(0, np.interp(0, seconds[known], height[known]), **ring)
    side.set(
        xlim=(-100, 140), ylim=(float(np.fmin.reduce(height, initial=0)) - 50, top), xticks=(-60, 0, 60, 120)
    )
    side.locator_params("y", nbins=3)
    side.tick_params(labelsize=6.5, pad=1)
