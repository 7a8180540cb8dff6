"""All the checks of a net, in one call."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from dcpn.analysis import behaviour, equations
from dcpn.analysis.findings import Finding, by_severity
from dcpn.analysis.invariants import find_invariants
from dcpn.analysis.reachability import explore
from dcpn.analysis.result import Checked
from dcpn.analysis.units import unit_mismatches
from dcpn.errors import InputError
from dcpn.net import Net
from dcpn.net.measures import named_measures


def check(
    net: Net,
    *,
    measures: Mapping[str, Any] | None = None,
    parameters: Mapping[Any, float] | None = None,
    max_states: int = 100_000,
) -> Checked:
    """Analyse a net, and any `measures` of it, without running it. The search of its states stops at `max_states`.

    Undefined, ambiguous and unset variables never get this far: `Net` raises NetError for them.

    >>> net = Net("lamp")
    >>> on, off = net.place("on", tokens=1), net.place("off")
    >>> _ = net.delay("fails", inputs=[on], outputs=[off], rate=0.1)
    >>> result = check(net)
    >>> result.states, result.edges, result.deadlocks, str(result.place_invariants.items[0])
    (2, 1, 1, 'on + off = 1')
    """
    if not isinstance(net, Net):
        raise InputError(f"{net!r} is not a net. Give a dcpn.Net, such as dcpn.read_pnml returns for a file.")
    if not isinstance(max_states, Integral) or max_states < 1:
        raise InputError(f"max_states is {max_states!r}. Give a whole number from 1 up.")
    values = net.parameter_values(parameters)
    measured = named_measures(net, measures or {})
    if undefined := tuple(equations.undefined_parts(net)):
        return Checked(net.name, undefined)
    by_place, by_transition = find_invariants(net)
    reach = explore(net, values, max_states)
    findings = [
        *unit_mismatches(net, measured),
        *equations.boundaries(net, values),
        *equations.followed_tokens(net, reach),
        *equations.endless_entries(net, measured),
        *behaviour.endless_firing(net, reach),
        *behaviour.dead_transitions(net, values, by_place.items, reach),
        *behaviour.state_space(reach, max_states),
        *behaviour.unused_parts(net),
    ]
    if "none" in (by_place.form, by_transition.form):
        findings.append(
            Finding("note", "too-many-invariants", None, "The net is too large for its invariants.")
        )
    complete = reach.outcome == "complete"
    return Checked(
        net.name,
        by_severity(findings),
        len(net.places),
        len(net.transitions),
        sum(
            len(set(arcs))
            for t in net.transitions.values()
            for arcs in (t.inputs, t.reads, t.outputs, t.inhibitors, t.resets)
        ),
        len(reach) if complete else None,
        reach.edge_count if complete else None,
        len(reach.deadlocks) if complete else None,
        reach.game.exact if complete else None,
        by_place,
        by_transition,
        reach if complete else None,
    )
