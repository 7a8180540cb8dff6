"""Runway ends, the local frame and the geometry of pairs."""

import math

import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from dcpn.errors import InputError
from models.runways import (
    Runway,
    RunwayEnd,
    arrangement,
    centreline_spacing,
    convergence_angle,
    crossing,
    lay_out,
    parse_position,
    stagger,
)

SCHIPHOL = (52 + 19 / 60 + 53 / 3600, 4 + 44 / 60 + 24 / 3600)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "521953N 0044424E",
            "521953.00N0044424.00E",
            "N521953 E0044424",
            "0044424E, 521953N",
            "5219.8833N 00444.4E",
        ),
        *(
            "52°19'53\"N 004°44'24\"E",
            "52° 19′ 53″ n, 4° 44′ 24″ e",
            "52-19-53.0N / 004-44-24.0E",
            "52:19:53N 4:44:24E",
        ),
        *("52.331389 4.74", "52.331389,4.74", "52,331389; 4,74", "52,331389 4,74", "52.331389° N, 4.74° E"),
    ],
)
def test_spellings_of_a_position(text):
    assert parse_position(text) == pytest.approx(SCHIPHOL, abs=1e-6)


def test_south_and_west_are_negative():
    assert parse_position("003000S 0003000W") == parse_position("-0.5 −0.5") == (-0.5, -0.5)


@pytest.mark.parametrize(
    "text",
    ["52.3", "52,3", "521953N 044424E", "526153N 0044424E", "91 4", "52N 4N", "-52N 4E", "", "521953 44424"],
)
def test_a_doubtful_position_is_refused(text):
    with pytest.raises(InputError, match="is not a l"):
        parse_position(text)


def test_the_frame_is_pyproj_s_azimuthal_equidistant_projection():
    layout = lay_out(RunwayEnd(name="18", threshold="64.13 -21.94", track="180 deg"))
    projection = pyproj.Proj(proj="aeqd", lat_0=64.13, lon_0=-21.94, ellps="WGS84")
    assert layout.project("64.2 -21.7") == pytest.approx(projection(-21.7, 64.2), abs=1e-3)


def test_two_true_norths_converge_as_meridians_do():
    ends = (RunwayEnd(name="36", threshold=[60.0, longitude], track=0.0) for longitude in (179.95, -179.95))
    assert math.degrees(convergence_angle(*lay_out(*ends).runways)) == pytest.approx(
        0.1 * 3**0.5 / 2, rel=1e-3
    )


def test_a_displaced_threshold_moves_along_the_runway():
    end = RunwayEnd(
        name=9, east="10 m", north="20 m", track="90 deg", length="3 km", displaced_threshold="1000 ft"
    )
    (runway,) = lay_out(end).runways
    assert (runway.name, *runway.threshold, runway.length) == pytest.approx(("09", 314.8, 20, 2695.2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"track": 1.0}, "needs either"),
        ({"threshold": "52 4", "east": 0.0, "north": 0.0, "track": 1.0}, "needs either"),
        ({"threshold": "52 4"}, "needs a true"),
        ({"threshold": "52 4", "far_end": "52 4"}, "0 m long"),
        ({"threshold": "52 4", "far_end": "52.02 4", "track": "10 deg"}, "Keep only one"),
        ({"threshold": "52 4", "far_end": "52.02 4", "displaced_threshold": "3 km"}, "past its far end"),
    ],
)
def test_a_contradictory_end_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        RunwayEnd(name="36", **keys)


def test_ends_that_do_not_belong_together_are_refused():
    first = RunwayEnd(name="36", threshold="52 4", track=0.0)
    for keys, message in (
        ({"threshold": "4 52"}, "km apart"),
        ({"east": 0.0, "north": 0.0}, "every runway"),
        ({"threshold": "52 4.1", "elevation": "600 ft"}, "elevation"),
    ):
        with pytest.raises(InputError, match=message):
            lay_out(first, RunwayEnd(name="03", track=0.5, **keys))
    assert "swapped" in lay_out(RunwayEnd(name="18", threshold="52 4", far_end="52.02 4")).warnings[0]


@settings(max_examples=50, derandomize=True, database=None)
@given(
    st.floats(0, 6.28),
    st.floats(0.3, 2.8),
    st.floats(100, 9e3),
    st.floats(100, 9e3),
    st.sampled_from([-1, 1]),
)
def test_runways_built_back_from_their_crossing(track, angle, along_a, along_b, side):
    def ending_at_crossing(track, along):
        return Runway("", 50 - along * math.sin(track), -70 - along * math.cos(track), track)

    a, b = ending_at_crossing(track, along_a), ending_at_crossing(track + side * angle, along_b)
    met = crossing(a, b)
    assert (*met.point, met.along_a, met.along_b) == pytest.approx((50, -70, along_a, along_b))
    assert (convergence_angle(a, b), arrangement(a, b)) == (pytest.approx(angle), "converging")
    assert arrangement(a, ending_at_crossing(track + side * angle, -along_b)) == "diverging"


def test_spacing_is_between_centrelines_whatever_the_stagger():
    a = Runway("a", 5, 7, 1.0)
    b = Runway("b", *a.point(-900, 1200), 1.0)
    assert (centreline_spacing(a, b), stagger(a, b), stagger(b, a)) == pytest.approx((1200, -900, 900))
    assert (crossing(a, b), arrangement(a, b)) == (None, "parallel")
    assert arrangement(a, Runway("b", *b.threshold, 1.0 + math.pi)) == "opposite"
