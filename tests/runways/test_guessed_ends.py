"""What a table of runways leaves open is neither settled in silence nor marked as published."""

import re

import pytest

from dcpn.studies import assess, load, new
from tests.runways.airports import moved, site

LIKE = "parallel-approaches"


def pair(length, own, far, elevation=10):
    """Synthetic runways whose coordinates are 7,255 ft apart."""
    return [
        (length, ("36L", 0, 0, elevation, own), ("18R", 0.02, 0, 10, far)),
        (7255, ("36R", 0, 0.011, 10, 0), ("18L", 0.02, 0.011, 10, 0)),
    ]


@pytest.mark.parametrize(("own", "far"), [(1500, 0), (1500, 600), (150, 0)])
def test_coordinates_that_are_displaced_already_are_named_and_assessed_both_ways(tmp_path, own, far):
    path, warnings = moved(tmp_path, LIKE, "ZZZZ", "36L", "36R", runways=pair(7255 + own + far, own, far))
    assert re.search("line 2.*displaced twice.*`already_displaced`", warnings[0])
    given = {"cases": [], "runways.higher": "36L"}
    result = assess(path, given)
    ways = result.tables["readings"].rows
    assert [way["stagger_m"] for way in ways] == pytest.approx([own * 0.3048, 0], abs=0.1)
    assert result.tables["risk"].rows[0]["per_approach"] == max(way["per_approach"] for way in ways)
    for choice, way in zip((False, True), ways, strict=True):
        chosen = assess(path, given | {"runways.high.already_displaced": choice})
        assert chosen.tables["risk"].rows[0]["per_approach"] == way["per_approach"]
        assert not any("displaced" in warning for warning in chosen.warnings)


@pytest.mark.parametrize(("length", "cause"), [(7255, None), (7855, "The far end's may be")])
def test_coordinates_of_the_runways_end_raise_no_such_doubt(tmp_path, length, cause):
    path, warnings = moved(tmp_path, LIKE, "ZZZZ", "36L", "36R", runways=pair(length, 1500, 600))
    assert cause in warnings[0] if cause else len(warnings) == 1
    assert load(path).inputs.open_keys() == ["runways.higher"]


def test_what_the_table_lacks_is_not_marked_as_published(tmp_path):
    place = site(tmp_path, "ZZZZ", "36L", "36R", runways=pair(7255, 0, 0, elevation=""))
    place.runways.write_text(place.runways.read_text().replace("_displaced_threshold_ft", "_remark"))
    new(tmp_path / "study", LIKE, place)
    study = load(tmp_path / "study", {"cases": []})
    side = "high" if study.inputs.runways.high.name == "36L" else "low"
    origins = {row.key.split(".")[-1]: row.origin for row in study.rows if f"runways.{side}." in row.key}
    assert [key for key, origin in origins.items() if origin == "published"] == ["threshold", "far_end"]
    assert origins["elevation"] == origins["displaced_threshold"] == "assumed"
