"""The Matplotlib style that every figure of a study shares, and the files made from a figure."""

from __future__ import annotations

import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import matplotlib.rcsetup
import matplotlib.style
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.collections import Collection, QuadMesh
from matplotlib.lines import Line2D
from matplotlib.text import Text

from dcpn.drawing.files import choose_format
from dcpn.drawing.text import BROWSER_FONTS, font_families, printable, warn_of_missing_letters
from dcpn.files import write_whole
from dcpn.formatting import numeral, raised
from dcpn.report.palette import COLOURS, DASHES
from dcpn.studies.assessment import Figure

WIDTH = 6.9  # inches: A4 less the report's margins
MOST_VECTOR_POINTS = 5000
# No date, so that the same figure is the same file.
_METADATA: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {"Software": None},
}


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> Path:
    """Draw a study's figure in the report's style, and write it as SVG, PDF or PNG."""
    form = choose_format(path, list(_METADATA))
    return write_whole(path, render_figure(figure, [form])[form])


def render_figure(figure: Figure, forms: Sequence[str]) -> dict[str, bytes]:
    """Draw a figure once, and return it in each format. The caller's own Matplotlib settings play no part."""
    files = {}
    with mpl.style.context(["default", _style(figure.name)]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        canvas = mpl.figure.Figure(figsize=(WIDTH, figure.height), layout="constrained")
        figure.draw(canvas)
        _vary_dashes(canvas)
        _spell_powers(canvas)
        _rasterise_crowds(canvas)
        texts = canvas.findobj(Text)
        for text in texts:
            text.set_text("\n".join(map(printable, text.get_text().split("\n"))))
        # Saving would lay the figure out again for each format, and draw it twice to do so.
        if canvas.axes and (engine := canvas.get_layout_engine()):
            engine.execute(canvas)
            canvas.set_layout_engine(None)
        for form in forms:
            buffer = io.BytesIO()
            canvas.savefig(buffer, format=form, metadata=_METADATA[form])
            files[form] = buffer.getvalue()
    if set(forms) != {"svg"}:
        warn_of_missing_letters("".join(text.get_text() for text in texts), f"Figure {figure.name!r}")
    if "svg" in files:
        files["svg"] = re.sub(rb"'DejaVu Sans'(, '[^']+')*", BROWSER_FONTS.encode(), files["svg"])
    return files


def _style(name: str) -> dict[str, Any]:
    return {
        "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
        "image.cmap": "cividis",
        "font.family": font_families(),
        "font.size": 8.5,
        "axes.titlesize": 9,
        "xtick.labelsize": 8,
        "ytick.labelsize": 8,
        "legend.fontsize": 8,
        "legend.frameon": False,
        "legend.handlelength": 2.6,
        "text.parse_math": False,
        "text.hinting": "none",  # the layout measures text as the vector formats set it
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "axes.formatter.useoffset": False,
        "grid.color": "0.88",
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.3,
        "lines.markersize": 5,
        "errorbar.capsize": 2,
        "savefig.dpi": 200,
        "svg.fonttype": "none",
        "svg.hashsalt": name,
        "pdf.fonttype": 3,  # cutting a TrueType font down to its letters takes longer than the whole figure
    }


class _PowersOfTen(ticker.LogFormatterSciNotation):
    """Labels a logarithmic axis in Unicode, since mathtext is off to keep users' dollar signs."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (x, x)
        if x == 0 or (low >= 0.005 and high <= 20_000):
            return f"{x:g}"
        rounded = numeral(x, ".3e")
        digits = f"{float(rounded.digits):g}"
        factor = {"1": "", "-1": "−"}.get(digits, digits.replace("-", "−") + "×")
        return factor + "10" + raised(rounded.power or 0)


def _vary_dashes(canvas: mpl.figure.Figure) -> None:
    """Give lines coloured by the cycle their colour's dash, unless the figure has dashes of its own."""
    dashes = dict(zip(COLOURS, DASHES, strict=True))
    lines = [line for line in canvas.findobj(Line2D) if str(line.get_color()) in dashes]
    if not any(line.is_dashed() for line in lines):
        for line in lines:
            if line.get_linestyle() == "-":
                line.set_dashes(dashes[str(line.get_color())])


def _spell_powers(canvas: mpl.figure.Figure) -> None:
    for axis in canvas.findobj(Axis):
        for formatter, replace in (
            (axis.get_major_formatter(), axis.set_major_formatter),
            (axis.get_minor_formatter(), axis.set_minor_formatter),
        ):
            if isinstance(formatter, ticker.LogFormatterMathtext):
                replace(_PowersOfTen(labelOnlyBase=formatter.labelOnlyBase))


def _rasterise_crowds(canvas: mpl.figure.Figure) -> None:
    """Keep files small: big meshes and clouds of points become images, while text and axes stay sharp."""
    for collection in canvas.findobj(Collection):
        if isinstance(collection, QuadMesh) or sum(_point_counts(collection)) > MOST_VECTOR_POINTS:
            collection.set_rasterized(True)
    for axes in canvas.axes:
        if sum(len(line.get_path()) for line in axes.lines) > 4 * MOST_VECTOR_POINTS:
            for line in axes.lines:
                line.set_rasterized(True)


def _point_counts(collection: Collection) -> Iterator[int]:
    yield 3 * len(collection.get_offsets())  # type: ignore[arg-type]
    yield from (len(path) for path in collection.get_paths())
