"""Means on which all runs agree, though the net is random: something rare may still move them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from dcpn.errors import RunError
from dcpn.estimation import statistics
from dcpn.estimation.job import Job
from dcpn.estimation.results import Z95, Estimate, no_hit_bound
from dcpn.estimation.space import Drawn, SteeredSample, SteeredSampler
from dcpn.estimation.untaken import worth_saying
from dcpn.estimation.weighting import SEARCH_RUNS, effective_hits, search, weighted_mean

ROUNDING = 1e-11  # of a value: a smaller difference is no scatter
FEWEST_RUNS = 200  # for the search in a round, and for the mean


def agrees(estimate: Estimate) -> bool:
    """Return whether the runs behind an average gave one value."""
    scatter = estimate.stderr * np.sqrt(estimate.effective_sample_size)
    return bool(np.all(scatter <= ROUNDING * np.abs(estimate.mean)))


def unsure(estimate: Estimate) -> Estimate:
    """Return the estimate with the error that an unseen value would bring, if it differed by the mean or by 1."""
    bound, gap = no_hit_bound(estimate.effective_sample_size), max(float(np.max(np.abs(estimate.mean))), 1.0)
    half = bound * gap + 0 * estimate.mean
    note = (
        f"All {estimate.effective_sample_size:,.0f} runs agree, but another value may have a probability of up "
        f"to {bound:.2g}. The error allows for one that differs by {gap:.3g}."
    )
    return replace(
        estimate,
        stderr=half / Z95,
        interval=(estimate.mean - half, estimate.mean + half),
        effective_sample_size=0.0,
        warnings=(*estimate.warnings, note),
    )


def _departures(name: str, usual: np.ndarray, sample: SteeredSample, _: Drawn | None = None) -> np.ndarray:
    gaps = sample[name] - usual
    return np.where(np.isfinite(gaps) & (np.abs(gaps) > 100 * ROUNDING * np.abs(usual)), gaps, 0.0)


def _closeness(usual: dict[str, np.ndarray], sample: SteeredSample) -> np.ndarray:
    gaps = np.column_stack([_departures(name, value, sample) for name, value in usual.items()])
    return np.where(gaps.any(axis=1), np.inf, 0.0)


def _shifted(usual: Estimate, moments: np.ndarray, hits: int) -> Estimate:
    if not hits:  # more runs of this kind would not help
        return usual
    runs, effective = int(np.max(moments[0])), effective_hits(moments)
    gap = statistics.average(moments, runs, events=False)
    notes = gap.warnings
    if effective < statistics.FEW:
        notes = (f"What moves this mean is rare, and rests on about {effective:.0f} runs. Give more runs.",)
    low, high = (usual.mean + end for end in gap.interval)
    return Estimate(usual.mean + gap.mean, gap.stderr, (low, high), runs, effective, warnings=notes)


def forced(job: Job, agreed: dict[str, Estimate]) -> dict[str, Estimate]:
    """Search for rare draws, options and delays that move these means. Return the means that they do move."""
    if not agreed or any(transition.python_functions for transition in job.net.transitions.values()):
        return {}
    sampler = SteeredSampler(job.net, {name: job.measures[name] for name in agreed}, **job.options)
    usual = {name: estimate.mean for name, estimate in agreed.items()}
    job, moved = replace(job, runs=max(job.runs, FEWEST_RUNS)), {}
    try:
        if not sampler.draws:
            return {}
        found = search(job, sampler, partial(_closeness, usual), min(job.runs, SEARCH_RUNS))
        for name, estimate in agreed.items() if found.probability else ():
            values, finish = partial(_departures, name, usual[name]), partial(_shifted, estimate)
            if (new := weighted_mean(job, sampler, found.proposal, values, finish)) is not estimate:
                moved[name] = replace(
                    new, warnings=(*new.warnings, *worth_saying(found.doubts, found.probability))
                )
    except RunError:  # the net need not make sense far out in its tails
        return {}
    return moved
