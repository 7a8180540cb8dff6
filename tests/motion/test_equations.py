"""Stiff, singular, switching, coupled and reflected equations, at any step."""

import math

import numpy as np
import pytest
import sympy
from scipy import integrate

import dcpn
from tests.motion.support import exact, one_token
from tests.nets import agrees, mean_of

pytestmark = pytest.mark.filterwarnings("error::dcpn.DcpnWarning")


@pytest.mark.parametrize("step", [0.1, 0.01, 0.001])
def test_a_guard_on_the_edge_of_the_domain_fires_before_the_colour_is_nan(step):
    net, tank, level = one_token(lambda level: {"drift": {level: -sympy.sqrt(level)}}, level=1)
    net.guard("empties", inputs=[tank], when=level <= 0)
    assert [f.time for f in dcpn.simulate(net, until=3, step=step).firings] == pytest.approx([2], abs=1e-3)


@pytest.mark.parametrize(("step", "runs"), [(1, 4000), (0.01, 4000), (0.001, 1000), (0.0001, 200)])
def test_a_square_root_diffusion_keeps_its_mean_and_variance(step, runs):
    net, _, v = one_token(
        lambda v: {"drift": {v: 2 * (0.04 - v)}, "diffusion": {v: 0.3 * sympy.sqrt(v)}}, v=0.04
    )
    found = dcpn.estimate(
        net, {"v": dcpn.final(v), "square": dcpn.final(v**2)}, until=1, step=step, runs=runs
    )
    assert agrees(found["v"], 0.04) and agrees(found["square"], 0.04**2 + 0.0009 * (1 - math.exp(-4)))


@pytest.mark.parametrize("stiffness", [20, 27, 30, 1e6])
def test_a_stiff_linear_drift_keeps_its_variance(stiffness):
    net, _, x = one_token(
        lambda x: {"drift": {x: -stiffness * x}, "diffusion": {x: math.sqrt(2 * stiffness)}}, x=0
    )
    assert agrees(mean_of(net, dcpn.final(x**2), until=5, step=0.1, runs=5000), 1)


@pytest.mark.parametrize("step", [10, 0.3])
def test_a_pulse_in_a_drift_is_found(step):
    pulse = sympy.Piecewise((100, (dcpn.time > 1.01) & (dcpn.time < 1.04)), (0, True))
    net, _, x = one_token(lambda x: {"drift": {x: pulse}}, x=0)
    assert exact(net, dcpn.final(x), until=10, step=step) == pytest.approx(3, abs=1e-6)


def pair(start=(0, 0)):
    net = dcpn.Net()
    x = net.variable("x")
    return (
        net,
        x,
        *(net.place(name, colour=[x], tokens=[{x: at}]) for name, at in zip("ab", start, strict=True)),
    )


@pytest.mark.parametrize("step", [5, 0.5, 0.05])
def test_two_tokens_that_pull_on_each_other(step):
    net, x, a, b = pair()
    net.equation(a, drift={x: b[x] - x}, diffusion={x: 1})
    net.equation(b, drift={x: a[x] - x}, diffusion={x: 1})
    measures = {"gap": dcpn.final((a[x] - b[x]) ** 2), "sum": dcpn.final((a[x] + b[x]) ** 2)}
    found = dcpn.estimate(net, measures, until=5, step=step, runs=20_000)
    assert agrees(found["gap"], 0.5) and agrees(found["sum"], 10)


@pytest.mark.parametrize("step", [6, 0.1, 0.01])
def test_a_coupled_net_without_noise_matches_solve_ivp(step):
    net, x, a, b = pair((1, 0.5))
    net.equation(a, drift={x: x * (1 - b[x])})
    net.equation(b, drift={x: x * (a[x] - 1.5)})
    times = [1, 2.5, 6]
    right = integrate.solve_ivp(
        lambda _, s: [s[0] * (1 - s[1]), s[1] * (s[0] - 1.5)],
        (0, 6),
        [1, 0.5],
        "DOP853",
        times,
        rtol=1e-13,
        atol=1e-13,
    ).y
    assert exact(net, dcpn.curve([a[x], b[x]], times), until=6, step=step) == pytest.approx(right.T, abs=1e-8)
    ends = dcpn.simulate(net, until=6, step=step).colours()
    assert [ends[name][0]["x"] for name in "ab"] == pytest.approx(right[:, -1], abs=1e-8)


@pytest.mark.parametrize("step", [3, 0.4])
def test_followers_track_a_leader_from_place_to_place(step):
    net = dcpn.Net()
    x = net.variable("x")
    with net.local("leader") as leader:
        going = net.place("going", colour=[x], drift={x: 1}, tokens=[{x: 0}])
        net.guard("stops", inputs=[going], outputs=[net.place("standing", colour=[x])], when=x >= 1)
    followers = net.place("followers", colour=[x], drift={x: leader[x] - x}, tokens=[{x: 0}, {x: 2}])
    right = [1 + (math.exp(-1) * (1 + start) - 1) * math.exp(-2) for start in (0, 2)]
    ends = dcpn.simulate(net, until=3, step=step).colours()["followers"]
    assert [colour["x"] for colour in ends] == pytest.approx(right, abs=1e-8)
    assert exact(net, dcpn.final(dcpn.total(followers[x])), until=3, step=step) == pytest.approx(sum(right))


def test_an_equation_that_loses_its_token_is_an_error_that_names_both_places():
    net, x, a, b = pair()
    net.equation(a, drift={x: b[x] - x})
    net.delay("leaves", inputs=[b], duration=1)
    with pytest.raises(dcpn.RunError, match=r"(?s)(?=.*'a')(?=.*\bb\b)"):
        dcpn.simulate(net, until=2, step=0.1)


@pytest.mark.parametrize("step", [2, 0.2, 0.02])
def test_reflected_brownian_motion(step):
    net, _, x = one_token(lambda x: {"diffusion": {x: 1}, "reflect": {x: (0, None)}}, x=0)
    measures = {"end": dcpn.final(x), "mean": dcpn.time_average(x), "top": dcpn.maximum(x)}
    found = dcpn.estimate(net, measures, until=2, step=step, runs=3000)
    mean = math.sqrt(2 * 2 / math.pi)
    assert agrees(found["end"], mean) and agrees(found["mean"], 2 / 3 * mean)
    assert agrees(found["top"], math.sqrt(math.pi))  # the mean of the greatest |W| is √(πt/2)
    assert min(values.min() for _, values in dcpn.simulate(net, until=2, step=step).series(x)) >= 0


@pytest.mark.parametrize("step", [4, 0.4, 0.04])
def test_a_drift_between_two_reflecting_boundaries(step):
    """The lasting density is proportional to exp(−2x)."""
    net, _, x = one_token(lambda x: {"drift": {x: -1}, "diffusion": {x: 1}, "reflect": {x: (0, 1)}}, x=0.5)
    assert agrees(mean_of(net, dcpn.final(x), until=4, step=step, runs=1500), 0.5 - 1 / math.expm1(2))


@pytest.mark.parametrize("step", [4, 0.3])
def test_without_noise_a_boundary_holds_a_token_until_its_drift_turns(step):
    net, _, x = one_token(lambda x: {"drift": {x: dcpn.time - 2}, "reflect": {x: (0, None)}}, x=0.5)
    values = exact(net, dcpn.curve(x, [1, 2, 3, 4]), until=4, step=step)
    assert values == pytest.approx(np.array([0, 0, 0.5, 2]), abs=1e-6)


@pytest.mark.parametrize(("slope", "offset", "end"), [(-1, 1e-15, 1.0), (1, 0.0, 1.0), (1, 2.0**-51, None)])
def test_a_system_rests_at_its_equilibrium_unless_rounding_can_grow(slope, offset, end):
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    net.place(
        "p",
        colour=[x, y],
        drift={x: slope * (y - 1), y: x - 2 * (y - 1) * int(slope < 0)},
        tokens=[{x: 0, y: 1 + offset}],
    )
    measures = {"y": dcpn.curve(y, [0, 20, 40]), "top": dcpn.maximum(y)}
    found = dcpn.Sampler(net, measures, until=40, step=0.5).run(1)
    if end is None:
        assert found["y"][0, -1] > 10
    else:
        assert found["y"][0] == pytest.approx([end] * 3, abs=1e-14) and found["top"][0] == pytest.approx(end)
