"""Every kind of study on runways other than its own: what is guessed, and what cannot be meant."""

import itertools
import math
import re

import pytest

from dcpn.errors import InputError
from dcpn.studies import assess, load, sweep
from models.converging.model.airport import Airport
from models.runways import Runway, RunwayEnd, lay_out
from models.runways.pairs import require_pair
from tests.runways.airports import moved

PARALLEL = "parallel-approaches"
NO_CASES = {"cases": []}


def baseline(result):
    return result.tables["risk"].rows[0]


@pytest.mark.parametrize("pair", [("25L", "25R"), ("25R", "25L")])
def test_frankfurt_is_unsafe_until_the_high_runway_is_named(tmp_path, pair):
    path, warnings = moved(tmp_path, PARALLEL, "EDDF", *pair)
    result = assess(path, NO_CASES)
    ways = {row["reading"]: row["per_approach"] for row in result.tables["readings"].rows}
    assert ways == pytest.approx({"25R high": 9e-12, "25L high": 2.6e-7}, rel=0.01, abs=0)
    assert (baseline(result)["per_approach"], baseline(result)["verdict"]) == (ways["25L high"], "unsafe")
    assert "With 25R high it is safe" in " ".join(result.verdict)
    assert "runways.higher" in warnings[-1]
    origins = {row.key: row.origin for row in load(path).rows}
    assert {origins[f"runways.{key}"] for key in ("higher", "high.name", "low.name")} == {"assumed"}
    for name in pair:
        chosen = assess(path, NO_CASES | {"runways.higher": name})
        assert baseline(chosen)["per_approach"] == ways[f"{name} high"]
        assert chosen.tables["geometry"].rows[0]["high_runway"] == name
        assert "readings" not in chosen.tables


def test_a_sweep_follows_the_worse_way(tmp_path):
    path, _ = moved(tmp_path, PARALLEL, "EDDF", "25L", "25R")
    swept = sweep(load(path, NO_CASES), "divergence", ["30 deg", "40 deg"], result="per_approach")
    assert [row["value"] for row in swept.tables["sweep"].rows] == pytest.approx([2.6e-7] * 2, rel=0.01)


def test_a_guess_that_the_first_release_called_published_is_opened(tmp_path):
    path, _ = moved(tmp_path, PARALLEL, "EDDF", "25L", "25R")
    text = re.sub(r"^(origins\.)?higher = .*\n", "", path.read_text("utf-8"), flags=re.M)
    published = 'origins.name = "published: OurAirports runways.csv, EDDF"'
    path.write_text(re.sub(r"^origins\.name = .*", published, text, flags=re.M), "utf-8")
    result = assess(path, NO_CASES)
    assert baseline(result)["verdict"] == "unsafe"
    assert "guessed which runway" in result.corrections[0].text
    assert {row.key: row.origin for row in load(path).rows}["runways.high.name"] == "assumed"


@pytest.mark.parametrize("like", ["blunder", "turn-onto-final"])
def test_blunders_are_flown_both_ways_too(tmp_path, like):
    path, _ = moved(tmp_path, like, "EDDF", "25L", "25R")
    ways = load(path, NO_CASES).inputs.every_scenario().values()
    assert [way.placement().stagger for way in ways] == pytest.approx([3327, -3327], abs=1)
    (chosen,) = load(path, NO_CASES | {"runways.higher": "25l"}).inputs.every_scenario().values()
    assert chosen.placement().stagger == pytest.approx(-3327, abs=1)
    with pytest.raises(InputError, match='Give "25R", "25L" or "unknown"'):
        load(path, {"runways.higher": "25C"})


def test_a_turn_at_a_charts_altitude_is_refused_with_the_height_that_was_meant(tmp_path):
    path, _ = moved(tmp_path, "schiphol", "KDEN", "35L", "26")
    with pytest.raises(InputError, match=r'ends 1,969 ft above runway 35L.*write "469 ft"'):
        load(path, {"a.paths.turn.height": "5900 ft"})
    with pytest.raises(InputError, match="nobody would turn"):
        load(path, {"b.paths.turn.fix_distance": "20 NM"})
    assert load(path, {"a.paths.turn.height": "1969 ft"})


def test_parallel_approaches_refuse_such_a_turn_too(tmp_path):
    path, _ = moved(tmp_path, PARALLEL, "KDEN", "35L", "35R")
    with pytest.raises(InputError, match="ends at 2,000 ft"):
        load(path, {"turn_altitude": "5900 ft"})
    with pytest.raises(InputError, match=r"'chart'.*ends at 2,000 ft"):
        assess(path, {"cases": [{"name": "chart", "turn_altitude": "5900 ft"}]})
    both = {"turn_altitude": "5900 ft", "missed_approach.final_altitude": "9000 ft", "runways.higher": "35R"}
    assert any('write "469 ft"' in warning for warning in assess(path, NO_CASES | both).warnings)


def test_a_height_that_may_be_an_altitude_is_warned_of():
    high = {
        f"{side}.{key}": feet
        for side in "ab"
        for key, feet in [("elevation", "5400 ft"), ("final_altitude", "12000 ft")]
    }
    assert not any("chart" in warning for warning in assess("schiphol-published", high).warnings)
    warnings = assess("schiphol-published", high | {"b.paths.turn.height": "5900 ft"}).warnings
    assert any("b.paths.turn.height" in warning and 'write "500 ft"' in warning for warning in warnings)


@pytest.mark.parametrize("like", ["schiphol", PARALLEL, "blunder", "turn-onto-final"])
def test_la_paz_gets_one_answer(tmp_path, like):
    with pytest.raises(InputError, match=r"5\.8° apart, and no shipped study covers such a pair"):
        moved(tmp_path, like, "SLLP", "10", "10L")


def test_a_study_that_is_pointed_to_takes_the_pair():
    def refusal(b, wanted):
        try:
            return require_pair(Runway("a", 0, 0, 0), b, wanted)
        except InputError as error:
            return str(error)

    taken = set()
    for degrees, east, north in itertools.product(range(360), (-1500, 1500), (-4000, 0, 4000)):
        b = Runway("b", east, north, math.radians(degrees))
        parallel, converging = refusal(b, "parallel"), refusal(b, "converging")
        assert (converging is None) == ("`schiphol`" in (parallel or ""))
        assert (parallel is None) == ("`parallel-approaches`" in (converging or ""))
        assert None in (parallel, converging) or parallel == converging
        taken.add((parallel is None, converging is None))
    assert len(taken) == 3


@pytest.mark.parametrize("like", ["blunder", "turn-onto-final"])
def test_san_franciscos_study_is_written_with_a_warning(tmp_path, like):
    path, warnings = moved(tmp_path, like, "KSFO", "28L", "28R")
    assert re.search(r"will not run until you edit it.*narrower breakout\.zone_width", warnings[-1])
    assert load(path, {"breakout.zone_width": "500 ft"}).inputs.placement().spacing == pytest.approx(
        228, abs=1
    )


@pytest.mark.parametrize("track", ["183°M", "183 M", "183 deg magnetic", "183° (MAG)", "M183", "183 degM"])
@pytest.mark.parametrize("key", ["a.track", "a.paths.straight.track", "flight.wind.direction"])
def test_a_magnetic_direction_asks_for_the_true_one(key, track):
    with pytest.raises(InputError, match=r"magnetic.*true.*variation") as refusal:
        load("schiphol", {key: track})
    assert "Did you mean" not in str(refusal.value)


@pytest.mark.parametrize(
    ("track", "variation"),
    [("181°M", "2°E"), ("191.5 M", "8°30'W"), ("186°M", "-3 deg"), ("183°T", "5 E"), ("183°T", None)],
)
def test_a_variation_gives_the_true_track(track, variation):
    given = {"a.track": track} | ({"a.variation": variation} if variation else {})
    study = load("schiphol", given).inputs
    assert math.degrees(study.a.track) == pytest.approx(183)
    assert study.is_valid()
    assert study.with_values({"missed_turn_probability": 0.2}).a.track == study.a.track


def test_a_paths_magnetic_track_takes_its_runways_variation():
    given = {"b.track": "221.4°T", "b.variation": "10°W", "b.paths.turn": {"track": "170°M"}}
    assert math.degrees(Airport.of(load("schiphol", given).inputs).turn("b", "turn")) == pytest.approx(
        -61.35, abs=0.1
    )
    with pytest.raises(InputError, match="say which north"):
        load("schiphol", {"b.variation": "10°W"})


def test_coordinates_that_are_short_by_the_displacement_leave_the_choice_to_the_user():
    # 0.02° of latitude is 2,211 m at the equator.
    end = {"name": "36", "threshold": "0 N 0 E", "far_end": "0.02 N 0 E", "displaced_threshold": "400 m"}
    doubted = lay_out(RunwayEnd(**end, length="2611 m"))
    assert re.search("those of the displaced threshold already.*`already_displaced`", doubted.warnings[0])
    assert lay_out(RunwayEnd(**end, length="2211 m")).warnings == ()
    for choice, north in [(True, 0), (False, 400)]:
        chosen = lay_out(RunwayEnd(**end, length="2611 m", already_displaced=choice))
        assert (chosen.runways[0].north, chosen.warnings) == (pytest.approx(north), ())
        assert chosen.runways[0].length == pytest.approx(2211 - north, abs=1)


def test_runways_that_are_not_quite_parallel_say_what_that_could_change(tmp_path):
    # Synthetic: 1,447 m apart at the thresholds, and 1.4° from parallel.
    runways = [
        (7255, ("36L", 0, 0, 10, 0), ("18R", 0.02, 0, 10, 0)),
        (7255, ("36R", 0, 0.013, 10, 0), ("18L", 0.02, 0.0135, 10, 0)),
    ]
    path, _ = moved(tmp_path, PARALLEL, "ZZZZ", "36L", "36R", runways=runways)
    result = assess(path, NO_CASES)
    assert baseline(result)["verdict"] == "safe"
    assert re.search(r"not quite parallel. At the 98\d m .* it is tolerable", " ".join(result.verdict))


def test_a_safe_verdict_carries_the_doubt_that_an_unsafe_one_does():
    for spacing, verdict in [("1300 m", "safe"), ("900 m", "unsafe")]:
        result = assess(PARALLEL, NO_CASES | {"runway_spacing": spacing})
        assert baseline(result)["verdict"] == verdict
        assert "anything from safe to unsafe" in " ".join(result.verdict)
    assert "anything from" not in " ".join(assess(PARALLEL, NO_CASES | {"runway_spacing": "5 km"}).verdict)


def test_parallel_approaches_say_how_often_the_turn_may_be_missed():
    # The limit is 1e-8, the risk 3.6e-9, and that without a turn 3.67e-7.
    assert "over 1.8% of missed approaches" in " ".join(assess(PARALLEL, NO_CASES).would_change)


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("schiphol", "a.final_altitude", "2000 NM", "Check the units of `final_altitude`"),
        ("schiphol", "a.paths.climb.if_missed", "climb", "could never be missed"),
        ("schiphol", "a.track", "183 rad", "more than a whole turn"),
        (PARALLEL, "divergence", "200 deg", "at most 150 deg"),
    ],
)
def test_what_cannot_be_meant_is_refused(name, key, value, message):
    with pytest.raises(InputError, match=message):
        load(name, {key: value})
