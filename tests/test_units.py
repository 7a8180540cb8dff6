import math

import pytest

from dcpn.errors import InputError
from dcpn.studies import convert


@pytest.mark.parametrize(
    ("texts", "unit", "value"),
    [
        (["2 NM", "2 nm", "2nmi", "3.704 km", "2\u00a0Nm", " 2e0 NM "], "m", 3704),
        (["FL350", "fl 350", "F350", "35000 ft", "35000 feet"], "m", 10668),
        (["90 kt", "90 kts", "90 KNOTS", "90 NM/h"], "m/s", 46.3),
        (["−500 fpm", "-500 ft/min", "-500 ft per minute"], "m/s", -2.54),
        (["180 deg", "180°", "180º"], "rad", math.pi),
        (["3 deg/s", "3°/s", "180 deg/min"], "rad/s", math.pi / 60),
        (["36 /h", "36/h", "36 per hour", "36 1/h", "36 h^-1", "0.6 /min"], "1/s", 0.01),
        (["2 m/s^2", "2 m/s²", "2 m/s2", "2 m/s/s"], "m/s^2", 2),
        (["2.5%", "2.5 %", "0.025"], "", 0.025),
    ],
)
def test_spellings(texts, unit, value):
    assert [convert(text, unit) for text in texts] == pytest.approx([value] * len(texts), rel=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "1,270 m",
        "1 270 m",
        "1.270.000 m",
        "10² m",
        "5",
        "5 kt",
        "5 deg",
        "m",
        "1e999 m",
        "1e308 NM",
        "nan m",
        "5 miles",
        "2*3 m",
        "1/2 NM",
        "5 m**9**9",
        "5 m + 3 ft",
        "1 (2+2)",
        "9" * 200 + " m",
    ],
)
def test_what_is_no_plain_length_is_refused(text):
    with pytest.raises(InputError):
        convert(text, "m")


def test_an_angle_is_no_plain_number():
    for text, unit in [("3 /s", "rad/s"), ("30", "rad"), ("30 deg", "")]:
        with pytest.raises(InputError):
            convert(text, unit)
