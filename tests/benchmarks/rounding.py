"""How often rounding the observed deviations takes the lateral risk out of its 95% band."""

import tempfile
from pathlib import Path

import numpy as np

from tests.enroute.deviations import band, draw, run

SEEDS = 25


def main(folder):
    for core in (0.03, 0.3, 1.0):
        outside, ratios = {0.25: 0, 0.5: 0, 1.0: 0}, []
        for seed in range(SEEDS):
            exact = draw(seed, core)
            lower, risk, upper = band(run(folder, exact))
            for share in outside:
                step = share * exact.std()
                rounded = band(run(folder, np.round(exact / step) * step))[1]
                outside[share] += not lower < rounded < upper
                ratios.append(max(rounded / risk, risk / rounded))
        print(
            f"core {core} NM: outside the band, of {SEEDS}, by step in standard deviations: {outside}; "
            f"the risk moves by a factor {np.median(ratios):.2f} in the median and {max(ratios):.3g} at most"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
