"""The crew agent: it reconfigures after a missed approach, flies the procedure, and answers instructions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy
from sympy import cos, sin

import dcpn
from dcpn import Net, Place
from dcpn.errors import NetError, suggestion
from dcpn.net.draws import Draw
from dcpn.net.symbols import Variable

from ..procedures import Leg, Value
from . import colours as c
from .aircraft import Aircraft
from .controller import Instruction
from .flight import CLIMBING, LEVEL, PULLING_UP, STRAIGHT, Body

TailFamily = Literal["lognormal", "weibull", "log-laplace"]


def elicited(family: TailFamily, median: Value, high: Value) -> sympy.Expr:
    """Return a positive draw with an expert's 50th and 95th percentiles."""
    if family == "log-laplace":
        return sympy.exp(dcpn.Laplace.from_percentiles({50: sympy.log(median), 95: sympy.log(high)}))
    kind = dcpn.LogNormal if family == "lognormal" else dcpn.Weibull
    return kind.from_percentiles({50: median, 95: high})


@dataclass(frozen=True, kw_only=True)
class Reconfiguration:
    """The times of the tasks that follow a missed approach (NLR-TP-2003-557, Table 4, tasks 1 to 5).

    Thrust follows the flight director, and gear follows pitch. Pitch and flaps first wait that long.
    """

    flight_director: Value
    thrust: Value
    pitch: Value
    flaps: Value
    gear: Value
    pitch_wait: Value = 0
    flaps_wait: Value = 0


@dataclass(frozen=True)
class Answer:
    """What a crew does on hearing an `instruction`: it gives its aircraft that `command`.

    It needs `reaction` to react, and then `entry` to set the autopilot. With the probability `no_response` it
    does nothing. `sets` gives the command's colour. Unless it `keeps_procedure`, it flies no further leg.
    """

    instruction: Instruction
    command: str
    reaction: Value | None = None
    entry: Value | None = None
    no_response: Value = 0
    sets: Mapping[Variable, Any] | None = None
    keeps_procedure: bool = False


def add_crew(
    net: Net,
    name: str,
    plane: Aircraft,
    *,
    tasks: Reconfiguration | None = None,
    answers: Sequence[Answer] = (),
    after: Place | None = None,
    only_if: Any = None,
) -> Place | None:
    """Add the crew of an aircraft as the local net `name`.

    It begins the aircraft's procedure when `after` gets a token. By default that is at once, or for an arrival
    when the approach is missed and the `tasks` are done. `only_if` is a condition, on parameters, for flying it.

    Returns a place in which a token ends the procedure for good, if an answer can do that.
    """
    if tasks and (after or not plane.initiated):
        raise NetError(f"Crew {name!r} has tasks, which follow a missed approach. They need an Arrival.")
    with net.local(name):
        vectored = None
        if plane.procedure and not all(answer.keeps_procedure for answer in answers):
            vectored = net.place("off the procedure")
        ready = [each for each in [after or plane.initiated] if each]
        if tasks:
            with net.local("tasks"):
                ready = [_reconfigure(net, tasks, *ready)] * 3
        elif plane.procedure and not ready:
            ready = [net.place("ready", tokens=1)]
        for number, (leg, command) in enumerate(plane.procedure):
            with net.local(leg.name):
                flown = [net.place("flown")] if number + 1 < len(plane.procedure) else []
                begins = "reconfigured" if tasks and not number else "comes next"
                waiting = _await(net, begins, leg, ready, None if number else only_if)
                _end_leg(plane, leg, waiting, [command, *flown], [vectored] if vectored else [])
                ready = flown
        for answer in answers:
            with net.local(answer.command):
                _answer(net, plane, answer, [vectored] if vectored and not answer.keeps_procedure else [])
    return vectored


def _reconfigure(net: Net, tasks: Reconfiguration, initiated: Place) -> Place:
    """Add the tasks, in three chains. Return the place in which each chain ends."""

    def task(name: str, duration: Value, then: Place, wait: Value = 0) -> Place:
        with net.local(name):
            busy = net.place("busy", colour=[c.task_factor])
            net.delay("ends", inputs=[busy], outputs=[then], duration=wait + c.task_factor * duration)
        return busy

    done = net.place("done")
    flight_director = task("flight director", tasks.flight_director, then=task("thrust", tasks.thrust, done))
    pitch = task("pitch", tasks.pitch, then=task("gear", tasks.gear, done), wait=tasks.pitch_wait)
    flaps = task("flaps", tasks.flaps, then=done, wait=tasks.flaps_wait)
    net.immediate("begins", inputs=[initiated], outputs=[flight_director, pitch, flaps])
    return done


def _drawn(leg: Leg) -> dict[Variable, Any]:
    """Return the leg's draws, by the components that keep them."""
    given = {c.turn_height: leg.height, c.turn_distance: leg.distance}
    return {key: value for key, value in given.items() if isinstance(value, sympy.Basic) and value.has(Draw)}


def _await(net: Net, name: str, leg: Leg, ready: Sequence[Place], only_if: Any) -> Place:
    waiting = net.place(
        "waiting" if leg.height is None else "waiting for height", colour=c.declared(net, *_drawn(leg))
    )
    net.immediate(name, inputs=ready, outputs=[waiting], when=only_if, sets=_drawn(leg))
    return waiting


def _end_leg(
    plane: Aircraft, leg: Leg, waiting: Place, outputs: Sequence[Place], inhibitors: Sequence[Place]
) -> None:
    flight, far_enough, high_enough = plane.flight, sympy.true, sympy.true
    distance = c.turn_distance if c.turn_distance in waiting.colour else leg.distance
    if leg.fix is not None:
        past = (c.east - leg.fix[0]) * sin(c.track) + (c.north - leg.fix[1]) * cos(c.track)
        far_enough = past >= (0 if distance is None else distance)
    elif distance is not None:
        far_enough = c.flown >= distance
    if leg.height is not None:
        high_enough = flight.height >= (c.turn_height if c.turn_height in waiting.colour else leg.height)
    ends = [("reached" if leg.height is None else "high enough", [STRAIGHT], high_enough)]
    if leg.height is not None and leg.when_level is not None:
        level = ("at final altitude", [LEVEL, STRAIGHT], high_enough | (sympy.S(leg.when_level) > 0))
        if not isinstance(flight, Body):
            ends = [("high enough", [CLIMBING, STRAIGHT], high_enough), level]
        elif LEVEL in flight.modes:
            ends.append(level)
    if isinstance(flight, Body) and PULLING_UP in flight.modes:  # as in the segments, the climb comes first
        inhibitors = [*inhibitors, flight.modes[PULLING_UP]]
    for name, modes, ready in ends:
        when = ready & far_enough
        flight.change(name, during=modes, inputs=[waiting], outputs=outputs, inhibitors=inhibitors, when=when)


def _answer(net: Net, plane: Aircraft, answer: Answer, vectored: Sequence[Place]) -> None:
    if answer.command not in plane.commands:
        raise NetError(
            f"A crew answers with the command {answer.command!r}, which its aircraft lacks. "
            + suggestion(answer.command, plane.commands)
        )
    heard, pending = answer.instruction.heard, answer.instruction.pending
    acts = [plane.commands[answer.command], *vectored]
    entering = None if answer.entry is None else net.place("entering")
    obeys = dcpn.Branch(1 - answer.no_response, *(([entering], None) if entering else (acts, answer.sets)))
    unresponsive = net.place("unresponsive") if entering and answer.no_response != 0 else None
    ignores = dcpn.Branch(answer.no_response, [unresponsive] if unresponsive else [])
    arcs: dict[str, Any] = {
        "inputs": [heard] if entering else [heard, pending],
        "branches": [obeys] if answer.no_response == 0 else [obeys, ignores],
    }
    if answer.reaction is None:
        net.immediate("reacts", **arcs)
    else:
        net.delay("reacts", duration=answer.reaction, **arcs)
    if entering:
        net.delay("enters", inputs=[entering, pending], outputs=acts, duration=answer.entry, sets=answer.sets)
    if unresponsive:
        net.immediate("ignores", inputs=[unresponsive, pending])
