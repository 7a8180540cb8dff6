"""The missed-approach net's colour components and parameters: name, unit and meaning."""

TASKS = ("flight_director", "thrust", "pitch", "flaps", "gear")

_OF_TYPE = (
    ("length", "m", "length of the aircraft"),
    ("wingspan", "m", "wingspan of the aircraft"),
    ("height", "m", "height of the aircraft"),
    ("early_final_speed", "m/s", "airspeed on the approach, above the height of the speed change"),
    ("late_final_speed", "m/s", "airspeed on the approach, below the height of the speed change"),
    ("initial_climb_speed", "m/s", "airspeed in the missed approach, below the height of the speed change"),
    ("final_climb_speed", "m/s", "airspeed in the missed approach, above the height of the speed change"),
    ("task_factor", "1", "multiplier of the crew's task times"),
)
TYPE_PARAMETERS = (("share", "1", "share of the runway's arrivals"), *_OF_TYPE)

CHOICES = (
    ("outcome", ("lands", "misses"), "how the approach ends"),
    ("heights", ("rayleigh", "uniform"), "which distribution the initiation height comes from"),
    ("climb", ("slow", "nominal"), "whether the aircraft climbs at the least gradient only"),
)

COLOURS = (
    *_OF_TYPE,
    ("rayleigh_height", "m", "initiation height, if it is Rayleigh"),
    ("uniform_height", "m", "initiation height, if it is uniform"),
    ("nominal_rate", "m/s", "rate of climb, if the climb is nominal"),
    ("east", "m", "nominal position"),
    ("north", "m", "nominal position"),
    ("up", "m", "nominal altitude"),
    ("track", "rad", "direction over the ground, clockwise from north"),
    ("airspeed", "m/s", "true airspeed"),
    ("flown", "m", "distance flown past the threshold; negative before it"),
    ("climb_rate", "m/s", "the part of the vertical speed that is held as a rate"),
    ("gradient", "1", "the part of the vertical speed that is held as a slope"),
    ("turning", "1", "1 in a right turn, −1 in a left turn, else 0"),
    ("missed", "1", "1 once the missed approach has begun"),
    ("lateral_sd", "m", "standard deviation of the lateral deviation"),
    ("miss_height", "m", "height at which the missed approach begins; negative for a landing"),
    ("wanted_rate", "m/s", "rate of climb to be reached; 0 for a climb at the least gradient"),
    ("pull", "m/s^2", "vertical acceleration in the change to climb"),
    ("turn_height", "m", "height at which the pilot is ready to turn"),
    ("turn_distance", "m", "distance past the threshold at which the pilot sees the turn's fix"),
    ("lateral", "1", "deviation to the right, in standard deviations"),
    ("lateral_rate", "1/s", "its rate of change"),
    ("vertical", "m", "deviation upward"),
    ("vertical_rate", "m/s", "its rate of change"),
)

PARAMETERS = (
    ("threshold_east", "m", "position of the landing threshold"),
    ("threshold_north", "m", "position of the landing threshold"),
    ("elevation", "m", "elevation of the threshold"),
    ("runway_track", "rad", "landing direction, clockwise from north"),
    ("glide_path", "rad", "angle of the glide path"),
    ("threshold_height", "m", "height of the glide path over the threshold"),
    ("outer_marker", "m", "distance of the outer marker (OM) before the threshold"),
    ("lead_in", "m", "distance before the outer marker at which a run starts"),
    ("vectoring_height", "m", "height of the minimum radar vectoring altitude (MRVA)"),
    ("system_range", "m", "distance flown past the threshold at which the aircraft is out of the system"),
    ("miss_probability", "1", "probability of a missed approach; 1 for a risk that is conditional on it"),
    ("rayleigh_share", "1", "share of initiation heights that are Rayleigh; the rest are uniform"),
    ("rayleigh_mean", "m", "mean of the Rayleigh initiation heights"),
    ("uniform_lowest", "m", "least uniform initiation height"),
    ("uniform_highest", "m", "greatest uniform initiation height"),
    ("least_miss_height", "m", "a missed approach begins here at the latest"),
    ("pull_up", "m/s^2", "vertical acceleration in the parabolic change to climb"),
    ("climb_rate_mean", "m/s", "mean rate of a nominal climb"),
    ("climb_rate_sd", "m/s", "its standard deviation"),
    ("slow_climb_share", "1", "share of climbs at the least gradient"),
    ("least_gradient", "1", "least climb gradient over the ground"),
    ("final_altitude", "m", "final missed approach altitude"),
    ("turn_angle", "rad", "change of track, positive to the right; 0 for a straight path"),
    ("turn_floor", "m", "least height for the turn"),
    ("turn_excess_median", "m", "median of the height above that at which the turn begins"),
    ("turn_excess_p95", "m", "its 95th percentile"),
    ("turn_fix", "m", "least distance past the threshold for the turn: its fix, or the MAPt"),
    ("fix_error", "m", "standard deviation of where the pilot sees that point"),
    ("turns_when_level", "1", "1 if the turn begins at the final altitude at the latest, else 0"),
    ("bank", "rad", "bank angle in the turn"),
    ("gravity", "m/s^2", "acceleration of gravity"),
    ("greatest_turn_rate", "rad/s", "greatest rate of turn"),
    *(
        (f"{task}_{suffix}", "s", f"{what} of the time for the {task.replace('_', ' ')} task")
        for task in TASKS
        for suffix, what in (("median", "median"), ("p95", "95th percentile"))
    ),
    ("pitch_wait", "s", "time from initiation to the start of the pitch task"),
    ("flaps_wait", "s", "time from initiation to the start of the flaps task"),
    ("speed_change_height", "m", "height of the speed change"),
    ("speed_lag", "s", "time constant of a change of airspeed"),
    ("wind_speed", "m/s", "speed of the wind"),
    ("wind_from", "rad", "direction that the wind comes from, clockwise from north"),
    ("approach_sd", "m", "standard deviation of the lateral deviation on the approach"),
    ("splay", "rad", "angle at which that standard deviation grows in the missed approach"),
    ("lateral_time_scale", "s", "time over which the lateral deviation persists"),
    ("vertical_sd", "m", "standard deviation of the vertical deviation"),
    ("vertical_time_scale", "s", "time over which the vertical deviation persists"),
)
