"""From what a modeller wrote of a transition to its checked form."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, TypedDict

import sympy

from dcpn.errors import NetError, suggestion
from dcpn.net import references
from dcpn.net.definition import Definition
from dcpn.net.nodes import (
    Branch,
    Kind,
    Outcome,
    Place,
    PythonFunction,
    Transition,
    is_python,
)
from dcpn.net.symbols import (
    Colour,
    Expression,
    Variable,
    as_condition,
    as_expression,
)
from dcpn.net.totals import refuse_totals


class Arcs(TypedDict, total=False):
    """The arguments that every kind of transition takes. `Net.immediate` describes them."""

    inputs: Sequence[Place]
    outputs: Sequence[Place]
    reads: Sequence[Place]
    inhibitors: Sequence[Place]
    resets: Sequence[Place]
    sets: Mapping[Any, Any] | PythonFunction | None
    branches: Sequence[Branch]
    weight: Expression
    priority: int
    description: str


def transition(
    net: Definition,
    name: str,
    local: tuple[str, ...],
    kind: Kind,
    timing: dict[str, Any],
    servers: int | None,
    *,
    inputs: Sequence[Place] = (),
    outputs: Sequence[Place] = (),
    reads: Sequence[Place] = (),
    inhibitors: Sequence[Place] = (),
    resets: Sequence[Place] = (),
    sets: Any = None,
    branches: Sequence[Branch] = (),
    weight: Any = 1,
    priority: int = 0,
    description: str = "",
    **unknown: Any,
) -> Transition:
    """Return a transition of the net, checked. `timing` holds its condition, rate or duration."""
    where = f"Transition {name!r}"
    for word in unknown:
        known = ["inputs", "outputs", "reads", "inhibitors", "resets"]
        known += ["sets", "branches", "weight", "priority"]
        raise NetError(f"{where} has no argument {word!r}. {suggestion(word, known)}")
    if not isinstance(priority, Integral):
        raise NetError(f"{where} has priority={priority!r}. Give a whole number; higher goes first.")
    taken, read = _places(net, inputs, where, "inputs"), _places(net, reads, where, "reads")
    checked = {
        role: value if is_python(value) else _expression(net, value, role, taken + read, name)
        for role, value in timing.items()
    }
    if not isinstance(branches, list | tuple) or not all(isinstance(b, Branch) for b in branches):
        raise NetError(f"{where} has branches={branches!r}. Give a list of dcpn.Branch.")
    common = Branch(1, outputs, sets)
    outcomes = tuple(_outcome(net, common, b, taken, read, name) for b in branches or [Branch(1)])
    total = sum(outcome.probability for outcome in outcomes)
    if total.is_number and abs(total - 1) > 1e-9:
        raise NetError(f"The branches of transition {name!r} add up to {float(total):g}. Make it 1.")
    filled = [place for outcome in outcomes for place in outcome.outputs]
    for key in {key for outcome in outcomes for key in outcome.sets}:
        if not references.colours_on(filled, key):
            raise NetError(f"{where} sets {key}, which none of its outputs has. Check outputs=[...].")
    return Transition(
        name,
        kind,
        taken,
        read,
        tuple(dict.fromkeys(_places(net, inhibitors, where, "inhibitors"))),
        outcomes,
        servers=servers,
        weight=_expression(net, weight, "weight", taken + read, name),
        priority=int(priority),
        local=local,
        description=description,
        resets=tuple(dict.fromkeys(_places(net, resets, where, "resets"))),
        **checked,
    )


def _outcome(
    net: Definition,
    common: Branch,
    branch: Branch,
    inputs: tuple[Place, ...],
    reads: tuple[Place, ...],
    name: str,
) -> Outcome:
    where = f"Transition {name!r}"
    outputs: tuple[Place, ...] = ()
    sets: dict[Any, Any] = {}
    function = None
    for part in (common, branch):
        outputs += _places(net, part.outputs, where, "outputs")
        if is_python(part.sets) and function is None:
            function = part.sets
        elif isinstance(part.sets, Mapping) and all(isinstance(k, Variable | Colour) for k in part.sets):
            sets |= part.sets
        elif part.sets is not None:
            raise NetError(f"{where} has sets={part.sets!r}. Give {{variable: value}}, or one function.")
    probability = _expression(net, branch.probability, "probability", inputs + reads, name)
    outcome = references.outcome(probability, outputs, sets, function, inputs, reads, where)  # type: ignore[arg-type]
    for value in outcome.sets.values():
        if isinstance(value, sympy.Basic):
            refuse_totals(value, where)
            net.check_symbols(value, where, draws=True)
    return outcome


def _expression(net: Definition, value: Any, role: str, arcs: tuple[Place, ...], name: str) -> sympy.Basic:
    where = f"The {'condition' if role == 'when' else role} of transition {name!r}"
    expression = as_condition(value, where) if role == "when" else as_expression(value, where)
    if role not in ("when", "rate"):
        refuse_totals(expression, where)
    net.check_symbols(expression, where, draws=role == "duration")
    references.resolve(expression, arcs, where)
    if role != "when" and expression.is_number and not 0 <= expression < math.inf:
        raise NetError(f"{where} is {value}. It must be finite, and not negative.")
    if role == "weight" and expression.is_zero:
        raise NetError(f"{where} is 0. Give a positive weight, or a lower priority.")
    return expression


def _places(net: Definition, places: Any, where: str, role: str) -> tuple[Place, ...]:
    if not isinstance(places, list | tuple):
        raise NetError(f"{where} has {role}={places!r}. Give a list of places.")
    for place in places:
        if not isinstance(place, Place) or net.places.get(place.name) is not place:
            raise NetError(f"{where} has {place!r} in {role}. Give places that this net's place() made.")
    return tuple(places)
