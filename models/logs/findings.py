"""What a log of missed approaches shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from .events import Events
from .frequencies import Frequency
from .heights import HeightFit
from .inputs import MissedApproachLog


@dataclass(frozen=True, eq=False)
class LogFindings:
    """What a log shows. `single` is per landing, and the other frequencies are per pair of approaches.

    `doubles` and `successive` are Polars frames that give the lines of the log. `expected_coincidences` is
    the number of doubles that chance alone would give, where the flow is known. `caveats` belong in the verdict
    of a study that uses the heights.
    """

    log: MissedApproachLog
    events: Events
    converging: Sequence[tuple[str, str]]
    doubles: pl.DataFrame
    successive: pl.DataFrame
    single: Frequency
    coincidence: Frequency
    causes: Mapping[str, Frequency]
    expected_coincidences: float | None
    heights: HeightFit | None
    warnings: Sequence[str]

    @property
    def caveats(self) -> list[str]:
        fit, logged, doubts = self.heights, self.events.frame["height"], []
        if fit and not fit.fits:
            doubts.append("the fit does not describe its initiation heights")
        if fit and (above := logged.count() - fit.count):
            doubts.append(f"{above:,} of its heights lie above `highest_initiation` and are left out")
        if fit and logged.null_count() > fit.count:
            doubts.append(f"{logged.null_count():,} of its {len(logged):,} rows give no height")
        if not doubts:
            return []
        return [f"The log {self.events.source} could change this verdict: {', and '.join(doubts)}."]
