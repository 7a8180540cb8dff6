"""What a report says of a pair of parallel runways, and of what is not known about it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from dcpn.studies import Column, Correction, Table

from .site import ParallelSite

AS_WRITTEN = "the runways as written"


def geometry_table(site: ParallelSite) -> Table:
    placed = site.placement()
    row: dict[str, Any] = {
        "high_runway": site.runways.ends[0].name if site.runways else None,
        "low_runway": site.runways.ends[1].name if site.runways else None,
        "spacing_m": placed.spacing,
        "stagger_m": placed.stagger,
        "rise_m": placed.rise,
    }
    names = [Column("high_runway", "High runway"), Column("low_runway", "Low runway")]
    columns = [
        *(names if site.runways else []),
        Column("spacing_m", "Between centrelines", "m", ",.0f"),
        Column("stagger_m", "Stagger", "m", ",.0f"),
        Column("rise_m", "Rise", "m", ".1f"),
    ]
    note = (
        "The high runway is the one whose traffic joins the localizer at the higher altitude. Stagger "
        "and rise say how far its threshold lies past and above the other."
    )
    return Table("geometry", "The runways", columns, [row], note, printed=site.runways is not None)


def order_warnings(study: ParallelSite) -> list[str]:
    if study.runways is None or "runways.higher" not in study.open_keys():
        return []
    high, low = (end.name for end in study.runways.ends)
    return [
        "Which runway's traffic joins its localizer higher is not known, so the verdict is the worse of the "
        f'two ways. Set runways.higher to "{high}" or "{low}".'
    ]


def order_correction(changes: Collection[str]) -> Correction:
    return Correction(
        "0.2.0",
        "`dcpn new` guessed which runway is the high one. The worse way counts until runways.higher is set.",
        changes,
    )


def runways_in_words(site: ParallelSite) -> str:
    if site.runways is None:
        return "two parallel runways"
    return "runways {} and {}".format(*(end.name for end in site.runways.ends))


def worst_way(site: ParallelSite, words: str, at_best: str = "") -> str:
    """Say that a verdict is that of the reading `words`, and how to settle which reading holds."""
    return (
        f"That is with {words or AS_WRITTEN}, the worst of {len(site.readings())} ways in which the runways "
        f"may lie. {at_best}{' ' * bool(at_best)}Set {' and '.join(site.open_keys())} to say which holds."
    )
