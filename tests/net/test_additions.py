"""Equations given later, boundaries, reset arcs, tables, totals and remainders, as definitions."""

import copy
import math
import pickle

import numpy as np
import pytest
import sympy
from scipy.interpolate import RegularGridInterpolator

import dcpn
from dcpn.net.references import resolve
from tests import nets


def parts():
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    return net, x, y, net.place("a", colour=[x], tokens=[{x: 1}]), net.place("b", colour=[x, y])


MISTAKES = {
    r"dcpn.Lookup\(points": lambda n, x, y, a, b: n.equation(a, drift={x: lambda colours: 1.0}),
    r"or give its values as a table": lambda n, x, y, a, b: n.equation(a, drift=lambda colours: 1.0),
    r"call it": lambda n, x, y, a, b: n.equation(a, drift={x: dcpn.Lookup([0, 1], [0, 1])}),
    r"both 0.6 and -0.6": lambda n, x, y, a, b: n.equation(
        b, diffusion={x: 1, y: 1}, correlation={(x, y): 0.6, (y, x): -0.6}
    ),
    r"this net's place": lambda n, x, y, a, b: n.equation(parts()[3], drift={x: 1}),
    r"no arcs to number": lambda n, x, y, a, b: n.equation(a, drift={x: b[x, 1]}),
    r"low below high": lambda n, x, y, a, b: n.equation(b, reflect={x: (2, 1)}),
    r"Give \(low, high\), with None": lambda n, x, y, a, b: n.equation(b, reflect={x: 0}),
    r"numbers and parameters only": lambda n, x, y, a, b: n.equation(b, reflect={x: (0, y)}),
    r"x = 1, outside": lambda n, x, y, a, b: n.equation(a, reflect={x: (2, None)}),
    r"has resets=Place": lambda n, x, y, a, b: n.immediate("t", resets=a),
    r"only in a condition": lambda n, x, y, a, b: n.equation(a, drift={x: dcpn.total(x)}),
    r"a rate or a measure": lambda n, x, y, a, b: n.immediate("t", outputs=[a], sets={x: dcpn.total(x)}),
    r"total inside it": lambda n, x, y, a, b: dcpn.total(x - dcpn.total(x)),
    r"uses z, which is undefined": lambda n, *_: n.guard("t", when=dcpn.total(dcpn.Net().variable("z")) > 1),
    r"no one token": lambda n, x, y, a, b: dcpn.total(a[x] * b[x]).terms(n, "It"),
    r"index 2 of the Lookup, 1, is out of order": lambda *_: dcpn.Lookup([0, 2, 1], [0, 0, 0]),
    r"index 1 of the second axis .*, 5, is repeated": lambda *_: dcpn.Lookup([[0, 1], [5, 5]], np.eye(2)),
    r"index 1 of Lookup 'wind' is nan": lambda *_: dcpn.Lookup([0, math.nan], [0, 0], name="wind"),
    r"at the point 1, 5 .* is inf": lambda *_: dcpn.Lookup([[0, 1], [5, 6]], [[0, 0], [math.inf, 0]]),
    r"shape \(3, 2\). Give \(2, 3\)": lambda *_: dcpn.Lookup([[0, 1], [0, 1, 2]], np.ones((3, 2))),
    r"not an array of numbers": lambda n, x, *_: dcpn.Lookup([0, 1], [0, x]),
    r"Give plain numbers": lambda *_: dcpn.Lookup(["0", "1"], [0, 1]),
    r"two or more": lambda *_: dcpn.Lookup([], []),
    r"takes one argument, not 2": lambda n, x, y, *_: dcpn.Lookup([0, 1], [0, 1])(x, y),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named_and_changes_nothing(message):
    net, *rest = parts()
    before = net.fingerprint()
    with pytest.raises(dcpn.NetError, match=message):
        MISTAKES[message](net, *rest)
    assert net.fingerprint() == before


def test_an_equation_replaces_the_entries_that_it_names():
    net, x, y, a, b = parts()
    net.equation(b, drift={x: y, y: 1}, diffusion={x: 1, y: 2}, correlation={(x, y): 0.5})
    net.equation(b, drift={y: a[x] - b[x]}, correlation={(y, x): 0.6}, reflect={x: (0, math.inf)})
    assert net.places["b"] is b and net.revision == 2
    assert (b.drift, b.reflect, b.follows) == ({x: y, y: a[x] - x}, {x: (0, None)}, (a[x],))
    assert np.array(b.diffusion[y], float) == pytest.approx([1.2, 1.6])


def test_fingerprints_stay_as_released_and_follow_each_addition():
    assert (
        nets.thermostat().fingerprint() == "05474ba42f3c6fea5bba449fe5d9a98882a0b621dd10683b1299a12a2002ce31"
    )
    changes = [
        lambda n, x, y, a, b: n.immediate("t"),
        lambda n, x, y, a, b: n.immediate("t", resets=[a]),
        lambda n, x, y, a, b: None,
        lambda n, x, y, a, b: n.equation(a, reflect={x: (0, None)}),
        lambda n, x, y, a, b: n.equation(a, drift={x: dcpn.Lookup([0, 1], [0, 1])(x)}),
        lambda n, x, y, a, b: n.equation(a, drift={x: dcpn.Lookup([0, 1], [0, 2])(x)}),
    ]
    found = set()
    for change in changes:
        change(*(made := parts()))
        found |= {made[0].fingerprint(), pickle.loads(pickle.dumps(made[0])).fingerprint()}
    assert len(found) == len(changes)


def test_a_table_is_an_expression_with_its_numbers_outside_the_tree():
    _, x, y, a, _ = parts()
    random = np.random.default_rng(1)
    xs, ys, grid = np.sort(random.random(100)), np.sort(random.random(70)), random.random((100, 70))
    formula = 2 * dcpn.Lookup([xs, ys], grid)(x, y**2) + 1
    assert len(list(sympy.preorder_traversal(formula))) < 12 and formula.free_symbols == {x, y}
    assert pickle.loads(pickle.dumps(formula)) == copy.deepcopy(formula) == formula
    assert formula == 2 * dcpn.Lookup([list(xs), list(ys)], grid.tolist())(x, y**2) + 1
    assert formula.xreplace({x: a[x]}).free_symbols == {a[x], y} and "lookup" in sympy.latex(formula)
    reference = RegularGridInterpolator((xs, ys), grid)

    def right(u, v):
        return 2 * reference((np.clip(u, xs[0], xs[-1]), np.clip(v**2, ys[0], ys[-1]))) + 1

    for u, v in random.uniform(-0.2, 1.2, (20, 2)):
        assert float(formula.subs({x: u, y: v})) == pytest.approx(right(u, v))
        slope = (right(u, v + 1e-8) - right(u, v - 1e-8)) / 2e-8
        assert float(formula.diff(y).xreplace({x: u, y: v})) == pytest.approx(slope, abs=1e-4)


def test_a_total_binds_its_variables_and_leaves_the_rest_free():
    net, x, y, a, b = parts()
    k = net.parameter("k", 1)
    total = dcpn.total(k * x + 1)
    condition = resolve(x > total, [a], "It")
    assert condition == (a[x, 0] > total) == pickle.loads(pickle.dumps(condition))
    assert condition.free_symbols == {a[x, 0], k} and str(total) == "total(k*x + 1)"
    assert total.xreplace({k: sympy.S.Zero}).terms(net, "It") == [(a, 1), (b, 1)]
    assert dcpn.total(a[x] ** 2).terms(net, "It") == [(a, x**2)]
    assert dcpn.total(x * y).terms(net, "It") == [(b, x * y)]


def test_a_nested_remainder_keeps_its_meaning_however_it_is_rebuilt():
    _, x, y, *_ = parts()
    track = sympy.Mod(30 * sympy.Mod(sympy.floor(x / 60), 4), 360, evaluate=False)
    value, condition = (m.expressions[0] for m in (dcpn.final(track), dcpn.reaches(track > 100)))
    for number in range(-300, 300, 37):
        right = 30 * (number // 60 % 4) % 360
        assert pickle.loads(pickle.dumps(value)).xreplace({x: y}).subs(y, number) == right
        assert bool(condition.xreplace({x: y}).subs(y, number)) == (right > 100)


def test_a_remainder_that_sympy_squared_beforehand_gets_a_warning():
    _, x, *_ = parts()
    track = sympy.Mod(30 * sympy.Mod(sympy.floor(x / 60), 4), 360)
    if track.subs(x, 130) == 60:
        pytest.skip("this SymPy keeps a nested Mod right")
    with pytest.warns(dcpn.DcpnWarning, match="evaluate=False"):
        dcpn.final(track)
