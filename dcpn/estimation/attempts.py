"""Ways to fail that a run can attempt again and again.

If one overload breaks a beam, then so does the second or the twentieth. Each is a mode of its own, in other
columns, and a search that climbs from its closest runs finds only a few of them. So the components that it found
are copied to earlier and later occurrences of their draws and clocks, and a trial shows which copies matter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dcpn.estimation.proposal import Component, Components, Proposal
from dcpn.estimation.space import Drawn, Space, log_sum_exp, shares_of
from dcpn.estimation.untaken import Doubt
from dcpn.execution.sampler import MAX_OCCURRENCES
from dcpn.execution.steering import MAX_DRAWS

COPIED = 8  # so many of the greatest components
UNUSUAL = 2.5  # standard deviations, over all the columns of one attempt
FOUND = 0.2  # of a trial's runs come from the components as the search found them
STRAY = 20.0  # times the mean: a run that would weigh so much lies outside what the search found
MATTERS = 0.005  # of the risk
EVEN = 0.3  # of the final shares are not fitted, as the trial has few hits for each copy
UNSTEERED = Doubt(
    "The event can happen at more attempts than the search can steer, so the estimate may be far too low. "
    "Estimate it for a shorter run.",
    math.inf,
)


class Copy(NamedTuple):
    """A component, moved by `shift` attempts. It is `last` if runs make more attempts than can be steered."""

    part: Component
    shift: int
    last: bool = False


def _parts(proposal: Proposal) -> list[Component]:
    parts = []
    for share, columns, mean, root, options, windows, chances, appeal, nudged in zip(
        *proposal.components, strict=True
    ):
        own, tilted = columns >= 0, options >= 0
        gaussian = columns[own], mean[own], (root @ root.T)[np.ix_(own, own)]
        parts.append(
            Component(share, *gaussian, options[tilted], windows[tilted], chances[tilted], appeal, nudged)
        )
    return parts


def _paces(counts: np.ndarray) -> np.ndarray:
    """Return how often each site occurs for one occurrence of the commonest: exactly 1/n where it is near that."""
    ratios = counts / counts.max()
    simple = 1 / np.round(1 / np.maximum(ratios, 1e-9))
    return np.where(np.abs(ratios / simple - 1) < 0.15, simple, ratios)


def _copies(part: Component, space: Space, counts: np.ndarray, reached: np.ndarray) -> list[Copy]:
    """`counts` has each site's occurrences in an ordinary run, and `reached` the chance that it uses a column."""
    columns = np.r_[part.columns, part.options]
    sites, sizes = space.sites[columns], np.bincount(space.sites)
    needed = np.r_[np.abs(part.mean) > 1, np.ones(len(part.options), bool)]
    repeats = counts[sites] * (sizes[sites] > 1)
    surprises = np.r_[part.mean**2, -2 * np.log(-np.expm1(-part.windows))]
    if surprises @ (repeats * needed > 0) < UNUSUAL**2:  # what repeats is not what makes this rare
        return []
    paces = _paces(np.minimum(repeats, repeats[needed].max()))
    first = np.searchsorted(space.sites, sites)
    cut_off = sizes.max() >= MAX_OCCURRENCES or space.size + len(sizes) > MAX_DRAWS
    cut_off &= surprises @ (needed & (sizes[sites] == sizes.max())) >= UNUSUAL**2
    copies = []
    for shift in range(1 - sizes.max(), sizes.max()):
        moved = columns + np.round(shift * paces).astype(int)
        inside = (moved >= first) & (moved < first + sizes[sites])
        if not inside[needed].all() or not (chance := reached[moved[needed & (paces > 0)]].max()):
            continue
        own = inside[: len(part.columns)]
        copy = part._replace(
            share=part.share * chance,
            columns=moved[: len(own)][own],
            mean=part.mean[own],
            covariance=part.covariance[np.ix_(own, own)],
            options=moved[len(own) :],
        )
        at_end = needed & (moved + 1 == first + sizes.max())
        copies.append(Copy(copy, shift, bool(cut_off and (reached[moved[at_end]] > MATTERS).any())))
    return copies


class Attempts:
    """Run `trial`, unless it is None, and give the runs that fail to `judge`. `ordinary` are some plain runs."""

    def __init__(self, found: Proposal, ordinary: Drawn) -> None:
        self.found, space = found, found.space
        parts = _parts(found)
        counts = np.bincount(space.sites, np.where(space.clocks, ordinary.fired, ordinary.used).mean(axis=0))
        greatest = sorted(parts, key=lambda part: -float(f"{part.share:.6e}"))[:COPIED]
        copies = [
            copy for part in greatest for copy in _copies(part, space, counts, ordinary.used.mean(axis=0))
        ]
        self.trial: Proposal | None = None
        if any(copy.shift for copy in copies):
            self._copies = [Copy(part, 0) for part in parts] + copies
            shares = np.array([copy.part.share for copy in copies])
            self._shares = np.r_[FOUND * found.components.shares, (1 - FOUND) * shares / shares.sum()]
            self.trial = self._proposal(self._shares)

    def _proposal(self, shares: np.ndarray) -> Proposal:
        parts = [
            copy.part._replace(share=share) for copy, share in zip(self._copies, shares, strict=True) if share
        ]
        return Proposal(self.found.space, self.found.nudges, Components.of(parts, self.found.space.size))

    def judge(self, failed: Drawn, runs: int) -> tuple[Proposal, float, list[Doubt]]:
        """Return the proposal to use, the probability that the trial found, and a doubt if attempts go unsteered."""
        assert self.trial is not None
        weights = shares_of(self.trial.log_weights(failed))
        if not len(weights):
            return self.found, 0.0, []
        risk, weights = float(weights.sum()) / runs, weights / weights.sum()
        blocks = (failed.take(slice(k, k + 256)) for k in range(0, len(weights), 256))
        densities = np.hstack([*map(self.trial.component_ratios, blocks)]) + np.log(self._shares)[:, None]
        masses = shares_of(densities - log_sum_exp(densities, axis=0)) @ weights
        doubts = [UNSTEERED] if masses @ [copy.last for copy in self._copies] > MATTERS / 5 else []
        if weights @ (self.found.log_weights(failed) > math.log(STRAY * risk)) < MATTERS:
            return self.found, risk, doubts
        shifts = np.array([copy.shift for copy in self._copies])
        shifts -= shifts.min()
        even = self._shares * (np.bincount(shifts, masses)[shifts] > MATTERS / 50)
        return self._proposal((1 - EVEN) * masses * (even > 0) + EVEN * even / even.sum()), risk, doubts
