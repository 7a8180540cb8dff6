"""Let time pass until the next moment at which something may fire."""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.curves import sweep_curve
from dcpn.kernel.layout import SAME_INSTANT
from dcpn.kernel.measuring import review, still_looking, wake_watcher
from dcpn.kernel.paths import bring_system
from dcpn.kernel.queues import next_wake
from dcpn.kernel.state import Run
from dcpn.kernel.tracing import log_paths
from dcpn.kernel.watching import look_all_ahead

_CHORES_AT_ONCE = 4096  # between checks for Ctrl-C and for a run without end


@inlined
def level_reached(run: Run) -> bool:
    return (
        run.job.score >= 0
        and run.observed.results[run.net.measure_rules[run.job.score].first_result] >= run.job.level
    )


@compiled
def _measure_until(run: Run, limit: float) -> bool:
    """Let the measures follow the paths, and tell whether they got to the limit.

    They may stop short of it, but not so nearly that it would count as the same instant.
    """
    chores, nearly = run.observed.chores, limit * (1 - SAME_INSTANT)
    for turn in range(1 << 62):
        done = turn >= _CHORES_AT_ONCE or not run.observed.unsettled or level_reached(run) or run.time > 1e150
        if run.fault or (turn and done and run.time < limit * (1 - 10 * SAME_INSTANT)):
            return False
        if run.time < limit:
            look_all_ahead(run, chores)
        wake = next_wake(run, chores)
        if run.observed.next_look < min(wake, nearly):
            run.time = max(run.time, run.observed.next_look)
            review(run, True)
            if run.observed.next_look < min(wake, nearly) and not run.fault:
                sweep_curve(run, min(wake, nearly))
        elif wake <= limit * (1 + SAME_INSTANT) and wake < math.inf:
            run.time = min(wake, limit)
            while next_wake(run, chores) <= wake * (1 + SAME_INSTANT) and not run.fault:
                wake_watcher(run, chores.heap[0])
            if run.observed.next_look == -math.inf:
                review(run, False)
        else:
            break
    return limit < math.inf


@inlined
def plan(run: Run) -> float:
    """Return the next time at which something may fire, or a binding must look further."""
    look_all_ahead(run, run.agenda.timers)
    return min(min(run.job.until, run.agenda.pool_time), next_wake(run, run.agenda.timers))


@inlined
def move(run: Run) -> bool:
    """Advance, at most to the pause. Return False, without moving, if nothing can ever happen again."""
    limit = min(plan(run), run.job.pause)
    if run.job.until == math.inf and run.job.pause == math.inf:
        endless = run.time > 1e150 and run.agenda.pool_time == math.inf and run.net.flows != 0
        if endless or (limit == math.inf and not still_looking(run)):
            return False
    if run.fault:
        return True
    if limit > run.time:
        run.agenda.residue = 0.0
        if run.memory.log_capacity:
            log_paths(run, limit, False)
    observed = (
        run.observed.chores.heap_count or run.observed.chores.waiting_count or run.observed.next_look < limit
    )
    if not observed or _measure_until(run, limit):
        run.time = max(run.time, limit)
    return True


@compiled
def finish_paths(run: Run) -> None:
    """Follow to the end the equations that can go wrong, so that a fault does not depend on who looks."""
    for index in range(run.net.system_count):
        system = run.net.systems[index]
        if system.coefficients < 0 or system.end_followed > system.first_followed:
            bring_system(run, index, run.time)
