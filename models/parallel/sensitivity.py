"""The baseline with one thing changed that was guessed, fitted or left out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from . import safety
from .inputs import ParallelStudy
from .passage import Streams
from .safety import Judged, judge
from .scenario import Scenario


@dataclass(frozen=True)
class ScaledDeviation:
    key: str
    value: float
    factor: float
    result: Judged


@dataclass(frozen=True)
class OtherFamily:
    key: str
    family: str
    other: str
    result: Judged


@dataclass(frozen=True)
class Segregated:
    """Of a fleet's categories, the two that give the most risk if each has a runway to itself."""

    high: str
    low: str
    result: Judged


@dataclass(frozen=True)
class Sensitivity:
    """What the baseline would be under other suppositions.

    `swapped` has the faster aircraft on the other runway, where that is assumed. `drifted` is by spacing, at
    the two that runways which are not quite parallel have 10 NM away. In `straight` neither crew flies its
    turn, and `missed_turns` is the share of such missed approaches that makes the verdict worse, if any does.
    """

    families: list[OtherFamily]
    scaled: list[ScaledDeviation]
    swapped: Judged | None
    segregated: Segregated | None
    drifted: dict[float, Judged]
    straight: float
    missed_turns: float | None


def vary(baseline: Scenario, origins: Mapping[str, str]) -> Sensitivity:
    study, placed, approach = baseline.study, baseline.placement, baseline.study.approach
    swapped = None
    if study.fleet is None and origins.get("approach.high_category") in ("assumed", "carried over"):
        swapped = _judged(
            study.with_approach(high_category=approach.low_category, low_category=approach.high_category)
        )
    spacings = (
        (max(placed.spacing - placed.drift, 0.0), placed.spacing + placed.drift) if placed.drift else ()
    )
    drifted = {spacing: judge(study, baseline.at_spacing(spacing)) for spacing in spacings}
    straight = Scenario(study.model_copy(update={"divergence": 0.0})).risk
    limit = min((limit for limit in safety.limits(study) if limit >= baseline.risk), default=1.0)
    missed_turns = (limit - baseline.risk) / (straight - baseline.risk) if straight > limit else None
    return Sensitivity(
        list(_families(study)),
        list(_scaled(study)),
        swapped,
        _segregated(baseline),
        drifted,
        straight,
        missed_turns,
    )


def _segregated(baseline: Scenario) -> Segregated | None:
    if len(baseline.mix) == 1:
        return None
    worst = max((streams for _, streams in baseline.mix), key=Streams.per_approach)
    approach = worst.study.approach
    return Segregated(approach.high_category, approach.low_category, judge(worst.study, worst.per_approach()))


def _judged(study: ParallelStudy) -> Judged:
    return judge(study, Scenario(study).risk)


def _families(study: ParallelStudy) -> Iterator[OtherFamily]:
    for key, family in study.deviations:
        if isinstance(family, str):
            other = "gaussian" if family == "double-exponential" else "double-exponential"
            yield OtherFamily(key, family, other, _judged(study.with_deviations(**{key: other})))


def _scaled(study: ParallelStudy) -> Iterator[ScaledDeviation]:
    for key, value in study.deviations:
        for factor in () if isinstance(value, str) else (0.8, 1.25):
            yield ScaledDeviation(key, value, factor, _judged(study.with_deviations(**{key: value * factor})))
