"""The parameters of the encounter net, and where in a study their values come from."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..aircraft import GRAVITY
from ..procedures.ils import ILS_REFERENCE
from .inputs import STAGED, BlunderStudy


class Setting(NamedTuple):
    """`key` is the study's key that the value comes from, if there is just one."""

    value: float
    unit: str | None
    description: str
    key: str = ""


def settings(study: BlunderStudy) -> dict[str, Setting]:
    """Every scenario is a choice of these values, so that one compiled net serves them all."""

    def typed(key: str, unit: str | None, description: str) -> Setting:
        value: object = study
        for part in key.split("."):
            value = getattr(value, part)
        assert isinstance(value, float)
        return Setting(value, unit, description, key)

    def stage(key: str, unit: str | None, description: str, otherwise: float = 0.0) -> Setting:
        if study.reaction_time == STAGED:
            return typed(f"stages.{key}", unit, description)
        return Setting(otherwise, unit, description, "reaction_time")

    placed, stages = study.placement(), study.stages
    fixed_reaction = 0.0 if isinstance(study.reaction_time, str) else study.reaction_time
    values = {
        "gravity": Setting(GRAVITY, "m/s^2", "standard gravity"),
        "spacing": Setting(placed.spacing, "m", "between the centrelines", "runway_spacing"),
        "glide_slope": Setting(
            math.tan(study.approach.glide_path), None, "gradient of the glide path", "approach.glide_path"
        ),
        "in_trail": typed("approach.in_trail_separation", "m", "between aircraft on one approach"),
        "mean_speed": typed("aircraft.speed", "m/s", "speed on the approach"),
        "speed_scatter": typed("aircraft.speed_scatter", "m/s", "standard deviation of the speed"),
        "roll_rate": typed("roll_rate", "rad/s", "rate of rolling in and out"),
        "bank_limit": typed("aircraft.bank_limit", "rad", "greatest bank"),
        "turn_rate_limit": typed("aircraft.turn_rate_limit", "rad/s", "greatest rate of turn"),
        "ils_lateral": typed("navigation.ils_lateral", "m", "lateral error 10 NM out"),
        "ils_reference": Setting(ILS_REFERENCE, "m", "10 NM"),
        "threshold_lateral": typed("navigation.threshold_lateral", "m", "lateral error at the threshold"),
        "level_vertical": typed("navigation.level_vertical", "m", "vertical error in level flight"),
        "glide_splay": typed("navigation.glide_vertical_splay", "rad", "vertical error on the glide path"),
        "along_track": typed("navigation.along_track", "m", "along-track error"),
        "blunder_angle": typed("blunder_angle", "rad", "heading of a blunder, from the centreline"),
        "intercepting": Setting(
            float(study.blunder.intercept is not None), None, "1 if the blunderer starts on that heading"
        ),
        "levels_off": typed("blunder.levels_off", None, "share of blunders that stop descending"),
        "no_response": typed("blunder.no_response", None, "share of blundering crews that ignore the call"),
        "double_share": typed("double_blunder_share", None, "share of blunders in which the evader does too"),
        "radar_period": typed("radar_period", "s", "between radar updates"),
        "radar_error": typed("radar_error", "rad", "standard deviation of the azimuth"),
        "radar_x": Setting((placed.stagger + study.approach.runway_length) / 2, "m", "centre of the runways"),
        "zone_start": Setting(study.zone_start, "m", "where the no-transgression zone begins"),
        "margin": Setting(
            (placed.spacing - study.breakout.zone_width) / 2, "m", "from a centreline to the zone"
        ),
        "breakout_heading": typed("breakout.heading", "rad", "of the evader, away from the blunderer"),
        "breakout_gradient": typed("breakout.climb_gradient", None, "of the evader's climb"),
        "recovery_heading": typed("breakout.recovery_heading", "rad", "of the blunderer, back to its side"),
        "controller_time": stage("controller", "s", "mean time from alert to call", fixed_reaction),
        "speech_time": stage("speech", "s", "mean length of the call"),
        "pilot_time": stage("pilot", "s", "mean time for the pilot to react"),
        "longest_input": stage("longest_input", "s", "longest time to set the autopilot"),
        "spread": stage("spread", None, "standard deviation of a stage's logarithm"),
        "occupancy": stage("channel_occupancy", None, "share of time that others use a channel"),
        "other_message": Setting(
            stages.other_message, "s", "mean length of their messages", "stages.other_message"
        ),
    }
    for side, high in (("high", True), ("low", False)):
        first, last = study.blunder_points(high)
        values |= {
            f"{side}_threshold": Setting(study.threshold(high), "m", f"x of the {side} runway's threshold"),
            f"{side}_level": Setting(study.level(high), "m", "height of its intermediate approach"),
            f"{side}_descent": Setting(study.descent_point(high), "m", "x at which its glide path begins"),
            f"{side}_first": Setting(first, "m", "least x of a blunder there"),
            f"{side}_last": Setting(last, "m", "greatest x of a blunder there"),
        }
    return values


def parameter_values(study: BlunderStudy) -> dict[str, float]:
    return {name: setting.value for name, setting in settings(study).items()}
