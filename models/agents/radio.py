"""The radio agent: a channel that carries one voice at a time, and that other traffic uses too."""

from __future__ import annotations

from dataclasses import dataclass

from dcpn import Branch, Net, Place
from dcpn.errors import NetError

from ..procedures import Value
from ..procedures.legs import check_positive


@dataclass(frozen=True)
class Channel:
    """Whoever speaks takes the token in `free`, and puts it back."""

    free: Place


def add_radio(
    net: Net,
    name: str,
    *,
    occupancy: Value,
    message: Value,
    after: Place | None = None,
    until: Place | None = None,
) -> Channel:
    """Add a channel as the local net `name`.

    Others use it for the share `occupancy` of the time, in exponential messages whose mean length is `message`.
    The channel is followed from when `after` holds a token. They fall silent once `until` does, so
    that a run can end.
    """
    check_positive(f"The message of radio {name!r}", message)
    if isinstance(occupancy, int | float) and not 0 <= occupancy < 1:
        raise NetError(f"Radio {name!r} has occupancy={occupancy}. Give a share from 0 to under 1.")
    with net.local(name):
        tuning, free, blocked = net.place("tuning", tokens=1), net.place("free"), net.place("blocked")
        net.immediate(
            "opens",
            inputs=[tuning],
            reads=[after] if after else [],
            branches=[Branch(1 - occupancy, [free]), Branch(occupancy, [blocked])],
        )
        net.delay(
            "other call begins",
            inputs=[free],
            inhibitors=[until] if until else [],
            outputs=[blocked],
            rate=occupancy / (1 - occupancy) / message,
        )
        net.delay("other call ends", inputs=[blocked], outputs=[free], rate=1 / message)
    return Channel(free)
