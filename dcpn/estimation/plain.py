"""Plain Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from dcpn.batch import Summary
from dcpn.errors import InputError
from dcpn.estimation import statistics, unanimous
from dcpn.estimation.job import Job
from dcpn.estimation.results import Estimate
from dcpn.estimation.statistics import Statistic, Wanted
from dcpn.execution.sampler import Sampler


def _is_quantile(wanted: Wanted) -> bool:
    return isinstance(wanted, Statistic) and wanted.quantile is not None


def batch_size(job: Job) -> int:
    """The size depends on the job alone, never on the workers, as it decides how sums are rounded."""
    width = sum(max(1, len(m.times) * len(m.expressions)) for m in job.measures.values())
    width += sum(len(w.points) for w in job.wanted.values() if isinstance(w, Statistic))
    largest = 2**15 if job.precision is None else 2**11
    return max(1, min(math.ceil(job.runs / 48), largest, 2**18 // width))


def _averaged(wanted: Mapping[str, Wanted], values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {
        name: statistics.observations(each, values[name])
        for name, each in wanted.items()
        if not _is_quantile(each)
    }


def _batch(
    sampler: Sampler, wanted: Mapping[str, Wanted], seed: int, size: int, runs: int, number: int
) -> Summary:
    """Return the moments of all that is averaged, side by side, and every value of the quantiles' measures."""
    count = min(size, runs - number * size)
    values = sampler.values(seed, number * size, count)
    rows = [part.reshape(count, -1).T for part in _averaged(wanted, values).values()]
    # Stored column by column, so that NumPy sums each pairwise.
    table = np.asfortranarray(np.concatenate([np.empty((0, count)), *rows]).T)
    kept = [values[name] for name, each in wanted.items() if _is_quantile(each)]
    return {"moments": statistics.moments(table), "kept": np.array(kept)}


def _estimates(
    wanted: Mapping[str, Wanted],
    shapes: Mapping[str, tuple[int, ...]],
    moments: np.ndarray,
    kept: list[np.ndarray],
    runs: int,
) -> dict[str, Estimate]:
    estimates = {}
    column = row = 0
    for name, each in wanted.items():
        if isinstance(each, Statistic) and each.quantile is not None:
            values = np.concatenate([part[row] for part in kept])
            estimates[name] = statistics.order_statistic(values, each.quantile)
            row += 1
            continue
        own = moments[:, column : column + math.prod(shapes[name])].reshape(len(moments), *shapes[name])
        column += math.prod(shapes[name])
        if statistics.is_probability(each):
            estimates[name] = statistics.proportion(own[1], runs)
        else:
            estimates[name] = statistics.average(own, runs, events=getattr(each, "kind", "") == "time_to")
    return estimates


def _is_random(job: Job, sampler: Sampler) -> bool:
    chancy = (
        each.rate is not None or each.weight != 1 or each.python_functions
        for each in job.net.transitions.values()
    )
    return job.is_noisy or any(chancy) or bool(sampler.draws)


def _agreed(job: Job, sampler: Sampler, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Return the averages that have no scatter, though the net is random."""
    agreed = {
        name: estimates[name]
        for name, each in job.wanted.items()
        if not (_is_quantile(each) or statistics.is_probability(each)) and unanimous.agrees(estimates[name])
    }
    return agreed if agreed and _is_random(job, sampler) else {}


def run(job: Job) -> dict[str, Estimate]:
    if job.runs > statistics.MAX_KEPT and any(map(_is_quantile, job.wanted.values())):
        raise InputError(
            f"A quantile keeps every value, for at most {statistics.MAX_KEPT:,} runs. Use dcpn.distribution."
        )
    size = batch_size(job)
    sampler = job.sampler()
    shapes = {name: none.shape[1:] for name, none in _averaged(job.wanted, sampler.values(0, 0, 0)).items()}
    work = partial(_batch, sampler, job.wanted, job.seed, size, job.runs)
    moments = np.empty(0)
    kept = []
    moved: dict[str, Estimate] = {}
    total = math.ceil(job.runs / size)
    batches = job.first_round(total, math.ceil(2000 / size))
    while batches:
        for summary in job.map(work, batches, "Runs"):
            moments = statistics.merged(moments, summary["moments"]) if moments.size else summary["moments"]
            if summary["kept"].size:
                kept.append(summary["kept"])
        estimates = _estimates(job.wanted, shapes, moments, kept, min(job.runs, batches.stop * size))
        agreed = _agreed(job, sampler, estimates)
        if not batches.start:
            whole = {name: each for name, each in agreed.items() if each.effective_sample_size == each.runs}
            moved = unanimous.forced(job, whole)
        estimates |= {name: unanimous.unsure(each) for name, each in agreed.items()} | moved
        batches = job.next_round(
            batches, total, [each for name, each in estimates.items() if name not in moved]
        )
    return estimates
