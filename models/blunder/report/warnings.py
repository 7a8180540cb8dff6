"""What needs a second look in a blunder study."""

from __future__ import annotations

import math
from collections.abc import Iterator

from dcpn.units import FOOT

from ...runways.parallel.report import order_warnings
from ..inputs import BlunderStudy
from ..results import Cases, Results


def warnings(found: Results) -> Iterator[str]:
    yield from found.study.placement().warnings
    yield from _of_equipment(found.study)
    yield from order_warnings(found.study)
    yield from _of_precision(found.every_risk)
    for check in found.checks:
        if check.conflicts:
            yield (
                f"The two estimators disagree on the case {check.case!r} ({check.kind.name}): "
                f"{check.violations} plain violations, where {check.expected:.3g} were expected. Do not rely "
                "on it. Try another --seed, or a finer --precision."
            )
    if found.step_matters:
        yield "Halving the time step moves the baseline by more than its error. Reduce sampling.step."


def _of_equipment(study: BlunderStudy) -> Iterator[str]:
    spacing = study.placement().spacing
    if spacing < 3400 * FOOT - 2:
        yield f"ICAO asks for 3,400 ft between independent approaches, and these have {spacing / FOOT:,.0f} ft."
    elif spacing < 4300 * FOOT - 2 and (study.radar_period > 2.5 or study.radar_error > math.radians(0.0601)):
        yield (
            "Below 4,300 ft ICAO asks for a radar_period of 2.5 s and a radar_error of 0.06 deg. This "
            "radar is worse."
        )


def _of_precision(cases: Cases) -> Iterator[str]:
    for name, case in cases.items():
        if case.risk.upper_bound:
            yield f"The risk in the case {name!r} is an upper bound. More sampling.encounters lower it."
        elif case.risk.relative_error > 1.5 * case.precision:
            yield (
                f"Sampling the case {name!r} stopped at an error of {case.risk.relative_error:.0%}. A "
                "finer --precision allows it more runs."
            )
        yield from (f"In the case {name!r}, {doubt}" for doubt in case.doubts)
