"""The controller and TCAS of a study. Their inputs are parameters of the net, named as the file names them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

from dcpn import Net, Place
from dcpn.net.symbols import Parameter

from .. import agents
from ..agents import colours as c
from ..procedures import Value


def _percentiles(key: str, what: str) -> dict[str, tuple[str, str]]:
    return {f"{key}.median": ("s", f"median time {what}"), f"{key}.p95": ("s", "its 95th percentile")}


# The unit and the meaning of each, for the net that declares them.
PARAMETERS = {
    "controller.overlooks": ("1", "probability that the controller never notices"),
    **_percentiles("controller.noticing", "until the controller notices"),
    **_percentiles("controller.decision", "to decide"),
    "controller.speech": ("s", "length of a call"),
    "controller.wrong_callsign": ("1", "probability that a call has the wrong callsign"),
    **_percentiles("controller.correction", "until such a call is made again"),
    "controller.occupancy": ("1", "share of the time that others use the channel"),
    "controller.message": ("s", "mean length of their calls"),
    **_percentiles("controller.crew_reaction", "that a crew needs to act on a call"),
    "controller.no_response": ("1", "probability that it does not act"),
    "controller.lowest_turn": ("m", "height below which a crew does not begin an instructed turn"),
    **_percentiles("tcas.delay", "that a crew needs to follow an advisory"),
    "tcas.no_response": ("1", "probability that it does not follow"),
    "tcas.weak_share": ("1", "share of those who follow that do so weakly"),
    "tcas.weakness": ("1", "share of the standard acceleration and rate that they reach"),
}


def _time(key: str) -> sympy.Expr:
    return agents.elicited("lognormal", Parameter(f"{key}.median"), Parameter(f"{key}.p95"))


def add_tower_and_radio(
    net: Net, alert: Place, calls: Sequence[agents.Call], delay: Value = 0
) -> dict[str, agents.Instruction]:
    """Add the local nets "tower" and "radio". The place "calls made" gets a token after the last call."""
    finished = net.place("calls made")
    busy = {key: Parameter(f"controller.{key}") for key in ("occupancy", "message")}
    channel = agents.add_radio(net, "radio", after=alert, until=finished, **busy)
    tower = agents.Tower(
        noticing=delay + _time("controller.noticing"),
        decision=_time("controller.decision"),
        correction=_time("controller.correction"),
        **{key: Parameter(f"controller.{key}") for key in ("speech", "overlooks", "wrong_callsign")},
    )
    return agents.add_tower(net, "tower", alert, tower, calls, channel=channel, finished=finished)


def answer(instruction: agents.Instruction, command: str, keeps_procedure: bool = False) -> agents.Answer:
    reaction, ignores = _time("controller.crew_reaction"), Parameter("controller.no_response")
    return agents.Answer(instruction, command, reaction, no_response=ignores, keeps_procedure=keeps_procedure)


def answer_turn(
    net: Net,
    name: str,
    instruction: agents.Instruction,
    plane: agents.Aircraft,
    command: str,
    only_while: Any = sympy.true,
) -> agents.Answer:
    """Return the answer of a crew that turns once it climbs away and is high enough, if `only_while` holds then.

    `name` is a new local net.
    """
    safe = (plane.flight.height >= Parameter("controller.lowest_turn")) & (c.missed > 0)
    return answer(agents.not_before(net, name, instruction, plane, safe & only_while), command)


def response() -> agents.Response:
    shares = {key: Parameter(f"tcas.{key}") for key in ("no_response", "weak_share", "weakness")}
    return agents.Response(delay=_time("tcas.delay"), **shares)
