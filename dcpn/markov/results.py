"""An exact value, and the set of them that `solve` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dcpn.estimation.results import ByMeasure


@dataclass(frozen=True)
class Solution:
    """A measure's `mean` over all runs, from a chain of so many `states`. For a curve it is an array.

    A `time_to` has the `probability` that its event happens, and its mean is over those runs. In a run
    without end, `firings` and `entries` have their long-run number `per_time`.
    """

    mean: Any
    states: int
    probability: float | None = None
    per_time: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def stderr(self) -> Any:
        """Zero, as nothing is sampled. With `interval`, it lets a solution stand in for an estimate."""
        return np.zeros_like(self.mean) if np.ndim(self.mean) else 0.0

    @property
    def interval(self) -> tuple[Any, Any]:
        return self.mean, self.mean

    def __str__(self) -> str:
        if np.ndim(self.mean):
            return f"{np.size(self.mean)} values"
        return f"{self.mean:.8g}" + (f" ({self.per_time:.8g} per unit of time)" if self.per_time else "")


class Solutions(ByMeasure[Solution]):
    """What `solve` returns: a `Solution` by the name of each measure."""
