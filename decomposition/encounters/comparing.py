"""Risks of changed encounters on common random numbers, and the elasticities that follow from them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from dcpn.errors import DcpnWarning, InputError, suggestion
from dcpn.pool import Pool
from decomposition.encounters.batches import Batch
from decomposition.encounters.estimation import (
    Job,
    check_encounter,
    check_whole,
    doubts,
    estimate_of,
    run_jobs,
)
from decomposition.encounters.labels import without_noisy_labels
from decomposition.encounters.parties import Encounter
from decomposition.encounters.results import ConditionalRisk
from decomposition.encounters.tracks import tracker_of
from decomposition.estimated import Estimated
from decomposition.sensitivity import check_step

Key = TypeVar("Key")


def _check_result(like: Any) -> None:
    if not isinstance(like, ConditionalRisk):
        raise InputError(
            f"Give one event class's result, such as result.conditional[name], not {type(like).__name__}."
        )


def _rerun(name: Any, variant: Encounter, like: ConditionalRisk, batches: int) -> Job[Estimated]:
    check_encounter(variant)
    plan = like._plan
    trackers = [tracker_of(without_noisy_labels(party)) for party in (variant.a, variant.b)]
    a, b = replace(plan.a, tracker=trackers[0]), replace(plan.b, tracker=trackers[1])
    plan = replace(plan, a=a, b=b, window=variant.window)
    # The encounter itself would only repeat the batches that it has.
    summaries = list(like._summaries[:batches]) if variant is like.encounter else []
    summaries += yield [Batch(plan, index, explained=False) for index in range(len(summaries), batches)]
    for doubt in doubts(summaries):
        advice = "If it collides in another way than the original, estimate it afresh."
        warnings.warn(f"Variant {name!r}: {doubt} {advice}", DcpnWarning, stacklevel=4)
    return estimate_of(plan, summaries)


def compare_risks(
    variants: Mapping[Key, Encounter],
    *,
    like: ConditionalRisk,
    batches: int | None = None,
    workers: int | Pool | None = None,
) -> dict[Key, Estimated]:
    """Estimate changed encounters with the proposal and the random numbers of the result `like`.

    Their ratios to each other and to `like.risk` shed the error that they share. The nets may differ: draws
    are matched by name. `batches` is by default as many as `like` has. A variant that the proposal fits
    badly gives a DcpnWarning.
    """
    _check_result(like)
    count = len(like._summaries) if batches is None else batches
    check_whole("batches", count, 4, 10**6)
    jobs = {name: _rerun(name, variant, like, count) for name, variant in variants.items()}
    return run_jobs(jobs, Pool.of(workers), "Comparison")


def risk_elasticities(
    result: ConditionalRisk,
    factors: Mapping[str, float],
    *,
    batches: int | None = None,
    workers: int | Pool | None = None,
) -> dict[str, Estimated]:
    """Return ∂ln R/∂ln v for parameters of the nets, each stepped up and down by its factor.

    A parameter changes in both parties, if both have it. Small factors give large errors: the factor of the
    parameter's own uncertainty is the natural one.
    """
    _check_result(result)
    encounter, variants = result.encounter, {}
    parties = (encounter.a, encounter.b)
    for name, factor in factors.items():
        values = [party.parameters[name] for party in parties if name in party.parameters]
        if not values:
            known = {**encounter.a.parameters, **encounter.b.parameters}
            raise InputError(f"Neither party has a parameter {name!r}. {suggestion(str(name), known)}")
        check_step(f"parameter {name!r}", max(values, key=abs), factor)
        for way, step in (("up", factor), ("down", 1 / factor)):
            changes = [{name: p.parameters[name] * step} if name in p.parameters else {} for p in parties]
            variants[f"{name} {way}"] = encounter.with_parameters(*changes)
    risks = compare_risks(variants, like=result, batches=batches, workers=workers)
    for name, risk in risks.items():
        if risk.upper_bound:
            raise InputError(
                f"With {name}, no pair collides, so there is no elasticity. Use a smaller factor."
            )
    return {
        name: (risks[f"{name} up"] / risks[f"{name} down"]).log() / (2 * math.log(factor))
        for name, factor in factors.items()
    }
