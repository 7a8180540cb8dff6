"""Keep each `Mod` as the modeller wrote it.

SymPy simplifies a `Mod` again whenever the expression around it is rebuilt, as by `xreplace` or by unpickling,
and not always rightly: version 1.14 squares the inner one in `Mod(30 * Mod(floor(x), 4), 360)`.
"""

from __future__ import annotations

import functools
import warnings

import sympy

from dcpn.errors import DcpnWarning


class Mod(sympy.Mod):
    """A remainder with the sign of its divisor, which is worked out for numbers and never rewritten."""

    @classmethod
    def eval(cls, dividend: sympy.Expr, divisor: sympy.Expr) -> sympy.Expr | None:
        if not (dividend.is_number and divisor.is_number):
            return None
        if divisor.is_zero or not (dividend.is_real and divisor.is_real):
            return sympy.nan
        if dividend.is_Float or divisor.is_Float:
            return sympy.Float(float(dividend) % float(divisor))
        return dividend - divisor * sympy.floor(dividend / divisor)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.One if argindex == 1 else -sympy.floor(self.args[0] / self.args[1])


def frozen(expression: sympy.Basic, where: str) -> sympy.Basic:
    """Return the expression with the inert `Mod` in place of SymPy's."""
    if not expression.has(sympy.Mod):
        return expression
    arguments = tuple(frozen(argument, where) for argument in expression.args)
    if type(expression) is sympy.Mod:
        _warn_if_squared(expression, where)
        return Mod(*arguments)
    return expression if arguments == expression.args else expression.func(*arguments)


@functools.cache
def _sympy_squares() -> bool:
    whole = sympy.Dummy(integer=True)
    return sympy.Mod(3 * sympy.Mod(whole, 4), 10).subs(whole, 2) != 6


def _warn_if_squared(remainder: sympy.Mod, where: str) -> None:
    """SymPy may have done its harm before the net sees the formula. Only the modeller can tell."""
    dividend, divisor = remainder.args
    if not (divisor.is_Integer and dividend.is_integer):
        return
    for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(dividend)):
        if isinstance(base, sympy.Mod) and exponent.is_even and _sympy_squares():
            warnings.warn(
                f"{where} holds {remainder}. SymPy {sympy.__version__} wrongly squares a whole-number Mod "
                "inside another. If you wrote no such power, write sympy.Mod(..., evaluate=False) for the "
                "outer one.",
                DcpnWarning,
                stacklevel=2,
            )
