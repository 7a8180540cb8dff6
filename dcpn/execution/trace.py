"""What happened in one run."""

from __future__ import annotations

import bisect
from collections import Counter
from typing import Any

import numpy as np

from dcpn.display import Displayed
from dcpn.errors import InputError, suggestion
from dcpn.execution.events import Firing, Token, Values
from dcpn.execution.explaining import explain
from dcpn.execution.settings import Setup
from dcpn.kernel import layout
from dcpn.lowering.source import storage
from dcpn.net import Place, Transition
from dcpn.net.symbols import Colour, Variable


class Trace(Displayed):
    """The firings and colours of one run, from `start` to `until`. A time's state is that after its firings."""

    def __init__(self, setup: Setup, start: float = 0.0) -> None:
        self.net = setup.program.net
        self.parameters = setup.parameters
        self.start = self.until = start
        self.firings: list[Firing] = []
        self.tokens: list[Token] = []
        self._program = setup.program
        self.additions: list[tuple[float, Place]] = []  # tokens that SimPy processes put in

    def read(self, log: np.ndarray, added: Place | None = None) -> None:
        """Take in more of the kernel's log. `added` is the place that a token was just put in."""
        transitions, places, tokens = self._program.transitions, self._program.places, self.tokens
        numbers: Any = log.data
        firing = None
        position = 0
        while position < len(log):
            kind, time, first, second = numbers[position : position + 4]
            position += 4
            if kind == layout.FIRED:
                firing = Firing(self.start + time, transitions[int(first)], int(second))
                self.firings.append(firing)
            elif kind == layout.CONSUMED and firing:
                firing.consumed.append(tokens[int(first)])
                tokens[int(first)].end = self.start + time
            elif kind == layout.EMPTIED and firing:
                firing.emptied += ((places[int(first)], int(second)),)
            elif kind == layout.PRODUCED:
                place = places[int(second)]
                stored = numbers[position : position + len(place.colour)].tolist()
                position += len(stored)
                tokens.append(Token(place, self.start + time, stored))
                if firing:
                    firing.produced.append(tokens[-1])
            else:
                token = tokens[int(first)]
                block = log[position : position + int(second)].reshape(-1, len(token.place.moving) + 1).copy()
                position += int(second)
                block[:, 0] += self.start
                token.blocks.append(block)
        if added:
            self.additions.append((self.until, added))

    def _checked(self, time: float | None) -> float:
        if time is not None and not self.start <= time <= self.until:
            raise InputError(
                f"Time {time} is outside the trace. Give one from {self.start:g} to {self.until:g}."
            )
        return self.until if time is None else time

    def marking(self, time: float | None = None) -> dict[str, int]:
        """Return the number of tokens in each place; by default, at the end."""
        time = self._checked(time)
        counts = Counter({place: place.tokens for place in self._program.places})
        counts.update(place for moment, place in self.additions if moment <= time)
        done = self.firings[: bisect.bisect_right(self.firings, time, key=lambda firing: firing.time)]
        for (transition, branch), times in Counter((f.transition, f.branch) for f in done).items():
            for places, sign in ((transition.inputs, -1), (transition.outcomes[branch].outputs, 1)):
                for place in places:
                    counts[place] += sign * times
        for place, removed in (pair for firing in done for pair in firing.emptied):
            counts[place] -= removed
        return {place.name: count for place, count in counts.items()}

    def colours(self, time: float | None = None) -> dict[str, list[Values]]:
        """Return the colours of the tokens in each coloured place, oldest first."""
        time = self._checked(time)
        found: dict[str, list[Values]] = {place.name: [] for place in self._program.places if place.colour}
        for token in self.tokens:
            if token.start <= time < token.end and token.place.colour:
                found[token.place.name].append(token.colour(time))
        return found

    def series(self, variable: Variable | Colour | str) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return (times, values) for each stay of a token that has the variable, in order of arrival."""
        name = variable.variable.name if isinstance(variable, Colour) else str(variable)
        if name not in self.net.variables:
            raise InputError(
                f"Net {self.net.name!r} has no variable {name!r}. {suggestion(name, self.net.variables)}"
            )
        symbol = self.net.variables[name].symbol
        places = {place for place in self._program.places if symbol in place.colour}
        if isinstance(variable, Colour):
            local = self.net.local_nets.get(variable.owner)
            places &= set(local.places) if local else {self.net.places[variable.owner]}
        curves = []
        for token in self.tokens:
            if token.place not in places:
                continue
            component = storage(token.place).index(symbol)
            if component < len(token.place.moving):
                curves.append((token.path()[:, 0], token.path()[:, component + 1]))
            else:
                times = np.array([token.start, min(token.end, self.until)])
                curves.append((times, np.full(2, token.stored[component])))
        return curves

    def table(self) -> list[Values]:
        """Return a row per firing, ready for `csv.DictWriter` or a data frame.

        The columns are time, transition, from and to, then `place[x]` for the colours that firings gave.
        """
        rows = []
        for firing in self.firings:
            row = {
                "time": firing.time,
                "transition": firing.transition.name,
                "from": ", ".join(place.name for place in firing.transition.inputs),
                "to": ", ".join(place.name for place in firing.outputs),
            }
            seen: Counter[Place] = Counter()
            for token in firing.produced:
                position = f", {seen[token.place]}" if seen[token.place] else ""
                seen[token.place] += 1
                row |= {f"{token.place.name}[{n}{position}]": v for n, v in token.colour(token.start).items()}
            rows.append(row)
        blank = dict.fromkeys(key for row in rows for key in row)
        return [blank | row for row in rows]

    def why_not(self, transition: Transition | str, time: float) -> str:
        """Say in words why a transition was not enabled at a time, or what it was waiting for."""
        name = transition if isinstance(transition, str) else transition.name
        if name not in self.net.transitions:
            raise InputError(f"There is no transition {name!r}. {suggestion(name, self.net.transitions)}")
        return explain(self, self.net.transitions[name], self._checked(time))

    def __repr__(self) -> str:
        return f"Trace({self.net.name!r}: {len(self.firings)} firings until {self.until:g})"
