import numpy as np
import pytest
import sympy

import dcpn
from decomposition import Party
from decomposition.encounters.moments import moments_of
from decomposition.encounters.points import COVARIANCE, POSITION
from decomposition.encounters.tracks import tracker_of


def swaying(
    drift=lambda e: -0.04 * e, noise=lambda e: 0.5, reset=lambda e: e / 2, when=None, place=lambda e: e
):
    """A sway whose equation changes at a fix, where a firing also shrinks it and adds a fresh error."""
    net = dcpn.Net("swaying")
    x, e, rate = map(net.variable, ["x", "e", "rate"])
    start = dcpn.Normal(3, 2)
    before = net.place(
        "before",
        colour=[x, e, rate],
        drift={x: 1, e: rate, rate: drift(e) - 0.3 * rate + 0.01 * x},
        diffusion={rate: noise(e)},
        tokens=[{x: 0, e: start, rate: start / 10}],
    )
    after = net.place(
        "after", colour=[x, e, rate], drift={x: 1, e: rate, rate: -rate}, diffusion={rate: x / 20}
    )
    condition = x >= 5 if when is None else when(e)
    net.guard("fix", inputs=[before], outputs=[after], when=condition, sets={e: reset(e) + dcpn.Normal(1, 3)})
    return Party(
        net,
        position=(x, place(e), e / 2),
        velocity=(1, rate, rate / 2),
        size=(1, 1, 1),
        until=12,
        step=0.01,
        interval=4,
    )


def assert_moments_are_those_of_the_sampled_net(party, count=4000):
    exact = tracker_of(party).plain(np.random.default_rng(1), 1)
    points = np.flatnonzero(np.isfinite(exact.times[0]))
    points = [points[0], points[len(points) // 4], points[-1]]
    measures = {"state": dcpn.curve([*party.position, *party.velocity], exact.times[0, points].tolist())}
    sampled = dcpn.Sampler(party.net, measures, until=party.until, step=party.step).run(1, 0, count)["state"]
    for point, states in zip(points, sampled.swapaxes(0, 1), strict=True):
        covariance = exact.at(COVARIANCE, 36)[0, point].reshape(6, 6)
        sds = np.sqrt(np.diag(covariance)) + 1e-6
        assert (abs(states.mean(axis=0) - exact.at(POSITION, 6)[0, point]) < 4 * sds / count**0.5).all()
        assert (abs(np.cov(states.T) - covariance) < 4 * np.outer(sds, sds) * (2 / count) ** 0.5).all()


def test_the_derived_moments_are_those_of_the_sampled_net():
    party = swaying()
    assert tracker_of(party).integrated == ("e", "rate") and tracker_of(party).draws == []
    assert_moments_are_those_of_the_sampled_net(party)


@pytest.mark.parametrize(
    "change",
    [
        {"drift": lambda e: -(e**3)},
        {"drift": lambda e: -sympy.sign(e)},
        {"drift": lambda e: sympy.Piecewise((-e, e > 0), (-2 * e, True))},
        {"noise": lambda e: e},
        {"reset": lambda e: sympy.Max(e, 0)},
        {"reset": lambda e: e * dcpn.Normal(1, 1)},
        {"reset": lambda e: dcpn.Uniform(e, e + 1)},
        {"when": lambda e: e > 4},
        {"place": sympy.sin},
    ],
)
def test_what_is_not_linear_and_gaussian_is_sampled(change):
    moments = moments_of(swaying(**change))
    assert moments.integrated == () and moments.covariances[0].is_zero_matrix


def test_a_draw_that_also_steers_the_run_stays_a_draw():
    net = dcpn.Net()
    x, e, rate = map(net.variable, ["x", "e", "rate"])
    shared = dcpn.Normal(0, 1)
    token = {x: shared, e: shared, rate: 0}
    net.place("p", colour=list(token), drift={e: rate}, diffusion={rate: 1}, tokens=[token])
    party = Party(net, position=(x, e, 0), velocity=(0, rate, 0), size=(1, 1, 1), until=1, step=0.1)
    (start,) = moments_of(party).party.net.places["p"].initial
    assert start[e] == shared and sum(value != 0 for value in start.values()) == 2
