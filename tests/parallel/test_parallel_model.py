import math

import numpy as np
import pytest
from scipy import stats

from dcpn.studies import load
from decomposition.reich import DoubleExponential, Gaussian, overlap_probability
from models.aircraft import FOOT, KNOT
from models.parallel import safety
from models.parallel.combinations import combination_probabilities, elicit_beta
from models.parallel.cross_check import sample_risk
from models.parallel.flights import fly
from models.parallel.passage import Streams, mean_speed_difference, per_year
from models.procedures.straying import ever_entering, overlap, tail


def study(**changes):
    return load("parallel-approaches", {key.replace("__", "."): v for key, v in changes.items()}).inputs


def test_the_elicited_beta_has_the_percentiles_and_is_the_papers():
    p, q = elicit_beta((0.05, 0.001), (0.5, 0.01))
    assert stats.beta(p, q).ppf([0.05, 0.5]) == pytest.approx([0.001, 0.01], rel=1e-8)
    assert (p, q) == pytest.approx((1.17, 84.66), rel=0.01)
    assert elicit_beta((0.05, 0.001016), (0.5, 0.01008)) == pytest.approx((1.17, 84.66), rel=1e-3)


@pytest.mark.parametrize("dependency", [0, 0.3, 1])
def test_combinations_match_the_papers_integral(dependency):
    rate = stats.beta(2.5, 7)
    expected = [
        rate.expect(lambda r: (1 - dependency) * (1 - r) ** 2 + dependency * (1 - r)),
        *[rate.expect(lambda r: (1 - dependency) * (1 - r) * r)] * 2,
        rate.expect(lambda r: (1 - dependency) * r**2 + dependency * r),
    ]
    assert combination_probabilities(2.5, 7, dependency) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("each", "yearly"), [(3.6e-9, 7.2e-4), (1.85e-6, 0.309), (4.48e-6, 0.592), (1, 1)])
def test_risk_per_year(each, yearly):
    assert per_year(each, 200_000) == pytest.approx(yearly, rel=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "double-exponential"])
@pytest.mark.parametrize("sds", [(60, 60), (60, 60.000001), (20, 400), (90, 70)])
def test_overlap_matches_numerical_convolution(family, sds):
    first, second = (Gaussian(sd) if family == "gaussian" else DoubleExponential(sd / 2**0.5) for sd in sds)
    separation = np.array([0.0, 30, -59.64, 200, -700])
    found = overlap(family, separation, 59.64, *(np.full(5, float(sd)) for sd in sds))
    assert found == pytest.approx(overlap_probability(separation, 59.64, first, second), rel=1e-6, abs=0)
    assert tail(family, 213.0, np.array(sds[0])) == pytest.approx(first.beyond(213) / 2, rel=1e-9, abs=0)


def test_zone_entry_is_one_trial_per_correlation_length():
    inside, pieces = np.full(100, 0.01), np.full(100, 50.0)
    assert ever_entering(inside, pieces, 1000) == pytest.approx(1 - 0.99**5)
    assert ever_entering(inside, pieces, 1e9) == 0.01


def test_mean_speed_difference_is_that_of_a_folded_normal():
    sd = 3 * math.sqrt(2)
    expected = [stats.foldnorm(gap / sd, scale=sd).mean() for gap in (0, 2, 20)]
    assert mean_speed_difference(np.array([0.0, -2, 20]), 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"runway_spacing": "200 m"},
        {"runway_spacing": "300 m", "vertical_separation": "0 ft", "stagger": "-1500 m"},
        {"runway_spacing": "150 m", "deviations__lateral_family": "gaussian", "stagger": "900 m"},
        # Here the missed approaches carry the risk.
        {
            "runway_spacing": "500 m",
            "divergence": "4 deg",
            "deviations__missed_lateral_splay": "4 deg",
            "missed_approach__lower_rate__rate": 0.2,
            "missed_approach__upper_rate__rate": 0.5,
        },
    ],
)
def test_the_integral_agrees_with_counted_collisions(changes):
    encounter = Streams(study(approach__speed_scatter="0.001 kt", **changes))
    sampled, stderr, hits = sample_risk(encounter, 600_000, seed=3)
    assert hits > 500
    assert abs(sampled - encounter.per_approach()) < 3.5 * stderr


@pytest.mark.parametrize(
    "changes",
    [
        {"stagger": "900 m"},
        {
            "missed_approach__initiation_altitude": "1010 ft",
            "turn_altitude": "1500 ft",
            "divergence": "50 deg",
        },
    ],
)
def test_the_net_flies_the_paths_of_the_integral(changes):
    streams = Streams(study(**changes))
    for high, misses in ((True, True), (False, True), (True, False)):
        track, path = (
            fly(streams.study, high=high, misses=misses),
            (streams.high if high else streams.low)[misses],
        )
        profile = path.at(track.x)
        assert track.x[[0, -1]] == pytest.approx([path.start, path.end], abs=0.01)
        assert max(abs(track.y - profile.y).max(), abs(track.z - profile.z).max()) < 0.01
        assert track.time[-1] == pytest.approx((np.diff(track.x) / profile.speed[1:]).sum(), abs=0.05)


def test_passages_per_approach_are_the_time_gained_over_the_interval():
    encounter = Streams(study(vertical_separation="0 ft", approach__speed_scatter="0.001 kt"))
    per_1000_ft = 1000 * FOOT / math.tan(math.radians(3))
    legs = [(5000, 190, 230), (per_1000_ft, 150, 170), (0.95 * per_1000_ft, 120, 140)]
    gained = sum(length * (1 / slow - 1 / fast) / KNOT for length, slow, fast in legs)
    assert encounter.passages[0].count.sum() == pytest.approx(gained / 75, rel=1e-6)


def test_a_missed_approach_turns_and_ends_at_the_stated_heights():
    path = Streams(study()).high[True]
    flown = path.at(np.array([path.initiation, path.turn, path.end - 100, path.end]))
    assert flown.z[[0, 1, 3]] / FOOT == pytest.approx([200, 500, 2000])
    assert flown.y[:2] == pytest.approx(1035)
    assert math.degrees(math.atan2(flown.y[3] - flown.y[2], 100)) == pytest.approx(15)


def test_finer_cells_change_nothing():
    for scenario in study().scenarios().values():
        fine = Streams(scenario, cell=2.5).per_approach()
        assert Streams(scenario).per_approach() == pytest.approx(fine, rel=1e-3, abs=0)


def test_twice_the_traffic_doubles_the_risk():
    denser = Streams(study(arrival_interval="37.5 s"))
    assert denser.per_approach() / Streams(study()).per_approach() == pytest.approx(2)


def test_both_targets_are_the_papers_before_its_rounding():
    inputs = study().safety
    assert safety.from_requirements(inputs) == pytest.approx((2e-9 / 3, 2e-8 / 3), rel=1e-9, abs=0)
    rounded = inputs.model_copy(update={"fatal_share": 1 / 7})
    assert safety.from_accident_statistics(rounded) == pytest.approx((4e-9, 1e-8), rel=0.11, abs=0)


def test_the_stricter_of_the_two_measures_gives_the_verdict():
    assert [safety.verdict(study(), risk) for risk in (9e-10, 5e-9, 2e-8)] == ["safe", "tolerable", "unsafe"]
    assert safety.verdict(study(approaches_per_year=1_000_000), 5e-9) == "unsafe"
    assert safety.verdict(study(approaches_per_year=10), 2e-8) == "unsafe"
