"""The agents between a blunder and the answer to it: radar, controllers, radio channels and pilots."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import sympy

from dcpn import Branch, LogNormal, Net, Normal, Place, Uniform, time

from .aircraft import Aircraft, until


@dataclass(frozen=True)
class Radio:
    """A controller takes the token in `free` to speak, and puts one in `heard` when done."""

    free: Place
    heard: Place


def _stage(mean: sympy.Expr, p: SimpleNamespace) -> sympy.Expr:
    """A lognormal time with that mean. With no spread it is the mean itself."""
    return mean * LogNormal(-(p.spread**2) / 2, p.spread)


def radar(net: Net, blunderer: Place, evader: Place, v: SimpleNamespace, p: SimpleNamespace) -> Place:
    """Plot both aircraft once a period, until a plot is in the no-transgression zone. Return the alert."""
    antenna = net.place("antenna", colour=[v.due], tokens=[{v.due: Uniform(0, p.radar_period)}])
    plot = net.place("plot", colour=[v.blunderer_seen, v.evader_seen, v.along])
    alert = net.place("alert")

    def seen(body: Place) -> sympy.Expr:
        return body[v.y] + (body[v.x] - p.radar_x) * Normal(0, p.radar_error)

    net.delay(
        "updates",
        inputs=[antenna],
        reads=[blunderer, evader],
        outputs=[plot],
        duration=until(v.due),
        sets={v.blunderer_seen: seen(blunderer), v.evader_seen: seen(evader), v.along: blunderer[v.x]},
    )
    # An aircraft that has crossed the other centreline unseen is no reason to turn the evader towards it.
    crossing = (v.blunderer_seen > p.margin) | (v.evader_seen < p.spacing - p.margin)
    in_zone = crossing & (v.along >= p.zone_start) & (v.blunderer_seen < p.spacing)
    net.immediate("alerts", inputs=[plot], outputs=[alert, alert], when=in_zone, priority=1)
    net.immediate("clears", inputs=[plot], outputs=[antenna], sets={v.due: time + p.radar_period})
    return alert


def radio(net: Net, finished: Place, p: SimpleNamespace) -> Radio:
    """A channel that carries one voice at a time, and that other traffic uses too."""
    tuning = net.place("tuning", tokens=1)
    free, blocked, heard = net.place("free"), net.place("blocked"), net.place("heard")
    net.immediate(
        "opens", inputs=[tuning], branches=[Branch(1 - p.occupancy, [free]), Branch(p.occupancy, [blocked])]
    )
    calls = p.occupancy / (1 - p.occupancy) / p.other_message
    net.delay("other call begins", inputs=[free], inhibitors=[finished], outputs=[blocked], rate=calls)
    net.delay("other call ends", inputs=[blocked], outputs=[free], rate=1 / p.other_message)
    return Radio(free, heard)


def controller(net: Net, alert: Place, channel: Radio, p: SimpleNamespace) -> Place:
    """The controller who monitors one approach, and calls its aircraft after an alert.

    Returns a place that holds a token from the alert until the crew has acted, or has failed to.
    """
    unanswered = net.place("unanswered")
    monitoring = net.place("monitoring", tokens=1)
    deciding, waiting, speaking = net.place("deciding"), net.place("waiting"), net.place("speaking")
    net.immediate("notices", inputs=[monitoring, alert], outputs=[deciding, unanswered])
    net.delay("decides", inputs=[deciding], outputs=[waiting], duration=_stage(p.controller_time, p))
    net.immediate("calls", inputs=[waiting, channel.free], outputs=[speaking])
    net.delay(
        "ends call",
        inputs=[speaking],
        outputs=[channel.free, channel.heard],
        duration=_stage(p.speech_time, p),
    )
    return unanswered


def pilot(
    net: Net,
    channel: Radio,
    unanswered: Place,
    plane: Aircraft,
    no_response: Any,
    manoeuvre: dict[Any, Any],
    p: SimpleNamespace,
) -> None:
    """A crew that hears the call and, unless it fails to respond, commands the `manoeuvre`."""
    entering, unresponsive = net.place("entering"), net.place("unresponsive")
    net.delay(
        "reacts",
        inputs=[channel.heard],
        duration=_stage(p.pilot_time, p),
        branches=[Branch(1 - no_response, [entering]), Branch(no_response, [unresponsive])],
    )
    net.delay(
        "enters",
        inputs=[entering, unanswered],
        outputs=[plane.command],
        duration=Uniform(0, p.longest_input),
        sets=manoeuvre,
    )
    net.immediate("ignores", inputs=[unresponsive, unanswered])
