"""Maps and estimate charts: each value lands on its own area or row."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba

from cohortlab.datasets import prefectures
from cohortlab.plots import estimates, maps, style


def colour_at(figure, point):
    """The fill of the last polygon drawn over a point."""
    hits = [
        colour
        for layer in figure.axes[0].collections
        for path, colour in zip(layer.get_paths(), layer.get_facecolor(), strict=True)
        if path.contains_point(point)
    ]
    return tuple(hits[-1])


def discs(*shapes, corners=20_000):
    turn = np.linspace(0, 2 * np.pi, corners)
    rings = [
        pd.DataFrame({"id": name, "ring": i, "x": x + r * np.cos(turn), "y": r * np.sin(turn)})
        for i, (name, x, r) in enumerate(shapes)
    ]
    return pd.concat(rings, ignore_index=True).assign(hole=False)


def test_values_are_joined_by_id_and_an_enclave_stays_visible():
    vertices = discs(("enclave", 0, 1), ("host", 0, 3), ("unknown", 5, 1))
    figure = maps.choropleth(vertices, pd.Series({"host": -1.0, "enclave": 1.0}), legend="")
    enclave, host, unknown = (colour_at(figure, (x, 0)) for x in (0, 2, 5))
    assert enclave[0] > enclave[2] and host[0] < host[2]
    assert unknown == to_rgba("#bbbbbb")


def test_a_detailed_outline_is_thinned_and_keeps_its_area():
    figure = maps.choropleth(discs(("a", 0, 1)), pd.Series({"a": 1.0}), legend="")
    x, y = figure.axes[0].collections[0].get_paths()[0].vertices.T
    assert len(x) < 5000
    assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(np.pi, rel=1e-4)


def test_a_tile_map_writes_each_name_on_its_own_tile_as_plain_text():
    tiles = prefectures.tiles()
    names = {code: rf"$\{code}$" for code in tiles["id"]}
    clusters = pd.Series("Not significant", list(names))
    clusters["43"] = "High among high"
    figure = maps.cluster_map(tiles, clusters, names=names)
    places = {text.get_text(): text.get_position() for text in figure.axes[0].texts}
    marked = [name for name, at in places.items() if colour_at(figure, at) == to_rgba("#D55E00")]
    assert (len(places), marked) == (47, [names["43"]])
    assert style.preview(figure, "", simulated=False).startswith(b"\x89PNG")


def test_intervals_are_placed_by_label():
    table = pd.DataFrame({"estimate": [1, 5], "lower": [0, 3], "upper": [2, 7]}, ["a", "b"])
    ax = estimates.intervals({"one": table, "other": table[::-1]}, x="").axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]
    for line in ax.lines[:2]:
        assert {(x, round(y)) for x, y in line.get_xydata()} == {(1, 0), (5, 1)}


def test_the_frame_takes_in_near_islets_and_not_far_ones():
    vertices = discs(("a", 0, 5), ("a", 7, 0.2), ("a", 50, 0.2), corners=30)
    left, right = maps.choropleth(vertices, pd.Series({"a": 1.0}), legend="").axes[0].get_xlim()
    assert left < -4.9 and 7.2 < right < 8


def test_japans_map_holds_all_of_okinawa_and_points_to_kyushu(public):
    vertices, areas = prefectures.boundaries().table, prefectures.covariates().table.set_index("id")
    clusters = (areas["region"] == "Kyushu").map({True: "High among high", False: "Island"})
    figure = maps.cluster_map(vertices, clusters, callouts=prefectures.CALLOUTS)
    ax = figure.axes[0]
    assert all(ax.viewLim.contains(*at) for at in vertices.query("id == '47'")[["x", "y"]].values)
    (note,) = [text for text in ax.texts if text.get_text() == "Kyushu"]
    assert colour_at(figure, (note.xy[0] - 0.2, note.xy[1])) == to_rgba("#D55E00")
