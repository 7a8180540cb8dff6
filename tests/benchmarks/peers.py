"""dcpn beside its peers on the same models, on one core. It needs the extra `peers`.

python -m tests.benchmarks.peers
"""

import math
import os
import random
import sys
from collections import namedtuple

if hasattr(os, "sched_setaffinity"):  # before JAX counts the cores
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import diffrax
import jax
import numpy as np
import rebop
from scipy import stats
from simpn.simulator import SimProblem, SimToken

import dcpn
from models.converging import missed_approach
from tests import nets
from tests.benchmarks import euler_loops
from tests.benchmarks.timing import rates, wall

jax.config.update("jax_enable_x64", True)
STEP = 0.01
failures = []


def report(work, peer, speeds, must, ours, theirs, allowance=0.0):
    """`ours` and `theirs` are (mean, error). `allowance` is the share by which the peer's Euler steps are off."""
    agree = abs(ours[0] - theirs[0]) <= 4 * math.hypot(ours[1], theirs[1]) + allowance * abs(ours[0])
    ratio = speeds[0] / speeds[1]
    print(
        f"{work:28} {peer:10} {speeds[0]:8.2e}/s against {speeds[1]:8.2e}/s = {ratio:7.2f}× (must {must:g}×); "
        f"answers {ours[0]:.5g} ± {ours[1]:.1g} and {theirs[0]:.5g} ± {theirs[1]:.1g}",
        flush=True,
    )
    if not agree or ratio < must:
        failures.append(f"{work} beside {peer}: {'too slow' if agree else 'the answers differ'}")


def summary(values):
    return np.mean(values), stats.sem(values)


def estimator(net, measures, found, **options):
    def run():
        found.update(dcpn.estimate(net, measures, workers=1, **options))
        return found

    return run


def thermostat():
    net, found, runs = nets.thermostat(), {}, 3000
    working = dcpn.time_average(1 - net.places["broken"].count)
    switches = {"n": dcpn.firings(net.transitions["too warm"])}
    steps = runs * 100 / STEP * nets.mean_of(net, working, until=100, step=STEP, runs=runs, seed=0).mean
    ours = estimator(net, switches, found, until=100, step=STEP, runs=runs)

    def theirs():
        return euler_loops.thermostat(np.random.default_rng(1), runs, 100.0, STEP)

    speeds = rates([lambda: ours() and steps, lambda: theirs()[0]])
    # Seeing a guard only at step ends widens the band by 2 × 0.58·σ·√step, which is 3%.
    report(
        "thermostat",
        "Numba loop",
        speeds,
        0.8,
        (found["n"].mean, found["n"].stderr),
        summary(theirs()[1]),
        0.04,
    )


def missed_approaches(step=0.1):
    net, found, runs = missed_approach(), {}, 3000
    values = net.parameter_values()
    common = {name: value for name, value in values.items() if "." not in name}
    given = namedtuple("Parameters", common)(**common)
    own = [
        "share",
        "early_final_speed",
        "late_final_speed",
        "initial_climb_speed",
        "final_climb_speed",
        "task_factor",
    ]
    fleet = np.array(
        [[values[f"{kind}.{name}"] for name in own] for kind in net.variables["aircraft_type"].symbol.values]
    )
    gone = dcpn.time_to(net.places["aircraft.flight.out of system"].count >= 1)
    ours = estimator(net, {"t": gone}, found, until=2000, step=step, runs=runs)

    def theirs():
        return euler_loops.missed_approach(np.random.default_rng(1), runs, step, given, fleet)

    speeds = rates([lambda: ours()["t"].mean * runs / step, lambda: theirs()[0]])
    report(
        "missed approach",
        "Numba loop",
        speeds,
        0.8,
        (found["t"].mean, found["t"].stderr),
        summary(theirs()[1][:, 0]),
    )


def first_guard():
    net, found, runs = nets.thermostat(burns_out=False), {}, 20_000
    warm = dcpn.time_to(net.places["cooling"].count >= 1)
    ours = estimator(net, {"t": warm}, found, until=50, step=STEP, runs=runs)

    def solve(key):
        start, noise = jax.random.split(key)
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: 3 - 0.1 * x),
            diffrax.ControlTerm(lambda t, x, _: 0.5, diffrax.UnsafeBrownianPath((), noise)),
        )
        event = diffrax.Event(lambda t, y, args, **_: y >= 21)
        options = {"event": event, "adjoint": diffrax.ForwardMode(), "max_steps": 5001}
        return diffrax.diffeqsolve(
            terms, diffrax.Euler(), 0, 50, STEP, 20 + 0.3 * jax.random.normal(start), **options
        ).ts[0]

    solver, keys = jax.jit(jax.vmap(solve)), jax.random.split(jax.random.key(1), runs)

    # Every lane runs until the slowest is done, so small groups suit diffrax best.
    def theirs():
        return np.concatenate([solver(group) for group in keys.reshape(-1, 250)])

    speeds = rates([lambda: ours()["t"].mean * runs / STEP, lambda: theirs().sum() / STEP], rounds=3)
    report(
        "thermostat to first guard",
        "diffrax",
        speeds,
        5,
        (found["t"].mean, found["t"].stderr),
        summary(theirs()),
        0.04,
    )


def simpn_immigration(until):
    problem = SimProblem()
    source, alive = problem.add_var("source"), problem.add_var("alive")
    source.put(0, random.expovariate(1))
    fired = []

    def arrives(_):
        fired.append("arrives")
        return [SimToken(0, delay=random.expovariate(1)), SimToken(0, delay=random.expovariate(0.1))]

    problem.add_event([source], [source, alive], arrives)
    problem.add_event([alive], [], lambda _: fired.append("dies") or [], name="dies")
    problem.simulate(until)
    return fired


def simpn_kanban(until):
    """SimPN has no racing clocks: a token waits for the sum of its rates, and then chooses."""
    problem, fired, by_inputs = SimProblem(), [], {}
    places = {name: problem.add_var(name) for name in nets.kanban().places}
    for cell in "1234":
        places[f"card{cell}"].put(0)
    for name, inputs, outputs, rate in nets.kanban_reactions():
        by_inputs.setdefault(tuple(inputs), []).append((name, outputs, rate))
    for inputs, options in by_inputs.items():
        targets = list(dict.fromkeys(place for _, outputs, _ in options for place in outputs))

        def fire(options=options, targets=targets, shares=tuple(rate for *_, rate in options)):
            ((name, outputs, _),) = random.choices(options, shares) if len(options) > 1 else options
            fired.append(name)
            delay = random.expovariate(sum(shares))
            return [SimToken(0, delay=delay) if place in outputs else None for place in targets]

        behaviour = (
            (lambda fire: lambda a: fire()) if len(inputs) == 1 else (lambda fire: lambda a, b, c: fire())
        )
        problem.add_event(
            [places[p] for p in inputs], [places[p] for p in targets], behaviour(fire), name=options[0][0]
        )
    problem.simulate(until)
    return fired


def without_colours(net, reactions, simpn_model):
    """The answer is the number of firings per unit time, which rebop's counter species gives in a run apart."""
    found, until, runs = {}, 1e5, 48
    measures = {name: dcpn.firings(transition) for name, transition in net.transitions.items()}
    ours = estimator(net, measures, found, until=until, runs=runs)
    totals = sum(dcpn.Sampler(net, measures, until=until).values(0, 0, runs).values())
    pace, start = summary(totals / until), {name: place.tokens for name, place in net.places.items()}
    plain, counting = rebop.Gillespie(), rebop.Gillespie()
    for _, inputs, outputs, rate in reactions:
        plain.add_reaction(rate, inputs, outputs)
        counting.add_reaction(rate, inputs, [*outputs, "fired"])
    counted = summary(np.diff(counting.run(start, runs * until, runs, rng=1)["fired"]) / until)
    random.seed(1)
    speeds = rates(
        [
            lambda: ours() and totals.sum(),
            lambda: plain.run(start, runs * until, 1, rng=1) and counted[0] * runs * until,
            lambda: len(simpn_model(5000)),
            lambda: len(dcpn.simulate(net, until=50_000).firings),
        ]
    )
    slow = summary([len(simpn_model(4000)) / 4000 for _ in range(12)])
    report(net.name, "rebop", speeds[:2], 0.4, pace, counted)
    report(net.name, "SimPN", (speeds[0], speeds[2]), 300, pace, slow)
    traced = summary([len(dcpn.simulate(net, until=4000, run=run).firings) / 4000 for run in range(12)])
    report(f"{net.name}, traced", "SimPN", (speeds[3], speeds[2]), 1, traced, slow)


def main():
    print(
        f"Loading or compiling the kernel: {wall(lambda: dcpn.simulate(dcpn.Net(), 0)):.1f} s, left out below"
    )
    thermostat()
    missed_approaches()
    first_guard()
    immigration = [("arrives", [], ["alive"], 1.0), ("dies", ["alive"], [], 0.1)]
    without_colours(nets.immigration()[0], immigration, simpn_immigration)
    without_colours(nets.kanban(), nets.kanban_reactions(), simpn_kanban)
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
