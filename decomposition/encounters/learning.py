"""Run the search for failure modes on a pair of parties. A pair's closeness is its guessed risk."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dcpn.batch import Summary
from dcpn.estimation.ladders import Powers
from dcpn.estimation.search import Effort, Search
from dcpn.estimation.space import Drawn, effective_size, shares_of
from dcpn.estimation.trials import Round
from dcpn.estimation.untaken import Doubt
from decomposition.encounters.batches import Batch, Plan, Stream

RUNS = 512  # of each party in a round
POINTS = 2**15  # of the tracks in a batch: enough to spread its fixed cost, and few enough for the caches
EFFORT = Effort(rounds=24, memory=3, modes=16, components=8, support=60, enough=160)
ORDINARY_RUNS = 32
EVEN = 0.45  # a share of effective runs above which fewer runs to a batch do


class Learnt(NamedTuple):
    """The fitted plan, the runs that it took, and a rough bound on the risk."""

    plan: Plan
    runs: int
    ceiling: float
    doubts: list[Doubt]


def _round(plan: Plan, summaries: Sequence[Summary]) -> Round:
    guesses = np.array([summary["guesses"] for summary in summaries], float)
    batch, run_a, partner = np.nonzero(np.isfinite(guesses))
    drawn = [
        Drawn.joined([Drawn(*(each[f"{field}_{side}"] for field in Drawn._fields)) for each in summaries])
        for side in "ab"
    ]
    rows = batch * plan.runs + np.array([run_a, (run_a + partner) % plan.runs])
    return Round(
        [plan.a.proposal, plan.b.proposal], drawn, rows, guesses[batch, run_a, partner], guesses.size
    )


def _is_even(last: Round) -> bool:
    """Tell whether the runs of a round add about equally to the risk."""
    logs = last.closeness.copy()
    for proposal, drawn, rows in zip(last.proposals, last.drawn, last.rows, strict=True):
        logs += proposal.log_weights(drawn)[rows]
    terms = shares_of(logs - logs.max(initial=-1e300))
    return min(effective_size(np.bincount(rows, terms)) for rows in last.rows) > EVEN * len(
        last.drawn[0].points
    )


def learn(plan: Plan, floor: float) -> Generator[list[Batch], list[Summary], Learnt]:
    """Yield rounds of batches, and take their summaries. No mode below the risk `floor` is followed."""
    sides, rng = (plan.a, plan.b), plan.rng(Stream.FITTING)
    spaces = [side.proposal.space for side in sides]
    search = Search(spaces, [side.ordinary(rng, ORDINARY_RUNS) for side in sides], Powers(), EFFORT, floor)
    longest = max(len(side.tracker.survey.times(side.tracker.rough.fineness)) for side in sides)
    size = next((runs for runs in (256, 128) if runs * longest <= POINTS), 64)
    size, batches = (size, RUNS // size) if any(space.size for space in spaces) else (plan.runs, 1)
    while True:
        a, b = (replace(side, proposal=own) for side, own in zip(sides, search.proposals, strict=True))
        plan = replace(plan, a=a, b=b)
        if search.done:
            break
        wide = replace(plan, runs=size)
        summaries = yield [Batch(wide, search.rounds * batches + k, learning=True) for k in range(batches)]
        search.learn(last := _round(wide, summaries), rng)
    runs = search.rounds * batches * size
    if _is_even(last):  # then the quadrature makes most of the error
        plan = replace(plan, runs=plan.runs // 2, points=2 * plan.points)
    unfinished = [doubt for mode in search.unsolved for doubt in mode.doubts(False, "")]
    return Learnt(plan, runs, search.ceiling, search.doubts + unfinished)
