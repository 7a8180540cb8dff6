"""What a trace records: firings, and each token's stay in a place."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dcpn.lowering.source import storage
from dcpn.net import Place, Transition

Values = dict[str, Any]


@dataclass(eq=False)
class Token:
    """A token's stay in one place, from `start` to `end`. Tokens that are only counted have none."""

    place: Place
    start: float
    stored: list[float] = field(repr=False)
    end: float = math.inf
    blocks: list[np.ndarray] = field(default_factory=list, repr=False)

    def path(self) -> np.ndarray:
        """Return a row per step: the time, then the place's moving components."""
        if len(self.blocks) != 1 or self.blocks[0][0, 0] != self.start:
            begun = self.blocks and self.blocks[0][0, 0] == self.start
            first = [] if begun else [np.array([[self.start, *self.stored[: len(self.place.moving)]]])]
            self.blocks = [np.concatenate([*first, *self.blocks])]
        return self.blocks[0]

    def colour(self, time: float = math.inf) -> Values:
        """Return the colour by variable name, on a straight line between steps; by default, the last one."""
        values: list[Any] = list(self.stored)
        if self.blocks:
            path = self.path()
            near = path[max(0, (after := int(np.searchsorted(path[:, 0], time))) - 1) : after + 1]
            values[: near.shape[1] - 1] = [
                float(np.interp(time, near[:, 0], column)) for column in near.T[1:]
            ]
        by_variable = dict(zip(storage(self.place), values, strict=True))
        return {
            v.name: v.values[int(by_variable[v])] if v.values else by_variable[v] for v in self.place.colour
        }


@dataclass(eq=False, slots=True)
class Firing:
    """One firing. `consumed` and `produced` are its tokens that have an identity, such as a colour."""

    time: float
    transition: Transition
    branch: int
    consumed: list[Token] = field(default_factory=list, repr=False)
    produced: list[Token] = field(default_factory=list, repr=False)
    emptied: tuple[tuple[Place, int], ...] = field(default=(), repr=False)  # how many each reset arc removed

    @property
    def outputs(self) -> tuple[Place, ...]:
        """The places that got a token."""
        return self.transition.outcomes[self.branch].outputs
