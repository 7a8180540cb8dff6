"""How a risk follows its parameters: elasticities, and direct sampling as a check on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from dcpn.errors import InputError
from decomposition.estimated import Estimated, as_estimated, derived
from decomposition.uncertainty import LEVELS, Entry, ParameterAssumption, Register

REPLICATES = 8


def check_step(name: str, value: float, factor: float) -> None:
    """Raise InputError unless a parameter can be stepped up and down by a factor."""
    if not 1 < factor < math.inf:
        raise InputError(f"The factor to change {name} by is {factor}. Give one above 1, such as 1.1.")
    if value == 0 or not math.isfinite(value):
        raise InputError(f"No factor changes {name}, which is {value}. Compare two of its values instead.")


def elasticity(risk: Callable[[float], Estimated | float], value: float, factor: float = 1.1) -> Estimated:
    """Return ∂ln R/∂ln v, from the risk at `value` times `factor` and divided by it.

    Errors that the two risks share cancel, so give both the same estimates or random numbers.

    >>> elasticity(lambda v: 3 * v**2, 0.1)
    2
    """
    check_step("the parameter", value, factor)
    above, below = (as_estimated(risk(value * step)).log() for step in (factor, 1 / factor))
    return (above - below) / (2 * math.log(factor))


@dataclass(frozen=True)
class SampledUncertainty:
    """The distribution of the risk over sampled parameters. Its errors include those of the risk itself."""

    expected: Estimated
    median: Estimated
    lower: Estimated
    upper: Estimated


def _lognormal(name: str, given: Sequence[float]) -> ParameterAssumption:
    if not isinstance(given, Sequence) or len(given) not in (2, 3):
        raise InputError(f"Parameter {name!r} is {given!r}. Give (value, factor) or (value, factor, bias).")
    return ParameterAssumption(name, 0.0, *given[1:])


def _is_sampled(entry: Entry, sampled: Mapping[str, ParameterAssumption]) -> bool:
    if not isinstance(entry, ParameterAssumption) or entry.name not in sampled:
        return False
    if (entry.factor, entry.bias) != (sampled[entry.name].factor, sampled[entry.name].bias):
        raise InputError(
            f"{entry.name!r} is both a parameter and an assumption, with different factors or biases. "
            "Give it once, or give the two different names."
        )
    return True


def _mean(risks: Sequence[Estimated]) -> Estimated:
    """Return the mean, with the mean of the errors. Estimates may share random numbers without saying so."""
    mean = derived(math.fsum(map(float, risks)) / len(risks), *((1 / len(risks), each) for each in risks))
    error = math.fsum(each.stderr for each in risks) / len(risks)
    known = min(mean.stderr / error, 1.0) if error else 1.0
    return mean + Estimated(0.0, error * math.sqrt(1 - known**2))


def sample_uncertainty(
    risk: Callable[[dict[str, float]], Estimated | float],
    parameters: Mapping[str, Sequence[float]],
    assumptions: Iterable[Entry] = (),
    *,
    samples: int = 4096,
    seed: int = 1,
) -> SampledUncertainty:
    """Sample the parameters directly, to check the log-linear form of `assess_uncertainty`.

    Each parameter is `(value, factor)` or `(value, factor, bias)`, meant as in `ParameterAssumption`.
    `risk` gets their sampled values by name; it must itself keep a probability at or below 1. The
    `assumptions` are not sampled but counted exactly, however rare; one that names a parameter gives way to it.
    """
    import numpy as np
    from scipy.special import ndtri
    from scipy.stats import qmc

    if not (isinstance(samples, int) and 50 * REPLICATES <= samples <= 10**7):
        raise InputError(f"samples is {samples}. The band needs from {50 * REPLICATES} to 10,000,000.")
    sampled = {name: _lognormal(name, given) for name, given in parameters.items()}
    register = Register(entry for entry in assumptions if not _is_sampled(entry, sampled))
    medians = np.array([parameters[name][0] * entry.bias for name, entry in sampled.items()])
    widths = np.log([entry.factor for entry in sampled.values()]) / 2

    design, count = qmc.LatinHypercube(len(sampled), seed=np.random.default_rng(seed)), samples // REPLICATES
    replicates, means = np.empty((REPLICATES, count)), []
    for values in replicates:
        rows = (medians * np.exp(widths * ndtri(design.random(count)))).tolist()
        risks = [as_estimated(risk(dict(zip(parameters, row, strict=True)))) for row in rows]
        values[:] = [each.value for each in risks]
        if values.min() < 0:
            where = dict(zip(parameters, rows[values.argmin()], strict=True))
            raise InputError(f"The risk is {values.min():.4g} at {where}. A risk is not negative.")
        means.append(_mean(risks))
    risks.sort(key=float)

    def quantile(level: float) -> Estimated:
        # A replicate's own tail quantile is biased, so the replicates give the error alone.
        error = Estimated.from_batches(register.quantile(level, each).value for each in replicates).stderr
        found = register.quantile(level, replicates.ravel()) + Estimated(0.0, error)
        typical = risks[int(level * count)]  # lends its relative error, and its mark as a bound
        return found * (typical / typical.value) if typical.value else found

    mean = _mean(means) + Estimated(0.0, Estimated.from_batches(map(float, means)).stderr)
    return SampledUncertainty(mean * register.mean, *map(quantile, LEVELS))
