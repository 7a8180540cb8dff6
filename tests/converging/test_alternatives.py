"""A study's band covers the other forms of its model."""

import numpy as np
import pytest

from dcpn.studies import Context
from decomposition import Estimated
from models.converging.results.conditional import Conditional
from models.converging.results.scenario_risks import Outcome
from models.converging.results.sensitivity import Sensitivity, exclusive_groups
from tests.converging.helpers import study

FACTORS = {"Heavier tails": 24.0, "Lighter tails": 0.39, "Some never turn": 2.4}


def outcome_of(inputs):
    risks = Conditional.of(study(name="schiphol-published"), Context()).risks
    found = Sensitivity(factors={name: {"0": Estimated(factor)} for name, factor in FACTORS.items()})
    return Outcome.of(inputs, inputs.scenarios[0], risks, found.entries(inputs, "0"))


def test_the_band_holds_95_percent_over_the_alternatives():
    outcome, rng, count = outcome_of(study({"missed_turn_probability": 0})), np.random.default_rng(1), 100_000
    classed = outcome.classed_only
    worlds = classed.median.value * np.exp(classed.spread.value**0.5 / 2 * rng.standard_normal(count))
    worlds *= rng.choice([24, 0.39, 1, 1], count) * rng.choice([2.4, 1, 1, 1], count)
    low, high = outcome.bands["icao"]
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
    assert [len(group) for group in exclusive_groups(inputs)] == [2]
    outcome = outcome_of(inputs)
    assert (outcome.uncertainty.bias / outcome.classed_only.bias).value == pytest.approx((24 + 2.4) / 2)
