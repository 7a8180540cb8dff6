"""Write SymPy expressions as the source of one Numba function.

Every function has the parameters in `PARAMETERS`. It works on `n` moments, and puts result j of moment i in
`out[j * ROW + i]`. For the token in slot s, a component c that stands still is `colours[at[2s] + c]`, and
one that moves is `paths[at[2s + 1] + c * stride + i]`.

No name or number of the user's appears in the source. Whatever depends on numbers and parameters alone is
read from `constants`, so parameters change at no recompile, and formulae of one shape share their code.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from dcpn.errors import NetError
from dcpn.kernel.layout import ROW
from dcpn.lowering.quantiles import table_size
from dcpn.net.draws import Choice, Draw, Site, Tabulated
from dcpn.net.nodes import Place
from dcpn.net.symbols import Clock, Colour, Count, Parameter

PARAMETERS = "colours, paths, at, stride, n, times, h, normals, constants, counts, places, out"
_MATH = [
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
    "acosh",
    "atanh",
    "log",
    "erf",
    "erfc",
    "gamma",
]
FUNCTIONS = {name: f"math.{name}" for name in _MATH} | {
    "exp": "exp",
    "Abs": "abs",
    "loggamma": "math.lgamma",
    "floor": "floor",
    "ceiling": "ceil",
}
_TEMPLATES = {
    "sign": "select({0} > 0, 1.0, select({0} < 0, -1.0, {0}))",
    "Heaviside": "select({0} > 0, 1.0, select({0} < 0, 0.0, {0} + {1}))",
    "Mod": "{} % {}",
    "Strict": "{} - 1e-300",
    # SymPy brings these in where it cannot prove a value real. Here every value is real, or NaN.
    "re": "{}",
    "conjugate": "{}",
    "im": "0.0 * {}",
}
_RECIPROCALS = {"cot": sympy.tan, "sec": sympy.cos, "csc": sympy.sin}

Scope = dict[sympy.Basic, str]


class Strict(sympy.Expr):
    """A margin less a tiny amount, which makes exactly zero fail and is lost in any other value."""

    is_commutative = True
    is_number = False


@dataclass(frozen=True)
class Code:
    """A formula's source, if it needs any, and what it reads: constants, counts and draws."""

    source: str | None
    outputs: int
    constants: tuple[sympy.Expr, ...] = ()
    places: tuple[str, ...] = ()
    sites: tuple[Site, ...] = ()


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


class Writer:
    """Collects assignments, each used as often as needed. Those that vary go inside the loop."""

    def __init__(self, symbol: Callable[[sympy.Basic], str], where: str) -> None:
        self.before: list[str] = []
        self.inside: list[str] = []
        self.varying: set[str] = set()
        self.constants: list[sympy.Expr] = []
        self.where = where
        self.stepping = False  # each pass of the loop waits for the one before, so latency sets the pace
        self.steered = False  # the kernel makes each choice, and gives the option's number
        self._symbol = symbol
        self._names: dict[str, str] = {}
        self._factors: dict[str, tuple[str, str]] = {}
        self._hoisted: Scope = {}
        self._offset = 0

    def assign(self, template: str, *operands: str, varies: bool = False) -> str:
        text = template.format(*operands)
        if text not in self._names:
            name = self._names[text] = f"v{len(self._names)}"
            if varies or not self.varying.isdisjoint(operands):
                self.varying.add(name)
            (self.inside if name in self.varying else self.before).append(f"{name} = {text}")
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
        """Join operands, those that stand still first so that their part leaves the loop."""
        ordered = sorted(names, key=self.varying.__contains__)
        return functools.reduce(functools.partial(self._join, operator), ordered)

    def _join(self, operator: str, first: str, second: str) -> str:
        if operator == "+" and self.stepping:
            for start, product in ((first, second), (second, first)):
                if product in self._factors and product in self.varying:
                    return self.assign("plus_product({}, {}, {})", start, *self._factors[product])
        name = self.assign(f"{{}} {operator} {{}}", first, second)
        if operator == "*":
            self._factors[name] = first, second
        return name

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
        if node.is_Symbol:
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
        if isinstance(node, BooleanAtom):
            return self.assign(str(bool(node)))
        if isinstance(node, BooleanFunction) and not isinstance(node, sympy.And | sympy.Or):
            return self.value(node.to_nnf(simplify=False), scope)
        return self._function(node, scope)

    def _select(self, condition: str, if_true: str, if_false: str) -> str:
        function = "steady_select" if self.stepping else "select"
        return self.assign(f"{function}({{}}, {{}}, {{}})", condition, if_true, if_false)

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
        return self.assign("{} ** {}", name, self.value(exponent, scope))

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
        kind = type(node).__name__
        if kind in _RECIPROCALS:
            return self.assign("1.0 / {}", self.value(_RECIPROCALS[kind](*node.args), scope))
        if kind in ("DiracDelta", "Derivative", "Subs"):  # the slope of a step function, away from its steps
            return "0.0"
        known = kind in FUNCTIONS or kind in ("And", "Or", "Min", "Max", *_TEMPLATES)
        if not known and not isinstance(node, Relational):
            raise NetError(
                f"{self.where} uses {kind}, which cannot be compiled. Write it with arithmetic, Piecewise, "
                f"Min, Max, Mod, sign, Heaviside or {', '.join(FUNCTIONS)}; or give a Python function."
            )
        names = [self.value(argument, scope) for argument in node.args]
        if isinstance(node, Relational):
            return self.assign(f"{{}} {node.rel_op} {{}}", *names)
        if kind in ("And", "Or"):
            return self.chain("&" if kind == "And" else "|", names)
        if kind in ("Min", "Max"):  # a NaN must come through
            pick = f"select(({{0}} {'<' if kind == 'Min' else '>'} {{1}}) | ({{0}} != {{0}}), {{0}}, {{1}})"
            return functools.reduce(lambda a, b: self.assign(pick, a, b), names)
        return self.assign(
            _TEMPLATES.get(kind) or f"{FUNCTIONS[kind]}({', '.join(['{}'] * len(names))})", *names
        )

    def function(self, loop: bool) -> str:
        body = [*self.before, *(["for i in range(n):"] if loop else ["i = 0"])]
        body += [f"    {line}" if loop else line for line in self.inside]
        return f"def formula({PARAMETERS}):\n" + "".join(f"    {line}\n" for line in body)


class Reader:
    """Gives a `Writer` the source that reads each symbol, for tokens in the given slots."""

    def __init__(self, slots: Sequence[tuple[Place, int]], sites: Sequence[Site], where: str) -> None:
        self.slots = {(place.name, position): (slot, place) for slot, (place, position) in enumerate(slots)}
        self.sites = tuple(sites)
        self.places: list[str] = []
        self.writer = Writer(self._read, where)

    def _read(self, symbol: sympy.Basic) -> str:
        if isinstance(symbol, Clock):
            return self.writer.assign("times[i]", varies=True)
        if isinstance(symbol, Site):
            return self.writer.assign(f"normals[{self.sites.index(symbol)}]")
        if isinstance(symbol, Count):
            if symbol.owner not in self.places:
                self.places.append(symbol.owner)
            return self.writer.assign(f"counts[places[{self.places.index(symbol.owner)}]] * 1.0")
        assert isinstance(symbol, Colour)
        slot, place = self.slots[symbol.owner, symbol.position or 0]
        component = storage(place).index(symbol.variable)
        if component >= len(place.moving):
            return self.writer.assign(f"colours[at[{2 * slot}] + {component}]")
        start = self.writer.assign(f"at[{2 * slot + 1}] + {component} * stride")
        return self.writer.assign("paths[{} + i]", start, varies=True)

    def code(self, outputs: int, loop: bool) -> Code:
        writer = self.writer
        return Code(writer.function(loop), outputs, tuple(writer.constants), tuple(self.places), self.sites)


def sites_in(expressions: Iterable[sympy.Basic]) -> list[Site]:
    """Return the draws' sites in the order in which the modeller made them."""
    found = {site for each in expressions if not is_constant(each) for site in each.atoms(Site)}
    return sorted(found, key=lambda site: site.serial)


def values_code(
    expressions: Sequence[sympy.Expr],
    slots: Sequence[tuple[Place, int]],
    where: str,
    *,
    loop: bool = False,
    steered: Sequence[Site] = (),
) -> Code:
    """Return the formula whose results are the expressions; for several moments at once if `loop`.

    For a steered run, `steered` lists the sites whose numbers it is given.
    """
    if all(map(is_constant, expressions)):
        return Code(None, len(expressions), tuple(expressions))
    reader = Reader(slots, steered or sites_in(expressions), where)
    reader.writer.steered = bool(steered)
    scope: Scope = {}
    names = [reader.writer.value(expression, scope) for expression in expressions]
    reader.writer.inside += [f"out[{row * ROW} + i] = {name}" for row, name in enumerate(names)]
    return reader.code(len(expressions), loop)
