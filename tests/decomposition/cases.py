"""Synthetic encounters whose risk has a closed form."""

import math
from functools import cache

import sympy
from scipy.special import ndtr

import dcpn
from decomposition import Encounter, Party

SIZE = (40.0, 30.0, 10.0)
WINDOW = (-20.0, 20.0)


@cache
def flyer():
    """Straight flight through the origin at 30 s. Its height is a sum of draws, and it wanders about that."""
    net = dcpn.Net("flyer")
    along, base, kind, bob, bob_rate, sway, sway_rate = map(
        net.variable, ["along", "base", "kind", "bob", "bob_rate", "sway", "sway_rate"]
    )
    defaults = {
        "speed": 80,
        "track": 0,
        "height": 0,
        "spread": 0,
        "climb": 0,
        "side": 0,
        "lapse": 0,
        "drop": 0,
    }
    defaults |= {"bob_sd": 0, "sway_sd": 0, "pace": 1e-6}
    p = {name: net.parameter(name, value) for name, value in defaults.items()}
    lapses = dcpn.Choice([(1, p["lapse"]), (0, 1 - p["lapse"])])
    height = p["height"] + p["spread"] * (dcpn.Normal(0, 0.6) + dcpn.Normal(0, 0.8)) - p["drop"] * lapses
    token = {along: -30 * p["speed"], base: height, kind: lapses}
    net.place("flying", colour=list(token), drift={along: p["speed"], base: p["climb"]}, tokens=[token])
    pace = p["pace"]
    for value, rate, sd in ((bob, bob_rate, p["bob_sd"]), (sway, sway_rate, p["sway_sd"])):
        net.place(
            f"wander of {value}",
            colour=[value, rate],
            drift={value: rate, rate: -(pace**2) * value - 2 * pace * rate},
            diffusion={rate: 2 * sd * pace**1.5},
            tokens=[{value: dcpn.Normal(0, sd), rate: dcpn.Normal(0, sd * pace)}],
        )
    cos, sin, side = sympy.cos(p["track"]), sympy.sin(p["track"]), p["side"] + sway
    return Party(
        net,
        position=(along * cos - side * sin, along * sin + side * cos, base + bob),
        velocity=(
            p["speed"] * cos - sway_rate * sin,
            p["speed"] * sin + sway_rate * cos,
            p["climb"] + bob_rate,
        ),
        size=SIZE,
        until=60,
        step=0.25,
        interval=2,
        labels={"lapsed": kind},
    )


def crossing(a=(), b=(), angle=0.7, offset=WINDOW):
    return Encounter(flyer(), flyer(), offset).with_parameters(
        dict(a), {"track": angle, "speed": 70} | dict(b)
    )


def level_chance(angle=0.7, speeds=(80, 70)):
    """The share of offsets at which two rectangles that cross at the angle overlap."""
    tracks = [(1, 0), (math.cos(angle), math.sin(angle))]
    closing = [speeds[0] * u - speeds[1] * v for u, v in zip(*tracks, strict=True)]
    width = sum(
        SIZE[0] * abs(x * closing[1] - y * closing[0]) + SIZE[1] * abs(x * closing[0] + y * closing[1])
        for x, y in tracks
    )
    return width / (speeds[0] * speeds[1] * abs(math.sin(angle))) / (WINDOW[1] - WINDOW[0])


def same_height(gap, sd):
    return ndtr((SIZE[2] - abs(gap)) / sd) - ndtr((-SIZE[2] - abs(gap)) / sd)


def drawn_heights(gap=300.0):
    """All sampled: both parties must draw unusual heights."""
    return crossing({"height": gap, "spread": 40}, {"spread": 30}), level_chance() * same_height(gap, 50)


def wandering_heights(gap=300.0):
    """Part drawn and part Gaussian deviation."""
    wander = {"bob_sd": 25, "sway_sd": 60, "spread": 25}
    return crossing(wander | {"height": gap}, wander), level_chance() * same_height(gap, 50)


def two_ways():
    """Two failure modes of equal weight: a rare lapse, or an extreme height without one."""
    lapse, gap = 2e-5, 240.0
    encounter = crossing({"height": gap, "spread": 40, "lapse": lapse, "drop": gap}, {"spread": 30})
    parts = lapse * same_height(0, 50), (1 - lapse) * same_height(gap, 50)
    return encounter, level_chance() * sum(parts), parts[0] / sum(parts)
