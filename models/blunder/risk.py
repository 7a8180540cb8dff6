"""Violations per approach (equation 4), summed over the kinds of blunder.

The rare kinds carry most of the risk, so each kind is sampled by itself and weighted by its share.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Literal

import dcpn
from dcpn.estimation.space import SteeredSampler
from dcpn.estimation.untaken import worth_saying
from dcpn.studies import Context
from decomposition import Criterion, Estimated

from . import counting
from .counting import Count, Job, Weighted
from .encounter import BlunderNet, build
from .inputs import STAGED, BlunderStudy
from .settings import parameter_values

NO_RESPONSE = "no response"

_ROUND = 4  # batches that are added at a time
_FEWEST_EFFECTIVE_HITS = 10
_BATCHES_AT_5_PERCENT = 150  # the most that one risk may take; a finer precision gets more


@dataclass
class BlunderKind:
    """One kind of blunder. `per_approach` is how often an approach meets it, by equation 4."""

    name: str
    per_approach: float
    parameters: dict[str, float]
    job: Job
    key: Hashable
    weighted: Weighted | None = None
    counted: Count | None = None

    @property
    def is_weighted(self) -> bool:
        return self.weighted is not None and self.weighted.effective_hits >= _FEWEST_EFFECTIVE_HITS

    @property
    def probability(self) -> Estimated:
        """Of a violation, given such a blunder."""
        source = self.weighted if self.is_weighted else self.counted
        assert source is not None
        return source.probability


@dataclass
class CaseRisk:
    study: BlunderStudy
    kinds: list[BlunderKind]
    precision: float  # the relative error that was asked for

    @property
    def risk(self) -> Estimated:
        return sum((kind.per_approach * kind.probability for kind in self.kinds), Estimated(0))

    @property
    def verdict(self) -> Literal["met", "not met", "undecided"]:
        return Criterion("target", self.study.criterion.per_approach).judge(self.risk)

    @property
    def per_blunder(self) -> float:
        """The probability of a violation, given a blunder of any kind."""
        return 2 * self.risk.value / self.study.blunder.probability

    @property
    def without_response(self) -> Estimated:
        """The part of the risk that ICAO's figure counts."""
        silent = (kind for kind in self.kinds if kind.name == NO_RESPONSE)
        return sum((kind.per_approach * kind.probability for kind in silent), Estimated(0))

    @property
    def doubts(self) -> list[str]:
        """What the search left open, if it could move the risk. Bounds are per blunder of that kind."""
        return [
            f"blunder {kind.name!r}: {sentence}"
            for kind in self.kinds
            if kind.weighted and kind.is_weighted
            for sentence in worth_saying(
                kind.weighted.found.all_doubts(False, ""), self.risk.value / kind.per_approach
            )
        ]

    @property
    def main_kind(self) -> BlunderKind:
        return max(self.kinds, key=lambda kind: kind.per_approach * kind.probability.interval[0])


def horizon(study: BlunderStudy) -> float:
    """A time by which any encounter has long ended."""
    slowest = study.aircraft.speed / 3 * math.sin(study.blunder_angle)
    return 600 + study.placement().spacing / slowest


def samplers(encounter: BlunderNet, study: BlunderStudy, step: float) -> tuple[dcpn.Sampler, SteeredSampler]:
    # A sampler offers as many radar errors for steering as its first runs make, and a late alert needs more.
    parameters = parameter_values(study) | {"radar_period": study.radar_period / 2}
    measures, until = {"closest": dcpn.minimum(encounter.squared_distance)}, horizon(study)
    return (
        dcpn.Sampler(encounter.net, measures, until=until, step=step, parameters=parameters),
        SteeredSampler(encounter.net, measures, until=until, step=step, parameters=parameters),
    )


@dataclass
class Assessor:
    """Assesses the scenarios of one study, with one compiled net for each family of deviations."""

    context: Context
    longest: BlunderStudy
    _known: dict[Hashable, BlunderKind] = field(default_factory=dict)  # cases can have a kind in common
    _samplers: dict[tuple[str, float, bool], tuple[dcpn.Sampler, SteeredSampler]] = field(
        default_factory=dict
    )

    def kinds(self, study: BlunderStudy, label: str, step: float | None = None) -> list[BlunderKind]:
        staged = study.reaction_time == STAGED  # only then do other calls come, and need steering
        key = study.deviation_family, step or study.sampling.step, staged
        if key not in self._samplers:
            longest = self.longest.model_copy(update={"reaction_time": study.reaction_time})
            self._samplers[key] = samplers(build(study), longest, key[1])
        double, silent = study.double_blunder_share, study.blunder.no_response
        kinds = []
        for index, (name, share, changes) in enumerate(
            (
                (NO_RESPONSE, (1 - double) * silent, {"no_response": 1.0, "double_share": 0.0}),
                ("responds", (1 - double) * (1 - silent), {"no_response": 0.0, "double_share": 0.0}),
                ("double", double, {"double_share": 1.0}),
            )
        ):
            if share:
                parameters = parameter_values(study) | changes
                plain, steered = self._samplers[key]
                chosen = plain.with_parameters(parameters), steered.with_parameters(parameters)
                job = Job(
                    *chosen, study.criterion.distance, 3 * self.context.seed + index, f"{label}: {name}"
                )
                # A violation takes two approaches, one on each runway.
                kinds.append(
                    BlunderKind(
                        name,
                        share * study.blunder.probability / 2,
                        parameters,
                        job,
                        (key, job.distance, study.sampling, *parameters.values()),
                    )
                )
        return kinds

    def precision(self, study: BlunderStudy) -> float:
        return self.context.precision or study.sampling.precision

    def assess(self, study: BlunderStudy, label: str, *, plain: bool = False) -> CaseRisk:
        """Estimate the risk by importance sampling. With `plain`, count plain encounters as well."""
        pool, precision = self.context.pool, self.precision(study)
        case = CaseRisk(study, self.kinds(study, label), precision)
        new = [kind for kind in case.kinds if kind.key not in self._known]
        findings = iter(counting.search([kind.job for kind in new], pool))
        for kind in case.kinds:
            if earlier := self._known.get(kind.key):
                kind.weighted, kind.counted = copy(earlier.weighted), earlier.counted
            elif found := next(findings):
                kind.weighted = Weighted(kind.job, found)
                kind.weighted.extend(_ROUND, pool)
            self._known[kind.key] = kind
        weighted = [(kind.per_approach, kind.weighted) for kind in case.kinds if kind.weighted]
        budget = _BATCHES_AT_5_PERCENT * max(1.0, (0.05 / precision) ** 2)
        while weighted and sum(each.batches for _, each in weighted) < budget:
            total = sum((share * each.probability for share, each in weighted), Estimated(0))
            thin = [each for _, each in weighted if each.effective_hits < _FEWEST_EFFECTIVE_HITS]
            if total.relative_error > precision:
                # Where one more batch takes the most off the variance.
                chosen = max(weighted, key=lambda w: (w[0] * w[1].probability.stderr) ** 2 / w[1].batches)[1]
            elif thin:
                chosen = thin[0]
            else:
                break
            chosen.extend(max(_ROUND, chosen.batches // 4), pool)
        for kind in case.kinds:
            if kind.counted is None and (plain or not kind.is_weighted):
                kind.counted = counting.count(kind.job, study.sampling.encounters, pool)
        return case

    def with_step(self, case: CaseRisk, step: float) -> CaseRisk:
        """The same encounters, with the same random numbers, flown at another time step."""
        kinds = self.kinds(case.study, f"step {step:g} s", step)
        for old, new in zip(case.kinds, kinds, strict=True):
            if old.weighted and old.is_weighted:
                new.job = replace(new.job, steered=new.job.steered.with_draws_of(old.job.steered))
                new.weighted = Weighted(new.job, old.weighted.found)
                new.weighted.extend(old.weighted.batches, self.context.pool)
            if not new.is_weighted:
                new.counted = counting.count(new.job, case.study.sampling.encounters, self.context.pool)
        return replace(case, kinds=kinds)
