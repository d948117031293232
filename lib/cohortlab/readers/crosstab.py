"""Unfold a statistical office's table, whatever its subject, into one row for each figure."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import cells
from .grid import Grid, read_grids
from .text import TextTable

_KEY = re.compile(
    r"(?i)year|cohort|age|x|ardy|period|年|年次|年齢|性|.*暦.*|.*code|.*コード|openinterval"
)
_YEAR = re.compile(r"(?i)year|period|年|年次|西暦.*|時間軸.*")
_AGE = re.compile(r"(?i)age.*|x|年齢.*")
Rows = dict[int, list[str]]


def read_crosstab(path: str | Path) -> pd.DataFrame:
    """Every figure of an HFD, HMD, JMD, e-Stat, IPSS or SingStat table.

    Returns
    -------
    DataFrame
        ``sheet`` and ``section`` where the file has them; its own label columns as text, with an
        indented label joined to its parents by " / "; the column heading as ``series``; ``year``,
        ``age_from`` and ``age_to`` where a label gives them; ``total``, true for a figure that
        includes others; and ``value``. A dash for none is 0, and an unknown value is NaN.
    """
    grids = read_grids(path)
    tables = {grid.sheet: t for grid in grids if (t := _unfold(path, grid)) is not None}
    if not tables:
        raise InputError(f"{path} holds no table of figures. docs/own-data.md lists the formats.")
    table = pd.concat([t.assign(sheet=sheet) for sheet, t in tables.items()], ignore_index=True)
    if grids[0].sheet == "ReadMe" and "Human Fertility" in str(grids[0].rows):
        table["value"] = table["value"].replace(0, np.nan)  # Its workbooks store a gap as 0.
    last = ["series", "year", "age_from", "age_to", "total", "value"]
    first = ["sheet"] * (len(tables) > 1) + [c for c in table if c not in ("sheet", *last)]
    return table[first + [c for c in last if c in table]]


def _unfold(path: str | Path, grid: Grid) -> pd.DataFrame | None:
    rows = {n: [text.strip() for text in row] for n, row in grid.rows.items()}
    body = _data_lines(rows)
    if not body:
        return None
    width = max(_extent(rows[n]) for n in body)
    if grid.delimiter == " ":
        for line in range(body[0], max(rows) + 1):
            if (
                line in rows
                and len(rows[line]) != width
                and any(map(cells.is_value, rows[line][1:2]))
            ):
                raise InputError(f"{path}, line {line}: values are lacking. Is the file cut short?")
    padded = {n: (row + [""] * width)[:width] for n, row in rows.items()}
    heads, above = _heading_lines(rows, body[0], width, grid.delimiter)
    headings = _headings([padded[n] for n in heads], width)
    # A second block may stand beside the first, after an empty column.
    starts = [0] + [
        c for c in range(2, width) if headings[0] == headings[c] and not headings[c - 1]
    ]
    inside = range(max(heads, default=body[0]) + 1, body[-1])
    sections = {n: row[0] for n, row in rows.items() if n in inside and _extent(row) == 1}
    if above and cells.year(rows[above][0]):
        sections[above] = rows[above][0]

    blocks = []
    for left, right in pairwise([*(starts if headings[0] else [0]), width]):
        block = pd.DataFrame([padded[n][left:right] for n in body], body, dtype=str)
        block = block[block[0] != ""] if left else block
        names = dict(enumerate(headings[left:right]))
        labels = _label_columns(block, names)
        keys = block[labels].set_axis(_label_names([names[c] for c in labels]), axis=1)
        if not left:
            keys.iloc[:, 0] = _with_parents([grid.rows[n][0] for n in body])
        if sections:
            keys.insert(
                0, "section", pd.Series(sections).sort_index().reindex(keys.index, method="ffill")
            )
        for c in block.columns.difference(labels):
            if (filled := block[c] != "").any():
                name = names[c] or "value"
                text = TextTable(
                    Path(path), "", "", block.loc[filled, [c]].set_axis([name], axis=1), grid
                )
                blocks.append(keys[filled].assign(series=name, value=text.numbers(name)))
    return (
        _interpret(pd.concat(blocks).sort_index(kind="stable").reset_index(drop=True))
        if blocks
        else None
    )


def _extent(row: list[str]) -> int:
    return next((len(row) - i for i, text in enumerate(reversed(row)) if text), 0)


def _data_lines(rows: Rows) -> list[int]:
    """The lines that end in a figure, less metadata and headings that are made of numbers."""
    ending = {
        n: _extent(r)
        for n, r in rows.items()
        if _extent(r) > 1 and cells.is_value(r[_extent(r) - 1])
    }
    if not ending:
        return []
    usual = Counter(ending.values()).most_common(1)[0][0]
    lines = list(ending)
    for i, n in enumerate(lines):
        figures = [text for text in rows[n][1:] if cells.is_value(text)]
        counted = [int(t) for t in figures if t.isdecimal()]
        years = all(map(cells.year, figures)) and len(set(figures)) == len(figures) > 1
        ages = len(counted) > 4 and set(np.diff(counted)) in ({1}, {5})
        headed = (years or ages) and not cells.is_value(rows[n][0])
        dense = 4 * len(figures) >= sum(map(bool, rows[n])) and ending[n] >= 0.4 * usual
        if rows[n][0] and dense and not headed and not rows[n][0].endswith(":"):
            return lines[i:]
    return []


def _heading_lines(
    rows: Rows, first: int, width: int, delimiter: str | None
) -> tuple[list[int], int]:
    """The lines of column headings above line `first`, and the title line above those, or 0."""
    heads: list[int] = []
    for n in sorted((n for n in rows if n < first), reverse=True):
        filled = sum(map(bool, rows[n]))
        is_title = rows[n][0] and filled <= (2 if width > 4 else 1)
        if is_title and not heads and n == max(m for m in rows if m < first) and filled == 1:
            continue  # The first section's label
        is_unit = heads and filled == 1 and _extent(rows[n]) == width > 4
        if is_title or is_unit or rows[n][0].endswith(":") or (delimiter == " " and heads):
            return heads, n
        heads.insert(0, n)
    return heads, 0


def _headings(heads: list[list[str]], width: int) -> list[str]:
    """Each column's heading. A merged cell spans the columns up to the next one above or beside."""
    paths: list[list[str]] = []
    for c in range(width):
        own = [re.sub(r"(?<=[^ -~])\s+(?=[^ -~])|\n", "", row[c]) for row in heads]
        start = next((level for level, text in enumerate(own) if text), 0)
        paths.append((paths[-1][:start] if paths else [""] * start) + own[start:])
    return [" / ".join(filter(None, path)) for path in paths]


def _label_columns(block: pd.DataFrame, names: dict[int, str]) -> list[int]:
    """The leading columns that say what a figure is, although some may be numbers themselves."""
    last = 0
    for c in block.columns[1:-1]:
        values = [text for text in block[c].unique() if text]
        wordy = sum(not cells.is_value(text) for text in values) > 0.1 * len(values)
        years = bool(values) and not names[c] and all(map(cells.year, values))
        # Small codes under a worded heading are labels while the rows still need telling apart.
        coded = not re.search(r"\d|^$", names[c]) and all(re.fullmatch(r"\d\d?", t) for t in values)
        needed = coded and c == last + 1 and block.iloc[:, :c].duplicated().any()
        if wordy or needed or (c == last + 1 and (years or _KEY.fullmatch(names[c]))):
            last = c
    return list(range(last + 1))


def _label_names(headings: list[str]) -> list[str]:
    names = [heading.rpartition(" / ")[2] for heading in headings]
    taken = ("", "sheet", "section", "series", "total", "value", "age_from", "age_to")
    return [
        name if name not in taken and names.count(name) == 1 else f"{name or 'label'}{i}"
        for i, name in enumerate(names, 1)
    ]


def _with_parents(labels: list[str]) -> list[str]:
    """Each label after those under which it is indented."""
    indents = [len(label) - len(label.lstrip()) for label in labels]
    stack: dict[int, str] = {}
    joined = []
    for indent, label in zip(indents, labels, strict=True):
        stack = {i: text for i, text in stack.items() if i < indent} | {indent: label.strip()}
        # Where no label is at the margin, spaces only line numbers up.
        joined.append(label.strip() if indents[0] else " / ".join(stack.values()))
    return joined


def _interpret(table: pd.DataFrame) -> pd.DataFrame:
    """Add the years and ages that the labels give, and mark the totals."""
    labels = [name for name in table if name != "value"]
    found: dict[str, pd.Series] = {}
    total = pd.Series(False, table.index)
    for name in labels:
        text = table[name].fillna("")
        parts = {label: label.split(" / ") for label in text.unique()}
        plain = [label for label in parts if label and not cells.is_total(label)]
        sums = {label for label, path in parts.items() if any(map(cells.is_total, path))}
        sums |= {label for label in parts if re.search(r"\(総数\)|^(\d\d000|0000\d)(_|$)", label)}
        total |= text.isin(
            sums | {" / ".join(path[:-1]) for path in parts.values() if name != "series"} - {""}
        )

        years = {label: cells.year(re.sub(r" (\w{3}|\dQ)$", "", label)) for label in parts}
        coded = re.search("(?i)cohort|code|コード", name)
        if plain and not coded and all(years[label] for label in plain):
            found.setdefault("year", text.map(years))
        numbers_are_ages = _AGE.fullmatch(name) or (
            name == "series" and {"20", "21"} <= parts.keys()
        )
        ages = {label: _age_in(path, bool(numbers_are_ages)) for label, path in parts.items()}
        if any(ages.values()) and "age_from" not in found:
            for side, key in enumerate(("age_from", "age_to")):
                found[key] = text.map({label: age and age[side] for label, age in ages.items()})
    table = table.assign(**{key: values.astype("Int64") for key, values in found.items()})
    return table.assign(total=total | _overlaps(table))


def _age_in(path: list[str], numbers_are_ages: bool) -> tuple[int, int | None] | None:
    for label in reversed(path):
        label = re.sub(r"(?i)^.*\baged ", "", label)
        if (numbers_are_ages or re.search("(?i)歳|year", label)) and (
            age := cells.age_group(label)
        ):
            return age
    return None


def _overlaps(table: pd.DataFrame) -> pd.Series:
    """Whether a row's age group holds another group of the same year, as 65+ holds 65-69."""
    if "age_from" not in table:
        return pd.Series(False, table.index)
    keys = [*(["year"] if "year" in table else []), "age_from", "age_to"]
    ages = table[keys].fillna({"year": 0, "age_to": 999, "age_from": 999})
    groups = ages[table["value"].notna() & table["age_from"].notna()].drop_duplicates()
    pairs = groups.merge(groups, on="year") if "year" in table else groups.merge(groups, "cross")
    narrower = pairs.eval("age_to_y - age_from_y < age_to_x - age_from_x")
    inside = (pairs["age_from_x"] <= pairs["age_from_y"]) & (pairs["age_to_y"] <= pairs["age_to_x"])
    wide = pairs.loc[narrower & inside, [key if key == "year" else f"{key}_x" for key in keys]]
    return pd.Series(
        pd.MultiIndex.from_frame(ages).isin(pd.MultiIndex.from_frame(wide)), table.index
    )
