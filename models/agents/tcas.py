"""The TCAS-like agent: it gives two aircraft resolution advisories, which their crews follow, or do not."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from dcpn import Branch, Net, Place
from dcpn.errors import NetError

from ..procedures import Climb, LevelOff, Value
from . import colours as c
from .aircraft import Aircraft, Command
from .controller import Instruction
from .crew import Answer
from .threats import LOWEST_ADVISORY, STANDARD_DELAY, STANDARD_PULL, STANDARD_RATE_OF_CLIMB, Geometry, Outlook

FOLLOW, LEVEL_OFF = "advisory", "end of advisory"

sense = c.component("sense", "1", "1 for an advisory upward, −1 for one downward")
advised_rate = c.component("advised_rate", "m/s", "vertical speed to which the crew follows an advisory")
advised_pull = c.component("advised_pull", "m/s^2", "vertical acceleration with which it does")
upward = c.component("upward", "m", "separation that an advisory upward would give")
downward = c.component("downward", "m", "separation that an advisory downward would give")
_NOTED = (
    c.component("intruder_above", "m", "height of the other aircraft above the own one"),
    c.component("intruder_rising", "m/s", "rate of change of that height"),
    c.component("time_to_pass", "s", "time until the two are closest in plan"),
    c.component("own_height", "m", "height above the ground"),
    c.component("own_rate", "m/s", "vertical speed"),
    c.component("tau", "s", "warning time of the sensitivity level"),
    c.component("alim", "m", "separation that the sensitivity level aims at"),
)
_OUTLOOK = Outlook(*_NOTED)


@dataclass(frozen=True, kw_only=True)
class Response:
    """How a crew follows an advisory: after `delay`, with the acceleration `pull`, to the vertical speed `rate`.

    The defaults are the response that the logic expects. With the probability `no_response` it does nothing.
    Of the others, `weak_share` reach only the share `weakness` of that pull and that rate.
    """

    delay: Value = STANDARD_DELAY
    pull: Value = STANDARD_PULL
    rate: Value = STANDARD_RATE_OF_CLIMB
    no_response: Value = 0
    weak_share: Value = 0
    weakness: Value = 0.5


@dataclass(frozen=True)
class Advisory:
    """One aircraft's unit. `issued` holds a token, coloured with the `sense`, once it has advised.

    `answer` is for the aircraft's crew: see `add_crew`.
    """

    issued: Place
    answer: Answer


def tcas_commands(net: Net) -> dict[str, Command]:
    """Return the commands that an aircraft needs in order to follow advisories."""
    colour = c.declared(net, advised_rate, advised_pull)
    return {
        FOLLOW: Command([Climb(rate=advised_rate, acceleration=advised_pull)], colour),
        LEVEL_OFF: Command([LevelOff(acceleration=STANDARD_PULL)]),
    }


def add_tcas(
    net: Net,
    name: str,
    pair: Mapping[str, Aircraft],
    response: Response,
    *,
    ground: Value = 0,
    only_if: Any = None,
) -> dict[str, Advisory]:
    """Add a unit to each of two aircraft, as the local net `name`. `ground` is the elevation below them.

    A unit advises once, when the other aircraft becomes a threat, and never below 1,000 ft. The first to
    advise chooses its sense, and the other then takes the opposite one. A crew that has followed levels off
    when it is clear of the conflict, or has come down to 1,000 ft. `only_if` is a condition, on parameters, for
    the units to be on.

    Raises NetError unless there are two aircraft, each with the `tcas_commands`.
    """
    if len({plane.body for plane in pair.values()}) != 2 or len(pair) != 2:
        raise NetError(f"TCAS {name!r} needs two different aircraft, and got {list(pair)}.")
    for who, plane in pair.items():
        if not {FOLLOW, LEVEL_OFF} <= set(plane.commands):
            raise NetError(f"Aircraft {who!r} cannot follow TCAS. Give it commands=tcas_commands(net).")
    planes, advisories = list(pair.values()), {}
    with net.local(name):
        # The sense that is left for the next advisory, or 0 while it is free to choose.
        agreed = net.place("coordination", colour=c.declared(net, sense), tokens=[{sense: 0}])
        for who, own, other in zip(pair, planes, reversed(planes), strict=True):
            with net.local(who):
                advisories[who] = _unit(net, own, other, agreed, response, ground, only_if)
    return advisories


def _unit(
    net: Net, own: Aircraft, other: Aircraft, agreed: Place, response: Response, ground: Value, only_if: Any
) -> Advisory:
    seen, both = Geometry.between(own, other, ground), [*own.places, *other.places]
    watching = net.place("watching", tokens=int(only_if is None))
    if only_if is not None:
        net.immediate("is on", inputs=[net.place("off", tokens=1)], outputs=[watching], when=only_if)
    alerted, chosen = (net.place(name, colour=c.declared(net, *_NOTED)) for name in ("alerted", "chosen"))
    projected = net.place("projected", colour=c.declared(net, *_NOTED, upward, downward))
    issued = net.place("issued", colour=[sense])
    heard = net.place("heard", colour=c.declared(net, advised_rate, advised_pull))
    pending, armed = net.place("pending"), net.place("armed")
    noted = dict(zip(_NOTED, seen.outlook, strict=True))
    threat = seen.resolution_advisory
    net.guard("detects", inputs=[watching], reads=both, outputs=[alerted], when=threat, sets=noted)
    separations = {upward: _OUTLOOK.separation(1), downward: _OUTLOOK.separation(-1)}
    net.immediate("projects", inputs=[alerted], outputs=[projected], sets=separations)
    chooses = sympy.Piecewise((_OUTLOOK.sense(upward, downward), sympy.Eq(sense, 0)), (sense, True))
    sets = {issued[sense]: chooses, agreed[sense]: -chooses}
    net.immediate("chooses", inputs=[projected, agreed], outputs=[agreed, issued, chosen], sets=sets)

    def following(share: Value, strength: Value) -> Branch:
        rate = _OUTLOOK.target_rate(sense, strength * response.rate)
        sets = {advised_rate: rate, advised_pull: strength * response.pull}
        return Branch(share, [heard, pending, armed], sets)

    follows = 1 - response.no_response
    branches = [following(follows * (1 - response.weak_share), 1)]
    branches += [following(follows * response.weak_share, response.weakness)] * (response.weak_share != 0)
    branches += [Branch(response.no_response)] * (response.no_response != 0)
    net.immediate("advises", inputs=[chosen], reads=[issued], branches=branches)

    too_low = (seen.height <= LOWEST_ADVISORY) & (sense < 0)
    net.guard(
        "ends",
        inputs=[armed],
        reads=[*both, issued],
        inhibitors=[pending, own.commands[FOLLOW]],
        outputs=[own.commands[LEVEL_OFF]],
        when=seen.clear | too_low,
    )
    answer = Answer(Instruction(heard, pending), FOLLOW, reaction=response.delay, keeps_procedure=True)
    return Advisory(issued, answer)
