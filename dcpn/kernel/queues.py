"""The lists that say what can happen next: timers, pooled rates, watched bindings and due ones."""

import math

from dcpn.kernel.layout import Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.random import next_uniform

FEW_RATES = 32  # up to so many, a scan of running sums is quicker than a tree


@compiled
def _sift(run: Run, binding: int, position: int) -> None:
    """Put a timer into the heap's hole at `position`, and restore the order."""
    time = run.bindings[binding].clock
    while True:
        other = (position - 1) >> 1
        if position == 0 or run.bindings[run.heap[other]].clock <= time:
            other = 2 * position + 1
            if other + 1 < run.heap_count and (
                run.bindings[run.heap[other + 1]].clock < run.bindings[run.heap[other]].clock
            ):
                other += 1
            if other >= run.heap_count or run.bindings[run.heap[other]].clock >= time:
                break
        run.heap[position] = run.heap[other]
        run.bindings[run.heap[position]].heap = position
        position = other
    run.heap[position] = binding
    run.bindings[binding].heap = position


@compiled
def schedule(run: Run, binding: int, time: float) -> None:
    run.bindings[binding].clock = time
    position = run.bindings[binding].heap
    if position < 0:
        position = run.heap_count
        run.heap_count += 1
    _sift(run, binding, position)


@inlined
def unschedule(run: Run, binding: int) -> None:
    position = run.bindings[binding].heap
    if position >= 0:
        run.bindings[binding].heap = -1
        run.heap_count -= 1
        if position < run.heap_count:
            _sift(run, run.heap[run.heap_count], position)


@inlined
def next_timer(run: Run) -> float:
    return run.bindings[run.heap[0]].clock if run.heap_count else math.inf


@inlined
def set_due(run: Run, binding: int, due: bool) -> None:
    position = run.bindings[binding].due
    if due and position < 0:
        run.bindings[binding].due = run.due_count
        run.due[run.due_count] = binding
        run.due_count += 1
    elif not due and position >= 0:
        run.due_count -= 1
        run.due[position] = run.due[run.due_count]
        run.bindings[run.due[position]].due = position
        run.bindings[binding].due = -1


@inlined
def watch(run: Run, binding: int) -> None:
    run.bindings[binding].watch = run.watch_count
    run.watches[run.watch_count] = binding
    run.watch_count += 1


@inlined
def unwatch(run: Run, binding: int) -> None:
    position = run.bindings[binding].watch
    if position >= 0:
        run.watch_count -= 1
        run.watches[position] = run.watches[run.watch_count]
        run.bindings[run.watches[position]].watch = position


@inlined
def set_pooled_rate(run: Run, rule: int, rate: float) -> None:
    """Store a rate in a tree of sums. Sums are recomputed, never adjusted, so no rounding error builds up."""
    node = run.leaves + rule
    run.pool_changed |= run.tree[node] != rate
    run.tree[node] = rate
    if run.leaves > FEW_RATES:
        while node > 1:
            rate += run.tree[node ^ 1]
            node >>= 1
            run.tree[node] = rate


@inlined
def total_pooled_rate(run: Run) -> float:
    """Call this between a change of rates and the next pick: it puts running sums in a small tree's nodes."""
    if run.leaves > FEW_RATES:
        return run.tree[1]
    total = 0.0
    for rule in range(run.leaves):
        total += run.tree[run.leaves + rule]
        run.tree[rule] = total
    return total


@inlined
def pick_pooled(run: Run) -> int:
    """Choose a pooled delay in proportion to its rate."""
    while True:
        share = next_uniform(run)
        if run.leaves <= FEW_RATES:
            left = share * run.tree[run.leaves - 1]
            node = run.leaves
            while node < 2 * run.leaves - 1 and left >= run.tree[node - run.leaves]:
                node += 1
        else:
            left = share * run.tree[1]
            node = 1
            while node < run.leaves:
                below = run.tree[2 * node]
                right = int(left >= below)
                left -= right * below
                node = 2 * node + right
        if run.tree[node] > 0:  # rounding can lead to an empty leaf
            return node - run.leaves
