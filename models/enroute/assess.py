"""From an en-route study to its assessment."""

from __future__ import annotations

from dcpn.studies import Assessment, Context

from .inputs import EnRouteStudy
from .judgement import judge
from .report import layout
from .results import calculate


def assess(study: EnRouteStudy, context: Context) -> Assessment:
    found = calculate(study)
    judged = [judge(found, results) for _, results in found.by_risk()]
    return layout.brief(found, judged) if context.tables_only else layout.full(found, judged, context.changed)
