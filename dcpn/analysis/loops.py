"""The compiled loops of the search. They are the same for every net, so they are compiled once.

A marking is a list of (kind of token, count) in order of kind, written as bytes. The loops know no firing
rule beyond counting tokens. What a rule does is an *entry*: a list of changes to the marking, which Python
works out once for each content of the few places that the rule depends on.

They are in one file because Numba's cache notices changes to a function's own file only.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy import ndarray

from dcpn.jit import cached


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


STEP = _record("code first second third", "number")
RULE = _record(
    "turn urgent timed first_need end_need first_watched end_watched first_step end_step entry", "servers"
)
NEED = _record("place takes reads")  # an inhibitor neither takes nor reads
ENTRY = _record("first_effect end_effect moves sure")
EFFECT = _record("label first_change end_change", "share")
CHANGE = _record("kind by")
CURSOR = _record("next edges effects bytes key_length chosen inexact pump_from pump_to")

NUMBER, INPUT, ADD, TIMES, OVER, POWER, LESS, AT_MOST, EQUAL, LEAST, MOST, SELECT = range(12)
FLOOR, ABS, EXP, LOG, REMAINDER = range(12, 17)

PAUSED, NEEDS_ROOM, NEEDS_ENTRY, NEEDS_ROUND, TOO_MANY, PUMPS = range(6)
ORDINARY, URGENT, DEADLOCK, HALTED = range(4)
HALT = -1  # the turn of a condition on which the search does not go on
ANCESTORS = 50
PAIR_BYTES = 14  # the most that one kind and its count take


class Table(NamedTuple):
    """Byte strings, numbered as they come. A slot holds 31 bits of a hash, and a number plus one."""

    slots: ndarray
    ends: ndarray
    text: ndarray
    size: ndarray


class Book(NamedTuple):
    """The rules in order of turn, and the entries that are known so far."""

    rules: ndarray
    needs: ndarray
    watched: ndarray
    steps: ndarray
    entries: ndarray
    effects: ndarray
    changes: ndarray
    entry_of_key: ndarray
    place_of_kind: ndarray
    sensitive: ndarray


class Graph(NamedTuple):
    """Edges in order of their source. `shares` is empty unless rates are wanted."""

    starts: ndarray
    targets: ndarray
    labels: ndarray
    shares: ndarray
    statuses: ndarray
    parents: ndarray
    totals: ndarray
    records: ndarray


class Desk(NamedTuple):
    """Working space. `counts` and `marks` are by place, and all zero between two states."""

    marking: ndarray
    other: ndarray
    counts: ndarray
    marks: ndarray
    registers: ndarray
    key: ndarray
    chosen: ndarray
    factors: ndarray


def _entry_point(function: Callable[..., Any]) -> Any:
    return cached(function, _nrt=False)  # nothing is allocated, so references need no counting


def _helper(function: Callable[..., Any]) -> Any:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)


@_helper
def _compute(steps: ndarray, first: int, end: int, inputs: ndarray, registers: ndarray) -> float:
    """Run a formula's steps. A NaN comes through comparisons too."""
    value = 1.0
    for at in range(first, end):
        step = steps[at]
        code = step.code
        a, b = registers[step.first], registers[step.second]
        if code == NUMBER:
            value = step.number
        elif code == INPUT:
            value = inputs[step.third]
        elif math.isnan(a) or (code != SELECT and math.isnan(b)):
            value = math.nan
        elif code == ADD:
            value = a + b
        elif code == TIMES:
            value = a * b
        elif code == OVER:
            value = a / b
        elif code == POWER:
            value = a**b
        elif code == LESS:
            value = 1.0 if a < b else 0.0
        elif code == AT_MOST:
            value = 1.0 if a <= b else 0.0
        elif code == EQUAL:
            value = 1.0 if a == b else 0.0
        elif code == LEAST:
            value = a if a < b else b
        elif code == MOST:
            value = a if a > b else b
        elif code == SELECT:
            value = b if a else registers[step.third]
        elif code == FLOOR:
            value = np.floor(a)
        elif code == ABS:
            value = abs(a)
        elif code == EXP:
            value = math.exp(a)
        elif code == LOG:
            value = math.log(a)
        else:
            value = a % b
        registers[at - first] = value
    return value


@_entry_point
def compute(steps: ndarray, inputs: ndarray, registers: ndarray) -> float:
    return _compute(steps, 0, len(steps), inputs, registers)


@_helper
def _write(text: ndarray, at: int, number: int) -> int:
    while number > 127:
        text[at] = number & 127 | 128
        number >>= 7
        at += 1
    text[at] = number
    return at + 1


@_helper
def _read(table: Table, state: int, marking: ndarray) -> int:
    """Put a state's kinds and counts in turn into `marking`, and return how many numbers those are."""
    size = number = shift = 0
    for at in range(table.ends[state], table.ends[state + 1]):
        byte: Any = np.int64(table.text[at])
        number |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            marking[size] = number
            size += 1
            number = shift = 0
    return size


@_helper
def _number(table: Table, key: ndarray, length: int, add: bool) -> int:
    """Return the number of a byte string, or -1 if it is new and is not to be added."""
    mixed = np.uint64(length)
    for at in range(length):
        mixed = (mixed ^ np.uint64(key[at])) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    digest = np.int64(mixed >> np.uint64(33))
    mask = len(table.slots) - 1
    slot = digest & mask
    while table.slots[slot]:
        if table.slots[slot] >> 32 == digest:
            number = (table.slots[slot] & 0xFFFFFFFF) - 1
            start = table.ends[number]
            if table.ends[number + 1] - start == length:
                differs = 0
                for at in range(length):
                    differs |= table.text[np.uint64(start + at)] ^ key[at]
                if not differs:
                    return number
        slot = (slot + 1) & mask
    if not add:
        return -1
    number = table.size[0]
    start = table.ends[number]
    for at in range(length):
        table.text[start + at] = key[at]
    table.ends[number + 1] = start + length
    table.slots[slot] = digest << 32 | number + 1
    table.size[0] += 1
    return number


@_entry_point
def number_of(table: Table, key: ndarray, length: int) -> int:
    return _number(table, key, length, True)


@_entry_point
def rehash(old: ndarray, new: ndarray) -> None:
    mask = len(new) - 1
    for at in range(len(old)):
        if old[at]:
            slot = (old[at] >> 32) & mask
            while new[slot]:
                slot = (slot + 1) & mask
            new[slot] = old[at]


@_helper
def _count(book: Book, desk: Desk, size: int, sign: float) -> None:
    for at in range(0, size, 2):
        desk.counts[book.place_of_kind[desk.marking[at]]] += sign * desk.marking[at + 1]


@_helper
def _mark(book: Book, desk: Desk, index: int, mark: bool) -> None:
    for at in range(book.rules[index].first_watched, book.rules[index].end_watched):
        desk.marks[book.watched[at]] = mark


@_helper
def _write_marked(book: Book, desk: Desk, size: int, length: int) -> int:
    for at in range(0, size, 2):
        if desk.marks[book.place_of_kind[desk.marking[at]]]:
            length = _write(desk.key, _write(desk.key, length, desk.marking[at]), desk.marking[at + 1])
    return length


@_helper
def _look_up(book: Book, keys: Table, desk: Desk, size: int, first: int, end: int, tag: int) -> int:
    """Return the entry of some chosen rules at this marking, or else minus the length of its key."""
    length = _write(desk.key, 0, 3 * (end - first) + tag)
    for at in range(first, end):
        length = _write(desk.key, length, desk.chosen[at, 0])
        _mark(book, desk, desk.chosen[at, 0], True)
    length = _write_marked(book, desk, size, length)
    for at in range(first, end):
        _mark(book, desk, desk.chosen[at, 0], False)
    number = _number(keys, desk.key, length, False)
    return book.entry_of_key[number] if number >= 0 else -length


@_helper
def _enabling_sets(book: Book, counts: ndarray, index: int) -> float:
    sets = 1.0
    for at in range(book.rules[index].first_need, book.rules[index].end_need):
        need = book.needs[at]
        tokens, needed = counts[need.place], need.takes + need.reads
        if tokens < needed or (needed == 0 and tokens > 0):
            return 0.0
        for taken in range(needed):
            sets = sets * (tokens - taken) / (taken + 1 if taken < need.takes else taken + 1 - need.takes)
    return sets


@_helper
def _choose(book: Book, keys: Table, desk: Desk, cursor: Any, size: int, rounds: bool) -> int:
    """List the rules that may come next, each with its entry. Return the state's status, or minus a need."""
    chosen = moves = 0
    turn = 1 << 60
    timed = unsure = False
    status = DEADLOCK
    for index in range(len(book.rules)):
        rule = book.rules[index]
        offered = rule.turn <= turn
        if not offered and (rounds or status == HALTED):
            break
        # A rate that others go before is still looked at, since a run fails if it is negative.
        sets = _enabling_sets(book, desk.counts, index) if offered or not rule.urgent else 0.0
        if sets == 0:
            continue
        entry, factor = rule.entry, 1.0
        if entry >= 0:
            value = _compute(book.steps, rule.first_step, rule.end_step, desk.counts, desk.registers)
            if value == 0:
                continue
            factor = value * (sets if sets < rule.servers else rule.servers)
            if not 0 < factor < math.inf:
                entry, factor = -1, 1.0
        desk.chosen[chosen, 0] = index
        cursor.chosen = chosen
        if entry < 0:
            entry = _look_up(book, keys, desk, size, chosen, chosen + 1, 1 if offered else 0)
            if entry < 0:
                cursor.key_length = -entry
                return -NEEDS_ENTRY
        found = book.entries[entry]
        if offered and found.moves:
            desk.chosen[chosen, 1], desk.factors[chosen] = entry, factor
            chosen += 1
            moves += found.moves
            timed |= rule.timed != 0
            unsure |= found.sure < found.moves
            status = ORDINARY if status == DEADLOCK else status
            if found.sure and rule.urgent:
                turn = rule.turn
                status = HALTED if turn == HALT else URGENT
    cursor.chosen = 0 if status == HALTED else chosen
    # Which of two timers runs out first depends on their durations, which are not followed.
    cursor.inexact |= unsure or (timed and moves > 1)
    if rounds and status == URGENT:
        entry = _look_up(book, keys, desk, size, 0, chosen, 2)
        if entry < 0:
            cursor.key_length = -entry
            return -NEEDS_ROUND
        cursor.chosen, desk.chosen[0, 1], desk.factors[0] = 1, entry, 1.0
    return status


@_helper
def _write_changed(book: Book, desk: Desk, size: int, effect: int) -> int:
    """Write the marking after an effect as the key, and return its length."""
    length = at = 0
    change, end = book.effects[effect].first_change, book.effects[effect].end_change
    while at < size or change < end:
        if change == end or (at < size and desk.marking[at] < book.changes[change].kind):
            kind, count = desk.marking[at], desk.marking[at + 1]
            at += 2
        else:
            kind, count = book.changes[change].kind, book.changes[change].by
            change += 1
            if at < size and desk.marking[at] == kind:
                count += desk.marking[at + 1]
                at += 2
        if count:
            length = _write(desk.key, _write(desk.key, length, kind), count)
    return length


@_helper
def _note(book: Book, states: Table, graph: Graph, desk: Desk, state: int, parent: int) -> int:
    """Give a new state its parent, and return an ancestor from which firings pile up tokens, or -1.

    That is Karp and Miller's test. Tokens pile up only along a path whose total keeps setting records, so
    only those are compared. More tokens in a `sensitive` place could stop the firings.
    """
    size = _read(states, state, desk.other)
    total = 0
    for at in range(0, size, 2):
        if not book.sensitive[book.place_of_kind[desk.other[at]]]:
            total += desk.other[at + 1]
    graph.parents[state], graph.totals[state], graph.records[state] = parent, total, state
    if parent == state:
        return -1
    ancestor = graph.records[parent]
    if total <= graph.totals[ancestor]:
        graph.records[state] = ancestor
        return -1
    before = desk.other[size:]
    for _ in range(ANCESTORS):
        end, seen, covers = _read(states, ancestor, before), 0, True
        for at in range(0, size, 2):
            had = 0
            if seen < end and before[seen] == desk.other[at]:
                had = before[seen + 1]
                seen += 2
            more = desk.other[at + 1] - had
            covers &= more == 0 or (more > 0 and not book.sensitive[book.place_of_kind[desk.other[at]]])
        if covers and seen == end:
            return ancestor
        if graph.parents[ancestor] == ancestor:
            break
        ancestor = graph.records[graph.parents[ancestor]]
    return -1


@_helper
def _fits(book: Book, states: Table, graph: Graph, desk: Desk, cursor: Any, state: int) -> bool:
    cursor.effects = cursor.bytes = 0
    for at in range(cursor.chosen):
        entry = book.entries[desk.chosen[at, 1]]
        if entry.end_effect > entry.first_effect:
            cursor.effects += entry.end_effect - entry.first_effect
            changes = (
                book.effects[entry.end_effect - 1].end_change - book.effects[entry.first_effect].first_change
            )
            cursor.bytes += changes * PAIR_BYTES
    cursor.bytes += cursor.effects * (states.ends[state + 1] - states.ends[state])
    count = states.size[0]
    return (
        count + cursor.effects < len(states.ends)
        and states.ends[count] + cursor.bytes <= len(states.text)
        and cursor.edges + cursor.effects <= len(graph.targets)
    )


@_entry_point
def walk(
    book: Book, states: Table, keys: Table, graph: Graph, desk: Desk, cursors: ndarray, pause: int, most: int
) -> int:
    """Follow the edges from each state in turn, until state `pause`, `most` states or a need for Python."""
    cursor = cursors[0]
    rounds = len(graph.shares) > 0
    while cursor.next < states.size[0] and cursor.next < pause:
        state = cursor.next
        size = _read(states, state, desk.marking)
        _count(book, desk, size, 1.0)
        status = _choose(book, keys, desk, cursor, size, rounds)
        _count(book, desk, size, -1.0)
        if status < 0:
            return -status
        if not _fits(book, states, graph, desk, cursor, state):
            return NEEDS_ROOM
        graph.statuses[state] = status
        known = states.size[0]
        for at in range(cursor.chosen):
            entry = book.entries[desk.chosen[at, 1]]
            for effect in range(entry.first_effect, entry.end_effect):
                length = _write_changed(book, desk, size, effect)
                graph.targets[cursor.edges] = _number(states, desk.key, length, True)
                graph.labels[cursor.edges] = book.effects[effect].label
                if rounds:
                    graph.shares[cursor.edges] = desk.factors[at] * book.effects[effect].share
                cursor.edges += 1
        cursor.next += 1
        graph.starts[cursor.next] = cursor.edges
        for new in range(known, states.size[0]):
            cursor.pump_from, cursor.pump_to = _note(book, states, graph, desk, new, state), new
            if cursor.pump_from >= 0:
                return PUMPS
        if states.size[0] > most:
            return TOO_MANY
    return PAUSED


@_entry_point
def compute_all(
    book: Book, states: Table, desk: Desk, steps: ndarray, registers: ndarray, out: ndarray
) -> None:
    """Give a formula of counts its value in every state."""
    for state in range(len(out)):
        size = _read(states, state, desk.marking)
        _count(book, desk, size, 1.0)
        out[state] = _compute(steps, 0, len(steps), desk.counts, registers)
        _count(book, desk, size, -1.0)


@_entry_point
def group_all(book: Book, states: Table, desk: Desk, groups: Table, out: ndarray) -> None:
    """Give states the same number if they agree in the marked places."""
    for state in range(len(out)):
        size = _read(states, state, desk.marking)
        out[state] = _number(groups, desk.key, _write_marked(book, desk, size, 0), True)
