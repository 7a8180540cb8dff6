"""SymPy expressions as MathML, which browsers typeset with no script, font download or network.

A diagram gets the same formulae as plain text. SymPy's own MathML printer rewrites names, and browsers never
break a formula across lines. Here names stay as typed, and a long formula becomes a row of short pieces
between which the line may break.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

import sympy
from markupsafe import Markup, escape

from dcpn.drawing.text import printable, signed
from dcpn.formatting import Numeral, numeral, raised
from dcpn.net import Place
from dcpn.net.draws import Choice, Distribution, Draw
from dcpn.net.lookups import FirstSlope, LookedUp, Lookup, SecondSlope
from dcpn.net.symbols import Clock, Colour, Count, Parameter, Variable
from dcpn.net.totals import Total

WIDEST = 38  # letters
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_UNBROKEN = 18
_SMALLEST_ABBREVIATED = 16  # operations and operands; half as many for a part that recurs often
_RELATIONS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}
_CONSTANTS = {
    sympy.pi: "π",
    sympy.E: "e",
    sympy.oo: "∞",
    -sympy.oo: "−∞",
    sympy.true: "always",
    sympy.false: "never",
}


@dataclass(frozen=True)
class Piece:
    """MathML that stays on one line, and its width in letters."""

    mathml: str
    width: float

    def __add__(self, other: Piece) -> Piece:
        return Piece(self.mathml + other.mathml, self.width + other.width)


Pieces = list[Piece]


def token(tag: str, text: str, attributes: str = "") -> Piece:
    return Piece(f"<{tag}{attributes}>{escape(printable(text))}</{tag}>", len(text))


def operator(sign: str) -> Piece:
    return Piece(token("mo", sign, ' form="infix"').mathml, len(sign) + 1)


def word(text: str) -> Piece:
    return token("mtext", text.replace(" ", "\u00a0"))


def html_of(*rows: Pieces) -> Markup:
    """Return rows, one after the other, as HTML."""
    return Markup("<wbr>".join(f"<math>{piece.mathml}</math>" for row in rows for piece in row))


def text_of(row: Pieces) -> str:
    """Return a row as plain text. It must have been typeset with `widest` = 0."""
    return _plain(ElementTree.fromstring(_whole(row).mathml)).strip()


def _plain(element: ElementTree.Element) -> str:
    parts = [_plain(child) for child in element]
    if element.tag == "msub":
        return parts[0] + parts[1].translate(_SUBSCRIPTS)
    if element.tag == "msup":
        base, power = parts
        if re.fullmatch("−?[0-9]+", power):
            return base + raised(int(power.replace("−", "-")))
        return f"{base}^{power}" if re.fullmatch(r"[\w.]+", power) else f"{base}^({power})"
    text = (element.text or "") + "".join(parts)
    if element.tag == "mi":
        return text.replace(" ", "\u00a0")  # a name stays on one line
    if element.tag == "mtext":
        return re.sub("[\u00a0\u2009]", " ", text)
    return f" {text} " if element.get("form") == "infix" and text not in ("/", "^") else text


def _whole(row: Pieces) -> Piece:
    return Piece(f"<mrow>{''.join(piece.mathml for piece in row)}</mrow>", sum(piece.width for piece in row))


def _around(before: Piece, row: Pieces, after: Piece) -> Pieces:
    row = [before + row[0], *row[1:]]
    return [*row[:-1], row[-1] + after]


def _bracketed(row: Pieces, left: str = "(", right: str = ")") -> Pieces:
    # A bracket stretches to what shares its piece, which is right only if that is the whole row.
    fixed = "" if len(row) == 1 and "<mfrac" in row[0].mathml else ' stretchy="false"'
    fences = (token("mo", sign, fixed + ' lspace="0" rspace="0"') for sign in (left, right))
    fenced = _around(next(fences), row, next(fences))
    return fenced if fixed else [_whole(fenced)]


def _joined(rows: Iterable[Pieces], between: Piece) -> Pieces:
    joined: Pieces = []
    for row in rows:
        joined = [*joined[:-1], joined[-1] + between, *row] if joined else list(row)
    return joined


def _stacked(tag: str, first: Piece, second: Piece, width: float) -> Pieces:
    return [Piece(f"<{tag}><mrow>{first.mathml}</mrow><mrow>{second.mathml}</mrow></{tag}>", width)]


def subscripted(base: Piece, index: int) -> Pieces:
    return _stacked("msub", base, token("mn", str(index)), base.width + 1)


def abbreviation(number: int) -> Pieces:
    return subscripted(token("mi", "F", ' class="short" mathvariant="normal"'), number)


def repeated_parts(expressions: Iterable[sympy.Basic]) -> dict[sympy.Basic, int]:
    """Number the long sub-expressions that occur more than once, inner ones first."""
    uses: Counter[sympy.Basic] = Counter()

    def visit(expression: sympy.Basic) -> None:
        if expression not in uses:
            for argument in _parts(expression):
                visit(argument)
        uses[expression] += 1

    for expression in expressions:
        visit(expression)
    sizes: dict[sympy.Basic, int] = {}
    numbers: dict[sympy.Basic, int] = {}
    for part, count in uses.items():
        sizes[part] = 1 + sum(1 if argument in numbers else sizes[argument] for argument in _parts(part))
        worth_it = count > 1 and sizes[part] >= (
            _SMALLEST_ABBREVIATED if count < 4 else _SMALLEST_ABBREVIATED / 2
        )
        if worth_it and isinstance(part, sympy.Expr) and not isinstance(part, Draw):
            numbers[part] = len(numbers) + 1
    return numbers


def shared_draws(by_node: Iterable[Sequence[sympy.Basic]]) -> dict[sympy.Basic, int]:
    """Number the draws that some node uses more than once."""
    numbers: dict[sympy.Basic, int] = {}
    for expressions in by_node:
        parts = itertools.chain(*(sympy.preorder_traversal(e) for e in expressions if e.has(Draw)))
        for draw, count in Counter(part for part in parts if isinstance(part, Draw)).items():
            if count > 1:
                numbers.setdefault(draw, len(numbers) + 1)
    return numbers


def _parts(expression: sympy.Basic) -> Sequence[sympy.Basic]:
    return [expression.expression] if isinstance(expression, Total) else expression.args


@dataclass(frozen=True)
class Typesetter:
    """Turns expressions into rows. Colour components are italic, and parameters upright.

    `abbreviations` and `shared_draws` number the parts that get a short name or a subscript. `prefix` is
    left off the names that begin with it. `tables` are the names that tell the tables apart. A fraction, a
    root or a list of cases of more than `widest` letters is written along the line.
    """

    abbreviations: Mapping[sympy.Basic, int] = field(default_factory=dict)
    shared_draws: Mapping[sympy.Basic, int] = field(default_factory=dict)
    prefix: str = ""
    tables: Mapping[Lookup, str] = field(default_factory=dict)
    widest: int = WIDEST

    def row(self, expression: sympy.Basic, names: Sequence[str] = ()) -> Pieces:
        """Typeset an expression. `names` are what its values mean, if it is that of a named component."""
        if expression in self.abbreviations and not names:
            return abbreviation(self.abbreviations[expression])
        return self.in_full(expression, names)

    def in_full(self, expression: sympy.Basic, names: Sequence[str] = ()) -> Pieces:
        """Typeset an expression without abbreviating it as a whole."""
        row = self._spell(expression, names)
        return [_whole(row)] if len(row) > 1 and _whole(row).width <= _UNBROKEN else row

    def equation(self, place: Place, variable: sympy.Symbol) -> Pieces:
        """Typeset how a colour component moves in a place."""
        d, brownian = token("mi", "d", ' mathvariant="normal"'), token("mi", "W")
        terms = [(place.drift.get(variable, sympy.S.Zero), token("mi", "t"))]
        for index, loading in enumerate(place.diffusion.get(variable, ()), 1):
            terms.append((loading, subscripted(brownian, index)[0] if place.noises > 1 else brownian))
        right: Pieces = []
        for factor, step in terms:
            if not factor.is_zero:
                row = self._factor(factor, first=not right)
                row[-1] += word("\u2009") + d + step
                right += [operator("+") + row[0], *row[1:]] if right else row
        first, *rest = self.row(variable)
        left = [d + word("\u2009" if first.width > 1 else "") + first, *rest]
        return [*left, operator("="), *(right or [token("mn", "0")])]

    def _factor(self, expression: sympy.Expr, first: bool) -> Pieces:
        """Typeset what a differential multiplies, in the first term of a sum or a later one."""
        return self._operand(expression, lambda e: e.is_Add or (self._is_negated(e) and not first))

    def _spell(self, e: sympy.Basic, names: Sequence[str]) -> Pieces:
        if names and e.is_Integer and 0 <= int(e) < len(names):
            return [token("mtext", f"“{names[int(e)]}”")]
        if e in _CONSTANTS:
            return [token("mi", _CONSTANTS[e], ' mathvariant="normal"')]
        if isinstance(e, sympy.Symbol):
            return self._symbol(e)
        if isinstance(e, Draw):
            return self._draw(e, names)
        if isinstance(e, Total):
            return _call(token("mi", "total"), [self._summand(e.expression)])
        if isinstance(e, LookedUp | FirstSlope | SecondSlope):
            table = word(self.tables.get(e.table, e.table.name))
            slope = [] if e.axis is None else subscripted(token("mi", "∂"), e.axis + 1)
            return slope + _call(table, [self.row(argument) for argument in e.arguments])
        if isinstance(e, sympy.Piecewise):
            return self._cases(e, names)
        if e.is_Integer or e.is_Float:
            return [_number(e)]
        if e.is_Add:
            return self._sum(e)
        if e.is_Mul or e.is_Rational or (e.is_Pow and e.exp.is_negative):
            return self._product(e)
        if e.is_Pow:
            return self._power(e.base, e.exp)
        if e.is_Relational:
            sides = (e.lhs, e.rhs)
            names = next(filter(None, map(value_names, sides)), ())
            return _joined((self.row(side, names) for side in sides), operator(_RELATIONS[e.rel_op]))
        if isinstance(e, sympy.And | sympy.Or):
            parts = (self._operand(part, lambda p: isinstance(p, sympy.And | sympy.Or)) for part in e.args)
            return _joined(parts, word(" and " if isinstance(e, sympy.And) else " or "))
        if isinstance(e, sympy.Abs):
            return _bracketed(self.row(e.args[0]), "|", "|")
        if not e.args:
            return [token("mtext", str(e))]
        name = type(e).__name__
        name = {"log": "ln", "Max": "max", "Min": "min", "Mod": "mod", "Not": "not"}.get(name, name)
        return _call(token("mi", name), [self.row(argument) for argument in e.args])

    def _summand(self, term: sympy.Expr) -> Pieces:
        """The total of a condition is kept as that of a 1 or a 0, and is shown as it was written."""
        counts = isinstance(term, sympy.Piecewise) and [value for value, _ in term.args] == [1, 0]
        return self.row(term.args[0].cond if counts and term.args[1].cond is sympy.true else term)

    def _symbol(self, symbol: sympy.Symbol) -> Pieces:
        if isinstance(symbol, Clock):
            return [token("mi", "time", ' class="short"')]
        name = symbol.name.removeprefix(self.prefix) if isinstance(symbol, Colour | Count) else symbol.name
        look = ' mathvariant="normal"' + ("" if isinstance(symbol, Parameter) else ' class="colour"')
        return [token("mi", name[at : at + WIDEST], look) for at in range(0, len(name), WIDEST)]

    def _draw(self, draw: Draw, names: Sequence[str]) -> Pieces:
        if isinstance(draw, Distribution):
            name, _, rest = str(draw).partition("(")
            arguments = [[word(argument)] for argument in rest[:-1].split(", ")]
        elif isinstance(draw, Choice):
            name = "Choice"
            pairs = ([self.row(value, names), self.row(share)] for value, share in draw.options)
            arguments = [_joined(pair, word(" with probability ")) for pair in pairs]
        else:
            name, arguments = type(draw).__name__, [self.row(argument) for argument in draw.arguments]
        head = token("mi", name)
        if draw in self.shared_draws:
            (head,) = subscripted(head, self.shared_draws[draw])
        return _call(head, arguments, "; " if isinstance(draw, Choice) else ", ")

    def _cases(self, cases: sympy.Piecewise, names: Sequence[str]) -> Pieces:
        lines = [
            (
                self.row(value, names),
                [word(" otherwise")] if when is sympy.true else [word(" if "), *self.row(when)],
            )
            for value, when in cases.args
        ]
        width = 2 + sum(max(_whole(line[side]).width for line in lines) for side in (0, 1))
        if width > self.widest:
            return _bracketed(_joined((value + when for value, when in lines), word("; ")), "{", "}")
        cells = ("".join(f"<mtd>{_whole(side).mathml}</mtd>" for side in line) for line in lines)
        table = "".join(f"<mtr>{line}</mtr>" for line in cells)
        return [Piece(f"<mrow><mo>{{</mo><mtable>{table}</mtable></mrow>", width)]

    def _sum(self, total: sympy.Add) -> Pieces:
        row: Pieces = []
        for term in sorted(total.as_ordered_terms(), key=self._is_negated):
            negated = bool(row) and self._is_negated(term)
            part = self._operand(-term if negated else term, lambda inner: inner.is_Add)
            row += [operator("−" if negated else "+") + part[0], *part[1:]] if row else part
        return row

    def _is_negated(self, term: sympy.Expr) -> bool:
        return term not in self.abbreviations and bool(term.as_coeff_Mul()[0].is_negative)

    def _product(self, product: sympy.Expr) -> Pieces:
        coefficient, factors = product.as_coeff_mul(rational=False)
        size = abs(coefficient)
        top, bottom = (sympy.Integer(size.p), sympy.Integer(size.q)) if size.is_Rational else (size, 1)
        above, below = ([] if number == 1 else [number] for number in (top, bottom))
        for factor in sorted(factors, key=lambda factor: not factor.is_Atom):
            if (
                factor.is_Pow
                and factor.exp.is_negative
                and factor not in self.abbreviations.keys() - {product}
            ):
                below.append(
                    factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False)
                )
            else:
                above.append(factor)
        above = above or [sympy.S.One]
        row = self._factors(above, alone=False)
        if below:
            numerator, denominator = (_whole(self._factors(part, alone=True)) for part in (above, below))
            if (width := max(numerator.width, denominator.width)) <= self.widest:
                row = _stacked("mfrac", numerator, denominator, width)
            else:
                divisor = self._factors(below, alone=False)
                row = _joined([row, _bracketed(divisor) if len(below) > 1 else divisor], operator("/"))
        return [token("mo", "−", ' form="prefix"') + row[0], *row[1:]] if coefficient.is_negative else row

    def _factors(self, factors: Sequence[sympy.Expr], alone: bool) -> Pieces:
        if alone and len(factors) == 1:
            return self.row(factors[0])
        rows = (self._operand(f, lambda f: f.is_Add or f.is_Mul or (f.is_Number and f < 0)) for f in factors)
        return _joined(rows, token("mo", "·", ' lspace="0.15em" rspace="0.15em"'))

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Pieces:
        if exponent == sympy.S.Half:
            inside = _whole(self.row(base))
            if inside.width <= self.widest:
                return [Piece(f"<msqrt>{inside.mathml}</msqrt>", inside.width + 2)]
            return _call(token("mi", "√"), [self.row(base)])
        row = self._operand(base, lambda b: not (b.is_Symbol or (b.is_Integer and b > 0)))
        power = token("mn", str(exponent)) if exponent.is_Rational else _whole(self.row(exponent))
        if power.width > _UNBROKEN:
            return _joined([row, _bracketed(self.row(exponent))], operator("^"))
        return [*row[:-1], *_stacked("msup", row[-1], power, row[-1].width + power.width)]

    def _operand(self, expression: sympy.Basic, needs_brackets: Callable[[sympy.Basic], object]) -> Pieces:
        row = self.row(expression)
        return _bracketed(row) if expression not in self.abbreviations and needs_brackets(expression) else row


def value_names(symbol: sympy.Basic) -> Sequence[str]:
    """Return the names of a named component's values; for anything else, none."""
    variable = symbol.variable if isinstance(symbol, Colour) else symbol
    return variable.values if isinstance(variable, Variable) else ()


def _call(name: Piece, arguments: Sequence[Pieces], separator: str = ", ") -> Pieces:
    first, *rest = _bracketed(_joined(arguments, word(separator)))
    return [name + first, *rest]


def _number(number: sympy.Number) -> Piece:
    digits, power = Numeral(str(number)) if number.is_Integer else numeral(float(number), ".7g")
    if power is None:
        return token("mn", signed(digits))
    scale = _stacked("msup", token("mn", "10"), token("mn", signed(str(power))), 4)[0]
    return token("mn", f"{signed(digits)}×") + scale
