"""The aircraft agent: its state and modes, how it appears, the commands that it obeys, and its deviations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import cos, sin

from dcpn import LocalNet, Net, Normal, Place
from dcpn.errors import NetError
from dcpn.net.symbols import Parameter, Variable

from ..aircraft.motion import wander
from ..procedures import Climb, Descend, Leg, Manoeuvre, Turn, Value
from ..procedures.legs import check_positive, check_radians
from . import colours as c
from .arrival import Airspeeds, Arrival, arrive, fly_approach, miss_distance
from .dynamics import Deviations, Dynamics
from .flight import APPROACH, CLIMBING, LEVEL, PULLING_UP, STEADY, STRAIGHT, TURN, Body, Flight, Segments
from .guidance import Guidance, is_gradual, mode_of

Vector = tuple[sympy.Expr, sympy.Expr, sympy.Expr]


@dataclass(frozen=True, kw_only=True)
class Start:
    """Where an aircraft appears, with its wings level. Each value may be a draw.

    It holds `climb_rate` plus `gradient` times its ground speed until it is told otherwise. Heights count from
    `elevation`, and distances from `flown`. With no `airspeed` it stands on the ground, where the component
    `acceleration` moves it until `Aircraft.lift_off` is set.

    `speeds` are for a `SpeedChange`, and `climbing_away` picks those of the climb and lets the lateral deviation
    grow. `own_rate` is that of a `Climb` that gives none.
    """

    east: Value
    north: Value
    up: Value
    track: Value
    airspeed: Value | None
    climb_rate: Value = 0
    gradient: Value = 0
    elevation: Value = 0
    flown: Value = 0
    speeds: Airspeeds | None = None
    climbing_away: bool = False
    own_rate: Value | None = None

    def __post_init__(self) -> None:
        check_radians("The track of a Start", self.track)
        check_positive("The airspeed of a Start", self.airspeed)


@dataclass(frozen=True)
class Command:
    """Manoeuvres that begin together. Their values may use `colour`, which the commanding token then carries."""

    manoeuvres: Sequence[Manoeuvre]
    colour: Sequence[Variable] = ()


@dataclass(frozen=True)
class Aircraft:
    """What other agents use of an aircraft.

    A token in one of `commands` begins those manoeuvres, and `procedure` has such a place for each leg. An
    arrival has its type and size in `airframe`, and puts a token in `initiated` as its missed approach begins.
    """

    flight: Flight
    commands: Mapping[str, Place]
    procedure: Sequence[tuple[Leg, Place]]
    _state: Place | LocalNet
    _deviations: Sequence[Place]
    airframe: Place | None
    initiated: Place | None

    @property
    def _in_one_place(self) -> Body:
        if not isinstance(self.flight, Body):
            raise NetError("An aircraft with segments=True has no one place for other agents to read.")
        return self.flight

    @property
    def body(self) -> Place:
        """The place that holds the nominal state."""
        return self._in_one_place.body

    def marker(self, mode: str) -> Place:
        """Return the place that holds a token while the aircraft is in a mode of `models.agents.flight`."""
        return self._in_one_place.modes[mode]

    @property
    def places(self) -> list[Place]:
        """What a transition must read in order to use `position` and `velocity`."""
        return [self.body, *self._deviations]

    def own(self, expression: Any) -> Any:
        """Return an expression in bare components, such as `colours.up`, as one in this aircraft's."""
        homes = dict.fromkeys(self.flight.colour, self._state)
        for place in [*self._deviations, *filter(None, [self.airframe])]:
            homes |= dict.fromkeys(place.colour, place)
        known = self.flight.known(sympy.S(expression))
        return known.xreplace({each: homes[each][each] for each in known.atoms(Variable) if each in homes})

    @property
    def position(self) -> Vector:
        """East, north and up, with the deviations."""
        east, north, up = true_position() if self._deviations else (c.east, c.north, c.up)
        deviations = self.flight.dynamics.deviations
        if deviations and deviations.vertical_onset is not None:
            share = sympy.Min(sympy.Max(self.flight.height, 0) / deviations.vertical_onset, 1)
            up = c.up + share * c.vertical
        east, north, up = map(self.own, (east, north, up))
        return east, north, up

    @property
    def velocity(self) -> Vector:
        """East, north and up, along the nominal path."""
        speed, climb = self.flight.ground_speed, self.flight.vertical_speed
        return self.own(speed * sin(c.track)), self.own(speed * cos(c.track)), self.own(climb)

    @property
    def bank(self) -> sympy.Expr:
        """Positive in a turn to the right."""
        return self.own(c.turning * self.flight.dynamics.greatest_bank())

    @property
    def lift_off(self) -> dict[Variable, Any]:
        """What `flight.change` must set as the aircraft leaves the ground, so that its speed does not jump."""
        airspeed = sympy.sqrt(c.airspeed**2 + self.flight.dynamics.crosswind**2)
        return {c.on_ground: 0, c.acceleration: 0, c.missed: 1, c.airspeed: airspeed}


def true_position() -> Vector:
    """Return the nominal position plus the deviations, in bare components."""
    right = c.lateral_sd * c.lateral
    return c.east + right * cos(c.track), c.north - right * sin(c.track), c.up + c.vertical


def squared_distance(a: Aircraft, b: Aircraft) -> sympy.Expr:
    """Return the square of the slant range between two aircraft of one net."""
    return sympy.Add(*((first - second) ** 2 for first, second in zip(a.position, b.position, strict=True)))


def add_aircraft(
    net: Net,
    name: str,
    dynamics: Dynamics,
    start: Start | Arrival,
    *,
    procedure: Sequence[Leg] = (),
    commands: Mapping[str, Command | Sequence[Manoeuvre]] | None = None,
    after: Place | None = None,
    segments: bool = False,
) -> Aircraft:
    """Add an aircraft as the local net `name`.

    It appears at once, or when `after` gets a token, whose colour `start` may use. `commands` are what others
    can tell it, by name. The legs of its `procedure` are flown by a crew: see `add_crew`. Numbers in
    `dynamics` become parameters, such as "NAME.bank" and "NAME.wind.speed".

    With `segments`, an arrival is drawn as in Figure 4 of NLR-TP-2003-557. Its state then moves from place to
    place, so no radar can watch it, and a command waits until it climbs or flies level, straight ahead.

    Raises NetError if the inputs ask for something that they do not provide for.
    """
    legs = [replace(leg, name=leg.name or f"leg {number}") for number, leg in enumerate(procedure, 1)]
    orders = {
        key: each if isinstance(each, Command) else Command(each) for key, each in (commands or {}).items()
    }
    for leg in legs:
        if leg.name in orders:
            raise NetError(f"Aircraft {name!r} has two legs or commands named {leg.name!r}. Rename one.")
        orders[leg.name] = Command(leg.manoeuvres)
    manoeuvres = [each for order in orders.values() for each in order.manoeuvres]
    _check(name, dynamics, start, orders, segments)
    modes = [STRAIGHT, *((*APPROACH, PULLING_UP, CLIMBING) if isinstance(start, Arrival) else [STEADY])]
    modes += map(mode_of, manoeuvres)
    modes += [LEVEL] * any(mode not in (STRAIGHT, TURN, STEADY) for mode in modes)
    colour = _colour(dynamics, start, manoeuvres, bool(legs))

    # Figure 4 has the places in which aircraft and crew meet between the two.
    with nullcontext() if segments else net.local(name):
        initiated = None
        if isinstance(start, Arrival):
            initiated = net.place("initiated", colour=c.declared(net, c.task_factor))
        due = {key: net.place(f"{key} due", colour=list(each.colour)) for key, each in orders.items()}
        with net.local(name) if segments else nullcontext():
            dynamics = dynamics.declared(net)
            with net.local("flight") as part:
                flight = _flight(net, dynamics, start, colour, modes, manoeuvres if segments else None)
                least_gradient: Value = 0
                if isinstance(start, Arrival) and initiated:
                    fly_approach(flight, start, initiated)
                    least_gradient = start.missed.least_gradient
                guidance = Guidance(flight, modes, any(map(is_gradual, manoeuvres)), least_gradient)
                for key, order in orders.items():
                    guidance.obey(key, due[key], order.manoeuvres)
            with net.local("arrival" if isinstance(start, Arrival) else "start"):
                airframe = arrive(flight, start, after) if isinstance(start, Arrival) else None
                if isinstance(start, Start):
                    _appear(flight, start, after)
            deviations = _deviate(net, dynamics.deviations) if dynamics.deviations else []
    state = flight.body if isinstance(flight, Body) else part
    told = {key: due[key] for key in commands or {}}
    return Aircraft(
        flight, told, [(leg, due[leg.name]) for leg in legs], state, deviations, airframe, initiated
    )


def _climbs_at_own_rate(manoeuvre: Manoeuvre) -> bool:
    return isinstance(manoeuvre, Climb) and manoeuvre.rate is None and manoeuvre.gradient is None


def _check(
    name: str, dynamics: Dynamics, start: Start | Arrival, orders: Mapping[str, Command], segments: bool
) -> None:
    who = f"Aircraft {name!r}"
    if segments and not isinstance(start, Arrival):
        raise NetError(f"{who} has segments=True, which draws an approach. Start it with an Arrival.")
    if isinstance(start, Start) and dynamics.speed_change and not start.speeds:
        raise NetError(f"{who} has a speed_change, but no speeds to change to. Give Start(speeds=...).")
    for key, order in orders.items():
        turns = sum(isinstance(each, Turn) for each in order.manoeuvres)
        if not order.manoeuvres or turns > 1 or len(order.manoeuvres) - turns > 1:
            raise NetError(f"{who} cannot fly {key!r}. Give it one turn, one vertical manoeuvre, or both.")
        for each in order.manoeuvres:
            if _climbs_at_own_rate(each) and isinstance(start, Start) and start.own_rate is None:
                raise NetError(f"{who} has no rate for {key!r}. Give Climb(rate=...) or Start(own_rate=...).")
            if segments and (is_gradual(each) or mode_of(each) not in (TURN, CLIMBING, LEVEL)):
                raise NetError(
                    f"{who} has no segment for {key!r}. With segments=True it can turn, climb to an altitude "
                    "and level off, with no acceleration."
                )


def _colour(
    dynamics: Dynamics, start: Start | Arrival, manoeuvres: Sequence[Manoeuvre], has_legs: bool
) -> list[Variable]:
    """Return the components that this aircraft needs."""
    arrives = isinstance(start, Arrival)
    stands = isinstance(start, Start) and start.airspeed is None
    vertical = [each for each in manoeuvres if isinstance(each, Climb | Descend)]
    gradual, own_rate = any(map(is_gradual, manoeuvres)), any(map(_climbs_at_own_rate, manoeuvres))
    has_rate = (
        isinstance(start, Arrival) or start.climb_rate != 0 or any(v.rate is not None for v in vertical)
    )
    turns = any(isinstance(each, Turn) for each in manoeuvres)
    needed = {
        (c.east, c.north, c.up, c.track, c.airspeed, c.gradient, c.turning): True,
        (c.flown,): arrives or stands or has_legs,
        (c.climb_rate,): has_rate or stands or gradual or own_rate,
        (c.pull,): arrives or stands or gradual,
        (c.wanted_rate,): arrives or own_rate,
        (c.target_track,): turns,
        (c.roll,): turns and dynamics.roll_rate is not None,
        (c.target_altitude,): arrives or any(each.to is not None for each in vertical),
        (c.missed,): arrives or stands or dynamics.speed_change or dynamics.deviations,
        (c.on_ground, c.acceleration): stands,
        (c.lateral_sd,): dynamics.deviations,
        (c.initial_climb_speed, c.final_climb_speed): dynamics.speed_change,
        (c.early_final_speed, c.late_final_speed): dynamics.speed_change,
        (c.task_factor, c.miss_height): arrives,
        (miss_distance,): isinstance(start, Arrival) and start.missed.heights.baulked_share != 0,
    }
    return [each for group, wanted in needed.items() if wanted for each in group]


def _flight(
    net: Net,
    dynamics: Dynamics,
    start: Start | Arrival,
    colour: Sequence[Variable],
    modes: Sequence[str],
    in_segments: Sequence[Manoeuvre] | None,
) -> Flight:
    if isinstance(start, Start):
        return Body(net, dynamics, start.elevation, colour, modes)
    if in_segments is None:
        return Body(net, dynamics, start.approach.elevation, colour, modes)
    # A target that never changes is written into the guards, where a reader of the diagram looks for it.
    fixed: dict[Variable, Any] = {}
    turns = [each for each in in_segments if isinstance(each, Turn)]
    if len(turns) == 1 and turns[0].by is not None and _is_certain(turns[0].by):
        fixed[c.target_track] = start.approach.track + turns[0].by
    if not any(isinstance(each, Climb) for each in in_segments) and _is_certain(start.missed.altitude):
        fixed[c.target_altitude] = start.missed.altitude
    early = (c.early_final_speed, c.late_final_speed, c.task_factor, c.miss_height)
    pulling = [c.pull] if any(map(_climbs_at_own_rate, in_segments)) else [c.pull, c.wanted_rate]
    return Segments(net, dynamics, start.approach.elevation, colour, fixed, early=early, pulling=pulling)


def _is_certain(value: Value) -> bool:
    return all(isinstance(symbol, Parameter) for symbol in sympy.S(value).free_symbols)


def _appear(flight: Flight, start: Start, after: Place | None) -> None:
    at_rest = flight.dynamics.headwind.xreplace({c.track: sympy.S(start.track)})
    sets = {
        c.east: start.east,
        c.north: start.north,
        c.up: start.up,
        c.track: start.track,
        c.airspeed: at_rest if start.airspeed is None else start.airspeed,
        c.on_ground: start.airspeed is None,
        c.climb_rate: start.climb_rate,
        c.gradient: start.gradient,
        c.flown: start.flown,
        c.missed: start.climbing_away,
        c.wanted_rate: start.own_rate or 0,
        **(start.speeds.colour if start.speeds else {}),
    }
    flight.enter("appears", STEADY, inputs=[after or flight.net.place("expected", tokens=1)], sets=sets)


def _deviate(net: Net, deviations: Deviations) -> list[Place]:
    """Add the wander about the nominal path. The lateral one is scaled by the state's `lateral_sd`."""
    places = []
    with net.local("deviations"):
        for name, deviation, rate, sd, time_scale in (
            ("sideways", c.lateral, c.lateral_rate, 1, deviations.lateral_time_scale),
            (
                "up and down",
                c.vertical,
                c.vertical_rate,
                deviations.vertical_sd,
                deviations.vertical_time_scale,
            ),
        ):
            if time_scale is None:
                kept = [{deviation: Normal(0, sd)}]
                places.append(net.place(name, colour=c.declared(net, deviation), tokens=kept))
                continue
            drift, diffusion, initial = wander(deviation, rate, sd, time_scale)
            colour = c.declared(net, deviation, rate)
            places.append(net.place(name, colour=colour, drift=drift, diffusion=diffusion, tokens=[initial]))
    return places
