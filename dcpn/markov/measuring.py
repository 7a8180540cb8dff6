"""Each kind of measure, as rewards on a chain."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy

from dcpn.errors import InputError, NetError
from dcpn.estimation.statistics import Statistic, Wanted
from dcpn.markov import longrun, transient
from dcpn.markov.chain import Chain
from dcpn.markov.poisson import Span
from dcpn.markov.process import Process
from dcpn.markov.results import Solution
from dcpn.markov.transient import AREA, END, MOMENT
from dcpn.markov.watching import Over, watch
from dcpn.net.measures import Measure

EVENTS = ("reaches", "time_to")
COUNTS = ("firings", "entries")
EXTREMES = ("minimum", "maximum")
MOST_LEVELS = 1000
_NUMBERS_AT_ONCE = 10_000_000  # in the rewards that are solved together


def measure_of(wanted: Wanted) -> Measure:
    return wanted.measure if isinstance(wanted, Statistic) else wanted


def _values(
    chain: Chain, name: str, expression: sympy.Basic, over: Over, missing: float | None = None
) -> np.ndarray:
    values = chain.values(watch(chain.game, expression, over, f"Measure {name!r}", missing))
    if over in ("one", "sum"):  # it is asked only where time passes
        values[~chain.process.timed] = 0
    return values


def _require_finite(chain: Chain, name: str, values: np.ndarray) -> np.ndarray:
    for state in np.flatnonzero(~np.isfinite(values))[:1]:
        raise NetError(
            f"Measure {name!r} has no finite value with {chain.tokens(state)}. Check its formula. A value needs "
            "exactly one token with its variables: give missing= for none, or dcpn.total(...) for several."
        )
    return values


def _holds(chain: Chain, name: str, condition: sympy.Basic) -> np.ndarray:
    return _require_finite(chain, name, _values(chain, name, condition, "any")) != 0


class Passage:
    """The first coming to `targets`, unless one of the `vetoes` comes before."""

    def __init__(self, whole: Process, targets: np.ndarray, vetoes: np.ndarray | bool = False) -> None:
        self.process, kept = whole.stopped(targets | vetoes)
        self.targets = targets[kept]
        self.at_once = float(self.process.start @ self.targets)
        self.flow = (self.process.weights @ self.targets.astype(float))[:, None]

    def by(self, times: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """Return its probability by each finite time, and the mean of its time, with 0 for the other runs."""
        found = transient.profile(self.process, self.flow, [(0.0, time) for time in times])[:, :, 0]
        return np.minimum(1, self.at_once + found[:, AREA]), found[:, MOMENT]

    def probability(self, time: float) -> float:
        if time < math.inf:
            return float(self.by([time])[0][0])
        if np.array_equal(self.targets, self.process.classes[1]):
            return 1.0
        return min(1.0, self.at_once + float(longrun.totals(self.process, self.flow)[0]))

    def missed(self, time: float) -> float:
        """Return one less its probability, with digits of its own."""
        others = (self.process.timed & ~self.targets).astype(float)[:, None]
        if time < math.inf:
            return float(transient.profile(self.process, others, [(0.0, time)])[0, END, 0])
        return float(longrun.means(self.process, others)[0])

    def mean_time(self, time: float) -> tuple[float, float]:
        """Return its probability, and its mean time in the runs that have it."""
        if time < math.inf:
            probability, moment = (float(part[0]) for part in self.by([time]))
        else:
            chances = longrun.chances(self.process, self.targets)
            probability = min(1.0, float(self.process.start @ chances))
            moment = float(longrun.totals(self.process, (chances * self.process.timed)[:, None])[0])
        return probability, moment / probability if probability else math.nan


def event(chain: Chain, name: str, wanted: Wanted, until: float) -> Solution:
    measure = measure_of(wanted)
    vetoes = False if measure.stop is None else _holds(chain, name, measure.stop)
    passage = Passage(chain.process, _holds(chain, name, measure.expressions[0]), vetoes)
    horizon = min(until, measure.deadline)
    if isinstance(wanted, Statistic):
        return Solution(_event_distribution(passage, measure, np.array(wanted.points), horizon), len(chain))
    if measure.kind == "reaches":
        return Solution(passage.probability(horizon), len(chain))
    probability, mean = passage.mean_time(horizon)
    note = (
        f"The event happens with probability {probability:.8g}. The mean is over the runs in which it does."
    )
    return Solution(mean, len(chain), probability, warnings=(note,) * (probability < 1 - 1e-8))


def _event_distribution(passage: Passage, measure: Measure, points: np.ndarray, horizon: float) -> np.ndarray:
    if measure.kind == "reaches":
        return np.where(points >= 1, 1.0, (points >= 0) * passage.missed(horizon))
    found = (points == math.inf).astype(float)  # a run without the event has an infinite time
    inside = (points >= 0) & (points < math.inf)
    if inside.any():
        found[inside] = passage.by(np.minimum(points[inside], horizon).tolist())[0]
    return found


def extreme(chain: Chain, name: str, wanted: Wanted, until: float) -> Solution:
    """The greatest value is at least a level if the chain comes to a state that is."""
    measure = measure_of(wanted)
    sign = 1 if measure.kind == "maximum" else -1
    values = _values(chain, name, sign * measure.expressions[0], "greatest")
    # A state without the token adds nothing, but the first must have a value.
    _require_finite(chain, name, np.where((values == -math.inf) & (chain.process.start == 0), 0, values))
    if isinstance(wanted, Statistic):
        found = [
            Passage(chain.process, values > point).missed(until)
            if sign > 0
            else Passage(chain.process, values >= -point).probability(until)
            for point in wanted.points
        ]
        return Solution(np.array(found), len(chain))
    levels = np.unique(np.append(values[values >= values[chain.process.start > 0].min()], 0))
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"Measure {name!r} can take {len(levels):,} values; the limit is {MOST_LEVELS:,}. Ask for its "
            "dcpn.distribution at some of them."
        )
    mean = 0.0
    for low, high in itertools.pairwise(levels):
        passage = Passage(chain.process, values >= high)
        mean += (high - low) * (passage.probability(until) if high > 0 else -passage.missed(until))
    return Solution(float(sign * mean) + 0.0, len(chain))


def _rewards(chain: Chain, name: str, wanted: Wanted, until: float) -> Iterator[np.ndarray]:
    """Yield a reward for each number that the measure gives at one time."""
    measure, process = measure_of(wanted), chain.process
    if measure.transition is not None:
        yield process.reward_of_edges(chain.firings(measure.transition.name))
    elif measure.kind == "entries":
        holds = _holds(chain, name, measure.expressions[0])
        yield (process.weights @ holds.astype(float)) * ~holds
    else:
        for expression in measure.expressions:
            values = _values(chain, name, expression, "sum" if measure.summed else "one", measure.missing)
            if until == math.inf and measure.kind != "curve":
                values[~process.classes[1]] = 0
            _require_finite(chain, name, values)
            if isinstance(wanted, Statistic):
                yield from (((values <= point) & process.timed).astype(float) for point in wanted.points)
            else:
                yield values


def _spans(measure: Measure, until: float) -> list[Span]:
    """Return the spans of time that the measure is about; none for the long run."""
    if measure.kind == "curve":
        return [(0.0, time) for time in measure.times]
    return [(measure.start, until)] if until < math.inf else []


def summed(chain: Chain, wanted: Mapping[str, Wanted], until: float) -> dict[str, Solution]:
    """Solve the measures that are sums of rewards, many at a time."""
    parts: dict[str, list[np.ndarray]] = {name: [] for name in wanted}
    for in_long_run in (False, True):
        columns = (
            (name, sign, np.maximum(sign * reward, 0))  # so that nothing is subtracted until the end
            for name, each in wanted.items()
            if in_long_run != bool(_spans(measure_of(each), until))
            for reward in _rewards(chain, name, each, until)
            for sign in ((1, -1) if reward.min() < 0 else (1,))
        )
        while batch := list(itertools.islice(columns, max(1, _NUMBERS_AT_ONCE // len(chain)))):
            labels, rewards = (
                [column[:2] for column in batch],
                np.column_stack([column[2] for column in batch]),
            )
            batch.clear()
            measures = [measure_of(wanted[name]) for name, _ in labels]
            solving = _long_run if in_long_run else _within
            for (name, sign), found in zip(
                labels, solving(chain.process, rewards, measures, until), strict=True
            ):
                parts[name].append(found if sign > 0 else parts[name].pop() - found)
    return {
        name: _solution(wanted[name], np.array(found).T, len(chain), until) for name, found in parts.items()
    }


def _within(
    process: Process, rewards: np.ndarray, measures: Sequence[Measure], until: float
) -> Iterator[np.ndarray]:
    spans = list(dict.fromkeys(span for measure in measures for span in _spans(measure, until)))
    found = dict(zip(spans, transient.profile(process, rewards, spans), strict=True))
    for column, measure in enumerate(measures):
        part = END if measure.kind in ("final", "curve") else AREA
        length = until - measure.start if measure.kind == "time_average" else 1
        yield np.array([found[span][part, column] / length for span in _spans(measure, until)])


def _long_run(
    process: Process, rewards: np.ndarray, measures: Sequence[Measure], until: float
) -> Iterator[np.ndarray]:
    """Yield each mean. A count has its total first, and then its number per unit of time."""
    means = longrun.means(process, rewards)
    counts = np.array([measure.kind in COUNTS for measure in measures])
    ending = counts & ~rewards[process.classes[1]].any(axis=0)
    totals = np.full(len(measures), math.inf)
    if ending.any():
        totals[ending] = longrun.totals(process, rewards[:, ending])
    for count, total, mean in zip(counts, totals, means, strict=True):
        yield np.array([total, mean] if count else [mean])


def _solution(wanted: Wanted, found: np.ndarray, states: int, until: float) -> Solution:
    """`found` has a row for each time, and a column for each expression or point."""
    if isinstance(wanted, Statistic):
        return Solution(found[0], states)
    if wanted.kind == "curve":
        return Solution(found if len(wanted.expressions) > 1 else found[:, 0], states)
    solution = Solution(float(found[0, 0]), states)
    if wanted.kind in COUNTS and until == math.inf:
        note = f"In a run without end the count is infinite. Its `per_time` is {found[1, 0]:.8g}."
        return dataclasses.replace(
            solution, per_time=float(found[1, 0]), warnings=(note,) * math.isinf(solution.mean)
        )
    return solution
