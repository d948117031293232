"""A table of text cells, which types its columns and accounts for those that nobody read."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import cells as cell
from . import units
from .account import Account, counted, lines, some
from .grid import Grid

_PLAIN = re.compile(r"-?\d{1,20}(?:\.\d+)?")
_ALL_PLAIN = re.compile(rf"(?:{_PLAIN.pattern}(?:\n(?=.)|\Z))++")
#: Columns of figures that name a row, or describe other figures, and so are no part of a result.
_BESIDE = re.compile(
    r"(.*_)?(id|code|no|index|row|notes?|footnotes?|flags?|se|sd|ci|lower|upper|error|total|sum)"
    r"(\d*|[_(].*)|.*(コード|番号)|open_?interval|unnamed.*|年齢?|year|cohort|age(_to)?"
)
_UNIT_COLUMNS = ("unit", "units", "単位", "unit_of_measure")
#: Words for the age reached during the year, and the warning that they draw.
REACHED = r"(?i)\bardy\b|\bages?[\W_]+reached"
NOT_COMPLETED = (
    "The file speaks of the age reached during the year, but ages were read as completed years, "
    "which makes people half a year older. docs/formats.md says how to convert."
)
#: Cells are typed so many at a time, to bound the memory that a large file takes.
_BATCH = 200_000


class NoHeaderError(InputError):
    """The file has no table with the columns that were asked for."""


@dataclass(frozen=True)
class TextTable:
    """A file's cells as text, under lower-case column names and indexed by line number.

    `title` is all the text above the table, `header` its header row as it was written, and
    `headings` each column's own heading, with any unit below it. `remarks` are its comment lines
    and the notes under it. A loader ends with `finish`.
    """

    path: Path
    title: str
    header: str
    cells: pd.DataFrame
    grid: Grid = field(default_factory=Grid)
    headings: Mapping[str, str] = field(default_factory=dict)
    remarks: str = ""
    account: Account = field(default_factory=Account)

    def refuse(self, wrong: pd.Series, column: str, fault: str) -> None:
        """Raise an error that names the first line for which `wrong` is true, if there is one."""
        if wrong.any():
            line = wrong.idxmax()
            value = self.cells.loc[line, column]
            raise InputError(f"{self.path}, line {line}: {column} {value!r} {fault}.")

    def leave(self, rows: pd.Series, why: str, *, warn: bool = False) -> None:
        """Report the lines for which `rows` is true as left out, as in "ages outside 15-49"."""
        if rows.any():
            report = self.account.warn if warn else self.account.note
            report(f"Left out {lines(rows.index[rows])}: {why}.")

    def heading(self, column: str) -> str:
        """A column's heading as the file has it."""
        return self.headings.get(column, column)

    def numbers(self, column: str) -> pd.Series:
        """A column of numbers. An unknown one is NaN, 12% is 0.12, and flags are reported."""
        self.account.used.add(column)
        text = self.cells[column]
        batches = [text.iloc[at : at + _BATCH] for at in range(0, len(text), _BATCH)]
        marks, pointed = set[str](), False
        for batch in batches:
            labels = [label for label in set(np.asarray(batch)) if "." in label or "," in label]
            marks |= cell.decimal_marks(map(cell.without_mark, labels))
            pointed |= bool(labels)
        if pointed and not marks:
            marks = self.grid.decimal_marks
        flags = dict[str, object]()
        values = np.concatenate([[], *(self._typed(batch, marks, flags) for batch in batches)])
        if flags:
            found = some([f"{flag} (first on line {line})" for flag, line in flags.items()])
            self.account.note(f"Read {self.heading(column)} without its flags or marks: {found}.")
        return pd.Series(values, text.index, name=column, copy=False)

    def integers(self, column: str) -> pd.Series:
        """A column of whole numbers. Ages, years and orders may be labels: 15-19, 平成27年, 2nd."""
        self.account.used.add(column)
        kind = "age" if re.fullmatch("age(_.*)?|.*_age", column) else column
        values = {text: cell.key(kind, text) for text in cell.distinct(self.cells[column])}
        if bad := [text for text, value in values.items() if value is None]:
            wrong = self.cells[column] == bad[0]
            if kind == "age" and cell.is_date(bad[0]):
                fault = "is a date: Excel turns an age group such as 10-14 into one. Format the "
                self.refuse(wrong, column, f"{fault}column as text, and type the group again")
            examples = {"age": "30 or 30-34", "year": "2015", "cohort": "1980"}.get(kind, "2")
            self.refuse(wrong, column, f"is not a whole number such as {examples}")
        if marked := [label for label in values if cell.split_mark(label)[1]]:
            self.account.note(f"Read the {column} without its mark in {some(marked)}.")
        return self.mapped(column, values.__getitem__, int)

    def mapped(self, column: str, value: Callable[[str], object], kind: type) -> pd.Series:
        """The `value` of each cell of a column."""
        texts = np.asarray(self.cells[column])
        values: np.ndarray = np.fromiter(map(value, texts), kind, len(texts))
        return pd.Series(values, self.cells.index, name=column, copy=False)

    def counts(self, column: str) -> pd.Series:
        """A column of people or events, times any unit such as thousands that the file states.

        The column's own heading comes first, then a column ``unit``, the title and the notes.
        """
        self.account.scaled.add(column)
        values, heading = self.numbers(column), self.heading(column)
        if units.rate_base(heading) or any(t.endswith("%") for t in self.cells[column].iloc[:50]):
            return values
        said = re.findall(r"(?i)\bin (?:thous|mill|hund)\w+|(?:単位|\bunits?:).*", self.remarks)
        general = units.count_unit(self._general()) or units.count_unit(" ".join(said)) or 1
        unit = units.count_unit(heading) or self._by_row(units.count_unit, general)
        if sizes := [f"{size:,}" for size in np.unique(unit) if size != 1]:
            self.account.note(f"Read {heading} in units of {some(sizes)}.")
        return values * unit if sizes else values

    def rates(self, columns: Sequence[str]) -> pd.DataFrame:
        """Columns of rates or shares per person, whatever base such as per 1,000 the file states.

        A column with no base of its own has that of the others. A base is not applied to figures
        that are all 1 or less, and that is reported.
        """
        self.account.scaled.update(columns)
        values = pd.DataFrame({name: self.numbers(name) for name in columns}, copy=False)
        own = {name: units.rate_base(self.heading(name)) for name in columns}
        shared = next(filter(None, own.values()), None)
        general = shared or units.rate_base(self._general()) or units.rate_base(self.remarks) or 1
        for stated in dict.fromkeys(base or shared for base in own.values()):
            names = [name for name in columns if (own[name] or shared) == stated]
            base = stated or self._by_row(units.rate_base, general)
            if np.all(base == 1):
                continue
            per, what = some([f"{b:,}" for b in np.unique(base)]), some([*map(self.heading, names)])
            signed = pd.DataFrame({n: self.mapped(n, lambda t: "%" in t, bool) for n in names})
            if (values[names].mask(signed) > 1).any(axis=None) or len(np.unique(base)) > 1:
                values[names] = values[names].where(signed, values[names].div(base, axis=0))
                self.account.note(f"Read {what} as per {per}.")
                self.account.divided = True
            elif not signed.any(axis=None):
                # A table with the prime ages has figures above 1, unless it was divided already.
                ages = {cell.key("age", label) for label in set(self.cells.get("age", ()))}
                (self.account.note if 25 in ages and not stated else self.account.warn)(
                    f"The file says per {per}, but no figure of {what} is above 1, so they were "
                    f"read as per person. If they are per {per}, divide them yourself."
                )
        return values

    def finish(
        self, result: pd.DataFrame, *, used: Collection[str] = (), matters: str | None = ""
    ) -> pd.DataFrame:
        """`result`, with the account of the file as ``attrs["account"]``.

        Every filled column that was not read is named. If it holds figures and the pattern
        `matters` is found in its name, it draws an `InputWarning`: by default any does, and with
        None none does. `used` are columns that the loader took straight from `cells`.
        """
        read = self.summary(used=used, matters=matters)
        result.attrs["account"] = self.account.close(self.path, read)
        return result

    def summary(self, *, used: Collection[str] = (), matters: str | None = "") -> str:
        """What was read, in a few words, once the other columns are entered in the account."""
        read = [name for name in self.cells if name in {*self.account.used, *used}]
        spare = []
        for name in self.cells.columns.difference(read, sort=False):
            if not (self.cells[name] != "").any():
                continue
            if _found(matters, name) and self._could_count(name, read):
                self.account.warn(
                    f"Left out the column {self.heading(name)}, which holds figures. If they "
                    "belong in the result, add them to a column that is read; if not, delete it."
                )
            else:
                spare.append(self.heading(name))
        if spare:
            self.account.note(f"Left out, as not needed: {some(spare, 20)}.")
        for name in read:
            unheeded = name not in self.account.scaled and _found(matters, name)
            if unheeded and (units.count_unit(self.heading(name)) or 1) > 1:
                self.account.warn(f"The unit of {self.heading(name)} was not applied.")
        if re.search(REACHED, " ".join([self.title, *map(self.heading, read)])):
            self.account.warn(NOT_COMPLETED)
        sheet = f" on the sheet {self.grid.sheet}" if self.grid.sheet else ""
        return f"{counted(len(self.cells), 'row')} of {some([*map(self.heading, read)], 20)}{sheet}"

    def _typed(self, text: pd.Series, marks: set[str], flags: dict[str, object]) -> np.ndarray:
        column = str(text.name)
        codes, distinct = pd.factorize(text)
        written = distinct.tolist()
        joined = "\n".join(written)
        if (marks == {"."} or "." not in joined) and _ALL_PLAIN.fullmatch(joined):
            with suppress(ValueError):  # A cell may itself hold a line break.
                return np.array(list(map(float, written)))[codes]
        labels = list(map(cell.without_mark, written))

        def where(test: Callable[[str], bool]) -> pd.Series:
            return pd.Series(np.array([test(label) for label in labels])[codes], text.index)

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
        for code, (whole, label) in enumerate(zip(written, labels, strict=True)):
            if whole != label and (flag := whole[len(label) :].strip()) not in flags:
                flags[flag] = text.index[(codes == code).argmax()]
        return np.array(values, float)[codes]

    def _general(self) -> str:
        """What is said of the whole table: its title, and headings that are over no figures."""
        filled = [name for name in self.cells if (self.cells[name].iloc[:1000] != "").any()]
        own = set(filled) - {*cell.KEYS, "sex"}
        return "\n".join([self.title, *(t for name, t in self.headings.items() if name not in own)])

    def _by_row(self, unit_of: Callable[[str], int | None], otherwise: int) -> pd.Series | int:
        """Each row's unit, if a column states it."""
        for name in self.cells.columns.intersection(_UNIT_COLUMNS):
            stated = {text: unit_of(f"({text})") for text in self.cells[name].unique()}
            if any(stated.values()):
                self.account.used.add(name)
                fault = "is no known unit, and other rows have one; state it in each row"
                self.refuse(self.cells[name].map(stated).isna(), name, fault)
                return self.cells[name].map(stated)
        return otherwise

    def _could_count(self, name: str, read: list[str]) -> bool:
        """Whether a column holds figures that are not row numbers, zeros or sums of those read."""
        if _BESIDE.fullmatch(name) or cell.is_total(name):
            return False
        sample = self.cells[self.cells[name] != ""].iloc[:_BATCH]
        figures = self._loosely(sample[name])
        if not figures.fillna(0).any() or (len(figures) > 2 and (figures.diff()[1:] == 1).all()):
            return False
        parts = [self._loosely(sample[n]).fillna(0) for n in read if n not in cell.KEYS]
        runs = (sum(parts[i:j]) for j in range(len(parts) + 1) for i in range(j - 1))
        return not any(np.allclose(run, figures, rtol=2e-3, atol=0) for run in runs)

    def _loosely(self, text: pd.Series) -> pd.Series:
        marks = cell.decimal_marks(labels := text.unique())
        values = {label: _number(cell.without_mark(label), marks, 1) for label in labels}
        return text.map(values).astype(float)


def _found(pattern: str | None, name: str) -> bool:
    return pattern is not None and bool(re.search(pattern, name))


def _number(text: str, marks: set[str], percent: float) -> float | None:
    if "," not in marks and _PLAIN.fullmatch(text):
        return float(text)
    if text.lower() in cell.UNKNOWN or text in cell.NONE:
        return 0.0 if text in cell.NONE else np.nan
    value = cell.number(text, "," if (cell.decimal_marks([text]) or marks) == {","} else ".")
    if value is None or not np.isfinite(value):
        return None
    return value * percent if text.endswith("%") else value
