"""What the analysis says of a net holds in its runs."""

import random

import pytest

import dcpn


def random_net(seed):
    """Tokens only move towards lower places at once, so that no cycle is immediate."""
    rng = random.Random(seed)
    net = dcpn.Net()
    places = [net.place(f"p{index}", tokens=rng.randint(0, 2)) for index in range(5)]
    for index in range(8):
        extra = {role: rng.sample(places, rng.random() < 0.3) for role in ("reads", "inhibitors")}
        if index < 3:
            low, high = sorted(rng.sample(range(5), 2))
            net.immediate(
                f"t{index}", inputs=[places[high]], outputs=[places[low]], priority=index % 2, **extra
            )
        else:
            size = rng.randint(1, 2)
            arcs = {role: rng.choices(places, k=size) for role in ("inputs", "outputs")}
            net.delay(f"t{index}", rate=1, **arcs, **extra)
    return net


@pytest.mark.parametrize("seed", [*range(12), 203])
def test_runs_stay_in_the_graph_and_keep_the_invariants(seed):
    net = random_net(seed)
    result = dcpn.check(net)
    markings = [marking for _, marking in result.graph.nodes(data="marking")]
    dead = {finding.node for finding in result.findings if finding.code == "dead-transition"}
    trace = dcpn.simulate(net, until=10, seed=seed)
    assert not dead & {firing.transition.name for firing in trace.firings}
    for time in {0, *(firing.time for firing in trace.firings)}:
        marking = {name: count for name, count in trace.marking(time).items() if count}
        assert marking in markings
        for item in result.place_invariants.items:
            assert sum(weight * marking.get(name, 0) for name, weight in item.weights.items()) == item.total


def test_firings_that_read_each_other_s_tokens_both_happen():
    net = dcpn.Net()
    a, b, both = net.place("a", tokens=1), net.place("b", tokens=1), net.place("both")
    net.immediate("first", inputs=[a], reads=[b], outputs=[both])
    net.immediate("second", inputs=[b], reads=[a], outputs=[both])
    net.delay("last", inputs=[both, both], duration=1)
    assert dcpn.simulate(net, until=2, seed=1).firings[-1].transition.name == "last"
    assert "dead-transition" not in {finding.code for finding in dcpn.check(net).findings}


def test_firings_of_one_round_see_the_same_total():
    net = dcpn.Net()
    size = net.variable("size")
    waiting, loaded = net.place("waiting", tokens=3), net.place("loaded", colour=[size])
    net.immediate("loads", inputs=[waiting], outputs=[loaded], sets={size: 1}, when=dcpn.total(size) < 1)
    assert dcpn.solve(net, {"n": dcpn.final(loaded.count)}, until=1)["n"].mean == 3
    assert {"loaded": 3} in [marking for _, marking in dcpn.check(net).graph.nodes(data="marking")]


def test_a_reset_spares_what_its_round_makes_also_where_colours_are_unknown():
    net = dcpn.Net()
    size = net.variable("size")
    job = net.place("job", colour=[size], tokens=[{size: dcpn.Uniform(0, 1)}])
    pile = net.place("pile", colour=[size])
    a, b = net.place("a", tokens=1), net.place("b")
    net.immediate("piles", inputs=[job], resets=[b], outputs=[pile])
    net.immediate("moves", inputs=[a], resets=[pile], outputs=[b])
    assert {"pile": 1, "b": 1} in [marking for _, marking in dcpn.check(net).graph.nodes(data="marking")]
