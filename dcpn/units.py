"""Units in the spellings of aviation: text such as "140 kt" or "FL350" to SI values, and the units of a net."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from typing import Any

from dcpn.errors import InputError, suggestion

FOOT = 0.3048
NAUTICAL_MILE = 1852.0
HOUR = 3600.0
KNOT = NAUTICAL_MILE / HOUR

# All that a study or a table may write, in any case, by Pint's name for it. Pint's prefixes are left out, since
# they would make a nanometre of "nm" and a kilotonne of "kt".
_SPELLINGS = {
    "meter": "m metre metres meter meters",
    "second": "s sec secs second seconds",
    "radian": "rad radian radians",
    "kilogram": "kg kilogram kilograms",
    "kilometer": "km kilometre kilometres kilometer kilometers",
    "centimeter": "cm",
    "millimeter": "mm",
    "foot": "ft foot feet",
    "nautical_mile": "nm nmi",
    "millisecond": "ms",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "day days",
    "year": "year years yr",
    "hertz": "hz",
    "knot": "kt kts kn knot knots",
    "(foot / minute)": "fpm",
    "degree": "deg degree degrees",
    "milliradian": "mrad",
    "pound": "lb",
    "percent": "% percent",
}
_NAMES = {name: unit for unit, names in _SPELLINGS.items() for name in names.split()}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_FLIGHT_LEVEL = re.compile(r"FL?\s*(\d{1,3})", re.IGNORECASE | re.ASCII)
_FACTOR = re.compile(r"\s*(/|\*|·|per\b)?\s*([a-z]+|%)(?:(?:\^|\*\*)?(-?\d))?\s*", re.ASCII)
_LONGEST = 100


@functools.cache
def registry() -> Any:
    """Return Pint's registry, which is loaded on first use."""
    import pint

    return pint.UnitRegistry()


def declared_unit(text: str) -> Any:
    """Return the Pint unit that a net declares: any of Pint's, with aviation's spellings first.

    Temperatures are taken as differences, which can be multiplied. Raises InputError if it is unknown.

    >>> str(declared_unit("NM/h")), str(declared_unit("kN"))
    ('nautical_mile / hour', 'kilonewton')
    """
    spelled = re.sub(
        r"[A-Za-z_]+", lambda word: _NAMES.get(word[0].replace("NM", "nm"), word[0]), text.strip()
    )
    try:
        unit = registry().parse_units("" if spelled == "-" else re.sub("^/", "1/", spelled))
        return registry().parse_units(re.sub(r"\b(degree_[CF])", r"delta_\1", str(unit)))
    except Exception:  # Pint lets its tokenizer's errors through
        raise InputError(f"Unknown unit {text!r}. Write it like 'm/s^2'.") from None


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
    """Return a unit's size in SI, and its base units. Those keep the radian, so an angle is no pure number."""
    rest = re.sub(r"^1\s*(?=/)", "", unit.lower().replace("°", "deg"))
    if re.fullmatch(r"deg(?:rees?)?\W*(?:m|mag|magnetic)\W*", rest):
        raise InputError(
            f"{unit!r} is magnetic. Add the variation, with east positive, for the true direction."
        )
    size, dimension = 1.0, registry().dimensionless
    while rest:
        match = _FACTOR.match(rest)
        if not match:
            raise InputError(f"Cannot read the unit {unit!r}. Write units like 'NM', 'ft/min' or 'm/s^2'.")
        operator, name, power = match.groups()
        if name not in _NAMES:
            raise InputError(f"Unknown unit {name!r}. {suggestion(name, sorted(_NAMES, key=_shortest))}")
        exponent = int(power or 1) * (-1 if operator in ("/", "per") else 1)
        factor, base = _in_base_units(_NAMES[name])
        size, dimension = size * factor**exponent, dimension * base**exponent
        rest = rest[match.end() :]
    return size, dimension


def _in_base_units(name: str) -> tuple[float, Any]:
    quantity = registry().Quantity(1.0, name).to_base_units()
    # Pint derives the foot from the yard, and so misses 0.3048 by its last bit.
    defined = float(f"{quantity.magnitude:.10g}")
    exact = math.isclose(defined, quantity.magnitude, rel_tol=1e-15)
    return defined if exact else float(quantity.magnitude), quantity.units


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
