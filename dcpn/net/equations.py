"""Check a place's equation and initial tokens as they are given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import sympy

from dcpn.errors import NetError
from dcpn.net.nodes import Bounds
from dcpn.net.references import colour_value
from dcpn.net.symbols import Colour, Parameter, Variable, as_expression

MAX_TOKENS = 1_000_000  # tokens that are told apart, in all places together
MAX_COUNT = 10**15  # tokens without colour in one place; a float holds any such count exactly


@dataclass(frozen=True)
class Written:
    """A place's equation as the modeller gave it."""

    drift: Mapping[Variable, Any] = field(default_factory=dict)
    diffusion: Mapping[Variable, Any] = field(default_factory=dict)
    correlation: Mapping[tuple[Variable, Variable], float] = field(default_factory=dict)
    reflect: Mapping[Variable, Any] = field(default_factory=dict)

    def updated(self, place: str, **parts: Any) -> Written:
        """Return the equation with the entries of `parts` in place of those for the same components."""
        merged = dict(vars(self))
        for name, given in parts.items():
            if given is None or (isinstance(given, list | tuple) and not given):
                continue
            where = f"The {name} of place {place!r}"
            if not isinstance(given, Mapping):
                if callable(given) and not isinstance(given, sympy.Basic):
                    as_expression(given, where)
                example = {"correlation": "(x, y): 0.5", "reflect": "x: (0, None)"}.get(name, "x: 1")
                raise NetError(f"{where} is {given!r}. Give a dict by variable, such as {{{example}}}.")
            mirrored = {key[::-1] for key in given if isinstance(key, tuple)}
            merged[name] = {key: old for key, old in merged[name].items() if key not in mirrored} | dict(
                given
            )
        return Written(**merged)


def _by_component(given: Any, colour: Sequence[Variable], where: str) -> Mapping[Variable, Any]:
    if not isinstance(given, Mapping):
        raise NetError(f"{where} is {given!r}. Give a dict by variable, such as {{x: 1}}.")
    for key in given:
        if key not in colour:
            raise NetError(f"{where} names {key!r}, which is not in the place's colour. Add it to colour=[].")
    return given


def _continuous(given: Any, colour: Sequence[Variable], where: str) -> Mapping[Variable, Any]:
    terms = _by_component(given, colour, where)
    for variable in terms:
        if variable.values:
            raise NetError(f"{where} moves {variable}, which has named values. Change it in a firing.")
    return terms


def _term(given: Any, place: str, where: str) -> sympy.Expr:
    """Return a drift or a loading, with the place's own colours as bare variables."""
    term = as_expression(given, where)
    for colour in term.atoms(Colour):
        if colour.position is not None:
            raise NetError(
                f"{where} uses {colour}, but an equation has no arcs to number. "
                f"Write {colour.owner}[{colour.variable}]."
            )
    return term.xreplace({colour: colour.variable for colour in term.atoms(Colour) if colour.owner == place})


def drift_of(given: Any, colour: Sequence[Variable], place: str) -> dict[Variable, sympy.Expr]:
    where = f"The drift of place {place!r}"
    terms = {v: _term(term, place, where) for v, term in _continuous(given, colour, where).items()}
    return {variable: term for variable, term in terms.items() if not term.is_zero}


def diffusion_of(
    given: Any, correlation: Mapping[tuple[Variable, Variable], float], colour: Sequence[Variable], place: str
) -> dict[Variable, tuple[sympy.Expr, ...]]:
    """Return each noisy component's loadings on independent Brownian motions.

    A list gives loadings on motions that all lists share. A single value has a motion of its own, which
    `correlation` may tie to those of other single values.
    """
    where = f"The diffusion of place {place!r}"
    shared: dict[Variable, list[sympy.Expr]] = {}
    own: dict[Variable, sympy.Expr] = {}
    for variable, term in _continuous(given, colour, where).items():
        if isinstance(term, list | tuple | np.ndarray):
            shared[variable] = [_term(entry, place, where) for entry in term]
        elif not (size := _term(term, place, where)).is_zero:
            own[variable] = size
    lengths = set(map(len, shared.values()))
    if len(lengths) > 1:
        raise NetError(f"{where} has lists of different lengths. Give one entry per shared noise in each.")
    zero = sympy.S.Zero
    rows = {variable: (*row, *[zero] * len(own)) for variable, row in shared.items()}
    for (variable, size), mix in zip(own.items(), _cholesky(correlation, list(own), place), strict=True):
        loadings = (size if share == 1 else size * float(share) if share else zero for share in mix)
        rows[variable] = (*[zero] * max(lengths, default=0), *loadings)
    return rows


def _cholesky(
    correlation: Mapping[tuple[Variable, Variable], float], noisy: list[Variable], place: str
) -> np.ndarray:
    matrix = np.eye(len(noisy))
    try:
        for (first, second), value in correlation.items():
            row, column = noisy.index(first), noisy.index(second)
            if row == column or not abs(float(value)) < 1:
                raise ValueError
            if float(correlation.get((second, first), value)) != float(value):
                raise NetError(
                    f"The correlation of place {place!r} gives {first} and {second} both {value} and "
                    f"{correlation[second, first]}. Give each pair one value."
                )
            matrix[row, column] = matrix[column, row] = float(value)
        return np.linalg.cholesky(matrix)
    except NetError:
        raise
    except (ValueError, TypeError, np.linalg.LinAlgError):
        raise NetError(
            f"The correlation of place {place!r} is {correlation}. Give {{(x, y): number}} for components "
            "with a single diffusion value, forming a positive definite matrix; or give diffusion as lists."
        ) from None


def reflect_of(given: Any, colour: Sequence[Variable], place: str) -> dict[Variable, Bounds]:
    """Return the boundaries of each component that has any."""
    found = {}
    for variable, pair in _continuous(given, colour, f"The reflection of place {place!r}").items():
        where = f"The reflection of {variable} in place {place!r}"
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise NetError(f"{where} is {pair!r}. Give (low, high), with None for an open side.")
        low, high = (
            open_side if side is None else as_expression(side, where)
            for side, open_side in zip(pair, (-sympy.oo, sympy.oo), strict=True)
        )
        for symbol in low.free_symbols | high.free_symbols:
            if not isinstance(symbol, Parameter):
                raise NetError(f"{where} is {pair!r}. A boundary may hold numbers and parameters only.")
        if (low < high) is sympy.false:
            raise NetError(f"{where} is {pair!r}. Give (low, high), with low below high.")
        bounds = (None if low == -sympy.oo else low, None if high == sympy.oo else high)
        if bounds != (None, None):
            found[variable] = bounds
    return found


def check_start(
    initial: Sequence[Mapping[Variable, sympy.Expr]], reflect: Mapping[Variable, Bounds], place: str
) -> None:
    """Raise NetError if an initial token is plainly outside its reflecting boundaries."""
    for variable, (low, high) in reflect.items():
        for value in {token[variable] for token in initial}:
            gaps = [value - low if low is not None else 0, high - value if high is not None else 0]
            if any(sympy.S(gap).is_negative for gap in gaps):
                raise NetError(
                    f"An initial token of place {place!r} has {variable} = {value}, outside its reflecting "
                    f"boundaries ({low}, {high}). Start it between them."
                )


def initial_of(
    tokens: Any, colour: Sequence[Variable], place: str
) -> tuple[int, tuple[dict[Variable, sympy.Expr], ...]]:
    """Return the initial number of tokens, and their colours."""
    where = f"An initial token of place {place!r}"
    if isinstance(tokens, Integral):
        if not 0 <= int(tokens) <= MAX_COUNT:
            raise NetError(f"Place {place!r} has tokens={tokens}. Give a number from 0 to {MAX_COUNT:,}.")
        if colour and tokens:
            raise NetError(f"{where} has its colour unset. Write tokens=[{{{colour[0]}: ...}}] * {tokens}.")
        return int(tokens), ()
    if not isinstance(tokens, list | tuple):
        raise NetError(f"Place {place!r} has tokens={tokens!r}. Give a whole number, or a list of colours.")
    if len(tokens) > MAX_TOKENS:
        raise NetError(f"Place {place!r} has {len(tokens):,} tokens. The limit is {MAX_TOKENS:,}.")
    checked: dict[int, dict[Variable, sympy.Expr]] = {}  # [token] * 1000 is checked and compiled once
    for token in tokens:
        if id(token) not in checked:
            unset = [variable for variable in colour if variable not in _by_component(token, colour, where)]
            if unset:
                raise NetError(f"{where} leaves {unset[0]} unset. Give it a value.")
            checked[id(token)] = {v: colour_value(v, token[v], where) for v in colour}
    return len(tokens), tuple(checked[id(token)] for token in tokens) if colour else ()
