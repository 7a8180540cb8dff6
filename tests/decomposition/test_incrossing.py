import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from dcpn.errors import InputError
from decomposition import incrossing_rate


def moved(mean, covariance, time):
    """The state of straight, steady motion after `time`."""
    flow = np.eye(6) + time * np.eye(6, k=3)
    return flow @ mean, flow @ covariance @ flow.T


def entries(mean, covariance, half, start, end, points=None):
    def rate(time):
        return incrossing_rate(*moved(mean, covariance, time), half)

    return integrate.quad(rate, start, end, epsabs=0, epsrel=1e-5, points=points, limit=200)[0]


@pytest.mark.parametrize("level", [0.1, 1, 4, 8.3, 20])
def test_rice_formula(level):
    covariance = np.diag([4.0, 0, 0, 0.25, 0, 0])
    exact = 0.25 / math.pi * math.exp(-(level**2) / 2)
    assert incrossing_rate([0] * 6, covariance, [2 * level, 1, math.inf]) == pytest.approx(exact, 1e-6, 0)


def test_cara_square_cross_section():
    covariance = np.zeros((6, 6))
    covariance[0, 0] = 1
    covariance[1:3, 1:3] = [[11.49317924, -0.769923147], [-0.769923147, 0.707747983]]
    mean = np.array([0, 4.593226408, 0, 1, 0, 0])
    assert entries(mean, covariance, [0.02] * 3, -9, 9) == pytest.approx(3.445346497e-5, 1e-6, 0)


@pytest.mark.parametrize("correlation", [0, 0.6, -0.95, 0.99999, 1])
@pytest.mark.parametrize("miss", [0.5, 5, 8.5])
def test_a_straight_pass_gives_the_hit_probability_in_the_far_tail(correlation, miss):
    covariance = np.zeros((6, 6))
    covariance[:3, :3] = np.outer([0.5, 1, correlation], [0.5, 1, correlation])
    covariance[0, 0], covariance[2, 2] = 1, 1
    mean = np.array([0, miss, correlation * miss, 3, 0, 0])
    rest = math.sqrt(1 - correlation**2) or 1e-12

    def strip(y):
        centre = correlation * y
        return stats.norm.pdf(y - miss) * (
            special.ndtr((0.3 - centre) / rest) - special.ndtr((-0.3 - centre) / rest)
        )

    exact = integrate.quad(strip, -0.7, 0.7, epsabs=0, points=[-0.31, -0.3, -0.29, 0.29, 0.3, 0.31])[0]
    assert entries(mean, covariance, [1, 0.7, 0.3], -5, 5) == pytest.approx(exact, 1e-4, 0)


@pytest.mark.parametrize("rank", [6, 4, 3, 2, 1])
def test_steady_motion_against_direct_sampling(rank):
    rng = np.random.default_rng(rank)
    root = rng.normal(size=(6, rank)) * np.array([2, 2, 1, 0.3, 0.3, 0.2])[:, None] / math.sqrt(rank)
    mean, half = np.array([-8, -3, 1, 2, 1, -0.2]), np.array([1.5, 1, 0.8])
    states = mean + rng.normal(size=(500_000, rank)) @ root.T
    times = (np.array([-half, half])[:, None] - states[:, :3]) / states[:, 3:]
    enter, leave = times.min(axis=0).max(axis=1), times.max(axis=0).min(axis=1)
    hits = (enter < leave) & (enter > 0) & (enter < 10)
    grid = np.linspace(0, 10, 1501)
    means, covariances = zip(*(moved(mean, root @ root.T, time) for time in grid), strict=True)
    integral = np.trapezoid(incrossing_rate(means, covariances, half), grid)
    assert hits.mean() > 0.01
    assert integral == pytest.approx(hits.mean(), abs=4 * stats.sem(hits))


def brute_force(mean, covariance, half):
    """Equation 8 on a dense grid over each face, conditioning the speed on the whole position."""
    nodes, weights = np.polynomial.legendre.leggauss(160)
    gain = np.linalg.solve(covariance[:3, :3], covariance[:3, 3:])
    sds = np.sqrt(np.diag(covariance[3:, 3:] - covariance[3:, :3] @ gain))
    total = 0
    for axis in range(3):
        for side in (-1, 1):
            face = np.stack(np.broadcast_arrays(side, *np.meshgrid(nodes, nodes)), axis=-1)
            points = np.roll(face, axis, axis=-1) * half
            z = -side * (mean[3 + axis] + (points - mean[:3]) @ gain[:, axis]) / sds[axis]
            flux = stats.multivariate_normal(mean[:3], covariance[:3, :3]).pdf(points)
            flux *= sds[axis] * (stats.norm.pdf(z) + z * special.ndtr(z))
            total += weights @ flux @ weights * half.prod() / half[axis]
    return total


def test_fully_correlated_states_down_to_far_tails():
    rng = np.random.default_rng(7)
    smallest = 1
    for distance in np.linspace(0, 13, 40):
        root = rng.normal(size=(6, 7))
        direction = rng.normal(size=3)
        mean = np.r_[np.linalg.cholesky(root[:3] @ root[:3].T) @ direction, rng.normal(size=3) * 3]
        mean[:3] *= distance / np.linalg.norm(direction)
        half = rng.uniform(0.1, 3, 3)
        exact = brute_force(mean, root @ root.T, half)
        smallest = min(smallest, exact)
        assert incrossing_rate(mean, root @ root.T, half) == pytest.approx(exact, 1e-5, 0)
    assert smallest < 1e-20


def test_a_spread_far_smaller_than_the_box():
    covariance = np.diag([1e-6, 1e-8, 1e-8, 0, 0, 0])
    rate = incrossing_rate([-50, 3, -2, 10, 0, 0], covariance, [50, 30, 10])
    assert rate == pytest.approx(10 / math.sqrt(2e-6 * math.pi), 1e-6)


def test_a_mixture_is_the_weighted_sum():
    means = np.array([[3, 0, 0, -1, 0, 0], [0, 9, 0, 0, -2, 0]])
    parts = [brute_force(mean, np.eye(6), np.ones(3)) for mean in means]
    mixed = incrossing_rate(means, np.eye(6), [1, 1, 1], weights=[1e-12, 1 - 1e-12])
    assert mixed == pytest.approx(1e-12 * parts[0] + parts[1], 1e-6, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": [0, 0, 0]}, "mean has shape"),
        ({"mean": [math.nan] * 6}, "not finite"),
        ({"mean": "near"}, "not an array"),
        ({"covariance": -np.eye(6)}, "semi-definite"),
        ({"covariance": np.eye(6) + np.eye(6, k=1)}, "symmetric"),
        ({"half_sizes": [1, -1, 1]}, "not negative"),
        ({"weights": [0.5, 0.4]}, "add up to 1"),
        ({"weights": [1], "mean": np.zeros((3, 6))}, "different numbers"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        incrossing_rate(**{"mean": [0] * 6, "covariance": np.eye(6), "half_sizes": [1, 1, 1]} | change)
