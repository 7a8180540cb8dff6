"""The parts of a net that bring two aircraft together: their timing, and the guards of a conflict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Abs, Max, cos, sin

from dcpn import Net, Place, Uniform
from dcpn.units import FOOT

from ..agents import Aircraft
from ..agents import colours as c

# A near mid-air collision, as studies of TCAS count it.
NEAR_MISS_RANGE, NEAR_MISS_HEIGHT = 500 * FOOT, 100 * FOOT
_FLATTENING = 3  # a box is about so many times as long as it is high

offset = c.component("offset", "s", "how long after the first aircraft the second starts")


@dataclass(frozen=True)
class Timing:
    """`first` and `second` get a token as each aircraft is to start. `drawn` keeps the `offset` between them.

    That is uniform from `earliest` to `latest`, and `draw` is its name among a sampler's draws.
    """

    first: Place
    second: Place
    drawn: Place
    earliest: float
    latest: float
    draw: str


def add_timing(net: Net, name: str, earliest: float, latest: float) -> Timing:
    """Add the local net `name`. The run begins as the earlier of the two aircraft starts."""
    with net.local(name):
        drawn = net.place("drawn", colour=c.declared(net, offset))
        starts = []
        waiting = [net.place(f"{who} waiting", colour=[offset]) for who in ("first", "second")]
        sets = {offset: Uniform(earliest, latest)}
        draws = net.immediate(
            "draws", inputs=[net.place("open", tokens=1)], outputs=[drawn, *waiting], sets=sets
        )
        for who, place, wait in zip(("first", "second"), waiting, (-offset, offset), strict=True):
            starts.append(net.place(f"{who} due"))
            net.delay(f"{who} starts", inputs=[place], outputs=starts[-1:], duration=Max(wait, 0))
    return Timing(starts[0], starts[1], drawn, earliest, latest, f"{draws.name}: offset")


@dataclass(frozen=True)
class Conflict:
    """Each place gets a token when that happens. Every collision is a near miss too.

    `squared_gap` falls as a collision comes closer.
    """

    near_miss: Place
    collision: Place
    squared_gap: sympy.Expr


def add_conflict(net: Net, name: str, a: Aircraft, b: Aircraft, *, when: Any = sympy.true) -> Conflict:
    """Add the local net `name`, which watches two aircraft while `when` holds.

    They collide when their level boxes, which point along their tracks, overlap.
    """
    east, north, up = (far - near for near, far in zip(a.position, b.position, strict=True))
    near = (east**2 + north**2 <= NEAR_MISS_RANGE**2) & (up**2 <= NEAR_MISS_HEIGHT**2)
    # Two rectangles overlap unless a side of one separates them.
    touching = [up**2 <= ((a.own(c.height) + b.own(c.height)) / 2) ** 2]
    angle = a.own(c.track) - b.own(c.track)
    along, across = Abs(cos(angle)), Abs(sin(angle))
    for own, other in ((a, b), (b, a)):
        track, length, span = own.own(c.track), other.own(c.length), other.own(c.wingspan)
        ahead, aside = east * sin(track) + north * cos(track), east * cos(track) - north * sin(track)
        touching.append(Abs(2 * ahead) <= own.own(c.length) + length * along + span * across)
        touching.append(Abs(2 * aside) <= own.own(c.wingspan) + length * across + span * along)
    with net.local(name):
        apart, near_miss, collision = (
            net.place("apart", tokens=1),
            net.place("near miss"),
            net.place("collision"),
        )
        both = [*a.places, *b.places]
        net.guard("come near", inputs=[apart], reads=both, outputs=[near_miss], when=near & when)
        reads = [near_miss, *both, *filter(None, [a.airframe, b.airframe])]
        net.guard(
            "touch", reads=reads, inhibitors=[collision], outputs=[collision], when=sympy.And(*touching)
        )
    unwatched = sympy.Piecewise((0, when), (1e8, True))
    return Conflict(near_miss, collision, east**2 + north**2 + (_FLATTENING * up) ** 2 + unwatched)
