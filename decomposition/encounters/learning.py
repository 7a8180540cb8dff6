"""Find each party's proposal by the cross-entropy method, with tempering.

The target is the draws' density times the pair's guessed risk raised to a power. A power below 1 widens the
spread of the miss distance, so that near misses count. It rises to 1 as fast as the sample can follow.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dcpn.pool import Summary
from decomposition.encounters.batches import Batch, Plan, Stream
from decomposition.encounters.proposal import STRETCHED, Proposal, effective_size, log_sum_exp

BATCHES = 12  # in a round
MAX_ROUNDS = 16
EXPLORING = 0.35  # the share of runs that look for other failure modes, while learning
SUPPORT = 60  # effective runs that a rise of the power must leave
ENOUGH = 250  # effective runs at full power that end the learning
CLIPPED = 6  # so many of the largest weights are cut to the same size, as single ones are mostly noise
DEEPEST_CUT = 6.0  # in the logarithm
EVEN = 0.45  # a share of effective runs above which fewer runs to a batch do
LEAST_POWER = 1e-9


@dataclass(frozen=True)
class Round:
    """A round's guesses by batch and pair, and the log weights and normal numbers of its runs."""

    plan: Plan
    guesses: np.ndarray
    log_weights: np.ndarray
    normals: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(cls, plan: Plan, summaries: Sequence[Summary]) -> Round:
        guesses, log_weights, normals = (
            np.array([summary[key] for summary in summaries]) for key in ("guesses", "log_weights", "normals")
        )
        first, second = np.hsplit(np.concatenate(normals), [plan.a.proposal.dimension])
        return cls(plan, guesses, log_weights.astype(np.float32), (first, second))

    @property
    def weights(self) -> np.ndarray:
        """The log weights by side and run."""
        return self.log_weights.transpose(1, 0, 2).reshape(2, -1)

    def terms(self, power: float) -> np.ndarray:
        """Return the log of each pair's weighted, tempered risk."""
        return (
            np.float32(power) * self.guesses + self.log_weights[:, 0, :, None] + self.log_weights[:, 1, None]
        )

    def risks(self, power: float) -> np.ndarray:
        """Return the log of each run's tempered risk against all its partners, by side."""
        terms = self.terms(power)
        top = terms.max(axis=(1, 2), keepdims=True, initial=-1e30)
        terms -= top
        shares = np.exp(np.maximum(terms, -70)) * (terms > -70)  # underflow is slow
        with np.errstate(divide="ignore"):
            logs = np.log([shares.mean(axis=2), shares.mean(axis=1)])
        return (logs + top[:, 0]).reshape(2, -1).astype(float) - self.weights


class _Pool:
    """The runs of several rounds, weighted as if they all came from the mixture of their proposals."""

    def __init__(self, rounds: Sequence[Round]) -> None:
        self.rounds = rounds
        self.normals = [np.concatenate([each.normals[side] for each in rounds]) for side in (0, 1)]
        proposals = ([each.plan.a.proposal for each in rounds], [each.plan.b.proposal for each in rounds])
        self.log_weights = math.log(len(rounds)) - np.array([
            log_sum_exp(np.array([-proposal.log_weights(normals) for proposal in used]), axis=0)
            for normals, used in zip(self.normals, proposals, strict=True)
        ])  # fmt: skip

    def targets(self, power: float) -> np.ndarray:
        targets = np.hstack([each.risks(power) for each in self.rounds]) + self.log_weights
        cap = np.maximum(
            np.partition(targets, -CLIPPED, axis=1)[:, -CLIPPED], targets.max(axis=1) - DEEPEST_CUT
        )
        return np.minimum(targets, cap[:, None])

    def support(self, power: float) -> float:
        return min(map(effective_size, self.targets(power)))

    def next_power(self, power: float) -> float:
        if power == 1 or self.support(1.0) >= SUPPORT:
            return 1.0
        low, high = math.log(power), 0.0
        while high - low > 0.2:
            middle = (low + high) / 2
            low, high = (middle, high) if self.support(math.exp(middle)) >= SUPPORT else (low, middle)
        return math.exp(low)


def learn(plan: Plan, negligible: float) -> Generator[list[Batch], list[Summary], tuple[Plan, int]]:
    """Yield rounds of batches, and take their summaries. Return the fitted plan and the runs that it took."""
    if not (plan.a.proposal.dimension or plan.b.proposal.dimension):
        return plan, 0
    rounds: list[Round] = []
    powers = [LEAST_POWER]
    for number in range(MAX_ROUNDS):
        summaries = yield [Batch(plan, number * BATCHES + k, powers[-1]) for k in range(BATCHES)]
        rounds.append(Round.of(plan, summaries))
        if all(each.guesses.max() == -math.inf for each in rounds):
            break
        pool = _Pool(rounds)
        powers.append(pool.next_power(powers[-1]))
        targets = pool.targets(powers[-1])
        support = min(map(effective_size, targets))
        settled = powers[-2] == 1 and (support >= ENOUGH or powers[-min(len(powers), 5)] == 1)
        stalled = len(powers) > 4 and powers[-1] < min(1.2 * powers[-4], 1)
        # A risk below 1 only grows when tempered, so this mean bounds it from above.
        ceiling = log_sum_exp(targets).item() - math.log(targets.size) + DEEPEST_CUT
        done = settled or stalled or (support > SUPPORT / 2 and ceiling < math.log(negligible) - 5)
        rng, stretched = plan.rng(Stream.FITTING, number), STRETCHED if done else EXPLORING
        a, b = (Proposal.fit(pool.normals[side], targets[side], rng, stretched) for side in (0, 1))
        plan = replace(plan, a=replace(plan.a, proposal=a), b=replace(plan.b, proposal=b))
        if done:
            break
    spent = (number + 1) * BATCHES * plan.runs
    if (
        min(effective_size(risks) for risks in rounds[-1].risks(1.0) + rounds[-1].weights)
        > EVEN * BATCHES * plan.runs
    ):
        # Where runs differ little, the quadrature makes most of the error.
        plan = replace(plan, runs=plan.runs // 2, points=2 * plan.points)
    return plan, spent
