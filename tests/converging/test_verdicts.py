"""What can fail, when an assumption's credit lapses, and what a verdict admits."""

import re

import pytest

from dcpn.formatting import scientific
from dcpn.studies import assess, load, new
from models.converging.model.scenarios import Cell, cells_of, path_probabilities
from tests.converging.helpers import STRAIGHT, rows, study

NAME = "schiphol-published"


def scenario(overrides=None, name=NAME, **keys):
    given = {"scenarios": [{"name": "x", "a": "straight", "b": "turn", "without": ["mixed"]} | keys]}
    return rows(assess(name, given | (overrides or {})), "scenarios")[0]


def test_a_published_climb_is_missed_as_often_as_a_published_turn():
    climb, turn, neither = (scenario(a=path)["model_risk"] for path in ("climb", "turn", "straight"))
    # Nearly all of the risk is where both fly straight, which takes one more miss at 0.1.
    assert turn == pytest.approx(0.1 * neither, rel=0.001)
    # A climb that is flown leaves 1.2e-5 ÷ 2.9e-3 of the risk.
    assert climb == pytest.approx((0.1 + 0.9 * 0.004) * neither, rel=0.002)


@pytest.mark.parametrize(
    "paths",
    [
        {"straight": {}, "x": {"extra_climb": "500 ft"}},
        {"straight": {}, "x": {"final_altitude": "2500 ft"}},
        {"straight": {}, "x": {"final_altitude": "1500 ft"}},
        {"x": {"extra_climb": "500 ft"}, "ahead": {}},
        {"x": {"extra_climb": "500 ft"}},
    ],
)
def test_any_change_of_altitude_can_be_missed_however_it_is_written(paths):
    found = study(STRAIGHT | {"a.paths": paths, "scenarios": [{"name": "0", "a": "x", "b": "straight"}]})
    shares = path_probabilities(found, found.scenarios[0], "wind")
    assert set(shares) <= set(cells_of(found))
    assert {
        round(found.a.altitude(cell.a) / 0.3048) == 2000: p for cell, p in shares.items()
    } == pytest.approx({True: 0.1, False: 0.9})


def test_a_turn_with_a_climb_can_be_missed_in_both():
    both = {"turn": "away", "angle": "60 deg", "extra_climb": "500 ft", "if_missed": "climb"}
    found = study({"a.paths.turn": both, "scenarios": [{"name": "0", "a": "turn", "b": "straight"}]})
    expected = {
        Cell(a, "straight", "rayleigh"): p for a, p in [("turn", 0.9), ("climb", 0.09), ("straight", 0.01)]
    }
    assert path_probabilities(found, found.scenarios[0], "wind") == pytest.approx(expected)


@pytest.mark.parametrize("effects", [{}, {"M.31 no instruction on b": "considerable"}])
def test_an_instruction_on_b_loses_the_credit_for_having_none(effects):
    told = {"instruction_a": "turn", "instruction_b": "turn"}
    found = scenario(**told, effects=effects)
    assert found["equivalent_minutes"] == pytest.approx(10.7, abs=0.05)
    assert found["bias"] == pytest.approx(2.25 * scenario(instruction_a="turn")["bias"])


@pytest.mark.parametrize("name", ["M.31 no instruction on b", "Silence on the second runway"])
def test_so_does_a_study_file_of_the_first_release(tmp_path, name):
    text = re.sub(r"^about = .*\n", "", load(NAME).source.text, flags=re.M)
    (tmp_path / "study.toml").write_text(text.replace("M.31 no instruction on b", name), "utf-8")
    told = {"instruction_a": "turn", "instruction_b": "turn"}
    assert scenario(name=tmp_path, **told) == scenario(**told)
    (correction,) = assess(tmp_path, {"scenarios.3.instruction_b": "turn"}).corrections
    assert "no credit" in correction.text
    assert not assess(tmp_path).corrections


def test_a_scenario_that_gains_an_instruction_gains_the_doubt_about_it():
    found = rows(assess(NAME, {"scenarios.2.instruction_a": "turn"}), "scenarios")
    assert found[2] | {"scenario": "3"} == found[3]


def test_met_gets_the_caveat_about_its_band_that_not_met_gets():
    result = assess(NAME, {"b.flow": "62 /h"})
    criteria = {row["scenario"]: row for row in rows(result, "criteria")}
    greatest = {
        name: max(r["upper"] for r in rows(result, "risk_by_cause") if r["scenario"] == name)
        for name in criteria
    }
    for name in "346":
        assert (criteria[name]["jar"], "JAR" in criteria[name]["within_band"]) == ("met", True)
        assert greatest[name] > 2e-9
    reach = scientific(max(greatest[name] for name in "346"))
    assert f"Where the JAR limit is met, the band reaches {reach}." in " ".join(result.verdict)
    assert "band" not in " ".join(assess(NAME, {"b.flow": "0.01 /h"}).verdict)


def test_the_first_page_goes_by_descriptions():
    result = assess(NAME)
    page = " ".join([*result.verdict, *result.rests_on, *result.would_change, *result.differs])
    assert "met with “Turn instructed”, “Extra climb instructed” and “Both turns published”" in page
    assert not re.search(r"scenarios? \d|M\.\d\d", page)


def test_what_would_change_the_verdict_does_change_it():
    alone = {"scenarios": [{"name": "x", "a": "turn", "b": "turn", "without": ["mixed"]}]}
    result = assess(NAME, alone)
    percent = float(re.search(r"“Missed turn” about ([\d.]+)% higher", result.would_change[0])[1])
    assert rows(result, "criteria")[0]["icao"] == "met"
    tipped = assess(NAME, alone | {"missed_turn_probability": 0.1 * (1 + percent / 100)})
    assert rows(tipped, "scenarios")[0]["equivalent_minutes"] == pytest.approx(5, rel=0.02)


def test_the_verdict_names_what_is_still_carried_over(tmp_path):
    new(tmp_path, NAME)
    assert "missed approach points, flows and frequencies that are carried" in assess(tmp_path).verdict[-1]
    assert "flows" not in assess(tmp_path, {"b.flow": "20 /h"}).verdict[-1]
    assert "carried over" not in " ".join(assess(NAME).verdict)


def test_a_threshold_that_may_lie_in_two_places_is_assessed_in_both():
    given = STRAIGHT | {"b.displaced_threshold": "1500 m", "sampling.main_precision": 0.1}
    result = assess("schiphol", given | {"b.already_displaced": "unknown"})
    written, other = rows(result, "readings")
    assert other["reading"] == "22 already displaced"
    assert written["expected_risk"] == rows(result, "scenarios")[0]["expected_risk"] != other["expected_risk"]
    chosen = assess("schiphol", given | {"b.already_displaced": True})
    assert other["expected_risk"] == pytest.approx(rows(chosen, "scenarios")[0]["expected_risk"])
    assert "Set b.already_displaced" in " ".join(result.verdict)
    assert "readings" not in chosen.tables
