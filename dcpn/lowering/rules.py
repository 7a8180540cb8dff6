"""Append rules to a program: the arcs and formulae that transitions and measures have in common."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import sympy

from dcpn.lowering.margins import AtomRows, Margins, Motion, Slots
from dcpn.lowering.program import Program
from dcpn.lowering.source import values_code
from dcpn.net import Place
from dcpn.net.references import positions


class Rules:
    """`dependants` lists, by place, the rules to refresh when its tokens change."""

    def __init__(self, program: Program) -> None:
        self.program = program
        net = program.net
        # Tokens without colour are only counted, unless each has a duration of its own to wait.
        timed = [t for t in net.transitions.values() if t.duration is not None and t.servers is None]
        self.tracked = {place for place in net.places.values() if place.colour}
        self.tracked |= {place for transition in timed for place in transition.arcs}
        self.dependants: defaultdict[str, list[int]] = defaultdict(list)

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
            "bound": bool(kept),
            "orderings": min(math.prod(ways), 10**300),
        }
        for place in {*arcs, *inhibitors}:
            self.dependants[place.name].append(len(program.rows["rules"]))
        program.rows["rules"].append(rule)
        program.rule_names.append(name)
        numbered = positions(arcs)
        return rule, [(arcs[arc], numbered[arc]) for arc in kept]

    def set_formula(self, rule: dict[str, Any], rows: list[sympy.Expr], slots: Slots, where: str) -> None:
        """Give the newest rule its condition, rate or measured values."""
        motion = Motion(slots)
        rule["flowing"] = any(motion.changing(row) for row in rows)
        code = values_code(rows, slots, where, loop=rule["flowing"])
        rule["formula"] = self.program.add_formula(code)
        rule["counted"] = bool(code.places)
        for name in code.places:
            self.dependants[name].append(len(self.program.rows["rules"]) - 1)

    def set_margins(self, rule: dict[str, Any], margins: Margins, slots: Slots) -> None:
        self.set_formula(rule, margins.rows, slots, margins.where)
        self.set_clauses(rule, margins.clauses)
        if not margins.linear_in_time:
            self.program.wants_step = margins.where

    def set_clauses(self, rule: dict[str, Any], clauses: list[list[AtomRows]]) -> None:
        rows = []
        for clause in clauses:
            atoms = []
            for atom in clause:
                loadings = [{"row": row, "slot": slot, "noise": noise} for row, slot, noise in atom.loadings]
                atoms.append(vars(atom) | self.program.extend("loadings", loadings, "loading"))
            random = [atom for atom in clause if atom.random]
            redrawn = len(random) <= 1 and all(atom.loadings for atom in random)
            rows.append(self.program.extend("atoms", atoms, "atom") | {"redrawn": redrawn})
        rule |= self.program.extend("clauses", rows, "clause")
        rule["noisy"] = any(atom.random for clause in clauses for atom in clause)
