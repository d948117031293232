"""The fan chart: what has been seen, a forecast, and its intervals."""

from collections.abc import Hashable, Mapping

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cohortlab.methods.core.missing import carries_missing

from .charts import grid, label, look_of
from .style import house_style

_BANDS = {95: "#d3e6f3", 80: "#94c2e0"}


@carries_missing
def fan_chart(panels: Mapping[str, pd.DataFrame], *, y: str, share_y: bool = True) -> Figure:
    """Draw a panel for each titled table from `complete_cohorts`.

    Either of two more columns is drawn as markers: ``seen``, what each cohort has reached so far,
    and ``outcome``, what an earlier forecast was followed by.
    """
    with house_style():
        figure, axes = grid(list(panels), None, share_y)
        handles: dict[Hashable, Artist] = {}
        for title, ax in axes.items():
            given = panels[title]
            # A missing cohort leaves a gap, and is not bridged.
            table = given.reindex(range(given.index.min(), given.index.max() + 1))
            if "seen" in table:
                look = look_of(0, as_line=False)
                (handles["Seen so far"],) = ax.plot(table["seen"], linestyle="none", **look)
            line = "Forecast" if "outcome" in table else "Completed"
            (handles[line],) = ax.plot(table["estimate"], color="#005a8d")
            if "outcome" in table:
                look = look_of(1, as_line=False)
                (handles["What happened"],) = ax.plot(table["outcome"], linestyle="none", **look)
            for level, colour in _BANDS.items():
                bounds = table[f"lower{level}"], table[f"upper{level}"]
                band = ax.fill_between(table.index, *bounds, color=colour, linewidth=0)
                handles[f"{level}% interval"] = band
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
            ax.margins(x=0.02)
        for ax in axes.values():
            ax.set_ylim(bottom=0)
        label(figure, axes, "Cohort", y, handles, None)
    return figure
