"""The colour components of the agents' tokens. Every aircraft of a net shares them: `body[east]` says whose."""

from __future__ import annotations

from dcpn import Net
from dcpn.net.symbols import Variable

_MEANINGS: dict[Variable, tuple[str | None, str]] = {}


def component(name: str, unit: str | None, meaning: str, values: tuple[str, ...] = ()) -> Variable:
    """Return a component that `declared` can declare in any net."""
    variable = Variable(name, values)
    _MEANINGS[variable] = unit, meaning
    return variable


def declared(net: Net, *variables: Variable) -> list[Variable]:
    """Declare these components in a net, and return them as a place's colour."""
    for variable in variables:
        if variable in _MEANINGS:
            unit, meaning = _MEANINGS[variable]
            net.variable(variable.name, unit=unit, values=variable.values, description=meaning)
    return list(variables)


east = component("east", "m", "nominal position")
north = component("north", "m", "nominal position")
up = component("up", "m", "nominal altitude")
track = component("track", "rad", "direction over the ground, clockwise from north")
airspeed = component("airspeed", "m/s", "true airspeed")
flown = component("flown", "m", "distance flown past the threshold; negative before it")
climb_rate = component("climb_rate", "m/s", "the part of the vertical speed that is held as a rate")
gradient = component("gradient", "1", "the part of the vertical speed that is held as a slope")
pull = component("pull", "m/s^2", "vertical acceleration")
turning = component("turning", "1", "share of the greatest bank: 1 in a right turn, −1 in a left turn")
roll = component("roll", "1/s", "rate of change of that share")
missed = component("missed", "1", "1 once the aircraft climbs away from its runway")
on_ground = component("on_ground", "1", "1 while the aircraft stands or rolls on the ground")
acceleration = component("acceleration", "m/s^2", "along the ground")
lateral_sd = component("lateral_sd", "m", "standard deviation of the lateral deviation")

target_track = component("target_track", "rad", "track on which the turn ends")
target_altitude = component("target_altitude", "m", "altitude at which the aircraft levels off")
side = component("side", "1", "1 for a turn to the right, −1 for one to the left")
wanted_rate = component("wanted_rate", "m/s", "own rate of climb; 0 for a climb at the least gradient")
next_rate = component("next_rate", "m/s", "commanded rate of climb")
next_gradient = component("next_gradient", "1", "commanded gradient")

length = component("length", "m", "length of the aircraft")
wingspan = component("wingspan", "m", "wingspan of the aircraft")
height = component("height", "m", "height of the aircraft")
early_final_speed = component("early_final_speed", "m/s", "airspeed on the approach, above the speed change")
late_final_speed = component("late_final_speed", "m/s", "airspeed on the approach, below the speed change")
initial_climb_speed = component("initial_climb_speed", "m/s", "airspeed in the climb, below the speed change")
final_climb_speed = component("final_climb_speed", "m/s", "airspeed in the climb, above the speed change")
speed_factor = component("speed_factor", "1", "multiplier of the airspeeds of this flight")
task_factor = component("task_factor", "1", "multiplier of the crew's task times")

outcome = component("outcome", None, "how the approach ends", ("lands", "misses"))
heights = component("heights", None, "distribution of the initiation height", ("rayleigh", "uniform"))
climb = component("climb", None, "whether it climbs at the least gradient only", ("slow", "nominal"))
rayleigh_height = component("rayleigh_height", "m", "initiation height, if it is Rayleigh")
uniform_height = component("uniform_height", "m", "initiation height, if it is uniform")
nominal_rate = component("nominal_rate", "m/s", "rate of climb, if the climb is nominal")
miss_height = component("miss_height", "m", "height at which the missed approach begins; negative to land")

turn_height = component("turn_height", "m", "height at which the crew is ready to end its leg")
turn_distance = component("turn_distance", "m", "distance at which the crew sees the end of its leg")

lateral = component("lateral", "1", "deviation to the right, in standard deviations")
lateral_rate = component("lateral_rate", "1/s", "rate of change of the deviation to the right")
vertical = component("vertical", "m", "deviation upward")
vertical_rate = component("vertical_rate", "m/s", "rate of change of the deviation upward")

due = component("due", "s", "time of the next event")
