"""A file as rows of cells, whether it is delimited text, aligned text or a workbook."""

import csv
import re
import sys
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cohortlab.errors import InputError

from . import cells, files

Row = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """One text file or sheet. `rows` are the non-empty ones by number; cells keep their indent."""

    sheet: str
    rows: dict[int, Row]
    delimiter: str | None = None

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal mark, by the evidence of all its numbers and else of its separator."""
        distinct = {cell.strip() for row in self.rows.values() if len(row) > 1 for cell in row}
        return cells.decimal_marks(distinct) or (
            {"."} if self.delimiter in (",", " ", None) else set()
        )

    @cached_property
    def dash_is_none(self) -> bool:
        """Japanese and Singaporean official tables write a dash for none; others may not."""
        head = " ".join(cell for row in list(self.rows.values())[:30] for cell in row)
        return bool(re.search(r"[ぁ-ヶ一-龠]|Data Series|SINGAPORE|Subject:", head))


def read_grids(path: str | Path) -> list[Grid]:
    """The file's sheets; a text file is one."""
    content = files.read_bytes(path)
    if files.is_workbook(content):
        return [
            Grid(name, {n: _row(r) for n, r in enumerate(rows, 1) if any(map(str.strip, r))})
            for name, rows in files.sheets(content, path).items()
        ]
    lines = re.split(r"\r\n?|\n", files.decode(content, path))
    delimiter = _delimiter(lines)
    if delimiter == " " and not any('"' in line for line in lines):
        rows = {n: _row(line.split()) for n, line in enumerate(lines, 1)}
    else:
        source = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
        spaced = delimiter == " " or any(f'{delimiter} "' in line for line in lines[:200])
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=spaced)
        try:
            rows = {}
            for row in reader:
                rows[reader.line_num] = _row(row)
        except csv.Error as error:
            raise InputError(
                f"{path}, line {reader.line_num}: {error}. Look for a quote that is not closed."
            ) from None
    kept = {n: r for n, r in rows.items() if any(map(str.strip, r)) and not r[0].startswith("#")}
    return [Grid("", kept, delimiter)]


def _row(texts: list[str]) -> Row:
    """Most cells of a large file repeat, and the garbage collector does not revisit a tuple."""
    return tuple(map(sys.intern, texts))


def _delimiter(lines: list[str]) -> str:
    """The separator that cuts the most lines with figures into the same number of cells."""
    sample = [line for line in lines[:300] if re.search(r"\d", line)] or lines[:300]
    bare = [re.sub(r'"[^"]*"', "_", line) for line in sample]
    header = [line for line in lines[:300] if line.strip()][:100]
    agreeing = {}
    for mark in ("\t", ";", "|", ",", " "):
        counts = [len(line.split()) - 1 if mark == " " else line.count(mark) for line in bare]
        width, times = next(iter(Counter(filter(None, counts)).most_common(1)), (0, 0))
        # Decimal commas are as regular as separators, but leave the header out.
        in_header = mark != "," or any(re.search(r",(?!\d)|(?<!\d),", line) for line in header)
        agreeing[mark] = times if width and in_header else 0
    best = max(agreeing.values())
    return next(mark for mark, times in agreeing.items() if times >= 0.8 * best)
