"""An estimate, and the set of them that `estimate` returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dcpn.display import Displayed

Z95 = 1.959963984540054
Result = TypeVar("Result")


@dataclass(frozen=True)
class Estimate:
    """A mean with its standard error and its 95% `interval`. For a curve these are arrays.

    `hits` counts the runs in which an event happened. With none, `upper_bound` is set, and only the top of
    the interval means anything. `warnings` say why the error may not be trusted.
    """

    mean: Any
    stderr: Any
    interval: tuple[Any, Any]
    runs: int
    effective_sample_size: float
    hits: int | None = None
    upper_bound: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def relative_error(self) -> float:
        """The standard error over the mean; for a curve, the largest error over the largest value."""
        size, error = (float(np.max(np.abs(value))) for value in (self.mean, self.stderr))
        if not math.isfinite(size + error) or not self.effective_sample_size:
            return math.inf
        return error / size if size else math.inf if error else 0.0

    def __str__(self) -> str:
        if self.upper_bound:
            return f"below {self.interval[1]:.3g} (no hit in {self.runs:,} runs)"
        if np.ndim(self.mean):
            return f"{np.size(self.mean)} values, each ± at most {np.max(self.stderr):.2g}"
        return f"{self.mean:.6g} ± {self.stderr:.2g} (95%: {self.interval[0]:.6g} to {self.interval[1]:.6g})"


def no_hit_bound(runs: float) -> float:
    """Return the bound on a probability after so many independent runs with no hit: about 3.69 / runs.

    It is the top of Clopper and Pearson's 95% interval, so it joins up with the intervals after one hit or more.

    >>> round(no_hit_bound(1_000_000) * 1e6, 2), no_hit_bound(1)
    (3.69, 0.975)
    """
    return -math.expm1(math.log(0.025) / runs) if runs > 0 else 1.0


def no_hits(runs: int, bound: float, warning: str) -> Estimate:
    """The standard error is not zero either: it is the one that would give this bound."""
    return Estimate(0.0, bound / Z95, (0.0, bound), runs, 0.0, 0, True, (warning,))


class ByMeasure(Mapping[str, Result], Displayed):
    """Results by the names of their measures."""

    def __init__(self, estimates: Mapping[str, Result]) -> None:
        self._results = dict(estimates)

    def __getitem__(self, name: str) -> Result:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {result}" for name, result in self.items())


class Estimates(ByMeasure[Estimate]):
    """What `estimate` returns: an `Estimate` by the name of each measure."""
