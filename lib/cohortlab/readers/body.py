"""The rows under a header, less those that a stated rule sets aside."""

import re
from array import array
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import cells as cell
from .account import Account, excerpt, lines, some
from .grid import Grid, Row, is_comment

#: Rows are stored so many cells at a time.
_BATCH = 250_000
#: So many different cells are remembered from one batch to the next.
_KEPT = 500_000
#: The most lines of notes that may close a table.
_NOTES = 2000
_UNKNOWN = re.compile(r"(?i)(age.|order.)?(unk|unknown|not.stated|unspecified)(.age)?|\w*不詳")


def read_body(
    path: str | Path,
    grid: Grid,
    start: int,
    header: list[str],
    account: Account,
    keep_empty: bool,
    is_row: Callable[[Row], bool] | None,
) -> tuple[pd.DataFrame, str]:
    """The cells below line `start`, in columns by position, and the comments and notes as text."""
    width = max(i for i, name in enumerate(header) if name) + 1
    remarks: dict[int, Row] = {}
    rows = _rows(grid, start, width, account, remarks, keep_empty)
    numbers = array("q")
    # Arrays, since the garbage collector would walk a growing list again and again.
    columns: list[list[np.ndarray]] = [[np.empty(0, object)] for _ in header]
    kept: dict[str, str] = {}

    def store(batch: list[tuple[int, Row]]) -> None:
        for line, row in batch:
            if len(row) < width or (len(row) > len(header) and "".join(row[len(header) :]).strip()):
                raise InputError(
                    f"{path}, line {line}: {len(row)} values under {width} column names. The file "
                    "may be cut short, or a value with the separator in it may need quotes."
                )
        numbers.extend(line for line, _ in batch)
        filler = ("",) * (len(header) - width)
        across = zip(*(row + filler for _, row in batch), strict=False)
        for parts, written in zip(columns, across, strict=False):
            # Most cells of a file repeat, so one copy of each serves.
            once = {text: kept.get(text) or text.strip() for text in set(written)}
            if len(kept) < _KEPT:
                kept.update(once)
            parts.append(np.fromiter(map(once.__getitem__, written), object, len(written)))

    held: list[tuple[int, Row]] = []
    while batch := list(islice(rows, _BATCH // len(header) + 1)):
        held += batch
        store(held[:-_NOTES])
        held = held[-_NOTES:]
    filled = [(line, row) for line, row in held if any(map(str.strip, row))]
    notes: dict[int, tuple[str, ...]] = {}
    while filled and _is_note(filled[-1][1], grid.delimiter, width):
        notes.update([filled.pop()])
    if notes:
        held = [(line, row) for line, row in held if filled and line <= filled[-1][0]]
        claimed = [line for line in sorted(notes) if is_row and is_row(notes[line])]
        held += [(line, (*notes.pop(line), *[""] * width)) for line in claimed]
    if notes:
        told = some([f"{excerpt(notes[line])} (line {line})" for line in sorted(notes)], 3)
        account.note(f"Left out as notes: {told}.")
    store(held)
    kept.clear()
    index = pd.Index(np.asarray(numbers), copy=False)
    table = {}
    for i, parts in enumerate(columns):
        table[i] = pd.Series(np.concatenate(parts), index, dtype=str, copy=False)
        parts.clear()
    text = "\n".join((grid.delimiter or " ").join(row) for row in (remarks | notes).values())
    return pd.DataFrame(table, copy=False), text


def _rows(
    grid: Grid, start: int, width: int, account: Account, comments: dict[int, Row], keep_empty: bool
) -> Iterator[tuple[int, Row]]:
    """The rows below the header that are not empty, comments or the header again."""
    written, empty, repeats, hidden = grid.top[start], [], [], []
    for line, row in grid.scan():
        if row[0][:1] == "#" and is_comment(row):
            if len(comments) < _NOTES:
                comments[line] = row
            if line > start and len(row) == len(written) and any(map(cell.is_value, row[1:])):
                hidden.append(line)
        elif line <= start:
            continue
        elif row == written:
            repeats.append(line)
        elif row[0].strip() or any(map(str.strip, row)):
            yield line, row
        elif keep_empty:
            yield line, ("",) * width
        else:
            empty.append(line)
    if hidden:
        account.warn(
            f"Left out {lines(hidden)}: figures after a #, which marks a comment. Delete the # to "
            "use such a row, or else delete the row."
        )
    for found, why in [
        ([line for line in comments if line not in hidden[:_NOTES]], "comment"),
        (repeats, "the header again"),
        (empty, "every cell is empty"),
    ]:
        if found:
            account.note(f"Left out {lines(found)}: {why}.")


def _is_note(row: Row, delimiter: str | None, width: int) -> bool:
    """Words, as opposed to a row of the table or the stump of one."""
    first, *rest = [" ".join(row)] if delimiter == " " else [text.strip() for text in row]
    if delimiter != " " and len(row) >= width and sum(map(cell.is_figure, rest)) > 1:
        return False
    if re.match(
        r"(?i)\(?(note|source|footnote)s?\d*[:.) ]|\(?注|資料|出典|出所|※|\*|[¹²³⁴]", first
    ):
        return True
    if delimiter == " ":
        return not any(map(cell.is_value, row[1:3])) and (len(row) > 1 or ":" in first)
    if any(map(cell.is_value, rest)) or (len(row) >= width and any(rest)):
        return False
    # One cell alone is a row if it could be a date or a name, and a note if it reads as a sentence.
    letters = len(re.findall(r"[^\W\d]", first))
    return ": " in first or letters > 20 or (letters > 4 and (" " in first or len(row) < width))


def without_units_and_sum(table: pd.DataFrame, account: Account) -> tuple[pd.DataFrame, pd.Series]:
    """Drop a row of units under the header and a closing sum. The units are returned as well."""
    keys, units = [key for key in cell.KEYS if key in table], pd.Series(dtype=str)
    if keys and len(table) > 1:
        first, before, last = table.iloc[0], table.iloc[-2], table.iloc[-1]
        unkeyed = [cell.key(key, last[key]) is None for key in keys]
        alone = all(unkeyed) or (any(unkeyed) and before.iloc[0] != last.iloc[0])
        if cell.is_total(last.iloc[0]) and alone and table.columns[0] not in keys:
            account.note(f"Left out line {last.name}: a closing total.")
            table = table.iloc[:-1]
        keyless = all(cell.key(key, first[key]) is None for key in keys)
        first = first.replace("-", "")  # It stands for no unit.
        if keyless and not any(map(cell.is_value, first)) and not _is_sum_or_unknown(first[keys]):
            account.note(f"Read line {first.name} as units: {excerpt(table.iloc[0])}.")
            table, units = table.iloc[1:], first[first != ""]
    return table, units


def _is_sum_or_unknown(labels: pd.Series) -> bool:
    return any(cell.is_total(text) or _UNKNOWN.fullmatch(text) for text in labels)


def without_totals(table: pd.DataFrame, keys: list[str], account: Account) -> pd.DataFrame:
    """Drop the rows that are sums over one of `keys`, and those of unknown age or order."""
    for key in keys:
        labels = cell.distinct(table[key])
        if sums := [text for text in labels if cell.is_total(text)]:
            rows = table[key].isin(sums)
            account.note(f"Left out {lines(table.index[rows])}: the {key} is {some(sums)}, a sum.")
            table = table[~rows]
        if key in ("age", "order") and (unknown := list(filter(_UNKNOWN.fullmatch, labels))):
            rows = table[key].isin(unknown)
            others = pd.unique(table[rows].drop(columns=keys).to_numpy().ravel())
            holds = any(cell.is_figure(text) and re.search("[1-9]", text) for text in others)
            (account.warn if holds else account.note)(
                f"Left out {lines(table.index[rows])}: the {key} is {some(unknown)}."
                + f" To count these figures, share them out by {key}." * holds
            )
            table = table[~rows]
    return table
