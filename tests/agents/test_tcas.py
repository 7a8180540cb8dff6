"""The TCAS-like logic, against labelled geometries and against encounters worked out by hand."""

import math
from pathlib import Path

import numpy as np
import pytest
import sympy

import dcpn
from models.agents import Dynamics, Response, Start, add_aircraft, add_crew, add_tcas, tcas_commands
from models.agents.tcas import sense
from models.agents.threats import Geometry

LABELS = Path(__file__).parents[3] / "shared" / "data" / "tcas-threats.csv"
FOOT, PULL, RATE = 0.3048, 9.80665 / 4, 7.62


def pair(net, first, second, response=None, ground=0):
    planes = {
        name: add_aircraft(net, name, Dynamics(bank=0.3), start, commands=tcas_commands(net))
        for name, start in (("own", first), ("other", second))
    }
    units = add_tcas(net, "tcas", planes, response or Response(), ground=ground)
    for name, plane in planes.items():
        add_crew(net, f"{name} crew", plane, answers=[units[name].answer])
    return planes, units


@pytest.mark.skipif(not LABELS.exists(), reason="needs the labelled geometries")
def test_the_guards_of_the_net_reproduce_every_label():
    rows = np.genfromtxt(LABELS, delimiter=",", names=True)
    net, given = dcpn.Net(), {}

    def start(who):
        east, north = rows[f"{who}_east_rate"], rows[f"{who}_north_rate"]
        columns = {key: rows[f"other_{key}"] * (who == "other") for key in ("east", "north")}
        columns |= {"up": rows[f"{who}_up"], "climb_rate": rows[f"{who}_up_rate"]}
        columns |= {"track": np.arctan2(east, north), "airspeed": np.hypot(east, north)}
        given.update({f"{who}.start.appears: {key}": values for key, values in columns.items()})
        return Start(**{key: dcpn.Normal(0, 1) for key in columns})

    planes, _ = pair(net, start("own"), start("other"))
    seen = Geometry.between(planes["own"], planes["other"])
    measures = {
        "ra": dcpn.firings(net.transitions["tcas.own.detects"]),
        "level": dcpn.final(seen.level),
        "ta": dcpn.final(seen.traffic_advisory),
        "ra_without_miss_distance_filter": dcpn.final(seen.threat),
    }
    sampler = dcpn.Sampler(net, measures, until=0, step=1)
    draws = np.column_stack([given.get(name, np.zeros(len(rows))) for name in sampler.draws])
    found = sampler.run(1, 0, len(rows), draws=draws)
    assert len(rows) == 3000
    for name in measures:
        assert np.array_equal(found[name], rows[name]), name


@pytest.fixture(scope="module")
def head_on():
    """Two aircraft meet at t = 50 s. Return when each is advised, how, and their heights as they pass and later."""
    net = dcpn.Net()
    values = {"height": 900, "above": 20, "climb": 0, "ground": 0, "silent": 0, "weak": 0}
    p = {name: net.parameter(name, value) for name, value in values.items()}
    up = p["ground"] + p["height"]
    first = Start(east=0, north=-4000, up=up, track=0, airspeed=80)
    second = Start(
        east=0,
        north=4000,
        up=up + p["above"] - 50 * p["climb"],
        track=math.pi,
        airspeed=80,
        climb_rate=p["climb"],
    )
    planes, units = pair(
        net, first, second, Response(no_response=p["silent"], weak_share=p["weak"]), p["ground"]
    )
    measures = {"up": dcpn.curve([each.position[2] - up for each in planes.values()], [50, 90, 100])}
    for name, unit in units.items():
        measures[f"{name} time"] = dcpn.time_to(unit.issued.count > 0)
        measures[f"{name} sense"] = dcpn.final(unit.issued[sense], missing=0)
    sampler = dcpn.Sampler(net, measures, until=100, step=1)
    return lambda **changes: {k: v[0] for k, v in sampler.with_parameters(changes).run(1).values.items()}


def warning_time(tau, dmod):
    """The root of r² − τ·r·v = DMOD², in seconds before they meet."""
    return (tau + math.sqrt(tau**2 + (2 * dmod * 1852 / 160) ** 2)) / 2


@pytest.mark.parametrize(("weak", "strength"), [(0, 1), (1, 0.5)])
def test_two_crews_follow_opposite_senses_and_level_off(head_on, weak, strength):
    found, left = head_on(weak=weak), warning_time(20, 0.35)
    assert found["own time"] == found["other time"] == pytest.approx(50 - left, abs=1e-5)
    assert (found["own sense"], found["other sense"]) == (-1, 1)
    gained = strength * RATE * (left - 5 - RATE / PULL / 2)
    assert found["up"][0] == pytest.approx([-gained, 20 + gained], abs=1e-3)
    assert found["up"][1] == pytest.approx(found["up"][2])


def test_a_crew_that_does_not_follow_flies_on(head_on):
    found = head_on(silent=1)
    assert found["own sense"] == -1
    assert found["up"][2] == pytest.approx([0, 20])


@pytest.mark.parametrize("ground", [0, 1650])
def test_near_the_ground_it_is_silent_and_then_does_not_descend(head_on, ground):
    assert head_on(height=900 * FOOT, ground=ground)["other time"] == math.inf
    low = head_on(height=1050 * FOOT, ground=ground)
    assert low["own time"] == pytest.approx(50 - warning_time(15, 0.2), abs=1e-5)
    assert low["up"][:, 0] == pytest.approx([0, 0, 0])
    assert low["up"][0, 1] > 60
    # A descent from 1,150 ft ends at 1,000 ft, less what it takes to level off.
    lowest = head_on(height=1150 * FOOT, ground=ground)["up"][2, 0]
    assert lowest == pytest.approx(-150 * FOOT - RATE**2 / (2 * PULL), abs=1e-3)


@pytest.mark.parametrize(("passes_above", "expected"), [(10, 1), (100, -1)])
def test_it_crosses_only_where_staying_does_not_give_alim(passes_above, expected):
    # The other is 40 m below and climbs. In 20 s a standard response gains 102 m, and ALIM is 91 m.
    seen = Geometry(*map(sympy.S, ((0, 3200, -40), (0, -160, (passes_above + 40) / 20), 900, 0)))
    outlook = seen.outlook
    assert outlook.sense(outlook.separation(1), outlook.separation(-1)) == expected
