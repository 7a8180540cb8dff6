"""The missed-approach net's parameters, with their units and meanings."""

from dcpn.net.symbols import Parameter

ALWAYS: dict[str, tuple[str, str]] = {}


def _parameter(name: str, unit: str, meaning: str) -> Parameter:
    ALWAYS[name] = unit, meaning
    return Parameter(name)


def _percentiles(task: str) -> tuple[Parameter, Parameter]:
    what = f"of the time for the {task.replace('_', ' ')} task"
    return (
        _parameter(f"{task}_median", "s", f"median {what}"),
        _parameter(f"{task}_p95", "s", f"95th percentile {what}"),
    )


threshold_east = _parameter("threshold_east", "m", "position of the landing threshold")
threshold_north = _parameter("threshold_north", "m", "position of the landing threshold")
elevation = _parameter("elevation", "m", "elevation of the threshold")
runway_track = _parameter("runway_track", "rad", "landing direction, clockwise from north")
glide_path = _parameter("glide_path", "rad", "angle of the glide path")
threshold_height = _parameter("threshold_height", "m", "height of the glide path over the threshold")
outer_marker = _parameter("outer_marker", "m", "distance of the outer marker (OM) before the threshold")
lead_in = _parameter("lead_in", "m", "distance before the outer marker at which a run starts")
vectoring_height = _parameter(
    "vectoring_height", "m", "height of the minimum radar vectoring altitude (MRVA)"
)
system_range = _parameter(
    "system_range", "m", "distance flown past the threshold at which the aircraft is out of the system"
)
miss_probability = _parameter(
    "miss_probability", "1", "probability of a missed approach; 1 for a risk that is conditional on it"
)
rayleigh_share = _parameter(
    "rayleigh_share", "1", "share of initiation heights that are Rayleigh; the rest are uniform"
)
rayleigh_mean = _parameter("rayleigh_mean", "m", "mean of the Rayleigh initiation heights")
uniform_lowest = _parameter("uniform_lowest", "m", "least uniform initiation height")
uniform_highest = _parameter("uniform_highest", "m", "greatest uniform initiation height")
least_miss_height = _parameter("least_miss_height", "m", "a missed approach begins here at the latest")
pull_up = _parameter("pull_up", "m/s^2", "vertical acceleration in the parabolic change to climb")
climb_rate_mean = _parameter("climb_rate_mean", "m/s", "mean rate of a nominal climb")
climb_rate_sd = _parameter("climb_rate_sd", "m/s", "its standard deviation")
slow_climb_share = _parameter("slow_climb_share", "1", "share of climbs at the least gradient")
least_gradient = _parameter("least_gradient", "1", "least climb gradient over the ground")
final_altitude = _parameter("final_altitude", "m", "final missed approach altitude")
turn_angle = _parameter("turn_angle", "rad", "change of track, positive to the right; 0 for a straight path")
turn_floor = _parameter("turn_floor", "m", "least height for the turn")
turn_excess_median = _parameter(
    "turn_excess_median", "m", "median of the height above that at which the turn begins"
)
turn_excess_p95 = _parameter("turn_excess_p95", "m", "its 95th percentile")
turn_fix = _parameter("turn_fix", "m", "least distance past the threshold for the turn: its fix, or the MAPt")
fix_error = _parameter("fix_error", "m", "standard deviation of where the pilot sees that point")
turns_when_level = _parameter(
    "turns_when_level", "1", "1 if the turn begins at the final altitude at the latest, else 0"
)
bank = _parameter("bank", "rad", "bank angle in the turn")
gravity = _parameter("gravity", "m/s^2", "acceleration of gravity")
greatest_turn_rate = _parameter("greatest_turn_rate", "rad/s", "greatest rate of turn")
TASKS = {task: _percentiles(task) for task in ("flight_director", "thrust", "pitch", "flaps", "gear")}
pitch_wait = _parameter("pitch_wait", "s", "time from initiation to the start of the pitch task")
flaps_wait = _parameter("flaps_wait", "s", "time from initiation to the start of the flaps task")
speed_change_height = _parameter("speed_change_height", "m", "height of the speed change")
speed_lag = _parameter("speed_lag", "s", "time constant of a change of airspeed")
wind_speed = _parameter("wind_speed", "m/s", "speed of the wind")
wind_from = _parameter("wind_from", "rad", "direction that the wind comes from, clockwise from north")
approach_sd = _parameter("approach_sd", "m", "standard deviation of the lateral deviation on the approach")
splay = _parameter("splay", "rad", "angle at which that standard deviation grows in the missed approach")
lateral_time_scale = _parameter("lateral_time_scale", "s", "time over which the lateral deviation persists")
vertical_sd = _parameter("vertical_sd", "m", "standard deviation of the vertical deviation")
vertical_time_scale = _parameter(
    "vertical_time_scale", "s", "time over which the vertical deviation persists"
)

# Each type of aircraft has these, as in "A320.share".
OF_TYPE = {
    "share": ("1", "share of the runway's arrivals"),
    "length": ("m", "length of the aircraft"),
    "wingspan": ("m", "wingspan of the aircraft"),
    "height": ("m", "height of the aircraft"),
    "early_final_speed": ("m/s", "airspeed on the approach, above the height of the speed change"),
    "late_final_speed": ("m/s", "airspeed on the approach, below the height of the speed change"),
    "initial_climb_speed": ("m/s", "airspeed in the missed approach, below the height of the speed change"),
    "final_climb_speed": ("m/s", "airspeed in the missed approach, above the height of the speed change"),
    "task_factor": ("1", "multiplier of the crew's task times"),
}

# Only a net that needs them has these. Those of a leg are named as in "leg_2.angle".
OPTIONAL = {
    "roll_rate": ("rad/s", "rate of rolling into and out of a turn"),
    "first_altitude": ("m", "altitude at which the aircraft first levels off"),
}
OF_LEG = {
    "angle": ("rad", "change of track at the end of the leg, positive to the right"),
    "floor": ("m", "least height for ending the leg"),
    "distance": ("m", "least distance flown past the threshold for ending the leg"),
    "fix_east": ("m", "position of the fix abeam of which the leg ends"),
    "fix_north": ("m", "position of the fix abeam of which the leg ends"),
    "altitude": ("m", "altitude to climb to at the end of the leg"),
}
