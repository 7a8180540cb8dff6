"""Record when a party's track breaks: the firings at which it bends, jumps, begins or ends.

Each such firing gets one more output, a token that holds its time. No transition takes or reads those
tokens, so the net behaves as it did.
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

import dcpn
from dcpn.net import Net, Place, Transition
from dcpn.net.measures import Measure
from dcpn.net.nodes import Outcome
from dcpn.net.references import colours_on
from dcpn.net.symbols import Count, Variable, time
from decomposition.encounters.points import BEND, JUMP, REDRAWN
from decomposition.encounters.velocities import references_in, variable_of

LOG = "breaks of the track"
WHEN, KIND, SERIAL = (Variable(f"{name} of a break", ()) for name in ("time", "kind", "serial"))
END = "end of the track"  # a parameter, so that runs of any length share their code
LAST = 1 - 1e-7  # the share of a run that its track covers; the log is read in the rest
ROUNDING = 1e-9  # a relative change of a colour that is no jump


@dataclass(frozen=True)
class Watched:
    """What a track is made of. A change of `shape` is a jump, and one of `course` alone a bend.

    `redrawn` has each outcome, as (transition, number), that gives the Gaussian deviation a new value.
    """

    shape: Sequence[sympy.Expr]
    course: Sequence[sympy.Expr]
    redrawn: Collection[tuple[str, int]]


def _kind(net: Net, transition: Transition, outcome: Outcome, watched: Watched) -> sympy.Expr | None:
    """Return how an outcome breaks the track, or None if it does not."""
    shape, bends, changes = references_in(watched.shape), False, []
    for symbol in references_in([*watched.shape, *watched.course]):
        homes, variable = net.homes(symbol), variable_of(symbol)
        taken = [place for place in transition.inputs if place in homes]
        made = [pair for pair in zip(outcome.outputs, outcome.colours, strict=True) if pair[0] in homes]
        if set(transition.resets) & set(homes) or len(taken) != len(made) or len(made) > 1:
            return sympy.Integer(JUMP)
        for place, colour in made:
            if variable not in colour or outcome.function:
                return sympy.Integer(JUMP)
            old, new = colours_on(taken, variable)[0], colour[variable]
            bends |= new != old or place.drift.get(variable) != taken[0].drift.get(variable)
            if new != old and symbol in shape:
                changes.append(abs(new - old) > ROUNDING * (1 + abs(old)))
    for expressions, kind in ((watched.shape, JUMP), (watched.course, BEND)):
        for count in sympy.Tuple(*expressions).atoms(Count):
            place = net.places[count.owner]
            if place in transition.resets or transition.inputs.count(place) != outcome.outputs.count(place):
                if kind == JUMP:
                    return sympy.Integer(JUMP)
                bends = True
    return sympy.Piecewise((JUMP, sympy.Or(*changes)), (BEND, True)) if bends else None


def with_log(net: Net, watched: Watched) -> Net:
    """Return a net that logs the breaks of a track, or the same net if it has none."""
    log = Place(LOG, (WHEN, KIND, SERIAL), {}, {}, 0, ())
    transitions = {}
    for name, transition in net.transitions.items():
        outcomes = list(transition.outcomes)
        for number, outcome in enumerate(outcomes):
            redrawn = (name, number) in watched.redrawn
            kind = sympy.Integer(REDRAWN) if redrawn else _kind(net, transition, outcome, watched)
            if kind is not None:
                colours = (*outcome.colours, {WHEN: time, KIND: kind, SERIAL: log.count})
                outcomes[number] = replace(outcome, outputs=(*outcome.outputs, log), colours=colours)
        if any(log in outcome.outputs for outcome in outcomes):
            transitions[name] = replace(transition, outcomes=tuple(outcomes))
    if not transitions:
        return net
    changed = copy.copy(net)
    changed.variables, changed.parameters = dict(net.variables), dict(net.parameters)
    changed.parameter(END, 1.0)
    for variable in log.colour:
        changed.variable(variable.name)
    changed.places, changed.transitions = {**net.places, LOG: log}, net.transitions | transitions
    return changed


def log_measure(net: Net, until: float, slots: int) -> Measure:
    """Return a curve that reads the log after the track's end, one serial number at each of its times.

    Firings of one round share a serial number, so each reading is their count, their times' sum, and the sum
    of their kinds' weights.
    """
    width = (1 - LAST) / (slots + 1)
    offset = SERIAL + 1 - (time / net.parameters[END].symbol - LAST) / width
    weight = sympy.Piecewise((0, KIND < JUMP - 0.5), (1, KIND < REDRAWN - 0.5), (2**20, True))
    parts = [dcpn.total(sympy.Piecewise((part, abs(offset) < 0.5), (0, True))) for part in (1, WHEN, weight)]
    return dcpn.curve(parts, [until * (LAST + (slot + 1) * width) for slot in range(slots)])


def read_log(readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each run's times and kinds of break. A slot without a break has the time inf."""
    counts, sums, weights = np.moveaxis(readings, 2, 0)
    times = np.divide(sums, counts, out=np.full(counts.shape, np.inf), where=counts > 0)
    return times, np.where(weights >= 2**20, REDRAWN, np.where(weights > 0, JUMP, BEND))
