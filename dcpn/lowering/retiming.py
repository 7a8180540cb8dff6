"""Read a program's curves at other times, without lowering its net again."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from dcpn.lowering.program import Program

RETIMED = ("measure_rules", "moments")  # the tables that change


def retimed(program: Program, times: Sequence[Sequence[float]]) -> Program:
    """Return a program with these times for each of its measures; none for one that is no curve."""
    rules, counts = program.tables["measure_rules"].copy(), np.array([len(each) for each in times])
    results = rules["outputs"] * np.maximum(counts, 1)
    rules["first_moment"], rules["end_moment"] = np.cumsum(counts) - counts, np.cumsum(counts)
    rules["first_result"] = np.cumsum(results) - results
    other = copy.copy(program)
    other.tables = program.tables | {"measure_rules": rules, "moments": np.concatenate(times, dtype=float)}
    other.sizes = program.sizes | {"result_count": int(results.sum())}
    return other
