"""Replays: traced runs as the data that the page's script animates."""

from __future__ import annotations

import heapq
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from dcpn.drawing.diagram import Diagram
from dcpn.drawing.scene import detail, nodes_of
from dcpn.drawing.text import TYPE_SIZE, printable
from dcpn.errors import InputError
from dcpn.report.blocks import Player
from dcpn.report.page import Page, inline_svg, render
from dcpn.report.palette import COLOURS, DASHES
from dcpn.studies.assessment import Replay, Track

if TYPE_CHECKING:
    from dcpn.execution.trace import Trace

MOST_FIRINGS = 200_000
MOST_TOKENS = 20  # curves in one chart, for each track
MOST_COUNT_CHARTS = 30
_SAMPLES_IN_A_CHART = 1200
_SAMPLES_ON_A_PATH = 2000

Series = tuple[np.ndarray, np.ndarray]


def replay(trace: Trace, path: str | os.PathLike[str] | None = None) -> Page:
    """Return a page on which a run plays in its diagram, and write it to `path` (.html) if that is given."""
    if not hasattr(trace, "firings"):
        raise InputError(f"Cannot replay {trace!r}. Give the trace that dcpn.simulate returns.")
    caption = "Move the slider, or step from firing to firing. The transition that fired last is outlined."
    block = player(Replay("replay", caption, [Track(trace.net.name, trace, start=trace.start)]))
    page = Page(render("plain.html", title=f"A run of {trace.net.name}", blocks=[block], animated=True))
    if path is not None:
        page.save(path)
    return page


def player(item: Replay) -> Player:
    """Put tracks on one clock. Tracks whose nets look alike share one diagram."""
    if not item.tracks:
        raise InputError(f"Replay {item.name!r} has no tracks. Give it at least one.")
    numbers: dict[str, int] = {}
    diagrams: list[Markup] = []
    nets, smallest_type = [], TYPE_SIZE
    flying, runs = _apart(item.tracks)
    tracks: list[dict[str, Any]] = [
        {"label": printable(track.label), "net": None, "path": _path(track)}
        | {"colour": COLOURS[index % len(COLOURS)], "dash": DASHES[index % len(DASHES)]}
        for index, track in enumerate(flying)
    ]
    for index, track in runs.items():
        net = track.trace.net
        diagram = Diagram(net, detail(net, nodes_of(net)), dict.fromkeys(net.places, 0))
        number = numbers.setdefault(diagram.graph.source, len(numbers))
        if number == len(diagrams):
            diagrams.append(inline_svg(diagram.svg))
            smallest_type = min(smallest_type, diagram.type_size)
            nets.append({"places": _texts(net.places), "transitions": _texts(net.transitions)})
        tracks[index] |= {"net": number, **_events(track)}

    start = min(track.start for track in item.tracks)
    end = max(track.trace.until + _shift(track) for track in item.tracks)
    if all(track["path"] for track in tracks):  # nothing more happens once the aircraft have gone
        end = max(time for track in tracks for time in [*track["path"]["times"][-1:], *track["times"][-1:]])
    unit = printable(item.tracks[0].trace.net.time_unit or "")
    data = {
        "start": float(start),
        "end": float(end if end > start else start + 1),
        "closest": _closest_approach(tracks),
        "timeUnit": unit,
        "timeLabel": f"Time ({unit})" if unit else "Time",
        "nets": nets,
        "tracks": tracks,
        "charts": [*_height_chart(flying), *_colour_charts(runs), *_count_charts(runs)],
        "lines": [
            {"label": printable(label), "east": _numbers(east), "north": _numbers(north)}
            for label, points in item.lines
            if len(points)
            for east, north in [np.transpose(points)]
        ],
    }
    return Player(item.caption, diagrams, data, smallest_type >= TYPE_SIZE and len(diagrams) == 1)


def _apart(tracks: Sequence[Track]) -> tuple[list[Track], dict[int, Track]]:
    """Return all tracks, and by number those whose tokens are shown.

    Where several tracks follow aircraft of one run, a further track stands for that run's tokens.
    """
    sharing: dict[tuple[int, float], list[int]] = {}
    for index, track in enumerate(tracks):
        sharing.setdefault((id(track.trace), track.start), []).append(index)
    every, runs = list(tracks), {}
    for index, *others in sharing.values():
        track = tracks[index]
        if others:
            index = len(every)
            every.append(Track(track.trace.net.name, track.trace, None, track.start))
        runs[index] = every[index]
    return every, runs


def _shift(track: Track) -> float:
    """Return what turns a time of the run into one of the replay."""
    return float(track.start - track.trace.start)


def _events(track: Track) -> dict[str, Any]:
    """Return the initial marking and the firings. A route is a firing's transition and places."""
    trace, net = track.trace, track.trace.net
    if len(trace.firings) > MOST_FIRINGS:
        raise InputError(
            f"The run of net {net.name!r} has {len(trace.firings):,} firings, and a replay holds "
            f"{MOST_FIRINGS:,}. Simulate up to an earlier time."
        )
    places = {name: index for index, name in enumerate(net.places)}
    transitions = {name: index for index, name in enumerate(net.transitions)}
    routes: dict[tuple[int, tuple[int, ...], tuple[int, ...]], int] = {}
    times, taken = [], []
    for time, transition, consumed, produced in _moves(trace):
        ends = (tuple(places[name] for name in names) for names in (consumed, produced))
        route = (transitions.get(transition, -1), next(ends), next(ends))
        times.append(float(time + _shift(track)))
        taken.append(routes.setdefault(route, len(routes)))
    return {
        "start": float(track.start),
        "end": float(trace.until + _shift(track)),
        "initial": [place.tokens for place in net.places.values()],
        "routes": list(routes),
        "times": times,
        "taken": taken,
    }


def _moves(trace: Trace) -> Iterator[tuple[float, str, list[str], list[str]]]:
    """Yield in order each firing, and each token put in from outside: time, transition, from and to."""
    fired = (
        (f.time, f.transition.name, [p.name for p in f.transition.inputs], [p.name for p in f.outputs])
        for f in trace.firings
    )
    added: Iterator[tuple[float, str, list[str], list[str]]] = (
        (time, "", [], [place.name]) for time, place in trace.additions
    )
    return heapq.merge(added, fired, key=lambda move: move[0])


def _path(track: Track) -> dict[str, list[float]] | None:
    if track.position is None:
        return None
    axes = [_end_to_end(track.trace.series(name)) for name in track.position]
    times = axes[0][0]
    if not len(times):
        return None
    times = times[np.unique(np.linspace(0, len(times) - 1, _SAMPLES_ON_A_PATH).astype(int))]
    east, north, up = (np.round(np.interp(times, *axis), 1).tolist() for axis in axes)
    return {"times": (times + _shift(track)).tolist(), "east": east, "north": north, "up": up}


def _end_to_end(pieces: Sequence[Series]) -> Series:
    """Join the curves of tokens that follow one another, as an aircraft's do from segment to segment."""
    ordered = sorted(
        (piece for piece in pieces if len(piece[0])), key=lambda piece: (piece[0][0], piece[0][-1])
    )
    times, values = ([np.empty(0), *(piece[side] for piece in ordered)] for side in (0, 1))
    return np.concatenate(times), np.concatenate(values)


def _lanes(pieces: Sequence[Series]) -> list[Series]:
    """Chain each curve to one that ends as it begins, so that a token keeps its curve through firings."""
    lanes: list[list[Series]] = []
    ending: dict[float, list[list[Series]]] = {}
    for piece in sorted((p for p in pieces if len(p[0])), key=lambda piece: (piece[0][0], piece[0][-1])):
        times, values = piece
        if waiting := ending.get(times[0]):
            lane = waiting.pop(int(np.argmin([abs(lane[-1][1][-1] - values[0]) for lane in waiting])))
        else:
            lanes.append(lane := [])
        lane.append(piece)
        ending.setdefault(times[-1], []).append(lane)
    return [_end_to_end(lane) for lane in lanes]


def _closest_approach(tracks: Sequence[dict[str, Any]]) -> float | None:
    paths = [track["path"] for track in tracks if track["path"]][:2]
    if len(paths) < 2:
        return None
    first, last = max(path["times"][0] for path in paths), min(path["times"][-1] for path in paths)
    if first >= last:
        return None
    times = np.linspace(first, last, 50_001)
    a, b = (
        [np.interp(times, path["times"], path[axis]) for axis in ("east", "north", "up")] for path in paths
    )
    return float(times[np.argmin(np.linalg.norm(np.subtract(a, b), axis=0))])


def _height_chart(tracks: Sequence[Track]) -> list[dict[str, Any]]:
    series = [
        _series(index, track, _end_to_end(track.trace.series(track.position[2])), _SAMPLES_IN_A_CHART)
        for index, track in enumerate(tracks)
        if track.position
    ]
    return [{"label": "Up (m)", "series": series}] if series else []


def _colour_charts(runs: Mapping[int, Track]) -> list[dict[str, Any]]:
    """One chart for each component that changes, first those that move by an equation."""
    charts: dict[str, dict[str, Any]] = {}
    for index, track in runs.items():
        net = track.trace.net
        moving = [variable.name for place in net.places.values() for variable in place.moving]
        held = [variable.name for place in net.places.values() for variable in place.colour]
        for name in dict.fromkeys([*moving, *held]):
            lanes = _lanes(track.trace.series(name))
            if not lanes or (name not in moving and np.ptp(np.concatenate([lane[1] for lane in lanes])) == 0):
                continue
            declared = net.variables[name]
            codes = ", ".join(
                f"{code} {value}" for code, value in enumerate(getattr(declared.symbol, "values", ()))
            )
            label = f"{name} ({unit})" if (unit := declared.unit or codes) not in ("", "1") else name
            chart = charts.setdefault(name, {"label": printable(label), "series": []})
            if len(lanes) > MOST_TOKENS:
                chart["label"] = printable(f"{label}, first {MOST_TOKENS} of {len(lanes)} tokens")
            budget = max(120, _SAMPLES_IN_A_CHART // len(lanes))
            chart["series"] += [_series(index, track, lane, budget) for lane in lanes[:MOST_TOKENS]]
    return list(charts.values())


def _count_charts(runs: Mapping[int, Track]) -> list[dict[str, Any]]:
    """For a single run, the number of tokens over time in the places where it changes most."""
    if len(runs) > 1:
        return []
    ((index, track),) = runs.items()
    changes: dict[str, list[tuple[float, int]]] = {}
    for time, _, consumed, produced in _moves(track.trace):
        balance = Counter(produced)
        balance.subtract(consumed)
        for name, change in balance.items():
            if change:
                changes.setdefault(name, []).append((time, change))
    charts = []
    for name in sorted(changes, key=lambda name: -len(changes[name]))[:MOST_COUNT_CHARTS]:
        times, steps = np.transpose(
            [(track.trace.start, track.trace.net.places[name].tokens), *changes[name]]
        )
        stairs = np.repeat([*times, track.trace.until], 2)[1:-1], np.repeat(np.cumsum(steps), 2)
        series = [_series(index, track, stairs, _SAMPLES_IN_A_CHART)]
        charts.append({"label": printable(f"tokens in {name}"), "series": series, "whole": True})
    return charts


def _series(index: int, track: Track, curve: Series, budget: int) -> dict[str, Any]:
    times, values = thinned(*curve, budget)
    return {"track": index, "times": _numbers(times + _shift(track), 9), "values": _numbers(values)}


def thinned(times: np.ndarray, values: np.ndarray, budget: int) -> Series:
    """Keep about `budget` samples of a curve: its ends, and the lowest and highest of each stretch."""
    finite = np.isfinite(values) & np.isfinite(times)
    times, values = times[finite], values[finite]
    if len(times) <= budget:
        return times, values
    kept = {0, len(times) - 1}
    for stretch in np.array_split(np.arange(len(times)), budget // 2):
        kept.update(stretch[[np.argmin(values[stretch]), np.argmax(values[stretch])]].tolist())
    return times[sorted(kept)], values[sorted(kept)]


def _numbers(values: np.ndarray, digits: int = 7) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _texts(names: Any) -> list[str]:
    return [printable(name) for name in names]
