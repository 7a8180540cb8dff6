"""What nets, traces and estimates show in a notebook."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, cast

from markupsafe import Markup

from dcpn.display import Displayed
from dcpn.errors import InputError
from dcpn.estimation.results import ByMeasure, Estimates
from dcpn.net import Net
from dcpn.report.tables import cell_html, text_html
from dcpn.studies.assessment import Column

if TYPE_CHECKING:
    from dcpn.execution.trace import Trace

MOST_NODES_UNASKED = 300  # displaying a bigger net should not hold up the notebook
_NUMBERS = Column("", "", format=".6g")


def html_of(thing: Displayed) -> str:
    if isinstance(thing, Net):
        return net_html(thing)
    if isinstance(thing, Estimates):
        rows = [[name, str(e), f"{e.runs:,}", " ".join(e.warnings)] for name, e in thing.items()]
        return table_html(["Measure", "Estimate", "Runs", "Warnings"], rows)
    if isinstance(thing, ByMeasure):
        return table_html(["Measure", "Value"], [[name, str(value)] for name, value in thing.items()])
    return trace_html(cast("Trace", thing))


def net_html(net: Net) -> str:
    """The diagram; of a big net, the overview if it has one."""
    from dcpn.drawing import draw

    big = len(net.places) + len(net.transitions) > MOST_NODES_UNASKED
    summary = Markup("<p>{}</p>").format(text_html(repr(net)))
    try:
        svg = draw(net, overview=big).render("svg")
    except InputError:
        return str(summary + Markup("<p>It is too big to show unasked: use dcpn.draw.</p>"))
    # As an image, the diagram survives the notebook's sanitiser and keeps its white ground in a dark theme.
    image = Markup('<img alt="Diagram of the net" style="max-width:100%" src="data:image/svg+xml;base64,{}">')
    return str(summary + image.format(base64.b64encode(svg).decode()))


def trace_html(trace: Trace) -> str:
    """The replay, or the reason why there is none."""
    from dcpn.report.replays import replay

    summary = Markup("<p>{}</p>").format(text_html(repr(trace)))
    if len(trace.net.places) + len(trace.net.transitions) > MOST_NODES_UNASKED:
        return str(summary + Markup("<p>Its net is too big to show unasked: use dcpn.replay.</p>"))
    try:
        return str(summary) + replay(trace)._repr_html_()
    except InputError as error:
        return str(summary + Markup("<p>{}</p>").format(error))


def table_html(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A plain table, which takes the notebook's own style."""

    def line(tag: str, cells: Iterable[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{cell_html(cell, _NUMBERS)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table class="tex2jax_ignore"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'
