"""Runways that may lie in more than one way. Each way is assessed, and the worst one counts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dcpn.formatting import scientific
from dcpn.studies import Column, Table

from ..runways.parallel.report import AS_WRITTEN
from ..runways.parallel.site import ParallelSite
from . import safety
from .inputs import ParallelStudy
from .passage import Streams


def encounters(study: ParallelStudy) -> dict[str, Streams]:
    return {words or AS_WRITTEN: Streams(each) for words, each in study.readings().items()}


def table(ways: Mapping[str, Streams]) -> list[Table]:
    rows: list[dict[str, Any]] = [
        {
            "reading": words,
            "stagger_m": each.placement.stagger,
            "per_approach": each.per_approach(),
            "verdict": safety.verdict(each.study, each.per_approach()),
        }
        for words, each in ways.items()
    ]
    columns = [
        Column("reading", "With"),
        Column("stagger_m", "Stagger", "m", ",.0f"),
        Column("per_approach", "Per approach", format=".2e"),
        Column("verdict", "Verdict"),
    ]
    note = "Each case of the other tables has the way that is worst for it."
    return [Table("readings", "The baseline, each way that the runways may lie", columns, rows, note)] * (
        len(rows) > 1
    )


def sentences(study: ParallelSite, ways: Mapping[str, Streams]) -> list[str]:
    if len(ways) < 2:
        return []
    best, *_, worst = sorted(ways, key=lambda words: ways[words].per_approach())
    least = ways[best].per_approach()
    return [
        f"That is with {worst}, the worst of {len(ways)} ways in which the runways may lie. With {best} it "
        f"is {safety.verdict(ways[best].study, least)}, at {scientific(least)} per approach. Set "
        f"{' and '.join(study.open_keys())} to say which holds."
    ]
