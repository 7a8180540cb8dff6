"""How often the 95% intervals of the collision estimators hold an exact answer.

python -m tests.benchmarks.risk_coverage [seeds]
"""

import sys
import time
import warnings

import numpy as np

from decomposition import conditional_risks, count_collisions, fitted_risk, split_collisions
from tests.decomposition import cases
from tests.decomposition import test_whole_encounter as whole


def integral(encounter, seed):
    return conditional_risks({"cell": encounter}, seed=seed, workers=1)["cell"].risk


def fitted(encounter, seed):
    return fitted_risk(encounter, seed=seed, workers=1)


def counting(encounter, seed):
    return count_collisions(encounter, runs=1024, seed=seed, workers=1)


def splitting(encounter, seed):
    return split_collisions(encounter, particles=100, seed=seed, workers=1)


TRIALS = {
    "integral, drawn heights": (integral, cases.drawn_heights()),
    "integral, Gaussian deviations": (integral, cases.wandering_heights()),
    "integral, two failure modes": (integral, cases.two_ways()[:2]),
    "whole, the last interval": (integral, (whole.head_on(50, 30, (-99, 99), level=300), whole.overlap(300))),
    "whole, a rotorcraft": (integral, (whole.climbing((1e-9, 0)), whole.under(80, 10))),
    "whole, fitted head-on": (fitted, (whole.head_on(10.08, 5, level=60), whole.overlap(60))),
    "whole, overtaking far": (integral, whole.overtaking(300, velocity=(240, 0, 0))),
    "whole, overtaking near": (integral, whole.overtaking(60, velocity=(240, 0, 0))),
    "counting": (counting, cases.wandering_heights(0)),
    "splitting": (splitting, cases.drawn_heights(150)),
}


def main(seeds, wanted):
    warnings.simplefilter("ignore")
    print(f"{'estimator':32}{'exact':>10}{'mean/exact':>18}{'scatter/error':>15}{'covered':>9}{'CPU s':>7}")
    for name, (estimator, (encounter, exact)) in TRIALS.items():
        if wanted and not any(part in name for part in wanted):
            continue
        start = time.process_time()
        risks = [estimator(encounter, seed) for seed in range(seeds)]
        values, errors = np.transpose([(risk.value, risk.stderr) for risk in risks]) / exact
        covered = np.mean([risk.interval[0] <= exact <= risk.interval[1] for risk in risks])
        scatter = values.std(ddof=1)
        print(
            f"{name:32}{exact:10.3g}{values.mean():10.3f} ± {scatter / seeds**0.5:.3f}"
            f"{scatter / np.sqrt(np.mean(errors**2)):15.2f}{covered:9.1%}{(time.process_time() - start) / seeds:7.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200, sys.argv[2:])
