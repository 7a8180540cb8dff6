"""The near misses of many batches of trials, and the estimates that they give."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from dcpn import Pool
from dcpn.batch import Summary
from decomposition import Estimated

from .searching import Proposals
from .trials import Trials

FEWEST_BATCHES = 24
_WITHOUT_HITS = 3 * FEWEST_BATCHES  # after so many, a case with no collision asks for no more
_NEAR_MISS_SECONDS = 20.0  # of offset, for which two aircraft whose paths meet could be near


@dataclass(frozen=True)
class Tally:
    """`rows` are those of `Trials.outcomes`, each with its "batch".

    Estimates are in seconds: a probability, integrated over the offset. Times a flow, they are a risk.
    """

    trials: Trials
    proposals: Proposals
    seed: int
    batches: int = 0
    rows: Summary = field(default_factory=dict)

    def extended(self, batches: int, pool: Pool, label: str) -> Tally:
        """Return the tally with so many batches in all."""
        numbers, work = range(self.batches, batches), partial(self.proposals.batch, self.trials, self.seed)
        parts = [self.rows] if self.rows else []
        for number, part in zip(numbers, pool.map(work, numbers, label, str(numbers)), strict=True):
            parts.append(part | {"batch": np.full(len(part["case"]), number)})
        return replace(
            self,
            batches=batches,
            rows={key: np.concatenate([part[key] for part in parts]) for key in parts[0]},
        )

    def refined(
        self, precision: float, most: int, pool: Pool, shortfall: Callable[[Tally], float] = lambda _: 0.0
    ) -> Tally:
        """Add batches, up to `most`, until each case's collisions have that relative error.

        `shortfall` is the factor by which something else wants more of them.
        """
        tally = self.extended(min(FEWEST_BATCHES, most), pool, "Trials")
        while tally.batches < most:
            risks = [tally.estimate(case, "collision") for case in range(self.trials.cases)]
            unseen = _WITHOUT_HITS / tally.batches
            needs = [unseen if risk.upper_bound else (risk.relative_error / precision) ** 2 for risk in risks]
            if (factor := max(*needs, shortfall(tally))) <= 1:
                break
            tally = tally.extended(
                min(math.ceil(tally.batches * min(1.15 * factor, 3)), most), pool, "Trials"
            )
        return tally

    @property
    def runs(self) -> int:
        return self.batches * (self.proposals.size // len(self.proposals.parts)) * len(self.proposals.parts)

    def of(self, case: int, event: str) -> np.ndarray:
        """Return which rows are a "collision", or a "near_miss", of a case."""
        return (self.rows["case"] == case) & ((self.rows["collision"] > 0) | (event == "near_miss"))

    def total(
        self, chosen: np.ndarray, factor: np.ndarray | float = 1.0, batches: int | None = None
    ) -> Estimated:
        """Return the estimate from some rows, each times its `factor`, in all batches or the first ones."""
        terms = (self.rows["seconds"] * factor)[chosen]
        sums = np.bincount(self.rows["batch"][chosen], terms, self.batches)[:batches]
        return Estimated.from_batches(sums, ("trials", self.seed, len(sums)))

    def estimate(self, case: int, event: str) -> Estimated:
        """Return the whole of an event, or a bound if no trial had it."""
        if (chosen := self.of(case, event)).any():
            return self.total(chosen)
        if (near := self.of(case, "near_miss")).any():
            return Estimated(self.total(near).interval[1], upper_bound=True)
        return Estimated(max(_NEAR_MISS_SECONDS * self.proposals.ceilings[case], 1e-16), upper_bound=True)

    def effective_hits(self, case: int) -> float:
        terms = self.rows["seconds"][self.of(case, "collision")]
        return float(terms.sum() ** 2 / np.square(terms).sum()) if len(terms) else 0.0

    def likeliest(self, case: int) -> tuple[int, dict[str, float]] | None:
        """Return the run and the draws of the collision with the least unusual draws, for `dcpn.simulate`."""
        found = self.rows["likeliest"][:, case]
        if np.isnan(found[:, 0]).all():
            return None
        _, run, *normals = found[np.nanargmin(found[:, 0])].tolist()
        draws = zip(self.trials.space.names, normals, strict=True)
        return int(run), {name: normal for name, normal in draws if not math.isnan(normal)}
