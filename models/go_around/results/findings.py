"""Run a study, and gather what it finds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import dcpn
from dcpn.studies import Context
from decomposition import Uncertainty

from ...encounters.aiming import aims
from ...encounters.searching import search
from ...encounters.tallies import FEWEST_BATCHES, Tally
from ...encounters.trials import INTERVAL, CoupledPair, Trials
from ..inputs import CASES, Study
from ..model.airport import NEVER_MEET, Airport
from ..model.net import coupled_pair
from .risks import CaseRisks
from .second_opinions import CrossCheck, cross_checks
from .uncertainty import Elasticity, band, elasticities

_USUAL_PRECISION = 0.06
_MOST_BATCHES = 200  # at the usual precision; a finer one gets more, and a coarser one fewer
_ELASTICITY_BATCHES = 12
_SURVEYED, _DRAWN = 2000, 40


@dataclass(frozen=True)
class Findings:
    airport: Airport
    pair: CoupledPair
    cases: Sequence[CaseRisks]
    precision: float
    elasticities: Sequence[Elasticity]
    bands: Sequence[Uncertainty]
    checks: Sequence[CrossCheck]
    doubts: Sequence[str]

    @property
    def study(self) -> Study:
        return self.airport.study

    @property
    def tally(self) -> Tally:
        return self.cases[0].tally

    @property
    def judged(self) -> CaseRisks:
        return self.cases[CASES.index(self.study.criteria.case)]

    def ordinary_paths(self) -> tuple[np.ndarray, np.ndarray]:
        """Return some unmitigated paths of each aircraft: east, north, up and distance flown, by run and time."""
        trials = self.tally.trials
        points = trials.space.ordinary(np.random.default_rng(self.tally.seed), _DRAWN)
        return trials.paths(0, points, np.zeros(_DRAWN), self.tally.seed, 0)[:2]

    def likeliest_collision(self) -> tuple[CaseRisks, dcpn.Trace] | None:
        """Run the likeliest collision again under SimPy, in the case with most barriers that had one."""
        for case in reversed(self.cases):
            if found := self.tally.likeliest(case.number):
                pair, (run, draws) = self.pair, found
                options = {"parameters": pair.cases[case.number], "stop": pair.stop, "draws": draws}
                return case, dcpn.simulate(pair.net, pair.until, 1.0, self.tally.seed, run=run, **options)
        return None


def _require_meeting(airport: Airport, trials: Trials) -> None:
    """Raise InputError if even flights with twice the usual scatter, and rare options made common, stay apart."""
    space = trials.space
    points = space.ordinary(np.random.default_rng(0), _SURVEYED)
    points[:, ~space.clocks] *= 2
    points[::2, space.options] *= 0.05
    offsets = np.zeros(_SURVEYED)
    a, b, _ = trials.paths(0, points, offsets, 0, 0)
    a[..., 2] = b[..., 2] = 0
    if (gap := aims(a, b, INTERVAL, offsets).apart.min()) > NEVER_MEET / 2:
        raise airport.never_meet(
            f"In {_SURVEYED:,} unusually scattered flights they stay {gap / 1e3:.1f} km apart"
        )


def compute(airport: Airport, context: Context) -> Findings:
    study, pool = airport.study, context.pool
    pair = coupled_pair(airport, context.sources)
    trials = Trials(pair)
    if airport.has_turns:
        _require_meeting(airport, trials)
    precision = context.precision or study.sampling.precision
    effort = (_USUAL_PRECISION / precision) ** 2

    def shortfall(tally: Tally) -> float:
        """The trials must resolve the limit, or no window can be shown to meet it."""
        least = [CaseRisks(airport, tally, number).resolution("collision") for number in range(len(CASES))]
        return max((each * 4 / study.criteria.limit for each in least if each < math.inf), default=0.0)

    empty = Tally(trials, search(trials, context.seed, pool, edges=True), context.seed)
    tally = empty.refined(precision, max(round(_MOST_BATCHES * effort), FEWEST_BATCHES), pool, shortfall)
    cases = [CaseRisks(airport, tally, number) for number in range(len(CASES))]
    doubts: list[str] = []
    slopes = []
    if not context.tables_only and tally.rows["collision"].any():
        slopes = elasticities(cases, max(round(_ELASTICITY_BATCHES * effort), 8), pool, doubts)
    checks = cross_checks(pair, cases, context) if context.cross_check else []
    return Findings(
        airport, pair, cases, precision, slopes, [band(case, slopes) for case in cases], checks, doubts
    )
