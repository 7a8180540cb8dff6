"""The estimator on the twelve Schiphol cells: its cost, the honesty of its errors, and its gain over counting.

python tests/benchmarks/risk_schiphol.py [seeds] [part of a cell's name ...]
"""

import resource
import sys
import time

import numpy as np

from dcpn.studies import load
from decomposition import conditional_risks, count_collisions
from models.converging.flights import Aircraft
from models.converging.scenarios import cells_of


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options, workers=1), time.process_time() - start


def main(seeds, wanted):
    study = load("schiphol").inputs
    aircraft = Aircraft.of(study)
    encounters = {"/".join(cell): aircraft.encounter(study, cell) for cell in cells_of(study)}
    common = encounters["straight/straight/rayleigh"]
    conditional_risks({"compile": common})
    count_collisions(common, runs=16)
    # Counting is given its best case: every pair of a batch is taken as an independent trial.
    runs = 2048
    pairs_per_second = runs * 128 / timed(count_collisions, common, runs=runs)[1]

    print(
        f"{'cell':28}{'risk':>10}{'error':>8}{'worst':>8}{'scatter/error':>15}{'warned':>8}{'CPU s':>7}{'gain':>9}"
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
        reported = np.sqrt(np.mean(errors**2))
        scatter = values.std(ddof=1) if seeds > 1 else np.nan
        gain = values.mean() / pairs_per_second / (np.fmax(scatter, reported) ** 2 * seconds)
        total += seconds
        print(
            f"{name:28}{values.mean():10.3g}{reported / values.mean():8.1%}{max(errors / values):8.1%}"
            f"{scatter / reported:15.2f}{sum(bool(cell.warnings) for cell in cells):8}{seconds:7.1f}{gain:9.2g}",
            flush=True,
        )
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"These cells take {total:.0f} CPU seconds a seed, in {memory:.0f} MB. Risks are for one pair.")
    print(
        f"The gain is counting's variance × time over the estimator's, at {pairs_per_second:.2g} pairs a second."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30, sys.argv[2:])
