"""The inputs of a regression over areas: the user's files, or else Japan's prefectures."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.spatial.contiguity import queen_pairs
from cohortlab.methods.spatial.neighbours import (
    Neighbours,
    area_keys,
    distinct_keys,
    listed,
    refuse_totals,
)
from cohortlab.readers import units
from cohortlab.readers.account import some
from cohortlab.readers.boundaries import read_boundaries
from cohortlab.readers.neighbours import ID, read_pairs
from cohortlab.readers.text import TextTable, read_table

from . import prefectures
from .dataset import Dataset, is_public

File = str | Path | None

_LABELS = ("id", "name", "region")
_AREAS = ID | dict.fromkeys(
    ["area_name", "地域", "地域名", "都道府県", "都道府県名", "市区町村名"], "name"
)
_AREAS |= {"地方": "region", "女性人口": "women"}
_ORDERS = ID | dict.fromkeys(["合計特殊出生率", "合計出生率"], "tfr")
_ORDERS |= dict.fromkeys(["平均年齢", "mab"], "mean_age")


def area_table(
    start: int, end: int, *, file: File = None, place: str | None = None, used: str = ""
) -> Dataset:
    """A row for each area: ``id``, ``name`` and any figures.

    ``tfr_change`` is added from the columns ``tfr_START`` and ``tfr_END``, unless it is given.
    `used` is any text, such as a formula, that names the columns in which a bad number matters.
    """
    if start >= end:
        raise InputError(f"start_year ({start}) must come before end_year ({end}).")
    words = {*re.findall(r"\w+", used.lower())}
    ends = [f"tfr_{start}", f"tfr_{end}"]
    if file is None:
        areas = prefectures.covariates()
    else:
        areas = Dataset.from_user(_own_areas(file, words, ends), file, place or "Your areas")
    table = areas.table
    if "tfr_change" not in table and "tfr_change" in words:
        if absent := [name for name in ends if name not in table]:
            years = listed([name for name in table if re.fullmatch(r"tfr_\d+", name)], 20)
            raise InputError(
                f"{file or 'The table of prefectures'} has no column {absent[0]} or tfr_change. "
                f"Set start_year and end_year to years that it has ({years or 'none'}), "
                "or name another outcome in the formula."
            )
        table["tfr_change"] = table[ends[1]] - table[ends[0]]
    return areas


def outlines(
    edition: str, areas: Dataset, *, file: File = None, key: str | None = None
) -> Dataset | None:
    """The vertices of the areas' polygons, if there are any."""
    if file is not None:
        labels = areas.table.filter(["id", "name", "name_ja"])
        return Dataset.from_user(read_boundaries(file, labels, key=key), file, areas.place)
    return prefectures.boundaries() if is_public(edition) and not areas.own else None


def area_pairs(areas: Dataset, shapes: Dataset | None, *, file: File = None) -> Dataset:
    """Neighbours as ``id``, ``neighbour`` and ``kind``: from a list, or else from polygons."""
    if file is not None:
        return Dataset.from_user(_own_pairs(file, areas.table), file, areas.place)
    if shapes is None:
        if areas.own:
            raise InputError("areas_file needs neighbours_file or boundaries_file beside it.")
        return prefectures.pairs()
    pairs = queen_pairs(shapes.table).assign(kind="land")
    if pairs["neighbour"].isna().all():
        raise InputError(
            "No two polygons touch. Simplify the map with a tool that keeps common "
            "borders, or give neighbours_file."
        )
    if not shapes.own:
        pairs = pd.concat([pairs, prefectures.pairs().table.query("kind != 'land'")])
    return replace(shapes, table=pairs)


def order_table(areas: Dataset, start: int, end: int, *, file: File = None) -> Dataset | None:
    """``tfr`` and ``mean_age`` by ``order``, ``year`` and ``id``.

    With no file, Japan gets a stand-in for class. `prefectures.tfr_by_order` has the real figures.
    """
    if file is None:
        return None if areas.own else prefectures.simulated_orders(start, end)
    text = read_table(file, ["id", "order", "year", "tfr"], _ORDERS)
    table = pd.DataFrame({name: text.integers(name) for name in ("order", "year")})
    places = area_keys(areas.table["id"]).get_indexer(area_keys(text.cells["id"]))
    text.refuse(pd.Series(places < 0, table.index), "id", "is missing from the table of areas")
    table["id"] = areas.table["id"].to_numpy()[places]
    text.refuse(table.duplicated(), "id", "is given twice for that order and year")
    table["tfr"] = text.numbers("tfr")
    _check_tfr(text, "tfr")
    needs = {"tfr": {start, end}}
    if "mean_age" in text.cells:
        table["mean_age"] = text.numbers("mean_age")
        wrong = (table["mean_age"] < 12) | (table["mean_age"] > 55)
        text.refuse(wrong, "mean_age", "is not from 12 to 55 years")
        needs["mean_age"] = {start - 2, start, end - 2, end}
    text.leave(
        ~table["year"].isin(set().union(*needs.values())), "years that the model does not use"
    )
    table = table.set_index(["order", "year", "id"]).sort_index()
    for name, years in needs.items():
        levels = [table.index.unique("order"), sorted(years), areas.table["id"]]
        cells = table[name].reindex(pd.MultiIndex.from_product(levels))
        for order, year, area in cells.index[cells.isna()][:1]:
            raise InputError(
                f"{file} has no {name} for area {area}, order {order}, in {year}. "
                f"Each area and order needs it in {listed(sorted(years))}."
            )
    table = text.finish(table, matters=r"(^|_)age|年齢|tfr|tempo")
    return Dataset.from_user(table, file, areas.place)


def _own_areas(file: str | Path, used: set[str], ends: list[str]) -> pd.DataFrame:
    text = read_table(file, ["id"], _AREAS)
    written = _formula_names(list(text.cells))
    tfrs = {*ends} & {*written} if "tfr_change" in used - {*written} else set()
    used = used | tfrs
    table = pd.DataFrame({name: _column(text, written[name], name in used) for name in written})
    text.refuse(table["id"].isna(), "id", "is missing")
    table["name"] = table["name"].fillna(table["id"]) if "name" in table else table["id"]
    with _naming(file):
        distinct_keys(pd.Index(table["id"]))
        refuse_totals(table.set_index("id"), np.zeros(len(table), bool))
    for name in [name for name in written if name in used]:
        if (gaps := table[name].isna()).any():
            raise InputError(
                f"{file}, line {gaps.idxmax()}: {name} is missing for area "
                f"{listed(table['id'][gaps])}. Fill it in, or remove the area and its pairs."
            )
        if name in tfrs:
            _check_tfr(text, written[name])
    if idle := [text.heading(written[n]) for n in written if n not in {*used, *_LABELS}]:
        text.account.note(f"Kept, but not in the model: {some(idle, 20)}.")
    headings = [text.heading(written[name]) for name in written if name in used]
    if scaled := [h for h in headings if units.count_unit(h) or units.rate_base(h)]:
        text.account.note(f"Used as written, each in its own unit: {some(scaled, 20)}.")
    return text.finish(table.reset_index(drop=True), used=list(text.cells), matters=None)


def _formula_names(columns: list[str]) -> dict[str, str]:
    """Each column under a name that a formula can hold: ``rent_(%)`` as ``rent``, if it is free."""
    short = [re.sub(r"\W+", "_", re.sub(r"[(\[【].*", "", name)).strip("_") for name in columns]
    whole = [re.sub(r"[\W_]+", "_", name).strip("_") for name in columns]
    names = {}
    for column, brief, full in zip(columns, short, whole, strict=True):
        choices = [(brief, short.count(brief)), (full, whole.count(full))]
        free = [name for name, count in choices if name and count == 1 and name not in columns]
        names[free[0] if free and not column.isidentifier() else column] = column
    return names


def _check_tfr(text: TextTable, column: str) -> None:
    tfr = text.numbers(column)
    text.refuse((tfr < 0) | (tfr > 10), column, "is not from 0 to 10 children per woman")


def _column(text: TextTable, name: str, used: bool) -> pd.Series:
    """Numbers where the column is one of numbers, and text otherwise."""
    cells = text.cells[name]
    if name not in _LABELS:
        try:
            return text.numbers(name)
        except InputError:
            if used and cells.str.match(r"[-+]?[.,]?\d").mean() > 0.5:
                raise
    return cells.mask(cells == "")


def _own_pairs(file: str | Path, areas: pd.DataFrame) -> pd.DataFrame:
    pairs = read_pairs(file, areas["id"])
    with _naming(file):
        graph = Neighbours.from_pairs(areas["id"], pairs)
    refuse_totals(areas.set_index("id"), graph.counts == 0)
    if len(graph.unlisted):
        raise InputError(
            f"{file} has no row for area {listed(graph.unlisted)}. Add its pairs or, "
            "if it is an island, a row with its id and an empty neighbour."
        )
    if not (pairs["kind"] == "land").any():
        raise InputError(f"{file} has no pair of kind land. Give that kind to ordinary borders.")
    return pairs


@contextmanager
def _naming(file: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
