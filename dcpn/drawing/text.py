"""Users' text in pictures: made safe, measured and wrapped."""

from __future__ import annotations

import functools
import html
import importlib.util
import re
import unicodedata
import warnings
from pathlib import Path

from dcpn.errors import DcpnWarning

FONT = "DejaVu Sans"  # Matplotlib carries it, so every installation has it
TYPE_SIZE, LINE = 9.0, 10.6  # points, in a diagram
BROWSER_FONTS = "'DejaVu Sans', Verdana, sans-serif"  # Verdana has nearly the same widths
_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai", "Arial Unicode MS"),
    *("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "WenQuanYi Zen Hei"),
)

# Control characters are illegal in XML, and direction overrides would reorder the text around a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_WORD = re.compile(r"[^ _./–-]*[_./–-]*(?<=\d\.)\S* *|[^ _./–-]*[_./–-]* *")
_TERM = re.compile(r"[^ ·/]*[·/]* *")


def printable(text: str) -> str:
    r"""Return text on one line, with a replacement mark for each control character.

    >>> printable("a\tb\x00")
    'a b�'
    """
    return _UNPRINTABLE.sub(lambda match: " " if match[0] in "\t\r\n" else "\ufffd", text)


def signed(number: str) -> str:
    """Return a number with a true minus sign for its hyphen."""
    return number.replace("-", "−")


def dot_text(text: str) -> str:
    r"""Return text for a Graphviz HTML-like label, which would otherwise expand \N and \G.

    >>> print(dot_text(r"<b>\N"))
    &lt;b&gt;\\N
    """
    escaped = html.escape(printable(text)).replace("\\", "\\\\")
    return escaped.replace("]", "&#93;")


def font_folder() -> Path:
    """Return the folder of Matplotlib's fonts, without the cost of importing it."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"


def font_families() -> list[str]:
    """Return the font, followed by the installed ones that fill in the scripts it lacks."""
    from matplotlib import font_manager

    installed = set(font_manager.get_font_names())
    return [FONT, *(family for family in _OTHER_SCRIPTS if family in installed)]


def warn_of_missing_letters(text: str, where: str) -> None:
    """Warn if a PDF or PNG of this text may show boxes. In SVG and HTML, the reader's fonts apply."""
    missing = {letter for letter in set(text) if not letter.isspace() and letter not in _advances()}
    if missing:
        from matplotlib import font_manager

        for family in font_families()[1:]:
            font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties([family])))
            missing = {letter for letter in missing if not font.get_char_index(ord(letter))}
    if missing:
        warnings.warn(
            f"{where} has the letters {''.join(sorted(missing))[:12]!r}, for which no font was found, so its "
            "PDF or PNG may show boxes. SVG and HTML keep the text. Install the Noto fonts for that script.",
            DcpnWarning,
            stacklevel=3,
        )


@functools.cache
def _advances() -> dict[str, float]:
    from fontTools.ttLib import TTFont

    with TTFont(font_folder() / "DejaVuSans.ttf", lazy=True) as font:
        em, metrics = font["head"].unitsPerEm, font["hmtx"]
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@functools.lru_cache(maxsize=20_000)  # each arrangement of a diagram measures the same words
def width(text: str, size: float) -> float:
    """Return the width of a line in points. A letter that the font lacks counts as a full square."""
    advances = _advances()
    return size * sum(advances.get(letter, 1.1) for letter in text)


def wrap(text: str, limit: float, size: float, longest_word: float = 110, formula: bool = False) -> list[str]:
    """Break text into lines of about `limit` points, cutting only words wider than `longest_word`.

    A `formula` breaks at its spaces and after its signs, and keeps its names whole.

    >>> wrap("missed approach point", 50, 9)
    ['missed', 'approach', 'point']
    """
    lines = [""]
    for word in (_TERM if formula else _WORD).findall(printable(text)):
        for piece in _cut(word, max(limit, longest_word), size):
            if lines[-1].strip() and width((lines[-1] + piece).rstrip(), size) > limit:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines if line.strip()] or [" "]


def _cut(word: str, limit: float, size: float) -> list[str]:
    if width(word, size) <= limit:
        return [word] if word else []
    pieces = [""]
    for letter in word:
        if width(pieces[-1] + letter, size) > limit and not unicodedata.category(letter).startswith("M"):
            pieces.append("")
        pieces[-1] += letter
    return [piece for piece in pieces if piece]
