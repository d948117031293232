"""Which areas touch, and the matrix W that averages over an area's neighbours."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from cohortlab.errors import InputError

_DASHES = str.maketrans(dict.fromkeys("‐‒–—―−", "-"))
_TOTAL = re.compile(
    r"(grand |national )?total|all( areas| regions| prefectures| japan)?|national|nationwide"
    r"|whole country|全国計?|総数|[総合]?計"
)


def area_keys(ids: Iterable[object]) -> pd.Index:
    """The form in which ids are compared: ``"01"``, ``1`` and ``1.0`` are one area.

    Letter case, spacing, full-width forms and the kind of dash are ignored too. A missing id
    becomes ``""``.
    """
    codes, distinct = pd.factorize(pd.Series(list(ids), dtype=object))
    keys = [unicodedata.normalize("NFKC", str(label)).casefold() for label in distinct]
    keys = [" ".join(key.translate(_DASHES).split()) for key in keys]
    whole = re.compile(r"0*(\d+)(?:\.0)?")
    keys = [number[1] if (number := whole.fullmatch(key)) else key for key in keys]
    return pd.Index(np.array([*keys, ""], dtype=object)[codes], dtype=object)


def listed(labels: Iterable[object], most: int = 8) -> str:
    """The first few labels, for a message."""
    names = [str(label) for label in labels]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A symmetric neighbour relation.

    Attributes
    ----------
    ids : Index
        The areas, in the order of the rows and columns of `touch` and `w`.
    touch : sparse array
        1 where two areas are neighbours.
    unlisted : Index
        The islands that the table of pairs did not declare.
    """

    ids: pd.Index
    touch: sparse.csr_array
    unlisted: pd.Index

    @classmethod
    def from_pairs(cls, ids: Iterable[object], pairs: pd.DataFrame) -> Neighbours:
        """Join pairs to areas by id, never by position.

        The pairs are the columns ``id`` and ``neighbour``, or else the first two. A pair may be
        given in either direction or both. A row with an empty neighbour declares an island.
        """
        areas = pd.Index(list(ids), name="id")
        keys = distinct_keys(areas)
        pairs = pd.DataFrame(pairs)
        if {"id", "neighbour"} <= set(pairs):
            pairs = pairs[["id", "neighbour"]]
        if pairs.shape[1] < 2:
            raise InputError("The neighbours must be a table with two columns of area ids.")
        ends = pairs.iloc[:, :2].to_numpy(object).ravel()
        end_keys = area_keys(ends.tolist())
        places = keys.get_indexer(end_keys)
        if (unknown := (places < 0) & (end_keys != "")).any():
            raise InputError(
                f"The neighbours name {listed(pd.unique(ends[unknown]))}, missing from the data. "
                "Add each area to the data, or remove its pairs."
            )
        i, j = places.reshape(-1, 2)[(places.reshape(-1, 2) >= 0).all(axis=1)].T
        if (i == j).any():
            raise InputError(f"Area {areas[i[i == j][0]]} is its own neighbour. Remove that pair.")
        if not len(i):
            raise InputError("No two areas are neighbours. Give at least one pair.")
        one_way = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(len(areas), len(areas)))
        unlisted = areas[~np.isin(np.arange(len(areas)), places)]
        return cls(areas, (one_way + one_way.T).sign(), unlisted)

    @cached_property
    def counts(self) -> np.ndarray:
        """Each area's number of neighbours."""
        return np.diff(self.touch.indptr)

    @cached_property
    def w(self) -> sparse.csr_array:
        """The row-standardised matrix W. An island has a row of zeros."""
        return sparse.diags_array(1 / np.maximum(self.counts, 1)).tocsr() @ self.touch

    @property
    def islands(self) -> pd.Index:
        """The areas with no neighbour."""
        return self.ids[self.counts == 0]

    def align(self, values: pd.Series) -> np.ndarray:
        """The values of a series indexed by id, in the order of `ids`."""
        aligned = values.set_axis(distinct_keys(values.index)).reindex(area_keys(self.ids))
        if (missing := ~np.isfinite(aligned.to_numpy(float))).any():
            raise InputError(f"There is no value for area {listed(self.ids[missing])}.")
        return aligned.to_numpy(float)

    def lag(self, values: pd.Series) -> pd.Series:
        """Wv: the mean of `values` among each area's neighbours, and 0 for an island."""
        return pd.Series(self.w @ self.align(values), self.ids)


def distinct_keys(ids: pd.Index) -> pd.Index:
    """The keys of a table's areas, each of which must be there once."""
    keys = area_keys(ids.tolist())
    if (keys == "").any():
        raise InputError(f"Row {np.argmax(keys == '') + 1} of the data has no area id.")
    if keys.has_duplicates:
        same = ids[keys == keys[keys.duplicated()][0]].tolist()
        raise InputError(
            f"Area {same[0]} is given twice, as {same[0]!r} and {same[1]!r}. Keep one row for it."
        )
    return keys


def refuse_totals(table: pd.DataFrame, alone: np.ndarray) -> None:
    """Refuse a national total in a table indexed by id.

    It is known by its id or ``name``; or, among the rows that are `alone` (without neighbours), by
    a code of zeros or by a count within 0.5% of the sum of all other rows.
    """
    ids = table.index
    clues = {"its id": np.array([bool(_TOTAL.fullmatch(key)) for key in area_keys(ids.tolist())])}
    if "name" in table:
        clues["its name"] = np.array([bool(_TOTAL.fullmatch(k)) for k in area_keys(table["name"])])
    if alone.any():
        clues["its code"] = alone & np.asarray(ids.astype(str).str.fullmatch("00+"), bool)
        for name, column in table.select_dtypes("number").items():
            count = column.to_numpy(float)
            if len(count) > 5 and np.isfinite(count).all() and (count > 0).all():
                summed = np.isclose(count, count.sum() - count, rtol=0.005, atol=0)
                clues[f"its {name}, the sum of the other rows"] = alone & summed
    for clue, found in clues.items():
        if found.any():
            raise InputError(
                f"Area {ids[found][0]} is a national total, to judge by {clue}. Remove that row."
            )


def choose_neighbours(
    data: pd.DataFrame, pairs: pd.DataFrame, *, links: Iterable[str] = (), islands: str = "keep"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Apply an island rule, and return the areas and pairs to fit.

    Parameters
    ----------
    data : DataFrame
        The areas, with a column ``id``.
    pairs : DataFrame
        ``id``, ``neighbour`` and ``kind``. Pairs of kind ``land`` always count.
    links : iterable of str
        Other kinds that count, such as bridges.
    islands : {"keep", "drop"}
        What becomes of an area that still has no neighbour.
    """
    kinds = {"land", *links}
    if unknown := sorted(kinds - {"land", *pairs["kind"]}):
        known = listed(pairs["kind"].unique())
        raise InputError(f"No pair is of kind {unknown[0]}. The kinds are {known}.")
    if islands not in ("keep", "drop"):
        raise InputError(f"islands must be keep or drop; got {islands!r}.")
    chosen = pairs.loc[pairs["kind"].isin(kinds), ["id", "neighbour"]].dropna()
    alone = Neighbours.from_pairs(data["id"], chosen).counts == 0
    if islands == "drop":
        return data[~alone], chosen
    return data, pd.concat([chosen, data.loc[alone, ["id"]]], ignore_index=True)
