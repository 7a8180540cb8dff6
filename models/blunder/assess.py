"""From a blunder study to its assessment."""

from __future__ import annotations

from dataclasses import replace

from dcpn.studies import Assessment, Context

from ..runways.parallel.report import order_correction
from .encounter import build
from .inputs import BlunderStudy
from .report import layout
from .results import calculate


def assess(given: BlunderStudy, context: Context) -> Assessment:
    opened = given.with_guess_open(context)
    study = opened.with_fleet_speeds()
    found = calculate(study, context)
    if context.tables_only:
        report = layout.brief(found)
    else:
        report = layout.full(found, build(study, "encounter", context.origins))
    return report if opened is given else replace(report, corrections=[order_correction(["headlines"])])
