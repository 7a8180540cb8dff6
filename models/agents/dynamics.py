"""How an aircraft moves: its inputs, and the one equation that every flight segment is a case of."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import sympy
from sympy import Min, Piecewise, atan, cos, sin, tan

from dcpn import Net
from dcpn.net.symbols import Variable

from ..aircraft import GRAVITY
from ..aircraft.motion import STANDARD_RATE, ground_speed, turn_rate
from ..procedures import Value
from ..procedures.legs import check_positive, check_radians
from . import colours as c

_UNITS = {
    **dict.fromkeys(["bank", "direction", "splay"], "rad"),
    **dict.fromkeys(["greatest_turn_rate", "roll_rate"], "rad/s"),
    **dict.fromkeys(["lag", "lateral_time_scale", "vertical_time_scale"], "s"),
    **dict.fromkeys(["height", "lateral_sd", "vertical_sd", "vertical_onset"], "m"),
    "speed": "m/s",
    "gravity": "m/s^2",
}


def as_parameter(net: Net, name: str, value: Value, unit: str) -> Value:
    """Return a number as a new parameter, so that its unit is known. An expression stays, and so does 0."""
    return net.parameter(name, value, unit=unit) if isinstance(value, int | float) and value else value


def _with_parameters(net: Net, inputs: Any, prefix: str = "") -> Any:
    changes = {}
    for name in (field.name for field in fields(inputs)):
        if (value := getattr(inputs, name)) is not None:
            changes[name] = (
                as_parameter(net, prefix + name, value, _UNITS[name])
                if name in _UNITS
                else _with_parameters(net, value, f"{name}.")
            )
    return replace(inputs, **changes)


@dataclass(frozen=True, kw_only=True)
class Wind:
    """A steady wind of that `speed`, which comes from `direction`, clockwise from north."""

    speed: Value
    direction: Value

    def __post_init__(self) -> None:
        check_radians("The direction of a Wind", self.direction)


@dataclass(frozen=True, kw_only=True)
class SpeedChange:
    """The airspeed tends, with the time constant `lag`, to one speed below `height` and to another above."""

    height: Value
    lag: Value

    def __post_init__(self) -> None:
        check_positive("The lag of a SpeedChange", self.lag)


@dataclass(frozen=True, kw_only=True)
class Deviations:
    """Gaussian deviations from the nominal path, each of which persists for its time scale.

    The lateral one starts at `lateral_sd`, and grows at the angle `splay` once the aircraft climbs away. With
    no time scale, a flight keeps the deviation that it drew. With a `vertical_onset`, the vertical one is 0 on
    the runway, and whole from that height up.
    """

    lateral_sd: Value
    vertical_sd: Value
    lateral_time_scale: Value | None = 60.0
    vertical_time_scale: Value | None = 30.0
    splay: Value = 0.0

    def __post_init__(self) -> None:
        check_radians("The splay of Deviations", self.splay, math.pi / 4)
        for name in ("lateral_time_scale", "vertical_time_scale", "vertical_onset"):
            check_positive(f"The {name} of Deviations", getattr(self, name))

    vertical_onset: Value | None = None


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """How an aircraft flies. What is left as None is off, and costs nothing.

    It turns at `bank`, but no faster than `greatest_turn_rate`, and rolls into and out of a turn at
    `roll_rate`, or else at once. It heads into the `wind` to hold its track. The rate of turn is that of the
    track, so wind does not change how long a turn takes.
    """

    bank: Value
    greatest_turn_rate: Value = STANDARD_RATE
    roll_rate: Value | None = None
    speed_change: SpeedChange | None = None
    wind: Wind | None = None
    deviations: Deviations | None = None
    gravity: Value = GRAVITY

    def __post_init__(self) -> None:
        for name in ("bank", "greatest_turn_rate", "roll_rate"):
            check_positive(f"The {name} of Dynamics", getattr(self, name))
            check_radians(f"The {name} of Dynamics", getattr(self, name), math.pi / 2)

    def declared(self, net: Net) -> Dynamics:
        """Return the same with each number as a parameter of the current local net."""
        return _with_parameters(net, self)

    def greatest_bank(self, airspeed: Value = c.airspeed) -> sympy.Expr:
        """Return the bank of a turn at the greatest rate, but at most `bank`."""
        return Min(atan(airspeed * self.greatest_turn_rate / self.gravity), self.bank)

    @property
    def headwind(self) -> sympy.Expr:
        return self.wind.speed * cos(self.wind.direction - c.track) if self.wind else sympy.S.Zero

    @property
    def crosswind(self) -> sympy.Expr:
        return self.wind.speed * sin(self.wind.direction - c.track) if self.wind else sympy.S.Zero

    def equation(self, elevation: Value) -> dict[Variable, sympy.Expr]:
        """Return the drift of every component that can move. `elevation` is that of the runway."""
        speed, airborne = c.airspeed, c.on_ground < 0.5
        if self.wind:
            # On the ground it cannot head into the wind, and `airspeed` is the part along the runway.
            flying = ground_speed(c.airspeed, c.track, self.wind.speed, self.wind.direction)
            speed = Piecewise((flying, airborne), (c.airspeed - self.headwind, True))
        if self.roll_rate is None:
            turn = c.turning * turn_rate(c.airspeed, self.bank, self.greatest_turn_rate, self.gravity)
        else:
            turn = self.gravity * tan(c.turning * self.greatest_bank()) / c.airspeed
        speeding: Value = 0
        if self.speed_change:
            low = c.up - elevation < self.speed_change.height
            approach = Piecewise((c.late_final_speed, low), (c.early_final_speed, True))
            climb = Piecewise((c.initial_climb_speed, low), (c.final_climb_speed, True))
            wanted = Piecewise((climb, c.missed > 0.5), (approach, True))
            speeding = (wanted - c.airspeed) / self.speed_change.lag
        return {
            c.east: speed * sin(c.track),
            c.north: speed * cos(c.track),
            c.up: c.climb_rate + c.gradient * speed,
            c.flown: speed,
            c.airspeed: Piecewise((speeding, airborne), (c.acceleration, True)),
            c.lateral_sd: c.missed * tan(self.deviations.splay if self.deviations else 0) * speed,
            c.climb_rate: c.pull,
            c.track: Piecewise((turn, airborne), (0, True)),
            c.turning: c.roll,
        }
