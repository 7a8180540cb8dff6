"""The study's conditional risks, against a closed form, counting and the symmetries of the problem."""

import math
from dataclasses import replace

import pytest

import decomposition
from dcpn.errors import InputError
from dcpn.report import save_figure
from dcpn.studies import Context, Figure, Replay, assess
from models.converging.model.scenarios import Cell
from models.converging.report.published import differs
from models.converging.report.verdict import answer
from models.converging.results.conditional import ConditionalRisks, per_approach
from models.converging.results.findings import compute
from models.converging.results.level_crossing import level_crossing as closed_form
from models.converging.results.second_opinions import CrossCheck
from tests.converging.helpers import STRAIGHT, cell, gap, operation, placed, rows, straight_risk

KNOT = 1852 / 3600

OWN_NET = """
import sympy
import dcpn

net = dcpn.Net("level flight")
east, north, up, east_rate, north_rate, up_rate = state = [
    net.variable(name) for name in "east north up east_rate north_rate up_rate".split()
]
start_east, start_north = net.parameter("threshold_east", 0), net.parameter("threshold_north", 0)
track = net.parameter("runway_track", 0)
for name, size in (("length", 40), ("wingspan", 30), ("height", 12)):
    net.parameter(name, size)
token = {east: start_east, north: start_north, up: dcpn.Normal(600, 10), up_rate: 0}
token |= {east_rate: 90 * sympy.sin(track), north_rate: 90 * sympy.cos(track)}
net.place("flying", colour=state, drift={east: east_rate, north: north_rate}, tokens=[token])
"""


def level_crossing(speed_a, speed_b, size):
    """μ for two level boxes of one size: flow × the offsets at which they meet × vertical overlap."""
    length, span, height = size
    angle = math.radians(38.35)
    relative = (speed_b * math.cos(angle) - speed_a, speed_b * math.sin(angle))
    normal = math.atan2(*relative[::-1]) + math.pi / 2
    width = sum(length * abs(math.cos(normal - h)) + span * abs(math.sin(normal - h)) for h in (0, angle))
    seconds = width / (speed_b * abs(math.cos(normal - angle)))
    return 30 / 3600 * seconds * math.erf(height / (10 * math.sqrt(2)) / math.sqrt(2))


def test_level_aircraft_give_the_closed_form():
    steady = {"a.fleet": {"A320": 1}, "b.fleet": {"A320": 1}, "flight.speeds.lag": "5 s"}
    steady |= {
        "flight.climb.slow_share": 0,
        "flight.climb.rate_sd": "0 m/s",
        "flight.climb.rate_mean": "15 m/s",
    }
    steady |= {"flight.deviations.vertical_time_scale": "1 h", "flight.deviations.lateral_time_scale": "1 h"}
    steady |= {"flight.deviations.splay": "0 deg"}
    found = straight_risk(steady, precision=0.01)
    wind = math.radians(38.35)
    speed_a = math.sqrt(200**2 - (20 * math.sin(wind)) ** 2) - 20 * math.cos(wind)
    exact = level_crossing(speed_a * KNOT, 180 * KNOT, (37.57, 34.1, 11.76))
    assert abs(found["value"] - exact) < 4 * found["stderr"] + 0.002 * exact
    assert closed_form(operation(STRAIGHT | steady)).risk == pytest.approx(exact, rel=2e-3)


def test_a_users_own_net_takes_the_place_of_ours(tmp_path):
    (file := tmp_path / "level.py").write_text(OWN_NET)
    found = straight_risk({"flight.net": f"{file}:net"})
    assert abs(found["value"] - level_crossing(90, 90, (40, 30, 12))) < 4 * found["stderr"]
    with pytest.raises(InputError, match="lacks the parameters turn_angle, final_altitude"):
        assess("schiphol", {"flight.net": f"{file}:net"})


@pytest.fixture(scope="module")
def straight():
    return straight_risk()


def test_mirroring_and_rotating_change_nothing(straight):
    moved = placed(rotation=100, mirrored=True) | {key: STRAIGHT[key] for key in ("a.paths", "b.paths")}
    assert gap(cell(assess("schiphol", moved | STRAIGHT, seed=2)), straight) < 4


def test_twice_the_flow_is_twice_the_risk(straight):
    assert straight_risk({"b.flow": "60 /h"})["value"] == pytest.approx(2 * straight["value"])


@pytest.mark.parametrize("turning", [False, True])
def test_counting_box_entries_agrees_with_the_integral(turning):
    # A turn that begins near the crossing makes collisions common enough to count.
    late = {"b.paths": {"straight": {}, "turn": {"turn": "away", "angle": "20 deg", "fix_distance": "6 km"}}}
    inputs = operation(STRAIGHT | (late if turning else {}))
    conditional = ConditionalRisks.of(inputs, Context(precision=0.04))
    key = Cell("straight", "turn" if turning else "straight", "rayleigh")
    encounter = conditional.narrowed(key)
    counted = per_approach(inputs, encounter, decomposition.count_collisions(encounter, runs=4000, seed=5))
    assert counted.relative_error < 0.1
    assert decomposition.agreement(conditional.risks[key], counted).agree
    assert not decomposition.agreement(conditional.risks[key] * 1.6, counted).agree


@pytest.fixture(scope="module")
def schiphol():
    """The shipped study, with one initiation and a few of its uncertain inputs."""
    causes = {f"causes.{name}.initiation": "rayleigh" for name in ("coincidence", "meteo", "alert", "mixed")}
    uncertain = [
        {"name": "Sizes", "keys": ["flight.types.*.length", "flight.types.*.wingspan"], "factor": 1.5},
        {"name": "Flow", "keys": ["b.flow"], "factor": 1.2},
        {
            "name": "Missed turn",
            "keys": ["missed_turn_probability"],
            "factor": 2.2,
            "covered_by": "M.29 missed turn",
        },
    ]
    alternatives = [{"name": "Some never turn", "by_final_altitude": False, "probability": 0.5}]
    return assess(
        "schiphol", causes | {"uncertain": uncertain, "alternatives": alternatives, "sampling.precision": 0.2}
    )


def test_the_cells_are_near_table_8(schiphol):
    for row in rows(schiphol, "conditional_risk"):
        factor, error = (2.5, 0.03) if row["path_a"] == row["path_b"] == "straight" else (20, 0.25)
        assert row["ratio"] < factor and (row["ratio"] > 1 / factor or row["published_upper_bound"])
        assert 0 < row["stderr"] < error * row["value"]


def test_the_first_page_says_where_the_paper_differs():
    doubled, flown = compute(operation({"b.flow": "60 /h"}, "schiphol-published"), Context()), operation()
    findings = replace(doubled, operation=flown, level_crossing=closed_form(flown))
    assert findings.level_crossing.risk == pytest.approx(6.05e-3, rel=1e-3)
    ratio, cause = differs(findings, own_inputs=False)
    assert "2 times those of NLR-TP-2003-557" in ratio and "“Extra climb instructed”" in ratio
    assert "5.8×10⁻³ here and 2.9×10⁻³ there" in cause and "unexplained" in cause
    assert "unexplained" not in " ".join(differs(findings, own_inputs=True))


def test_errors_carry_through_to_the_scenarios(schiphol):
    scenario = rows(schiphol, "scenarios")[0]
    assert scenario["stderr"] / scenario["model_risk"] == pytest.approx(
        cell(schiphol)["relative_error"], rel=0.01
    )


def test_elasticities_and_our_own_register(schiphol):
    found = {row["input"]: row for row in rows(schiphol, "elasticities")}
    assert (found["Missed turn"]["scenario_0"], found["Missed turn"]["scenario_6"]) == pytest.approx(
        (1, 2), abs=0.02
    )
    assert found["Flow"]["scenario_4"] == pytest.approx(1)
    # The offsets at which two boxes meet grow in proportion to their plan size.
    assert abs(found["Sizes"]["scenario_0"] - 1) < 0.1 + 4 * found["Sizes"]["stderr_0"]
    added = (found["Sizes"]["scenario_0"] * math.log(1.5)) ** 2 + math.log(1.2) ** 2
    assert rows(schiphol, "scenarios")[0]["spread"] == pytest.approx(1.7278 + added, rel=1e-3)
    assert {row["assumption"] for row in rows(schiphol, "own_register")} == {
        "Sizes",
        "Flow",
        "Some never turn",
    }


def test_the_turn_cells_are_explained_by_slow_climbs(schiphol):
    reasons = {(row["path_a"], row["path_b"]): row for row in rows(schiphol, "reasons")}
    assert "slow/slow" in reasons["turn", "turn"]["classes"]
    assert "nominal/nominal" in reasons["straight", "straight"]["classes"]


def test_the_replayed_aircraft_meet(schiphol):
    replay = next(item for item in schiphol.items if isinstance(item, Replay))
    moment = float(replay.caption.split(" at ")[1].split()[0])

    def place(track):
        tokens = [token for held in track.trace.colours(moment - track.start).values() for token in held]
        state = {name: value for token in tokens for name, value in token.items()}
        right = state["lateral"] * state["lateral_sd"]
        east, north = (
            state["east"] + right * math.cos(state["track"]),
            state["north"] - right * math.sin(state["track"]),
        )
        return east, north, state["up"] + state["vertical"]

    assert math.dist(*map(place, replay.tracks)) < 120


def test_every_figure_draws(schiphol, tmp_path):
    figures = [item for item in schiphol.items if isinstance(item, Figure)]
    assert len(figures) == 8
    for figure in figures:
        save_figure(figure, tmp_path / "figure.svg")
        assert (tmp_path / "figure.svg").stat().st_size > 5000


def test_the_cross_check_confirms_and_the_papers_fit_is_near_on_straight_paths(monkeypatch):
    for name, small in (
        ("results.second_opinions.COUNTED_RUNS", 2400),
        ("results.second_opinions.SAMPLED_STUDIES", 4),
        ("results.conditional.MOST_BATCHES", 4),
    ):
        monkeypatch.setattr(f"models.converging.{name}", small)
    sizes = [{"name": "Sizes", "keys": ["flight.types.*.wingspan"], "factor": 1.5}]
    given = STRAIGHT | {"uncertain": sizes, "method": "gaussian-mixture", "sampling.main_precision": 0.1}
    found = assess("schiphol", given, cross_check=True)
    fitted, counted = rows(found, "cross_check")
    assert (fitted["method"], counted["method"]) == ("importance", "counting")
    assert abs(fitted["second"] - counted["second"]) < 4 * math.hypot(
        fitted["second_stderr"], counted["second_stderr"]
    )
    assert cell(found)["value"] == fitted["value"] == pytest.approx(fitted["second"], rel=0.5)
    assert rows(found, "direct_sampling")[0]["ratio"] == pytest.approx(1, abs=0.1)


def test_a_disagreement_is_said_plainly():
    first, second = decomposition.Estimated(1e-5, 1e-7), decomposition.Estimated(2e-5, 1e-6)
    findings = compute(operation(name="schiphol-published"), Context())
    check = CrossCheck(Cell("climb", "straight", "uniform"), first, "splitting", second)
    assert "DISAGREE on climb/straight" in next(answer(replace(findings, cross_checks=[check]), {}))
