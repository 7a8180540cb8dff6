"""One blunder and its outcome, composed from the library of agents.

The picture is turned and mirrored as needed, so that the approaches run north, and the blunderer's centreline is
east = 0 and the evader's east = spacing. North is 0 at the low runway's threshold, and so is up.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Max, Min, Piecewise, sin, tan

from dcpn import Branch, Choice, Laplace, LogNormal, Net, Normal, Place, Uniform
from dcpn.net.symbols import Variable

from .. import agents
from ..agents import colours as c
from ..agents.flight import STRAIGHT
from ..procedures import Climb, Descend, Leg, LevelOff, Manoeuvre, Turn, Value
from ..procedures.ils import Family, localizer_sd
from . import settings as p
from .inputs import STAGED, BlunderStudy

_DYNAMICS = agents.Dynamics(
    bank=p.bank_limit, greatest_turn_rate=p.turn_rate_limit, roll_rate=p.roll_rate, gravity=p.gravity
)

along = c.component("along", "m", "the aircraft's place on its approach, without the along-track error")
threshold = c.component("threshold", "m", "north of the aircraft's threshold")
level = c.component("level", "m", "height of its intermediate approach")
descent = c.component("descent", "m", "north at which its glide path begins")
upper = c.component("upper", None, "1 on the high runway's approach, and −1 on the low one's")
earliest = c.component("earliest", "m", "first point of a blunder")
latest = c.component("latest", "m", "last point of a blunder")
_RUNWAY = (threshold, level, descent, upper)


@dataclass(frozen=True)
class BlunderNet:
    """The net, and its two aircraft."""

    net: Net
    blunderer: agents.Aircraft
    evader: agents.Aircraft

    @property
    def squared_distance(self) -> sympy.Expr:
        return agents.squared_distance(self.blunderer, self.evader)


def build(
    study: BlunderStudy,
    name: str = "blunder",
    origins: Mapping[str, str] | None = None,
    *,
    every_stage: bool = False,
) -> BlunderNet:
    """Return the net of one encounter. Its structure depends on `deviation_family`, and on a staged reaction.

    With `every_stage`, a fixed reaction has the radios and stages too, which then take no time.
    """
    net = Net(name, time_unit="s")
    net.tolerance = 1e-6  # a centimetre in 10 km
    for key, value in p.parameter_values(study, every_stage=every_stage).items():
        setting, given = p.SETTINGS[key], p.key_of(key, study)
        source = f"{given} ({origins[given]})" if origins and given in origins else "derived"
        net.parameter(key, value, unit=setting.unit, source=source, description=setting.description)

    with net.local("scenario"):
        approaching = net.place("approaching", colour=c.declared(net, c.due))
        astray, double, finished = net.place("astray"), net.place("double"), net.place("finished")
        first, second = _pair(net, [approaching, astray])
    blunderer = agents.add_aircraft(
        net,
        "blunderer",
        _DYNAMICS,
        _on_approach(study.deviation_family, 0, 1, track=p.intercepting * p.blunder_angle),
        after=first,
        commands={"blunder": _blunder(1), "recovery": [Turn(onto=-p.recovery_heading), LevelOff()]},
    )
    evader = agents.add_aircraft(
        net,
        "evader",
        _DYNAMICS,
        _on_approach(study.deviation_family, p.spacing, -1, track=0),
        after=second,
        procedure=[Leg(name="descent", distance=0, climb=Descend(gradient=p.glide_slope))],
        commands={
            "blunder": _blunder(-1),
            "breakout": [Turn(onto=p.breakout_heading), Climb(gradient=p.breakout_gradient)],
        },
    )
    radar = agents.Radar(period=p.radar_period, azimuth_error=p.radar_error, north=p.radar_x)
    alert = agents.add_radar(net, "radar", radar, {"blunderer": blunderer, "evader": evader}, _in_zone)

    staged = every_stage or study.reaction_time == STAGED
    pending: list[Place] = []
    vectored: list[Place] = []
    for role, plane, command, no_response in (
        ("blunderer", blunderer, "recovery", p.no_response),
        ("evader", evader, "breakout", p.no_response * double.count),
    ):
        answer = _answer(net, role, alert, finished if staged else None, command, no_response)
        pending.append(answer.instruction.pending)
        vectored += filter(None, [agents.add_crew(net, f"{role}'s pilot", plane, answers=[answer])])
    with net.local("blunder"):
        both = Branch(p.double_share, [evader.commands["blunder"], double, *vectored])
        net.immediate(
            "begins",
            inputs=[astray],
            outputs=[blunderer.commands["blunder"]],
            branches=[Branch(1 - p.double_share), both],
        )
    with net.local("observer"):
        _finish(net, blunderer, evader, approaching, pending, finished)
    return BlunderNet(net, blunderer, evader)


def _pair(net: Net, started: list[Place]) -> tuple[Place, Place]:
    """Pick the runway and both aircraft's slots. Return the blunderer's slot and the evader's."""
    start = net.place("start", tokens=1)
    own = net.place("blunderer's runway", colour=c.declared(net, earliest, latest, *_RUNWAY))
    other = net.place("evader's runway", colour=_RUNWAY)
    slot = c.declared(net, along, c.airspeed, *_RUNWAY)
    first, second = net.place("blunderer's slot", colour=slot), net.place("evader's slot", colour=slot)

    def runway(side: p.Side) -> dict[Variable, Any]:
        return dict(
            zip(_RUNWAY, (side.threshold, side.level, side.descent, 1 if side is p.HIGH else -1), strict=True)
        )

    def blunder_from(side: p.Side, towards: p.Side) -> Branch:
        points = {earliest: side.first, latest: side.last}
        return Branch(0.5, sets=_on(own, runway(side) | points) | _on(other, runway(towards)))

    sides = [blunder_from(p.LOW, p.HIGH), blunder_from(p.HIGH, p.LOW)]
    net.immediate("picks runway", inputs=[start], outputs=[own, other], branches=sides)

    own_speed, other_speed = (Max(Normal(p.mean_speed, p.speed_scatter), p.mean_speed / 3) for _ in range(2))
    lag, crossing = _crossing_time(own_speed)
    point = Uniform(earliest, latest)
    # The evader is the aircraft of the other stream that comes nearest to where the blunderer crosses.
    meeting = point + own_speed * lag + p.spacing / tan(p.blunder_angle)
    threatened = meeting - other_speed * crossing + Uniform(-p.in_trail / 2, p.in_trail / 2)
    net.immediate(
        "pairs",
        inputs=[own, other],
        outputs=[first, second, *started],
        sets={
            **_on(first, {along: point, c.airspeed: own_speed} | {each: own[each] for each in _RUNWAY}),
            **_on(
                second, {along: threatened, c.airspeed: other_speed} | {each: other[each] for each in _RUNWAY}
            ),
            c.due: crossing,
        },
    )
    return first, second


def _on(place: Place, colour: Mapping[Variable, Any]) -> dict[Any, Any]:
    return {place[variable]: value for variable, value in colour.items()}


def _crossing_time(speed: Value) -> tuple[sympy.Expr, sympy.Expr]:
    """About how long the turn delays a blunder, and when it would cross the other centreline."""
    bank = _DYNAMICS.greatest_bank(speed)
    lag = (1 - p.intercepting) * (bank / p.roll_rate + p.blunder_angle * speed / (p.gravity * tan(bank))) / 2
    return lag, lag + p.spacing / (speed * sin(p.blunder_angle))


def _on_approach(family: Family, centreline: Value, inward: int, track: Value) -> agents.Start:
    """An aircraft in its slot, with navigation errors that it keeps for the minute of the encounter."""

    def error(sd: sympy.Expr) -> sympy.Expr:
        return sd * (Normal(0, 1) if family == "gaussian" else Laplace(0, math.sqrt(0.5)))

    nominal = level - p.glide_slope * Max(along - descent, 0)
    to_go = Max(threshold - along, 0)
    descending = along >= descent
    vertical_sd = Piecewise(
        (Min(to_go * tan(p.glide_splay), p.level_vertical), descending), (p.level_vertical, True)
    )
    # It starts outside the no-transgression zone: one that strays into it is a nuisance breakout.
    lateral = Min(error(localizer_sd(to_go / p.ils_reference, p.threshold_lateral, p.ils_lateral)), p.margin)
    return agents.Start(
        east=centreline + inward * lateral,
        north=along + error(p.along_track),
        # Errors are symmetric. With this sign a positive one closes the gap, whichever runway blunders.
        up=nominal - upper * error(vertical_sd),
        track=track,
        airspeed=c.airspeed,
        gradient=Piecewise((-p.glide_slope, descending), (0, True)),
        flown=along - descent,
    )


def _blunder(side: int) -> list[Manoeuvre]:
    """Turn towards the other approach, and level off or go on as before."""
    gradient = Choice([(0, p.levels_off), (c.gradient, 1 - p.levels_off)])
    return [Turn(onto=side * p.blunder_angle), Climb(gradient=gradient)]


def _in_zone(blunderer: agents.Plot, evader: agents.Plot) -> sympy.Basic:
    crossing = (blunderer.east > p.margin) | (evader.east < p.spacing - p.margin)
    # An aircraft that has crossed the other centreline unseen is no reason to turn the evader towards it.
    return crossing & (blunderer.north >= p.zone_start) & (blunderer.east < p.spacing)


def _answer(
    net: Net, role: str, alert: Place, finished: Place | None, command: str, no_response: Value
) -> agents.Answer:
    """Add an aircraft's controller, and return its crew's answer. A staged one has a radio until `finished`."""
    name = f"{role}'s controller"
    if finished is None:
        call = agents.add_controller(net, name, alert, decision=p.controller_time)
        return agents.Answer(call, command, no_response=no_response)

    def stage(mean: Value) -> sympy.Expr:
        return mean * LogNormal(-(p.spread**2) / 2, p.spread)

    channel = agents.add_radio(
        net, f"{role}'s radio", occupancy=p.occupancy, message=p.other_message, until=finished
    )
    call = agents.add_controller(
        net, name, alert, decision=stage(p.controller_time), speech=stage(p.speech_time), channel=channel
    )
    entry = Uniform(0, p.longest_input)
    return agents.Answer(call, command, reaction=stage(p.pilot_time), entry=entry, no_response=no_response)


def _finish(
    net: Net,
    blunderer: agents.Aircraft,
    evader: agents.Aircraft,
    approaching: Place,
    pending: list[Place],
    finished: Place,
) -> None:
    """End the run once the blunderer has had time to cross, and both fly straight on and apart.

    The first closest approach is too early to stop: a blunderer who overshoots comes back past the evader.
    """
    watching = net.place("watching")
    net.delay("time to cross", inputs=[approaching], outputs=[watching], duration=agents.until(c.due))
    apart = sympy.Matrix(evader.position) - sympy.Matrix(blunderer.position)
    net.guard(
        "part",
        inputs=[watching, blunderer.body, evader.body],
        reads=[blunderer.marker(STRAIGHT), evader.marker(STRAIGHT)],
        inhibitors=pending,
        outputs=[finished],
        when=apart.dot(sympy.Matrix(evader.velocity) - sympy.Matrix(blunderer.velocity)) >= 0,
    )
