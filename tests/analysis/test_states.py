"""Reachability graphs and invariants, against known counts and brute force."""

import itertools
import json
import math
import random

import networkx
import pytest
import sympy

import dcpn
from dcpn.analysis import check, invariants


def counts(result):
    return result.states, result.edges, result.deadlocks


def kanban(cards):
    net = dcpn.Net("kanban")
    card, x, y, z = (
        [net.place(f"{name}{cell}", tokens=cards * (name == "card")) for cell in range(4)]
        for name in ("card", "x", "y", "z")
    )
    arcs = [([card[0]], [x[0]]), ([z[3]], [card[3]])]
    arcs += [
        ([z[0], card[1], card[2]], [x[1], x[2], card[0]]),
        ([z[1], z[2], card[3]], [x[3], card[1], card[2]]),
    ]
    arcs += [([a[cell]], [b[cell]]) for cell in range(4) for a, b in ((x, y), (y, x), (x, z))]
    for number, (inputs, outputs) in enumerate(arcs):
        net.delay(f"t{number}", inputs=inputs, outputs=outputs, rate=1, servers=1)
    return net


@pytest.mark.parametrize("cards", [1, 2])
def test_kanban_has_the_states_of_its_closed_form(cards):
    result = check(kanban(cards))
    in_a_cell = math.comb(cards + 3, 3)
    in_the_pair = sum(math.comb(busy + 2, 2) ** 2 for busy in range(cards + 1))
    assert (result.states, result.deadlocks, result.exact) == (in_a_cell**2 * in_the_pair, 0, True)
    assert result.findings == ()
    assert networkx.is_strongly_connected(result.graph)


def random_net(seed, conserving=True):
    rng = random.Random(seed)
    net = dcpn.Net()
    places = [net.place(f"p{index}", tokens=rng.randint(0, 2)) for index in range(4)]
    for index in range(5):
        inputs = rng.choices(places, k=rng.randint(1, 2))
        outputs = rng.choices(places, k=len(inputs) if conserving else rng.randint(1, 2))
        extra = {role: rng.sample(places, rng.random() < 0.25) for role in ("reads", "inhibitors")}
        net.delay(f"t{index}", inputs=inputs, outputs=outputs, rate=1, **extra)
    return net


@pytest.mark.parametrize("seed", range(25))
def test_the_graph_equals_a_plain_search(seed):
    net = random_net(seed)
    places = list(net.places.values())
    queue, edges = [tuple(place.tokens for place in places)], set()
    for marking in queue:
        held = dict(zip(places, marking, strict=True))
        for t in net.transitions.values():
            if all(held[p] >= t.arcs.count(p) for p in places) and not any(held[p] for p in t.inhibitors):
                after = tuple(held[p] - t.inputs.count(p) + t.outputs.count(p) for p in places)
                edges.add((marking, after, t.name))
                queue += [after] * (after not in queue)
    result = check(net)
    vector = {n: tuple(m.get(p.name, 0) for p in places) for n, m in result.graph.nodes(data="marking")}
    assert {(vector[a], vector[b], name) for a, b, name in result.graph.edges(data="transition")} == edges
    assert counts(result) == (len(queue), len(edges), len(set(queue) - {edge[0] for edge in edges}))
    dead = {finding.node for finding in result.findings if finding.code == "dead-transition"}
    assert dead == set(net.transitions) - {edge[2] for edge in edges}


def minimal_by_subsets(matrix, names):
    """A support is minimal if the null space of its columns is one line, through a positive vector."""
    found = set()
    for size in range(1, len(names) + 1):
        for subset in itertools.combinations(range(len(names)), size):
            space = matrix[:, list(subset)].nullspace()
            if len(space) == 1 and all(entry * space[0][0] > 0 for entry in space[0]):
                found.add(
                    tuple(
                        (names[at], entry / space[0][0]) for at, entry in zip(subset, space[0], strict=True)
                    )
                )
    return found


@pytest.mark.parametrize("seed", range(15))
def test_invariants_equal_a_search_of_all_subsets(seed):
    net = random_net(seed, conserving=seed % 2)
    incidence = sympy.Matrix(
        [
            [t.outputs.count(p) - t.inputs.count(p) for t in net.transitions.values()]
            for p in net.places.values()
        ]
    )
    by_place, by_transition = invariants.find_invariants(net)
    for found, matrix, names in (
        (by_place, incidence.T, net.places),
        (by_transition, incidence, net.transitions),
    ):
        scaled = {
            tuple(
                (name, sympy.Rational(w, next(iter(item.weights.values()))))
                for name, w in item.weights.items()
            )
            for item in found.items
        }
        assert scaled == minimal_by_subsets(matrix, list(names))


def test_too_many_minimal_invariants_give_a_basis():
    net = dcpn.Net()
    stages = [[net.place(f"{side}{stage}", tokens=int(not stage)) for side in "ab"] for stage in range(30)]
    for stage, places in enumerate(stages):
        net.delay(f"t{stage}", inputs=stages[stage - 1], outputs=places, rate=1)
    result = check(net)  # one place of each stage makes a minimal invariant: there are 2^30
    assert (result.place_invariants.form, len(result.place_invariants.items)) == ("basis", 60 - 29)
    for item in result.place_invariants.items:
        for _, marking in result.graph.nodes(data="marking"):
            assert sum(weight * marking.get(name, 0) for name, weight in item.weights.items()) == item.total


def test_a_queue_is_finite_only_while_its_rate_bounds_it():
    net = dcpn.Net()
    queue, room = net.place("queue"), net.parameter("room", 5)
    net.delay("arrives", outputs=[queue], rate=sympy.Piecewise((1, queue.count < room), (0, True)))
    net.delay("leaves", inputs=[queue], rate=2)
    assert counts(check(net)) == (6, 10, 0)
    assert counts(check(net, parameters={"room": 2})) == (3, 4, 0)
    assert counts(check(net, parameters={"room": 3000})) == (3001, 6000, 0)
    cut_off = check(net, max_states=5)
    assert (counts(cut_off), cut_off.graph) == ((None, None, None), None)
    assert [finding.code for finding in cut_off.findings] == ["too-many-states"]


def test_an_unbounded_net_is_recognised_at_once():
    net = dcpn.Net()
    cells = net.place("cells", tokens=100)
    net.delay("divides", inputs=[cells], outputs=[cells, cells], rate=1)
    (finding,) = check(net, max_states=3).findings
    assert finding.message == "The net is unbounded: repeating 'divides' piles up tokens in 'cells'."


def test_tokens_that_an_immediate_transition_clears_do_not_pile_up():
    net = dcpn.Net()
    heap = net.place("heap")
    net.delay("adds", outputs=[heap], rate=1)
    net.immediate("clears", inputs=[heap] * 3)
    assert counts(check(net)) == (4, 4, 0)


def test_discrete_colours_are_followed_exactly():
    net = dcpn.Net()
    tries, mode = net.variable("tries"), net.variable("mode", values=["quiet", "loud"])
    calling = net.place("calling", colour=[tries, mode], tokens=[{tries: 0, mode: "quiet"}])
    heard = net.place("heard")
    again = {tries: tries + 1, mode: dcpn.Choice({"quiet": 0.5, "loud": 0.5})}
    net.delay("repeats", inputs=[calling], outputs=[calling], rate=2 - tries, sets=again)
    net.immediate("is heard", inputs=[calling], outputs=[heard], when=mode.is_("loud"))
    result = check(net)
    assert (*counts(result), result.exact) == (6, 6, 2, True)
    assert result.graph.nodes[0]["colours"] == [("calling", {"tries": 0, "mode": "quiet"}, 1)]


def test_continuous_colours_leave_the_graph_of_token_counts():
    net = dcpn.Net("<b>\x1b")
    x, cycles = net.variable("x"), net.variable("cycles")
    up = net.place("<up>\x1b[2J", colour=[x, cycles], drift={x: 1}, tokens=[{x: 0, cycles: 0}])
    down = net.place("down", colour=[x, cycles], drift={x: -1})
    net.guard("top", inputs=[up], outputs=[down], when=x >= 1, sets={cycles: cycles + 1})
    net.guard("bottom", inputs=[down], outputs=[up], when=x <= 0)
    net.delay("breaks", inputs=[up], outputs=[net.place("broken")], rate=sympy.exp(x))
    result = check(net, max_states=200)
    assert (*counts(result), result.exact) == (3, 3, 1, False)
    assert json.loads(json.dumps(result.to_dict()))["place_invariants"][0]["total"] == 1
    assert "\x1b" not in str(result)
    assert "<up>" not in result._repr_html_()
    assert "&lt;up&gt;" in result._repr_html_()
