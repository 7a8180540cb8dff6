"""Tables of a distribution's quantiles against the standard normal number, for draws with no formula.

A table is linear between its knots. A repeated knot is a jump, so a gap in the distribution, and a repeated
value is an atom.
"""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from dcpn.errors import NetError
from dcpn.net.draws import Distribution, Tabulated

REACH = 12.0  # standard deviations; beyond them lies a probability of 2e-33
MAX_VALUES = 100_000  # of a discrete distribution, on each side of its median
MAX_KNOTS = 2_000_000
_TAIL = np.linspace(8.2, REACH, 191)[1:]
_GRID = np.concatenate([-_TAIL[::-1], np.linspace(-8.2, 8.2, 4097), _TAIL])
_CUTS = np.array([0.31, 0.67])  # uneven, so that no symmetry of a distribution hides an error
_TOLERANCE = 3e-6  # at the cuts, which then become knots: that leaves about a ninth of it
_ROUNDING = 1e-15  # of a probability that SciPy takes as 1 less another
_NEGLIGIBLE = 1e-12  # what a discrete distribution may have outside its table

Table = tuple[np.ndarray, np.ndarray]


class _UnfitError(Exception):
    """Why a distribution has no table, in words that follow its name."""


def table_size(draw: Tabulated) -> int:
    return len(quantile_table(draw, ())) // 2 if isinstance(draw, Distribution) else len(_GRID)


def quantile_table(draw: Tabulated, arguments: tuple[float, ...]) -> np.ndarray:
    """Return the knots, then their values."""
    if not isinstance(draw, Distribution):
        return _family_table(draw, arguments)
    try:
        return _own_table(draw.frozen())
    except _UnfitError as error:
        raise NetError(f"The distribution {draw} {error}") from None


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """SciPy warns in the far tails, where each value is checked anyway."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        warnings.filterwarnings("ignore", module="scipy")
        yield


@functools.lru_cache(maxsize=256)
def _family_table(draw: Tabulated, arguments: tuple[float, ...]) -> np.ndarray:
    """A smooth family's table keeps one size, so that its parameters change at no recompile."""
    with _quietly():
        return np.concatenate(_on_grid(draw.frozen(*arguments)))


@functools.lru_cache(maxsize=64)
def _own_table(frozen: Any) -> np.ndarray:
    with _quietly():
        ends = np.array(frozen.support(), float)
        if ends.shape != (2,) or np.isnan(ends).any():
            raise _UnfitError("has arguments that SciPy rejects, or several of each. Give valid numbers.")
        try:
            knots, values = _discrete(frozen) if hasattr(frozen, "pmf") else _continuous(frozen)
        except RecursionError:  # it defines its quantiles and nothing else
            knots, values = _on_grid(frozen)
    # The size is in the compiled source, so tables share a few sizes.
    spare = max(16, 1 << (len(knots) + 1).bit_length()) - len(knots) - 1
    knots = np.concatenate([[-2 * REACH], knots, 2 * REACH + np.arange(spare)])
    return np.concatenate([knots, np.pad(values, (1, spare), mode="edge")])


def _quantiles(frozen: Any, z: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    return np.concatenate([frozen.ppf(ndtr(z[z < 0])), frozen.isf(ndtr(-z[z >= 0]))])


def _on_grid(frozen: Any) -> Table:
    values = _quantiles(frozen, _GRID)
    finite = np.isfinite(values)
    if finite.any():
        values = _increasing(np.interp(_GRID, _GRID[finite], values[finite]), len(_GRID) // 2)
    return _GRID, values


def _increasing(numbers: np.ndarray, middle: int) -> np.ndarray:
    """Remove rounding noise, trusting the middle over the tails."""
    lower = np.minimum.accumulate(numbers[middle::-1])[:0:-1]
    return np.concatenate([lower, np.maximum.accumulate(numbers[middle:])])


def _normal_number(tail: np.ndarray, lower: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return np.clip(np.where(lower, 1, -1) * ndtri(np.clip(tail, 0, 1)), -REACH, REACH)


def _discrete(frozen: Any) -> Table:
    """Sum the probabilities from each end, without the shift, which SciPy's arithmetic would round."""
    family, named = frozen.dist, dict(frozen.kwds)
    shift = frozen.args[family.numargs] if len(frozen.args) > family.numargs else named.pop("loc", 0)
    if hasattr(family, "pk"):
        values, shares = family.xk, family.pk
    else:
        values, shares = _lattice(family(*frozen.args[: family.numargs], **named))
    values, shares = values[shares > 0].astype(float) + shift, shares[shares > 0] / shares.sum()
    below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[-2::-1]
    jumps = np.maximum.accumulate(_normal_number(np.minimum(below, above), below < above))
    bounds = np.concatenate([[-REACH], jumps, [REACH]])
    drawn = bounds[:-1] < bounds[1:]
    return np.column_stack([bounds[:-1], bounds[1:]])[drawn].ravel(), np.repeat(values[drawn], 2)


def _lattice(frozen: Any) -> Table:
    too_many = _UnfitError(f"has more than {MAX_VALUES:,} likely values. Use a continuous distribution.")
    low, high = frozen.support()
    if not high - low <= MAX_VALUES:
        # Without a mean, SciPy's search for the median can fill the memory.
        if frozen.dist.name == "zipf" and not np.isfinite(frozen.mean()):
            raise too_many
        median = frozen.median()
        low, high = max(low, median - MAX_VALUES), min(high, median + MAX_VALUES)
        if not frozen.cdf(low - 1) + frozen.sf(high) <= _NEGLIGIBLE:
            raise too_many
    values = np.arange(int(low), int(high) + 1)
    shares = np.nan_to_num(frozen.pmf(values), posinf=0)
    if not abs(shares.sum() - 1) < 1e-6:
        raise _UnfitError(f"has probabilities that add up to {shares.sum():.7g}. Make it 1.")
    return values, shares


class _Curve:
    """The normal number of each value, z(x) = Φ⁻¹(F(x)), from the nearer tail."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.median = float(frozen.median())

    def tail(self, x: np.ndarray) -> np.ndarray:
        found, lower = np.empty(x.shape), x < self.median
        found[lower], found[~lower] = self.frozen.cdf(x[lower]), self.frozen.sf(x[~lower])
        return found

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return _normal_number(self.tail(x), x < self.median)

    def outwards(self, start: float, stride: float, end: float) -> Iterator[float]:
        """Yield ever further values, until the tail is spent or SciPy's arithmetic breaks down."""
        (last,) = self.tail(np.array([start]))
        while start != end and last > 1e-34:
            start = (min if stride > 0 else max)(start + stride, end)
            (tail,) = self.tail(np.array([start]))
            if not (abs(start) < 1e300 and tail <= last + _ROUNDING):
                return
            yield start
            last, stride = tail, 2 * stride


def _continuous(frozen: Any) -> Table:
    """Follow the distribution function, which SciPy knows better than its inverse."""
    curve = _Curve(frozen)
    low, high = map(float, frozen.support())
    body = _quantiles(frozen, np.linspace(-3, 3, 25))
    if not np.isfinite(body).all():
        raise _UnfitError("has quantiles that are not finite. Check its arguments.")
    stride = max((body[16] - body[8]) or np.ptp(body) or 1.0, 4 * math.ulp(curve.median))
    seeds = [*body, *curve.outwards(body[0], -stride, low), *curve.outwards(body[-1], stride, high)]
    if (bins := getattr(frozen.dist, "_hbins", None)) is not None:  # a histogram's kinks need no search
        seeds.extend(np.interp(bins, bins[[0, -1]], [low, high]))
    x = np.unique([*seeds, body[0] - math.ulp(body[0]), np.clip(0, min(seeds), max(seeds))])
    x, z = _refined(curve, x, curve(x))
    x, z = _with_gaps(curve, x, _increasing(z, min(int(np.searchsorted(x, curve.median)), len(x) - 1)))
    # All that lies between two neighbouring floats is an atom. SciPy puts none at the lower end itself.
    x = np.where(x == np.nextafter(low, math.inf), low, x)
    atoms = np.flatnonzero((np.nextafter(x[:-1], math.inf) == x[1:]) & (z[:-1] < z[1:]))
    return np.insert(z, atoms + 1, z[atoms]), np.insert(x, atoms + 1, x[atoms + 1])


def _refined(curve: _Curve, x: np.ndarray, z: np.ndarray) -> Table:
    """Cut each stretch in three, and again wherever the straight line missed the curve at the cuts."""
    from scipy.special import ndtr

    points = [np.stack([x, z])]
    starts, ends = points[0][:, :-1], points[0][:, 1:]
    while starts.size:
        line = starts[..., None] + (ends - starts)[..., None] * _CUTS
        cuts = np.stack([line[0], curve(line[0])])
        points.append(cuts.reshape(2, -1))
        if sum(found.shape[1] for found in points) > MAX_KNOTS:
            raise _UnfitError(
                f"is too rough for a table of {MAX_KNOTS:,} points. Smooth it, or use fewer bins."
            )
        chain = np.concatenate([starts[..., None], cuts, ends[..., None]], axis=2)
        missed = (abs(cuts[1] - line[1]) > _TOLERANCE * (1 + line[1] ** 2)).any(axis=1)
        # Where a tail is 1 less the rest, it is a staircase of rounding, and its steps are no atoms.
        slight = missed & (ndtr(-np.minimum(abs(starts[1]), abs(ends[1]))) < 1e-9)
        if slight.any():
            tails = curve.tail(chain[0, slight])
            rounded = (1 - (1 - tails) == tails).all(axis=1)
            missed[slight] = ~(rounded & (np.ptp(tails, axis=1) < _ROUNDING))
        noisy = (np.diff(chain[1]) < -_TOLERANCE).any(axis=1)
        chain = chain[:, missed & ~noisy]
        starts, ends = chain[..., :-1].reshape(2, -1), chain[..., 1:].reshape(2, -1)
        divisible = (np.nextafter(starts[0], math.inf) < ends[0]) & (starts[1] < ends[1])
        starts, ends = starts[:, divisible], ends[:, divisible]
    x, z = np.concatenate(points, axis=1)
    x, first = np.unique(x[known := ~np.isnan(z)], return_index=True)
    return x, z[known][first]


def _with_gaps(curve: _Curve, x: np.ndarray, z: np.ndarray) -> Table:
    """Widen each level stretch to its very edges, and keep only those."""
    level = np.concatenate([[z[0] == -REACH], z[:-1] == z[1:], [z[-1] == REACH]])
    edges = np.flatnonzero(level[:-1] != level[1:])
    beyond = np.clip(edges + np.where(level[edges], 1, -1), 0, len(x) - 1)
    inner, outer = x[edges], x[beyond]
    for _ in range(60):
        middle = (inner + outer) / 2
        same = curve(middle) == z[edges]
        inner, outer = np.where(same, middle, inner), np.where(same, outer, middle)
    x[edges] = inner
    kept = ~(level[:-1] & level[1:])
    x, z = np.maximum.accumulate(x[kept]), z[kept]
    first, last = np.searchsorted(z, z[0], "right") - 1, np.searchsorted(z, z[-1])
    return x[first : last + 1], z[first : last + 1]
