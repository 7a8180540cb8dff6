"""No way to the event is lost behind a tight interval. Each case has two causes and an exact value."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import dcpn
from dcpn.estimation.untaken import untaken, worth_saying
from tests.estimation import causes, markov_cases
from tests.nets import agrees, mean_of

pytestmark = pytest.mark.filterwarnings("error::dcpn.DcpnWarning")
METHODS = [dcpn.ImportanceSampling, dcpn.Splitting]


@pytest.mark.parametrize("name", causes.CASES)
def test_a_rare_cause_is_kept(name):
    net, measure, exact, options = causes.CASES[name]()
    estimate = mean_of(net, measure, **options)
    assert agrees(estimate, exact) and estimate.relative_error < 0.2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [1, 2, 7, 11, 19])
def test_random_markov_nets(seed, method):
    net, failure, score, until, exact = markov_cases.case(seed)
    estimate = mean_of(net, failure, until=until, seed=seed, method=method(score))
    assert agrees(estimate, exact) and estimate.relative_error < 0.2


def drifting(rate):
    """Brownian motion, and an autopilot that may fail."""
    net = dcpn.Net()
    x = net.variable("x")
    net.place("free", colour=[x], diffusion={x: 1}, tokens=[{x: 0}])
    working, dead = net.place("working", tokens=1), net.place("dead")
    net.delay("dies", inputs=[working], outputs=[dead], rate=rate)
    return net, x, dead


def test_splitting_adds_a_jump_to_a_diffusion():
    net, x, dead = drifting(5e-5)
    event, method = dcpn.reaches((x >= 4) | (dead.count >= 1)), dcpn.Splitting(x)
    estimate = mean_of(net, event, until=1, step=0.05, method=method)
    assert agrees(estimate, 5e-5 + 2 * stats.norm.sf(4)) and estimate.relative_error < 0.1


def test_splitting_forces_a_delay_that_needs_noise_too():
    net, x, dead = drifting(1e-7)
    event = dcpn.reaches((x >= 4) & (dcpn.time >= 1) & (dead.count >= 1))
    method = dcpn.Splitting(x + 4 * dcpn.time)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*take nothing rare")  # it cannot know that those never fail
        estimate = mean_of(net, event, until=1, step=0.05, runs=100_000, method=method)
    assert agrees(estimate, 1e-7 * stats.norm.sf(4)) and estimate.relative_error < 0.2


def test_importance_sampling_names_the_noise_that_it_cannot_steer():
    net, x, dead = drifting(1e-12)
    event, method = dcpn.reaches((x >= 6) | (dead.count >= 1)), dcpn.ImportanceSampling(x)
    with pytest.warns(dcpn.DcpnWarning, match="Brownian motion could add up to"):
        mean_of(net, event, until=1, step=0.1, method=method)


def test_splitting_keeps_an_unusual_draw():
    net = dcpn.Net()
    load = net.variable("load")
    net.place("beam", colour=[load], tokens=[{load: dcpn.Normal(0, 1)}])
    up, down = net.place("up", tokens=4), net.place("down")
    net.delay("fails", inputs=[up], outputs=[down], rate=0.01)
    net.delay("mended", inputs=[down], outputs=[up], rate=1, servers=1)
    event = dcpn.reaches((down.count >= 4) | (load >= 4.5))
    estimate = mean_of(net, event, until=10, method=dcpn.Splitting(down.count))
    assert agrees(estimate, causes.all_four_down() + stats.norm.sf(4.5))


def failing_unit():
    net = dcpn.Net()
    up, down = net.place("up", tokens=1), net.place("down")
    return net, up, down, net.delay("fails", inputs=[up], outputs=[down], rate=1e-6)


def test_means_on_which_plain_runs_agree():
    net, _, down, fails = failing_unit()
    cost = mean_of(net, dcpn.final(1 + 1e6 * down.count), until=10, runs=10**8, precision=0.01)
    assert agrees(cost, 1 - 1e6 * math.expm1(-1e-5)) and cost.relative_error <= 0.01
    measures = {"down": dcpn.time_average(down.count), "fails": dcpn.firings(fails)}
    found = dcpn.estimate(net, measures | {"curve": dcpn.curve(down.count, [2, 10])}, until=10, seed=1)
    assert agrees(found["down"], 5e-6) and agrees(found["fails"], 1e-5)
    assert np.all(np.abs(found["curve"].mean - [2e-6, 1e-5]) < 4 * found["curve"].stderr)


def test_a_mean_that_nothing_moves_is_exact_only_without_chance():
    net, up, down, _ = failing_unit()
    with pytest.warns(dcpn.DcpnWarning) as caught:
        tokens = mean_of(net, dcpn.final(up.count + down.count), until=10, runs=20_000, precision=0.1)
    assert tokens.runs == 20_000 and tokens.interval[0] < tokens.mean == 1 < tokens.interval[1]
    assert "runs agree" in str(caught[0].message) and "not reached" in str(caught[1].message)
    net = dcpn.Net()
    tick = net.delay("tick", outputs=[net.place("ticks")], duration=1)
    ticks = mean_of(net, dcpn.firings(tick), until=3.5, precision=0.1)
    assert (ticks.mean, ticks.stderr) == (3, 0)


def test_a_delay_that_no_run_took_is_named_with_its_bound():
    sentences = worth_saying(untaken(["a", "b", "c"], np.array([1e-6, 1e-12, 1.0]), np.arange(3) == 2), 1e-7)
    assert len(sentences) == 1 and "'a'" in sentences[0] and "1e-06" in sentences[0]
