"""A compiled formula means what SymPy says it means, or is refused by the name that was written."""

import math

import numpy as np
import pytest
import sympy

import dcpn
from tests.motion import formulae
from tests.motion.support import exact, one_token
from tests.nets import mean_of


@pytest.mark.parametrize("seed", range(2))
def test_random_formulae_agree_with_mpmath(seed):
    compared, wrong = formulae.against_mpmath(seed, count=20, compiled=seed % 2)
    assert compared > 300 and not wrong


@pytest.mark.parametrize("seed", range(3))
def test_a_random_formula_is_watched_along_a_path(seed):
    assert not formulae.along_a_path(seed)


def test_gamma_of_a_moving_colour():
    net, _, x = one_token(lambda x: {"drift": {x: 1}}, x=2)
    passes = dcpn.time_to(sympy.gamma(x) >= math.gamma(2.7))
    assert exact(net, passes, until=1, step=0.25) == pytest.approx(0.7, abs=1e-9)


@pytest.mark.parametrize("where", ["rate", "final", "reaches"])
def test_a_comparison_with_nan_is_an_error(where):
    net, drawn, x = one_token(lambda x: {}, x=dcpn.Normal(0, 1))
    low = sympy.cbrt(x) <= -1
    if where == "rate":
        measure = dcpn.firings(net.delay("fails", inputs=[drawn], rate=sympy.Piecewise((5, low), (0, True))))
    else:
        measure = getattr(dcpn, where)(low)
    with pytest.raises(dcpn.RunError, match=r"NaN|nan"):
        mean_of(net, measure, until=10, runs=100)


def test_a_remainder_of_a_remainder():
    net, _, x = one_token(lambda x: {}, x=130)
    track = sympy.Mod(30 * sympy.Mod(sympy.floor(x / 60), 4), 360, evaluate=False)
    assert exact(net, dcpn.final(track), until=0) == 30 * (130 // 60 % 4) % 360


@pytest.mark.parametrize("name", ["wind", "besselj", "zeta"])
def test_a_function_that_does_not_compile_is_refused_with_advice_that_works(name):
    function = {"wind": sympy.Function("wind"), "besselj": lambda x: sympy.besselj(0, x), "zeta": sympy.zeta}[
        name
    ]
    net, *_ = one_token(lambda x: {"drift": {x: function(x)}}, x=2)
    with pytest.raises(dcpn.NetError, match=rf"{name}.*dcpn\.Lookup") as refusal:
        dcpn.simulate(net, until=1, step=0.1)
    assert "Python function" not in str(refusal.value)


@pytest.mark.parametrize("points", [2, 9], ids=["on a tape", "compiled"])
def test_functions_that_are_spelled_out_equal_sympys(points):
    names = "tan cot sec csc coth sech csch acot asec acsc acoth acsch frac ceiling sign Heaviside"
    functions = [getattr(sympy, name) for name in names.split()] + [lambda x: sympy.asech(1 / x**2)]
    x, times = 1.7 * dcpn.time - 15.3 / 2, [0, 1, 2, 3, 5.5, 6, 7, 8, 9][-points:]
    found = exact(dcpn.Net(), dcpn.curve([function(x) for function in functions], times), until=9)
    right = [[float(function(x.subs(dcpn.time, time))) for function in functions] for time in times]
    assert found == pytest.approx(np.array(right), rel=1e-12)
