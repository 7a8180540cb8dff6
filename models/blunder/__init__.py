"""Blunders on parallel approaches, and the missed localizer intercept, as a net of agents.

The model follows Fricke, Förster and Vogel, Aeronautics and Aerospace Open Access Journal 2(3), 2018.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dcpn.studies import Assessment, Context, Site, StudyKind

from .inputs import BlunderStudy

if TYPE_CHECKING:
    from dcpn import Net

__all__ = ["KIND"]

_SHIPPED = {
    name: Path(__file__).parent / "studies" / name / "study.toml" for name in ("blunder", "turn-onto-final")
}


def _assess(study: BlunderStudy, context: Context) -> Assessment:
    from .assess import assess

    return assess(study, context)


def _net(name: str) -> Net:
    from dcpn.studies import load

    from .encounter import build

    study = load(name)
    return build(study.inputs, name, {row.key: row.origin for row in study.rows}, every_stage=True).net


def _relocate(name: str, site: Site) -> tuple[str, list[str]]:
    from ..runways.parallel.relocate import relocate

    return relocate(_SHIPPED[name], site)


KIND = StudyKind(
    "blunder",
    BlunderStudy,
    _assess,
    _SHIPPED,
    nets={name: partial(_net, name) for name in _SHIPPED},
    relocate=_relocate,
)
