"""Charts for a regression over areas: estimates with intervals, a likelihood, and Moran's plot."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from cohortlab.methods.core.missing import carries_missing

from .charts import grid, label, lines, look_of
from .style import COLOURS, WIDTH, house_style

_CLEAR = {"facecolor": "white", "linewidth": 0, "pad": 0.5}


@carries_missing
def intervals(tables: Mapping[str, pd.DataFrame], *, x: str) -> Figure:
    """A row for each estimate, with a marker for each table: ``estimate``, ``lower``, ``upper``."""
    rows = pd.Index(list(dict.fromkeys(row for table in tables.values() for row in table.index)))
    with house_style():
        figure, axes = grid([""], 1, True)
        figure.set_size_inches(WIDTH, 1.4 + len(rows) * (0.22 + 0.1 * len(tables)))
        ax = axes[""]
        handles: dict[Hashable, Artist] = {}
        for i, (name, table) in enumerate(tables.items()):
            places = rows.get_indexer(table.index) + 0.22 * (i - (len(tables) - 1) / 2)
            look = look_of(i + 1, as_line=False)
            look.update(markerfacecolor=look["color"], markersize=4.5)
            ax.hlines(places, table["lower"], table["upper"], color=look["color"], linewidth=1.2)
            (handles[name],) = ax.plot(table["estimate"], places, linestyle="none", **look)
            for place, value in zip(places, table["estimate"], strict=True):
                if len(tables) == 1:
                    text = f"{value:+z.3f}".replace("-", "−")
                    ax.text(value, place - 0.2, text, ha="center", size=7.5, bbox=_CLEAR)
        ax.axvline(0, color="#555555", linewidth=0.7, zorder=1)
        ax.set_yticks(range(len(rows)), [str(row) for row in rows], parse_math=False)
        ax.set_ylim(len(rows) - 0.5, -0.7)
        label(figure, axes, x, "", handles, None)
    return figure


@carries_missing
def moran_scatter(panels: Mapping[str, pd.DataFrame], *, x: str, y: str, named: int = 4) -> Figure:
    """Each area's value (first column) against its neighbours' mean (second), and their line.

    The `named` areas farthest from the centre are labelled with the index.
    """
    with house_style():
        figure, axes = grid(list(panels), None, True)
        for title, ax in axes.items():
            own, around = panels[title].to_numpy(float).T
            size = 14 if len(own) < 300 else 2
            ax.scatter(own, around, size, color=COLOURS[1], alpha=0.75, linewidth=0)
            ends = np.array([own.min(), own.max()])
            ax.plot(ends, np.polyval(np.polyfit(own, around, 1), ends), color=COLOURS[2])
            ax.axhline(0, color="#555555", linewidth=0.7, zorder=1)
            ax.axvline(0, color="#555555", linewidth=0.7, zorder=1)
            ax.margins(0.12)
            written: list[int] = []
            for i in np.argsort(-np.hypot(own, around), kind="stable")[:named]:
                across = np.abs(own[written] - own[i]) < 0.25 * np.ptp(own)
                if not (across & (np.abs(around[written] - around[i]) < np.ptp(around) / 12)).any():
                    written.append(i)
                    name, at = str(panels[title].index[i]), (own[i], around[i])
                    text = ax.annotate(name, at, (0, 4), textcoords="offset points", ha="center")
                    text.set(size=7, parse_math=False)
        label(figure, axes, x, y, {}, None)
    return figure


@carries_missing
def profile(curve: pd.DataFrame, fits: pd.DataFrame, *, x: str, y: str) -> Figure:
    """A likelihood by the value of one parameter, with a marker for each column of `fits`."""
    figure = lines(curve, dots=fits, x=x, y=y, from_zero=False)
    figure.set_size_inches(WIDTH, 3.4)
    figure.axes[0].xaxis.set_major_locator(AutoLocator())
    for marker in figure.axes[0].lines[curve.shape[1] :]:
        marker.set(markersize=7, markeredgewidth=1.4)
    return figure
