"""The table of aircraft types, and fleets."""

import pytest
from pydantic import TypeAdapter, ValidationError

from dcpn.errors import InputError
from models.aircraft import KNOT
from models.aircraft.types import Fleet, approach_category, icao_type, icao_types


@pytest.mark.parametrize(
    ("code", "length", "wingspan", "height", "wake"),
    [  # The makers' figures, in metres.
        ("A320", 37.57, 35.80, 11.76, "medium"),
        ("B738", 39.47, 35.79, 12.55, "medium"),
        ("A388", 72.72, 79.75, 24.09, "super"),
        ("C172", 8.28, 11.0, 2.72, "light"),
    ],
)
def test_sizes_are_the_makers(code, length, wingspan, height, wake):
    found = icao_type(code)
    assert (found.length, found.wingspan) == pytest.approx((length, wingspan), rel=0.005)
    assert found.height == pytest.approx(height, rel=0.03)
    assert found.wake == wake


def test_approach_speeds_fit_their_categories():
    limits = {"A": (30, 91), "B": (91, 122), "C": (110, 141), "D": (141, 166), "E": (166, 211)}
    for kind in icao_types().values():
        if kind.category:
            low, high = limits[kind.category]
            assert low <= round(kind.approach_speed / KNOT) < high, kind


def test_an_unknown_type_is_named_with_the_nearest_codes():
    with pytest.raises(InputError, match=r"'B73H' is not a known.*B73\d, B73\d"):
        icao_type("B73H")
    with pytest.raises(InputError, match=r"nearest codes are F50\b"):
        icao_type("F5O", own=["F50"])
    with pytest.raises(InputError, match="V22 has no published approach category"):
        approach_category("V22")


def test_a_fleet_is_checked():
    read = TypeAdapter(Fleet).validate_python
    assert read({"a320": "40 %", "B738": 0.6}) == {"A320": 0.4, "B738": 0.6}
    for fleet, problem in [
        ({"A320": 0.4, "B738": 0.35}, "add up to 0.75"),
        ({"A320": 0.5, "a320": 0.5}, "A320 twice"),
        ({"A32O": 1}, "A320"),
    ]:
        with pytest.raises(ValidationError, match=problem):
            read(fleet)
