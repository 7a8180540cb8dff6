"""Four methods side by side on Schiphol cells, as ratios to the main estimate.

python tests/benchmarks/risk_methods.py [--split]
"""

import sys
from dataclasses import replace

from dcpn.studies import load
from decomposition import conditional_risks, count_collisions, fitted_risk, split_collisions
from models.converging.model.flights import Flights
from models.converging.model.scenarios import Cell


def main(split):
    study = load("schiphol").inputs
    aircraft = Flights.of(study)
    methods = {"counting": lambda e: count_collisions(e, runs=20_000), "fitted mixtures": fitted_risk}
    if split:
        methods["splitting"] = split_collisions
    for a, b in (("straight", "straight"), ("climb", "straight"), ("straight", "turn")):
        encounter = replace(aircraft.encounter(study, Cell(a, b, "rayleigh")), offset=(-180, 60))
        risk = conditional_risks({"cell": encounter}, precision=0.02 if a == b else 0.05)["cell"].risk
        print(f"{a}/{b}: {risk} for one pair", flush=True)
        for name, method in methods.items():
            print(f"  {name}: {method(encounter) / risk}", flush=True)


if __name__ == "__main__":
    main("--split" in sys.argv)
