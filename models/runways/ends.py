"""A runway end as a study file gives it, and the local frame in which runways are laid out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, field_validator, model_validator

from dcpn.errors import InputError
from dcpn.inputs.quantities import Length, NonNegative, Positive
from dcpn.inputs.schema import ExtendedInputs

from .bearings import TrueBearing, Variation, with_true_track
from .coordinates import parse_position
from .displacement import explanation, looks_displaced
from .geometry import Point, Runway
from .names import designated_heading

_FARTHEST = 100e3  # m from the first runway; the projection is true to 4 parts in 100,000 there
_SHORTEST, _LONGEST = 30.0, 15e3  # m, for a runway
_TRACK_TOLERANCE = math.radians(2)
_VARIATION = math.radians(35)  # magnetic variation and rounding, short of the polar regions


def _position_text(value: object) -> str:
    if isinstance(value, list | tuple) and len(value) == 2:
        value = "; ".join(format(part, ".10f") if isinstance(part, float) else str(part) for part in value)
    if not isinstance(value, str):
        raise InputError(f'{value!r} is not a position. Write it like "521953N 0044424E".')
    parse_position(value)
    return value


Position = Annotated[str, BeforeValidator(_position_text)]


class RunwayEnd(ExtendedInputs):
    """One landing direction of a runway.

    The runway begins at `threshold`, a latitude and longitude, or at `east` and `north` in a frame of the
    user's own. It runs towards `far_end`, or along `track`, which is true unless it is marked as magnetic
    and there is a `variation`. Aircraft land past `displaced_threshold`. `already_displaced` says whether
    the coordinates are those of that landing threshold; unless it is true, they are displaced.
    """

    added: ClassVar = ("variation", "already_displaced")

    name: str
    threshold: Position | None = None
    east: Length | None = None
    north: Length | None = None
    far_end: Position | None = None
    track: TrueBearing | None = None
    variation: Variation | None = None
    length: Positive[Length] | None = None
    elevation: Length = 0.0
    displaced_threshold: NonNegative[Length] = 0.0
    already_displaced: bool | Literal["unknown"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _true_track(cls, given: Any) -> Any:
        return with_true_track(given, given.get("variation")) if isinstance(given, dict) else given

    @field_validator("name", mode="before")
    @classmethod
    def _number_as_name(cls, value: object) -> object:
        return f"{value:02d}" if type(value) is int else value

    @model_validator(mode="after")
    def _check(self) -> RunwayEnd:
        local = (self.east is not None) + (self.north is not None)
        if local != (0 if self.threshold else 2):
            raise InputError(f"Runway {self.name} needs either `threshold`, or both `east` and `north`.")
        if self.far_end and not self.threshold:
            raise InputError(f"Runway {self.name} is in local metres, so give `track` instead of `far_end`.")
        if self.track is None and not self.far_end:
            raise InputError(f'Runway {self.name} needs a true `track`, such as "183 deg", or a `far_end`.')
        _, length = self._course()
        if length is not None and not _SHORTEST <= length <= _LONGEST:
            raise InputError(f"Runway {self.name} is {length:,.0f} m long. Check its coordinates and length.")
        if self._to_displace >= (length or _LONGEST):
            raise InputError(f"Runway {self.name}'s threshold is displaced past its far end. Check the unit.")
        return self

    @property
    def _to_displace(self) -> float:
        return 0.0 if self.already_displaced is True else self.displaced_threshold

    @property
    def doubt(self) -> str | None:
        """Why the threshold may be displaced twice, until the user says whether it is."""
        if not self.displaced_threshold or isinstance(self.already_displaced, bool):
            return None
        shortfall = (self.length or 0.0) - (self._course()[1] or 0.0)
        if looks_displaced(shortfall, self.displaced_threshold):
            return f"Runway {self.name}: {explanation(shortfall, self.displaced_threshold)}"
        return self.already_displaced and (
            f"Runway {self.name}'s coordinates may be those of its displaced threshold already. Check the "
            "AIP, and set its `already_displaced` to true or false."
        )

    def readings(self) -> dict[str, RunwayEnd]:
        """Each thing that the end may mean, by words that tell them apart. The first has none."""
        if not self.doubt:
            return {"": self}
        return {
            "": self,
            f"{self.name} already displaced": self.model_copy(update={"already_displaced": True}),
        }

    def _course(self) -> tuple[float, float | None]:
        """Return the true track and the whole length, from the coordinates if both ends have them."""
        if not (self.threshold and self.far_end):
            return self.track or 0.0, self.length
        track, length = geodesic(parse_position(self.threshold), parse_position(self.far_end))
        if self.track is not None and abs(math.remainder(self.track - track, math.tau)) > _TRACK_TOLERANCE:
            raise InputError(
                f"Runway {self.name}'s coordinates give a true track of {math.degrees(track):.1f}°, but "
                f"`track` is {math.degrees(self.track):.1f}°. Keep only one of `far_end` and `track`."
            )
        if self.track is not None:
            track = self.track
        return track, length


@dataclass(frozen=True)
class Layout:
    """Runways in one local frame. `origin` is its latitude and longitude, if the runways had any."""

    runways: tuple[Runway, ...]
    origin: tuple[float, float] | None
    warnings: tuple[str, ...] = ()

    def project(self, position: str) -> Point:
        """Return the metres east and north of a latitude and longitude, such as a fix's."""
        if self.origin is None:
            raise InputError(f"The runways are in local metres, so give {position!r} in local metres too.")
        return self.place(*parse_position(position))

    def place(self, latitude: float, longitude: float) -> Point:
        """Return the metres east and north of a position in degrees. The layout must have an `origin`."""
        assert self.origin
        return _project(self.origin, (latitude, longitude))


def lay_out(*ends: RunwayEnd) -> Layout:
    """Return the runways, in order, with displaced thresholds applied.

    Latitudes and longitudes (WGS 84) go through an azimuthal equidistant projection about the first
    runway's `threshold`. Local metres are kept as they are.
    """
    if len({end.threshold is None for end in ends}) > 1:
        raise InputError("Give every runway a `threshold`, or give every runway `east` and `north`.")
    origin = parse_position(ends[0].threshold) if ends[0].threshold else None
    runways, warnings = [], []
    for end in ends:
        track, length = end._course()
        start = (end.east or 0.0, end.north or 0.0)
        if origin and end.threshold:
            warnings += _against_name(end.name, track)
            start, track = _place(origin, parse_position(end.threshold), track)
        east, north = Runway(end.name, *start, track).point(end._to_displace)
        # A length between coordinates starts where they do, and a stated one at the runway's end.
        behind = end._to_displace if end.far_end else end.displaced_threshold
        landing = None if length is None else length - behind
        warnings += filter(None, [end.doubt])
        runways.append(Runway(end.name, east, north, track % math.tau, end.elevation, landing))
        if (apart := math.dist(runways[0].threshold, (east, north))) > _FARTHEST:
            raise InputError(
                f"Runways {ends[0].name} and {end.name} are {apart / 1e3:,.0f} km apart. "
                "Check their coordinates: latitude comes first, and south and west are negative."
            )
    if len({"elevation" in end.model_fields_set for end in ends}) > 1:
        raise InputError("Give an `elevation` for every runway, or for none.")
    return Layout(tuple(runways), origin, tuple(warnings))


def geodesic(start: tuple[float, float], end: tuple[float, float]) -> tuple[float, float]:
    """Return the initial true track and the distance between two latitudes and longitudes."""
    azimuth, _, distance = _ellipsoid().inv(start[1], start[0], end[1], end[0])
    return math.radians(azimuth % 360), distance


def _ellipsoid() -> Any:
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def _project(origin: tuple[float, float], position: tuple[float, float]) -> Point:
    azimuth, distance = geodesic(origin, position)
    return distance * math.sin(azimuth), distance * math.cos(azimuth)


def _place(origin: tuple[float, float], position: tuple[float, float], track: float) -> tuple[Point, float]:
    """Project a point and a direction. Meridians converge, so true north differs from the frame's."""
    longitude, latitude, _ = _ellipsoid().fwd(position[1], position[0], math.degrees(track), 1000.0)
    here, ahead = _project(origin, position), _project(origin, (latitude, longitude))
    return here, math.atan2(ahead[0] - here[0], ahead[1] - here[1])


def _against_name(name: str, track: float) -> list[str]:
    heading = designated_heading(name)
    if heading is None or abs(math.remainder(track - heading, math.tau)) <= _VARIATION:
        return []
    return [
        f"Runway {name} has a true track of {math.degrees(track) % 360:.0f}°, far from what its name says. "
        "Check that its ends are not swapped."
    ]
