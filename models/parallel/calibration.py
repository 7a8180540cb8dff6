"""Fitting the unpublished deviations to a few risks of the baseline. The cases play no part in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from dcpn.errors import InputError

from ..procedures.straying import Array
from .inputs import BASELINE, Calibration, ParallelStudy, Target
from .scenario import Scenario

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


@dataclass(frozen=True)
class Fit:
    """The fitted deviations by key, and the risk at each target `before` and `after` the fit."""

    values: dict[str, float]
    targets: list[Target]
    before: list[float]
    after: list[float]

    @property
    def miss(self) -> float:
        """The largest share by which a target is missed."""
        return max(
            abs(risk / each.per_approach - 1) for each, risk in zip(self.targets, self.after, strict=True)
        )


def _at_targets(study: ParallelStudy, plan: Calibration) -> list[float]:
    scenario = Scenario(study)
    return [scenario.at_spacing(target.runway_spacing) for target in plan.targets]


def _fit(study: ParallelStudy, plan: Calibration) -> dict[str, float]:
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


def calibrate(study: ParallelStudy) -> Fit:
    plan, baseline = study.calibration, study.scenarios()[BASELINE]
    if plan is None:
        raise InputError(
            "The study has no [calibration] table. Add one with `fit` and `targets`, as in "
            "'parallel-approaches'."
        )
    values = _fit(baseline, plan)
    fitted = baseline.with_deviations(**values)
    return Fit(values, plan.targets, _at_targets(baseline, plan), _at_targets(fitted, plan))
