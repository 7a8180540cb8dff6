"""The tower controller agent: it notices late or not at all, decides, and makes its calls one after another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dcpn import Branch, Net, Place
from dcpn.errors import NetError

from ..procedures import Value
from .aircraft import Aircraft
from .controller import Instruction, add_controller
from .radio import Channel


@dataclass(frozen=True, kw_only=True)
class Tower:
    """The times that the controller takes, each of which may be a draw, and what goes wrong.

    `overlooks` is the probability of never noticing. `wrong_callsign` is that of a call which nobody acts on.
    The controller makes such a call again after the time `correction`.
    """

    noticing: Value
    decision: Value
    speech: Value
    overlooks: Value = 0
    wrong_callsign: Value = 0
    correction: Value = 0


@dataclass(frozen=True)
class Call:
    """An instruction. It is left out unless `when` holds as its turn comes, which may use the places in `reads`."""

    name: str
    when: Any = None
    reads: Sequence[Place] = ()


def add_tower(
    net: Net,
    name: str,
    alert: Place,
    tower: Tower,
    calls: Sequence[Call],
    *,
    channel: Channel | None = None,
    finished: Place | None = None,
) -> dict[str, Instruction]:
    """Add a controller as the local net `name`, who makes the `calls` in order once `alert` holds a token.

    Each call waits until the `channel` is free, and `finished` gets a token after the last. Returns what the
    crews answer, by the name of the call.
    """
    if not calls:
        raise NetError(f"Tower {name!r} has no calls to make. Give it one or more.")
    instructions = {}
    with net.local(name):
        noticed = add_controller(net, "lookout", alert, decision=tower.noticing, overlooks=tower.overlooks)
        due = net.place("decided")
        net.delay("decides", inputs=[noticed.heard, noticed.pending], outputs=[due], duration=tower.decision)
        for call in calls:
            with net.local(call.name):
                instructions[call.name], due = _call(net, call, due, tower, channel)
        if finished:
            net.immediate("finishes", inputs=[due], outputs=[finished])
    return instructions


def _call(
    net: Net, call: Call, due: Place, tower: Tower, channel: Channel | None
) -> tuple[Instruction, Place]:
    """Return the instruction, and the place that gets a token when the controller is free for the next."""
    waiting, speaking, done = net.place("waiting"), net.place("speaking"), net.place("done")
    heard, pending = net.place("heard"), net.place("pending")
    free = [channel.free] if channel else []
    net.immediate("is needed", inputs=[due], reads=call.reads, outputs=[waiting, pending], when=call.when)
    if call.when is not None:
        net.immediate("is left out", inputs=[due], outputs=[done], priority=-1)
    net.immediate("calls", inputs=[waiting, *free], outputs=[speaking])
    branches = [Branch(1 - tower.wrong_callsign, [heard, done])]
    if tower.wrong_callsign != 0:
        unanswered = net.place("unanswered")
        branches.append(Branch(tower.wrong_callsign, [unanswered]))
        net.delay("corrects", inputs=[unanswered], outputs=[waiting], duration=tower.correction)
    net.delay("ends call", inputs=[speaking], outputs=free, branches=branches, duration=tower.speech)
    return Instruction(heard, pending), done


def not_before(net: Net, name: str, instruction: Instruction, plane: Aircraft, when: Any) -> Instruction:
    """Return an instruction that the crew keeps in mind until `when` holds, as a turn is kept until it is safe.

    The condition may use the aircraft's components.
    """
    with net.local(name):
        possible = net.place("possible")
        plane.flight.change("can be flown", inputs=[instruction.heard], outputs=[possible], when=when)
    return Instruction(possible, instruction.pending)
