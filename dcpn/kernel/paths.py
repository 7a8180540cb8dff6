"""Move tokens through a block of steps, and to trial moments inside a step.

A moving token has `path_rows` rows of scratch space: its moving components at each step boundary, then its
Brownian increment over each step.
"""

import math

from dcpn.kernel.formulas import evaluate_along, invoke, slot_count, token_of
from dcpn.kernel.layout import PROBE, ROW, Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.random import bits, fill_normals, normal
from dcpn.kernel.structs import Array, shifted

# Each Brownian motion of a token has a stream for each of these uses.
INCREMENTS, BRIDGES, CROSSINGS, REDRAWS = range(4)


@inlined
def stream(run: Run, token: int, noise: int, use: int) -> int:
    return bits(run.tokens[token].key, 4 * noise + use + 1)


@inlined
def path_of(run: Run, token: int) -> Array[float]:
    return shifted(run.paths, run.tokens[token].mover * run.path_rows * ROW)


@inlined
def increments_of(run: Run, token: int, noise: int) -> Array[float]:
    return shifted(path_of(run, token), (run.place_rules[run.tokens[token].place].moving + noise) * ROW)


@compiled
def flow(run: Run, token: int, start: int, count: int, span: float, increment: int, target: int) -> None:
    """Take `count` steps from column `start`, with increments and results from the given columns on."""
    run.at[0] = token * run.width
    run.at[1] = run.tokens[token].mover * run.path_rows * ROW + start
    formula = run.formulas[run.place_rules[run.tokens[token].place].flow]
    normals = shifted(increments_of(run, token, 0), increment)
    invoke(run, formula, run.paths, ROW, start, count, span, normals, shifted(path_of(run, token), target))


@compiled
def advance(run: Run, steps: int, first_whole: int, end_whole: int) -> None:
    """Move every token through the block. Its first and last steps may lie outside the range of whole ones."""
    for mover in range(run.mover_count):
        token = run.movers[mover]
        place = run.place_rules[run.tokens[token].place]
        for component in range(place.moving):
            path_of(run, token)[component * ROW] = run.colours[token * run.width + component]
        for noise in range(place.noises):
            increments = increments_of(run, token, noise)
            key = stream(run, token, noise, INCREMENTS)
            fill_normals(increments, run.rows, key, run.tokens[token].steps, steps, math.sqrt(run.step))
            if first_whole > 0:
                increments[0] *= math.sqrt(run.spans[0] / run.step)
            if end_whole < steps:
                increments[end_whole] *= math.sqrt(run.spans[end_whole] / run.step)
        if first_whole > 0:
            flow(run, token, 0, 1, run.spans[0], 0, 1)
        if end_whole > first_whole:
            flow(run, token, first_whole, end_whole - first_whole, run.step, first_whole, first_whole + 1)
        if end_whole < steps:
            flow(run, token, end_whole, 1, run.spans[end_whole], end_whole, steps)


@compiled
def probe(run: Run, binding: int, step: int, fraction: float) -> None:
    """Evaluate the binding's formula part of the way through a step, into column PROBE.

    The noise follows a Brownian bridge with one normal number for the step, so the result is continuous in
    the fraction.
    """
    span = run.spans[step]
    spread = math.sqrt(fraction * (1 - fraction) * span)
    run.times[PROBE] = run.times[step] + fraction * span
    for slot in range(slot_count(run, binding)):
        token = token_of(run, binding, slot)
        if run.tokens[token].mover >= 0:
            counter = run.tokens[token].steps + step + ((1 << 48) if step == run.cut else 0)
            for noise in range(run.place_rules[run.tokens[token].place].noises):
                increments = increments_of(run, token, noise)
                wander = normal(bits(stream(run, token, noise, BRIDGES), counter))
                increments[PROBE] = fraction * increments[step] + spread * wander
            flow(run, token, step, 1, fraction * span, PROBE, PROBE)
    evaluate_along(run, binding, PROBE, 1)


@compiled
def redraw(run: Run, token: int, step: int, span: float) -> None:
    """Move a token from the start of a step into column PROBE, with noise that has not been seen before."""
    state = run.tokens[token]
    state.redraws += 1
    for noise in range(run.place_rules[state.place].noises):
        key = bits(stream(run, token, noise, REDRAWS), state.redraws)
        increments_of(run, token, noise)[PROBE] = math.sqrt(span) * normal(bits(key, state.steps + step))
    flow(run, token, step, 1, span, PROBE, PROBE)


@inlined
def keep_probe(run: Run, token: int, step: int) -> None:
    """Make the token's trial state the end of the step."""
    place = run.place_rules[run.tokens[token].place]
    path = path_of(run, token)
    for row in range(place.moving):
        path[row * ROW + step + 1] = path[row * ROW + PROBE]
    for row in range(place.moving, place.moving + place.noises):
        path[row * ROW + step] = path[row * ROW + PROBE]
