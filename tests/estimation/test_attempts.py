"""A rare event that can happen at any of a run's many attempts."""

import pytest
from scipy.stats import norm

import dcpn

pytestmark = pytest.mark.filterwarnings("ignore::dcpn.DcpnWarning")


def overload(count):
    """A beam gets one load after another, each the sum of two draws."""
    net = dcpn.Net()
    load = net.variable("load")
    beam = net.place("beam", colour=[load], tokens=[{load: 0}])
    drawn = dcpn.Normal(0, 0.6) + dcpn.Normal(0, 0.8)
    net.delay("is loaded", inputs=[beam], outputs=[beam], duration=1, sets={load: drawn})
    measures, method = {"breaks": dcpn.reaches(load >= 5.5)}, dcpn.ImportanceSampling(load)
    return dcpn.estimate(net, measures, until=count + 0.5, runs=10_000, seed=4, workers=1, method=method)[
        "breaks"
    ]


def test_every_load_counts():
    found = overload(12)
    assert abs(found.mean - 12 * norm.sf(5.5)) < 4 * found.stderr < 0.2 * found.mean
    assert found.warnings == ()


def test_more_loads_than_can_be_steered_give_a_warning():
    assert any("more attempts" in warning for warning in overload(40).warnings)


def test_a_burst_of_failures_may_begin_at_any_of_them():
    net = dcpn.Net()
    working, broken = net.place("working", tokens=3), net.place("broken")
    net.delay("fails", inputs=[working], outputs=[broken], rate=2e-4)
    net.delay("is mended", inputs=[broken], outputs=[working], rate=1, servers=1)
    down, method = {"down": dcpn.reaches(broken.count >= 3)}, dcpn.ImportanceSampling(broken.count)
    found = dcpn.estimate(net, down, until=10_000, runs=10_000, seed=4, workers=1, method=method)["down"]
    assert (
        abs(found.mean - dcpn.solve(net, down, until=10_000)["down"].mean)
        < 4 * found.stderr
        < 0.2 * found.mean
    )
    assert found.warnings == ()
