"""What the figures of several kinds of study have in common."""

from __future__ import annotations

import math
from typing import Any

from decomposition import Estimated

from .runways import Runway

Style = dict[str, Any]  # arguments of a Matplotlib line

Line = tuple[str, list[tuple[float, float]]]

MARKERS = "osD^vP*X"
_DRAWN_LENGTH = 2000.0  # m, for a runway whose length is not given


def runway_line(runway: Runway) -> Line:
    return runway.name, [runway.threshold, runway.point(runway.length or _DRAWN_LENGTH)]


def error_bar(risk: Estimated) -> list[list[float]]:
    """Return the 95% interval as Matplotlib's lengths, taken on a logarithmic scale to stay positive."""
    factor = math.exp(min(1.96 * risk.relative_error, 5))
    return [[risk.value - risk.value / factor], [risk.value * factor - risk.value]]


def whole_decades(axis: Any) -> None:
    """Leave out the minor ticks of a wide logarithmic axis. Hundreds of them take longer to draw than the data."""
    from matplotlib.ticker import NullLocator

    low, high = sorted(axis.get_view_interval())
    if high > 1000 * low:
        axis.set_minor_locator(NullLocator())


def legend_below(figure: Any, columns: int) -> None:
    """Draw one legend for all plots, with each label once."""
    entries: dict[str, Any] = {}
    for plot in figure.axes:
        handles, labels = plot.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
