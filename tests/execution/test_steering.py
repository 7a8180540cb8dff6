"""Steered runs follow the net's own law, and report what their clocks took."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import dcpn
from dcpn.execution.steering import SteeredSampler

RUNS = 20_000


def near(values, exact):
    return abs(np.mean(values) - exact) < 4.5 * np.std(values) / math.sqrt(len(values))


def given(sampler, count, numbers):
    draws = np.full((count, len(sampler.draws)), np.nan)
    for name, number in numbers.items():
        draws[:, sampler.draws.index(name)] = number
    return draws


@pytest.mark.parametrize("coloured", [False, True])
def test_delays_keep_their_law_and_report_their_hazard(coloured):
    net = dcpn.Net()
    x = net.variable("x")
    colour = {"colour": [x]} if coloured else {}
    up, down = net.place("up", tokens=[{x: 1}] * 3 if coloured else 3, **colour), net.place("down", **colour)
    fails = net.delay("fails", inputs=[up], outputs=[down], rate=2 * x if coloured else 2)
    net.delay("mended", inputs=[down], outputs=[up], rate=5 * x if coloured else 5, servers=1)
    measures = {"down": dcpn.final(down.count), "fails": dcpn.firings(fails)}
    sampler = SteeredSampler(net, measures, until=10)  # long enough to outrun the columns
    sample = sampler.run(1, 0, RUNS // 4)
    rates = np.diag([6.0, 4, 2], 1) + np.diag([5.0, 5, 5], -1)
    assert near(sample["down"], expm(10 * (rates - np.diag(rates.sum(1))))[0] @ np.arange(4))
    site = sampler.site_names.index("fails: delay")
    hazard = sample.spent[:, sampler.sites == site].sum(axis=1) + sample.spent_beyond[:, site]
    assert near(sample["fails"] - hazard, 0) and sample.fired_beyond[:, site].any()


def test_a_flowing_clock_outlasts_interruptions_and_replays():
    net = dcpn.Net()
    x = net.variable("x")
    ageing, dead = net.place("ageing", colour=[x], drift={x: 1}, tokens=[{x: 0}]), net.place("dead")
    net.delay("renamed", inputs=[ageing], outputs=[ageing], duration=0.7)
    net.delay("dies", inputs=[ageing], outputs=[dead], rate=1e-9 * x)
    sampler = SteeredSampler(net, {"at": dcpn.time_to(dead.count >= 1)}, until=10, step=0.5)
    assert sampler.draws == ["dies: delay"]
    assert sampler.run(1, draws=[[0.0]]).spent[0, 0] == pytest.approx(5e-8, rel=1e-4)
    early = stats.norm.ppf(0.5e-9 * 6**2)
    sample = sampler.run(1, draws=[[early]])
    assert sample["at"][0] == pytest.approx(6, rel=1e-4) and sample.fired[0, 0]
    last = dcpn.simulate(net, 10, 0.5, 1, draws={"dies: delay": early}).firings[-1]
    assert last.transition.name == "dies" and last.time == pytest.approx(6, rel=1e-4)


@pytest.mark.parametrize("kind", ["choice", "branch", "weight"])
def test_an_option_is_a_clock_wherever_it_is_listed(kind):
    net = dcpn.Net()
    x, rare = net.variable("x"), net.parameter("rare", 0.04)
    ready, done = net.place("ready", colour=[x], tokens=[{x: 1}]), net.place("done", colour=[x])
    options = [(0, 0.6 - rare * x), (1, rare * x), (2, 0.4)]
    if kind == "choice":
        net.immediate("go", inputs=[ready], outputs=[done], sets={x: dcpn.Choice(options)})
    elif kind == "branch":
        net.immediate("go", inputs=[ready], branches=[dcpn.Branch(p, [done], {x: k}) for k, p in options])
    else:
        for k, p in options:
            net.immediate(f"go {k}", inputs=[ready], outputs=[done], sets={x: k}, weight=p)
    sampler = SteeredSampler(net, {"x": dcpn.final(done[x])}, until=1)
    taken = sampler.run(1, 0, RUNS)["x"]
    assert near(taken == 1, 0.04) and near(taken == 2, 0.4)
    name = {"choice": "go: x option 2", "branch": "go: branch 2", "weight": "go 1: wins"}[kind]
    tiny = sampler.with_parameters({"rare": 1e-30})
    forced = tiny.run(1, 0, 200, draws=given(tiny, 200, {name: -11.6}))["x"]
    assert np.mean(forced == 1) > (0.6 if kind == "weight" else 0.999)
    spared = tiny.run(1, 0, 200, draws=given(tiny, 200, {name: -11.3}))
    assert not np.any(spared["x"] == 1)
    assert 1 <= spared.spent[:, tiny.draws.index(name)].max() / 0.999e-30 < 2


def test_odds_may_be_drawn_and_must_add_up():
    net = dcpn.Net()
    x, total = net.variable("x"), net.parameter("total", 1)
    odds = dcpn.Uniform(0, 0.5)
    net.place("here", colour=[x], tokens=[{x: dcpn.Choice([(odds, odds), (0, total - odds)])}])
    sampler = SteeredSampler(net, {"x": dcpn.final(x)}, until=0)
    assert near(sampler.run(1, 0, RUNS)["x"], 1 / 12)
    with pytest.raises(dcpn.RunError):
        sampler.with_parameters({"total": 2}).run(1)
