"""Rates are integrated whatever they do within a step, and clocks keep their ties."""

import math

import numpy as np
import pytest
import sympy

import dcpn
from tests import nets
from tests.motion.support import exact
from tests.nets import agrees, mean_of

pytestmark = pytest.mark.filterwarnings("error::dcpn.DcpnWarning")
t = dcpn.time


def waiting_for(rate):
    net = dcpn.Net()
    done = net.place("done")
    net.delay("goes", inputs=[net.place("waiting", tokens=1)], outputs=[done], rate=rate)
    return net, done.count >= 1


@pytest.mark.parametrize("step", [1, 0.5, 0.1])
def test_a_delay_does_not_fire_while_its_rate_is_zero(step):
    net, done = waiting_for(sympy.Piecewise((0, t < 8), (1, True)))
    times = dcpn.Sampler(net, {"t": dcpn.time_to(done)}, until=10, step=step).run(1, 0, 20_000)["t"]
    assert 8 <= np.nanmin(times) < 8.01


@pytest.mark.parametrize("step", [10, 0.1, 0.05, 0.01])
def test_a_pulse_of_rate_inside_a_step(step):
    net, done = waiting_for(sympy.Piecewise((20, (t > 1.01) & (t < 1.04)), (0, True)))
    assert agrees(mean_of(net, dcpn.reaches(done), until=10, step=step, runs=5000), 1 - math.exp(-0.6))


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        (0.5 / sympy.sqrt(t), np.sqrt),
        (1e-8 * sympy.exp(10 * t), lambda time: 1e-9 * np.expm1(10 * time)),
    ],
    ids=["infinite at 0", "steep"],
)
@pytest.mark.parametrize("step", [4, 0.1])
def test_a_hazard_is_integrated_to_the_clock_of_each_run(rate, integral, step):
    """At the rate 1, a run fires when the time equals its clock."""
    clocks, times = (
        dcpn.Sampler(net, {"t": dcpn.time_to(done)}, until=4, step=step).run(1, 0, 500)["t"]
        for net, done in map(waiting_for, (1, rate))
    )
    fired = clocks < 1.9
    assert integral(times[fired]) == pytest.approx(clocks[fired], abs=1e-4)


@pytest.mark.parametrize("step", [1, 0.1])
def test_a_rate_follows_the_noise_within_a_step(step):
    """Cameron and Martin: E exp(−λ∫W²) = 1/√cosh(√(2λ)) at time 1."""
    net, x, free = nets.brownian()
    fires = net.delay("fires", inputs=[free], rate=3 * x**2)
    right = 1 - math.cosh(math.sqrt(6)) ** -0.5
    assert agrees(mean_of(net, dcpn.firings(fires), until=1, step=step, runs=40_000), right)


@pytest.mark.parametrize("deadline", [100, 600, 1000])
def test_a_repeated_duration_keeps_its_ties(deadline):
    net = dcpn.Net()
    clock, ticks, waiting = net.place("clock", tokens=1), net.place("ticks"), net.place("waiting", tokens=1)
    tick = net.delay("tick", inputs=[clock], outputs=[clock, ticks], duration=0.1, priority=2)
    net.immediate("done", inputs=[waiting], when=ticks.count >= 10 * deadline)
    late = net.delay("late", inputs=[waiting], duration=deadline, priority=1)
    assert [exact(net, dcpn.firings(each), until=deadline) for each in (late, tick)] == [0, 10 * deadline]
