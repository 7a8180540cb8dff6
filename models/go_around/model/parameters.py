"""The parameters of the net, from a study. Most are named as the study file names them."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

from ...encounters import reactions
from .airport import Airport


class Setting(NamedTuple):
    value: float
    unit: str
    meaning: str


_AS_GIVEN = {
    "controller_delay": ("s", "added to the time that the controller needs to notice"),
    "arrival.glide_path": ("rad", "angle of the glide path"),
    "go_around.rayleigh_share": ("1", "share of initiation heights that are Rayleigh; the rest are uniform"),
    "go_around.rayleigh_mean": ("m", "mean of the Rayleigh heights"),
    "go_around.uniform_highest": ("m", "highest of the uniform heights"),
    "go_around.baulked_share": ("1", "share of go-arounds that begin over the runway"),
    "go_around.baulked_farthest": ("m", "how far past the threshold those begin, at most"),
    "go_around.pull_up": ("m/s^2", "vertical acceleration into the go-around"),
    "go_around.rate_mean": ("m/s", "mean rate of climb in a go-around"),
    "go_around.rate_sd": ("m/s", "its standard deviation"),
    "go_around.slow_share": ("1", "share of go-arounds at the least gradient only"),
    "go_around.least_gradient": ("1", "least gradient of a go-around"),
    "take_off.acceleration": ("m/s^2", "median acceleration in the roll"),
    "take_off.acceleration_spread": ("1", "standard deviation of its logarithm"),
    "take_off.pull_up": ("m/s^2", "vertical acceleration after lift-off"),
    "take_off.rate_mean": ("m/s", "mean rate of climb of a departure"),
    "take_off.rate_sd": ("m/s", "its standard deviation"),
    "take_off.least_gradient": ("1", "least gradient of a departure"),
    "take_off.stop_speed": ("m/s", "greatest airspeed at which a crew stops when told to"),
    "take_off.braking": ("m/s^2", "deceleration of a stopped take-off"),
    "flight.bank": ("rad", "bank in a turn"),
    "flight.extra_height": ("m", "mean height above a procedure's own at which its turn begins"),
    "flight.speeds.early_final": ("1", "airspeed on final above the change, over the approach speed"),
    "flight.speeds.late_final": ("1", "the same below the change"),
    "flight.speeds.go_around": ("1", "the same in a go-around, below the change"),
    "flight.speeds.lift_off": ("1", "the same at lift-off, and in a departure below the change"),
    "flight.speeds.final_climb": ("1", "the same in either climb, above the change"),
    "flight.speeds.spread": ("1", "standard deviation of the logarithm of a flight's speeds"),
    "flight.speeds.change_height": ("m", "height at which the speeds change"),
    "flight.speeds.lag": ("s", "time constant of a change of speed"),
    "flight.deviations.lateral_sd": ("m", "lateral standard deviation on final and on the runway"),
    "flight.deviations.splay": ("rad", "angle at which it grows in the climb"),
    "flight.deviations.vertical_sd": ("m", "vertical standard deviation"),
    "flight.wind.speed": ("m/s", "speed of the wind"),
    "controller.divergence": ("rad", "by which an instructed turn goes beyond the other runway's track"),
    **reactions.PARAMETERS,
}


def settings(airport: Airport) -> dict[str, Setting]:
    """Return every parameter, with the controller and TCAS on."""
    study, wind = airport.study, airport.study.flight.wind
    found = {key: Setting(reduce(getattr, key.split("."), study), *about) for key, about in _AS_GIVEN.items()}  # type: ignore[arg-type]
    direction = airport.arrival.track if wind.direction is None else wind.direction
    found |= {
        "with_controller": Setting(1, "1", "1 if the controller acts, else 0"),
        "with_tcas": Setting(1, "1", "1 if TCAS is on, else 0"),
        "flight.wind.direction": Setting(direction, "rad", "bearing that the wind comes from"),
        "departure.slope": Setting(airport.slope, "1", "at which the runway rises"),
        "departure.runway_length": Setting(
            airport.departure.length or 15e3, "m", "from the start of the roll"
        ),
    }
    for (side, (given, runway)), plan in zip(airport.sides.items(), airport.plans.values(), strict=True):
        where = "landing threshold" if side == "arrival" else "start of the roll"
        found |= {
            f"{side}.{key}": Setting(getattr(runway, key), "m", f"of the {where}")
            for key in ("east", "north", "elevation")
        }
        found[f"{side}.track"] = Setting(runway.track, "rad", "of the runway")
        found[f"{side}.first_altitude"] = Setting(plan.first_altitude, "m", "to which it climbs first")
        for code in given.approach_speeds:
            share = given.fleet[code] / sum(given.fleet.values())
            found[f"{side}.fleet.{code}"] = Setting(share, "1", "share of the fleet")
        for number, leg in enumerate(plan.legs, 1):
            for key, unit in (("angle", "rad"), ("altitude", "m"), ("height", "m"), ("distance", "m")):
                if (value := getattr(leg, key)) is not None:
                    found[f"{side}.leg_{number}.{key}"] = Setting(value, unit, "from the procedure")
    return found


def values(airport: Airport) -> dict[str, float]:
    return {name: setting.value for name, setting in settings(airport).items()}
