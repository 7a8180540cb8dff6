"""The full checks of the converging-approaches study.

    python tests/benchmarks/converging.py [time] [counting] [weighted] [cross-check] [symmetry] [mapt] [fit]
                                          [reactions] [airports RUNWAYS.csv]

Without a name it runs all but `airports`. risk_schiphol.py checks the errors and the gain over counting.
"""

import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np

import decomposition
from dcpn.studies import Context, Site, assess, new, save
from decomposition.encounters.counting import entries, limits_of
from decomposition.encounters.tracks import tracker_of
from models.converging.model.scenarios import Cell
from models.converging.results.conditional import ConditionalRisks, per_approach

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.converging.helpers import BARE, gap, operation, placed, rows
from tests.converging.test_reactions import CONTROLLER, GIVEN, TCAS


def name(row):
    return f"{row['path_a']}/{row['path_b']}, {row['initiation']}"


def whole_study():
    """Run this twice: the first run compiles."""
    wall, cpu = time.perf_counter(), time.process_time()
    found = assess("schiphol", workers=2)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    for row in rows(found, "conditional_risk"):
        print(
            f"{name(row):28} {row['value']:.2e} ± {row['relative_error']:.1%}  {row['ratio']:.2f} × Table 8"
        )
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{wall:.0f} s on two workers, {cpu:.0f} s of CPU, {memory:.0f} MB at most")


def counting():
    late = {"b.paths.turn.fix_distance": "6 km", "b.paths.turn.angle": "20 deg"}
    for path, overrides in (("straight", {}), ("turn", late)):
        study = operation(
            {"a.paths": {"straight": {}}, "scenarios": [{"name": "0", "a": "straight", "b": "turn"}]}
            | overrides,
        )
        conditional = ConditionalRisks.of(study, Context(precision=0.02))
        for initiation in ("rayleigh", "uniform"):
            cell = Cell("straight", path, initiation)
            encounter = conditional.narrowed(cell)
            counted = per_approach(
                study, encounter, decomposition.count_collisions(encounter, runs=60_000, seed=2)
            )
            print(
                f"{cell}, integral and count: "
                f"{decomposition.agreement(conditional.risks[cell], counted).sentence}"
            )


@numba.njit
def weighted_entries(a, b, weights_a, weights_b, offsets):
    limits_a, limits_b, total = limits_of(a), limits_of(b), 0.0
    for i, j in np.ndindex(offsets.shape):
        total += weights_a[i] * weights_b[j] * entries(a, limits_a, i, b, limits_b, j, offsets[i, j])
    return total / offsets.size


def weighted(batches=120, runs=768):
    """Count entries of fully sampled pairs from the study's proposal, which no proposal can make too high."""
    study, rng = operation(), np.random.default_rng(1)
    conditional = ConditionalRisks.of(study, Context())
    for paths in (("turn", "turn"), ("climb", "turn")):
        cell = Cell(*paths, "rayleigh")
        encounter, plan = conditional.narrowed(cell), conditional.sampled[cell]._plan
        sides = [
            replace(side, tracker=tracker_of(party, integrate=False))
            for side, party in ((plan.a, encounter.a), (plan.b, encounter.b))
        ]
        totals = []
        for _ in range(batches):
            a, b = (side.runs(rng, runs) for side in sides)
            offsets = rng.uniform(*encounter.window, (runs, runs))
            totals.append(
                weighted_entries(a.tracks, b.tracks, np.exp(a.log_weights), np.exp(b.log_weights), offsets)
            )
        counted = per_approach(study, encounter, decomposition.Estimated.from_batches(totals))
        print(
            f"{cell}, integral and count: {decomposition.agreement(conditional.risks[cell], counted).sentence}",
            flush=True,
        )


def cross_check():
    found = assess("schiphol", cross_check=True)
    for row in rows(found, "cross_check"):
        print(
            f"{row['cell']:28} {row['value']:.2e} ± {row['stderr']:.1e}  {row['method']:9} "
            f"{row['second']:.2e} ± {row['second_stderr']:.1e}  {row['sigmas']:.1f}σ {row['verdict']}"
        )
    for row in rows(found, "direct_sampling"):
        print(f"scenario {row['scenario']}: direct over log-linear {row['ratio']:.2f} ± {row['stderr']:.2f}")


def symmetry():
    plain = rows(assess("schiphol", placed() | BARE), "conditional_risk")
    for label, overrides, seed, factor in (
        ("mirrored", placed(mirrored=True), 2, 1),
        ("rotated", placed(rotation=115), 3, 1),
        ("twice the flow", placed() | {"b.flow": "60 /h"}, 4, 2),
    ):
        moved = rows(assess("schiphol", overrides | BARE, seed=seed), "conditional_risk")
        scaled = [{key: row[key] / factor for key in ("value", "stderr")} for row in moved]
        print(
            f"{label}: gaps in standard errors",
            *(f"{gap(*pair):.1f}" for pair in zip(plain, scaled, strict=True)),
        )


def mapt():
    """Only the paths of scenarios 0 and 2, on which the rest of the risk rests too."""
    few = BARE | {"a.paths": {"straight": {}}, "scenarios": [{"name": "0", "a": "straight", "b": "turn"}]}
    for by_mapt in (False, True):
        given = few | {f"flight.initiation.{name}.by_mapt": by_mapt for name in ("rayleigh", "uniform")}
        for at in ("1 NM", "0.5 NM"):
            found = assess("schiphol", given | {"b.mapt": at, "sampling.main_precision": 0.01})
            (row,) = rows(found, "scenarios")
            cells = (f"{c['value']:.2e} ± {c['relative_error']:.0%}" for c in rows(found, "conditional_risk"))
            print(
                f"by_mapt {by_mapt}, {at}: {row['model_risk']:.3e} ± {row['stderr']:.1e};", *cells, sep="  "
            )


def fit():
    for row in rows(assess("schiphol", BARE | {"method": "gaussian-mixture"}), "cross_check"):
        print(f"{row['cell']:28} fit {row['value']:.2e} ± {row['stderr']:.1e}  sampling {row['second']:.2e}")


def reactions():
    """Schiphol with the tables that its file offers, and then with reactions that come to nothing."""
    found = assess("schiphol", BARE | {"controller": CONTROLLER, "tcas": TCAS})
    for row in rows(found, "reactions"):
        print(f"{row['description']:34} {row['case']:20} {row['expected_risk']:.2e} ± {row['stderr']:.1e}")
    late = CONTROLLER | {"noticing": {"median": "600 s", "p95": "601 s"}, "unreachable": {}}
    idle = assess("schiphol", GIVEN | {"controller": late, "tcas": TCAS | {"no_response": 1}})
    for row in (*rows(found, "reaction_factors"), *rows(idle, "reaction_factors")):
        print(
            f"{name(row):28} {row['instruction']:13} {row['case']:20} {row['factor']:.4f} ± {row['stderr']:.4f}"
            f"  of {row['unmitigated']:.2e} ± {row['unmitigated_stderr']:.1e}"
        )
    return found


def airports(runways):
    shipped = rows(assess("schiphol", BARE, seed=2), "conditional_risk")
    for airport, pair in (("EHAM", ("18C", "22")), ("KDFW", ("13R", "18R")), ("KPHL", ("09R", "17"))):
        with tempfile.TemporaryDirectory() as folder:
            new(folder, "schiphol", Site(Path(runways), airport, pair))
            found = assess(folder)
            save(found, Path(folder) / "results")
        cells = rows(found, "conditional_risk")
        print(
            airport, *(f"{row['value']:.1e} ± {row['stderr'] / row['value']:.0%}" for row in cells), sep=", "
        )
        if airport == "EHAM":
            print(
                "gaps to schiphol in standard errors",
                *(f"{gap(*pair):.1f}" for pair in zip(shipped, cells, strict=True)),
            )


CHECKS = {
    "time": whole_study,
    "counting": counting,
    "weighted": weighted,
    "cross-check": cross_check,
    "symmetry": symmetry,
    "mapt": mapt,
    "fit": fit,
    "reactions": reactions,
}

if __name__ == "__main__":
    words = iter(sys.argv[1:] or CHECKS)
    for word in words:
        print(f"\n{word}", flush=True)
        airports(next(words)) if word == "airports" else CHECKS[word]()
