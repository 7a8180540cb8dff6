"""Reports of large height deviations and steady flows, against the equations worked by hand."""

import numpy as np
import pytest

from dcpn.errors import InputError
from dcpn.report import save_figure
from dcpn.studies import Figure, assess
from decomposition import reich
from tests.enroute.studies import rows
from tests.tables.saving import WAYS, save

STUDY = """
format = 1
kind = "enroute"
title = "Test"
year = 2025
traffic_growth = 0
same_track_overlap = 0.1
navigation = { distribution = [{ family = "double-exponential", scale = "3 NM" }] }
height_keeping = { same_level_overlap = 0.4, adjacent_level_overlap = 1e-12 }
height_deviations = { file = "reports.csv" }
routes = [{ name = "A", offset = "0 NM" }, { name = "B", offset = "30 NM" }]

[[locations]]
name = "Here"
flight_hours = "10000 h"
size = { length = "0.03 NM", wingspan = "0.025 NM", height = "0.01 NM" }
speed = "480 kt"
lateral_speed_difference = "20 kt"
vertical_speed_difference = "12 kt"
"""
COUNTS = 'flights = 1000\nvertical = [{ route = "A", same = 10, opposite = 25 }]\n'
HEADER = "category,duration (min),cleared level,observed level,"
HEADER += "deviation,levels crossed,climb rate,direction,detected\n"


def same(vertical=1.5):
    """The risk per unit of vertical overlap."""
    return 0.1 * 0.03 / 80 * 0.02 * (12 / 0.06 + 20 / 0.05 + vertical / 0.02)


def opposite(vertical=1.5):
    return 0.1 * 0.03 / 80 * 0.05 * (960 / 0.06 + 20 / 0.05 + vertical / 0.02)


def stay(minutes, overlap=0.4):
    return overlap * minutes / 60 / 10_000


def crossed(knots):
    return 0.02 / knots / 10_000


def run(folder, reports, traffic=COUNTS, overrides=None, header=HEADER):
    (folder / "reports.csv").write_text(header + reports, encoding="utf-8")
    (folder / "study.toml").write_text(STUDY + traffic)
    return assess(folder / "study.toml", overrides)


def added(assessment):
    row = rows(assessment, "risk")[0]
    return row["total_vertical"] - row["technical_vertical"]


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ("E,10,FL350,FL370,-,-,-,-,-", stay(10) * same()),
        ("E,-,F350,39000,-,-,-,-,-", stay(5) * same()),
        ("e,90 s,350,360,1000,-,-,-,-", stay(1.5) * opposite()),
        ("E,10,350,360,-,-,-,same,-", stay(10) * same()),
        ("D,10,N/K,N/K,-,-,-,-,-", stay(10) * opposite()),
        ("E,-,350,370,-,-,-,-,no", stay(40) * same()),
        ("B,0,350,390,-,-,-,-,-", crossed(15) * (2 * opposite(15) + same(15))),
        ("A,2,350,370,-,1,30 kt,-,-", stay(2) * same() + crossed(30) * opposite(30)),
    ],
)
def test_each_kind_of_report(tmp_path, report, expected):
    found = run(tmp_path, report, overrides={"height_deviations.undetected_duration": "40 min"})
    assert added(found) == pytest.approx(expected, rel=1e-6, abs=0)
    assert rows(found, "risk")[0]["technical_vertical"] == pytest.approx(
        1e-12 * (same() + opposite()), rel=1e-9, abs=0
    )


def test_part_of_a_level(tmp_path):
    height = 0.01 * 1852 / 0.3048
    overlap = reich.overlap_probability(300.0, height, reich.matching_deviation(0.4, 1e-12, 1000, height))
    found = run(tmp_path, "I,2,-,-,-700,-,-,-,-")
    assert added(found) == pytest.approx(stay(2, overlap) * opposite(), rel=1e-5, abs=0)
    assert "Part of a level" in [row["cause"] for row in rows(found, "largest_contributions")]


def test_no_reports_is_not_a_risk_of_zero(tmp_path):
    found = run(tmp_path, "")
    assert rows(found, "uncertainty")[-1]["count_upper"] == pytest.approx(
        3.689 * stay(5) * opposite(), rel=0.01, abs=0
    )
    assert "not shown to meet" in found.verdict[1]


def test_spanish_headers_and_repeated_reports(tmp_path):
    header = "Fecha;Categoría;Duración (h);Nivel coordinado;Nivel observado;Sentido\n"
    found = run(tmp_path, "17/02/2025;E;0,25;FL350;FL360;mismo\n" * 2, header=header)
    assert added(found) == pytest.approx(stay(30) * same(), rel=1e-6, abs=0)
    assert any("lines 2, 3" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ("Z,5,-,-,-,-,-,-,-", "line 2, column 'category'.*A to M"),
        ("Error,5,-,-,-,-,-,-,-", "A to M"),
        ("E,-5,-,-,-,-,-,-,-", "between 0 and 24 h"),
        ("E,5,350,360,3000,-,-,-,-", "not the difference"),
        ("E,5,-,-,20,-,-,-,-", "under 300 ft"),
        ("G,5,-,-,-,2,6000 ft/min,-,-", "over 4,000 ft/min"),
        ("E,5,-,-,-,1.5,-,-,-", "whole number"),
        ("E,5,-,-,-,-,-,north,-", "same or opposite"),
        ("E,-,-,-,-,-,-,-,no", "undetected_duration"),
    ],
)
def test_bad_reports_are_refused_with_the_cause(tmp_path, report, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, report)


def test_a_row_without_any_value_is_no_report(tmp_path):
    found = run(tmp_path, ",,,,-,,,,\nE,10,FL350,FL370,-,-,-,-,-")
    assert added(found) == pytest.approx(stay(10) * same(), rel=1e-6, abs=0)
    assert rows(found, "rows_read") == [
        {"file": "reports.csv", "read": 2, "used": 1, "left_out": 1, "why": "No known value: 1 (line 2)"}
    ]


def test_a_duration_needs_a_unit(tmp_path):
    with pytest.raises(InputError, match="unit"):
        run(tmp_path, "E,5", header="category,duration\n")


def test_steady_flows(tmp_path):
    paths = [("A", 350, "north", 2), ("A", 360, "south", 3), ("B", 350, "north", 1), ("B", 360, "north", 4)]
    flows = "".join(
        f'[[locations.flows]]\nroute = "{route}"\n'
        f'level = "FL{level}"\ndirection = "{way}"\nflow = "{flow} /h"\n'
        for route, level, way, flow in paths
    )
    table = rows(run(tmp_path, "", flows), "lateral_occupancy", "vertical_occupancy")
    products = {("A / B", "same"): 2, ("A / B", "opposite"): 12, ("A", "opposite"): 6, ("B", "same"): 4}
    expected = {key: 2 * product * (160 / 480) / 10 for key, product in products.items()}
    assert {(row["routes"], row["direction"]): row["occupancy"] for row in table} == pytest.approx(expected)


def test_on_two_way_routes_an_aircraft_two_levels_off_still_meets_traffic(tmp_path):
    found = assess("synthetic-corridor")
    terms = {(r["risk"], r["routes"]) for r in rows(found, "contributions") if "two levels" in r["routes"]}
    assert terms == {("Total vertical", f"{route}, two levels apart") for route in ("Z1", "Z2")}
    for figure in (item for item in found.items if isinstance(item, Figure)):
        save_figure(figure, tmp_path / f"{figure.name}.svg")
    assert len(list(tmp_path.glob("*.svg"))) == 6


METRES = [
    lambda level: 8900 + 30 * (level - 290),
    lambda level: 50 * round(level * 30.48 / 50),
    lambda level: 100 * round(level * 30.48 / 100),
    lambda level: level * 30.48,
]
LONG_HEADERS = [
    "LHD Category|Time spent at incorrect flight level (seconds)|Cleared Flight Level|Observed Flight Level",
    "Categoría|Duración (segundos)|Nivel de vuelo autorizado|Nivel de vuelo observado",
    "Catégorie|Durée (s)|Niveau autorisé|Niveau observé",
    "Kategorie|Dauer [sek]|Freigegebene Höhe|Tatsächliche Höhe",
]


@pytest.mark.parametrize("seed", range(4))
def test_metres_languages_and_orders_give_the_same_risk(tmp_path, seed):
    rng = np.random.default_rng(seed)
    codes, minutes = rng.choice(list("ABE"), 30).tolist(), rng.integers(1, 9, 30).tolist()
    cleared, observed = (10 * rng.integers(29, 42, (2, 30))).tolist()
    text = "".join(
        "{},{},{},{},,,,,\n".format(*row) for row in zip(codes, minutes, cleared, observed, strict=True)
    )
    headers = LONG_HEADERS[seed].split("|")
    columns = {headers[0]: codes, headers[1]: [60 * each for each in minutes]}
    columns |= {
        f"{h} (m)": list(map(METRES[seed], own))
        for h, own in zip(headers[2:], (cleared, observed), strict=True)
    }
    file = save(tmp_path / "metric", columns, rng, WAYS[seed])
    found = run(tmp_path, text, overrides={"height_deviations.file": str(file)})
    assert added(found) == pytest.approx(added(run(tmp_path, text)), rel=1e-9, abs=0)
    assert rows(found, "rows_read")[0]["used"] == 30


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ("E,10,FL331,10400 m,-,-,-,-,-", stay(10) * opposite()),
        ("E,10,-,-,1200 m,-,-,-,-", stay(10) * same()),
        ("E,0 days 00:10:00,350.0,370.0,,0.0,,,1.0", stay(10) * same()),
    ],
)
def test_whole_levels_in_any_unit(tmp_path, report, expected):
    assert added(run(tmp_path, report)) == pytest.approx(expected, rel=1e-6, abs=0)


def test_levels_that_may_be_metres_are_asked_about(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*may be in metres or in feet"):
        run(tmp_path, "E,10,10100,10400,-,-,-,-,-")


def test_a_blank_report_that_could_change_the_verdict_is_in_it(tmp_path):
    found = run(tmp_path, "-,-,-,-,-,-,-,-,-\nE,10,FL350,FL370,-,-,-,-,-")
    assert "rows left out could change this verdict" in found.verdict[1]


@pytest.mark.parametrize(
    "levels",
    [[(9500, 9800), (10100, 10250)], [(9200, 9500), (10350, 10650)], [(12500, 13100)], [(8400, 8900)]],
)
def test_metric_levels_are_as_far_apart_as_they_say_whatever_the_other_reports(tmp_path, levels):
    by_levels = "".join(f"E,10,{cleared} m,{observed} m,-,-,-,-,-\n" for cleared, observed in levels)
    by_size = "".join(f"E,10,-,-,{observed - cleared} m,-,-,-,-\n" for cleared, observed in levels)
    assert added(run(tmp_path, by_levels)) == pytest.approx(added(run(tmp_path, by_size)), rel=1e-9, abs=0)


def test_a_bare_deviation_beside_metric_levels_is_asked_about(tmp_path):
    (tmp_path / "own.csv").write_text(
        "category,duration,cleared level (m),deviation\nCategory E,PT5M,10100,300"
    )
    with pytest.raises(InputError, match="column 'deviation': '300' is not in a unit"):
        run(tmp_path, "", overrides={"height_deviations.file": str(tmp_path / "own.csv")})
