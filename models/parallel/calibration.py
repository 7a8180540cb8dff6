"""Fitting the unpublished deviations to a few risks of the baseline. The cases play no part in it."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

from dcpn.errors import InputError
from dcpn.studies import Assessment, Column, Computed, Section, Table

from ..procedures.straying import Array
from .inputs import Calibration, ParallelStudy
from .passage import Streams

# Least value, starting value and greatest value. The fit never starts from the file's values, so a rerun
# is a check on them.
_SEARCH = {
    "turn_on_lateral": (20.0, 300.0, 3000.0),
    "settling_distance": (100.0, 1000.0, 5000.0),
    "ils_lateral": (10.0, 50.0, 500.0),
    "level_vertical": (3.0, 30.0, 300.0),
    "missed_lateral_splay": (math.radians(0.05), math.radians(2), math.radians(20)),
    "missed_vertical_splay": (math.radians(0.02), math.radians(0.5), math.radians(10)),
}
_PULL_TO_START = 0.005
_CLOSE_ENOUGH = 0.1


def _at_targets(study: ParallelStudy, plan: Calibration) -> list[float]:
    encounter = Streams(study)
    return [encounter.per_approach(target.runway_spacing) for target in plan.targets]


def calibrate(study: ParallelStudy, plan: Calibration) -> dict[str, float]:
    """Return the deviations that come nearest to the targets, by least squares in the logarithm of the risk.

    Where many sets of values meet the targets, it is the one nearest to the starting values.
    """
    least, start, greatest = np.log([_SEARCH[name] for name in plan.fit]).T
    wanted = np.log([target.per_approach for target in plan.targets])

    def values(logs: Array) -> dict[str, float]:
        return dict(zip(plan.fit, np.exp(logs).tolist(), strict=True))

    def misses(logs: Array) -> Array:
        risks = np.maximum(_at_targets(study.with_deviations(**values(logs)), plan), 1e-300)
        return np.concatenate([np.log(risks) - wanted, _PULL_TO_START * (logs - start)])

    return values(optimize.least_squares(misses, start, bounds=(least, greatest), xtol=1e-12, ftol=1e-12).x)


def typed(name: str, value: float) -> str:
    """A deviation as it stands in a study file."""
    return f"{math.degrees(value):.5g} deg" if name.endswith("splay") else f"{value:.5g} m"


def calibration_task(study: ParallelStudy) -> Assessment:
    plan = study.calibration
    if plan is None:
        raise InputError(
            "The study has no [calibration] table. Add one with `fit` and `targets`, as in "
            "'parallel-approaches'."
        )
    fitted = calibrate(study, plan)
    before, after = _at_targets(study, plan), _at_targets(study.with_deviations(**fitted), plan)
    parameters = [
        {
            "key": f"deviations.{name}",
            "in_study": typed(name, getattr(study.deviations, name)),
            "fitted": typed(name, value),
        }
        for name, value in fitted.items()
    ]
    targets = [
        {
            "runway_spacing_m": target.runway_spacing,
            "target": target.per_approach,
            "in_study": old,
            "fitted": new,
        }
        for target, old, new in zip(plan.targets, before, after, strict=True)
    ]
    worst = max(abs(row["fitted"] / row["target"] - 1) for row in targets)
    unchanged = all(
        math.isclose(getattr(study.deviations, name), v, rel_tol=1e-3) for name, v in fitted.items()
    )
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
            f"The fit meets every target to within {worst:.1%}.",
            "The study already holds the fitted values."
            if unchanged
            else "To use the fitted values, copy them into the study's [deviations].",
        ],
        rests_on=[
            "The targets in [calibration] must belong to the baseline that this study describes.",
            f"The fit has {len(fitted)} parameters and {len(targets)} targets. Where several sets of values "
            "meet the targets, it takes the one nearest to fixed starting values. A fit is no measurement.",
        ],
        sections=[Section("Calibration", tables)],
        warnings=[f"No values of these parameters meet the targets: the fit is {worst:.0%} out."]
        if worst > _CLOSE_ENOUGH
        else [],
        # The fit stops in a long, flat valley.
        comparison=dict.fromkeys(("calibration", "targets"), Computed(1e-3)),
    )
