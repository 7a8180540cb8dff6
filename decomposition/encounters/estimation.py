"""From two nets to conditional and total collision risk."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeVar

from dcpn.batch import Summary
from dcpn.errors import InputError
from dcpn.estimation.proposal import Proposal
from dcpn.estimation.results import Z95, no_hit_bound
from dcpn.estimation.space import Space
from dcpn.estimation.statistics import student
from dcpn.estimation.untaken import MATTERS, Doubt, worth_saying
from dcpn.pool import Pool
from decomposition.conditioning import check_classes, total_risk
from decomposition.encounters.batches import Batch, Plan, Side, run_batch
from decomposition.encounters.labels import without_noisy_labels
from decomposition.encounters.learning import learn
from decomposition.encounters.parties import Encounter, EventClass
from decomposition.encounters.results import CollisionRisk, ConditionalRisk, effective_runs
from decomposition.encounters.tracks import check_party, tracker_of
from decomposition.estimated import BOUND_SHARE, Estimated

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")
Job = Generator[list[Batch], list[Summary], Outcome]

FIRST_BATCHES = 16
MIN_BATCHES = 24  # of which so many effective runs are asked
MIN_EFFECTIVE_RUNS = 100
LABEL_PRECISION = 0.1
SAFETY = 10  # on the search's bound, which is made of guesses
FLOOR = 1e-3  # of a negligible risk: the search follows nothing smaller
MAX_BATCH_SHARE = 0.2  # of the whole estimate; more, and the tail is not yet sampled


def check_whole(name: str, value: Any, least: int, most: int = 2**63) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"from {least:,} " + ("up" if most == 2**63 else f"to {most:,}")
        raise InputError(f"{name} is {value!r}. Give a whole number {span}.")


def most_runs(encounter: Encounter) -> int:
    """Return how many runs' tracks fit in about 200 MB."""
    return int(2e6 / max(party.until / party.spacing + 10 for party in (encounter.a, encounter.b)))


def check_encounter(encounter: Any) -> None:
    if not isinstance(encounter, Encounter):
        raise InputError(f"{encounter!r} is not an encounter. Write Encounter(a, b, offset=...).")


def run_jobs(jobs: Mapping[Key, Job[Outcome]], pool: Pool, label: str) -> dict[Key, Outcome]:
    """Advance all jobs together, so that each round of their batches fills the pool."""
    outcomes: dict[Key, Outcome] = {}
    asked: dict[Key, list[Batch]] = {}

    def advance(key: Key, answer: Any) -> None:
        try:
            asked[key] = jobs[key].send(answer)
        except StopIteration as done:
            asked.pop(key, None)
            outcomes[key] = done.value

    for key in jobs:
        advance(key, None)
    number = 0
    while asked:
        number += 1
        tasks = [batch for batches in asked.values() for batch in batches]
        summaries = pool.map(run_batch, tasks, f"{label}, round {number}")
        with closing(summaries):
            for key, batches in list(asked.items()):  # each learns while the later ones' batches run
                advance(key, list(islice(summaries, len(batches))))
    return {key: outcomes[key] for key in jobs}


def estimate_of(plan: Plan, summaries: Sequence[Summary]) -> Estimated:
    """Return the mean of the batches, or a bound if none hit anything."""
    risks = [float(summary["risk"]) for summary in summaries]
    if any(risks):
        mean = Estimated.from_batches(risks, source=("encounter", *plan.source))
        # The error is itself estimated, so it is widened to give Student's interval.
        return mean.value + (mean - mean.value) * (float(student(len(risks))) / Z95)
    # A run is an ordinary one with chance `plain`, so this many independent ordinary pairs all missed.
    missed = len(risks) * plan.runs * min(plan.a.proposal.plain, plan.b.proposal.plain)
    return Estimated.no_hits(missed)


def doubts(summaries: Sequence[Summary]) -> list[str]:
    """Return why the error of these batches cannot be trusted."""
    risks = [float(summary["risk"]) for summary in summaries]
    if not any(risks):
        return ["No pair collided, so the risk is only bounded from above."]
    if (size := effective_runs(summaries)) < MIN_EFFECTIVE_RUNS * min(len(risks) / MIN_BATCHES, 1):
        return [f"The estimate rests on about {size:.0f} runs, so its error may be far too small."]
    if (share := max(risks) / sum(risks)) > max(MAX_BATCH_SHARE, 2.5 / len(risks)):
        return [f"One batch gives {share:.0%} of the estimate, so its error may be too small."]
    return []


def plan_of(encounter: Encounter, source: tuple[int, int]) -> tuple[Plan, list[str]]:
    """Return a plan that has learnt nothing yet, and warnings about the parties."""
    check_encounter(encounter)
    sides, warnings = [], []
    for party in (encounter.a, encounter.b):
        tracker = tracker_of(party)
        sides.append(Side(tracker, Proposal.unchanged(Space.of(tracker.survey.sampler()))))
        warnings += check_party(party, tracker)
    return Plan(sides[0], sides[1], encounter.window, source), list(dict.fromkeys(warnings))


class _Cell:
    """One encounter's estimate while it is being made."""

    def __init__(
        self,
        encounter: Encounter,
        source: tuple[int, int],
        max_runs: int,
        negligible: float,
        labelled: bool = False,
    ) -> None:
        self.encounter, self.max_runs, self.negligible = encounter, max_runs, negligible
        a, b = (party if labelled else without_noisy_labels(party) for party in (encounter.a, encounter.b))
        self.has_labels = a is encounter.a and b is encounter.b
        self.plan, self.warnings = plan_of(replace(encounter, a=a, b=b), source)
        self.summaries: list[Summary] = []
        self.learning_runs, self.ceiling = 0, 1.0
        self.unseen: list[Doubt] = []

    @property
    def risk(self) -> Estimated:
        """The estimate. If it is unsound, but the search has shown that it is small, that bound instead."""
        risk = estimate_of(self.plan, self.summaries)
        if self._noise or not doubts(self.summaries):
            return risk
        bound = max(SAFETY * self.ceiling, FLOOR * self.negligible)
        if risk.upper_bound:
            return Estimated(min(bound, risk.value), upper_bound=True)
        bound = max(bound, risk.value + 4 * risk.stderr)
        return Estimated(bound, upper_bound=True) if bound < self.negligible else risk

    @property
    def runs(self) -> int:
        return self.learning_runs + len(self.summaries) * self.plan.runs

    @property
    def _noise(self) -> list[Doubt]:
        """Noise that is sampled, which may take a course that no run has shown."""
        bound = no_hit_bound(len(self.summaries) * self.plan.runs)
        return [
            Doubt(
                f"The noise in {', '.join(names)} of party {side.tracker.net.name!r} is sampled, and the search "
                f"cannot steer it. An unusual course of it could add up to {bound:.2g}. Make it linear, and keep "
                "it out of conditions; or check with split_collisions.",
                MATTERS
                * bound,  # it takes runs that collide at most offsets, so say so only of a smaller risk
            )
            for side in (self.plan.a, self.plan.b)
            if (names := side.tracker.sampled_noise)
        ]

    def begin(self) -> Job[None]:
        learnt = yield from learn(self.plan, FLOOR * self.negligible)
        self.plan, self.learning_runs, self.ceiling, self.unseen = learnt
        self.summaries = yield [Batch(self.plan, index) for index in range(FIRST_BATCHES)]

    def _wanted(self, stderr: float) -> int:
        """Return how many more batches should bring the error down to `stderr`, and make it trustworthy."""
        done, risk = len(self.summaries), self.risk
        if risk.upper_bound:
            return done if done < 4 * MIN_BATCHES and risk.value >= self.negligible else 0
        if risk.value + 4 * risk.stderr < self.negligible:
            return 0
        needed = done * (risk.stderr / stderr) ** 2 if risk.stderr else 0
        if needed <= done:
            return done // 2 if doubts(self.summaries) else 0
        # Overshoot, for stopping at the first small error would favour samples that missed the tail.
        return math.ceil(min(1.25 * needed - done, 2 * done))

    def more(self, stderr: float) -> list[Batch]:
        done = len(self.summaries)
        count = min(self._wanted(stderr), (self.max_runs - self.runs) // self.plan.runs)
        return [Batch(self.plan, index) for index in range(done, done + count)]

    def refine(self, precision: float) -> Job[None]:
        yield from self.begin()
        while batches := self.more(precision * self.risk.value):
            self.summaries += yield batches

    def _doubts(self, precision: float, scale: float) -> list[str]:
        """Return what is wrong with the estimate, unless it is nothing beside a risk of `scale`."""
        risk = self.risk
        said = list(
            dict.fromkeys(worth_saying([*self.unseen, *self._noise], max(risk.value, scale, self.negligible)))
        )
        top = risk.value + 4 * risk.stderr
        if top < BOUND_SHARE * scale and (risk.upper_bound or top < self.negligible):
            return said
        if risk.upper_bound and not any(summary["risk"] for summary in self.summaries):
            return doubts(self.summaries) + said
        if top < self.negligible:
            unsound = doubts(self.summaries) or risk.relative_error > precision
            return [f"The risk is below {self.negligible:g}, and was not refined."] * bool(unsound) + said
        if risk.relative_error > precision:
            said.append(
                f"The error is {risk.relative_error:.1%} after {self.runs:,} runs, not the "
                f"{precision:.1%} asked for. Raise max_runs."
            )
        return doubts(self.summaries) + said

    def result(self, precision: float, scale: float = 0.0) -> ConditionalRisk:
        warnings = (*self.warnings, *self._doubts(precision, scale))
        again = partial(_labelled, self.encounter, self.plan.source, self.max_runs, self.negligible)
        size = effective_runs(self.summaries)
        return ConditionalRisk(
            self.encounter,
            self.risk,
            size,
            self.runs,
            warnings,
            self.plan,
            self.summaries,
            None if self.has_labels else again,
        )


def _labelled(
    encounter: Encounter, source: tuple[int, int], max_runs: int, negligible: float
) -> ConditionalRisk:
    """Estimate the risk again, with all that its labels read sampled."""
    cell = _Cell(encounter, source, max_runs, negligible, labelled=True)
    run_jobs({"labels": cell.refine(LABEL_PRECISION)}, Pool.of(None), "Labels")
    return cell.result(LABEL_PRECISION)


def _cells(
    encounters: Mapping[Key, Encounter],
    precisions: Sequence[Any],
    seed: int,
    max_runs: int,
    negligible: float,
) -> dict[Key, _Cell]:
    check_whole("seed", seed, 0)
    check_whole("max_runs", max_runs, 1)
    for precision in precisions:
        if not (isinstance(precision, Real) and 1e-4 <= float(precision) < 1):
            raise InputError(f"precision is {precision!r}. Give a relative error from 0.0001 to below 1.")
    if not (isinstance(negligible, Real) and 0 < negligible < 1):
        raise InputError(f"negligible is {negligible!r}. Give a risk above 0 and below 1.")
    return {
        key: _Cell(encounter, (int(seed), number), max_runs, negligible)
        for number, (key, encounter) in enumerate(encounters.items())
    }


def conditional_risks(
    encounters: Mapping[Key, Encounter],
    *,
    precision: float | Mapping[Key, float] = 0.1,
    seed: int = 1,
    workers: int | Pool | None = None,
    max_runs: int = 500_000,
    negligible: float = 1e-18,
) -> dict[Key, ConditionalRisk]:
    """Estimate the risk of each encounter, down to a relative standard error of `precision`.

    An encounter stops early, with a warning, at `max_runs` runs of each party or once its risk is clearly
    below `negligible`. Results depend on `seed` and on the order of the encounters, not on `workers`.
    """
    if not isinstance(encounters, Mapping):
        raise InputError(
            "Give conditional_risks a dict of encounters by name, or use collision_risk for one."
        )
    wanted: dict[Key, Any] = {
        key: precision.get(key) if isinstance(precision, Mapping) else precision for key in encounters
    }
    cells = _cells(encounters, list(wanted.values()), seed, max_runs, negligible)
    run_jobs(
        {key: cell.refine(wanted[key]) for key, cell in cells.items()}, Pool.of(workers), "Collision risk"
    )
    return {key: cell.result(wanted[key]) for key, cell in cells.items()}


def _refine_total(cells: Mapping[str, _Cell], chances: Mapping[str, float], precision: float) -> Job[None]:
    """Add batches where they shrink the total's error most: in proportion to their spread (Neyman)."""
    while True:
        total = sum(chances[name] * cell.risk.value for name, cell in cells.items())
        spreads = {
            name: chances[name] * cell.risk.stderr * math.sqrt(len(cell.summaries) * cell.plan.runs)
            for name, cell in cells.items()
        }
        reached = (
            math.hypot(*(chances[n] * cell.risk.stderr for n, cell in cells.items())) <= precision * total
        )
        asked = {}
        for name, cell in cells.items():
            stderr = math.inf
            if spreads[name] and not reached:
                stderr = precision * total * math.sqrt(spreads[name] / sum(spreads.values())) / chances[name]
            asked[name] = cell.more(stderr) if chances[name] else []
        if not any(asked.values()):
            return
        summaries = iter((yield [batch for batches in asked.values() for batch in batches]))
        for name, batches in asked.items():
            cells[name].summaries += [next(summaries) for _ in batches]


def collision_risk(
    encounter: Encounter,
    classes: Sequence[EventClass] | None = None,
    *,
    precision: float = 0.1,
    seed: int = 1,
    workers: int | Pool | None = None,
    max_runs: int = 500_000,
    negligible: float = 1e-18,
) -> CollisionRisk:
    """Estimate the risk in each event class, and their total down to a relative error of `precision`.

    Without `classes` there is one, "all". The other arguments are those of `conditional_risks`.
    """
    check_encounter(encounter)
    classes = [EventClass("all", 1.0)] if classes is None else classes
    if not (isinstance(classes, Sequence) and classes and all(isinstance(c, EventClass) for c in classes)):
        raise InputError(f"classes is {classes!r}. Give a list of EventClass(name, probability, a=, b=).")
    probabilities = {each.name: each.probability for each in classes}
    if len(probabilities) < len(classes):
        raise InputError("Two event classes have the same name. Give each its own.")
    check_classes(probabilities)
    encounters = {each.name: encounter.with_parameters(each.a, each.b) for each in classes}
    cells, pool = _cells(encounters, [precision], seed, max_runs, negligible), Pool.of(workers)
    run_jobs({name: cell.begin() for name, cell in cells.items()}, pool, "Collision risk")
    chances = {name: float(probability) for name, probability in probabilities.items()}
    run_jobs({"total": _refine_total(cells, chances, precision)}, pool, "Total risk")
    sampled = total_risk(chances, {name: cell.risk for name, cell in cells.items()})
    # Only a class whose own error spoils the total's is told that it fell short.
    allowed = precision * sampled.value / math.sqrt(len(cells))
    short = {
        n
        for n, cell in cells.items()
        if sampled.relative_error > precision and chances[n] * cell.risk.stderr > allowed
    }
    conditional = {
        name: cell.result(
            precision if name in short else math.inf, sampled.value / max(chances[name], 1e-300)
        )
        for name, cell in cells.items()
    }
    total = total_risk(probabilities, {name: cell.risk for name, cell in conditional.items()})
    return CollisionRisk(total, conditional, probabilities)
