"""The tables `[a]` and `[b]` of a study file: a runway, its arrivals and its missed approach paths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field, model_validator

from dcpn.errors import InputError, suggestion
from dcpn.studies import Angle, Length, Positive, Probability, Rate

from ...aircraft import FOOT
from ...fields import check_angle, check_range
from ...procedures.inputs import Procedure, with_true_tracks
from ...runways import RunwayEnd

_HIGHEST = 25_000 * FOOT


class Path(Procedure):
    """A missed approach path. A crew that misses its turns, or its change of altitude, flies `if_missed`."""

    if_missed: str = "straight"


class Approaches(RunwayEnd):
    """A runway, its arrivals and its missed approach paths. `mapt` is a distance before the threshold."""

    mapt: Length
    glide_path: Angle
    final_altitude: Length
    flow: Positive[Rate]
    fleet: dict[str, Probability] = Field(default_factory=dict)
    paths: Annotated[dict[str, Path], Field(min_length=1, max_length=12)]

    @model_validator(mode="before")
    @classmethod
    def _true_tracks(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(paths := given.get("paths"), dict):
            return given
        variation = given.get("variation")
        return given | {"paths": {name: with_true_tracks(path, variation) for name, path in paths.items()}}

    @model_validator(mode="after")
    def _check_paths(self) -> Approaches:
        check_angle("glide_path", self.glide_path, 2, 8)
        check_range("mapt", self.mapt, 0, 10, " NM", 1852)
        if self.fleet and abs(sum(self.fleet.values()) - 1) > 0.005:
            raise InputError(f"The shares in `fleet` add up to {sum(self.fleet.values()):g}. Make it 1.")
        for name, path in self.paths.items():
            if (height := self.altitude(name) - self.elevation) < 500 * FOOT:
                raise InputError(
                    f"Path {name!r} ends {height / FOOT:,.0f} ft above runway {self.name}. Give a "
                    "`final_altitude` above sea level that is at least 500 ft above the `elevation`."
                )
            if height > _HIGHEST:
                raise InputError(
                    f"Path {name!r} ends {height / FOOT:,.0f} ft above runway {self.name}, and a missed approach "
                    f"ends below {_HIGHEST / FOOT:,.0f} ft. Check the units of `final_altitude` and `extra_climb`."
                )
            if path.if_missed == name != "straight" and not path.turns and not self._is_plain(name):
                raise InputError(
                    f"`paths.{name}.if_missed` is that path itself, so its change of altitude could never be "
                    "missed. Name the path that is then flown, or remove the key."
                )
            if path.turns or "if_missed" in path.model_fields_set:
                check_known(f"paths.{name}.if_missed", [path.if_missed], self.paths, "`paths`")
            path.check_heights(f"paths.{name}", self.name, self.elevation, self.altitude(name))
            if not path.turns:
                continue
            if (
                self.paths[path.if_missed].turns
                or abs(self.altitude(path.if_missed) - self.altitude(name)) > 1
            ):
                raise InputError(
                    f"A crew that misses the turn of path {name!r} flies {path.if_missed!r}, which turns too "
                    "or ends at another altitude. Set `if_missed` to a straight path with the same altitude."
                )
        return self

    def if_missed(self, path: str) -> str | None:
        """Return what a crew flies that misses a published path, or None if the path asks nothing of it."""
        own = self.paths[path]
        if own.turns:
            return own.if_missed
        named = [own.if_missed] if own.if_missed in self.paths and not self.paths[own.if_missed].turns else []
        other = next(iter(named or [name for name in self.paths if self._is_plain(name)]), None)
        if other is None or (abs(self.altitude(other) - self.altitude(path)) <= 1 and not own.legs):
            return None
        return other if "if_missed" in own.model_fields_set or not self._is_plain(path) else None

    def flown_if_missed(self, published: str) -> list[str]:
        """Return a published path, the one flown if it is missed, the one if that is missed too, and so on."""
        paths = [published]
        while (fallback := self.if_missed(paths[-1])) and fallback not in paths:
            paths.append(fallback)
        return paths

    def _is_plain(self, path: str) -> bool:
        own = self.paths[path]
        return not (own.turns or own.legs) and abs(self.altitude(path) - self.final_altitude) <= 1

    def provide_for_missing(self, published: str) -> None:
        """Add the plain path that a crew flies if it misses this one, where the file has none."""
        last = self.flown_if_missed(published)[-1]
        if self.paths[last].if_missed != last and not any(map(self._is_plain, self.paths)):
            name = next(name for name in ("straight", "plain", f"{last} missed") if name not in self.paths)
            self.paths[name] = Path()

    def altitude(self, path: str) -> float:
        """Return the altitude at which a path ends."""
        return self.paths[path].altitude(self.final_altitude)


def check_known(key: str, names: Iterable[str], known: Mapping[str, Any] | list[str], table: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"`{key}` names {name!r}, which {table} lacks. {suggestion(name, known)}")
