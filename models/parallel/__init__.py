"""Independent approaches to parallel runways: the collision risk where aircraft pass each other.

The model is that of Speijker, Couwenberg and Kleingeld, NLR TP 97183 (1997).
"""

from __future__ import annotations

from pathlib import Path

from dcpn.studies import Assessment, Context, Site, StudyKind

from .inputs import ParallelStudy

__all__ = ["KIND"]

_SHIPPED = {
    name: Path(__file__).parent / "studies" / name / "study.toml" for name in ("parallel-approaches",)
}


def _assess(study: ParallelStudy, context: Context) -> Assessment:
    from .assess import assess

    return assess(study, context)


def _calibrate(study: ParallelStudy, context: Context) -> Assessment:
    from .assess import calibrate

    return calibrate(study, context)


def _relocate(name: str, site: Site) -> tuple[str, list[str]]:
    from ..runways.parallel.relocate import relocate

    return relocate(_SHIPPED[name], site)


KIND = StudyKind(
    "parallel", ParallelStudy, _assess, _SHIPPED, relocate=_relocate, tasks={"calibrate": _calibrate}
)
