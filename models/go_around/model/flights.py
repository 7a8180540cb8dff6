"""The arrival and the departure, from the library of agents. Their inputs are parameters of the net."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy

import dcpn
from dcpn.net.symbols import Parameter

from ... import agents
from ...aircraft.types import icao_type
from ...procedures import Climb, Leg, Manoeuvre, Turn
from .airport import OUTER_MARKER, Airport
from .parameters import settings

Commands = Mapping[str, agents.Command | Sequence[Manoeuvre]]
_VERTICAL_ONSET = 100.0  # m of height, over which the vertical deviation builds up


def new_net(name: str, airport: Airport, sources: Mapping[str, str]) -> dcpn.Net:
    """Return a net with nothing in it but the study's parameters."""
    net = dcpn.Net(name, time_unit="s")
    net.tolerance = 1e-6  # a centimetre in 10 km
    for key, (value, unit, meaning) in settings(airport).items():
        net.parameter(key, value, unit=unit, source=sources.get(key, ""), description=meaning)
    return net


def _group(prefix: str, *keys: str) -> dict[str, Parameter]:
    return {key: Parameter(f"{prefix}.{key}") for key in keys}


def _dynamics() -> agents.Dynamics:
    return agents.Dynamics(
        bank=Parameter("flight.bank"),
        speed_change=agents.SpeedChange(
            height=Parameter("flight.speeds.change_height"), lag=Parameter("flight.speeds.lag")
        ),
        wind=agents.Wind(**_group("flight.wind", "speed", "direction")),
        deviations=agents.Deviations(
            **_group("flight.deviations", "lateral_sd", "splay", "vertical_sd"),
            lateral_time_scale=None,
            vertical_time_scale=None,
            vertical_onset=_VERTICAL_ONSET,
        ),
    )


def _scatter(spread: str) -> sympy.Expr:
    """Return a factor with the median 1. It stays within four standard deviations, so no flight stalls."""
    return sympy.exp(Parameter(spread) * sympy.Min(sympy.Max(dcpn.Normal(0, 1), -4), 4))


def _fleet(airport: Airport, side: str) -> dict[str, agents.Airframe]:
    multiples = _group("flight.speeds", "early_final", "late_final", "final_climb")
    multiples["initial_climb"] = Parameter(
        f"flight.speeds.{'go_around' if side == 'arrival' else 'lift_off'}"
    )
    fleet = {}
    for code, speed in airport.sides[side][0].approach_speeds.items():
        own, share = icao_type(code), Parameter(f"{side}.fleet.{code}")
        speeds = agents.Airspeeds(**{key: speed * each for key, each in multiples.items()})
        fleet[code] = agents.Airframe(
            length=own.length, wingspan=own.wingspan, height=own.height, speeds=speeds, share=share
        )
    return fleet


def _procedure(airport: Airport, side: str) -> list[Leg]:
    legs = []
    for number, leg in enumerate(airport.plans[side].legs, 1):
        own = _group(f"{side}.leg_{number}", "angle", "altitude", "height", "distance")
        late = Parameter("flight.extra_height") * dcpn.Exponential(1) if leg.angle is not None else 0
        legs.append(
            replace(
                leg.leg,
                turn=None if leg.angle is None else Turn(by=own["angle"]),
                climb=None if leg.altitude is None else Climb(to=own["altitude"]),
                height=None if leg.height is None else own["height"] + late,
                distance=None if leg.distance is None else own["distance"],
                when_level=1,
            )
        )
    return legs


def add_arrival(
    net: dcpn.Net, airport: Airport, after: dcpn.Place | None = None, commands: Commands | None = None
) -> agents.Aircraft:
    """Add an arrival that appears at the outer marker, and goes around."""
    heights = _group(
        "go_around", "rayleigh_share", "rayleigh_mean", "uniform_highest", "baulked_share", "baulked_farthest"
    )
    arrival = agents.Arrival(
        approach=agents.Approach(
            **_group("arrival", "east", "north", "track", "elevation", "glide_path"),
            outer_marker=OUTER_MARKER,
            lead_in=0,
        ),
        missed=agents.MissedApproach(
            **_group("go_around", "pull_up", "rate_mean", "rate_sd", "least_gradient", "slow_share"),
            heights=agents.InitiationHeights(**heights),
            altitude=Parameter("arrival.first_altitude"),
            system_range=1e9,
        ),
        fleet=_fleet(airport, "arrival"),
        speed_factor=_scatter("flight.speeds.spread"),
    )
    procedure = _procedure(airport, "arrival")
    return agents.add_aircraft(
        net, "arrival", _dynamics(), arrival, procedure=procedure, commands=commands, after=after
    )


def add_departure(
    net: dcpn.Net, airport: Airport, cleared: dcpn.Place | None = None, commands: Commands | None = None
) -> agents.Departure:
    own = _group("take_off", "acceleration", "rate_mean", "rate_sd")
    take_off = agents.TakeOff(
        **_group("departure", "east", "north", "track", "elevation", "slope"),
        **_group("take_off", "pull_up", "least_gradient", "stop_speed", "braking"),
        length=Parameter("departure.runway_length"),
        altitude=Parameter("departure.first_altitude"),
        acceleration=own["acceleration"] * _scatter("take_off.acceleration_spread"),
        rate=dcpn.Normal(own["rate_mean"], own["rate_sd"]),
        speed_factor=_scatter("flight.speeds.spread"),
    )
    fleet, procedure = _fleet(airport, "departure"), _procedure(airport, "departure")
    return agents.add_departure(
        net,
        "departure",
        _dynamics(),
        take_off,
        fleet,
        cleared=cleared,
        procedure=procedure,
        commands=commands,
    )


def durations(airport: Airport) -> tuple[float, float]:
    """Return times by which even a very slow arrival, and a very slow departure, is out of reach."""
    study, own = airport.study, airport.study.flight.speeds
    margin = math.exp(-4 * own.spread)

    def slowest(side: str, *multiples: float) -> float:
        speed = margin * min(multiples) * min(airport.sides[side][0].approach_speeds.values())
        return max(speed - study.flight.wind.speed, speed / 3)

    arriving = slowest("arrival", own.early_final, own.late_final, own.go_around, own.final_climb)
    departing = slowest("departure", own.lift_off, own.final_climb)
    rolling = departing / study.take_off.acceleration
    return math.ceil((OUTER_MARKER + study.flight.reach) / arriving), math.ceil(
        rolling + study.flight.reach / departing
    )
