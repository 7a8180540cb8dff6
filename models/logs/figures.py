"""The figures of a log's analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.units import FOOT

from .heights import HeightFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def groups(rows: Sequence[Mapping[str, Any]], figure: Figure) -> None:
    axes = figure.subplots()
    places = np.arange(len(rows))
    axes.barh(places, [row["percent"] for row in rows], 0.6, color="C5", label="This log")
    published = np.array([row["schiphol_percent"] for row in rows], dtype=float)
    axes.plot(published, places, "D", color="C6", markersize=4, label="Schiphol")
    axes.set_yticks(places, [row["group"][:40] for row in rows])
    axes.invert_yaxis()
    axes.set_xlabel("Share of missed approaches (%)")
    figure.legend(loc="outside lower center", ncols=2)


def frequencies(rows: Sequence[Mapping[str, Any]], figure: Figure) -> None:
    axes = figure.subplots()
    places = np.arange(len(rows))
    axes.hlines(places, [row["lower"] for row in rows], [row["upper"] for row in rows], color="C0")
    axes.plot([row["rate"] for row in rows], places, "o", color="C0", markersize=4)
    axes.set_yticks(places, [f"{row['cause'][:40]} ({row['count']:,.10g} seen)" for row in rows])
    axes.set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel("Frequency (singles per landing, doubles per pair of approaches)")


def heights(logged: np.ndarray, fit: HeightFit, figure: Figure) -> None:
    axes = figure.subplots()
    top = max(fit.uniform_top, logged.max())
    # Bars that hold unequal numbers of round heights would show a false comb.
    width = fit.resolution * math.ceil(top / min(30, 2 * fit.count ** (1 / 3)) / fit.resolution)
    edges = (np.arange(math.ceil(top / width) + 2) * width - fit.resolution / 2).clip(0)
    density = np.histogram(logged, edges)[0] / fit.count / np.diff(edges)
    per_100_ft = 100 * 100 * FOOT
    axes.stairs(density * per_100_ft, edges / FOOT, fill=True, color="0.8", label="Logged")
    fine = np.linspace(0, edges[-1], 600)
    fitted = np.diff(fit.below(fine)) / np.diff(fine)
    axes.plot(
        (fine[1:] + fine[:-1]) / 2 / FOOT, fitted * per_100_ft, color="C0", label="Rayleigh and uniform"
    )
    level = (1 - fit.rayleigh_share) / fit.uniform_top * per_100_ft
    axes.plot([0, fit.uniform_top / FOOT], [level, level], "--", color="C1", label="Uniform part")
    axes.set(xlim=(0, edges[-1] / FOOT), xlabel="Initiation height (ft)", ylabel="Share per 100 ft (%)")
    figure.legend(loc="outside lower center", ncols=3)
