"""Fire one transition, and take in what a round of firings changed."""

import math

from dcpn.kernel.clocks import pick_option, stop_clock
from dcpn.kernel.enabling import drop, refresh
from dcpn.kernel.formulas import evaluate_now, fail, record, token_of, write
from dcpn.kernel.layout import (
    BAD_BRANCHES,
    BAD_COLOUR,
    CONSUMED,
    FIRED,
    NOW,
    PRODUCED,
    ROW,
    TOKENS,
    TOO_MANY_TOKENS,
    Outcome,
    Rule,
    Run,
)
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.random import bits, next_uniform
from dcpn.kernel.structs import call
from dcpn.net.equations import MAX_COUNT, MAX_TOKENS


@compiled
def pick_tokens(run: Run, binding: int) -> None:
    """Choose the tokens for a transition whose clock does not belong to any, all sets equally likely."""
    rule = run.rules[run.bindings[binding].rule]
    slot = 0
    while slot < rule.end_slot - rule.first_slot:
        place = run.slots[rule.first_slot + slot].place
        member = int(next_uniform(run) * run.places[place].size)
        token = run.members[member * run.columns + run.place_rules[place].column]
        taken = False
        for earlier in range(slot):
            taken |= token_of(run, binding, earlier) == token
        if not taken:
            run.links[binding * run.arity + slot].token = token
            slot += 1


@compiled
def create_token(run: Run, place: int, key: int, row: int, rule: int) -> None:
    """Make a token with the colour in column NOW from `row` on. It joins its place when the round ends."""
    if run.free_token < 0 and run.token_count == run.token_capacity:
        if run.token_count >= MAX_TOKENS:
            fail(run, TOO_MANY_TOKENS, place, float(MAX_TOKENS))
        else:
            call(run.grow, (TOKENS,))
        if run.fault:
            return
    token = run.free_token
    if token < 0:
        token = run.token_count
        run.token_count += 1
    else:
        run.free_token = run.tokens[token].link
    state = run.tokens[token]
    state.place = place
    state.serial = run.serial
    state.key = key
    state.steps = state.redraws = 0
    state.mover = state.link = state.claim = -1
    run.serial += 1
    run.arrivals[run.arrival_count] = token
    run.arrival_count += 1
    if run.log_capacity:
        record(run, PRODUCED, state.serial, place)
    for component in range(run.place_rules[place].width):
        value = run.rows[(row + component) * ROW + NOW]
        run.colours[token * run.width + component] = value
        if run.log_capacity:
            write(run, value)
        if not math.isfinite(value) and not run.fault:
            fail(run, BAD_COLOUR, rule, value)
            run.fault_detail = place * run.width + component


@compiled
def create_outputs(run: Run, outcome: Outcome, binding: int, slots: int, rule: int, occurrence: int) -> None:
    evaluate_now(run, outcome.formula, binding, slots)
    if outcome.override >= 0:
        evaluate_now(run, outcome.override, binding, slots)
    # Keyed by its origin, a token keeps its noise when a parameter changes the order of other firings.
    key = bits(bits(run.key, -2 * outcome.label - 2), occurrence)
    row = 0
    for output in range(outcome.first_output, outcome.end_output):
        place = run.numbers[output]
        if not run.fault:
            create_token(run, place, bits(key, output - outcome.first_output), row, rule)
        row += run.place_rules[place].width


@compiled
def _choose_outcome(run: Run, rule: Rule, binding: int) -> int:
    evaluate_now(run, rule.chooser, binding, rule.end_slot - rule.first_slot)
    count = rule.end_outcome - rule.first_outcome
    total = 0.0
    for row in range(count):
        share = run.rows[row * ROW + NOW]
        total += share if share >= 0 else math.nan
    if not abs(total - 1) < 1e-9:
        fail(run, BAD_BRANCHES, run.bindings[binding].rule, total)
    if run.steered:
        return rule.first_outcome + max(pick_option(run, rule.first_option, count), 0)
    # Counting from the nearer end keeps a tiny probability exact at either end.
    normal = run.normals[0]
    left = 0.5 * math.erfc(abs(normal) / math.sqrt(2))
    for position in range(count):
        row = position if normal < 0 else count - 1 - position
        left -= run.rows[row * ROW + NOW]
        if left < 0:
            return rule.first_outcome + row
    return rule.first_outcome


@inlined
def change_counts(run: Run, outcome: Outcome) -> None:
    for index in range(outcome.first_change, outcome.end_change):
        change = run.changes[index]
        run.counts[change.place] += change.by
        if run.counts[change.place] > MAX_COUNT:
            fail(run, TOO_MANY_TOKENS, change.place, float(MAX_COUNT))


@inlined
def mark_dirty(run: Run, rule: int) -> None:
    if not run.states[rule].dirty:
        run.states[rule].dirty = 1
        run.dirty[run.dirty_count] = rule
        run.dirty_count += 1


@compiled
def fire(run: Run, binding: int) -> None:
    """Fire a binding. The counts change at once; its tokens stay readable until the round ends."""
    index = run.bindings[binding].rule
    rule = run.rules[index]
    if run.steered:
        stop_clock(run, binding)
    chosen = rule.first_outcome if rule.chooser < 0 else _choose_outcome(run, rule, binding)
    outcome = run.outcomes[chosen]
    slots = rule.end_slot - rule.first_slot
    if run.log_capacity:
        record(run, FIRED, index, chosen - rule.first_outcome)
    for slot in range(slots):
        if run.slots[rule.first_slot + slot].consumes:
            token = token_of(run, binding, slot)
            run.departures[run.departure_count] = token
            run.departure_count += 1
            if run.log_capacity:
                record(run, CONSUMED, run.tokens[token].serial, 0)
    if outcome.formula >= 0:
        create_outputs(run, outcome, binding, slots, index, run.states[index].fired)
    run.states[index].fired += 1
    change_counts(run, outcome)
    for position in range(outcome.first_affected, outcome.end_affected):
        mark_dirty(run, run.numbers[position])


@inlined
def _remove(run: Run, token: int) -> None:
    state = run.tokens[token]
    while state.link >= 0:
        drop(run, run.links[state.link].binding)
    place = run.places[state.place]
    column = run.place_rules[state.place].column
    place.size -= 1
    place.settled = place.size
    last = run.members[place.size * run.columns + column]
    run.members[state.member * run.columns + column] = last
    run.tokens[last].member = state.member
    if state.mover >= 0:
        run.mover_count -= 1
        last = run.movers[run.mover_count]
        run.movers[state.mover] = last
        run.tokens[last].mover = state.mover
    state.link = run.free_token
    run.free_token = token


@inlined
def _insert(run: Run, token: int) -> None:
    state = run.tokens[token]
    place = run.places[state.place]
    state.member = place.size
    run.members[place.size * run.columns + run.place_rules[state.place].column] = token
    place.size += 1
    if run.place_rules[state.place].moving:
        state.mover = run.mover_count
        run.movers[run.mover_count] = token
        run.mover_count += 1


@compiled
def end_round(run: Run) -> None:
    """Move the tokens that the round's firings took and made, and refresh the rules that they touched."""
    for index in range(run.departure_count):
        _remove(run, run.departures[index])
    for index in range(run.arrival_count):
        _insert(run, run.arrivals[index])
    for index in range(run.dirty_count):
        rule = run.dirty[index]
        run.states[rule].dirty = 0
        if not run.fault:
            refresh(run, rule)
    for index in range(run.arrival_count):
        place = run.places[run.tokens[run.arrivals[index]].place]
        place.settled = place.size
    run.departure_count = run.arrival_count = run.dirty_count = 0
