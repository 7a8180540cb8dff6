"""Finding the header row, and the wanted columns in it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dcpn.errors import InputError, suggestion

SEARCHED_ROWS = 100

_UNITS = "utc|gmt|z|zulu|ft|feet|m|metres|meters|km|nm|kt|kts|knots|s|sec|seconds|min|minutes|deg"
_SUFFIX = re.compile(
    rf"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[\s_,/-]+(?:in\s+)?({_UNITS})(?:[\s_]+(?:agl|aal))?)[\s:*]*",
    re.IGNORECASE | re.DOTALL,
)
_LONGEST = 200


def fold(text: str) -> str:
    """Return text without case, accents, spaces or punctuation, for comparing what people typed.

    >>> fold(" Nível_de Voo ")
    'niveldevoo'
    """
    return "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())


def split_suffix(header: str) -> tuple[str, str]:
    """Split "Height (ft)" or "height_ft" into the name and what follows it."""
    match = (
        _SUFFIX.fullmatch(unicodedata.normalize("NFKC", header).strip()) if len(header) < _LONGEST else None
    )
    return (match[1], (match[2] or match[3] or "").strip()) if match else (header, "")


@dataclass(frozen=True)
class Header:
    """A candidate header row. `matches` has, for each wanted name, its (rank, position) pairs, best first."""

    line: int
    cells: tuple[str, ...]
    matches: Mapping[str, list[tuple[int, int]]]
    missing: tuple[str, ...]

    @property
    def score(self) -> tuple[bool, int, int]:
        return not self.missing, len(self.matches), 0 if self.matches else sum(map(bool, self.cells))


class Wanted:
    """The columns that a reader asks for, with the user's own mapping in place of their aliases."""

    def __init__(
        self,
        required: Mapping[str, Sequence[str]],
        optional: Mapping[str, Sequence[str]],
        mapped: Mapping[str, str],
    ) -> None:
        self.aliases = {name: [name, *aliases] for name, aliases in {**required, **optional}.items()}
        for name, header in mapped.items():
            if name not in self.aliases:
                raise InputError(
                    f"`columns` maps {name!r}, which is not read. {suggestion(name, self.aliases)}"
                )
            self.aliases[name] = [header]
        self.required = list(dict.fromkeys([*required, *mapped]))
        self.mapped = mapped
        self._ranks: dict[str, list[tuple[str, int]]] = {}
        taken = {fold(header) for header in mapped.values()}
        for name, aliases in self.aliases.items():
            for rank, alias in enumerate(dict.fromkeys(fold(alias) or alias for alias in aliases)):
                if name in mapped or alias not in taken:
                    self._ranks.setdefault(alias, []).append((name, rank))

    @property
    def words(self) -> list[str]:
        return [alias for aliases in self.aliases.values() for alias in aliases]

    def best_header(self, rows: Iterable[tuple[int, Sequence[str | None]]]) -> Header | None:
        """Return the first row that has every required column, or else the one that comes nearest."""
        best = None
        for line, row in rows:
            header = self._match(line, tuple((cell or "").strip() for cell in row))
            if any(header.cells) and (best is None or header.score > best.score):
                best = header
            if best and not best.missing and len(best.matches) > 1:
                break
        return best

    def _match(self, line: int, cells: tuple[str, ...]) -> Header:
        matches: dict[str, list[tuple[int, int]]] = {}
        for position, cell in enumerate(cells):
            if 0 < len(cell) < _LONGEST:
                whole = self._ranks.get(fold(cell) or cell)
                for name, rank in whole or self._ranks.get(fold(split_suffix(cell)[0]), []):
                    matches.setdefault(name, []).append((rank, position))
        missing = tuple(name for name in self.required if name not in matches)
        return Header(line, cells, {name: sorted(found) for name, found in matches.items()}, missing)

    def positions(self, header: Header | None, source: str) -> tuple[dict[str, int], list[str]]:
        """Return where each column is, with notes. Raises InputError if one is missing or in doubt."""
        if header is None:
            raise InputError(f"{source} is empty. It needs a header row with {_listed(self.required)}.")
        if header.missing:
            name = header.missing[0]
            looked = _listed(self.aliases[name][:6], "or")
            raise InputError(
                f"{source}, line {header.line}: there is no column for {_listed(header.missing)}. The "
                f"headers are {_listed([cell[:40] for cell in header.cells if cell][:25])}. Call it "
                f"{looked}, or map it "
                f'in the study: columns.{name} = "its header".'
            )
        notes = []
        for name, found in header.matches.items():
            names = [header.cells[position] for _, position in found]
            if len(found) > 1 and found[0][0] == found[1][0]:
                raise InputError(
                    f"{source}, line {header.line}: both {_listed(names[:2])} could be the column {name!r}. "
                    f'Rename one, or choose in the study: columns.{name} = "its header".'
                )
            if len(found) > 1:
                notes.append(f"{source}: {name!r} is read from {names[0]!r}, not {_listed(names[1:], 'or')}.")
        return {name: header.matches[name][0][1] for name in self.aliases if name in header.matches}, notes


def _listed(names: Sequence[str], last: str = "and") -> str:
    quoted = [repr(name) for name in names]
    return f" {last} ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]])) or "names"
