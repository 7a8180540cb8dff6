"""The state search and exact answers on Kanban, and exact answers beside estimates on random nets.

    python -m tests.benchmarks.states search --beside CHECKOUT    # of another version, such as 0.1
    python -m tests.benchmarks.states solve
    python -m tests.benchmarks.states random

Each size runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import dcpn

TESTS = Path(__file__).parents[1]
STATES = {1: 160, 2: 4_600, 3: 58_400, 4: 454_475, 5: 2_546_432}
MOST_MEGABYTES, LEAST_RATIO = 2000, 25


def search(net):
    return dcpn.check(net, max_states=3_000_000).states, None


def solve(net):
    entering = dcpn.time_average(net.places["card1"].count >= 1)  # at rate 1
    found = dcpn.solve(net, {"throughput": entering}, until=math.inf)["throughput"]
    return found.states, found.mean


def measure(job, cards):
    sys.path.insert(0, str(TESTS))  # the other checkout has tests of its own
    from nets import kanban

    work = {"search": search, "solve": solve}[job]
    work(kanban(min(cards, 2)))  # compiles
    began = time.process_time()
    states, value = work(kanban(cards))
    seconds = time.process_time() - began
    print(json.dumps([states, value, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def measured(job, cards, checkout=TESTS.parent):
    command = [sys.executable, __file__, job, "--cards", str(cards)]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    states, value, seconds, megabytes = json.loads(printed)
    throughput = "" if value is None else f", throughput {value:.8f}"
    print(f"{cards} cards: {states:,} states, {seconds:.2f} s, {megabytes:.0f} MB{throughput}", flush=True)
    assert states == STATES[cards] and megabytes < MOST_MEGABYTES
    return states / seconds


def kanban_sizes(job, beside):
    speeds = {cards: measured(job, cards) for cards in STATES}
    for cards in (3, 4) if beside else ():
        ratio = speeds[cards] / measured(job, cards, beside)
        print(f"  in {beside}: this version is {ratio:.0f} times as fast")
        assert ratio >= LEAST_RATIO


def random_nets(count=300):
    from tests.markov_nets import disagreements, random_markov_net

    warnings.simplefilter("ignore", dcpn.DcpnWarning)
    found = {
        seed: disagreements(*random_markov_net(seed, coloured=seed % 2), runs=20_000) for seed in range(count)
    }
    wrong = {seed: measures for seed, measures in found.items() if measures}
    print(f"{count - len(wrong)} of {count} nets agree in every measure.")
    assert not wrong, wrong


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=["search", "solve", "random"])
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--cards", type=int, help="Measure only this size.")
    options = parser.parse_args()
    if options.job == "random":
        random_nets()
    elif options.cards:
        measure(options.job, options.cards)
    else:
        kanban_sizes(options.job, options.beside)
