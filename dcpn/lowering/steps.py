"""The source of a place's time step.

One scheme serves all equations: the classical Runge–Kutta method, with the noise as a force σ·ΔW/h that is
constant over the step and takes σ from the step's start (Itô). It has order 4 without noise, weak order 2
with additive noise, and weak order 1 otherwise.
"""

from __future__ import annotations

import sympy

from dcpn.kernel.layout import ROW
from dcpn.lowering.source import Code, Reader, Scope, Writer, storage
from dcpn.net.nodes import Place
from dcpn.net.symbols import Colour, Variable, time

_SPAN = sympy.Dummy("h")
_PLUS_PRODUCT = "plus_product({}, {}, {})"
_MAX_COUPLED = 6  # above this, the matrices fill in and cost more than the stages do


def _linear_part(place: Place) -> list[Variable]:
    """Return the components whose drifts are linear in one another, with coefficients that stand still."""
    changing = {*place.moving, time}
    needs = {}
    for variable in place.moving:
        drift = place.drift.get(variable, sympy.S.Zero)
        used = drift.free_symbols & changing
        polynomial = time not in used and (not used or drift.is_polynomial(*used))
        if (
            polynomial
            and len(used) <= _MAX_COUPLED
            and not any(drift.diff(v).free_symbols & changing for v in used)
        ):
            needs[variable] = used
    while outside := [variable for variable, used in needs.items() if not used <= needs.keys()]:
        del needs[outside[0]]
    return list(needs)


def _linear_step(
    writer: Writer, place: Place, start: Scope, forces: dict[Variable, str]
) -> dict[Variable, str]:
    """For x' = Ax + b + force, the four stages multiply out to x + Φ(Ax + b + force), with Φ fixed."""
    linear = _linear_part(place)
    if not linear:
        return {}
    drifts = sympy.Matrix([place.drift.get(variable, 0) for variable in linear])
    slopes, identity = drifts.jacobian(linear), sympy.eye(len(linear))
    series = identity
    for order in (4, 3, 2):
        series = identity + _SPAN / order * slopes * series
    gain = _SPAN * series
    carried = identity + gain * slopes
    pushed = gain * drifts.xreplace(dict.fromkeys(linear, sympy.S.Zero))
    results = {}
    for row, variable in enumerate(linear):
        total = writer.value(pushed[row], start)
        for matrix, operands in ((gain, forces), (carried, start)):  # the recurrence last: it sets the pace
            for column, other in enumerate(linear):
                if other in operands and matrix[row, column] != 0:
                    factor = writer.value(matrix[row, column], start)
                    total = writer.assign(_PLUS_PRODUCT, total, factor, operands[other])
        results[variable] = total
    return results


def _staged_step(
    writer: Writer,
    place: Place,
    fixed: Scope,
    start: Scope,
    forces: dict[Variable, str],
    wanted: list[Variable],
) -> dict[Variable, str]:
    needed = set(wanted)
    for _ in place.moving:
        needed |= {v for each in needed if each in place.drift for v in place.drift[each].free_symbols}
    staged = [variable for variable in place.moving if variable in needed]
    half = writer.assign("0.5 * h")
    stages = []
    scope = start
    for reach in (half, half, "h", None):
        slopes = {}
        for variable in staged:
            terms = [writer.value(place.drift[variable], scope)] if variable in place.drift else []
            slopes[variable] = writer.chain(
                "+", [*terms, *([forces[variable]] if variable in forces else [])]
            )
        stages.append(slopes)
        if reach:
            scope = fixed | {v: writer.assign(_PLUS_PRODUCT, start[v], reach, slopes[v]) for v in staged}
            scope[time] = writer.assign("{} + {}", start[time], reach)
    sixth = writer.assign("h / 6.0")
    results = {}
    for variable in wanted:
        first, second, third, last = (slopes[variable] for slopes in stages)
        total = writer.assign("plus_product({}, 2.0, {} + {}) + {}", first, second, third, last)
        results[variable] = writer.assign(_PLUS_PRODUCT, start[variable], sixth, total)
    return results


def step_code(place: Place) -> Code:
    """Return the formula that takes `n` steps of length `h`. `normals` has a row of increments per noise."""
    reader = Reader([(place, 0)], (), f"The equation of place {place.name!r}")
    writer = reader.writer
    writer.stepping = True
    fixed: Scope = {_SPAN: "h"}
    for variable in storage(place)[len(place.moving) :]:
        fixed[variable] = writer.value(Colour(place.name, variable, 0), {})
    start = dict(fixed)
    start[time] = writer.assign("times[i]", varies=True)
    for component, variable in enumerate(place.moving):
        start[variable] = f"x{component}"
        writer.varying.add(f"x{component}")
        writer.before.append(f"x{component} = paths[at[1] + {component * ROW}]")
    forces = {}
    for variable, loadings in place.diffusion.items():
        terms = [
            writer.assign(
                "{} * {}",
                writer.assign("{} / h", writer.value(loading, start)),
                writer.assign(f"normals[{noise * ROW} + i]", varies=True),
            )
            for noise, loading in enumerate(loadings)
            if loading != 0
        ]
        forces[variable] = writer.chain("+", terms) if terms else "0.0"
    results = _linear_step(writer, place, start, forces)
    rest = [variable for variable in place.moving if variable not in results]
    if rest:
        results |= _staged_step(writer, place, fixed, start, forces, rest)
    for component, variable in enumerate(place.moving):
        name = results[variable]
        writer.inside += [f"out[{component * ROW} + i] = {name}", f"x{component} = {name}"]
    return reader.code(0, loop=True)
