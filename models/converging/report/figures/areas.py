"""The primary areas of the published paths, and where they overlap."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.studies import Figure

from ....plotting import Style, legend_below
from ...results.findings import Findings
from .airport import draw_runways

if TYPE_CHECKING:
    import matplotlib.figure

_ACROSS, _MOST = 3, 6


def areas_figure(findings: Findings) -> Figure:
    count = len(findings.terps.areas)
    caption = "The primary areas of each pair of published paths."
    caption += f" Only the first {_MOST} of {count} pairs are drawn." * (count > _MOST)
    height = 0.4 + 2.5 * math.ceil(min(count, _MOST) / _ACROSS)
    return Figure("primary-areas", caption, functools.partial(_draw, findings), height)


def _fill(plot: Any, shape: Any, style: Style) -> None:
    import shapely
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    for part in shapely.get_parts(shapely.normalize(shape)):
        if part.geom_type == "Polygon" and not part.is_empty:
            rings = [Path(np.array(ring.coords) / 1e3, closed=True) for ring in shapely.get_rings(part)]
            plot.add_patch(PathPatch(Path.make_compound_path(*rings), linewidth=0.6, **style))


def _draw(findings: Findings, figure: matplotlib.figure.Figure) -> None:
    operation, pairs = findings.operation, list(findings.terps.areas.items())[:_MOST]
    for number, (paths, areas) in enumerate(pairs, 1):
        plot = figure.add_subplot(math.ceil(len(pairs) / _ACROSS), min(len(pairs), _ACROSS), number)
        for name, area, colour in zip(operation.names, (areas.a, areas.b), ("C0", "C2"), strict=True):
            _fill(
                plot,
                area.shape,
                {"facecolor": (colour, 0.2), "edgecolor": colour, "label": f"Area of {name}"},
            )
        _fill(
            plot,
            areas.overlap,
            {"facecolor": ("C1", 0.4), "edgecolor": "C1", "hatch": "////", "label": "Overlap"},
        )
        draw_runways(plot, operation.airport)
        plot.set_title(", ".join(f"{name} {path}" for name, path in zip(operation.names, paths, strict=True)))
    legend_below(figure, 4)
