"""Each case's collision risk again, by a method that neither aims the timing nor shares the trials."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import dcpn
from dcpn.studies import Context
from decomposition import Agreement, Estimated, agreement, collision_risk

from ...encounters.trials import CoupledPair
from ..model.airport import Airport
from ..model.net import separate_nets
from .risks import CaseRisks

_PRECISION = 0.08
_MOST_RUNS = 600_000
_FLATTENING = 3.0  # a box is about so many times as long as it is high


@dataclass(frozen=True)
class CrossCheck:
    """Both risks are those without a window."""

    case: str
    risk: Estimated
    method: str
    second: Estimated

    @property
    def agreement(self) -> Agreement:
        return agreement(self.risk, self.second)


def on_separate_nets(
    airport: Airport, seed: int, pool: dcpn.Pool, precision: float = _PRECISION
) -> Estimated:
    """Return the unmitigated risk by the incrossing integral."""
    encounter = separate_nets(airport)
    earliest, latest = encounter.window
    found = collision_risk(encounter, precision=precision, seed=seed, workers=pool)
    return found.total * (airport.study.departure.flow * (latest - earliest))


def _by_importance_sampling(pair: CoupledPair, case: CaseRisks, seed: int, pool: dcpn.Pool) -> Estimated:
    east, north, up = (a - b for a, b in zip(pair.first.position, pair.second.position, strict=True))
    found = dcpn.estimate(
        pair.net,
        {case.name: dcpn.reaches(pair.conflict.collision.count > 0)},
        pair.until,
        pair.step,
        _MOST_RUNS,
        seed,
        workers=pool,
        parameters=pair.cases[case.number],
        stop=pair.stop,
        precision=_PRECISION,
        method=dcpn.ImportanceSampling(-(east**2) - north**2 - (_FLATTENING * up) ** 2),
    )[case.name]
    chance = (
        Estimated(found.mean, found.stderr) if found.hits else Estimated(found.interval[1], upper_bound=True)
    )
    return chance * (case.flow * (pair.timing.latest - pair.timing.earliest))


def cross_checks(pair: CoupledPair, cases: Sequence[CaseRisks], context: Context) -> list[CrossCheck]:
    checks = []
    for case in cases:
        seed = (context.seed + 1 + case.number) % 2**63
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", dcpn.DcpnWarning
            )  # a rough second estimate shows as not confirmed
            if case.number:
                method, second = (
                    "importance sampling",
                    _by_importance_sampling(pair, case, seed, context.pool),
                )
            else:
                method, second = "two separate nets", on_separate_nets(case.airport, seed, context.pool)
        checks.append(CrossCheck(case.name, case.outside(None), method, second))
    return checks
