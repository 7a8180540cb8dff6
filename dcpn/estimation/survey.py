"""What a search has seen of one net's clocks: which are rare, how to force them, and which no run took."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from dcpn.estimation.fitting import fit
from dcpn.estimation.proposal import Component, Components, Nudges, Proposal
from dcpn.estimation.space import Drawn, Space, delay_coordinate, effective_size
from dcpn.estimation.untaken import Doubt, untaken

RARE = 0.05  # the hazard below which a clock that runs out makes a mode of its own
DYING = 0.05  # of its own probability: a common option that a mode shuns so much gets a mode of its own
FEW_MODES = 4  # if a net's options make no more, each gets its own from the start
PROMOTIONS = 1  # otherwise, so many common options may get one later
LATE = 6.0  # the mean of a clock that is nudged not to run out
TRIED = 8  # runs in which a rare clock must have run out
SCOUTS = 6  # in a round


class Survey:
    """`telling` marks the clocks by which trials are sorted into modes."""

    def __init__(self, space: Space, ordinary: Drawn) -> None:
        self.space = space
        self.telling = np.zeros(space.size, bool)
        self._scales = np.ones((space.size, 3))
        self._known = ~space.clocks
        self.taken, self._scouted = np.zeros((2, space.size), int)
        self._hazards, self.greatest = np.zeros((2, space.size))
        self._beyond, self._outrun = np.zeros((2, len(space.site_names)))
        self.note(ordinary, np.full(len(ordinary.points), 1 / len(ordinary.points)), 0)
        self._once = space.options & (np.bincount(space.sites)[space.sites] <= 2)
        self._promotions = PROMOTIONS
        self._tell_if_few((self._once | self.telling) & (ordinary.spent > 0).any(axis=0))

    def _tell_if_few(self, clocks: np.ndarray) -> None:
        """Give common options modes too, for any of them may have the heaviest tail."""
        choices = Counter(
            self.space.site_names[site].rstrip("0123456789") for site in self.space.sites[clocks]
        )
        if math.prod(count + 1 for count in choices.values()) <= FEW_MODES:
            self.telling |= clocks

    def note(self, drawn: Drawn, weights: np.ndarray, fresh: int) -> None:
        """Learn from weighted runs, of which the last `fresh` are new."""
        columns = np.flatnonzero((drawn.spent > 0).any(axis=0))
        spent = drawn.spent[:, columns]
        passed = np.where((spent > 0) & ~drawn.fired[:, columns], spent, np.inf)
        count = np.isfinite(passed).sum(axis=0)
        mean = weights @ np.minimum(spent, 1.0)
        hazard = np.maximum(mean / (weights @ (spent > 0)), 1e-290)
        least = np.sort(passed, axis=0)[count // 10, np.arange(len(columns))]
        earlier = np.where(self.space.delays[columns], hazard / 20, hazard / 2)
        third = np.where(hazard > 0.3, LATE, np.clip(least, 1e-290, hazard) / 2)
        self._scales[columns] = np.column_stack([hazard / 2, earlier, third])
        self._known[columns] = True
        # By site, as the last occurrences of a common delay are open for a short time too.
        sites = self.space.sites[columns]
        rare = np.bincount(sites, mean)[sites] < RARE * np.bincount(sites, weights @ (spent > 0))[sites]
        self.telling[columns] |= rare & (np.bincount(sites, count)[sites] >= TRIED)
        self._hazards[columns] = mean
        self.greatest = np.maximum(self.greatest, drawn.spent.max(axis=0))
        self.taken += drawn.fired[len(weights) - fresh :].sum(axis=0)
        self._beyond = np.maximum(self._beyond, weights @ drawn.spent_beyond)
        self._outrun = np.maximum(self._outrun, weights @ drawn.fired_beyond)
        self._open = weights @ drawn.used / weights.sum()

    def promote(self, drawn: Drawn, weights: np.ndarray, targets: np.ndarray) -> bool:
        """Make a common option telling if a mode's `targets` are about to lose it, or its alternatives.

        What is far from failure now may yet matter most, if its tail is heavier.
        """
        columns = np.flatnonzero(self._once & ~self.telling)
        opened, fired = drawn.spent[:, columns] > 0, drawn.fired[:, columns]
        own = weights @ fired / np.maximum(weights @ opened, 1e-300)
        size = effective_size(targets) / targets.sum()
        met, taken = (size * targets @ each[: len(targets)] for each in (opened, fired))
        dying = np.zeros(len(columns), bool)
        for expected, seen in ((own * met, taken), ((1 - own) * met, met - taken)):
            dying |= (seen < DYING * expected) & (expected > 5)
        promoted = columns[dying][: self._promotions]
        self.telling[promoted] = True
        self._promotions -= len(promoted)
        return bool(len(promoted))

    def proposal(self, parts: list[Component], nudged: float) -> Proposal:
        """Return a proposal of these components, in which a share of the runs is ordinary but `nudged`."""
        worth = np.where(self.telling, 2.0, 1.0) * self._known
        nudges = Nudges(self._scales.copy(), worth * np.where(self._open > 0.01, self._open, 0.0), nudged)
        parts = [part._replace(appeal=part.appeal * worth) for part in parts]
        return Proposal(self.space, nudges, Components.of(parts, self.space.size))

    def untried(self, least: float) -> np.ndarray:
        """Return the rare clocks that hardly a run took and that could add more than `least`, likeliest first."""
        columns = np.flatnonzero(
            self.telling & (self.taken < TRIED) & (self._hazards > least) & (self._scouted < 2)
        )
        return columns[np.argsort(-self._hazards[columns].astype(np.float32), kind="stable")][:SCOUTS]

    def scout(
        self, column: int, drawn: Drawn, weights: np.ndarray, rng: np.random.Generator
    ) -> list[Component]:
        """Return components that lead to where a clock is open, and make it run out there."""
        self._scouted[column] += 1
        rows = np.flatnonzero(drawn.spent[:, column])
        if not len(rows):
            return []
        forced = drawn.take(rows)
        clocks = forced.spent[:, column] * rng.random(len(rows))
        forced.points[:, column] = delay_coordinate(clocks) if self.space.delays[column] else clocks
        forced.fired[:, column] = True
        return fit(self.space, forced, weights[rows] * forced.spent[:, column], rng, 2)

    def doubts(self, proposal: Proposal) -> list[Doubt]:
        space, count = self.space, len(self.space.site_names)
        hazards = np.bincount(space.sites, self._hazards, count) + self._beyond
        doubts = untaken(
            space.site_names, hazards, np.bincount(space.sites, self.taken, count) + self._outrun > 0
        )
        parts = proposal.components
        steered = np.zeros(space.size + 1)
        np.add.at(steered, parts.columns, parts.shares[:, None] * (np.abs(parts.means) > 1))
        np.add.at(steered, parts.options, parts.shares[:, None])
        for site in np.flatnonzero(self._outrun > 0.2):
            columns = np.flatnonzero(space.sites == site)
            if len(columns) and steered[columns[len(columns) // 2 :]].mean() > 0.2:
                sentence = (
                    f"The risk depends on {space.site_names[site]!r}, which comes more often than the "
                    f"{len(columns)} times that the search can steer, so the estimate may be far too low. "
                    "Shorten the run, or use splitting."
                )
                doubts.append(Doubt(sentence, math.inf))
        return doubts
