"""Where two parallel runways lie: typed as a spacing and a stagger, or taken from their coordinates.

The runways are called high and low, after the altitudes at which their traffic joins the localizer.
Which of them is on the left makes no difference.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.inputs.schema import ExtendedInputs
from dcpn.studies import Context, Length, StudyInputs
from dcpn.units import NAUTICAL_MILE

from .. import RunwayEnd, centreline_spacing, convergence_angle, lay_out, runway_name, stagger
from ..pairs import require_pair

UNKNOWN = "unknown"

Spacing = Annotated[Length, Field(gt=0, le=20_000)]
Stagger = Annotated[Length, Field(ge=-10_000, le=10_000)]

_GUESSED = "`dcpn new` guessed which runway is the high one, and runways.higher overrules it"
_NOTICEABLE_ANGLE = math.radians(0.2)


@dataclass(frozen=True)
class Placement:
    """The high runway's threshold as seen from the low one's: to the side, further on and higher up.

    `drift` is how much the spacing changes over a final approach, if the runways are not quite parallel.
    """

    spacing: float
    stagger: float = 0.0
    rise: float = 0.0
    warnings: tuple[str, ...] = ()
    drift: float = 0.0


class RunwayPair(ExtendedInputs):
    """`higher` names the runway whose traffic joins higher, whichever table it is in, or is "unknown"."""

    added: ClassVar = ("higher",)

    high: RunwayEnd
    low: RunwayEnd
    higher: str | None = None

    @model_validator(mode="after")
    def _names_a_runway(self) -> Self:
        names = [runway_name(name) for name in (self.high.name, self.low.name, UNKNOWN)]
        if self.higher is not None and names.count(runway_name(self.higher)) != 1:
            raise InputError(
                f'`higher` is {self.higher!r}. Give "{self.high.name}", "{self.low.name}" or "{UNKNOWN}", and '
                "give the two runways different names."
            )
        return self

    def _says(self, name: str) -> bool:
        return self.higher is not None and runway_name(self.higher) == runway_name(name)

    @property
    def ends(self) -> tuple[RunwayEnd, RunwayEnd]:
        """The high runway and the low one."""
        return (self.low, self.high) if self._says(self.low.name) else (self.high, self.low)

    def readings(self) -> dict[str, RunwayPair]:
        """Each way in which the runways may lie, by words that tell them apart. The first is as written."""
        orders = [end.name for end in self.ends] if self._says(UNKNOWN) else [None]
        found = {}
        for higher, (first, high), (second, low) in itertools.product(
            orders, self.high.readings().items(), self.low.readings().items()
        ):
            words = ", ".join(filter(None, [higher and f"{higher} high", first, second]))
            found[words] = self.model_copy(update={"high": high, "low": low, "higher": higher or self.higher})
        return found

    def survey(self) -> Placement:
        """Measure the pair. Raises InputError unless they are parallel, and landed on in one direction."""
        layout = lay_out(*reversed(self.ends))
        low, high = layout.runways
        require_pair(high, low, "parallel")
        names = f"Runways {high.name} and {low.name}"
        angle = convergence_angle(low, high)
        spacing = centreline_spacing(low, high)
        if not 1 <= spacing <= 20_000:
            raise InputError(f"{names} have centrelines {spacing:,.0f} m apart. Check their coordinates.")
        warnings = list(layout.warnings)
        drift = math.tan(angle) * 10 * NAUTICAL_MILE if angle > _NOTICEABLE_ANGLE else 0.0
        if drift:
            warnings.append(
                f"{names} are {math.degrees(angle):.2f}° from parallel, which changes their spacing by "
                f"{drift:,.0f} m over 10 NM. The study takes them as parallel."
            )
        return Placement(spacing, stagger(low, high), high.elevation - low.elevation, tuple(warnings), drift)


class ParallelSite(StudyInputs):
    """The keys that place the runways. `runway_spacing` and `stagger` take precedence over coordinates."""

    runway_spacing: Spacing | None = None
    stagger: Stagger | None = None
    runways: RunwayPair | None = None

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        if self.runways is None and self.runway_spacing is None:
            raise InputError(
                'Give the distance between the centrelines, such as runway_spacing = "1035 m", '
                "or the coordinates in [runways.high] and [runways.low]."
            )
        self.placement()
        return self

    def placement(self) -> Placement:
        surveyed = self.runways.survey() if self.runways else Placement(0.0)
        warnings = list(surveyed.warnings)
        chosen = []
        for key, typed, measured in (
            ("runway_spacing", self.runway_spacing, surveyed.spacing),
            ("stagger", self.stagger, surveyed.stagger),
        ):
            chosen.append(measured if typed is None else typed)
            if self.runways and typed is not None and abs(typed - measured) > 1:
                warnings.append(
                    f"{key} is {typed:,.0f} m, and is used in place of the {measured:,.0f} m that the "
                    "runways' coordinates give. Remove the key to use the coordinates."
                )
        return Placement(chosen[0], chosen[1], surveyed.rise, tuple(warnings), surveyed.drift)

    def readings(self) -> dict[str, Self]:
        """The study for each way in which its runways may lie. There is one, unless something is unknown."""
        pairs = self.runways.readings() if self.runways else {}
        found = {words: self.model_copy(update={"runways": pair}) for words, pair in pairs.items()}
        return found if len(found) > 1 else {"": self}

    def open_keys(self) -> list[str]:
        """The keys by which the user says which of the readings holds."""
        pair = self.runways
        if pair is None:
            return []
        ends = [f"runways.{side}.already_displaced" for side in ("high", "low") if getattr(pair, side).doubt]
        return ["runways.higher"] * pair._says(UNKNOWN) + ends

    def why_guessed(self, key: str, source: str) -> str | None:
        """Release 0.1.0 guessed the high runway, and marked the guess as OurAirports' own."""
        is_name = key in ("runways.high.name", "runways.low.name")
        return _GUESSED if is_name and source.startswith("OurAirports runways.csv") else None

    def with_guess_open(self, context: Context) -> Self:
        guessed = context.sources.get("runways.high.name") == _GUESSED
        if not (guessed and self.runways and self.runways.higher is None):
            return self
        return self.model_copy(update={"runways": self.runways.model_copy(update={"higher": UNKNOWN})})
