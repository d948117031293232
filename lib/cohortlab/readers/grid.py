"""A file as rows of cells, whether it is delimited text, aligned text or a workbook."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from cohortlab.errors import InputError

from . import cells, files, workbooks

Row = tuple[str, ...]
Scan = Iterable[tuple[int, Row]]
_FULL_WIDTH = {",": "，", ";": "；", "|": "｜"}


@dataclass(frozen=True)
class Grid:
    """One text file or sheet. Cells keep their indent.

    `scan` goes through its rows by number without holding them, comments and rows of empty cells
    included. `height` is their number, and `width` the usual number of cells in one.
    """

    sheet: str = ""
    scan: Callable[[], Scan] = tuple
    delimiter: str | None = None
    encoding: str | None = None
    height: int = 0
    width: int = 0

    @cached_property
    def rows(self) -> dict[int, Row]:
        """The rows that are neither empty nor comments."""
        return self._sorted[0]

    @cached_property
    def comments(self) -> dict[int, Row]:
        """The rows that begin with #."""
        return self._sorted[1]

    @cached_property
    def _sorted(self) -> tuple[dict[int, Row], dict[int, Row]]:
        both: tuple[dict[int, Row], dict[int, Row]] = {}, {}
        for n, row in self.scan():
            if "".join(row).strip():
                both[is_comment(row)][n] = tuple(map(sys.intern, row))  # Most cells repeat.
        return both

    @cached_property
    def top(self) -> dict[int, Row]:
        """The first hundred of `rows`."""
        return dict(islice(self.filled(), 100))

    def filled(self) -> Scan:
        """Each of `rows` in turn."""
        return ((n, row) for n, row in self.scan() if "".join(row).strip() and not is_comment(row))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal mark, by the evidence of all its numbers and else of its separator."""
        texts = (cell.strip() for _, row in self.filled() if len(row) > 1 for cell in row)
        return cells.decimal_marks(map(cells.without_mark, texts)) or (
            {"."} if self.delimiter in (",", " ", None) else set()
        )

    @cached_property
    def dash_is_none(self) -> bool:
        """Japanese and Singaporean official tables write a dash for none; others may not."""
        head = " ".join(cell for row in list(self.top.values())[:30] for cell in row)
        return bool(re.search(r"[ぁ-ヶ一-龠]|Data Series|SINGAPORE|Subject:", head))


def is_comment(row: Row) -> bool:
    """Whether a row begins with #, other than as in a spreadsheet's #N/A."""
    return row[0].startswith("#") and not (
        len(row) > 1 and re.fullmatch(cells.ERRORS, row[0].strip())
    )


def read_grids(path: str | Path) -> list[Grid]:
    """The file's sheets; a text file is one."""
    content = files.read_bytes(path)
    if files.is_workbook(content):
        return [
            Grid(name, rows.items, height=len(rows), width=len(next(iter(rows.values()), ())))
            for name, rows in workbooks.sheets(content, path).items()
        ]
    text, encoding = files.decode(content, path)
    written = re.split(r"\r\n?|\n", text[:2_000_000], maxsplit=300)[:300]
    sample = list(map(files.plain, written))
    delimiter = _delimiter(sample)
    spaced = delimiter == " " or any(f'{delimiter} "' in line for line in sample[:200])
    width = _usual_width(written, delimiter)
    height = text.count("\n") or text.count("\r")
    files.limit(path, height, files.MAX_LINES, "lines")
    files.limit(path, height * width, files.MAX_TEXT_CELLS, "cells")
    lines = partial(_lines, text.encode(), delimiter, width - 1)
    scan = partial(_delimited, lines, delimiter, spaced, path)
    if delimiter == " " and '"' not in text:
        scan = partial(_aligned, lines)
    return [Grid("", scan, delimiter, encoding, height, width)]


def _usual_width(lines: list[str], delimiter: str) -> int:
    """The number of cells in most lines with figures. Others, such as a header, break ties.

    A full-width comma may separate cells or be part of a name, so its line counts both ways.
    """
    figures, words = Counter[int](), Counter[int]()
    for line in lines:
        most = len(files.plain(line).split(None if delimiter == " " else delimiter))
        least = line.count(delimiter) + 1 if delimiter != " " and delimiter in line else most
        (figures if re.search(r"\d", line) else words).update({least, most})
    return max(figures, key=lambda width: (figures[width], words[width]), default=1)


def _lines(content: bytes, delimiter: str, usual: int) -> Iterator[str]:
    """Each line. A full-width comma separates cells only in a line that is short without it."""
    wide = _FULL_WIDTH.get(delimiter)
    for line in io.TextIOWrapper(io.BytesIO(content), "utf-8"):
        if delimiter == " ":
            yield f"{files.plain(line).strip()}\n"
        elif wide and wide in line and line.count(delimiter) + line.count(wide) <= usual:
            yield line.replace(wide, delimiter)
        else:
            yield line


def _aligned(lines: Callable[[], Iterator[str]]) -> Scan:
    return ((n, row) for n, line in enumerate(lines(), 1) if (row := tuple(line.split())))


def _delimited(
    lines: Callable[[], Iterator[str]], delimiter: str, spaced: bool, path: str | Path
) -> Scan:
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=spaced)
    try:
        for row in reader:
            if len(row) > 1 or (row and row[0].strip()):
                yield (
                    reader.line_num,
                    tuple(row if "".join(row).isascii() else map(files.plain, row)),
                )
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None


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
