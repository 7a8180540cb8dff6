"""How a risk follows its parameters: elasticities, and direct sampling as a check on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from dcpn.errors import InputError
from decomposition.estimated import Estimated, as_estimated
from decomposition.uncertainty import ModelAssumption, ParameterAssumption

REPLICATES = 8
BELOW_BAND = 0.5 * math.erfc(math.sqrt(2))  # the band is two standard deviations each way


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
    """The distribution of the risk over sampled parameters. The errors are those of that sampling."""

    expected: Estimated
    median: Estimated
    lower: Estimated
    upper: Estimated


def sample_uncertainty(
    risk: Callable[[dict[str, float]], Estimated | float],
    parameters: Mapping[str, Sequence[float]],
    assumptions: Iterable[ModelAssumption] = (),
    *,
    samples: int = 4096,
    seed: int = 1,
) -> SampledUncertainty:
    """Sample the parameters directly, to check the log-linear form of `assess_uncertainty`.

    Each parameter is `(value, factor)` or `(value, factor, bias)`, meant as in `ParameterAssumption`.
    `risk` gets their sampled values by name; it must itself keep a probability at or below 1. Each of
    `assumptions` fails or holds in each sample, so that here it also widens the band.
    """
    import numpy as np
    from scipy.special import ndtri
    from scipy.stats import qmc

    if not (isinstance(samples, int) and 50 * REPLICATES <= samples <= 10**7):
        raise InputError(f"samples is {samples}. The band needs from {50 * REPLICATES} to 10,000,000.")
    medians, widths = [], []
    for name, given in parameters.items():
        if not isinstance(given, Sequence) or len(given) not in (2, 3):
            raise InputError(
                f"Parameter {name!r} is {given!r}. Give (value, factor) or (value, factor, bias)."
            )
        entry = ParameterAssumption(name, 0.0, *given[1:])
        medians.append(given[0] * entry.bias)
        widths.append(math.log(entry.factor) / 2)
    failures = list(assumptions)
    chances, factors = [each.probability for each in failures], [float(each.factor) for each in failures]

    design = qmc.LatinHypercube(len(medians) + len(failures), seed=np.random.default_rng(seed))
    replicates = []
    for _ in range(REPLICATES):
        uniform, fate = np.hsplit(design.random(samples // REPLICATES), [len(medians)])
        rows = (medians * np.exp(widths * ndtri(uniform))).tolist()
        risks = [as_estimated(risk(dict(zip(parameters, row, strict=True)))).value for row in rows]
        replicates.append(risks * np.where(fate < chances, factors, 1.0).prod(axis=1))

    def quantile(level: float) -> Estimated:
        # A replicate's own tail quantile is biased, so the replicates give the error alone.
        error = Estimated.from_batches(np.quantile(replicates, level, axis=1)).stderr
        return Estimated(float(np.quantile(replicates, level)), error)

    expected = Estimated.from_batches(np.mean(replicates, axis=1))
    return SampledUncertainty(expected, quantile(0.5), quantile(BELOW_BAND), quantile(1 - BELOW_BAND))
