"""The estimator on the twelve Schiphol cells: its cost, its errors, and its gain over counting.

python tests/benchmarks/risk_schiphol.py [seeds] [part of a cell's name ...]
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np

from dcpn.studies import load
from decomposition import conditional_risks, count_collisions
from decomposition.encounters.tracks import tracker_of
from models.converging.model.flights import Flights
from models.converging.model.scenarios import cells_of


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options, workers=1), time.process_time() - start


def main(seeds, wanted):
    study = load("schiphol").inputs
    aircraft = Flights.of(study)
    encounters = {"/".join(cell): aircraft.encounter(study, cell) for cell in cells_of(study)}
    common = replace(encounters["straight/straight/rayleigh"], offset=(-180, 60))
    conditional_risks({"compile": common})
    count_collisions(common, runs=16)
    # Counting gets the paper's narrow window. A plain trial costs one run of each net, and nothing else.
    trackers = [tracker_of(party, integrate=False) for party in (common.a, common.b)]
    plain = 512 / timed(lambda workers: [each.plain(np.random.default_rng(0), 512) for each in trackers])[1]
    # At its best, every run meets 128 others, and all those pairs are taken to be independent.
    crossed = 2048 * 128 / timed(count_collisions, common, runs=2048)[1]

    print(
        f"{'cell':27}{'risk':>9}{'error':>7}{'worst':>7} scatter/error warned  CPU s  gain: plain, all pairs"
    )
    total = 0.0
    for name, encounter in encounters.items():
        if wanted and not any(part in name for part in wanted):
            continue
        precision = 0.03 if name.startswith("straight/straight") else 0.1
        trials = [
            timed(conditional_risks, {name: encounter}, precision=precision, seed=s) for s in range(seeds)
        ]
        cells, seconds = [result[name] for result, _ in trials], np.mean([spent for _, spent in trials])
        values, errors = np.transpose([(cell.risk.value, cell.risk.stderr) for cell in cells])
        low, high = encounter.window
        values, errors = values * (high - low) / 240, errors * (high - low) / 240
        reported = np.sqrt(np.mean(errors**2))
        scatter = values.std(ddof=1) if seeds > 1 else np.nan
        gain = values.mean() / (np.fmax(scatter, reported) ** 2 * seconds)
        total += seconds
        print(
            f"{name:27}{values.mean():9.3g}{reported / values.mean():7.1%}{max(errors / values):7.1%}"
            f"{scatter / reported:14.2f}{sum(bool(cell.warnings) for cell in cells):7}{seconds:7.1f}"
            f"{gain / plain:13.2g}{gain / crossed:11.2g}",
            flush=True,
        )
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"These cells take {total:.0f} CPU seconds a seed, in {memory:.0f} MB.")
    print("A risk is for one pair within 240 s. A gain is counting's variance × time over the estimator's.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30, sys.argv[2:])
