"""The go-around study, on a synthetic airport whose unmitigated risk has a closed form."""

import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dcpn
from dcpn.errors import InputError
from dcpn.studies import Context, Site, load, new, save
from dcpn.studies.running import complete, provenance
from models.aircraft.types import icao_type
from models.encounters import aiming, searching, subsets, tallies
from models.go_around import KIND
from models.go_around.model.airport import Airport
from models.go_around.report.assessment import assessment
from models.go_around.results.findings import compute
from models.go_around.results.risks import BIN, Window
from models.go_around.results.second_opinions import on_separate_nets

RUNWAYS = Path(__file__).parents[3] / "shared" / "data" / "ourairports-runways.csv"
ANGLE, FLOW, LIMIT = math.radians(50), 20 / 3600, 3e-4
# Both level off at 1,200 ft, at one speed each, well before they cross 7 km past the threshold.
LEVEL = {
    "arrival": {
        "name": "36", "east": "0 m", "north": "0 m", "track": "0 deg", "glide_path": "3 deg", "flow": "25 /h",
        "fleet": {"B763": 1}, "final_altitude": "1200 ft",
    },
    "departure": {
        "name": "05", "east": f"{-6000 * math.sin(ANGLE)} m", "north": f"{7000 - 6000 * math.cos(ANGLE)} m",
        "track": "50 deg", "flow": "20 /h", "fleet": {"A320": 0.5, "C56X": 0.5}, "final_altitude": "1200 ft",
    },
    "flight.speeds.early_final": 1, "flight.speeds.go_around": 1, "flight.speeds.lift_off": 1.2,
    "flight.speeds.final_climb": 1.2, "flight.speeds.change_height": "3000 ft", "flight.speeds.spread": 0,
    "flight.wind.speed": "0 kt", "flight.reach": "9 km", "go_around.slow_share": 0, "go_around.rate_sd": "0 m/s",
    "take_off.rate_sd": "0 m/s", "take_off.acceleration_spread": 0.05, "criteria.limit": LIMIT,
    "controller.overlooks": 0.5,
    "uncertain": [{"name": "Flow", "keys": ["departure.flow"], "factor": 2},
                  {"name": "Late", "keys": ["controller.overlooks"], "factor": 2}],
}  # fmt: skip


def closed_form():
    """The flow, times the seconds in which two rectangles meet, times the chance of overlap in height."""
    a, total = icao_type("B763"), 0.0
    for b in map(icao_type, ("A320", "C56X")):
        va, vb = a.approach_speed, 1.2 * b.approach_speed
        across = a.wingspan * abs(va - vb * math.cos(ANGLE)) + b.wingspan * abs(vb - va * math.cos(ANGLE))
        seconds = a.length / va + b.length / vb + across / (va * vb * math.sin(ANGLE))
        total += FLOW * seconds * math.erf((a.height + b.height) / (4 * 10)) / 2
    return total


@pytest.fixture(scope="module", autouse=True)
def small_batches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(searching, "BATCH", 36)
        yield


@pytest.fixture(scope="module")
def study():
    return load(KIND.shipped["go-around"], LEVEL)


@pytest.fixture(scope="module")
def findings(study, small_batches):
    return compute(Airport.of(study.inputs), Context(pool=dcpn.Pool(1), precision=0.2))


def test_level_straight_paths_give_the_closed_form_in_one_net_and_in_two(findings):
    for risk in (findings.cases[0].collision, on_separate_nets(findings.airport, 1, dcpn.Pool(1))):
        assert risk.relative_error < 0.1
        assert risk.value == pytest.approx(closed_form(), abs=4 * risk.stderr)


def test_subset_simulation_gives_the_closed_form_too(findings, monkeypatch):
    monkeypatch.setattr(subsets, "PARTICLES", 60)
    risk = FLOW * subsets.by_subsets(findings.pair, 0, 1, dcpn.Pool(1), 0.5)
    assert risk.relative_error < 0.25
    assert risk.value == pytest.approx(closed_form(), abs=4 * risk.stderr)


def test_a_near_miss_is_a_cylinder_of_500_by_100_ft(findings):
    va, speeds = (
        icao_type("B763").approach_speed,
        [1.2 * icao_type(code).approach_speed for code in ("A320", "C56X")],
    )
    closing = [
        math.sqrt(va**2 + vb**2 - 2 * va * vb * math.cos(ANGLE)) / (va * vb * math.sin(ANGLE))
        for vb in speeds
    ]
    risk = findings.cases[0].near_miss
    assert risk.value == pytest.approx(
        FLOW * 304.8 * np.mean(closing) * math.erf(30.48 / 20), abs=4 * risk.stderr
    )


def test_each_barrier_lowers_the_risk_and_one_that_does_nothing_leaves_it(findings):
    def risks(**parameters):
        # Pickled, as it is on its way to a cluster.
        tally = pickle.loads(pickle.dumps(findings.tally))
        again = tallies.Tally(tally.trials.with_parameters(parameters), tally.proposals, 1)
        return [
            again.estimate(case, "collision").value
            for again in [again.extended(3, dcpn.Pool(1), "")]
            for case in range(3)
        ]

    alone, controller, both = (case.collision for case in findings.cases)
    for higher, lower in ((alone, controller), (controller, both)):
        assert (higher - lower).value > 3 * (higher - lower).stderr
    alone, controller, both = risks(controller_delay=600)
    assert alone == pytest.approx(controller)
    assert both < controller
    alone, controller, both = risks(**{"tcas.no_response": 1})
    assert both == pytest.approx(controller)
    assert controller < alone


def test_the_risk_lies_at_the_distance_from_which_both_reach_the_crossing_together(findings):
    case, va, expected = findings.cases[0], icao_type("B763").approach_speed, []
    for code in ("A320", "C56X"):
        vb = 1.2 * icao_type(code).approach_speed
        expected.append(va * (6000 / vb + vb / (2 * 1.9)) - 7000)
    distances = findings.tally.rows["distance"][findings.tally.of(0, "collision")]
    assert np.abs(distances[:, None] - expected).min(axis=1).max() < 600
    # The curve is a probability for each take-off, so the take-offs in each stretch give the whole back.
    curve = [case.at(Window(k * BIN + BIN, k * BIN), "collision") for k in range(-30, 30)]
    assert sum(each.value for each in curve if not each.upper_bound) * FLOW * BIN / va == pytest.approx(
        case.collision.value
    )


def test_a_wider_window_never_raises_the_risk_and_the_shortest_meets_the_limit(findings):
    rng = np.random.default_rng(1)
    for case in findings.cases:
        middle = np.median(findings.tally.rows["distance"])
        widths = rng.uniform(0, 100, (60, 2)).cumsum(axis=0)
        for event in ("collision", "near_miss"):
            risks = [
                case.outside(each, event)
                for each in (None, *(Window(middle + a, middle - b) for a, b in widths))
            ]
            assert (np.diff([risk.value for risk in risks]) <= 1e-15).all()
            assert risks[-1].upper_bound
            assert risks[-1].value > 0
        assert case.judge(case.outside(case.shortest_window)) == "met"
    case = findings.cases[0]
    window = case.shortest_window
    shorter = [Window(k * BIN + window.length - BIN, k * BIN) for k in range(-30, 30)]
    assert all(case.judge(case.outside(each)) != "met" for each in shorter)
    seconds = window.length / icao_type("B763").approach_speed
    assert window.lost_departures(findings.airport) == pytest.approx(FLOW * seconds / 144)


def test_elasticities_and_the_band(findings):
    flow, overlooks = (each.by_case for each in findings.elasticities)
    assert [slope.value for slope in flow] == pytest.approx([1, 1, 1])
    assert overlooks[1].value > 2 * overlooks[1].stderr
    band = findings.bands[0]
    assert band.median.value == pytest.approx(findings.cases[0].collision.value / 2.25 / 1.5)


def test_the_report_has_the_tables_and_replays_a_collision(study, findings, tmp_path):
    given = replace(
        findings.airport, study=study.inputs.with_values({"no_departure_window": ["9 NM", "-9 NM"]})
    )
    closed = replace(findings, airport=given, cases=[replace(case, airport=given) for case in findings.cases])
    assert all(
        row["upper_bound"] for row in assessment(closed, Context(tables_only=True)).tables["risk"].rows
    )

    case, trace = findings.likeliest_collision()
    assert (case.name, trace.firings[-1].transition.name) == ("controller and TCAS", "conflict.touch")
    outcome = assessment(findings, Context())
    # Drawing the net takes long, and is tested elsewhere.
    sections = [
        replace(each, items=[i for i in each.items if not hasattr(i, "net") and not hasattr(i, "tracks")])
        for each in outcome.sections
    ]
    save(complete(replace(outcome, sections=sections), study, provenance(study, 1, {})), tmp_path / "out")
    tables = json.loads((tmp_path / "out" / "results.json").read_text())["tables"]
    assert [row["case"] for row in tables["risk"]] == ["unmitigated", "controller", "controller and TCAS"]
    assert tables["risk"][0]["collision_per_year"] == pytest.approx(
        tables["risk"][0]["collision"] * 0.003 * 25 * 2000
    )
    assert {"case", "distance_nm", "collision", "near_miss"} <= set(tables["window"][0])


def test_offsets_are_drawn_from_the_density_that_they_report():
    rng, count = np.random.default_rng(1), 200_000
    aims = aiming.Aims(
        *(np.tile(pair, (count, 1)) for pair in ((3.0, 40.0), (0.02, 0.1), (0.0, 90.0), (5.0, 0.0)))
    )
    offsets, density = aiming.draw_offsets([aims], -100, 100, rng.random((count, 3)))
    for low, high in ((2.5, 3.2), (4, 9), (30, 60), (-100, 0)):
        terms = ((offsets > low) & (offsets < high)) / density
        assert terms.mean() == pytest.approx(high - low, abs=4 * terms.std() / math.sqrt(count))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"departure.track": "230 deg"}, r"never meet. Flown straight ahead, they stay 4\.6 km apart"),
        ({"no_departure_window": ["3 NM"]}, "Give two distances"),
        ({"departure.final_altitude": "300 ft"}, "ends 300 ft above runway 05"),
        ({"departure.far_elevation": "10 ft"}, "needs the runway's `length`"),
        ({"flight.wind.speed": "80 kt"}, "over half of the least airspeed"),
        ({"arrival.fleet": {"B7377": 1}}, "nearest codes"),
    ],
)
def test_a_study_that_cannot_be_assessed_is_told_why(study, changes, message):
    with pytest.raises(InputError, match=message):
        Airport.of(study.inputs.with_values(changes))


@pytest.mark.skipif(not RUNWAYS.exists(), reason="needs OurAirports' table")
def test_new_moves_it_to_other_runways(tmp_path):
    def moved(airport, *pair, table=RUNWAYS):
        (path, *_), notes = new(tmp_path / "-".join(pair), "go-around", Site(table, airport, pair))
        return load(path).inputs, " ".join(notes)

    shipped, again = (
        Airport.of(each) for each in (load(KIND.shipped["go-around"]).inputs, moved("KLAS", "26L", "19L")[0])
    )
    assert (again.slope, again.crossing.along_a) == pytest.approx(
        (shipped.slope, shipped.crossing.along_a), rel=1e-3
    )
    # A take-off from 06 may use the 820 ft before its displaced threshold.
    assert Airport.of(moved("EHAM", "18C", "06")[0]).departure.length == pytest.approx(3500, abs=10)
    notes = moved("KCLT", "23", "18L", table=RUNWAYS.with_stem("ourairports-runways-more"))[1]
    assert "23 is closed" in notes
    assert "can meet aircraft that land too" in notes
    assert "never meet" in moved("EHAM", "18R", "09")[1]
