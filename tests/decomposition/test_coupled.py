"""Deviations whose equations read other tokens, tables or totals, or that are reflected or reset."""

import math

import numpy as np
import pytest
import sympy
from scipy import integrate, linalg, stats

import dcpn
from decomposition import (
    Encounter,
    Party,
    agreement,
    collision_risk,
    count_collisions,
    incrossing_rate,
)
from decomposition.encounters.tracks import tracker_of

SIZE, MEET = (60, 60, 16), 20.0
BODY = {"size": SIZE, "until": 24, "step": 2, "level": True}


def opposite(level):
    """Passes so fast that only the height at the time MEET counts."""
    net = dcpn.Net("opposite")
    x = net.variable("x")
    net.place("flying", colour=[x], drift={x: -1e5}, tokens=[{x: 1e5 * MEET + 60}])
    return Party(net, position=(x, 0, net.parameter("level", level)), **BODY)


def assert_risk(party, level, exact, precision=0.02):
    result = collision_risk(Encounter(party, opposite(level)), precision=precision, workers=1)
    assert not result.total.upper_bound, result.warnings
    assert agreement(result.total, exact, limit=4).agree, (result.total, exact)
    return result


def assert_far_tail(party, variance):
    assert tracker_of(party).integrated
    sd = math.sqrt(variance)
    assert not assert_risk(party, 16 + 6 * sd, stats.norm.sf(6) - stats.norm.sf(6 + 32 / sd)).warnings


def covariance_at(drift, noise, start, time=MEET):
    """Van Loan's solution of dP/dt = A·P + P·Aᵀ + G·Gᵀ."""
    a, n = np.array(drift, dtype=float), len(drift)
    blocks = linalg.expm(np.block([[-a, np.diag(noise) ** 2], [0 * a, a.T]]) * time)
    flow = blocks[n:, n:].T
    return flow @ start @ flow.T + flow @ blocks[:n, n:]


def formation(pull_back):
    """A follower is drawn to a leader's height, and pulls the leader back towards its own."""
    net = dcpn.Net("formation")
    z, r = net.variable("z"), net.variable("r")
    leader = net.place("leader", colour=[z, r], tokens=[{z: dcpn.Normal(0, 20), r: 0}])
    follower = net.place("follower", colour=[z, r], tokens=[{z: dcpn.Normal(0, 10), r: 0}])
    net.equation(leader, drift={z: r, r: pull_back * (follower[z] - z) - 0.2 * r}, diffusion={r: 2})
    net.equation(follower, drift={z: r, r: 0.04 * (leader[z] - z) - 0.3 * r}, diffusion={r: 1})
    drift = [[0, 1, 0, 0], [-pull_back, -0.2, pull_back, 0], [0, 0, 0, 1], [0.04, 0, -0.04, -0.3]]
    return net, leader[z], follower[z], (drift, [0, 2, 0, 1], np.diag([400, 0, 100, 0]))


@pytest.mark.parametrize(("pull_back", "mix"), [(0, (0, 1)), (0, (1, 0)), (0.02, (0, 1)), (0.02, (1, -1))])
def test_coupled_deviations_are_integrated(pull_back, mix):
    net, leader, follower, equation = formation(pull_back)
    party = Party(net, position=(0, 0, mix[0] * leader + mix[1] * follower), **BODY)
    assert_far_tail(party, np.array(mix) @ covariance_at(*equation)[::2, ::2] @ mix)


@pytest.mark.parametrize("shrink", [1, 0.5])
def test_a_leader_may_change_its_equation(shrink):
    """A firing that also changes the leader's deviation leaves the pair to be sampled."""
    net = dcpn.Net("changing")
    z, r = net.variable("z"), net.variable("r")
    with net.local("leader") as leader:
        token = {z: dcpn.Normal(0, 20), r: 0}
        calm = net.place("calm", colour=[z, r], drift={z: r, r: -0.2 * r}, diffusion={r: 1}, tokens=[token])
        rough = net.place("rough", colour=[z, r], drift={z: r, r: -0.1 * r}, diffusion={r: 3})
        net.guard("worsens", inputs=[calm], outputs=[rough], when=dcpn.time >= 7, sets={z: shrink * z})
    pulled = {z: r, r: 0.04 * (leader[z] - z) - 0.3 * r}
    follower = net.place("follower", colour=[z, r], drift=pulled, tokens=[{z: 0, r: 0}])

    def drift(damping):
        return [[0, 1, 0, 0], [0, -damping, 0, 0], [0, 0, 0, 1], [0.04, 0, -0.04, -0.3]]

    fired = np.diag([shrink, 1, 1, 1])
    early = fired @ covariance_at(drift(0.2), [0, 1, 0, 0], np.diag([400, 0, 0, 0]), 7) @ fired
    variance = covariance_at(drift(0.1), [0, 3, 0, 0], early, MEET - 7)[2, 2]
    party, heights = Party(net, position=(0, 0, follower[z]), **BODY), stats.norm(0, variance**0.5)
    if shrink == 1:
        assert_far_tail(party, variance)
    else:
        assert_risk(party, 30, heights.cdf(46) - heights.cdf(14), precision=0.04)


def test_a_follower_reads_a_leader_without_noise():
    net, z, r, flying = drifting("towed")
    height = net.variable("height")
    tug = net.place("tug", colour=[height], drift={height: 2}, tokens=[{height: -MEET}])
    net.equation(flying, drift={z: r + tug[height]})  # which adds up to nothing by the time MEET
    assert_far_tail(Party(net, position=(0, 0, flying[z]), **BODY), 400 + 0.25 * MEET**3 / 3)


def drifting(name):
    net = dcpn.Net(name)
    z, r = net.variable("z"), net.variable("r")
    token = {z: dcpn.Normal(0, 20), r: 0}
    return net, z, r, net.place("flying", colour=[z, r], drift={z: r}, diffusion={r: 0.5}, tokens=[token])


def test_noise_may_follow_a_table_of_another_token():
    net, z, r, flying = drifting("gusts")
    age = net.variable("age")
    weather = net.place("weather", colour=[age], drift={age: 1}, tokens=[{age: 0}])
    points, gusts = [0, 5, 11, 30], [0.2, 1.5, 0.1, 0.6]
    net.equation(flying, diffusion={r: dcpn.Lookup(points, gusts)(weather[age])})
    added = integrate.quad(lambda t: (np.interp(t, points, gusts) * (MEET - t)) ** 2, 0, MEET, points=[5, 11])
    assert_far_tail(Party(net, position=(0, 0, z), **BODY), 400 + added[0])


def test_a_position_may_follow_a_table():
    net, z, _, _ = drifting("profile")
    profile = dcpn.Lookup([0, 19, 19.5, 21], [500, 300, -40, 80])(dcpn.time)
    assert_far_tail(Party(net, position=(0, 0, z + profile), **BODY), 400 + 0.25 * MEET**3 / 3)


@pytest.mark.parametrize(("when", "there"), [(MEET + 0.01, True), (MEET - 0.01, False)])
def test_a_reset_ends_the_track(when, there):
    net, z, _, flying = drifting("reset")
    net.guard("ends", inputs=[net.place("open", tokens=1)], resets=[flying], when=dcpn.time >= when)
    party = Party(net, position=(0, 0, z), **BODY)
    if there:
        assert_far_tail(party, 400 + 0.25 * MEET**3 / 3)
    else:
        assert count_collisions(Encounter(party, opposite(0)), runs=256, workers=1).upper_bound


def test_a_deviation_that_a_total_reads_is_sampled():
    net, z, _, _ = drifting("watched")
    alert = net.place("alert")
    net.guard("alerts", inputs=[net.place("quiet", tokens=1)], outputs=[alert], when=dcpn.total(z) > 1e4)
    party, heights = Party(net, position=(0, 0, z), **BODY), stats.norm(0, (400 + 0.25 * MEET**3 / 3) ** 0.5)
    assert not tracker_of(party).integrated
    assert_risk(party, 40, heights.cdf(56) - heights.cdf(24), precision=0.04)


def test_a_reflected_deviation_is_sampled():
    """The party takes its height from a Brownian motion that is reflected at 0, and so is half normal."""
    net = dcpn.Net("reflected")
    w, z = net.variable("w"), net.variable("z")
    choosing = net.place("choosing", colour=[w], diffusion={w: 10}, reflect={w: (0, None)}, tokens=[{w: 0}])
    flying = net.place("flying", colour=[z])
    net.guard("chooses", inputs=[choosing], outputs=[flying], when=dcpn.time >= 9, sets={z: w})
    party, heights = Party(net, position=(0, 0, z), **BODY), stats.halfnorm(0, 30)
    assert not tracker_of(party).integrated
    assert_risk(party, 40, heights.cdf(56) - heights.cdf(24), precision=0.04)


def test_entries_agree_with_the_incrossing_rate():
    """A point wanders in three axes as it passes a box. The engine counts, and the formula integrates."""
    net, pace, sds, half, start, speed = (
        dcpn.Net("wandering"),
        0.5,
        (6, 4, 3),
        (8, 5, 2),
        (-20, 3, 1),
        (2, 0, 0),
    )
    inside = []
    for axis, sd, size, first, steady in zip("xyz", sds, half, start, speed, strict=True):
        w, r = net.variable(axis), net.variable(f"{axis} rate")
        drift, token = (
            {w: r, r: -(pace**2) * w - 2 * pace * r},
            {w: dcpn.Normal(0, sd), r: dcpn.Normal(0, sd * pace)},
        )
        net.place(axis, colour=[w, r], drift=drift, diffusion={r: 2 * sd * pace**1.5}, tokens=[token])
        inside.append(abs(first + steady * dcpn.time + w) < size)
    measures = {"entries": dcpn.entries(sympy.And(*inside))}
    counted = dcpn.estimate(net, measures, until=20, step=0.5, runs=4000, seed=1, workers=1)["entries"]
    times = np.linspace(0, 20, 81)
    means = np.c_[start + np.outer(times, speed), np.tile(speed, (len(times), 1))]
    rates = incrossing_rate(means, np.diag(np.r_[sds, pace * np.array(sds)] ** 2), half)
    assert counted.stderr < 0.02 * counted.mean
    assert counted.mean == pytest.approx(integrate.simpson(rates, x=times), abs=4 * counted.stderr)
