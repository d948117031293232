"""Neighbours from polygons."""

import numpy as np
import pandas as pd
from scipy import spatial

_BATCH = 50_000  # Edges at a time, which bounds the memory for a detailed map.


def queen_pairs(vertices: pd.DataFrame, *, snap: float = 1e-7) -> pd.DataFrame:
    """First-order queen contiguity: the pairs of areas whose outlines touch or cross.

    A shared vertex is not required, since simplified maps often leave neighbours overlapping.

    Parameters
    ----------
    vertices : DataFrame
        ``id``, ``ring``, ``x`` and ``y`` of every vertex, in order along each closed ring.
    snap : float
        A gap this small, in the units of the map, counts as touching.

    Returns
    -------
    DataFrame
        ``id`` and ``neighbour``, each pair once, then each island with an empty neighbour.
    """
    area, ids = pd.factorize(vertices["id"], sort=True)
    points = vertices[["x", "y"]].to_numpy(float)
    starts = np.flatnonzero(np.diff(vertices["ring"]) == 0)
    edges, area = np.stack([points[starts], points[starts + 1]], axis=1), area[starts]
    middles, lengths = edges.mean(axis=1), np.hypot(*(edges[:, 1] - edges[:, 0]).T)

    # If two edges meet, their middles are no further apart than the longer one is long.
    tree, found = spatial.KDTree(middles), [np.empty((0, 2), int)]
    for first in range(0, len(edges), _BATCH):
        batch = np.arange(first, min(first + _BATCH, len(edges)))
        near = tree.query_ball_point(middles[batch], lengths[batch] + 2 * snap)
        i, j = np.repeat(batch, [len(others) for others in near]), np.concatenate(near)
        i, j = i[area[i] != area[j]], j[area[i] != area[j]]
        meet = _reaches(edges[i], edges[j], snap) & _reaches(edges[j], edges[i], snap)
        found.append(np.column_stack([area[i[meet]], area[j[meet]]]))

    ends = np.unique(np.sort(np.vstack(found), axis=1), axis=0)
    pairs = pd.DataFrame({"id": ids[ends[:, 0]], "neighbour": ids[ends[:, 1]]})
    islands = pd.DataFrame({"id": ids.delete(np.unique(ends))})
    return pd.concat([pairs, islands], ignore_index=True)


def _reaches(a: np.ndarray, b: np.ndarray, snap: float) -> np.ndarray:
    """Whether each edge b reaches the line through edge a, and does not lie wholly beyond a."""
    along, offsets = a[:, 1:] - a[:, :1], b - a[:, :1]
    sides = along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]
    slack = snap * np.hypot(*along[:, 0].T)
    beyond = (b.min(axis=1) > a.max(axis=1) + snap).any(axis=1)
    return (sides.min(axis=1) <= slack) & (sides.max(axis=1) >= -slack) & ~beyond
