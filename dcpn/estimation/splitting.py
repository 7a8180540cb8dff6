"""Splitting, with the runs that take a rare option or delay counted apart.

Cloning cannot help with one step of tiny probability. So the runs are divided by the rare clocks that ran out.
Those with none are split. The others are weighted, from the proposal that the search finds. Where the search
falls short, as they need noise or a long run of bad luck too, they are split with those clocks forced.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dcpn.batch import Summary
from dcpn.errors import InputError
from dcpn.estimation.attempts import UNSTEERED
from dcpn.estimation.importance import EVENT, SCORE, closeness, probability
from dcpn.estimation.job import Job
from dcpn.estimation.particles import Stratum
from dcpn.estimation.repetitions import MIN_PARTICLES, MIN_REPETITIONS, PILOT_PARTICLES, pilot, split
from dcpn.estimation.results import Estimate, no_hit_bound
from dcpn.estimation.search import Unsolved
from dcpn.estimation.space import Drawn, Space, SteeredSample, SteeredSampler
from dcpn.estimation.survey import RARE
from dcpn.estimation.untaken import MATTERS, Doubt, worth_saying
from dcpn.estimation.weighting import SEARCH_RUNS, Findings, Values, search, weighted_mean
from dcpn.net.measures import Measure
from dcpn.net.symbols import as_expression

ADVICE = "Give a score that follows their way to the event."
EVERYTHING = Stratum(0, np.empty(0, int), np.empty(0, int), np.empty(0))
MOST_STRATA = 12
FEW_PARTICLES = 3
LEFT_OUT = 0.005  # of the probability: a mode that cannot add more gets no stratum


@dataclass(frozen=True)
class Splitting:
    """Estimate a rare `reaches` by cloning the runs that get closest to it.

    `score` is an expression that grows towards the event; with several tokens, its greatest value counts.
    `runs` is the number of particles over all independent repetitions. Runs that take a rare option or delay
    are estimated apart, with as many runs again.
    """

    score: Any

    def run(self, job: Job) -> dict[str, Estimate]:
        score = Measure("score", (as_expression(self.score, "The score of Splitting"),))
        job.check_reaches("Splitting")
        if job.runs < MIN_REPETITIONS * MIN_PARTICLES:
            raise InputError(
                f"runs={job.runs} gives too few particles for splitting. Give at least "
                f"{MIN_REPETITIONS * MIN_PARTICLES}; a rare event needs tens of thousands."
            )
        return {
            name: _estimate(job, {EVENT: measure, SCORE: score}) for name, measure in job.measures.items()
        }


def _estimate(job: Job, measures: Mapping[str, Measure]) -> Estimate:
    steered = SteeredSampler(job.net, measures, **job.options)
    first = pilot(job, steered, EVERYTHING)
    if not steered.draws:
        return split(job, steered, EVERYTHING, first["levels"])
    if not (rare := _rare_columns(steered, first)).any() and steered.clocks.all():
        return split(job, job.sampler(measures), None, first["levels"])
    found = search(job, steered, closeness)
    return _Parts(
        job, steered, found, np.flatnonzero((rare | found.telling) & steered.clocks), first
    ).estimate()


def _rare_columns(sampler: SteeredSampler, first: Summary) -> np.ndarray:
    """Mark the clocks of the sites that seldom run out at some level of the pilot, and never often."""
    sites, rare = sampler.sites[sampler.clocks], np.zeros(len(sampler.draws), bool)
    hazard, opened = (first["clocks"][:, kind, : len(sites)] @ (sites[:, None] == sites) for kind in (0, 1))
    rare[sampler.clocks] = ((hazard < RARE * opened) & (hazard > 0)).any(axis=0) & (hazard.max(axis=0) < 1)
    return rare


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    low, high = estimate.interval
    return replace(
        estimate,
        mean=factor * estimate.mean,
        stderr=factor * estimate.stderr,
        interval=(factor * low, factor * high),
    )


def _added(parts: Sequence[Estimate]) -> Estimate:
    """Return the sum of independent parts. One without a hit has its bound named, if that matters."""
    hit = [part for part in parts if not part.upper_bound]
    if not hit:
        return max(parts, key=lambda part: part.interval[1])
    mean, error = sum(part.mean for part in hit), math.hypot(*(part.stderr for part in hit))
    factor = math.exp(
        math.hypot(*(part.mean * math.log(part.interval[1] / part.mean) for part in hit)) / mean
    )
    interval = hit[0].interval if len(hit) == 1 else (min(mean, 1.0) / factor, min(mean * factor, 1.0))
    notes = [note for part in parts if part.interval[1] > 2 * MATTERS * mean for note in part.warnings]
    runs = sum(part.runs for part in parts)
    effective = min(runs, (mean / error) ** 2) if error else runs
    return Estimate(
        min(mean, 1.0),
        error,
        interval,
        runs,
        effective,
        sum(part.hits or 0 for part in hit),
        False,
        tuple(dict.fromkeys(notes)),
    )


def _with_part(parts: Sequence[Estimate], mass: float, part: Estimate) -> Estimate:
    return _added([*parts, _scaled(part, mass)])


def _outside(space: Space, strata: Sequence[Stratum], sample: SteeredSample, drawn: Drawn) -> np.ndarray:
    """Return the hits that no stratum counts."""
    hits, clocks = sample[EVENT].copy(), space.clock_values(drawn.points)
    for stratum in strata:
        within = (clocks[:, stratum.forced] < stratum.windows).all(axis=1)
        hits[within & stratum.admits(drawn.fired[:, space.clocks], ended=True)] = 0.0
    return hits


def _far_out(
    space: Space, strata: Sequence[Stratum], far: float, sample: SteeredSample, drawn: Drawn
) -> np.ndarray:
    """Return the hits within the strata that have a draw beyond `far`."""
    unusual = (drawn.used & (np.abs(drawn.points) > far))[:, ~space.clocks].any(axis=1)
    return unusual * (sample[EVENT] - _outside(space, strata, sample, drawn))


class _Parts:
    """The strata that are split, and the rest. Pilots alone decide which is which, so the sum is unbiased.

    A stratum counts its columns among the clocks alone, as a machine that splits has no others.
    """

    def __init__(
        self, job: Job, sampler: SteeredSampler, found: Findings, rare: np.ndarray, first: Summary
    ) -> None:
        self.job, self.sampler, self.found = job, sampler, found
        self.position = np.cumsum(sampler.clocks) - 1
        self.rare = self.position[rare]
        self.doubts = list(found.doubts)
        self.strata: list[tuple[Stratum, np.ndarray]] = []
        self.rough = found.probability
        self.windows = np.maximum(
            found.windows[sampler.clocks], first["clocks"][:, 2, : sampler.clocks.sum()].max(axis=0)
        )
        cut_short = any(mode.cut_short and not mode.clocks for mode in found.unsolved)
        self._try(Unsolved([], "the runs that take nothing rare", 1.0, cut_short))
        waiting = [mode for mode in found.unsolved if mode.clocks] + self._out_of_reach(rare, first)
        for number, mode in enumerate(sorted(waiting, key=lambda mode: -float(f"{mode.ceiling:.6e}")), 1):
            if mode.ceiling > LEFT_OUT * self.rough and number <= MOST_STRATA:
                self._try(mode, number)
            else:
                self.doubts += mode.doubts(job.is_noisy, ADVICE)
        if not (self.strata or found.probability):  # nothing hit, and splitting gives the better bound
            self.strata = [(EVERYTHING, first["levels"])]

    def _out_of_reach(self, rare: np.ndarray, first: Summary) -> list[Unsolved]:
        """Return the rare clocks that are open to particles, but that the search never saw run out."""
        chances = first["chances"] @ first["clocks"][: len(first["chances"]), 0]
        return [
            Unsolved(
                [column],
                f"the runs that take {self.sampler.draws[column]!r}",
                chances[self.position[column]],
                True,
            )
            for column in rare[~self.found.taken[rare]]
        ]

    def _try(self, mode: Unsolved, number: int = 0) -> None:
        """Make a mode a stratum if its pilot reaches the event."""
        forced = self.position[mode.clocks]
        stratum = Stratum(number + 1, np.union1d(self.rare, forced), forced, 1.2 * self.windows[forced])
        found = pilot(self.job, self.sampler, stratum)
        reached = stratum.mass * found["chances"][-1]
        if found["hit"] and (reached > LEFT_OUT * self.rough or self.job.is_noisy):
            self.strata.append((stratum, found["levels"]))
            self.rough += reached * (len(found["levels"]) > 0) / 10
        else:
            bound = min(mode.ceiling, reached * (1.0 if found["hit"] else no_hit_bound(PILOT_PARTICLES)))
            self.doubts += mode._replace(ceiling=bound).doubts(self.job.is_noisy, ADVICE)

    def _weighted(self, values: Values, job: Job) -> Estimate:
        proposal = self.found.proposal
        return weighted_mean(job, self.sampler, proposal, values, partial(probability, proposal))

    def _sum(self, strata: Sequence[tuple[Stratum, np.ndarray]]) -> Estimate:
        parts = []
        if not strata or (self.found.probability and len(self.rare)):
            rest = self._weighted(
                partial(_outside, self.found.proposal.space, [s for s, _ in strata]), self.job
            )
            parts += [] if rest.upper_bound and strata else [rest]
        for stratum, levels in strata:
            whole = partial(_with_part, tuple(parts), stratum.mass)
            part = _scaled(split(self.job, self.sampler, stratum, levels, whole), stratum.mass)
            if part.upper_bound and stratum.number:
                note = f"In a part of the runs every repetition died out. It could add up to {part.interval[1]:.2g}."
                part = replace(part, warnings=(f"{note} {ADVICE}",))
            parts.append(part)
        return _added(parts)

    def _from_far_draws(self) -> float:
        """Return what the strata owe to draws that hardly a particle makes. A clone keeps its draws."""
        from scipy.special import ndtri

        if self.sampler.clocks.all() or not (self.strata and self.found.probability):
            return 0.0
        far, strata = (
            -ndtri(min(FEW_PARTICLES / self.job.runs, 1e-3)),
            [stratum for stratum, _ in self.strata],
        )
        job = replace(self.job, runs=SEARCH_RUNS, precision=None)
        return self._weighted(partial(_far_out, self.found.proposal.space, strata, far), job).mean

    def estimate(self) -> Estimate:
        total, doubts = self._sum(self.strata), self.doubts
        if (far := self._from_far_draws()) > 2 * MATTERS * total.mean:
            if self.job.is_noisy or self.found.doubts or self.found.unsolved:
                sentence = (
                    f"Unusual draws cause about {far:.2g}. Clones keep their draws, so splitting may have missed "
                    "that. Estimate that cause by itself, with dcpn.ImportanceSampling."
                )
                doubts = [*doubts, Doubt(sentence, far)]
            else:
                total = self._sum([])
        elif self.strata and not (self.found.probability and len(self.rare)):  # nothing rests on the proposal
            doubts = [doubt for doubt in doubts if doubt != UNSTEERED]
        return replace(total, warnings=(*total.warnings, *worth_saying(doubts, total.interval[1])))
