"""Append rules to a program: the arcs and formulae that transitions and measures have in common."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from dcpn.errors import NetError
from dcpn.lowering.clauses import affine_parts
from dcpn.lowering.program import Program
from dcpn.lowering.source import Slots, cells_of_slots, values_code
from dcpn.lowering.systems import System, Systems
from dcpn.lowering.tapes import add_tape
from dcpn.net import Place
from dcpn.net.references import positions
from dcpn.net.symbols import Count, Variable, time
from dcpn.net.totals import Total


def _relations(condition: sympy.Basic) -> list[sympy.Basic]:
    if isinstance(condition, BooleanFunction):
        return [relation for part in condition.args for relation in _relations(part)]
    return [condition]


class Rules:
    """`dependants` lists, by place, the rules to refresh when its tokens change.

    `readers` lists, by place or system, the rules that follow its counts, totals or paths through time.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        net = program.net
        # Tokens without colour are only counted, unless each has a duration of its own to wait.
        timed = [t for t in net.transitions.values() if t.duration is not None and t.servers is None]
        self.tracked = {place for place in net.places.values() if place.colour}
        self.tracked |= {place for transition in timed for place in transition.arcs}
        self.dependants: defaultdict[str, list[int]] = defaultdict(list)
        self.readers: defaultdict[str | System, set[int]] = defaultdict(set)
        self.systems = Systems(program)

    def add(
        self, name: str, inputs: Sequence[Place], reads: Sequence[Place], inhibitors: Sequence[Place] = ()
    ) -> tuple[dict[str, Any], list[tuple[Place, int]]]:
        """Append a rule with its arcs, and return it with its slots."""
        program = self.program
        arcs = [*inputs, *reads]
        takes, looks = Counter(inputs), Counter(reads)
        demands = [(place, takes[place], looks[place]) for place in dict.fromkeys(arcs)]
        rows = [
            {"place": program.index[place.name], "takes": taken, "reads": read}
            for place, taken, read in [*demands, *((place, 0, 0) for place in inhibitors)]
        ]
        rule: dict[str, Any] = program.extend("demands", rows, "demand")
        kept = [arc for arc, place in enumerate(arcs) if place in self.tracked]
        rows = [{"place": program.index[arcs[arc].name], "consumes": arc < len(inputs)} for arc in kept]
        rule |= program.extend("slots", rows, "slot")
        ways = (math.factorial(t) * math.factorial(r) for place, t, r in demands if place in self.tracked)
        rule |= {
            "formula": -1,
            "chooser": -1,
            "clock": -1,
            "sole": -1,
            "wall": -1,
            "bound": bool(kept),
            "orderings": min(math.prod(ways), 10**300),
        }
        for place in {*arcs, *inhibitors}:
            self.dependants[place.name].append(len(program.rows["rules"]))
        program.rows["rules"].append(rule)
        program.rule_names.append(name)
        numbered = positions(arcs)
        return rule, [(arcs[arc], numbered[arc]) for arc in kept]

    def moving_in(
        self, expression: sympy.Basic, slots: Slots, where: str
    ) -> list[tuple[int, Place, Variable]]:
        """Return the moving colours that an expression reads, each with its slot, or -1 in a total."""
        cells, used = cells_of_slots(slots), expression.free_symbols
        found = [(c.slot, slots[c.slot][0], s.variable) for s, c in cells.items() if c.moves and s in used]
        for total in sorted(expression.atoms(Total), key=str):
            for place, term in total.terms(self.program.net, where):
                found += [(-1, place, variable) for variable in place.moving if variable in term.free_symbols]
        return found

    def set_readings(self, rule: dict[str, Any], moving: Sequence[tuple[int, Place, Variable]]) -> None:
        read = dict.fromkeys(
            (slot, self.systems.holding[place, variable]) for slot, place, variable in moving
        )
        rows = [{"slot": slot, "system": self.systems.number[system]} for slot, system in read]
        rule |= self.program.extend("readings", rows, "reading")
        rule["noisy"] = any(system.noisy for _, system in read)
        for _, system in read if rule["watches"] else ():
            self.readers[system].add(len(self.program.rows["rules"]) - 1)

    def set_formula(
        self, rule: dict[str, Any], rows: list[sympy.Basic], slots: Slots, where: str, *, often: bool = False
    ) -> None:
        """Give the newest rule its condition, rate or measured values.

        A formula that is evaluated `often` is compiled, unless it must also be enclosed, or holds a total.
        """
        program, index, whole = self.program, len(self.program.rows["rules"]) - 1, sympy.Tuple(*rows)
        moving, totals = self.moving_in(whole, slots, where), whole.atoms(Total)
        rule["flowing"] = bool(moving) or time in whole.free_symbols
        watched = rule.setdefault("watches", True) and rule["flowing"]
        self.set_readings(rule, moving)
        if often and not watched and not totals:
            rule["formula"] = program.add_formula(values_code(rows, slots, where))
        else:
            rule["formula"] = add_tape(program, rows, cells_of_slots(slots), where)
        places = {count.owner for count in whole.atoms(Count)}
        places |= {place.name for total in totals for place in total.places(program.net)}
        rule["counted"] = bool(places)
        for name in places:
            self.dependants[name].append(index)
            if watched:
                self.readers[name].add(index)

    def set_condition(self, rule: dict[str, Any], condition: sympy.Basic, slots: Slots, where: str) -> None:
        for relation in _relations(condition):
            if isinstance(relation, sympy.Eq | sympy.Ne):
                changing = [variable for _, _, variable in self.moving_in(relation, slots, where)]
                for symbol in changing + [time] * (time in relation.free_symbols):
                    raise NetError(
                        f"{where} tests {relation}, but {symbol} changes continuously, so equality would "
                        "be missed. Write an inequality."
                    )
        self.set_formula(rule, [condition], slots, where)
        cells = cells_of_slots(slots)
        moving = [symbol for symbol in condition.free_symbols if symbol in cells and cells[symbol].moves]
        if (
            rule["noisy"]
            and len(moving) == 1
            and isinstance(condition, Relational)
            and not condition.has(Total)
        ):
            parts = affine_parts(condition.gts - condition.lts, {time, *moving})
            if parts is not None and time not in parts:
                wall = [parts.get(key, sympy.S.Zero) for key in (*moving, sympy.S.One)]
                rule["wall"] = add_tape(self.program, wall, cells, where)
