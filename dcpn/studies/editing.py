"""Changing a study file's text through tomlkit, so that its comments and layout survive."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable, Item, String, Table

from dcpn.inputs.document import Key, split_key


def lines(values: Mapping[str, Any], comment: Sequence[str] = ()) -> str:
    """Return dotted keys and their values as TOML, below a comment.

    >>> print(lines({"name": "22", "origins.name": "assumed"}, ["Check it."]), end="")
    # Check it.
    name = "22"
    origins.name = "assumed"
    """
    remarks = [tomlkit.comment(" ".join(line.split())).as_string() for line in comment]
    pairs = [
        f"{tomlkit.key(split_key(key)).as_string()} = {tomlkit.item(value).as_string()}\n"
        for key, value in values.items()
    ]
    return "".join([*remarks, *pairs])


class Draft:
    """A study file that is being edited. Keys are dotted, and lead through tables alone."""

    def __init__(self, text: str) -> None:
        self._document = tomlkit.parse(text if text.endswith("\n") else text + "\n")

    @property
    def text(self) -> str:
        return self._document.as_string()

    def __contains__(self, key: str) -> bool:
        return any(found == split_key(key) for found, *_ in _walk(self._document))

    def set(self, key: str, value: Any) -> None:
        """Replace a value. The comment beside it stays."""
        _, container, _ = self._find(key)
        container[split_key(key)[-1]] = value

    def remove(self, key: str) -> None:
        """Remove a value with the comment beside it, or a table with all that is in it."""
        while key in self:
            _, container, _ = self._find(key)
            container.remove(split_key(key)[-1])

    def insert_after(self, key: str, text: str) -> None:
        """Put lines of TOML below a value, or below a table's header."""
        self._find(key)[2].trivia.trail += text
        self._reread()

    def append(self, text: str) -> None:
        self._document = tomlkit.parse(f"{self.text.rstrip()}\n\n{text}")

    def rewrite(self, change: Callable[[Key, str], str]) -> None:
        """Pass each text value through `change`, which gets its key without the positions in lists."""
        for key, container, item in list(_walk(self._document)):
            if isinstance(item, String) and (new := change(key, str(item))) != str(item):
                container[key[-1]] = new

    def _find(self, key: str) -> tuple[Key, Any, Item]:
        return next(found for found in _walk(self._document) if found[0] == split_key(key))

    def _reread(self) -> None:
        self._document = tomlkit.parse(self.text)


def _walk(container: Any, key: Key = ()) -> Iterator[tuple[Key, Any, Item]]:
    """Each item with the container that holds it. Dotted keys spread one table over several containers."""
    for name, item in container.body:
        if name is None:
            continue
        here = (*key, name.key)
        yield here, container, item
        members = item if isinstance(item, list | AoT) else [item]
        for table in members:
            if isinstance(table, Table | InlineTable):
                yield from _walk(table.value, here)
