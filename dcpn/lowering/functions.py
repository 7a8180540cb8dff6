"""The functions that a formula may use. Generated code and tapes both read them from here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from dcpn.errors import NetError
from dcpn.kernel import layout

_MATH = "sin cos asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp erf erfc"
# By SymPy's name: the function that generated code calls, and the operation of a tape.
FUNCTIONS: dict[str, tuple[str, int]] = {
    name: (f"math.{name}", getattr(layout, name.upper())) for name in _MATH.split()
} | {
    "log": ("math.log", layout.LOG_E),
    "gamma": ("gamma", layout.GAMMA),
    "loggamma": ("loggamma", layout.LOGGAMMA),
    "Abs": ("abs", layout.ABS),
    "floor": ("floor", layout.FLOOR),
    "Mod": ("remainder", layout.MOD),
    "Min": ("least", layout.MIN),
    "Max": ("greatest", layout.MAX),
    "And": ("both", layout.AND),
    "Or": ("either", layout.OR),
}


def _kept(function: Any, *arguments: Any) -> sympy.Basic:
    """SymPy would turn some of these back into what they spell out."""
    return function(*arguments, evaluate=False)


def _over(top: Any, bottom: sympy.Basic) -> sympy.Basic:
    return _kept(sympy.Mul, top, _kept(sympy.Pow, bottom, -1))


def _by_sign(x: sympy.Expr, below: Any, at: Any, above: Any) -> sympy.Basic:
    return _kept(sympy.Piecewise, (above, _kept(sympy.Gt, x, 0)), (below, _kept(sympy.Lt, x, 0)), (at, True))


_SPELLED_OUT: dict[str, Callable[..., sympy.Basic]] = {
    "tan": lambda x: _over(_kept(sympy.sin, x), _kept(sympy.cos, x)),
    "cot": lambda x: _over(_kept(sympy.cos, x), _kept(sympy.sin, x)),
    "sec": lambda x: _over(1, _kept(sympy.cos, x)),
    "csc": lambda x: _over(1, _kept(sympy.sin, x)),
    "coth": lambda x: _over(1, _kept(sympy.tanh, x)),
    "sech": lambda x: _over(1, _kept(sympy.cosh, x)),
    "csch": lambda x: _over(1, _kept(sympy.sinh, x)),
    "acot": lambda x: _by_sign(x, _kept(sympy.atan, 1 / x), sympy.pi / 2, _kept(sympy.atan, 1 / x)),
    "asec": lambda x: _kept(sympy.acos, 1 / x),
    "acsc": lambda x: _kept(sympy.asin, 1 / x),
    "acoth": lambda x: _kept(sympy.atanh, 1 / x),
    "asech": lambda x: _kept(sympy.acosh, 1 / x),
    "acsch": lambda x: _kept(sympy.asinh, 1 / x),
    "frac": lambda x: _kept(sympy.Add, x, _kept(sympy.Mul, -1, _kept(sympy.floor, x))),
    "ceiling": lambda x: _kept(sympy.Mul, -1, _kept(sympy.floor, -x)),
    "sign": lambda x: _by_sign(x, -1, 0, 1),
    "Heaviside": lambda x, at: _by_sign(x, 0, at, 1),
    # SymPy brings these in where it cannot prove a value real. Here every value is real, or NaN.
    "re": lambda x: x,
    "conjugate": lambda x: x,
    "im": lambda x: _by_sign(x, 0, 0, 0),
    "arg": lambda x: _by_sign(x, sympy.pi, sympy.nan, 0),
    "UnevaluatedExpr": lambda x: x,
}


def spelled_out(node: sympy.Basic, where: str) -> sympy.Basic | None:
    """Return a function in terms of others, or None if it is in `FUNCTIONS`. Refuse any that is neither."""
    name = type(node).__name__
    if type(node).__module__ is not None and not isinstance(node, AppliedUndef):
        if name == "log" and len(node.args) == 2:
            return _over(_kept(sympy.log, node.args[0]), _kept(sympy.log, node.args[1]))
        if name in _SPELLED_OUT:
            return _SPELLED_OUT[name](*node.args)
        if name in FUNCTIONS:
            return None
    known = sorted(
        {*FUNCTIONS, *_SPELLED_OUT} - {"And", "Or", "re", "im", "arg", "conjugate", "UnevaluatedExpr"}
    )
    raise NetError(
        f"{where} uses {name}, which cannot be compiled. Write it with arithmetic, Piecewise or "
        f"{', '.join(known)}; or give its values as a dcpn.Lookup table."
    )
