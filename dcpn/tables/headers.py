"""Finding the header row, and the wanted columns in it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dcpn.errors import InputError, suggestion
from dcpn.tables.glossary import Glossary, fold, spaced
from dcpn.tables.measures import without_unit

SEARCHED_ROWS = 100

_LONGEST = 200
_BRACKETS = re.compile(r"[(\[（][^()\[\]（）]*[)\]）]")
# What a form adds to a header: the number of its box, and how to write a date or a time.
_OF_A_FORM = re.compile(r"(?i)^(?:\d\d?[.)]|[a-z]\))\s|\b(?:dd|mm|hh|jj|tt|yy|aa)[-/.:dmyajhs]{2,}\b")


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
    """The columns that a reader asks for, with the user's own mapping in place of their aliases.

    A header matches an alias letter for letter, or else word for word: in any order, without its unit, and
    through the glossary. It may say the same in two languages.
    """

    def __init__(
        self,
        required: Mapping[str, Sequence[str]],
        optional: Mapping[str, Sequence[str]],
        mapped: Mapping[str, str],
        glossary: Mapping[str, str],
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
        self._glossary = Glossary(glossary)
        self._taken = {fold(header) or header for header in mapped.values()}
        self._ranks: dict[str | frozenset[str], dict[str, int]] = {}
        for name, aliases in self.aliases.items():
            for rank, alias in enumerate(aliases):
                self._ranks.setdefault(fold(alias) or alias, {}).setdefault(name, rank)
                if name not in mapped and (words := self._glossary.essence(alias)):
                    # After every exact spelling, and all alike: nothing says which of two is meant.
                    self._ranks.setdefault(words, {}).setdefault(name, len(aliases))

    def _meanings(self, cell: str) -> dict[str, int]:
        """Return the names that a header may stand for, each with its rank."""
        if not re.search(r"[^\W\d]", cell) and cell not in self._taken and fold(cell) not in self._taken:
            return {}
        if found := self._in_one_language(cell):
            return found
        parts = [self._in_one_language(part) for part in re.split(r"[/\n|]| - ", _BRACKETS.sub(" ", cell))]
        known = [part for part in parts if part]
        # Only a slash between spaces shows that words which are not known are a translation.
        if not known or (len(known) < len(parts) and " / " not in cell):
            return {}
        return {name: len(self.aliases[name]) + 1 for name in known[0] if all(name in k for k in known)}

    def _in_one_language(self, cell: str) -> dict[str, int]:
        bare, plain, essence = without_unit(cell), _plain(cell), self._glossary.essence
        for key in (fold(cell) or cell, fold(bare), essence(bare), fold(plain), essence(plain)):
            found = self._ranks.get(key, {})
            if key in self._taken:
                return {name: rank for name, rank in found.items() if name in self.mapped}
            if found:
                return found
        return {}

    @property
    def words(self) -> list[str]:
        return [*(alias for aliases in self.aliases.values() for alias in aliases), *self._glossary.words]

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
                for name, rank in self._meanings(cell).items():
                    # The user's own header, to the letter, goes before one that differs in its unit.
                    rank -= name in self.mapped and fold(cell) == fold(self.mapped[name])
                    matches.setdefault(name, []).append((rank, position))
        missing = tuple(name for name in self.required if name not in matches)
        ordered = {name: self._fullest_first(sorted(found), cells) for name, found in matches.items()}
        return Header(line, cells, ordered, missing)

    def _fullest_first(self, found: list[tuple[int, int]], cells: Sequence[str]) -> list[tuple[int, int]]:
        """Beside "Hora en el fijo de salida", "Hora de salida" is something else, such as the departure."""
        words = [self._glossary.essence(_plain(cells[position])) for _, position in found]
        fuller = [match for match, own in zip(found, words, strict=True) if own > words[0]]
        if len(fuller) != 1 or found[0][0] <= 0:  # a column that has the very name is the one
            return found
        return [(-1, fuller[0][1]), *(match for match in found if match != fuller[0])]

    def positions(self, header: Header | None, source: str) -> tuple[dict[str, int], list[str]]:
        """Return where each column is, with notes. Raises InputError if one is missing or in doubt."""
        if header is None:
            raise InputError(f"{source} is empty. It needs a header row with {_listed(self.required)}.")
        if header.missing:
            name = header.missing[0]
            looked = _listed(self.aliases[name][:4], "or")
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
        positions = {name: header.matches[name][0][1] for name in self.aliases if name in header.matches}
        for name, position in positions.items():
            meanings = [other for other, at in positions.items() if at == position]
            if len(meanings) > 1 and name not in self.mapped:
                raise InputError(
                    f"{source}, line {header.line}: {header.cells[position]!r} could be the column "
                    f"{_listed(meanings, 'or')}. Rename it, or choose in the study: "
                    f'columns.{name} = "{header.cells[position]}".'
                )
        return positions, notes


def _plain(cell: str) -> str:
    return without_unit(_OF_A_FORM.sub(" ", _BRACKETS.sub(" ", spaced(cell))))


def _listed(names: Sequence[str], last: str = "and") -> str:
    quoted = [repr(name) for name in names]
    return f" {last} ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]])) or "names"
