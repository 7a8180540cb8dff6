"""An assessment as files: results.json, a CSV for each table, the figures and the report."""

from __future__ import annotations

import csv
import dataclasses
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dcpn.errors import DcpnError
from dcpn.studies.assessment import Assessment, Cell
from dcpn.studies.folder import FORMAT, digest

Rows = Sequence[Mapping[str, Cell]]
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def plain_cell(cell: Any) -> Cell:
    """A cell as JSON can hold it: NumPy scalars become Python's, and NaN and infinity null."""
    if hasattr(cell, "isoformat"):
        return str(cell.isoformat())
    value = cell.tolist() if hasattr(cell, "tolist") else cell
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    raise DcpnError(f"A table holds {cell!r}. A cell must be text, a number, a truth value or None.")


def stored_tables(assessment: Assessment) -> dict[str, list[dict[str, Cell]]]:
    """The assessment's tables, with its headline values and its words as two more."""
    tables: dict[str, Rows] = {name: table.rows for name, table in assessment.tables.items()}
    if assessment.headlines:
        tables["headlines"] = [
            dataclasses.asdict(dataclasses.replace(headline, criteria={}))
            | {"criteria": "; ".join(f"{name} {limit:.6g}" for name, limit in headline.criteria.items())}
            for headline in assessment.headlines
        ]
    parts = {
        "title": [assessment.title],
        "verdict": assessment.verdict,
        "rests on": assessment.rests_on,
        "limit": assessment.limits,
        "warning": assessment.warnings,
        "question": [assessment.question] if assessment.question else [],
        "would change": assessment.would_change,
        "differs": assessment.differs,
    }
    tables["summary"] = [{"part": part, "text": text} for part, texts in parts.items() for text in texts]
    return {
        name: [{key: plain_cell(cell) for key, cell in row.items()} for row in rows]
        for name, rows in tables.items()
    }


def results_document(assessment: Assessment) -> dict[str, Any]:
    tables = stored_tables(assessment)
    # Recomputing on another machine cannot show an edit that is smaller than the sampling error.
    provenance = {**assessment.provenance, "tables_sha256": digest(tables)}
    return {"format": FORMAT, "provenance": provenance, "tables": tables}


def csv_bytes(rows: Rows, columns: Sequence[str] = ()) -> bytes:
    """Rows as CSV in which a spreadsheet takes no text for a formula.

    >>> csv_bytes([{"name": "=1+1", "value": -2.5}])
    b"name,value\\r\\n'=1+1,-2.5\\r\\n"
    """
    keys = list(dict.fromkeys(key for row in rows for key in row)) or list(columns)
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_csv_cell, keys))
    writer.writerows([_csv_cell(row.get(key)) for key in keys] for row in rows)
    text = buffer.getvalue()
    # Excel reads accents only after a byte-order mark, which trips other readers: add it where needed.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def input_paths(provenance: Mapping[str, Any]) -> list[Path]:
    """The user's study file, followed by the files that it names."""
    study = provenance.get("study_file", {}).get("path")
    folder = Path(study).parent if study else None
    files = provenance.get("files", {})
    typed = [Path(entry["path"]) for entry in files.values() if "path" in entry]
    beside = [folder / Path(name.replace("\\", "/")).expanduser() for name in files] if folder else []
    return [*([Path(study)] if study else []), *beside, *typed]
