"""From a parallel-approaches study to its assessment."""

from __future__ import annotations

from dataclasses import replace

from dcpn.errors import InputError
from dcpn.inputs.document import join_key
from dcpn.studies import Assessment, Context

from ..runways.parallel.report import order_correction
from . import calibration
from .breakdown import break_down
from .confirmation import confirm
from .inputs import ParallelStudy
from .report import layout, warnings
from .report.calibration import calibration_report
from .results import calculate
from .sensitivity import vary


def assess(given: ParallelStudy, context: Context) -> Assessment:
    study = given.with_guess_open(context)
    for case in study.cases_without_turn():
        # The shipped cases must not stop a user from lowering the final altitude.
        if join_key(("cases", case.name, "turn_altitude")) in context.changed:
            problem = warnings.no_turn(study, case)
            raise InputError(f"{problem} Both are heights above the threshold: take the elevation off.")
    found = calculate(study, context)
    if context.tables_only:
        report = layout.brief(found, context.changed)
    else:
        baseline = found.baseline.scenario
        checks = confirm(baseline.main.study, context) if context.cross_check else []
        report = layout.full(
            found, break_down(baseline), vary(baseline, context.origins), checks, context.changed
        )
    return report if study is given else replace(report, corrections=[order_correction(layout.TABLES)])


def calibrate(study: ParallelStudy, context: Context) -> Assessment:
    return calibration_report(study, calibration.calibrate(study))
