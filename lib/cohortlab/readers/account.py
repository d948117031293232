"""What became of a file's cells: each is used, or set aside under a stated rule and reported."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from cohortlab.errors import InputWarning


@dataclass
class Account:
    """The record of one reading of a file.

    `notes` cannot change the result unseen, and `doubts` could. `used` holds the columns that have
    been read, and `scaled` those whose unit has been heeded. `divided` is whether rates had a base.
    """

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    scaled: set[str] = field(default_factory=set)
    divided: bool = False

    def note(self, sentence: str) -> None:
        """Report something that was read in a certain way, or left and is harmless."""
        self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Report something that could change the result. It is raised by `close`."""
        self.doubts.append(sentence)

    def close(self, path: str | Path, read: str) -> str:
        """The account in words, after an `InputWarning` for each doubt."""
        name, doubts = Path(path).name, dict.fromkeys(self.doubts)
        for doubt in doubts:
            warnings.warn(f"{name}: {doubt}", InputWarning, stacklevel=3)
        sentences = [*dict.fromkeys(self.notes), *(f"Warning: {doubt}" for doubt in doubts)]
        return "\n".join([f"{name}: read {read}.", *sentences])


def some(items: Collection[object], most: int = 6) -> str:
    """The first few of `items`, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, islice(items, most))) + more


def lines(numbers: Collection[object]) -> str:
    """``line 4`` or ``lines 4, 9``. A wide table's cells are given by their lines alone."""
    if isinstance(next(iter(numbers), 0), str):
        numbers = dict.fromkeys(str(cell).partition(",")[0] for cell in numbers)
    return f"line{'s' * (len(numbers) > 1)} {some(numbers)}"


def counted(number: int, noun: str) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def excerpt(cells: Collection[str]) -> str:
    """The start of a row, in quotes."""
    text = " ".join(" ".join(cells).split())
    return f"“{text[:50]}{'…' * (len(text) > 50)}”"
