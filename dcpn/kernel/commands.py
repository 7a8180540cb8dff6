"""What the executors ask of the kernel: single moves of a traced run, batches, and stages of splitting."""

import math

from dcpn.compiler.language import Array, compiled, copy_words, shifted
from dcpn.kernel.clocks import report_clocks, reset_clocks
from dcpn.kernel.enabling import arm
from dcpn.kernel.firing import change_counts, create_outputs, create_token, end_round, mark_dirty
from dcpn.kernel.layout import (
    BATCH,
    FINISHED,
    IDLE,
    MOVE,
    PAUSED,
    PLAN,
    PROCEED,
    PUT,
    RATE,
    SETTLE,
    SPLIT,
    START,
)
from dcpn.kernel.measuring import begin_measures, end_measures
from dcpn.kernel.moving import finish_paths, level_reached, move, plan
from dcpn.kernel.paths import check_work, halt
from dcpn.kernel.queues import next_wake
from dcpn.kernel.random import bits, site_normal
from dcpn.kernel.settling import race, settle
from dcpn.kernel.state import Run
from dcpn.kernel.strands import clear_arena
from dcpn.kernel.tapes import member
from dcpn.kernel.tracing import log_paths
from dcpn.kernel.watching import disturb, interrupt_rules


@compiled
def _refresh_everything(run: Run) -> None:
    for rule in range(run.net.rule_count):
        mark_dirty(run, rule)
    end_round(run)


@compiled
def _start(run: Run, index: int) -> None:
    """Put the initial marking in place. Draws that the caller left as NaN get the run's own numbers."""
    run.chance.key = bits(bits(run.job.seed, 1), index + 1)
    run.time = run.agenda.instant = run.agenda.burst_start = run.agenda.residue = run.job.logged = 0.0
    run.chance.stream = run.agenda.ended = run.marking.serial = run.agenda.work = (
        run.agenda.instant_firings
    ) = run.agenda.burst = run.job.log_size = 0
    run.marking.token_count = run.agenda.due_count = run.marking.round = 0
    run.agenda.timers.heap_count = run.agenda.timers.waiting_count = run.observed.chores.heap_count = (
        run.observed.chores.waiting_count
    ) = 0
    run.scratch.dirty_count = run.scratch.arrival_count = run.scratch.departure_count = (
        run.agenda.pool_changed
    ) = 0
    run.marking.binding_count = 1
    run.marking.free_token = run.marking.free_binding = -1
    run.agenda.pool_time = math.inf
    if run.net.system_count:
        clear_arena(run)
    for place in range(run.net.place_count):
        run.marking.counts[place] = run.marking.places[place].size = run.marking.places[place].settled = 0
        run.marking.places[place].claim = run.marking.places[place].round = run.marking.places[
            place
        ].emptied = -1
    for rule in range(run.net.rule_count):
        state = run.marking.states[rule]
        state.dirty = state.fired = state.open = state.bindings = 0
        state.head = -1
        state.scale = 0.0
    for node in range(2 * run.net.leaves):
        run.agenda.tree[node] = 0.0
    for site in range(run.net.site_count):
        run.chance.occurrences[site] = 0
        for occurrence in range(run.net.sites[site].columns):
            column = run.net.sites[site].first_column + occurrence
            if math.isnan(run.job.draws[column]):
                run.job.draws[column] = site_normal(run, site, occurrence)
    if run.net.steered:
        reset_clocks(run)
    begin_measures(run)
    for start in range(run.net.first_start, run.net.end_start):
        outcome = run.net.outcomes[start]
        change_counts(run, outcome)
        for occurrence in range(outcome.repeat):
            create_outputs(run, outcome, 0, 0, -1, occurrence)
    _refresh_everything(run)


@compiled
def _proceed(run: Run, moves: int) -> int:
    """Settle and move in turn: `moves` times, or if that is -1 until the run ends or reaches the level."""
    while True:
        settle(run)
        if (
            run.fault
            or run.agenda.ended
            or not run.observed.unsettled
            or run.time >= run.job.until
            or run.job.interrupt[0]
        ):
            return FINISHED
        if moves == 0:
            return PAUSED
        if level_reached(run):
            return PAUSED
        quiet_until = min(
            min(run.job.until, run.observed.next_look),
            min(next_wake(run, run.agenda.timers), next_wake(run, run.observed.chores)),
        )
        if (
            moves < 0
            and run.agenda.pool_time < quiet_until
            and not (run.agenda.timers.waiting_count | run.observed.chores.waiting_count)
        ):
            run.agenda.residue = 0.0
            race(run, quiet_until)
        elif not move(run):
            return IDLE
        if run.fault:
            return FINISHED
        run.agenda.work += 1
        check_work(run)
        if moves == 1:
            return PAUSED


@compiled
def _batch(run: Run) -> None:
    """Do the `count` runs in `indices`, each filling a row of `draws`, `used` and each measure's output.

    The measures' tables follow one another in `output`, so that each is in one piece.
    """
    for row in range(run.job.count):
        run.job.index = run.job.indices[row]
        _start(run, run.job.index)
        lasting = _proceed(run, -1) == IDLE
        if run.fault or run.job.interrupt[0]:
            return
        end_measures(run, lasting)
        if not lasting:
            finish_paths(run)
        if run.fault:
            return
        if run.net.steered:
            interrupt_rules(run)
            report_clocks(run, row)
        end = run.net.result_count
        for measure in range(run.net.measure_count - 1, -1, -1):
            first = run.net.measure_rules[measure].first_result
            target = shifted(run.job.output, first * run.job.count + row * (end - first))
            copy_words(target, shifted(run.observed.results, first), end - first)
            end = first
        run.job.draws = shifted(run.job.draws, run.job.draw_count)
        run.job.used = shifted(run.job.used, run.job.draw_count)


@compiled
def _transfer(run: Run, stored: Array[int], save: bool) -> None:
    for index in range(run.memory.segment_count):
        segment = run.memory.segments[index]
        if save:
            copy_words(stored, segment.start, segment.words)
        else:
            copy_words(segment.start, stored, segment.words)
        stored = shifted(stored, segment.words)


@compiled
def _make_independent(run: Run, index: int) -> None:
    """Give a clone a future of its own: new noise, and new unspent parts of its exponential clocks."""
    run.chance.key = bits(bits(run.job.seed, 1), index + 1)
    run.agenda.work = 0
    clear_arena(run)
    for place in range(run.net.place_count):
        for position in range(run.marking.places[place].size):
            token = run.marking.tokens[member(run, place, position)]
            token.key = bits(bits(run.chance.key, 0), token.serial)
    run.agenda.pool_changed = 1
    run.agenda.pool_time = math.inf
    for rule in range(run.net.rule_count):
        binding = run.marking.states[rule].head if run.net.rules[rule].kind == RATE else -1
        while binding >= 0:
            arm(run, binding)
            binding = run.marking.bindings[binding].next


@compiled
def _split(run: Run) -> int:
    """Run `count` particles up to the level. Store those that reach it or the target; return how many.

    Particle i continues row `parents[i]` of `particles`, or starts anew if that is -1. `output` gets its
    highest score; infinity if it reached the target, which is the first measure.
    """
    words = run.memory.state_words
    stored = 0
    for particle in range(run.job.count):
        parent = run.job.parents[particle]
        if parent < 0:
            _start(run, run.job.index)
        else:
            _transfer(run, shifted(run.job.particles, parent * words), False)
            _make_independent(run, run.job.index)
        status = _proceed(run, -1)
        if run.fault or run.job.interrupt[0] or run.memory.state_words != words:
            return -1
        if status != PAUSED:
            end_measures(run, False)
        interrupt_rules(run)
        if run.fault:
            return -1
        if run.net.steered:
            report_clocks(run, particle)
        score = run.observed.results[run.net.measure_rules[run.job.score].first_result]
        reached = run.observed.results[0] < math.inf
        run.job.output[particle] = math.inf if reached else min(score, 1e308)
        if run.job.level < math.inf and (reached or score >= run.job.level):
            for system in range(run.net.system_count):
                halt(run, system)
            _transfer(run, shifted(run.job.survivors, stored * words), True)
            stored += 1
        run.job.index += 1
    return stored


@compiled
def execute(run: Run, command: int) -> int:
    if command == BATCH:
        _batch(run)
    elif command == SPLIT:
        return _split(run)
    elif command == START:
        _start(run, run.job.index)
    elif command == SETTLE or command == PROCEED:  # noqa: SIM109 - a tuple compiles more slowly
        status = _proceed(run, 0 if command == SETTLE else 1)
        if status != PAUSED:
            log_paths(run, run.time, True)
        return status
    elif command == PLAN:
        run.job.planned = plan(run) if run.time <= 1e150 else math.inf
    elif command == MOVE:  # to the pause, at which the log gets a row if `count` says so
        while run.time < run.job.pause and not run.fault:
            move(run)
        log_paths(run, run.time, run.job.count != 0)
    elif command == PUT:  # `count` is the place, and the colour is in `output`
        log_paths(run, run.time, True)
        disturb(run, run.job.count)
        run.marking.counts[run.job.count] += 1
        if run.net.place_rules[run.job.count].column >= 0:
            copy_words(run.scratch.rows, run.job.output, run.net.place_rules[run.job.count].width)
            create_token(run, run.job.count, bits(bits(run.chance.key, 0), run.marking.serial), 0, -1)
        _refresh_everything(run)
    return 0
