"""Geometry, TERPS+3, the study file's checks, and moving the study to other runways."""

import math
import re

import pytest

from dcpn.errors import InputError
from dcpn.studies import Site, assess, load, new
from models.aircraft import SPEEDS
from models.converging.model.airport import Airport
from tests.converging.helpers import placed, rows, study
from tests.runways.airports import site


def test_schiphols_geometry():
    (row,) = rows(assess("schiphol-published"), "geometry")
    assert (row["b_along_m"], row["b_across_m"]) == pytest.approx((1707, 4391), abs=3)
    assert (row["crossing_a_m"], row["crossing_b_m"]) == pytest.approx((7300, 7100), abs=50)
    assert row["convergence_deg"] == pytest.approx(38.4, abs=0.1)
    assert row["mapt_distance_nm"] == pytest.approx(3.05, abs=0.005)


def verdicts(overrides=None):
    return [row["verdict"] for row in rows(assess("schiphol-published", overrides), "terps")]


def test_terps_verdicts_are_those_of_section_1_2():
    assert verdicts() == ["met", "met", "not met", "met", "not checked", "needs judgement", "needs judgement"]
    moved = {"b.mapt": "0.5 NM"}
    assert Airport.of(study(moved)).mapt_distance / 1852 == pytest.approx(2.86, abs=0.005)
    assert verdicts(moved)[1] == "not met"
    assert math.degrees(Airport.of(study()).divergence("straight", "turn")) == pytest.approx(25, abs=0.5)


def test_turns_towards_each_other_do_not_count_as_diverging():
    assert verdicts({"b.paths.turn.turn": "right"})[2] == "not met"


@pytest.mark.parametrize(("mirrored", "sense"), [(False, 1), (True, -1)])
def test_away_follows_the_side_that_the_other_runway_is_on(mirrored, sense):
    airport = Airport.of(study(placed(rotation=170, mirrored=mirrored)))
    assert [math.degrees(airport.turn(side, "turn")) for side in "ab"] == pytest.approx(
        [60 * sense, -63 * sense]
    )
    assert airport.mapt_distance / 1852 == pytest.approx(3.05, abs=0.005)


@pytest.mark.parametrize(
    ("side", "angle"), [({}, -61.35), ({"turn": "left"}, -61.35), ({"turn": "right"}, 298.65)]
)
def test_a_turn_onto_a_track(side, angle):
    airport = Airport.of(study({"b.paths.turn": {"track": "160 deg", **side}}))
    assert math.degrees(airport.turn("b", "turn")) == pytest.approx(angle, abs=0.1)


def test_a_fix_by_position_and_no_turn_before_the_mapt():
    far_end = Airport.of(study({"b.paths.turn.fix": "52.30040 N 4.78348 E"}))
    assert far_end.fix("b", "turn") == pytest.approx(2016, abs=5)
    assert Airport.of(study({"b.paths.turn.fix_distance": "-3 NM"})).fix("b", "turn") == -1852


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"b.track": "185 deg"}, "parallel-approaches"),
        ({"b.track": "3 deg"}, "opposite directions"),
        ({"b.track": "150 deg"}, "cross before both thresholds"),
        ({"b.track": "320 deg"}, "crosses the final approach to 19R"),
        ({"missed_turn_probability": 1.5}, "missed_turn_probability"),
        ({"b.mapt": "1 kt"}, "b.mapt"),
        ({"flight.wind.direction": "north"}, "flight.wind.direction"),
        ({"flight.wind.speed": "60 kt"}, "least airspeed"),
        ({"b.fleet.C172": 0.5}, "add up to"),
        ({"b.fleet": {"A32O": 1}}, "'A32O' is not a known aircraft type. The nearest codes are A320"),
        ({"causes.wind.count": 0}, "does not mean no risk"),
        ({"causes.wind.count": 1e6}, "more than once an approach"),
        ({"causes.wind.initiation": "raleigh"}, "Did you mean 'rayleigh'"),
        ({"scenarios.2.without": ["mixd"]}, "Did you mean 'mixed'"),
        ({"scenarios.3.instruction_a": "left"}, "scenarios.3.instruction_a"),
        ({"b.paths.turn.final_altitude": "3000 ft"}, "another altitude"),
        ({"b.paths.straight.height": "500 ft"}, "not how far"),
        ({"b.paths.turn.fix": "52.30 N 4.85 E"}, "off the extended centreline"),
        ({"b.final_altitude": "300 ft"}, "at least 500 ft"),
        ({"flight.tasks.gear.p95": "2 s"}, "not above `median`"),
        ({"uncertain.Airspeeds.keys": ["flight.sped"]}, "which is no number"),
        ({"method": "published", "a.paths.left": {"turn": "left", "angle": "10 deg"}}, "has no value for"),
    ],
)
def test_bad_inputs_are_named(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load("schiphol", overrides)


def test_the_shipped_speeds_are_those_of_the_library():
    flight = study().flight
    for category, speeds in flight.speeds.categories.items():
        assert dict(speeds) == pytest.approx({key: getattr(SPEEDS[category], key) for key in dict(speeds)})


@pytest.fixture
def synthetic_site(tmp_path):
    file = tmp_path / "runways.csv"
    file.write_text(
        "airport_ident,closed,le_ident,le_latitude_deg,le_longitude_deg,le_elevation_ft,"
        "he_ident,he_latitude_deg,he_longitude_deg,he_elevation_ft\n"
        "XHIG,0,01L,-30.0,20.0,5010,19R,-29.973,20.003,5020\n"
        "XHIG,0,32,-30.0,20.05,5140,14,-29.985,20.035,5120\n"
    )
    return Site(file, "XHIG", ("1L", "32"))


def test_a_moved_study_keeps_one_altitude_and_marks_what_it_carries_over(tmp_path, synthetic_site):
    new(tmp_path / "moved", "schiphol", synthetic_site)
    moved = load(tmp_path / "moved")
    assert moved.inputs.a.final_altitude == moved.inputs.b.final_altitude == pytest.approx(7200 * 0.3048)
    assert moved.inputs.published is None
    origins = {row.key: row.origin for row in moved.rows}
    assert origins["a.threshold"] == "published"
    assert {origins[key] for key in ("b.final_altitude", "b.mapt", "causes.wind.count")} == {"carried over"}
    assert {row.key: row.origin for row in load(moved, {"b.mapt": "0.7 NM"}).rows}["b.mapt"] == "user"


def test_published_risks_do_not_move_to_another_airport(tmp_path, synthetic_site):
    with pytest.raises(InputError, match="--like schiphol"):
        new(tmp_path / "moved", "schiphol-published", synthetic_site)
    assert not (tmp_path / "moved").exists()


def test_schiphol_from_ourairports_is_the_shipped_geometry(tmp_path):
    new(tmp_path / "eham", "schiphol", site(tmp_path, "EHAM", "18C", "22"))
    moved, shipped = (Airport.of(load(name).inputs) for name in (tmp_path / "eham", "schiphol"))
    assert moved.side("a").final_altitude == shipped.side("a").final_altitude
    assert moved.mapt_distance == pytest.approx(shipped.mapt_distance, abs=5)
    assert moved.to_crossing("b") == pytest.approx(shipped.to_crossing("b"), abs=15)


def test_a_turn_too_small_to_diverge_is_pointed_out():
    found = assess("schiphol-published", {"b.paths.turn.angle": "20 deg"})
    assert any("straight/turn still converge by 18°" in warning for warning in found.warnings)
