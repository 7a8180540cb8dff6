import math

import numpy as np
import pytest
from scipy import stats

from decomposition.encounters.proposal import PLAIN, Proposal


def fails(points):
    return (points[:, 3] > 4.5) | (points[:, 0] + points[:, 7] < -4.5 * math.sqrt(2))


@pytest.fixture(scope="module")
def proposal():
    rng, proposal = np.random.default_rng(1), Proposal.initial(12)
    for level in (0.6, 0.8, 1, 1):
        points = proposal.sample(rng, 4000)
        proposal = Proposal.fit(
            points, np.where(fails(points / level), proposal.log_weights(points), -np.inf), rng
        )
    return proposal


def test_weights_are_bounded_and_average_to_one(proposal):
    weights = np.exp(proposal.log_weights(proposal.sample(np.random.default_rng(2), 200_000)))
    assert weights.max() <= 1 / PLAIN
    assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights))


def test_two_failure_modes_are_both_covered(proposal):
    points = proposal.sample(np.random.default_rng(3), 20_000)
    terms = fails(points) * np.exp(proposal.log_weights(points))
    assert stats.sem(terms) < 0.03 * terms.mean()
    assert terms.mean() == pytest.approx(2 * stats.norm.sf(4.5), abs=4 * stats.sem(terms))


def test_nothing_to_fit():
    rng = np.random.default_rng(4)
    assert Proposal.fit(rng.normal(size=(9, 2)), np.full(9, -np.inf), rng).fitted is None
    empty = Proposal.initial(0)
    assert empty.log_weights(empty.sample(rng, 3)).tolist() == [0, 0, 0]
