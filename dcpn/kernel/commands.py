"""What the executors ask of the kernel: single moves of a traced run, batches, and stages of splitting."""

import math

from dcpn.kernel.clocks import report_clocks, reset_clocks
from dcpn.kernel.enabling import arm
from dcpn.kernel.firing import change_counts, create_outputs, create_token, end_round, mark_dirty
from dcpn.kernel.formulas import fail
from dcpn.kernel.layout import (
    BATCH,
    FINISHED,
    IDLE,
    LOAD,
    MAX_ENDLESS_WORK,
    MOVE,
    NEVER_ENDS,
    PAUSED,
    PROCEED,
    PUT,
    RATE,
    SAVE,
    SETTLE,
    SPLIT,
    START,
    Run,
)
from dcpn.kernel.linking import compiled
from dcpn.kernel.measuring import begin_measures, end_measures
from dcpn.kernel.moving import is_flowing, move
from dcpn.kernel.queues import next_timer
from dcpn.kernel.random import bits, site_normal
from dcpn.kernel.settling import race, settle
from dcpn.kernel.structs import Array, copy_words, shifted


@compiled
def _refresh_everything(run: Run) -> None:
    for rule in range(run.rule_count):
        mark_dirty(run, rule)
    end_round(run)


@compiled
def _start(run: Run, index: int) -> None:
    """Put the initial marking in place. Draws that the caller left as NaN get the run's own numbers."""
    run.key = bits(bits(run.seed, 1), index + 1)
    run.time = run.instant = run.burst_start = 0.0
    run.stream = run.ended = run.serial = run.work = run.instant_firings = run.burst = run.log_size = 0
    run.token_count = run.mover_count = run.heap_count = run.watch_count = run.due_count = 0
    run.dirty_count = run.arrival_count = run.departure_count = run.pool_changed = 0
    run.binding_count = 1
    run.free_token = run.free_binding = -1
    run.pool_time = math.inf
    run.block = run.longest_block
    for place in range(run.place_count):
        run.counts[place] = run.places[place].size = run.places[place].settled = 0
        run.places[place].claim = -1
    for rule in range(run.rule_count):
        state = run.states[rule]
        state.dirty = state.fired = state.open = state.bindings = 0
        state.head = -1
        state.scale = 0.0
    for node in range(2 * run.leaves):
        run.tree[node] = 0.0
    for site in range(run.site_count):
        run.occurrences[site] = 0
        for occurrence in range(run.sites[site].columns):
            column = run.sites[site].first_column + occurrence
            if math.isnan(run.draws[column]):
                run.draws[column] = site_normal(run, site, occurrence)
    if run.steered:
        reset_clocks(run)
    begin_measures(run)
    for start in range(run.first_start, run.end_start):
        outcome = run.outcomes[start]
        change_counts(run, outcome)
        for occurrence in range(outcome.repeat):
            create_outputs(run, outcome, 0, 0, -1, occurrence)
    _refresh_everything(run)


@compiled
def _proceed(run: Run, moves: int) -> int:
    """Settle and move in turn: `moves` times, or if that is -1 until the run ends or reaches the level."""
    while True:
        settle(run)
        if run.fault or run.ended or not run.unsettled or run.time >= run.until or run.interrupt[0]:
            return FINISHED
        if moves == 0:
            return PAUSED
        if run.score >= 0 and run.results[run.measure_rules[run.score].first_result] >= run.level:
            return PAUSED
        horizon = min(min(run.until, run.next_look), next_timer(run))
        if moves < 0 and run.pool_time < horizon and not is_flowing(run):
            race(run, horizon)
        elif not move(run):
            return IDLE
        if run.fault:
            return FINISHED
        run.work += 1
        if run.work > MAX_ENDLESS_WORK and run.until == math.inf and not run.keep_going:
            fail(run, NEVER_ENDS, 0, float(MAX_ENDLESS_WORK))
        if moves == 1:
            return PAUSED


@compiled
def _batch(run: Run) -> None:
    """Do the `count` runs in `indices`, each filling a row of `draws`, `used` and each measure's output.

    The measures' tables follow one another in `output`, so that each is in one piece.
    """
    for row in range(run.count):
        run.index = run.indices[row]
        _start(run, run.index)
        lasting = _proceed(run, -1) == IDLE
        if run.fault or run.interrupt[0]:
            return
        end_measures(run, lasting)
        if run.fault:
            return
        if run.steered:
            report_clocks(run, row)
        end = run.result_count
        for measure in range(run.measure_count - 1, -1, -1):
            first = run.measure_rules[measure].first_result
            target = shifted(run.output, first * run.count + row * (end - first))
            copy_words(target, shifted(run.results, first), end - first)
            end = first
        run.draws = shifted(run.draws, run.draw_count)
        run.used = shifted(run.used, run.draw_count)


@compiled
def _transfer(run: Run, stored: Array[int], save: bool) -> None:
    for index in range(run.segment_count):
        segment = run.segments[index]
        if save:
            copy_words(stored, segment.start, segment.words)
        else:
            copy_words(segment.start, stored, segment.words)
        stored = shifted(stored, segment.words)


@compiled
def _make_independent(run: Run, index: int) -> None:
    """Give a clone a future of its own: new noise, and new unspent parts of its exponential clocks."""
    run.key = bits(bits(run.seed, 1), index + 1)
    run.work = 0
    for mover in range(run.mover_count):
        run.tokens[run.movers[mover]].key = bits(bits(run.key, 0), mover)
    run.pool_changed = 1
    run.pool_time = math.inf
    for rule in range(run.rule_count):
        binding = run.states[rule].head if run.rules[rule].kind == RATE else -1
        while binding >= 0:
            arm(run, binding)
            binding = run.bindings[binding].next


@compiled
def _split(run: Run) -> int:
    """Run `count` particles up to the level. Store those that reach it or the target; return how many.

    Particle i continues row `parents[i]` of `particles`, or starts anew if that is -1. `output` gets its
    highest score; infinity if it reached the target, which is the first measure.
    """
    words = run.state_words
    stored = 0
    for particle in range(run.count):
        parent = run.parents[particle]
        if parent < 0:
            _start(run, run.index)
        else:
            _transfer(run, shifted(run.particles, parent * words), False)
            _make_independent(run, run.index)
        status = _proceed(run, -1)
        if run.fault or run.interrupt[0] or run.state_words != words:
            return -1
        if status != PAUSED:
            end_measures(run, False)
        if run.steered:
            report_clocks(run, particle)
        score = run.results[run.measure_rules[run.score].first_result]
        reached = run.results[0] < math.inf
        run.output[particle] = math.inf if reached else min(score, 1e308)
        if run.level < math.inf and (reached or score >= run.level):
            _transfer(run, shifted(run.survivors, stored * words), True)
            stored += 1
        run.index += 1
    return stored


@compiled
def execute(run: Run, command: int) -> int:
    if command == BATCH:
        _batch(run)
    elif command == SPLIT:
        return _split(run)
    elif command == START:
        _start(run, run.index)
    elif command == SETTLE or command == PROCEED:  # noqa: SIM109 - a tuple compiles more slowly
        return _proceed(run, 0 if command == SETTLE else 1)
    elif command == MOVE:
        return PAUSED if move(run) else IDLE
    elif command == PUT:  # `count` is the place, and the colour is in column NOW
        run.counts[run.count] += 1
        if run.place_rules[run.count].column >= 0:
            create_token(run, run.count, bits(bits(run.key, 0), run.serial), 0, -1)
        _refresh_everything(run)
    elif command == SAVE or command == LOAD:  # noqa: SIM109
        _transfer(run, run.particles, command == SAVE)
    return 0
