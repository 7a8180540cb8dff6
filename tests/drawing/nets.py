"""Nets for the tests of diagrams and pages."""

import random

import sympy

import dcpn

AWKWARD = [
    "<script>alert(1)</script>",
    "</script><!--",
    "say \"hi\" & 'bye'",
    r"C:\new\N \G\l\\",
    "{{ 7*7 }} {a|b} [c]",
    "=1+1",
    "$x^2$ &amp; &#65;",
    "Zürich été",
    "Пилот مرحبا",
    "a:b -> c;",
]


def thermostat():
    net = dcpn.Net("thermostat", time_unit="h")
    x = net.variable("x", unit="K", description="temperature")
    leak = net.parameter("leak", 0.1, unit="1/h", source="assumed")
    start = [{x: dcpn.Normal(20, 0.3)}]
    heating = net.place("heating", colour=[x], drift={x: 3 - leak * x}, diffusion={x: 0.5}, tokens=start)
    cooling = net.place("cooling", colour=[x], drift={x: 1 - leak * x}, diffusion={x: 0.5})
    broken = net.place("broken")
    net.guard("too warm", inputs=[heating], outputs=[cooling], when=x >= 21)
    net.guard("too cold", inputs=[cooling], outputs=[heating], when=x <= 19)
    net.delay("burns out", inputs=[heating], outputs=[broken], rate=1e-3 * sympy.exp(x - 20))
    return net


def two_agents():
    """Every kind of node and arc, nested local nets, and an interaction place."""
    net = dcpn.Net("tower and aircraft", time_unit="s")
    message = net.place("message")
    with net.local("tower"):
        with net.local("radio"):
            working, failed = net.place("working", tokens=1), net.place("failed")
            net.delay("fails", inputs=[working], outputs=[failed], rate=1e-3)
            net.delay("is repaired", inputs=[failed], outputs=[working], duration=30)
        with net.local("controller"):
            watching, done = net.place("watching", tokens=1), net.place("has called")
            net.guard(
                "calls", inputs=[watching], reads=[working], outputs=[done, message], when=dcpn.time >= 5
            )
    with net.local("aircraft"):
        flying, turning = net.place("flying straight", tokens=1), net.place("turning")
        missed, fuel = net.place("missed the call"), net.place("fuel", tokens=12)
        net.immediate(
            "hears",
            inputs=[flying, message],
            inhibitors=[failed],
            branches=[dcpn.Branch(0.9, [turning]), dcpn.Branch(0.1, [missed])],
        )
        net.delay("burns", inputs=[fuel, fuel], reads=[turning], duration=2, servers=1)
    return net


def named(names):
    """A ring in which a variable, a parameter, a local net, a place and a transition take each name."""
    net = dcpn.Net(names[0], time_unit=names[0])
    variables = [net.variable(name, unit=name, description=name) for name in names]
    places = []
    for index, (name, variable) in enumerate(zip(names, variables, strict=True)):
        with net.local(name):
            speed = net.parameter(name + "!", 1, unit=name, source=name)
            tokens = [] if index else [dict.fromkeys(variables, 0)]
            places.append(net.place(name, colour=variables, drift={variable: speed}, tokens=tokens))
    for name, here, there in zip(names, places, places[1:] + places[:1], strict=True):
        net.delay(name, inputs=[here], outputs=[there], duration=1)
    return net


def tangle(nodes, seed=0, agents=0, arcs=1):
    """A ring with further arcs at random. With `agents`, it is shared among that many local nets."""
    rng, net = random.Random(seed), dcpn.Net("tangle")
    places = [
        net.place(f"place {index}", tokens=int(index == 0)) for index in range(0 if agents else nodes // 2)
    ]

    def join(indices, own):
        for index in indices:
            ends = {"inputs": [own[index]], "outputs": [own[(index + 1) % len(own)]]}
            for _ in range(arcs):
                ends.setdefault(rng.choice(["outputs", "reads", "inhibitors"]), []).append(rng.choice(places))
            if rng.random() < 0.3:
                net.immediate(f"step {index}", **ends)
            else:
                net.delay(f"step {index}", rate=1, **ends)

    join(range(len(places)), places)
    for agent in range(agents):
        with net.local(f"agent {agent // 2}.{agent % 2}"), net.local("part"):
            own = [
                net.place(f"place {index}", tokens=int(index == 0)) for index in range(nodes // agents // 2)
            ]
            places += own
            join(range(len(own)), own)
    return net


def labelled(seed):
    """A random net in which many arcs have labels and round ends."""
    rng, net = random.Random(seed), dcpn.Net(f"labelled {seed}")
    share, places = net.parameter("share", 0.3), []
    for name in ("north", "a longer name"):
        with net.local(name):
            places += [net.place(f"stand {index}", tokens=int(index == 0)) for index in range(4)]
    for index in range(7):
        taken, read, barring, *given = rng.sample(places, 5)
        p = rng.choice([0.25, share])
        net.delay(
            f"gypsy {index}" + " holds" * rng.randrange(3),
            inputs=[taken] * rng.choice([1, 2]),
            reads=[read] * rng.choice([0, 1, 3]),
            inhibitors=[barring] * rng.choice([0, 1]),
            branches=[dcpn.Branch(p, given[:1]), dcpn.Branch(1 - p, given[1:])],
            rate=share * (1 + read.count) ** 2,
        )
    return net


def convoy():
    """Coupled equations, boundaries, tables, a total and a reset arc."""
    net = dcpn.Net("convoy", time_unit="s")
    x, h, load = net.variable("x", unit="m"), net.variable("h", unit="m"), net.variable("load", unit="kg")
    wind = dcpn.Lookup([0, 100, 300], [2, 5, 9], name="wind", unit="m/s", point_unit="m")
    with net.local("leader"):
        ceiling = net.parameter("ceiling", 300, unit="m")
        cruising = net.place(
            "cruising",
            colour=[x, h],
            drift={x: wind(h)},
            diffusion={h: 2},
            reflect={h: (0, ceiling)},
            tokens=[{x: 50, h: 100}],
        )
    with net.local("follower"):
        gain = net.parameter("gain", 0.1, unit="1/s")
        net.place("tracking", colour=[x], drift={x: gain * (cruising[x] - x - 30)}, tokens=[{x: 0}])
    parcels = net.place("parcels", colour=[load])
    demand = dcpn.Lookup([[0, 50], [0, 100, 300]], [[1, 2, 3], [4, 5, 6]], unit="1/s", point_unit=["s", "m"])
    net.delay("loads", reads=[cruising], outputs=[parcels], rate=demand(dcpn.time, h), sets={load: 3})
    net.guard("drops all", resets=[parcels], when=(dcpn.total(load) >= 20) | (dcpn.total(load > 5) >= 2))
    return net
