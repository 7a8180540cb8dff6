"""Nominal paths and the deviations from them, as functions of the distance along the runways.

`x` is in metres past the low runway's threshold, and heights are above that threshold. `y` runs from the
low runway's centreline towards the high one's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dcpn.units import FOOT

from ..aircraft import GRAVITY, SPEEDS
from ..procedures.ils import ILS_REFERENCE, localizer_sd
from ..procedures.straying import Array
from ..runways.parallel.site import Placement
from .inputs import ParallelStudy

FINAL_SPEED_BELOW = 2000 * FOOT  # the heights at which Table 2 changes speed
SLOWEST_BELOW = 1000 * FOOT


@dataclass(frozen=True)
class Profile:
    """A path at given values of x. `speed` is the part of the velocity along the runways."""

    y: Array
    z: Array
    speed: Array
    lateral_sd: Array
    vertical_sd: Array


class Path:
    """One aircraft's path from the intermediate fix to the threshold, or to the top of its missed approach.

    Attributes that name a point are values of x.
    """

    def __init__(self, study: ParallelStudy, placed: Placement, *, high: bool, misses: bool) -> None:
        approach, missed = study.approach, study.missed_approach
        self._study = study
        self._misses = misses
        self._speeds = SPEEDS[approach.high_category if high else approach.low_category]
        self._centreline, self._outward = (placed.spacing, 1) if high else (0.0, -1)
        self._elevation = placed.rise if high else 0.0
        self._level = approach.low_altitude + (study.vertical_separation if high else 0.0) - self._elevation
        self._slope = math.tan(approach.glide_path)
        self.threshold = placed.stagger if high else 0.0
        self.final_approach_point = self._on_glide_path(self._level)
        self.start = self.final_approach_point - approach.intermediate_length
        self.initiation = self._on_glide_path(missed.initiation_altitude)
        self.climb_out = self.initiation + missed.pull_up_length
        self._climb_out_height = (
            missed.initiation_altitude + missed.pull_up_length * (study.climb_gradient - self._slope) / 2
        )
        self._length = max(self._flown_to(missed.final_altitude), missed.pull_up_length)
        self._straight = min(max(self._flown_to(study.turn_altitude), missed.pull_up_length), self._length)
        self.turn = self.initiation + self._straight
        turn_speed = (
            self._speeds.initial_climb if study.turn_altitude < SLOWEST_BELOW else self._speeds.final_climb
        )
        self._radius = turn_speed**2 / (GRAVITY * math.tan(missed.bank))
        share = missed.high_share_of_divergence
        self._heading = study.divergence * (share if high else 1 - share)
        self.end = self._x_after(self._length) if misses else self.threshold

    def corners(self) -> list[float]:
        """The points at which the path, its speed or its deviations change abruptly."""
        heights = (FINAL_SPEED_BELOW, SLOWEST_BELOW)
        points = [self.start, self.final_approach_point, *map(self._on_glide_path, heights), self.end]
        if self._misses:
            points += [
                self.initiation,
                self.climb_out,
                self.turn,
                self._x_after(self._flown_to(SLOWEST_BELOW)),
            ]
        return points

    def at(self, x: Array) -> Profile:
        approach = self._approach(np.minimum(x, self.initiation) if self._misses else x)
        if not self._misses:
            return approach
        study, speeds = self._study, self._speeds
        flown, aside, heading = self._after_initiation(x)
        pull_up = np.minimum(flown, study.missed_approach.pull_up_length)
        bend = (study.climb_gradient + self._slope) / (2 * study.missed_approach.pull_up_length)
        z = approach.z - self._slope * pull_up + bend * pull_up**2 + study.climb_gradient * (flown - pull_up)
        climb_speed = np.where(z - self._elevation < SLOWEST_BELOW, speeds.initial_climb, speeds.final_climb)
        across_track = approach.lateral_sd + flown * math.tan(study.deviations.missed_lateral_splay)
        return Profile(
            y=approach.y + self._outward * aside,
            z=z,
            speed=np.where(flown > 0, climb_speed * np.cos(heading), approach.speed),
            lateral_sd=across_track / np.cos(heading),
            vertical_sd=approach.vertical_sd + flown * math.tan(study.deviations.missed_vertical_splay),
        )

    def _approach(self, x: Array) -> Profile:
        study, speeds, deviations = self._study, self._speeds, self._study.deviations
        to_go = self.threshold - x
        on_glide_path = study.approach.threshold_crossing_height + self._slope * to_go
        z = np.minimum(on_glide_path, self._level)
        level = x < self.final_approach_point
        speed = np.select(
            [level | (z > FINAL_SPEED_BELOW), z > SLOWEST_BELOW],
            [speeds.intermediate, speeds.early_final],
            speeds.late_final,
        )
        established = localizer_sd(
            to_go / ILS_REFERENCE,
            deviations.threshold_lateral,
            max(deviations.ils_lateral, deviations.threshold_lateral),
        )
        unsettled = np.exp(-np.maximum(x - self.start, 0) / deviations.settling_distance)
        lateral = established + unsettled * np.maximum(deviations.turn_on_lateral - established, 0)
        angular = np.maximum(on_glide_path / self._slope * math.tan(deviations.glide_vertical_splay), 0.01)
        vertical = np.where(level, deviations.level_vertical, np.minimum(angular, deviations.level_vertical))
        return Profile(np.full_like(x, self._centreline), z + self._elevation, speed, lateral, vertical)

    def _after_initiation(self, x: Array) -> tuple[Array, Array, Array]:
        """The distance flown since initiation, the distance from the centreline, and the heading."""
        past_turn = np.maximum(x - self.turn, 0)
        in_turn = np.minimum(past_turn, self._radius * math.sin(self._heading))
        heading = np.arcsin(in_turn / self._radius)
        onward = (past_turn - in_turn) / math.cos(self._heading)
        flown = np.clip(x - self.initiation, 0, self._straight) + self._radius * heading + onward
        return flown, self._radius * (1 - np.cos(heading)) + onward * math.sin(self._heading), heading

    def _x_after(self, flown: float) -> float:
        if flown <= self._straight:
            return self.initiation + flown
        heading = min((flown - self._straight) / self._radius, self._heading)
        onward = flown - self._straight - self._radius * heading
        return self.turn + self._radius * math.sin(heading) + onward * math.cos(heading)

    def _flown_to(self, height: float) -> float:
        climb = (height - self._climb_out_height) / self._study.climb_gradient
        return self._study.missed_approach.pull_up_length + climb

    def _on_glide_path(self, height: float) -> float:
        return self.threshold - (height - self._study.approach.threshold_crossing_height) / self._slope
