"""Tables, totals and reset arcs, on both executors and with rare events."""

import math

import numpy as np
import pytest
import sympy
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

import dcpn
from tests import nets
from tests.motion import tank
from tests.motion.support import exact, one_token
from tests.nets import agrees, mean_of


@pytest.mark.parametrize("points", [2, 9], ids=["on a tape", "compiled"])
def test_tables_equal_scipys(points):
    random = np.random.default_rng(1)
    xs, ys, grid = np.sort(random.normal(0, 1, 300)), np.sort(random.normal(0, 1, 7)), random.random((300, 7))
    net, _, x, y = one_token(lambda x, y: {}, x=dcpn.Normal(0, 2), y=dcpn.Normal(0, 2))
    tables = [dcpn.Lookup(xs, grid[:, 0])(x), dcpn.Lookup([xs, ys], grid)(x, y)]
    sample = dcpn.Sampler(net, {"it": dcpn.curve([x, y, *tables], range(points))}, until=9).run(1, 0, 2000)
    first, second, line, plane = sample["it"][:, 0].T
    assert line == pytest.approx(np.interp(first, xs, grid[:, 0]), abs=1e-12)
    inside = first.clip(xs[0], xs[-1]), second.clip(ys[0], ys[-1])
    assert plane == pytest.approx(RegularGridInterpolator((xs, ys), grid)(inside), abs=1e-12)


@pytest.mark.parametrize("step", [100, 1])
def test_a_climb_table_in_a_drift(step):
    """Where the rate of climb is linear in the height, a stretch takes Δh·ln(r₂/r₁)/(r₂ − r₁)."""
    heights, rates = np.array([0, 100, 101, 102, 400]), np.array([10, 8, 0.5, 8, 4])
    net, climbing, h = one_token(lambda h: {"drift": {h: dcpn.Lookup(heights, rates)(h)}}, h=0)
    levels = net.guard("levels", inputs=[climbing], when=h >= 440)
    right = (np.diff(heights) * np.diff(np.log(rates)) / np.diff(rates)).sum() + 10
    assert dcpn.simulate(net, until=100, step=step).firings[0].time == pytest.approx(right, abs=1e-5)
    assert exact(net, dcpn.firings(levels), until=100, step=step) == 1


@pytest.mark.parametrize("step", [10, 0.3])
def test_a_narrow_peak_of_a_table_is_seen_by_a_rate_a_condition_and_a_maximum(step):
    peak = dcpn.Lookup([0, 5.01, 5.02, 5.03, 10], [0, 0, 70, 0, 0])
    net, moving, x = one_token(lambda x: {"drift": {x: 1}}, x=0)
    measures = {"fires": dcpn.firings(net.delay("fires", reads=[moving], rate=peak(x)))}
    measures |= {"high": dcpn.time_to(peak(x) > 35), "top": dcpn.maximum(peak(dcpn.time))}
    found = dcpn.estimate(net, measures, until=10, step=step, runs=3000)
    assert agrees(found["fires"], 0.7)
    assert [found["high"].mean, found["top"].mean] == pytest.approx([5.015, 70], rel=1e-5)


@pytest.mark.parametrize("step", [1, 0.1])
def test_a_total_of_brownian_tokens_passes_a_level(step):
    net, x, _ = nets.brownian(tokens=4)
    passes = net.guard("passes", inputs=[net.place("armed", tokens=1)], when=dcpn.total(x) >= 2)
    measures = {"guard": dcpn.firings(passes), "measure": dcpn.reaches(dcpn.total(x) >= 2)}
    for found in dcpn.estimate(net, measures, until=1, step=step, runs=10_000).values():
        assert agrees(found, nets.FIRST_PASSAGE_TO_1)


def bucket():
    """A drop arrives each second and grows. At a total of 5, which takes until 11/3, all are tipped out."""
    net = dcpn.Net()
    size = net.variable("size")
    drops = net.place("drops", colour=[size], drift={size: 1})
    net.delay("drips", outputs=[drops], sets={size: 0}, duration=1)
    return net, drops, net.guard("tips", resets=[drops], when=dcpn.total(size) >= 5)


def test_a_total_follows_the_tokens_that_come_and_a_reset_removes_them():
    net, drops, tips = bucket()
    trace = dcpn.simulate(net, until=7.5, step=2)
    assert [f.time for f in trace.firings if f.transition is tips] == pytest.approx([11 / 3, 20 / 3])
    assert [trace.marking(time)["drops"] for time in (3.5, 3.9, 4.5)] == [3, 0, 1]
    assert [colour["size"] for colour in trace.colours(4.5)["drops"]] == pytest.approx([0.5])
    assert "total(size) = 4.5" in trace.why_not(tips, 3.5)
    counts = exact(net, dcpn.curve(drops.count, [3.5, 3.9, 4.5]), until=7.5, step=2)
    assert list(counts) == [3, 0, 1]


def catastrophes():
    """Arrivals at the rate 1, all lost at the rate 3: the lasting count is geometric, with the ratio 1/4."""
    net = dcpn.Net()
    alive = net.place("alive")
    net.delay("arrives", outputs=[alive], rate=1)
    net.delay("strikes", resets=[alive], rate=3)
    return net, alive


def test_a_reset_of_counted_tokens_on_both_executors():
    net, alive = catastrophes()
    counts = dcpn.Sampler(net, {"n": dcpn.final(alive.count)}, until=10).run(1, 0, 20_000)["n"]
    assert abs(counts.mean() - 1 / 3) < 4 * stats.sem(counts)
    assert [dcpn.simulate(net, 10, seed=1, run=run).marking()["alive"] for run in range(30)] == list(
        counts[:30]
    )


def test_a_reset_stops_the_clocks_of_its_tokens_and_spares_what_the_firing_gives():
    net = dcpn.Net()
    jobs = net.place("jobs", tokens=3)
    net.delay("ends", inputs=[jobs], duration=2)
    net.delay("restarts", inputs=[net.place("once", tokens=1)], resets=[jobs], outputs=[jobs], duration=1)
    fired = [(f.time, f.transition.name) for f in dcpn.simulate(net, until=5).firings]
    assert fired == [(1, "restarts"), (3, "ends")]


def test_splitting_with_a_reset_arc():
    net, alive = catastrophes()
    strikes = net.place("struck")
    net.delay("ends", outputs=[strikes], rate=1)
    full = dcpn.reaches(alive.count >= 12, before=strikes.count >= 1)
    # From n, the next level comes first with probability 1/5, and a catastrophe with 3/5.
    right = 0.2**12 / (1 - 0.6 * (1 - 0.2**12) / 0.8)
    assert agrees(mean_of(net, full, until=math.inf, runs=16_000, method=dcpn.Splitting(alive.count)), right)


def test_splitting_with_coupled_and_reflected_tokens_in_a_total():
    """Two tokens that pull on each other have a sum that is a Brownian motion."""
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    a, b = (net.place(name, colour=[x], diffusion={x: 0.5**0.5}, tokens=[{x: 0}]) for name in "ab")
    net.equation(a, drift={x: b[x] - x})
    net.equation(b, drift={x: a[x] - x})
    net.place("reflected", colour=[y], diffusion={y: 1}, reflect={y: (0, None)}, tokens=[{y: 0}])
    for height, right in ((dcpn.total(x), 1), (y, 2)):
        method = dcpn.Splitting((height - 5) / sympy.sqrt(1.02 - dcpn.time))
        found = mean_of(net, dcpn.reaches(height >= 5), until=1, step=0.1, runs=16_000, method=method)
        assert agrees(found, right * 2 * stats.norm.sf(5))


def test_importance_sampling_through_a_table_and_a_total():
    net = dcpn.Net()
    x = net.variable("x")
    net.place("loads", colour=[x], tokens=[{x: dcpn.Normal(0, 0.5)}] * 4)
    stress = dcpn.Lookup([-10, 0, 10], [0, 1, 21])(dcpn.total(x))
    found = mean_of(net, dcpn.reaches(stress >= 11), until=0, method=dcpn.ImportanceSampling(stress))
    assert agrees(found, stats.norm.sf(5))


@pytest.mark.parametrize(("version", "hours", "runs"), [(1, 500, 10_000), (4, 500, 20_000)])
def test_the_arch_comp_tank(version, hours, runs):
    assert len(tank.EXAMPLE.read_text(encoding="utf-8").splitlines()) < 80
    for event, _, _, errors in tank.compared(version, hours, runs):
        assert errors < 4, event
