"""Start a strand: gather its tokens, find the colours that they follow, and work out its coefficients."""

import math

from dcpn.compiler.language import address_of, compiled, copy_words, inlined, shifted
from dcpn.kernel.formulas import fail
from dcpn.kernel.grid import in_steps
from dcpn.kernel.layout import BAD_FLOW, MAX_EXACT, NOT_ONE_FOLLOWED, System
from dcpn.kernel.matrix import is_at_rest, pushes_of
from dcpn.kernel.random import bits, key_at
from dcpn.kernel.state import Run
from dcpn.kernel.strands import (
    AT_REST,
    MATRIX,
    NOISY,
    SCALAR,
    SMOOTH,
    Strand,
    fail_strand,
    new_strand,
    next_member,
    set_scale,
    strand_at,
)
from dcpn.kernel.tapes import member, play


@inlined
def holder_index(run: Run, token: int, system: int) -> int:
    return token * run.net.width + system - run.net.place_rules[run.net.systems[system].place].first_system


@compiled
def _followed_cell(run: Run, index: int, since: float) -> int:
    followed = run.net.followed[index]
    found = cell = 0
    for home in range(followed.first_home, followed.end_home, 2):
        place = run.net.numbers[home]
        found += run.marking.places[place].size
        if run.marking.places[place].size:
            cell = member(run, place, 0) * run.net.width + run.net.numbers[home + 1]
    if found != 1 and not run.fault:
        fail(run, NOT_ONE_FOLLOWED, index, float(found))
        run.trouble.fault_time = since
    return cell


@compiled
def _enrol(run: Run, strand: Strand, token: int, index: int, position: int, component: int) -> None:
    """Add one system of a token, from a position among the members and a component on."""
    system, holder = run.net.systems[index], run.marking.holders[holder_index(run, token, index)]
    holder.strand, holder.index = address_of(strand), component
    holder.restarts += 1
    place = run.net.place_rules[system.place]
    strand.key += bits(bits(run.marking.tokens[token].key, index - place.first_system + 1), holder.restarts)
    strand.additive &= system.additive
    strand.switches |= system.alarms >= 0 or system.reflected > 0
    strand.reflected = max(strand.reflected, system.reflected)
    strand.members[position], strand.members[position + 1] = index, holder_index(run, token, index)
    strand.members[position + 2] = token * run.net.width
    for followed in range(system.first_followed, system.end_followed):
        cell = _followed_cell(run, followed, holder.since)
        strand.members[position + 3 + followed - system.first_followed] = cell
    for row in range(system.size):
        own = run.net.numbers[system.first_component + row]
        strand.cells[component + row] = token * run.net.width + own
        strand.last[component + row] = run.marking.colours[token * run.net.width + own]
        if strand.kind >= SMOOTH:
            limits = shifted(strand.limits, 3 * (component + row))
            limits[0] = run.net.constants[place.bounds + 2 * own] if place.bounds >= 0 else -math.inf
            limits[1] = run.net.constants[place.bounds + 2 * own + 1] if place.bounds >= 0 else math.inf
            limits[2] = run.net.numbers[system.first_component + system.size + row]


@compiled
def _set_matrices(run: Run, strand: Strand) -> None:
    """Fill in A, G·Gᵀ and b.

    For each component, the tape gives its push, its slopes on its system's components and on the followed
    colours, and its loadings.
    """
    size, work = strand.size, strand.work
    for at in range(2 * size * size):
        work[at] = 0.0
    position = first = 0
    while position < strand.member_words:
        system = run.net.systems[strand.members[position]]
        follows = system.end_followed - system.first_followed
        width = 1 + system.size + follows + system.noises
        play(run, run.net.formulas[system.coefficients], shifted(strand.members, position + 2), 0.0)
        for row in range(system.size):
            given, slopes = shifted(run.scratch.rows, row * width), shifted(work, (first + row) * size)
            push = given[0]
            for column in range(system.size):
                slopes[first + column] += given[1 + column]
                for noise in range(width - system.noises, width):
                    slopes[size * size + first + column] += (
                        given[noise] * run.scratch.rows[column * width + noise]
                    )
            for followed in range(follows):
                cell, slope = strand.members[position + 3 + followed], given[1 + system.size + followed]
                column = 0
                while column < size and strand.cells[column] != cell:
                    column += 1
                if column < size:
                    slopes[column] += slope
                else:
                    push += slope * run.marking.colours[cell]
            pushes_of(strand)[first + row] = push
            for column in range(width):
                if not math.isfinite(given[column]):
                    fail_strand(run, strand, BAD_FLOW, first + row, given[column])
        first += system.size
        position = next_member(run, strand, position)
    rate = 0.0
    for row in range(size if strand.noises else 0):
        rate = max(rate, abs(work[row * size + row]))
    set_scale(run, strand, rate)
    tag = size
    for at in range(2 * size * size):
        tag = key_at(tag, work[at])
    strand.tag, strand.ladder = (tag >> 2) & ((1 << 61) - 1) | 1, 0


@inlined
def _set_scalar(run: Run, strand: Strand, system: System) -> None:
    strand.push = play(run, run.net.formulas[system.coefficients], shifted(strand.members, 2), 0.0)
    strand.slope = run.scratch.rows[1]
    variance = 0.0
    for noise in range(system.noises):
        variance += run.scratch.rows[2 + noise] ** 2
    strand.spread = math.sqrt(variance)
    set_scale(run, strand, abs(strand.slope) if variance else 0.0)
    if not math.isfinite(strand.push + strand.slope + variance):
        fail_strand(run, strand, BAD_FLOW, 0, strand.push + strand.slope + variance)


@compiled
def _prepare_steps(run: Run, strand: Strand) -> None:
    for word in range(20 * strand.size + strand.noises):
        strand.work[word] = 0.0
    position = 0
    while position < strand.member_words:
        system, at = run.net.systems[strand.members[position]], shifted(strand.members, position + 2)
        if system.standing >= 0:
            formula = run.net.formulas[system.standing]
            play(run, formula, at, 0.0)
            copy_words(
                shifted(run.marking.colours, at[0] + system.first_standing), run.scratch.rows, formula.outputs
            )
        position = next_member(run, strand, position)
    strand.span, strand.planned = (
        1.0 if strand.kind == NOISY else min(4 * run.job.fine * run.job.per_step, 4.0),
        0.0,
    )
    strand.known_time = -1.0
    set_scale(run, strand, 0.0)


@compiled
def start_strand(run: Run, token: int, index: int) -> None:
    """Give a token's system a strand, whose first piece is yet to be made. Partners all join it."""
    system = run.net.systems[index]
    size, noises, words = system.size, system.noises, 3 + system.end_followed - system.first_followed
    alone, linear = system.first_partner == system.end_partner, system.coefficients >= 0
    if not alone:
        size = noises = words = 0
    for position in range(system.first_partner, system.end_partner):
        partner = run.net.systems[run.net.numbers[position]]
        tokens = run.marking.places[partner.place].size
        size, noises = size + tokens * partner.size, noises + tokens * partner.noises
        words += tokens * (3 + partner.end_followed - partner.first_followed)
        linear &= partner.coefficients >= 0 or not tokens
    kind = NOISY if noises else SMOOTH
    if linear and size <= MAX_EXACT:
        kind = SCALAR if size == 1 and words == 3 else MATRIX
    address = new_strand(run, kind, size, noises, words)
    if not address:
        return
    strand = strand_at(address)
    strand.system, strand.key = index, 0
    strand.start = strand.end = run.marking.holders[holder_index(run, token, index)].since
    strand.birth = in_steps(run, strand.start)
    if alone:
        _enrol(run, strand, token, index, 0, 0)
    words = size = 0
    for position in range(system.first_partner, system.end_partner):
        partner = run.net.systems[run.net.numbers[position]]
        for each in range(run.marking.places[partner.place].size):
            _enrol(run, strand, member(run, partner.place, each), run.net.numbers[position], words, size)
            words, size = next_member(run, strand, words), size + partner.size
    if kind == SCALAR:
        _set_scalar(run, strand, system)
    elif kind == MATRIX:
        _set_matrices(run, strand)
        if is_at_rest(run, strand):
            strand.kind, strand.end = AT_REST, math.inf
    else:
        _prepare_steps(run, strand)
