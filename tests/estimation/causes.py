"""Nets with a second, rare cause of the event. Each case gives a net, the event, its probability and options."""

import math

import numpy as np
from scipy import stats
from scipy.linalg import expm

import dcpn


def all_four_down():
    rates = np.diag([0.04, 0.03, 0.02, 0.01], 1) + np.diag([1, 1, 1, 0], -1)
    return expm((rates - np.diag(rates.sum(1))) * 10)[0, 4]


def radio():
    net = dcpn.Net()
    error = net.variable("error")
    net.place("aircraft", colour=[error], tokens=[{error: dcpn.Normal(0, 1)}])
    working, dead = net.place("working", tokens=1), net.place("dead")
    net.delay("radio dies", inputs=[working], outputs=[dead], rate=1e-7)
    options = {"until": 10, "method": dcpn.ImportanceSampling(error + 6 * dead.count)}
    exact = 1 - stats.norm.cdf(6) * math.exp(-1e-6)
    return net, dcpn.reaches((error >= 6) | (dead.count >= 1)), exact, options


def flood():
    net = dcpn.Net()
    up, down = net.place("up", tokens=4), net.place("down")
    dry, flooded = net.place("dry", tokens=1), net.place("flooded")
    net.delay("fails", inputs=[up], outputs=[down], rate=0.01)
    net.delay("mended", inputs=[down], outputs=[up], rate=1, servers=1)
    net.delay("floods", inputs=[dry], outputs=[flooded], rate=1e-6)
    options = {"until": 10, "method": dcpn.Splitting(down.count + 4 * flooded.count)}
    exact = 1 - (1 - all_four_down()) * math.exp(-1e-5)
    return net, dcpn.reaches((down.count >= 4) | (flooded.count >= 1)), exact, options


def option_and_draw():
    """The rare option is listed in the middle, and fails only with an unusual draw."""
    net = dcpn.Net()
    error = net.variable("error")
    scale = dcpn.Choice([(1, 0.5), (2, 1e-7), (0.5, 0.5 - 1e-7)])
    net.place("aircraft", colour=[error], tokens=[{error: scale * dcpn.Normal(0, 1)}])
    exact = 0.5 * stats.norm.sf(7) + 1e-7 * stats.norm.sf(3.5)
    return net, dcpn.reaches(error >= 7), exact, {"until": 0, "method": dcpn.ImportanceSampling(error)}


CASES = {case.__name__: case for case in (radio, flood, option_and_draw)}
