"""CPU time to compile and run a net with a table of 10 or 10,000 points: python -m tests.benchmarks.lookups"""

import os
import shutil
import subprocess
import sys
import tempfile
import time

import numpy as np

import dcpn


def first_run(points):
    heights = np.linspace(0, 1000, points)
    began = time.process_time()
    net = dcpn.Net()
    h = net.variable("h")
    climb = dcpn.Lookup(heights, 10 - heights / 200)(h)
    climbing = net.place("climbing", colour=[h], drift={h: climb}, tokens=[{h: 0}])
    net.guard("levels", inputs=[climbing], when=climb <= 6)
    dcpn.simulate(net, until=200, step=1)
    return time.process_time() - began


def load_the_engine():
    net = dcpn.Net()
    net.delay("ends", inputs=[net.place("on", tokens=1)], duration=1)
    dcpn.simulate(net, until=2)


def main():
    """Each size starts from a cache that holds the engine alone."""

    def timed(cache, points):
        command = [sys.executable, "-m", __spec__.name, str(points)]
        return float(subprocess.check_output(command, env=os.environ | {"DCPN_CACHE": cache}))

    seconds = {10: [], 10_000: []}
    with tempfile.TemporaryDirectory() as folder:
        timed(f"{folder}/engine", 0)
        for index, points in enumerate([*seconds] * 3):
            seconds[points].append(timed(shutil.copytree(f"{folder}/engine", f"{folder}/{index}"), points))
    small, large = map(min, seconds.values())
    print(f"10 points: {small:.2f} s; 10,000 points: {large:.2f} s ({large / small:.2f}×)")


if __name__ == "__main__":
    if sys.argv[1:]:
        load_the_engine()
        print(first_run(int(sys.argv[1])) if int(sys.argv[1]) else 0)
    else:
        main()
