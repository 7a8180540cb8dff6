"""What a page is made of. The template `blocks.html` has one macro for each kind of block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from markupsafe import Markup

from dcpn.report.tables import Grid


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Filed:
    """What is only in files, each as its title and its file's name."""

    kind: ClassVar[str] = "filed"
    tables: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Terms:
    """Names and their meanings, run together to save paper."""

    kind: ClassVar[str] = "terms"
    title: str
    entries: Sequence[tuple[Markup, Markup]]


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    texts: Sequence[str]


@dataclass(frozen=True)
class Tabulation:
    """A numbered table. `files` hold it in full."""

    kind: ClassVar[str] = "table"
    title: str
    grids: Sequence[Grid]
    note: str = ""
    files: Sequence[str] = ()
    footnotes: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    """A numbered figure. `files` hold it on its own."""

    kind: ClassVar[str] = "picture"
    caption: str
    svg: Markup
    files: Sequence[str] = ()


@dataclass(frozen=True)
class Gallery:
    """Figures that stand side by side where they fit."""

    kind: ClassVar[str] = "gallery"
    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Player:
    """A replay: a diagram for each of its nets, and the data that `replay.js` animates.

    A diagram that would be illegible beside the plots stays off paper, where the marking is given in words.
    """

    kind: ClassVar[str] = "player"
    caption: str
    diagrams: Sequence[Markup]
    data: dict[str, Any]
    prints_diagrams: bool


Block = Paragraph | Heading | Filed | Terms | Bullets | Tabulation | Picture | Gallery | Player
