"""Missed approaches of several legs, from the study file to the flown track."""

import math

import numpy as np
import pytest

import dcpn
from models.agents import colours as c
from models.converging.model.airport import Airport
from models.converging.model.flights import Flights
from tests.converging.helpers import BARE, study

FOOT = 0.3048
FIX = "52.2000 N 4.7700 E"
LEGS = [
    {"level_off": "1000 ft", "fix_distance": "3 km"},
    {"turn": "left", "angle": "60 deg", "fix_distance": "6 km", "level_off": "1500 ft"},
    {"track": "90 deg", "fix": FIX},
]


def with_legs(legs, **more):
    return study(BARE | {"b.paths.turn": {"legs": legs}} | more)


def test_each_leg_ends_where_the_file_says():
    inputs = with_legs(LEGS, **{"flight.turning.fix_error": "0 m", "flight.climb.slow_share": 0})
    party = Flights.of(inputs).party(inputs, "b", "turn", "rayleigh")
    times = np.arange(0, party.until, 0.25).tolist()
    path = dcpn.curve([c.flown, c.up, c.track, c.east, c.north], times, missing=math.nan)
    sampler = dcpn.Sampler(party.net, {"path": path}, until=party.until, step=2, parameters=party.parameters)
    airport = Airport.of(inputs)
    runway, fix = airport.runway("b").track, airport.layout.project(inputs.b.paths["turn"].legs[2].fix)
    for run in sampler.run(1, 0, 5)["path"]:
        flown, up, track, east, north = run[np.isfinite(run[:, 0])].T
        assert np.interp([2950, 5950, 24_000], flown, up) / FOOT == pytest.approx([1000, 1500, 2000])
        assert flown[np.argmax(track < runway - 1e-9)] == pytest.approx(6000, abs=30)
        second = np.argmax(track < runway - math.radians(60) - 1e-9)
        past = (east - fix[0]) * np.sin(track) + (north - fix[1]) * np.cos(track)
        assert past[second] == pytest.approx(0, abs=40)
        assert math.degrees(track[-1]) == pytest.approx(90)
    assert airport.turn("b", "turn") == pytest.approx(math.radians(90) - runway)


def test_one_leg_is_the_plain_turn():
    plain, legs = study(BARE), with_legs([{"turn": "away", "angle": "63 deg"}])
    first, second = (Flights.of(each).net for each in (plain, legs))
    assert first.fingerprint() == second.fingerprint()


def test_a_leg_takes_a_magnetic_track():
    legs = [{"track": "150°M"}, {"track": "100°M", "height": "1500 ft"}]
    airport = Airport.of(with_legs(legs, **{"b.variation": "2°E", "b.track": "221.4°T"}))
    angles = [leg.angle for leg in airport.plan("b", "turn").legs]
    assert np.degrees(angles) == pytest.approx([152 - 221.4, -50], abs=0.1)


@pytest.mark.parametrize(
    ("legs", "message"),
    [
        ([LEGS[0], {"track": "90 deg"}], "`legs.1` does not say where it ends"),
        ([{"fix_distance": "3 km"}], "This leg has no turn"),
        ([LEGS[1], LEGS[0]], "legs.0.level_off` is 1,500 ft"),
        ([LEGS[1] | {"height": "1800 ft"}], "the leg levels off 1,514 ft above"),
        ([LEGS[1], {"track": "90 deg", "fix": "52.33 N 4.76 E"}], "before the start of that leg"),
        ([LEGS[1], {"track": "90 deg", "fix_distance": "40 km"}], "legs.1` lies 40 km past"),
    ],
)
def test_legs_that_cannot_be_flown_are_refused(legs, message):
    with pytest.raises(dcpn.InputError, match=message):
        with_legs(legs)
