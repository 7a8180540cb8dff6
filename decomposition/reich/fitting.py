"""Maximum-likelihood fits to observed deviations, in the five families of the B576 study."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from dcpn.errors import InputError, suggestion

from .deviations import Deviation, DoubleExponential, Gaussian, Mixture
from .quadrature import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The power of |x| in the exponent of the core and of the tail: 2 is Gaussian, 1 double exponential.
FAMILIES = {"N": (2,), "DE": (1,), "NN": (2, 2), "NDE": (2, 1), "DDE": (1, 1)}
FEWEST = 20


@dataclass(frozen=True)
class Fit:
    """A fitted family. `parameters` are (core,) or (core, tail, weight of the tail).

    The width of a Gaussian is its standard deviation, and that of a double exponential its scale.
    `covariance` is that of the widths' logarithms and the weight's logit. It is None where the data
    do not determine them, as when a mixture is fitted to a single distribution.
    """

    family: str
    parameters: tuple[float, ...]
    covariance: Array | None
    log_likelihood: float
    count: int

    @property
    def distribution(self) -> Deviation:
        return _distribution(self.family, self.parameters)

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.count) * len(self.parameters) - 2 * self.log_likelihood

    @property
    def stderr(self) -> tuple[float, ...] | None:
        """The standard errors of `parameters`."""
        if self.covariance is None:
            return None
        slopes = [p * (1 - p) if index == 2 else p for index, p in enumerate(self.parameters)]
        return tuple(np.multiply(slopes, np.sqrt(np.diag(self.covariance))).tolist())

    def neighbours(self) -> list[tuple[Deviation, Deviation]]:
        """The distributions one standard error to either side, along each axis of the covariance."""
        if self.covariance is None:
            return []
        centre = np.array([*np.log(self.parameters[:2]), *special.logit(self.parameters[2:])])
        return [
            (
                _distribution(self.family, _natural(centre - s)),
                _distribution(self.family, _natural(centre + s)),
            )
            for s in np.linalg.cholesky(self.covariance).T
        ]


def fit_deviations(deviations: ArrayLike, families: Sequence[str] = tuple(FAMILIES)) -> list[Fit]:
    """Fit each family, centred on the track, and return the fits with the lowest AIC first.

    The families are N (Gaussian), DE (double exponential) and the mixtures NN, NDE and DDE.
    """
    observed = np.abs(np.asarray(deviations, dtype=float)).ravel()
    for family in families:
        if family not in FAMILIES:
            raise InputError(f"There is no family {family!r}. {suggestion(family, FAMILIES)}")
    if not np.isfinite(observed).all():
        raise InputError("Deviations must be finite.")
    if np.count_nonzero(observed) < FEWEST:
        raise InputError(
            f"A fit needs at least {FEWEST} deviations that are not zero; there are "
            f"{np.count_nonzero(observed)}."
        )
    values, counts = np.unique(observed, return_counts=True)
    return sorted(
        (_fit(family, values, counts.astype(float)) for family in families), key=lambda fit: fit.aic
    )


def plot_tails(axes: Axes, deviations: ArrayLike, fits: Sequence[Fit], scale: float = 1.0) -> None:
    """Plot the share of deviations beyond each distance, observed and fitted. Distances are in `scale`s."""
    observed = np.sort(np.abs(np.asarray(deviations, dtype=float)).ravel())[::-1]
    ranks = np.unique(np.geomspace(1, observed.size, 150).round().astype(int))
    axes.plot(
        observed[ranks - 1] / scale, ranks / observed.size, "o", color="black", ms=2.5, label="Observed"
    )
    distances = np.linspace(0, 1.5 * observed[0], 300)
    dashes = dict(zip(FAMILIES, [":", "--", "-.", "-", (0, (5, 1, 1, 1, 1, 1))], strict=True))
    for fit in fits:
        label = f"{fit.family} (AIC +{fit.aic - min(other.aic for other in fits):.1f})"
        axes.plot(
            distances / scale, fit.distribution.beyond(distances), linestyle=dashes[fit.family], label=label
        )
    axes.set(yscale="log", ylim=(0.01 / observed.size, 1.5), xlim=(0, distances[-1] / scale))
    axes.set_ylabel("Share of deviations that are larger")
    axes.legend()


def _fit(family: str, values: Array, counts: Array) -> Fit:
    powers, count = FAMILIES[family], int(counts.sum())
    if len(powers) == 1:
        width = _width(powers[0], values, counts)
        likelihood = float(counts @ _log_density(powers[0], math.log(width), values)[0])
        return Fit(family, (width,), np.array([[1 / (powers[0] * count)]]), likelihood, count)

    def cost(point: Array) -> tuple[float, Array]:
        core, core_slope = _log_density(powers[0], point[0], values)
        tail, tail_slope = _log_density(powers[1], point[1], values)
        tail = tail + special.log_expit(point[2])
        both = np.logaddexp(core + special.log_expit(-point[2]), tail)
        in_tail = counts * np.exp(tail - both)
        slope = [(counts - in_tail) @ core_slope, in_tail @ tail_slope]
        return -float(counts @ both), -np.array([*slope, in_tail.sum() - count * special.expit(point[2])])

    # Recorded deviations are rounded, and a part that shrinks onto the zeros has unbounded likelihood.
    narrowest = max(values[values > 0][0] / 2, 1e-6 * values[-1])
    bounds = np.array(
        [np.log([narrowest, 10 * values[-1]])] * 2 + [[-math.log(100 * count), math.log(100 * count)]]
    )
    results = [
        optimize.minimize(
            cost,
            np.clip(start, *bounds.T),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"ftol": 1e-13},
        )
        for start in _starts(powers, values, counts, narrowest)
    ]
    best = min(results, key=lambda result: result.fun)
    point = best.x
    if powers[0] == powers[1] and point[0] > point[1]:
        point = np.array([point[1], point[0], -point[2]])
    curvature = np.array([(cost(point + h)[1] - cost(point - h)[1]) / 2e-5 for h in 1e-5 * np.eye(3)])
    curvature = (curvature + curvature.T) / 2
    determined = np.linalg.eigvalsh(curvature)[0] > 0.05 and not np.isclose(point[:, None], bounds).any()
    return Fit(
        family,
        _natural(point),
        np.linalg.inv(curvature).astype(float) if determined else None,
        -float(best.fun),
        count,
    )


def _starts(powers: Sequence[int], values: Array, counts: Array, narrowest: float) -> list[Array]:
    """The likelihood of a mixture has several peaks, so try tails from half the data down to one point."""
    count, starts = counts.sum(), []
    for share in np.geomspace(0.5, 1 / count, 5):
        in_tail = np.clip(np.cumsum(counts) - (1 - share) * count, 0, counts)
        widths = [_width(powers[0], values, counts - in_tail), _width(powers[1], values, in_tail)]
        starts.append(np.array([*np.log(np.maximum(widths, narrowest)), special.logit(share)]))
    if powers[0] != powers[1]:  # the double exponential may also be the narrower part
        starts.append(starts[0][[1, 0, 2]])
    return starts


def _width(power: int, values: Array, counts: Array) -> float:
    return float(counts @ values**power / counts.sum()) ** (1 / power)


def _log_density(power: int, log_width: float, values: Array) -> tuple[Array, Array]:
    """The log density, and its slope with respect to the log of the width."""
    scaled = (values * math.exp(-log_width)) ** power
    constant = math.log(2) if power == 1 else math.log(2 * math.pi) / 2
    return -scaled / power - log_width - constant, scaled - 1


def _natural(point: Array) -> tuple[float, ...]:
    return (*np.exp(point[:2]).tolist(), *special.expit(point[2:]).tolist())


def _distribution(family: str, parameters: Sequence[float]) -> Deviation:
    parts = [
        Gaussian(width) if power == 2 else DoubleExponential(width)
        for power, width in zip(FAMILIES[family], parameters, strict=False)
    ]
    return (
        parts[0] if len(parts) == 1 else Mixture([(1 - parameters[2], parts[0]), (parameters[2], parts[1])])
    )
