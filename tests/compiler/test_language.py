"""Compiled functions against the same functions run by Python."""

import ast
import ctypes
import itertools
import math

import numpy as np
import pytest

from dcpn.compiler.language import Array, Struct, compiled, dtype, real_of, shifted, unsigned_shift, word_of
from dcpn.compiler.machine_code import load, machine_code
from dcpn.compiler.translating import Definition, definition_of, translate

C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double}
REALS = [-math.inf, -7.5, -2.0, -0.3, -0.0, 0.0, 0.3, 1.0, 2.0, 7.5, 1e300, math.inf, math.nan]
WHOLE = [-9, -4, -1, 1, 2, 3, 8]
NAMES = (f"tested{number}" for number in itertools.count())
SQUARES = np.array([0.0, 1.0, 4.0, 9.0])


def native(definition):
    name = next(NAMES)
    address = load(machine_code(translate(definition._replace(name=name))), name)
    types = [C_TYPES.get(kind, ctypes.c_void_p) for kind in (definition.result, *definition.arguments)]
    return ctypes.CFUNCTYPE(*types)(address)


def of_source(body, kind):
    tree = ast.parse(f"def f(x, y):\n    {body}").body[0]
    return native(Definition("", tree, globals(), [kind, kind], float))


def in_python(expression, x, y):
    try:
        return float(eval(expression, globals(), {"x": x, "y": y}))
    except (ValueError, ZeroDivisionError, OverflowError, TypeError):
        return None


COMMON = ["x + y * 2 - -x", "x / y", "x % y", "min(x, y)", "max(x, y, 1)", "abs(x) + (x < y) + (x != y)"]
COMMON += [
    "x and y",
    "x or y or 5",
    "not x",
    "-2 < x <= y",
    "x if x >= y else 2.5",
    "x**2 + y**4",
    "x not in (1, -y)",
]
OF_REALS = ["x**y", "math.atan2(x, y)", "math.copysign(x, y)", "math.isfinite(x) + 2 * math.isnan(y)"]
OF_REALS += ["math.erfc(x) + math.expm1(y)", "math.gamma(x) * math.log2(y)", "np.floor(x) + np.rint(y)"]
OF_WHOLE = ["x // y", "(x & y) + (x | 5) * (x ^ ~y)", "(x << 3) + (y >> 1)", "int(x / y)", "SQUARES[x % 4]"]


@pytest.mark.parametrize(
    ("expression", "kind"), [*((e, float) for e in COMMON + OF_REALS), *((e, int) for e in COMMON + OF_WHOLE)]
)
def test_an_expression_means_what_it_does_in_python(expression, kind):
    function, compared = of_source(f"return {expression}", kind), 0
    for x, y in itertools.product(REALS if kind is float else WHOLE, repeat=2):
        with np.errstate(all="ignore"):
            wanted = in_python(expression, x, y)
        if wanted is not None:
            assert function(x, y) == pytest.approx(wanted, rel=1e-14, abs=0, nan_ok=True), (x, y)
            compared += 1
    assert compared > 40


def test_what_python_raises_for_is_infinite_or_nan():
    assert of_source("return x / y", int)(1, 0) == math.inf
    assert math.isnan(of_source("return math.sqrt(x) + y", float)(-1, 0))
    assert math.isnan(of_source("return x % y", float)(1, 0))


@compiled
def _halves(number: int) -> tuple[int, float]:
    return (number // 2, 0) if number % 2 == 0 else (number // 2, 0.5)


@compiled
def _looping(first: int, stride: int) -> float:
    total = turns = 0
    for index in range(first, 3 * stride, stride):
        if index == 2:
            continue
        whole, rest = _halves(index)
        total += whole + rest  # it was whole so far
        index = 100  # which does not end the loop
        while True:
            turns += 1
            if turns % 3 == 0:
                break
        total, turns = total * 2, turns + (total > 4)
    return total + turns / 1000


def test_loops_calls_and_a_variable_that_widens():
    function = native(definition_of(_looping))
    for first, stride in itertools.product(WHOLE, repeat=2):
        assert function(first, stride) == _looping(first, stride)


class Inner(Struct):
    count: int
    value: float


class Outer(Struct):
    inner: Inner
    others: Array[Inner]


@compiled
def _counted(outer: Outer) -> Inner:
    outer.inner.count += 1
    return outer.inner


@compiled
def _moving(outer: Outer, index: int) -> int:
    _counted(outer).value += shifted(outer.others, index)[-1].count
    outer.others[index].count = unsigned_shift(word_of(-real_of(word_of(1.0))), 52)
    return outer.others[index].count + (1 << 62) * 4


def test_records_bits_and_wrapping():
    others = np.array([(1, 0.0), (20, 0.0), (300, 0.0)], dtype(Inner))
    outer = np.array([((0, 0.5), others.ctypes.data)], dtype(Outer))
    assert native(definition_of(_moving))(outer.ctypes.data, 2) == 0xBFF
    assert (outer["inner"].tolist(), others["count"].tolist()) == ([(1, 20.5)], [1, 20, 0xBFF])


@pytest.mark.parametrize("body", ["return [x]", "return x >> y", "return sorted(x)", "return z", "del x"])
def test_anything_else_is_refused_with_its_line(body):
    with pytest.raises(SyntaxError, match="line 2"):
        of_source(body, float)
