"""Maximum-likelihood fits to observed deviations, in the five families of the B576 study."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from dcpn.errors import InputError, suggestion

from .deviations import Deviation, DoubleExponential, Gaussian, Mixture
from .quadrature import Array
from .rounding import lie_midway, rounding_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The power of |x| in the exponent of the core and of the tail: 2 is Gaussian, 1 double exponential.
FAMILIES = {"N": (2,), "DE": (1,), "NN": (2, 2), "NDE": (2, 1), "DDE": (1, 1)}
FEWEST = 20
_POINT = 1e-4  # of a part's width: across a narrower interval its density is level


@dataclass(frozen=True)
class Fit:
    """A fitted family. `parameters` are (core,) or (core, tail, weight of the tail).

    The width of a Gaussian is its standard deviation, and that of a double exponential its scale.
    `covariance` is that of the widths' logarithms and the weight's logit. It is None where the data
    do not determine them, as when a mixture is fitted to a single distribution. A core that rounding hides
    has no variance of its own. `steps` has each step to which the deviations were rounded, with their number.
    """

    family: str
    parameters: tuple[float, ...]
    covariance: Array | None
    log_likelihood: float
    count: int
    steps: tuple[tuple[float, int], ...] = ()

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
        """The standard errors of `parameters`, with NaN for a core that rounding hides."""
        if self.covariance is None:
            return None
        slopes = [p * (1 - p) if index == 2 else p for index, p in enumerate(self.parameters)]
        return tuple(error or math.nan for error in (np.sqrt(np.diag(self.covariance)) * slopes).tolist())

    def neighbours(self) -> list[tuple[Deviation, Deviation]]:
        """The distributions one standard error to either side, along each axis of the covariance."""
        if self.covariance is None:
            return []
        centre = np.array([*np.log(self.parameters[:2]), *special.logit(self.parameters[2:])])
        free = np.diag(self.covariance) > 0
        axes = np.zeros((free.sum(), free.size))
        axes[:, free] = np.linalg.cholesky(self.covariance[free][:, free]).T
        return [
            (
                _distribution(self.family, _natural(centre - s)),
                _distribution(self.family, _natural(centre + s)),
            )
            for s in axes
        ]


@dataclass(frozen=True)
class Misfit:
    """`observed` deviations lie beyond `distance`, where a fit gives `expected`. `too_thin` is of its tail."""

    distance: float
    observed: int
    expected: float
    too_thin: bool


@dataclass(frozen=True)
class _Sample:
    """The distinct sizes of the deviations in ascending order, each with its number and its rounding step."""

    values: Array
    counts: Array
    steps: Array

    @classmethod
    def of(cls, deviations: ArrayLike, resolution: float | None) -> _Sample:
        values, counts = np.unique(np.abs(np.asarray(deviations, dtype=float)), return_counts=True)
        if resolution is not None:
            return cls(values, counts.astype(float), np.full(values.size, resolution))
        steps = rounding_steps(values, counts)
        # A change of unit may have moved them a little, which would leave gaps between their intervals.
        rounded = steps > 0
        values[rounded] = np.round(2 * values[rounded] / steps[rounded]) * steps[rounded] / 2
        return cls(values, counts.astype(float), steps)

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        return np.maximum(self.values - self.steps / 2, 0), self.values + self.steps / 2


def fit_deviations(
    deviations: ArrayLike, families: Sequence[str] = tuple(FAMILIES), resolution: float | None = None
) -> list[Fit]:
    """Fit each family, centred on the track, and return the fits with the lowest AIC first.

    The families are N (Gaussian), DE (double exponential) and the mixtures NN, NDE and DDE. A deviation
    counts as the interval that rounds to it. The step is found from the deviations, unless `resolution`
    gives it.
    """
    if resolution is not None and not 0 <= resolution < math.inf:
        raise InputError(f"resolution must be zero or more, not {resolution!r}.")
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
    sample = _Sample.of(observed, resolution)
    steps = tuple((float(s), int(sample.counts[sample.steps == s].sum())) for s in np.unique(sample.steps))
    return sorted(
        (replace(_fit(family, sample), steps=steps) for family in families), key=lambda fit: fit.aic
    )


def find_misfit(fit: Fit, deviations: ArrayLike) -> Misfit | None:
    """Return where the fit is furthest from the deviations, or None if it describes them.

    The number beyond a distance is tested at ranks 1, 2, 4 ... from both ends, at 0.1% in all. A gap of under
    a quarter does not count, however many deviations prove it. Too thin a tail is returned before all else.
    """
    step = fit.steps[-1][0] if fit.steps else 0.0
    sizes = np.sort(np.abs(np.asarray(deviations, dtype=float)).ravel())
    ranks = 2 ** np.arange(int(math.log2(sizes.size)))
    distances = np.unique(sizes[np.concatenate([ranks - 1, -ranks, [sizes.size // 2]])])
    if step:  # only between two steps does a rounded value lie on the side of the true one
        shift = 0.5 * lie_midway(sizes, step)
        middles = np.unique(np.round(distances / step - shift)) + shift
        distances = (middles[:, None] + [-0.5, 0.5]).ravel() * step
    distances = np.unique(distances[distances > 0])
    seen = sizes.size - np.searchsorted(sizes, distances)
    share = np.clip(fit.distribution.beyond(distances), 0, 1)
    expected = share * sizes.size
    chance = 2 * np.minimum(special.bdtr(seen, sizes.size, share), special.bdtrc(seen - 1, sizes.size, share))
    wrong = (chance < 1e-3 / distances.size) & (np.abs(seen - expected) > np.minimum(seen, expected) / 4)
    too_thin = wrong & (seen > expected) & (share < 0.05)
    if not wrong.any():
        return None
    at = int(np.argmin(np.where(too_thin if too_thin.any() else wrong, chance, np.inf)))
    return Misfit(float(distances[at]), int(seen[at]), float(expected[at]), bool(too_thin[at]))


def plot_tails(axes: Axes, deviations: ArrayLike, fits: Sequence[Fit], scale: float = 1.0) -> None:
    """Plot the share of deviations beyond each distance, observed and fitted. Distances are in `scale`s."""
    observed = np.sort(np.abs(np.asarray(deviations, dtype=float)).ravel())[::-1]
    ranks = np.unique(np.geomspace(1, observed.size, 150).round().astype(int))
    sizes, step = observed[ranks - 1], max((step for fit in fits for step, _ in fit.steps[:1]), default=0.0)
    # All the deviations that were rounded to one size lie beyond the lower edge of its interval.
    shares = np.searchsorted(-observed, step / 2 - sizes, side="right") / observed.size
    axes.plot(np.maximum(sizes - step / 2, 0) / scale, shares, "o", color="black", ms=2.5, label="Observed")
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


def _fit(family: str, sample: _Sample) -> Fit:
    powers, values, counts = FAMILIES[family], sample.values, sample.counts
    count = int(counts.sum())

    def cost(point: Array) -> tuple[float, Array]:
        core, core_slope = _log_density(powers[0], point[0], sample)
        if len(powers) == 1:
            return -float(counts @ core), -np.array([counts @ core_slope])
        tail, tail_slope = _log_density(powers[1], point[1], sample)
        tail = tail + special.log_expit(point[2])
        both = np.logaddexp(core + special.log_expit(-point[2]), tail)
        in_tail = counts * np.exp(tail - both)
        slope = [(counts - in_tail) @ core_slope, in_tail @ tail_slope]
        return -float(counts @ both), -np.array([*slope, in_tail.sum() - count * special.expit(point[2])])

    # A part far narrower than the step is all zeros. Without a step, its likelihood there has no bound.
    step = sample.steps[0]
    narrowest = max(min(step / 30 or math.inf, values[values > 0][0] / 2), 1e-6 * values[-1])
    limits = [np.log([narrowest, 10 * values[-1]])] * 2 + [[-math.log(100 * count), math.log(100 * count)]]
    bounds = np.array(limits[: 2 * len(powers) - 1])

    def descend(start: Array) -> optimize.OptimizeResult:
        start = np.clip(start, *bounds.T)
        return optimize.minimize(
            cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-13}
        )

    results = [descend(start) for start in _starts(powers, values, counts, max(narrowest, step / 4))]
    for start in [result.x.copy() for result in results if result.x.size > 1]:
        # Where the core is all zeros the likelihood is level, and a search that overshoots stays there.
        if step and math.exp(start[:2].min()) < step / 5:
            start[start[:2].argmin()] = math.log(step / 4)
            results.append(descend(start))
    best = min(results, key=lambda result: result.fun)
    point = best.x
    if powers in ((1, 1), (2, 2)) and point[0] > point[1]:
        point = np.array([point[1], point[0], -point[2]])
    rows = [(cost(point + h)[1] - cost(point - h)[1]) / 2e-5 for h in 1e-5 * np.eye(point.size)]
    curvature = (np.array(rows) + np.array(rows).T) / 2
    covariance = _covariance(curvature, np.isclose(point[:, None], bounds).any(axis=1), point, step)
    return Fit(family, _natural(point), covariance, -float(best.fun), count)


def _covariance(curvature: Array, at_bound: Array, point: Array, step: float) -> Array | None:
    free = np.ones(point.size, bool)
    if point.size > 1 and math.exp(point[:2].min()) < step / 2:
        # Any narrower part would give the same zeros, so the likelihood is level on that side.
        narrow = int(point[:2].argmin())
        free[narrow] = (
            np.linalg.eigvalsh(curvature)[0] > 0.05 and np.linalg.inv(curvature)[narrow, narrow] < 0.1
        )
    known = curvature[free][:, free]
    if at_bound[free].any() or np.linalg.eigvalsh(known)[0] <= 0.05:
        return None
    covariance = np.zeros_like(curvature)
    covariance[np.ix_(free, free)] = np.linalg.inv(known)
    return covariance


def _starts(powers: Sequence[int], values: Array, counts: Array, narrowest: float) -> list[Array]:
    """The likelihood of a mixture has several peaks, so try tails from half the data down to one point."""
    if len(powers) == 1:
        return [np.log([_width(powers[0], values, counts)])]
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


def _log_density(power: int, log_width: float, sample: _Sample) -> tuple[Array, Array]:
    """The log of the mean density over each value's interval, and its slope in the log of the width."""
    width = math.exp(log_width)
    scaled = (sample.values / width) ** power
    constant = math.log(2) if power == 1 else math.log(2 * math.pi) / 2
    density, slope = -scaled / power - log_width - constant, scaled - 1
    wide = sample.steps > _POINT * width
    if wide.any():
        low, high = (edge[wide] / width for edge in sample.edges)
        # The logarithms of one side's tail, which keep their digits where the tail itself would vanish.
        near, far = (-x - constant if power == 1 else special.log_ndtr(-x) for x in (low, high))
        mass = near + np.log(-np.expm1(far - near))
        inward, outward = (x * np.exp(-(x**power) / power - constant - mass) for x in (low, high))
        density[wide], slope[wide] = mass - np.log((high - low) * width), inward - outward
    return density, slope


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
