"""How far two honest runs of a study of converging approaches may differ, table by table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from dcpn.studies import Computed, Correction, Sampled, accounting
from dcpn.studies.reproducing import Error, Rule, StoredRow, Tables, row_like
from dcpn.units import FOOT

from ..model.operation import Operation
from ..model.scenarios import Cell
from ..results.findings import Findings

_CELL = ("path_a", "path_b", "initiation")
_NOT_SAMPLED = ("terps", "scenario_definitions", "frequencies", "register")
_SURVEYED = ("convergence_deg", "mapt_distance_nm", "b_along_m", "b_across_m", "crossing_a_m", "crossing_b_m")
_OF_THE_REGISTER = (
    *("risk_by_cause", "expected_by_cause", "scenarios", "criteria", "comparison", "registers", "ranking"),
    *("own_register", "headlines", "summary"),
)
_VERDICTS = ("verdict", "icao", "jar", "published_icao", "causes_over")
# The fit of the heights depends on where its search stopped.
_OF_A_LOG: dict[str, Rule] = {"log_heights": Computed(1e-3)}


def comparison(findings: Findings, tables: Iterable[str]) -> dict[str, Rule]:
    """Return a rule for each of the `tables`, which are those that the runs of the net can change."""
    if not findings.efforts:
        # An elasticity of 0 is the logarithm of a ratio that rounds near 1.
        slopes = {f"scenario_{scenario.name}": 1e-9 for scenario in findings.scenarios}
        return {name: Computed(absolute=slopes, verdicts=_VERDICTS) for name in tables} | _OF_A_LOG
    # Rankings and lists of reasons hold whatever stood out in one sample.
    rules: dict[str, Rule] = {name: Sampled(some_rows=True) for name in tables if name not in _NOT_SAMPLED}
    return rules | _of_cells(findings) | _of_scenarios(findings) | _OF_A_LOG


def _of_cells(findings: Findings) -> dict[str, Rule]:
    return {
        "geometry": Sampled(fixed=_SURVEYED),
        "conditional_risk": Sampled(
            _CELL,
            {"value": "stderr"},
            scaled={"ratio": "value"},
            fixed=("published", "published_upper_bound"),
        ),
        "diagnostics": Sampled(_CELL, {"value": _of_diagnosed}),
        "likeliest": Sampled(_CELL, _scatter_of_collisions(findings), some_rows=True),
        "alternatives": Sampled(("alternative", *_CELL), {"factor": "stderr"}, some_rows=True),
        "cross_check": Sampled(
            (*_CELL, "method"),
            {"value": "stderr", "second": "second_stderr"},
            bounds={"second": "second_upper_bound"},
            some_rows=True,
        ),
    }


def _of_diagnosed(row: StoredRow, _: Tables) -> float:
    return row["value"] * (1.0 if row["relative_error"] is None else row["relative_error"])


def _scatter_of_collisions(findings: Findings) -> dict[str, Error]:
    """Another sample has another likeliest pair, which must still lie among this run's collisions."""
    runway = findings.operation.airport.runway("a")
    scatter: dict[Cell, dict[str, float]] = {}
    for cell, found in findings.collisions.items():
        profile = found.profile
        along = (np.column_stack([profile["x"], profile["y"]]) - runway.threshold) @ runway.direction
        places = {"offset": profile["offset"], "time": profile["time"]}
        places |= {"along": along / 1e3, "altitude": profile["z"] / FOOT}
        shares = profile["risk"] / profile["risk"].sum()
        scatter[cell] = {key: math.sqrt(shares @ (x - shares @ x) ** 2) for key, x in places.items()}

    def error(key: str) -> Error:
        return lambda row, _: scatter[Cell(*(row[part] for part in _CELL))][key]

    return {key: error(key) for key in ("offset", "time", "along", "altitude")}


def _of_scenarios(findings: Findings) -> dict[str, Rule]:
    by_name = {found.name: found.uncertainty for found in findings.scenarios}

    def share(
        row: StoredRow, tables: Tables, value: str = "expected_risk", error: str = "expected_stderr"
    ) -> float:
        whole = row_like(row, tables["scenarios"], "scenario")
        return whole[error] / whole[value]

    def of_band(key: str, part: str) -> Error:
        """No table holds the errors of the band, so the recomputed ones serve both runs."""

        def error(row: StoredRow, tables: Tables) -> float:
            own = getattr(by_name[row["scenario"]], part).relative_error
            return row[key] * math.hypot(own, share(row, tables), row["stderr"] / row["model_risk"])

        return error

    def of_cause(row: StoredRow, tables: Tables) -> float:
        return row["expected_risk"] * math.hypot(row["stderr"] / row["model_risk"], share(row, tables))

    def in_matrix(cause: str) -> Error:
        def error(row: StoredRow, tables: Tables) -> float:
            wanted = {"scenario": row["scenario"], "cause": cause}
            return of_cause(row_like(wanted, tables["risk_by_cause"], *wanted), tables)

        return error

    def like_model(key: str) -> Error:
        return lambda row, tables: row[key] * share(row, tables, "model_risk", "stderr")

    def like_expected(row: StoredRow, tables: Tables) -> float:
        return row["expected_risk"] * share(row, tables)

    def of_slope(name: str) -> Error:
        # An error from as few as four batches is itself uncertain, and misses the cells that were left out.
        return lambda row, _: 2 * row[f"stderr_{name}"] + 0.01

    ends = {key: of_band(key, key) for key in ("lower", "upper")}
    return {
        "risk_by_cause": Sampled(
            ("scenario", "cause"),
            {"model_risk": "stderr", "expected_risk": of_cause, **ends},
            verdicts=["jar"],
        ),
        "expected_by_cause": Sampled(
            ["scenario"], {f"cause_{c}": in_matrix(c) for c in findings.operation.causes}
        ),
        "scenarios": Sampled(
            ["scenario"],
            {"model_risk": "stderr", "expected_risk": "expected_stderr", **ends}
            | {key: of_band(key, key) for key in ("bias", "spread")},
            scaled=dict.fromkeys(("equivalent_minutes", "expected_per_hour"), "expected_risk"),
        ),
        "criteria": Sampled(["scenario"], fixed=["description"], verdicts=("icao", "jar")),
        "comparison": Sampled(
            ["scenario"],
            {"model_risk": like_model("model_risk"), "expected_risk": like_expected},
            fixed=("published_model_risk", "published_expected_risk", "published_icao"),
            verdicts=["icao"],
        ),
        "registers": Sampled(
            ["scenario"],
            {"classed_expected": like_model("classed_expected"), "expected_risk": like_expected},
            fixed=["classed_band"],
            some_rows=True,
        ),
        "elasticities": Sampled(
            ["input"],
            {f"scenario_{scenario.name}": of_slope(scenario.name) for scenario in findings.scenarios},
            fixed=("keys", "covered_by"),
            some_rows=True,
        ),
        "readings": Sampled(("reading", "scenario"), {"expected_risk": "stderr"}, verdicts=("icao", "jar")),
        "stagger": Sampled(
            ("scenario", "stagger_s"), {"expected_risk": "stderr"}, fixed=["arrivals_per_hour"]
        ),
        "reactions": Sampled(("scenario", "case"), {"expected_risk": "stderr"}, verdicts=["icao_verdict"]),
        "reaction_factors": Sampled((*_CELL, "instruction", "case"), {"factor": "stderr"}),
        "direct_sampling": Sampled(["scenario"], {"ratio": "stderr"}, some_rows=True),
    }


def corrections(operation: Operation, tables: Sequence[str]) -> list[Correction]:
    """What release 0.2.0 put right, as far as it bears on this study."""
    found = []
    if operation.has_missable_climb:
        text = "A crew can miss a published climb, as it can a published turn."
        found.append(Correction("0.2.0", text, (*_OF_THE_REGISTER, "elasticities", "alternatives")))
    if operation.has_lapsed_credit:
        text = "A scenario with an instruction takes no credit from assuming that there is none."
        found.append(Correction("0.2.0", text, (*_OF_THE_REGISTER, "register")))
    if operation.history:  # how the log is read bears on every table
        found += accounting.corrections(
            [operation.history.found.events.rows], [*tables, "headlines", "summary"]
        )
    return found
