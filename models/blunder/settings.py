"""The parameters of the encounter net, and where in a study their values come from.

Every scenario is a choice of these values, so that one compiled net serves them all.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from dcpn.net.symbols import Parameter

from ..aircraft import GRAVITY
from ..procedures.ils import ILS_REFERENCE
from .inputs import STAGED, BlunderStudy


class Setting(NamedTuple):
    """`key` is the study's key that the value comes from, if there is just one."""

    value: Callable[[BlunderStudy], float]
    unit: str | None
    description: str
    key: str


SETTINGS: dict[str, Setting] = {}
_OF_STAGES: list[str] = []


def _derived(
    name: str, unit: str | None, description: str, value: Callable[[BlunderStudy], float], key: str = ""
) -> Parameter:
    SETTINGS[name] = Setting(value, unit, description, key)
    return Parameter(name)


def _given(name: str, unit: str | None, description: str, key: str = "") -> Parameter:
    return _derived(name, unit, description, operator.attrgetter(key or name), key or name)


def _stage(name: str, unit: str | None, description: str, key: str) -> Parameter:
    """A part of a staged reaction. It is 0 if the reaction takes a fixed time."""
    _OF_STAGES.append(name)

    def value(study: BlunderStudy) -> float:
        return getattr(study.stages, key) if study.reaction_time == STAGED else 0.0

    return _derived(name, unit, description, value, f"stages.{key}")


gravity = _derived("gravity", "m/s^2", "standard gravity", lambda _: GRAVITY)
spacing = _derived(
    "spacing", "m", "between the centrelines", lambda s: s.placement().spacing, "runway_spacing"
)
glide_slope = _derived(
    "glide_slope",
    None,
    "gradient of the glide path",
    lambda s: math.tan(s.approach.glide_path),
    "approach.glide_path",
)
in_trail = _given("in_trail", "m", "between aircraft on one approach", "approach.in_trail_separation")
mean_speed = _given("mean_speed", "m/s", "speed on the approach", "aircraft.speed")
speed_scatter = _given("speed_scatter", "m/s", "standard deviation of the speed", "aircraft.speed_scatter")
roll_rate = _given("roll_rate", "rad/s", "rate of rolling in and out")
bank_limit = _given("bank_limit", "rad", "greatest bank", "aircraft.bank_limit")
turn_rate_limit = _given("turn_rate_limit", "rad/s", "greatest rate of turn", "aircraft.turn_rate_limit")

ils_lateral = _given("ils_lateral", "m", "lateral error 10 NM out", "navigation.ils_lateral")
ils_reference = _derived("ils_reference", "m", "10 NM", lambda _: ILS_REFERENCE)
threshold_lateral = _given("threshold_lateral", "m", "lateral error there", "navigation.threshold_lateral")
level_vertical = _given("level_vertical", "m", "vertical error in level flight", "navigation.level_vertical")
glide_splay = _given(
    "glide_splay", "rad", "vertical error on the glide path", "navigation.glide_vertical_splay"
)
along_track = _given("along_track", "m", "along-track error", "navigation.along_track")

blunder_angle = _given("blunder_angle", "rad", "heading of a blunder, from the centreline")
intercepting = _derived(
    "intercepting",
    None,
    "1 if the blunderer starts on that heading",
    lambda s: s.blunder.intercept is not None,
)
levels_off = _given("levels_off", None, "share of blunders that stop descending", "blunder.levels_off")
no_response = _given(
    "no_response", None, "share of blundering crews that ignore the call", "blunder.no_response"
)
double_share = _given("double_share", None, "share in which the evader blunders too", "double_blunder_share")

radar_period = _given("radar_period", "s", "between radar updates")
radar_error = _given("radar_error", "rad", "standard deviation of the azimuth")
radar_x = _derived(
    "radar_x", "m", "centre of the runways", lambda s: (s.placement().stagger + s.approach.runway_length) / 2
)
zone_start = _derived("zone_start", "m", "where the no-transgression zone begins", lambda s: s.zone_start)
margin = _derived(
    "margin",
    "m",
    "from a centreline to the zone",
    lambda s: (s.placement().spacing - s.breakout.zone_width) / 2,
)
breakout_heading = _given("breakout_heading", "rad", "of the evader, away from the other", "breakout.heading")
breakout_gradient = _given("breakout_gradient", None, "of the evader's climb", "breakout.climb_gradient")
recovery_heading = _given(
    "recovery_heading", "rad", "of the blunderer, going back", "breakout.recovery_heading"
)

controller_time = _derived(
    "controller_time",
    "s",
    "mean time from alert to call; or the whole of a fixed reaction",
    lambda s: s.stages.controller if isinstance(s.reaction_time, str) else s.reaction_time,
    "stages.controller",
)
speech_time = _stage("speech_time", "s", "mean length of the call", "speech")
pilot_time = _stage("pilot_time", "s", "mean time for the pilot to react", "pilot")
longest_input = _stage("longest_input", "s", "longest time to set the autopilot", "longest_input")
spread = _stage("spread", None, "standard deviation of a stage's logarithm", "spread")
occupancy = _stage("occupancy", None, "share of time that others use a channel", "channel_occupancy")
other_message = _given("other_message", "s", "mean length of their messages", "stages.other_message")
_OF_STAGES.append("other_message")


class Side(NamedTuple):
    """One of the two approaches. Points are distances past the low runway's threshold."""

    threshold: Parameter
    level: Parameter
    descent: Parameter
    first: Parameter
    last: Parameter


def _side(name: str, high: bool) -> Side:
    return Side(
        _derived(f"{name}_threshold", "m", f"the {name} runway's threshold", lambda s: s.threshold(high)),
        _derived(f"{name}_level", "m", "height of its intermediate approach", lambda s: s.level(high)),
        _derived(f"{name}_descent", "m", "where its glide path begins", lambda s: s.descent_point(high)),
        _derived(f"{name}_first", "m", "first point of a blunder there", lambda s: s.blunder_points(high)[0]),
        _derived(f"{name}_last", "m", "last point of a blunder there", lambda s: s.blunder_points(high)[1]),
    )


HIGH, LOW = _side("high", True), _side("low", False)


def parameter_values(study: BlunderStudy, *, every_stage: bool = False) -> dict[str, float]:
    """Return the values that the study's net has. Only a staged reaction, or `every_stage`, has the stages'."""
    absent = () if every_stage or study.reaction_time == STAGED else _OF_STAGES
    return {name: float(each.value(study)) for name, each in SETTINGS.items() if name not in absent}


def key_of(name: str, study: BlunderStudy) -> str:
    """Return the key of the study that a parameter comes from, or nothing if it is derived from several."""
    key = SETTINGS[name].key
    fixed = study.reaction_time != STAGED and key.startswith("stages.") and name != "other_message"
    return "reaction_time" if fixed else key
