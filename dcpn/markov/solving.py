"""The one entry to exact solutions."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import sympy

from dcpn.analysis.firing import Game
from dcpn.errors import DcpnWarning, InputError, NetError
from dcpn.estimation.statistics import Statistic, Wanted
from dcpn.markov import measuring
from dcpn.markov.chain import Chain
from dcpn.markov.measuring import COUNTS, EVENTS, EXTREMES, measure_of
from dcpn.markov.obstacles import markov_transitions
from dcpn.markov.process import Unsolved
from dcpn.markov.results import Solution, Solutions
from dcpn.markov.watching import watch
from dcpn.net import Net
from dcpn.net.measures import Measure
from dcpn.net.symbols import as_condition

MAX_STATES = 3_000_000
_WORK_PER_STATE = 15  # bounds the time that Python spends on colours and on rounds of firings
_STATES_PER_COLOUR = 100


def solve(
    net: Net,
    measures: Mapping[str, Wanted],
    until: float,
    *,
    parameters: Mapping[Any, float] | None = None,
    stop: Any = None,
    max_states: int = MAX_STATES,
) -> Solutions:
    """Return the means that `estimate` would give after endless runs, for a net that is a finite Markov chain.

    With `until=math.inf`, `time_average` and `final` are the long-run mean. Each value has eight digits,
    however small it is.

    >>> import dcpn
    >>> net = Net("lamp")
    >>> on, off = net.place("on", tokens=1), net.place("off")
    >>> _ = net.delay("fails", inputs=[on], outputs=[off], rate=1e-20)
    >>> solve(net, {"dark": dcpn.reaches(off.count >= 1)}, until=3)
    dark: 3e-20

    Raises NetError, which names the node, for a net that is no such chain or has more than `max_states`
    states. Raises InputError for a wrong argument, and DcpnError if the accuracy is out of reach.
    """
    _check_arguments(net, measures, until, stop, max_states)
    transitions, values = markov_transitions(net), net.parameter_values(parameters)
    halts = [] if stop is None else [as_condition(stop, "stop")]
    # Events alone need no state past their own, so each gets a search that ends there.
    searches: dict[tuple[sympy.Basic, ...], dict[str, Wanted]] = defaultdict(dict)
    apart = all(measure_of(wanted).kind in EVENTS for wanted in measures.values())
    for name, wanted in measures.items():
        measure = measure_of(wanted)
        own = [*measure.expressions, *([] if measure.stop is None else [measure.stop])]
        searches[(*halts, *own * apart)][name] = wanted
    found: dict[str, Solution] = {}
    size = max(max_states, MAX_STATES)
    for conditions, asked in searches.items():
        game = Game(net, values, True, _WORK_PER_STATE * size, size // _STATES_PER_COLOUR, transitions)
        _check_formulas(game, asked, halts)
        halt = watch(game, sympy.Or(*conditions), "any", "The stop condition") if conditions else None
        found |= _solved(Chain(game, max_states, halt), asked, float(until))
    for name in measures:
        for note in found[name].warnings:
            warnings.warn(f"Solution {name!r}: {note}", DcpnWarning, stacklevel=2)
    return Solutions({name: found[name] for name in measures})


def _solved(chain: Chain, asked: Mapping[str, Wanted], until: float) -> dict[str, Solution]:
    chain.game.allowance = math.inf  # the states are known, and each has to be measured
    found = {}
    names = list(asked)
    try:
        for name, wanted in asked.items():
            names, kind = [name], measure_of(wanted).kind
            if kind in EVENTS + EXTREMES:
                found[name] = (measuring.event if kind in EVENTS else measuring.extreme)(
                    chain, name, wanted, until
                )
        names = [name for name in asked if name not in found]
        return found | measuring.summed(chain, {name: asked[name] for name in names}, until)
    except Unsolved as error:
        raise Unsolved(
            f"Measure {names[0]!r} of net {chain.game.net.name!r}, with {len(chain):,} states, cannot be solved to "
            f"eight digits: {error}. Make the fastest delays immediate, give fewer tokens, or use dcpn.estimate."
        ) from None


def _check_formulas(game: Game, asked: Mapping[str, Wanted], halts: list[sympy.Basic]) -> None:
    """Refuse a wrong measure before the search, and not after it."""
    for condition in halts:
        watch(game, condition, "any", "The stop condition")
    for name, wanted in asked.items():
        measure = measure_of(wanted)
        over = "any" if measure.kind in (*EVENTS, "entries") else "one"
        for expression in (*measure.expressions, *([] if measure.stop is None else [measure.stop])):
            watch(game, expression, over, f"Measure {name!r}")  # type: ignore[arg-type]


def _check_arguments(
    net: Net, measures: Mapping[str, Wanted], until: float, stop: Any, max_states: int
) -> None:
    if not isinstance(net, Net):
        raise InputError(f"{net!r} is not a net. Give a dcpn.Net, such as dcpn.read_pnml returns for a file.")
    if not isinstance(measures, Mapping) or not measures:
        raise InputError('Give the measures as a dict by name, such as {"broken": dcpn.reaches(...)}.')
    if not isinstance(until, Real) or not until >= 0:
        raise InputError(f"until is {until!r}. Give a time from 0 up, or math.inf.")
    whole = isinstance(max_states, Integral) or (isinstance(max_states, float) and max_states.is_integer())
    if not whole or max_states < 1:
        raise InputError(f"max_states is {max_states!r}. Give a whole number from 1 up.")
    for name, wanted in measures.items():
        where = f"Measure {name!r}"
        if not isinstance(wanted, Measure | Statistic):
            raise InputError(f"{where} is {wanted!r}. Give a measure, such as dcpn.final(place.count).")
        measure = measure_of(wanted)
        if isinstance(wanted, Statistic) and not (
            wanted.points and measure.kind not in (*COUNTS, "time_average")
        ):
            what = f"the distribution of {measure.kind}" if wanted.points else "a quantile"
            raise InputError(f"{where} asks for {what}, which cannot be solved. Use dcpn.estimate for it.")
        if measure.transition is not None and measure.transition not in net.transitions.values():
            raise NetError(f"{where} counts {measure.transition}, which is not in net {net.name!r}.")
        if measure.times and measure.times[-1] > min(until * (1 + 1e-13), 1e308):
            raise InputError(
                f"{where} has times up to {measure.times[-1]:g}. Give finite ones, up to until={until:g}."
            )
        if measure.kind == "time_average" and not measure.start < until:
            raise InputError(f"{where} averages from {measure.start:g} on. Raise until={until:g}.")
        if stop is not None and measure.kind in ("time_average", "curve"):
            raise InputError(
                f"{where} is a {measure.kind}, which cannot be solved with stop=. Use dcpn.estimate."
            )
