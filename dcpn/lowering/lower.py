"""Fill a `Program` from a net, its measures and its stop condition."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import sympy

from dcpn.errors import NetError
from dcpn.kernel import layout
from dcpn.lowering.constants import Constants
from dcpn.lowering.margins import AtomRows, Margins, Motion, Slots, clauses_of, is_linear_in_time
from dcpn.lowering.program import Program, PythonCall
from dcpn.lowering.source import Code, is_constant, sites_in, storage, values_code
from dcpn.lowering.steps import step_code
from dcpn.lowering.watchers import readings
from dcpn.net import Net, Place, Transition
from dcpn.net.draws import Site
from dcpn.net.measures import Measure
from dcpn.net.nodes import Outcome, is_python
from dcpn.net.references import positions, resolve
from dcpn.net.symbols import Colour, Count, Variable, time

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
Named = tuple[tuple[str, Measure], ...]


def lower(net: Net, measures: Named = (), stop: sympy.Basic | None = None, stepped: bool = True) -> Program:
    """Return the program of a net. `stepped` says whether it will run with a time step."""
    if not isinstance(net, Net):
        raise NetError(f"Expected a dcpn.Net, not {net!r}.")
    nodes = (*net.parameters, *net.places.values(), *net.transitions.values())
    return _lower(net, nodes, measures, stop, stepped)


@functools.lru_cache(maxsize=32)
def _lower(net: Net, nodes: tuple[Any, ...], measures: Named, stop: Any, stepped: bool) -> Program:
    return _Lowering(net, stepped).run(measures, stop)


def _changes(transition: Transition, outcome: Outcome) -> Counter[Place]:
    changes = Counter(outcome.outputs)
    changes.subtract(transition.inputs)
    return changes


def _ranks(transitions: list[Transition], index: dict[str, int]) -> list[int]:
    """Order transitions so that one that another's firing could disable goes before it in a round."""
    fragile = {
        rule: [p.name for p in t.inhibitors]
        + [count.owner for count in (t.when.atoms(Count) if isinstance(t.when, sympy.Basic) else ())]
        for rule, t in enumerate(transitions)
        if t.rate is None
    }
    if not any(fragile.values()):
        return [0] * len(transitions)
    import networkx

    graph = networkx.DiGraph()
    graph.add_nodes_from(range(len(transitions)))
    for rule, places in fragile.items():
        graph.add_edges_from((rule, -1 - index[name]) for name in places)
        for outcome in transitions[rule].outcomes:
            changed = _changes(transitions[rule], outcome)
            graph.add_edges_from((-1 - index[place.name], rule) for place in changed if changed[place])
    groups = networkx.condensation(graph)
    depth = {g: rank for rank, layer in enumerate(networkx.topological_generations(groups)) for g in layer}
    return [depth[groups.graph["mapping"][rule]] for rule in range(len(transitions))]


class _Lowering:
    def __init__(self, net: Net, stepped: bool) -> None:
        self.net = net
        self.stepped = stepped
        self.program = Program(
            net, Constants(list(net.parameters)), list(net.places.values()), list(net.transitions.values())
        )
        # Tokens without colour are only counted, unless each has a duration of its own to wait.
        timed = [t for t in net.transitions.values() if t.duration is not None and t.servers is None]
        self.tracked = {place for place in net.places.values() if place.colour}
        self.tracked |= {place for transition in timed for place in transition.arcs}
        self.dependants: defaultdict[str, list[int]] = defaultdict(list)
        self.always_refreshed: list[int] = []
        self.touched: list[tuple[dict[str, int], list[str]]] = []
        self.timed = False

    def run(self, measures: Named, stop: sympy.Basic | None) -> Program:
        program = self.program
        columns = itertools.count()
        for place in program.places:
            self._add_place(place, next(columns) if place in self.tracked else -1)
        precedence = [(t.kind == "immediate", t.priority) for t in program.transitions]
        levels = {level: position for position, level in enumerate(sorted(set(precedence)))}
        ranks = _ranks(program.transitions, program.index)
        for transition, level, rank in zip(program.transitions, precedence, ranks, strict=True):
            self._add_transition(transition, levels[level], rank)
        starts = self._add_initial_marking()
        if stop is not None:
            self._add_watched_condition(stop, "The stop condition", kind=layout.STOP)
        results = 0
        for name, measure in measures:
            results += self._add_measure(name, measure, results)
        rules = program.rows["rules"]
        for outcome, places in self.touched:
            hit = {rule for name in places for rule in self.dependants[name]}.union(self.always_refreshed)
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
            "width": max([1, *(len(place.colour) for place in program.places)]),
            "path_rows": max([0, *(len(place.moving) + place.noises for place in program.places)]),
            "columns": next(columns),
            "arity": max([1, *(rule["end_slot"] - rule["first_slot"] for rule in rules)]),
            "timed": int(self.timed),
        }
        program.freeze()
        return program

    def _add_place(self, place: Place, column: int) -> None:
        row = {
            "column": column,
            "width": len(place.colour),
            "moving": len(place.moving),
            "noises": place.noises,
        }
        if place.moving:
            row["flow"] = self.program.add_formula(step_code(place))
            self.program.needs_step = self.program.needs_step or f"The tokens of place {place.name!r}"
        self.program.rows["place_rules"].append(row)

    def _add_rule(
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

    def _set_formula(self, rule: dict[str, Any], rows: list[sympy.Expr], slots: Slots, where: str) -> None:
        """Give the newest rule its condition, rate or measured values."""
        motion = Motion(slots)
        rule["flowing"] = any(motion.changing(row) for row in rows)
        code = values_code(rows, slots, where, loop=rule["flowing"])
        rule["formula"] = self.program.add_formula(code)
        rule["counted"] = bool(code.places)
        for name in code.places:
            self.dependants[name].append(len(self.program.rows["rules"]) - 1)

    def _set_margins(self, rule: dict[str, Any], margins: Margins, slots: Slots) -> None:
        self._set_formula(rule, margins.rows, slots, margins.where)
        self._set_clauses(rule, margins.clauses)
        if not margins.linear_in_time:
            self.program.wants_step = margins.where

    def _set_clauses(self, rule: dict[str, Any], clauses: list[list[AtomRows]]) -> None:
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

    def _set_python(self, rule: dict[str, Any], transition: Transition, role: str, slots: Slots) -> None:
        """Nothing is known of a Python function, so it is asked at every step and after every firing."""
        rule["flowing"] = self.stepped and role != "duration"
        rule["counted"] = True
        rule["formula"] = self.program.add_python(PythonCall(transition, role, tuple(slots), rule["flowing"]))
        self.always_refreshed.append(len(self.program.rows["rules"]) - 1)
        if role == "when":
            self._set_clauses(rule, [[AtomRows(0, random=bool(Motion(slots).random))]])

    def _add_transition(self, transition: Transition, level: int, rank: int) -> None:
        program, arcs = self.program, transition.arcs
        where = f"Transition {transition.name!r}"
        rule, slots = self._add_rule(where, transition.inputs, transition.reads, transition.inhibitors)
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
                margins = Margins(Motion(slots), f"The condition of transition {transition.name!r}")
                for clause in clauses_of(resolve(transition.when, arcs, where), margins.where):
                    margins.add_clause(clause)
                self._set_margins(rule, margins, slots)
        weight = resolve(transition.weight, arcs, where)
        rule["weight"] = program.add_formula(values_code([weight], slots, where))
        rule["once"] = transition.kind == "delay" or not self.tracked.isdisjoint(transition.inputs)
        unconditional = transition.kind != "delay" and transition.when is None
        rule["symmetric"] = is_constant(weight) and (unconditional or len(slots) <= 1)
        rule["symmetric"] &= rule["once"] or not slots
        if len(transition.outcomes) > 1 or transition.outcomes[0].probability != 1:
            shares = [resolve(outcome.probability, arcs, where) for outcome in transition.outcomes]
            rule["chooser"] = program.add_formula(
                values_code(shares, slots, where), [f"{transition.name}: branch"]
            )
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
            rule |= {"kind": layout.POOLED, "bound": False}
        if is_constant(rate):
            if len(transition.arcs) == 1 and not transition.inhibitors:
                rule["sole"] = self.program.index[transition.arcs[0].name]
            self.program.pooled_rates[len(self.program.rows["rules"]) - 1] = self.program.constants.add(
                [rate]
            )
        else:
            self._set_formula(rule, [rate], slots, where)
        if not is_linear_in_time(rate):
            self.program.wants_step = f"The rate of transition {transition.name!r}"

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
        code = values_code([duration], slots, where)
        rule["formula"] = self.program.add_formula(code, [f"{transition.name}: duration"] * len(code.sites))

    def _tokens(
        self, node: str, tokens: list[tuple[Place, Any]], slots: Slots, changes: Counter[Place], where: str
    ) -> dict[str, int]:
        """Return the row of an outcome that makes these tokens, each a place with its colour."""
        program = self.program
        tokens = [(place, colour) for place, colour in tokens if place in self.tracked]
        rows = [{"place": program.index[place.name], "by": by} for place, by in changes.items() if by]
        row = program.extend("changes", rows, "change") | {"formula": -1, "override": -1}
        row |= program.extend("numbers", [program.index[place.name] for place, _ in tokens], "output")
        if tokens:
            cells = [(v, colour.get(v, sympy.nan)) for place, colour in tokens for v in storage(place)]
            code = values_code([value for _, value in cells], slots, where)
            owners: dict[Site, Variable] = {}
            for variable, value in cells:
                owners = dict.fromkeys(sites_in([value]), variable) | owners
            row["formula"] = program.add_formula(code, [f"{node}: {owners[site]}" for site in code.sites])
        return row

    def _outcome(self, transition: Transition, outcome: Outcome, slots: Slots, where: str) -> dict[str, int]:
        changes = _changes(transition, outcome)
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
        self.touched.append((row, [p.name for p, by in changes.items() if by or p in self.tracked]))
        return row

    def _add_initial_marking(self) -> dict[str, int]:
        rows: list[dict[str, int]] = []
        for place in self.program.places:
            runs = [list(alike) for _, alike in itertools.groupby(place.initial, key=id)]
            batches = [(alike[0], len(alike)) for alike in runs] or [({}, place.tokens)] * bool(place.tokens)
            for colour, count in batches:
                where = f"An initial token of place {place.name!r}"
                row = self._tokens(place.name, [(place, colour)], [], Counter({place: count}), where)
                label = len(self.program.rows["outcomes"]) + len(rows)
                rows.append(row | {"repeat": count if place in self.tracked else 0, "label": label})
        return self.program.extend("outcomes", rows, "start")

    def _add_watched_condition(self, condition: sympy.Basic, where: str, **fields: int) -> None:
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
                self._set_margins(rule, margins, slots)
                rule |= fields

    def _add_watcher(
        self, wanted: Slots, spelled: dict[sympy.Symbol, Colour], where: str
    ) -> tuple[dict[str, Any], Slots, dict[sympy.Symbol, Colour]]:
        rule, slots = self._add_rule(where, [], [place for place, _ in wanted])
        rule["kind"] = layout.WATCHER
        renumbered = {(p.name, old): new for (p, old), (_, new) in zip(wanted, slots, strict=True)}
        slotted = {
            s: Colour(c.owner, c.variable, renumbered[c.owner, c.position or 0]) for s, c in spelled.items()
        }
        return rule, slots, slotted

    def _add_measure(self, name: str, measure: Measure, first_result: int) -> int:
        """Append a measure with its rules, and return how many numbers it gives a run."""
        program, rules = self.program, self.program.rows["rules"]
        where = f"Measure {name!r}"
        kind, index, first = _MEASURE_KINDS[measure.kind], len(program.measure_names), len(rules)
        if kind == layout.REACH:
            self._add_watched_condition(measure.expressions[0], where, measure=index)
            if measure.stop is not None:
                self._add_watched_condition(measure.stop, where, measure=index, vetoes=True)
        elif kind != layout.FIRINGS:
            self._add_watched_values(measure, kind, where, index)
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

    def _add_watched_values(self, measure: Measure, kind: int, where: str, index: int) -> None:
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
                self._set_margins(rule, margins, slots)
                continue
            self._set_formula(rule, values, slots, where)
            if kind == layout.AVERAGE and not is_linear_in_time(values[0]):
                self.program.wants_step = where
