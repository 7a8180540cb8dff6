"""No way to collide is lost behind a tight interval."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import stats

import dcpn
from decomposition import Encounter, EventClass, Party, agreement, collision_risk, split_collisions
from tests.decomposition import cases, mixtures
from tests.decomposition.mixtures import PACE, SD, Part


def assert_right(encounter, classes, exact, **options):
    result = collision_risk(encounter, classes, workers=1, **options)
    assert not result.warnings and not result.total.upper_bound and result.total.relative_error <= 0.1
    assert agreement(result.total, exact, limit=4).agree, (result.total, exact)
    return result


@pytest.mark.parametrize("model", [(1e-4, 30, 30), (1e-3, 25, 40)])
def test_a_gaussian_core_with_a_laplace_tail(model):
    assert_right(*mixtures.core_and_tail(*model))


@pytest.mark.parametrize(("index", "branches"), [(0, False), (1, False), (1, True), (2, True)])
def test_a_rare_option_is_found_wherever_it_is_listed(index, branches):
    assert_right(*mixtures.level_bust(index, branches))


@pytest.mark.parametrize("gap", [300, 450, 900])
def test_a_safe_class_does_not_swamp_the_total(gap):
    assert_right(*mixtures.safe_class(gap))


def test_a_class_that_cannot_collide_does_not_swamp_the_total():
    classes = [EventClass("apart", 1 - 1e-9, a={"height": 100}), EventClass("bust", 1e-9)]
    assert_right(cases.crossing(), classes, 1e-9 * cases.level_chance())


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 87])
def test_random_mixtures(seed):
    assert_right(*mixtures.case(seed), seed=seed)


@pytest.mark.parametrize("seed", [1, 3, 42])
def test_a_heavy_tail_far_out_does_not_stall_its_mode(seed):
    first = [Part(1 - 2e-5, 0, 16), Part(7e-7, 0, 49), Part(1.93e-5, -247, 39.5, laplace=True)]
    assert_right(
        *mixtures.head_on(first, [Part(0.014, 251, 18.5), Part(0.986, 272, 22.7)], branches=True), seed=seed
    )


def test_a_collision_that_needs_a_rare_option_of_each_party():
    first, second = (
        [Part(1e-5, 450, 20), Part(1 - 1e-5, 0, 20)],
        [Part(1 - 1e-6, 900, 20), Part(1e-6, 450, 20)],
    )
    assert_right(*mixtures.head_on(first, second))


def test_splitting_reaches_a_rare_option_too():
    encounter, _, exact = mixtures.level_bust()
    found = split_collisions(encounter, particles=100, repetitions=12, workers=1)
    assert found.relative_error < 0.15 and agreement(found, exact, limit=4).agree


def test_a_label_only_splits_the_risk():
    encounter, _, exact = mixtures.labelled()
    result = assert_right(encounter, None, exact)
    bare = Encounter(replace(encounter.a, labels={}), replace(encounter.b, labels={}))
    assert collision_risk(bare, workers=1).total.value == result.total.value
    # At the pass a's wander is normal about half the gap; 100 s earlier it is correlated with that.
    link = (1 + 100 * PACE) * math.exp(-100 * PACE)
    high = stats.norm.cdf(link * 145 / (SD * math.sqrt(1 - link**2 / 2)))
    (row,) = (r for r in result.conditional["all"].by_label if (r["party"], r["value"]) == ("a", 1))
    assert row["share"] == pytest.approx(high, abs=4 * row["stderr"]) and row["stderr"] < 0.03


def test_shares_that_need_sampled_noise_are_warned_of():
    late = {"start": dcpn.time >= 50}
    encounter = Encounter(mixtures.wanderer(1, 0, 1e-12, **late), mixtures.wanderer(-1, 300, **late))
    result = assert_right(encounter, None, mixtures.labelled()[2], max_runs=8000)
    with pytest.warns(dcpn.DcpnWarning, match="label reads a noisy colour"):
        _ = result.conditional["all"].by_label


def test_noise_that_has_to_be_sampled_is_named():
    encounter = mixtures.labelled()[0]
    x, y, z = encounter.a.position
    bent = replace(encounter.a, position=(x, y, z + sympy.sin(encounter.a.net.variable("w")) / 1000))
    warnings = collision_risk(replace(encounter, a=bent), workers=1, max_runs=4000).warnings
    assert any("noise in r of party 'aircraft' is sampled" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("rate", "hazard"), [(lambda x: 1e-9, 30e-9), (lambda x: 1e-13 * (x + 3000), 54e-10)]
)
def test_a_delay_of_small_rate_is_found_and_replayed(rate, hazard):
    net = dcpn.Net("dropping")
    x, z = net.variable("x"), net.variable("z")
    high = net.place("high", colour=[x, z], drift={x: 80}, tokens=[{x: -2400, z: 300}])
    low = net.place("low", colour=[x, z], drift={x: 80})
    net.delay("drops", inputs=[high], outputs=[low], rate=rate(x), sets={z: 0})
    party = Party(net, position=(x, 0, z), size=cases.SIZE, until=60, step=0.5)
    result = assert_right(replace(cases.crossing(), a=party), None, hazard * cases.level_chance())
    trace, _ = result.conditional["all"].likeliest.replay()
    assert [firing.transition.name for firing in trace.firings] == ["drops"]


def test_the_axes_that_eigh_picks_do_not_matter(monkeypatch):
    encounter = mixtures.core_and_tail()[0]
    first, eigh = collision_risk(encounter, workers=1).total, np.linalg.eigh

    def other_axes(matrices):
        size = matrices.shape[-1]
        turn = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]
        values, axes = eigh(turn.T @ matrices @ turn)
        return values, turn @ axes

    monkeypatch.setattr(np.linalg, "eigh", other_axes)
    assert collision_risk(encounter, workers=1).total.value == pytest.approx(first.value, rel=1e-6, abs=0)
