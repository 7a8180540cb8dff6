"""Collision risk from double missed approaches to converging runways (NLR-TP-2003-557)."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from dcpn.studies import Assessment, Context, Site, StudyKind, TrackFiles

from .model.feasible import FeasibleStudy

if TYPE_CHECKING:
    from dcpn import Net

__all__ = ["KIND", "missed_approach"]

_SHIPPED = {
    name: Path(__file__).parent / "studies" / name / "study.toml"
    for name in ("schiphol", "schiphol-published")
}


def missed_approach(study: str | Path = "schiphol", runway: str = "b", path: str | None = None) -> Net:
    """Return one aircraft's net, with the parameters of a study's runway "a" or "b" and one of its paths.

    The default path is the one that the study's first scenario publishes.
    """
    from .model.flights import net_of_study

    return net_of_study(study, runway, path)


def _assess(study: FeasibleStudy, context: Context) -> Assessment:
    from .assess import assess

    return assess(study, context)


def _relocate(name: str, site: Site) -> tuple[str, list[str]]:
    from .relocate import relocate

    return relocate(_SHIPPED[name], site)


def _measure(text: str, site: Site, tracks: TrackFiles) -> tuple[str, list[str]]:
    from dcpn.studies import load

    from .measured import measure

    return measure(load(_SHIPPED["schiphol"]).inputs, text, site, tracks)


KIND = StudyKind(
    "converging",
    FeasibleStudy,
    _assess,
    _SHIPPED,
    {"missed-approach": missed_approach},
    _relocate,
    measure=_measure,
)
