"""Dependent approaches, against a closed form for aircraft that keep their speeds."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from dcpn.errors import InputError
from dcpn.report import save_figure
from dcpn.studies import assess
from models.converging.model.stagger import StaggeredStreams
from tests.converging.helpers import STRAIGHT, rows

SPEEDS = {"C": 90.0, "B": 60.0}
FLEETS = {"a": {"C": 0.5, "B": 0.5}, "b": {"C": 0.99, "B": 0.01}}
SIZES = {"C": (37.57, 34.1, 11.76), "B": (25.3, 29, 8.3)}
ERROR, LIMIT = 6.0, 2e-10


@pytest.mark.parametrize(("flow_b", "stagger"), [*product((10, 30, 45), (0, 20, 60, 150))])
def test_a_stagger_moves_the_arrivals_and_loses_none(flow_b, stagger):
    streams = StaggeredStreams(30 / 3600, flow_b / 3600, 3.0, stagger)
    times = np.linspace(0, streams.period, 4000, endpoint=False)
    density = streams.density(times - 2 * streams.period)
    assert density.mean() * streams.period == pytest.approx(flow_b / 30)
    if stagger:
        assert density[np.minimum(times, streams.period - times) < stagger - 18].max() < 1e-8
    else:
        assert density == pytest.approx(flow_b / 3600)


@pytest.fixture(scope="module")
def staggered():
    """Each type flies one speed in still air, and is level long before the crossing."""
    given = {"flight.wind.speed": "0 kt", "flight.climb.slow_share": 0, "flight.climb.rate_sd": "0 m/s"}
    given |= {"flight.climb.rate_mean": "15 m/s", "flight.climb.pull_up": "2 m/s^2"}
    given |= {"flight.deviations.splay": "0 deg", "flight.deviations.approach_sd": "1 m"}
    given |= {f"flight.deviations.{axis}_time_scale": "1 h" for axis in ("lateral", "vertical")}
    given |= {f"{side}.fleet": {"A320": shares["C"], "F50": shares["B"]} for side, shares in FLEETS.items()}
    given |= {
        f"flight.speeds.categories.{category}.{phase}": f"{speed} m/s"
        for category, speed in SPEEDS.items()
        for phase in ("early_final", "late_final", "initial_climb", "final_climb")
    }
    given |= {"stagger": {"longest": "100 s", "error": f"{ERROR} s", "limit": LIMIT}}
    return assess("schiphol", STRAIGHT | given | {"assumptions": [], "sampling.main_precision": 0.03})


def closed_form(geometry, stagger):
    """Each pair of types meets at one time between their thresholds, give or take a second."""
    angle, period, risk = math.radians(geometry["convergence_deg"]), max(120, 2 * stagger), 0.0
    for (a, share_a), (b, share_b) in product(FLEETS["a"].items(), FLEETS["b"].items()):
        va, vb, (la, wa, ha), (lb, wb, hb) = SPEEDS[a], SPEEDS[b], SIZES[a], SIZES[b]
        across = wa * abs(va - vb * math.cos(angle)) + wb * abs(vb - va * math.cos(angle))
        window = la / va + lb / vb + across / (va * vb * math.sin(angle))
        meeting = geometry["crossing_a_m"] / va - geometry["crossing_b_m"] / vb
        slot = np.linspace(stagger, period - stagger, 401)
        due = ((slot[1:] + slot[:-1]) / 2)[:, None] + period * np.arange(-2, 2)
        density = norm.pdf(meeting - due, scale=math.hypot(ERROR, window / 12**0.5)).sum(axis=1).mean()
        risk += share_a * share_b * window * math.erf((ha + hb) / 40) * density
    return 1.75e-5 * risk


def test_the_risk_against_the_stagger_is_the_closed_form(staggered):
    (geometry,) = rows(staggered, "geometry")
    for row in rows(staggered, "stagger")[:66:5]:
        exact = closed_form(geometry, row["stagger_s"])
        # The 2% allows for the bins of half a second on the steepest slope.
        assert abs(row["expected_risk"] - exact) < 4 * row["stderr"] + 0.02 * exact
        assert row["stderr"] < 0.15 * exact
    assert not [warning for warning in staggered.warnings if "stagger" in warning]


def test_the_least_stagger_is_the_closed_form_s(staggered, tmp_path):
    ((geometry,), (least,)) = rows(staggered, "geometry"), rows(staggered, "least_stagger")
    exact = max(stagger for stagger in range(100) if closed_form(geometry, stagger) > LIMIT) + 1
    assert 0 <= least["stagger_s"] - exact <= 1
    assert least["arrivals_per_hour"] == pytest.approx(min(30, 1800 / least["stagger_s"]))
    assert f"a stagger of {least['stagger_s']:g} s" in " ".join(staggered.verdict)
    save_figure(
        next(i for i in staggered.items if getattr(i, "caption", "").startswith("Expected risk against")),
        tmp_path / "s.svg",
    )
    assert "Stagger (s)" in (tmp_path / "s.svg").read_text("utf-8")


def test_published_risks_cannot_be_staggered():
    with pytest.raises(InputError, match="`stagger` needs"):
        assess("schiphol-published", {"stagger": {"longest": "100 s", "error": "5 s"}})
