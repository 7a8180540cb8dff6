import math

import numpy as np
import pytest
from scipy import stats

import dcpn
from dcpn.estimation import statistics
from tests import nets


def test_merged_moments_are_those_of_the_whole():
    values = 1e6 + np.random.default_rng(1).exponential(size=1000)
    merged = statistics.merged(statistics.moments(values[:10]), statistics.moments(values[10:]))
    assert merged[2:] == pytest.approx(1000 * stats.moment(values, [2, 3, 4]), rel=1e-8)


def test_distribution_quantile_and_curve():
    net, alive = nets.immigration()
    first = dcpn.time_to(alive.count >= 1)
    times = np.array([0.5, 2, 9])
    measures = {"cdf": dcpn.distribution(first, times[:2]), "q": dcpn.quantile(first, 0.9)}
    result = dcpn.estimate(
        net, measures | {"curve": dcpn.curve(alive.count, times)}, until=math.inf, runs=20_000
    )
    assert np.all(abs(result["cdf"].mean - stats.expon.cdf(times[:2])) < 4 * result["cdf"].stderr)
    assert nets.agrees(result["q"], math.log(10))
    assert np.all(abs(result["curve"].mean - 10 * (1 - np.exp(-times / 10))) < 4 * result["curve"].stderr)
    assert "cdf" in result._repr_html_()


def test_a_time_to_an_event_that_may_not_happen_says_so():
    net, alive = nets.immigration()
    with pytest.warns(dcpn.DcpnWarning, match="did not happen in"):
        estimate = nets.mean_of(net, dcpn.time_to(alive.count >= 1), until=1)
    assert nets.agrees(estimate, stats.truncexpon.mean(1))


def test_a_rate_that_is_not_linear_in_time_needs_no_step():
    net = dcpn.Net()
    ticks = net.delay("ticks", rate=3 * dcpn.time**2)
    assert nets.agrees(nets.mean_of(net, dcpn.firings(ticks), until=2, runs=1000), 8)


def test_each_measure_gets_its_own_values_whatever_stands_beside_it():
    net, x, _ = nets.brownian()
    raw = {
        "a": dcpn.final(x),
        "b": dcpn.curve([x, 5 + x**2], [0.2, 0.5, 1]),
        "c": dcpn.maximum(x),
        "d": dcpn.minimum(x),
    }
    wanted = raw | {"a": dcpn.quantile(raw["a"], 0.3), "c": dcpn.quantile(raw["c"], 0.8)}
    found = dcpn.estimate(net, wanted, until=1, step=0.1, runs=1001, seed=4)
    values = dcpn.Sampler(net, raw, until=1, step=0.1).run(4, 0, 1001)
    for name in "bd":
        assert found[name].mean == pytest.approx(values[name].mean(axis=0))
        assert found[name].stderr == pytest.approx(stats.sem(values[name]))
    for name, share in (("a", 0.3), ("c", 0.8)):
        assert np.mean(values[name] <= found[name].mean) == pytest.approx(share, abs=0.002)
