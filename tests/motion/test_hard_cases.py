"""Poles, pulses, edges and cancelling terms, in one step and in many; and what the engine says when it cannot cope."""

import math

import pytest
import sympy
from scipy import integrate, stats

import dcpn
from tests.motion.support import exact, one_token
from tests.nets import agrees, mean_of

t = dcpn.time
PULSE = sympy.exp(-(((t - 1.234) / 0.001) ** 2))


@pytest.mark.filterwarnings("error:.*would do")
@pytest.mark.parametrize("step", [10, 0.1])
@pytest.mark.parametrize(
    ("measure", "right"),
    [
        (dcpn.time_average(PULSE), 1e-4 * math.sqrt(math.pi)),
        (dcpn.time_average(sympy.log(t)), math.log(10) - 1),
        (dcpn.time_average(sympy.Eq(sympy.floor(t), 3)), 0.1),
        (dcpn.entries(sympy.sin(100 * t) > 0.5), 160),
        (dcpn.maximum(sympy.sin(t) ** 2 + sympy.cos(t) ** 2), 1),
        (dcpn.time_to(sympy.tan(t) > 1e6), math.atan(1e6)),
        (dcpn.time_to(sympy.atan2(sympy.sin(t + 2), sympy.cos(t + 2)) < -3), math.pi - 2),
        (dcpn.time_to((t - math.pi) ** 2 <= 1e-20), math.pi),
    ],
)
def test_measures_of_awkward_functions(measure, right, step):
    assert exact(dcpn.Net(), measure, until=10, step=step) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("step", [10, 0.1])
def test_a_smooth_pulse_in_a_drift(step):
    net, _, x = one_token(lambda x: {"drift": {x: PULSE}}, x=0)
    assert exact(net, dcpn.final(x), until=10, step=step) == pytest.approx(
        0.001 * math.sqrt(math.pi), rel=1e-7
    )


def test_a_fast_linear_oscillator_is_exact_in_one_step():
    net, _, x, _ = one_token(lambda x, v: {"drift": {x: v, v: -1e4 * x}}, x=1, v=0)
    assert exact(net, dcpn.final(x), until=100, step=100) == pytest.approx(math.cos(1e4), abs=1e-9)


@pytest.mark.parametrize("step", [10, 0.1])
def test_a_quick_error_reaches_a_far_level(step):
    """The mean time for it to reach 4 standard deviations is Siegert's integral."""
    net, _, x = one_token(lambda x: {"drift": {x: -20 * x}, "diffusion": {x: math.sqrt(40)}}, x=0)
    mean = (
        math.sqrt(2 * math.pi)
        / 20
        * integrate.quad(lambda y: math.exp(y * y / 2) * stats.norm.cdf(y), 0, 4)[0]
    )
    assert agrees(mean_of(net, dcpn.reaches(x > 4), until=10, step=step, runs=8000), 1 - math.exp(-10 / mean))


@pytest.mark.parametrize("step", [1, 0.01])
def test_geometric_brownian_motion_doubles(step):
    net, _, x = one_token(lambda x: {"drift": {x: 0.32 * x}, "diffusion": {x: 0.8 * x}}, x=1)
    right = 2 * stats.norm.sf(math.log(2) / 0.8)
    assert agrees(mean_of(net, dcpn.reaches(x >= 2), until=1, step=step, runs=10_000), right)


def test_a_square_root_diffusion_dies_out():
    net, _, x = one_token(lambda x: {"diffusion": {x: sympy.sqrt(x)}}, x=1)
    assert agrees(mean_of(net, dcpn.reaches(x <= 0), until=2, step=2, runs=2000), math.exp(-1))


@pytest.mark.parametrize("step", [1, 0.01])
def test_a_rate_on_a_narrow_band_follows_the_local_time(step):
    """Lévy: the local time at 0 has the law of |W|."""
    net, free, x = one_token(lambda x: {"diffusion": {x: 1}}, x=0)
    fires = net.delay("fires", inputs=[free], rate=sympy.Piecewise((1000, abs(x) < 0.0005), (0, True)))
    right = 1 - 2 * math.exp(0.5) * stats.norm.sf(1)
    assert agrees(mean_of(net, dcpn.firings(fires), until=1, step=step, runs=5000), right)


def test_an_equation_follows_a_count_and_a_guard_sees_it():
    net = dcpn.Net()
    x, pumps = net.variable("x"), net.place("pumps", tokens=1)
    tank = net.place("tank", colour=[x], drift={x: pumps.count}, tokens=[{x: 0}])
    net.delay("starts", outputs=[pumps], duration=1)
    full = net.guard("full", inputs=[tank], when=x >= 4.5)
    assert [f.time for f in dcpn.simulate(net, 3, 3).firings if f.transition is full] == pytest.approx([2.5])


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sliding_drift_warns_with_its_place_and_a_step(workers):
    net, _, x = one_token(lambda x: {"drift": {x: -sympy.sign(x)}}, x=1)
    with pytest.warns(dcpn.DcpnWarning, match=r"'moving' switches.*step=0.0002 would do"):
        found = dcpn.estimate(net, {"x": dcpn.final(x)}, until=2, step=0.02, runs=2, workers=workers)["x"]
    assert abs(found.mean) < 1e-4 and any("would do" in text for text in found.warnings)


def test_a_condition_whose_terms_cancel_warns():
    net = dcpn.Net()
    x = net.variable("x")
    a, b = (net.place(name, colour=[x], drift={x: -x}, tokens=[{x: 1}]) for name in "ab")
    with pytest.warns(dcpn.DcpnWarning, match="could not be resolved.*would do"):
        assert dcpn.Sampler(net, {"apart": dcpn.reaches(a[x] > b[x])}, until=1, step=1).run(0)["apart"] == [0]


def test_an_equation_that_is_too_stiff_is_refused_with_a_step_that_does():
    net, _, x = one_token(lambda x: {"drift": {x: -1e9 * (x - 1) * (1 + x**2) + sympy.cos(t)}}, x=0)
    with pytest.raises(dcpn.RunError, match=r"'moving', x became too fast.*step=(\S+) would do") as caught:
        exact(net, dcpn.final(x), until=1, step=0.1)
    step = float(str(caught.value).split("step=")[1].split()[0])
    assert exact(net, dcpn.final(x), until=100 * step, step=step) == pytest.approx(1)


def test_a_token_outside_its_boundaries_is_a_fault():
    net, moving, x = one_token(lambda x: {"diffusion": {x: 1}, "reflect": {x: (0, 1)}}, x=0.5)
    net.delay("jumps", inputs=[moving], outputs=[moving], sets={x: 2}, duration=1)
    with pytest.raises(dcpn.RunError, match=r"'jumps' sets x in place 'moving' to 2.*boundaries"):
        dcpn.simulate(net, until=2, step=0.1)


@pytest.mark.parametrize("step", [24, 0.1])
def test_the_integral_of_a_reflected_brownian_motion(step):
    net, _, z, _ = one_token(
        lambda z, r: {"drift": {z: r}, "diffusion": {r: 1}, "reflect": {r: (0, None)}}, z=0, r=0
    )
    assert agrees(mean_of(net, dcpn.final(z), until=24, step=step, runs=1500), 16 * math.sqrt(48 / math.pi))


def test_a_maximum_whose_noise_cancels_warns():
    net, _, x, y = one_token(lambda x, y: {"diffusion": {x: [1], y: [1]}}, x=0, y=0)
    with pytest.warns(dcpn.DcpnWarning, match="could not be resolved"):
        found = dcpn.Sampler(net, {"gap": dcpn.maximum(abs(x - y))}, until=1, step=1).run(0)["gap"]
    assert found == pytest.approx([0], abs=1e-9)


def test_a_volatility_that_passes_through_zero():
    net, _, _, y = one_token(lambda x, y: {"diffusion": {x: 1, y: x}}, x=0, y=0)
    assert agrees(mean_of(net, dcpn.final(y**2), until=1, step=1, runs=1500), 0.5)


@pytest.mark.parametrize("step", [1e6, 1])
def test_a_step_a_million_times_too_long(step):
    net, _, x = one_token(lambda x: {"diffusion": {x: 1}}, x=0)
    assert agrees(mean_of(net, dcpn.time_to(abs(x) >= 1), until=1e6, step=step, runs=5000), 1)
    net, _, x = one_token(lambda x: {"drift": {x: 1}, "diffusion": {x: 1}}, x=0)
    assert agrees(mean_of(net, dcpn.time_to(x >= 1), until=1e6, step=step, runs=5000), 1)
