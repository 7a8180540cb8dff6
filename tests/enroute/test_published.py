"""The shipped studies against ENAIRE's and the Korea Transport Institute's printed values."""

import math
import re

import pytest

from dcpn.errors import InputError
from dcpn.studies import assess, load
from decomposition.reich import horizontal_overlap
from tests.enroute.studies import rows

RISKS = ("lateral", "technical_vertical", "total_vertical")
IN_2016 = {
    "Canaries": (1.0451e-9, 1.8148e-13, 1.0468e-7),
    "SAL1": (2.6422e-9, 3.1830e-14, 2.7494e-8),
    "SAL2": (2.5015e-9, 7.633e-14, 1.7021e-8),
    "Dakar1": (2.9251e-9, 8.563e-14, 1.4628e-6),
    "Dakar2": (2.8721e-9, 1.1793e-13, 1.9907e-6),
    "Recife": (1.3982e-9, 9.089e-14, 8.1989e-8),
}
IN_2026 = {
    "Canaries": (1.7186e-9, 2.9844e-13, 1.7214e-7),
    "SAL1": (4.3450e-9, 5.2343e-14, 4.5213e-8),
    "SAL2": (4.1136e-9, 1.2553e-13, 2.7991e-8),
    "Dakar1": (4.8102e-9, 1.4082e-13, 2.4055e-6),
    "Dakar2": (4.7230e-9, 1.9393e-13, 3.2737e-6),
    "Recife": (2.2994e-9, 1.4946e-13, 1.3483e-7),
}
# Tables 9 and 10: α, and Py at 50, 90, 110 and 140 NM.
OVERLAPS = {
    "Canaries": (1.3024e-4, 7.2190e-8, 2.3361e-8, 1.5659e-8, 0.8594e-8),
    "SAL1": (2.1639e-4, 12.777e-8, 4.6535e-8, 3.1194e-8, 1.7120e-8),
    "SAL2": (2.1082e-4, 12.262e-8, 4.4438e-8, 2.9788e-8, 1.6349e-8),
    "Dakar1": (2.0246e-4, 11.768e-8, 4.2307e-8, 2.8360e-8, 1.5565e-8),
    "Dakar2": (2.0051e-4, 11.689e-8, 4.1945e-8, 2.8117e-8, 1.5431e-8),
    "Recife": (1.7610e-4, 10.636e-8, 3.7127e-8, 2.4887e-8, 1.3659e-8),
}
# Tables 30 to 33, in millionths by diameter in feet and angle. Table 32's 1.2270 at 152° is left out: it is
# below the value at 153° for a smaller aircraft by far more than one degree gives.
HORIZONTAL = {
    181.16: {102: 0.4491},
    213.94: {
        95: 0.6141,
        90: 0.6116,
        105: 0.6348,
        110: 0.6539,
        97: 0.6165,
        120: 0.7133,
        96: 0.6152,
        133: 0.8518,
        132: 0.8377,
        156: 1.5503,
        126: 0.7665,
        144: 1.0669,
        154: 1.4374,
        136: 0.8985,
        146: 1.1227,
    },
    210.08: {
        120: 0.6878,
        142: 0.9811,
        163: 2.0835,
        103: 0.6064,
        149: 1.1771,
        151: 1.2516,
        156: 1.4948,
        108: 0.6224,
        138: 0.9005,
        146: 1.0825,
    },
    208.66: {
        97: 0.5864,
        96: 0.5852,
        91: 0.5818,
        158: 1.6023,
        169: 3.1498,
        137: 0.8711,
        153: 1.3197,
        126: 0.7291,
        140: 0.9259,
    },
    208.77: {160: 1.7578, 169: 3.1533, 162: 1.9465, 154: 1.3687, 138: 0.8894},
    210.90: {96: 0.5978},
}


@pytest.fixture(scope="module")
def eursam():
    return assess("eursam")


def risks(assessment, location, year):
    (row,) = (row for row in rows(assessment, "risk") if (row["location"], row["year"]) == (location, year))
    return tuple(row[risk] for risk in RISKS)


@pytest.mark.parametrize("location", IN_2016)
def test_risks_and_their_projections(eursam, location):
    tolerance = 0.03 if location == "SAL1" else 0.01
    assert risks(eursam, location, 2016) == pytest.approx(IN_2016[location], rel=tolerance, abs=0)
    assert risks(eursam, location, 2026) == pytest.approx(IN_2026[location], rel=tolerance, abs=0)


@pytest.mark.parametrize("location", OVERLAPS)
def test_tail_weight_and_lateral_overlaps(eursam, location):
    (weight,) = (row["tail_weight"] for row in rows(eursam, "overlaps") if row["location"] == location)
    lateral = {
        round(r["spacing_nm"]): r["overlap"]
        for r in rows(eursam, "lateral_occupancy")
        if r["location"] == location
    }
    found = (weight, *(lateral[spacing] for spacing in (50, 90, 110, 140)))
    assert found == pytest.approx(OVERLAPS[location], rel=1e-3, abs=0)


@pytest.mark.parametrize("feet", HORIZONTAL)
def test_horizontal_overlaps(feet):
    found = {
        a: 1e6 * horizontal_overlap(math.radians(a), feet * 0.3048 / 1852, 80, 0.3) for a in HORIZONTAL[feet]
    }
    assert found == pytest.approx(HORIZONTAL[feet], rel=1e-3)


def test_table_97_with_a_smaller_same_track_overlap():
    changed = assess("eursam", {"same_track_overlap": 0.059})
    table = {
        "Canaries": (3.6901e-14, 21.502e-9),
        "Dakar1": (1.7777e-14, 311.73e-9),
        "Recife": (1.8563e-14, 16.918e-9),
    }
    for location, published in table.items():
        assert risks(changed, location, 2016)[1:] == pytest.approx(published, rel=0.01, abs=0)


def test_verdict_and_the_year_in_which_a_target_is_first_exceeded(eursam):
    assert ["exceeds" in sentence for sentence in eursam.verdict] == [False, False, True]
    assert "already in 2016, at every location" in eursam.verdict[2]
    faster = assess("eursam", {"traffic_growth": "10 %"})
    for row in rows(faster, "targets")[:6]:
        years = math.ceil(math.log(5e-9 / IN_2016[row["location"]][0]) / math.log(1.1))
        assert row["first_exceeded"] == (2016 + years if years <= 10 else None)
    assert "first in 2022, at Dakar1 and Dakar2" in faster.verdict[0]


def test_departures_from_the_counts_are_shown(eursam):
    assert any("VEPOP-ILGAS is 0.0246" in warning and "0.002436" in warning for warning in eursam.warnings)
    assert any("count_first_error" in warning for warning in eursam.warnings)


def test_contributions_add_up(eursam):
    for risk in rows(eursam, "targets"):
        own = [
            r
            for r in rows(eursam, "contributions")
            if (r["risk"], r["location"]) == (risk["risk"], risk["location"])
        ]
        assert sum(row["value"] for row in own) == pytest.approx(risk["first_year"], rel=0.01, abs=0)


def test_b576():
    b576 = assess("b576")
    assert risks(b576, "B576", 2010) == (pytest.approx(3.09e-16, abs=0.005e-16), None, None)
    assert any("multiply lateral risk by 2" in warning for warning in b576.warnings)


def test_the_band_of_a_risk_that_is_proportional_to_its_parameters():
    certain = ["same_level_overlap", "ground_speed", "cross_track_speed", "vertical_speed"]
    changes = {f"uncertainty.{key}.factor": 1 for key in certain} | {"uncertainty.lateral_overlap.bias": 0.5}
    (row,) = rows(assess("b576", changes), "uncertainty")
    spread = math.log(100) ** 2 + math.log(1.3) ** 2 + 4 * math.log1p(1 / 148)
    median = 0.5 * row["model_risk"]
    expected = (median / math.exp(spread**0.5), median * math.exp(spread / 8), median * math.exp(spread**0.5))
    assert (row["lower"], row["expected_risk"], row["upper"]) == pytest.approx(expected, rel=1e-6, abs=0)
    assert row["stderr"] == pytest.approx(row["model_risk"] / math.sqrt(148), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("b576", {"routes.B576 northbound.offset": "8 NM"}, "no probability for that spacing"),
        ("eursam", {"height_keeping.separation": "500 ft"}, r"is Pz\(1000 ft\)"),
        ("eursam", {"routes.UN-857.offset": "200 NM"}, "the same `offset`"),
        ("eursam", {"locations.SAL1.flight_hours": "1 min"}, "more than all its flight hours"),
        ("eursam", {"locations.SAL1.flights_with_crossing": 10}, "cannot be smaller"),
        ("eursam", {"traffic_growth": 5.1}, "traffic_growth"),
        ("synthetic-corridor", {"height_keeping.groups.wide-body.share": 0.5}, "add up to 0.85"),
        ("synthetic-corridor", {"navigation.rnp": "4 NM"}, "exactly one of"),
    ],
)
def test_inputs_that_would_give_a_wrong_number_are_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        assess(load(name, changes))


def test_a_fleet_takes_the_place_of_a_size():
    # The FAA's figures for the A320 and the A388.
    halves = {"length": (37.58, 72.73), "wingspan": (35.81, 79.77), "height": (12.07, 24.08)}
    typed = assess("b576", {f"locations.B576.size.{key}": f"{sum(two) / 2} m" for key, two in halves.items()})
    fleet = {"A320": 0.5, "A388": 0.5}
    for changes in ({"fleet": fleet}, {"fleet": {"C172": 1}, "locations.B576.fleet": fleet}):
        risk = assess("b576", changes).tables["risk"].rows[0]["lateral"]
        assert risk == pytest.approx(typed.tables["risk"].rows[0]["lateral"], rel=1e-3, abs=0)


def test_what_the_first_page_says_would_change_a_verdict_does(eursam):
    growth = float(re.search(r"([\d.]+)% a year", eursam.would_change[0])[1]) / 100
    verdicts = [
        assess("eursam", {"traffic_growth": growth + step}).main_table.rows[0] for step in (-6e-4, 6e-4)
    ]
    assert [row["verdict"] for row in verdicts] == ["met", "exceeded"]
