"""Write SymPy expressions as the source of one function to compile.

Every function has the parameters in `PARAMETERS`, and puts result j in `out[j]`. Component c of the token in
slot s is `colours[at[s] + c]`. A condition is 1 where it holds, -1 where it does not, and otherwise NaN.

No name or number of the user's appears in the source. Whatever depends on numbers and parameters alone is
read from `constants`, so parameters change at no recompile, and formulae of one shape share their code.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from dcpn.errors import NetError
from dcpn.lowering.clauses import plain_logic
from dcpn.lowering.functions import FUNCTIONS, spelled_out
from dcpn.lowering.quantiles import table_size
from dcpn.net.draws import Choice, Draw, Site, Tabulated
from dcpn.net.lookups import LookedUp
from dcpn.net.nodes import Place
from dcpn.net.symbols import Clock, Colour, Count, Parameter

PARAMETERS = "colours, at, time, h, normals, constants, counts, places, out"


class Cell(NamedTuple):
    """Where a formula finds a colour."""

    slot: int
    component: int
    moves: bool


Scope = dict[sympy.Basic, str]
Cells = dict[sympy.Basic, Cell]
Slots = Sequence[tuple[Place, int]]


@dataclass(frozen=True)
class Code:
    """A formula's source, if it needs any, and what it reads: constants, counts and draws."""

    source: str | None
    outputs: int
    constants: tuple[sympy.Expr, ...] = ()
    places: tuple[str, ...] = ()
    sites: tuple[Site, ...] = ()
    where: str = ""


@functools.lru_cache(maxsize=100_000)
def is_constant(expression: sympy.Basic) -> bool:
    """Tell whether an expression depends on numbers and parameters alone."""
    if expression.is_Symbol:
        return isinstance(expression, Parameter)
    return all(map(is_constant, expression.args))


def storage(place: Place) -> tuple[sympy.Symbol, ...]:
    """Return a place's components in the order in which the kernel stores them."""
    moving = place.moving
    return (*moving, *(variable for variable in place.colour if variable not in moving))


def cells_of_place(place: Place, slot: int) -> Cells:
    """Return the cells of a place's bare variables."""
    moving = len(place.moving)
    return {variable: Cell(slot, index, index < moving) for index, variable in enumerate(storage(place))}


def cells_of_slots(slots: Slots) -> Cells:
    """Return the cells of the spelled-out colours of a rule's tokens."""
    return {
        Colour(place.name, variable, spelling): cell
        for slot, (place, position) in enumerate(slots)
        for variable, cell in cells_of_place(place, slot).items()
        for spelling in {position, position or None}
    }


class Writer:
    """Collects assignments, each used as often as needed."""

    def __init__(self, symbol: Callable[[sympy.Basic], str], where: str) -> None:
        self.lines: list[str] = []
        self.constants: list[sympy.Expr] = []
        self.where = where
        self.steered = False  # the kernel makes each choice, and gives the option's number
        self.given: Cells = {}  # expressions that are read like colours
        self._symbol = symbol
        self._names: dict[str, str] = {}
        self._hoisted: Scope = {}
        self._offset = 0

    def assign(self, template: str, *operands: str) -> str:
        text = template.format(*operands)
        if text not in self._names:
            name = self._names[text] = f"v{len(self._names)}"
            self.lines.append(f"{name} = {text}")
        return self._names[text]

    def constant(self, expression: sympy.Expr) -> str:
        if expression not in self._hoisted:
            self._hoisted[expression] = self.assign(f"constants[{self._reserve(expression, 1)}]")
        return self._hoisted[expression]

    def _reserve(self, expression: sympy.Expr, size: int) -> int:
        self.constants.append(expression)
        self._offset += size
        return self._offset - size

    def chain(self, operator: str, names: Iterable[str]) -> str:
        return functools.reduce(functools.partial(self.assign, f"{{}} {operator} {{}}"), names)

    def value(self, expression: sympy.Basic, scope: Scope) -> str:
        """Return the name that holds an expression. `scope` remembers names, and may override symbols."""
        if expression not in scope:
            scope[expression] = self._write(expression, scope)
        return scope[expression]

    def hoists(self, expression: sympy.Basic) -> bool:
        return isinstance(expression, sympy.Expr) and is_constant(expression)

    def _write(self, node: sympy.Basic, scope: Scope) -> str:
        if self.hoists(node):
            return self.constant(node)
        if node.is_Symbol or node in self.given:
            return self._symbol(node)
        if isinstance(node, Draw):
            return self._draw(node, scope)
        if node.is_Add or node.is_Mul:
            return self._sum_or_product(node, scope)
        if node.is_Pow:
            return self._power(node.base, node.exp, scope)
        if isinstance(node, sympy.Piecewise):
            result = "math.nan"
            for piece, condition in reversed(node.args):
                name = self.value(piece, scope)
                always = condition is sympy.true
                result = name if always else self._select(self.value(condition, scope), name, result)
            return result
        if isinstance(node, LookedUp):
            return self.looked_up(node, [self.value(argument, scope) for argument in node.arguments])
        if isinstance(node, BooleanAtom):
            return "1.0" if node else "-1.0"
        if isinstance(node, Relational):
            names = [self.value(side, scope) for side in node.args]
            return self.assign(f"truth({{0}} {node.rel_op} {{1}}, {{0}}, {{1}})", *names)
        if isinstance(node, BooleanFunction) and not isinstance(node, sympy.And | sympy.Or):
            return self.value(plain_logic(node, self.where), scope)
        return self._function(node, scope)

    def looked_up(self, node: LookedUp, names: list[str]) -> str:
        table = self.constant(node.args[0])  # where the table is, from the formula's constants
        return self.assign("table_value(constants, int({}), {}, {})", table, names[0], names[-1])

    def _select(self, condition: str, if_true: str, if_false: str) -> str:
        return self.assign("chosen({}, {}, {})", condition, if_true, if_false)

    def _sum_or_product(self, node: sympy.Expr, scope: Scope) -> str:
        fixed = [term for term in node.args if self.hoists(term)]
        terms = [term for term in node.args if not self.hoists(term)]
        divisors = [term.base for term in terms if node.is_Mul and term.is_Pow and term.exp == -1]
        terms = [term for term in terms if not (node.is_Mul and term.is_Pow and term.exp == -1)]
        names = [self.constant(node.func(*fixed))] if fixed else []
        names += [self.value(term, scope) for term in terms]
        result = self.chain("+" if node.is_Add else "*", names) if names else "1.0"
        for divisor in divisors:
            result = self.assign("{} / {}", result, self.value(divisor, scope))
        return result

    def _power(self, base: sympy.Expr, exponent: sympy.Expr, scope: Scope) -> str:
        name = self.value(base, scope)
        if exponent.is_Number and float(2 * exponent).is_integer() and 0 < abs(exponent) <= 4:
            whole, half = divmod(int(abs(2 * exponent)), 2)
            result = self.chain(
                "*", [name] * whole + [self.assign("math.sqrt({})", name) for _ in range(half)]
            )
            return result if exponent > 0 else self.assign("1.0 / {}", result)
        return self.assign("power({}, {})", name, self.value(exponent, scope))

    def _draw(self, draw: Draw, scope: Scope) -> str:
        if self.steered and isinstance(draw, Choice):
            return self.value(draw.numbered(draw.site), scope)
        if isinstance(draw, Tabulated):
            if not all(map(is_constant, draw.arguments)):
                raise NetError(f"{self.where}: the arguments of {draw} may be numbers and parameters only.")
            size = table_size(draw)
            table = f"look_up(constants, {self._reserve(draw, 2 * size)}, {size}, {{}})"
            return self.assign(table, self.value(draw.site, scope))
        name = self.value(draw.quantile(draw.site), scope)
        holds, _ = draw.requirement()
        return name if holds is sympy.true else self._select(self.value(holds, scope), name, "math.nan")

    def _function(self, node: sympy.Basic, scope: Scope) -> str:
        if (spelled := spelled_out(node, self.where)) is not None:
            return self.value(spelled, scope)
        function = FUNCTIONS[type(node).__name__][0]
        first, *others = (self.value(argument, scope) for argument in node.args)
        if not others:
            return self.assign(f"{function}({{}})", first)
        return functools.reduce(functools.partial(self.assign, f"{function}({{}}, {{}})"), others, first)


class Reader:
    """Gives a `Writer` the source that reads each symbol."""

    def __init__(self, cells: Cells, sites: Sequence[Site], where: str) -> None:
        self.cells = cells
        self.sites = tuple(sites)
        self.places: list[str] = []
        self.writer = Writer(self._read, where)
        self.writer.given = cells

    def _read(self, symbol: sympy.Basic) -> str:
        if isinstance(symbol, Clock):
            return "time"
        if isinstance(symbol, Site):
            return self.writer.assign(f"normals[{self.sites.index(symbol)}]")
        if isinstance(symbol, Count):
            if symbol.owner not in self.places:
                self.places.append(symbol.owner)
            return self.writer.assign(f"counts[places[{self.places.index(symbol.owner)}]] * 1.0")
        cell = self.cells[symbol]
        return self.writer.assign(f"colours[at[{cell.slot}] + {cell.component}]")

    def code(self, results: Sequence[str]) -> Code:
        writer = self.writer
        body = [*writer.lines, *(f"out[{row}] = {name}" for row, name in enumerate(results))]
        source = f"def formula({PARAMETERS}):\n" + "".join(f"    {line}\n" for line in body)
        return Code(
            source, len(results), tuple(writer.constants), tuple(self.places), self.sites, writer.where
        )


def sites_in(expressions: Iterable[sympy.Basic]) -> list[Site]:
    """Return the draws' sites in the order in which the modeller made them."""
    found = {site for each in expressions if not is_constant(each) for site in each.atoms(Site)}
    return sorted(found, key=lambda site: site.serial)


def values_code(
    expressions: Sequence[sympy.Expr],
    slots: Slots,
    where: str,
    *,
    steered: Sequence[Site] = (),
) -> Code:
    """Return the formula whose results are the expressions.

    For a steered run, `steered` lists the sites whose numbers it is given.
    """
    if all(map(is_constant, expressions)):
        return Code(None, len(expressions), tuple(expressions), where=where)
    reader = Reader(cells_of_slots(slots), steered or sites_in(expressions), where)
    reader.writer.steered = bool(steered)
    scope: Scope = {}
    return reader.code([reader.writer.value(expression, scope) for expression in expressions])
