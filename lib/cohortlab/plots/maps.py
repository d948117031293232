"""Maps of areas, from a table of vertices: ``id``, ``ring``, ``hole``, ``x`` and ``y``."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cohortlab.methods.core.missing import carries_missing

from .charts import grid
from .style import WIDTH, house_style

_NO_VALUE = "#bbbbbb"
_REACH = 0.3  # How far beyond the areas' main parts the frame may go, as a share of its size
_DETAIL = 1200  # Steps across a map. Finer outlines add to the file and not to the picture.
#: The fill and hatch of each kind of local cluster.
_CLUSTERS = {
    "High among high": ("#D55E00", ""),
    "Low among low": ("#56A0D3", "xxxx"),
    "High among low": ("#F3C9A8", "////"),
    "Low among high": ("#CFE6F5", "\\\\\\\\"),
    "Not significant": ("#eeeeee", ""),
    "Island": (_NO_VALUE, ""),
}
#: For each name, the point at which it stands and the point to which its line leads.
Callouts = Mapping[str, tuple[tuple[float, float], tuple[float, float]]]


@carries_missing
def choropleth(
    vertices: pd.DataFrame,
    values: pd.Series,
    *,
    legend: str,
    names: Mapping[str, str] | None = None,
    title: str = "",
    callouts: Callouts | None = None,
) -> Figure:
    """Colour each area by its value, red above zero and blue below. An area without one is grey.

    `names` are written on the areas, which suits a tile map.
    """
    reach = values.abs().max()
    scale = ScalarMappable(Normalize(-reach, reach), colormaps["RdBu_r"])
    fills = pd.Series(list(scale.to_rgba(values.to_numpy(float))), values.index)
    with house_style():
        figure, ax = _map(vertices, fills, pd.Series("", values.index), names, title, callouts)
        bar = figure.colorbar(scale, ax=ax, label=legend, shrink=0.6, aspect=25)
        bar.ax.set_ylim(min(values.min(), 0), max(values.max(), 0))
    return figure


@carries_missing
def cluster_map(
    vertices: pd.DataFrame,
    clusters: pd.Series,
    *,
    names: Mapping[str, str] | None = None,
    callouts: Callouts | None = None,
) -> Figure:
    """Colour each area by its kind of local Moran cluster."""
    # A hatch would hide the names.
    looks = {kind: (fill, "" if names else hatch) for kind, (fill, hatch) in _CLUSTERS.items()}
    fills, hatches = (clusters.map({k: look[i] for k, look in looks.items()}) for i in (0, 1))
    with house_style():
        figure, _ = _map(vertices, fills, hatches, names, "", callouts)
        handles = [
            Patch(facecolor=fill, hatch=hatch, edgecolor="#555555", linewidth=0.3, label=kind)
            for kind, (fill, hatch) in looks.items()
            if (clusters == kind).any()
        ]
        figure.legend(handles=handles, loc="outside upper center", ncols=3, title="Local cluster")
    return figure


def _map(
    vertices: pd.DataFrame,
    fills: pd.Series,
    hatches: pd.Series,
    names: Mapping[str, str] | None,
    title: str,
    callouts: Callouts | None,
) -> tuple[Figure, Axes]:
    rings = _rings(vertices)
    rings["fill"] = [fills.get(area, _NO_VALUE) for area in rings["id"]]
    rings["hatch"] = rings["id"].map(hatches).fillna("")
    # The frame holds each area's largest ring and all within reach. A far islet would shrink them.
    main = rings.drop_duplicates("id")
    corners = np.vstack(main["points"].tolist())
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    reach = (0.5 + _REACH) * np.ptp(corners, axis=0)
    corners = np.vstack([p for p in rings["points"] if (np.abs(p - middle) <= reach).all()])
    low, high = corners.min(axis=0), corners.max(axis=0)
    size = high - low

    figure, axes = grid([title], 1, True)
    ax = axes[title]
    for _, part in rings.groupby((rings["hatch"] != rings["hatch"].shift()).cumsum()):
        outlines = [_thin(points, size.max() / _DETAIL) for points in part["points"]]
        look = {"edgecolor": "#555555", "linewidth": 0.25, "hatch": part["hatch"].iloc[0]}
        colours = to_rgba_array(part["fill"].tolist())
        ax.add_collection(PolyCollection(outlines, facecolor=colours, **look))

    xlim, ylim = zip(low - 0.02 * size, high + 0.02 * size, strict=True)
    degrees = not names and (np.abs(corners).max(axis=0) <= (360, 90)).all()
    aspect = 1 / np.cos(np.radians((low[1] + high[1]) / 2)) if degrees else 1
    ax.set(xlim=xlim, ylim=ylim, aspect=aspect)
    ax.set_axis_off()
    height = 0.8 * WIDTH * aspect * size[1] / size[0] + 1.1
    figure.set_size_inches(WIDTH, float(np.clip(height, 3.2, 6.4)))

    for area, ring, fill in main[["id", "points", "fill"]].to_numpy() if names else ():
        dark = to_rgba_array([fill])[0, :3] @ (0.3, 0.59, 0.11) < 0.5
        x, y = (ring.min(axis=0) + ring.max(axis=0)) / 2
        text = ax.text(x, y, (names or {})[area], ha="center", va="center", size=5)
        text.set(color="white" if dark else "black", parse_math=False, in_layout=False)
    for name, (at, target) in (callouts or {}).items():
        line = {"arrowstyle": "-", "linewidth": 0.6, "color": "#333333", "shrinkB": 0}
        note = ax.annotate(name, target, at, ha="center", va="center", arrowprops=line)
        note.set(parse_math=False, in_layout=False)
    return figure, ax


def _rings(vertices: pd.DataFrame) -> pd.DataFrame:
    """The outer rings, largest first, so that an enclave is drawn over the area that holds it."""
    outer = vertices[~vertices["hole"]]
    starts = np.flatnonzero(outer["ring"].diff() != 0)
    points = np.split(outer[["x", "y"]].to_numpy(), starts[1:])
    rings = pd.DataFrame({"id": outer["id"].to_numpy()[starts], "points": points})
    return rings.iloc[np.argsort([-np.ptp(p, axis=0).prod() for p in points], kind="stable")]


def _thin(points: np.ndarray, step: float) -> np.ndarray:
    """A ring with one vertex for each stay in a square of side `step`."""
    moved = np.diff(np.floor(points / step), axis=0, prepend=np.nan).any(axis=1)
    return points[moved] if moved.sum() > 3 else points
