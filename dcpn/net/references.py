"""Decide whose colour each variable in a transition means, and what its output tokens get."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from dcpn.errors import NetError
from dcpn.net.nodes import Outcome, Place, PythonFunction, is_python
from dcpn.net.symbols import Colour, Label, Variable, as_expression


def positions(places: Sequence[Place]) -> list[int]:
    """Number each arc among those of its own place."""
    seen: dict[Place, int] = {}
    numbers = []
    for place in places:
        numbers.append(seen.get(place, 0))
        seen[place] = numbers[-1] + 1
    return numbers


def colours_on(arcs: Sequence[Place], symbol: Variable | Colour) -> list[Colour]:
    """Return every spelled-out colour on the arcs that the symbol could mean."""
    variable = symbol.variable if isinstance(symbol, Colour) else symbol
    found = [
        Colour(place.name, variable, position)
        for place, position in zip(arcs, positions(arcs), strict=True)
        if variable in place.colour
    ]
    if isinstance(symbol, Colour):
        return [c for c in found if c.owner == symbol.owner and symbol.position in (None, c.position)]
    return found


def _spellings(options: Sequence[Colour]) -> str:
    owners = [option.owner for option in options]
    return " or ".join(
        option.name if owners.count(option.owner) > 1 else f"{option.owner}[{option.variable}]"
        for option in options[:4]
    )


def resolve(expression: sympy.Basic, arcs: Sequence[Place], where: str) -> sympy.Basic:
    """Spell out every variable as `place[x, position]`. Raise NetError if one is undefined or ambiguous."""
    spelled = {}
    for symbol in sorted(expression.atoms(Variable, Colour), key=str):
        options = colours_on(arcs, symbol)
        if not options:
            raise NetError(
                f"{where} uses {symbol}, which is undefined there: none of its input or enabling tokens has "
                "it. Add the place that holds it to inputs or reads."
            )
        if len(options) > 1:
            raise NetError(f"{where} uses {symbol}, which is ambiguous. Write {_spellings(options)}.")
        spelled[symbol] = options[0]
    return expression.xreplace(spelled)


def colour_value(variable: Variable, value: Any, where: str) -> sympy.Expr:
    """Return what a component is set to, with the names of a named component turned into numbers."""
    try:
        if isinstance(value, str):
            return sympy.Integer(variable.code(value))
        expression = as_expression(value, f"the value of {variable}")
        return expression.xreplace(
            {label: sympy.Integer(variable.code(label.name)) for label in expression.atoms(Label)}
        )
    except NetError as error:
        raise NetError(f"{where}: {error}") from None


def setting_for(sets: Mapping[Any, Any], target: Colour) -> Any:
    """Return the most specific entry of `sets` for one component of one output token, or None."""
    for key in (target, Colour(target.owner, target.variable, None), target.variable):
        if key in sets:
            return sets[key]
    return None


def _carried_over(target: Colour, inputs: Sequence[Place], reads: Sequence[Place]) -> list[Colour]:
    consumed = colours_on(inputs, target.variable)
    if target in consumed:  # a token that returns to its place keeps its own colour
        return [target]
    return consumed or colours_on([*inputs, *reads], target.variable)


def outcome(
    probability: sympy.Expr,
    outputs: tuple[Place, ...],
    sets: Mapping[Any, Any],
    function: PythonFunction | None,
    inputs: tuple[Place, ...],
    reads: tuple[Place, ...],
    where: str,
) -> Outcome:
    """Work out every component of every output token."""
    written = {}
    for key, value in sets.items():
        variable = key.variable if isinstance(key, Colour) else key
        written[key] = value if is_python(value) else colour_value(variable, value, where)
    colours = []
    for place, position in zip(outputs, positions(outputs), strict=True):
        colour = {}
        for variable in place.colour:
            target = Colour(place.name, variable, position)
            value = setting_for(written, target)
            if is_python(value):
                continue
            if value is not None:
                colour[variable] = resolve(value, inputs + reads, where)
                continue
            sources = _carried_over(target, inputs, reads)
            if len(sources) == 1:
                colour[variable] = sources[0]
            elif function is None:
                cause = (
                    f"it is ambiguous whether {_spellings(sources)} carries over"
                    if sources
                    else "no input token has it"
                )
                raise NetError(
                    f"{where} leaves {variable} of its output {place.name!r} unset: {cause}. "
                    f"Add sets={{{variable}: ...}}."
                )
        colours.append(colour)
    return Outcome(probability, outputs, written, tuple(colours), function)
