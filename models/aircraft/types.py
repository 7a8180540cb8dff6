"""Aircraft by ICAO type designator, and fleets written as shares of them.

`types.csv` holds the figures of `SOURCE` in SI units. The wingspan is the one with winglets, where a type
may have them. The height is the tail's from the ground with the gear down, which is more than that of an
aircraft in flight, so a box of this height errs towards more collisions.
"""

from __future__ import annotations

import csv
import difflib
import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from dcpn.errors import InputError
from dcpn.inputs.quantities import Probability

SOURCE = "FAA Aircraft Characteristics Database, 2023"
HEIGHT_NOTE = "An aircraft's height is that of its tail from the ground, with the gear down."

_SHARE_TOLERANCE = 0.005


@dataclass(frozen=True)
class IcaoType:
    """Sizes in metres, and the approach speed in m/s. `category` is the approach category, A to E.

    The source has neither speed nor category for three types.
    """

    code: str
    length: float
    wingspan: float
    height: float
    approach_speed: float | None
    category: str | None
    wake: str


@functools.cache
def icao_types() -> Mapping[str, IcaoType]:
    with Path(__file__).with_name("types.csv").open(encoding="ascii", newline="") as file:
        _, *rows = csv.reader(file)
    return {
        code: IcaoType(
            code,
            float(length),
            float(span),
            float(height),
            float(speed) if speed else None,
            group or None,
            wake,
        )
        for code, length, span, height, speed, group, wake in rows
    }


def icao_type(code: str, own: Collection[str] = ()) -> IcaoType:
    """Return a type by its designator. An unknown one is refused with the nearest codes, `own` among them.

    >>> icao_type("a320").wingspan
    35.81
    """
    wanted = code.strip().upper()
    if found := icao_types().get(wanted):
        return found

    def likeness(other: str) -> tuple[float, int]:
        shared = sum(other.upper().startswith(wanted[:end]) for end in range(5))
        return difflib.SequenceMatcher(None, wanted, other.upper()).ratio(), shared

    nearest = sorted(dict.fromkeys([*own, *icao_types()]), key=likeness, reverse=True)[:5]
    raise InputError(f"{code!r} is not a known aircraft type. The nearest codes are {', '.join(nearest)}.")


def _checked_fleet(shares: dict[str, float]) -> dict[str, float]:
    fleet: dict[str, float] = {}
    for code, share in shares.items():
        if (known := icao_type(code).code) in fleet:
            raise InputError(f"The fleet has {known} twice. Keep one.")
        fleet[known] = share
    if abs(sum(fleet.values()) - 1) > _SHARE_TOLERANCE:
        raise InputError(f"The shares add up to {sum(fleet.values()):g}. Make it 1.")
    return fleet


Fleet = Annotated[dict[str, Probability], Field(min_length=1), AfterValidator(_checked_fleet)]
"""A study's `fleet = { A320 = 0.6, B738 = 0.4 }`: known types, with shares that add up to 1."""


def mean_size(fleet: Mapping[str, float]) -> dict[str, float]:
    """Return the mean `length`, `wingspan` and `height` of a fleet.

    >>> round(mean_size({"A320": 0.5, "A388": 0.5})["wingspan"], 1)
    57.8
    """
    total = sum(fleet.values())
    return {
        size: sum(share * getattr(icao_type(code), size) for code, share in fleet.items()) / total
        for size in ("length", "wingspan", "height")
    }


def approach_category(code: str, offered: Collection[str] = "ABCD") -> str:
    """Return a type's approach category, or the nearest of those `offered`, for which a study has speeds.

    >>> approach_category("A320"), approach_category("F16"), approach_category("C172", "BCD")
    ('C', 'D', 'B')
    """
    own = icao_type(code).category
    letters = [letter for letter in "ABCDE" if letter in offered]
    if own is None or not letters:
        lacking = f"{code} has no published approach category" if letters else "No speeds are called A to E"
        raise InputError(f"{lacking}, so the speeds of {code} are unknown. Describe the type in the study.")
    return min(letters, key=lambda letter: abs(ord(letter) - ord(own)))


def category_shares(fleet: Mapping[str, float], offered: Collection[str] = "ABCD") -> dict[str, float]:
    """Return the share of each approach category that a fleet has.

    >>> category_shares({"A320": 0.25, "E190": 0.25, "B744": 0.5})
    {'C': 0.5, 'D': 0.5}
    """
    shares: dict[str, float] = {}
    for code, share in fleet.items():
        if share:
            category = approach_category(code, offered)
            shares[category] = shares.get(category, 0.0) + share / sum(fleet.values())
    return dict(sorted(shares.items()))
