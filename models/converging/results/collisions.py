"""What the runs behind a conditional risk show: where, when and why its collisions happen."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import dcpn
from decomposition import Estimated, Party

from ..model.scenarios import Cell
from .conditional import ConditionalRisks, per_approach

if TYPE_CHECKING:
    from decomposition.encounters.likeliest import LikeliestPair
    from decomposition.encounters.results import DrawShift, PairShare

ORDINARY_RUNS = 12  # on each path
_INTERVAL = 4  # seconds between the points of an ordinary run


@dataclass(frozen=True)
class Effort:
    """How a cell was sampled. `risk` is the sampled one, even where the study then uses a fit."""

    risk: Estimated
    runs: int
    effective_runs: float
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class Collisions:
    """A cell's collisions. `profile` is that of `decomposition.ConditionalRisk`.

    `classes` has, for each label, the values in the two aircraft that carry most risk.
    """

    profile: Mapping[str, np.ndarray]
    classes: Mapping[str, PairShare]
    draws: Sequence[DrawShift]
    likeliest: LikeliestPair | None


@dataclass(frozen=True)
class OrdinaryRuns:
    """Runs without steering on one path, from a party for each initiation. They are made only when drawn."""

    parties: Sequence[Party]
    seed: int

    def positions(self) -> np.ndarray:
        """Return east, north and up in metres, by run and point. They are NaN where an aircraft is gone."""
        count, runs = math.ceil(ORDINARY_RUNS / len(self.parties)), []
        for number, party in enumerate(self.parties):
            times = [float(time) for time in range(0, int(party.until), _INTERVAL)]
            measures = {"position": dcpn.curve(list(party.position), times, missing=math.nan)}
            sampler = dcpn.Sampler(
                party.net, measures, until=party.until, step=party.step, parameters=party.parameters
            )
            runs.append(sampler.run(self.seed, number * count, count)["position"])
        return np.concatenate(runs)


def efforts(conditional: ConditionalRisks) -> dict[Cell, Effort]:
    return {
        cell: Effort(
            per_approach(conditional.operation, found.encounter, found.risk),
            found.runs,
            found.effective_sample_size,
            found.warnings,
        )
        for cell, found in conditional.sampled.items()
    }


def collisions(conditional: ConditionalRisks) -> dict[Cell, Collisions]:
    """Return the collisions of each cell that had any."""
    found = {}
    for cell in conditional.hit:
        sampled = conditional.sampled[cell]
        classes = {label: sampled.by_pair(label)[0] for label in sampled.encounter.a.labels}
        found[cell] = Collisions(sampled.profile, classes, sampled.by_draw, sampled.likeliest)
    return found


def ordinary_runs(conditional: ConditionalRisks) -> dict[tuple[str, str], OrdinaryRuns]:
    """Return the runs for each side and path."""
    parties: dict[tuple[str, str], dict[str, Party]] = {}
    for cell, found in conditional.sampled.items():
        parties.setdefault(("a", cell.a), {})[cell.initiation] = found.encounter.a
        parties.setdefault(("b", cell.b), {})[cell.initiation] = found.encounter.b
    return {
        key: OrdinaryRuns(list(parties[key].values()), conditional.seed(number))
        for number, key in enumerate(sorted(parties, key=lambda key: key[0]))
    }
