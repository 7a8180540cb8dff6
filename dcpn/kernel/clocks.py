"""In a steered run, give every delay and every option Exp(1) clocks that the caller can set.

A clock is used up by hazard: a delay's integrated rate, or −ln(1 − p) each time that an option of probability p
is passed by. The delay fires, or the option is taken, when the clock runs out. A clock that is interrupted is
taken up again later, which changes nothing as it has no memory. So a rare event is one small clock, whatever
its rate does, however often its chance comes, and wherever it is listed.

`run.chance.clocks` has an entry for each column of `draws`. One more for each site stands for all its further clocks.
"""

import math

from dcpn.compiler.language import compiled, copy_words, shifted
from dcpn.kernel.layout import RAN_OUT, RUNNING, WAITING
from dcpn.kernel.random import next_exponential, next_uniform
from dcpn.kernel.state import Run

UNCOMMON = 0.05  # such options are asked first, so that a small clock is sure to bring them about


@compiled
def _take_up(run: Run, site: int) -> int:
    """Return the site's first clock that is neither running nor used up."""
    first = run.net.sites[site].first_column
    for column in range(first, first + run.net.sites[site].columns):
        if run.chance.clocks[column].state <= WAITING:
            run.chance.clocks[column].state = RUNNING
            run.job.used[column] = 1
            return column
    return run.job.draw_count + site


@compiled
def _left(run: Run, column: int) -> float:
    """Return how much more hazard a clock can take."""
    if column >= run.job.draw_count:
        return next_exponential(run)
    spent = run.chance.clocks[column].spent
    if run.job.windowed:  # drawn afresh each time, so that clones go their own ways
        least = max(run.job.windows[2 * column] - spent, 0.0)
        width = max(run.job.windows[2 * column + 1] - spent - least, 1e-300)
        return least - math.log1p(next_uniform(run) * math.expm1(-width))
    normal = run.job.draws[column]
    tail = 0.5 * math.erfc(abs(normal) / math.sqrt(2))
    return max((-math.log1p(-tail) if normal < 0 else -math.log(tail)) - spent, 1e-300)


@compiled
def _put_down(run: Run, column: int, hazard: float, ran_out: bool) -> None:
    clock = run.chance.clocks[column]
    clock.spent += hazard
    clock.state = RAN_OUT if ran_out or clock.state == RAN_OUT else WAITING


@compiled
def stop_clock(run: Run, binding: int) -> None:
    """Book the hazard that a delay has gathered. With a flowing rate, `clock` must be up to date."""
    state = run.marking.bindings[binding]
    if state.column < 0:
        return
    if run.net.rules[state.rule].flowing:
        hazard = state.given - (state.clock if state.due < 0 else 0.0)
    else:
        hazard = state.rate * (run.time - state.given)
    _put_down(run, state.column, hazard, state.due >= 0)
    state.column = -1


@compiled
def start_clock(run: Run, binding: int, rate: float) -> float:
    """Return the hazard after which a delay fires."""
    if not run.net.steered or run.marking.bindings[binding].due >= 0:
        return next_exponential(run)
    stop_clock(run, binding)
    state = run.marking.bindings[binding]
    state.column = _take_up(run, run.net.rules[state.rule].clock)
    left = _left(run, state.column)
    state.given = left if run.net.rules[state.rule].flowing else run.time
    state.rate = rate
    return left


@compiled
def happens(run: Run, site: int, chance: float) -> bool:
    """Decide by the site's clock on something that has this probability."""
    if not chance > 0:
        return False
    column, hazard = _take_up(run, site), -math.log1p(-chance)
    taken = _left(run, column) < hazard
    _put_down(run, column, hazard, taken)
    return taken


@compiled
def pick_option(run: Run, first_site: int, count: int) -> int:
    """Choose among the probabilities in `rows`; -1 if they are none. The likeliest needs no clock."""
    likeliest = 0
    rest = 0.0
    for option in range(count):
        share = run.scratch.rows[option]
        rest += share if share >= 0 else math.nan
        likeliest = option if share > run.scratch.rows[likeliest] else likeliest
    if not abs(rest - 1) < 1e-9:
        return -1
    for turn in range(2 * count):
        option = turn % count
        share = run.scratch.rows[option]
        if option != likeliest and (share < UNCOMMON) == (turn < count):
            if happens(run, first_site + option, share / rest):
                return option
            rest -= share
    return likeliest


@compiled
def reset_clocks(run: Run) -> None:
    for column in range(run.job.draw_count + run.net.site_count):
        run.chance.clocks[column].state = 0
        run.chance.clocks[column].spent = 0.0


@compiled
def report_clocks(run: Run, row: int) -> None:
    """Stop all clocks and copy them to a row of `reports`. A draw that outran its columns counts as run out."""
    for rule in range(run.net.rule_count):
        binding = run.marking.states[rule].head
        while binding >= 0:
            stop_clock(run, binding)
            binding = run.marking.bindings[binding].next
    for site in range(run.net.site_count):
        if run.chance.occurrences[site] > run.net.sites[site].columns:
            run.chance.clocks[run.job.draw_count + site].state = RAN_OUT
    width = run.job.draw_count + run.net.site_count
    copy_words(shifted(run.job.reports, row * width), run.chance.clocks, 2 * width)
