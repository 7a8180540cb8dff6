"""Plain Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from dcpn.errors import InputError
from dcpn.estimation import statistics
from dcpn.estimation.job import Job
from dcpn.estimation.results import Estimate
from dcpn.estimation.statistics import Statistic, Wanted
from dcpn.execution.sampler import Sampler
from dcpn.pool import Summary


def _is_quantile(wanted: Wanted) -> bool:
    return isinstance(wanted, Statistic) and wanted.quantile is not None


def batch_size(job: Job) -> int:
    """The size depends on the job alone, never on the workers, as it decides how sums are rounded."""
    width = sum(max(1, len(m.times) * len(m.expressions)) for m in job.measures.values())
    width += sum(len(w.points) for w in job.wanted.values() if isinstance(w, Statistic))
    largest = 2**15 if job.precision is None else 2**11
    return max(1, min(math.ceil(job.runs / 48), largest, 2**18 // width))


def _batch(
    sampler: Sampler, wanted: Mapping[str, Wanted], seed: int, size: int, runs: int, number: int
) -> Summary:
    values = sampler.values(seed, number * size, min(size, runs - number * size))
    return {
        f"m{index}": values[name]
        if _is_quantile(each)
        else statistics.moments(statistics.observations(each, values[name]))
        for index, (name, each) in enumerate(wanted.items())
    }


def _estimate(wanted: Wanted, parts: list[np.ndarray], runs: int) -> Estimate:
    if isinstance(wanted, Statistic) and wanted.quantile is not None:
        return statistics.order_statistic(np.concatenate(parts), wanted.quantile)
    if statistics.is_probability(wanted):
        return statistics.proportion(parts[0][1], runs)
    return statistics.average(parts[0], runs, events=getattr(wanted, "kind", "") == "time_to")


def run(job: Job) -> dict[str, Estimate]:
    if job.runs > statistics.MAX_KEPT and any(map(_is_quantile, job.wanted.values())):
        raise InputError(
            f"A quantile keeps every value, for at most {statistics.MAX_KEPT:,} runs. Use dcpn.distribution."
        )
    size = batch_size(job)
    work = partial(_batch, job.sampler(), job.wanted, job.seed, size, job.runs)
    parts: dict[str, list[np.ndarray]] = {name: [] for name in job.wanted}
    total = math.ceil(job.runs / size)
    batches = job.first_round(total, math.ceil(2000 / size))
    while batches:
        for summary in job.map(work, batches, "Runs"):
            for index, (name, wanted) in enumerate(job.wanted.items()):
                if parts[name] and not _is_quantile(wanted):
                    parts[name][0] = statistics.merged(parts[name][0], summary[f"m{index}"])
                else:
                    parts[name].append(summary[f"m{index}"])
        runs = min(job.runs, batches.stop * size)
        estimates = {name: _estimate(wanted, parts[name], runs) for name, wanted in job.wanted.items()}
        batches = job.next_round(batches, total, estimates.values())
    return estimates
