"""Evaluate a tape of operations at one moment.

A condition is a margin, which is not negative where it holds. It is NaN where it is undecided: a NaN operand
does not matter to an "and" that is already false, an "or" that is already true, or a case that is not chosen.
"""

import math

import numpy as np

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.layout import (
    ABS,
    ACOS,
    ACOSH,
    ADD,
    AND,
    ASIN,
    ASINH,
    ATAN,
    ATAN2,
    ATANH,
    CONSTANT,
    COS,
    COSH,
    DIVIDE,
    EQUAL,
    ERF,
    ERFC,
    EXP,
    FLOOR,
    GAMMA,
    LOG_E,
    LOOKUP,
    LOOKUP_2D,
    MAX,
    MIN,
    MOD,
    MOVING,
    MULTIPLY,
    NEGATE,
    OR,
    POWER,
    RECIPROCAL,
    SELECT,
    SIN,
    SINH,
    SQRT,
    SQUARE,
    STRICT,
    TANH,
    TERM,
    TIME,
    TOTAL,
    Formula,
    Operation,
)
from dcpn.kernel.maths import (
    both,
    chosen,
    either,
    gamma,
    greatest,
    least,
    loggamma,
    power,
    table_value,
    truth,
)
from dcpn.kernel.state import Run

TINY = 1e-300  # makes a margin of exactly zero fail, and is lost in any other


@compiled
def function_value(code: int, x: float, y: float) -> float:
    """Return the value of an operation that takes longer than to find it."""
    if code == EXP:
        return math.exp(x)
    if code == LOG_E:
        return math.log(x)
    if code == SIN:
        return math.sin(x)
    if code == COS:
        return math.cos(x)
    if code == SQRT:
        return math.sqrt(x)
    if code == RECIPROCAL:
        return 1 / x
    if code == POWER:
        return power(x, y)
    if code == MOD:
        return x % y
    if code == ATAN2:
        return math.atan2(x, y)
    if code == ASIN:
        return math.asin(x)
    if code == ACOS:
        return math.acos(x)
    if code == ATAN:
        return math.atan(x)
    if code == SINH:
        return math.sinh(x)
    if code == COSH:
        return math.cosh(x)
    if code == TANH:
        return math.tanh(x)
    if code == ASINH:
        return math.asinh(x)
    if code == ACOSH:
        return math.acosh(x)
    if code == ATANH:
        return math.atanh(x)
    if code == ERF:
        return math.erf(x)
    if code == ERFC:
        return math.erfc(x)
    return gamma(x) if code == GAMMA else loggamma(x)


@inlined
def operate(code: int, x: float, y: float) -> float:
    """Return the value of an operation on one or two numbers."""
    if code == ADD:
        return x + y
    if code == MULTIPLY:
        return x * y
    if code == NEGATE:
        return -x
    if code == STRICT:
        return x - TINY
    if code == SQUARE:
        return x * x
    if code == ABS:
        return abs(x)
    if code == DIVIDE:
        return x / y
    if code == FLOOR:
        return np.floor(x)
    if code == AND:
        return both(x, y)
    if code == MIN:
        return least(x, y)
    if code == MAX:
        return greatest(x, y)
    if code == OR:
        return either(x, y)
    if code == EQUAL:
        return truth(x == y, x, y)
    return function_value(code, x, y)


@inlined
def member(run: Run, place: int, position: int) -> int:
    return run.marking.members[position * run.net.columns + run.net.place_rules[place].column]


@compiled
def looked_up(run: Run, table: int, x: float, y: float) -> float:
    return table_value(run.net.constants, table, x, y)


@inlined
def leaf_value(run: Run, operation: Operation, at: Array[int], term: int, time: float) -> float:
    """Return a constant, a colour, the time or a count. Slot -1 is the token whose colour starts at `term`."""
    if operation.code == CONSTANT:
        return run.net.constants[operation.first]
    if operation.code <= MOVING:
        return run.marking.colours[(term if operation.first < 0 else at[operation.first]) + operation.second]
    return time if operation.code == TIME else float(run.marking.counts[operation.first])


@compiled
def play(run: Run, formula: Formula, at: Array[int], time: float) -> float:
    """Put a tape's results into `rows`, and return the first.

    The operations between TOTAL and TERM are repeated for each token of a place, and TERM holds their sum.
    """
    operations, values = shifted(run.net.operations, formula.first_operation), run.scratch.values
    index = position = term = 0
    while index < formula.end_operation - formula.first_operation:
        operation = operations[index]
        code = operation.code
        if code < TOTAL:
            values[index] = leaf_value(run, operation, at, term, time)
        elif code <= TERM:
            closing = operation.second if code == TOTAL else index
            values[closing] = 0.0 if code == TOTAL else values[closing] + values[operation.third]
            position = 0 if code == TOTAL else position + 1
            index = closing
            if position < run.marking.places[operation.first].size:
                term = member(run, operation.first, position) * run.net.width
                index = operations[closing].second
        elif code == SELECT:
            values[index] = chosen(values[operation.first], values[operation.second], values[operation.third])
        elif code == LOOKUP or code == LOOKUP_2D:  # noqa: SIM109 - a tuple compiles more slowly
            values[index] = looked_up(run, operation.third, values[operation.first], values[operation.second])
        else:
            values[index] = operate(code, values[operation.first], values[operation.second])
        index += 1
    for row in range(formula.outputs):
        run.scratch.rows[row] = values[run.net.numbers[formula.first_result + row]]
    return run.scratch.rows[0]
