"""The functions that generated formulae call, besides those of `math`."""

import functools
import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from dcpn.kernel.structs import WORD, Array, Pointer

_REALS, _WHOLE = Pointer(float), Pointer(int)
FORMULA = types.void(
    _REALS, _REALS, _WHOLE, types.int64, types.int64, _REALS, types.float64, _REALS, _REALS, _WHOLE, _WHOLE, _REALS
)  # fmt: skip
_REAL = ir.DoubleType()


@intrinsic
def select(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose without a branch, which compiles faster and lets the loop be vectorised."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), generate


@intrinsic
def steady_select(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose by a condition that seldom changes. As a branch, it lets the next stage start without waiting."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        weights = ["branch_weights", ir.IntType(32)(2000), ir.IntType(32)(1)]
        chosen.set_metadata("prof", builder.module.add_metadata(weights))
        return chosen

    return types.float64(types.boolean, types.float64, types.float64), generate


def _plus_product(builder: Any, start: Any, first: Any, second: Any) -> Any:
    function = builder.module.declare_intrinsic("llvm.fmuladd", [_REAL], ir.FunctionType(_REAL, [_REAL] * 3))
    return builder.call(function, [first, second, start])


def _polynomial(builder: Any, base: Any, terms: list[Any]) -> Any:
    """Estrin's scheme, whose terms do not wait for each other as Horner's do."""
    while len(terms) > 1:
        pairs = [_plus_product(builder, a, b, base) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms, base = pairs + terms[2 * len(pairs) :], builder.fmul(base, base)
    return terms[0]


@intrinsic
def plus_product(typing_context: Any, start: Any, first: Any, second: Any) -> Any:
    """Return start + first·second, in one operation where the processor has one."""
    real = types.float64
    return real(real, real, real), lambda context, builder, _, values: _plus_product(builder, *values)


@intrinsic
def polynomial(typing_context: Any, base: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial, given by a tuple of floats from the constant up."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _polynomial(builder, arguments[0], cgutils.unpack_tuple(builder, arguments[1]))

    return types.float64(types.float64, coefficients), generate


@intrinsic
def exp(typing_context: Any, power: Any) -> Any:
    """The exponential to within two units in the last place, in arithmetic that can be vectorised."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        add = functools.partial(_plus_product, builder)
        x = arguments[0]
        for comparison, limit in (("<", -750.0), (">", 710.0)):
            x = builder.select(builder.fcmp_ordered(comparison, x, _REAL(limit)), _REAL(limit), x)
        # x = k·ln 2 + r. Adding 1.5·2^52 rounds to a whole number, and leaves k in the low bits.
        rounder = _REAL(1.5 * 2.0**52)
        rounded = add(rounder, x, _REAL(1 / math.log(2)))
        k = builder.fsub(rounded, rounder)
        r = add(add(x, k, _REAL(-0.6931471803691238)), k, _REAL(-1.9082149292705877e-10))
        result = add(
            _REAL(1.0), r, _polynomial(builder, r, [_REAL(1 / math.factorial(n)) for n in range(1, 14)])
        )
        whole = builder.sub(builder.bitcast(rounded, WORD), builder.bitcast(rounder, WORD))
        half = builder.ashr(whole, WORD(1))
        for part in (half, builder.sub(whole, half)):  # in two halves, as 2^k itself may be out of range
            scale = builder.shl(builder.add(part, WORD(1023)), WORD(52))
            result = builder.fmul(result, builder.bitcast(scale, _REAL))
        return result

    return types.float64(types.float64), generate


@register_jitable
def look_up(constants: Array[float], first: int, size: int, z: float) -> float:
    """Interpolate in a table of `size` increasing knots, which their values follow."""
    low, high = first, first + size - 1
    z = min(max(z, constants[low]), constants[high])
    while high - low > 1:
        middle = (low + high) >> 1
        if constants[middle] < z:
            low = middle
        else:
            high = middle
    share = (z - constants[low]) / (constants[high] - constants[low])
    return constants[low + size] + share * (constants[high + size] - constants[low + size])
