"""Take a study's frequencies and initiation heights from its controllers' log."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from decomposition import Estimated, ParameterAssumption

from ... import logs
from ..inputs.study import Study

if TYPE_CHECKING:
    from ...logs.analysis import LogAnalysis
    from ...logs.frequencies import Frequency


@dataclass(frozen=True)
class History:
    """A log's findings, which take the place of the values in the `replaced` keys."""

    found: LogAnalysis
    frequencies: Mapping[str, Frequency]
    replaced: list[str]

    def entries(self, by_cause: Mapping[str, Estimated]) -> list[ParameterAssumption]:
        """Return the frequencies' intervals for a register. A cause's elasticity is its share of the risk."""
        total = sum(risk.value for risk in by_cause.values())
        return [
            ParameterAssumption(f"Logged frequency: {cause}", risk.value / total, found.factor, found.bias)
            for cause, risk in by_cause.items()
            if (found := self.frequencies.get(cause))
        ]


def read_history(study: Study) -> tuple[Study, History | None]:
    """Return the study with its log's values, and their history. A cause's own `frequency` stays."""
    if study.log is None:
        return study, None
    share = study.statistics.simultaneous_share
    exposures = {name: share * cause.exposure for name, cause in study.causes.items() if cause.count}
    found = logs.analyse_log(study.log, (study.a.name, study.b.name), exposures, study.b.flow)
    frequencies = {
        **found.causes,
        **{name: found.coincidence for name, c in study.causes.items() if c.coincidence},
    }

    causes = dict(study.causes)
    for name, frequency in found.causes.items():
        causes[name] = causes[name].model_copy(update={"count": None, "frequency": frequency.rate})
    landings = float(study.log.landings)
    counts = {"landings": landings, "missed_approaches": found.single.rate * landings}
    update = {"causes": causes, "statistics": study.statistics.model_copy(update=counts)}
    replaced = [f"statistics.{key}" for key in counts] + [f"causes.{name}.count" for name in found.causes]
    if len(frequencies) == len(causes):
        update["assumptions"] = [entry for entry in study.assumptions if not entry.frequencies]

    if study.flight and found.heights and study.method != "published":
        fit = found.heights
        fitted = {"rayleigh_mean": fit.rayleigh_mean, "uniform_highest": fit.uniform_top}
        fitted |= {"rayleigh_share": fit.rayleigh_share}
        initiation = {}
        for name, heights in study.flight.initiation.items():
            changes = {key: value for key, value in fitted.items() if getattr(heights, key) is not None}
            lowest = min(heights.uniform_lowest, fit.uniform_top)
            initiation[name] = heights.model_copy(update=changes | {"uniform_lowest": lowest})
            replaced += [f"flight.initiation.{name}.{key}" for key in changes]
        update["flight"] = study.flight.model_copy(update={"initiation": initiation})
    return study.model_copy(update=update), History(found, frequencies, replaced)
