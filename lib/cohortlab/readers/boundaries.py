"""Outlines of areas from GeoJSON or TopoJSON, as one table of vertices."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.spatial.neighbours import area_keys, listed

from .files import read_text

#: An area's properties, and its polygons: each an outer ring and then its holes.
_Feature = tuple[dict[str, Any], list[list[np.ndarray]]]


def read_boundaries(
    path: str | Path, labels: pd.DataFrame, *, key: str | None = None
) -> pd.DataFrame:
    """The vertices of each area's polygons: ``id``, ``ring``, ``hole``, ``x`` and ``y``.

    Parameters
    ----------
    labels : DataFrame
        The areas' ``id``, and any other columns, such as names, that the file may know them by.
    key : str, optional
        The property of the features that holds those labels. By default it is the one that matches
        the most areas. Several features with one label make one area.
    """
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not JSON, or is cut short: {error}.") from None
    try:
        features = list(_features(document))
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path} is not a GeoJSON FeatureCollection or a TopoJSON Topology, or is damaged. "
            "Export the polygons again in one of those formats."
        ) from None
    if not features:
        raise InputError(f"{path} holds no polygons.")
    ids = _match(path, pd.DataFrame([found for found, _ in features], dtype=object), labels, key)
    rings = [
        (area, place > 0, ring)
        for area, (_, polygons) in zip(ids, features, strict=True)
        for polygon in polygons
        for place, ring in enumerate(polygon)
    ]
    table = pd.DataFrame([ring[:2] for ring in rings], columns=["id", "hole"])
    table = table.loc[table.index.repeat([len(ring[2]) for ring in rings])]
    table[["x", "y"]] = np.vstack([ring[2] for ring in rings])
    return table.reset_index(names="ring")[["id", "ring", "hole", "x", "y"]]


def _features(document: dict[str, Any]) -> Iterator[_Feature]:
    if document["type"] == "Topology":
        arcs = [np.array([point[:2] for point in arc], float) for arc in document["arcs"]]
        if move := document.get("transform"):  # Quantised arcs hold steps, not places.
            arcs = [arc.cumsum(axis=0) * move["scale"] + move["translate"] for arc in arcs]
        layers = [layer.get("geometries", [layer]) for layer in document["objects"].values()]
        # A topology often holds the country and its regions beside the areas, which are the most.
        shapes = max(layers, key=lambda layer: sum("Polygon" in str(g["type"]) for g in layer))
        items = [(shape, shape) for shape in shapes]
    else:
        arcs, items = [], [(item, item["geometry"]) for item in document["features"]]
    for item, geometry in items:
        if polygons := [[_ring(r, arcs) for r in rings] for rings in _polygons(geometry) if rings]:
            yield {"feature id": item.get("id"), **(item.get("properties") or {})}, polygons


def _polygons(geometry: dict[str, Any] | None) -> list[Any]:
    if not geometry:
        return []
    if geometry["type"] == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    parts = geometry.get("coordinates", geometry.get("arcs"))
    return {"Polygon": [parts], "MultiPolygon": parts}.get(geometry["type"]) or []


def _ring(ring: list[Any], arcs: list[np.ndarray]) -> np.ndarray:
    if arcs:  # A negative number is an arc walked backwards.
        points = np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])
    else:
        points = np.array([point[:2] for point in ring], float)
    if points.shape[1] != 2 or not np.isfinite(points).all():
        raise ValueError("A vertex is not a pair of numbers.")
    return points


def _match(
    path: str | Path, properties: pd.DataFrame, labels: pd.DataFrame, key: str | None
) -> np.ndarray:
    """The area id of each feature."""
    properties = properties.map(lambda v: v if isinstance(v, str | int | float) else None)
    properties = properties.dropna(axis=1, how="all")
    if key is not None and key not in properties:
        raise InputError(f"{path} has no property {key}. It has {listed(properties, 20)}.")
    known = [keys for name in labels if (keys := area_keys(labels[name])).is_unique]
    joins = [
        (name, keys.get_indexer(area_keys(properties[name])))
        for name in (properties if key is None else [key])
        for keys in known
    ]
    reached = [len(np.unique(places[places >= 0])) for _, places in joins]
    if not any(reached):
        raise InputError(
            f"No property in {path} holds the areas' ids or names, such as {labels['id'].iloc[0]}. "
            f"It has {listed(properties, 20) or 'none'}."
        )
    (name, places), *ties = [j for j, n in zip(joins, reached, strict=True) if n == max(reached)]
    if rival := next((other for other, theirs in ties if (theirs != places).any()), None):
        raise InputError(
            f"In {path}, both {name} and {rival} match the areas, but differently. "
            "Name the property with the ids as boundary_key."
        )
    if (places < 0).any():
        raise InputError(
            f"{path} has polygons whose {name} is {listed(properties[name][places < 0].unique())}, "
            "missing from the data. Add each area to the data, or remove its polygons."
        )
    if absent := np.setdiff1d(np.arange(len(labels)), places).tolist():
        raise InputError(
            f"{path} has no polygon whose {name} matches area {listed(labels['id'].iloc[absent])}. "
            "Add each polygon, or remove the area from the data."
        )
    return labels["id"].to_numpy(object)[places]
