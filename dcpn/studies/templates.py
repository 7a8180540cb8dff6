"""A new study, made from a shipped one."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import textwrap
import tomllib
from pathlib import Path

from dcpn.errors import InputError
from dcpn.studies import origins, registry
from dcpn.studies.document import Key, leaves, parse
from dcpn.studies.kind import Site
from dcpn.studies.study import STUDY_FILE, Source, Study, load, reference, resolve, shipped_references

# Comments are matched too, so that a quote in one opens no string.
_TOKEN = re.compile(r'''#.*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*\'''')
_EXPLANATION = (
    'Made from the shipped study {name}. An input whose origin says "carried over" is {name}\'s value, and '
    "results list it as such until you change the value. To give an input a source of your own, write "
    '"published: the source", "assumed: the reason" or "calibrated: the method" as its origin.'
)


def new(folder: str | os.PathLike[str], like: str, site: Site | None = None) -> tuple[list[Path], list[str]]:
    """Write `folder/study.toml` and its input files, and return their paths and any warnings.

    `site` moves the study to another pair of runways. No existing file is ever replaced.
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
    text = _carried_over(text, template, like)
    label = str(target / STUDY_FILE)
    draft = resolve(Source(template.source.path, text, "", label), {}, located)
    text = _with_header(text, like, _checksums(draft, template))

    copies = {target / name: path for name, path in draft.files.items()}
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


def _carried_over(text: str, template: Study, name: str) -> str:
    """Rewrite the template's marks, and leave any that were written for the new site."""
    values = leaves(parse(template.source.text, name))
    marks = {value for key, value in values if "origins" in key}

    def rewrite(match: re.Match[str]) -> str:
        token = match[0]
        if token.startswith("#") or (value := tomllib.loads(f"text = {token}")["text"]) not in marks:
            return token
        # A bare "assumed" might be a value as well as a mark.
        if ":" not in value and "origins" not in text[text.rfind("\n", 0, match.start()) + 1 : match.start()]:
            return token
        return json.dumps(f"{origins.CARRIED_OVER}: {' '.join(value.split())}", ensure_ascii=False)

    return _TOKEN.sub(rewrite, text)


def _checksums(draft: Study, template: Study) -> list[str]:
    """Bind the marks that no shipped study vouches for to their values, so that edits are noticed."""
    marked = origins.take_marks(parse(draft.source.text, ""), "")
    own = reference(draft.source, marked, draft.hashes)
    known = origins.take_marks(parse(template.source.text, ""), "").marks
    inherited = {mark for study in shipped_references(draft.kind) for mark in study.marked.marks.values()}

    def vouched_for(key: Key, mark: str) -> bool:
        return mark in inherited or mark == f"{origins.CARRIED_OVER}: {known.get(key)}".rstrip(": ")

    return [
        ":".join(origins.checksum(key, mark, own.content(marked.values[key])))
        for key, mark in marked.marks.items()
        if not vouched_for(key, mark)
    ]


def _with_header(text: str, name: str, checksums: list[str]) -> str:
    lines = [
        "",
        *textwrap.wrap(_EXPLANATION.format(name=name), 100, initial_indent="# ", subsequent_indent="# "),
    ]
    if "template" not in parse(text, name):
        lines.append(f"template = {json.dumps(name, ensure_ascii=False)}")
    if checksums:
        rows = textwrap.wrap(", ".join(map(json.dumps, checksums)), 96)
        lines.append("# These let dcpn notice when you change a value that it filled in for you.")
        lines += ["origin_checksums = [", *(f"    {row}" for row in rows), "]"]
    header = re.compile(
        r"""(?:^[ \t]*(?:format|kind|title)[ \t]*=(?![ \t]*(?:"{3}|'{3})).*\n)+""", re.MULTILINE
    )
    match = header.search(text)
    end = match.end() if match else 0
    return text[:end] + "\n".join(lines) + "\n" + text[end:]
