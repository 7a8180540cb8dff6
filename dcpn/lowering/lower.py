"""Fill a `Program` from a net, its measures and its stop condition."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from dataclasses import replace
from typing import Any

import sympy

from dcpn.errors import NetError
from dcpn.kernel import layout
from dcpn.lowering.constants import Constants
from dcpn.lowering.program import Program, PythonCall
from dcpn.lowering.retiming import retimed
from dcpn.lowering.rules import Rules
from dcpn.lowering.source import Code, Slots, is_constant, sites_in, storage, values_code
from dcpn.lowering.watchers import DENSE, Watchers
from dcpn.net import Net, Place, Transition
from dcpn.net.draws import Choice, Site
from dcpn.net.measures import Measure
from dcpn.net.nodes import Outcome, is_python
from dcpn.net.ordering import ranks
from dcpn.net.references import resolve
from dcpn.net.symbols import Colour, Label, Variable, time
from dcpn.net.totals import Total

Named = tuple[tuple[str, Measure], ...]


def lower(
    net: Net,
    measures: Named = (),
    stop: sympy.Basic | None = None,
    stepped: bool = True,
    steered: bool = False,
) -> Program:
    """Return the program of a net. `stepped` says whether it will run with a time step.

    In a `steered` one, delays and options have the clocks of `dcpn.kernel.clocks`.
    """
    if not isinstance(net, Net):
        raise NetError(f"Expected a dcpn.Net, not {net!r}.")
    nodes = (net.revision, *net.parameters, *net.places.values(), *net.transitions.values())
    # A curve's times are data, so all that tells is whether it has many.
    timeless = tuple(
        (name, replace(each, times=tuple(range(min(len(each.times), DENSE))))) for name, each in measures
    )
    program = _lower(net, nodes, timeless, stop, stepped, steered)
    times = [each.times for _, each in measures]
    return retimed(program, times) if any(times) else program


@functools.lru_cache(maxsize=32)
def _lower(
    net: Net, nodes: tuple[Any, ...], measures: Named, stop: Any, stepped: bool, steered: bool
) -> Program:
    return _Lowering(net, stepped, steered).run(measures, stop)


class _Lowering:
    def __init__(self, net: Net, stepped: bool, steered: bool) -> None:
        self.stepped = stepped
        self.steered = steered
        self.weighted = any(transition.weight != 1 for transition in net.transitions.values())
        self.program = Program(
            net, Constants(list(net.parameters)), list(net.places.values()), list(net.transitions.values())
        )
        self.rules = Rules(self.program)
        self.tracked = self.rules.tracked
        self.emptied = {place for transition in net.transitions.values() for place in transition.resets}
        self.always_refreshed: list[int] = []
        self.touched: list[tuple[dict[str, int], list[str]]] = []

    def run(self, measures: Named, stop: sympy.Basic | None) -> Program:
        program = self.program
        columns = itertools.count()
        for place in program.places:
            self._add_place(place, next(columns) if place in self.tracked else -1)
        precedence = [(t.kind == "immediate", t.priority) for t in program.transitions]
        levels = {level: position for position, level in enumerate(sorted(set(precedence)))}
        for transition, level, rank in zip(
            program.transitions, precedence, ranks(program.transitions), strict=True
        ):
            self._add_transition(transition, levels[level], rank)
        starts = self._add_initial_marking()
        watchers = Watchers(self.rules)
        if stop is not None:
            watchers.add_condition(stop, "The stop condition", kind=layout.STOP)
        results = 0
        for name, measure in measures:
            results += watchers.add_measure(name, measure, results)
        rules = program.rows["rules"]
        disturbing = self._list_disturbances()
        for outcome, places in self.touched:
            outcome["disturbs"] = not disturbing.isdisjoint(places)
            outcome["plain"] &= not (outcome["disturbs"] or outcome["resets"])
            hit = {rule for name in places for rule in self.rules.dependants[name]}.union(
                self.always_refreshed
            )
            outcome |= program.extend("numbers", sorted(hit), "affected")
            outcome["plain"] &= all(rules[rule]["kind"] == layout.POOLED for rule in hit)
        pooled = [index for index, rule in enumerate(rules) if rule["kind"] == layout.POOLED]
        program.sizes = starts | {
            "place_count": len(program.places),
            "rule_count": len(rules),
            "measure_count": len(measures),
            "site_count": len(program.site_names),
            "result_count": results,
            "leaves": 1 << max(pooled, default=0).bit_length(),
            "width": max(
                [1, *(len(place.colour) for place in program.places), *self.rules.systems.widths.values()]
            ),
            "system_count": len(program.rows["systems"]),
            "columns": next(columns),
            "arity": max([1, *(rule["end_slot"] - rule["first_slot"] for rule in rules)]),
            "flows": int(any(rule.get("flowing") for rule in rules)),
            "steered": int(self.steered),
        }
        program.freeze()
        return program

    def _add_place(self, place: Place, column: int) -> None:
        row = {"column": column, "width": len(place.colour), "moving": len(place.moving), "bounds": -1}
        if place.reflect:
            pairs = [
                zip(place.reflect.get(v, (None, None)), (-sympy.oo, sympy.oo), strict=True)
                for v in storage(place)
            ]
            sides = [open_side if side is None else side for pair in pairs for side, open_side in pair]
            row["bounds"] = self.program.constants.add(sides, f"The reflection of place {place.name!r}")
        if place.moving:
            self.program.needs_step = self.program.needs_step or f"The tokens of place {place.name!r}"
        self.program.rows["place_rules"].append(row | self.rules.systems.rows(place))

    def _list_disturbances(self) -> set[str]:
        """Tell each place whom a change to its tokens disturbs. Return the places for which that is anybody."""
        program, systems, readers = self.program, self.rules.systems, self.rules.readers
        halted, disturbing = systems.halted(), set()
        for place, row in zip(program.places, program.rows["place_rules"], strict=True):
            stopped = halted.get(place.name, set())
            rules = readers[place.name].union(*(readers[system] for system in stopped))
            rules |= {rule for rule in self.always_refreshed if program.rows["rules"][rule]["flowing"]}
            row |= program.extend("numbers", sorted(rules), "reader")
            row |= program.extend("numbers", sorted(systems.number[system] for system in stopped), "halted")
            if rules or stopped:
                disturbing.add(place.name)
        return disturbing

    def _set_python(self, rule: dict[str, Any], transition: Transition, role: str, slots: Slots) -> None:
        """Nothing is known of a Python function, so it is asked at every step and after every firing."""
        rule["flowing"] = self.stepped and role != "duration"
        rule["counted"] = rule["watches"] = True
        self.rules.set_readings(rule, [(slot, p, v) for slot, (p, _) in enumerate(slots) for v in p.moving])
        rule["formula"] = self.program.add_python(PythonCall(transition, role, tuple(slots), rule["flowing"]))
        self.always_refreshed.append(len(self.program.rows["rules"]) - 1)

    def _add_transition(self, transition: Transition, level: int, rank: int) -> None:
        program, arcs = self.program, transition.arcs
        where = f"Transition {transition.name!r}"
        rule, slots = self.rules.add(where, transition.inputs, transition.reads, transition.inhibitors)
        rule |= {"level": level, "rank": rank, "servers": transition.servers or math.inf}
        if transition.rate is not None:
            self._set_rate(rule, transition, slots, where)
        elif transition.duration is not None:
            self._set_duration(rule, transition, slots, where)
        else:
            rule["kind"] = layout.GUARD
            if is_python(transition.when):
                self._set_python(rule, transition, "when", slots)
            elif transition.when is not None:
                condition = resolve(transition.when, arcs, where)
                self.rules.set_condition(
                    rule, condition, slots, f"The condition of transition {transition.name!r}"
                )
        weight = resolve(transition.weight, arcs, where)
        rule["weight"] = program.add_formula(values_code([weight], slots, where))
        rule["once"] = transition.kind == "delay" or not self.tracked.isdisjoint(transition.inputs)
        unconditional = transition.kind != "delay" and transition.when is None
        rule["symmetric"] = is_constant(weight) and (unconditional or len(slots) <= 1)
        rule["symmetric"] &= rule["once"] or not slots
        if len(transition.outcomes) > 1 or transition.outcomes[0].probability != 1:
            shares = [resolve(outcome.probability, arcs, where) for outcome in transition.outcomes]
            sites = [] if self.steered else [f"{transition.name}: branch"]
            rule["chooser"] = program.add_formula(values_code(shares, slots, where), sites)
            if self.steered:
                names = [f"{transition.name}: branch {k + 1}" for k in range(len(shares))]
                rule["first_option"] = program.add_clocks(names)
        if self.steered and transition.rate is not None:
            rule["clock"] = program.add_clocks([f"{transition.name}: delay"])
        elif self.steered and self.weighted and transition.kind != "delay":
            rule["clock"] = program.add_clocks([f"{transition.name}: wins"])
        outcomes = [self._outcome(transition, outcome, slots, where) for outcome in transition.outcomes]
        for label, row in enumerate(outcomes, len(program.rows["outcomes"])):
            row["label"] = label
        rule |= program.extend("outcomes", outcomes, "outcome")

    def _set_rate(self, rule: dict[str, Any], transition: Transition, slots: Slots, where: str) -> None:
        rule["kind"] = layout.RATE
        if is_python(transition.rate):
            self._set_python(rule, transition, "rate", slots)
            return
        rate = resolve(transition.rate, transition.arcs, where)
        if not rate.has(Colour, time):
            pooled = not self.steered and not rate.has(Total)
            rule |= {"bound": False} | ({"kind": layout.POOLED} if pooled else {"orderings": 1})
        if is_constant(rate) and not self.steered:
            if len(transition.arcs) == 1 and not transition.inhibitors:
                rule["sole"] = self.program.index[transition.arcs[0].name]
            self.program.pooled_rates[len(self.program.rows["rules"]) - 1] = self.program.constants.add(
                [rate], where
            )
        else:
            self.rules.set_formula(rule, [rate], slots, where, often=True)

    def _set_duration(self, rule: dict[str, Any], transition: Transition, slots: Slots, where: str) -> None:
        rule["kind"] = layout.DURATION
        if transition.servers:
            rule["bound"] = False
            slots = []
        if is_python(transition.duration):
            self._set_python(rule, transition, "duration", slots)
            return
        duration = resolve(transition.duration, transition.arcs, where)
        if transition.servers and duration.has(Colour):
            raise NetError(
                f"{where} has one clock for all tokens (servers=1), so its duration cannot depend on a colour. "
                "Let an immediate transition seize a server token first."
            )
        names = dict.fromkeys(sites_in([duration]), f"{transition.name}: duration")
        rule["formula"] = self._add_drawing([duration], slots, where, names)

    def _add_drawing(self, values: list[Any], slots: Slots, where: str, names: dict[Site, str]) -> int:
        """Add a formula that may hold draws. In a steered run, each option of a choice gets its clocks."""
        program, sites = self.program, sites_in(values)
        choices = {c.site: c for value in values for c in value.atoms(Choice)} if self.steered else {}
        steered, first = sites if choices else (), len(program.site_names)
        code = values_code(values, slots, where, steered=steered)
        formula = program.add_formula(code, [names[site] for site in sites])
        for index, site in enumerate(sites, first):
            if site in choices:
                options, shares = zip(*choices[site].options, strict=True)
                clocks = [
                    f"{names[site]} = {value}" if isinstance(value, Label) else f"{names[site]} option {k}"
                    for k, value in enumerate(options, 1)
                ]
                odds = program.add_formula(values_code(shares, slots, where, steered=steered))
                program.choices[index] = len(options), program.add_clocks(clocks), odds
        return formula

    def _tokens(
        self,
        node: str,
        tokens: list[tuple[Place, Any]],
        slots: Slots,
        changes: list[dict[str, int]],
        where: str,
    ) -> dict[str, int]:
        """Return the row of an outcome that makes these tokens, each a place with its colour."""
        program = self.program
        tokens = [(place, colour) for place, colour in tokens if place in self.tracked]
        row = program.extend("changes", changes, "change") | {"formula": -1, "override": -1}
        row |= program.extend("numbers", [program.index[place.name] for place, _ in tokens], "output")
        if tokens:
            cells = [(v, colour.get(v, sympy.nan)) for place, colour in tokens for v in storage(place)]
            owners: dict[Site, Variable] = {}
            for variable, value in cells:
                owners = dict.fromkeys(sites_in([value]), variable) | owners
            names = {site: f"{node}: {variable}" for site, variable in owners.items()}
            row["formula"] = self._add_drawing([value for _, value in cells], slots, where, names)
        return row

    def _outcome(self, transition: Transition, outcome: Outcome, slots: Slots, where: str) -> dict[str, int]:
        adds, takes = Counter(outcome.outputs), Counter(transition.inputs)
        changed = [
            place
            for place in dict.fromkeys([*adds, *takes, *transition.resets])
            if adds[place] != takes[place] or place in self.tracked or place in self.emptied
        ]
        changes = [
            {
                "place": self.program.index[p.name],
                "by": adds[p] - takes[p],
                "adds": adds[p],
                "empties": p in transition.resets,
            }
            for p in changed
        ]
        tokens = list(zip(outcome.outputs, outcome.colours, strict=True))
        row = self._tokens(transition.name, tokens, slots, changes, where)
        if outcome.function or any(map(is_python, outcome.sets.values())):
            row["override"] = self.program.add_python(
                PythonCall(transition, "sets", tuple(slots), True, outcome)
            )
            row["formula"] = (
                row["formula"] if row["formula"] >= 0 else self.program.add_formula(Code(None, 0))
            )
        row["plain"] = (
            not slots and row["formula"] < 0 and len(transition.outcomes) == 1 and outcome.probability == 1
        )
        row["resets"] = not self.emptied.isdisjoint(changed)
        self.touched.append((row, [place.name for place in changed]))
        return row

    def _add_initial_marking(self) -> dict[str, int]:
        rows: list[dict[str, int]] = []
        for place in self.program.places:
            runs = [list(alike) for _, alike in itertools.groupby(place.initial, key=id)]
            batches = [(alike[0], len(alike)) for alike in runs] or [({}, place.tokens)] * bool(place.tokens)
            for colour, count in batches:
                where = f"An initial token of place {place.name!r}"
                changes = [{"place": self.program.index[place.name], "by": count}]
                row = self._tokens(place.name, [(place, colour)], [], changes, where)
                label = len(self.program.rows["outcomes"]) + len(rows)
                rows.append(row | {"repeat": count if place in self.tracked else 0, "label": label})
        return self.program.extend("outcomes", rows, "start")
