"""Measures and the stop condition, as rules that only read tokens."""

from __future__ import annotations

from typing import Any

import sympy

from dcpn.errors import NetError
from dcpn.kernel import layout
from dcpn.lowering.clauses import clauses_of
from dcpn.lowering.rules import Rules
from dcpn.lowering.source import Slots
from dcpn.net.measures import Measure
from dcpn.net.readings import readings
from dcpn.net.symbols import Colour, Variable
from dcpn.net.totals import Total

DENSE = 9  # times, from which a curve is compiled
_MEASURE_KINDS = {
    "reaches": layout.REACH,
    "time_to": layout.REACH,
    "entries": layout.ENTRIES,
    "firings": layout.FIRINGS,
    "final": layout.FINAL,
    "curve": layout.CURVE,
    "time_average": layout.AVERAGE,
    "minimum": layout.MAXIMUM,
    "maximum": layout.MAXIMUM,
    "score": layout.SCORE,
}


class Watchers:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.program = rules.program
        self.net = rules.program.net

    def add_condition(self, condition: sympy.Basic, where: str, **fields: int) -> None:
        """Alternatives on different colours are watched apart, so that each needs only the tokens it names."""
        self.net.check_symbols(condition, where)
        alike: dict[frozenset[sympy.Symbol], list[sympy.Basic]] = {}
        for clause in clauses_of(condition, where):
            symbols = {s for part in clause for s in part.free_symbols if isinstance(s, Variable | Colour)}
            alike.setdefault(frozenset(symbols), []).append(sympy.And(*clause))
        for named, alternatives in alike.items():
            for wanted, chosen in readings(self.net, set(named), where):
                rule, slots, spelled = self._add_watcher(wanted, chosen, where)
                self.rules.set_condition(rule, sympy.Or(*alternatives).xreplace(spelled), slots, where)
                rule |= fields

    def _refuse_brownian(self, condition: sympy.Basic, where: str) -> None:
        named = {symbol for symbol in condition.free_symbols if isinstance(symbol, Variable | Colour)}
        homes = [(place, symbol) for symbol in named for place in self.net.homes(symbol)]
        homes += [
            (p, s)
            for total in condition.atoms(Total)
            for p in total.places(self.net)
            for s in total.variables
        ]
        for place, symbol in sorted(homes, key=str):
            variable = symbol.variable if isinstance(symbol, Colour) else symbol
            if any(loading != 0 for loading in place.diffusion.get(variable, ())):
                raise NetError(
                    f"{where} counts entries, but {variable} has noise of its own in place {place.name!r}. A "
                    "Brownian path that enters once does so an infinite number of times. Put the noise on a "
                    "velocity, use reaches(...), or count the firings of two guards with a gap between them."
                )

    def _add_watcher(
        self, wanted: Slots, spelled: dict[sympy.Symbol, Colour], where: str
    ) -> tuple[dict[str, Any], Slots, dict[sympy.Symbol, Colour]]:
        rule, slots = self.rules.add(where, [], [place for place, _ in wanted])
        rule["kind"] = layout.WATCHER
        renumbered = {(p.name, old): new for (p, old), (_, new) in zip(wanted, slots, strict=True)}
        slotted = {
            s: Colour(c.owner, c.variable, renumbered[c.owner, c.position or 0]) for s, c in spelled.items()
        }
        return rule, slots, slotted

    def add_measure(self, name: str, measure: Measure, first_result: int) -> int:
        """Append a measure with its rules, and return how many numbers it gives a run."""
        program, rules = self.program, self.program.rows["rules"]
        where = f"Measure {name!r}"
        kind, index, first = _MEASURE_KINDS[measure.kind], len(program.measure_names), len(rules)
        if kind == layout.ENTRIES:
            self._refuse_brownian(measure.expressions[0], where)
        if kind in (layout.REACH, layout.ENTRIES):
            self.add_condition(measure.expressions[0], where, measure=index)
            if measure.stop is not None:
                self.add_condition(measure.stop, where, measure=index, vetoes=True)
        elif kind != layout.FIRINGS:
            self._add_values(measure, kind, where, index)
        span = {"first_rule": first, "end_rule": len(rules)}
        if measure.transition is not None:
            if measure.transition not in program.transitions:
                raise NetError(f"{where} counts {measure.transition}, which is not in net {self.net.name!r}.")
            span = dict.fromkeys(span, program.transitions.index(measure.transition))
        outputs = max(1, len(measure.expressions))
        program.measure_names.append(name)
        program.rows["measure_rules"].append(
            {"start": measure.start, "deadline": measure.deadline, "summed": measure.summed}
            | span
            | program.extend("moments", list(measure.times), "moment")
            | {"kind": kind, "first_result": first_result, "outputs": outputs}
            | {"optional": measure.missing is not None, "missing": measure.missing or 0.0}
        )
        return outputs * max(1, len(measure.times))

    def _add_values(self, measure: Measure, kind: int, where: str, index: int) -> None:
        for expression in measure.expressions:
            self.net.check_symbols(expression, where)
        symbols = {symbol for expression in measure.expressions for symbol in expression.free_symbols}
        for wanted, chosen in readings(self.net, symbols, where):
            rule, slots, spelled = self._add_watcher(wanted, chosen, where)
            rule["measure"] = index
            values = [expression.xreplace(spelled) for expression in measure.expressions]
            rule["watches"] = kind not in (layout.FINAL, layout.CURVE)
            values = [-values[0]] if measure.kind == "minimum" else values
            self.rules.set_formula(rule, values, slots, where, often=len(measure.times) >= DENSE)
