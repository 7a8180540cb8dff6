import math

import pytest
import sympy
from scipy import stats

import dcpn
from tests import nets
from tests.estimation import coverage
from tests.nets import agrees, mean_of


@pytest.mark.parametrize("capacity", [8, 12])
def test_tandem_overflow(capacity):
    net, overflow, score = nets.tandem(capacity)
    estimate = mean_of(net, overflow, until=math.inf, runs=100_000, method=dcpn.Splitting(score))
    assert agrees(estimate, nets.TANDEM_OVERFLOW[capacity])
    assert estimate.relative_error <= 0.05


def test_brownian_motion_reaches_six():
    net, x, _ = nets.brownian()
    method = dcpn.Splitting((x - 6) / sympy.sqrt(1.02 - dcpn.time))
    estimate = mean_of(net, dcpn.reaches(x >= 6), until=1, step=0.01, runs=64_000, method=method)
    assert agrees(estimate, nets.FIRST_PASSAGE_TO_6, errors=3)
    assert estimate.relative_error <= 0.05


@pytest.mark.parametrize("flowing", [False, True])
def test_clones_redraw_their_exponential_clocks(flowing):
    """A clock that is not redrawn would end all clones of a particle together, and the error would show it."""
    net = dcpn.Net()
    x = net.variable("x")
    alive = net.place("alive", colour=[x], drift={x: 1e-30 * flowing}, tokens=[{x: 1}])
    net.delay("dies", inputs=[alive], rate=x)
    ticks = net.place("ticks")
    net.delay("tick", reads=[alive], outputs=[ticks], duration=1)
    method = dcpn.Splitting(ticks.count)
    estimate = mean_of(net, dcpn.reaches(ticks.count >= 20), until=21, step=0.5, method=method)
    assert agrees(estimate, math.exp(-20))


def test_splitting_while_places_grow():
    net = dcpn.Net()
    x = net.variable("x")
    crowd = net.place("crowd", colour=[x])
    net.delay("arrives", outputs=[crowd], sets={x: 1}, rate=2)
    net.delay("leaves", inputs=[crowd], rate=x)
    first = net.place("first", tokens=1)
    net.immediate("opens", inputs=[first], outputs=[crowd], sets={x: 1})
    overflow = dcpn.reaches(crowd.count >= 14, before=crowd.count + first.count <= 0)
    ruin = 1 / sum(math.factorial(k) / 2**k for k in range(14))
    assert agrees(mean_of(net, overflow, until=math.inf, method=dcpn.Splitting(crowd.count)), ruin)


def test_importance_sampling_finds_both_tails():
    net, s, exact = nets.two_modes()
    estimate = mean_of(net, dcpn.reaches(abs(s) >= 5), until=0, method=dcpn.ImportanceSampling(abs(s)))
    assert agrees(estimate, exact)
    assert estimate.relative_error < 0.03
    assert 1000 < estimate.effective_sample_size < estimate.runs


def test_importance_sampling_of_choices_and_durations_needs_no_score():
    net = dcpn.Net()
    start, slow, late, failed = (
        net.place(name, tokens=int(name == "start")) for name in ("start", "slow", "late", "x")
    )
    branches = [dcpn.Branch(1e-9, [failed]), dcpn.Branch(1 - 1e-3 - 1e-9), dcpn.Branch(1e-3, [slow])]
    net.immediate("begins", inputs=[start], branches=branches)
    net.delay("reacts", inputs=[slow], outputs=[late], duration=dcpn.LogNormal(0, 1))
    accident = dcpn.reaches((failed.count >= 1) | ((slow.count >= 1) & (dcpn.time >= 100)))
    estimate = mean_of(net, accident, until=101, runs=50_000, method=dcpn.ImportanceSampling())
    assert agrees(estimate, 1e-9 + 1e-3 * stats.norm.sf(math.log(100)))


@pytest.mark.parametrize("name", coverage.cases())
def test_intervals_cover(name):
    # With true coverage of 95%, fewer than 16 of 20 has a probability of 0.003.
    assert coverage.covered(coverage.cases()[name], 20) >= 16


@pytest.mark.parametrize("kind", ["plain", "splitting", "stuck", "importance"])
def test_impossible_and_certain_events(kind):
    net, s, _ = nets.two_modes()
    methods = {
        "splitting": dcpn.Splitting(s),
        "stuck": dcpn.Splitting(0),
        "importance": dcpn.ImportanceSampling(s),
    }
    options = {"until": 0, "runs": 2000, "method": methods.get(kind)}
    with pytest.warns(dcpn.DcpnWarning, match="bound"):
        never = mean_of(net, dcpn.reaches(sympy.cos(s) > 2 + s**2), **options)
    assert never.upper_bound
    assert 0 < never.interval[1] < 0.1
    always = mean_of(net, dcpn.reaches(s > -1e6), **options)
    assert always.mean == 1
    assert always.interval[0] > 0.9


def test_too_few_particles():
    net, overflow, score = nets.tandem(12)
    with pytest.raises(dcpn.InputError, match="too few particles"):
        mean_of(net, overflow, until=math.inf, runs=20, method=dcpn.Splitting(score))
    with pytest.warns(dcpn.DcpnWarning, match="more particles"):
        mean_of(net, overflow, until=math.inf, runs=80, method=dcpn.Splitting(score))


@pytest.mark.parametrize("name", ["plain probability", "splitting, queue", "importance sampling"])
def test_precision_stops_in_time_whatever_the_workers(name):
    net, measure, exact, options = coverage.cases()[name]
    one, two = (
        mean_of(net, measure, **(options | {"runs": None}), precision=0.02, workers=n) for n in (1, 2)
    )
    assert one == two
    assert 0.005 < one.relative_error <= 0.02
    assert agrees(one, exact)
