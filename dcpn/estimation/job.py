"""What every estimator is given, and how it spends its runs."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dcpn.batch import Summary
from dcpn.errors import InputError
from dcpn.estimation.results import Estimate
from dcpn.estimation.statistics import Statistic, Wanted
from dcpn.execution.sampler import Sampler
from dcpn.net import Net
from dcpn.net.measures import Measure
from dcpn.pool import Pool


@dataclass(frozen=True)
class Job:
    """The arguments of `estimate`, checked. `options` are those that a `Sampler` takes."""

    net: Net
    wanted: Mapping[str, Wanted]
    options: Mapping[str, Any]
    runs: int
    seed: int
    precision: float | None
    pool: Pool
    method: object

    @property
    def measures(self) -> dict[str, Measure]:
        return {name: w.measure if isinstance(w, Statistic) else w for name, w in self.wanted.items()}

    @property
    def is_noisy(self) -> bool:
        return any(place.diffusion for place in self.net.places.values())

    def check_reaches(self, method: str) -> None:
        for name, wanted in self.wanted.items():
            if getattr(wanted, "kind", "") != "reaches":
                raise InputError(
                    f"{method} estimates dcpn.reaches only. Estimate {name!r} in a call of its own."
                )

    def sampler(self, measures: Mapping[str, Measure] | None = None) -> Sampler:
        return Sampler(self.net, measures or self.measures, **self.options)

    def map(self, function: Callable[[Any], Summary], tasks: Sequence[Any], label: str) -> Iterator[Summary]:
        identity = ""
        if self.pool.keeps_checkpoints:
            parts = (self.net.fingerprint(), self.wanted, self.options, self.runs, self.seed, self.precision)
            identity = hashlib.sha256(repr((parts, self.method)).encode()).hexdigest()
        return self.pool.map(function, tasks, label, identity)

    def first_round(self, batches: int, least: int) -> range:
        """Return the batches to begin with: all of them, unless a precision may need fewer."""
        return range(batches if self.precision is None else min(least, batches))

    def next_round(self, done: range, batches: int, estimates: Iterable[Estimate]) -> range:
        """Return the further batches that the precision is expected to need; none once it is reached."""
        error = max((estimate.relative_error for estimate in estimates), default=0.0)
        if self.precision is None or error <= self.precision:
            return range(0)
        wanted = done.stop * min(4.0, 1.1 * (error / self.precision) ** 2)
        return range(done.stop, min(batches, int(wanted) + 1))
