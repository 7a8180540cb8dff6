import itertools
import math

import pytest

from dcpn.errors import InputError
from dcpn.report import save_figure
from dcpn.studies import Figure, assess, load
from models.parallel import KIND
from models.parallel.passage import Streams
from models.parallel.scenario import Scenario
from tests.runways.airports import site

NAME = "parallel-approaches"


@pytest.fixture(scope="module")
def shipped():
    return assess(NAME)


def by_case(result, table="risk"):
    return {row["case"]: row for row in result.tables[table].rows}


def test_the_baseline_is_the_papers(shipped):
    first = shipped.tables["risk"].rows[0]
    assert (first["case"], first["verdict"]) == ("baseline", "tolerable")
    assert (first["per_approach"], first["per_year"]) == pytest.approx((3.6e-9, 7.2e-4), rel=0.005, abs=0)
    limits = by_case(shipped, "spacing")["baseline"]
    assert (limits["tolerable_from_m"], limits["safe_from_m"]) == pytest.approx((930, 1270), abs=1)
    assert not shipped.warnings


@pytest.mark.parametrize(
    "falling",
    [
        [*(f"vertical separation {feet} ft" for feet in (0, 500, 750)), "baseline"],
        [*(f"turn at {feet} ft" for feet in (2000, 1500, 1000)), "baseline"],
        [*(f"divergence {angle} deg" for angle in (0, 10, 20)), "baseline"],
        ["stagger -2000 m", "stagger -1000 m", "baseline", "stagger +1000 m", "stagger +2000 m"],
    ],
)
def test_every_trend_has_the_papers_direction(shipped, falling):
    for column in ("per_approach", "published"):
        risks = [by_case(shipped)[name][column] for name in falling]
        assert risks == sorted(set(risks), reverse=True)


def test_the_report_names_the_predictions_that_miss(shipped):
    predictions = shipped.tables["risk"].rows[1:]
    misses = [row["case"] for row in predictions if abs(math.log10(row["ratio"])) > 1]
    assert len(predictions) == 14
    assert misses == ["turn at 2000 ft", "divergence 0 deg", "stagger +2000 m"]
    assert "These do not: {}, {} and {}.".format(*misses) in shipped.differs[0]


def test_calibration_gives_the_shipped_values_whatever_the_file_holds(shipped):
    spoiled = {"deviations.turn_on_lateral": "50 m", "deviations.level_vertical": "5 m"}
    rows = assess(NAME, spoiled, task="calibrate").tables["calibration"].rows
    marked = {row["key"]: row["value"] for row in shipped.inputs.rows if row["origin"] == "calibrated"}
    assert len(marked) == 4
    assert {row["key"]: float(row["fitted"].split()[0]) for row in rows} == pytest.approx(
        {key: float(value.split()[0]) for key, value in marked.items()}, rel=1e-3
    )


def test_calibration_says_when_it_cannot_meet_its_targets():
    result = assess(
        NAME, {"calibration.fit": ["missed_vertical_splay"], "stagger": "-2 km"}, task="calibrate"
    )
    assert any("No values" in warning for warning in result.warnings)


def test_published_values_stand_only_beside_the_papers_scenarios():
    assert all(row["published"] is None for row in by_case(assess(NAME, {"runway_spacing": "1 NM"})).values())
    later = assess(NAME, {"turn_altitude": "304.8 m"})
    assert by_case(later)["baseline"]["published"] == 1.68e-7
    assert by_case(later)["stagger +1000 m"]["published"] is None
    assert any("1.68×10⁻⁷" in warning for warning in later.warnings)


def test_equal_speeds_give_a_risk_and_a_warning():
    result = assess(NAME, {"approach.high_category": "C"})
    assert by_case(result)["baseline"]["per_approach"] > 5e-10
    assert any("abreast" in warning for warning in result.warnings)


def test_the_first_page_has_the_worst_case_of_each_thing_varied(shipped):
    assert [row["case"] for row in shipped.main_table.rows] == [
        *("baseline", "vertical separation 0 ft", "turn at 2000 ft"),
        *("divergence 0 deg", "stagger -2000 m", "worst case"),
    ]


def test_a_fleet_is_the_mix_of_its_categories_with_its_mean_box():
    # The FAA has the A320 in category C at 35.81 m by 12.07 m, and the B744 in D at 59.65 m by 19.60 m.
    box = {"wingspan": f"{0.75 * 35.81 + 0.25 * 59.65} m", "height": f"{0.75 * 12.07 + 0.25 * 19.60} m"}
    shares, expected = {"C": 0.75, "D": 0.25}, 0.0
    for high, low in itertools.product(shares, repeat=2):
        typed = load(NAME, {**box, "approach.high_category": high, "approach.low_category": low})
        expected += shares[high] * shares[low] * Streams(typed.inputs).per_approach()
    cases = [{"name": "wide", "wingspan": "90 m"}]
    result = assess(NAME, {"fleet": {"A320": 0.75, "b744": 0.25}, "cases": cases})
    baseline, wide = result.tables["risk"].rows
    assert baseline["per_approach"] == pytest.approx(expected, rel=1e-9, abs=0)
    assert baseline["published"] is None
    assert wide["per_approach"] > 2 * expected
    for table in ("phases", "operations"):
        assert sum(row["per_approach"] for row in result.tables[table].rows) / expected == pytest.approx(1)
    assert "With category D on the high one and C on the low one it is tolerable" in " ".join(result.verdict)
    assert "FAA" in " ".join(result.rests_on)


def test_a_fleet_stands_in_place_of_the_box_and_the_categories(tmp_path):
    replaced = ("wingspan", "height", "high_category", "low_category", "origins.high_c", "origins.low_c")
    text = KIND.shipped[NAME].read_text(encoding="utf-8").partition("[[cases]]")[0]
    path = tmp_path / "study.toml"
    path.write_text("\n".join(line for line in text.splitlines() if not line.startswith(replaced)), "utf-8")
    with pytest.raises(InputError, match="or a fleet"):
        load(path)
    with pytest.raises(InputError, match=r"A32O.*nearest codes.*A320"):
        load(path, {"fleet": {"A32O": 1}})
    fleet = {"fleet": {"A320": 0.5, "B744": 0.5}}
    without, beside = (Scenario(load(each, fleet).inputs.scenarios()["baseline"]) for each in (path, NAME))
    assert without.risk == beside.risk


def with_coordinates(folder, track=30.0, high_track=30.0):
    """Centrelines 1,035 m apart, with the high threshold 1,000 m further on."""
    sine, cosine = math.sin(math.radians(track)), math.cos(math.radians(track))
    lines = KIND.shipped[NAME].read_text(encoding="utf-8").splitlines()
    text = "\n".join(line for line in lines if not line.startswith(("runway_spacing =", 'stagger = "0 m"')))
    text += f"""
[runways]
low = {{ name = "03R", east = "0 m", north = "0 m", track = "{track} deg" }}
[runways.high]
name = "03L"
east = "{1000 * sine - 1035 * cosine} m"
north = "{1000 * cosine + 1035 * sine} m"
track = "{high_track} deg"
"""
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def test_spacing_from_staggered_coordinates_is_between_the_centrelines(tmp_path, shipped):
    result = assess(with_coordinates(tmp_path))
    assert result.tables["geometry"].rows[0]["spacing_m"] == pytest.approx(1035)
    expected = by_case(shipped)["stagger +1000 m"]["per_approach"]
    assert by_case(result)["baseline"]["per_approach"] == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_typed_spacing_overrules_coordinates_with_a_warning(tmp_path):
    result = assess(with_coordinates(tmp_path), {"runway_spacing": "900 m"})
    assert result.tables["geometry"].rows[0]["spacing_m"] == 900
    assert any("in place of the 1,035 m" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("high_track", "message"), [(40, "no shipped study"), (70, "schiphol"), (210, "opposite directions")]
)
def test_runways_that_are_not_parallel_are_refused(tmp_path, high_track, message):
    with pytest.raises(InputError, match=message):
        load(with_coordinates(tmp_path, high_track=high_track))


def test_a_study_for_a_real_pair_runs(tmp_path):
    text, _ = KIND.relocate(NAME, site(tmp_path, "EHAM", "18C", "18R"))
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    result = assess(tmp_path / "study.toml", {"runways.higher": "18C"})
    geometry = result.tables["geometry"].rows[0]
    # The thresholds are 3.7 km apart, most of it along the runways.
    assert geometry["high_runway"] == "18C"
    assert 2000 < geometry["spacing_m"] < 2200
    assert by_case(result)["baseline"]["verdict"] == "safe"
    assert (
        by_case(result)["stagger -2000 m"]["per_approach"] > 100 * by_case(result)["baseline"]["per_approach"]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"runway_spacing": "-1 m"}, "runway_spacing"),
        ({"runway_spacing": 1035}, "no unit"),
        ({"missed_approach.initiation_altitude": "20 ft"}, "glide path"),
        ({"missed_approach.upper_rate.rate": 0.0001}, "higher rate"),
        ({"missed_approach.high_share_of_divergence": 1, "divergence": "90 deg"}, "75°"),
        ({"safety.per_approach.safe": 1e-7}, "Swap"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load(NAME, changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"runway_spacing": "20 km", "deviations.lateral_family": "gaussian"},
        {"runway_spacing": "10 m", "stagger": "10 km", "approach.low_altitude": "300 ft"},
    ],
)
def test_extreme_studies_still_give_their_figures(tmp_path, changes):
    result = assess(NAME, changes)
    assert 0 < by_case(result)["baseline"]["per_approach"] < 1
    for figure in (item for item in result.items if isinstance(item, Figure)):
        save_figure(figure, tmp_path / f"{figure.name}.png")
    assert len(list(tmp_path.iterdir())) == 4
