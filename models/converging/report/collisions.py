"""Where, when and why the collisions happen, and how far the estimates can be trusted."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.studies import Column, Figure, Replay, Section, Table, Track
from dcpn.studies.assessment import Item
from models.aircraft import FOOT

from ..model.airport import Airport
from ..model.scenarios import Cell
from ..results.conditional import Conditional, per_approach
from ..results.second_opinions import CrossCheck
from .airport import draw_runways, runway_lines
from .style import MARKERS, Row, Style, cell_columns, cell_row, legend_below, risk_column

if TYPE_CHECKING:
    import matplotlib.figure

_UNUSUAL = 0.5  # standard deviations by which a draw must shift to be named
_DOTS = 150


def _one_per_pair(conditional: Conditional) -> list[Cell]:
    """Return the riskiest cell of each pair of paths, riskiest first."""
    pairs: dict[tuple[str, str], Cell] = {}
    for cell in sorted(conditional.hit, key=lambda cell: -conditional.sampled[cell].risk.value):
        pairs.setdefault((cell.a, cell.b), cell)
    return list(pairs.values())


def collisions_section(conditional: Conditional, airport: Airport) -> Section:
    cells = _one_per_pair(conditional)[:7]
    timing = (
        "The incrossing rate of each pair of paths over the time since the first runway's aircraft began its "
        "missed approach, and over the offset between the two initiations. Each curve's area is its risk μ."
    )
    places = "Where collisions happen. Each dot stands for an equal share of the risk of its pair of paths."
    items: list[Item] = [
        Figure(
            "incrossing-time", timing, functools.partial(_draw_rates, conditional=conditional, cells=cells)
        ),
        Figure("incrossing-place", places, functools.partial(_draw_places, conditional, airport, cells), 4.2),
        _reasons(conditional),
        *_likeliest(conditional, airport),
    ]
    return Section("Why the risk is what it is", items)


def _draw_rates(figure: matplotlib.figure.Figure, conditional: Conditional, cells: Sequence[Cell]) -> None:
    study, plots = conditional.study, figure.subplots(1, 2, sharey=True)
    peaks = []
    for plot, key in zip(plots, ("time", "offset"), strict=True):
        profiles = [conditional.sampled[cell].profile for cell in cells]
        edges = np.histogram_bin_edges(np.concatenate([profile[key] for profile in profiles]), 32)
        for index, (cell, profile) in enumerate(zip(cells, profiles, strict=True)):
            weights = profile["risk"] / profile["risk"].sum() * conditional.risks[cell].value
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
    plots[0].set_xlabel(f"Time since initiation on {study.a.name} (s)")
    plots[1].set_xlabel(f"Initiation on {study.b.name} after {study.a.name} (s)")
    legend_below(figure, 3)


def _draw_places(
    conditional: Conditional, airport: Airport, cells: Sequence[Cell], figure: matplotlib.figure.Figure
) -> None:
    plan, side = figure.subplots(1, 2)
    runway = airport.runway("a")
    for index, cell in reversed(list(enumerate(cells))):
        profile = conditional.sampled[cell].profile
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


def _draw_name(name: str) -> str:
    """Shorten a draw's name, which is "node: what is drawn".

    >>> _draw_name("crew.turn.reconfigured: turn_height"), _draw_name("crew.tasks.gear.ends: duration")
    ('turn height', 'duration of gear.ends')
    """
    node, _, what = name.rpartition(": ")
    if what.split()[0] in ("duration", "branch", "delay", "wins"):
        return f"{what} of {'.'.join(node.split('.')[-2:])}"
    return what.replace("_", " ")


def _reasons(conditional: Conditional) -> Table:
    names = {"a": conditional.study.a.name, "b": conditional.study.b.name}
    rows, columns = [], cell_columns(conditional.study)
    for cell in conditional.hit:
        found = conditional.sampled[cell]
        row = cell_row(cell)
        classes = []
        for label in found.encounter.a.labels:
            top = found.by_pair(label)[0]
            classes.append(f"{label} {top['a']}/{top['b']}: {top['share']:.0%}")
        draws = [
            f"{_draw_name(draw['draw'])} on {names[draw['party']]} ({draw['shift']:+.1f}σ)"
            for draw in sorted(found.by_draw, key=lambda draw: -abs(draw["shift"]))[:4]
            if abs(draw["shift"]) >= _UNUSUAL
        ]
        row |= {"scenario_share": conditional.shares[cell], "classes": "; ".join(classes)}
        rows.append(row | {"draws": "; ".join(draws) or "none is unusual"})
    columns += [
        Column("scenario_share", "Share of a scenario", format=".2g"),
        Column("classes", "Greatest classes"),
        Column("draws", "Unusual draws"),
    ]
    note = (
        "The share is the greatest in any scenario. Classes are given for both aircraft, with their share "
        "of the conditional risk. A draw is shown with its mean among colliding pairs, in standard "
        "deviations from the usual."
    )
    return Table("reasons", "What the collisions have in common", columns, rows, note, printed=False)


def _likeliest(conditional: Conditional, airport: Airport) -> list[Item]:
    study = conditional.study
    rows, columns, replays = [], cell_columns(study), []
    draws: list[dict[str, Any]] = []
    for cell in conditional.hit:
        if (pair := conditional.sampled[cell].likeliest) is None:
            continue
        row = cell_row(cell)
        along, _ = airport.runway("a").locate(pair.position[:2])
        row |= {
            "offset": pair.offset,
            "time": pair.time,
            "along": along / 1e3,
            "altitude": pair.position[2] / FOOT,
        }
        for side, run in (("a", pair.a), ("b", pair.b)):
            row |= {f"seed_{side}": str(run.seed), f"run_{side}": run.run}
            # Programs read this column. The table of draws has the same numbers, with their names.
            row |= {f"draws_{side}": " ".join(repr(z) for z in run.draws.values())}
            draws += [
                cell_row(cell) | {"party": side, "draw": name, "normal": z} for name, z in run.draws.items()
            ]
        rows.append(row | {"collides": pair.collides})
        if cell == conditional.greatest:
            replays.append(_replay(airport, cell, pair))
    columns += [
        Column("offset", "Offset", "s", ".0f"),
        Column("time", "Time", "s", ".0f"),
        Column("along", f"Past {study.a.name}", "km", ".1f"),
        Column("altitude", "Altitude", "ft", ".0f"),
    ]
    note = "The table's file also holds each run's seed. With that and its draws, dcpn.simulate replays it."
    numbers = [
        Column("party", "Party"),
        Column("draw", "Draw"),
        Column("normal", "Normal number", format=".2f"),
    ]
    tables = [
        Table("likeliest", "The likeliest colliding pairs", columns, rows, note, False),
        Table("likeliest_draws", "Their draws", [*cell_columns(study), *numbers], draws, printed=False),
    ]
    return [*tables, *replays] if rows else []


def _replay(airport: Airport, cell: Cell, pair: Any) -> Replay:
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
        "The tracks are the nominal ones, without the deviations that close the last gap."
    )
    return Replay("likeliest-collision", caption, tracks, runway_lines(airport))


def diagnostics_section(conditional: Conditional, checks: Sequence[CrossCheck]) -> Section:
    study = conditional.study
    rows, columns = [], cell_columns(conditional.study)
    for cell, found in conditional.sampled.items():
        row = cell_row(cell)
        row |= {"value": per_approach(study, found.encounter, found.risk).value, "runs": found.runs}
        row |= {"relative_error": None if found.risk.upper_bound else found.risk.relative_error}
        row |= {"effective_sample_size": found.effective_sample_size}
        rows.append(row | {"doubts": " ".join(found.warnings) or "none"})
    shown = [
        risk_column("value", "Risk μ"),
        Column("relative_error", "Std. error", format=".1%"),
        Column("runs", "Runs a side", format=",d"),
        Column("effective_sample_size", "Effective runs", format=",.0f"),
        Column("doubts", "Doubts"),
    ]
    items: list[Item] = [
        "The net's draws are importance sampled, from a proposal that is learnt for each conditional risk. "
        "Every run on one runway is paired with many on the other, and the incrossing rate is integrated "
        "over time, over the offset and over the Gaussian deviations. Errors come from the scatter of "
        "independent batches.",
        Table("diagnostics", "Importance sampling", columns + shown, rows, printed=False),
    ]
    if checks:
        items.append(_cross_checks(conditional, checks))
    return Section("How far the estimates can be trusted", items)


def _cross_checks(conditional: Conditional, checks: Sequence[CrossCheck]) -> Table:
    rows: list[Row] = [
        cell_row(check.cell)
        | {
            "cell": str(check.cell),
            "value": check.risk.value,
            "stderr": check.risk.stderr,
            "method": check.method,
        }
        | {"second": check.second.value, "second_stderr": check.second.stderr}
        | {"second_upper_bound": check.second.upper_bound}
        | {"sigmas": check.agreement.sigmas, "verdict": check.verdict}
        for check in checks
    ]
    columns = [
        Column("cell", "Paths"),
        risk_column("value", "Risk μ", 1),
        Column("method", "Second by"),
        risk_column("second", "Second", 1),
        risk_column("second_stderr", "Std. error", 0),
        Column("sigmas", "Gap", "σ", ".1f"),
        Column("verdict", "Verdict"),
    ]
    note = (
        "Two estimates agree if they lie within three standard errors, and the 95% interval of their ratio "
        "lies within a factor 2. A second value without an error is a bound."
    )
    return Table("cross_check", "Cross-check by a second method", columns, rows, note)
