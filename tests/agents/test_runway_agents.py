"""The departure, the baulked landing and the tower controller, against kinematics and sums done by hand."""

import math

import numpy as np
import pytest

import dcpn
from models.agents import (
    Airframe,
    Airspeeds,
    Answer,
    Approach,
    Arrival,
    Call,
    Deviations,
    Dynamics,
    InitiationHeights,
    MissedApproach,
    TakeOff,
    Tower,
    add_aircraft,
    add_crew,
    add_departure,
    add_tower,
    not_before,
)
from models.agents import colours as c
from models.procedures import Leg, Turn

SPEEDS = Airspeeds(early_final=70, late_final=70, initial_climb=80, final_climb=80)
FLEET = {"jet": Airframe(length=38, wingspan=34, height=12, speeds=SPEEDS)}


@pytest.fixture(scope="module")
def take_off():
    """It is lined up after 10 s. At the time `told` the tower says stop if it can, and else turn right."""
    net = dcpn.Net()
    told, length, turn = (net.parameter(*each) for each in (("told", 999), ("runway", 3000), ("turn", 999)))
    roll = TakeOff(
        east=0, north=0, track=0, elevation=600, slope=0.01, length=length, line_up=10, acceleration=2, rate=12,
        altitude=1200, stop_speed=40, braking=4,
    )  # fmt: skip
    deviations = Deviations(
        lateral_sd=0, vertical_sd=0, lateral_time_scale=None, vertical_time_scale=None, vertical_onset=100
    )
    legs = [Leg(turn=Turn(by=-1), height=turn)]
    departure = add_departure(
        net,
        "d",
        Dynamics(bank=0.3, deviations=deviations),
        roll,
        FLEET,
        procedure=legs,
        commands={"turn": [Turn(by=1)]},
    )
    plane = departure.plane
    calls = [Call("stop", departure.can_stop, [plane.body]), Call("turn", ~departure.can_stop, [plane.body])]
    said = add_tower(
        net, "tower", net.place("alert", tokens=1), Tower(noticing=told, decision=0, speech=0), calls
    )
    safe = not_before(net, "safe", said["turn"], plane, plane.flight.height >= 120)
    add_crew(
        net,
        "crew",
        plane,
        after=departure.airborne,
        answers=[Answer(said["stop"], "stop"), Answer(safe, "turn")],
    )
    measures = {
        "at": dcpn.curve([*plane.position, plane.own(c.track)], [10, 30, 60, 150]),
        "turns": dcpn.time_to(abs(plane.own(c.turning)) > 0),
    }
    sampler = dcpn.Sampler(net, measures, until=150, step=1)
    return lambda **changes: {k: v[0] for k, v in sampler.with_parameters(changes).run(1).values.items()}


def test_a_departure_rolls_lifts_off_climbs_and_flies_its_procedure(take_off):
    # It lifts off at 50 s and 1,600 m, 16 m up the slope, and pulls from 0.8 to 12 m/s in 5.6 s.
    climbed = 616 + 6.4 * 5.6 + 12 * 4.4
    expected = [(0, 0, 600, 0), (0, 400, 604, 0), (0, 2400, climbed, 0), (0, 9600, 1200, 0)]
    assert take_off()["at"] == pytest.approx(np.array(expected), abs=1e-4)
    turning = take_off(turn=climbed - 600)
    assert (turning["turns"], turning["at"][3, 3]) == pytest.approx((60, -1))
    assert take_off(runway=900)["at"][2, 1] == pytest.approx(900 + 60 * 20)


@pytest.mark.parametrize(("told", "stands_at"), [(5, 0), (25, 225 + 30**2 / 8)])
def test_a_departure_is_held_or_stopped_while_it_is_slow(take_off, told, stands_at):
    assert take_off(told=told)["at"][3, :3] == pytest.approx([0, stands_at, 600 + stands_at / 100], abs=1e-4)


def test_a_fast_departure_goes_on_and_turns_once_it_is_safe(take_off):
    found = take_off(told=31, turn=300)
    assert found["turns"] == pytest.approx(55.6 + (120 - 16 - 6.4 * 5.6) / 12)
    assert found["at"][3, 3] == pytest.approx(1)


def test_the_tower_adds_up_its_delays_and_repeats_a_wrong_callsign():
    net = dcpn.Net()
    tower = Tower(noticing=4, decision=2, speech=3, overlooks=0.1, wrong_callsign=0.25, correction=7)
    said = add_tower(net, "tower", net.place("alert", tokens=1), tower, [Call("first"), Call("second")])
    measures = {name: dcpn.time_to(each.heard.count > 0) for name, each in said.items()}
    runs = dcpn.Sampler(net, measures, until=1000).run(1, 0, 20_000)
    for name, moment, share in (
        ("first", math.inf, 0.1),
        ("first", 9, 0.9 * 0.75),
        ("first", 19, 0.9 * 0.25 * 0.75),
        ("second", 22, 0.9 * 2 * 0.25 * 0.75**2),
    ):
        assert np.mean(runs[name] == moment) == pytest.approx(share, abs=4 * math.sqrt(share / 20_000))


def test_a_baulked_landing_begins_over_the_runway():
    heights = InitiationHeights(
        rayleigh_share=0,
        rayleigh_mean=1,
        uniform_lowest=90,
        uniform_highest=90,
        baulked_share=0.4,
        baulked_farthest=1000,
    )
    missed = MissedApproach(
        heights=heights, altitude=700, pull_up=0.8, rate_mean=9, rate_sd=0, least_gradient=0.025
    )
    net = dcpn.Net()
    plane = add_aircraft(
        net,
        "a",
        Dynamics(bank=0.3),
        Arrival(approach=Approach(east=0, north=0, track=0), missed=missed, fleet=FLEET),
    )
    measures = {"when": dcpn.time_to(plane.own(c.missed) > 0), "lowest": dcpn.minimum(plane.position[2])}
    runs = dcpn.Sampler(net, measures, until=200, step=1).run(1, 0, 2000)
    past = 70 * runs["when"] - 7508
    assert runs["lowest"].min() > -1e-6
    assert past[past < 0] == pytest.approx(-(90 - 15.24) / math.tan(math.pi / 60))
    assert past.max() < 1000
    assert np.mean(past > 500) == pytest.approx(0.2, abs=4 * math.sqrt(0.16 / 2000))
