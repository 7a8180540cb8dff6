import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy import stats

import dcpn
from tests import nets
from tests.nets import agrees, mean_of


def passage_net(tokens=1, level=1):
    net, x, free = nets.brownian(tokens)
    return net, net.guard("passes", inputs=[free], when=x >= level)


def rate_net():
    net = dcpn.Net()
    x = net.variable("x")
    ageing = net.place("ageing", colour=[x], drift={x: 1}, tokens=[{x: 0}])
    net.delay("fails", inputs=[ageing], rate=2 * x)
    return net, ageing


def test_first_passage_of_a_guard_allows_for_crossings_within_a_step():
    net, passes = passage_net()
    for step in (0.01, 0.5):
        assert agrees(
            mean_of(net, dcpn.firings(passes), until=1, step=step, runs=200_000), nets.FIRST_PASSAGE_TO_1
        )


def test_first_passage_of_a_measure():
    net, x, _ = nets.brownian()
    result = dcpn.estimate(
        net,
        {"hit": dcpn.reaches(x >= 1), "top": dcpn.maximum(x), "early": dcpn.reaches(x >= 1, before=0.35)},
        until=1,
        step=0.1,
        runs=200_000,
    )
    assert agrees(result["hit"], nets.FIRST_PASSAGE_TO_1)
    assert agrees(result["top"], math.sqrt(2 / math.pi))
    assert agrees(result["early"], 2 * stats.norm.sf(1 / math.sqrt(0.35)))


def test_first_passage_under_simpy():
    net, _ = passage_net()
    hits = [len(dcpn.simulate(net, until=1, step=0.25, seed=2, run=run).firings) for run in range(2500)]
    assert abs(np.mean(hits) - nets.FIRST_PASSAGE_TO_1) < 4 * stats.sem(hits)


def test_first_passage_is_not_biased_by_other_tokens_cutting_the_steps():
    net, passes = passage_net(tokens=40)
    estimate = mean_of(net, dcpn.firings(passes), until=1, step=0.25, runs=10_000)
    assert agrees(estimate, 40 * nets.FIRST_PASSAGE_TO_1)


def test_first_passage_is_not_biased_by_a_delay_cutting_the_steps():
    net, x, free = nets.brownian()
    passes = net.guard("passes", inputs=[free], when=x >= 1)
    net.delay("ticks", rate=8 * dcpn.time)
    measures = {"guard": dcpn.firings(passes), "low": dcpn.reaches(x <= -1), "past": dcpn.reaches(x >= 1.01)}
    with pytest.warns(dcpn.DcpnWarning, match="bound"):
        result = dcpn.estimate(net, measures, until=1, step=0.25, runs=200_000)
    assert agrees(result["guard"], nets.FIRST_PASSAGE_TO_1)
    # By reflection: the lower barrier first, with the upper one absorbing.
    assert agrees(result["low"], 2 * (stats.norm.sf(1) - stats.norm.sf(3) + stats.norm.sf(5)))
    assert result["past"].hits == 0


def test_passage_times_follow_the_levy_distribution_within_one_step():
    net, _ = passage_net()
    gone = dcpn.time_to(net.places["free"].count <= 0)
    times = dcpn.Sampler(net, {"t": gone}, until=4, step=4).run(1, 0, 50_000)["t"]
    assert stats.kstest(times[times < 4], lambda t: stats.levy.cdf(t) / stats.levy.cdf(4)).pvalue > 1e-3


def test_rate_along_a_path_on_both_executors():
    net, ageing = rate_net()
    assert agrees(
        mean_of(net, dcpn.time_to(ageing.count <= 0), until=math.inf, step=0.3), math.sqrt(math.pi) / 2
    )
    times = [dcpn.simulate(net, until=9, step=0.3, seed=3, run=run).firings[0].time for run in range(1000)]
    assert abs(np.mean(times) - math.sqrt(math.pi) / 2) < 4 * stats.sem(times)


def test_rate_that_happens_to_be_constant_is_exponential():
    net = dcpn.Net()
    x = net.variable("x")
    turning = net.place("turning", colour=[x], drift={x: 1}, tokens=[{x: 0}])
    net.delay("stops", inputs=[turning], rate=2 * (sympy.sin(x) ** 2 + sympy.cos(x) ** 2))
    times = dcpn.Sampler(net, {"t": dcpn.time_to(turning.count <= 0)}, until=math.inf, step=0.4).run(
        1, 0, 20_000
    )
    assert stats.kstest(times["t"], stats.expon(scale=0.5).cdf).pvalue > 1e-3


def assert_mean_and_sd(net, place, mean, sd):
    measures = {"mean": dcpn.final(place.count), "variance": dcpn.final((place.count - mean) ** 2)}
    result = dcpn.estimate(net, measures, until=50, runs=20_000, seed=1)
    assert agrees(result["mean"], mean)
    assert agrees(result["variance"], sd**2)


def test_birth_and_death():
    net = dcpn.Net("SBML 00001")
    alive = net.place("alive", tokens=100)
    net.delay("birth", reads=[alive], outputs=[alive], rate=0.1)
    net.delay("death", inputs=[alive], rate=0.11)
    assert_mean_and_sd(net, alive, 60.65307, 22.38677)


def test_immigration_with_a_reset_needs_no_step():
    net, alive = nets.immigration()
    waiting, clearing = net.place("waiting", tokens=1), net.place("clearing")
    net.guard("reset", inputs=[waiting], outputs=[clearing], when=dcpn.time >= 25)
    net.immediate("clear", inputs=[alive], reads=[clearing])
    net.immediate("refill", inputs=[clearing], inhibitors=[alive], outputs=[alive] * 50)
    assert_mean_and_sd(net, alive, 13.28340, 3.59812)
    for run in range(20):
        trace = dcpn.simulate(net, until=37, run=run)
        assert [f.time for f in trace.firings if f.transition.name == "reset"] == [25]
        assert trace.marking(25)["alive"] == 50


def test_kanban_throughput():
    net = nets.kanban()
    busy = dcpn.time_average(net.places["card1"].count, after=200)
    assert agrees(mean_of(net, busy, until=5000, runs=1000), nets.KANBAN_THROUGHPUT)
    assert dcpn.check(net).states == 160


def test_bouncing_ball_impacts():
    net = dcpn.Net()
    y, v = net.variable("y"), net.variable("v")
    air = net.place("air", colour=[y, v], drift={y: v, v: -9.81}, tokens=[{y: 1, v: 0}])
    net.guard("bounce", inputs=[air], outputs=[air], when=(y <= 0) & (v < 0), sets={v: -0.8 * v})
    exact = math.sqrt(2 / 9.81) * (2 * np.cumsum(0.8 ** np.arange(10)) - 1)
    for step in (0.01, 0.5):  # the later bounces are shorter than the long step
        times = [firing.time for firing in dcpn.simulate(net, until=exact[-1] + 0.01, step=step).firings]
        assert np.abs(times - exact).max() < 1e-8


def test_a_flow_without_noise_is_right_at_any_step():
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    drift = {x: x * (1 - x), y: sympy.cos(dcpn.time)}
    net.place("growing", colour=[x, y], drift=drift, tokens=[{x: 0.1, y: 0}])
    ends = [dcpn.simulate(net, until=2, step=step).colours()["growing"][0] for step in (2, 0.1)]
    for name, exact in (("x", 1 / (1 + 9 * math.exp(-2))), ("y", math.sin(2))):
        assert [end[name] for end in ends] == pytest.approx([exact] * 2, abs=1e-9)


def test_ornstein_uhlenbeck_with_correlated_noise():
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    equation = {"drift": {x: -x, y: -2 * y}, "diffusion": {x: 1, y: 2}, "correlation": {(x, y): 0.6}}
    net.place("wandering", colour=[x, y], tokens=[{x: 0, y: 0}] * 3, **equation)
    measures = {str(e): dcpn.final(dcpn.total(e)) for e in (x * x, x * y, y * y)}
    result = dcpn.estimate(net, measures, until=6, step=0.05, runs=20_000)
    for name, exact in (("x**2", 0.5), ("x*y", 1.2 / 3), ("y**2", 1.0)):
        assert agrees(result[name], 3 * exact)


def test_multiplicative_noise_is_read_as_ito():
    net = dcpn.Net()
    x = net.variable("x")
    net.place("price", colour=[x], drift={x: 0.1 * x}, diffusion={x: 0.5 * x}, tokens=[{x: 1}])
    assert agrees(mean_of(net, dcpn.final(x), until=1, step=0.01), math.exp(0.1))


def test_two_diffusing_tokens_meet():
    net, x, free = nets.brownian(tokens=2)
    apart = net.guard("apart", inputs=[free, free], when=abs(free[x, 0] - free[x, 1]) >= 2)
    leaving = 4 * (stats.norm.sf(math.sqrt(2)) - stats.norm.sf(3 * math.sqrt(2)))
    assert agrees(mean_of(net, dcpn.firings(apart), until=1, step=0.25, runs=100_000), leaving)


def test_closest_approach_and_a_graze_are_found_between_steps():
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    passing = net.place("passing", colour=[x, y], drift={x: 100}, tokens=[{x: -130, y: 3}])
    measures = {
        "closest": dcpn.minimum(x**2 + y**2),
        "circle": dcpn.time_to(x**2 + y**2 <= 25),
        "box": dcpn.time_to((abs(x) <= 1) & (abs(y) <= 4)),
        "missed": dcpn.reaches(passing[x] ** 2 + y**2 <= 8.9),
    }
    values = dcpn.Sampler(net, measures, until=3, step=1).run(1).values
    assert [values[name][0] for name in measures] == pytest.approx([9, 1.26, 1.29, 0], abs=1e-9)


def test_noise_is_normal_far_into_the_tails():
    net, x, _ = nets.brownian()
    path = dcpn.Sampler(net, {"x": dcpn.curve(x, range(201))}, until=200, step=1).run(1, 0, 20_000)["x"]
    increments = np.diff(path).ravel()
    edges = np.array([-np.inf, *np.linspace(-4.4, 4.4, 89), np.inf])
    expected = len(increments) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(increments, edges)[0], expected).pvalue > 1e-3
    assert abs(np.mean(increments[1:] * increments[:-1])) < 4 / math.sqrt(len(increments))


def test_heated_tank():
    example = Path(__file__).parents[2] / "docs" / "examples" / "heated_tank.py"
    assert len(example.read_text(encoding="utf-8").splitlines()) < 80
    result = runpy.run_path(str(example))["assess"]()
    for name, published in {
        "overflow": 0.435,
        "overheating": 0.202,
        "dry-out": 0.082,
    }.items():  # RAICHU, ±0.007
        assert abs(result[name].mean - published) < 4 * result[name].stderr + 0.007


def test_clocks_are_exponential_far_into_the_tail():
    net, alive = nets.immigration()
    times = dcpn.Sampler(net, {"t": dcpn.time_to(alive.count >= 1)}, until=math.inf).values(1, 0, 2_000_000)[
        "t"
    ]
    edges = np.array([*np.linspace(0, 10, 201), np.inf])
    assert (
        stats.chisquare(np.histogram(times, edges)[0], len(times) * np.diff(stats.expon.cdf(edges))).pvalue
        > 1e-3
    )


@pytest.mark.parametrize("size", [1, 3, 32, 33, 70])
def test_racing_delays_fire_in_proportion_to_their_rates(size):
    net = dcpn.Net()
    rates = [(index + 1) % 5 for index in range(size)]
    fired = {f"t{index}": dcpn.firings(net.delay(f"t{index}", rate=rate)) for index, rate in enumerate(rates)}
    found = dcpn.estimate(net, fired, until=100, runs=100, seed=1)
    for estimate, rate in zip(found.values(), rates, strict=True):
        assert abs(estimate.mean - 100 * rate) <= 4.5 * math.sqrt(rate)


def test_a_drift_that_jumps_is_followed_on_both_sides():
    net = dcpn.Net()
    x = net.variable("x")
    net.place("rising", colour=[x], drift={x: sympy.Piecewise((x, x < 2), (3, True))}, tokens=[{x: 1}])
    values = dcpn.Sampler(net, {"x": dcpn.curve(x, [0.5, 2])}, until=2, step=1e-3).run(0)["x"][0]
    assert values[0] == pytest.approx(math.exp(0.5), rel=1e-12)
    assert values[1] == pytest.approx(2 + 3 * (2 - math.log(2)), abs=1e-3)
