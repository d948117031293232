"""Line and bar charts. A table's index is the x axis and each column is a series."""

from collections.abc import Hashable, Mapping
from math import ceil
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cohortlab.methods.core.missing import Missing, carries_missing, present

from .style import COLOURS, DASHES, HATCHES, MARKERS, WIDTH, Chart, house_style

#: One table, or one for each titled panel.
Panels: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]


def lines(
    panels: Panels,
    *,
    y: str,
    x: str | None = None,
    dots: Panels | None = None,
    columns: int | None = None,
    share_y: bool = True,
    from_zero: bool = True,
    legend: str | None = None,
    shade: tuple[float, float, str] | None = None,
) -> Figure:
    """Draw each column as a line. A column name has the same look in every panel.

    Panels or dots that are `Missing` are left out.

    Parameters
    ----------
    x, y : str
        Axis labels; `x` defaults to the name of the index.
    dots : table or mapping, optional
        Values to draw as markers, such as observations. A column that is also among the lines
        takes that line's colour.
    columns : int, optional
        Panels in a row.
    legend : str, optional
        Title of the legend.
    shade : (from, to, label), optional
        A stretch of the x axis to set off in grey.
    """
    panels, dots = present(panels), present(dots)
    if isinstance(panels, Missing):
        return cast(Figure, panels)
    drawn = _titled(panels)
    marked = _titled({} if dots is None or isinstance(dots, Missing) else dots)
    titles = list(drawn | marked)
    index = next(iter((drawn | marked).values()), pd.DataFrame()).index
    # A series with no value anywhere gets no place in the legend.
    has_values = {c for t in [*drawn.values(), *marked.values()] for c in t if t[c].notna().any()}
    names = list(dict.fromkeys(name for t in [*drawn.values(), *marked.values()] for name in t))
    with house_style():
        figure, axes = grid(titles, columns, share_y)
        looks: dict[Hashable, dict[str, Any]] = {name: {} for name in names}
        for title, ax in axes.items():
            for tables, as_line in [(drawn, True), (marked, False)]:
                for name, values in tables.get(title, pd.DataFrame()).items():
                    look = look_of(names.index(name), as_line=as_line)
                    ax.plot(values.index, values.to_numpy(float), **{"linestyle": "none", **look})
                    looks[name] |= look
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            ax.margins(x=0.02)
        handles: dict[Hashable, Artist] = {
            name: Line2D([], [], **{"linestyle": "none", **look})
            for name, look in looks.items()
            if name in has_values
        }
        for ax in axes.values():
            if from_zero and min(a.dataLim.y0 for a in axes.values()) >= 0:
                ax.update_datalim([(0, 0)], updatex=False)  # The top margin counts from zero.
                ax.autoscale(axis="y")
                ax.set_ylim(bottom=0)
            elif ax.dataLim.y0 < 0 < ax.dataLim.y1:
                ax.axhline(0, color="#555555", linewidth=0.7, zorder=1)
            if shade and shade[1] > shade[0]:
                left, right = ax.get_xlim()
                handles[shade[2]] = ax.axvspan(*shade[:2], color="#efefef", zorder=0, linewidth=0)
                ax.set_xlim(left, right)
        label(figure, axes, x or str(index.name or "").capitalize(), y, handles, legend)
    return figure


@carries_missing
def stacked_bars(
    table: pd.DataFrame, *, y: str, net: str = "Total", sideways: bool = False
) -> Figure:
    """A bar for each row: positive parts stacked up, negative ones down, and the sum marked.

    `y` labels the values. `sideways` makes room for many rows.
    """
    with house_style():
        figure, axes = grid([""], 1, True)
        ax, places = axes[""], np.arange(len(table))
        up, down = table.clip(lower=0).cumsum(axis=1), table.clip(upper=0).cumsum(axis=1)
        handles: dict[Hashable, Artist] = {}
        for i, (name, values) in enumerate(table.items()):
            handles[name] = (ax.barh if sideways else ax.bar)(
                places,
                values,
                0.7 if sideways else 0.55,
                up[name].where(values >= 0, down[name]) - values,
                color=COLOURS[1 + i % (len(COLOURS) - 1)],
                hatch=HATCHES[i % len(HATCHES)],
                edgecolor="white",
                linewidth=0.6,
            )[0]
        sums, names = table.sum(axis=1), [str(name) for name in table.index]
        points = (sums, places) if sideways else (places, sums)
        (handles[net],) = ax.plot(*points, "D", color="black", markeredgecolor="white", ms=6)
        (ax.axvline if sideways else ax.axhline)(0, color="#555555", linewidth=0.7)
        ax.use_sticky_edges = False
        if sideways:
            figure.set_size_inches(WIDTH, 1.4 + 0.19 * len(table))
            ax.set_yticks(places, names, parse_math=False)
            ax.set_ylim(-0.7, len(table) - 0.3)
            ax.grid(axis="x")
        else:
            for place, value in zip(places, sums, strict=True):
                ax.text(place + 0.3, value, f"{value:+.3f}".replace("-", "−"), va="center", size=8)
            ax.set_xticks(places, names, parse_math=False)
            ax.set_xlim(-0.5, len(table) - 0.3)
        label(figure, axes, *((y, "") if sideways else ("", y)), handles, None)
    return figure


def _titled(panels: Panels) -> dict[str, pd.DataFrame]:
    return {"": panels} if isinstance(panels, pd.DataFrame) else dict(panels)


def look_of(i: int, *, as_line: bool) -> dict[str, Any]:
    """The colour, and the dashes or marker, of series `i`."""
    colour = COLOURS[i % len(COLOURS)]
    if as_line:
        return {"color": colour, "linestyle": DASHES[(i + i // len(COLOURS)) % len(DASHES)]}
    marker = MARKERS[i % len(MARKERS)]
    return {"color": colour, "marker": marker, "markerfacecolor": "none", "markeredgewidth": 0.7}


def grid(titles: list[str], columns: int | None, share_y: bool) -> tuple[Figure, dict[str, Axes]]:
    """An empty figure of the house size, and its panels by title."""
    if not titles:
        raise ValueError("There is nothing to draw: no panel has a table.")
    columns = min(columns or (len(titles) if len(titles) < 4 else 2), len(titles))
    rows = ceil(len(titles) / columns)
    height = 4.2 if len(titles) == 1 else 1.5 + 2.1 * rows
    figure = Chart(figsize=(WIDTH, height), layout="constrained")
    axes: dict[str, Axes] = {}
    for i, title in enumerate(titles):
        first = next(iter(axes.values()), None)
        ax = figure.add_subplot(
            rows, columns, i + 1, sharex=first, sharey=first if share_y else None
        )
        ax.set_title(title, parse_math=False)
        axes[title] = ax
    return figure, axes


def label(
    figure: Figure,
    axes: dict[str, Axes],
    x: str,
    y: str,
    handles: dict[Hashable, Artist],
    title: str | None,
) -> None:
    """Put axis labels on the outer panels, and one legend above them all."""
    panels = list(axes.values())
    columns = sum(ax.get_position().y0 == panels[0].get_position().y0 for ax in panels)
    for ax in panels[-columns:]:
        ax.set_xlabel(x)
    if len(panels) > columns:
        figure.supylabel(y)
    else:
        panels[0].set_ylabel(y)
    if len(handles) > 1 or (title and handles):
        labels = [str(name) for name in handles]
        widths = sorted((len(text) + 10 for text in labels), reverse=True)
        across = max(1, int((np.cumsum(widths) <= 108).sum()))
        figure.legend(
            handles.values(),
            labels,
            title=title,
            loc="outside upper center",
            ncols=ceil(len(labels) / ceil(len(labels) / across)),
        )
