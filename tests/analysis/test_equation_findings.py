"""What the check makes of coupled equations, boundaries, tables, totals, resets and measures."""

import random

import pytest
import sympy

import dcpn
from tests.analysis.test_findings import found
from tests.drawing.nets import convoy


def codes(net, **options):
    return [(f.severity, f.code) for f in dcpn.check(net, max_states=500, **options).findings]


def test_a_sound_net_has_only_a_note():
    assert [severity for severity, _ in codes(convoy()) if severity != "note"] == []
    assert dcpn.check(convoy()).arcs == 3


def pursuit(leaders=1, reads="place"):
    net = dcpn.Net()
    x = net.variable("x")
    with net.local("leader") as part:
        first = net.place("first", colour=[x], drift={x: 1}, tokens=[{x: 0}] * leaders)
        second = net.place("second", colour=[x], drift={x: 2})
    target = {"place": first, "part": part}[reads]
    follower = net.place("follower", colour=[x], drift={x: target[x] - x}, tokens=[{x: 0}])
    return net, x, first, second, follower


@pytest.mark.parametrize(("leaders", "words"), [(0, "holds no tokens from the start"), (2, "holds 2 tokens")])
def test_an_equation_that_starts_without_its_one_token_is_an_error(leaders, words):
    (finding,) = found(pursuit(leaders)[0], "not-one-token")
    assert (finding.severity, finding.node) == ("error", "follower") and words in finding.message


def test_a_leader_that_moves_on_is_lost_to_its_place_but_not_to_its_local_net():
    for reads, findings in (("place", 1), ("part", 0)):
        net, x, first, second, _ = pursuit(reads=reads)
        net.guard("turns", inputs=[first], outputs=[second], when=x >= 1)
        lost = found(net, "not-one-token")
        assert len(lost) == findings and all("after 'turns'" in f.message for f in lost)


def test_a_leader_may_be_missing_for_no_time_or_while_nothing_follows():
    net, _, first, second, follower = pursuit()
    net.delay("leaves", inputs=[first], outputs=[second], rate=1)
    net.immediate("returns", inputs=[second], outputs=[first])
    net.delay("both end", inputs=[first, follower], rate=1)
    assert not found(net, "not-one-token")


def test_leaders_that_pile_up():
    net, x, first, *_ = pursuit()
    net.delay("joins", outputs=[first], sets={x: 0}, rate=1)
    assert [finding.severity for finding in found(net, "not-one-token")] == ["warning"]


def test_parameters_can_turn_boundaries_round_or_leave_the_start_outside():
    net = dcpn.Net()
    x, top = net.variable("x"), net.parameter("top", 3)
    net.place("p", colour=[x], diffusion={x: 1}, reflect={x: (0, top)}, tokens=[{x: 2}])
    assert [code for _, code in codes(net)] == ["deadlock"]
    for value in (1, -1):
        assert ("error", "boundary") in codes(net, parameters={top: value})


TABLE = dcpn.Lookup([0, 1, 2], [5, 9, 7])


@pytest.mark.parametrize(
    ("condition", "dead"),
    [
        (lambda x, p: x > 3, True),
        (lambda x, p: 2 * p[x] < 0, True),
        (lambda x, p: x >= 3, False),
        (lambda x, p: (x > 3) | (dcpn.time > 1), False),
        (lambda x, p: TABLE(x) > 9, True),
        (lambda x, p: TABLE(x) >= 9, False),
        (lambda x, p: TABLE(x) > TABLE(x + 1), False),
        (lambda x, p: dcpn.total(x) > 4, False),
        (lambda x, p: dcpn.total(TABLE(x)) > 10, False),
        (lambda x, p: (dcpn.total(x) > 4) & (dcpn.total(x) < 2), True),
    ],
)
def test_conditions_beyond_a_boundary_or_a_table_never_hold(condition, dead):
    net = dcpn.Net()
    x = net.variable("x")
    place = net.place("p", colour=[x], diffusion={x: 1}, reflect={x: (0, 3)}, tokens=[{x: 1}] * 2)
    net.guard("suspect", inputs=[place], when=condition(x, place))
    assert len(found(net, "dead-transition")) == dead


def test_what_has_no_definition_is_an_error_that_names_a_remedy():
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    net.place("a", colour=[x], drift={x: sympy.Function("wind")(x)})
    net.guard("t", inputs=[net.place("b", colour=[y])], when=dcpn.total(x * y) > 1)
    function, total = dcpn.check(net).findings
    assert "wind" in function.message and "dcpn.Lookup" in function.message
    assert "no one token has x and y" in total.message and not dcpn.check(net).ok


def test_a_reset_that_empties_what_it_reads_is_no_cycle():
    net = dcpn.Net()
    alarms = net.place("alarms")
    net.delay("sounds", outputs=[alarms, net.place("log")], rate=1)
    net.immediate("clears", reads=[alarms], resets=[alarms])
    assert not found(net, "immediate-cycle")


@pytest.mark.parametrize("seed", range(12))
def test_invariants_hold_in_every_state_of_a_net_with_resets(seed):
    chance, net = random.Random(seed), dcpn.Net()
    places = [net.place(f"p{index}", tokens=chance.randint(1, 2)) for index in range(6)]
    for index, (start, end) in enumerate([(0, 1), (1, 0), (2, 3), (3, 2), (4, 5), (5, 4)]):
        resets = chance.sample(places, 1) if index == seed % 6 else []
        net.delay(f"t{index}", inputs=[places[start]], outputs=[places[end]], resets=resets, rate=1)
    result = dcpn.check(net)
    assert len(result.place_invariants.items) == len(result.transition_invariants.items) == 2
    for invariant in result.place_invariants.items:
        for _, marking in result.graph.nodes(data="marking"):
            assert sum(w * marking.get(name, 0) for name, w in invariant.weights.items()) == invariant.total


def speeds(**units):
    return dcpn.Lookup([0, 1], [0, 1], name="wind", **units)


@pytest.mark.parametrize(
    ("change", "wrong"),
    [
        (lambda n, x, h, p, q: n.equation(p, drift={x: speeds(unit="m/s", point_unit="ft")(q[h])}), False),
        (lambda n, x, h, p, q: n.equation(p, drift={x: speeds()(q[h])}), False),
        (lambda n, x, h, p, q: n.equation(p, drift={x: speeds(unit="kt")(x)}), True),
        (lambda n, x, h, p, q: n.equation(p, drift={x: speeds(point_unit="ft")(x)}), True),
        (lambda n, x, h, p, q: n.equation(p, drift={x: speeds()(x + q[h])}), True),
        (lambda n, x, h, p, q: n.equation(p, drift={x: q[h] / dcpn.time}), True),
        (lambda n, x, h, p, q: n.equation(p, reflect={x: (0, n.parameter("top", 1, unit="m"))}), False),
        (lambda n, x, h, p, q: n.equation(p, reflect={x: (0, n.parameter("top", 1, unit="ft"))}), True),
        (lambda n, x, h, p, q: n.guard("t", inputs=[p], when=dcpn.total(x**2) / x > x), False),
        (lambda n, x, h, p, q: n.guard("t", inputs=[p], when=dcpn.total(h) > x), True),
        (lambda n, x, h, p, q: n.delay("t", rate=dcpn.total(x) / dcpn.time), True),
    ],
)
def test_units(change, wrong):
    net = dcpn.Net(time_unit="s")
    x, h = net.variable("x", unit="m"), net.variable("h", unit="ft")
    change(net, x, h, net.place("p", colour=[x]), net.place("q", colour=[h]))
    assert [finding.severity for finding in found(net, "unit-mismatch")] == ["error"] * wrong


@pytest.mark.parametrize(
    ("measure", "code"),
    [
        (lambda x, y, v: dcpn.entries(x > 1), None),
        (lambda x, y, v: dcpn.reaches(v > 1), None),
        (lambda x, y, v: dcpn.entries((x > 1) & (abs(v) > 1)), "infinite-entries"),
        (lambda x, y, v: dcpn.entries(dcpn.total(v) > 1), "infinite-entries"),
        (lambda x, y, v: dcpn.entries(v - y > 1), None),
        (lambda x, y, v: dcpn.quantile(dcpn.time_to(x > v), 0.5), "unit-mismatch"),
    ],
)
def test_measures(measure, code):
    net = dcpn.Net(time_unit="s")
    x, y, v = net.variable("x", unit="m"), net.variable("y"), net.variable("v", unit="m/s")
    net.place("p", colour=[x, y, v], drift={x: v}, diffusion={v: [1], y: [1]}, tokens=[{x: 0, y: 0, v: 0}])
    listed = [each for severity, each in codes(net, measures={"it": measure(x, y, v)}) if severity != "note"]
    assert listed == [code] * bool(code)
