"""A party's velocity, derived from its position and the drifts of its net by the chain rule."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy

from dcpn.errors import InputError
from dcpn.net import Net, Place
from dcpn.net.lookups import FirstSlope, SecondSlope
from dcpn.net.symbols import Colour, Variable, time
from dcpn.net.totals import Total

Reference = Variable | Colour
MAX_MOTIONS = 64


def variable_of(symbol: Reference) -> Variable:
    return symbol.variable if isinstance(symbol, Colour) else symbol


def references_in(expressions: Iterable[sympy.Basic]) -> list[Reference]:
    """Return every `x` and `place[x]` in the expressions, those inside a total too."""
    found: set[Reference] = set()
    for expression in expressions:
        found |= expression.atoms(Variable, Colour)
        found.update(symbol for total in expression.atoms(Total) for symbol in total.variables)
    return sorted(found, key=str)


def variables_in(expressions: Iterable[sympy.Basic]) -> set[Variable]:
    return set(map(variable_of, references_in(expressions)))


def noisy_variables(net: Net) -> set[Variable]:
    return {variable for place in net.places.values() for variable in place.diffusion}


def owner_of(symbol: Reference) -> tuple[str, int | None] | None:
    return (symbol.owner, symbol.position) if isinstance(symbol, Colour) else None


@dataclass(frozen=True)
class Motion:
    """A position and its rate of change, as expressions that a measure can take."""

    position: tuple[sympy.Expr, ...]
    velocity: tuple[sympy.Expr, ...]


def _drift(place: Place, variable: Variable) -> sympy.Expr:
    drift = place.drift.get(variable, sympy.S.Zero)
    low, high = place.reflect.get(variable, (None, None))
    if low is not None:
        drift = sympy.Piecewise((sympy.Max(drift, 0), variable <= low), (drift, True))
    if high is not None:
        drift = sympy.Piecewise((sympy.Min(drift, 0), variable >= high), (drift, True))
    return drift


def by_place(values: Mapping[Place, sympy.Expr]) -> sympy.Expr:
    """Return the value of whichever of the places holds the token."""
    places: dict[sympy.Expr, list[Place]] = {}
    for place, value in values.items():
        places.setdefault(value, []).append(place)
    *special, (usual, _) = sorted(places.items(), key=lambda item: len(item[1]))
    pieces = [(value, sympy.Add(*(place.count for place in held)) > 0) for value, held in special]
    return sympy.Piecewise(*pieces, (usual, True))


def _rate(net: Net, symbol: Reference) -> sympy.Expr:
    rate = by_place({place: _drift(place, variable_of(symbol)) for place in net.homes(symbol)})
    if isinstance(symbol, Colour):
        return rate.xreplace({v: Colour(symbol.owner, v, symbol.position) for v in rate.atoms(Variable)})
    return rate


def _has_one_rate(net: Net, symbol: Reference) -> bool:
    """Tell whether all that the drifts of a colour read is there, whichever place holds its token."""
    homes = net.homes(symbol)
    drifts = [place.drift.get(variable_of(symbol), sympy.S.Zero) for place in homes]
    own = sympy.Tuple(*drifts).atoms(Variable)
    followed = {frozenset(drift.atoms(Colour)) for drift in drifts}
    return len(followed) == 1 and all(own <= set(place.colour) for place in homes)


def _unwrapped(wrapped: sympy.Expr) -> sympy.Expr:
    value, period = wrapped.args
    return value - period * sympy.floor(value / period)


def _step(value: sympy.Expr, *_: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((1, value > 0), (0, value < 0), (sympy.S.Half, True))


def _difference(slope: FirstSlope | SecondSlope) -> sympy.Expr:
    """Return a table's slope as a difference of its values, which is exact within a cell."""
    step = 1e-5 * float(min(slope.table.axes[slope.axis][1:] - slope.table.axes[slope.axis][:-1]))
    ahead = [value + step * (axis == slope.axis) for axis, value in enumerate(slope.arguments)]
    return (slope.table(*ahead) - slope.table(*slope.arguments)) / step


def _slope(value: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """Differentiate, with 0 for a function that only steps."""
    unwrapped = value.replace(lambda part: isinstance(part, sympy.Mod), _unwrapped)
    slope = unwrapped.diff(symbol).replace(sympy.Heaviside, _step)
    slope = slope.replace(lambda part: isinstance(part, FirstSlope | SecondSlope), _difference)
    return slope.replace(
        lambda part: isinstance(part, sympy.DiracDelta | sympy.Derivative | sympy.Subs),
        lambda _: sympy.S.Zero,
    )


def motions_of(net: Net, position: tuple[sympy.Expr, ...]) -> list[Motion]:
    """Return the position with its velocity. Of several motions, at most one has its tokens at any time.

    A measure has a value only while all of its colours are there. So where a drift reads a colour that the
    token lacks in another place, each of those places gets a motion of its own.
    """
    symbols = references_in(position)
    for symbol in symbols:
        if not net.homes(symbol):
            raise InputError(
                f"The position of party {net.name!r} uses {symbol}, which no place has in its colour."
            )
    tokens = list(dict.fromkeys((owner_of(s), net.homes(s)) for s in symbols if not _has_one_rate(net, s)))
    choices = list(itertools.islice(itertools.product(*(homes for _, homes in tokens)), MAX_MOTIONS + 1))
    if len(choices) > MAX_MOTIONS:
        raise InputError(
            f"The position of party {net.name!r} moves by colours that its tokens have in some places only, in "
            f"over {MAX_MOTIONS} combinations. Give those places the same colour."
        )
    motions = []
    for chosen in choices:
        spelled = {
            symbol: Colour(place.name, variable_of(symbol), owner[1] if owner else None)
            for (owner, homes), place in zip(tokens, chosen, strict=True)
            for symbol in symbols
            if owner_of(symbol) == owner and set(homes) <= set(net.homes(symbol))
        }
        here = tuple(value.xreplace(spelled) for value in position)
        rates = {symbol: _rate(net, symbol) for symbol in references_in(here)} | {time: sympy.S.One}
        moving = {symbol: rate for symbol, rate in rates.items() if rate != 0}
        velocity = (sympy.Add(*(_slope(value, s) * rate for s, rate in moving.items())) for value in here)
        motions.append(Motion(here, tuple(velocity)))
    return list(dict.fromkeys(motions))
