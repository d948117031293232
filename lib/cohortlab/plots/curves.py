"""A line chart as plain numbers, from which a page can redraw it with no kernel."""

import re
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D


def curves(figure: Figure) -> dict[str, Any] | None:
    """Its panels, labels and legend; None if it holds anything but lines, markers and shading."""
    panels = []
    for ax in figure.axes:
        if ax.collections or ax.images or ax.containers:
            return None
        lines = [line for line in ax.lines if line.get_transform() == ax.transData]
        panels.append(
            {
                "title": _plain(ax.get_title("left")),
                "zero": bool(ax.get_ylim()[0] == 0),
                "lines": [{**_look(line), "points": _points(line)} for line in lines],
            }
        )
    if not any(panel["lines"] for panel in panels):
        return None
    return {
        "panels": panels,
        "x": _plain(figure.axes[-1].get_xlabel()),
        "y": _plain(figure.get_supylabel() or figure.axes[0].get_ylabel()),
        "legend": [
            {**_look(handle), "label": _plain(text.get_text())}
            for legend in figure.legends
            for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True)
            if isinstance(handle, Line2D)
        ],
    }


def _look(line: Line2D) -> dict[str, Any]:
    return {
        "colour": to_hex(line.get_color()),
        "line": {"None": "", "-": "solid"}.get(str(line.get_linestyle()), "dashed"),
        "dots": line.get_marker() != "None",
    }


def _points(line: Line2D) -> list[list[float] | None]:
    """To six digits, with None for a gap."""
    xy = np.asarray(line.get_xydata())
    return [[float(f"{v:.6g}") for v in p] if np.isfinite(p).all() else None for p in xy]


def _plain(label: str) -> str:
    label = label.replace("$^S$", "ˢ").replace("$^P$", "ᴾ")
    return re.sub(r"\$(.+?)\$", lambda found: re.sub(r"[\\{}]", "", found[1]), label)
