"""Unit mismatches, where variables and parameters have units.

A run converts nothing, so feet and metres clash as metres and seconds do. A symbol without a unit, and a
number that stands alone, fit anything.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.relational import Relational

from dcpn.analysis.findings import Finding
from dcpn.analysis.formulas import distinct_tokens
from dcpn.errors import InputError
from dcpn.net import Net, Place, Transition
from dcpn.net.draws import Choice, Draw
from dcpn.net.lookups import LookedUp, table_names
from dcpn.net.measures import Measure
from dcpn.net.symbols import Clock, Colour, Count, Parameter, Variable
from dcpn.net.totals import Total
from dcpn.units import declared_unit, registry

_SAME_AS_ARGUMENTS = (sympy.Add, sympy.Min, sympy.Max, sympy.Abs, sympy.Mod, sympy.floor, sympy.ceiling)
_OF_PURE_NUMBERS = (
    *(sympy.exp, sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.erf, sympy.erfc),
)
_ARGUMENTS_WITH_THE_UNIT = {"mean", "sd", "scale", "low", "high"}


@dataclass(frozen=True)
class _Unit:
    """A Pint unit. It is `loose` if a number multiplies it, since that may be a conversion or have a unit."""

    unit: Any
    loose: bool = False

    def __str__(self) -> str:
        symbols = f"{self.unit:~C}".replace("**", "^").replace("Δ", "")
        return f"in {symbols}" if symbols else "a pure number"


def unit_mismatches(net: Net, measures: Mapping[str, Measure]) -> list[Finding]:
    """Return a finding for each sum, comparison, equation or setting whose units do not agree."""
    declared = [*net.variables.values(), *net.parameters.values()]
    tables = table_names([*net.formulas(), *(part for m in measures.values() for part in m.formulas)])
    given = [net.time_unit, *(declaration.unit for declaration in declared)]
    given += [unit for table in tables for unit in (table.unit, *table.point_units)]
    if all(unit is None for unit in given):
        return []
    checker = _Checker(net)
    for place in net.places.values():
        checker.place(place)
    for transition in net.transitions.values():
        checker.transition(transition)
    for name, measure in measures.items():
        checker.measure(name, measure)
    return list(dict.fromkeys(checker.findings))


def _is_number(expression: sympy.Basic) -> bool:
    return not expression.free_symbols and not expression.has(Total)


class _Checker:
    def __init__(self, net: Net) -> None:
        self.findings: list[Finding] = []
        self.node, self.where = "", ""
        self.one = _Unit(registry().dimensionless)
        declared = [*net.variables.values(), *net.parameters.values()]
        self.units = {d.symbol: self._parse(d.unit, d.symbol.name) for d in declared}
        self.time = self._parse(net.time_unit, "the net's time")

    def _parse(self, text: str | None, owner: str) -> _Unit | None:
        if text is None:
            return None
        try:
            return _Unit(declared_unit(text))
        except InputError:
            message = f"The unit {text!r} of {owner} is not known, and is not checked. Write it like 'm/s^2'."
            self.findings.append(Finding("note", "unit-unknown", None, message))
            return None

    def place(self, place: Place) -> None:
        self.node = place.name
        for variable, term in place.drift.items():
            self._require(term, self.units[variable], f"the drift of {variable} in place", per_time=1)
        for variable, row in place.diffusion.items():
            for term in row:
                self._require(
                    term, self.units[variable], f"the diffusion of {variable} in place", per_time=0.5
                )
        for variable, sides in place.reflect.items():
            for side in sides:
                self._require(side, self.units[variable], f"a boundary of {variable} in place")
        for variable, value in dict.fromkeys(
            item for t in distinct_tokens(place.initial) for item in t.items()
        ):
            self._require(value, self.units[variable], f"the initial {variable} of place")

    def transition(self, transition: Transition) -> None:
        self.node = transition.name
        self._require(transition.when, None, "the condition of transition")
        self._require(transition.weight, None, "the weight of transition")
        self._require(transition.rate, self.one, "the rate of transition", per_time=1)
        self._require(transition.duration, self.one, "the duration of transition", per_time=-1)
        for outcome in transition.outcomes:
            self._require(outcome.probability, self.one, "a probability of transition")
            for key, value in outcome.sets.items():
                self._require(value, self._unit(key), f"the value for {key} in transition")

    def measure(self, name: str, measure: Measure) -> None:
        self.node = name
        for formula in measure.formulas:
            self._require(formula, None, "measure")

    def _require(self, expression: Any, needed: _Unit | None, role: str, per_time: float = 0) -> None:
        if not isinstance(expression, sympy.Basic):
            return
        self.where = f"In {role} {self.node!r}"
        found = self._unit(expression)
        if found is None or needed is None:
            return
        if per_time:
            implied = (needed.unit / found.unit) ** (1 / per_time)
            if self.time is None and not found.loose and implied.dimensionality == {"[time]": 1}:
                self.time = _Unit(implied)  # without a declared unit of time, the first use settles it
            time = self.time or _Unit(registry().second, loose=True)
            needed = _Unit(needed.unit / time.unit**per_time, time.loose)
        self._compare(found, needed, f"{expression} is {found}, but must be {needed}")

    def _compare(self, first: _Unit, second: _Unit, clash: str) -> None:
        ratio = registry().Quantity(1.0, first.unit / second.unit).to_root_units()
        loose = first.loose or second.loose
        if ratio.dimensionless and (loose or math.isclose(ratio.magnitude, 1, rel_tol=1e-9)):
            return
        remedy = "Correct the formula, or the declared units."
        if ratio.dimensionless:
            remedy = "A run converts nothing: declare them in the same unit."
        elif loose:
            remedy = "If a number in it has a unit, make that number a parameter with the unit."
        message = f"{self.where}, the units do not match: {clash}. {remedy}"
        self.findings.append(Finding("warning" if loose else "error", "unit-mismatch", self.node, message))

    def _common(self, parts: Iterable[sympy.Basic]) -> _Unit | None:
        known = [(part, unit) for part in parts if (unit := self._unit(part))]
        if not known:
            return None
        reference, common = min(known, key=lambda item: item[1].loose)
        for part, unit in known:
            self._compare(unit, common, f"{reference} is {common}, but {part} is {unit}")
        return common

    def _unit(self, expression: sympy.Basic) -> _Unit | None:
        if isinstance(expression, Variable | Parameter | Colour):
            return self.units.get(expression.variable if isinstance(expression, Colour) else expression)
        if isinstance(expression, Clock | Count):
            return self.time if isinstance(expression, Clock) else self.one
        if isinstance(expression, Draw):
            return self._of_draw(expression)
        if isinstance(expression, Total):
            return self._unit(expression.expression)
        if isinstance(expression, LookedUp):
            return self._of_reading(expression)
        if _is_number(expression):
            return None
        if isinstance(expression, _SAME_AS_ARGUMENTS):
            return self._common(expression.args)
        if isinstance(expression, Relational | sympy.atan2):
            self._common(expression.args)
            return self.one
        if isinstance(expression, sympy.Piecewise):
            for _, condition in expression.args:
                self._unit(condition)
            return self._common(value for value, _ in expression.args)
        units = [self._unit(part) for part in expression.args]
        if isinstance(expression, sympy.Mul):
            factors = [
                unit for part, unit in zip(expression.args, units, strict=True) if not _is_number(part)
            ]
            known = [unit for unit in factors if unit]
            scaled = any(_is_number(part) and abs(part) != 1 for part in expression.args)
            product = math.prod((unit.unit for unit in known), start=self.one.unit)
            return (
                _Unit(product, scaled or any(u.loose for u in known)) if len(known) == len(factors) else None
            )
        if isinstance(expression, sympy.Pow) and units[0] and expression.exp.is_number:
            return _Unit(units[0].unit ** float(expression.exp), units[0].loose)
        if isinstance(expression, _OF_PURE_NUMBERS):
            if units[0]:
                needs = f"{type(expression).__name__} needs radians or a pure number"
                self._compare(units[0], self.one, f"{expression.args[0]} is {units[0]}, but {needs}")
            return self.one
        return self.one if isinstance(expression, sympy.sign | sympy.Heaviside) else None

    def _of_reading(self, reading: LookedUp) -> _Unit | None:
        table = reading.table
        owner = f"table {table.name!r}"
        for argument, text in zip(reading.arguments, table.point_units, strict=True):
            found, needed = self._unit(argument), self._parse(text, owner)
            if found and needed:
                self._compare(found, needed, f"{argument} is {found}, but the points of {owner} are {needed}")
        return self._parse(table.unit, owner)

    def _of_draw(self, draw: Draw) -> _Unit | None:
        if isinstance(draw, Choice):
            return self._common(value for value, _ in draw.options)
        named = zip(draw.names, draw.arguments, strict=False)
        return self._common(value for name, value in named if name in _ARGUMENTS_WITH_THE_UNIT)
