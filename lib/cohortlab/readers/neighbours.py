"""Pairs of neighbouring areas, from a table or from a GAL file."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.spatial.neighbours import area_keys

from .account import Account, counted, some
from .boundaries import refuse_other_maps
from .files import is_workbook, read_bytes, read_text
from .grid import Row
from .text import TextTable, read_table

#: Other names for the column of ids, in any table of areas.
ID = dict.fromkeys(
    ["code", "area_id", "area_code", "pref_code", "地域コード", "都道府県コード", "市区町村コード"],
    "id",
)
_NAMES = ID | dict.fromkeys(["neighbor", "pref_code_b", "隣接地域コード", "隣接"], "neighbour")
_NAMES |= {"pref_code_a": "id", "focal": "id", "種類": "kind"}
_WEIGHTS = re.compile(r"(weights?|w|w_?ij|adjacent|contiguous|touch(es)?|重み|ウェイト)(_?\(.*)?")
_NO, _YES = ("false", "no", "n", "f"), ("true", "yes", "y", "t")
_GAL_HEAD = re.compile(r"(\d+)|0\s+(\d+)(\s.*)?")


def read_pairs(path: str | Path, ids: Iterable[object]) -> pd.DataFrame:
    """``id``, ``neighbour`` and ``kind``, for the areas `ids`. An island has no neighbour."""
    refuse_other_maps(path, "Give the result as boundaries_file.")
    known = area_keys(ids)
    if not is_workbook(read_bytes(path)):
        rows = {
            number: words
            for number, line in enumerate(read_text(path).splitlines(), start=1)
            if (words := line.split()) and not words[0].startswith("#")
        }
        head, second, *_ = [*map(" ".join, list(rows.values())[:2]), "", ""]
        if _GAL_HEAD.fullmatch(head) and re.fullmatch(r"[^\s,;]+ \d+( [\d.eE+-]+)?", second):
            return _gal(path, rows, known)
    return _table(path, known)


def _gal(path: str | Path, rows: dict[int, list[str]], known: pd.Index) -> pd.DataFrame:
    """After the header, each area has a line with its id and count, and a line of neighbours."""
    lines, account = iter(rows.items()), Account()
    head = next(lines)[1]
    found: dict[str, list[str]] = {}
    for number, words in lines:
        if len(words) == 3 and not found:
            raise InputError(
                f"{path} is a GWT file, of distances or weights. Save contiguity as a GAL file, or "
                "replace its first line by: id neighbour weight"
            )
        if len(words) != 2 or not words[1].isdecimal():
            raise InputError(
                f"{path}, line {number}: a GAL file has an area's id and its number of neighbours "
                f"here, and not {' '.join(words)[:40]!r}. An id cannot hold a space."
            )
        area, count = words[0], int(words[1])
        if area in found:
            raise InputError(f"{path}, line {number}: area {area} is given twice. Keep one.")
        found[area] = next(lines, (0, []))[1] if count else []
        if len(found[area]) != count:
            raise InputError(
                f"{path}, line {number}: area {area} should have {counted(count, 'neighbour')}, "
                f"but {len(found[area])} follow. The GAL file may be cut short."
            )
    if len(found) != (stated := int(head[len(head) > 1])):
        raise InputError(
            f"{path}: the GAL header says {stated} areas, and {len(found)} follow. Write it again."
        )
    alone: list[str | None] = [None]
    listed = [(area, other) for area, others in found.items() for other in others or alone]
    pairs = pd.DataFrame(listed, columns=["id", "neighbour"]).assign(kind="land")
    if lone := _one_way(pairs):
        account.warn(f"Took as neighbours both ways, though listed one way only: {some(lone)}.")
    if len(head) < 4 and list(found) == [str(i + 1) for i in range(stated)]:
        (account.note if list(known) == list(found) else account.warn)(
            "The header names no column of ids, so 1, 2, ... may be row numbers. They were read as "
            f"ids. To confirm that, write the header as: 0 {stated} map id"
        )
    pairs.attrs["account"] = account.close(path, f"the neighbours of {stated} areas, as a GAL file")
    return pairs


def _table(path: str | Path, known: pd.Index) -> pd.DataFrame:
    def is_area(row: Row) -> bool:  # An island's name alone on the last row looks like a note.
        return bool(area_keys(row[:1]).isin(known).any())

    text = read_table(path, ["id", "neighbour"], _NAMES, is_row=is_area)
    cells = text.cells
    pairs = cells[["id", "neighbour"]].mask(cells[["id", "neighbour"]] == "")
    kinds = cells["kind"] if "kind" in cells else pd.Series("", cells.index)
    pairs["kind"] = kinds.str.lower().str.strip(". ").replace("", "land")
    for kind, count in pairs["kind"].value_counts().drop("land", errors="ignore").items():
        text.account.note(f"{counted(count, 'row')} of kind {kind}, to be counted only by `links`.")
    weights = [name for name in cells if _WEIGHTS.fullmatch(name)][:1]
    for name in weights:
        pairs = _weighted(text, pairs, name)
    for name in cells.columns.difference(["id", "neighbour", "kind", *weights], sort=False):
        _doubt_column(text, name)
    ends = area_keys(pairs["id"]), area_keys(pairs["neighbour"])
    distinct = {frozenset(pair) for pair in zip(*ends, strict=True) if "" not in pair}
    if len(known) > 4 and len(distinct) == len(known) * (len(known) - 1) // 2:
        text.account.warn(
            "Every area is listed as a neighbour of every other. Keep only the pairs that touch, "
            "or mark the others with 0 in a column named weight."
        )
    return text.finish(pairs.reset_index(drop=True), used=["kind", *weights], matters=None)


def _weighted(text: TextTable, pairs: pd.DataFrame, name: str) -> pd.DataFrame:
    """The pairs whose weight is not 0, and each area that is then left with none."""
    words, paired = text.cells[name].str.lower(), pairs["neighbour"].notna()
    if words[paired].isin([*_NO, *_YES]).all():
        weight = words.isin(_YES).astype(float)
    else:
        weight = text.numbers(name)
    text.refuse(paired & ~(weight >= 0), name, "must be 0, or above 0 for neighbours")
    zero = paired & (weight == 0)
    text.leave(zero, f"{text.heading(name)} is 0, so the two are not neighbours")
    kept = pairs[paired & ~zero]
    if denied := sorted(set(_one_way(kept)) & set(_joined(pairs[zero], "neighbour", "id"))):
        text.account.warn(f"Took as neighbours both ways, though one way is 0: {some(denied)}.")
    by_area = weight[kept.index].groupby(area_keys(kept["id"]))
    if (by_area.max() > 1.02 * by_area.min()).any():
        text.account.warn(
            f"The column {text.heading(name)} differs among an area's neighbours, but the model "
            "weights them all alike. Only whether it is 0 was used."
        )
    linked = area_keys(kept[["id", "neighbour"]].to_numpy().ravel())
    named = pd.Series(pairs.loc[zero, ["id", "neighbour"]].to_numpy().ravel()).drop_duplicates()
    alone = pd.DataFrame({"id": named[~area_keys(named).isin(linked)], "kind": "land"})
    return pd.concat([pairs[~zero], alone])


def _doubt_column(text: TextTable, name: str) -> None:
    """Warn of a column that may add neighbours, or may say that a pair is none."""
    words = text.cells.loc[text.cells["neighbour"] != "", name].str.lower()
    counter = words.is_unique and len(words) > 2
    if re.fullmatch(r"(neighbou?r|隣接)[_.]?\d+", name) and (words != "").any():
        advice = "Give each neighbour a row of its own."
    elif not counter and (words.isin(_NO) | words.str.fullmatch(r"0([.,]0*)?")).any():
        advice = "If 0 or no there means that two areas are not neighbours, name it weight."
    else:
        return
    text.account.warn(f"Left out the column {text.heading(name)}. {advice}")


def _joined(pairs: pd.DataFrame, first: str, second: str) -> np.ndarray:
    both = pairs.dropna(subset=[first, second])
    return np.asarray(area_keys(both[first]) + " to " + area_keys(both[second]))


def _one_way(pairs: pd.DataFrame) -> list[str]:
    back = set(_joined(pairs, "neighbour", "id"))
    return [pair for pair in _joined(pairs, "id", "neighbour") if pair not in back]
