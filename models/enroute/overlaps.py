"""The overlap probabilities at a location, from whichever description of the errors a study gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from dcpn.errors import InputError
from dcpn.units import NAUTICAL_MILE
from decomposition import reich

from .inputs import EnRouteStudy, Location, Part
from .traffic import Traffic


def mixture(parts: Sequence[Part]) -> reich.Deviation:
    def build(part: Part) -> reich.Deviation:
        shape = part.shape or 1.0
        if part.std is None:
            return reich.GeneralisedLaplace(part.scale or 0.0, shape, part.mean)
        if part.family == "gaussian":
            return reich.Gaussian(part.std, part.mean)
        return reich.GeneralisedLaplace.from_std(part.std, shape, part.mean)

    return reich.Mixture((part.weight, build(part)) for part in parts)


def vertical_error(study: EnRouteStudy) -> reich.Deviation | None:
    """The total vertical error, where the study gives its parts."""
    keeping = study.height_keeping
    if not (keeping.groups and keeping.altitude_deviation):
        return None
    altimetry = reich.Mixture((group.share, mixture(group.error)) for group in keeping.groups)
    return reich.convolve(altimetry, mixture(keeping.altitude_deviation))


@dataclass(frozen=True)
class Overlaps:
    study: EnRouteStudy
    location: Location
    traffic: Traffic
    lateral_error: reich.Deviation | None
    vertical_error: reich.Deviation | None

    @cached_property
    def tail_weight(self) -> float | None:
        """α, where the lateral deviations come from an RNP value."""
        navigation, errors = self.study.navigation, self.location.gross_errors or 0
        if not (navigation and navigation.rnp and self.traffic.annual_flights):
            return None
        if errors >= self.traffic.annual_flights:
            raise InputError(
                f"Location {self.location.name!r} has as many `gross_errors` as flights in a year."
            )
        return reich.tail_weight(
            self.traffic.annual_flights, errors if navigation.count_first_error else max(0, errors - 1)
        )

    @cached_property
    def lateral(self) -> dict[float, float]:
        """Py at each spacing."""
        spacings = sorted({pairing.spacing for pairing in self.traffic.lateral if pairing.spacing})
        navigation, error = self.study.navigation, self.lateral_error
        if not (navigation and spacings):
            return {}
        if navigation.overlaps is not None:
            return {spacing: self._given(spacing) for spacing in spacings}
        if navigation.rnp and self.tail_weight:
            # A tail as wide as the smallest spacing gives the largest overlap there.
            tail = reich.DoubleExponential(navigation.tail_scale or spacings[0])
            error = reich.Mixture(
                [(1 - self.tail_weight, reich.rnp_core(navigation.rnp)), (self.tail_weight, tail)]
            )
        assert error
        return {spacing: self._overlap(spacing, self.traffic.size.wingspan, error) for spacing in spacings}

    @cached_property
    def same_track(self) -> float:
        """Py(0)."""
        if self.study.same_track_overlap:
            return self.study.same_track_overlap
        return self._overlap(0.0, self.traffic.size.wingspan, mixture(self.study.same_track_error or []))

    @cached_property
    def same_level(self) -> float:
        """Pz(0)."""
        return self.study.height_keeping.same_level_overlap or self._vertical(0.0)

    @cached_property
    def adjacent_level(self) -> float:
        """Pz(Sz)."""
        keeping = self.study.height_keeping
        return keeping.adjacent_level_overlap or self._vertical(keeping.separation)

    def horizontal(self, angle: float) -> float:
        """Ph(θ)."""
        near = self.study.proximity
        return reich.horizontal_overlap(
            angle, self.traffic.size.diameter, near.crossing_distance, near.crossing_track_std
        )

    def part_level(self, deviation: float) -> float:
        separation = self.study.height_keeping.separation
        return reich.part_level_overlap(deviation, separation, self.traffic.size.height, self._height_error)

    @cached_property
    def _height_error(self) -> reich.Deviation:
        separation, height = self.study.height_keeping.separation, self.traffic.size.height
        return self.vertical_error or reich.matching_deviation(
            self.same_level, self.adjacent_level, separation, height
        )

    def _vertical(self, separation: float) -> float:
        assert self.vertical_error
        return self._overlap(separation, self.traffic.size.height, self.vertical_error)

    def _overlap(self, separation: float, size: float, error: reich.Deviation) -> float:
        # Below this the arithmetic underflows, and a risk of exactly zero would be claimed.
        return max(
            reich.overlap_probability(separation, size, error, exact=self.study.overlap == "exact"), 1e-200
        )

    def _given(self, spacing: float) -> float:
        assert self.study.navigation
        given = sorted(self.study.navigation.overlaps or [], key=lambda each: abs(each.spacing - spacing))
        if not given or not math.isclose(given[0].spacing, spacing, rel_tol=0.01):
            raise InputError(
                f"Location {self.location.name!r} has routes {spacing / NAUTICAL_MILE:.4g} NM apart, but "
                "navigation.overlaps has no probability for that spacing. Add one, or give a distribution."
            )
        return given[0].probability
