"""A procedure as a study file gives it: straight ahead, one turn, or several legs."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.studies import Angle, Inputs, Length, NonNegative
from dcpn.units import FOOT

from ..fields import check_angle, is_absent
from ..runways import Position
from ..runways.bearings import TrueBearing, with_true_track

LOWEST_TURN = 400 * FOOT
MOST_LEGS = 8
_OF_A_TURN = ("turn", "angle", "track", "height", "fix", "fix_distance")


class _Turning(Inputs):
    """A turn by `angle` to the side that `turn` names, or onto a true `track`.

    It waits for `height` above the runway, and for a fix if there is one: `fix` is its position, which is passed
    abeam, or `fix_distance` the distance flown past the threshold.
    """

    turn: Literal["left", "right", "away"] | None = None
    angle: Angle | None = None
    track: TrueBearing | None = None
    height: NonNegative[Length] = LOWEST_TURN
    fix: Position | None = None
    fix_distance: Length | None = None

    @model_validator(mode="after")
    def _check_turn(self) -> _Turning:
        if self.angle is not None and (self.turn is None or self.track is not None):
            raise InputError('An `angle` needs a `turn` ("left", "right" or "away"), and no `track`.')
        if self.angle is not None:
            check_angle("angle", self.angle, 0, 270)
        if self.fix is not None and self.fix_distance is not None:
            raise InputError("Give only one of `fix` and `fix_distance`.")
        return self

    @property
    def turns(self) -> bool:
        return self.angle is not None or self.track is not None


class ProcedureLeg(_Turning):
    """A straight leg, and the turn that ends it. Until it ends, the aircraft climbs to `level_off` at most."""

    level_off: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> ProcedureLeg:
        if not self.turns and self.turn is not None:
            raise InputError("This leg describes a turn, but not how far. Give an `angle` or a `track`.")
        if not self.turns and (self.level_off is None or not self.has_end):
            raise InputError(
                "This leg has no turn. Give an `angle` or a `track`; or give `level_off`, and the `fix` or "
                "`fix_distance` at which the climb goes on."
            )
        return self

    @property
    def has_end(self) -> bool:
        return "height" in self.model_fields_set or self.fix is not None or self.fix_distance is not None


class Procedure(_Turning):
    """A climb to `final_altitude` plus `extra_climb`: straight ahead, with one turn, or along `legs`."""

    final_altitude: Length | None = None
    extra_climb: Length = 0.0
    legs: Annotated[list[ProcedureLeg], Field(min_length=1, max_length=MOST_LEGS)] | None = Field(
        default=None, exclude_if=is_absent
    )

    @model_validator(mode="after")
    def _check(self) -> Procedure:
        own = [key for key in _OF_A_TURN if key in self.model_fields_set]
        if self.legs and own:
            raise InputError(f"This path has both `legs` and `{own[0]}`. Move `{own[0]}` into its first leg.")
        if own and not self.turns:
            raise InputError("This path describes a turn, but not how far. Give an `angle` or a `track`.")
        for number, leg in enumerate(self.legs or []):
            if number and not leg.has_end:
                raise InputError(
                    f"`legs.{number}` does not say where it ends. Give a `height`, a `fix` or a `fix_distance`."
                )
        return self

    @property
    def turns(self) -> bool:
        return super().turns or any(leg.turns for leg in self.legs or [])

    def keyed_legs(self, key: str) -> dict[str, ProcedureLeg]:
        """Return its legs by their keys in the study file, where `key` is its own. One turn is one leg."""
        if self.legs or not self.turns:
            return {f"{key}.legs.{number}": leg for number, leg in enumerate(self.legs or [])}
        return {key: ProcedureLeg.model_construct(**{name: getattr(self, name) for name in _OF_A_TURN})}

    def altitude(self, usual: float) -> float:
        """Return the altitude at which it ends, where `usual` is its runway's."""
        return (usual if self.final_altitude is None else self.final_altitude) + self.extra_climb

    def ceilings(self, final: float) -> list[float]:
        """Return the altitude that each leg climbs to, and then the `final` one."""
        found = [final]
        for leg in reversed(self.keyed_legs("").values()):
            found.insert(0, found[0] if leg.level_off is None else leg.level_off)
        return found

    def check_heights(self, key: str, runway: str, elevation: float, final: float) -> None:
        """Raise InputError if it would descend, or wait for a height that it does not reach."""
        ceilings = self.ceilings(final)
        for (where, leg), top, following in zip(
            self.keyed_legs(key).items(), ceilings, ceilings[1:], strict=False
        ):
            if leg.level_off is not None and not elevation + 500 * FOOT - 0.5 <= top <= following:
                raise InputError(
                    f"`{where}.level_off` is {top / FOOT:,.0f} ft. Give an altitude above sea level from "
                    f"{elevation / FOOT + 500:,.0f} ft, which is 500 ft above runway {runway}, to the "
                    f"{following / FOOT:,.0f} ft that the path climbs to next."
                )
            if leg.height > (reached := top - elevation) + 0.5:
                meant = (leg.height - elevation) / FOOT
                raise InputError(
                    f"`{where}.height` is {leg.height / FOOT:,.0f} ft, but the "
                    f"{'path ends' if top == final else 'leg levels off'} {reached / FOOT:,.0f} ft above runway "
                    f"{runway}, so nobody would turn. It is a height above the runway. "
                    + (
                        f'If it is a chart\'s altitude, take off the elevation, and write "{meant:.0f} ft".'
                        if 0 <= meant * FOOT <= reached
                        else f"Lower it, or raise the `{'final_altitude' if top == final else 'level_off'}`."
                    )
                )


def with_true_tracks(procedure: object, variation: object) -> object:
    """Return a procedure's table with its magnetic tracks, and those of its legs, turned into true ones."""
    if isinstance(procedure, dict) and isinstance(legs := procedure.get("legs"), list):
        procedure = procedure | {"legs": [with_true_track(leg, variation) for leg in legs]}
    return with_true_track(procedure, variation)
