"""Counts of entries, against Rice's formula and the incrossing rate."""

import math
import warnings

import numpy as np
import pytest
import sympy
from scipy import integrate

import dcpn
import decomposition
from tests import nets
from tests.motion.support import exact, one_token
from tests.nets import agrees, mean_of


@pytest.mark.parametrize("step", [10, 1, 0.1])
def test_entries_follow_rices_formula(step):
    """A damped oscillator that starts in its lasting state, with a spread of 1 in x and of 2 in v."""
    net, _, x, _ = one_token(
        lambda x, v: {"drift": {x: v, v: -4 * x - v}, "diffusion": {v: math.sqrt(8)}},
        x=dcpn.Normal(0, 1),
        v=dcpn.Normal(0, 2),
    )
    measures = {"above": dcpn.entries(x > 1), "band": dcpn.entries(abs(x - 1) < 0.01)}
    found = dcpn.estimate(net, measures, until=10, step=step, runs=5000)
    assert agrees(found["above"], 10 / math.pi * math.exp(-0.5))
    assert agrees(found["band"], 10 / math.pi * (math.exp(-(0.99**2) / 2) + math.exp(-(1.01**2) / 2)))


@pytest.mark.parametrize("step", [4, 0.1])
def test_entries_into_a_box_equal_the_incrossing_rate_over_time(step):
    start, sizes = np.array([-2, 0.3, 0, 1, 0, 0]), [0.5, 0.8, 0.6]
    net, _, *state = one_token(
        lambda *s: {"drift": dict(zip(s[:3], s[3:], strict=True)), "diffusion": dict.fromkeys(s[3:], 0.5)},
        **{
            name: dcpn.Normal(mean, 0.3)
            for name, mean in zip(["x", "y", "z", "u", "v", "w"], start, strict=True)
        },
    )
    times, rates = np.linspace(0, 4, 101), []
    for time in times:
        moved = np.array([[1, time], [0, 1]])
        spread = 0.09 * moved @ moved.T + 0.25 * np.array([[time**3 / 3, time**2 / 2], [time**2 / 2, time]])
        mean = np.kron(moved, np.eye(3)) @ start
        rates.append(decomposition.incrossing_rate(mean, np.kron(spread, np.eye(3)), sizes))
    inside = sympy.And(*(abs(axis) <= size for axis, size in zip(state, sizes, strict=False)))
    assert agrees(mean_of(net, dcpn.entries(inside), until=4, step=step), integrate.simpson(rates, x=times))


def test_entries_by_firings_are_counted_and_the_start_is_none():
    net = dcpn.Net()
    on, off = net.place("on", tokens=1), net.place("off")
    net.delay("fails", inputs=[on], outputs=[off], duration=1)
    net.delay("mends", inputs=[off], outputs=[on], duration=1)
    assert [exact(net, dcpn.entries(place.count >= 1), until=5.5) for place in (on, off)] == [2, 3]


def test_entries_of_a_brownian_path_are_said_to_be_infinite():
    net, x, _ = nets.brownian()
    with warnings.catch_warnings():
        warnings.simplefilter("error", dcpn.DcpnWarning)
        with pytest.raises((dcpn.DcpnError, dcpn.DcpnWarning), match="infinite"):
            mean_of(net, dcpn.entries(x > 1), until=1, step=0.1, runs=100)
