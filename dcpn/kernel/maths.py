"""The functions that generated formulae call, besides those of `math`."""

import math
from typing import Any

from llvmlite import ir
from numba import types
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
def exp(typing_context: Any, power: Any) -> Any:
    """The exponential to within two units in the last place, in arithmetic that can be vectorised."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def plus_product(start: Any, first: Any, second: Any) -> Any:
            return builder.fadd(start, builder.fmul(first, second))

        x = arguments[0]
        for comparison, limit in (("<", -750.0), (">", 710.0)):
            x = builder.select(builder.fcmp_ordered(comparison, x, _REAL(limit)), _REAL(limit), x)
        # x = k·ln 2 + r. Adding 1.5·2^52 rounds to a whole number, and leaves k in the low bits.
        rounder = _REAL(1.5 * 2.0**52)
        rounded = plus_product(rounder, x, _REAL(1 / math.log(2)))
        k = builder.fsub(rounded, rounder)
        r = plus_product(plus_product(x, k, _REAL(-0.6931471803691238)), k, _REAL(-1.9082149292705877e-10))
        terms, base = [_REAL(1 / math.factorial(n)) for n in range(1, 14)], r
        while len(terms) > 1:  # Estrin's scheme for (exp(r) - 1)/r
            pairs = [plus_product(a, b, base) for a, b in zip(terms[::2], terms[1::2], strict=False)]
            terms, base = pairs + terms[2 * len(pairs) :], builder.fmul(base, base)
        result = plus_product(_REAL(1.0), terms[0], r)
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
