"""Random formulae, each built twice: with SymPy for the net, and with mpmath for its right value."""

import operator
import random

import mpmath
import numpy as np
import sympy
from scipy import optimize, special

import dcpn
from tests.motion.support import one_token

TOLERANCE = 1e-9  # of a value, relative to 1 + its size
PATH_TOLERANCE = 1e-5  # of a time or an extreme along a path


class Symbolic:
    """SymPy's names for what the formulae use."""

    def __getattr__(self, name):
        return getattr(
            sympy, {"ceil": "ceiling", "fabs": "Abs", "least": "Min", "most": "Max"}.get(name, name)
        )

    def remainder(self, a, b):
        return sympy.Mod(a, b, evaluate=False)

    def cases(self, condition, a, b):
        return sympy.Piecewise((a, condition), (b, True))


class Precise:
    least, most, remainder = min, max, operator.mod

    def __getattr__(self, name):
        return getattr(mpmath, name)

    def cases(self, condition, a, b):
        return a if condition else b


class Arrays:
    least, most, remainder, cases = np.minimum, np.maximum, np.mod, staticmethod(np.where)
    loggamma = special.gammaln

    def __getattr__(self, name):
        return getattr(np, name, None) or getattr(special, name)


# Each keeps its arguments within its domain.
OPERATIONS = [
    *[lambda m, a, b, c: a + b, lambda m, a, b, c: a - b, lambda m, a, b, c: a * b] * 2,
    lambda m, a, b, c: a / (1 + b**2),
    lambda m, a, b, c: a**3 - b**2,
    lambda m, a, b, c: (1 + m.fabs(a)) ** m.sin(b),
    lambda m, a, b, c: (0.5 + a**2) ** -1.5,
    lambda m, a, b, c: m.sqrt(m.fabs(a) + 0.1),
    lambda m, a, b, c: m.exp(-m.fabs(a)),
    lambda m, a, b, c: m.log(0.5 + a**2),
    lambda m, a, b, c: m.sin(a),
    lambda m, a, b, c: m.cos(a),
    lambda m, a, b, c: m.tan(m.sin(a)),
    lambda m, a, b, c: m.asin(0.9 * m.cos(a)) + m.acos(0.9 * m.tanh(b)),
    lambda m, a, b, c: m.atan(a) + m.asinh(b),
    lambda m, a, b, c: m.atan2(a + 0.123, b + 0.321),
    lambda m, a, b, c: m.sinh(m.sin(a)) * m.cosh(m.cos(b)),
    lambda m, a, b, c: m.acosh(1.5 + a**2) + m.atanh(0.9 * m.sin(b)),
    lambda m, a, b, c: m.erf(a) - m.erfc(b),
    lambda m, a, b, c: m.gamma(1.5 + m.sin(a)),
    lambda m, a, b, c: m.loggamma(0.5 + m.fabs(a)),
    lambda m, a, b, c: m.floor(a + 0.123) - m.ceil(b + 0.321),
    lambda m, a, b, c: m.sign(a - 0.123) * b,
    lambda m, a, b, c: m.remainder(a + 0.123, 1.7),
    lambda m, a, b, c: m.remainder(a + 0.123, -1.1 - b**2),
    lambda m, a, b, c: m.least(a, b),
    lambda m, a, b, c: m.most(a, b),
    lambda m, a, b, c: m.cases(a > 0.123, b, c),
    lambda m, a, b, c: m.cases((a < 0.321) & (b > -0.123) | (c > 1.234), a, -b),
]


def random_formula(chance, depth):
    """Return a function of a library and of two values."""
    if depth == 0:
        scale, shift, which = (
            round(chance.uniform(-2, 2), 2) or 1.0,
            chance.choice([0, 0.5, -1]),
            chance.randrange(2),
        )
        return lambda m, *values: scale * values[which] + shift
    operation = chance.choice(OPERATIONS)
    parts = [random_formula(chance, chance.randrange(depth)) for _ in range(3)]
    return lambda m, *values: operation(m, *(part(m, *values) for part in parts))


def against_mpmath(seed, count, compiled):
    """Return how many values were compared, and those that are wrong. Points beside a jump are left out."""
    chance = random.Random(seed)
    net, _, x, y = one_token(lambda x, y: {}, x=dcpn.Normal(0, 2), y=dcpn.Normal(0, 2))
    made = [random_formula(chance, 3) for _ in range(count)]
    expressions = [formula(Symbolic(), x, y) for formula in made]
    moments = np.linspace(0, 1, 9 if compiled else 2)  # a curve of few points is not worth compiling
    sampler = dcpn.Sampler(net, {"all": dcpn.curve([x, y, *expressions], moments)}, until=1)
    compared, wrong = 0, []
    with mpmath.workdps(40):
        for first, second, *values in sampler.run(seed, 0, 20)["all"][:, 0]:
            for formula, expression, value in zip(made, expressions, values, strict=True):
                right, *beside = (
                    formula(Precise(), mpmath.mpf(first) + nudge, mpmath.mpf(second) + nudge)
                    for nudge in (0, 1e-14, -1e-14)
                )
                allowed = TOLERANCE * (1 + abs(right))
                if all(abs(other - right) < allowed / 10 for other in beside):
                    compared += 1
                    if not abs(value - right) < allowed:
                        wrong.append((expression, first, second, value, float(right)))
    return compared, wrong


def along_a_path(seed):
    """Return what differs from a dense grid, when x and y cross a random formula within one step."""
    formula = random_formula(random.Random(seed), 2)
    net, _, x, y = one_token(lambda x, y: {"drift": {x: 1, y: -0.7}}, x=-2, y=1.5)
    expression = formula(Symbolic(), x, y)

    def at(time):
        return formula(Arrays(), time - 2, 1.5 - 0.7 * time) + 0 * time

    times = (np.arange(400_000) + 0.5) / 100_000
    values = at(times)
    span, grid_error = np.ptp(values), np.quantile(abs(np.diff(values)), 0.9999)
    level = values.max() - 0.0123 * span
    if span < 1e-6:
        return []
    above = values > level
    first = int(above.argmax())
    crossing = optimize.brentq(lambda time: at(time) - level, *times[first - 1 : first + 1]) if first else 0
    allowed = PATH_TOLERANCE * (1 + span) + grid_error
    cases = {
        "maximum": (dcpn.maximum(expression), values.max(), allowed),
        "minimum": (dcpn.minimum(expression), values.min(), allowed),
        "mean": (dcpn.time_average(expression), values.mean(), 10 * allowed),
        "first time": (dcpn.time_to(expression > level), crossing, PATH_TOLERANCE),
        "entries": (dcpn.entries(expression > level), (above[1:] & ~above[:-1]).sum(), 0),
    }
    found = dcpn.Sampler(net, {name: case[0] for name, case in cases.items()}, until=4, step=4).run(0, 0, 1)
    return [
        (name, expression, found[name][0], right)
        for name, (_, right, error) in cases.items()
        if not abs(found[name][0] - right) <= error
    ]
