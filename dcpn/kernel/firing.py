"""Fire one transition, and take in what a round of firings changed."""

import math

from dcpn.compiler.language import call, compiled, inlined
from dcpn.kernel.clocks import pick_option, stop_clock
from dcpn.kernel.enabling import drop, refresh
from dcpn.kernel.formulas import evaluate_now, fail, token_of
from dcpn.kernel.layout import (
    BAD_BRANCHES,
    BAD_COLOUR,
    CONSUMED,
    EMPTIED,
    FIRED,
    OUT_OF_BOUNDS,
    PRODUCED,
    TOKENS,
    TOO_MANY_TOKENS,
    Outcome,
    PlaceRule,
    Rule,
)
from dcpn.kernel.paths import bring_slots, release
from dcpn.kernel.random import bits, next_uniform
from dcpn.kernel.state import Run
from dcpn.kernel.tapes import member
from dcpn.kernel.tracing import log_paths, record, write
from dcpn.kernel.watching import disturb
from dcpn.net.equations import MAX_COUNT, MAX_TOKENS


@compiled
def pick_tokens(run: Run, binding: int) -> None:
    """Choose the tokens for a transition whose clock does not belong to any, all sets equally likely."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    slot = 0
    while slot < rule.end_slot - rule.first_slot:
        place = run.net.slots[rule.first_slot + slot].place
        token = member(run, place, int(next_uniform(run) * run.marking.places[place].size))
        taken = False
        for earlier in range(slot):
            taken |= token_of(run, binding, earlier) == token
        if not taken:
            run.marking.links[binding * run.net.arity + slot].token = token
            slot += 1


@compiled
def _within_bounds(run: Run, place: PlaceRule, component: int, value: float) -> float:
    """Return NaN for a value outside the reflecting boundaries. A guard may leave one just outside."""
    low, high = (
        run.net.constants[place.bounds + 2 * component],
        run.net.constants[place.bounds + 2 * component + 1],
    )
    nearest = min(max(value, low), high)
    return nearest if low < high and abs(value - nearest) <= 1e-8 * max(abs(nearest), 1.0) else math.nan


@compiled
def create_token(run: Run, place: int, key: int, row: int, rule: int) -> None:
    """Make a token with the colour in `rows` from `row` on. It joins its place when the round ends."""
    if run.marking.free_token < 0 and run.marking.token_count == run.memory.token_capacity:
        if run.marking.token_count >= MAX_TOKENS:
            fail(run, TOO_MANY_TOKENS, place, float(MAX_TOKENS))
        else:
            call(run.memory.grow, (TOKENS,))
        if run.fault:
            return
    token = run.marking.free_token
    if token < 0:
        token = run.marking.token_count
        run.marking.token_count += 1
    else:
        run.marking.free_token = run.marking.tokens[token].link
    state = run.marking.tokens[token]
    state.place = place
    state.serial = run.marking.serial
    state.key = key
    state.leaving = 0
    state.expected = 0.0
    state.link = state.claim = -1
    run.marking.serial += 1
    run.scratch.arrivals[run.scratch.arrival_count] = token
    run.scratch.arrival_count += 1
    if run.memory.log_capacity:
        record(run, PRODUCED, state.serial, place)
    own = run.net.place_rules[place]
    for system in range(own.end_system - own.first_system):
        holder = run.marking.holders[token * run.net.width + system]
        holder.strand = holder.restarts = 0
        holder.since = run.time
    for component in range(own.width):
        value = run.scratch.rows[row + component]
        run.marking.colours[token * run.net.width + component] = value
        if run.memory.log_capacity:
            write(run, value)
        if own.bounds >= 0:
            run.marking.colours[token * run.net.width + component] = value = _within_bounds(
                run, own, component, value
            )
        if not math.isfinite(value) and not run.fault:
            given = run.scratch.rows[row + component]
            fail(run, OUT_OF_BOUNDS if math.isfinite(given) else BAD_COLOUR, rule, given)
            run.trouble.fault_detail = place * run.net.width + component


@compiled
def create_outputs(run: Run, outcome: Outcome, binding: int, slots: int, rule: int, occurrence: int) -> None:
    evaluate_now(run, outcome.formula, binding, slots)
    if outcome.override >= 0:
        evaluate_now(run, outcome.override, binding, slots)
    # Keyed by its origin, a token keeps its noise when a parameter changes the order of other firings.
    key = bits(bits(run.chance.key, -2 * outcome.label - 2), occurrence)
    row = 0
    for output in range(outcome.first_output, outcome.end_output):
        place = run.net.numbers[output]
        if not run.fault:
            create_token(run, place, bits(key, output - outcome.first_output), row, rule)
        row += run.net.place_rules[place].width


@compiled
def _choose_outcome(run: Run, rule: Rule, binding: int) -> int:
    evaluate_now(run, rule.chooser, binding, rule.end_slot - rule.first_slot)
    count = rule.end_outcome - rule.first_outcome
    total = 0.0
    for row in range(count):
        share = run.scratch.rows[row]
        total += share if share >= 0 else math.nan
    if not abs(total - 1) < 1e-9:
        fail(run, BAD_BRANCHES, run.marking.bindings[binding].rule, total)
    if run.net.steered:
        return rule.first_outcome + max(pick_option(run, rule.first_option, count), 0)
    # Counting from the nearer end keeps a tiny probability exact at either end.
    normal = run.scratch.normals[0]
    left = 0.5 * math.erfc(abs(normal) / math.sqrt(2))
    for position in range(count):
        row = position if normal < 0 else count - 1 - position
        left -= run.scratch.rows[row]
        if left < 0:
            return rule.first_outcome + row
    return rule.first_outcome


@inlined
def change_counts(run: Run, outcome: Outcome) -> None:
    for index in range(outcome.first_change, outcome.end_change):
        change = run.net.changes[index]
        run.marking.counts[change.place] += change.by
        if run.marking.counts[change.place] > MAX_COUNT:
            fail(run, TOO_MANY_TOKENS, change.place, float(MAX_COUNT))


@inlined
def mark_dirty(run: Run, rule: int) -> None:
    if not run.marking.states[rule].dirty:
        run.marking.states[rule].dirty = 1
        run.scratch.dirty[run.scratch.dirty_count] = rule
        run.scratch.dirty_count += 1


@inlined
def _take_token(run: Run, token: int) -> None:
    run.marking.tokens[token].leaving = 1
    run.scratch.departures[run.scratch.departure_count] = token
    run.scratch.departure_count += 1
    if run.memory.log_capacity:
        record(run, CONSUMED, run.marking.tokens[token].serial, 0)


@compiled
def _apply_resets(run: Run, outcome: Outcome) -> None:
    """Empty places of what they held when the round began. What its firings added stays."""
    for index in range(outcome.first_change, outcome.end_change):
        change = run.net.changes[index]
        place = run.marking.places[change.place]
        place.fresh = change.adds + (place.fresh if place.round == run.marking.round else 0)
        place.round = run.marking.round
        if change.empties:
            for position in range(place.size):
                if not run.marking.tokens[member(run, change.place, position)].leaving:
                    _take_token(run, member(run, change.place, position))
            if run.memory.log_capacity:
                record(run, EMPTIED, change.place, run.marking.counts[change.place] - place.fresh)
            run.marking.counts[change.place], place.emptied = place.fresh, run.marking.round


@compiled
def fire(run: Run, binding: int) -> None:
    """Fire a binding. The counts change at once; its tokens stay readable until the round ends."""
    index = run.marking.bindings[binding].rule
    rule = run.net.rules[index]
    if run.memory.log_capacity:
        log_paths(run, run.time, True)
    if run.net.steered:
        stop_clock(run, binding)
    bring_slots(run, binding)
    taken = rule.first_outcome if rule.chooser < 0 else _choose_outcome(run, rule, binding)
    outcome = run.net.outcomes[taken]
    slots = rule.end_slot - rule.first_slot
    if run.memory.log_capacity:
        record(run, FIRED, index, taken - rule.first_outcome)
    for slot in range(slots):
        if run.net.slots[rule.first_slot + slot].consumes:
            _take_token(run, token_of(run, binding, slot))
    if outcome.formula >= 0:
        create_outputs(run, outcome, binding, slots, index, run.marking.states[index].fired)
    run.marking.states[index].fired += 1
    for position in range(outcome.first_change, outcome.end_change if outcome.disturbs else 0):
        disturb(run, run.net.changes[position].place)
    change_counts(run, outcome)
    if outcome.resets:
        _apply_resets(run, outcome)
    for position in range(outcome.first_affected, outcome.end_affected):
        mark_dirty(run, run.net.numbers[position])


@inlined
def _remove(run: Run, token: int) -> None:
    state = run.marking.tokens[token]
    while state.link >= 0:
        drop(run, run.marking.links[state.link].binding)
    place = run.marking.places[state.place]
    column = run.net.place_rules[state.place].column
    place.size -= 1
    place.settled = place.size
    last = run.marking.members[place.size * run.net.columns + column]
    run.marking.members[state.member * run.net.columns + column] = last
    run.marking.tokens[last].member = state.member
    for system in range(
        run.net.place_rules[state.place].first_system, run.net.place_rules[state.place].end_system
    ):
        release(run, token, system)
    state.link = run.marking.free_token
    run.marking.free_token = token


@inlined
def _insert(run: Run, token: int) -> None:
    state = run.marking.tokens[token]
    place = run.marking.places[state.place]
    state.member = place.size
    run.marking.members[place.size * run.net.columns + run.net.place_rules[state.place].column] = token
    place.size += 1


@compiled
def end_round(run: Run) -> None:
    """Move the tokens that the round's firings took and made, and refresh the rules that they touched."""
    for index in range(run.scratch.departure_count):
        _remove(run, run.scratch.departures[index])
    for index in range(run.scratch.arrival_count):
        _insert(run, run.scratch.arrivals[index])
    for index in range(run.scratch.dirty_count):
        rule = run.scratch.dirty[index]
        run.marking.states[rule].dirty = 0
        if not run.fault:
            refresh(run, rule)
    for index in range(run.scratch.arrival_count):
        place = run.marking.places[run.marking.tokens[run.scratch.arrivals[index]].place]
        place.settled = place.size
    run.scratch.departure_count = run.scratch.arrival_count = run.scratch.dirty_count = 0
    run.marking.round += 1
