"""The controller's chain and TCAS, against the limits in which their effect is known."""

import tomllib

import pytest

from dcpn.errors import InputError
from dcpn.studies import assess, load
from tests.converging.helpers import STRAIGHT, cell, rows

_TEXT = load("schiphol").source.text
# The tables that the shipped study offers in its comments.
OFFERED = tomllib.loads(_TEXT[_TEXT.index("# [controller]") :].split("\n\n")[0].replace("\n# ", "\n")[2:])
CONTROLLER, TCAS = (
    {k: v for k, v in OFFERED[key].items() if k != "origins"} for key in ("controller", "tcas")
)
PROMPT = {"median": "1 s", "p95": "1.5 s"}
GIVEN = STRAIGHT | {
    "a.paths": {"straight": {}, "climb": {"extra_climb": "300 ft"}},
    "a.fleet": {"A320": 1},
    "b.fleet": {"A320": 0.5, "B738": 0.5},
    "flight.climb.slow_share": 0,
    "flight.climb.rate_sd": "0 m/s",
    "flight.deviations.vertical_sd": "25 m",
    "causes": {"wind": {"count": 3.5, "initiation": "rayleigh", "instruction_failure": 0.15}},
    "scenarios": [
        {"name": "silent", "a": "straight", "b": "straight"},
        {"name": "told", "a": "straight", "b": "straight", "instruction_a": "climb"},
    ],
    "sampling": {"precision": 0.3, "main_precision": 0.05},
}


@pytest.fixture(scope="module")
def reacting():
    """A prompt controller who overlooks 30%, and crews that all follow TCAS, which half of b's fleet has."""
    times = dict.fromkeys(("noticing", "decision", "crew_reaction"), PROMPT)
    controller = CONTROLLER | times | {"overlooks": 0.3, "no_response": 0, "unreachable": {"wind": 0.2}}
    tcas = TCAS | {"no_response": 0, "weak_share": 0, "unequipped": ["B738"]}
    return assess("schiphol", GIVEN | {"controller": controller, "tcas": tcas})


def factors(assessment):
    return {row["case"]: row for row in rows(assessment, "reaction_factors")}


def test_without_reactions_one_net_gives_the_risk_of_two(reacting):
    one, two = factors(reacting)["TCAS"], cell(reacting)
    assert (
        abs(one["unmitigated"] - two["value"])
        < 4 * (one["unmitigated_stderr"] ** 2 + two["stderr"] ** 2) ** 0.5
    )
    assert one["unmitigated_stderr"] < 0.08 * two["value"]


def test_a_prompt_controller_leaves_what_is_overlooked_and_the_risk_of_the_climb(reacting):
    found = factors(reacting)["controller"]
    climbing = cell(reacting, a="climb")["value"] / cell(reacting)["value"]
    assert abs(found["factor"] - (0.3 + 0.7 * climbing)) < 4 * found["stderr"] + 0.7 * 0.3 * climbing
    assert found["stderr"] < 0.04


def test_tcas_leaves_the_pairs_that_lack_it(reacting):
    found = factors(reacting)["TCAS"]
    # The B738 is a little larger, and has 52% of the risk.
    assert abs(found["factor"] - 0.52) < 4 * found["stderr"] < 0.2


def test_the_factors_take_the_place_of_alpha(reacting):
    left = {case: row["factor"] for case, row in factors(reacting).items()}
    found = {(row["scenario"], row["case"]): row["ratio"] for row in rows(reacting, "reactions")}
    climb = 0.85 * cell(reacting, a="climb")["value"] / cell(reacting)["value"]
    assert found == pytest.approx(
        {
            ("silent", "TCAS"): left["TCAS"],
            ("told", "TCAS"): (0.15 * left["TCAS"] + climb) / (0.15 + climb),
            ("told", "controller"): (0.2 + 0.8 * left["controller"] + climb) / (0.15 + climb),
            ("told", "controller and TCAS"): (0.2 * left["TCAS"] + 0.8 * left["controller and TCAS"] + climb)
            / (0.15 + climb),
        }
    )
    assert "With the controller and TCAS modelled" in " ".join(reacting.verdict)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tcas": TCAS | {"unequipped": ["C127"]}}, "Did you mean 'C172'"),
        ({"controller": CONTROLLER | {"unreachable": {"towr": 1}}}, "Did you mean 'tower'"),
        ({"controller": CONTROLLER, "a.paths.climb.extra_climb": "-500 ft"}, "ends below the published path"),
        ({"tcas": TCAS, "method": "published"}, "`tcas` needs"),
    ],
)
def test_what_cannot_be_modelled_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        load("schiphol", given)
