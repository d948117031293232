"""Zodiac years and policy dates behind a chart whose x axis is the year."""

from collections.abc import Hashable, Sequence
from math import ceil, floor

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from cohortlab.methods.core.missing import carries_missing

from .charts import label
from .style import house_style

#: The year of the twelve-year cycle, and a tint. The two differ in lightness, for print in grey.
_ZODIAC = {"Tiger year": (1986 % 12, "#fbe3c4"), "Dragon year": (1988 % 12, "#e8f4fb")}


@carries_missing
def mark_years(figure: Figure, *, policies: Sequence[int], zodiac: bool) -> Figure:
    """Tint the tiger and dragon years and point to the `policies`, in every panel."""
    handles: dict[Hashable, Artist] = {}
    for legend in list(figure.legends):
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
            if handle is not None:
                handles[text.get_text()] = handle
        legend.remove()
    with house_style():
        left, right = figure.axes[0].get_xlim()
        years = range(ceil(left), floor(right) + 1)
        for ax in figure.axes:
            for name, (place, tint) in _ZODIAC.items() if zodiac else ():
                for year in (year for year in years if year % 12 == place):
                    handles[name] = ax.axvspan(year - 0.5, year + 0.5, color=tint, zorder=0, lw=0)
            if dates := [year for year in policies if year in years]:
                (handles["Policy change"],) = ax.plot(
                    dates,
                    [0.015] * len(dates),
                    "^",
                    color="#555555",
                    markersize=4,
                    transform=ax.get_xaxis_transform(),
                    scaley=False,
                )
            ax.set_xlim(left, right)
        axes = {str(i): ax for i, ax in enumerate(figure.axes)}
        y = figure.get_supylabel() or figure.axes[0].get_ylabel()
        label(figure, axes, figure.axes[-1].get_xlabel(), y, handles, None)
    for text in (text for legend in figure.legends for text in legend.get_texts()):
        text.set_parse_math(False)  # A user's group may be named like "$0-$2000".
    return figure
