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
from dcpn.net.symbols import Condition
from dcpn.pool import Pool, Workers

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
    workers: Workers = None,
    parameters: Mapping[Any, float] | None = None,
    stop: Condition | None = None,
    precision: float | None = None,
    method: Splitting | ImportanceSampling | None = None,
) -> Estimates:
    """Estimate measures from many compiled runs.

    Args:
        net: The net to run.
        measures: What to take from each run, by name, such as `{"broken": dcpn.reaches(broken.count >= 1)}`.
        until: The time at which a run ends, unless its measures are settled sooner. It may be `math.inf`.
        step: The time step. It sets the cost and the scale of the tolerances, not the answer. A net in which
            no colour moves needs none.
        runs: How many runs; by default 10,000. With `precision` it is the most that may be used, and with
            `Splitting` the number of particles over all repetitions.
        seed: With a run's number, it settles that run's random numbers.
        workers: A number of threads, a `Pool` or a Dask `Client`; by default all cores. The results do not
            depend on it.
        parameters: Other values for the net's parameters, by name or symbol. Nothing is compiled again.
        stop: A condition that ends a run when it first holds.
        precision: A relative standard error, such as 0.01, at which to stop sampling.
        method: `Splitting` or `ImportanceSampling`, for a rare event.

    Returns:
        An `Estimate` by the name of each measure.

    Raises:
        InputError: If an argument is wrong.
        NetError: If a measure, `stop` or `parameters` names what the net does not have.
        RunError: If a run goes wrong, as with a NaN colour or endless firings at one instant.

    Warns:
        DcpnWarning: If an estimate needs a second look. The text is also in its `warnings`.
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
