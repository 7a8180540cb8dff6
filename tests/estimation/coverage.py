"""One case with an exact answer for each estimator, for counting how often its interval covers it."""

import math
import warnings

from scipy import stats

import dcpn
from tests import nets


def cases():
    net, x, _ = nets.brownian()
    queue, overflow, score = nets.tandem(8)
    drawn, s, both_tails = nets.two_modes()
    walk = {"until": 1, "step": 0.1}
    return {
        "plain probability": (net, dcpn.reaches(x >= 2.5), 2 * stats.norm.sf(2.5), walk | {"runs": 2000}),
        "plain mean": (net, dcpn.final(x**2), 1.0, walk | {"runs": 500}),
        "quantile": (net, dcpn.quantile(dcpn.final(x), 0.9), stats.norm.ppf(0.9), walk | {"runs": 500}),
        "splitting, queue": (
            queue,
            overflow,
            nets.TANDEM_OVERFLOW[8],
            {"until": math.inf, "runs": 6000, "method": dcpn.Splitting(score)},
        ),
        "splitting, diffusion": (
            net,
            dcpn.reaches(x >= 4),
            2 * stats.norm.sf(4),
            {"until": 1, "step": 0.02, "runs": 6000, "method": dcpn.Splitting(x)},
        ),
        "importance sampling": (
            drawn,
            dcpn.reaches(abs(s) >= 5),
            both_tails,
            {"until": 0, "runs": 4000, "method": dcpn.ImportanceSampling(abs(s))},
        ),
    }


def covered(case, seeds):
    net, measure, exact, options = case
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dcpn.DcpnWarning)
        intervals = [
            nets.mean_of(net, measure, seed=seed, workers=1, **options).interval for seed in range(seeds)
        ]
    return sum(low <= exact <= high for low, high in intervals)
