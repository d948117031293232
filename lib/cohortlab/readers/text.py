"""Find a table with named columns among titles and notes."""

import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import body, eurostat, files
from . import cells as cell
from .account import Account, excerpt, lines, some
from .grid import Grid, Row, read_grids
from .table import NoHeaderError as NoHeaderError
from .table import TextTable as TextTable

#: The name of a second column for the population, such as its code beside its name.
OTHER_PLACE = "population_2"
_SLASH = r"_?[/\\]_?"
#: Other names for the usual columns. One counts only if its column is asked for.
_SYNONYMS = {
    "year": "年 年次 西暦 西暦年 調査年 時間軸 年度 period calendar_year years time time_period",
    "cohort": "コーホート コホート 出生コーホート 出生年 生年 birth_cohort "
    "birth_year year_of_birth",
    "age": "年齢 母の年齢 妻の年齢 年齢階級 年齢5歳階級 age_group age_of_mother mother's_age ages",
    "order": "出生順位 順位 birth_order ord_brth",
    "sex": "性 性別 男女 gender",
    "rate": "率 出生率 初婚率 年齢別出生率 fertility_rate rates",
    "share": "割合 比率 構成比 proportion",
}


def read_table(
    path: str | Path,
    needs: Collection[str],
    aliases: Mapping[str, str] | None = None,
    *,
    one_of: Collection[str] = (),
    keep_empty: bool = False,
    is_row: Callable[[Row], bool] | None = None,
    grids: list[Grid] | None = None,
    narrow: Callable[[TextTable], TextTable] | None = None,
) -> TextTable:
    """The table with the columns `needs`, and any `one_of`, after renaming by `aliases`.

    Titles, notes, comment lines, other sheets and totals over a key are left out, and entered in
    the table's account. So are rows of empty cells, unless `keep_empty`. If just one needed column
    holds values, the table may be wide, with its years or ages across the top. `is_row` can claim a
    closing line that looks like a note. `grids` are the file's sheets, if they are read already.
    `narrow` picks rows first, so that the account speaks of those alone.
    """
    asked = {*needs, *(aliases or {}).values()}
    names = {word: key for key in asked & _SYNONYMS.keys() for word in _SYNONYMS[key].split()}
    names |= {_simple(word): key for word, key in (aliases or {}).items()}
    names |= {name: name for name in needs}
    grids = [eurostat.one_key_a_cell(grid) for grid in grids or read_grids(path)]
    found = [(grid, *at) for grid in grids if (at := _find_header(grid, set(needs), names))]
    found = [place for place in found if not one_of or set(one_of) & set(place[2])]
    if not found:
        raise NoHeaderError(
            f"{path} has no header row with {', '.join(needs)}. "
            "docs/own-data.md lists the columns of each input."
        )
    if len(found) > 1:
        raise InputError(
            f"{path} has such a table on the sheets {', '.join(grid.sheet for grid, *_ in found)}. "
            f"Name one, as in {Path(path).name}#{found[0][0].sheet}."
        )
    grid, start, header, across = found[0]
    if across:
        files.limit(path, grid.height * len(header), files.MAX_UNFOLDED, "cells in a wide table")
    account = Account(used=set(needs))
    if grid.encoding in ("cp932", "cp1252"):
        account.note(f"Read the text as {grid.encoding.upper()}.")
    if others := [other.sheet for other in grids if other is not grid and other.top]:
        account.note(f"Left out the other sheets: {some(others)}.")
    title = _title(grid, start, header, account)
    table, remarks = body.read_body(path, grid, start, header, account, keep_empty, is_row)
    table, headings = _named(f"{path}, line {start}", table, header, grid.top[start], account)
    table, units = body.without_units_and_sum(table, account)
    headings |= {name: f"{headings[name]} ({unit.strip('()')})" for name, unit in units.items()}
    whole = " ".join([*grid.top[start], *units])
    if across:
        (value,) = set(needs) - {across, *header}
        table = _melt(path, table, across, value, headings, account)
    else:
        whole = " ".join(headings.values()) if len(units) else whole
        value = next((name for name, text in headings.items() if text == "OBS_VALUE"), "")
    if value and "age" in table:
        table = eurostat.close_open_ages(table, value, account)
    if narrow is not None:
        table = narrow(
            TextTable(Path(path), title, whole, table, grid, headings, "", account)
        ).cells
    table = body.without_totals(table, [k for k in cell.KEYS if k in asked and k in table], account)
    if table.empty:
        raise InputError(f"{path} has a header but no rows. It may be cut short.")
    return TextTable(Path(path), title, whole, table, grid, headings, remarks, account)


def _simple(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def _name(written: str, names: Mapping[str, str]) -> str:
    """A column's name, tried whole, without a unit in brackets, and without spaces."""
    if written.strip() == "Lx":  # A life table has lx beside it.
        return "Lx"
    whole = _simple(written)
    whole = re.sub(eurostat.ACROSS, "", whole) if "geo" in whole else whole
    bare = re.sub(
        rf"_?[(\[【].*|_per_.*|_in_(thousands|millions)|[*†‡{cell.RAISED}]+\)?$", "", whole
    )
    return next((names[n] for n in (whole, bare, bare.replace("_", "")) if n in names), whole)


def _names(row: Row, names: Mapping[str, str]) -> list[str]:
    """A row as column names. Beside ``total``, ``total (%)`` is another column."""
    exact = {_simple(written) for written in row}
    return [
        whole if name in exact and whole.removeprefix(name).lstrip("_")[:1] in ("(", "[") else name
        for name, whole in ((_name(written, names), _simple(written)) for written in row)
    ]


def _find_header(
    grid: Grid, needs: set[str], names: Mapping[str, str]
) -> tuple[int, list[str], str | None] | None:
    """The header's line and names, and the key that runs across it if the table is wide."""
    top = list(grid.top.items())
    for i, (line, row) in enumerate(top):
        header = _names(row, names)
        below = [len(r) for _, r in top[i + 1 : i + 6]] or [len(row)]
        if sum(map(bool, header)) < 2 or (grid.delimiter == " " and len(row) not in below):
            continue  # A title may use the same words.
        if "obs_value" in header and len(lacking := needs - set(header)) == 1:
            header[header.index("obs_value")] = lacking.pop()
        if needs <= set(header):
            return line, header, None
        is_coded = eurostat.is_eurostat(" ".join(row))
        # A corner such as age/year may follow a column of places.
        at = next((c for c, name in enumerate(header[:3]) if _is_corner(name, names)), 0)
        corner = re.split(_SLASH, header[at])
        for key in [k for k in ("year", "cohort", "age") if k in needs - set(header)]:
            down = [n for part in corner if (n := _name(part, names)) in needs - {key}]
            wide = [*header[:at], down[0] if down else header[at], *header[at + 1 :]]
            if len(needs - {key, *wide}) != 1:
                continue
            labels = [name for name in wide if name and name not in names.values()]
            across = [name for name in labels if _is_key(key, name)]
            if len(across) >= max(2, len(labels) - 2) or (across and is_coded):
                return (
                    line,
                    [w.strip() if n in across else n for w, n in zip(row, wide, strict=True)],
                    key,
                )
    return None


def _is_corner(name: str, names: Mapping[str, str]) -> bool:
    parts = re.split(_SLASH, name)
    return len(parts) > 1 and any(_name(part, names) in cell.KEYS for part in parts)


def _is_key(key: str, name: str) -> bool:
    return any(cell.key(key, name.replace("_", gap)) is not None for gap in "- ")


def _title(grid: Grid, start: int, header: list[str], account: Account) -> str:
    """The text above the header. A row of the table that has strayed there draws a warning."""
    above = {line: row for line, row in grid.top.items() if line < start}
    keys = {i: name for i, name in enumerate(header) if name in cell.KEYS}
    strays = [
        line
        for line, row in above.items()
        if len(row) == len(header)
        and all(cell.key(key, row[i].strip()) is not None for i, key in keys.items())
        and 2 * sum(cell.is_figure(text.strip()) for text in row) > len(row)
    ]
    if strays:
        account.warn(f"Left out {lines(strays)}: figures above the header. Move them below it.")
    if titles := [excerpt(row) for line, row in above.items() if line not in strays]:
        account.note(f"Above the table: {some(titles, 3)}.")
    return "\n".join((grid.delimiter or " ").join(row) for row in above.values())


def _named(
    where: str, table: pd.DataFrame, header: list[str], written: Row, account: Account
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The columns under their names, and each one's heading. One that repeats another goes."""
    kept: dict[str, int] = {}
    headings = [text.strip() for text in written]
    for i, name in enumerate(header):
        if name in kept:
            first, second = headings[kept[name]], headings[i]
            if not _say_the_same(name, table[kept[name]], table[i]):
                raise InputError(
                    f"{where}: the column {name} is there twice, as {first} and {second}. Drop one."
                )
            if name == "population":  # Either may be used to choose one.
                kept[OTHER_PLACE] = i
            else:
                account.note(f"Left out the column {second}, which adds nothing to {first}.")
        elif name:
            kept[name] = i
        elif len(filled := table.loc[table[i] != "", i]):
            counter = i == 0 and filled.str.fullmatch(r"\d+").all() and filled.is_unique
            holds = not counter and any(map(cell.is_figure, filled.unique()))
            (account.warn if holds else account.note)(
                f"Left out column {i + 1}, which has no heading: {excerpt(filled.iloc[:4])}."
                + " Name it or delete it." * holds
            )
    table = table[list(kept.values())].set_axis(list(kept), axis=1)
    return table, {name: headings[i] for name, i in kept.items()}


def _say_the_same(name: str, one: pd.Series, other: pd.Series) -> bool:
    """Whether two columns are equal, or are a place's name and its code."""
    pairs = pd.DataFrame({"one": one, "other": other}).drop_duplicates()
    if (pairs["other"] == "").all():
        return True
    if name == "population":
        return pairs["one"].is_unique and pairs["other"].is_unique
    if name in cell.KEYS:
        pairs = pairs.map(lambda text: cell.key(name, text) or text)
    return bool((pairs["one"] == pairs["other"]).all())


def _melt(
    path: str | Path,
    table: pd.DataFrame,
    key: str,
    value: str,
    headings: dict[str, str],
    account: Account,
) -> pd.DataFrame:
    """A wide table as a long one. Its other columns of figures may be years or ages mistyped."""
    across = [name for name in table if cell.key(key, name) is not None]
    leading = table.columns[: list(table).index(across[0])]
    for name in table.columns.difference([*across, *account.used, *cell.KEYS], sort=False):
        figures = " ".join(filter(cell.is_figure, table[name].unique()))
        # Whole numbers to the left are codes, unless their heading has a number too.
        if figures and (
            name not in leading or re.search(r"\d[.,]\d*[1-9]", figures) or re.search(r"\d\d", name)
        ):
            if cell.is_total(name):
                account.note(f"Left out the column {headings[name]}, a sum.")
            else:
                account.warn(
                    f"Left out the column {headings[name]}, which holds figures but is no {key}. "
                    "Correct its heading, or delete it."
                )
            table = table.drop(columns=name)
    account.note(f"The {key}s run across the top, from {across[0]} to {across[-1]}.")
    others = [name for name in table if name not in across]
    long = table.melt(others, across, key, value, ignore_index=False)
    long = long[long[value] != ""]
    long.index = [
        f"{line}, column {name}"
        for line, name in zip(long.index, np.asarray(long[key]), strict=True)
    ]
    return long
