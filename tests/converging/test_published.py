"""Everything after the conditional risks, against NLR-TP-2003-557's tables as recomputed separately."""

import math

import numpy as np
import pytest

from dcpn.studies import assess, load
from models.converging.model.scenarios import Cell, frequencies, path_probabilities
from models.logs import SYNTHETIC_LOG, MissedApproachLog, analyse_log
from tests.converging.helpers import STRAIGHT, rows, study
from tests.tables.saving import save

RECOMPUTED = {
    "model_risk": [1.2951e-7, 8.3406e-9, 1.3497e-8, 2.5330e-9, 2.5768e-9, 1.2958e-8, 1.3507e-9],
    "spread": [1.7278, 2.4186, 1.2346, 1.9254, 1.9254, 3.7006, 3.2074],
    "expected_risk": [5.904e-8, 4.145e-9, 5.785e-9, 1.184e-9, 1.204e-9, 7.559e-9, 7.408e-10],
    "bias": [0.3673] * 7,
}
LOG = {
    "file": str(SYNTHETIC_LOG),
    "landings": 250_000,
    "converging": [["18C", "22"]],
    "causes": {
        "tower": ["Tower R/T down"],
        "wind": ["Wind (gust)", "Wind shear"],
        "meteo": ["Meteo info down"],
        "alert": [],
        "mixed": [],
    },
}


@pytest.fixture(scope="module")
def published():
    return assess("schiphol-published")


def column(assessment, key, table="scenarios"):
    return [row[key] for row in rows(assessment, table)]


@pytest.mark.parametrize("key", RECOMPUTED)
def test_scenarios_recompute(published, key):
    assert column(published, "scenario") == list("0123456")
    assert column(published, key) == pytest.approx(RECOMPUTED[key], rel=1e-3, abs=0)


def test_minutes_are_table_12(published):
    assert [round(m) for m in column(published, "equivalent_minutes")] == [236, 17, 23, 5, 5, 30, 3]


def test_band_is_centred_on_the_median(published):
    for row, risk, spread in zip(
        rows(published, "scenarios"), RECOMPUTED["model_risk"], RECOMPUTED["spread"], strict=True
    ):
        band = [0.3673 * risk * math.exp(side * math.sqrt(spread)) for side in (-1, 1)]
        assert [row["lower"], row["upper"]] == pytest.approx(band, rel=1e-3, abs=0)


def test_verdicts_are_those_of_section_4_5(published):
    assert [row["scenario"] for row in rows(published, "criteria") if row["icao"] == "met"] == ["3", "4", "6"]
    over = {
        (row["scenario"], row["cause"]) for row in rows(published, "risk_by_cause") if row["jar"] != "met"
    }
    assert over == {("0", "mixed"), ("1", "mixed"), ("5", "mixed"), ("0", "wind"), ("2", "wind")}


def test_frequencies_are_table_3():
    table = {
        "coincidence": 1.24e-3**2,
        "tower": 1e-5,
        "wind": 1.75e-5,
        "meteo": 1.25e-5,
        "alert": 5e-6,
        "mixed": 4e-4,
    }
    assert frequencies(study()) == pytest.approx(table, rel=1e-12, abs=0)


def test_a_failed_instruction_leaves_the_published_path_and_fails_for_both():
    both = {"name": "x", "a": "turn", "b": "straight", "instruction_a": "climb", "instruction_b": "turn"}
    inputs = study({"scenarios": [both]})
    assert path_probabilities(inputs, inputs.scenarios[0], "wind") == pytest.approx(
        {
            Cell("climb", "turn", "rayleigh"): 0.85,
            Cell("turn", "straight", "rayleigh"): 0.15 * 0.9,
            Cell("straight", "straight", "rayleigh"): 0.15 * 0.1,
        }
    )


def test_elasticity_to_a_missed_turn_is_one_and_two(published):
    row = next(row for row in rows(published, "elasticities") if row["keys"] == "missed_turn_probability")
    assert (row["scenario_0"], row["scenario_6"]) == pytest.approx((1, 2), abs=0.005)


@pytest.mark.parametrize(("probability", "risk"), [(0, 3.7e-8), (1, 2.9e-3)])
def test_a_certain_or_impossible_missed_turn(probability, risk):
    found = assess("schiphol-published", {"missed_turn_probability": probability})
    wind = next(
        row for row in rows(found, "risk_by_cause") if (row["scenario"], row["cause"]) == ("0", "wind")
    )
    assert wind["model_risk"] == pytest.approx(1.75e-5 * risk, rel=1e-9, abs=0)


def test_published_risks_follow_the_flow_and_warn_of_the_rest(published):
    doubled = assess("schiphol-published", {"b.flow": "60 /h"})
    assert column(doubled, "model_risk") == pytest.approx(
        [2 * r for r in column(published, "model_risk")], abs=0
    )
    assert not published.warnings
    moved = assess("schiphol-published", {"b.mapt": "0.5 NM"})
    assert any("do not follow your change of b.mapt" in warning for warning in moved.warnings)


def test_direct_sampling_agrees_where_the_risk_is_a_power_of_the_inputs():
    found = {
        row["scenario"]: row
        for row in rows(assess("schiphol-published", cross_check=True), "direct_sampling")
    }
    assert found["0"]["greatest_gap"] < 1.01
    assert found["0"]["direct"] != pytest.approx(1, abs=0.01)


def test_a_log_gives_the_frequencies_and_their_intervals_widen_the_band():
    found = assess("schiphol-published", {"log": LOG, "causes.wind.count": 9})
    rates = {row["cause"]: row["frequency"] for row in rows(found, "frequencies")}
    # A planted triple and double count 2.5, and a cause that was never seen still counts 1.
    assert (rates["wind"], rates["alert"]) == pytest.approx((3.5 / 50_000, 1 / 50_000))
    assert "M.30a frequencies" not in column(found, "assumption", "register")
    without_m30a = RECOMPUTED["spread"][0] - math.log(2.25) ** 2
    mixed = 8e-4 / sum(rates.values())
    assert rows(found, "scenarios")[0]["spread"] == pytest.approx(
        without_m30a + mixed**2 * 4 * math.log(2), rel=0.01
    )
    assert any("causes.wind.count" in warning for warning in found.warnings)


def test_the_two_shipped_studies_agree_on_all_they_share():
    computed, declared = (
        {r.key: r.value for r in load(name).rows} for name in ("schiphol", "schiphol-published")
    )
    assert {key for key in declared if key in computed and computed[key] != declared[key]} <= {
        "method",
        "sampling.step",
    }


def test_heights_that_a_log_leaves_out_are_in_the_verdict_only_where_they_are_used():
    log = LOG | {"highest_initiation": "600 ft", "causes": {"wind": LOG["causes"]["wind"]}}
    assert "The log" not in " ".join(
        assess("schiphol-published", {"log": log | {"causes": LOG["causes"]}}).verdict
    )
    flown = assess("schiphol", STRAIGHT | {"log": log, "sampling.main_precision": 0.2})
    assert "lie above `highest_initiation` and are left out" in " ".join(flown.verdict)


def test_a_log_s_results_verify_as_far_as_its_fit_and_its_date_system_allow(tmp_path):
    plain = assess("schiphol-published", {"log": LOG})
    assert (plain.comparison["log_heights"].relative, plain.corrections) == (1e-3, [])
    columns = analyse_log(
        MissedApproachLog(**LOG), ("18C", "22"), dict.fromkeys(LOG["causes"], 1)
    ).events.frame
    file = save(
        tmp_path / "log",
        columns["time", "runway", "reason"].to_dict(as_series=False),
        np.random.default_rng(1),
        "1904",
    )
    (correction,) = assess("schiphol-published", {"log": LOG | {"file": str(file)}}).corrections
    assert "1904" in correction.text
    assert correction.covers("scenarios", "model_risk")
