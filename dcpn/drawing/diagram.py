"""`draw`, and the diagram that it returns."""

from __future__ import annotations

import html
import math
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

import graphviz

from dcpn.drawing import notation
from dcpn.drawing.annotating import with_formulas
from dcpn.drawing.arranging import LEGIBLE, PAGE, arrange, type_size
from dcpn.drawing.engine import render_dot
from dcpn.drawing.files import choose_format
from dcpn.drawing.graph import Layout, build_graph, identifiers
from dcpn.drawing.scene import Scene, agents, detail, local_path, nodes_of
from dcpn.drawing.text import BROWSER_FONTS, FONT, printable, warn_of_missing_letters
from dcpn.errors import DcpnWarning, InputError
from dcpn.files import write_whole
from dcpn.net import LocalNet, Net, Place, Transition

FORMATS = ("svg", "pdf", "png", "dot", "gv")
MOST_NODES, MOST_ARCS = 2000, 4000
_MOST_PIXELS, _LONGEST_SIDE = 40e6, 30_000


class Marked(Protocol):
    """What a diagram needs of a `Trace`."""

    net: Net
    start: float
    until: float

    def marking(self, time: float | None = None) -> dict[str, int]: ...


class Diagram:
    """A drawing of a net, made by `draw`. A notebook shows it in place.

    `graph` is a `graphviz.Digraph`. Whatever you change in it shows in `svg`, `render` and `save`.
    """

    def __init__(
        self,
        net: Net,
        scene: Scene,
        marking: Mapping[str, int] | None = None,
        title: str = "",
        legend: bool = True,
    ) -> None:
        if len(scene.nodes) > MOST_NODES or len(scene.arcs) > MOST_ARCS:
            raise InputError(
                f"This diagram of net {net.name!r} would have {len(scene.nodes):,} nodes and "
                f"{len(scene.arcs):,} arcs. The limits are {MOST_NODES:,} and {MOST_ARCS:,}. "
                "Draw the overview, or one local net."
            )
        self._ids = identifiers(net, scene)
        self._shown = [*scene.nodes, *scene.neighbours]
        self._layouts: dict[str, str] = {}
        initial = {name: place.tokens for name, place in net.places.items()}
        label = notation.caption([title] if title else [], scene, legend, 3 if len(scene.nodes) < 25 else 4)

        def build(layout: Layout, marking: Mapping[str, int] | None = None) -> graphviz.Digraph:
            graph = build_graph(scene, layout, self._ids, marking or initial, marking is not None)
            graph.graph_attr["label"] = label
            return graph

        # The initial tokens choose the arrangement, so that it is the same at every time of a run.
        self.graph = build(arrange(scene, build), marking)

    @property
    def svg(self) -> str:
        """The diagram as an SVG document, at its natural size."""
        return self._svg_of(self.graph)

    @property
    def type_size(self) -> float:
        """The size of the names in points, once the diagram is shrunk to fit an A4 page."""
        return type_size(self.graph)

    def type_size_on(self, page: tuple[float, float]) -> float:
        """Return the size of the names once the diagram fits this width and height, all in points."""
        return type_size(self.graph, page)

    def id_of(self, node: Place | Transition) -> str:
        """Return the name that a place or a transition has in `graph`."""
        if node not in self._shown:
            raise InputError(f"{node!r} is not in this diagram. Give a place or a transition that it shows.")
        return self._ids[node]

    def render(self, format: str) -> bytes:
        """Return the diagram as "svg", "pdf", "png" or "dot". A PDF is shrunk to fit an A4 page."""
        if format not in FORMATS:
            raise InputError(f"A diagram has no format {format!r}. Choose from {', '.join(FORMATS)}.")
        if format == "svg":
            return self.svg.encode()
        source = self.graph.source
        if format in ("dot", "gv"):
            return source.encode()
        warn_of_missing_letters(source, "A diagram")
        if format == "pdf":
            fit = {"size": f"{PAGE[0] / 72:.3f},{PAGE[1] / 72:.3f}", "margin": "0"}
            return render_dot(source, format, **fit)
        across, down = _extent(self.svg)
        dpi = min(200, 72 * math.sqrt(_MOST_PIXELS / (across * down)), 72 * _LONGEST_SIDE / max(across, down))
        return render_dot(source, format, dpi=f"{dpi:.3f}")

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the diagram in the format that the name ends in, and warn if it is too big for A4."""
        form = choose_format(path, FORMATS)
        written = write_whole(path, self.render(form))
        if form not in ("dot", "gv") and self.type_size < LEGIBLE:
            warnings.warn(
                f"On an A4 page the names in {written.name} are {self.type_size:.1f} points high. For print, "
                "draw the overview or one local net, or write the specification, which splits the net.",
                DcpnWarning,
                stacklevel=2,
            )
        return written

    def _svg_of(self, graph: graphviz.Digraph) -> str:
        source = graph.source
        if source not in self._layouts:
            svg = render_dot(source, "svg").decode()
            svg = svg.replace(f'font-family="{FONT}"', f'font-family="{BROWSER_FONTS}"')
            names = {key: html.escape(printable(node.name)) for node, key in self._ids.items()}
            self._layouts[source] = re.sub(
                r"<title>([^<]*)</title>\n",
                lambda title: f"<title>{names[title[1]]}</title>\n" if title[1] in names else "",
                svg,
            )
        return self._layouts[source]

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"Diagram({len(self._shown)} nodes)"


def _extent(svg: str) -> tuple[float, float]:
    size = re.search(r'<svg width="(\d+)p[tx]" height="(\d+)p[tx]"', svg)
    assert size is not None
    return max(1.0, float(size[1])), max(1.0, float(size[2]))


def draw(
    net: Net,
    path: str | os.PathLike[str] | None = None,
    *,
    local: str | LocalNet | None = None,
    overview: bool = False,
    trace: Marked | None = None,
    time: float | None = None,
    legend: bool = True,
    formulas: bool = False,
) -> Diagram:
    """Draw a net in DCPN notation, and write it to `path` (.svg, .pdf, .png or .dot) if that is given.

    `local` draws one local net, with the nodes that its arcs reach. `overview` draws the agents as closed
    boxes; with `local`, the local nets inside that one. The tokens are the initial ones, or those of `trace`
    at `time` (by default, at its end). `formulas` writes each condition, rate, duration and equation in its
    node, and the probability of each branch on its arc.

    >>> net = Net("decay")
    >>> _ = net.delay("decays", inputs=[net.place("atoms", tokens=2)], rate=0.1)
    >>> "●●" in draw(net).svg
    True
    """
    if not isinstance(net, Net):
        raise InputError(f"Cannot draw {net!r}. Give a dcpn.Net; for a run, draw(trace.net, trace=trace).")
    if path is not None:
        choose_format(path, FORMATS)
    inside = () if local is None else local_path(net, local.name if isinstance(local, LocalNet) else local)
    scene = agents(net, inside) if overview else detail(net, nodes_of(net, inside))
    if formulas:
        scene = with_formulas(net, scene)
    diagram = Diagram(net, scene, *_marking(net, trace, time), legend=legend)
    if path is not None:
        diagram.save(path)
    return diagram


def _marking(net: Net, trace: Marked | None, time: float | None) -> tuple[Mapping[str, int] | None, str]:
    if trace is None:
        if time is not None:
            raise InputError("A marking at a time comes from a run. Add trace=dcpn.simulate(net, ...).")
        return None, ""
    if list(trace.net.places) != list(net.places):
        raise InputError(f"The trace is not a run of net {net.name!r}. Draw trace.net instead.")
    time = trace.until if time is None else time
    if not trace.start <= time <= trace.until:
        raise InputError(
            f"The run lasts from {trace.start:g} to {trace.until:g}, so it has no marking at time {time:g}."
        )
    return trace.marking(time), f"Marking at time {time:.10g} {net.time_unit or ''}".strip()
