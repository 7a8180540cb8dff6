"""Run a study of a go-around against a departure: lay it out, compute the findings, and word the report."""

from __future__ import annotations

from dcpn.studies import Assessment, Context

from .inputs import Study
from .model.airport import Airport
from .report.assessment import assessment
from .results.findings import compute


def assess(study: Study, context: Context) -> Assessment:
    return assessment(compute(Airport.of(study), context), context)
