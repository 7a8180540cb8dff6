"""The departure agent: it lines up, rolls, lifts off and climbs. Early in the roll it can still be stopped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sympy import Max

import dcpn
from dcpn import Net, Place
from dcpn.net.symbols import Condition

from ..procedures import Climb, Leg, Manoeuvre, Value
from . import colours as c
from .aircraft import Aircraft, Command, Start, add_aircraft
from .arrival import Airframe, Airspeeds, type_variable
from .dynamics import Dynamics

STOP = "stop"
_CLIMB = "take-off climb"

roll_acceleration = c.component("roll_acceleration", "m/s^2", "acceleration in the take-off roll")
lift_off_speed = c.component("lift_off_speed", "m/s", "airspeed at which the aircraft leaves the ground")


@dataclass(frozen=True, kw_only=True)
class TakeOff:
    """A take-off from `east`, `north` and `elevation` along `track`, on a runway that rises at `slope`.

    The aircraft needs the time `line_up`, and rolls at `acceleration` until it has its initial climb speed, or
    has rolled the runway's `length`. It then pulls up at `pull_up`, and climbs at `rate` to `altitude`, but no
    flatter than `least_gradient`. Up to the airspeed `stop_speed` it can be stopped, and brakes at `braking`.
    `speed_factor` multiplies its type's speeds. That, `line_up`, `acceleration` and `rate` may be draws.
    """

    east: Value
    north: Value
    track: Value
    acceleration: Value
    rate: Value
    altitude: Value
    elevation: Value = 0.0
    slope: Value = 0.0
    length: Value = 15_000.0
    line_up: Value = 0.0
    pull_up: Value = 2.0
    least_gradient: Value = 0.033
    stop_speed: Value = 50.0
    braking: Value = 3.0
    speed_factor: Value = 1.0


@dataclass(frozen=True)
class Departure:
    """The aircraft, and the places that mark its phases. `can_stop` is a condition on `plane.body`.

    A crew can give `plane` the command "stop". Its procedure should begin `after` the place `airborne`.
    """

    plane: Aircraft
    lined_up: Place
    rolling: Place
    airborne: Place
    stopped: Place
    can_stop: Condition


def add_departure(
    net: Net,
    name: str,
    dynamics: Dynamics,
    take_off: TakeOff,
    fleet: Mapping[str, Airframe],
    *,
    cleared: Place | None = None,
    procedure: Sequence[Leg] = (),
    commands: Mapping[str, Command | Sequence[Manoeuvre]] | None = None,
) -> Departure:
    """Add an aircraft of the `fleet` as the local net `name`. It rolls once it is lined up and `cleared`.

    `procedure` and `commands` are those of `add_aircraft`. Heights count from the start of the roll.
    """
    with net.local(name):
        with net.local("line-up"):
            expected, airframe, lining_up = _draw(net, take_off, fleet)
        speeds = Airspeeds(
            early_final=0, late_final=0, initial_climb=c.initial_climb_speed, final_climb=c.final_climb_speed
        )
        start = Start(
            east=take_off.east,
            north=take_off.north,
            up=take_off.elevation,
            elevation=take_off.elevation,
            track=take_off.track,
            gradient=take_off.slope,
            airspeed=None,
            speeds=speeds,
            own_rate=c.wanted_rate,
        )
        climb = {_CLIMB: [Climb(to=take_off.altitude, acceleration=take_off.pull_up)]}
        orders = {**climb, **(commands or {})}
        plane = add_aircraft(
            net, "aircraft", dynamics, start, procedure=procedure, commands=orders, after=expected
        )
        with net.local("take-off"):
            return _roll(net, replace(plane, airframe=airframe), take_off, lining_up, cleared)


def _draw(net: Net, take_off: TakeOff, fleet: Mapping[str, Airframe]) -> tuple[Place, Place, Place]:
    """Draw the type and its performance. Return the places of the aircraft to be, its size and its roll."""
    aircraft_type = type_variable(net, list(fleet))
    climb = c.declared(net, c.initial_climb_speed, c.final_climb_speed, c.wanted_rate)
    expected = net.place("expected", colour=climb)
    airframe = net.place("airframe", colour=c.declared(net, aircraft_type, c.length, c.wingspan, c.height))
    lining_up = net.place("lining up", colour=c.declared(net, roll_acceleration, lift_off_speed))

    def of_type(name: str, own: Airframe) -> dcpn.Branch:
        speed = c.speed_factor * own.speeds.initial_climb
        sets = {c.length: own.length, c.wingspan: own.wingspan, c.height: own.height, aircraft_type: name}
        sets |= {c.initial_climb_speed: speed, c.final_climb_speed: c.speed_factor * own.speeds.final_climb}
        sets |= {lift_off_speed: speed, c.wanted_rate: Max(c.nominal_rate, take_off.least_gradient * speed)}
        return dcpn.Branch(own.share, sets=sets)

    drawn = {
        c.nominal_rate: take_off.rate,
        roll_acceleration: take_off.acceleration,
        c.speed_factor: take_off.speed_factor,
    }
    net.immediate(
        "is next",
        inputs=[net.place("holding", colour=c.declared(net, *drawn), tokens=[drawn])],
        outputs=[expected, airframe, lining_up],
        branches=[of_type(name, own) for name, own in fleet.items()],
    )
    return expected, airframe, lining_up


def _roll(net: Net, plane: Aircraft, take_off: TakeOff, lining_up: Place, cleared: Place | None) -> Departure:
    flight = plane.flight
    lined_up, rolling = (net.place(name, colour=list(lining_up.colour)) for name in ("lined up", "rolling"))
    airborne, stop = net.place("airborne"), net.place("stop due")
    braking, stopped = net.place("braking"), net.place("stopped")
    net.delay("lines up", inputs=[lining_up], outputs=[lined_up], duration=take_off.line_up)
    flight.change(
        "rolls",
        inputs=[lined_up, *filter(None, [cleared])],
        inhibitors=[stop],
        outputs=[rolling],
        sets={c.acceleration: roll_acceleration},
    )
    flight.change(
        "lifts off",
        inputs=[rolling],
        outputs=[airborne, plane.commands[_CLIMB]],
        when=(c.airspeed >= lift_off_speed) | (c.flown >= take_off.length),
        sets=plane.lift_off,
    )
    net.immediate("holds", inputs=[stop, lined_up], outputs=[stopped])
    slow = c.airspeed <= take_off.stop_speed
    flight.change(
        "rejects",
        inputs=[stop, rolling],
        outputs=[braking],
        when=slow,
        sets={c.acceleration: -take_off.braking},
    )
    at_rest = {c.acceleration: 0, c.airspeed: c.airspeed - flight.ground_speed}
    flight.change("stands", inputs=[braking], outputs=[stopped], when=flight.ground_speed <= 0, sets=at_rest)
    told = {key: place for key, place in plane.commands.items() if key != _CLIMB} | {STOP: stop}
    can_stop = plane.own(slow & (c.on_ground > 0.5))
    return Departure(replace(plane, commands=told), lined_up, rolling, airborne, stopped, can_stop)
