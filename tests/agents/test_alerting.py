"""From a radar's plot to a crew's turn."""

import math

import numpy as np
import pytest
from scipy import stats

import dcpn
from models.agents import (
    Answer,
    Dynamics,
    Radar,
    Start,
    add_aircraft,
    add_controller,
    add_crew,
    add_radar,
    add_radio,
)
from models.agents import colours as c
from models.procedures import Leg, Turn

RUNS = 4000


@pytest.fixture(scope="module")
def chain():
    """An aircraft flies north over the line of 1,000 m at 10 s, and would turn left at 60 s."""
    net = dcpn.Net("chain", time_unit="s")
    plane = add_aircraft(
        net,
        "aircraft",
        Dynamics(bank=0.3),
        Start(east=3000, north=0, up=0, track=0, airspeed=100),
        procedure=[Leg(distance=6000, turn=Turn(by=-1))],
        commands={"avoid": [Turn(by=1)]},
    )
    radar = Radar(period=4, azimuth_error=net.parameter("azimuth", 0), range_error=net.parameter("range", 0))
    alert = add_radar(net, "radar", radar, {"own": plane}, lambda plot: plot.north > 1000)
    channel = add_radio(net, "radio", occupancy=0.25, message=4)
    call = add_controller(net, "controller", alert, decision=3, speech=2, channel=channel, overlooks=0.1)
    answer = Answer(call, "avoid", reaction=dcpn.Exponential(1), entry=1.5, no_response=0.2)
    add_crew(net, "crew", plane, answers=[answer])
    plot = net.places["radar.plot"]
    measures = {
        "alert": dcpn.time_to(alert.count > 0),
        "turn": dcpn.time_to(plane.own(c.turning) > 0),
        "track": dcpn.final(plane.own(c.track)),
        "pending": dcpn.final(call.pending.count),
        "plotted": dcpn.time_to(plot.count > 0),
        "seen": dcpn.minimum(plot[plot.colour[0]] - plane.position[1]),
    }
    return lambda until=150, **given: dcpn.Sampler(net, measures, until=until, step=2, parameters=given).run(
        1, 0, RUNS
    )


def test_the_alert_comes_with_the_next_plot_and_the_turn_after_every_stage(chain):
    sample = chain()
    assert stats.kstest(sample["alert"], stats.uniform(10, 4).cdf).pvalue > 1e-3
    turned = np.isfinite(sample["turn"])
    assert abs(turned.mean() - 0.9 * 0.8) < 4 * math.sqrt(0.72 * 0.28 / RUNS)
    delay = (sample["turn"] - sample["alert"])[turned]
    assert abs(delay.mean() - (3 + 0.25 * 4 + 2 + 1 + 1.5)) < 4 * stats.sem(delay)
    assert sample["track"] == pytest.approx(np.where(turned, 1, -1))
    assert not sample["pending"].any()


def test_a_plot_errs_across_and_along_the_line_of_sight(chain):
    sample = chain(until=4, azimuth=0.002, range=60)
    north = 100 * sample["plotted"]
    sd = np.hypot(3000 * 0.002, 60 * north / np.hypot(3000, north))
    assert stats.kstest(sample["seen"] / sd, "norm").pvalue > 1e-3
