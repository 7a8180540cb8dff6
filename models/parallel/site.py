"""Where two parallel runways lie: typed as a spacing and a stagger, or taken from their coordinates.

The runways are called high and low, after the altitudes at which their traffic joins the localizer.
Which of them is on the left makes no difference.
"""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.studies import Column, Inputs, Length, Site, StudyInputs, Table

from ..runways import RunwayEnd, arrangement, centreline_spacing, convergence_angle, lay_out, stagger

Spacing = Annotated[Length, Field(gt=0, le=20_000)]
Stagger = Annotated[Length, Field(ge=-10_000, le=10_000)]

_NOTICEABLE_ANGLE = math.radians(0.2)
_GREATEST_ANGLE = math.radians(2)


@dataclass(frozen=True)
class Placement:
    """The high runway's threshold as seen from the low one's: to the side, further on and higher up."""

    spacing: float
    stagger: float = 0.0
    rise: float = 0.0
    warnings: tuple[str, ...] = ()


class RunwayPair(Inputs):
    high: RunwayEnd
    low: RunwayEnd

    def survey(self) -> Placement:
        """Measure the pair. Raises InputError unless they are parallel, and landed on in one direction."""
        layout = lay_out(self.low, self.high)
        low, high = layout.runways
        names = f"Runways {high.name} and {low.name}"
        angle = convergence_angle(low, high)
        if arrangement(low, high) == "opposite":
            raise InputError(
                f"{names} point in opposite directions. Name two ends that are landed on together."
            )
        if angle > _GREATEST_ANGLE:
            raise InputError(
                f"{names} are {math.degrees(angle):.1f}° apart, and this study needs them parallel to "
                f"within {math.degrees(_GREATEST_ANGLE):g}°. For converging runways, start from the study "
                "'schiphol'."
            )
        spacing = centreline_spacing(low, high)
        if not 1 <= spacing <= 20_000:
            raise InputError(f"{names} have centrelines {spacing:,.0f} m apart. Check their coordinates.")
        warnings = list(layout.warnings)
        if angle > _NOTICEABLE_ANGLE:
            warnings.append(
                f"{names} are {math.degrees(angle):.2f}° from parallel, which changes their spacing by "
                f"{math.tan(angle) * 18_520:,.0f} m over 10 NM. The study takes them as parallel."
            )
        return Placement(spacing, stagger(low, high), high.elevation - low.elevation, tuple(warnings))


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
        return Placement(chosen[0], chosen[1], surveyed.rise, tuple(warnings))

    def geometry_table(self) -> Table:
        placed = self.placement()
        row: dict[str, Any] = {
            "high_runway": self.runways.high.name if self.runways else None,
            "low_runway": self.runways.low.name if self.runways else None,
            "spacing_m": placed.spacing,
            "stagger_m": placed.stagger,
            "rise_m": placed.rise,
        }
        names = [Column("high_runway", "High runway"), Column("low_runway", "Low runway")]
        columns = [
            *(names if self.runways else []),
            Column("spacing_m", "Between centrelines", "m", ",.0f"),
            Column("stagger_m", "Stagger", "m", ",.0f"),
            Column("rise_m", "Rise", "m", ".1f"),
        ]
        note = (
            "The high runway is the one whose traffic joins the localizer at the higher altitude. Stagger "
            "and rise say how far its threshold lies past and above the other."
        )
        return Table("geometry", "The runways", columns, [row], note, printed=self.runways is not None)


def relocate(template: Path, site: Site) -> tuple[str, list[str]]:
    """Return the text of a shipped study with the site's runways in place of its spacing and stagger."""
    from ..runways import read_runways

    found = read_runways(site.runways, site.airport, site.pair)
    first, second = found.ends
    placed = RunwayPair(high=first, low=second).survey()
    high, low = (0, 1) if placed.stagger >= 0 else (1, 0)
    # The cases, further down, keep the spacings and staggers that they set.
    top, bracket, tables = template.read_text(encoding="utf-8").partition("\n[")
    top = re.sub(r"(?m)^(runway_spacing|stagger) = .*\n", "", top)
    top = re.sub(r"(?m)^# (runway_spacing|stagger):.*\n(#  .*\n)*", "", top)
    text = top + bracket + tables
    names = found.ends[high].name, found.ends[low].name
    title = f"{site.airport.upper()} {names[0]} and {names[1]}"
    text = re.sub(
        r'(?m)^title = "([^:"]*).*$', lambda old: f"title = {_quoted(f'{old[1]}: {title}')}", text, count=1
    )
    for side, index in (("high", high), ("low", low)):
        text += f"\n[runways.{side}]\n"
        text += "".join(f"{key} = {_quoted(value)}\n" for key, value in found.keys(index).items())
        text += f"origins = {_quoted(found.origin)}\n"
    advice = (
        f"Runway {names[0]} is given the higher intercept altitude, as its threshold is the further on, by "
        f"{abs(placed.stagger):,.0f} m. That is the safer choice. If {names[1]} has it, swap [runways.high] "
        "and [runways.low]."
    )
    return text, list(dict.fromkeys([*found.warnings, *placed.warnings, advice]))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def check_names(names: list[str], what: str) -> None:
    """Refuse a name that stands twice, since rows are told apart by it."""
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(f"There are two {what} called {name!r}. Rename one.")
