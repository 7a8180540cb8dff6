"""An approach that lands or is missed (NLR-TP-2003-557, Figure 4 and Table 6)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sympy import Max, Piecewise, cos, sin, tan

import dcpn
from dcpn import Place
from dcpn.net.symbols import Variable

from ..procedures import Value
from ..procedures.legs import check_positive, check_radians
from . import colours as c
from .flight import BEFORE_OM, CLIMBING, FINAL, LEVEL, OM_TO_MRVA, PULLING_UP, STRAIGHT, Flight
from .guidance import own_climb

miss_distance = c.component("miss_distance", "m", "distance past the threshold before which it does not miss")
_baulks = c.component("baulks", "1", "1 if the approach is missed over the runway")
_baulk_distance = c.component("baulk_distance", "m", "distance past the threshold at which it then is")


@dataclass(frozen=True, kw_only=True)
class Airspeeds:
    """The speeds that a `SpeedChange` tends to. Early and final ones hold above its height."""

    early_final: Value
    late_final: Value
    initial_climb: Value
    final_climb: Value

    @property
    def colour(self) -> dict[Variable, Value]:
        return {
            c.early_final_speed: self.early_final,
            c.late_final_speed: self.late_final,
            c.initial_climb_speed: self.initial_climb,
            c.final_climb_speed: self.final_climb,
        }


@dataclass(frozen=True, kw_only=True)
class Airframe:
    """A type of aircraft, with its `share` of a fleet. `task_factor` multiplies its crew's task times."""

    length: Value
    wingspan: Value
    height: Value
    speeds: Airspeeds
    task_factor: Value = 1.0
    share: Value = 1.0


@dataclass(frozen=True, kw_only=True)
class Approach:
    """A straight approach along `track`, to a threshold at `east`, `north` and `elevation`.

    The glide path crosses that at `threshold_height`. The aircraft appears `lead_in` before the `outer_marker`,
    which is a distance before the threshold too. `vectoring_height` is that of the MRVA.
    """

    east: Value
    north: Value
    track: Value
    elevation: Value = 0.0
    glide_path: Value = math.pi / 60
    threshold_height: Value = 15.24
    outer_marker: Value = 7408.0
    lead_in: Value = 100.0
    vectoring_height: Value = 365.76

    def __post_init__(self) -> None:
        check_radians("The track of an Approach", self.track)
        check_positive("The glide_path of an Approach", self.glide_path)
        check_radians("The glide_path of an Approach", self.glide_path, math.pi / 4)


@dataclass(frozen=True, kw_only=True)
class InitiationHeights:
    """Heights at which missed approaches begin: Rayleigh for that share, else uniform, and at `least` that high.

    None begins before the outer marker. A `baulked_share` begin over the runway instead: the aircraft floats at the
    `least` height, and pulls up at a uniform distance of up to `baulked_farthest` past the threshold.
    """

    rayleigh_share: Value
    rayleigh_mean: Value
    uniform_highest: Value
    uniform_lowest: Value = 0.0
    least: Value = 0.5
    baulked_share: Value = 0
    baulked_farthest: Value = 900.0


@dataclass(frozen=True, kw_only=True)
class MissedApproach:
    """With that `probability`, the aircraft pulls up at the acceleration `pull_up` and climbs to `altitude`.

    Its rate of climb is normal, but never below `least_gradient`, at which a `slow_share` of aircraft stay. It is
    gone once it flies straight, `system_range` past the threshold.
    """

    heights: InitiationHeights
    altitude: Value
    pull_up: Value
    rate_mean: Value
    rate_sd: Value
    least_gradient: Value
    slow_share: Value = 0.0
    probability: Value = 1.0
    system_range: Value = 25_000.0


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """An aircraft of the `fleet`, by name of type, that flies the `approach` and may miss it.

    `speed_factor` multiplies its type's speeds, and may be a draw.
    """

    approach: Approach
    missed: MissedApproach
    fleet: Mapping[str, Airframe]
    speed_factor: Value = 1


def fly_approach(flight: Flight, arrival: Arrival, initiated: Place) -> None:
    """Add the guards of Table 6. `initiated` gets a token as the missed approach begins."""
    approach, missed, height = arrival.approach, arrival.missed, flight.height
    landed, gone = flight.net.place("on runway"), flight.net.place("out of system")
    flight.change("passes OM", during=[BEFORE_OM], to=[OM_TO_MRVA], when=c.flown >= -approach.outer_marker)
    low = height <= approach.vectoring_height
    flight.change("passes MRVA", during=[OM_TO_MRVA], to=[FINAL], when=low, priority=-1)
    flight.change("touches down", during=[FINAL], ends=True, outputs=[landed], when=height <= 0, priority=-1)

    # Close to the ground the parabola is tighter, so that it stays above the runway.
    pull = Max(missed.pull_up, flight.vertical_speed**2 / (2 * Max(height, missed.heights.least)))
    missing = {c.missed: 1, c.climb_rate: flight.vertical_speed, c.gradient: 0, c.pull: pull}
    when = height <= c.miss_height
    if miss_distance in flight.colour:
        when &= c.flown >= miss_distance
        sinking = (height <= missed.heights.least) & (c.gradient < 0) & (c.flown < miss_distance)
        flight.change("floats", during=[FINAL], when=sinking, sets={c.gradient: 0})
    for name, mode in (("misses early", OM_TO_MRVA), ("misses", FINAL)):
        flight.change(name, during=[mode], to=[PULLING_UP], outputs=[initiated], when=when, sets=missing)

    steep_enough = c.climb_rate >= Max(c.wanted_rate, missed.least_gradient * flight.ground_speed)
    steady = own_climb(flight, missed.least_gradient) | {c.pull: 0}
    flight.change("climbs", during=[PULLING_UP], to=[CLIMBING], when=steep_enough, sets=steady)
    for mode in (CLIMBING, LEVEL):
        far = c.flown >= missed.system_range
        flight.change(f"leaves {mode}", during=[mode, STRAIGHT], ends=True, outputs=[gone], when=far)


def arrive(flight: Flight, arrival: Arrival, after: Place | None) -> Place:
    """Draw the aircraft's type and what awaits it, and put it on the glide path. Return the airframe's place."""
    net, approach, missed, heights = flight.net, arrival.approach, arrival.missed, arrival.missed.heights
    aircraft_type = type_variable(net, list(arrival.fleet))
    drawn = {
        c.outcome: dcpn.Choice({"lands": 1 - missed.probability, "misses": missed.probability}),
        c.heights: dcpn.Choice({"rayleigh": heights.rayleigh_share, "uniform": 1 - heights.rayleigh_share}),
        c.rayleigh_height: dcpn.Rayleigh(heights.rayleigh_mean * math.sqrt(2 / math.pi)),
        c.uniform_height: dcpn.Uniform(heights.uniform_lowest, heights.uniform_highest),
        c.climb: dcpn.Choice({"slow": missed.slow_share, "nominal": 1 - missed.slow_share}),
        c.nominal_rate: dcpn.Normal(missed.rate_mean, missed.rate_sd),
    }
    factor = 1 if arrival.speed_factor == 1 else c.speed_factor
    drawn |= {} if factor == 1 else {c.speed_factor: arrival.speed_factor}
    if miss_distance in flight.colour:
        drawn[_baulks] = dcpn.Choice({1: heights.baulked_share, 0: 1 - heights.baulked_share})
        drawn[_baulk_distance] = dcpn.Uniform(0, heights.baulked_farthest)
    expected = net.place("expected", colour=c.declared(net, *drawn), tokens=[drawn])
    colour = c.declared(net, aircraft_type, c.climb, c.length, c.wingspan, c.height)
    airframe = net.place("airframe", colour=colour)
    height = Piecewise((c.rayleigh_height, c.heights.is_("rayleigh")), (c.uniform_height, True))
    awaits = {
        c.miss_height: Piecewise((-1, c.outcome.is_("lands")), (Max(height, heights.least), True)),
        c.wanted_rate: Piecewise((0, c.climb.is_("slow")), (c.nominal_rate, True)),
        c.target_altitude: missed.altitude,
    }
    if miss_distance in flight.colour:
        baulks = (_baulks > 0.5) & c.outcome.is_("misses")
        awaits[miss_distance] = Piecewise((_baulk_distance, baulks), (-2 * approach.outer_marker, True))
        awaits[c.miss_height] = Piecewise((approach.threshold_height, baulks), (awaits[c.miss_height], True))

    def of_type(name: str, own: Airframe) -> dcpn.Branch:
        sets: dict[Variable, Any] = {c.length: own.length, c.wingspan: own.wingspan, c.height: own.height}
        speeds = {key: factor * speed for key, speed in own.speeds.colour.items()}
        sets |= speeds if flight.dynamics.speed_change else {}
        sets |= {c.task_factor: own.task_factor, aircraft_type: name, c.airspeed: speeds[c.early_final_speed]}
        return dcpn.Branch(own.share, sets=sets)

    distance = approach.outer_marker + approach.lead_in
    on_glide_path = {
        c.east: approach.east - distance * sin(approach.track),
        c.north: approach.north - distance * cos(approach.track),
        c.up: approach.elevation + approach.threshold_height + distance * tan(approach.glide_path),
        c.track: approach.track,
        c.flown: -distance,
        c.gradient: -tan(approach.glide_path),
    }
    flight.enter(
        "arrives",
        BEFORE_OM,
        inputs=[expected, after] if after else [expected],
        outputs=[airframe],
        sets=on_glide_path | awaits,
        branches=[of_type(name, own) for name, own in arrival.fleet.items()],
    )
    return airframe


def type_variable(net: dcpn.Net, names: list[str]) -> Variable:
    """Return `aircraft_type`. A second fleet with other types gets `aircraft_type_2`, and so on."""
    name, number = "aircraft_type", 1
    while name in net.variables and net.variables[name].symbol != Variable(name, tuple(names)):
        number += 1
        name = f"aircraft_type_{number}"
    return net.variable(name, values=names, description="type of the aircraft")
