"""Solving and running follow the same rules."""

import pytest
import sympy

import dcpn
from tests.markov_nets import disagreements, random_markov_net

pytestmark = pytest.mark.filterwarnings("ignore:Estimate ")


@pytest.mark.parametrize("seed", range(6))
def test_random_nets(seed):
    assert disagreements(*random_markov_net(seed, coloured=seed % 2), runs=20_000) == {}


def test_firings_that_read_different_tokens_and_forbid_each_other():
    net = dcpn.Net()
    skill = net.variable("skill")
    crew = net.place("crew", colour=[skill], tokens=[{skill: 0}] * 3)
    jobs, done = net.place("jobs", tokens=4), net.place("done")
    alarm, stopped = net.place("alarm", tokens=1), net.place("stopped")
    net.immediate("works", inputs=[jobs], reads=[crew], inhibitors=[stopped], outputs=[done])
    net.immediate("stops", inputs=[alarm], outputs=[stopped], when=done.count < 9)
    measures = {str(n): dcpn.final(sympy.Eq(done.count, n)) for n in range(5)}
    assert disagreements(net, measures, runs=100_000) == {}
