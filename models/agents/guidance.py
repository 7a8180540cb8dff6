"""Guidance: the transitions that begin a commanded manoeuvre, and those that end it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import sympy
from sympy import Max, Mod, Piecewise, cos, log, sign

from dcpn import Place
from dcpn.net.symbols import Variable

from ..procedures import Descend, LevelOff, Manoeuvre, Turn, Value
from ..procedures.legs import NO_CIRCLE
from . import colours as c
from .dynamics import as_parameter
from .flight import CLIMBING, DESCENDING, LEVEL, STEADY, STRAIGHT, TURN, Flight, Segments


def mode_of(manoeuvre: Manoeuvre) -> str:
    """Return the mode that a manoeuvre puts the aircraft in."""
    if isinstance(manoeuvre, Turn):
        return TURN
    if isinstance(manoeuvre, LevelOff):
        return LEVEL
    if manoeuvre.to is None:
        return STEADY
    return DESCENDING if isinstance(manoeuvre, Descend) else CLIMBING


def is_gradual(manoeuvre: Manoeuvre) -> bool:
    return not isinstance(manoeuvre, Turn) and manoeuvre.acceleration is not None


def own_climb(flight: Flight, least_gradient: Value) -> dict[Variable, Any]:
    """Return the aircraft's own climb: at its `wanted_rate`, or at the least gradient if that is steeper."""
    slow = c.wanted_rate < least_gradient * flight.ground_speed
    return {
        c.climb_rate: Piecewise((0, slow), (c.wanted_rate, True)),
        c.gradient: Piecewise((least_gradient, slow), (0, True)),
    }


class Guidance:
    """Flies manoeuvres. A new turn replaces one that is under way, and so does a new climb or descent.

    `modes` are those that the aircraft can be in, and `gradual` is whether a command gives an acceleration.
    """

    def __init__(self, flight: Flight, modes: Sequence[str], gradual: bool, least_gradient: Value) -> None:
        self.flight, self._least_gradient = flight, least_gradient
        self._rolling: list[Place] = []
        self._changing = [self._change_of_rate()] if gradual else []
        for mode, name, there in (
            (CLIMBING, "levels off", c.up >= c.target_altitude),
            (DESCENDING, "ends descent", c.up <= c.target_altitude),
        ):
            if mode in modes:
                levelled = {c.climb_rate: 0, c.gradient: 0, c.pull: 0}
                flight.change(
                    name, during=[mode], to=[LEVEL], when=there, sets=levelled, resets=self._changing
                )
        if TURN in modes and flight.dynamics.roll_rate is None:
            turned = (c.track - c.target_track) * c.turning >= 0
            ended = {c.turning: 0, c.track: c.target_track}
            flight.change("rolls out", during=[TURN], to=[STRAIGHT], when=turned, sets=ended)
        elif TURN in modes:
            self._rolling = self._roll()

    @property
    def _roll_speed(self) -> sympy.Expr:
        return self.flight.dynamics.roll_rate / self.flight.dynamics.greatest_bank()

    @property
    def _lead(self) -> sympy.Expr:
        """The angle that the aircraft turns on while it rolls its wings level.

        The rate of turn is g·tan(φ)/v, and the bank φ falls at the roll rate p. That gives −g·ln(cos φ)/(v·p).
        """
        dynamics = self.flight.dynamics
        bank = c.turning * dynamics.greatest_bank()
        return -dynamics.gravity * log(cos(bank)) / (c.airspeed * dynamics.roll_rate)

    def _roll(self) -> list[Place]:
        """Roll in, hold the bank, and roll out so as to end on the target. A short turn has no hold."""
        flight, net = self.flight, self.flight.net
        steering = net.place("steering", colour=c.declared(net, c.side))
        rolling_in, rolling_out = net.place("rolling in"), net.place("rolling out")
        flight.change(
            "holds bank",
            during=[TURN],
            inputs=[rolling_in],
            duration=Max((sign(c.roll) - c.turning) / c.roll, 0),
            sets={c.turning: sign(c.roll), c.roll: 0},
        )
        flight.change(
            "starts rolling out",
            during=[TURN],
            inputs=[steering],
            outputs=[rolling_out],
            resets=[rolling_in],
            when=(c.side * c.turning >= 0) & (c.side * (c.target_track - c.track) <= self._lead),
            sets={c.roll: -c.side * self._roll_speed},
        )
        # Setting the track makes up for a change of speed during the roll-out.
        flight.change(
            "rolls out",
            during=[TURN],
            to=[STRAIGHT],
            inputs=[rolling_out],
            duration=Max(-c.turning / c.roll, 0),
            sets={c.turning: 0, c.roll: 0, c.track: c.target_track},
        )
        return [steering, rolling_in, rolling_out]

    def _change_of_rate(self) -> Place:
        net = self.flight.net
        changing = net.place("changing vertical speed", colour=c.declared(net, c.next_rate, c.next_gradient))
        wanted = c.next_rate + c.next_gradient * self.flight.ground_speed
        self.flight.change(
            "reaches vertical speed",
            inputs=[changing],
            when=(c.climb_rate - wanted) * c.pull >= 0,
            sets={c.climb_rate: c.next_rate, c.gradient: c.next_gradient, c.pull: 0},
        )
        return changing

    def obey(self, name: str, command: Place, manoeuvres: Sequence[Manoeuvre]) -> None:
        """Add the transition that takes a token from `command`, and begins the manoeuvres."""
        sets: dict[Variable, Any] = {}
        outputs: list[Place] = []
        resets: list[Place] = []
        for each in manoeuvres:
            if isinstance(each, Turn):
                sets |= self._turn(each)
                outputs, resets = outputs + self._rolling[:2], resets + self._rolling
            else:
                sets |= self._vertical(each, name)
                outputs, resets = outputs + self._changing * is_gradual(each), resets + self._changing
        self.flight.change(
            "turns" if name == "turn" else f"begins {name}",
            during=[STRAIGHT] if isinstance(self.flight, Segments) else [],
            to=[mode_of(each) for each in manoeuvres],
            inputs=[command],
            outputs=outputs,
            resets=resets,
            sets=sets,
        )

    def _turn(self, turn: Turn) -> dict[Variable, Any]:
        angle = turn.by
        if turn.onto is not None:
            leftmost = {None: math.pi, "right": NO_CIRCLE, "left": math.tau - NO_CIRCLE}[turn.side]
            angle = Mod(turn.onto - c.track + leftmost, math.tau, evaluate=False) - leftmost
        if not self._rolling:
            return {c.target_track: c.track + angle, c.turning: sign(angle)}
        side = Piecewise((1, angle >= sign(c.turning) * self._lead), (-1, True))
        return {c.target_track: c.track + angle, c.side: side, c.roll: side * self._roll_speed}

    def _vertical(self, change: Manoeuvre, name: str) -> dict[Variable, Any]:
        assert not isinstance(change, Turn)
        sets: dict[Variable, Any] = {c.climb_rate: 0, c.gradient: 0, c.pull: 0}
        if not isinstance(change, LevelOff):
            sense = -1 if isinstance(change, Descend) else 1
            if change.rate is not None:
                sets[c.climb_rate] = sense * change.rate
            elif change.gradient is not None:
                sets[c.gradient] = sense * change.gradient
            else:
                sets |= own_climb(self.flight, self._least_gradient)
            if change.to is not None:
                sets[c.target_altitude] = change.to
        if change.acceleration is None:
            return sets
        rate, gradient, now = sets[c.climb_rate], sets[c.gradient], self.flight.vertical_speed
        acceleration = as_parameter(self.flight.net, f"{name}.acceleration", change.acceleration, "m/s^2")
        pull = acceleration * sign(rate + gradient * self.flight.ground_speed - now)
        return sets | {
            c.next_rate: rate,
            c.next_gradient: gradient,
            c.climb_rate: now,
            c.gradient: 0,
            c.pull: pull,
        }
