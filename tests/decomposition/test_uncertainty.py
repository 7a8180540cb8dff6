import math

import numpy as np
import pytest

import dcpn
from dcpn.errors import InputError
from decomposition import (
    Assumption,
    Criterion,
    Estimated,
    ModelAssumption,
    ParameterAssumption,
    agreement,
    assess_uncertainty,
    elasticity,
    equivalent_minutes,
    sample_uncertainty,
    total_risk,
)


@pytest.mark.parametrize(
    ("risk", "uncertain", "spread", "expected", "minutes"),
    [
        (1.2951e-7, (0, 2, 1, 2), 1.7278, 5.904e-8, 236.1),
        (8.3406e-9, (0, 3, 1, 3), 2.4186, 4.145e-9, 16.58),
        (1.2958e-8, (1, 1, 1, 2), 3.7006, 7.559e-9, 30.24),
        (1.3507e-9, (1, 0, 2, 2), 3.2074, 7.408e-10, 2.963),
    ],
)
def test_the_register_of_table_10(risk, uncertain, spread, expected, minutes):
    counts = zip(
        ["considerable", "significant", "minor", "small", "negligible"], [*uncertain, 20], strict=True
    )
    register = [
        Assumption("M.31", "significant", "pessimistic"),
        Assumption("others", "negligible", "pessimistic", 7),
        Assumption("others", "negligible", "optimistic", 5),
        *(Assumption(effect, effect, "uncertain", count) for effect, count in counts),
    ]
    result = assess_uncertainty(risk, register)
    assert result.bias.value == pytest.approx(0.3673, 1e-3)
    assert result.spread.value == pytest.approx(spread, 1e-4)
    assert result.expected.value == pytest.approx(expected, 1e-3, 0)
    assert equivalent_minutes(result.expected).value == pytest.approx(minutes, 1e-3)
    assert result.upper.value == pytest.approx(0.3673 * risk * math.exp(spread**0.5), 1e-3, 0)
    assert result.lower.value == pytest.approx(0.3673 * risk / math.exp(spread**0.5), 1e-3, 0)


def test_the_general_form_matches_direct_sampling_of_a_power_law():
    def risk(values):
        return 1e-6 * values["a"] ** 2 / math.sqrt(values["b"])

    register = [ParameterAssumption("b", -0.5, 3.0), ParameterAssumption("a", 2, 1.5, bias=1.2)]
    formula = assess_uncertainty(risk({"a": 0.1, "b": 4}), register)
    parameters = {"a": (0.1, 1.5, 1.2), "b": (4, 3.0)}
    sampled = sample_uncertainty(risk, parameters, samples=16000)
    for name in ("expected", "median", "lower", "upper"):
        assert getattr(sampled, name).relative_error < 0.03
        assert agreement(getattr(formula, name), getattr(sampled, name), limit=4).agree
    assert [(row.name, row.effect) for row in formula.ranking] == [("a", "significant"), ("b", "minor")]

    fails = ModelAssumption("no late turn", 0.2, 6.0)
    formula = assess_uncertainty(formula.model_risk, [*register, fails])
    assert agreement(formula.expected, sample_uncertainty(risk, parameters, [fails]).expected, 4).agree
    assert (formula.ranking[-1].bias, formula.ranking[-1].direction) == (pytest.approx(2), "optimistic")


def test_direct_sampling_exposes_a_risk_that_is_not_log_linear():
    formula = assess_uncertainty(
        math.exp(-8), [ParameterAssumption("v", elasticity(lambda v: math.exp(-v), 8), 2)]
    )
    sampled = sample_uncertainty(lambda values: math.exp(-values["v"]), {"v": (8, 2)})
    assert not agreement(formula.upper, sampled.upper).agree


def test_errors_of_correlated_cells_match_the_scatter():
    rng = np.random.default_rng(1)
    results = []
    for _ in range(600):
        shared, own = rng.normal(size=(2, 30))
        cells = {
            "x": Estimated.from_batches(5 + shared, source=1),
            "y": Estimated.from_batches((4 + shared + own / 2)[:20], source=1),
        }
        slope = (cells["x"] / cells["y"]).log() * 5
        total = total_risk({"x": 0.3, "y": 0.6}, cells)
        results.append([total, slope, assess_uncertainty(total, [ParameterAssumption("p", slope, 2)]).upper])
    for column in zip(*results, strict=True):
        reported = math.sqrt(np.mean([each.stderr**2 for each in column]))
        assert np.std([each.value for each in column]) == pytest.approx(reported, rel=4 / math.sqrt(1200))


def test_an_elasticity_sheds_the_error_that_both_sides_share():
    cell = Estimated(3e-3, 1e-3)
    slope = elasticity(lambda chance: chance**2 * cell, 0.1)
    assert (slope.value, slope.stderr) == pytest.approx((2, 0))


def test_bounds_carry_through():
    bound = Estimated(1e-6, upper_bound=True)
    total = total_risk({"a": 0.5, "b": 0.5}, {"a": bound, "b": 1e-6})
    assert total.upper_bound and total.interval == pytest.approx((5e-7, 1e-6))
    assert not (bound + 1).upper_bound
    assert assess_uncertainty(bound, [Assumption("x", "minor", "uncertain")]).expected.upper_bound
    assert [Criterion("c", limit).judge(total) for limit in (2e-6, 7e-7, 1e-7)] == [
        "met",
        "undecided",
        "not met",
    ]
    assert "confirms nothing" in agreement(bound, Estimated(1e-9, 1e-10)).sentence
    assert not agreement(bound, Estimated(1e-3, 1e-5)).agree


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Assumption("x", "minr", "uncertain"), "Did you mean 'minor'"),
        (lambda: Assumption("x", "minor", "uncertain", -1), "whole number"),
        (lambda: ParameterAssumption("x", 1, 0.5), "1 or more"),
        (lambda: ModelAssumption("x", 1.5, 2), "between 0 and 1"),
        (lambda: assess_uncertainty(1e-9, [ParameterAssumption("x", 500, 2)]), "Check 'x'"),
        (lambda: total_risk({"a": 0.7, "b": 0.7}, {"a": 1, "b": 1}), "add up to 1.4"),
        (lambda: total_risk({"turn": 0.7}, {"turns": 1}), "Did you mean 'turns'"),
        (lambda: elasticity(lambda v: 0.0, 1), "no logarithm"),
        (lambda: elasticity(lambda v: v, 0), "No factor changes"),
        (lambda: Estimated(math.nan), "no estimate"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_vague_second_opinion_neither_confirms_nor_raises_an_alarm():
    sharp = Estimated(9e-9, 5e-10)
    vague = agreement(sharp, Estimated(3.5e-9, 1.5e-9))
    assert vague.agree and not vague.confirms
    assert agreement(sharp, Estimated(8e-9, 1.5e-9)).confirms
    for far in (Estimated(3.5e-9, 5e-10), Estimated(1e-11, 1e-11), Estimated(3e-8, 4e-9)):
        assert not agreement(sharp, far).agree


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        ((1e-8, 3.3e-9), (2e-10, 2e-12), "not confirmed"),
        ((1.0, 0.0), (1.0, 0.35), "agree"),  # exp(1.96 × 0.35) = 1.986
        ((1.0, 0.0), (1.0, 0.36), "not confirmed"),
        ((1.0, 0.15), (1.4, 0.21), "not confirmed"),  # 1.4 × exp(1.96 × 0.212) = 2.12
        ((1.0, 0.1), (1.4, 0.14), "agree"),
        ((1.0, 0.01), (1.4, 0.01), "DISAGREE"),
        ((0.0, 0.0), (0.0, 0.0), "not confirmed"),
        ((1.0, 1e6), (-1.0, 1.0), "not confirmed"),
    ],
)
def test_only_a_ratio_known_within_a_factor_2_confirms(first, second, verdict):
    for unit in (1, 1e-200):
        one, other = unit * Estimated(*first), unit * Estimated(*second)
        for found in (agreement(one, other), agreement(other, one)):
            assert (found.verdict, found.confirms) == (verdict, verdict == "agree")


def test_no_hits_has_the_bound_of_an_estimate():
    net = dcpn.Net("still")
    never = dcpn.reaches(net.place("empty").count >= 1)
    with pytest.warns(dcpn.DcpnWarning, match="No run hit"):
        counted = dcpn.estimate(net, {"never": never}, until=1, runs=500, seed=1, workers=1)["never"]
    assert Estimated.no_hits(500).interval == pytest.approx(counted.interval)
    assert (1 - counted.interval[1]) ** 500 == pytest.approx(0.025)
