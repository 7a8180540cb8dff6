"""The report of a calibration."""

from __future__ import annotations

import math

from dcpn.studies import Assessment, Column, Computed, Row, Section, Table

from ..calibration import Fit
from ..inputs import ParallelStudy
from .tables import typed

_CLOSE_ENOUGH = 0.1


def calibration_report(study: ParallelStudy, fit: Fit) -> Assessment:
    held = {name: getattr(study.deviations, name) for name in fit.values}
    parameters: list[Row] = [
        {"key": f"deviations.{name}", "in_study": typed(name, held[name]), "fitted": typed(name, value)}
        for name, value in fit.values.items()
    ]
    targets: list[Row] = [
        {
            "runway_spacing_m": target.runway_spacing,
            "target": target.per_approach,
            "in_study": old,
            "fitted": new,
        }
        for target, old, new in zip(fit.targets, fit.before, fit.after, strict=True)
    ]
    unchanged = all(math.isclose(held[name], value, rel_tol=1e-3) for name, value in fit.values.items())
    shown = [Column("key", "Key"), Column("in_study", "In the study"), Column("fitted", "Fitted")]
    compared = [
        Column("runway_spacing_m", "Spacing", "m", ",.0f"),
        Column("target", "Target", format=".2e"),
        Column("in_study", "With the study's values", format=".2e"),
        Column("fitted", "With the fitted values", format=".2e"),
    ]
    tables = [
        Table("calibration", "Fitted standard deviations", shown, parameters),
        Table("targets", "Risk per approach at the targets", compared, targets),
    ]
    return Assessment(
        title=f"Calibration of {study.title}",
        verdict=[
            f"The fit meets every target to within {fit.miss:.1%}.",
            "The study already holds the fitted values."
            if unchanged
            else "To use the fitted values, copy them into the study's [deviations].",
        ],
        rests_on=[
            "The targets in [calibration] must belong to the baseline that this study describes.",
            f"The fit has {len(parameters)} parameters and {len(targets)} targets. Where several sets of values "
            "meet the targets, it takes the one nearest to fixed starting values. A fit is no measurement.",
        ],
        question="Which deviations give the baseline the risks in [calibration]?",
        main_table=tables[0],
        sections=[Section("Calibration", tables)],
        warnings=[f"No values of these parameters meet the targets: the fit is {fit.miss:.0%} out."]
        if fit.miss > _CLOSE_ENOUGH
        else [],
        # The fit stops in a long, flat valley.
        comparison=dict.fromkeys(("calibration", "targets"), Computed(1e-3)),
    )
