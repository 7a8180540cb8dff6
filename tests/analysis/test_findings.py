"""Each kind of wrong net gets its finding, and its corrected twin gets none."""

import pytest
import sympy

import dcpn
from dcpn.analysis import check


def found(net, code):
    return [finding for finding in check(net, max_states=500).findings if finding.code == code]


@pytest.mark.parametrize(
    ("arcs", "cause"),
    [
        (lambda a, b, c, x: {"inputs": [c], "when": sympy.true}, "'c' never gets a token"),
        (lambda a, b, c, x: {"inputs": [a], "inhibitors": [a], "when": x > 1}, "both enables and inhibits"),
        (lambda a, b, c, x: {"inputs": [a], "when": (x > 2) & (2 * x < 3)}, "never holds"),
        (lambda a, b, c, x: {"inputs": [a], "when": (b.count > 1) & (b.count < 2)}, "never holds"),
        (lambda a, b, c, x: {"inputs": [a, b], "outputs": [b, b], "when": x > 1}, "invariant a + b = 1"),
        (lambda a, b, c, x: {"inputs": [b], "when": a.count > 0}, "no reachable state"),
        (lambda a, b, c, x: {"inputs": [a], "when": (x >= 0.1 / 3) & (3 * x <= 0.1)}, None),
        (lambda a, b, c, x: {"inputs": [a], "when": (x > 2) | (x < 1)}, None),
        (lambda a, b, c, x: {"inputs": [a], "when": lambda *tokens: False}, None),
    ],
)
def test_transitions_that_can_never_fire(arcs, cause):
    net = dcpn.Net()
    x = net.variable("x")
    a, b, c = net.place("a", colour=[x], drift={x: 1}, tokens=[{x: 0}]), net.place("b"), net.place("c")
    net.delay("moves", inputs=[a], outputs=[b], rate=1)
    net.guard("suspect", **arcs(a, b, c, x))
    assert [(f.node, cause in f.message) for f in found(net, "dead-transition")] == [
        ("suspect", True)
    ] * bool(cause)


def test_immediate_transitions_and_priorities_go_first():
    net = dcpn.Net()
    start = net.place("start", tokens=2)
    net.immediate("high", inputs=[start], priority=1)
    net.immediate("low", inputs=[start])
    net.delay("slow", inputs=[start], rate=1)
    assert [finding.node for finding in found(net, "dead-transition")] == ["low", "slow"]


def test_a_negative_rate_in_a_reachable_state():
    net = dcpn.Net()
    jobs = net.place("jobs", tokens=3)
    net.delay("ends", inputs=[jobs], rate=jobs.count - 1.5)
    assert [(f.severity, f.node) for f in found(net, "negative-rate")] == [("error", "ends")]


@pytest.mark.parametrize(
    ("back", "severity"),
    [
        (lambda a, b, fuel, n: {"inputs": [b], "outputs": [a]}, "error"),
        (lambda a, b, fuel, n: {"inputs": [b], "outputs": [a, fuel]}, "error"),
        (
            lambda a, b, fuel, n: {"inputs": [b], "branches": [dcpn.Branch(0.5, [a]), dcpn.Branch(0.5)]},
            "warning",
        ),
        (lambda a, b, fuel, n: {"inputs": [b], "outputs": [a], "when": n < 3, "sets": {n: n + 1}}, "note"),
        (lambda a, b, fuel, n: {"inputs": [b, fuel], "outputs": [a]}, None),
    ],
)
def test_cycles_of_immediate_transitions(back, severity):
    net = dcpn.Net()
    n = net.variable("n")
    a, b = net.place("a", colour=[n], tokens=[{n: 0}]), net.place("b", colour=[n])
    net.immediate("forth", inputs=[a], outputs=[b])
    net.immediate("back", **back(a, b, net.place("fuel", tokens=4), n))
    assert [finding.severity for finding in found(net, "immediate-cycle")] == [severity] * bool(severity)
    assert check(net).ok == (severity != "error")


def test_a_guard_that_stays_true_and_a_source_fire_endlessly():
    net = dcpn.Net()
    net.guard("again", reads=[net.place("a", tokens=1)], when=sympy.true)
    assert [finding.severity for finding in found(net, "immediate-cycle")] == ["error"]
    net = dcpn.Net()
    net.immediate("source", outputs=[net.place("a")])
    assert [finding.severity for finding in found(net, "immediate-cycle")] == ["error"]


UNITS = {
    "x": "m",
    "h": "ft",
    "d": "nm",
    "v": "m/s",
    "u": "kt",
    "a": "deg",
    "r": "rad",
    "k": "1/s",
    "free": None,
}
UNITS |= {"noise": "m/s^0.5", "warmth": "degC"}


@pytest.mark.parametrize(
    ("keys", "severity"),
    [
        (lambda s: {"drift": {s.x: s.v * sympy.cos(s.r) - s.k * s.x + 3}}, None),
        (lambda s: {"drift": {s.r: s.v / s.x, s.warmth: -s.k * (s.warmth - 20)}}, None),
        (lambda s: {"drift": {s.x: s.free * s.x, s.h: s.v / 0.3048}}, None),
        (lambda s: {"diffusion": {s.x: s.noise, s.h: s.h * sympy.sqrt(s.k)}}, None),
        (lambda s: {"when": s.x >= s.v * dcpn.time, "sets": {s.x: dcpn.Normal(s.x, 2)}}, None),
        (lambda s: {"rate": sympy.Piecewise((s.k, s.x > 0), (s.v / s.x, True))}, None),
        (lambda s: {"drift": {s.x: s.x}}, "error"),
        (lambda s: {"drift": {s.x: s.u}}, "error"),
        (lambda s: {"drift": {s.d: s.u}}, "error"),
        (lambda s: {"drift": {s.x: s.v * sympy.sin(s.a)}}, "error"),
        (lambda s: {"diffusion": {s.x: s.v}}, "error"),
        (lambda s: {"when": (s.x > 0) & (s.x > s.h)}, "error"),
        (lambda s: {"when": s.x > 0, "sets": {s.x: dcpn.Normal(s.x, s.v)}}, "error"),
        (lambda s: {"rate": s.v}, "error"),
        (lambda s: {"duration": s.k}, "error"),
        (lambda s: {"drift": {s.x: -0.1 * s.x}}, "warning"),
    ],
)
def test_units(keys, severity):
    net = dcpn.Net(time_unit="s")
    symbols = {name: net.variable(name, unit=unit) for name, unit in UNITS.items()}
    given = keys(type("Symbols", (), symbols))
    equation = {key: given.pop(key) for key in ("drift", "diffusion") if key in given}
    place = net.place("p", colour=list(symbols.values()), **equation)
    if given:
        (net.guard if "when" in given else net.delay)("t", inputs=[place], outputs=[place], **given)
    assert [finding.severity for finding in found(net, "unit-mismatch")] == [severity] * bool(severity)


def test_without_a_unit_of_time_its_first_use_settles_it():
    net = dcpn.Net()
    d, speed = net.variable("d", unit="NM"), net.parameter("speed", 140, unit="kt")
    place = net.place("flying", colour=[d], drift={d: speed})
    net.delay("hourly", inputs=[place], rate=net.parameter("per hour", 1, unit="/h"))
    net.delay("quick", inputs=[place], rate=net.parameter("per second", 1, unit="1/s"))
    net.parameter("odd", 1, unit="furlongs per ((")
    assert [finding.node for finding in found(net, "unit-mismatch")] == ["quick"]
    assert len(found(net, "unit-unknown")) == len(found(net, "unused")) == 1
