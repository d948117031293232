"""Charts for waiting times and for the schedules inferred with them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cohortlab.methods.core.missing import carries_missing

from .charts import grid, label, look_of
from .style import COLOURS, WIDTH, Chart, house_style


@carries_missing
def recovered(panels: Mapping[str, pd.DataFrame], *, earlier: str, later: str) -> Figure:
    """An inferred schedule with its limits, the true one, and the one that it was inferred from.

    Each titled table has the columns of `Recovery.curves`. `earlier` and `later` name the events.
    """
    with house_style():
        figure, axes = grid(list(panels), None, True)
        handles: dict = {}
        for title, ax in axes.items():
            table = panels[title]
            age = table.index + 0.5
            drawn: dict[str, Artist] = {
                f"Given: {later}": ax.plot(age, table["later"], ":", color=COLOURS[-1])[0],
                f"Actual: {earlier}": ax.plot(
                    age, table["actual"], linestyle="none", **look_of(0, as_line=False)
                )[0],
                f"Inferred: {earlier}": ax.plot(age, table["model"], color=COLOURS[2], lw=1.1)[0],
            }
            if table["upper"].notna().any():
                drawn["95% limits"] = ax.fill_between(
                    age, table["lower"], table["upper"], color=COLOURS[2], alpha=0.25, linewidth=0
                )
            handles |= drawn
        ax.set_ylim(bottom=0)
        label(figure, axes, "Age", "Density per year", handles, None)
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
