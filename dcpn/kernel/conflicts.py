"""Choose which of the due bindings fire together.

Bindings compete if they would remove the same token. Each maximal set of firings that do not compete has a
probability in proportion to the product of their weights. Tokens without colour count as distinct too.
"""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.clocks import happens
from dcpn.kernel.enabling import combinations
from dcpn.kernel.firing import pick_tokens
from dcpn.kernel.formulas import evaluate_now, fail, slot_count, token_of
from dcpn.kernel.layout import (
    BAD_WEIGHT,
    GUARD,
    MAX_CONFLICT_WORK,
    MAX_FIRINGS_AT_ONCE,
    TOO_MANY_CONFLICTS,
    Rule,
)
from dcpn.kernel.paths import bring_slots
from dcpn.kernel.random import bits, next_exponential, next_uniform
from dcpn.kernel.state import Candidate, Run


@inlined
def ordered(run: Run, position: int) -> Candidate:
    return run.scratch.candidates[run.scratch.order[position]]


@inlined
def rule_of(run: Run, candidate: Candidate) -> Rule:
    return run.net.rules[run.marking.bindings[candidate.binding].rule]


@compiled
def sort_by_key(run: Run, count: int) -> None:
    """Shell sort of `run.scratch.order`; the kernel allocates nothing, so it cannot use NumPy's."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for position in range(gap, count):
            moved = run.scratch.order[position]
            hole = position
            while hole >= gap and ordered(run, hole - gap).key > run.scratch.candidates[moved].key:
                run.scratch.order[hole] = run.scratch.order[hole - gap]
                hole -= gap
            run.scratch.order[hole] = moved


@compiled
def _token_set(run: Run, binding: int) -> int:
    rule = run.net.rules[run.marking.bindings[binding].rule]
    signature = 0
    for slot in range(rule.end_slot - rule.first_slot):
        signature ^= bits(token_of(run, binding, slot) + 1, run.net.slots[rule.first_slot + slot].consumes)
    return signature


@compiled
def _has_picked_twin(run: Run, binding: int) -> bool:
    """Tell whether another ordering of the same tokens already stands for this firing."""
    link = run.marking.tokens[token_of(run, binding, 0)].link
    while link >= 0:
        other = run.marking.links[link].binding
        alike = (
            run.marking.bindings[other].picked
            and run.marking.bindings[other].rule == run.marking.bindings[binding].rule
        )
        if alike and _token_set(run, other) == _token_set(run, binding):
            return True
        link = run.marking.links[link].next
    return False


@compiled
def _gather(run: Run) -> int:
    """List the due bindings of the highest level, in random order, and return how many there are."""
    level = 0
    for position in range(run.agenda.due_count):
        level = max(level, run.net.rules[run.marking.bindings[run.agenda.due[position]].rule].level)
    count = 0
    for position in range(run.agenda.due_count):
        if run.net.rules[run.marking.bindings[run.agenda.due[position]].rule].level == level:
            other = int(next_uniform(run) * (count + 1)) if count else 0
            run.scratch.order[count] = run.scratch.order[other]
            run.scratch.order[other] = run.agenda.due[position]
            count += 1
    kept = 0
    for position in range(count):
        binding = run.scratch.order[position]
        rule = run.net.rules[run.marking.bindings[binding].rule]
        if not rule.bound:
            pick_tokens(run, binding)
        elif rule.orderings > 1 and _has_picked_twin(run, binding):
            continue
        run.marking.bindings[binding].picked = 1
        run.scratch.candidates[kept].binding = binding
        run.scratch.candidates[kept].parent = kept
        run.scratch.candidates[kept].times = run.scratch.candidates[kept].trial = 0
        kept += 1
    for position in range(kept):
        run.scratch.order[position] = position
        run.marking.bindings[run.scratch.candidates[position].binding].picked = 0
    return kept


@compiled
def _group_of(run: Run, index: int) -> int:
    while run.scratch.candidates[index].parent != index:
        run.scratch.candidates[index].parent = run.scratch.candidates[
            run.scratch.candidates[index].parent
        ].parent
        index = run.scratch.candidates[index].parent
    return index


@compiled
def _claim(run: Run, index: int, claimant: int) -> int:
    """Join a candidate to the group of whoever claimed the same thing before."""
    if claimant >= 0:
        run.scratch.candidates[_group_of(run, index)].parent = _group_of(run, claimant)
    return index


@compiled
def _claim_all(run: Run, index: int, release: bool) -> None:
    """Mark what a candidate would remove as claimed and as available; or take the claims away again."""
    candidate = run.scratch.candidates[index]
    rule = rule_of(run, candidate)
    for slot in range(rule.end_slot - rule.first_slot):
        if run.net.slots[rule.first_slot + slot].consumes:
            token = run.marking.tokens[token_of(run, candidate.binding, slot)]
            token.claim = -1 if release else _claim(run, index, token.claim)
            token.spare = 1
    for position in range(rule.first_demand, rule.end_demand):
        demand = run.net.demands[position]
        if demand.takes and run.net.place_rules[demand.place].column < 0:
            place = run.marking.places[demand.place]
            place.claim = -1 if release else _claim(run, index, place.claim)
            place.spare = run.marking.counts[demand.place]


@compiled
def _room(run: Run, candidate: Candidate) -> int:
    """Return how many more times the candidate can fire with the tokens that are left."""
    rule = rule_of(run, candidate)
    room = MAX_FIRINGS_AT_ONCE + 1
    consumes = False
    for slot in range(rule.end_slot - rule.first_slot):
        if run.net.slots[rule.first_slot + slot].consumes:
            room = min(room, run.marking.tokens[token_of(run, candidate.binding, slot)].spare)
    for position in range(rule.first_demand, rule.end_demand):
        demand = run.net.demands[position]
        consumes |= demand.takes > 0
        if demand.takes and run.net.place_rules[demand.place].column < 0:
            room = min(room, (run.marking.places[demand.place].spare - demand.reads) // demand.takes)
    # One clock gives one firing.
    return room if consumes and rule.kind == GUARD else min(room, 1 - candidate.trial)


@compiled
def _take(run: Run, candidate: Candidate, times: int) -> None:
    """Add firings to the trial set; a negative number takes them out again."""
    rule = rule_of(run, candidate)
    candidate.trial += times
    for slot in range(rule.end_slot - rule.first_slot):
        if run.net.slots[rule.first_slot + slot].consumes:
            run.marking.tokens[token_of(run, candidate.binding, slot)].spare -= times
    for position in range(rule.first_demand, rule.end_demand):
        run.marking.places[run.net.demands[position].place].spare -= times * run.net.demands[position].takes


@compiled
def _log_gain(run: Run, candidate: Candidate) -> float:
    """Return the log of the factor by which one more firing multiplies the trial set's total weight."""
    rule = rule_of(run, candidate)
    ways = candidate.weight / (candidate.trial + 1)
    for position in range(rule.first_demand, rule.end_demand):
        demand = run.net.demands[position]
        if run.net.place_rules[demand.place].column < 0:
            ways *= combinations(run.marking.counts[demand.place] - demand.takes, demand.reads)
            ways *= (
                combinations(run.marking.places[demand.place].spare, demand.takes) if demand.takes else 1.0
            )
    return math.log(ways)


@compiled
def _enumerate(run: Run, first: int, end: int) -> None:
    """Visit every maximal set, depth first, and keep one by the Gumbel-max trick."""
    best = -math.inf
    log_weight = 0.0
    work = 0
    position = first
    while work <= MAX_CONFLICT_WORK:
        for filled in range(position, end):
            while _room(run, ordered(run, filled)) > 0:
                log_weight += _log_gain(run, ordered(run, filled))
                _take(run, ordered(run, filled), 1)
                work += 1
        work += end - first
        maximal = True
        for other in range(first, position):
            maximal = maximal and _room(run, ordered(run, other)) <= 0
        if maximal:
            score = log_weight - math.log(next_exponential(run))
            if score > best:
                best = score
                for other in range(first, end):
                    ordered(run, other).times = ordered(run, other).trial
        position = end
        while position > first and (position == end or ordered(run, position - 1).trial == 0):
            position -= 1
            # With fewer firings of the last candidate, no set is maximal.
            while position == end - 1 and ordered(run, position).trial > 0:
                _take(run, ordered(run, position), -1)
                log_weight -= _log_gain(run, ordered(run, position))
        if position == first:
            return
        _take(run, ordered(run, position - 1), -1)
        log_weight -= _log_gain(run, ordered(run, position - 1))
    fail(run, TOO_MANY_CONFLICTS, run.marking.bindings[ordered(run, first).binding].rule, float(end - first))


@compiled
def _steered_winner(run: Run, first: int, end: int, total: float) -> int:
    heaviest = first
    for position in range(first, end):
        heaviest = position if ordered(run, position).weight > ordered(run, heaviest).weight else heaviest
    for position in range(first, end):
        candidate = ordered(run, position)
        if position != heaviest:
            if happens(run, rule_of(run, candidate).clock, candidate.weight / total):
                return position
            total -= candidate.weight
    return heaviest


@compiled
def _share_out(run: Run, first: int, end: int) -> None:
    """Give each token to a candidate in proportion to the weights; they all want one token of one kind."""
    total = 0.0
    for position in range(first, end):
        ordered(run, position).weight = math.exp(_log_gain(run, ordered(run, position)))
        total += ordered(run, position).weight
    steered = run.net.steered != 0
    for position in range(first, end):
        steered &= rule_of(run, ordered(run, position)).clock >= 0
        steered &= rule_of(run, ordered(run, position)).kind == GUARD
    for _ in range(_room(run, ordered(run, first))):
        if steered:
            ordered(run, _steered_winner(run, first, end, total)).times += 1
            continue
        left = next_uniform(run) * total
        position = first
        while position < end - 1 and left >= ordered(run, position).weight:
            left -= ordered(run, position).weight
            position += 1
        ordered(run, position).times += 1


@compiled
def _choose_in_group(run: Run, first: int, end: int) -> None:
    leader = run.marking.bindings[ordered(run, first).binding].rule
    symmetric = run.net.rules[leader].symmetric != 0
    simple = True
    for position in range(first, end):
        candidate = ordered(run, position)
        rule = rule_of(run, candidate)
        symmetric &= run.marking.bindings[candidate.binding].rule == leader
        takes = 0
        for index in range(rule.first_demand, rule.end_demand):
            demand = run.net.demands[index]
            takes += demand.takes + (demand.reads if demand.takes else 0)
        simple &= takes == 1 and (rule.kind == GUARD or rule.bound != 0)
        simple &= _room(run, candidate) == _room(run, ordered(run, first))
    if symmetric or end - first == 1:  # the order is random, so taking them as they come is fair
        for position in range(first, end):
            candidate = ordered(run, position)
            _take(run, candidate, max(0, _room(run, candidate)))
            candidate.times = candidate.trial
        return
    for position in range(first, end):
        candidate = ordered(run, position)
        slots = slot_count(run, candidate.binding)
        bring_slots(run, candidate.binding)
        candidate.weight = evaluate_now(run, rule_of(run, candidate).weight, candidate.binding, slots)
        if not 0 < candidate.weight < math.inf:
            fail(run, BAD_WEIGHT, run.marking.bindings[candidate.binding].rule, candidate.weight)
            return
    if simple:
        _share_out(run, first, end)
    else:
        _enumerate(run, first, end)


@compiled
def choose(run: Run) -> int:
    """Set how many `times` each candidate fires in this round, and return the number of candidates."""
    count = _gather(run)
    if count == 1 and rule_of(run, run.scratch.candidates[0]).once:
        run.scratch.candidates[0].times = 1
        return 1
    for index in range(count):
        _claim_all(run, index, False)
    for index in range(count):
        run.scratch.candidates[index].key = _group_of(run, index) + index / count
    sort_by_key(run, count)
    first = 0
    for end in range(1, count + 1):
        if end == count or int(ordered(run, end).key) != int(ordered(run, first).key):
            _choose_in_group(run, first, end)
            first = end
    for index in range(count):
        _claim_all(run, index, True)
    return count
