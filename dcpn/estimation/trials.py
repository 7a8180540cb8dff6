"""The runs that a search has made, and what they say about each failure mode.

A trial is a run of one net, or a pair of runs of two independent ones. Each net is a side.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dcpn.estimation.ladders import Ladder
from dcpn.estimation.proposal import Proposal
from dcpn.estimation.space import Drawn, effective_size, log_sum_exp, shares_of

Key = tuple[tuple[int, ...], ...]  # for each side, the telling clocks that ran out
CLIPPED = 6  # so many of the largest weights are cut to the same size, as single ones are mostly noise
DEEPEST_CUT = math.exp(-6)


@dataclass(frozen=True, eq=False)
class Round:
    """Runs from each side's proposal. Trial k joins the runs `rows[:, k]`.

    `trials` counts all that were made, also those that are left out as too far from failure.
    """

    proposals: Sequence[Proposal]
    drawn: Sequence[Drawn]
    rows: np.ndarray
    closeness: np.ndarray
    trials: int


def patterns(fired: np.ndarray, telling: np.ndarray) -> tuple[list[tuple[int, ...]], np.ndarray]:
    """Return the sets of telling clocks that ran out together, and which of them each run has."""
    columns = np.flatnonzero(telling & fired.any(axis=0))
    if not len(columns):
        return [()], np.zeros(len(fired), int)
    packed = np.ascontiguousarray(np.packbits(fired[:, columns], axis=1))
    _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    return [tuple(columns[fired[row, columns]].tolist()) for row in first], which


@dataclass(frozen=True, eq=False)
class Evidence:
    """The trials of one mode. Their weights add up to its probability."""

    ladder: Ladder
    rows: np.ndarray
    closeness: np.ndarray
    log_weights: np.ndarray

    def _terms(self, level: float) -> tuple[np.ndarray, float]:
        terms = self.ladder.log_values(self.closeness, level) + self.log_weights
        top = float(terms.max(initial=-1e300))
        terms -= top
        return shares_of(terms) * (terms > -300), top

    def mean(self, level: float) -> float:
        terms, top = self._terms(level)
        return math.exp(top) * float(terms.sum())

    def shares(self, level: float) -> list[np.ndarray]:
        """Return by side what each run adds at a level, but for a common factor."""
        terms, _ = self._terms(level)
        return [np.bincount(rows, terms) for rows in self.rows]

    def targets(self, level: float) -> list[np.ndarray]:
        """Return the same, with the few largest cut down."""
        cut = []
        for shares in self.shares(level):
            largest = np.sort(np.partition(shares, max(len(shares) - CLIPPED, 0))[-CLIPPED:])
            cut.append(np.minimum(shares, max(largest[0], largest[-1] * DEEPEST_CUT)))
        return cut

    def support(self, level: float) -> float:
        return min(map(effective_size, self.targets(level)))

    @property
    def runs(self) -> int:
        return min(int(np.count_nonzero(np.bincount(rows))) for rows in self.rows)


class Memory:
    """The latest rounds, weighted as if all their trials came from the mixture of their proposals."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.rounds: list[Round] = []
        self.drawn: list[Drawn] = []
        self.weights: list[np.ndarray] = []  # of each side's runs; they add up to about 1
        self._ratios: list[np.ndarray] = []  # by side, round and run: the log of proposal over own density

    def add(self, new: Round) -> None:
        gone = self.rounds[0] if len(self.rounds) == self.length else None
        self.rounds = self.rounds[gone is not None :]
        drawn, ratios = [], []
        for side, fresh in enumerate(new.drawn):
            block = np.array([-each.proposals[side].log_weights(fresh) for each in (*self.rounds, new)])
            if self.rounds:
                first = len(gone.drawn[side].points) if gone else 0
                kept = self.drawn[side].take(slice(first, None))
                old = self._ratios[side][gone is not None :, first:]
                block = np.hstack([np.vstack([old, -new.proposals[side].log_weights(kept)]), block])
                fresh = Drawn.joined([kept, fresh])
            drawn.append(fresh)
            ratios.append(block)
        self.rounds.append(new)
        self.drawn, self._ratios = drawn, ratios
        counts = np.log([len(each.drawn[0].points) for each in self.rounds])[:, None]
        self.weights = [shares_of(-log_sum_exp(side + counts, axis=0)) for side in ratios]

    def by_mode(self, ladder: Ladder, telling: Sequence[np.ndarray]) -> dict[Key, Evidence]:
        sizes = np.array([[len(drawn.points) for drawn in each.drawn] for each in self.rounds])
        starts = np.cumsum(sizes, axis=0) - sizes
        rows = np.hstack(
            [each.rows + start[:, None] for each, start in zip(self.rounds, starts, strict=True)]
        )
        closeness = np.concatenate([each.closeness for each in self.rounds])
        density = np.array([float(each.trials) for each in self.rounds])[:, None]
        log_weights, codes, sets = np.zeros(len(closeness)), np.zeros(len(closeness), int), []
        for side, (ratios, own) in enumerate(zip(self._ratios, rows, strict=True)):
            top = ratios.max(axis=0)
            density = density * shares_of(ratios - top)[:, own]
            log_weights -= top[own]
            found, which = patterns(self.drawn[side].fired, telling[side])
            codes = codes * len(found) + which[own]
            sets.append(found)
        log_weights -= np.log(density.sum(axis=0))
        order = np.argsort(codes.astype(np.min_scalar_type(codes.max(initial=0))), kind="stable")
        modes = {}
        for part in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
            indices = np.unravel_index(codes[part[0]], [len(found) for found in sets])
            key = tuple(found[k] for found, k in zip(sets, indices, strict=True))
            modes[key] = Evidence(ladder, rows[:, part], closeness[part], log_weights[part])
        return modes
