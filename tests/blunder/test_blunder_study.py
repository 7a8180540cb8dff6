import pytest

from dcpn.errors import InputError
from dcpn.report import save_figure
from dcpn.studies import Figure, Replay, assess, load
from dcpn.units import FOOT, KNOT
from models.blunder import KIND, published
from tests.runways.airports import site

QUICK = {"sampling.encounters": 6000, "sampling.precision": 0.1, "cases": []}


@pytest.fixture(scope="module")
def result():
    return assess("blunder", {**QUICK, "roll_rates": ["3 deg/s", "10 deg/s"]}, workers=1)


def test_the_range_of_roll_rates_comes_within_a_factor_5_of_icao(result):
    slow, fast = result.tables["risk"].rows
    assert (slow["roll_rate_deg_s"], fast["roll_rate_deg_s"]) == (3, 10)
    assert 1.8e-8 / 5 < slow["no_response"] < 1.8e-8 * 5
    assert 1.8e-8 / 5 < fast["per_approach"] < 1.8e-8 * 5
    assert fast["per_approach"] < slow["per_approach"] / 3


def test_the_kinds_add_up_and_the_checks_pass(result):
    total = sum(row["per_approach"] for row in result.tables["kinds"].rows)
    assert total / result.tables["risk"].rows[0]["per_approach"] == pytest.approx(1)
    assert all(row["agree"] for row in result.tables["cross_check"].rows)
    whole, half = result.tables["time_step"].rows
    assert half["step_s"] == whole["step_s"] / 2
    assert abs(half["change"]) < whole["stderr"]
    assert not result.warnings


def test_the_first_page_sets_icaos_figure_only_beside_icaos_cases(result):
    ratio = result.tables["risk"].rows[0]["no_response"] / 1.8e-8
    assert f"{ratio:.2g} times that at 4,300 ft" in result.differs[0]
    assert "It is for 3°/s, and the target is met at 10°/s" in result.verdict[-1]
    assert published.is_icao_case(load("blunder", {"runway_spacing": "1310.64 m"}).inputs)
    for changes in ({"reaction_time": "9 s"}, {"criterion.distance": "400 ft"}, {"fleet": {"A320": 1}}):
        assert not published.is_icao_case(load("blunder", changes).inputs)


def test_a_fleet_gives_the_mean_and_the_scatter_of_the_speeds():
    # The FAA has 136 kt for the A320 and 157 kt for the B744.
    changes = {"fleet": {"A320": 0.5, "B744": 0.5}, "aircraft.speed_scatter": "14 kt"}
    flown = load("blunder", changes).inputs.with_fleet_speeds().aircraft
    assert (flown.speed / KNOT, flown.speed_scatter / KNOT) == pytest.approx((146.5, 17.5), abs=0.02)


def test_the_replay_shows_a_violation(result):
    (replay,) = (item for item in result.items if isinstance(item, Replay))
    trace = replay.tracks[0].trace
    distances = []
    for tick in range(int(trace.until * 20) - 1):
        colours = trace.colours(tick / 20)
        (first,), (second,) = colours["blunderer.flight.body"], colours["evader.flight.body"]
        distances.append(sum((first[axis] - second[axis]) ** 2 for axis in ("east", "north", "up")) ** 0.5)
    assert min(distances) < 500 * FOOT + 0.5 < distances[0]


def test_every_figure_draws(result, tmp_path):
    for figure in (item for item in result.items if isinstance(item, Figure)):
        save_figure(figure, tmp_path / f"{figure.name}.png")
    assert {file.stem for file in tmp_path.iterdir()} == {
        "cases",
        "roll_rates",
        "closest_approach",
        "convergence",
    }


def test_a_slower_reaction_raises_the_risk_alike_on_a_thread_and_on_a_cluster(result):
    distributed = pytest.importorskip("distributed")
    changes = {**QUICK, "roll_rates": [], "reaction_time": "12 s", "blunder.no_response": 1}
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    threaded = assess("blunder", changes, workers=1)
    with distributed.LocalCluster(1, threads_per_worker=2, **local) as cluster:
        assert assess("blunder", changes, scheduler=cluster.scheduler_address).tables == threaded.tables
    one = threaded.tables["kinds"].rows
    assert one[0]["probability"] > 2 * result.tables["kinds"].rows[0]["probability"]


@pytest.mark.parametrize("name", KIND.shipped)
def test_a_study_for_a_real_pair_keeps_its_cases(tmp_path, name):
    text, _ = KIND.relocate(name, site(tmp_path, "EHAM", "18R", "18C"))
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    inputs = load(tmp_path / "study.toml").inputs
    assert 2000 < inputs.placement().spacing < 2200
    assert inputs.cases == load(name).inputs.cases


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reaction_time": "quick"}, "staged"),
        ({"reaction_time": 8}, "with its unit"),
        ({"reaction_time": "-1 s"}, "0 to 120 s"),
        ({"runway_spacing": "500 m"}, "no room"),
        ({"blunder.nearest": "11 NM"}, "final_length"),
        ({"blunder.intercept": ["2 NM", "3 NM"]}, "either"),
        ({"fleet": {"C172": 0.5, "B744": 0.5}}, "slow and its fast types"),
        ({"fleet": {"B73X": 1}}, "nearest codes"),
        ({"roll_rate": "0 deg/s"}, "roll_rate"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load("blunder", changes)


def test_a_study_with_no_violation_gives_a_bound_and_its_figures(tmp_path, monkeypatch):
    monkeypatch.setattr("models.blunder.counting._MOST_LEVELS", 1)
    changes = {**QUICK, "runway_spacing": "10 km", "roll_rates": ["3 deg/s"], "blunder.no_response": 0}
    result = assess("blunder", changes)
    (row,) = result.tables["risk"].rows
    assert (row["upper_bound"], row["verdict"]) == (True, "undecided")
    assert "at most" in result.verdict[0]
    for figure in (item for item in result.items if isinstance(item, Figure)):
        save_figure(figure, tmp_path / f"{figure.name}.png")
    assert len(list(tmp_path.iterdir())) == 3
