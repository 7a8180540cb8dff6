import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import integrate, optimize

import dcpn
from dcpn.errors import DcpnWarning, InputError
from decomposition import (
    Encounter,
    EventClass,
    agreement,
    collision_risk,
    compare_risks,
    conditional_risks,
    count_collisions,
    fitted_risk,
    incrossing_rate,
    risk_elasticities,
    split_collisions,
)
from tests.decomposition import cases


def estimate(encounter, **options):
    return conditional_risks({"cell": encounter}, **{"precision": 0.04, "workers": 1} | options)["cell"]


def assert_near(risk, exact, precision):
    assert not risk.upper_bound and risk.relative_error <= precision
    assert agreement(risk, exact, limit=4).agree, (risk, exact)


@pytest.fixture(scope="module")
def two_ways():
    encounter, exact, lapse_share = cases.two_ways()
    return estimate(encounter), exact, lapse_share


@pytest.mark.parametrize("case", [cases.drawn_heights, cases.wandering_heights])
@pytest.mark.parametrize("gap", [0, 300, 380])
def test_crossing_tracks_down_to_far_tails(case, gap):
    encounter, exact = case(gap)
    result = estimate(encounter)
    assert_near(result.risk, exact, 0.04)
    assert result.effective_sample_size > 100 and not result.warnings


def test_both_failure_modes_are_found_and_explained(two_ways):
    result, exact, lapse_share = two_ways
    assert_near(result.risk, exact, 0.04)
    (lapsed,) = (row for row in result.by_label if (row["party"], row["value"]) == ("a", 1))
    assert lapsed["share"] == pytest.approx(lapse_share, abs=4 * lapsed["stderr"])
    assert {(row["a"], row["b"]) for row in result.by_pair("lapsed")[:2]} == {(0, 0), (1, 0)}
    assert result.by_draw[0]["party"] == "a" and result.by_draw[0]["shift"] < -2
    profile = result.profile
    assert profile["risk"].sum() == pytest.approx(result.risk.value, 1e-9, 0)
    assert np.abs(profile["time"] - 30).max() < 3
    half = cases.level_chance() * 20
    assert result.offset_range(0.9) == pytest.approx((-0.9 * half, 0.9 * half), abs=0.05)


def test_the_likeliest_pair_collides_when_replayed(two_ways):
    pair = two_ways[0].likeliest
    assert pair.collides and sum(z**2 for z in pair.a.draws.values()) > 16
    heights = []
    for trace in pair.replay():
        colours = trace.colours(pair.time)
        heights.append(colours["flying"][0]["base"] + colours["wander of bob"][0]["bob"])
    assert abs(heights[0] - heights[1]) <= cases.SIZE[2]
    assert heights[0] == pytest.approx(pair.position[2], abs=0.01)


def test_flying_abreast_gives_the_integral_of_the_incrossing_rate():
    """Nothing closes but the deviations, so this is Reich's case: every entry comes from their rates."""
    wander = {"bob_sd": 8, "sway_sd": 30, "pace": 0.05}
    encounter = cases.crossing(wander | {"side": 200, "height": 30}, wander | {"speed": 80}, 0, offset=0)
    covariance = 2 * np.diag(np.square([0, 30, 8, 0, 1.5, 0.4]))
    exact = 60 * incrossing_rate([0, 200, 30, 0, 0, 0], covariance, [40, 30, 10])
    assert_near(estimate(encounter).risk, exact, 0.04)


@pytest.mark.parametrize("offset", [3.3, (2.0, 2.5), (1.0, 9.0)])
def test_fixed_and_narrow_offsets_give_the_integral_of_the_incrossing_rate(offset):
    a, b = {"sway_sd": 60, "bob_sd": 10, "height": 40}, {"sway_sd": 40}
    covariance = np.diag(np.square([40.0, 60, 10, 0, 0, 0]))
    times = np.arange(20, 45, 0.2)

    def entries(lag):
        means = [[80 * (t - 30), -70 * (t - lag - 30), 40, 80, -70, 0] for t in times]
        return incrossing_rate(means, covariance, [35, 35, 10]).sum() * 0.2

    if isinstance(offset, tuple):
        exact = integrate.fixed_quad(np.vectorize(entries), *offset, n=12)[0] / (offset[1] - offset[0])
    else:
        exact = entries(offset)
    assert_near(estimate(cases.crossing(a, b, math.pi / 2, offset), precision=0.02).risk, exact, 0.02)


def test_the_box_follows_heading_and_climb():
    """Against linear programming: the offsets at which some point lies in both cuboids at some time."""
    angle, velocities = 2.1, np.array([[80, 0, 30], [70 * math.cos(2.1), 70 * math.sin(2.1), 0]])
    edges = []
    for velocity in velocities:
        nose = velocity / np.linalg.norm(velocity)
        left = np.cross([0, 0, 1], nose) / math.hypot(*nose[:2])
        edges += [
            axis * size / 2 for axis, size in zip([nose, left, np.cross(nose, left)], cases.SIZE, strict=True)
        ]
    columns = np.transpose([velocities[1], velocities[0] - velocities[1], *edges])
    bounds = [(None, None)] * 2 + [(-1, 1)] * 6
    low, high = (
        optimize.linprog([sign] + [0] * 7, A_eq=columns, b_eq=[0, 0, -12], bounds=bounds).x[0]
        for sign in (1, -1)
    )
    encounter = cases.crossing({"climb": 30, "height": 12 - 900}, angle=angle)
    assert_near(estimate(encounter, precision=0.01).risk, (high - low) / 40, 0.01)
    assert_near(count_collisions(encounter, runs=2000, workers=1), (high - low) / 40, 0.03)


def test_counting_agrees_where_deviations_move():
    wander = {"bob_sd": 8, "sway_sd": 80, "pace": 0.05, "spread": 5}
    encounter = cases.crossing(wander | {"climb": 1, "height": -20}, wander, angle=0.15)
    counted = count_collisions(encounter, runs=8000, workers=1)
    assert counted.relative_error < 0.03
    assert_near(estimate(encounter, precision=0.02).risk, counted, 0.02)


def test_splitting_finds_a_rare_collision():
    encounter, exact = cases.wandering_heights(170)
    assert_near(split_collisions(encounter, particles=200, repetitions=16, workers=1), exact, 0.25)


def test_fitted_mixtures_see_a_common_collision_and_lose_a_hidden_one():
    encounter = cases.crossing({"spread": 30, "sway_sd": 60}, {"spread": 40, "sway_sd": 60}, math.pi / 2)
    exact = cases.level_chance(math.pi / 2) * cases.same_height(0, 50)
    assert fitted_risk(encounter, runs=4000, workers=1).value == pytest.approx(exact, rel=0.2)
    hidden = encounter.with_parameters(a={"height": 600, "drop": 600, "lapse": 1e-6})
    fitted = fitted_risk(hidden, runs=2000, workers=1)
    assert fitted.upper_bound or fitted.value < 1e-3 * 1e-6 * exact
    assert_near(estimate(hidden).risk, 1e-6 * exact, 0.04)


def test_elasticities_on_common_random_numbers():
    encounter, _ = cases.wandering_heights(150)
    result = estimate(encounter)
    slopes = risk_elasticities(result, {"height": 1.1}, workers=1)
    true = math.log(cases.same_height(165, 50) / cases.same_height(150 / 1.1, 50)) / (2 * math.log(1.1))
    assert_near(slopes["height"], true, 0.03)
    same = compare_risks({"same": encounter}, like=result, workers=1)["same"] / result.risk
    assert (same.value, same.stderr) == pytest.approx((1, 0), abs=1e-12)


def test_a_variant_beyond_the_proposal_warns(two_ways):
    result = two_ways[0]
    variant = result.encounter.with_parameters(a={"height": -330, "lapse": 0})
    with pytest.warns(DcpnWarning, match="Variant 'below'"):
        compare_risks({"below": variant}, like=result, workers=1)


def test_event_classes_get_effort_where_the_variance_is():
    classes = [EventClass("cleared apart", 0.999), EventClass("level bust", 0.001, a={"height": 0})]
    result = collision_risk(cases.drawn_heights()[0], classes, precision=0.01, workers=1)
    assert_near(result.total, 0.999 * cases.drawn_heights()[1] + 0.001 * cases.drawn_heights(0)[1], 0.01)
    assert result.conditional["level bust"].runs > 2 * result.conditional["cleared apart"].runs
    assert result.by_class[0]["class"] == "level bust" and not result.warnings


def test_results_do_not_depend_on_workers_and_batches_can_travel():
    class Travelling(dcpn.Pool):
        def map(self, function, tasks, label=""):
            return super().map(*pickle.loads(pickle.dumps((function, tasks))), label)

    encounter = cases.wandering_heights()[0]
    one, two = estimate(encounter).risk, estimate(encounter, workers=Travelling(2)).risk
    assert (one.value, one.stderr) == (two.value, two.stderr)
    assert estimate(encounter, seed=2).risk.value != one.value


def test_a_size_that_fails_in_the_tail_is_an_error():
    encounter = cases.drawn_heights()[0]
    shrinking = replace(encounter.a, size=(encounter.a.net.variable("base") - 150, 30, 10))
    with pytest.raises(InputError, match="size is not positive"):
        estimate(replace(encounter, a=shrinking))


def test_no_hit_is_a_bound():
    apart = cases.crossing({"height": 100})
    result = estimate(apart)
    assert result.risk.upper_bound and result.risk.value > 0 and "bounded" in result.warnings[0]
    assert result.likeliest is None and result.by_label == result.by_draw == []
    assert count_collisions(apart, runs=320, workers=1).value == pytest.approx(3.69 / 320, rel=0.01)
    assert split_collisions(apart, particles=20, repetitions=4, workers=1).upper_bound


def test_warnings():
    encounter = cases.drawn_heights()[0]
    assert "Raise max_runs" in estimate(encounter, precision=0.001, max_runs=100).warnings[-1]
    in_knots = replace(encounter, a=replace(encounter.a, velocity=(155, 0, 0)))
    assert "not the rate of change" in estimate(in_knots).warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: replace(p, position=(0, 0)), "three values"),
        (lambda p: replace(p, position=(0, 0, sympy.Symbol("z"))), "undefined"),
        (lambda p: replace(p, size=(1, 0, 1)), "positive"),
        (lambda p: replace(p, until=math.inf), "finite"),
        (lambda p: replace(p, interval=1e-4), "intervals"),
        (lambda p: replace(p, start=True), "sympy.Eq"),
        (lambda p: p.with_parameters({"sped": 1}), "Did you mean 'speed'"),
        (lambda p: Encounter(p, p.net), "Wrap each net"),
        (lambda p: Encounter(p, p, (5, -5)), "earliest, latest"),
        (lambda p: Encounter(p, p, 100), "sign"),
        (lambda p: collision_risk(Encounter(p, p), precision=10), "relative error"),
        (lambda p: collision_risk(Encounter(p, p), seed=-1), "seed"),
        (lambda p: collision_risk(Encounter(p, p), [EventClass("x", 0.6), EventClass("y", 0.6)]), "add up"),
        (lambda p: conditional_risks({"x": Encounter(p, p)}, precision={"y": 0.1}), "precision"),
        (lambda p: split_collisions(Encounter(p, p), particles=3), "particles"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(cases.flyer())
