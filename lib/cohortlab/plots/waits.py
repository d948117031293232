"""Charts for waiting times and for the schedules inferred with them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.durations.stages import MarriageMarket

from .charts import grid, label, lines, look_of
from .style import COLOURS, WIDTH, Chart, house_style


@carries_missing
def markets(fits: Mapping[str, tuple[float, MarriageMarket]], rates: pd.Series) -> Figure:
    """Results of `fit_market`: their marriages beside the `rates`, their sizes and hazards."""
    ages = pd.Index(np.linspace(15, 45, 121), name="age")
    curves = {
        "Marriages per woman": {name: C * m.pdf(ages) for name, (C, m) in fits.items()},
        "Share in the market": {name: C * m.size(ages) for name, (C, m) in fits.items()},
        "Hazard in the market": {name: m.hazard(ages) for name, (_, m) in fits.items()},
    }
    panels = {title: pd.DataFrame(columns, ages) for title, columns in curves.items()}
    given = rates.loc[:44].rename(lambda age: age + 0.5).to_frame("Given rates")
    return lines(panels, dots={"Marriages per woman": given}, y="", share_y=False)


@carries_missing
def recovered(panels: Mapping[str, pd.DataFrame], *, earlier: str, later: str) -> Figure:
    """An inferred schedule with its limits, the true one, and the one that it was inferred from.

    Each titled table has the columns of `Recovery.curves`. `earlier` and `later` name the events.
    The first age gathers all younger ones, so the inferred line stops short of it.
    """
    with house_style():
        figure, axes = grid(list(panels), None, True)
        handles: dict = {}
        for title, ax in axes.items():
            table = panels[title]
            age = table.index + 0.5
            if table["model"].iloc[0] > 0.005:
                ax.plot(age[0], table["model"].iloc[0], "_", color=COLOURS[2], markeredgewidth=1.5)
            model = table[["model", "lower", "upper"]].set_axis(age).iloc[1:]
            drawn: dict[str, Artist] = {
                f"Given: {later}": ax.plot(age, table["later"], ":", color=COLOURS[-1])[0],
                f"Actual: {earlier}": ax.plot(
                    age, table["actual"], linestyle="none", **look_of(0, as_line=False)
                )[0],
                f"Inferred: {earlier}": ax.plot(model["model"], color=COLOURS[2], lw=1.1)[0],
            }
            if table["upper"].notna().any():
                drawn["95% limits"] = ax.fill_between(
                    model.index,
                    model["lower"],
                    model["upper"],
                    color=COLOURS[2],
                    alpha=0.25,
                    linewidth=0,
                )
            handles |= drawn
        ax.set_ylim(bottom=0)
        label(figure, axes, "Age", "Density per year", handles, None)
    return figure


@carries_missing
def against_shuffles(table: pd.DataFrame, *, x: str) -> Figure:
    """Each ``correlation`` beside the range, ``lowest`` to ``highest``, that shuffling gives.

    The rows of `table` are indexed by sample, which is a panel, and by selection.
    """
    selections = list(table.index.unique(1))
    with house_style():
        figure, axes = grid([str(name).capitalize() for name in table.index.unique(0)], None, True)
        figure.set_size_inches(WIDTH, 1.6 + 0.35 * len(selections))
        handles: dict = {}
        for ax, (_, rows) in zip(axes.values(), table.groupby(level=0, sort=False), strict=True):
            places = [selections.index(name) for name in rows.index.get_level_values(1)]
            (handles["In the histories"],) = ax.plot(
                rows["correlation"], places, "o", color=COLOURS[0]
            )
            handles["95% of shuffles"] = ax.barh(
                places, rows["highest"] - rows["lowest"], 0.5, rows["lowest"], color="#a9cbe3"
            )[0]
            ax.axvline(0, color="#555555", linewidth=0.7)
            ax.use_sticky_edges = False
            ax.set_yticks(range(len(selections)), selections, parse_math=False)
            ax.set_ylim(len(selections) - 0.5, -0.5)
            ax.label_outer()
        label(figure, axes, x, "", handles, None)
    return figure


@carries_missing
def scale_and_surface(scales: pd.DataFrame, densities: pd.DataFrame, *, onset: str) -> Figure:
    """Curves of v(x) beside the wait's density, which has a row per onset and a column per wait."""
    with house_style():
        figure = Chart(figsize=(WIDTH, 3.7), layout="constrained")
        cells = figure.add_gridspec(1, 3, width_ratios=[1, 1.3, 0.08])
        left, right = figure.add_subplot(cells[0]), figure.add_subplot(cells[1], projection="3d")
        for i, (name, values) in enumerate(scales.items()):
            left.plot(values, label=name, **look_of(i, as_line=True))
        left.set(xlabel=onset, ylabel="Scale v(x)", title="The scale")
        left.legend()
        years, ages = np.meshgrid(densities.columns.to_numpy(float), densities.index)
        right.plot_surface(
            years, ages, densities.to_numpy(), cmap="Blues", edgecolor="#33506b", linewidth=0.2
        )
        right.set(xlabel="Years waited", ylabel=onset, zlabel="Density", title="The wait")
        for axis in (left.xaxis, right.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        right.view_init(elev=24, azim=-58)
    return figure
