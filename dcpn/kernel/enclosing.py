"""Evaluate a tape over a window of time, into a `Box` for each operation."""

import math

import numpy as np

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.boxes import (
    copy_box,
    enclose_abs,
    enclose_angle,
    enclose_case,
    enclose_extreme,
    enclose_floor,
    enclose_function,
    enclose_product,
    enclose_wave,
    finish,
    note_crossing,
    note_switch,
    set_path,
    set_point,
    size_of,
)
from dcpn.kernel.layout import (
    ABS,
    ADD,
    AND,
    ATAN2,
    COS,
    DIVIDE,
    EQUAL,
    EXP,
    FLOOR,
    LOG_E,
    LOOKUP,
    LOOKUP_2D,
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
    SQUARE,
    STRICT,
    TERM,
    TIME,
    TOTAL,
    Formula,
    Operation,
)
from dcpn.kernel.maths import stretch_of
from dcpn.kernel.state import Box, Run
from dcpn.kernel.tapes import TINY, function_value, leaf_value, looked_up, member, operate


@inlined
def registers_of(run: Run) -> Array[Box]:
    """Return the boxes of a tape's operations. Two before them are kept for parts of an operation."""
    return shifted(run.scratch.registers, 2)


@compiled
def _next_point(run: Run, first: int, size: int, x: float) -> int:
    """Return the first of a table's points that lies above x."""
    stretch, share = stretch_of(run.net.constants, first, size, x)
    return 0 if x < run.net.constants[first] else stretch + 1 + (share >= 1)


@compiled
def _points_within(run: Run, box: Box, x: Box, first: int, size: int) -> tuple[int, int]:
    """Return which of an axis's points lie inside the range of x, and note a kink at the first that it meets."""
    lowest, end = _next_point(run, first, size, x.low), _next_point(run, first, size, x.high)
    if end > lowest:
        above = _next_point(run, first, size, x.start)
        for point in range(max(above - 1, lowest), min(above + 1, end)):
            note_crossing(box, x, run.net.constants[first + point])
    return lowest, end


@compiled
def _enclose_table(run: Run, box: Box, table: int, x: Box, y: Box) -> None:
    """Enclose a `Lookup` by the plane through three corners of its arguments' ranges, and a rest.

    The table is linear along each axis between its points, so the rest is extreme at those or at the corners.
    """
    rows, columns = int(run.net.constants[table]), int(run.net.constants[table + 1])
    first_row, end_row = _points_within(run, box, x, table + 2, rows)
    first_column, end_column, y_low, y_high = 1, 0, 0.0, 0.0
    if columns:
        first_column, end_column = _points_within(run, box, y, table + 2 + rows, columns)
        y_low, y_high = y.low, y.high
    corner = looked_up(run, table, x.low, y_low)
    down = (looked_up(run, table, x.high, y_low) - corner) / (x.high - x.low) if x.high > x.low else 0.0
    across = (looked_up(run, table, x.low, y_high) - corner) / (y_high - y_low) if y_high > y_low else 0.0
    low, high, below, above = math.inf, -math.inf, 0.0, 0.0
    for row in range(first_row - 1, end_row + 1):
        at_x = x.low if row < first_row else x.high if row == end_row else run.net.constants[table + 2 + row]
        for column in range(first_column - 1, end_column + 1):
            at_y = y_low if column < first_column else y_high
            if first_column <= column < end_column:
                at_y = run.net.constants[table + 2 + rows + column]
            value = looked_up(run, table, at_x, at_y)
            rest = value - corner - down * (at_x - x.low) - across * (at_y - y_low)
            low, high, below, above = min(low, value), max(high, value), min(below, rest), max(above, rest)
    finish(box, abs(down) * x.slack + abs(across) * y.slack + above - below, low, high)


@compiled
def _through(box: Box, code: int, x: Box) -> None:
    """Enclose a function of one operand, ends and all."""
    box.start, box.end = function_value(code, x.start, 0.0), function_value(code, x.end, 0.0)
    enclose_function(box, code, x, 0.0)


@compiled
def _enclose_by_parts(run: Run, box: Box, code: int, x: Box, y: Box) -> None:
    """Enclose x/y as x·(1/y), x^y as exp(y·ln x), and x mod y as x − y·floor(x/y)."""
    first, second = run.scratch.registers[0], run.scratch.registers[1]
    _through(first, LOG_E if code == POWER else RECIPROCAL, x if code == POWER else y)
    other = y if code == POWER else x
    second.start, second.end = first.start * other.start, first.end * other.end
    enclose_product(second, first, other)
    if code == DIVIDE:
        finish(box, second.slack, second.low, second.high)
    elif code == POWER and x.low >= 0:
        _through(first, EXP, second)
        finish(box, first.slack, first.low, first.high)
    elif code == POWER:
        finish(box, math.inf, -math.inf, math.inf)
    else:
        whole = np.floor(second.low)
        slack = x.slack + abs(whole) * y.slack
        if whole != np.floor(second.high):
            slack = math.inf
            note_crossing(box, second, np.floor(second.start) + (second.end > second.start))
        finish(box, slack, min(y.low, 0.0), max(y.high, 0.0))


@compiled
def _enclose_operation(run: Run, operation: Operation, box: Box, x: Box, y: Box) -> None:
    code = operation.code
    box.early, box.late = x.early, x.late
    note_switch(box, y.early, y.late)
    if code == LOOKUP or code == LOOKUP_2D:  # noqa: SIM109 - a tuple compiles more slowly
        box.start = looked_up(run, operation.third, x.start, y.start)
        box.end = looked_up(run, operation.third, x.end, y.end)
        _enclose_table(run, box, operation.third, x, y)
        return
    if x.low == x.high and y.low == y.high:
        set_point(box, operate(code, x.start, y.start))
        return
    box.start, box.end = operate(code, x.start, y.start), operate(code, x.end, y.end)
    if code == ADD:
        finish(box, x.slack + y.slack, x.low + y.low, x.high + y.high)
    elif code == MULTIPLY:
        enclose_product(box, x, y)
    elif code == NEGATE:
        box.slack, box.low, box.high = x.slack, -x.high, -x.low
    elif code == STRICT:
        box.slack, box.low, box.high = x.slack, x.low - TINY, x.high - TINY
    elif code == SQUARE:
        slack = 0.25 * (x.end - x.start) ** 2 + 2 * size_of(x) * x.slack
        finish(box, slack, max(max(x.low, -x.high), 0.0) ** 2, size_of(x) ** 2)
    elif MIN <= code <= OR:
        enclose_extreme(box, x, y, 1.0 if code in (MIN, AND) else -1.0)
    elif code == ABS:
        enclose_abs(box, x)
    elif code == FLOOR or (code == MOD and y.low == y.high):
        enclose_floor(box, x, y.low if code == MOD else 1.0, code == MOD)
    elif code == SIN or code == COS:  # noqa: SIM109
        enclose_wave(box, x)
    elif code == ATAN2:
        enclose_angle(box, x, y)
    elif code == EQUAL:
        apart = x.high < y.low or y.high < x.low
        finish(box, math.inf, -1.0, -1.0 if apart else max(box.start, box.end) if box.early > 1 else 1.0)
    elif code < ADD or (code == POWER and y.low == y.high):
        enclose_function(box, code, x, y.low)
    else:
        _enclose_by_parts(run, box, code, x, y)


@compiled
def enclose_tape(run: Run, formula: Formula, at: Array[int], start: float, end: float) -> Box:
    """Return the box of a tape's first result, given those of the moving colours in `run.scratch.boxes`."""
    operations, registers = shifted(run.net.operations, formula.first_operation), registers_of(run)
    index = position = term = 0
    while index < formula.end_operation - formula.first_operation:
        operation, box = operations[index], registers[index]
        code = operation.code
        if code == MOVING:
            copy_box(
                box,
                run.scratch.boxes[(term if operation.first < 0 else at[operation.first]) + operation.second],
            )
        elif code == TIME:
            set_path(box, start, end, 0.0)
        elif code < TOTAL:
            set_point(box, leaf_value(run, operation, at, term, start))
        elif code <= TERM:
            index = operation.second if code == TOTAL else index
            box, added = registers[index], registers[operation.third]
            if code == TOTAL:
                set_point(box, 0.0)
            else:
                box.start, box.end = box.start + added.start, box.end + added.end
                note_switch(box, added.early, added.late)
                finish(box, box.slack + added.slack, box.low + added.low, box.high + added.high)
            position = 0 if code == TOTAL else position + 1
            if position < run.marking.places[operation.first].size:
                term = member(run, operation.first, position) * run.net.width
                index = operations[index].second
        elif code == SELECT:
            enclose_case(
                box, registers[operation.first], registers[operation.second], registers[operation.third]
            )
        else:
            _enclose_operation(run, operation, box, registers[operation.first], registers[operation.second])
        index += 1
    return registers[run.net.numbers[formula.first_result]]
