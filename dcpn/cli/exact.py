"""What `dcpn solve` asks of a net, and how it shows the answers."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import sympy

import dcpn
from dcpn.cli import terminal
from dcpn.cli.progress import showing_progress
from dcpn.errors import DcpnWarning, InputError, suggestion
from dcpn.files import write_whole
from dcpn.net.measures import Measure
from dcpn.studies import Column, Table
from dcpn.studies.results import csv_bytes

Measures = Mapping[tuple[str, str], Measure]  # by what is measured, and of what

_PER_TIME, _TIME_TO = "firings per unit of time", "time to"
_COMPARISON = re.compile(r"(.+?)\s*(>=|<=|==|!=|=|>|<)\s*([0-9]{1,15})\s*", re.S)


def of_nodes(net: dcpn.Net, until: float) -> Measures:
    if not net.places and not net.transitions:
        raise InputError(f"Net {net.name!r} is empty. Give it places and transitions.")
    firings = "firings" if until < math.inf else _PER_TIME
    measures = {(firings, name): dcpn.firings(node) for name, node in net.transitions.items()}
    if until < math.inf:
        measures |= {("final tokens", name): dcpn.final(place.count) for name, place in net.places.items()}
    if until > 0:
        measures |= {("mean tokens", name): dcpn.time_average(p.count) for name, p in net.places.items()}
    return measures


def events(net: dcpn.Net, targets: Sequence[str], before: str | None) -> Measures:
    veto = None if before is None else _condition(net, before, "--before")
    return {
        (kind, text): measure(_condition(net, text, "--reaches"), veto)
        for text in targets
        for kind, measure in (("reaches", dcpn.reaches), (_TIME_TO, dcpn.time_to))
    }


def _condition(net: dcpn.Net, text: str, flag: str) -> sympy.Basic:
    """Read comparisons of sums of places with whole numbers. A `&` or `|` joins them only after a number."""
    either = []
    for alternative in re.split(r"(?<=[0-9])\s*\|", text):
        parts = []
        for part in re.split(r"(?<=[0-9])\s*&", alternative):
            if not (match := _COMPARISON.fullmatch(part)):
                raise InputError(
                    f'{flag} {text}: compare places with a whole number, in quotes: "a + b >= 2".'
                )
            whole = match[1].strip()
            names = [whole] if whole in net.places else [name.strip() for name in whole.split("+")]
            for name in (name for name in names if name not in net.places):
                raise InputError(f"{flag}: the net has no place {name!r}. {suggestion(name, net.places)}")
            tokens = sum(net.places[name].count for name in names)
            parts.append(sympy.Rel(tokens, int(match[3]), "==" if match[2] == "=" else match[2]))
        either.append(sympy.And(*parts))
    return sympy.Or(*either)


def show(
    net: dcpn.Net,
    measures: Measures,
    until: float,
    parameters: Mapping[str, float],
    max_states: int,
    output: Path | None,
    json: bool,
) -> None:
    named = {" ".join(key): measure for key, measure in measures.items()}
    with showing_progress("Solving"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution", DcpnWarning)  # the table says as much
        found = dcpn.solve(net, named, until, parameters=parameters, max_states=max_states)
    rows = []
    for (measure, node), solution in zip(measures, found.values(), strict=True):
        mean = solution.per_time or 0.0 if measure == _PER_TIME else solution.mean
        rows.append({"measure": measure, "node": node, "mean": mean if math.isfinite(mean) else None})
    states = max(solution.states for solution in found.values())
    if output is not None:
        write_whole(output, csv_bytes(rows))
    if json:
        settings = {"until": until if until < math.inf else None, "parameters": parameters}
        terminal.print_json({"format": 1, "net": net.name, **settings, "states": states, "means": rows})
        return
    when = f"until {until:g}" if until < math.inf else "in the long run"
    columns = [Column("measure", "Measure"), Column("node", "Of"), Column("mean", "Mean", format=".8g")]
    timed = any(measure == _TIME_TO for measure, _ in measures)
    note = "A time is the mean over the runs that reach the condition." * timed
    terminal.print_table(
        Table("means", f"{net.name}: exact, {when} ({states:,} states)", columns, rows, note)
    )
