"""From runs' values to estimates, through summaries that are small and merge in a fixed order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dcpn.errors import InputError
from dcpn.estimation.results import Z95, Estimate, no_hit_bound, no_hits
from dcpn.net.measures import Measure

MAX_KEPT = 50_000_000  # values that a quantile holds in memory
FEW = 20  # effective runs, below which a standard error is itself too uncertain


@dataclass(frozen=True)
class Statistic:
    """Something other than the mean of a measure: its distribution at `points`, or its `quantile`."""

    measure: Measure
    points: tuple[float, ...] = ()
    quantile: float | None = None


def _single(measure: Any, name: str) -> Measure:
    if not isinstance(measure, Measure) or measure.kind == "curve":
        raise InputError(
            f"{name} got {measure!r}. Give a measure with one value a run, such as dcpn.final(x)."
        )
    return measure


def distribution(measure: Measure, at: Sequence[float]) -> Statistic:
    """The probability that a measure is at most each of the values `at`."""
    if np.ndim(at) != 1 or not len(at):
        raise InputError(f"distribution got at={at!r}. Give a list of values.")
    return Statistic(_single(measure, "distribution"), tuple(map(float, at)))


def quantile(measure: Measure, probability: float) -> Statistic:
    """The value that a measure stays at or below with this probability. It keeps every run's value."""
    if not 0 < probability < 1:
        raise InputError(f"quantile got the probability {probability}. Give one between 0 and 1.")
    return Statistic(_single(measure, "quantile"), quantile=probability)


Wanted = Measure | Statistic


def is_probability(wanted: Wanted) -> bool:
    if isinstance(wanted, Statistic):
        return bool(wanted.points)
    if wanted.kind == "final" and not wanted.summed and wanted.missing in (None, 0, 1):
        value = wanted.expressions[0]
        return bool(value.is_Piecewise) and all(piece in (0, 1) for piece, _ in value.args)
    return wanted.kind == "reaches"


def observations(wanted: Wanted, values: np.ndarray) -> np.ndarray:
    """Return the numbers to average, a row per run."""
    if isinstance(wanted, Statistic) and wanted.points:
        return (values[:, None] <= np.array(wanted.points)).astype(float)
    return values


def moments(values: np.ndarray) -> np.ndarray:
    """Return the count, sum, and second, third and fourth central sums of the finite values."""
    finite = np.isfinite(values)
    count = finite.sum(axis=0)
    total = np.where(finite, values, 0.0).sum(axis=0)
    centred = np.where(finite, values - total / np.maximum(count, 1), 0.0)
    square = centred * centred
    return np.array([count, total, square.sum(0), (square * centred).sum(0), (square * square).sum(0)])


def merged(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the `moments` of two samples together, by moving each to the common mean."""
    result = first + second
    mean = result[1] / np.maximum(result[0], 1)
    for count, total, square, cube, _ in (first, second):
        shift = total / np.maximum(count, 1) - mean
        result[2] += count * shift**2
        result[3] += 3 * shift * square + count * shift**3
        result[4] += 4 * shift * cube + 6 * shift**2 * square + count * shift**4
    return result


def _plain(value: np.ndarray) -> Any:
    return value if np.ndim(value) else float(value)


def student(samples: Any) -> Any:
    """Return the factor that turns a standard error from so many samples into a 95% half-width."""
    from scipy.special import stdtrit

    return stdtrit(np.maximum(samples - 1, 1), 0.975)


def proportion(hits: np.ndarray, runs: int) -> Estimate:
    """Estimate a probability, with the exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), runs - hits + 1, 0.025), 0.0)
    high = np.where(hits < runs, betaincinv(hits + 1, np.maximum(runs - hits, 1), 0.975), 1.0)
    high = np.where(hits > 0, high, no_hit_bound(runs))
    share = hits / runs
    certain = (hits == 0) | (hits == runs)
    error = np.where(certain, (high - low) / Z95, np.sqrt(share * (1 - share) / runs))
    if np.ndim(hits):
        return Estimate(share, error, (low, high), runs, runs)
    if not hits:
        advice = "Give more runs, or method=dcpn.Splitting(...)."
        return no_hits(
            runs, float(high), f"No run hit, so all that is known is a bound of {high:.3g}. {advice}"
        )
    notes = (
        (f"Only {hits:.0f} runs hit. Trust the interval, not the standard error.",)
        if hits < 10 < runs
        else ()
    )
    return Estimate(
        float(share), float(error), (float(low), float(high)), runs, runs, int(hits), False, notes
    )


def average(summary: np.ndarray, runs: int, events: bool) -> Estimate:
    """Estimate a mean. With `events`, a run without a finite value is one in which nothing happened."""
    count, total, square, _, fourth = summary
    with np.errstate(all="ignore"):
        mean = total / count
        error = np.where(count > 1, np.sqrt(square / (count - 1) / count), math.inf)
        support = np.min(np.where(fourth > 0, square**2 / fourth, math.inf))
    notes = []
    if np.min(count) < runs:
        lacking = "The event did not happen" if events else "There was no finite value"
        notes.append(
            f"{lacking} in {runs - np.min(count):,.0f} of {runs:,} runs. The mean is over the others."
        )
    if support < FEW / 4 and np.min(count) > 5 * FEW:
        notes.append(
            f"The variance rests on about {support:.0f} runs, so the error is unsure. Give more runs."
        )
    half = student(count) * error
    interval = (_plain(mean - half), _plain(mean + half))
    hits = int(count) if events else None
    return Estimate(
        _plain(mean), _plain(error), interval, runs, float(np.min(count)), hits, False, tuple(notes)
    )


def order_statistic(values: np.ndarray, probability: float) -> Estimate:
    """Estimate a quantile, with the interval between two order statistics that holds for any distribution."""
    from scipy.stats import binom

    runs = len(values)
    ordered = np.concatenate([[-math.inf], np.sort(values), [math.inf]])
    lower, upper = binom.ppf([0.025, 0.975], runs, probability).astype(int)
    low, high = float(ordered[lower]), float(ordered[upper + 1])
    bounded = math.isfinite(high - low)
    notes = () if bounded else ("Too few runs, or too few finite values, lie beyond it. Give more runs.",)
    error = (high - low) / (2 * Z95) if bounded else math.inf
    return Estimate(
        float(ordered[math.ceil(probability * runs)]), error, (low, high), runs, runs, warnings=notes
    )
