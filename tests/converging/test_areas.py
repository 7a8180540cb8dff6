"""TERPS+3 criterion 3: the primary areas against plane geometry, and the reader of designers' polygons."""

import json
import math
import re

import pyproj
import pytest
import shapely

from dcpn.errors import InputError
from dcpn.report import save_figure
from dcpn.studies import assess
from models.converging.results.terps import Terps
from tests.converging.helpers import operation, placed, rows

NAME = "schiphol-published"
RADIUS, WIDTH, LENGTH = 3000, 400, 20_000
STRIP = {
    "distances": ["0 m", f"{LENGTH} m"],
    "half_widths": [f"{WIDTH} m"] * 2,
    "turn_radius": f"{RADIUS} m",
    "climb_gradient": 0.033,
}
BOTH_STRAIGHT = {"scenarios": [{"name": "0", "a": "straight", "b": "straight"}]}
GEOD = pyproj.Geod(ellps="WGS84")


def terps(overrides, **areas):
    return Terps.of(operation(overrides | {"primary_areas": STRIP | areas}, NAME))


@pytest.mark.parametrize("frame", [placed(), placed(rotation=140, mirrored=True)])
def test_two_strips_overlap_in_a_rhombus(frame):
    (pair,) = terps(frame | BOTH_STRAIGHT).areas.values()
    assert pair.overlap.area == pytest.approx((2 * WIDTH) ** 2 / math.sin(math.radians(38.35)), rel=1e-3)


def test_an_area_follows_each_of_its_widths():
    given = {"distances": ["0 km", "2 km", "10 km"], "half_widths": ["1000 m", "200 m", "600 m"]}
    (pair,) = terps(BOTH_STRAIGHT, **given).areas.values()
    assert pair.a.shape.area == pytest.approx(2000 * 1200 + 8000 * 800, rel=1e-3)


def area_of_b(path):
    paths = {"b.paths.turn": path, "scenarios": [{"name": "0", "a": "straight", "b": "turn"}]}
    found = operation(paths | {"primary_areas": STRIP}, NAME)
    return found.airport.runway("b"), found.primary_areas()["b", "turn"].shape


@pytest.mark.parametrize(("side", "sense"), [("left", -1), ("right", 1)])
def test_a_turn_keeps_the_area_and_ends_where_its_arc_leads(side, sense):
    runway, shape = area_of_b({"turn": side, "angle": "90 deg", "height": "0 ft", "fix_distance": "2 km"})
    assert shape.area == pytest.approx(2 * WIDTH * LENGTH, rel=2e-3)
    aside = sense * (RADIUS + LENGTH - 1852 - 2000 - RADIUS * math.pi / 2)
    assert shape.boundary.distance(shapely.Point(runway.point(2000 + RADIUS, aside))) < 1


def test_a_turn_at_a_height_may_begin_anywhere_up_to_the_slowest_climb():
    runway, shape = area_of_b({"turn": "left", "angle": "90 deg", "height": "300 m"})
    latest = (300 - 1852 * math.tan(math.radians(3))) / 0.033
    across = shape.intersection(shapely.LineString([runway.point(along, -6000) for along in (-2e4, 2e4)]))
    assert across.length == pytest.approx(latest + 2 * WIDTH, abs=2)


def test_two_opposite_turns_shift_the_path_sideways():
    legs = [
        {"turn": "left", "angle": "90 deg", "height": "0 ft", "fix_distance": "0 m"},
        {"turn": "right", "angle": "90 deg", "fix_distance": f"{RADIUS * math.pi / 2 + 1000} m"},
    ]
    runway, shape = area_of_b({"legs": legs})
    along = 2 * RADIUS + LENGTH - 1852 - 1000 - RADIUS * math.pi
    assert shape.boundary.distance(shapely.Point(runway.point(along, -2 * RADIUS - 1000))) < 1


def test_wider_areas_fail_paths_that_diverge_enough_and_the_verdict_says_they_are_assumed(tmp_path):
    turns = {"scenarios": [{"name": "0", "a": "turn", "b": "turn"}]}
    assert terps(turns).failed == []
    found = assess(NAME, turns | {"primary_areas": STRIP | {"half_widths": ["0.5 NM", "6 NM"]}})
    assert [row["verdict"] for row in rows(found, "terps") if row["criterion"] == "3"] == ["met", "not met"]
    assert re.search("fails .* criterion 3 .* primary areas are assumed", " ".join(found.verdict))
    save_figure(
        next(i for i in found.items if getattr(i, "name", "") == "primary-areas"), tmp_path / "areas.svg"
    )
    assert "Overlap" in (tmp_path / "areas.svg").read_text("utf-8")


def strip(latitude, longitude, track):
    """A synthetic designer's strip, from 2 km before a threshold."""
    corners = []
    for along, right in ((-2000, -WIDTH), (15_000, -WIDTH), (15_000, WIDTH), (-2000, WIDTH), (-2000, -WIDTH)):
        bearing = track + math.degrees(math.atan2(right, along))
        corners.append(list(GEOD.fwd(longitude, latitude, bearing, math.hypot(along, right))[:2]))
    return {"type": "Polygon", "coordinates": [corners]}


OF_19R, OF_22 = strip(52.33140, 4.74003, 183.0), strip(52.31400, 4.80302, 221.4)
(OUTLINE,) = OF_22["coordinates"]


def designed(tmp_path, shape, encoding="utf-8"):
    for name, content in (("a", OF_19R), ("b", shape)):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / f"{name}.geojson").write_text(text, encoding)
    return BOTH_STRAIGHT | {
        "primary_areas": {side: {"straight": str(tmp_path / f"{side}.geojson")} for side in "ab"}
    }


def feature(geometry):
    return {"type": "Feature", "properties": {}, "geometry": geometry}


@pytest.mark.parametrize(
    ("shape", "encoding"),
    [
        (OF_22, "utf-8"),
        (feature({"type": "MultiPolygon", "coordinates": [[[[*p, 610] for p in OUTLINE[::-1]]]]}), "utf-16"),
        (
            {
                "type": "FeatureCollection",
                "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}},
                "features": [
                    feature(OF_22),
                    feature(None),
                    feature({"type": "Point", "coordinates": [4, 52]}),
                ],
            },
            "utf-8-sig",
        ),
    ],
)
def test_designers_polygons_give_the_same_rhombus(tmp_path, shape, encoding):
    (pair,) = Terps.of(operation(designed(tmp_path, shape, encoding), NAME)).areas.values()
    assert pair.overlap.area == pytest.approx((2 * WIDTH) ** 2 / math.sin(math.radians(38.35)), rel=2e-3)
    assert not pair.from_widths


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ("<kml>", "not JSON at line 1"),
        ("[" * 100_000, "nested too deeply"),
        ([1, 2], 'without a "type"'),
        (OF_19R, "that runway's"),
        (OF_22 | {"coordinates": [[p[::-1] for p in OUTLINE]]}, "longitude first"),
        (OF_22 | {"coordinates": [[[115000, 480000]] * 4]}, "degrees of WGS 84"),
        (OF_22 | {"coordinates": [[[math.nan, 52]] * 4]}, "degrees of WGS 84"),
        (OF_22 | {"coordinates": [[OUTLINE[k] for k in (0, 2, 1, 3, 0)]]}, "crosses itself"),
        (OF_22 | {"coordinates": OUTLINE}, "[longitude, latitude]"),
        (OF_22 | {"crs": {"properties": {"name": "EPSG:28992"}}}, "EPSG:28992"),
        ({"type": "LineString", "coordinates": OUTLINE}, "no Polygon"),
        (
            {"type": "GeometryCollection", "geometries": [OF_22, OF_22 | {"type": "polygon"}]},
            "mean 'Polygon'",
        ),
    ],
    ids=range(12),
)
def test_a_bad_polygon_is_refused_by_name(tmp_path, shape, message):
    with pytest.raises(InputError, match=r"primary_areas.b.straight`, b.geojson: .*" + re.escape(message)):
        assess(NAME, designed(tmp_path, shape))


@pytest.mark.parametrize(
    ("areas", "message"),
    [
        (STRIP | {"distances": ["1 NM", "5 NM"]}, 'Start with "0 NM"'),
        (STRIP | {"half_widths": ["1 NM"]}, "for each"),
        ({key: STRIP[key] for key in ("distances", "half_widths")}, "`turn_radius` and `climb_gradient`"),
        (STRIP | {"a": {"trun": __file__}}, "Did you mean 'turn'"),
    ],
)
def test_bad_widths_are_refused(areas, message):
    with pytest.raises(InputError, match=re.escape(message)):
        assess(NAME, {"primary_areas": areas})
