import numpy as np
import pytest
import sympy

import dcpn
from decomposition import Party
from decomposition.encounters.moments import moments_of
from decomposition.encounters.tracks import COVARIANCE, POSITION, tracker_of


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


def test_the_derived_moments_are_those_of_the_sampled_net():
    party, count = swaying(), 8000
    rng = np.random.default_rng(1)
    integrated = tracker_of(party)
    assert integrated.integrated == ("e", "rate") and integrated.draws == []
    exact, sampled = integrated.plain(rng, 1), tracker_of(party, integrate=False).plain(rng, count)
    for point in range(4):
        states = sampled.at(POSITION, 6)[:, point]
        covariance = exact.at(COVARIANCE, 36)[0, point].reshape(6, 6)
        sds = np.sqrt(np.diag(covariance)) + 1e-6
        assert (abs(states.mean(axis=0) - exact.at(POSITION, 6)[0, point]) < 4 * sds / count**0.5).all()
        assert (abs(np.cov(states.T) - covariance) < 4 * np.outer(sds, sds) * (2 / count) ** 0.5).all()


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
    assert moments.integrated == () and moments.covariance.is_zero_matrix


def test_a_draw_that_also_steers_the_run_stays_a_draw():
    net = dcpn.Net()
    x, e, rate = map(net.variable, ["x", "e", "rate"])
    shared = dcpn.Normal(0, 1)
    token = {x: shared, e: shared, rate: 0}
    net.place("p", colour=list(token), drift={e: rate}, diffusion={rate: 1}, tokens=[token])
    party = Party(net, position=(x, e, 0), velocity=(0, rate, 0), size=(1, 1, 1), until=1, step=0.1)
    (start,) = moments_of(party).net.places["p"].initial
    assert start[e] == shared and sum(value != 0 for value in start.values()) == 2
