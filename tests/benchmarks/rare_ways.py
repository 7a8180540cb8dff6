"""How often the intervals of rare-event estimates hold the exact value.

python -m tests.benchmarks.rare_ways [seeds | encounters | importance | splitting] [COUNT]
"""

import sys
import warnings
from functools import partial

import numpy as np

import dcpn
from decomposition import collision_risk
from tests.decomposition import mixtures
from tests.estimation import causes, markov_cases


def of_encounter(case, seed):
    encounter, classes, exact = case
    result = collision_risk(encounter, classes, seed=seed, workers=1)
    return exact, result.total.value, result.total.stderr, *result.total.interval, bool(result.warnings)


def of_net(case, seed):
    net, measure, exact, options = case
    found = dcpn.estimate(net, {"it": measure}, seed=seed, workers=1, **options)["it"]
    return exact, found.mean, found.stderr, *found.interval, bool(found.warnings)


def of_markov_net(method, seed):
    net, failure, score, until, exact = markov_cases.case(seed)
    return of_net((net, failure, exact, {"until": until, "method": method(score)}), seed)


def report(name, trial, count):
    """Print one line, and return whether 90% cover and none is 3 times too low without a warning."""
    exact, value, error, low, high, warned = np.array([trial(seed) for seed in range(count)]).T
    covered, ratios = (low <= exact) & (exact <= high), value / exact
    silent = np.where(warned, np.inf, ratios)
    print(
        f"{name}: {covered.sum()} of {count} cover; {warned.sum():.0f} warn; mean ratio {ratios.mean():.3f}; "
        f"least without a warning {silent.min():.2f} (seed {silent.argmin()}); "
        f"relative error {np.median(error / exact):.1%}, at most {np.max(error / exact):.1%}",
        flush=True,
    )
    return covered.mean() >= 0.9 and silent.min() >= 1 / 3


def main(part=None, count=None):
    warnings.simplefilter("ignore", dcpn.DcpnWarning)
    seeds = {name: partial(of_net, case()) for name, case in causes.CASES.items()}
    seeds |= {name: partial(of_encounter, case()) for name, case in mixtures.CASES.items()}
    random = {
        "encounters": lambda seed: of_encounter(mixtures.case(seed), seed),
        "importance": partial(of_markov_net, dcpn.ImportanceSampling),
        "splitting": partial(of_markov_net, dcpn.Splitting),
    }
    held = [report(n, trial, int(count or 100)) for n, trial in seeds.items() if part in (None, "seeds", n)]
    held += [report(n, trial, int(count or 300)) for n, trial in random.items() if part in (None, n)]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
