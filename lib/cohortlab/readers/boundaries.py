"""Outlines of areas from GeoJSON or TopoJSON, as one table of vertices."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.spatial.neighbours import area_keys, listed

from .account import Account, counted, some
from .files import plain, read_text, split_sheet

#: An area's properties, and its polygons: each an outer ring and then its holes.
_Feature = tuple[dict[str, Any], list[list[np.ndarray]]]
#: Maps that we do not read, by their endings and by their first bytes.
_OTHER_MAPS = {
    "a shapefile": ((".shp", ".shx"), b"\0\0\x27\x0a"),
    "part of a shapefile": ((".dbf", ".prj"), None),
    "a GeoPackage": ((".gpkg",), b"SQLite format 3"),
    "a KML file": ((".kml", ".kmz"), None),
}


def read_boundaries(
    path: str | Path, labels: pd.DataFrame, *, key: str | None = None
) -> pd.DataFrame:
    """The vertices of each area's polygons: ``id``, ``ring``, ``hole``, ``x`` and ``y``.

    Parameters
    ----------
    path : path
        ``map.topojson#LAYER`` names a layer. By default it is the largest whose polygons are the
        areas and no others. Polygons of no area are left out, with a warning that names them.
    labels : DataFrame
        The areas' ``id``, and any other columns, such as names, that the file may know them by.
    key : str, optional
        The property of the features that holds those labels. By default it is the one that matches
        the most areas. Several features with one label make one area.
    """
    refuse_other_maps(path)
    try:
        document = json.loads(read_text(path, as_written=True))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not JSON, or is cut short: {error}.") from None
    try:
        layers = _layers(document)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path} is not a GeoJSON FeatureCollection or a TopoJSON Topology, or is damaged. "
            "Export the polygons again in one of those formats."
        ) from None
    layer, name, values, places = _choose(path, layers, labels, key)
    features, account = [feature for feature in layers[layer] if feature[1]], Account()
    if others := [other for other in layers if other != layer]:
        account.note(f"Read the layer {layer}, and left out {some(others)}.")
    if shapeless := len(layers[layer]) - len(features):
        account.note(f"Left out {counted(shapeless, 'feature')} with no polygon.")
    if (places < 0).any():
        account.warn(
            f"Left out the polygons whose {name} is "
            f"{some(values[places < 0].fillna('empty').unique(), 50)}: the table has no such area."
        )
    ids = labels["id"].to_numpy(object)
    rings = [
        (ids[area], place > 0, ring)
        for area, (_, polygons) in zip(places, features, strict=True)
        if area >= 0
        for polygon in polygons
        for place, ring in enumerate(polygon)
    ]
    table = pd.DataFrame([ring[:2] for ring in rings], columns=["id", "hole"])
    table = table.loc[table.index.repeat([len(ring[2]) for ring in rings])]
    table[["x", "y"]] = np.vstack([ring[2] for ring in rings])
    table = table.reset_index(names="ring")[["id", "ring", "hole", "x", "y"]]
    table.attrs["account"] = account.close(path, f"the outlines of {len(ids)} areas, by {name}")
    return table


def refuse_other_maps(path: str | Path, then: str = "") -> None:
    """Refuse a shapefile or its like by name, zipped or not, and say how to convert it."""
    file = split_sheet(path)[0]
    try:
        with file.open("rb") as stream:
            opening, names = stream.read(16), [file.name]
            if opening.startswith(b"PK"):
                names += zipfile.ZipFile(stream).namelist()
    except (OSError, zipfile.BadZipFile):
        return  # Reading it will say what is wrong.
    for kind, (endings, start) in _OTHER_MAPS.items():
        if any(n.lower().endswith(endings) for n in names) or (start and opening.startswith(start)):
            source = "MAP.shp" if "shapefile" in kind else file.name
            raise InputError(
                f"{path} is {kind}. Convert it to GeoJSON: export it from QGIS or mapshaper.org, "
                f"or run `ogr2ogr -f GeoJSON map.geojson {source}`. {then}".strip()
            )


def _layers(document: dict[str, Any]) -> dict[str, list[_Feature]]:
    if document["type"] == "Topology":
        arcs = [np.array([point[:2] for point in arc], float) for arc in document["arcs"]]
        if move := document.get("transform"):  # Quantised arcs hold steps, not places.
            arcs = [arc.cumsum(axis=0) * move["scale"] + move["translate"] for arc in arcs]
        return {
            name: [_feature(shape, shape, arcs) for shape in layer.get("geometries", [layer])]
            for name, layer in document["objects"].items()
        }
    return {"": [_feature(item, item["geometry"], []) for item in document["features"]]}


def _feature(item: dict[str, Any], geometry: Any, arcs: list[np.ndarray]) -> _Feature:
    given = {"feature id": item.get("id"), **(item.get("properties") or {})}
    # Spelled as a table's cells are, but only now: a full-width quote would have broken the JSON.
    properties = {plain(k): plain(v) if isinstance(v, str) else v for k, v in given.items()}
    return properties, [[_ring(r, arcs) for r in rings] for rings in _polygons(geometry) if rings]


def _choose(
    path: str | Path, layers: dict[str, list[_Feature]], labels: pd.DataFrame, key: str | None
) -> tuple[str, str, pd.Series, np.ndarray]:
    """The layer to read, and its `_match`."""
    file, wanted = split_sheet(path)
    if wanted and wanted not in layers:
        has = "A GeoJSON file has none" if "" in layers else f"There are {listed(layers, 20)}"
        raise InputError(f"{path}: no such layer. {has}.")
    found = {name: [p for p, polygons in layers[name] if polygons] for name in layers}
    names = [name for name in ([wanted] if wanted else layers) if found[name]]
    if not names:
        raise InputError(f"{path} holds no polygons.")
    matches, errors = [], []
    for name in sorted(names, key=lambda name: -len(found[name])):
        try:
            matches.append(
                (name, *_match(path, pd.DataFrame(found[name], dtype=object), labels, key))
            )
        except InputError as error:
            errors.append(f"{error} That is in the layer {name}." if names[1:] else str(error))
    exact = [match for match in matches if (match[-1] >= 0).all()]
    if exact or len(matches) == 1:
        return (exact or matches)[0]
    fault = f"Several layers of {path} match the areas." if matches else errors[0]
    hint = f" Name one of {listed(names, 20)}, as in {file.name}#{names[0]}." if names[1:] else ""
    raise InputError(fault + hint)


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
) -> tuple[str, pd.Series, np.ndarray]:
    """The property with the labels, its values, and each feature's row of `labels` or else -1."""
    key = key and plain(key)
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
    if absent := np.setdiff1d(np.arange(len(labels)), places).tolist():
        spare = listed(properties[name][places < 0].unique())
        raise InputError(
            f"{path} has no polygon whose {name} matches area {listed(labels['id'].iloc[absent])}. "
            f"{f'Its unmatched polygons are {spare}. ' if spare else ''}"
            "Add each polygon, or remove the area from the data."
        )
    return name, properties[name], places
