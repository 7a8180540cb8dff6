import numpy as np
import pytest
import sympy
from scipy import stats

import dcpn

Z = np.array([-6, -3, -1.1, -0.2, 0.3, 1.6448536269514722, 3, 6])


def values_at(expressions, z):
    net = dcpn.Net()
    variables = [net.variable(f"v{index}") for index in range(len(expressions))]
    net.place("drawn", colour=variables, tokens=[dict(zip(variables, expressions, strict=True))])
    sampler = dcpn.Sampler(net, {str(v): dcpn.final(v) for v in variables}, until=0)
    return list(sampler.run(0, 0, len(z), draws=np.outer(z, np.ones(len(sampler.draws)))).values.values())


def test_every_family_has_scipys_quantiles():
    pairs = [
        (dcpn.Normal(3, 2), stats.norm(3, 2)),
        (dcpn.LogNormal(1, 0.5), stats.lognorm(0.5, scale=np.e)),
        (dcpn.Laplace(1, 2), stats.laplace(1, 2)),
        (dcpn.Uniform(2, 5), stats.uniform(2, 3)),
        (dcpn.Exponential(4), stats.expon(scale=0.25)),
        (dcpn.Rayleigh(2), stats.rayleigh(scale=2)),
        (dcpn.Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
        (dcpn.Gamma(3, 2), stats.gamma(3, scale=2)),
        (dcpn.Beta(1.17, 84.66), stats.beta(1.17, 84.66)),
        (dcpn.Distribution(stats.t(5)), stats.t(5)),
        (dcpn.Distribution(stats.poisson(3)), stats.poisson(3)),
        (
            dcpn.Choice({1: 0.2, 2: 0.8 - 1e-8, 3: 1e-8}),
            stats.rv_discrete(values=([1, 2, 3], [0.2, 0.8 - 1e-8, 1e-8])),
        ),
    ]
    for (draw, reference), values in zip(pairs, values_at([draw for draw, _ in pairs], Z), strict=True):
        assert values == pytest.approx(reference.ppf(stats.norm.cdf(Z)), rel=1e-4), draw


def test_two_percentiles_are_met():
    families = [dcpn.Normal, dcpn.LogNormal, dcpn.Laplace, dcpn.Uniform, dcpn.Weibull, dcpn.Gamma, dcpn.Beta]
    draws = [family.from_percentiles({20: 0.1, 95: 0.4}) for family in families]
    for values in values_at(draws, stats.norm.ppf([0.2, 0.95])):
        assert values == pytest.approx([0.1, 0.4], rel=1e-5)


def test_compiled_functions_match_sympys():
    u = sympy.Symbol("u", real=True)
    simple = [
        sympy.exp,
        sympy.sin,
        sympy.atan,
        sympy.tanh,
        sympy.erf,
        sympy.floor,
        sympy.ceiling,
        sympy.sign,
        abs,
    ]
    formulas = [function(u) for function in simple] + [
        sympy.exp(115 * u),
        sympy.Mod(u, 2),
        sympy.Max(u, 1, -u),
        sympy.Heaviside(u),
        sympy.atan2(u, 2),
        sympy.cot(u),
        abs(u) ** 1.5 / u**3 + 2**u,
        sympy.Piecewise((u, ~((u > 1) ^ (u < 2))), (5, True)),
    ]
    draw = dcpn.Normal(0, 1)
    for formula, values in zip(formulas, values_at([f.subs(u, draw) for f in formulas], Z), strict=True):
        assert values == pytest.approx([float(formula.subs(u, z)) for z in Z], rel=2e-15, abs=0), formula
