"""En-route collision risk by the Reich models, from a traffic sample or from published counts."""

from pathlib import Path

from dcpn.studies import Assessment, Context, StudyKind

from .inputs import EnRouteStudy

__all__ = ["KIND"]

_STUDIES = Path(__file__).parent / "studies"


def _assess(study: EnRouteStudy, context: Context) -> Assessment:
    from .assess import assess  # SciPy and NetworkX are slow to import

    return assess(study, context)


KIND = StudyKind(
    name="enroute",
    inputs=EnRouteStudy,
    assess=_assess,
    shipped={name: _STUDIES / name / "study.toml" for name in ("eursam", "b576", "synthetic-corridor")},
)
