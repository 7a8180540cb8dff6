"""Decide which tokens a measure's variables can mean."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import sympy

from dcpn.errors import NetError
from dcpn.net import Net, Place
from dcpn.net.symbols import Colour, Variable

MAX_READINGS = 4096


def _variable(symbol: Variable | Colour) -> Variable:
    return symbol.variable if isinstance(symbol, Colour) else symbol


def _homes(net: Net, symbol: Variable | Colour, where: str) -> tuple[Place, ...]:
    places = list(net.places.values())
    if isinstance(symbol, Colour):
        local = net.local_nets.get(symbol.owner)
        places = local.places if local else [net.places[symbol.owner]]
    homes = tuple(place for place in places if _variable(symbol) in place.colour)
    if not homes:
        raise NetError(f"{where} uses {symbol}, which no place has in its colour. Measure another variable.")
    return homes


def readings(
    net: Net, symbols: set[sympy.Symbol], where: str
) -> Iterator[tuple[list[tuple[Place, int]], dict[sympy.Symbol, Colour]]]:
    """Yield each choice of places for the symbols: the slots, and every symbol spelled out.

    Variables that one token has together are read from one token.
    """
    groups: dict[tuple[str, int, tuple[Place, ...]], list[Variable | Colour]] = {}
    for symbol in sorted((s for s in symbols if isinstance(s, Variable | Colour)), key=str):
        owner, position = (symbol.owner, symbol.position or 0) if isinstance(symbol, Colour) else ("", 0)
        groups.setdefault((owner, position, _homes(net, symbol, where)), []).append(symbol)
    if math.prod(len(homes) for _, _, homes in groups) > 100 * MAX_READINGS:
        raise NetError(f"{where} can be read from too many sets of places. Say whose they are: place[x].")
    for chosen in itertools.product(*(homes for _, _, homes in groups)):
        picks = list(zip(groups, chosen, strict=True))
        if any(
            (owner, position) == other[:2] and place is not elsewhere and elsewhere in homes
            for (owner, position, homes), place in picks
            for other, elsewhere in picks
        ):
            continue
        slots = list(dict.fromkeys((place, key[1]) for key, place in picks))
        yield (
            slots,
            {s: Colour(place.name, _variable(s), key[1]) for key, place in picks for s in groups[key]},
        )
