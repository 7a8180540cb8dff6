"""Overlap probabilities against closed forms and quadrature in high precision, and ENAIRE's values."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from dcpn.errors import InputError
from decomposition import reich
from decomposition.reich import DoubleExponential, Gaussian, GeneralisedLaplace, Mixture, overlap_probability


def close(expected, rel=1e-8):
    return pytest.approx(float(expected), rel=rel, abs=0)


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


def between(above, separation, size):
    return above(mp.mpf(separation) - size) - above(mp.mpf(separation) + size)


@pytest.mark.parametrize("size", [1e-9, 0.03, 2.0])
@pytest.mark.parametrize("separation", [0.0, 1.0, 21.0, 26.0])
def test_gaussians(separation, size):
    std = mp.sqrt(5)
    pair = Gaussian(1.0, mean=0.5), Gaussian(2.0, mean=0.25)
    expected = between(lambda x: mp.ncdf(-x / std), separation + 0.25, size)
    assert overlap_probability(separation, size, *pair) == close(expected)
    if size < 1:
        usual = 2 * size * mp.npdf(separation + 0.25, 0, std)
        assert overlap_probability(separation, size, *pair, exact=False) == close(usual)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (1, 1.001), (0.001, 1), (1, 0.3)])
@pytest.mark.parametrize("separation", [0.05, 3.0, 45.0, 65.0])
def test_double_exponentials(a, b, separation):
    def above(x, a=mp.mpf(a), b=mp.mpf(b)):  # noqa: B008
        if a == b:
            return (2 + x / a) * mp.exp(-x / a) / 4
        return (a**2 * mp.exp(-x / a) - b**2 * mp.exp(-x / b)) / (2 * (a**2 - b**2))

    found = overlap_probability(separation, 0.03, DoubleExponential(a), DoubleExponential(b))
    assert found == close(between(above, separation, 0.03))


@pytest.mark.parametrize(
    ("shape", "separation"), [(0.2, 4), (0.35, 6), (0.7, 18), (1.6, 400), (4, 2e6), (4, 0)]
)
def test_generalised_laplace(shape, separation):
    def density(x):
        return mp.exp(-(abs(x) ** (1 / mp.mpf(shape)))) / (2 * mp.gamma(1 + shape))

    # By symmetry about the midpoint; the factor keeps mpmath's absolute tolerance meaningful.
    factor = density(0) * density(separation) + density(separation / 2) ** 2
    graded = [4.0**k for k in range(-6, 14)]
    cuts = {
        0,
        *np.linspace(0, separation / 2, 12),
        *(-x for x in graded),
        *(x for x in graded if x < separation / 2),
    }
    with mp.workdps(15):
        half = mp.quad(lambda x: density(x) * density(separation - x) / factor, sorted(cuts))
    expected = 2 * 1e-3 * 2 * half * factor
    deviation = GeneralisedLaplace(1.0, shape)
    assert overlap_probability(separation, 1e-3, deviation, exact=False) == close(expected, 1e-7)
    assert separation == 0 or expected < 1e-15


@pytest.mark.parametrize("shape", [0.3, 0.7, 2.0])
def test_exact_overlap_is_the_integral_of_the_approximation(shape):
    deviation = GeneralisedLaplace.from_std(1.0, shape, mean=0.2)
    area = integrate.quad(
        lambda s: overlap_probability(s, 0.005, deviation, exact=False) / 0.01, 9, 11, epsabs=0, epsrel=1e-10
    )[0]
    assert overlap_probability(10.0, 1.0, deviation) == close(area)


@pytest.mark.parametrize("separation", [0.0, 300.0, 1000.0, 1700.0])
def test_monitoring_groups_convolved_with_altitude_deviations(separation):
    groups, scale, height = [(0.7, 40.0, -12.0), (0.3, 55.0, 25.0)], 25, 50

    def pair(gap, variance):
        """The inverse Fourier transform of the difference of two total vertical errors."""

        def integrand(w):
            return (
                mp.exp(-variance * w**2 / 2)
                / (1 + (scale * w) ** 2) ** 2
                * mp.cos(w * gap)
                * mp.sinc(w * height)
            )

        return 2 * height / mp.pi * mp.quad(integrand, mp.linspace(0, 0.24, 25), method="gauss-legendre")

    expected = sum(v * w * pair(separation + m - n, s**2 + t**2) for v, s, m in groups for w, t, n in groups)
    altimetry = Mixture((share, Gaussian(std, mean)) for share, std, mean in groups)
    total = reich.convolve(altimetry, DoubleExponential(scale))
    assert overlap_probability(separation, height, total) == close(expected)
    assert separation < 1700 or expected < 1e-20


def test_sum_of_heavy_tailed_deviations_matches_sampling():
    total = reich.convolve(
        Mixture([(0.9, GeneralisedLaplace(1, 0.7, 0.3)), (0.1, DoubleExponential(2))]),
        GeneralisedLaplace(0.2, 1.5),
    )
    rng, count = np.random.default_rng(1), 400_000
    first, second = total.sample(count, rng), total.sample(count, rng)
    for expected, hits in [
        (overlap_probability(3.0, 0.5, total), np.abs(3 + first - second) < 0.5),
        (total.beyond(4.0), np.abs(first) > 4),
    ]:
        assert abs(hits.mean() - expected) < 4 * math.sqrt(expected / count)
    assert total.std == pytest.approx(first.std(), rel=0.01)


def test_density_is_that_of_scipy():
    x = np.linspace(-30, 30, 13)
    deviation, reference = GeneralisedLaplace(2.0, 0.8, 1.0), stats.gennorm(1 / 0.8, 1.0, 2.0)
    np.testing.assert_allclose(deviation.pdf(x), reference.pdf(x), rtol=1e-12)
    assert deviation.std == close(reference.std())


@pytest.mark.parametrize("shape", [0.5, 1.0, 1.4])
def test_rnp_core_contains_95_percent(shape):
    assert reich.rnp_core(4.0, shape).beyond(4.0) == close(0.05)


@pytest.mark.parametrize("errors", [0, 1, 7])
def test_tail_weight_is_the_binomial_limit(errors):
    assert stats.binom.cdf(errors, 5000, reich.tail_weight(5000, errors)) == close(0.05)


def test_published_same_track_overlaps():
    wingspan = 196.75 * 0.3048 / 1852
    core = Mixture([(1 - 2.1639e-4, reich.rnp_core(10)), (2.1639e-4, DoubleExponential(50))])
    assert overlap_probability(0.0, wingspan, core, exact=False) == pytest.approx(0.0048, abs=5e-5)


def test_horizontal_overlap_follows_equations_34_to_37():
    angle, along, across = math.radians(37), 80**2 / 6, 0.3**2 / 2
    s, c = math.sin(angle), math.cos(angle)
    matrix = [
        [(1 + c * c) * along + across * s * s, s * c * (along - across)],
        [s * c * (along - across), s * s * along + across * (1 + c * c)],
    ]
    h = stats.multivariate_normal([0, 0], matrix).pdf
    radii, weights = np.polynomial.legendre.leggauss(60)
    radii, bearings = 40 * (radii + 1), np.linspace(0, 2 * np.pi, 400, endpoint=False)
    points = radii[:, None, None] * np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
    circle = 40 * (weights * radii) @ h(points).mean(axis=1) * 2 * np.pi
    assert reich.horizontal_overlap(angle, 0.03, 80, 0.3) == close(h([0, 0]) * math.pi * 0.03**2 / circle)


def test_matching_deviation_gives_back_both_overlaps():
    error = reich.matching_deviation(0.4208, 9.6473e-13, 1000, 50.34)
    assert overlap_probability(0.0, 50.34, error) == close(0.4208)
    assert overlap_probability(1000.0, 50.34, error) == close(9.6473e-13, 1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Gaussian(0), "std must be positive"),
        (lambda: DoubleExponential(math.nan), "scale must be positive"),
        (lambda: GeneralisedLaplace(1, 9), "shape must be between"),
        (lambda: Mixture([(0.5, Gaussian(1))]), "add up to 1"),
        (lambda: overlap_probability(0.0, 5, Gaussian(1), exact=False), "Use the exact overlap"),
        (lambda: reich.horizontal_overlap(90, 0.03, 80, 0.3), "radians"),
        (lambda: reich.tail_weight(10, 10), "fewer than"),
        (lambda: reich.matching_deviation(0.4, 0.3, 1000, 50), "No generalised Laplace"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
