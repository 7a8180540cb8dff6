"""How the engine's cost scales, and how well its intervals cover.

python -m tests.benchmarks.engine [compile] [scaling] [loop] [workers] [memory] [batches] [rare] [coverage]
"""

import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import sympy

import dcpn
from tests import nets
from tests.benchmarks import euler_loops
from tests.benchmarks.timing import rates, wall
from tests.estimation import coverage as cases

PRELUDE = (
    "import time, resource, dcpn; from tests import nets; from models.converging import missed_approach\n"
)


def in_new_process(script, **environment):
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def compile_times():
    script = (
        "for make in (dcpn.Net, nets.thermostat, missed_approach, lambda: nets.ring(1000)):\n"
        "    began = time.perf_counter(); dcpn.simulate(make(), 1, 0.1)\n"
        "    print(f'{time.perf_counter() - began:.1f} s', end='  ')"
    )
    with tempfile.TemporaryDirectory() as cache:
        print("The kernel, the thermostat, the missed approach and a ring of 1,000:")
        for state in ("first", "cached"):
            print(f"  {state:7}", in_new_process(script, DCPN_CACHE=cache))


def _firings(size):
    net = nets.ring(size)
    sampler = dcpn.Sampler(net, {"laps": dcpn.firings(net.transitions["t0"])}, until=2e6)
    return lambda: size * sampler.values(1, 0, 1)["laps"][0]


def _token_steps(tokens):
    net = dcpn.Net()
    x = net.variable("x")
    place = net.place("p", colour=[x], drift={x: -x}, diffusion={x: 1}, tokens=[{x: 0}] * tokens)
    sampler = dcpn.Sampler(
        net, {"n": dcpn.firings(net.guard("far", inputs=[place], when=x >= 9))}, until=100, step=0.01
    )
    return lambda: len(sampler.values(1, 0, 2000 // tokens)["n"]) * tokens * 10_000


def _thermostat_steps(tokens):
    sampler = dcpn.Sampler(nets.thermostat(False, tokens), {"t": dcpn.final(dcpn.time)}, until=10, step=0.01)
    return lambda: len(sampler.values(1, 0, 5000 // tokens)["t"]) * tokens * 1000


def scaling():
    small, large = rates([_firings(100), _firings(1000)])
    print(
        f"A firing in a ring of 100: {1e9 / small:.0f} ns; of 1,000: {1e9 / large:.0f} ns; {small / large:.2f}×"
    )
    counts = (1, 5, 50, 500)
    for name, work in (
        ("with a guard that stays quiet", _token_steps),
        ("each a thermostat", _thermostat_steps),
    ):
        costs = [
            f"{n}: {1e9 / rate:.1f} ns"
            for n, rate in zip(counts, rates(list(map(work, counts))), strict=True)
        ]
        print(f"A step of one token, {name}, by the number of tokens:", ", ".join(costs))


def loop(runs=1000):
    net = nets.thermostat()
    sampler = dcpn.Sampler(net, {"n": dcpn.firings(net.transitions["too warm"])}, until=100, step=0.01)
    ours, theirs = rates(
        [
            lambda: len(sampler.values(1, 0, runs)["n"]),
            lambda: len(euler_loops.thermostat(np.random.default_rng(1), runs, 100.0, 0.01)[1]),
        ],
        rounds=25,
    )
    print(
        f"The thermostat: {1e6 / ours:.0f} µs a run; its Euler loop {1e6 / theirs:.0f} µs; {ours / theirs:.2f}×"
    )


def _thermostats(workers, runs=40_000):
    net = nets.thermostat()
    return nets.mean_of(
        net, dcpn.firings(net.transitions["too warm"]), until=100, step=0.01, runs=runs, workers=workers
    )


def workers():
    with multiprocessing.get_context("spawn").Pool(2) as processes:
        two_processes = partial(processes.map, partial(_thermostats, runs=20_000), [1, 1], chunksize=1)
        contenders = (partial(_thermostats, 1), partial(_thermostats, 2), two_processes)
        one, two, plain = np.min([[wall(work) for work in contenders] for _ in range(4)], axis=0)
    print(f"Two threads: {one / two:.2f}× one. Two plain processes: {one / plain:.2f}×")


def memory():
    script = (
        "net, alive = nets.immigration(); nets.mean_of(net, dcpn.final(alive.count), until=5, runs={})\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    few, many = (int(in_new_process(script.format(runs))) / 1024 for runs in (10**6, 10**7))
    print(
        f"Peak memory: {few:.0f} MB at a million runs, {many:.0f} MB at ten million ({many / few - 1:+.1%})"
    )


def _one_run(sampler, run):
    return dict(sampler.values(1, run, 1))


def batches(count=1500):
    from distributed import Client, LocalCluster

    work = partial(
        _one_run, dcpn.Sampler(nets.thermostat(), {"t": dcpn.final(dcpn.time)}, until=0.1, step=0.1)
    )
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        for name, pool in (("threads", dcpn.Pool(2)), ("a local cluster", dcpn.Pool(client))):
            seconds = min(wall(lambda pool=pool: list(pool.map(work, range(count)))) for _ in range(2))
            print(f"An empty batch on {name}: {1e3 * seconds / count:.2f} ms")


def rare():
    net, x, _ = nets.brownian()
    walk = (net, dcpn.reaches(x >= 6), nets.FIRST_PASSAGE_TO_6, {"until": 1, "step": 0.01})
    rows = {
        "dX = dW, score x": (*walk, x, 2_000_000),
        "dX = dW, score with time": (*walk, (x - 6) / sympy.sqrt(1.02 - dcpn.time), 200_000),
    }
    for capacity, exact in nets.TANDEM_OVERFLOW.items():
        queue, overflow, score = nets.tandem(capacity)
        rows[f"tandem, c = {capacity}"] = (queue, overflow, exact, {"until": math.inf}, score, 200_000)
    for name, (net, measure, exact, options, score, runs) in rows.items():
        found = []
        method = dcpn.Splitting(score)
        seconds = wall(lambda: found.append(nets.mean_of(net, measure, runs=runs, method=method, **options)))  # noqa: B023
        off = (found[0].mean - exact) / found[0].stderr
        print(
            f"{name:26} {runs:>9,} particles: {found[0].mean:.4g} ± {found[0].relative_error:.1%}, "
            f"{off:+.1f} errors off, {seconds:.1f} s"
        )


def coverage(seeds=200):
    for name, case in cases.cases().items():
        print(f"{name:22} covers {cases.covered(case, seeds) / seeds:.1%} of {seeds} seeds", flush=True)


PARTS = {"compile": compile_times} | {
    p.__name__: p for p in (scaling, loop, workers, memory, batches, rare, coverage)
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
