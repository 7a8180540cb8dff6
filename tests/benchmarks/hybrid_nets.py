"""Eight hybrid nets, each beside the Euler loop that a programmer would write for it, at the same step.

python -m tests.benchmarks.hybrid_nets [NAME ...]

The engine was tuned on the first four only. A loop tests its guards at step ends, so its answer is a little off.
"""

import math
import sys

import numba
import numpy as np
import sympy
from scipy import stats

import dcpn
from tests import nets
from tests.benchmarks import euler_loops
from tests.benchmarks.timing import rates

STEP, STEPS, TARGET = 0.01, 2000, 1.2
ROOT = math.sqrt(STEP)


def _net(*names):
    net = dcpn.Net()
    return net, *map(net.variable, names)


def _switching(net, equation, start, there, back):
    """Add two places with one equation, and a guard each way. Return the count of the first guard's firings."""
    one = net.place("one", colour=list(start), tokens=[start], **equation)
    other = net.place("other", colour=list(start), **equation)
    net.guard("back", inputs=[other], outputs=[one], when=back)
    return dcpn.firings(net.guard("there", inputs=[one], outputs=[other], when=there))


def thermostat():
    net = nets.thermostat()
    return net, dcpn.firings(net.transitions["too warm"]), _thermostat


@numba.njit
def _thermostat(random):
    return euler_loops.thermostat(random, 1, STEPS * STEP, STEP)[1][0]


def oscillator():
    """Linear, two components, between two guards."""
    net, x, v = _net("x", "v")
    equation = {"drift": {x: v, v: -4 * x - v}, "diffusion": {v: 2}}
    return net, _switching(net, equation, {x: 0, v: 0}, x >= 1, x <= -1), _oscillator


@numba.njit
def _oscillator(random):
    x, v, high, count = 0.0, 0.0, False, 0
    for _ in range(STEPS):
        x, v = x + v * STEP, v - (4 * x + v) * STEP + 2 * ROOT * random.standard_normal()
        if x <= -1 if high else x >= 1:
            high, count = not high, count + (not high)
    return count


def double_well():
    """Nonlinear, one component."""
    net, x = _net("x")
    equation = {"drift": {x: x - x**3}, "diffusion": {x: 0.7}}
    return net, _switching(net, equation, {x: -1}, x >= 1, x <= -1), _double_well


@numba.njit
def _double_well(random):
    x, high, count = -1.0, False, 0
    for _ in range(STEPS):
        x += (x - x**3) * STEP + 0.7 * ROOT * random.standard_normal()
        if x <= -1 if high else x >= 1:
            high, count = not high, count + (not high)
    return count


def leaky_bucket():
    """Frequent firings: about one in ten steps."""
    net, x = _net("x")
    level = net.place("level", colour=[x], drift={x: -x}, tokens=[{x: 0}])
    net.delay("drips", inputs=[level], outputs=[level], rate=10, sets={x: x + 0.1})
    return net, dcpn.final(x), _leaky_bucket


@numba.njit
def _leaky_bucket(random):
    x, clock = 0.0, random.standard_exponential()
    for _ in range(STEPS):
        x, clock = x - x * STEP, clock - 10 * STEP
        while clock <= 0:
            x, clock = x + 0.1, clock + random.standard_exponential()
    return x


def population():
    """Noise that depends on the state, and a rate along the path."""
    net, x = _net("x")
    herd = net.place("herd", colour=[x], drift={x: x * (1 - x)}, diffusion={x: 0.3 * x}, tokens=[{x: 1}])
    culled = net.delay("culled", inputs=[herd], outputs=[herd], rate=0.2 * x**2, sets={x: x / 2})
    return net, dcpn.firings(culled), _population


@numba.njit
def _population(random):
    x, clock, count = 1.0, random.standard_exponential(), 0
    for _ in range(STEPS):
        x += x * (1 - x) * STEP + 0.3 * x * ROOT * random.standard_normal()
        clock -= 0.2 * x * x * STEP
        if clock <= 0:
            x, clock, count = x / 2, random.standard_exponential(), count + 1
    return count


def chain():
    """Linear, twelve components, each with noise."""
    net, *xs = _net(*(f"x{k}" for k in range(12)))
    drift = {x: before - x for before, x in zip([0, *xs], xs, strict=False)}
    noise = {x: [0.5 * (own is x) for own in xs] for x in xs}
    equation = {"drift": drift, "diffusion": noise}
    return net, _switching(net, equation, dict.fromkeys(xs, 0), xs[-1] >= 1, xs[-1] <= 0), _chain


@numba.njit
def _chain(random):
    x, high, count = np.zeros(13), False, 0
    for _ in range(STEPS):
        for k in range(12, 0, -1):
            x[k] += (x[k - 1] - x[k]) * STEP + 0.5 * ROOT * random.standard_normal()
        if x[12] <= 0 if high else x[12] >= 1:
            high, count = not high, count + (not high)
    return count


def follower():
    """Two coupled tokens, and a guard on both."""
    net, x = _net("x")
    leader = net.place("leader", colour=[x], drift={x: 1}, diffusion={x: 1}, tokens=[{x: 0}])
    behind = net.place("behind", colour=[x], drift={x: leader[x] - x}, diffusion={x: 0.2}, tokens=[{x: 0}])
    lags = leader[x] - behind[x] >= 2
    jumps = net.guard(
        "jumps", inputs=[behind], reads=[leader], outputs=[behind], when=lags, sets={x: leader[x]}
    )
    return net, dcpn.firings(jumps), _follower


@numba.njit
def _follower(random):
    leader, behind, count = 0.0, 0.0, 0
    for _ in range(STEPS):
        behind += (leader - behind) * STEP + 0.2 * ROOT * random.standard_normal()
        leader += STEP + ROOT * random.standard_normal()
        if leader - behind >= 2:
            behind, count = leader, count + 1
    return count


def pendulum():
    """Nonlinear without noise, from a random angle."""
    net, x, v = _net("x", "v")
    equation = {"drift": {x: v, v: -sympy.sin(x) - 0.1 * v}}
    return net, _switching(net, equation, {x: dcpn.Uniform(-3, -1), v: 0}, x >= 0.5, x <= -0.5), _pendulum


@numba.njit
def _pendulum(random):
    x, v, high, count = random.uniform(-3, -1), 0.0, False, 0
    for _ in range(STEPS):
        x, v = x + v * STEP, v - (math.sin(x) + 0.1 * v) * STEP
        if x <= -0.5 if high else x >= 0.5:
            high, count = not high, count + (not high)
    return count


@numba.njit
def _repeated(loop, random, runs):
    return np.array([float(loop(random)) for _ in range(runs)])


def compare(case, runs=500):
    net, measure, loop = case()
    sampler = dcpn.Sampler(net, {"it": measure}, until=STEPS * STEP, step=STEP)
    both = [lambda: sampler.values(1, 0, runs)["it"], lambda: _repeated(loop, np.random.default_rng(1), runs)]
    ours, theirs = rates([lambda work=work: len(work()) for work in both], rounds=5)
    answers = " and ".join(f"{np.mean(work()):.3f} ± {stats.sem(work()):.3f}" for work in both)
    print(f"{case.__name__:13} {1e6 / ours:6.0f} µs a run, {ours / theirs:5.2f}× its loop; answers {answers}")
    return ours / theirs >= TARGET


if __name__ == "__main__":
    cases = [thermostat, oscillator, double_well, leaky_bucket, population, chain, follower, pendulum]
    slow = [c.__name__ for c in cases if c.__name__ in (sys.argv[1:] or [c.__name__]) and not compare(c)]
    sys.exit(f"Under {TARGET}×: {', '.join(slow)}" if slow else 0)
