"""Tell the figures of an official table from its headings and labels, by their places alone."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from . import cells, eurostat

_KEY = re.compile(
    r"(?i)year|cohort|age|x|ardy|period|年|年次|年齢|性|.*暦.*|.*code|.*コード|openinterval"
)
_FIGURES = re.compile(r"(?i)(obs_)?value|births|deaths|marriages|count|rate|値|\w*[人件生亡]数")
Rows = dict[int, list[str]]


def extent(row: list[str]) -> int:
    """The number of cells up to the last filled one."""
    if row and row[-1]:
        return len(row)
    return next((len(row) - i for i, text in enumerate(reversed(row)) if text), 0)


def words_begin(rows: Rows) -> int | None:
    """The first column of words, such as units or flags, that is right of all the figures."""
    with_figures = [row for row in rows.values() if any(map(cells.is_figure, row[1:]))]
    first = None
    for c in range(max(map(len, with_figures), default=0) - 1, 0, -1):
        texts = Counter(row[c] for row in with_figures if c < len(row) and row[c])
        words = sum(times for text, times in texts.items() if not cells.is_value(text))
        if 2 * words <= texts.total() + 1 and any(map(cells.is_figure, texts)):
            break
        first = c if words else first
    return first


def parent_lines(rows: Rows, first: int, width: int) -> list[int]:
    """The short lines, such as a region and its code, between the headings and line `first`."""
    short: list[int] = []
    for n in sorted((n for n in rows if n < first), reverse=True):
        label, *rest = filter(None, rows[n])
        if (
            not rows[n][0]
            or not all(map(cells.is_value, rest))
            or extent(rows[n]) > 0.4 * width + 0.5
        ):
            return short if len(rest) + 1 >= max(2, 0.6 * width) else []
        if label.endswith(":"):
            break
        short.insert(0, n)
    return []


def data_lines(rows: Rows) -> list[int]:
    """The lines that end in a figure, less metadata and headings that are made of numbers."""
    ending = {
        n: extent(r) for n, r in rows.items() if extent(r) > 1 and cells.is_value(r[extent(r) - 1])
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
        headed |= eurostat.is_eurostat(" ".join(rows[n]))
        dense = 4 * len(figures) >= sum(map(bool, rows[n])) and ending[n] >= 0.4 * usual
        if rows[n][0] and dense and not headed and not rows[n][0].endswith(":"):
            while i and _is_like(rows[lines[i - 1]], rows[n]):
                i -= 1
            return lines[i:]
    return []


def _is_like(row: list[str], data: list[str]) -> bool:
    """Whether a row is one more like `data`, though its first cell, perhaps a flag, is empty."""
    kinds = [[cells.is_value(text) if text else None for text in r[1:]] for r in (row, data)]
    has_years = any(map(cells.year, filter(cells.is_value, row)))
    return not row[0] and kinds[0] == kinds[1] and False in kinds[0] and not has_years


def heading_lines(
    rows: Rows, first: int, width: int, delimiter: str | None
) -> tuple[list[int], int]:
    """The lines of column headings above line `first`, and the title line above those, or 0."""
    heads: list[int] = []
    for n in sorted((n for n in rows if n < first), reverse=True):
        filled = sum(map(bool, rows[n]))
        is_title = rows[n][0] and filled <= (2 if width > 4 else 1)
        if is_title and not heads and n == max(m for m in rows if m < first) and filled == 1:
            continue  # The first section's label
        is_unit = heads and filled == 1 and extent(rows[n]) == width > 4
        if is_title or is_unit or rows[n][0].endswith(":") or (delimiter == " " and heads):
            return heads, n
        heads.insert(0, n)
    return heads, 0


def headings(heads: list[list[str]], width: int) -> list[str]:
    """Each column's heading. A merged cell spans the columns up to the next one above or beside."""
    paths: list[list[str]] = []
    for c in range(width):
        own = [re.sub(r"(?<=[^ -~])\s+(?=[^ -~])|\n", "", row[c]) for row in heads]
        start = next((level for level, text in enumerate(own) if text), 0)
        paths.append((paths[-1][:start] if paths else [""] * start) + own[start:])
    return [" / ".join(filter(None, path)) for path in paths]


def label_columns(block: pd.DataFrame, names: dict[int, str]) -> list[int]:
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
    return [c for c in range(last + 1) if not (c and _is_measured(names[c], block[c]))]


def _is_measured(name: str, texts: pd.Series) -> bool:
    """Whether a column among the labels holds figures and not codes: its name or decimals tell."""
    values = [text for text in texts.unique() if text]
    if not values or not all(map(cells.is_value, values)) or _KEY.fullmatch(name):
        return False
    return bool(_FIGURES.fullmatch(name)) or any(re.search(r"\d[.,]\d*[1-9]", t) for t in values)
