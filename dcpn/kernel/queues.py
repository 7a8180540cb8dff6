"""The lists that say what can happen next: timers, pooled rates and due bindings."""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.random import next_uniform
from dcpn.kernel.state import Queue, Run

FEW_RATES = 32  # up to so many, a scan of running sums is quicker than a tree


@compiled
def _sift(run: Run, queue: Queue, binding: int, position: int) -> None:
    """Put a timer into the heap's hole at `position`, and restore the order."""
    time = run.marking.bindings[binding].wake
    while True:
        other = (position - 1) >> 1
        if position == 0 or run.marking.bindings[queue.heap[other]].wake <= time:
            other = 2 * position + 1
            if other + 1 < queue.heap_count and (
                run.marking.bindings[queue.heap[other + 1]].wake
                < run.marking.bindings[queue.heap[other]].wake
            ):
                other += 1
            if other >= queue.heap_count or run.marking.bindings[queue.heap[other]].wake >= time:
                break
        queue.heap[position] = queue.heap[other]
        run.marking.bindings[queue.heap[position]].heap = position
        position = other
    queue.heap[position] = binding
    run.marking.bindings[binding].heap = position


@compiled
def schedule(run: Run, queue: Queue, binding: int, time: float) -> None:
    run.marking.bindings[binding].wake = time
    position = run.marking.bindings[binding].heap
    if position < 0:
        position = queue.heap_count
        queue.heap_count += 1
    _sift(run, queue, binding, position)


@inlined
def unschedule(run: Run, queue: Queue, binding: int) -> None:
    position = run.marking.bindings[binding].heap
    if position >= 0:
        run.marking.bindings[binding].heap = -1
        queue.heap_count -= 1
        if position < queue.heap_count:
            _sift(run, queue, queue.heap[queue.heap_count], position)


@inlined
def next_wake(run: Run, queue: Queue) -> float:
    return run.marking.bindings[queue.heap[0]].wake if queue.heap_count else math.inf


@inlined
def set_due(run: Run, binding: int, due: bool) -> None:
    position = run.marking.bindings[binding].due
    if due and position < 0:
        run.marking.bindings[binding].due = run.agenda.due_count
        run.agenda.due[run.agenda.due_count] = binding
        run.agenda.due_count += 1
    elif not due and position >= 0:
        run.agenda.due_count -= 1
        run.agenda.due[position] = run.agenda.due[run.agenda.due_count]
        run.marking.bindings[run.agenda.due[position]].due = position
        run.marking.bindings[binding].due = -1


@inlined
def set_waiting(run: Run, queue: Queue, binding: int, waiting: bool) -> None:
    position = run.marking.bindings[binding].waiting
    if waiting and position < 0:
        run.marking.bindings[binding].waiting = queue.waiting_count
        queue.waiting[queue.waiting_count] = binding
        queue.waiting_count += 1
    elif not waiting and position >= 0:
        queue.waiting_count -= 1
        queue.waiting[position] = queue.waiting[queue.waiting_count]
        run.marking.bindings[queue.waiting[position]].waiting = position
        run.marking.bindings[binding].waiting = -1


@inlined
def set_pooled_rate(run: Run, rule: int, rate: float) -> None:
    """Store a rate in a tree of sums. Sums are recomputed, never adjusted, so no rounding error builds up."""
    node = run.net.leaves + rule
    run.agenda.pool_changed |= run.agenda.tree[node] != rate
    run.agenda.tree[node] = rate
    if run.net.leaves > FEW_RATES:
        while node > 1:
            rate += run.agenda.tree[node ^ 1]
            node >>= 1
            run.agenda.tree[node] = rate


@inlined
def total_pooled_rate(run: Run) -> float:
    """Call this between a change of rates and the next pick: it puts running sums in a small tree's nodes."""
    if run.net.leaves > FEW_RATES:
        return run.agenda.tree[1]
    total = 0.0
    for rule in range(run.net.leaves):
        total += run.agenda.tree[run.net.leaves + rule]
        run.agenda.tree[rule] = total
    return total


@inlined
def pick_pooled(run: Run) -> int:
    """Choose a pooled delay in proportion to its rate."""
    while True:
        share = next_uniform(run)
        if run.net.leaves <= FEW_RATES:
            left = share * run.agenda.tree[run.net.leaves - 1]
            node = run.net.leaves
            while node < 2 * run.net.leaves - 1 and left >= run.agenda.tree[node - run.net.leaves]:
                node += 1
        else:
            left = share * run.agenda.tree[1]
            node = 1
            while node < run.net.leaves:
                below = run.agenda.tree[2 * node]
                right = int(left >= below)
                left -= right * below
                node = 2 * node + right
        if run.agenda.tree[node] > 0:  # rounding can lead to an empty leaf
            return node - run.net.leaves
