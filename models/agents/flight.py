"""The places that hold an aircraft's state, and the transitions between its modes.

An aircraft is in one lateral mode (straight or in a turn) and one vertical mode. There are two ways to draw that.
`Body` keeps the state in one place, which other agents can read, and marks each mode with a token of its own.
`Segments` has a place for each pair of modes, as in Figure 4 of NLR-TP-2003-557, and the state moves through them.
The rest of the aircraft is written in modes, and so serves both.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from dcpn import Net, Place
from dcpn.net.symbols import Variable

from ..procedures import Value
from . import colours as c
from .dynamics import Dynamics

STRAIGHT, TURN = LATERAL = ("straight", "in a turn")
BEFORE_OM, OM_TO_MRVA, FINAL = APPROACH = ("before OM", "OM to MRVA", "MRVA to touchdown")
PULLING_UP = "changing to climb"
CLIMBING, DESCENDING = "climbing", "descending"  # towards `target_altitude`
LEVEL = "level"
STEADY = "holding vertical speed"  # with no altitude to reach

Settings = Mapping[Variable, Any]

# The components that an aircraft has only if it needs them. Without them they are 0.
_OPTIONAL = (c.flown, c.climb_rate, c.pull, c.roll, c.missed, c.on_ground, c.acceleration, c.wanted_rate)


@dataclass(frozen=True)
class _Arcs:
    """One transition of a change of mode. `suffix` tells it from the others."""

    suffix: str
    inputs: Sequence[Place] = ()
    outputs: Sequence[Place] = ()
    reads: Sequence[Place] = ()
    resets: Sequence[Place] = ()


class Flight(ABC):
    """An aircraft's state and modes. `colour` lists its components, and `fixed` stands in for others."""

    def __init__(
        self, net: Net, dynamics: Dynamics, elevation: Value, colour: Sequence[Variable], fixed: Settings
    ) -> None:
        self.net, self.dynamics, self.elevation = net, dynamics, elevation
        self.colour = c.declared(net, *(each for each in dict.fromkeys(colour) if each not in fixed))
        self._fixed = {each: sympy.S(value) for each, value in fixed.items()}
        self._absent = {each: sympy.S.Zero for each in _OPTIONAL if each not in self.colour}
        self._drift = {key: self.known(rate) for key, rate in dynamics.equation(elevation).items()}
        self.ground_speed, self.vertical_speed = self._drift[c.flown], self._drift[c.up]
        self.height = c.up - elevation

    def known(self, value: Any) -> Any:
        """Return an expression with the components that this aircraft lacks filled in."""
        return value.xreplace(self._absent | self._fixed) if isinstance(value, sympy.Basic) else value

    def _place(self, name: str, colour: Sequence[Variable], still: Settings) -> Place:
        """Add a place for the state. `still` gives components whose value there is known."""
        known = {each: sympy.S(value) for each, value in still.items()}
        drift = {each: rate.xreplace(known) for each, rate in self._drift.items() if each in colour}
        return self.net.place(name, colour=list(colour), drift=drift)

    @abstractmethod
    def _entered(self, mode: str) -> list[Place]:
        """Return the places that get a token as the aircraft appears, flying straight in a vertical mode."""

    @abstractmethod
    def _arcs(self, during: Sequence[str], to: Sequence[str], takes: bool, ends: bool) -> Iterator[_Arcs]:
        """Yield the arcs of each transition that a change of mode needs."""

    def enter(
        self, name: str, mode: str, *, sets: Settings, outputs: Sequence[Place] = (), **arcs: Any
    ) -> None:
        """Add the immediate transition by which the aircraft appears, with its wings level."""
        places = [*outputs, *self._entered(mode)]
        calm = (*_OPTIONAL, c.gradient, c.turning, c.target_track, c.target_altitude)
        spread = self.dynamics.deviations.lateral_sd if self.dynamics.deviations else 0
        given = {**dict.fromkeys(calm, 0), c.lateral_sd: spread, **sets}
        held = {each for place in places for each in place.colour}
        kept = {key: value for key, value in given.items() if key in held or not isinstance(key, Variable)}
        self.net.immediate(name, outputs=places, sets=kept, **arcs)

    def change(
        self,
        name: str,
        *,
        during: Sequence[str] = (),
        to: Sequence[str] = (),
        ends: bool = False,
        when: Any = None,
        duration: Value | None = None,
        sets: Settings | None = None,
        inputs: Sequence[Place] = (),
        outputs: Sequence[Place] = (),
        reads: Sequence[Place] = (),
        resets: Sequence[Place] = (),
        **more: Any,
    ) -> None:
        """Add a transition that fires in the modes `during`, and changes to the modes `to`.

        It is a guard with `when`, a delay with `duration`, and else immediate. Its expressions may use the
        aircraft's components. With `ends`, the aircraft is gone afterwards. The arcs, and `more`, are those
        of `Net.guard`. A delay starts afresh at each firing that changes the aircraft.
        """
        given = {
            key: self.known(value)
            for key, value in (sets or {}).items()
            if key not in self._fixed and not (key in self._absent and self.known(value) == 0)
        }
        takes = bool(to) or ends or any(key in self.colour for key in given)
        add: Any = self.net.immediate
        if when is not None:
            add, more = self.net.guard, more | {"when": self.known(when)}
        elif duration is not None:
            add, more = self.net.delay, more | {"duration": self.known(duration)}
        for own in self._arcs(during, to, takes, ends):
            filled = [*own.outputs, *outputs]
            dropped = set(self.colour).difference(*(place.colour for place in filled))
            add(
                name + own.suffix,
                inputs=[*own.inputs, *inputs],
                outputs=filled,
                reads=[*own.reads, *reads],
                resets=[*own.resets, *resets],
                sets={key: value for key, value in given.items() if key not in dropped},
                **more,
            )


class Body(Flight):
    """The state stays in the place `body`. `modes` has the place that marks each mode."""

    def __init__(
        self, net: Net, dynamics: Dynamics, elevation: Value, colour: Sequence[Variable], modes: Sequence[str]
    ) -> None:
        super().__init__(net, dynamics, elevation, colour, {})
        self.body = self._place("body", self.colour, {} if TURN in modes else {c.turning: 0})
        self.modes = {mode: net.place(mode) for mode in dict.fromkeys(modes)}

    def _entered(self, mode: str) -> list[Place]:
        return [self.body, self.modes[STRAIGHT], self.modes[mode]]

    def _arcs(self, during: Sequence[str], to: Sequence[str], takes: bool, ends: bool) -> Iterator[_Arcs]:
        inputs, reads = ([self.body], []) if takes else ([], [self.body])
        outputs = [self.body] * (takes and not ends) + [self.modes[mode] for mode in to]
        resets = []
        for lateral in (True, False):
            needed = [self.modes[mode] for mode in during if (mode in LATERAL) == lateral]
            if not ends and not any((mode in LATERAL) == lateral for mode in to):
                reads += needed
            elif needed:
                inputs += needed
            else:
                resets += [place for mode, place in self.modes.items() if (mode in LATERAL) == lateral]
        yield _Arcs("", inputs, outputs, reads, resets)


class Segments(Flight):
    """The state moves through `segments`, by vertical and lateral mode. Only a climb and level flight can turn.

    `early` components are dropped as the missed approach begins, and `pulling` ones as the climb does.
    """

    def __init__(
        self,
        net: Net,
        dynamics: Dynamics,
        elevation: Value,
        colour: Sequence[Variable],
        fixed: Settings,
        *,
        early: Sequence[Variable],
        pulling: Sequence[Variable],
    ) -> None:
        super().__init__(net, dynamics, elevation, colour, fixed)
        straight, steady = {c.turning: 0, c.roll: 0}, {c.missed: 1, c.pull: 0}
        before = [each for each in self.colour if each != c.pull]
        during = [each for each in self.colour if each not in early]
        after = [each for each in during if each not in pulling]
        self.segments = {
            (mode, STRAIGHT): self._place(mode, before, straight | {c.missed: 0, c.pull: 0})
            for mode in APPROACH
        }
        self.segments[PULLING_UP, STRAIGHT] = self._place(PULLING_UP, during, straight | {c.missed: 1})
        for mode in (CLIMBING, LEVEL):
            self.segments[mode, STRAIGHT] = self._place(f"{mode} straight", after, straight | steady)
            self.segments[mode, TURN] = self._place(f"{mode} turn", after, steady)

    def _entered(self, mode: str) -> list[Place]:
        return [self.segments[mode, STRAIGHT]]

    def _arcs(self, during: Sequence[str], to: Sequence[str], takes: bool, ends: bool) -> Iterator[_Arcs]:
        def of(modes: Sequence[str], lateral: bool) -> list[str]:
            return [mode for mode in modes if (mode in LATERAL) == lateral]

        verticals = of(during, False) or [CLIMBING, LEVEL]
        laterals = of(during, True) or [each for each in LATERAL if (verticals[0], each) in self.segments]
        for vertical in verticals:
            for lateral in laterals:
                suffix = f" {vertical}" * (len(verticals) > 1) + " turning" * (lateral != laterals[0])
                start = self.segments[vertical, lateral]
                end = self.segments[[*of(to, False), vertical][0], [*of(to, True), lateral][0]]
                yield _Arcs(suffix, [start], [end] * (not ends)) if takes else _Arcs(suffix, reads=[start])
