"""Saving an assessment: its data and its report, in one folder."""

from __future__ import annotations

import json
import os
from pathlib import Path

from dcpn.studies.assessment import Assessment
from dcpn.studies.folder import RESULTS, replace_outputs
from dcpn.studies.results import csv_bytes, input_paths, results_document


def save(assessment: Assessment, folder: str | os.PathLike[str]) -> list[str]:
    """Write results.json, the CSVs, the figures and report.html, and return notes for the user.

    Earlier results in the folder are replaced only once all of the new ones exist. No other file is
    replaced or removed.
    """
    from dcpn.report.document import write_report

    document = results_document(assessment)

    def write(staging: Path) -> None:
        for name, rows in document["tables"].items():
            columns = assessment.tables[name].columns if name in assessment.tables else ()
            (staging / f"{name}.csv").write_bytes(csv_bytes(rows, [column.key for column in columns]))
        (staging / RESULTS).write_text(json.dumps(document, indent=1, allow_nan=False) + "\n", "ascii")
        write_report(assessment=assessment, folder=staging)

    study = assessment.provenance.get("study_file", {}).get("path")
    inputs = input_paths(assessment.provenance)
    return replace_outputs(Path(folder).expanduser(), write, inputs, Path(study) if study else None)
