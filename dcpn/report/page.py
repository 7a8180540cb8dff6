"""Self-contained HTML pages, and the templates that they are made from."""

from __future__ import annotations

import functools
import html
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from dcpn.drawing.files import choose_format
from dcpn.files import write_whole
from dcpn.report.tables import text_html


@dataclass(frozen=True)
class Page:
    """An HTML page that needs no other file and no network. A notebook shows it in place."""

    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the page to a file whose name ends in .html."""
        choose_format(path, ("html", "htm"))
        return write_whole(path, self.html.encode())

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and script apart from the notebook's.
        style = "width:100%;height:720px;border:0;background:white"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dcpn.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = text_html
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def render(template: str, **values: Any) -> str:
    """Fill a template. Every value is escaped unless it is Markup."""
    text = _environment().get_template(template).render(**values)
    return text.encode(errors="replace").decode()  # a file name may hold bytes that are not UTF-8


def inline_svg(document: str) -> Markup:
    """Return an SVG document of our own making as an element that can share a page with others."""
    svg = document[document.index("<svg") :]
    svg = re.sub(r"<!--.*?-->|<style.*?</style>|<metadata>.*?</metadata>", "", svg, flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return Markup(re.sub(r">\s*\n\s*<", "><", svg))
