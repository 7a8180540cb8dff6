"""Where each input comes from.

A mark in a file is only a claim, and it is still there after its value is edited. So a mark that was
copied from a shipped study counts only while the value equals the shipped one, and a mark that
`dcpn new` wrote only while the value fits the checksum written with it.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from dcpn.errors import InputError, suggestion
from dcpn.inputs.document import Key, children, item_names, join_key, leaves, split_key
from dcpn.inputs.quantities import Quantity
from dcpn.inputs.validation import members
from dcpn.studies.assessment import Column, Table
from dcpn.units import same_quantity

CARRIED_OVER = "carried over"
USER = "user"
HEADER_KEYS = ("format", "kind", "title", "template")
_MARK = re.compile(
    r"(published|measured|assumed|calibrated|carried over)\s*(?::\s*(.*))?", re.DOTALL | re.IGNORECASE
)


@dataclass(frozen=True)
class Input:
    """One row of the inputs table. `changed` says that the value is the user's own."""

    key: str
    value: str
    origin: str
    source: str
    changed: bool = False


@dataclass(frozen=True)
class Marked:
    """A study file's values, with the marks and checksums taken out and the mark of each value found."""

    document: dict[str, Any]
    values: dict[Key, Any]
    marks: dict[Key, str]
    checksums: dict[str, str]
    unused: list[Key]


def take_marks(document: dict[str, Any], source: str) -> Marked:
    """Remove every `origins` key from the document, and give each value its most specific mark."""
    checksums = document.pop("origin_checksums", [])
    if not isinstance(checksums, list) or not all(isinstance(entry, str) for entry in checksums):
        raise InputError(f"{source}: origin_checksums is damaged. Copy the line from a new study.")
    patterns = dict(_patterns(document, (), source))
    values = input_values(document)
    marks, used = {}, set()
    by_start: dict[Key, list[Key]] = {}
    for pattern in patterns:
        by_start.setdefault(pattern[: (*pattern, "*").index("*")], []).append(pattern)
    for key in values:
        candidates = (pattern for length in range(len(key) + 1) for pattern in by_start.get(key[:length], ()))
        fitting = [pattern for pattern in candidates if _fits(pattern, key)]
        used.update(fitting)
        if fitting:
            marks[key] = patterns[max(fitting, key=_specificity)]
    pairs = dict(entry.partition(":")[::2] for entry in checksums)
    return Marked(document, values, marks, pairs, [pattern for pattern in patterns if pattern not in used])


def input_values(document: dict[str, Any]) -> dict[Key, Any]:
    """The values that are inputs: not the header, nor a `name` that is already part of the key."""
    return {
        key: value
        for key, value in leaves(document)
        if key[0] not in HEADER_KEYS and key[-2:] != (value, "name")
    }


def _patterns(node: Any, key: Key, source: str) -> Iterator[tuple[Key, str]]:
    if isinstance(node, dict) and "origins" in node:
        for parts, mark in leaves(node.pop("origins")):
            match = _MARK.fullmatch(mark.strip()) if isinstance(mark, str) else None
            if not match or (match[1].lower() == "published" and not match[2]):
                raise InputError(
                    f"{source}: {join_key((*key, 'origins', *parts))}: cannot read {mark!r}. Write "
                    '"published: the source", "measured: the data", "assumed: the reason" or '
                    '"calibrated: the method".'
                )
            pattern = tuple(name for part in parts for name in split_key(part))
            yield key + pattern, f"{match[1].lower()}: {' '.join((match[2] or '').split())}"
    for name, child in children(node) or ():
        yield from _patterns(child, (*key, name), source)


def _fits(pattern: Key, key: Key) -> bool:
    return len(pattern) <= len(key) and all(a in ("*", b) for a, b in zip(pattern, key, strict=False))


def _specificity(pattern: Key) -> tuple[int, int]:
    named = [depth for depth, part in enumerate(pattern, 1) if part != "*"]
    return max(named, default=0), len(named)


def unused_mark_warnings(marked: Marked) -> Iterator[str]:
    known = [join_key(key) for key in marked.values]
    for pattern in marked.unused:
        if pattern and pattern[-1] != "name" and pattern[0] not in HEADER_KEYS:
            hint = suggestion(join_key(pattern), known)
            hint = hint if hint.startswith("Did") else "Remove it."
            yield f"An origin is given for {join_key(pattern)}, which has no value. {hint}"


def checksum(key: Key, mark: str, content: object) -> tuple[str, str]:
    """Short digests of a value's mark, and of the value. They notice edits, and are no signature."""
    texts = (repr((key, mark)), repr(content))
    first, second = (hashlib.sha256(text.encode()).hexdigest()[:6] for text in texts)
    return first, second


@dataclass(frozen=True)
class Reference:
    """A shipped study. `content` gives a value, or the hash of the file that the value names."""

    name: str
    marked: Marked
    content: Callable[[Any], Any]


class Judge:
    """Decides the origin of each value in a file, given the shipped studies of its kind."""

    def __init__(self, own: Reference, shipped: Sequence[Reference]) -> None:
        self.own = own
        self.template = own.marked.document.get("template")
        self.shipped = sorted(shipped, key=lambda study: study.name != self.template)
        self.inherited = {mark for study in shipped for mark in study.marked.marks.values()}

    def origin(self, key: Key) -> tuple[str, str, bool]:
        """Return the origin, the source and whether the value is the user's own."""
        mark = self.own.marked.marks.get(key)
        content = self.own.content(self.own.marked.values[key])
        same = [
            study
            for study in self.shipped
            if key in study.marked.values and same_quantity(study.content(study.marked.values[key]), content)
        ]
        if mark is None:
            return USER, "given in the study file", not same
        origin, source = mark.split(": ", 1)
        mark_digest, value_digest = checksum(key, mark, content)
        if mark_digest in self.own.marked.checksums:
            holds = self.own.marked.checksums[mark_digest] == value_digest
        elif origin == CARRIED_OVER:
            # A bare "assumed" reads back as "assumed: ".
            holds = any(study.marked.marks.get(key, "").rstrip(": ") == source.rstrip(": ") for study in same)
        elif mark in self.inherited:
            holds = any(study.marked.marks.get(key) == mark for study in same)
        else:
            holds = True
        if not holds:
            return USER, "changed in the study file", True
        if origin == CARRIED_OVER:
            return origin, f"from {self.template or 'a shipped study'} ({source.rstrip(': ')})", False
        if self.template and mark in self.inherited and not source:
            return CARRIED_OVER, f"from {self.template} ({origin})", False
        return origin, source, not same


def show(value: Any) -> str:
    """A value as a study file spells it, without quotes."""
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(show, value)) + "]"
    if isinstance(value, Path):
        return value.name
    return str(value).lower() if isinstance(value, bool) else str(value)


def defaults(node: Any, given: Any, key: Key = (), unit: str = "") -> Iterator[Input]:
    """The inputs of a validated model that its file, `given`, left to their defaults."""
    if isinstance(node, BaseModel):
        for name, field in type(node).model_fields.items():
            spelled = field.alias or name
            if (key or name not in HEADER_KEYS) and (given is None or isinstance(given, dict)):
                units = (m.unit for m in members(field.rebuild_annotation()) if isinstance(m, Quantity))
                part = (given or {}).get(spelled)
                if part is not None or given is None or name not in node.model_fields_set:
                    yield from defaults(getattr(node, name), part, (*key, spelled), next(units, ""))
    elif isinstance(node, Mapping):
        for name, child in node.items():
            if given is None or (isinstance(given, dict) and name in given):
                yield from defaults(child, given and given[name], (*key, str(name)))
    elif isinstance(node, list | tuple) and any(isinstance(item, BaseModel) for item in node):
        items = [None] * len(node) if given is None else given
        if isinstance(items, list) and len(items) == len(node):
            for name, child, item in zip(item_names(items), node, items, strict=True):
                yield from defaults(child, item, (*key, name))
    elif given is None and node not in (None, "", (), []):
        value = f"{node:.6g} {unit}".strip() if isinstance(node, float) else show(node)
        yield Input(join_key(key), value, "default", "not given in the study file")


def inputs_table(inputs: Sequence[Input]) -> Table:
    names = ("key", "value", "origin", "source")
    return Table(
        "inputs",
        "Inputs and their origins",
        [Column(name, name.capitalize()) for name in names],
        [{name: getattr(row, name) for name in names} for row in inputs],
        printed=False,
    )
