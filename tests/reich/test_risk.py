"""Reich's models against the general incrossing integral, and occupancy against counting."""

import math
from dataclasses import replace

import numpy as np
import pytest

from decomposition import incrossing_rate, reich
from decomposition.reich import Gaussian, Occupancy, Size, Speeds, occupancy, overlap_probability

SIZE, WINDOW = Size(0.0298, 0.0270, 0.0083), 80.0
SPEEDS = Speeds(ground=473, along=17, across=42, vertical=1.5)
MEAN_TO_STD = math.sqrt(math.pi / 2)  # of a centred Gaussian, given its mean magnitude


def incrossings(offsets, stds, velocity, velocity_stds):
    """The rate into the box, for a pair that is anywhere within the window with equal probability."""
    along_std = 2 * WINDOW / math.sqrt(2 * math.pi)  # the same density near the box as the uniform one
    covariance = np.diag(np.square([along_std, *stds, *velocity_stds]))
    half_sizes = np.array([SIZE.length, SIZE.wingspan, SIZE.height])
    return float(incrossing_rate(np.array([0, *offsets, *velocity]), covariance, half_sizes))


def by_direction(offsets, stds):
    spreads = MEAN_TO_STD * np.array([SPEEDS.along, SPEEDS.across, SPEEDS.vertical])
    stds = math.sqrt(2) * np.array(stds)
    return (incrossings(offsets, stds, (closing, 0, 0), spreads) for closing in (0, 2 * SPEEDS.ground))


@pytest.mark.parametrize("spacing", [10.0, 50.0])
def test_the_incrossing_integral_gives_the_lateral_model(spacing):
    # Reich takes the density to be level across the box, which holds for deviations much wider than it.
    lateral, vertical = Gaussian(5.0), Gaussian(0.5)
    risk = reich.lateral_risk(
        [(overlap_probability(spacing, SIZE.wingspan, lateral), Occupancy(0.05, 0.01, WINDOW))],
        overlap_probability(0.0, SIZE.height, vertical),
        SIZE,
        SPEEDS,
    )
    same, opposite = by_direction((spacing, 0), (lateral.std, vertical.std))
    assert (risk.same, risk.opposite) == pytest.approx((0.05 * same, 0.01 * opposite), rel=2e-4, abs=0)


def test_the_incrossing_integral_gives_the_vertical_model():
    lateral, vertical, separation = Gaussian(5.0), Gaussian(1.0), 6.0
    model = reich.VerticalModel(
        SIZE, SPEEDS, Occupancy(0.03, 0.1, WINDOW), overlap_probability(0.0, SIZE.wingspan, lateral)
    )
    risk = model.technical(overlap_probability(separation, SIZE.height, vertical))
    same, opposite = by_direction((0, separation), (lateral.std, vertical.std))
    assert (risk.same, risk.opposite) == pytest.approx((0.03 * same, 0.1 * opposite), rel=2e-4, abs=0)


MODEL = reich.VerticalModel(
    SIZE, SPEEDS, Occupancy(0.03, 0.1, WINDOW), 0.29, [reich.Crossing(1.2, 0.01, 6e-7, (470, 450))]
)


def test_climbing_straight_through_a_level_hits_what_lies_in_the_box():
    """At a very high rate of climb, each level crossed is one chance of horizontal overlap."""
    risk = MODEL.through_levels(same=3, opposite=2, flight_time=1000, climb_rate=1e12)
    abreast = 0.29 * SIZE.length / WINDOW
    expected = 3 * 0.03 * abreast / 1000, 2 * 0.1 * abreast / 1000, 5 * 0.01 * 6e-7 / 1000
    assert (risk.same, risk.opposite, risk.crossing) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_slow_climb_is_time_spent_at_the_wrong_level():
    rate = 15.0
    hours = 2 * SIZE.height / rate
    level = replace(MODEL, speeds=replace(SPEEDS, vertical=rate)).wrong_level(hours, 2 * hours, 1000, 1.0)
    assert MODEL.through_levels(1, 2, 1000, rate).total == pytest.approx(level.total, rel=1e-9, abs=0)


@pytest.mark.parametrize("deviation", [400.0, -700.0, 1000.0, 2300.0])
def test_part_level_overlap_matches_sampling(deviation):
    rng, count = np.random.default_rng(1), 1_000_000
    height = deviation + rng.laplace(0, 90, count) - rng.laplace(0, 90, count)
    level = np.round(height / 1000)
    share = np.mean((level != 0) & (np.abs(height - 1000 * level) < 50))
    expected = reich.part_level_overlap(deviation, 1000, 50, reich.DoubleExponential(90))
    assert abs(share - expected) < 4 * math.sqrt(expected / count)


@pytest.mark.parametrize("seed", range(6))
def test_proximate_pairs_equal_brute_force(seed, monkeypatch):
    monkeypatch.setattr(occupancy, "_PAIRS_AT_ONCE", 7)
    rng = np.random.default_rng(seed)
    first, second = rng.integers(0, 300, 15 * seed), rng.integers(0, 300, 80)
    found = [pair for i, j in reich.proximate_pairs(first, second, 10) for pair in zip(i, j, strict=True)]
    assert sorted(found) == [
        (i, j) for i, a in enumerate(first) for j, b in enumerate(second) if abs(a - b) < 10
    ]


def test_poisson_traffic_gives_the_steady_state_occupancy():
    rng, hours, flows = np.random.default_rng(1), 50_000, (0.8, 1.5)
    first, second = (rng.uniform(0, hours, rng.poisson(flow * hours)) for flow in flows)
    pairs = sum(len(i) for i, _ in reich.proximate_pairs(first, second, 80 / 480))
    steady = reich.steady_state_occupancy([flows[0]], [flows[1]], sum(flows), 80, 480)
    assert reich.direct_occupancy(pairs, len(first) + len(second)) == pytest.approx(
        steady, rel=4 / pairs**0.5
    )


@pytest.mark.parametrize("degrees", [11, 90, 169])
def test_aircraft_a_crossing_window_apart_just_touch_the_circle(degrees):
    angle, time = math.radians(degrees), np.linspace(-20, 20, 400_001)
    gap = reich.crossing_window(447, 494, angle, 80)
    assert np.abs(447 * time - 494 * (time - gap) * np.exp(1j * angle)).min() == pytest.approx(80, rel=1e-5)
