"""Solving and running follow the same rules."""

import pytest

from tests.markov_nets import disagreements, random_markov_net


@pytest.mark.filterwarnings("ignore:.*No run hit")
@pytest.mark.parametrize("seed", range(6))
def test_random_nets(seed):
    assert disagreements(*random_markov_net(seed, coloured=seed % 2), runs=20_000) == {}
