"""One blunder and its outcome, composed from the agents.

The picture is mirrored as needed, so that the blunderer's centreline is y = 0 and the evader's y = spacing.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import sympy
from sympy import Max, Min, Piecewise, cos, sin, tan

from dcpn import Branch, Choice, Laplace, Net, Normal, Place, Uniform

from ..procedures.ils import Family, localizer_sd
from .aircraft import Aircraft, aircraft, glide_path_capture, greatest_bank, until
from .control import controller, pilot, radar, radio
from .inputs import BlunderStudy
from .settings import settings

_VARIABLES = {
    "x": ("m", "along the runways, past the low threshold"),
    "y": ("m", "from the blunderer's centreline towards the evader's"),
    "z": ("m", "above the low threshold"),
    "heading": ("rad", "from x towards y"),
    "bank": ("rad", "positive in a turn towards y"),
    "speed": ("m/s", "over the ground"),
    "gradient": (None, "of the climb"),
    "roll": ("rad/s", "rate of change of the bank"),
    "target": ("rad", "commanded heading"),
    "climb": (None, "commanded gradient"),
    "side": (None, "1 for a turn towards y, and −1 for one away"),
    "peak": ("rad", "greatest bank in this turn"),
    "hold": ("s", "time at that bank"),
    "due": ("s", "time of the next event"),
    "blunderer_seen": ("m", "the blunderer's y on the radar"),
    "evader_seen": ("m", "the evader's y on the radar"),
    "along": ("m", "x, without the along-track error"),
    "threshold": ("m", "x of the aircraft's threshold"),
    "level": ("m", "height of its intermediate approach"),
    "descent": ("m", "x at which its glide path begins"),
    "upper": (None, "1 on the high runway's approach, and −1 on the low one's"),
    "earliest": ("m", "least x of a blunder"),
    "latest": ("m", "greatest x of a blunder"),
}


@dataclass(frozen=True)
class Encounter:
    """The net, and the places that hold the two aircraft."""

    net: Net
    blunderer: Place
    evader: Place

    def position(self, body: Place) -> tuple[Any, Any, Any]:
        x, y, z = (body[self.net.variables[name].symbol] for name in "xyz")
        return x, y, z

    @property
    def squared_distance(self) -> sympy.Expr:
        return sum(
            (a - b) ** 2 for a, b in zip(*map(self.position, (self.blunderer, self.evader)), strict=True)
        )


def build(study: BlunderStudy, name: str = "blunder", origins: Mapping[str, str] | None = None) -> Encounter:
    """Return the net of one encounter. Its structure depends on `deviation_family` alone."""
    net = Net(name, time_unit="s")
    net.tolerance = 1e-6  # a centimetre in 10 km
    v, p = SimpleNamespace(), SimpleNamespace()
    for key, (unit, description) in _VARIABLES.items():
        setattr(v, key, net.variable(key, unit=unit, description=description))
    for key, each in settings(study).items():
        source = f"{each.key} ({origins[each.key]})" if origins and each.key in origins else "derived"
        setattr(
            p,
            key,
            net.parameter(key, each.value, unit=each.unit, source=source, description=each.description),
        )

    with net.local("blunderer"):
        blunderer = aircraft(net, v, p)
    with net.local("evader"):
        evader = aircraft(net, v, p)
        level = glide_path_capture(net, evader, v, p)
    with net.local("scenario"):
        approaching, finished = net.place("approaching", colour=[v.due]), net.place("finished")
        double = _start(net, blunderer, evader, level, approaching, study.deviation_family, v, p)
    with net.local("radar"):
        alert = radar(net, blunderer.body, evader.body, v, p)

    recovery = {v.target: -p.recovery_heading, v.climb: 0}
    breakout = {v.target: p.breakout_heading, v.climb: p.breakout_gradient}
    unanswered = []
    for role, plane, no_response, manoeuvre in (
        ("blunderer", blunderer, p.no_response, recovery),
        ("evader", evader, p.no_response * double.count, breakout),
    ):
        with net.local(f"{role}'s radio"):
            channel = radio(net, finished, p)
        with net.local(f"{role}'s controller"):
            unanswered.append(controller(net, alert, channel, p))
        with net.local(f"{role}'s pilot"):
            pilot(net, channel, unanswered[-1], plane, no_response, manoeuvre, p)
    with net.local("observer"):
        _finish(net, blunderer, evader, approaching, unanswered, finished, v)
    return Encounter(net, blunderer.body, evader.body)


def _start(
    net: Net,
    blunderer: Aircraft,
    evader: Aircraft,
    level: Place,
    approaching: Place,
    family: Family,
    v: SimpleNamespace,
    p: SimpleNamespace,
) -> Place:
    """Place both aircraft and start the blunder. Return the place that marks a double blunder."""
    runway = [v.threshold, v.level, v.descent, v.upper]
    start = net.place("start", tokens=1)
    own = net.place("blunderer's runway", colour=[v.earliest, v.latest, *runway])
    other = net.place("evader's runway", colour=runway)
    first = net.place("blunderer's slot", colour=[v.along, v.speed, *runway])
    second = net.place("evader's slot", colour=[v.along, v.speed, *runway])
    errs, may_err, double = net.place("blunderer errs"), net.place("evader may err"), net.place("double")

    low = {v.threshold: p.low_threshold, v.level: p.low_level, v.descent: p.low_descent, v.upper: -1}
    high = {v.threshold: p.high_threshold, v.level: p.high_level, v.descent: p.high_descent, v.upper: 1}
    from_low = _on(own, low) | _on(other, high) | {v.earliest: p.low_first, v.latest: p.low_last}
    from_high = _on(own, high) | _on(other, low) | {v.earliest: p.high_first, v.latest: p.high_last}
    net.immediate(
        "picks runway",
        inputs=[start],
        outputs=[own, other],
        branches=[Branch(0.5, sets=from_low), Branch(0.5, sets=from_high)],
    )

    own_speed, other_speed = (Max(Normal(p.mean_speed, p.speed_scatter), p.mean_speed / 3) for _ in range(2))
    lag, crossing = _crossing_time(own_speed, p)
    along = Uniform(v.earliest, v.latest)
    # The evader is the aircraft of the other stream that comes nearest to where the blunderer crosses.
    meeting = along + own_speed * lag + p.spacing / tan(p.blunder_angle)
    threatened = meeting - other_speed * crossing + Uniform(-p.in_trail / 2, p.in_trail / 2)
    net.immediate(
        "pairs",
        inputs=[own, other],
        outputs=[first, second, approaching],
        sets={
            **_on(first, {v.along: along, v.speed: own_speed} | {each: own[each] for each in runway}),
            **_on(
                second, {v.along: threatened, v.speed: other_speed} | {each: other[each] for each in runway}
            ),
            v.due: crossing,
        },
    )
    net.immediate(
        "places blunderer",
        inputs=[first],
        outputs=[blunderer.body, errs],
        sets=_on_approach(family, 0, 1, v, p) | {v.heading: p.intercepting * p.blunder_angle},
    )
    net.immediate(
        "places evader",
        inputs=[second],
        outputs=[evader.body, level, may_err],
        sets=_on_approach(family, p.spacing, -1, v, p)
        | {v.heading: 0, v.due: (v.descent - v.along) / v.speed},
    )

    def astray(heading: sympy.Expr) -> dict[Any, Any]:
        return {v.target: heading, v.climb: Choice([(0, p.levels_off), (v.gradient, 1 - p.levels_off)])}

    net.immediate(
        "blunders",
        inputs=[errs],
        reads=[blunderer.body],
        outputs=[blunderer.command],
        sets=astray(p.blunder_angle),
    )
    net.immediate(
        "blunders too",
        inputs=[may_err],
        reads=[evader.body],
        branches=[
            Branch(1 - p.double_share),
            Branch(p.double_share, [evader.command, double], astray(-p.blunder_angle)),
        ],
    )
    return double


def _on(place: Place, colour: dict[Any, Any]) -> dict[Any, Any]:
    return {place[variable]: value for variable, value in colour.items()}


def _crossing_time(speed: Any, p: SimpleNamespace) -> tuple[sympy.Expr, sympy.Expr]:
    """About how long the turn delays a blunder, and when it would cross the other centreline."""
    bank = greatest_bank(speed, p)
    lag = (1 - p.intercepting) * (bank / p.roll_rate + p.blunder_angle * speed / (p.gravity * tan(bank))) / 2
    return lag, lag + p.spacing / (speed * sin(p.blunder_angle))


def _on_approach(
    family: Family, centreline: Any, inward: int, v: SimpleNamespace, p: SimpleNamespace
) -> dict[Any, Any]:
    """An aircraft in its slot, with navigation errors that it keeps for the minute of the encounter."""

    def error(sd: sympy.Expr) -> sympy.Expr:
        return sd * (Normal(0, 1) if family == "gaussian" else Laplace(0, math.sqrt(0.5)))

    nominal = v.level - p.glide_slope * Max(v.along - v.descent, 0)
    to_go = Max(v.threshold - v.along, 0)
    descending = v.along >= v.descent
    vertical_sd = Piecewise(
        (Min(to_go * tan(p.glide_splay), p.level_vertical), descending), (p.level_vertical, True)
    )
    # It starts outside the no-transgression zone: one that strays into it is a nuisance breakout.
    lateral = Min(error(localizer_sd(to_go / p.ils_reference, p.threshold_lateral, p.ils_lateral)), p.margin)
    return {
        v.x: v.along + error(p.along_track),
        v.y: centreline + inward * lateral,
        # Errors are symmetric. With this sign a positive one closes the gap, whichever runway blunders.
        v.z: nominal - v.upper * error(vertical_sd),
        v.bank: 0,
        v.roll: 0,
        v.gradient: Piecewise((-p.glide_slope, descending), (0, True)),
    }


def _finish(
    net: Net,
    blunderer: Aircraft,
    evader: Aircraft,
    approaching: Place,
    unanswered: list[Place],
    finished: Place,
    v: SimpleNamespace,
) -> None:
    """End the run once the blunderer has had time to cross, and both fly straight on and apart.

    The first closest approach is too early to stop: a blunderer who overshoots comes back past the evader.
    """
    watching = net.place("watching")
    net.delay("time to cross", inputs=[approaching], outputs=[watching], duration=until(v.due))

    def velocity(body: Place) -> sympy.Matrix:
        return body[v.speed] * sympy.Matrix([cos(body[v.heading]), sin(body[v.heading]), body[v.gradient]])

    apart = sympy.Matrix([evader.body[axis] - blunderer.body[axis] for axis in (v.x, v.y, v.z)])
    net.guard(
        "part",
        inputs=[watching, blunderer.body, evader.body],
        reads=[blunderer.idle, evader.idle],
        inhibitors=unanswered,
        outputs=[finished],
        when=apart.dot(velocity(evader.body) - velocity(blunderer.body)) >= 0,
    )
