"""How far two honest runs of a blunder study may differ, table by table."""

from __future__ import annotations

import math

from dcpn.studies import Sampled
from dcpn.studies.reproducing import Error, Rule, StoredRow, Tables, row_like

from ..inputs import BlunderStudy

_KIND = ("case", "kind")
_STEEPEST = 1.5  # a percentile of the closest approach grows at most as this power of its probability


def comparison(study: BlunderStudy) -> dict[str, Rule]:
    def of_percentile(percent: int) -> Error:
        counted = study.sampling.encounters * percent / 100
        return lambda row, _: row[f"percentile_{percent}_ft"] * _STEEPEST / math.sqrt(counted)

    return {
        "risk": Sampled(
            ["case"],
            {"per_approach": "stderr", "no_response": "no_response_stderr"},
            bounds={"no_response": "no_response_upper_bound"},
            scaled={"ratio": "per_approach"},
            fixed=["roll_rate_deg_s"],
            verdicts=["verdict"],
        ),
        "kinds": Sampled(
            _KIND,
            {"probability": "stderr"},
            scaled={"per_approach": "probability"},
            fixed=["blunders_per_approach"],
        ),
        "closest_approach": Sampled(_KIND, {f"percentile_{p}_ft": of_percentile(p) for p in (1, 10, 50)}),
        "cross_check": Sampled(
            _KIND, {"violations": _of_count, "expected": _of_expected}, fixed=["plain_runs"]
        ),
        "time_step": Sampled(["step_s"], {"per_approach": _of_step}),
    }


def _of_count(row: StoredRow, _: Tables) -> float:
    return math.sqrt(max(row["violations"], 1))


def _of_expected(row: StoredRow, tables: Tables) -> float:
    return row["plain_runs"] * row_like(row, tables["kinds"], *_KIND)["stderr"]


def _of_step(row: StoredRow, tables: Tables) -> float:
    return row["per_approach"] if tables["risk"][0]["upper_bound"] else row["stderr"]
