"""Turn a net's exponential clocks into draws, so that a proposal can make a rare failure common."""

from __future__ import annotations

import copy
from dataclasses import replace

import sympy

import dcpn
from dcpn.net import Net, Transition
from dcpn.net.symbols import Clock, Count
from decomposition.encounters.velocities import variables_in


def _is_steady(transition: Transition) -> bool:
    """Return whether a delay has a rate that cannot change while it waits."""
    rate = transition.rate
    if not isinstance(rate, sympy.Expr) or rate.has(Clock, Count):
        return False
    used = variables_in([rate])
    moving = {variable for place in transition.arcs for variable in place.moving}
    return not used & moving and (transition.servers is None or (transition.servers == 1 and not used))


def with_drawn_clocks(net: Net) -> Net:
    """Return a net with the same behaviour, in which each steady rate is an exponential duration."""
    changed = copy.copy(net)
    changed.transitions = dict(net.transitions)
    for name, transition in net.transitions.items():
        if _is_steady(transition):
            # A rate of 0 waits for ever, and a negative one remains an error.
            rate = sympy.Piecewise((1e-200, sympy.Eq(transition.rate, 0)), (transition.rate, True))
            changed.transitions[name] = replace(transition, rate=None, duration=dcpn.Exponential(rate))
    return changed
