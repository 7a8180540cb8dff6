"""Where the answer differs from that of an earlier study of the same runways."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from dcpn.formatting import scientific

from ..model.operation import EarlierStudy
from ..results.findings import Findings
from .naming import amount, quoted_scenarios

_ALIKE = 1.25  # risks within this factor count as the same


def differs(findings: Findings, own_inputs: bool) -> Iterator[str]:
    """With `own_inputs`, the user has changed some that the earlier study did not."""
    operation, earlier = findings.operation, findings.operation.earlier
    compared = [found for found in findings.scenarios if earlier and found.name in earlier.expected_risks]
    if earlier is None or not compared:
        return
    ratios = [found.expected.value / earlier.expected_risks[found.name] for found in compared]
    changed = [
        found
        for found in compared
        if found.icao.verdict != operation.limits.icao.judge(earlier.expected_risks[found.name])
    ]
    yield f"The expected risks are {_relation(ratios)} those of {earlier.source}. " + (
        f"That changes the ICAO verdict on {quoted_scenarios(operation, changed)}."
        if changed
        else "The ICAO verdicts are the same."
    )
    if all(map(_alike, ratios)):
        return
    if own_inputs:
        yield "Some of your inputs are not those for which its results hold."
    elif operation.traffic:
        yield from _where_it_lies(findings, earlier)


def _alike(ratio: float) -> bool:
    return 1 / _ALIKE <= ratio <= _ALIKE


def _relation(ratios: Sequence[float]) -> str:
    if (gap := max(abs(ratio - 1) for ratio in ratios)) < 0.05:
        return f"within {gap + 0.005:.0%} of"
    low, high = scientific(min(ratios)), scientific(max(ratios))
    return f"{low} times" if low == high else f"{low} to {high} times"


def _where_it_lies(findings: Findings, earlier: EarlierStudy) -> Iterator[str]:
    shares = findings.riskiest.scenario.shares(findings.risks)
    cell, closed = max(shares, key=shares.__getitem__), findings.level_crossing
    ours, theirs = findings.risks[cell], earlier.cells.get(cell)
    if theirs is None or _alike(ours.value / theirs.value):
        return
    text = f"On the paths {cell.a}/{cell.b}, a collision's chance is {amount(ours)} here and {amount(theirs)} there."
    if closed and findings.operation.meets_level(cell) and _alike(closed.risk / ours.value):
        text += (
            f" A closed form gives {scientific(closed.risk)} for our inputs, so the simulation is not the cause. "
            "The gap is unexplained."
        )
    yield text
