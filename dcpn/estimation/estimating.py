"""The one entry to all estimators."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from dcpn.batch import collecting_doubts
from dcpn.errors import DcpnWarning, InputError
from dcpn.estimation import plain
from dcpn.estimation.importance import ImportanceSampling
from dcpn.estimation.job import Job
from dcpn.estimation.results import Estimates
from dcpn.estimation.splitting import Splitting
from dcpn.estimation.statistics import Wanted
from dcpn.execution.settings import whole_number
from dcpn.net import Net
from dcpn.pool import Pool

DEFAULT_RUNS = 10_000
DEFAULT_LIMIT = 100_000_000  # on the runs, when a precision is asked for
MAX_RUNS = 10**14


def estimate(
    net: Net,
    measures: Mapping[str, Wanted],
    until: float,
    step: float | None = None,
    runs: int | None = None,
    seed: int = 0,
    *,
    workers: Any = None,
    parameters: Mapping[Any, float] | None = None,
    stop: Any = None,
    precision: float | None = None,
    method: Splitting | ImportanceSampling | None = None,
) -> Estimates:
    """Estimate measures from many compiled runs.

    A run ends at `until`, when the condition `stop` holds, or once its measures are settled. With
    `precision`, sampling stops at that relative standard error, and `runs` is the most that it may use.
    `workers` is a number of threads, a Dask `Client` or a `Pool`; the results do not depend on it.

    Raises InputError for a wrong argument and RunError if the net goes wrong. Warns with DcpnWarning of an
    estimate that needs a second look.
    """
    if not isinstance(measures, Mapping) or not measures:
        raise InputError('Give the measures as a dict by name, such as {"broken": dcpn.reaches(...)}.')
    if precision is not None and not (isinstance(precision, Real) and 0 < precision < 1):
        raise InputError(f"precision is {precision!r}. Give a relative standard error between 0 and 1.")
    if method is not None and not isinstance(method, Splitting | ImportanceSampling):
        raise InputError(f"method is {method!r}. Give dcpn.Splitting(...) or dcpn.ImportanceSampling(...).")
    if runs is None:
        runs = DEFAULT_RUNS if precision is None else DEFAULT_LIMIT // (1 if method is None else 20)
    job = Job(
        net,
        dict(measures),
        {"until": until, "step": step, "parameters": parameters, "stop": stop},
        whole_number(runs, "runs", 1, MAX_RUNS),
        whole_number(seed, "seed"),
        precision,
        Pool.of(workers),
        method,
    )
    with collecting_doubts() as doubts:
        estimates = plain.run(job) if method is None else method.run(job)
    for name, found in estimates.items():
        estimates[name] = each = replace(found, warnings=(*found.warnings, *doubts))
        if precision is not None and each.relative_error > precision:
            note = f"The precision of {precision:g} was not reached in {each.runs:,} runs. Give more runs."
            estimates[name] = replace(each, warnings=(*each.warnings, note))
        for note in estimates[name].warnings:
            warnings.warn(f"Estimate {name!r}: {note}", DcpnWarning, stacklevel=2)
    return Estimates(estimates)
