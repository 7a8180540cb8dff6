"""Text such as "140 kt" or "FL350" to SI values, in the spellings of aviation."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from typing import Any

from dcpn.errors import InputError, suggestion

# A registry of our own has no prefixes, so "nm" cannot be a nanometre, and it gives angles a dimension.
_DEFINITIONS = """
m = [length] = _ = metre = metres = meter = meters
s = [time] = _ = sec = secs = second = seconds
rad = [angle] = _ = radian = radians
kg = [mass] = _ = kilogram = kilograms
km = 1000 m = _ = kilometre = kilometres = kilometer = kilometers
cm = 0.01 m
mm = 0.001 m
ft = 0.3048 m = _ = foot = feet
nm = 1852 m = _ = nmi
ms = 0.001 s
min = 60 s = _ = mins = minute = minutes
h = 3600 s = _ = hr = hrs = hour = hours
day = 24 h = _ = days
year = 365.25 day = _ = years = yr
hz = 1 / s
kt = nm / h = _ = kts = kn = knot = knots
fpm = ft / min
deg = 0.017453292519943295 rad = _ = degree = degrees
mrad = 0.001 rad
lb = 0.45359237 kg
"""
_NAMES = frozenset(
    name
    for line in _DEFINITIONS.strip().splitlines()
    for position, name in enumerate(line.split(" = "))
    if position != 1 and name != "_"
)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_FLIGHT_LEVEL = re.compile(r"FL?\s*(\d{1,3})", re.IGNORECASE | re.ASCII)
_FACTOR = re.compile(r"\s*(/|\*|·|per\b)?\s*([a-z]+|%)(?:(?:\^|\*\*)?(-?\d))?\s*", re.ASCII)
_LONGEST = 100


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry


def split_quantity(text: str) -> tuple[float, str]:
    """Return the number and the unit as it was typed.

    >>> split_quantity("140 kt"), split_quantity("FL350"), split_quantity("30/h")
    ((140.0, 'kt'), (35000.0, 'ft'), (30.0, '/h'))
    """
    if len(text) > _LONGEST:
        raise InputError(f"A quantity has at most {_LONGEST} characters.")
    # Normalising would turn the exponent of "10²" into one more digit, and "º" into a letter.
    plain = re.sub("(?<=[0-9])(?=[²³¹⁰-⁻])", "^", text).replace("º", "°").replace("˚", "°")
    plain = unicodedata.normalize("NFKC", plain).replace("−", "-").strip()
    if level := _FLIGHT_LEVEL.fullmatch(plain):
        return 100.0 * int(level[1]), "ft"
    match = _NUMBER.fullmatch(plain)
    if not match:
        raise InputError(f"{text!r} does not start with a number.")
    if re.match(r"[,.'’]?\d(?!\s*/)", match[2]):
        raise InputError(f"{text!r} is ambiguous. Use a decimal point, and no thousands separator.")
    if not math.isfinite(number := float(match[1])):
        raise InputError(f"{text!r} is too large.")
    return number, match[2]


@functools.cache
def unit_in_si(unit: str) -> tuple[float, Any]:
    """Return a unit's size in SI, and its dimension."""
    rest = re.sub(r"^1\s*(?=/)", "", unit.lower().replace("°", "deg"))
    if re.fullmatch(r"deg(?:rees?)?\W*(?:m|mag|magnetic)\W*", rest):
        raise InputError(
            f"{unit!r} is magnetic. Add the variation, with east positive, for the true direction."
        )
    size = _registry().Quantity(1.0)
    while rest:
        match = _FACTOR.match(rest)
        if not match:
            raise InputError(f"Cannot read the unit {unit!r}. Write units like 'NM', 'ft/min' or 'm/s^2'.")
        operator, name, power = match.groups()
        if name in ("%", "percent"):
            factor = 0.01
        elif name in _NAMES:
            factor = _registry().Quantity(1.0, name)
        else:
            raise InputError(f"Unknown unit {name!r}. {suggestion(name, sorted(_NAMES, key=_shortest))}")
        size = size * factor ** (int(power or 1) * (-1 if operator in ("/", "per") else 1))
        rest = rest[match.end() :]
    return float(size.to_root_units().magnitude), size.dimensionality


def _shortest(name: str) -> tuple[int, str]:
    return len(name), name


def convert(text: str, unit: str) -> float:
    """Return the quantity in `text` as a number of `unit`. Raises InputError if it has another dimension.

    >>> convert("1 nm", "m"), round(convert("600 fpm", "m/s"), 3), convert("2.5 %", "")
    (1852.0, 3.048, 0.025)
    """
    number, typed = split_quantity(text)
    (size, dimension), (wanted_size, wanted) = unit_in_si(typed), unit_in_si(unit)
    if dimension != wanted:
        found = "has the wrong kind of unit" if typed else "has no unit"
        raise InputError(f"{text!r} {found}.")
    if not math.isfinite(value := number * size / wanted_size):
        raise InputError(f"{text!r} is too large.")
    return value


def same_quantity(first: object, second: object) -> bool:
    """Whether two values of a study file are equal, in whatever units they were typed."""
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(same_quantity, first, second))
    if first == second:
        return True
    try:
        number, unit = split_quantity(str(second))
        return math.isclose(convert(str(first), unit), number, rel_tol=1e-12)
    except InputError:
        return False
