"""The steps to which observations were rounded, found from the observations themselves."""

from __future__ import annotations

import numpy as np
from scipy import special

from .quadrature import Array

_SLACK = 0.1  # of a step: values that were converted to another unit have been rounded a second time
_FINEST = 1e-5  # of the largest value
_EVIDENCE = 14.0  # the log of a likelihood ratio that chance reaches less than once in a million


def rounding_steps(values: Array, counts: np.ndarray) -> Array:
    """Return the step of each of the distinct, ascending `values` ≥ 0, and 0 for one that is not rounded.

    Files are often joined from sources that round differently. Where far more values lie on a coarser
    grid than chance would put there, those take its step.

    >>> rounding_steps(np.array([0, 0.5, 1, 3.5]), np.array([90, 9, 2, 1])).tolist()
    [0.5, 0.5, 0.5, 0.5]
    """
    step = common_step(values, counts)
    if step and lie_midway(values, 2 * step):
        return np.full(values.size, 2 * step)
    steps = np.full(values.size, step)
    if (coarse := _heaped(values, counts, step)) is not None:
        steps[coarse] = rounding_steps(values[coarse], counts[coarse])
    return steps


def lie_midway(values: Array, step: float) -> bool:
    """Whether the values are the middles of classes that begin at 0, such as 0.25, 0.75 and 1.25."""
    return bool(np.abs(values / step % 1 - 0.5).max() < _SLACK)


def common_step(values: Array, counts: Array) -> float:
    """Return the largest step of which all the values are multiples, or 0 if there is none."""
    noise = _FINEST * values[-1]
    values, counts = values[values > noise], counts[values > noise]
    gaps = np.diff(values, prepend=0.0)
    if not (gaps > noise).any():
        return 0.0
    least = float(gaps[gaps > noise].min())
    for parts in range(1, 11):
        # A few values lie near some grid by chance, unless they repeat.
        if (step := _refined(values, least / parts)) and (
            np.abs(values / step - np.round(values / step)).max() < 1e-3 or counts.sum() > 2 * values.size
        ):
            return step
    return 0.0


def _refined(values: Array, step: float) -> float:
    """Fit the step to ever larger values, so that its error never grows to a whole step. 0 if they stray."""
    reach = max(2 * step, values[0])
    while True:
        near = values[values <= reach]
        multiples = np.maximum(np.round(near / step), 1)
        step = float(multiples @ near / (multiples @ multiples))
        if np.abs(near / step - multiples).max() > _SLACK:
            return 0.0
        if near.size == values.size:
            return float(f"{step:.10g}")
        reach *= 2


def _heaped(values: Array, counts: Array, step: float) -> np.ndarray | None:
    """Return which values lie on a coarser grid that holds too many of them, if there is one."""
    fine = step or _FINEST * values[-1]
    commonest = values[np.argsort(-counts, kind="stable")[:6]]
    decimal = [step * first * 10**power for first in (5, 10) for power in range(5)]
    best, found = _EVIDENCE, None
    for coarse in sorted({*commonest.tolist(), *decimal}):
        if coarse < 3.5 * fine:
            continue
        away = np.abs(values - coarse * np.round(values / coarse))
        on_grid = away < fine / 2
        # Zeros prove nothing, as accurate aircraft give them too.
        outer = values >= coarse / 2
        seen, total, share = counts[outer & on_grid].sum(), counts[outer].sum(), fine / coarse
        # Aircraft that fly an offset gather near a round number, but no more on it than next to it.
        beside = counts[outer & ~on_grid & (away < 1.5 * fine)].sum()
        if seen > max(2 * share * total, beside) and not on_grid.all():
            evidence = special.rel_entr([seen, total - seen], [total * share, total * (1 - share)]).sum()
            if evidence > best:
                best, found = evidence, on_grid
    return found
