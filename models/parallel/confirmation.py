"""The integral beside a count of collisions, with the runways so close that there are some to count."""

from __future__ import annotations

from dataclasses import dataclass

from dcpn.studies import Context
from decomposition import Agreement, Estimated, agreement

from .inputs import ParallelStudy
from .passage import Streams

SAMPLED_PAIRS = 2_000_000


@dataclass(frozen=True)
class Confirmation:
    """`sampled` is None where no collision was counted."""

    spacing: float
    integral: float
    sampled: Estimated | None
    collisions: int

    @property
    def agreement(self) -> Agreement | None:
        return agreement(Estimated(self.integral), self.sampled) if self.sampled else None


def confirm(study: ParallelStudy, context: Context) -> list[Confirmation]:
    from .cross_check import sample_risk  # it loads the engine, which the integral does not need

    nominal = study.with_approach(speed_scatter=1e-9)
    found = []
    for spacing in (100.0, 200.0, 300.0):
        streams = Streams(nominal.model_copy(update={"runway_spacing": spacing}))
        sampled, stderr, hits = sample_risk(streams, SAMPLED_PAIRS, context.seed)
        count = Estimated(sampled, stderr) if hits else None
        found.append(Confirmation(spacing, streams.per_approach(), count, hits))
    return found
