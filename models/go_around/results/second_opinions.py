"""Each case's collision risk again, by a method that neither aims the timing nor shares the trials."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import dcpn
from dcpn.studies import Context
from decomposition import Agreement, Estimated, agreement, collision_risk

from ...encounters.subsets import by_subsets
from ...encounters.trials import CoupledPair
from ..model.airport import Airport
from ..model.net import separate_nets
from .risks import CaseRisks

_PRECISION = 0.08
_SUBSET_PRECISION = 0.15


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


def cross_checks(pair: CoupledPair, cases: Sequence[CaseRisks], context: Context) -> list[CrossCheck]:
    checks = []
    for case in cases:
        seed = (context.seed + 1 + case.number) % 2**63
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", dcpn.DcpnWarning
            )  # a rough second estimate shows as not confirmed
            if case.number:
                seconds = by_subsets(pair, case.number, seed, context.pool, _SUBSET_PRECISION)
                method, second = "subset simulation", case.flow * seconds
            else:
                method, second = "two separate nets", on_separate_nets(case.airport, seed, context.pool)
        checks.append(CrossCheck(case.name, case.outside(None), method, second))
    return checks
