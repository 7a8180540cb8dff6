"""Manoeuvres, and the legs that say when they are due.

Units are metres, seconds and radians. Tracks run clockwise from north, and altitudes are above sea level.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from dcpn.errors import NetError

if TYPE_CHECKING:
    import sympy

Value: TypeAlias = "float | sympy.Expr"  # a number, a parameter, or an expression of them

# A stated side is obeyed even if it is the long way round, but not for a track this little on the other side.
NO_CIRCLE = math.radians(2)


def check_radians(what: str, angle: Value | None, most: float = math.tau) -> None:
    """Raise NetError for a number that is too large to be this angle in radians."""
    if isinstance(angle, int | float) and not abs(angle) <= most:
        raise NetError(
            f"{what} is {angle:g}, and at most {most:.3g} radians. For degrees, use math.radians()."
        )


def check_positive(what: str, value: Value | None) -> None:
    if isinstance(value, int | float) and not value > 0:
        raise NetError(f"{what} is {value:g}. Give a positive value.")


@dataclass(frozen=True, kw_only=True)
class Turn:
    """Turn `by` an angle, positive to the right, or `onto` a track: to that `side`, or else the short way."""

    by: Value | None = None
    onto: Value | None = None
    side: Literal["left", "right"] | None = None

    def __post_init__(self) -> None:
        if (self.by is None) == (self.onto is None):
            raise NetError("A Turn needs either by= or onto=. Give exactly one.")
        if self.side not in (None, "left", "right") or (self.side and self.onto is None):
            raise NetError(f'A Turn has side={self.side!r}. Give "left" or "right", and only with onto=.')
        check_radians("The angle of a Turn", self.onto if self.by is None else self.by)


@dataclass(frozen=True, kw_only=True)
class _VerticalChange:
    rate: Value | None = None
    gradient: Value | None = None
    to: Value | None = None
    acceleration: Value | None = None

    def __post_init__(self) -> None:
        name = type(self).__name__
        if self.rate is not None and self.gradient is not None:
            raise NetError(f"A {name} has both a rate and a gradient. Give one of them.")
        for key in ("acceleration", *(() if self.to is None else ("rate", "gradient"))):
            check_positive(f"The {key} of a {name}", getattr(self, key))


class Climb(_VerticalChange):
    """Climb at a `rate` or a `gradient` over the ground; with neither, at the aircraft's own rate.

    It levels off at the altitude `to`, and at once if it is higher. Without `to` it goes on, and a negative
    rate descends. The vertical speed changes at `acceleration`, or else at once.
    """


class Descend(_VerticalChange):
    """Descend at a positive `rate` or `gradient`, and level off at `to`. Otherwise it is like `Climb`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rate is None and self.gradient is None:
            raise NetError("A Descend needs a rate= or a gradient=.")


@dataclass(frozen=True, kw_only=True)
class LevelOff:
    """Stop climbing or descending: with that `acceleration`, or else at once."""

    acceleration: Value | None = None

    def __post_init__(self) -> None:
        check_positive("The acceleration of a LevelOff", self.acceleration)


Manoeuvre: TypeAlias = Turn | Climb | Descend | LevelOff


@dataclass(frozen=True, kw_only=True)
class Leg:
    """Hold the track until all that is given here has been reached, and then `turn`, `climb`, or both.

    `height` is above the runway, and `distance` is flown past its threshold. With a `fix`, which is (east,
    north), `distance` counts from passing abeam of that. Both may be draws, which are made once. If
    `when_level` is positive, an aircraft that levels off below `height` waits for it no longer.

    A leg begins when the turn of the one before has ended.
    """

    turn: Turn | None = None
    climb: Climb | Descend | LevelOff | None = None
    height: Value | None = None
    distance: Value | None = None
    fix: tuple[Value, Value] | None = None
    when_level: Value | None = None
    name: str = ""

    def __post_init__(self) -> None:
        if not self.manoeuvres:
            raise NetError("A Leg ends in nothing. Give it a turn=, a climb=, or both.")

    @property
    def manoeuvres(self) -> tuple[Manoeuvre, ...]:
        return tuple(each for each in (self.turn, self.climb) if each is not None)
