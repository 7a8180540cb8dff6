"""Run a study of converging approaches: build its model, compute the findings, and word the report."""

from __future__ import annotations

from dcpn.studies import Assessment, Context

from .inputs.study import Study
from .model.operation import Operation
from .report.assessment import assessment
from .results.findings import compute


def assess(study: Study, context: Context) -> Assessment:
    return assessment(compute(Operation.of(study), context), context)
