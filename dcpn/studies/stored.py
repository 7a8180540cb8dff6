"""Stored results: reading them, checking their files, and finding the inputs that they were made from."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from dcpn.errors import InputError
from dcpn.inputs.document import join_key, leaves, parse
from dcpn.studies import origins
from dcpn.studies.folder import FORMAT, MANIFEST, RESULTS, Manifest, digest, output_hash
from dcpn.studies.results import csv_bytes
from dcpn.studies.study import Source, file_hash, find_source, read_source, shipped_source

_FIRST_RELEASE = "0.1.0"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".py", ".pnml", ".xml", ".html", ".svg", ".toml", ".json")
_LARGEST_CONVERTED = 200_000_000  # bytes
_PROVENANCE = {
    "study_file": dict,
    "study": dict,
    "overrides": dict,
    "files": dict,
    "seed": int,
    "options": dict,
    "versions": dict,
}


def read_results(path: Path) -> dict[str, Any]:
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
        if "command" in record:
            raise InputError(
                f"{path} is from `dcpn {record['command']}`, not a study. Run that command again."
            )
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


def release_of(record: Mapping[str, Any]) -> str:
    """The release of dcpn that wrote this provenance."""
    # The first release took its number from the installation, and recorded no machine.
    return str(record["versions"].get("dcpn")) if "machine" in record else _FIRST_RELEASE


def has_other_line_ends(path: Path, sha256: str) -> bool:
    """Whether a text file had this hash before Git or a file transfer converted its line ends."""
    if path.suffix.lower() not in _TEXT_SUFFIXES or path.stat().st_size > _LARGEST_CONVERTED:
        return False
    plain = path.read_bytes().replace(b"\r\n", b"\n")
    return sha256 in (hashlib.sha256(each).hexdigest() for each in (plain, plain.replace(b"\n", b"\r\n")))


def edited_outputs(
    path: Path, stored: dict[str, Any], manifest: Manifest | None, notes: list[str]
) -> Iterator[str]:
    """What was changed after the results were written. This sees changes far smaller than their errors."""
    edited = []
    if manifest is None:
        notes.append(f"There is no {MANIFEST}, so the report and the figures were not checked.")
    for name, sha256 in manifest.files.items() if manifest else ():
        file = path.parent / name
        if not file.is_file():
            yield f"{name} is missing."
        elif output_hash(file) != sha256 and not has_other_line_ends(file, sha256):
            edited.append(name)
            yield f"{name} has been edited since it was written."
    if RESULTS in edited:
        return
    seal = stored["provenance"].get("tables_sha256")
    if seal is not None and seal != digest(stored["tables"]):
        yield f"The tables in {path.name} have been edited since they were written."
    for name, rows in stored["tables"].items() if path.name == RESULTS else ():
        file = path.parent / f"{name}.csv"
        # A file of the user's may have a table's name, and the table is then in NAME.result.csv.
        is_ours = manifest is None or file.name in manifest.files
        if rows and is_ours and file.name not in edited and file.is_file():
            content = csv_bytes(rows)
            if file.read_bytes().replace(b"\r\n", b"\n") != content.replace(b"\r\n", b"\n"):
                yield f"{file.name} does not agree with {RESULTS}."


def stored_source(
    record: Mapping[str, Any],
    folder: Path,
    manifest: Manifest | None,
    moved: str | os.PathLike[str] | None,
    notes: list[str],
    same_release: bool,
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
    if now.name and not same_release:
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


def locate(name: str, entry: Mapping[str, str], source: Source, folder: Path) -> Path:
    """Where an input file is now. One that was named at the shell is also looked for near the results."""
    relative = Path(name.replace("\\", "/")).expanduser()
    is_absolute = relative.is_absolute() or PureWindowsPath(name).is_absolute()
    places = [Path(entry["path"]) if "path" in entry else source.path.parent / relative]
    if "path" in entry or is_absolute:
        homes = (source.path.parent, folder, folder.resolve().parent, Path())
        places += [home / tail for home in homes for tail in (relative, relative.name)]
    present = [place for place in places if os.path.isfile(place)]
    same = (p for p in present if file_hash(p) == entry["sha256"] or has_other_line_ends(p, entry["sha256"]))
    return next(same, places[0]).resolve()
