"""Nets with known answers, shared by the tests and the benchmarks."""

import sympy

import dcpn

FIRST_PASSAGE_TO_1 = 0.31731050786  # 2·Φ(-1)
FIRST_PASSAGE_TO_6 = 1.973175e-9
TANDEM_OVERFLOW = {8: 5.602364e-6, 12: 1.860151e-8}
KANBAN_THROUGHPUT = 0.09258463  # Quantitative Verification Benchmark Set, one card a cell


def agrees(estimate, exact, errors=4):
    """Also fails if the error is so large that the comparison says nothing."""
    return abs(estimate.mean - exact) <= errors * estimate.stderr <= 0.5 * abs(exact)


def mean_of(net, measure, **options):
    return dcpn.estimate(net, {"it": measure}, **({"seed": 1, "runs": 20_000} | options))["it"]


def thermostat(burns_out=True, tokens=1):
    net = dcpn.Net("thermostat")
    x = net.variable("x")
    leak = net.parameter("leak", 0.1)
    start = [{x: dcpn.Normal(20, 0.3)}] * tokens
    heating = net.place("heating", colour=[x], drift={x: 3 - leak * x}, diffusion={x: 0.5}, tokens=start)
    cooling = net.place("cooling", colour=[x], drift={x: 1 - leak * x}, diffusion={x: 0.5})
    broken = net.place("broken")
    net.guard("too warm", inputs=[heating], outputs=[cooling], when=x >= 21)
    net.guard("too cold", inputs=[cooling], outputs=[heating], when=x <= 19)
    if burns_out:
        net.delay("burns out", inputs=[heating], outputs=[broken], rate=1e-3 * sympy.exp(x - 20))
    return net


def brownian(tokens=1):
    """Return a net of Brownian motions from 0, their variable and their place."""
    net = dcpn.Net("Brownian motion")
    x = net.variable("x")
    return net, x, net.place("free", colour=[x], diffusion={x: 1}, tokens=[{x: 0}] * tokens)


def immigration(arrivals=1, start=0):
    net = dcpn.Net("immigration and death")
    alive = net.place("alive", tokens=start)
    net.delay("arrives", outputs=[alive], rate=arrivals)
    net.delay("dies", inputs=[alive], rate=0.1)
    return net, alive


def kanban_reactions():
    """Return Kanban as (name, inputs, outputs, rate). Every place holds at most one token."""
    rows = [
        ("enter", ["card1"], ["x1"], 1.0),
        ("fork", ["z1", "card2", "card3"], ["x2", "x3", "card1"], 0.4),
        ("join", ["z2", "z3", "card4"], ["x4", "card2", "card3"], 0.5),
        ("leave", ["z4"], ["card4"], 0.9),
    ]
    for cell, redo, done in zip("1234", (0.36, 0.42, 0.39, 0.33), (0.84, 0.98, 0.91, 0.77), strict=True):
        rows += [
            (f"redo{cell}", [f"x{cell}"], [f"y{cell}"], redo),
            (f"back{cell}", [f"y{cell}"], [f"x{cell}"], 0.3),
            (f"done{cell}", [f"x{cell}"], [f"z{cell}"], done),
        ]
    return rows


def kanban(cards=1):
    net = dcpn.Net("Kanban")
    for cell in "1234":
        for name in ("card", "x", "y", "z"):
            net.place(name + cell, tokens=cards * (name == "card"))
    for name, inputs, outputs, rate in kanban_reactions():
        taken, given = ([net.places[place] for place in side] for side in (inputs, outputs))
        net.delay(name, inputs=taken, outputs=given, rate=rate, servers=1)
    return net


def tandem(capacity):
    """Return the tandem queue, its overflow before it empties, and a score."""
    net = dcpn.Net("tandem")
    first, second = net.place("first"), net.place("second", tokens=1)
    room = net.place("room", tokens=capacity)
    net.delay("arrives", inputs=[room], outputs=[first], rate=3, servers=1)
    net.delay("moves on", inputs=[first], outputs=[second, room], rate=2, servers=1)
    net.delay("leaves", inputs=[second], rate=6, servers=1)
    overflow = dcpn.reaches(second.count >= capacity, before=second.count <= 0)
    return net, overflow, second.count + sympy.Min(first.count, capacity - second.count) / 2


def ring(size):
    """One token goes round; every transition has a rate of its own."""
    net = dcpn.Net("ring")
    pace = net.parameter("pace", 1)
    places = [net.place(f"p{index}", tokens=int(index == 0)) for index in range(size)]
    for index, place in enumerate(places):
        net.delay(
            f"t{index}",
            inputs=[place],
            outputs=[places[(index + 1) % size]],
            rate=pace * (1 + index / size / 100),
        )
    return net


def two_modes():
    """A sum of normal draws with a rare value on either side: P(|s| >= 5) = 2·Φ(-5)."""
    net = dcpn.Net("two modes")
    s = net.variable("s")
    net.place("drawn", colour=[s], tokens=[{s: sum(dcpn.Normal(0, 0.5) for _ in range(4))}])
    return net, s, 5.733031e-7
