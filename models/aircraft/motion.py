"""Equations of flight, as SymPy expressions. Angles are radians, and tracks run clockwise from north."""

import math
from typing import Any

import sympy

import dcpn

from .fleet import GRAVITY

__all__ = ["ground_speed", "turn_rate", "wander"]

Value = Any  # a number or a SymPy expression
Equations = dict[sympy.Symbol, Value]

STANDARD_RATE = math.radians(3)


def turn_rate(
    speed: Value, bank: Value, greatest: Value = STANDARD_RATE, gravity: Value = GRAVITY
) -> sympy.Expr:
    """Return the rate of a co-ordinated turn, g·tan(bank)/speed, but at most `greatest`.

    >>> round(math.degrees(turn_rate(100, math.radians(15))), 2)
    1.51
    """
    return sympy.Min(gravity * sympy.tan(bank) / speed, greatest)


def ground_speed(airspeed: Value, track: Value, wind_speed: Value, wind_from: Value) -> sympy.Expr:
    """Return the speed over the ground of an aircraft that heads into the crosswind to hold its track.

    >>> float(ground_speed(70, 0, 10, 0)), float(ground_speed(50, 0, 30, sympy.pi / 2))
    (60.0, 40.0)
    """
    crosswind = wind_speed * sympy.sin(wind_from - track)
    return sympy.sqrt(airspeed**2 - crosswind**2) - wind_speed * sympy.cos(wind_from - track)


def wander(
    deviation: sympy.Symbol, rate: sympy.Symbol, sd: Value, time_scale: Value
) -> tuple[Equations, Equations, Equations]:
    """Return the drift, diffusion and initial colour of a stationary Gaussian deviation from a path.

    It is a critically damped oscillator driven by noise, so it has a finite velocity, as an incrossing
    rate needs. At any time `deviation` and `rate` are independent, with standard deviations `sd` and
    `sd / time_scale`. The correlation over a lag t is (1 + t/time_scale)·exp(−t/time_scale).
    """
    drift = {deviation: rate, rate: -deviation / time_scale**2 - 2 * rate / time_scale}
    diffusion = {rate: 2 * sd / time_scale ** sympy.Rational(3, 2)}
    initial = {deviation: dcpn.Normal(0, sd), rate: dcpn.Normal(0, sd / time_scale)}
    return drift, diffusion, initial
