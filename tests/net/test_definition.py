import pickle

import pytest
import sympy

import dcpn
from tests import nets


def parts():
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    return net, x, y, net.place("a", colour=[x]), net.place("b", colour=[x]), net.place("c", colour=[x, y])


MISTAKES = {
    r"'t' uses y, which is undefined": lambda n, x, y, a, b, c: n.guard("t", inputs=[a], when=y > 0),
    r"ambiguous. Write a\[x\] or b\[x\]": lambda n, x, y, a, b, c: n.guard("t", inputs=[a, b], when=x > 0),
    r"a\[x, 0\] or a\[x, 1\]": lambda n, x, y, a, b, c: n.delay("t", inputs=[a, a], rate=a[x]),
    r"leaves y of its output 'c' unset": lambda n, x, y, a, b, c: n.immediate("t", inputs=[a], outputs=[c]),
    r"sets y, which none": lambda n, x, y, a, b, c: n.immediate("t", inputs=[a], outputs=[b], sets={y: 1}),
    r"sympy.Eq": lambda n, x, y, a, b, c: n.guard("t", inputs=[a], when=a.count == 0),
    r"Give a condition": lambda n, x, y, a, b, c: n.guard("t", inputs=[a], when="x > 0"),
    r"Give a number or a SymPy": lambda n, x, y, a, b, c: n.delay("t", rate="__import__('os')"),
    r"not negative": lambda n, x, y, a, b, c: n.delay("t", rate=-1),
    r"holds a random draw": lambda n, x, y, a, b, c: n.delay("t", rate=dcpn.Uniform(0, 1)),
    r"Did you mean 'inputs'": lambda n, x, y, a, b, c: n.delay("t", rate=1, input=[a]),
    r"add up to 0.9": lambda n, x, y, a, b, c: n.immediate("t", branches=[dcpn.Branch(0.9)]),
    r"Declare it with net.variable": lambda n, x, y, a, b, c: n.delay("t", rate=sympy.Symbol("k")),
    r"this net's place": lambda n, x, y, a, b, c: n.immediate("t", inputs=[parts()[3]]),
    r"'a' is taken": lambda n, x, y, a, b, c: n.place("a"),
    r"leaves y unset": lambda n, x, y, a, b, c: n.place("d", colour=[x, y], tokens=[{x: 0}]),
    r"a bare variable is the token's own": lambda n, x, y, a, b, c: n.place("d", colour=[x], drift={x: y}),
    r"sd must not be negative": lambda *_: dcpn.Normal(0, -1),
    r"look like fractions": lambda *_: dcpn.Normal.from_percentiles({0.5: 1, 0.95: 2}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named_as_it_is_made(message):
    with pytest.raises(dcpn.NetError, match=message):
        MISTAKES[message](*parts())


def test_colours_carry_over_by_name_and_tokens_keep_their_own():
    net = dcpn.Net()
    x = net.variable("x")
    a, b = (net.place(name, colour=[x], tokens=[{x: value}]) for name, value in (("a", 1), ("b", 2)))
    c, once = net.place("c", colour=[x]), net.place("once", tokens=1)
    net.immediate("t", inputs=[a, b, once], outputs=[b, a, c, c], sets={c[x, 0]: a[x] + b[x], c[x, 1]: 7})
    assert dcpn.simulate(net, until=0).colours() == {
        "a": [{"x": 1}],
        "b": [{"x": 2}],
        "c": [{"x": 3}, {"x": 7}],
    }


def test_a_local_net_is_used_many_times_under_its_own_name():
    net = dcpn.Net()
    x = net.variable("x")
    agents = []
    for name in ("slow", "fast"):
        with net.local(name) as agent, net.local("engine"):
            net.place("on", colour=[x], drift={x: net.parameter("speed", 1)}, tokens=[{x: 0}])
        agents.append(agent)
    assert list(net.places) == ["slow.engine.on", "fast.engine.on"]
    gap = dcpn.final(agents[1][x] - agents[0][x])
    assert nets.mean_of(net, gap, until=2, step=1, runs=2, parameters={"fast.engine.speed": 4}).mean == 6


def test_the_fingerprint_follows_the_definition_alone():
    first = nets.thermostat()
    assert (
        first.fingerprint()
        == nets.thermostat().fingerprint()
        == pickle.loads(pickle.dumps(first)).fingerprint()
    )
    assert first.fingerprint() != nets.thermostat(burns_out=False).fingerprint()


def test_names_never_reach_generated_code():
    net = dcpn.Net("\n'")
    x, k = net.variable("x); raise SystemExit #"), net.parameter('{0} "é\n', 2)
    net.place("a]\\", colour=[x], drift={x: k * k}, tokens=[{x: 0}])
    assert nets.mean_of(net, dcpn.final(x), until=1, step=1, runs=2).mean == 4
