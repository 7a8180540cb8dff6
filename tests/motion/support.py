"""Small helpers for the tests of how time moves."""

import math

import dcpn


def one_token(equation, **start):
    """Return a net with one token, its place and its variables. `equation` maps those to the place's keys."""
    net = dcpn.Net()
    variables = [net.variable(name) for name in start]
    token = dict(zip(variables, start.values(), strict=True))
    return net, net.place("moving", colour=variables, tokens=[token], **equation(*variables)), *variables


def exact(net, measure, **options):
    """Return the value of a measure on a net without chance."""
    return dcpn.estimate(net, {"it": measure}, runs=2, workers=1, **options)["it"].mean


def apart(first, second):
    """Return by how many standard errors two estimates differ, beyond a millionth of their size."""
    gap = abs(first.mean - second.mean) - 1e-6 * (1 + abs(first.mean))
    error = math.hypot(first.stderr, second.stderr)
    return 0.0 if gap <= 0 else gap / error if error else math.inf
