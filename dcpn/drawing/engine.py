"""Layout and rendering by the Graphviz libraries inside PyGraphviz, so that no system Graphviz is needed."""

from __future__ import annotations

import contextlib
import functools
import io
import json
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pygraphviz

from dcpn.drawing.ends import clear_ends
from dcpn.drawing.text import font_folder

_LOCK = threading.Lock()  # Graphviz keeps its state in globals
_FONT_SETTINGS = """<?xml version="1.0"?>
<fontconfig>
  <dir>{bundled}</dir>
  <dir>/usr/share/fonts</dir> <dir>/usr/local/share/fonts</dir>
  <dir>/System/Library/Fonts</dir> <dir>/Library/Fonts</dir>
  <dir prefix="xdg">fonts</dir> <dir>~/.fonts</dir>
  <cachedir prefix="xdg">fontconfig</cachedir> <cachedir>{spare}</cachedir>
  <match target="font"><edit name="hinting" mode="assign"><bool>false</bool></edit></match>
</fontconfig>
"""


@functools.lru_cache(maxsize=64)  # arranging a diagram comes back to layouts that it has tried
def positions(source: str) -> dict[str, Any]:
    """Lay out a graph in the DOT language, and return where everything is, in Graphviz's JSON."""
    with _opened(source) as graph:
        found: dict[str, Any] = json.loads(graph.draw(format="json0", prog=_program(graph)), strict=False)
    for item in (*found.get("objects", ()), *found.get("edges", ())):
        item.pop("label", None)  # most of its size
    return found


@functools.lru_cache(maxsize=8)  # every format shows the same layout
def _laid_out(source: str) -> str:
    with _opened(source) as graph:
        graph.layout(prog=_program(graph))
        clear_ends(graph)
        graph.graph_attr["layout"] = "nop2"  # which keeps every position
        return str(graph.draw(format="dot", prog="nop2").decode())


def _program(graph: Any) -> str:
    return graph.graph_attr.get("layout") or "dot"


@contextlib.contextmanager
def _opened(source: str) -> Iterator[Any]:
    # PyGraphviz remarks on graphs of over 1,000 nodes.
    with _LOCK, _bundled_fonts(), contextlib.redirect_stderr(io.StringIO()):
        _load_fonts()
        graph = pygraphviz.AGraph(string=source)
        try:
            yield graph
        finally:
            graph.close()


def render_dot(source: str, form: str, **settings: str) -> bytes:
    """Lay out a graph in the DOT language and render it. `settings` are further graph attributes."""
    with _opened(_laid_out(source)) as graph:
        for name, value in settings.items():
            graph.graph_attr[name] = value
        content: bytes = graph.draw(format=form, prog="nop2")
    if form == "pdf":
        # Blanks of the same length keep the file's byte offsets right.
        content = re.sub(rb"/CreationDate \([^)]*\)", lambda date: b" " * len(date[0]), content)
    return content


@functools.cache
def _load_fonts() -> None:
    """Start the engine's Fontconfig in silence: it is old, and complains of settings on newer systems."""
    graph = pygraphviz.AGraph(string="digraph { a }")
    with open(os.devnull, "wb") as silence:
        original = os.dup(2)
        os.dup2(silence.fileno(), 2)
        try:
            graph.draw(format="svg", prog="dot")
        finally:
            os.dup2(original, 2)
            os.close(original)


@contextlib.contextmanager
def _bundled_fonts() -> Iterator[None]:
    """Point the engine's own Fontconfig at Matplotlib's fonts, ahead of the system's.

    A machine with no fonts then draws the same picture. A user's own FONTCONFIG_FILE is left in force.
    """
    if "FONTCONFIG_FILE" in os.environ or sys.platform == "win32":
        yield
        return
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "fonts.conf")
        text = _FONT_SETTINGS.format(bundled=escape(str(font_folder())), spare=escape(folder))
        settings.write_text(text, encoding="utf-8")
        os.environ["FONTCONFIG_FILE"] = str(settings)
        try:
            yield
        finally:
            del os.environ["FONTCONFIG_FILE"]
