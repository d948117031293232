"""Unfold a statistical office's table, whatever its subject, into one row for each figure."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import cells, eurostat, files, layout, units
from .account import Account, counted, excerpt, lines, some
from .grid import Grid, read_grids
from .table import TextTable

_AGE = re.compile(r"(?i)age.*|x|年齢.*")


def read_crosstab(path: str | Path) -> pd.DataFrame:
    """Every figure of an HFD, HMD, JMD, e-Stat, IPSS or SingStat table.

    Returns
    -------
    DataFrame
        ``sheet`` and ``section`` where the file has them; its own label columns as text, with an
        indented label joined to its parents by " / "; the column heading as ``series``; ``year``,
        ``age_from`` and ``age_to`` where a label gives them; ``total``, true for a figure that
        includes others; and ``value``. A dash for none is 0, and an unknown value is NaN. No unit
        is applied. ``attrs["account"]`` says what was read and what was left.
    """
    account = Account()
    table = unfold(path, account)
    series = table["series"].unique()
    read = f"{counted(len(table), 'figure')} as written, under {some(series)}"
    table.attrs["account"] = account.close(path, read)
    return table


def unfold(path: str | Path, account: Account) -> pd.DataFrame:
    """`read_crosstab`, with what it leaves out entered in `account`."""
    grids = [eurostat.one_key_a_cell(grid) for grid in read_grids(path)]
    size = sum(grid.height * grid.width for grid in grids)
    files.limit(path, size, files.MAX_UNFOLDED, "cells in a table to unfold")
    tables = {g.sheet: t for g in grids if (t := _unfold(path, g, account)) is not None}
    if others := [grid.sheet for grid in grids if grid.sheet not in tables and grid.top]:
        account.note(f"Left out the sheets that hold no table: {some(others)}.")
    if not tables:
        raise InputError(f"{path} holds no table of figures. docs/formats.md lists the formats.")
    table = pd.concat([t.assign(sheet=sheet) for sheet, t in tables.items()], ignore_index=True)
    if grids[0].sheet == "ReadMe" and "Human Fertility" in str(grids[0].rows):
        table["value"] = table["value"].replace(0, np.nan)  # Its workbooks store a gap as 0.
        account.note("Read 0 as unknown, which is how the HFD's workbooks store it.")
    last = ["series", "year", "age_from", "age_to", "total", "value"]
    first = ["sheet"] * (len(tables) > 1) + [c for c in table if c not in ("sheet", *last)]
    return table[first + [c for c in last if c in table]]


def _unfold(path: str | Path, grid: Grid, account: Account) -> pd.DataFrame | None:
    whole = {n: [text.strip() for text in row] for n, row in grid.rows.items()}
    cut = layout.words_begin(whole) if grid.delimiter != " " else None
    rows = {n: row[:cut] for n, row in whole.items() if any(row[:cut])} if cut else whole
    body = layout.data_lines(rows)
    if not body:
        return None
    width = max(layout.extent(rows[n]) for n in body)
    if grid.delimiter == " ":
        for line in range(body[0], max(rows) + 1):
            if (
                line in rows
                and len(rows[line]) != width
                and any(map(cells.is_value, rows[line][1:2]))
            ):
                raise InputError(f"{path}, line {line}: values are lacking. Is the file cut short?")
    padded = {n: (row + [""] * width)[:width] for n, row in rows.items()}
    parents = layout.parent_lines(rows, body[0], width) if grid.delimiter != " " else []
    heads, above = layout.heading_lines(rows, min([*parents, body[0]]), width, grid.delimiter)
    body = [n for n in parents if layout.extent(rows[n]) > 1] + body
    headings = layout.headings([padded[n] for n in heads], width)
    # A second block may stand beside the first, after an empty column.
    starts = [0] + [
        c for c in range(2, width) if headings[0] == headings[c] and not headings[c - 1]
    ]
    inside = range(max(heads, default=body[0]) + 1, body[-1])
    sections = {n: row[0] for n, row in rows.items() if n in inside and layout.extent(row) == 1}
    if above and cells.year(rows[above][0]):
        sections[above] = rows[above][0]

    after = _words_after(whole, body, heads, cut) if cut else {}
    _account_for_lines(
        grid, whole, {*body, *heads, *sections}, max(heads, default=body[0] - 1), account
    )

    blocks, marks = [], Account()
    for left, right in pairwise([*(starts if headings[0] else [0]), width]):
        block = pd.DataFrame([padded[n][left:right] for n in body], body, dtype=str)
        if left:
            lost = block.index[(block[0] == "") & block.map(cells.is_figure).any(axis=1)]
            if len(lost):
                account.warn(f"Left out figures with no label beside them on {lines(lost)}.")
            block = block[block[0] != ""]
        names = dict(enumerate(headings[left:right]))
        labels = layout.label_columns(block, names)
        keys = pd.concat([block[labels], *(words[block.index] for words in after.values())], axis=1)
        keys.columns = _label_names([*(names[c] for c in labels), *after])
        codes = [
            names[c] for c in labels[1:] if names[c] and all(map(cells.is_figure, set(block[c])))
        ]
        if codes:
            account.note(f"Read as labels, although they are numbers: {some(codes)}.")
        if not left:
            keys.iloc[:, 0] = _with_parents([grid.rows[n][0] for n in body])
        if sections:
            keys.insert(
                0, "section", pd.Series(sections).sort_index().reindex(keys.index, method="ffill")
            )
        for c in block.columns.difference(labels):
            if (filled := block[c] != "").any():
                name = names[c] or "value"
                column = block.loc[filled, [c]].set_axis([name], axis=1)
                text = TextTable(Path(path), "", "", column, grid, account=marks)
                blocks.append(keys[filled].assign(series=name, value=text.numbers(name)))
    if marks.notes:
        account.note(marks.notes[0] + " Other columns have some too." * (len(marks.notes) > 1))
    return (
        _interpret(pd.concat(blocks).sort_index(kind="stable").reset_index(drop=True))
        if blocks
        else None
    )


def _words_after(
    rows: layout.Rows, body: list[int], heads: list[int], cut: int
) -> dict[str, pd.Series]:
    """The filled columns from `cut` on, by heading."""
    table = pd.DataFrame(
        [rows[n][cut:] for n in [*heads, *body]], [*heads, *body], dtype=str
    ).fillna("")
    return {
        " ".join(table.loc[heads, c]).strip() or f"column {cut + c + 1}": table.loc[body, c]
        for c in table
        if (table.loc[body, c] != "").any()
    }


def _account_for_lines(
    grid: Grid, rows: layout.Rows, used: set[int], header: int, account: Account
) -> None:
    """Report the lines that are not `used`. Figures below the line `header` draw a warning."""
    where = f" of the sheet {grid.sheet}" if grid.sheet else ""
    left = {n: row for n, row in rows.items() if n not in used}
    left |= {n: [text.strip() for text in row] for n, row in grid.comments.items()}
    lost = [
        n
        for n, row in left.items()
        if n > header and 2 * sum(map(cells.is_figure, row[1:])) >= max(1, sum(map(bool, row[1:])))
    ]
    if lost:
        account.warn(
            f"Left out {lines(lost)}{where}, with figures that do not fit the table: "
            f"{excerpt(left[lost[0]])}."
        )
    if words := [n for n in left if n not in lost]:
        account.note(
            f"Left out {lines(words)}{where}, as titles or notes: {excerpt(left[words[0]])}."
        )
    title = " ".join(text for n, row in rows.items() if n <= header for text in row)
    if (base := units.rate_base(title) or 1) > 1:
        account.note(f"The title or a heading says per {base:,}, which was not applied.")
    if (unit := units.count_unit(title) or 1) > 1:
        account.note(f"The title or a heading gives a unit of {unit:,}, which was not applied.")
    if grid.encoding in ("cp932", "cp1252"):
        account.note(f"Read the text as {grid.encoding.upper()}.")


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
