"""The controller agent: it notices an alert, decides, waits for the channel and speaks."""

from __future__ import annotations

from dataclasses import dataclass

from dcpn import Branch, Net, Place

from ..procedures import Value
from .radio import Channel


@dataclass(frozen=True)
class Instruction:
    """What a crew answers.

    `heard` gets a token when the instruction has been given. `pending` holds one from the alert until the crew
    has acted, or has failed to. Any agent that fills both can instruct a crew.
    """

    heard: Place
    pending: Place


def add_controller(
    net: Net,
    name: str,
    alert: Place,
    *,
    decision: Value,
    speech: Value | None = None,
    channel: Channel | None = None,
    overlooks: Value = 0,
) -> Instruction:
    """Add a controller as the local net `name`, who gives one instruction once `alert` holds a token.

    Deciding takes the time `decision`. The controller then waits until the `channel` is free, if there is one,
    and speaks for the time `speech`. Both times may be draws. `overlooks` is the probability of doing nothing.
    The alert's token stays, so that others can act on it too.
    """
    with net.local(name):
        monitoring, deciding = net.place("monitoring", tokens=1), net.place("deciding")
        heard, pending = net.place("heard"), net.place("pending")
        branches = [Branch(1 - overlooks, [deciding, pending]), *[Branch(overlooks)] * (overlooks != 0)]
        net.immediate("notices", inputs=[monitoring], reads=[alert], branches=branches)
        speaking = heard if speech is None and channel is None else net.place("speaking")
        waiting = net.place("waiting") if channel else speaking
        net.delay("decides", inputs=[deciding], outputs=[waiting], duration=decision)
        free = [channel.free] if channel else []
        if channel:
            net.immediate("calls", inputs=[waiting, *free], outputs=[speaking])
        if speaking is not heard:
            net.delay("ends call", inputs=[speaking], outputs=[*free, heard], duration=speech or 0)
    return Instruction(heard, pending)
