"""What must not change an answer: the step, and the spelling of a condition."""

import itertools
import math
import random
import warnings

import sympy

import dcpn
from tests.motion.support import apart

MOST_ERRORS = 4.5  # standard errors between two estimates; chance passes it once in 150,000 comparisons
UNTIL = 4
STEPS = (0.04, 0.4, UNTIL)
t = dcpn.time


def hybrid_net(shape, seed):
    """Return a net and its measures. Nets of one `shape` differ in their parameters only, so share their code."""
    forms, numbers = random.Random(shape), random.Random(seed)
    net = dcpn.Net(f"shape {shape}, seed {seed}")
    x, v = net.variable("x"), net.variable("v")

    def number(low, high):
        return net.parameter(f"p{len(net.parameters)}", numbers.uniform(low, high))

    def one_of(*makers):
        return forms.choice(makers)()

    def equation(sign):
        push = sign * number(0.5, 2)
        drift = one_of(
            lambda: {x: push},
            lambda: {x: push - number(0.1, 1) * x},
            lambda: {x: v, v: push - number(0.5, 6) * x - number(0.2, 2) * v},
            lambda: {x: push + v, v: -number(5, 40) * v},
            lambda: {x: push + x - number(0.1, 0.5) * x**3},
            lambda: {x: push + sympy.sin(number(1, 5) * t) * sympy.cos(x)},
            lambda: {x: sympy.Piecewise((push, sympy.Mod(t, number(0.5, 1.5)) < 0.4), (push / 4, True))},
        )
        diffusion = one_of(
            dict,
            lambda: {x: number(0.1, 0.8)},
            lambda: {v if v in drift else x: number(0.3, 1)},
            lambda: {x: number(0.1, 0.4) * sympy.sqrt(1 + x**2)},
        )
        return {"colour": [x, v], "drift": drift, "diffusion": diffusion}

    start = [{x: dcpn.Normal(0, 0.3), v: dcpn.Normal(0, 0.5)}] * forms.choice([1, 1, 2])
    up, down = net.place("up", tokens=start, **equation(1)), net.place("down", **equation(-1))
    high = number(0.6, 1.2)
    turning = one_of(
        lambda: x >= high,
        lambda: x**2 + v**2 >= high**2,
        lambda: (abs(x - high) < 0.02) & (abs(v) < 1),
        lambda: sympy.Mod(x + 1, 3) > 1 + high,
    )
    turns = net.guard("turns", inputs=[up], outputs=[down], when=turning)
    back = {"inputs": [down], "outputs": [up], "sets": {x: dcpn.Uniform(-0.4, 0.2), v: 0}}
    one_of(
        lambda: net.guard("returns", when=x <= -high, **back),
        lambda: net.delay("returns", duration=dcpn.Uniform(0.2, 1), **back),
        lambda: net.delay("returns", rate=number(0.5, 2), **back),
    )
    rate = one_of(
        lambda: number(0.1, 0.5) * x**2,
        lambda: number(0.05, 0.2) * sympy.exp(2 * x),
        lambda: sympy.Piecewise((number(1, 3), abs(x - 0.3) < 0.1), (0, True)),
    )
    alarm = net.delay("alarm", reads=[up], rate=rate)
    return net, {
        "turns": dcpn.firings(turns),
        "alarms": dcpn.firings(alarm),
        "low": dcpn.reaches(x <= -number(0.3, 0.7)),
        "end": dcpn.final(dcpn.total(x)),
        "top": dcpn.maximum(x),
        "mean": dcpn.time_average(dcpn.total(x**2)),
    }


def steps(shape, seed, runs):
    """Return the worst difference between two steps, in standard errors and with its place, and the warnings."""
    net, measures = hybrid_net(shape, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", dcpn.DcpnWarning)
        found = {
            step: dcpn.estimate(
                net, measures, until=UNTIL, step=step, runs=runs, seed=3 * seed + index, workers=1
            )
            for index, step in enumerate(STEPS)
        }
    worst = max(
        (apart(found[fine][name], found[coarse][name]), name, fine, coarse)
        for name in measures
        for fine, coarse in itertools.combinations(STEPS, 2)
    )
    return worst, [str(warning.message) for warning in caught if "step" in str(warning.message)]


def spellings(seed, runs):
    """Return how many standard errors each spelling of two conditions is from the plainest one."""
    numbers = random.Random(seed)
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    speed, noise = (net.parameter(name, numbers.uniform(0.3, 1.5)) for name in ("speed", "noise"))
    r = net.parameter("r", numbers.uniform(0.1, 0.5))
    start = [{x: -1.5, y: numbers.uniform(0, 1)}]
    net.place("flying", colour=[x, y], drift={x: speed}, diffusion={x: noise / 2, y: noise}, tokens=start)
    square, foot = x**2 + y**2, 0.3048
    families = {
        "disc": {
            "squared": square <= r**2,
            "rooted": sympy.sqrt(square) <= r,
            "in feet": sympy.sqrt((x / foot) ** 2 + (y / foot) ** 2) <= r / foot,
            "inverted": 1 / square >= 1 / r**2,
            "as a bell": sympy.exp(-square / r**2) >= math.exp(-1),
        },
        "box": {
            "by sides": (x > -r) & (x < r) & (y > -r) & (y < r),
            "by sizes": (abs(x) < r) & (abs(y) < r),
            "by the larger": sympy.Max(abs(x), abs(y)) < r,
            "wrapped": (abs(sympy.Mod(x + 180, 360) - 180) < r) & (sympy.cos(y / 10) > sympy.cos(r / 10)),
            "by cases": sympy.Piecewise((abs(y), abs(x) < r), (9, True)) < r,
        },
    }
    measures = {
        f"{name} {how}": dcpn.reaches(c) for name, family in families.items() for how, c in family.items()
    }
    found = dcpn.estimate(net, measures, until=UNTIL, step=STEPS[seed % 3], runs=runs, seed=seed, workers=1)
    plainest = {"disc": found["disc squared"], "box": found["box by sides"]}
    return {name: apart(estimate, plainest[name.split()[0]]) for name, estimate in found.items()}
