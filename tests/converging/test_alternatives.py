"""A study's band covers the other forms of its model."""

import numpy as np
import pytest

from dcpn.studies import Context
from decomposition import Estimated
from models.converging.model.register import Register
from models.converging.results.conditional import ConditionalRisks
from models.converging.results.scenario_risks import ScenarioRisk
from models.converging.results.sensitivity import Sensitivity
from tests.converging.helpers import operation, study

FACTORS = {"Heavier tails": 24.0, "Lighter tails": 0.39, "Some never turn": 2.4}


def outcome_of(inputs):
    published = operation({"missed_turn_probability": inputs.missed_turn_probability}, "schiphol-published")
    risks = ConditionalRisks.of(published, Context()).risks
    found = Sensitivity(factors={name: {"0": Estimated(factor)} for name, factor in FACTORS.items()})
    return ScenarioRisk.of(
        published.scenarios[0], published.limits, risks, found.entries(Register.of(inputs), "0")
    )


def test_the_band_holds_95_percent_over_the_alternatives():
    outcome, rng, count = outcome_of(study({"missed_turn_probability": 0})), np.random.default_rng(1), 100_000
    classed = outcome.classed_only
    worlds = classed.median.value * np.exp(classed.spread.value**0.5 / 2 * rng.standard_normal(count))
    worlds *= rng.choice([24, 0.39, 1, 1], count) * rng.choice([2.4, 1, 1, 1], count)
    low, high = outcome.icao.band
    assert ((low < worlds) & (worlds < high)).mean() == pytest.approx(0.9545, abs=4 * (0.044 / count) ** 0.5)
    assert outcome.uncertainty.expected.value == pytest.approx(
        worlds.mean(), abs=4 * worlds.std() / count**0.5
    )
    assert outcome.widening[0].name == "Heavier tails"


def test_alternatives_that_change_one_thing_exclude_each_other():
    alternatives = [
        {
            "name": "Heavier tails",
            "tail_family": "log-laplace",
            "by_final_altitude": False,
            "probability": 0.9,
        },
        {"name": "Some never turn", "by_final_altitude": False, "probability": 0.9},
    ]
    inputs = study({"alternatives": alternatives})
    assert [len(group) for group in Register.of(inputs).exclusive_groups] == [2]
    outcome = outcome_of(inputs)
    assert (outcome.uncertainty.bias / outcome.classed_only.bias).value == pytest.approx((24 + 2.4) / 2)


def test_an_uncertain_key_reaches_the_legs_of_a_path():
    legs = [{"turn": "left", "angle": "40 deg"}, {"turn": "left", "angle": "20 deg", "fix_distance": "9 km"}]
    given = operation({"b.paths.turn": {"legs": legs}}, "schiphol-published")
    turns = [given.scaled([f"b.paths.*.legs.{leg}.angle"], 1.5).airport.turn("b", "turn") for leg in "1*"]
    assert np.degrees(turns) == pytest.approx([-70, -90])
