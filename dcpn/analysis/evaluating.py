"""A formula's value at a marking, where some colours may not be known."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from dcpn.analysis import loops
from dcpn.analysis.arithmetic import steps_of
from dcpn.analysis.formulas import Value, evaluate, with_parameters
from dcpn.net import Net, Place
from dcpn.net.references import resolve
from dcpn.net.symbols import Colour, Count
from dcpn.net.totals import Total

Kind = int  # stands for a place and a colour
Marking = dict[Kind, int]
Kinds = Sequence[tuple[str, tuple[Value, ...]]]

EVALUATION = 300  # the work of one evaluation by SymPy, in entries of a marking


class View:
    """A marking, with the count and the kinds of token of each place that has any.

    Totals add up the tokens of `summed`, if that is given.
    """

    summed: View | None = None

    def __init__(self, marking: Marking, kinds: Kinds, spend: Callable[[int], None]) -> None:
        self.marking, self.kinds, self.spend = marking, kinds, spend
        self.counts: dict[str, int] = {}
        self.present: dict[str, list[Kind]] = defaultdict(list)
        for kind, number in marking.items():
            place = kinds[kind][0]
            self.counts[place] = self.counts.get(place, 0) + number
            self.present[place].append(kind)
        spend(len(marking))


@dataclass(frozen=True)
class _Sum:
    """A total: each place with the term of its tokens."""

    terms: list[tuple[str, Formula]]

    def at(self, view: View) -> Value:
        parts, tokens = [], view.summed or view
        for place, term in self.terms:
            for kind in tokens.present[place]:
                if (value := term.at((kind,), view)) is None:
                    return None
                parts.append(value * tokens.marking[kind])
        return sum(parts)


class Formula:
    """An expression of the tokens on some arcs, of counts and of totals. `places` are those that it counts."""

    def __init__(
        self, expression: object, arcs: Sequence[Place], net: Net, parameters: Mapping[str, float], where: str
    ) -> None:
        self.sources: dict[sympy.Basic, str | tuple[int, int] | _Sum] = {}
        self.places: set[str] = set()
        if isinstance(expression, sympy.Basic):
            totals = {total: sympy.Dummy(real=True) for total in expression.atoms(Total)}
            for total, symbol in totals.items():
                terms = [
                    (p.name, Formula(t, [p], net, parameters, where)) for p, t in total.terms(net, where)
                ]
                self.sources[symbol] = _Sum(terms)
                self.places.update(*({place, *term.places} for place, term in terms))
            expression = resolve(expression.xreplace(totals), arcs, where)
        self.expression = with_parameters(expression, parameters)
        for symbol in () if self.expression is None else self.expression.atoms(Colour, Count):
            if isinstance(symbol, Count):
                self.sources[symbol] = symbol.owner
                self.places.add(symbol.owner)
            else:
                arc = [at for at, p in enumerate(arcs) if p.name == symbol.owner][symbol.position or 0]
                self.sources[symbol] = arc, arcs[arc].colour.index(symbol.variable)
        self._values: dict[tuple[Value, ...], Value] = {}

    def at(self, tokens: tuple[Kind, ...], view: View) -> Value:
        known = tuple(
            view.counts.get(source, 0)
            if isinstance(source, str)
            else source.at(view)
            if isinstance(source, _Sum)
            else view.kinds[tokens[source[0]]][1][source[1]]
            for source in self.sources.values()
        )
        if known not in self._values:
            value = math.nan
            if known and None not in known and self._steps is not None:
                view.spend(20)
                value = loops.compute(self._steps, np.array(known, float), np.empty(len(self._steps)))
            if math.isnan(value):
                view.spend(EVALUATION if known else 0)
                self._values[known] = evaluate(self.expression, dict(zip(self.sources, known, strict=True)))
            else:
                self._values[known] = value
        return self._values[known]

    @functools.cached_property
    def _steps(self) -> np.ndarray | None:
        return steps_of(self.expression, {symbol: at for at, symbol in enumerate(self.sources)})

    def steps_on_counts(self, numbers: Mapping[str, int]) -> np.ndarray | None:
        """Return steps that read the counts of places by their numbers, if those are all that it needs."""
        counts = {
            symbol: numbers[source] for symbol, source in self.sources.items() if isinstance(source, str)
        }
        return steps_of(self.expression, counts)
