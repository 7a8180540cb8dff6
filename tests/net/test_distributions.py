import math

import numpy as np
import pytest
from scipy import special, stats

import dcpn
from tests.net import distributions
from tests.net.distributions import Mixture, values_at

EVEN = special.ndtri((np.arange(200_000) + 0.5) / 200_000)


def test_random_distributions_follow_their_distribution_functions():
    for frozen, error in distributions.errors(count=25, seed=1):
        assert error < distributions.TOLERANCE, dcpn.Distribution(frozen)


def test_no_draw_falls_in_an_empty_bin():
    histogram = stats.rv_histogram(([0, 700, 0, 0, 0, 300, 0], np.arange(-1, 7)), density=False)()
    z = np.concatenate([EVEN, special.ndtri(0.7) + np.linspace(-1e-9, 1e-9, 1001), [-11, 7.5]])
    (values,) = values_at([histogram], z)
    assert not ((values < 0) | (values > 5) | ((values > 1 + 1e-12) & (values < 4 - 1e-12))).any()
    assert (values[: len(EVEN)] > 2).mean() == pytest.approx(0.3, abs=1e-5)


def test_a_shifted_discrete_distribution_keeps_every_value():
    for values in values_at([stats.poisson(3, loc=0.3), stats.poisson(3, 0.3)], EVEN):
        assert values.mean() == pytest.approx(3.3, abs=1e-4)
        assert (values == 2.3).mean() == pytest.approx(4.5 * math.exp(-3), abs=1e-5)


def test_an_atom_is_drawn_exactly():
    pieces = [(0.25, 0, 0), (0.5, 0, 2), (0.25, 0.7, 0.7)]
    for values in values_at([Mixture(pieces)(), Mixture(pieces, a=0, b=2)()], EVEN):
        assert [(values == 0).mean(), (values == 0.7).mean()] == pytest.approx([0.25, 0.25], abs=1e-5)


def test_far_tails_are_followed():
    z = np.array([-11.5, -9, 9, 11.5])
    tails = special.ndtr(-abs(z))
    continuous = [stats.t(3), stats.logistic(), stats.gennorm(0.7)]
    *drawn, counts = values_at([*continuous, stats.poisson(200)], z)
    for frozen, values in zip(continuous, drawn, strict=True):
        assert frozen.sf(abs(values)) == pytest.approx(tails, rel=5e-3, abs=0)
    assert (stats.poisson.sf(counts[2:], 200) <= tails[2:]).all()
    assert (stats.poisson.sf(counts[2:] - 1, 200) > tails[2:]).all()


def test_a_distribution_may_define_only_its_density_or_only_its_quantiles():
    class Density(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

    class Quantiles(stats.rv_continuous):
        def _ppf(self, share):
            return np.sqrt(share)

    z = np.linspace(-4, 4, 41)
    for values in values_at([Density(a=0, b=1)(), Quantiles(a=0, b=1)()], z):
        assert values == pytest.approx(np.sqrt(special.ndtr(z)), abs=1e-5)


@pytest.mark.parametrize(
    ("frozen", "message"),
    [
        (stats.geom(1e-7), "likely values"),
        (stats.zipf(1.01), "likely values"),
        (stats.norm(0, -1), "rejects"),
    ],
)
def test_a_distribution_without_a_table_is_refused_by_name(frozen, message):
    with pytest.raises(dcpn.NetError, match=f"{frozen.dist.name}.*{message}"):
        values_at([frozen], np.zeros(1))
