"""The missed-approach net against closed forms and the paper's distributions."""

import math

import numpy as np
import pytest
import sympy

import dcpn
from models.agents import colours as c
from models.converging import missed_approach
from models.converging.model import parameters as p

FOOT, KNOT = 0.3048, 1852 / 3600
RUNS = 4000
TIMES = [float(time) for time in range(400)]


@pytest.fixture(scope="module")
def net():
    return missed_approach()


@pytest.fixture(scope="module")
def fly(net):
    places = {name.rpartition(".")[2]: place for name, place in net.places.items()}
    watched = [c.up - p.elevation, c.flown, c.track, c.airspeed, c.lateral_sd * c.lateral, c.vertical]
    measures = {
        "nominal": dcpn.curve(watched, TIMES, missing=math.nan),
        "missed": dcpn.time_to(c.missed > 0),
        "reconfigured": dcpn.time_to(
            places["waiting for height"].count + places["turn due"].count + places["climbing turn"].count >= 1
        ),
        "turns": dcpn.time_to(sympy.Abs(c.turning) > 0),
        "landed": dcpn.reaches(places["on runway"].count >= 1),
        "gone": dcpn.reaches(places["out of system"].count >= 1),
    }
    sampler = dcpn.Sampler(net, measures, until=1100, step=1.0)
    return lambda runs=RUNS, **changes: sampler.with_parameters(net.parameter_values(changes)).run(1, 0, runs)


@pytest.fixture(scope="module")
def usual(fly):
    return fly()


def only(kind):
    return {f"{name}.share": float(name == kind) for name in ("B738", "A320", "F50", "SW4", "C172")}


def at(sample, moment, column, lead=0.0):
    """A nominal quantity at one of each run's moments."""
    runs = zip(sample[moment], sample["nominal"][:, :, column], strict=True)
    return np.array([np.interp(time + lead, TIMES, values) for time, values in runs])


def assert_share(hits, share):
    assert abs(hits.mean() - share) < 4 * math.sqrt(share * (1 - share) / len(hits))


def test_initiation_heights_are_rayleigh_or_uniform(fly, usual):
    heights = at(usual, "missed", 0) / FOOT
    assert abs(heights.mean() - 300) < 4 * heights.std() / math.sqrt(RUNS)
    assert_share(heights > 500, math.exp(-math.pi / 4 * (500 / 300) ** 2))
    heights = at(fly(1000, rayleigh_share=0, uniform_highest=1200 * FOOT), "missed", 0) / FOOT
    assert_share(heights > 900, 0.25)


def test_every_run_ends_on_the_runway_or_out_of_the_system(fly, usual):
    assert usual["gone"].all()
    assert np.nanmin(usual["nominal"][:, :, 0]) > -0.01
    some = fly(400, miss_probability=0.3)
    assert (some["gone"] + some["landed"] == 1).all()
    assert_share(some["landed"], 0.7)


def test_climb_rates_and_the_slow_one_per_cent(fly):
    sample = fly(final_altitude=5000, turn_angle=0)
    climbed, flown = (at(sample, "missed", k, lead=60) - at(sample, "missed", k, lead=40) for k in (0, 1))
    slow = np.isclose(climbed / flown, 0.025, atol=1e-6)
    assert_share(slow, 0.01)
    rates = climbed[~slow] / 20
    assert abs(rates.mean() - 10) < 4 * 2 / math.sqrt(RUNS)
    assert abs(rates.std() - 2) < 4 * 2 / math.sqrt(2 * RUNS)


def test_the_change_to_climb_is_a_parabola(fly):
    steady = {"wind_speed": 0, "A320.early_final_speed": 60, "A320.late_final_speed": 60}
    sample = fly(5, **only("A320"), **steady, rayleigh_share=0, uniform_lowest=100, uniform_highest=100)
    loss = (60 * math.tan(math.radians(3))) ** 2 / (2 * 0.8)
    assert np.nanmin(sample["nominal"][:, :, 0], axis=1) == pytest.approx(100 - loss, abs=0.11)


def test_the_turn_waits_for_the_slowest_chain_of_tasks(usual):
    rng = np.random.default_rng(1)

    def task(median, high):
        return median * (high / median) ** (rng.standard_normal(200_000) / 1.6448536)

    chains = np.max([task(1, 3) + task(6, 9), 1 + task(4, 8) + task(3, 10), 2 + task(6, 10)], axis=0)
    times = usual["reconfigured"] - usual["missed"]
    assert abs(times.mean() - chains.mean()) < 4 * chains.std() / math.sqrt(RUNS)
    assert (usual["turns"] >= usual["reconfigured"]).all()


def test_turn_heights_have_the_percentiles_of_table_4(fly):
    sample = fly(rayleigh_share=0, uniform_highest=10, climb_rate_mean=4, climb_rate_sd=0, turn_fix=-5000)
    heights = at(sample, "turns", 0) / FOOT
    assert_share(heights > 600, 0.5)
    assert_share(heights > 900, 0.05)


def test_a_turn_at_a_fix_and_at_the_final_altitude(fly):
    assert at(
        fly(20, **only("A320"), slow_climb_share=0, turn_fix=9000, fix_error=0), "turns", 1
    ) == pytest.approx(9000, abs=1)
    late = {"turn_floor": 3000, "slow_climb_share": 0}
    assert at(fly(20, **late), "turns", 0, lead=1) == pytest.approx(2014 * FOOT, abs=0.01)
    assert np.isinf(fly(20, **late, turns_when_level=0)["turns"]).all()


def test_the_turn_has_its_bank_and_ends_on_its_track(net, fly):
    sample = fly(10, **only("A320"), slow_climb_share=0)
    rate = at(sample, "turns", 2, lead=6) - at(sample, "turns", 2, lead=5)
    assert rate == pytest.approx(
        -9.80665 * math.tan(math.radians(15)) / at(sample, "turns", 3, lead=5.5), rel=5e-3
    )
    track = net.parameter_values()["runway_track"]
    assert at(sample, "turns", 2, lead=90) == pytest.approx(track - math.radians(63))


def test_a_headwind_slows_the_aircraft_and_it_levels_off(fly):
    sample = fly(10, **only("F50"), turn_angle=0, slow_climb_share=0)
    nominal = sample["nominal"]
    assert nominal[:, 399, 1] - nominal[:, 398, 1] == pytest.approx(120 * KNOT, rel=1e-3)
    assert nominal[:, 399, 0] == pytest.approx(2014 * FOOT, abs=0.01)


def test_deviations_have_their_standard_deviations(usual):
    flown = usual["nominal"][:, 250, 1] - at(usual, "missed", 1)
    there = np.isfinite(flown) & (usual["missed"] < 250)
    lateral = usual["nominal"][there, 250, 4] / (20 + math.tan(math.radians(2)) * flown[there])
    for standardised in (lateral, usual["nominal"][there, 250, 5] / 10):
        assert abs(standardised.std() - 1) < 4 / math.sqrt(2 * there.sum())


def test_a_traced_run_passes_the_segments_in_order(net):
    trace = dcpn.simulate(net, until=1100, step=1.0, seed=3, parameters={"slow_climb_share": 0})
    fired = [f.transition.name.rpartition(".")[2] for f in trace.firings if "flight." in f.transition.name]
    assert fired[:5] == ["passes OM", "passes MRVA", "misses", "climbs", "turns climbing"]
    assert fired[-1] == "leaves level"
