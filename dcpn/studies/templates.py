"""A new study, made from a shipped one."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import shutil
import textwrap
from pathlib import Path

from dcpn.errors import InputError
from dcpn.inputs.document import Key, leaves, parse
from dcpn.studies import origins, registry
from dcpn.studies.editing import Draft, lines
from dcpn.studies.kind import Site, TrackFiles
from dcpn.studies.study import (
    STUDY_FILE,
    Source,
    Study,
    file_hash,
    load,
    reference,
    resolve,
    shipped_references,
)

_EXPLANATION = (
    'Made from the shipped study {name}. An input whose origin says "carried over" is {name}\'s value, and '
    "results list it as such until you change the value. To give an input a source of your own, write "
    '"published: the source", "assumed: the reason" or "calibrated: the method" as its origin.'
)


def new(
    folder: str | os.PathLike[str], like: str, site: Site | None = None, tracks: TrackFiles | None = None
) -> tuple[list[Path], list[str]]:
    """Write `folder/study.toml` and its input files, and return their paths and any warnings.

    `site` moves the study to another pair of runways, and `tracks` of that airport give the inputs that they
    can measure. No existing file is ever replaced.
    """
    target = Path(folder).expanduser()
    kind = registry.shipped(like)
    template = load(Path(kind.shipped[like]))
    warnings: list[str] = []
    text, located = template.source.text, {}
    if site is not None:
        if kind.relocate is None:
            raise InputError(
                f"{like} is not a study of two runways. Leave out --runways, --airport and --pair."
            )
        text, warnings = kind.relocate(like, site)
        located = {site.runways.name: site.runways.resolve()}
    if tracks is not None:
        if kind.measure is None:
            raise InputError(
                f"{like} takes no inputs from tracks. Leave out --tracks, and see `dcpn tracks`."
            )
        if site is None:
            raise InputError(
                "--tracks needs the runways: give --runways FILE, --airport ICAO and --pair A B."
            )
        text, notes = kind.measure(text, site, tracks)
        warnings = [*warnings, *notes]
    draft = Draft(text)
    _carry_over(draft, template, like)
    files = {name: located.get(name, path) for name, path in template.files.items()} | _named(draft, located)
    source = Source(template.source.path, draft.text, "", str(target / STUDY_FILE))
    _add_header(draft, like, _checksums(source, files, template))
    text = draft.text
    try:
        files = dict(resolve(dataclasses.replace(source, text=text), {}, located).files)
    except InputError as error:
        # The runways were accepted, so it is a value from the template that does not fit them.
        warnings = [*warnings, f"The study is written, but will not run until you edit it. {error}"]

    copies = {target / name: path for name, path in files.items()}
    # The user's own table of runways may be in the folder already.
    copies = {path: original for path, original in copies.items() if path.resolve() != original}
    paths = [target / STUDY_FILE, *copies]
    if os.path.lexists(target) and not target.is_dir():
        raise InputError(f"{target} is a file. Give a folder for the new study.")
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and dcpn new replaces nothing. Give another folder.")
        if not path.resolve().is_relative_to(target.resolve()):
            raise InputError(f"{like} names {path}, which is outside its folder, so it cannot be copied.")
    _write(target / STUDY_FILE, text, copies)
    return paths, list(warnings)


def _write(study_file: Path, text: str, copies: dict[Path, Path]) -> None:
    made: list[Path] = []
    try:
        for path, original in [*copies.items(), (study_file, None)]:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                made.append(path)
                if original is None:
                    file.write(text.encode())
                else:
                    with original.open("rb") as content:
                        shutil.copyfileobj(content, file)
    except BaseException as error:
        for path in made:
            with contextlib.suppress(OSError):
                path.unlink()
        if isinstance(error, OSError):
            raise InputError(f"Cannot write {error.filename or study_file}: {error.strerror}.") from None
        raise


def _named(draft: Draft, located: dict[str, Path]) -> dict[str, Path]:
    values = [value for _, value in leaves(parse(draft.text, ""))]
    return {name: path for name, path in located.items() if name in values}


def _carry_over(draft: Draft, template: Study, name: str) -> None:
    """Rewrite the template's marks, and leave any that were written for the new site."""
    marks = {value for key, value in leaves(parse(template.source.text, name)) if "origins" in key}

    def rewrite(key: Key, value: str) -> str:
        is_inherited = "origins" in key and value in marks
        return f"{origins.CARRIED_OVER}: {' '.join(value.split())}" if is_inherited else value

    draft.rewrite(rewrite)


def _checksums(source: Source, files: dict[str, Path], template: Study) -> list[str]:
    """Bind the marks that no shipped study vouches for to their values, so that edits are noticed."""
    marked = origins.take_marks(parse(source.text, ""), "")
    own = reference(source, marked, {name: file_hash(path) for name, path in files.items()})
    known = origins.take_marks(parse(template.source.text, ""), "").marks
    inherited = {mark for study in shipped_references(template.kind) for mark in study.marked.marks.values()}

    def vouched_for(key: Key, mark: str) -> bool:
        return mark in inherited or mark == f"{origins.CARRIED_OVER}: {known.get(key)}".rstrip(": ")

    return [
        ":".join(origins.checksum(key, mark, own.content(marked.values[key])))
        for key, mark in marked.marks.items()
        if not vouched_for(key, mark)
    ]


def _add_header(draft: Draft, name: str, checksums: list[str]) -> None:
    explanation = textwrap.wrap(_EXPLANATION.format(name=name), 98)
    text = "\n" + lines({} if "template" in draft else {"template": name}, explanation)
    if checksums:
        rows = textwrap.wrap(", ".join(map(json.dumps, checksums)), 96)
        text += lines({}, ["These let dcpn notice when you change a value that it filled in for you."])
        text += "\n".join(["origin_checksums = [", *(f"    {row}" for row in rows), "]\n"])
    draft.insert_after("title", text)
