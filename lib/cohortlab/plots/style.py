"""Colours, type and page furniture, and files that are the same bytes on every run."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from . import fonts

#: Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes, markers and hatches
#: repeat the distinction for print in grey.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
DASHES = ("-", (0, (5, 1.5)), "-", (0, (1.2, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (3, 1)), "-", ":")
MARKERS = "os^Dv<>P"
HATCHES = ("", "////", "", "\\\\\\\\", "....", "xxxx", "", "++++")

WIDTH = 7.2  # inches: two journal columns
DPI = 160

_RC = {
    "font.family": fonts.FAMILY,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # Or each drawing would measure the axes again to place the title.
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.7,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.labelsize": 8.5,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.2,
    "pdf.fonttype": 42,
    "text.hinting": "no_hinting",  # A tenth faster, and spaced as in the PDF.
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


fonts.register()


def house_style() -> AbstractContextManager[Any]:
    """A context in which matplotlib draws in the house style, whatever the user's settings."""
    return matplotlib.style.context(["default", _RC])


class Chart(Figure):
    """A figure that shows as a picture when a notebook's cell ends with it."""

    def _repr_png_(self) -> bytes:
        return preview(self, "", simulated=False)


def render(figure: Figure, source: str, *, simulated: bool) -> dict[str, bytes]:
    """The figure with its source line, as ``png`` and ``pdf``."""
    with _stamped(figure, source, simulated, DPI):
        png, pdf = _png(figure), io.BytesIO()
        undated = dict.fromkeys(["CreationDate", "Creator", "Producer"])
        FigureCanvasPdf(figure).print_pdf(pdf, metadata=undated)
    return {"png": png, "pdf": pdf.getvalue()}


def preview(figure: Figure, source: str, *, simulated: bool) -> bytes:
    """The same as a PNG for the screen, drawn quickly."""
    with _stamped(figure, source, simulated, 100):
        return _png(figure)


@contextmanager
def _stamped(figure: Figure, source: str, simulated: bool, dpi: int) -> Iterator[None]:
    width, height = figure.get_size_inches()
    text = textwrap.fill(source, int(width * 20))
    foot = (0.115 * (text.count("\n") + 1) + 0.1) / height
    small: dict[str, Any] = {"size": 6.5, "color": "#444444", "parse_math": False}
    loud: dict[str, Any] = {"size": 40, "weight": "bold", "color": "#B00020", "alpha": 0.16}
    canvas, dpi_before = figure.canvas, figure.dpi
    with house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `cover` says so, once.
        marks = [figure.text(0.008, 0.04 / height, text, va="bottom", **small)]
        if simulated:
            marks.append(figure.text(0.5, 0.5, "SIMULATED", ha="center", rotation=14, **loud))
        try:
            fonts.cover(figure)
            # Laid out once and printed directly: savefig would draw each format twice.
            FigureCanvasAgg(figure)
            figure.set_dpi(dpi)
            layout = ConstrainedLayoutEngine(rect=(0, foot, 1, 1 - foot))
            figure.set_layout_engine(layout)
            layout.execute(figure)
            figure.set_layout_engine("none")
            yield
        finally:
            figure.set_canvas(canvas)
            figure.set_dpi(dpi_before)
            for mark in marks:
                mark.remove()


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    canvas = figure.canvas
    assert isinstance(canvas, FigureCanvasAgg)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    if to_rgba(figure.get_facecolor())[3] == 1:  # Then it packs in half the time, and no larger.
        picture = picture.convert("RGB")
    picture.save(content, "png", compress_level=3, dpi=(figure.dpi, figure.dpi))
    return content.getvalue()
