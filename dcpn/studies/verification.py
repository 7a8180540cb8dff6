"""Recomputing stored results, to say whether they reproduce or what differs."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dcpn.errors import InputError
from dcpn.pool import Progress
from dcpn.studies import origins
from dcpn.studies.document import join_key, leaves, parse
from dcpn.studies.folder import FORMAT, MANIFEST, RESULTS, Manifest, output_hash, read_manifest
from dcpn.studies.results import csv_bytes, results_document
from dcpn.studies.running import assess
from dcpn.studies.study import Source, file_hash, find_source, read_source, resolve, shipped_source
from dcpn.studies.sweeping import sweep

# Processors and builds of NumPy round differently in the last digits.
TOLERANCE = 1e-9
_PROVENANCE = {
    "study_file": dict,
    "study": dict,
    "overrides": dict,
    "files": dict,
    "seed": int,
    "options": dict,
    "versions": dict,
}


@dataclass(frozen=True)
class Verification:
    """What differs, if anything. `values` counts the stored values that were recomputed and compared."""

    differences: list[str]
    notes: list[str]
    values: int = 0

    @property
    def reproduces(self) -> bool:
        return not self.differences


def verify(
    folder: str | os.PathLike[str],
    *,
    study: str | os.PathLike[str] | None = None,
    workers: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check a folder's files and inputs against their hashes, run the study again, and compare.

    `study` says where the study file is now, if it has moved away from the results.
    """
    path = Path(folder).expanduser()
    path = path if path.is_file() else path / RESULTS
    stored = _read_results(path)
    record = stored["provenance"]
    manifest = read_manifest(path.parent) if path.name == RESULTS else None
    notes: list[str] = []
    edited = list(_edited_outputs(path, stored, manifest, notes))

    source, changed = _source(record, path.parent, manifest, study, notes)
    located = {name: _locate(name, entry, source) for name, entry in record["files"].items()}
    for name, file in located.items():
        if not file.is_file():
            changed.append(f"The input file {file} is missing. If it moved with the study, give --study.")
        elif file_hash(file) != record["files"][name]["sha256"]:
            changed.append(f"The input file {file} has changed since the results were computed.")
    if changed:
        return Verification([*changed, *edited], [*notes, "Nothing was recomputed, as the inputs differ."])

    typed = {name: located[name] for name, entry in record["files"].items() if "path" in entry}
    loaded = resolve(source, record["overrides"], typed)
    options = dict(record["options"])
    common = {"seed": record["seed"], "precision": options.get("precision"), "workers": workers}
    common |= {"scheduler": scheduler, "progress": progress}
    if "sweep" in options:
        swept = options["sweep"]
        choices = {name: swept.get(name) for name in ("result", "solve", "log")}
        again = sweep(loaded, swept["key"], swept["values"], **choices, **common)
    else:
        again = assess(
            loaded, cross_check=bool(options.get("cross_check")), task=options.get("task"), **common
        )
    fresh = results_document(again)

    differences = [*_provenance_differences(record, fresh["provenance"]), *_differences(stored, fresh)]
    notes += [
        f"The results were made with {name} {record['versions'][name]}, and this is {version}."
        for name, version in fresh["provenance"]["versions"].items()
        if record["versions"].get(name, version) != version
    ]
    values = sum(len(row) for rows in stored["tables"].values() for row in rows)
    return Verification([*differences, *edited], notes, values)


def _read_results(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a folder that --out wrote.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Restore it, or run the study again.") from None
    if isinstance(stored, dict) and stored.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path} has format {stored['format']!r}, and this dcpn reads {FORMAT}. Upgrade it.")
    try:
        record = stored["provenance"]
        swept = record["options"].get("sweep", {"key": "", "values": []})
        texts = [record["study"]["text"], record["study_file"]["sha256"], swept["key"]]
        texts.append(record["study_file"].get("name") or record["study_file"]["path"])
        texts += [text for entry in record["files"].values() for text in (entry["sha256"], *entry.values())]
        whole = (
            all(isinstance(record[key], kind) for key, kind in _PROVENANCE.items())
            and all(isinstance(text, str) for text in texts)
            and isinstance(swept["values"], list)
            and all(isinstance(row, dict) for rows in stored["tables"].values() for row in rows)
        )
    except (KeyError, TypeError, AttributeError):
        whole = False
    if not whole:
        raise InputError(
            f"{path} lacks some of its provenance or tables. Restore it, or run the study again."
        )
    return stored


def _edited_outputs(
    path: Path, stored: dict[str, Any], manifest: Manifest | None, notes: list[str]
) -> Iterator[str]:
    if manifest is None:
        notes.append(f"There is no {MANIFEST}, so the report and the figures were not checked.")
        for name, rows in stored["tables"].items():
            file = path.parent / f"{name}.csv"
            if path.name == RESULTS and rows and file.is_file() and file.read_bytes() != csv_bytes(rows):
                yield f"{file.name} does not agree with {RESULTS}."
        return
    for name, sha256 in manifest.files.items():
        if not (path.parent / name).is_file():
            yield f"{name} is missing."
        elif output_hash(path.parent / name) != sha256:
            yield f"{name} has been edited since it was written."


def _source(
    record: Mapping[str, Any],
    folder: Path,
    manifest: Manifest | None,
    moved: str | os.PathLike[str] | None,
    notes: list[str],
) -> tuple[Source, list[str]]:
    """The study as it was run, in the place where its file is now, and how that file differs."""
    entry, text = record["study_file"], record["study"]["text"]
    if moved is not None:
        now = find_source(moved)
    elif entry.get("name"):
        now = shipped_source(entry["name"])
    else:
        places = [*([folder / manifest.study] if manifest and manifest.study else []), Path(entry["path"])]
        found = next(filter(os.path.isfile, places), None)
        if found is None:
            notes.append(f"{entry['path']} is not there any more, so its copy in {RESULTS} was used.")
            return Source(places[0].resolve(), text, entry["sha256"]), []
        now = read_source(found)
    source = dataclasses.replace(now, text=text)
    if now.text == text:
        return source, []
    what = f"shipped study {now.name}" if now.name else f"study file {now.label}"
    if now.sha256 == entry["sha256"]:
        return source, [f"The copy of the {what} in {RESULTS} has been edited: {_edits(now.text, text)}."]
    change = f"The {what} has changed since the results were computed: {_edits(text, now.text)}."
    if now.name:
        notes.append(f"{change} Its copy in {RESULTS} was used.")
        return source, []
    return source, [change]


def _edits(before: str, after: str) -> str:
    try:
        old, new = (dict(leaves(parse(text, ""))) for text in (before, after))
    except InputError:
        return "it is no longer valid TOML"
    edits = [
        f"{join_key(key)} was {origins.show(old.get(key, 'absent'))} "
        f"and is {origins.show(new.get(key, 'absent'))}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    more = f"; and {len(edits) - 5} more" if len(edits) > 5 else ""
    return "; ".join(edits[:5]) + more or "only in its comments or layout"


def _locate(name: str, entry: Mapping[str, str], source: Source) -> Path:
    return Path(entry.get("path") or source.path.parent / Path(name.replace("\\", "/")).expanduser())


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_agree, first, second))
    if {type(first), type(second)} in ({float}, {float, int}):
        return math.isclose(first, second, rel_tol=TOLERANCE)
    return type(first) is type(second) and first == second


def _provenance_differences(stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> Iterator[str]:
    old, new = (dict(leaves(record["study"].get("resolved"))) for record in (stored, fresh))
    for key in (key for key in old if not _agree(old[key], new.get(key))):
        yield f"The input {join_key(key)} is stored as {old[key]!r}, but the study gives {new.get(key)!r}."
    nets = stored.get("nets")
    for name, fingerprint in nets.items() if isinstance(nets, dict) else ():
        if fresh["nets"].get(name) != fingerprint:
            yield f"The net {name!r} is not the one that gave the results."
    if old == new and stored.get("fingerprint") != fresh["fingerprint"]:
        yield "The seed, the options or the hashes of the input files are not those of the stored run."


def _differences(stored: Mapping[str, Any], fresh: Mapping[str, Any]) -> Iterator[str]:
    for name in stored["tables"] | fresh["tables"]:
        old, new = stored["tables"].get(name), fresh["tables"].get(name)
        if old is None or new is None:
            yield f"Table {name} is {'not stored' if old is None else 'stored, but not recomputed'}."
        elif len(old) != len(new):
            yield f"Table {name} has {len(old)} rows stored and {len(new)} recomputed."
        else:
            for number, (was, now) in enumerate(zip(old, new, strict=True), 1):
                label = ", ".join([cell[:30] for cell in now.values() if isinstance(cell, str)][:3])
                for key in was | now:
                    if not _agree(was.get(key, "nothing"), now.get(key, "nothing")):
                        yield (
                            f"Table {name}, row {number}{f' ({label})' if label else ''}, {key}: "
                            f"stored {was.get(key, 'nothing')!r}, recomputed {now.get(key, 'nothing')!r}."
                        )
