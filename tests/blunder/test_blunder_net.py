import math

import numpy as np
import pytest
from scipy import integrate, stats

import dcpn
from dcpn.studies import Context, load
from models.aircraft import FOOT, KNOT, NAUTICAL_MILE
from models.blunder import counting
from models.blunder.encounter import build
from models.blunder.nuisance import nuisance_breakouts
from models.blunder.risk import Assessor
from models.blunder.settings import parameter_values
from tests.blunder.by_hand import violations_per_blunder

CLOSE = {"runway_spacing": "3400 ft", "radar_period": "2.5 s", "radar_error": "0.06 deg"}


def study(changes=None, name="blunder"):
    return load(name, changes).inputs


@pytest.fixture(scope="module")
def encounter():
    return build(study())


@pytest.fixture(scope="module")
def assessor():
    return Assessor(Context(pool=dcpn.Pool(1)), study())


def fly(encounter, changes=None, run=0, step=0.25, **parameters):
    values = parameter_values(study(changes)) | parameters
    return dcpn.simulate(encounter.net, until=300, step=step, seed=5, run=run, parameters=values)


def when(trace, name):
    return [firing.time for firing in trace.firings if firing.transition.name == name]


def history(trace, plane, name):
    pieces = trace.series(plane.body[trace.net.variables[name].symbol])
    return np.concatenate([times for times, _ in pieces]), np.concatenate([values for _, values in pieces])


@pytest.mark.parametrize(("knots", "degrees"), [(150, 22.39), (220, 25)])
def test_a_blunder_keeps_the_limits_of_the_study(encounter, knots, degrees):
    trace = fly(encounter, {"aircraft.speed": f"{knots} kt", "runway_spacing": "3 km"}, no_response=1)
    (held,) = when(trace, "blunderer.flight.holds bank")
    assert 3 * held == pytest.approx(degrees, abs=0.01)
    assert math.degrees(history(trace, encounter.blunderer, "track")[1][-1]) == pytest.approx(30)


def test_the_radar_keeps_its_beat_and_both_turns_start_8_s_after_its_alert(encounter):
    for run in range(5):
        trace = fly(encounter, run=run, no_response=0)
        assert np.diff(when(trace, "radar.updates")) == pytest.approx(5)
        (alert,) = when(trace, "radar.alerts")
        assert when(trace, "evader.flight.begins breakout") == pytest.approx([alert + 8])
        assert when(trace, "blunderer.flight.begins recovery") == pytest.approx([alert + 8])


def test_a_staged_reaction_takes_the_stages_and_the_wait_for_the_channel():
    staged = study({"reaction_time": "staged", "runway_spacing": "8 km"})
    encounter = build(staged)
    places = encounter.net.places
    marks = {"alert": "evader's controller.deciding", "turn": "evader.flight.rolling in"}
    measures = {name: dcpn.time_to(places[place].count >= 1) for name, place in marks.items()}
    values = parameter_values(staged)
    times = dcpn.Sampler(encounter.net, measures, until=300, step=2, parameters=values).run(1, 0, 5000)
    reaction = times["turn"] - times["alert"]
    assert abs(reaction.mean() - (1.2 + 2.08 + 1.54 + 1 + 0.3 * 4)) < 3.5 * stats.sem(reaction)


def test_blunderers_level_off_or_keep_descending(encounter):
    for share, gradient in ((1, 0), (0, -math.tan(math.radians(3)))):
        trace = fly(encounter, no_response=1, levels_off=share)
        times, heights = history(trace, encounter.blunderer, "up")
        assert (heights[-1] - heights[0]) / times[-1] == pytest.approx(150 * KNOT * gradient, abs=1e-9)


def test_in_a_double_blunder_each_turns_towards_the_other(encounter):
    trace = fly(encounter, double_share=1, no_response=1)
    headings = [history(trace, body, "track")[1][-1] for body in (encounter.blunderer, encounter.evader)]
    assert np.degrees(headings) == pytest.approx([30, -30], abs=1e-3)


def test_the_closest_approach_is_found_between_steps(encounter, assessor):
    kind = assessor.kinds(study({"sampling.step": "2 s"}), "test")[0]
    coarse = np.sqrt(kind.job.sampler.run(5, 0, 400)["closest"])
    for run in np.argsort(coarse)[:4]:
        trace = dcpn.simulate(
            encounter.net, until=100, step=0.02, seed=5, run=run, parameters=kind.parameters
        )
        times = history(trace, encounter.evader, "north")[0]
        first, second = (
            np.array([np.interp(times, *history(trace, body, axis)) for axis in ("east", "north", "up")])
            for body in (encounter.blunderer, encounter.evader)
        )
        assert coarse[run] == pytest.approx(np.linalg.norm(first - second, axis=0).min(), abs=0.2)


@pytest.mark.parametrize(
    ("changes", "plain"), [({}, (4300 * FOOT, 5, 0.3)), (CLOSE, (3400 * FOOT, 2.5, 0.06))]
)
def test_both_estimators_agree_with_a_separate_simulation(assessor, changes, plain):
    expected, error = violations_per_blunder(*plain, roll_degrees=3, runs=60_000, seed=2)
    outcome = assessor.assess(study({**changes, "blunder.no_response": 1}), "test", plain=True)
    (kind,) = outcome.kinds
    for found in (kind.weighted.probability, kind.counted.probability):
        assert found.relative_error < 0.08
        assert abs(found.value - expected) < 3.5 * math.hypot(error, found.stderr)
    assert outcome.risk.value == pytest.approx(kind.probability.value / 2 / 2000)


@pytest.mark.parametrize("feet", [800, 1000])
def test_the_missed_intercept_matches_its_closed_form(assessor, feet):
    """Two level, straight tracks: the horizontal miss is uniform, and the vertical one normal."""
    inputs = study({"vertical_separation": f"{feet} ft"}, "turn-onto-final")
    gap = stats.norm(feet, 60 * math.sqrt(2))

    def hits(height):
        return gap.pdf(height) * 2 * math.sqrt(500**2 - height**2) / math.cos(math.radians(15))

    expected = integrate.quad(hits, 0, 500, epsabs=0)[0] * FOOT / (3 * NAUTICAL_MILE) / 2 / 2000
    found = assessor.assess(inputs, "test").risk
    assert not found.upper_bound
    assert abs(found.value - expected) < 3.5 * found.stderr < 0.2 * expected


def test_no_violation_gives_a_bound_and_never_zero(assessor, monkeypatch):
    monkeypatch.setattr(counting, "_MOST_LEVELS", 2)
    inputs = study({"runway_spacing": "10 km", "sampling.encounters": 2000, "blunder.no_response": 1})
    risk = assessor.assess(inputs, "test").risk
    assert risk.upper_bound
    assert risk.value == pytest.approx(3.69 / 2000 / 2 / 2000, rel=0.01)


def test_nuisance_breakouts_follow_equations_5_and_6():
    length = 10 * NAUTICAL_MILE + 1114 * FOOT / math.tan(math.radians(3))

    def log_outside(to_go):
        return stats.norm.logcdf(700 * FOOT / (10 + (150 * FOOT - 10) * to_go / (10 * NAUTICAL_MILE)))

    one = -math.expm1(integrate.quad(log_outside, 0, length, epsabs=0)[0] / 300)
    found = nuisance_breakouts(study({**CLOSE, "navigation.correlation_length": "300 m"}))
    assert found == pytest.approx((one, one, 1 - (1 - one) ** 2), rel=1e-4)


def test_a_run_goes_on_until_a_late_recovery_has_come_back(encounter):
    trace = fly(encounter, {"reaction_time": "25 s"}, no_response=0)
    (end,) = when(trace, "observer.part")
    assert (
        end >= max(when(trace, "blunderer.flight.rolls out")) > when(trace, "observer.time to cross")[0] + 20
    )
