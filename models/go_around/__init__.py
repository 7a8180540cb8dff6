"""Collision risk from a go-around against a departure from another runway, with a controller and TCAS."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from dcpn.studies import Assessment, Context, Site, StudyKind, TrackFiles, load

from .inputs import Study

if TYPE_CHECKING:
    from dcpn import Net

__all__ = ["KIND"]

_SHIPPED = {"go-around": Path(__file__).parent / "studies" / "go-around" / "study.toml"}


def _net() -> Net:
    from .model.airport import Airport
    from .model.net import coupled_pair

    return coupled_pair(Airport.of(load(_SHIPPED["go-around"]).inputs), {}).net


def _assess(study: Study, context: Context) -> Assessment:
    from .assess import assess

    return assess(study, context)


def _relocate(name: str, site: Site) -> tuple[str, list[str]]:
    from .relocate import relocate

    return relocate(_SHIPPED[name], site)


def _measure(text: str, site: Site, tracks: TrackFiles) -> tuple[str, list[str]]:
    from .measured import measure

    return measure(text, site, tracks)


KIND = StudyKind("go-around", Study, _assess, _SHIPPED, {"go-around": _net}, _relocate, measure=_measure)
