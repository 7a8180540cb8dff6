"""Write SymPy expressions as a tape of operations, which the kernel evaluates at a moment or encloses over time.

A tape needs no compiler. A condition becomes a margin that is not negative where it holds.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from dcpn.kernel import layout
from dcpn.lowering.clauses import plain_logic
from dcpn.lowering.functions import FUNCTIONS, spelled_out
from dcpn.lowering.program import Program
from dcpn.lowering.source import Cell, Cells, cells_of_place, is_constant
from dcpn.net.lookups import LookedUp
from dcpn.net.symbols import Clock, Count
from dcpn.net.totals import Total

_POWERS = {2: [layout.SQUARE], 0.5: [layout.SQRT], 1: [], 4: [layout.SQUARE] * 2}


class _Tape:
    def __init__(self, program: Program, cells: Cells, where: str) -> None:
        self.program = program
        self.cells = cells
        self.where = where
        self.operations: list[dict[str, int]] = []
        self.known: dict[sympy.Basic, int] = {}

    def emit(self, code: int, first: int = 0, second: int | None = None, third: int = 0) -> int:
        second = first if second is None else second
        self.operations.append({"code": code, "first": first, "second": second, "third": third})
        return len(self.operations) - 1

    def chain(self, code: int, nodes: Sequence[sympy.Basic]) -> int:
        return functools.reduce(functools.partial(self.emit, code), map(self.value, nodes))

    def value(self, node: sympy.Basic) -> int:
        if node not in self.known:
            self.known[node] = self._write(node)
        return self.known[node]

    def _write(self, node: sympy.Basic) -> int:
        if isinstance(node, sympy.Expr) and is_constant(node):
            return self.emit(layout.CONSTANT, self.program.constants.add([node], self.where))
        if isinstance(node, Clock):
            return self.emit(layout.TIME)
        if isinstance(node, Count):
            return self.emit(layout.COUNT, self.program.index[node.owner])
        if node in self.cells:
            cell: Cell = self.cells[node]
            return self.emit(layout.MOVING if cell.moves else layout.STILL, cell.slot, cell.component)
        if node.is_Add or node.is_Mul:
            return self._sum_or_product(node)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        if isinstance(node, Total):
            return self._total(node)
        if isinstance(node, LookedUp):
            table = self.program.constants.table(node.table)
            arguments = [self.value(argument) for argument in node.arguments]
            return self.emit(
                layout.LOOKUP_2D if arguments[1:] else layout.LOOKUP, arguments[0], arguments[-1], table
            )
        if isinstance(node, sympy.Piecewise):
            return self._cases(node.args)
        if isinstance(node, BooleanAtom):
            return self.value(sympy.Integer(1 if node else -1))
        if isinstance(node, Relational):
            return self._margin(node)
        if isinstance(node, BooleanFunction) and not isinstance(node, sympy.And | sympy.Or):
            return self.value(plain_logic(node, self.where))
        if (spelled := spelled_out(node, self.where)) is not None:
            return self.value(spelled)
        code = FUNCTIONS[type(node).__name__][1]
        return (
            self.chain(code, node.args) if code >= layout.ADD else self.emit(code, self.value(node.args[0]))
        )

    def _sum_or_product(self, node: sympy.Expr) -> int:
        fixed = [term for term in node.args if is_constant(term)]
        terms = [term for term in node.args if not is_constant(term)]
        if node.is_Add:
            return self.chain(layout.ADD, [*terms, *([sympy.Add(*fixed)] if fixed else [])])
        factor = sympy.Mul(*fixed)
        divisors = [term.base for term in terms if term.is_Pow and term.exp == -1]
        terms = [term for term in terms if not (term.is_Pow and term.exp == -1)]
        negated = factor == -1 and bool(terms)
        result = self.chain(layout.MULTIPLY, terms if terms and factor in (1, -1) else [factor, *terms])
        for divisor in divisors:
            result = self.emit(layout.DIVIDE, result, self.value(divisor))
        return self.emit(layout.NEGATE, result) if negated else result

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> int:
        result = self.value(base)
        if not exponent.is_Number or abs(float(exponent)) not in _POWERS:
            return self.emit(layout.POWER, result, self.value(exponent))
        for code in _POWERS[abs(float(exponent))] + [layout.RECIPROCAL] * bool(exponent < 0):
            result = self.emit(code, result)
        return result

    def _cases(self, cases: Sequence[tuple[sympy.Expr, sympy.Basic]]) -> int:
        result = -1 if cases[-1][1] is sympy.true else self.value(sympy.nan)
        for piece, condition in reversed(cases):
            value = self.value(piece)
            result = (
                value
                if condition is sympy.true
                else self.emit(layout.SELECT, self.value(condition), value, result)
            )
        return result

    def _margin(self, relation: Relational) -> int:
        if relation.rel_op in ("==", "!="):
            equal = self.chain(layout.EQUAL, relation.args)
            return equal if relation.rel_op == "==" else self.emit(layout.NEGATE, equal)
        greater, lesser = relation.gts, relation.lts
        if lesser.is_zero:
            margin = self.value(greater)
        else:  # side by side, as SymPy would cancel a NaN that both have, and round otherwise
            negated = (
                self.value(-lesser) if is_constant(lesser) else self.emit(layout.NEGATE, self.value(lesser))
            )
            margin = self.emit(layout.ADD, self.value(greater), negated)
        return self.emit(layout.STRICT, margin) if relation.rel_op in "<>" else margin

    def _total(self, total: Total) -> int:
        sums = []
        cells, known = self.cells, self.known
        for place, term in total.terms(self.program.net, self.where):
            self.cells, self.known = cells_of_place(place, -1), {}
            opening = self.emit(layout.TOTAL, self.program.index[place.name])
            sums.append(self.emit(layout.TERM, self.program.index[place.name], opening, self.value(term)))
            self.operations[opening]["second"] = sums[-1]
        self.cells, self.known = cells, known
        return functools.reduce(functools.partial(self.emit, layout.ADD), sums)


def add_tape(program: Program, expressions: Sequence[sympy.Basic], cells: Cells, where: str) -> int:
    """Add the formula whose results are the expressions, and return its number."""
    tape = _Tape(program, cells, where)
    results = [tape.value(sympy.sympify(expression)) for expression in expressions]
    row = program.extend("operations", tape.operations, "operation") | {"outputs": len(results)}
    program.rows["formulas"].append(row | {"first_result": program.extend("numbers", results)["first_"]})
    program.longest_formula = max(program.longest_formula, len(results))
    program.longest_tape = max(program.longest_tape, len(tape.operations))
    return len(program.rows["formulas"]) - 1
