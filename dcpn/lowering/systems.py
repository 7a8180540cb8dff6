"""Split each place's equation into systems that move apart, and join those that follow each other."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import sympy

from dcpn.kernel import layout
from dcpn.lowering.clauses import affine_parts
from dcpn.lowering.program import Program
from dcpn.lowering.source import Cell, Cells, Code, Reader, Scope, cells_of_place, is_constant, storage
from dcpn.lowering.tapes import add_tape
from dcpn.net import Net, Place
from dcpn.net.symbols import Colour, Count, Variable, time

Item = TypeVar("Item", bound=Hashable)
_ZERO = sympy.S.Zero
_GENTLE = (sympy.sin, sympy.cos, sympy.tan, sympy.log, sympy.asin, sympy.acos, sympy.atan)
_JUMPING = (
    sympy.Piecewise,
    sympy.floor,
    sympy.ceiling,
    sympy.frac,
    sympy.Mod,
    sympy.sign,
    sympy.Heaviside,
    sympy.atan2,
    sympy.arg,
)
_STEEP = (sympy.exp, sympy.sinh, sympy.cosh, sympy.tanh, sympy.erf, sympy.erfc, sympy.gamma, sympy.loggamma)


def _connected(items: Sequence[Item], links: Iterable[Iterable[Item]]) -> list[list[Item]]:
    """Return the items in groups, such that those of each link are in one."""
    groups = {item: {item} for item in items}
    for link in links:
        joined = set().union(*(groups[item] for item in link))
        groups |= dict.fromkeys(joined, joined)
    listed: dict[int, list[Item]] = {}
    for item in items:
        listed.setdefault(id(groups[item]), []).append(item)
    return list(listed.values())


@dataclass(eq=False)
class System:
    """Components of a place that share a drift or a noise. `loadings` has a row for each, by noise."""

    place: Place
    components: list[Variable]
    drifts: list[sympy.Expr]
    loadings: list[list[sympy.Expr]]
    partners: list[System] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.terms = [*self.drifts, *(term for row in self.loadings for term in row)]
        self.follows = sorted({colour for term in self.terms for colour in term.atoms(Colour)}, key=str)
        self.noises = len(self.loadings[0])

    @property
    def noisy(self) -> bool:
        return any(system.noises for system in self.partners or [self])


def _split(net: Net, place: Place) -> list[System]:
    # A colour that this place has itself can only be the token's own, or there would be two.
    own = {colour: colour.variable for colour in place.follows if place in net.homes(colour)}
    drift = {variable: place.drift.get(variable, _ZERO).xreplace(own) for variable in place.moving}
    rows = {
        v: [t.xreplace(own) for t in place.diffusion.get(v, [_ZERO] * place.noises)] for v in place.moving
    }
    links: list[Any] = [
        {variable}.union(*(term.free_symbols for term in (drift[variable], *rows[variable]))) & drift.keys()
        for variable in drift
    ]
    links += [[variable for variable in drift if rows[variable][noise] != 0] for noise in range(place.noises)]
    systems = []
    for group in _connected(place.moving, links):
        noises = [noise for noise in range(place.noises) if any(rows[v][noise] != 0 for v in group)]
        systems.append(
            System(place, group, [drift[v] for v in group], [[rows[v][n] for n in noises] for v in group])
        )
    return systems


def _field_code(system: System, cells: Cells, where: str) -> Code:
    """Return the code of `dcpn.kernel.field`'s four results. Itô's correction is a central difference."""
    reader = Reader(cells, (), where)
    writer = reader.writer
    scope: Scope = {}
    corrections: list[list[str]] = [[] for _ in system.components]
    for column in zip(*system.loadings, strict=True):
        shifts = {v: loading for v, loading in zip(system.components, column, strict=True) if loading != 0}
        varying = [row for row, loading in enumerate(column) if not loading.free_symbols.isdisjoint(shifts)]
        sides: list[Scope] = [
            {
                variable: writer.assign(
                    f"{{}} {sign} h * {{}}", writer.value(variable, scope), writer.value(by, scope)
                )
                for variable, by in shifts.items()
            }
            for sign in ("+-" if varying else "")
        ]
        for component in varying:
            ends = [writer.value(column[component], side) for side in sides]
            corrections[component].append(writer.assign("({} - {}) / (4.0 * h)", *ends))
    results = []
    for drift, row, correction in zip(system.drifts, system.loadings, corrections, strict=True):
        names = {noise: writer.value(loading, scope) for noise, loading in enumerate(row) if loading != 0}
        kicks = [writer.assign(f"{{}} * normals[{noise}]", name) for noise, name in names.items()]
        squares = [writer.assign("{0} * {0}", name) for name in names.values()]
        results += [
            writer.value(drift, scope),
            *(writer.chain("+", p or ["0.0"]) for p in (correction, kicks, squares)),
        ]
    return reader.code(results)


def _surprises(term: sympy.Basic, changing: set[sympy.Basic]) -> list[sympy.Basic]:
    """Return the outermost parts of a term that may jump, kink, or rise out of nothing between two samples."""
    if term.is_Symbol or term.free_symbols.isdisjoint(changing):
        return []
    gentle = term.is_Add or term.is_Mul or isinstance(term, _GENTLE)
    if gentle or (term.is_Pow and term.exp.is_Number and abs(term.exp) < 5):
        return [found for part in term.args for found in _surprises(part, changing)]
    return [term]


def _standing_parts(term: sympy.Basic, changing: set[sympy.Basic]) -> list[sympy.Basic]:
    """Return the outermost functions and powers in a term that stand still, and are not constants."""
    if term.is_Atom or is_constant(term):
        return []
    if (
        isinstance(term, sympy.Expr)
        and not (term.is_Add or term.is_Mul)
        and term.free_symbols.isdisjoint(changing)
    ):
        return [term]
    return [found for part in term.args for found in _standing_parts(part, changing)]


class Systems:
    """The systems of a net, in the order of their places."""

    def __init__(self, program: Program) -> None:
        self.program = program
        net = program.net
        self.of_place = {place: _split(net, place) for place in program.places}
        self.all = [system for systems in self.of_place.values() for system in systems]
        self.widths: dict[Place, int] = {}  # of colours with what is worked out from them
        self.number = {system: index for index, system in enumerate(self.all)}
        self.holding = {(system.place, v): system for system in self.all for v in system.components}
        links = [[system, *led] for system in self.all if (led := self._leaders(system, system.follows))]
        linked = {system for link in links for system in link}
        for family in _connected([system for system in self.all if system in linked], links):
            for system in family:
                system.partners = family

    def _leaders(self, system: System, colours: Iterable[Colour]) -> list[System]:
        homes = [(home, colour.variable) for colour in colours for home in self.program.net.homes(colour)]
        return [self.holding[home] for home in homes if home in self.holding]

    def halted(self) -> dict[str, set[System]]:
        """Return, by place, the systems whose equations change when its tokens do."""
        found: dict[str, set[System]] = {}
        for system in self.all:
            places = {count.owner for term in system.terms for count in term.atoms(Count)}
            places |= {home.name for colour in system.follows for home in self.program.net.homes(colour)}
            for name in places | ({system.place.name} if system.partners else set()):
                found.setdefault(name, set()).update(system.partners or [system])
        return found

    def rows(self, place: Place) -> dict[str, int]:
        """Add a place's systems to the program, and return their range."""
        return self.program.extend(
            "systems", [self._row(system) for system in self.of_place[place]], "system"
        )

    def _row(self, system: System) -> dict[str, int]:
        program, place = self.program, system.place
        where = f"The equation of place {place.name!r}"
        cells = cells_of_place(place, 0) | {
            c: Cell(slot, 0, True) for slot, c in enumerate(system.follows, 1)
        }
        changing = {time, *system.components, *(c for c in system.follows if self._leaders(system, [c]))}
        own_noise = [any(loading != 0 for loading in row) for row in system.loadings]
        reflected = [
            row for v, row in zip(system.components, system.loadings, strict=True) if v in place.reflect
        ]
        shared = [
            sum(loading != 0 for loading in column) > 1 for column in zip(*system.loadings, strict=True)
        ]
        components = [storage(place).index(variable) for variable in system.components]
        row = {
            "place": program.index[place.name],
            "first_component": program.extend("numbers", [*components, *own_noise])["first_"],
            "size": len(components),
            "noises": system.noises,
            "additive": all(
                term.free_symbols.isdisjoint(changing) for term in system.terms[len(components) :]
            ),
            "reflected": bool(reflected)
            + any(t != 0 and s for r in reflected for t, s in zip(r, shared, strict=True)),
            "coefficients": -1,
            "field": -1,
            "alarms": -1,
            "standing": -1,
        }
        row |= program.extend(
            "followed", [self._followed(colour, place) for colour in system.follows], "followed"
        )
        row |= program.extend("numbers", [self.number[partner] for partner in system.partners], "partner")
        parts = [affine_parts(drift, changing) for drift in system.drifts]
        linear = [part for part in parts if part is not None and time not in part]
        if len(linear) == len(parts) <= layout.MAX_EXACT and row["additive"] and not reflected:
            keys = [sympy.S.One, *system.components, *system.follows]
            table = [
                [*(part.get(key, _ZERO) for key in keys), *noise]
                for part, noise in zip(linear, system.loadings, strict=True)
            ]
            row["coefficients"] = add_tape(program, [entry for line in table for entry in line], cells, where)
            program.largest_exact = max(
                program.largest_exact, layout.MAX_EXACT if system.partners else len(parts)
            )
        if row["coefficients"] < 0 or system.partners:
            row |= self._stepped(system, cells, changing, where)
        return row

    def _stepped(
        self, system: System, cells: Cells, changing: set[sympy.Basic], where: str
    ) -> dict[str, int]:
        """Return the formulae of an equation that is taken in steps.

        What stands still in it is worked out once, into cells behind the token's colour.
        """
        program, place = self.program, system.place
        standing = list(
            dict.fromkeys(part for term in system.terms for part in _standing_parts(term, changing))
        )
        first = self.widths.get(place, len(place.colour))
        self.widths[place] = first + len(standing)
        row = {
            "first_standing": first,
            "standing": add_tape(program, standing, cells, where) if standing else -1,
        }
        cells = cells | {part: Cell(0, index, False) for index, part in enumerate(standing, first)}
        row["field"] = program.add_formula(_field_code(system, cells, where))
        squares = [
            [sympy.Pow(loading, 2, evaluate=False) for loading in line if loading != 0]
            for line in system.loadings
        ]
        pairs = zip(system.drifts, (sympy.Add(*line, evaluate=False) for line in squares), strict=True)
        row["switches"] = add_tape(program, [term for pair in pairs for term in pair], cells, where)
        surprises = list(dict.fromkeys(part for term in system.terms for part in _surprises(term, changing)))
        steep = [node for part in surprises for node in part.atoms(*_STEEP, sympy.Pow)]
        row["pulses"] = any(
            isinstance(node, _STEEP) or _surprises(node, changing) == [node]
            for node in steep
            if node.free_symbols & changing
        )
        row["jumps"] = any(part.has(*_JUMPING) for part in surprises)
        row["alarms"] = add_tape(program, surprises, cells, where) if surprises else -1
        return row

    def _followed(self, colour: Colour, reader: Place) -> dict[str, int]:
        program = self.program
        program.followed_names.append((reader.name, f"{colour.owner}[{colour.variable}]"))
        homes = [
            (program.index[p.name], storage(p).index(colour.variable)) for p in program.net.homes(colour)
        ]
        return program.extend("numbers", [number for home in homes for number in home], "home")
