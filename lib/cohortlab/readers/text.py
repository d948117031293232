"""Find a table with named columns among titles and notes, and type its columns."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import cells as cell
from .grid import Grid, Row, read_grids

#: Other names for the usual columns. One counts only if its column is asked for.
_SYNONYMS = {
    "year": "年 年次 西暦 西暦年 調査年 時間軸 年度 period calendar_year years time",
    "cohort": "コーホート コホート 出生コーホート 出生年 生年 birth_cohort birth_year",
    "age": "年齢 母の年齢 妻の年齢 年齢階級 年齢5歳階級 age_group age_of_mother mother's_age ages",
    "order": "出生順位 順位 birth_order",
    "sex": "性 性別 男女 gender",
    "rate": "率 出生率 初婚率 年齢別出生率 fertility_rate rates",
    "share": "割合 比率 構成比 proportion",
}
_LABELS: dict[str, Callable[[str], int | None]] = {
    "year": cell.year,
    "cohort": cell.year,
    "age": cell.age,
    "order": cell.order,
}
_PLAIN = re.compile(r"-?\d{1,20}(?:\.\d+)?")


class NoHeaderError(InputError):
    """The file has no table with the columns that were asked for."""


@dataclass(frozen=True)
class TextTable:
    """A file's cells as text, under lower-case column names and indexed by line number.

    `title` is all the text above the table, and `header` its header row as it was written.
    """

    path: Path
    title: str
    header: str
    cells: pd.DataFrame
    grid: Grid

    def refuse(self, wrong: pd.Series, column: str, fault: str) -> None:
        """Raise an error that names the first line for which `wrong` is true, if there is one."""
        if wrong.any():
            line = wrong.idxmax()
            value = self.cells.loc[line, column]
            raise InputError(f"{self.path}, line {line}: {column} {value!r} {fault}.")

    def numbers(self, column: str) -> pd.Series:
        """A column of numbers. An unknown one is NaN, and 12% is 0.12."""
        text = self.cells[column]
        codes, distinct = pd.factorize(text)
        labels = distinct.tolist()

        def where(test: Callable[[str], bool]) -> pd.Series:
            return pd.Series(np.array([test(label) for label in labels])[codes], text.index)

        marks = cell.decimal_marks(labels) or self.grid.decimal_marks
        if len(marks) != 1 and self.grid.delimiter not in (",", None):
            fault = "may have a decimal or a thousands mark; use one decimal mark and no other"
            self.refuse(where(cell.is_ambiguous), column, fault)
        if not self.grid.dash_is_none:
            fault = "may mean none or unknown; write 0, or leave it empty"
            self.refuse(where(cell.NONE.__contains__), column, fault)
        percent = 1 if re.search("percent|pct|%", column) else 0.01
        values = [_number(label, marks, percent) for label in labels]
        if None in values:
            wrong = pd.Series(codes == values.index(None), text.index)
            self.refuse(wrong, column, "is not a number; correct it, or leave it empty if unknown")
        return pd.Series(np.array(values, float)[codes], text.index, name=column)

    def integers(self, column: str) -> pd.Series:
        """A column of whole numbers. Ages, years and orders may be labels: 15-19, 平成27年, 2nd."""
        kind = "age" if re.fullmatch("age(_.*)?|.*_age", column) else column
        codes, labels = pd.factorize(self.cells[column])
        values = [_LABELS.get(kind, cell.integer)(label) for label in labels]
        if None in values:
            wrong = pd.Series(codes == values.index(None), self.cells.index)
            examples = {"age": "30 or 30-34", "year": "2015", "cohort": "1980"}.get(kind, "2")
            self.refuse(wrong, column, f"is not a whole number such as {examples}")
        return pd.Series(np.array(values, int)[codes], self.cells.index, name=column)


def read_table(
    path: str | Path,
    needs: Collection[str],
    aliases: Mapping[str, str] | None = None,
    *,
    one_of: Collection[str] = (),
) -> TextTable:
    """The table with the columns `needs`, and any `one_of`, after renaming by `aliases`.

    Titles, notes, empty rows, comment lines and totals over a key are left out. If just one
    needed column holds values, the table may be wide, with its years or ages across the top.
    """
    asked = {*needs, *(aliases or {}).values()}
    names = {word: key for key in asked & _SYNONYMS.keys() for word in _SYNONYMS[key].split()}
    names |= {_simple(word): key for word, key in (aliases or {}).items()}
    names |= {name: name for name in needs}
    grids = read_grids(path)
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
    table = _body(path, grid, start, header)
    table, units = _without_keyless_rows(table)
    if across:
        table = _melt(table, across, *(set(needs) - {across, *header}))
    for key in _LABELS.keys() & asked & set(table):
        table = table[~table[key].isin([t for t in table[key].unique() if cell.is_total(t)])]
    if table.empty:
        raise InputError(f"{path} has a header but no rows. It may be cut short.")
    title = "\n".join((grid.delimiter or " ").join(r) for n, r in grid.rows.items() if n < start)
    return TextTable(Path(path), title, " ".join([*grid.rows[start], *units]), table, grid)


def _number(text: str, marks: set[str], percent: float) -> float | None:
    if "," not in marks and _PLAIN.fullmatch(text):
        return float(text)
    if text.lower() in cell.UNKNOWN or text in cell.NONE:
        return 0.0 if text in cell.NONE else np.nan
    value = cell.number(text, "," if (cell.decimal_marks([text]) or marks) == {","} else ".")
    if value is None or not np.isfinite(value):
        return None
    return value * percent if text.endswith("%") else value


def _simple(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def _name(written: str, names: Mapping[str, str]) -> str:
    """A column's name, tried whole, without a unit in brackets, and without spaces."""
    if written.strip() == "Lx":  # A life table has lx beside it.
        return "Lx"
    whole = _simple(written)
    bare = re.sub(r"_?[(\[【].*|_per_.*|\*+$", "", whole)
    return next((names[n] for n in (whole, bare, bare.replace("_", "")) if n in names), whole)


def _find_header(
    grid: Grid, needs: set[str], names: Mapping[str, str]
) -> tuple[int, list[str], str | None] | None:
    """The header's line and names, and the key that runs across it if the table is wide."""
    top = list(grid.rows.items())[:100]
    for i, (line, row) in enumerate(top):
        header = [_name(written, names) for written in row]
        below = [len(r) for _, r in top[i + 1 : i + 6]] or [len(row)]
        if sum(map(bool, header)) < 2 or (grid.delimiter == " " and len(row) not in below):
            continue  # A title may use the same words.
        if needs <= set(header):
            return line, header, None
        corner = re.split(r"_?[/\\]_?", header[0])
        for key in [k for k in ("year", "cohort", "age") if k in needs - set(header)]:
            down = [n for part in corner if (n := _name(part, names)) in needs - {key}]
            wide = [down[0] if down else header[0], *header[1:]]
            if len(needs - {key, *wide}) != 1:
                continue
            labels = [name for name in wide if name and name not in names.values()]
            across = [name for name in labels if _LABELS[key](name.replace("_", "-")) is not None]
            if len(across) >= max(2, len(labels) - 2):
                return (
                    line,
                    [w.strip() if n in across else n for w, n in zip(row, wide, strict=True)],
                    key,
                )
    return None


def _body(path: str | Path, grid: Grid, start: int, header: list[str]) -> pd.DataFrame:
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}, line {start}: the column {twice[0]} is there twice. Drop one.")
    written = grid.rows[start]
    rows = {line: row for line, row in grid.rows.items() if line > start and row != written}
    width = max(i for i, name in enumerate(header) if name) + 1
    for line in reversed(list(rows)):
        if not _is_note(rows[line], grid.delimiter, width):
            break
        del rows[line]
    for line, row in rows.items():
        if len(row) < width or any(map(str.strip, row[len(header) :])):
            raise InputError(
                f"{path}, line {line}: {len(row)} values under {width} column names. The file may "
                "be cut short, or a value with the separator in it may need quotes."
            )
    body = [tuple(map(str.strip, row[:width])) for row in rows.values()]
    table = pd.DataFrame(body, list(rows), header[:width], dtype=str)
    return table.drop(columns="", errors="ignore")


def _without_keyless_rows(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Drop a row of units under the header and a closing sum. The units are returned as well."""
    keys, units = [key for key in _LABELS if key in table], []
    if keys and len(table) > 1:
        first, last = table.iloc[0], table.iloc[-1]
        if cell.is_total(last.iloc[0]) and not any(last[keys]):
            table = table.iloc[:-1]
        keyless = all(_LABELS[key](first[key]) is None for key in keys)
        if keyless and not any(map(cell.is_value, first)):
            table, units = table.iloc[1:], list(filter(None, first))
    return table, units


def _is_note(row: Row, delimiter: str | None, width: int) -> bool:
    """Words, as opposed to a row of the table or the stump of one."""
    first, *rest = [" ".join(row)] if delimiter == " " else [text.strip() for text in row]
    if re.match(r"(?i)\(?(note|source|footnote)s?\d*[:.) ]|\(?注|資料|出典|出所|※|\*", first):
        return True
    if delimiter == " ":
        return not any(map(cell.is_value, row[1:3])) and (len(row) > 1 or ":" in first)
    if any(map(cell.is_value, rest)) or (len(row) >= width and any(rest)):
        return False
    # One cell alone is a row if it could be a date or a name, and a note if it reads as a sentence.
    letters = len(re.findall(r"[^\W\d]", first))
    return ": " in first or letters > 20 or (letters > 4 and (" " in first or len(row) < width))


def _melt(table: pd.DataFrame, key: str, value: str) -> pd.DataFrame:
    across = [name for name in table if _LABELS[key](name) is not None]
    long = table.melt(
        list(table.columns.difference(across)), across, key, value, ignore_index=False
    )
    long.index = [f"{line}, column {name}" for line, name in long[key].items()]
    return long[long[value] != ""]
