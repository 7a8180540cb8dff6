"""From a traffic sample to its pairs: against brute force, steady flows and planted cases."""

import itertools
import math
from collections import Counter

import numpy as np
import polars as pl
import pytest

from dcpn.errors import InputError
from dcpn.studies import assess
from tests.enroute import synthetic
from tests.enroute.studies import approximately, assess_sample, results, rows, write_study

HEADER = "date,callsign,type,entry fix,entry time,entry level,exit fix,exit time,exit level\n"
PASSINGS = "date,callsign,type,waypoint,time,level\n"
# Two flights a day apart, on two routes and adjacent levels, so that there is something to assess.
BACKGROUND = (
    "2025-03-01,BG1,A332,WST1,0100,340,WST5,0200,340\n2025-03-02,BG2,A332,MID1,0100,340,MID5,0200,340\n"
)


@pytest.fixture(scope="module")
def traffic():
    return synthetic.passings(synthetic.poisson_flights(400, days=3, seed=1), resolution=60)


@pytest.fixture(scope="module")
def clean(traffic, tmp_path_factory):
    return approximately(
        results(assess_sample(tmp_path_factory.mktemp("clean"), synthetic.per_passing(traffic)))
    )


def pairs(assessment, *kinds):
    table = rows(assessment, *(f"{kind}_occupancy" for kind in kinds))
    return {(row["routes"], row["direction"]): row["pairs"] for row in table if row["pairs"]}


def findings(assessment):
    return {row["finding"]: row["cases"] for row in rows(assessment, "sample_findings")}


@pytest.mark.parametrize("seed", range(3))
def test_parallel_pairs_equal_brute_force(tmp_path, seed):
    traffic = synthetic.passings(synthetic.poisson_flights(500, days=1, seed=seed), resolution=60)
    expected = Counter()
    here = traffic.filter(pl.col("waypoint").is_in(["WST3", "MID3", "EST3"])).sort("route").to_dicts()
    for a, b in itertools.combinations(here, 2):
        direction, levels = (
            "same" if a["reverse"] == b["reverse"] else "opposite",
            abs(a["level"] - b["level"]),
        )
        if abs(a["seconds"] - b["seconds"]) < 600:
            if a["route"] != b["route"] and levels == 0:
                expected[f"{a['route']} / {b['route']}", direction] += 1
            if a["route"] == b["route"] and (levels == 10 or (levels == 0 and direction == "opposite")):
                expected[a["route"], direction] += 1
    found = assess_sample(tmp_path, synthetic.per_passing(traffic))
    assert pairs(found, "lateral", "vertical") == expected
    assert min(expected.values()) > 3
    assert rows(found, "locations")[0]["flights"] == len(here)


@pytest.mark.parametrize("seed", range(2))
def test_crossing_pairs_equal_brute_force(tmp_path, seed):
    """Z9 meets Z1 alone, at a waypoint and at 60°."""
    positions = "waypoint,lat,lon\nS,-2,0\nC,0,0\nN,2,0\nSW,-1,-1.7207\nNE,1,1.7207\n"
    (tmp_path / "waypoints.csv").write_text(positions)
    rng, text, flights = np.random.default_rng(seed), PASSINGS, []
    for number in range(300):
        crossing, reverse, minute, level = rng.integers([0, 0, 60, 33], [2, 2, 1300, 38])
        flights.append((crossing, reverse, minute, level))
        for step, fix in enumerate([["S", "C", "N"], ["SW", "C", "NE"]][crossing][:: -1 if reverse else 1]):
            text += "2025-03-10,F{},A332,{},{:02}{:02},{}0\n".format(
                number, fix, *divmod(minute + 15 * (step - 1), 60), level
            )
    found = assess_sample(
        tmp_path, text, routes={"Z1": ["S", "C", "N"], "Z9": ["SW", "C", "NE"]}, fixes=["C"]
    )
    table = rows(found, "crossing_occupancy")
    # At 478 kt, 80 NM takes 10.04 min, and the window is that over cos(θ/2).
    assert [(round(row["angle_deg"]), row["window_min"]) for row in table] == [(60, 12), (120, 21)]
    for row, opposed in zip(table, (0, 1), strict=True):
        gaps = [
            abs(a[3] - b[3])
            for a, b in itertools.combinations(flights, 2)
            if a[0] != b[0] and a[1] ^ b[1] == opposed and abs(a[2] - b[2]) < row["window_min"]
        ]
        assert (row["pairs"], row["same_level"]) == (gaps.count(0) + gaps.count(1), gaps.count(0))
        assert row["occupancy"] == pytest.approx(2 * row["pairs"] / 300)
    assert findings(found)["Crossing pair on the same level"] == sum(row["same_level"] for row in table)


def test_poisson_traffic_gives_the_steady_state_occupancy(tmp_path):
    days, flights = 100, synthetic.poisson_flights(20_000, days=100, seed=4)
    found = assess_sample(tmp_path, synthetic.per_flight(synthetic.passings(flights)))
    table = rows(found, "lateral_occupancy", "vertical_occupancy", "crossing_occupancy")
    assert len(table) == 18
    for row in table:
        assert row["occupancy"] == pytest.approx(row["steady_state"], rel=4.5 / math.sqrt(row["pairs"]))
    # Equation A2.9 by hand: 14 flight paths on each of Z1 and Z2, which carry 35% and 30% of the traffic.
    flow = 20_000 / (24 * days)
    by_hand = 2 * 14 * (0.35 * flow / 14) * (0.3 * flow / 14) * (160 / 480) / (0.9 * flow)
    assert table[0]["steady_state"] == pytest.approx(by_hand, rel=0.04)
    (location,) = rows(found, "locations")
    assert location["speed_kt"] == pytest.approx(480, abs=0.5)
    assert location["lateral_speed_difference_kt"] == pytest.approx(2 * 15 / math.sqrt(math.pi), rel=0.07)
    hours = sum(
        synthetic.along(name)[-1] / flights.speed[flights.route == i] @ np.ones(np.sum(flights.route == i))
        for i, name in enumerate(synthetic.ROUTES)
    )
    assert location["flight_hours"] == pytest.approx(hours * 365.25 / days, rel=1e-4)
    lengths = np.array([63.7, 39.47, 37.57, 73.9, 63.7, 62.8])
    assert location["length_m"] == pytest.approx(lengths[flights.type[flights.route < 3]].mean())
    steady = assess(tmp_path / "study.toml", {"sample.occupancy": "steady-state"})
    assert rows(steady, "lateral_occupancy")[0]["occupancy"] == pytest.approx(table[0]["steady_state"])


def test_interpolation_gives_the_times_of_missing_waypoints(tmp_path):
    traffic = synthetic.passings(synthetic.poisson_flights(600, days=1, seed=5))
    full = pairs(assess_sample(tmp_path, synthetic.per_passing(traffic)), "lateral", "vertical")
    gaps = synthetic.per_passing(traffic.filter(~pl.col("waypoint").is_in(["WST3", "MID2", "MID3"])))
    for sample in (gaps, synthetic.per_flight(traffic)):
        # A time may round to the next second, which moves a pair at the very edge of the window.
        assert pairs(assess_sample(tmp_path, sample), "lateral", "vertical") == pytest.approx(full, abs=1)


def clock(pattern):
    return pl.col("time").str.replace(r"^(0?)(\d+):(\d\d)$", pattern)


SPELLINGS = {
    "0815": {"time": clock("${1}${2}${3}")},
    "815": {"time": clock("${2}${3}").cast(pl.Int32)},
    "8:15": {"time": clock("${2}:${3}")},
    "Excel fraction": {"time": pl.col("seconds") % 86400 / 86400},
    "date and time": {"time": pl.format("{} {}", "date", "time"), "date": pl.lit("-")},
    "FL350": {"level": pl.format("FL{}", "level")},
    "F350": {"level": pl.format("f{}", "level")},
    "35000": {"level": pl.col("level") * 100},
    "the flight's date": {"date": pl.col("date").first().over("flight")},
    "lower case": {
        "waypoint": pl.col("waypoint").str.to_lowercase(),
        "type": pl.col("type").str.to_lowercase(),
    },
    "unknown levels": {
        "level": pl.when(pl.col("waypoint").str.ends_with("3"))
        .then(pl.lit("N/K"))
        .otherwise(pl.col("level").cast(pl.String))
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_give_the_same_result(tmp_path, traffic, clean, spelling):
    assert (
        results(assess_sample(tmp_path, synthetic.per_passing(traffic.with_columns(**SPELLINGS[spelling]))))
        == clean
    )


@pytest.mark.parametrize(
    "headers",
    [
        ["Fecha", "Indicativo", "Tipo de aeronave", "Punto", "Hora (UTC)", "Nivel de vuelo"],
        ["Data", "Voo", "Tipo", "Fixo", "Horário", "Nível"],
    ],
)
def test_shuffled_rows_with_spanish_or_portuguese_headers(tmp_path, traffic, clean, headers):
    sample = synthetic.per_passing(traffic).sample(fraction=1, shuffle=True, seed=1)
    sample.columns = headers
    assert results(assess_sample(tmp_path, sample.write_csv(separator=";"))) == clean


def test_a_workbook_with_true_dates_and_times(tmp_path, traffic, clean):
    sample = synthetic.per_passing(traffic).with_columns(
        pl.col("date").str.to_date(), pl.col("time").str.to_time("%H:%M")
    )
    sample.write_excel(tmp_path / "traffic.xlsx")
    assert results(assess(write_study(tmp_path, "traffic.xlsx"))) == clean


def test_a_route_may_be_listed_from_either_end(tmp_path, traffic, clean):
    routes = synthetic.ROUTES | {"Z2": synthetic.ROUTES["Z2"][::-1]}
    found = results(assess_sample(tmp_path, synthetic.per_passing(traffic), routes=routes))
    assert found[:12] == clean[:12]


def test_waypoints_that_are_not_abreast_are_corrected(tmp_path):
    sample = (
        HEADER
        + "2025-03-10,A,A332,WST1,2330,350,WST5,0030,350\n2025-03-10,B,A332,MID1,2335,350,MID5,0035,350\n"
    )
    sample += "2025-03-10,C,A332,MID5,2322,350,MID1,0022,350\n"
    for fix in ("MID2", "MID3", "MID4"):
        found = assess_sample(tmp_path, sample, fixes=["WST3", fix])
        assert pairs(found, "lateral") == {("Z1 / Z2", "same"): 1, ("Z1 / Z2", "opposite"): 1}
        assert rows(found, "lateral_occupancy")[0]["spacing_nm"] == pytest.approx(30, abs=0.1)


def nightly(own_date):
    text = PASSINGS
    for day in (10, 11, 12):
        for callsign, side in [("A", "WST"), ("B", "MID")]:
            text += f"2025-03-{day},{callsign},A332,{side}2,2350,{day + 23}0\n"
            text += f"2025-03-{day + own_date},{callsign},A332,{side}4,0020,{day + 23}0\n"
    return text


@pytest.mark.parametrize("own_date", [True, False])
def test_a_nightly_flight_across_midnight(tmp_path, own_date):
    found = assess_sample(tmp_path, nightly(own_date))
    assert pairs(found, "lateral") == {("Z1 / Z2", "same"): 3}
    assert [row["flights"] for row in rows(found, "traffic_by_day")] == [2, 2, 2]
    assert not findings(found)


def test_dates_that_could_mean_either_are_asked_about(tmp_path):
    sample = PASSINGS + "".join(
        sorted(nightly(False).splitlines(keepends=True)[1:], key=lambda row: row[-9:-5])
    )
    with pytest.raises(InputError, match='date_of = "flight"'):
        assess_sample(tmp_path, sample)
    assert pairs(assess_sample(tmp_path, sample, {"sample.date_of": "flight"}), "lateral") == {
        ("Z1 / Z2", "same"): 3
    }


def test_the_faults_planted_in_the_shipped_sample_are_listed_with_their_lines():
    found = assess("synthetic-corridor")
    cases = {row["finding"]: row["line"] for row in rows(found, "sample_cases")}
    del cases["Crossing pair on the same level"]
    assert cases == {
        "Entry or exit time unknown or impossible": 42,
        "Impossible speed": 122,
        "Level unknown": 202,
        "Waypoint not in the table of waypoints": 452,
        "Outside the assessed levels": 602,
        "Duplicate": 703,
    }
    assert any("2 flights" in warning and "ZZZZ" in warning for warning in found.warnings)
    assert {"type": "ZZZZ", "flights": 2, "length_m": None}.items() <= rows(found, "fleet")[-1].items()


def test_faulty_passings_are_listed_and_never_make_a_pair(tmp_path):
    sample = PASSINGS + "".join(
        f"2025-03-10,{row}\n"
        for row in [
            *["OK,A332,WST2,0800,350", "OK,A332,WST4,0830,350", "OK,A332,WST4,0831,350"],
            *["BACK,A332,MID2,0800,350", "BACK,A332,MID3,0840,350", "BACK,A332,MID4,0830,350"],
            *["ONCE,A332,MID3,0815,350", "-,A332,MID3,0815,350"],
            *["LOW,A332,MID2,0800,N/K", "LOW,A332,MID4,0830,-"],
            *["DCT,A332,MID3,0815,350", "DCT,A332,WST3,0819,350"],
            *["LATE,A332,MID2,1000,353", "LATE,A332,MID4,1030,350"],
        ]
    )
    with pytest.raises(InputError, match=r"9 of 14 rows cannot be used.*line 9.*tolerated_loss"):
        assess_sample(tmp_path, sample)
    found = assess_sample(tmp_path, sample, {"sample.tolerated_loss": 1})
    assert findings(found) == {
        "No callsign, waypoint, date or time": 1,
        "Flight seen at one waypoint only": 1,
        "Flight without any level": 2,
        "Times that take a flight back along its route": 3,
        "Leg on no route, or on one of several": 1,
        "Duplicate": 1,
        "Between two levels": 1,
    }
    assert not pairs(found, "lateral", "vertical")


def test_a_flight_that_joins_from_a_crossing_route_is_no_pair_with_itself(tmp_path):
    found = assess_sample(
        tmp_path,
        HEADER + BACKGROUND + "2025-03-10,A,A332,XRS1,0800,350,WST5,0839,350\n",
        {"sample.tolerated_loss": 1},
        routes=synthetic.ROUTES | {"Z9": ["XRS1", "WST4"]},
    )
    assert findings(found) == {"Leg over more than one route": 1}
    assert [row["pairs"] for row in rows(found, "crossing_occupancy")] == [0]


def test_no_pair_gives_an_upper_bound_and_never_zero(tmp_path):
    apart = assess_sample(tmp_path, HEADER + BACKGROUND, {"sample.days": 2})
    together = assess_sample(tmp_path, HEADER + BACKGROUND.replace("03-02", "03-01"), {"sample.days": 2})
    bound, one_pair = (rows(found, "risk")[0] for found in (apart, together))
    assert bound["lateral"] == pytest.approx(-math.log(0.025) * one_pair["lateral"], rel=1e-9, abs=0)
    assert "lateral" in bound["upper_bounds"]
    assert "not shown to meet" in apart.verdict[0]
    assert apart.headlines[0].upper_bound


@pytest.mark.parametrize(
    ("sample", "study", "message"),
    [
        (
            HEADER + BACKGROUND.replace("0100,340", "0100,FLX"),
            {},
            r"line 2, column 'entry level': 'FLX' is not a flight level",
        ),
        (HEADER + BACKGROUND.replace("0200", "0275"), {}, "line 2, column 'exit time'"),
        (HEADER + BACKGROUND.replace("A332", "ZZZZ"), {}, "type with a known size"),
        (HEADER + BACKGROUND.replace("0200", "0105"), {}, "only 0 of 2 legs"),
        (HEADER + BACKGROUND.replace("340", "240"), {}, "on the assessed levels"),
        (HEADER, {}, "no flight between two waypoints"),
        (PASSINGS, {}, "no flight between two waypoints"),
        (HEADER.replace("exit fix", "out") + BACKGROUND, {}, "exit_fix for one row per flight"),
        (HEADER.replace("date", "when") + BACKGROUND, {}, "times but no dates"),
        (HEADER + BACKGROUND, {"fixes": ["WST3", "MID9"]}, "'MID9', which is not in the table"),
        (HEADER + BACKGROUND, {"fixes": ["WST3", "WST4"]}, "'Z1' is listed 2 times"),
        (HEADER + BACKGROUND, {"routes": synthetic.ROUTES | {"Z9": ["WST1", "WST2"]}}, "share the stretch"),
        (HEADER + BACKGROUND, {"routes": synthetic.ROUTES | {"Z3": ["EST1", "EST4", "EST3"]}}, "turns back"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_samples_are_refused_with_the_cause(tmp_path, sample, study, message):
    with pytest.raises(InputError, match=message):
        assess_sample(tmp_path, sample, **study)
