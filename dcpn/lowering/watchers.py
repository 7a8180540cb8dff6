"""Measures and the stop condition, as rules that only read tokens."""

from __future__ import annotations

from typing import Any

import sympy

from dcpn.errors import NetError
from dcpn.kernel import layout
from dcpn.lowering.margins import Margins, Motion, Slots, clauses_of, is_linear_in_time
from dcpn.lowering.rules import Rules
from dcpn.net.measures import Measure
from dcpn.net.readings import readings
from dcpn.net.symbols import Colour, time

_MEASURE_KINDS = {
    "reaches": layout.REACH,
    "time_to": layout.REACH,
    "firings": layout.FIRINGS,
    "final": layout.FINAL,
    "curve": layout.CURVE,
    "time_average": layout.AVERAGE,
    "minimum": layout.MAXIMUM,
    "maximum": layout.MAXIMUM,
    "score": layout.SCORE,
}


class Watchers:
    """`timed` tells whether a measure depends on the clock."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.program = rules.program
        self.net = rules.program.net
        self.timed = False

    def add_condition(self, condition: sympy.Basic, where: str, **fields: int) -> None:
        """Each alternative is watched apart, so that it needs only the tokens that it names."""
        self.net.check_symbols(condition, where)
        for clause in clauses_of(condition, where):
            symbols = {symbol for relation in clause for symbol in relation.free_symbols}
            for wanted, chosen in readings(self.net, symbols, where):
                rule, slots, spelled = self._add_watcher(wanted, chosen, where)
                margins = Margins(Motion(slots), where)
                for part in clauses_of(
                    sympy.And(*(relation.xreplace(spelled) for relation in clause)), where
                ):
                    margins.add_clause(part)
                self.rules.set_margins(rule, margins, slots)
                rule |= fields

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
        if kind == layout.REACH:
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
        flowing = any(rule["flowing"] for rule in rules[first:])
        watched = [*measure.expressions, *([] if measure.stop is None else [measure.stop])]
        self.timed |= kind != layout.FINAL and any(expression.has(time) for expression in watched)
        outputs = max(1, len(measure.expressions))
        program.measure_names.append(name)
        program.rows["measure_rules"].append(
            {"start": measure.start, "deadline": measure.deadline, "summed": measure.summed}
            | span
            | program.extend("moments", list(measure.times), "moment")
            | {"kind": kind, "first_result": first_result, "outputs": outputs}
            | {"optional": measure.missing is not None, "missing": measure.missing or 0.0}
            | {"continuous": kind == layout.AVERAGE or (flowing and kind not in (layout.FINAL, layout.CURVE))}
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
            if kind == layout.MAXIMUM:
                value = -values[0] if measure.kind == "minimum" else values[0]
                margins = Margins(Motion(slots), where)
                margins.clauses.append([margins.add_value(value, value)])
                self.rules.set_margins(rule, margins, slots)
                continue
            self.rules.set_formula(rule, values, slots, where)
            if kind == layout.AVERAGE and not is_linear_in_time(values[0]):
                self.program.wants_step = where
