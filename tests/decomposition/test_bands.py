"""The band covers what may fail, and direct sampling keeps all that is known of a risk."""

import math

import numpy as np
import pytest

from dcpn.errors import InputError
from decomposition import (
    Assumption,
    Criterion,
    Estimated,
    ModelAssumption,
    ParameterAssumption,
    agreement,
    assess_uncertainty,
    sample_uncertainty,
)

FIGURES = ("expected", "median", "lower", "upper")
K, MEAN_K = {"k": (1, 1.5)}, math.exp(math.log(1.5) ** 2 / 8)
JAR = Criterion("JAR", 2e-9)
TAIL = 0.02275


@pytest.mark.parametrize("groups", [1, 3, 25])
@pytest.mark.parametrize("seed", range(3))
def test_the_band_holds_95_percent_of_drawn_worlds(seed, groups):
    rng, count = np.random.default_rng([seed, groups]), 100_000
    register = [Assumption("judged", "minor", "optimistic"), ParameterAssumption("speed", -2, 1.3, bias=1.1)]
    worlds = 1.5 * (1.1 * 1.3 ** (rng.standard_normal(count) / 2)) ** -2
    for group in range(groups):
        chances, factors = rng.dirichlet([1, 1, 3]), np.exp(rng.normal(0, 3 / groups**0.8, 2))
        register += [
            ModelAssumption("form", p, q, f"{group}") for p, q in zip(chances, factors, strict=False)
        ]
        worlds *= rng.choice([*factors, 1], count, p=chances)
    found = assess_uncertainty(1, rng.permutation(register))
    for end, level in ((found.lower, TAIL), (found.median, 0.5), (found.upper, 1 - TAIL)):
        assert (worlds < end.value).mean() == pytest.approx(
            level, abs=4 * (level * (1 - level) / count) ** 0.5
        )
    assert found.expected.value == pytest.approx(worlds.mean(), abs=4 * worlds.std() / count**0.5)
    # The logarithms' kurtosis is below 40 here, so their variance has an error of at most 2%.
    assert sum(row.variance for row in found.ranking) == pytest.approx(np.log(worlds).var(), rel=0.08)


def test_a_band_of_alternatives_alone_ends_on_them_and_takes_their_errors():
    register = [ModelAssumption("worse", 0.25, Estimated(24, 2)), ModelAssumption("no risk", 0.1, 0)]
    found = assess_uncertainty(1e-9, register)
    assert [1e9 * x for x in (found.upper.value, found.upper.stderr, found.median.value)] == pytest.approx(
        [24, 2, 1]
    )
    assert found.lower.value == 0


@pytest.mark.parametrize("fresh", [False, True])
def test_sampling_keeps_the_error_of_the_risk(fresh):
    risk = Estimated(1.8e-9, 5e-10)
    found = sample_uncertainty(lambda v: (Estimated(1.8e-9, 5e-10) if fresh else risk) * v["k"], K)
    assert found.expected.value == pytest.approx(1.8e-9 * MEAN_K, 1e-3, 0)
    assert JAR.judge(found.expected) == "undecided"
    for name in FIGURES:
        assert getattr(found, name).relative_error == pytest.approx(risk.relative_error, 0.01)
    assert fresh or (found.expected / risk).relative_error < 1e-3


def test_sampling_keeps_the_mark_of_a_bound():
    found = sample_uncertainty(lambda v: Estimated(3e-5, upper_bound=True) * v["k"], K)
    assert all(getattr(found, name).upper_bound for name in FIGURES)
    assert JAR.judge(found.expected) == "undecided"


@pytest.mark.parametrize(("p", "q"), [(1e-5, 1e6), (1e-4, 1e5), (1e-12, 1e13)])
def test_sampling_counts_a_rare_assumption_in_full(p, q):
    found = sample_uncertainty(lambda v: 1e-9 * v["k"], K, [ModelAssumption("backup works", p, q)])
    assert found.expected.value == pytest.approx(1e-9 * (1 - p + p * q) * MEAN_K, 1e-3, 0)
    assert JAR.judge(found.expected) == "not met"


@pytest.mark.parametrize("parameters", [K, {}])
def test_sampling_takes_a_whole_register(parameters):
    register = [
        Assumption("judged", "significant", "pessimistic"),
        Assumption("various", "small", "uncertain", 4),
        ParameterAssumption("k", 1, 1.5),
        ParameterAssumption("size", Estimated(2, 0.1), 1.3, bias=0.9),
        ModelAssumption("tails", 0.25, Estimated(24, 2)),
    ]
    formula = assess_uncertainty(1e-9, register)
    found = sample_uncertainty(lambda v: 1e-9 * v.get("k", 1), parameters, register)
    for name in FIGURES:
        mine, theirs = getattr(found, name), getattr(formula, name)
        assert (mine.value, mine.stderr) == pytest.approx((theirs.value, theirs.stderr), 0.02, 0)
        assert agreement(mine, theirs).confirms


@pytest.mark.parametrize(
    ("risk", "register", "message"),
    [
        (1, [ModelAssumption(name, 0.6, 2, "tails") for name in "ab"], "'tails' add up to 1.2"),
        (1, [ParameterAssumption("k", 1, 3)], "both a parameter and an assumption"),
        (1, ["minor"], "not an Assumption"),
        (-1, [], "not negative"),
    ],
)
def test_bad_input(risk, register, message):
    with pytest.raises(InputError, match=message):
        sample_uncertainty(lambda v: risk, K, register)
