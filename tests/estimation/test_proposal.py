"""A fitted proposal's weights are right: they are bounded, and turn its runs into the net's own."""

import numpy as np
import pytest
from scipy import stats

from dcpn.estimation.importance import EVENT, SCORE, closeness
from dcpn.estimation.proposal import PLAIN
from dcpn.estimation.space import SteeredSampler
from dcpn.estimation.weighting import Findings, find_modes, weighted_runs
from dcpn.net.measures import Measure
from tests.estimation import causes


@pytest.mark.parametrize("name", causes.CASES)
def test_weights_are_bounded_and_average_to_one(name):
    net, event, _, options = causes.CASES[name]()
    measures = {EVENT: event, SCORE: Measure("score", (options["method"].score,))}
    sampler = SteeredSampler(net, measures, until=options["until"])
    proposal = Findings.of(sampler, find_modes(sampler, closeness, 1)).proposal
    weights = np.exp(proposal.log_weights(weighted_runs(sampler, proposal, 2, 0, 40_000)[1]))
    assert weights.max() <= 1 / PLAIN * (1 + 1e-12)
    assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights))
