"""How each element of a DCPN looks, as Graphviz attributes. Nothing depends on colour.

Names stand inside their nodes, where the layout keeps arcs and other names away from them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

from dcpn.drawing.frames import Placement
from dcpn.drawing.scene import BOUNDARY_MARK, TABLE_MARK, Arc, Box, Scene
from dcpn.drawing.text import LINE, TYPE_SIZE, dot_text, width, wrap
from dcpn.net import Place, Transition

_TOKEN_ROW = 10
_FORMULA_WIDTH, _CAPTION_WIDTH = 170, 420
_BOLDER = 1.13  # the width of bold type over regular
MOST_DOTS = 3
_TABLE = '<TABLE BORDER="0" CELLBORDER="0" CELLSPACING="0" CELLPADDING="{}">{}</TABLE>'
_ARROWHEADS = {"enabling": "dot", "inhibitor": "odot", "reset": "normalnormal", "reading": "vee"}
_MARKS = {"guard": "G", "delay": "D"}


def label(lines: Sequence[str]) -> str:
    """Return users' text as a label. Only the HTML-like form can escape every character."""
    return f"<{_lines(lines)}>"


@functools.lru_cache(maxsize=4096)  # each arrangement of a diagram asks again
def _roundest(name: str, below: tuple[str, ...]) -> tuple[str, ...]:
    options = [(*wrap(name, limit, TYPE_SIZE, longest_word=84), *below) for limit in range(36, 160, 8)]
    return min(options, key=_diameter)


def place(
    name: str, notes: Sequence[str], formulas: Sequence[str], tokens: int, outside: bool
) -> dict[str, str]:
    """A circle around the name and the notes, with the tokens in a row below them.

    With formulas it is an ellipse, which they fill far better.
    """
    below = _wrapped(notes)
    lines = list(_roundest(name, tuple(below)))
    marks = "●" * tokens if tokens <= MOST_DOTS else f"{tokens}"
    diameter = max(_diameter(lines), math.hypot(width(marks, TYPE_SIZE), (len(lines) + 2) * LINE) + 2)
    size, body = {"shape": "circle", "width": f"{diameter / 72:.3f}"}, _lines(lines)
    if formulas:
        lines, written = wrap(name, _FORMULA_WIDTH, TYPE_SIZE) + below, _formula_lines(formulas)
        size, body = _ellipse(lines + written), _with_formulas(lines, written)
    rows = "".join(
        f"<TR><TD>{text}</TD></TR>"
        for text in (" ", body, f"<B>{marks}</B>" if tokens > MOST_DOTS else marks or " ")
    )
    style = "filled,dashed" if outside else "filled"
    return {"label": f"<{_TABLE.format(0, rows)}>", "fixedsize": "true", "style": style} | size


def transition(
    name: str, notes: Sequence[str], formulas: Sequence[str], kind: str, outside: bool
) -> dict[str, str]:
    """A box marked G or D, or for an immediate transition a solid bar."""
    written = _formula_lines(formulas)
    room = round(max((width(line, TYPE_SIZE) for line in written), default=0))
    if kind == "immediate":
        lines = [*_balanced(name, max(112, room)), *_wrapped(notes)]
        ink = "gray40" if outside else "black"
        look = {
            "label": f"<{_with_formulas(lines, written)}>",
            "fillcolor": ink,
            "color": ink,
            "fontcolor": "white",
        }
        return look | _rectangle(lines + written, 14, 4, narrowest=54)
    lines = [*_balanced(name, max(66, room)), *_wrapped(notes)]
    body = _with_formulas([" " + line for line in lines], [" " + line for line in written])
    cells = f"<TD>{_MARKS[kind]}&#8201;</TD><VR/><TD>{body}</TD>"
    look = {"label": f"<{_TABLE.format(2, f'<TR>{cells}</TR>')}>"}
    return look | _rectangle(lines + written, 23, 6) | {"style": "filled,dashed" if outside else "filled"}


def box(closed: Box, tokens: int | None) -> dict[str, str]:
    """A rounded box with an agent's name, its local nets and its size."""
    places = sum(isinstance(node, Place) for node in closed.nodes)
    sizes = [_counted(places, "place"), _counted(len(closed.nodes) - places, "transition")]
    notes = wrap(", ".join(closed.parts), 130, TYPE_SIZE) if closed.parts else []
    notes += [", ".join(sizes)] + ([] if tokens is None else [_counted(tokens, "token")])
    name = f"<B>{_lines(wrap(closed.name, 120, TYPE_SIZE))}</B>"
    rows = "".join(f"<TR><TD>{text}</TD></TR>" for text in (name, _lines(notes)))
    return {"label": f"<{_TABLE.format(2, rows)}>", "shape": "box", "style": "rounded", "penwidth": "1.6"}


def frame(name: str, depth: int, placement: Placement) -> dict[str, str]:
    """The border of an agent (depth 1), or the thinner one of a local net inside it."""
    lines = wrap(name, 120, TYPE_SIZE)
    across = _BOLDER * max(width(line, TYPE_SIZE) for line in lines)
    side = {"l": "LEFT", "r": "RIGHT", "c": "CENTER"}[placement.side]
    cell = f'<TD ALIGN="{side}" WIDTH="{across * placement.stretch:.0f}"><B>{_lines(lines)}</B></TD>'
    return {
        "label": f"<{_TABLE.format(0, f'<TR>{cell}</TR>')}>",
        "namewidth": f"{across:.1f}",
        "labelloc": placement.edge,
        "labeljust": placement.side,
        "style": "rounded",
        "margin": "4",
        "color": "gray35",
        "penwidth": "1.6" if depth == 1 else "0.6",
    }


def arc(shown: Arc) -> dict[str, str]:
    look = {
        "arrowhead": _ARROWHEADS.get(shown.role, "normal"),
        "style": "dashed" if shown.chosen else "solid",
    }
    if shown.role == "reading":
        look |= {"style": "dotted", "penwidth": "1.1"}
    if shown.role in ("enabling", "inhibitor"):
        look["arrowsize"] = "0.85"
    if shown.label:
        lines = [f" {line} " for text in shown.label.split("\n") for line in wrap(text, 100, TYPE_SIZE)]
        look["label"] = label(lines)
    return look


def caption(lines: Sequence[str], scene: Scene, legend: bool, across: int) -> str:
    """Return the text under a diagram: some lines, the abbreviations, and a legend of the symbols used."""
    rows = [f'<TR><TD COLSPAN="{2 * across}"><B>{_lines([line])}</B></TD></TR>' for line in lines]
    rows += [
        f'<TR><TD COLSPAN="{2 * across}" ALIGN="LEFT">{dot_text(" " * 6 * bool(number) + line)}</TD></TR>'
        for text in scene.abbreviations
        for number, line in enumerate(wrap(text, _CAPTION_WIDTH, TYPE_SIZE, formula=True))
    ]
    entries = [
        f'<TD>{symbol}</TD><TD ALIGN="LEFT">&nbsp;{meaning}&nbsp;&nbsp;</TD>'
        for symbol, meaning in (_legend(scene) if legend else ())
    ]
    rows += [f"<TR>{''.join(entries[at : at + across])}</TR>" for at in range(0, len(entries), across)]
    gap = '<TR><TD HEIGHT="6"></TD></TR>'
    return f"<{_TABLE.format(1, gap + ''.join(rows))}>" if rows else ""


def _legend(scene: Scene) -> list[tuple[str, str]]:
    def small(attributes: str, text: str = "") -> str:
        return _TABLE.format(0, f'<TR><TD FIXEDSIZE="TRUE" {attributes}>{text}</TD></TR>')

    nodes = [*scene.nodes, *scene.neighbours]
    kinds = {node.kind for node in nodes if isinstance(node, Transition)}
    roles = {shown.role for shown in scene.arcs}
    places = any(isinstance(node, Place) for node in nodes)
    framed = any(isinstance(node, Box) or node.local for node in scene.nodes)
    marks = {line[0] for lines in scene.notes.values() for line in lines}
    marked = 'BORDER="1" WIDTH="18" HEIGHT="14"'
    entries = [
        (places, '<FONT POINT-SIZE="12">◯</FONT>', "place"),
        (places, "●", "token (over 3: a number)"),
        ("guard" in kinds, small(marked, "G"), "guard transition"),
        ("delay" in kinds, small(marked, "D"), "delay transition"),
        ("immediate" in kinds, small('BGCOLOR="black" WIDTH="20" HEIGHT="5"'), "immediate transition"),
        (bool(roles & {"input", "output"}), "——▸", "ordinary arc"),
        ("enabling" in roles, "——●", "enabling arc"),
        ("inhibitor" in roles, "——○", "inhibitor arc"),
        ("reset" in roles, "—▸▸", "reset arc"),
        ("reading" in roles, "·····›", "colour read (Σ: in a total)"),
        (BOUNDARY_MARK in marks, BOUNDARY_MARK, "reflecting boundaries"),
        (TABLE_MARK in marks, TABLE_MARK, "table read"),
        (any(shown.chosen for shown in scene.arcs), "- - -▸", "arc chosen at random"),
        (framed, '<FONT POINT-SIZE="12">▢</FONT>', "agent or local net"),
        (bool(scene.neighbours), '<FONT POINT-SIZE="12">◌</FONT>', "outside this part"),
    ]
    return [(symbol, meaning) for used, symbol, meaning in entries if used]


def _lines(lines: Sequence[str]) -> str:
    return "<BR/>".join(map(dot_text, lines))


def _formula_lines(formulas: Sequence[str]) -> list[str]:
    return [line for text in formulas for line in wrap(text, _FORMULA_WIDTH, TYPE_SIZE, formula=True)]


def _with_formulas(lines: Sequence[str], written: Sequence[str]) -> str:
    """Italics tell a node's formulas from its name."""
    return f"{_lines(lines)}<BR/><I>{_lines(written)}</I>" if written else _lines(lines)


def _ellipse(lines: Sequence[str]) -> dict[str, str]:
    """The narrowest ellipse of a fitting height that holds the lines, with room for the tokens below."""
    half_height = max(0.65 * len(lines) * LINE + 4, len(lines) * LINE / 2 + _TOKEN_ROW + 6)
    tops = ((abs(index - (len(lines) - 1) / 2) + 0.5) * LINE / half_height for index in range(len(lines)))
    across = max(
        (width(line, TYPE_SIZE) + 8) / math.sqrt(1 - top * top) for line, top in zip(lines, tops, strict=True)
    )
    across = max(across, 2 * half_height)
    return {"shape": "ellipse", "width": f"{across / 72:.3f}", "height": f"{half_height / 36:.3f}"}


def _wrapped(notes: Sequence[str]) -> list[str]:
    return [line for note in notes for line in wrap(note, 90, TYPE_SIZE)]


@functools.lru_cache(maxsize=4096)
def _balanced(name: str, limit: int) -> tuple[str, ...]:
    """Wrap a name into the narrowest block that has no more lines than it has at `limit`."""
    widest = wrap(name, limit, TYPE_SIZE)
    options = (wrap(name, narrower, TYPE_SIZE) for narrower in range(30, limit, 8))
    return tuple(next((lines for lines in options if len(lines) <= len(widest)), widest))


def _diameter(lines: Sequence[str]) -> float:
    middle = (len(lines) - 1) / 2
    corners = (
        math.hypot(width(line, TYPE_SIZE), 2 * abs(index - middle) * LINE + TYPE_SIZE)
        for index, line in enumerate(lines)
    )
    return max(len(lines) * LINE + 2 * _TOKEN_ROW + 8, 5 + max(corners))


def _rectangle(lines: Sequence[str], wider: float, taller: float, narrowest: float = 0) -> dict[str, str]:
    across = max(narrowest, max(width(line, TYPE_SIZE) for line in lines) + wider)
    size = {"width": f"{across / 72:.3f}", "height": f"{(len(lines) * LINE + taller) / 72:.3f}"}
    return size | {"shape": "box", "margin": "0", "style": "filled"}


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
