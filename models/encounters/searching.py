"""Find the draws that make two paths meet, in height as well as in plan, and sample trials from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dcpn import Pool
from dcpn.batch import Summary
from dcpn.estimation.fitting import fit
from dcpn.estimation.ladders import Powers
from dcpn.estimation.proposal import Components, Proposal
from dcpn.estimation.search import Effort, Search
from dcpn.estimation.space import Drawn, log_sum_exp
from dcpn.estimation.trials import Round

from .trials import Trials

BATCH = 500  # trials
_EFFORT = Effort(rounds=8, memory=3, modes=4, components=8, support=100, enough=250)
_ROUND = 3  # batches
_REFITTED_BATCHES, _FEWEST_CLOSE = 20, 50
_SEARCHING = 1 << 40  # keeps a search's runs apart from those of the estimate
_MOST_BOOST = math.log(1e4)


@dataclass(frozen=True)
class Proposals:
    """Where trials come from: equal shares of each of `parts`.

    `ceilings` has, for each case, a rough bound on the probability that the paths come within a near miss.
    """

    parts: Sequence[Proposal]
    ceilings: Sequence[float]
    size: int = BATCH  # trials in a batch, of which BATCH is the most

    @classmethod
    def plain(cls, trials: Trials, size: int) -> Proposals:
        """Return unsteered draws, for paths that meet in ordinary runs."""
        return cls([Proposal.unchanged(trials.space)], [1.0] * trials.cases, size)

    def sample(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the points of a batch, and weights that add up to about 1."""
        size = self.size // len(self.parts)
        points = np.concatenate([part.sample(rng, size) for part in self.parts])
        # Several runs look at these points, so the weights are those of whole clocks, whatever one run saw.
        every, none = np.ones(points.shape, bool), np.zeros((len(points), 0))
        drawn = Drawn(points, np.zeros(points.shape), every, every, none, none)
        log_ratio = log_sum_exp(np.array([-part.log_weights(drawn) for part in self.parts]), axis=0)
        return points, np.exp(-log_ratio) / size

    def batch(self, trials: Trials, seed: int, number: int) -> Summary:
        """Return the `Trials.outcomes` of one batch, whose "seconds" add up to its estimate."""
        return trials.outcomes(*self.sample(np.random.default_rng([seed, number])), seed, number * BATCH)


def _scout(trials: Trials, case: int, proposal: Proposal, seed: int, first: int) -> Summary:
    points = proposal.sample(np.random.default_rng([seed, first]), BATCH)
    found, drawn = trials.aim(case, points, seed, first)
    return drawn._asdict() | {"closeness": found[-1].closeness[:, 0], "offset": found[-1].offset[:, 0]}


def _climb(
    trials: Trials, case: int, boost: Callable[[np.ndarray], np.ndarray], seed: int, number: int, pool: Pool
) -> tuple[Search, np.ndarray, np.ndarray]:
    """Return a finished search, and the offsets and shares of its last runs."""

    def scouted(proposal: Proposal, step: int, batches: int) -> tuple[Drawn, np.ndarray, np.ndarray]:
        firsts = [_SEARCHING * (1 + number) + BATCH * (step * _ROUND + k) for k in range(batches)]
        parts = list(
            pool.map(partial(_scout, trials, case, proposal, seed), firsts, "Search", f"{number} {step}")
        )
        joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        return Drawn(*(joined[key] for key in Drawn._fields)), joined["closeness"], joined["offset"]

    found = Search([trials.space], [scouted(Proposal.unchanged(trials.space), 0, 1)[0]], Powers(), _EFFORT)
    while True:
        (proposal,), step = found.proposals, found.rounds + 1
        drawn, closeness, offsets = scouted(proposal, step, _ROUND)
        rows = np.arange(len(closeness))[None]
        new = Round([proposal], [drawn], rows, closeness + boost(offsets), len(closeness))
        found.learn(new, np.random.default_rng([seed, number, step]))
        if found.done:
            logs = closeness + proposal.log_weights(drawn)
            return found, offsets, np.exp(logs - logs.max())


def _close_runs(trials: Trials, proposals: Proposals, seed: int, first: int) -> Summary:
    points, weights = proposals.sample(np.random.default_rng([seed, first]))
    found, drawn = trials.aim(min(trials.cases - 1, 1), points, seed, first)
    closeness = np.column_stack([found[0].closeness[:, 0], found[-1].closeness[:, 0]])
    rows = np.flatnonzero(closeness.max(axis=1) > -5)
    return drawn.take(rows)._asdict() | {"shares": (weights[:, None] * np.exp(closeness))[rows]}


def _refitted(trials: Trials, proposals: Proposals, seed: int, pool: Pool) -> Proposals:
    """Add proposals fitted to many more runs than a round of a search has. They fill the gaps that those left."""
    firsts = [_SEARCHING // 2 + BATCH * k for k in range(_REFITTED_BATCHES)]
    parts = list(pool.map(partial(_close_runs, trials, proposals, seed), firsts, "Search", "refit"))
    drawn = Drawn(*(np.concatenate([part[key] for part in parts]) for key in Drawn._fields))
    shares, added = np.concatenate([part["shares"] for part in parts]), []
    for case, targets in enumerate(shares.T):
        if len(rows := np.flatnonzero(targets > 1e-6 * targets.max(initial=0))) >= _FEWEST_CLOSE:
            fitted = fit(
                trials.space, drawn.take(rows), targets[rows], np.random.default_rng([seed, case]), 12
            )
            added.append(replace(proposals.parts[0], components=Components.of(fitted, trials.space.size)))
    return replace(proposals, parts=[*proposals.parts, *added])


def search(trials: Trials, seed: int, pool: Pool, *, edges: bool = False) -> Proposals:
    """Search each case. With `edges`, search for meetings at unusually early and late offsets as well."""
    searches = [_climb(trials, case, np.zeros_like, seed, case, pool) for case in range(trials.cases)]
    parts = [found.proposals[0] for found, *_ in searches]
    if edges:
        _, offsets, shares = searches[0]
        mean = np.average(offsets, weights=shares)
        variance = np.average((offsets - mean) ** 2, weights=shares) + 1

        def rarity(offsets: np.ndarray) -> np.ndarray:
            return np.minimum(0.5 * (offsets - mean) ** 2 / variance - _MOST_BOOST, 0)

        parts.append(_climb(trials, 0, rarity, seed, trials.cases, pool)[0].proposals[0])
    # At the corner of a near miss the closeness is about −2.5.
    ceilings = [min(math.exp(2.5) * found.ceiling, 1.0) for found, *_ in searches]
    return _refitted(trials, Proposals(parts, ceilings, BATCH), seed, pool)
