"""The aircraft agent: a body that flies, and guidance that turns it at a limited rate of roll.

x runs along the runways, y from the blunderer's centreline towards the evader's, and z up. A heading is the
angle from x towards y, and a positive bank increases it.
"""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import sympy
from sympy import Max, Min, Piecewise, acos, atan, cos, exp, log, sin, tan

from dcpn import Net, Place, time


@dataclass(frozen=True)
class Aircraft:
    """The places that other agents use. A token in `command` is a heading and a gradient to fly."""

    body: Place
    command: Place
    off_approach: Place
    idle: Place


def greatest_bank(speed: Any, p: SimpleNamespace) -> sympy.Expr:
    """The bank of a turn at the limiting rate, but within the bank limit (equation 2)."""
    return Min(atan(speed * p.turn_rate_limit / p.gravity), p.bank_limit)


def aircraft(net: Net, v: SimpleNamespace, p: SimpleNamespace) -> Aircraft:
    """Add an aircraft to the current local net. `v` holds the net's variables, and `p` its parameters."""
    body = net.place(
        "body",
        colour=[v.x, v.y, v.z, v.heading, v.bank, v.speed, v.gradient, v.roll],
        drift={
            v.x: v.speed * cos(v.heading),
            v.y: v.speed * sin(v.heading),
            v.z: v.speed * v.gradient,
            v.heading: p.gravity * tan(v.bank) / v.speed,
            v.bank: v.roll,
        },
    )
    with net.local("guidance"):
        off_approach = net.place("off approach")
        command, idle = _turns(net, body, off_approach, v, p)
    return Aircraft(body, command, off_approach, idle)


def glide_path_capture(net: Net, plane: Aircraft, v: SimpleNamespace, p: SimpleNamespace) -> Place:
    """Return a place whose token starts the descent when it is due, unless a command has come first."""
    level = net.place("before glide path", colour=[v.due])
    net.delay(
        "descends",
        inputs=[level, plane.body],
        inhibitors=[plane.off_approach],
        outputs=[plane.body],
        duration=until(v.due),
        sets={v.gradient: -p.glide_slope},
    )
    return level


def until(moment: sympy.Expr) -> sympy.Expr:
    """A delay starts afresh whenever a firing renews a body's token, so it must end at a set time."""
    return Max(moment - time, 0)


def _turns(
    net: Net, body: Place, off_approach: Place, v: SimpleNamespace, p: SimpleNamespace
) -> tuple[Place, Place]:
    """Roll in, hold the bank, and roll out so as to end on the commanded heading, from any attitude.

    Rolling between level and a bank φ changes the heading by k·F(φ), with k = g/(speed·roll rate) and
    F = −ln cos φ. So the turn is planned in closed form, and its three parts are delays.
    """
    command = net.place("command", colour=[v.target, v.climb])
    idle = net.place("idle", tokens=1)
    rolling_in = net.place("rolling in", colour=[v.side, v.peak, v.due, v.hold])
    turning = net.place("turning", colour=[v.side, v.peak, v.due])
    rolling_out = net.place("rolling out", colour=[v.due])

    k = p.gravity / (v.speed * p.roll_rate)
    to_turn, banked = v.target - v.heading, -log(cos(v.bank))
    side = Piecewise((1, to_turn >= sympy.sign(v.bank) * k * banked), (-1, True))
    wanted = Max((side * to_turn / k + banked) / 2, 1e-12)
    peak = Min(acos(exp(-wanted)), greatest_bank(v.speed, p))
    hold = 2 * k * (wanted + log(cos(peak))) * v.speed / (p.gravity * tan(peak))
    net.immediate(
        "rolls in",
        inputs=[command, idle, body],
        outputs=[rolling_in, body, off_approach],
        sets={
            v.gradient: v.climb,
            v.roll: side * p.roll_rate,
            v.side: side,
            v.peak: peak,
            v.due: time + (peak - side * v.bank) / p.roll_rate,
            v.hold: Max(hold, 0),
        },
    )
    net.delay(
        "holds bank",
        inputs=[rolling_in, body],
        outputs=[turning, body],
        duration=until(v.due),
        sets={v.roll: 0, v.due: time + v.hold},
    )
    net.delay(
        "rolls out",
        inputs=[turning, body],
        outputs=[rolling_out, body],
        duration=until(v.due),
        sets={v.roll: -v.side * p.roll_rate, v.due: time + v.peak / p.roll_rate},
    )
    net.delay(
        "wings level",
        inputs=[rolling_out, body],
        outputs=[idle, body],
        duration=until(v.due),
        sets={v.roll: 0, v.bank: 0},
    )
    for name, phase in (("roll in", rolling_in), ("turn", turning), ("roll out", rolling_out)):
        net.immediate(f"abandons {name}", inputs=[phase], reads=[command], outputs=[idle])
    return command, idle
