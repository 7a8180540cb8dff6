"""A synthetic assessment with one item of every kind."""

import numpy as np

import dcpn
from dcpn.studies.assessment import (
    Assessment,
    Column,
    Figure,
    InputsView,
    NetView,
    Replay,
    Section,
    Table,
    Track,
)
from tests.drawing.nets import AWKWARD, named


def flight(start, velocity):
    """An aircraft that flies level for 10 s and then climbs at 5 m/s."""
    net = dcpn.Net("flight", time_unit="s")
    axes = [net.variable(name, unit="m") for name in ("east", "north", "up")]
    level = {axes[0]: net.parameter("u", velocity[0]), axes[1]: net.parameter("v", velocity[1])}
    first = net.place("level", colour=axes, drift=level, tokens=[dict(zip(axes, start, strict=True))])
    second = net.place("climbing", colour=axes, drift=level | {axes[2]: 5})
    net.delay("climbs", inputs=[first], outputs=[second], duration=10)
    return dcpn.simulate(net, until=40, step=1, seed=1)


def encounter():
    """Two aircraft that are both over the origin at time 20, at heights of 350 and 325 m."""
    axes = ("east", "north", "up")
    tracks = [
        Track("A", flight((-2000, 0, 300), (100, 0)), axes),
        Track(AWKWARD[1], flight((0, -1500, 300), (0, 100)), axes, start=5),
    ]
    return Replay("encounter", "Two aircraft.", tracks, [(AWKWARD[0], [(-2000, -500), (0, -500)])])


def draw_risks(figure):
    axes = figure.subplots()
    for index, name in enumerate(AWKWARD[:8]):
        axes.semilogy([0, 1, 2], np.array([1e-9, 1e-8, 1e-7]) * (index + 1), label=name)
    axes.set(xlabel="Cost ($ or $ per h)", ylabel="Risk (per approach)")
    figure.legend(loc="outside lower center", ncols=3)


def assessment(*more):
    rows = [{"name": name, "risk": 1.234e-9} for name in AWKWARD]
    table = Table("risk", AWKWARD[0], [Column("name", "Name"), Column("risk", "Risk", "per h", ".2e")], rows)
    inputs = Table(
        "inputs",
        "Inputs",
        [Column(key, key) for key in ("key", "value", "origin", "source")],
        [
            {
                "key": f"{'a.' * 60}{index}.speed",
                "value": "140 kt",
                "origin": origin,
                "source": "A source that is long enough to be a footnote",
            }
            for index, origin in enumerate(("published", "assumed", "assumed"))
        ],
    )
    return Assessment(
        AWKWARD[0],
        ["The risk is acceptable."],
        ["Synthetic inputs."],
        [
            Section(AWKWARD[4], [*AWKWARD, table, Figure("risk", AWKWARD[2], draw_risks), *more]),
            Section("Origins", [InputsView()]),
        ],
        limits=["Nothing is real."],
        warnings=["Look twice."],
        inputs=inputs,
        provenance={"seed": 7, "files": {"log.csv": {"sha256": "f" * 64}}},
    )


def with_nets():
    return assessment(encounter(), NetView("net", "A net.", named(AWKWARD[:3])))
