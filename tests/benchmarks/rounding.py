"""How often rounding the observed deviations takes the lateral risk out of its 95% band."""

import tempfile
from pathlib import Path

import numpy as np

from tests.enroute.deviations import band, draw, run

SEEDS = 25
COUNT = 2000


def mixed(seed, core, tail):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(COUNT) < 0.05, tail(rng), core(rng))


SAMPLES = {
    **{f"NDE, core {core} NM": lambda seed, core=core: draw(seed, core) for core in (0.03, 0.3, 1.0)},
    "N": lambda seed: np.random.default_rng(seed).normal(0, 4, COUNT),
    "DE": lambda seed: np.random.default_rng(seed).laplace(0, 2, COUNT),
    "NN": lambda seed: mixed(seed, lambda r: r.normal(0, 0.5, COUNT), lambda r: r.normal(0, 6, COUNT)),
    "DDE": lambda seed: mixed(seed, lambda r: r.laplace(0, 0.3, COUNT), lambda r: r.laplace(0, 3, COUNT)),
}


def main(folder):
    for name, sample in SAMPLES.items():
        outside, ratios = {0.25: 0, 0.5: 0, 1.0: 0}, []
        for seed in range(SEEDS):
            exact = sample(seed)
            lower, risk, upper = band(run(folder, exact))
            for share in outside:
                step = share * exact.std()
                rounded = band(run(folder, np.round(exact / step) * step))[1]
                outside[share] += not lower < rounded < upper
                ratios.append(max(rounded / risk, risk / rounded))
        print(
            f"{name}: outside the band, of {SEEDS}, by step in standard deviations: {outside}; "
            f"the risk moves by a factor {np.median(ratios):.2f} in the median and {max(ratios):.3g} at most"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
