"""The search for the ways in which one net, or a pair of independent nets, can fail.

Trials are sorted into modes by the rare options and delays that they took. Each mode climbs its own ladder by
the cross-entropy method, with components of its own, so an easy mode cannot crowd out a hard one that matters
more. Nudges force one more option or delay on each mode's runs, which brings up its neighbours. A mode is
dropped only once the mean at its level, which bounds its risk, is negligible.

The search only shapes the proposal. The estimate comes from fresh runs, so stopping early cannot bias it; it can
only leave rare, heavy weights, which make an error bar lie. Each rule for stopping guards against one way to that:

- A mode is left alone below NEGLIGIBLE of the risk. A dozen such then stay well inside a 10% error. Only modes
  that have reached the top count for that risk, since a bound from halfway up would dwarf and drop the others.
- A mode settles after two rounds at the top, as its first fit there rests on runs that aimed lower. It also needs
  support in proportion to the root of its share, which is how runs are best divided. After five it settles anyway:
  what is then left is noise that no proposal steers.
- A heavy tail can hold a mode at one level: a few runs far out outweigh the rest, and leave no support for a step.
  So a mode that does not rise is forced up, where the ladder allows that. Otherwise it ends after PATIENCE rounds,
  as it has met a score that jumps, or Brownian motion.
- A settled mode is opened again if its risk grows by half, or if over 5% of it lies in STRAY runs. Both mean that
  its fit covered only a part of it.
- The search goes on while a rare clock that could matter has hardly been tried, and ends at `Effort.rounds`
  whatever is left. That becomes a doubt too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dcpn.estimation.fitting import fit
from dcpn.estimation.ladders import Ladder
from dcpn.estimation.proposal import Component, Proposal
from dcpn.estimation.space import Drawn, Space, shares_of
from dcpn.estimation.survey import Survey
from dcpn.estimation.trials import Evidence, Key, Memory, Round
from dcpn.estimation.untaken import Doubt

NEGLIGIBLE = 1e-3  # of the risk that was found
PATIENCE = 3  # rounds without a step up, after which a mode has gone as far as it can
SOLVED = 10  # effective runs that fail
STRAY = 50.0  # times the mean: a run that would weigh so much lies outside what was fitted
FIRST, EXPLORING, FINAL = 0.8, 0.2, 0.06  # the share of runs that are ordinary but for nudges
NUDGED, STUCK = 0.2, 0.85  # the share of a mode's runs that are nudged: as it climbs, and when it cannot


@dataclass(frozen=True)
class Effort:
    """What suits the cost of a run. Support is in effective runs."""

    rounds: int
    memory: int  # rounds whose runs are used together
    modes: int  # that climb at one time
    components: int  # of a mode
    support: float  # that a step up must leave
    enough: float  # support at the top that settles a mode


class Unsolved(NamedTuple):
    """A mode in which too few runs failed to tell its risk. `name` says which runs it holds."""

    clocks: list[int]  # those of the first side that ran out
    name: str
    ceiling: float
    cut_short: bool  # it was still climbing. Otherwise only noise can bring it closer

    def doubts(self, noisy: bool, advice: str) -> list[Doubt]:
        if noisy:
            sentence = f"In {self.name}, Brownian motion could add up to {self.ceiling:.2g}. {advice}"
        else:
            sentence = f"The search did not finish with {self.name}. They could add up to {self.ceiling:.2g}."
        return [Doubt(sentence, self.ceiling)] if noisy or self.cut_short else []


@dataclass
class Mode:
    """`ceiling` is the mean at the mode's `level`, and `risk` that at the top."""

    level: float
    highest: float
    ceiling: float = 0.0
    risk: float = 0.0
    support: float = 0.0
    visits: int = 0
    at_top: int = 0
    stalled: int = 0
    settled: bool = False
    components: list[list[Component]] = field(default_factory=list)


class Search:
    """Give `learn` a round of runs from `proposals`, until it is `done`. The proposals are then the final ones.

    `ordinary` has some plain runs of each side. No mode below the risk `floor` is followed.
    """

    def __init__(
        self,
        spaces: Sequence[Space],
        ordinary: Sequence[Drawn],
        ladder: Ladder,
        effort: Effort,
        floor: float = 0.0,
    ) -> None:
        self.spaces, self.ladder, self.effort, self.floor = spaces, ladder, effort, floor
        self.modes: dict[Key, Mode] = {}
        self.climbing: list[Key] = []
        self.rounds = 0
        self.done = False
        self.surveys = [Survey(space, drawn) for space, drawn in zip(spaces, ordinary, strict=True)]
        self.proposals = [survey.proposal([], FIRST) for survey in self.surveys]
        self._memory = Memory(effort.memory)

    @property
    def telling(self) -> list[np.ndarray]:
        return [survey.telling for survey in self.surveys]

    @property
    def risk(self) -> float:
        """A rough figure, from the runs that taught the proposals."""
        return sum(mode.risk for mode in self.modes.values())

    @property
    def ceiling(self) -> float:
        """A rough bound on the risk: the probability of coming as close as the search got."""
        return sum(mode.ceiling for mode in self.modes.values())

    @property
    def doubts(self) -> list[Doubt]:
        """What no run took, or took too often to be steered."""
        sides = zip(self.surveys, self.proposals, strict=True)
        return [doubt for survey, proposal in sides for doubt in survey.doubts(proposal)]

    @property
    def unsolved(self) -> list[Unsolved]:
        """The modes that may matter and in which few runs failed, or none, likeliest first."""
        found = [
            Unsolved(list(key[0]), self._name(key), mode.ceiling, not (mode.settled or mode.at_top))
            for key, mode in self.modes.items()
            if mode.support < SOLVED and mode.ceiling > self._least()
        ]
        return sorted(found, key=lambda each: -float(f"{each.ceiling:.6e}"))

    def _name(self, key: Key) -> str:
        taken = [repr(space.names[k]) for space, part in zip(self.spaces, key, strict=True) for k in part]
        return f"the runs that take {' and '.join(taken) or 'nothing rare'}"

    def learn(self, new: Round, rng: np.random.Generator) -> None:
        self._memory.add(new)
        self.rounds += 1
        for side, drawn in enumerate(self._memory.drawn):
            self.surveys[side].note(drawn, self._memory.weights[side], len(new.drawn[side].points))
        evidence = self._memory.by_mode(self.ladder, self.telling)
        self._review(evidence)
        self._visit(evidence, rng)
        before = [telling.copy() for telling in self.telling]
        if self._promote(evidence):
            evidence = self._memory.by_mode(self.ladder, self.telling)
            self._divide(evidence, before)
            self._review(evidence)
            self._visit(evidence, rng)
        untried = any(len(survey.untried(self._least())) for survey in self.surveys)
        self.done = not (self._waiting() or untried) or self.rounds >= self.effort.rounds
        self.proposals = self._final() if self.done else self._next(rng)

    def _review(self, evidence: dict[Key, Evidence]) -> None:
        """Take note of new modes, and reopen a settled one that turns out to have more risk."""
        for key, seen in evidence.items():
            mode = self.modes.setdefault(key, Mode(self.ladder.bottom, self.ladder.bottom))
            risk = seen.mean(self.ladder.top)
            if not mode.visits:
                mode.ceiling, mode.risk = seen.mean(mode.level), risk
            elif risk > 1.5 * mode.risk + NEGLIGIBLE * self.risk:
                mode.settled, mode.stalled, mode.ceiling = False, 0, max(mode.ceiling, risk)

    def _least(self) -> float:
        """Return the risk below which a mode is left alone. Only risks that are well sampled count for it."""
        return max(NEGLIGIBLE * sum(mode.risk for mode in self.modes.values() if mode.at_top), self.floor)

    def _waiting(self) -> list[Key]:
        least = self._least()
        # A mode's first fit brings its neighbours into view, which takes the next round.
        return [
            key
            for key, mode in self.modes.items()
            if not mode.settled and (mode.ceiling > least or (mode.visits == 1 and not any(key)))
        ]

    def _visit(self, evidence: dict[Key, Evidence], rng: np.random.Generator) -> None:
        """Take the next step with the likeliest modes, and with those that came closest."""
        waiting = self._waiting()
        for key in set(waiting) - set(evidence):
            self.modes[key].settled = self.modes[key].visits > 0
        # Rounded, so that the order of two equal modes is the same on every processor.
        waiting = [key for key in waiting if key in evidence]
        waiting.sort(
            key=lambda key: (not self.modes[key].visits, -float(f"{self.modes[key].ceiling:.6e}"), key)
        )
        likeliest, rest = waiting[: self.effort.modes * 2 // 3], waiting[self.effort.modes * 2 // 3 :]
        rest.sort(
            key=lambda key: (not self.modes[key].visits, -float(f"{evidence[key].closeness.max():.6e}"))
        )
        self.climbing = likeliest + rest[: self.effort.modes - len(likeliest)]
        for key in self.climbing:
            self._climb(self.modes[key], evidence[key])
        least, waiting = self._least(), self._waiting()
        for key in self.climbing:
            mode = self.modes[key]
            if key in waiting or mode.risk > least or not self.risk:
                share = mode.risk / self.risk if mode.at_top and mode.risk else 1 / len(self.climbing)
                self._fit(mode, evidence[key], max(round(self.effort.components * math.sqrt(share)), 2), rng)

    def _climb(self, mode: Mode, seen: Evidence) -> None:
        ladder, old = self.ladder, mode.level
        if not seen.mean(old):  # the runs that got so far have been forgotten
            old = ladder.bottom
        elif mode.stalled >= PATIENCE - 1 and not mode.at_top and seen.mean(ladder.forced(old)):
            old = ladder.forced(old)
        wanted = min(self.effort.support, max(seen.runs / 5, 8))
        mode.level = ladder.climb(old, seen.closeness, seen.log_weights, seen.support, wanted)
        mode.ceiling, mode.risk = seen.mean(mode.level), seen.mean(ladder.top)
        mode.support = seen.support(ladder.top) if mode.level == ladder.top else 0.0
        mode.visits += 1
        mode.at_top += mode.level == ladder.top
        mode.stalled = 0 if ladder.rose(mode.highest, mode.level) else mode.stalled + 1
        mode.highest = max(mode.highest, mode.level)
        share = mode.risk / self.risk if mode.risk else 0.0
        enough = max(self.effort.enough * math.sqrt(share), 20)
        mode.settled = mode.at_top > 1 and (mode.at_top > 4 or mode.support >= enough)
        mode.settled |= not mode.at_top and mode.stalled >= PATIENCE

    def _fit(self, mode: Mode, seen: Evidence, most: int, rng: np.random.Generator) -> None:
        """Fit a mode's components, and a few more to the runs that those leave out."""
        mode.components, stray = [], 0.0
        sides = zip(self._memory.drawn, seen.targets(mode.level), seen.shares(mode.level), strict=True)
        for side, (drawn, targets, shares) in enumerate(sides):
            space, rows = self.spaces[side], np.flatnonzero(targets)
            if not len(rows):
                mode.components = []
                return
            parts = fit(space, drawn.take(rows), targets[rows], rng, most)
            shares = shares[rows] / shares.sum()
            values = shares / self._memory.weights[side][rows]
            rows, shares, values = (each[values > 1] for each in (rows, shares, values))
            trial = self.surveys[side].proposal(parts, 0.0)
            outside = values * shares_of(trial.log_weights(drawn.take(rows))) > STRAY
            if outside.any():
                more = fit(space, drawn.take(rows[outside]), shares[outside], rng, max(most // 2, 2))
                part = min(max(math.sqrt(shares[outside].sum()), 0.1), 0.5)
                parts += [each._replace(share=each.share * part) for each in more]
                stray = max(stray, float(shares[outside].sum()))
            mode.components.append(parts)
        if stray > 0.05 and mode.at_top in range(1, 9):
            mode.settled = False

    def _promote(self, evidence: dict[Key, Evidence]) -> bool:
        promoted, memory = False, self._memory
        for key in self.climbing:
            mode = self.modes[key]
            if mode.visits and not mode.at_top and mode.ceiling > self._least():
                for side, targets in enumerate(evidence[key].targets(mode.level)):
                    promoted |= self.surveys[side].promote(memory.drawn[side], memory.weights[side], targets)
        return promoted

    def _divide(self, evidence: dict[Key, Evidence], before: list[np.ndarray]) -> None:
        """Let each mode go on from the level of the one that it was part of, when `before` was telling."""
        old, self.modes = self.modes, {}
        for key in evidence:
            parent = tuple(tuple(k for k in part if told[k]) for part, told in zip(key, before, strict=True))
            if parent in old:
                self.modes[key] = Mode(old[parent].level, old[parent].level, stalled=old[parent].stalled // 2)

    def _next(self, rng: np.random.Generator) -> list[Proposal]:
        """Return proposals that spend most runs on the modes that are still climbing."""
        least, waiting = self._least(), set(self._waiting())
        top = max((self.modes[key].ceiling for key in waiting), default=0.0) or 1.0
        shares = {
            key: max((self.modes[key].ceiling / top) ** 0.15, 0.25) for key in self.climbing if key in waiting
        }
        found = {
            key: math.sqrt(mode.risk / self.risk) for key, mode in self.modes.items() if mode.risk > least
        }
        for key, share in found.items():
            shares.setdefault(key, 0.3 * share / sum(found.values()))
        proposals = []
        for side, survey in enumerate(self.surveys):
            parts = self._components(side, shares)
            for column in survey.untried(least):
                scouts = survey.scout(column, self._memory.drawn[side], self._memory.weights[side], rng)
                parts += [part._replace(share=0.1 * part.share, nudged=NUDGED) for part in scouts]
            proposals.append(survey.proposal(parts, EXPLORING))
        return proposals

    def _final(self) -> list[Proposal]:
        shares = {
            key: math.sqrt(mode.risk)
            for key, mode in self.modes.items()
            if mode.risk > NEGLIGIBLE * self.risk
        }
        shares = shares or {key: math.sqrt(mode.ceiling) for key, mode in self.modes.items()}
        return [
            survey.proposal(self._components(side, shares), FINAL) for side, survey in enumerate(self.surveys)
        ]

    def _components(self, side: int, shares: dict[Key, float]) -> list[Component]:
        parts = []
        for key, share in shares.items():
            mode = self.modes[key]
            nudged = FINAL if self.done else STUCK if mode.stalled and not mode.at_top else NUDGED
            for part in mode.components[side] if share and mode.components else ():
                parts.append(part._replace(share=part.share * share, nudged=nudged))
        return parts
