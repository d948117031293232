"""Charts of people by status: stacked areas, age pyramids, and a flow chart of steps."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cohortlab.methods.core.missing import carries_missing

from .charts import grid, label, lines
from .style import COLOURS, HATCHES, WIDTH, Chart, house_style

SEXES = {"male": "Men", "female": "Women"}


@carries_missing
def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """Column names as a reader would write them."""
    return table.rename(columns=lambda name: SEXES.get(name, name.replace("_", " ").capitalize()))


def survivors(lx: pd.DataFrame, title: str) -> Figure:
    """A life table's survivors by age, stacked by status, per 100 at its first age."""
    living = 100 * lx.drop(columns="dead").iloc[:-1] / lx.iloc[0].sum()
    return areas(in_words(living), y=f"Survivors per 100 at age {lx.index[0]}", title=title)


@carries_missing
def by_sex(table: pd.DataFrame, *, y: str) -> Figure:
    """Lines in a panel for men and one for women."""
    return lines({SEXES[s]: table.xs(s, level="sex").sort_index() for s in SEXES}, y=y)


@carries_missing
def forecast_errors(errors: pd.DataFrame) -> Figure:
    """Errors by age group and status: a row for each sex, and the first two forecasts beside."""
    panels = {
        f"{word}: {name.lower()}": like_areas(in_words(errors.loc[name].loc[sex]))
        for sex, word in SEXES.items()
        for name in errors.index.unique("forecast")[:2]
    }
    return lines(panels, x="Age (start of group)", y="Forecast − census (percentage points)")


@carries_missing
def areas(table: pd.DataFrame, *, y: str, title: str) -> Figure:
    """The columns stacked one on another over the index."""
    with house_style():
        figure, axes = grid([title], 1, True)
        handles = _stack(axes[title], table, across=None)
        axes[title].margins(x=0)
        axes[title].set_ylim(bottom=0)
        label(figure, axes, str(table.index.name).capitalize(), y, handles, None)
    return figure


@carries_missing
def like_areas(table: pd.DataFrame) -> pd.DataFrame:
    """The table with an empty first column, so that its lines take the colours of its areas."""
    return table.reindex(columns=["", *table.columns])


@carries_missing
def pyramids(panels: Mapping[str, pd.DataFrame], *, x: str) -> Figure:
    """A pyramid for each table, which is indexed by sex and single age: men left, women right."""
    with house_style():
        figure, axes = grid(list(panels), 3, True)
        for title, ax in axes.items():
            for sex, side, word in [("male", -1, "Men"), ("female", 1, "Women")]:
                handles = _stack(ax, panels[title].loc[sex], across=side)
                edge = "left" if side < 0 else "right"
                ax.text(0.5 + 0.48 * side, 0.93, word, ha=edge, transform=ax.transAxes)
            ax.axvline(0, color="white", linewidth=1)
            ax.margins(y=0)
        widest = 1.05 * max(table.sum(axis=1).max() for table in panels.values())
        ax.set_xlim(-widest, widest)
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
        label(figure, axes, x, "Age", handles, None)
    return figure


def household_method() -> Figure:
    """The steps of Japan's household projection, as paper 3 describes them."""
    steps = {
        "First marriage as\nassumed in the\npopulation projection": (0, 0),
        "Five-year chances of\nchanging marital status": (1, 0),
        "Census by marital status\nand household position": (0, 1),
        "Five-year moves between\nstatus and position together": (1, 1),
        "Chances of changing\nposition in the household": (2, 1),
        "Projected population\nby sex and age": (0, 2),
        "Population by marital status\nand household position": (1, 2),
        "Households by type": (2, 2),
    }
    return flow_chart(steps, [(0, 1), (1, 3), (2, 3), (4, 3), (3, 6), (5, 6), (6, 7)])


def flow_chart(
    boxes: Mapping[str, tuple[float, float]], arrows: Sequence[tuple[int, int]]
) -> Figure:
    """Boxes of text at (column, row), rows running down; arrows join them by their position."""
    with house_style():
        columns, rows = (1 + max(places) for places in zip(*boxes.values(), strict=True))
        figure = Chart(figsize=(WIDTH, 0.4 + 0.85 * rows), layout="constrained")
        ax = figure.add_subplot(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
        ax.set_axis_off()
        frame = {"boxstyle": "round,pad=0.5", "facecolor": "#f2f6fa", "edgecolor": COLOURS[1]}
        texts = [ax.text(*at, t, ha="center", va="center", bbox=frame) for t, at in boxes.items()]
        for start, end in ((texts[i], texts[j]) for i, j in arrows):
            ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
            arrow = {"arrowstyle": "-|>", "color": "#555555", **ends}
            ax.annotate("", end.get_position(), start.get_position(), arrowprops=arrow)
    return figure


def _stack(ax: Axes, table: pd.DataFrame, across: int | None) -> dict[Hashable, Artist]:
    """Stack the columns upward, or sideways in the direction `across` as a bar for each age."""
    if across:
        table = across * table.reindex([*table.index, table.index[-1] + 1], method="ffill")
    tops, handles = table.cumsum(axis=1), {}
    fill = ax.fill_betweenx if across else ax.fill_between
    for i, name in enumerate(table):
        handles[name] = fill(
            table.index,
            tops[name] - table[name],
            tops[name],
            step="post" if across else None,
            facecolor=COLOURS[1 + i % (len(COLOURS) - 1)],
            hatch=HATCHES[i % len(HATCHES)],
            edgecolor="white",
            linewidth=0,
        )
    return dict(handles)
