"""What `dcpn simulate` shows of one traced run, and of many compiled ones."""

from __future__ import annotations

import contextlib
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dcpn
from dcpn.cli import terminal
from dcpn.cli.progress import showing_progress
from dcpn.files import write_whole
from dcpn.studies import Column, Row, Table
from dcpn.studies.results import csv_bytes, plain_cell

MOST_FIRINGS_SHOWN = 40


def one(
    net: dcpn.Net, settings: Mapping[str, Any], why_not: str | None, output: Path | None, json: bool
) -> None:
    with showing_progress("Running"), contextlib.redirect_stdout(sys.stderr):
        trace = dcpn.simulate(net, **settings)
    until = settings["until"]
    firings: list[Row] = [
        {"time": firing.time, "transition": firing.transition.name} for firing in trace.firings
    ]
    marking, colours = trace.marking(until), trace.colours(until)
    reason = None if why_not is None else str(trace.why_not(why_not, until))
    if output is not None and output.suffix.lower() == ".html":
        from dcpn.report import replay

        replay(trace, output)
    elif output is not None:
        rows = [{key: plain_cell(cell) for key, cell in row.items()} for row in trace.table()]
        write_whole(output, csv_bytes(rows, ["time", "transition"]))
    if json:
        ending = {"firings": firings, "marking": marking, "colours": colours, "why_not": reason}
        terminal.print_json({"format": 1, "net": net.name, **settings, **ending})
        return
    hidden = len(firings) - MOST_FIRINGS_SHOWN
    note = f"And {hidden:,} more. `-o FILE.csv` writes them all." if hidden > 0 else ""
    title = _title(net, f"run {settings['run']}", settings)
    columns = [Column("time", "Time", format=".4f"), Column("transition", "Transition")]
    terminal.print_table(Table("firings", title, columns, firings[:MOST_FIRINGS_SHOWN], note))
    held: list[Row] = [
        {"place": place, "tokens": count, "colours": _colours(colours.get(place, []))}
        for place, count in marking.items()
        if count
    ]
    keys = ["place", "tokens", *(["colours"] if any(row["colours"] for row in held) else [])]
    terminal.print_table(
        Table("marking", "At the end", [Column(key, key.capitalize()) for key in keys], held)
    )
    if reason:
        terminal.print_line(reason)


def _colours(tokens: list[dict[str, Any]]) -> str:
    shown = [
        ", ".join(
            f"{name}={value:.5g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in token.items()
        )
        for token in tokens[:3]
        if token
    ]
    return "; ".join(shown) + ("; ..." if shown and len(tokens) > 3 else "")


def _title(net: dcpn.Net, what: str, settings: Mapping[str, Any]) -> str:
    step = f", step {settings['step']:g}" if settings["step"] else ""
    return f"{net.name}: {what} of seed {settings['seed']}, until {settings['until']:g}{step}"


def many(
    net: dcpn.Net, settings: Mapping[str, Any], workers: int | None, output: Path | None, json: bool
) -> None:
    measures = {("firings", name): dcpn.firings(node) for name, node in net.transitions.items()}
    measures |= {("final tokens", name): dcpn.final(place.count) for name, place in net.places.items()}
    named = {" ".join(key): measure for key, measure in measures.items()}
    with (
        showing_progress("Running") as progress,
        contextlib.redirect_stdout(sys.stderr),
        dcpn.Pool(workers, progress=progress) as pool,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".* runs agree, ")  # the table's note says so once
        result = dcpn.estimate(net, named, workers=pool, **settings)
    rows = []
    for (measure, node), name in zip(measures, named, strict=True):
        found = result[name]
        numbers = {
            "mean": found.mean,
            "stderr": found.stderr,
            "lower": found.interval[0],
            "upper": found.interval[1],
        }
        rows.append({"measure": measure, "node": node} | {key: plain_cell(x) for key, x in numbers.items()})
    if output is not None:
        write_whole(output, csv_bytes(rows))
    if json:
        terminal.print_json({"format": 1, "net": net.name, **settings, "means": rows})
        return
    columns = [Column("measure", "Measure"), Column("node", "Of"), Column("mean", "Mean", format=".5g")]
    columns.append(Column("stderr", "Std. error", format=".2g"))
    unseen = any(row["mean"] == 0 for row in rows)
    from dcpn.estimation.results import no_hit_bound

    note = (
        f"What no run showed can still happen, in up to {no_hit_bound(settings['runs']):.2g} of runs (95%)."
    )
    title = _title(net, f"{settings['runs']:,} runs", settings)
    terminal.print_table(Table("means", title, columns, rows, note if unseen else ""))
