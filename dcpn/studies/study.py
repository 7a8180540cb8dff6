"""From a study's name or file to its validated inputs."""

from __future__ import annotations

import copy
import functools
import hashlib
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dcpn.errors import DcpnWarning, InputError
from dcpn.inputs.document import Key, join_key, parse, read_text, set_value, split_key
from dcpn.inputs.quantities import Reading
from dcpn.inputs.validation import takes_text, validate
from dcpn.studies import origins, registry
from dcpn.studies.kind import StudyKind
from dcpn.studies.nets import split_net_name
from dcpn.studies.origins import Input, Judge, Marked, Reference
from dcpn.units import same_quantity

FORMAT = 1
STUDY_FILE = "study.toml"


@dataclass(frozen=True)
class Source:
    """A study file as it was read. `name` is set for a shipped one."""

    path: Path
    text: str = field(repr=False)
    sha256: str
    name: str | None = None

    @property
    def label(self) -> str:
        return self.name or str(short_path(self.path))


@dataclass(frozen=True)
class Study:
    """A valid study. `inputs` is its kind's model in SI units, and `files` are the files that it names."""

    kind: StudyKind = field(repr=False)
    inputs: Any = field(repr=False)
    source: Source
    overrides: Mapping[str, Any]
    files: Mapping[str, Path]
    hashes: Mapping[str, str] = field(repr=False)
    located: Mapping[str, Path] = field(repr=False)
    rows: Sequence[Input] = field(repr=False)
    warnings: Sequence[str] = field(repr=False)

    @property
    def python_files(self) -> list[Path]:
        """The files of code that assessing the study runs. Loading it runs none."""
        return list(dict.fromkeys(path for path in self.files.values() if path.suffix.lower() == ".py"))


StudyLike = Study | str | os.PathLike[str]


def load(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a shipped study by name, a study file, or a folder's `study.toml`.

    `overrides` maps dotted keys to values as the file would give them, such as
    `{"runway_spacing": "1270 m"}`. Raises InputError, naming each key that is wrong and its fix.
    """
    if isinstance(study, Study) and not overrides:
        return study
    given = {key: plain_value(key, value) for key, value in (overrides or {}).items()}
    if isinstance(study, Study):
        kept = {key: value for key, value in study.overrides.items() if key not in given}
        return resolve(study.source, kept | given, {**_files_here(given), **study.located})
    return resolve(find_source(study), given, _files_here(given))


def forbid_python(files: Sequence[Path], switch: str) -> None:
    """Raise InputError if there are files of code to run, which `switch` forbids."""
    if files:
        raise InputError(
            f"The study runs the Python file {' and '.join(map(str, files))}, which {switch} forbids. "
            "Nothing was run. Read the file, and if you trust it, leave that out."
        )


def short_path(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def file_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_source(path: Path, name: str | None = None) -> Source:
    text, raw = read_text(short_path(path))
    return Source(path.resolve(), text, hashlib.sha256(raw).hexdigest(), name)


def shipped_source(name: str) -> Source:
    return read_source(Path(registry.shipped(name).shipped[name]), name)


def find_source(study: str | os.PathLike[str]) -> Source:
    path = Path(study).expanduser()
    if os.path.isfile(path):
        return read_source(path)
    in_folder = os.path.isfile(path / STUDY_FILE)
    if isinstance(study, str) and study == path.name and not path.suffix:
        try:
            source = shipped_source(study)
        except InputError:
            if not in_folder:
                raise
        else:
            if in_folder:
                message = f"This is the shipped study {study}. For your own, give {study}/{STUDY_FILE}."
                warnings.warn(message, DcpnWarning, stacklevel=3)
            return source
    if in_folder:
        return read_source(path / STUDY_FILE)
    if os.path.isdir(path):
        raise InputError(f"The folder {path} has no {STUDY_FILE}. Name the study file itself.")
    raise InputError(f"There is no file {path}. `dcpn new` writes a study, and `dcpn list` shows ours.")


def plain_value(key: str, value: Any) -> Any:
    """The value as results.json will store it, so that `verify` starts from the same one."""

    def convert(part: Any) -> Any:
        return part.tolist() if hasattr(part, "tolist") else os.fspath(part)

    try:
        return json.loads(json.dumps(value, default=convert, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(f"{key}: {value!r} is not a finite number, text, a list or a dict.") from None


def _files_here(overrides: Mapping[str, Any]) -> dict[str, Path]:
    """A path that is typed at the shell starts at the current folder, if there is such a file."""
    names = (split_net_name(value.strip())[0] for value in overrides.values() if isinstance(value, str))
    return {name: Path(name).resolve() for name in names if os.path.isfile(name)}


def resolve(source: Source, overrides: Mapping[str, Any], located: Mapping[str, Path]) -> Study:
    """Validate a study's text with overrides. `located` gives files that are not beside the study."""
    marked = origins.take_marks(parse(source.text, source.label), source.label)
    kind = _kind(marked.document, source.label)
    document = copy.deepcopy(marked.document)
    overridden = [_override(kind, document, key, value, source.label) for key, value in overrides.items()]
    reading = Reading(source.path.parent, dict(located))
    inputs = validate(
        kind.inputs, document, reading, source=source.label, text=source.text, overridden=overridden
    )
    hashes = {name: file_hash(path) for name, path in reading.files.items()}
    elsewhere = {name: path for name, path in located.items() if name in reading.files}

    judge = Judge(reference(source, marked, hashes), shipped_references(kind))
    rows = []
    for key, value in origins.input_values(document).items():
        was_set = any(key[: len(other)] == other or other[: len(key)] == key for other in overridden)
        is_file = isinstance(value, str) and split_net_name(value)[0] in elsewhere
        if key not in marked.values or (
            was_set and (is_file or not same_quantity(marked.values[key], value))
        ):
            origin = (origins.USER, "set for this run", True)
        else:
            origin = judge.origin(key)
        if origin[0] == "published" and (guess := inputs.why_guessed(join_key(key), origin[1])):
            origin = ("assumed", guess, origin[2])
        rows.append(Input(join_key(key), origins.show(value), *origin))
    rows += origins.defaults(inputs, document)
    notes = [*origins.unused_mark_warnings(marked), *_new_names(inputs, marked.document, overridden)]
    if carried := sum(row.origin == origins.CARRIED_OVER for row in rows):
        notes.append(
            f"{carried} of {len(rows)} inputs are carried over from {inputs.template or 'a shipped study'}, "
            "and may not hold for this case. Replace them, or give each a source of your own."
        )
    return Study(kind, inputs, source, dict(overrides), reading.files, hashes, dict(located), rows, notes)


def _kind(document: dict[str, Any], label: str) -> StudyKind:
    version = document.get("format")
    if version is None:
        raise InputError(f"{label}: format: missing. Start a study file with `format = {FORMAT}`.")
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f"{label}: format: this version of dcpn reads `format = {FORMAT}`, not {version!r}. "
            "Write that without quotes or, if a later version wrote the file, upgrade dcpn."
        )
    if "kind" not in document:
        raise InputError(f'{label}: kind: missing. Add `kind = "..."`; `dcpn list` shows the kinds.')
    try:
        return registry.kind_named(str(document["kind"]))
    except InputError as error:
        raise InputError(f"{label}: kind: {error}") from None


def _override(kind: StudyKind, document: dict[str, Any], name: str, value: Any, label: str) -> Key:
    try:
        key = split_key(name)
        if key[0] in ("format", "kind", "template") or "origins" in key:
            raise InputError("this is not an input. Change it in the study file.")
        return set_value(document, key, copy.deepcopy(value), takes_text(kind.inputs, key))
    except InputError as error:
        raise InputError(f"{label}, --set: {name}: {error}") from None


def _new_names(inputs: Any, original: dict[str, Any], overridden: Sequence[Key]) -> list[str]:
    """Where a table takes any names, a misspelt one is valid, so say that it was added."""
    notes = []
    for key in overridden:
        node, given = inputs, original
        for depth, part in enumerate(key):
            if not isinstance(given, dict):
                break
            if isinstance(node, Mapping) and given and part not in given:
                notes.append(f"--set adds {part!r} to {join_key(key[:depth])}, beside {', '.join(given)}.")
            node = node.get(part) if isinstance(node, Mapping) else getattr(node, part, None)
            given = given.get(part)  # type: ignore[assignment]
    return notes


def reference(source: Source, marked: Marked, hashes: Mapping[str, str] | None = None) -> Reference:
    """A study for comparison with others, in which the name of a file stands for its content."""

    def content(value: Any) -> Any:
        if isinstance(value, list):
            return [content(item) for item in value]
        if not isinstance(value, str):
            return value
        file, name = split_net_name(value)
        if hashes is not None:
            return f"file {hashes[file]} {name}" if file in hashes else value
        path = source.path.parent / file
        return f"file {file_hash(path)} {name}" if os.path.isfile(path) else value

    return Reference(source.label, marked, content)


def shipped_references(kind: StudyKind) -> list[Reference]:
    return [_shipped_reference(read_source(Path(path), name)) for name, path in kind.shipped.items()]


@functools.lru_cache(maxsize=32)
def _shipped_reference(source: Source) -> Reference:
    return reference(source, origins.take_marks(parse(source.text, source.label), source.label))
