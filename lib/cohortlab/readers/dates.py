"""Dates as people type them, turned into century months: 12 (year - 1900) + month."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from .account import some
from .cells import year as era_year
from .text import TextTable

ORDERS = ("dmy", "mdy", "ymd")
#: Cells that mean "has not happened".
NO_EVENT = {"", ".", "..", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
NO_EVENT |= {"never", "なし", "#na", "#nv", "#null!", "<na>", "n.a."}

_ERA = re.compile(r"^([明大昭平令mtshr])[治正和成]?\.?\s*(\d{1,2}|元)(?=\D)")
_ERA_LETTERS = str.maketrans("明大昭平令", "mtshr")
_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"[t\s]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$")
_NUMBER = re.compile(r"\d+([.,]0+)?|\d{5}[.,]\d+")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_SINCE = re.compile(r"(?i)(month|week|day|millisecond|second)s?.since.(?:1.)?(?:jan\w*.)?(\d{4})")
_CONFIRMED = re.compile(r"(?i)century.month|\bcmc\b|excel")
_PER_DAY = {"days": 1, "seconds": 86_400, "milliseconds": 86_400_000}


@dataclass(frozen=True)
class Origin:
    """Dates as a count of `unit` from the start of `year`. SPSS's 1582 starts on 14 October."""

    unit: str
    year: int

    def __str__(self) -> str:
        return f"{self.unit} since {self.year}"

    def written(self, cells: pd.Series) -> pd.Series:
        """Each number as a date such as 1998-04-17. Any other cell stays as it is."""
        return cells.map({cell: self._date(cell) for cell in cells.unique()}).astype(str)

    def _date(self, cell: str) -> str:
        try:
            count = float(cell.replace(",", "."))
            if self.unit == "months":
                years, month = divmod(int(count // 1), 12)
                return datetime.date(self.year + years, month + 1, 1).isoformat()
            if self.unit == "weeks":  # Stata's year has exactly 52.
                years, week = divmod(int(count // 1), 52)
                return str(datetime.date(self.year + years, 1, 1) + datetime.timedelta(7 * week))
            start = datetime.date(self.year, *((10, 14) if self.year == 1582 else (1, 1)))
            return str(start + datetime.timedelta(count // _PER_DAY[self.unit]))
        except (ValueError, OverflowError):
            return cell


def stated_origin(text: TextTable, column: str) -> Origin | None:
    """The origin in a heading such as ``born (months since 1960)``."""
    found = _SINCE.search(text.heading(column))
    return Origin(f"{found[1].lower()}s", int(found[2])) if found else None


def century_months(
    text: TextTable, columns: Sequence[str], order: str | None = None
) -> pd.DataFrame:
    """The dates of these columns as century months, and NaN where there is none.

    Read are 1998-04, 1998/4/17, 199804, 4/1998, 17.04.1998, 4/17/98, Apr 1998, 17-Apr-98,
    1998年4月, 平成10年4月, H10.4.17, Excel's day numbers and century months themselves. A year of
    two digits is the latest such year that is not in the future. An origin stated in one
    heading holds for the bare numbers of every column that states none.

    Parameters
    ----------
    order : {"dmy", "mdy", "ymd"}, optional
        How to read dates such as 03/04/1998. Without it, the order is the one that fits the whole
        column, or failing that all the columns.

    Raises
    ------
    InputError
        For a cell that is no date, and for a column that can still be read in two ways.
    """
    if order not in (None, *ORDERS):
        raise InputError(f"date_order must be one of {', '.join(ORDERS)}; got {order!r}.")
    text = _with_origins(text, columns)
    # Dates repeat, so each is read only on the first line that has it.
    once = {name: text.cells[name].drop_duplicates() for name in columns}
    readings = {name: _readings(text, once[name], [order] if order else ORDERS) for name in columns}
    shared = [o for o in ORDERS if all(o in fits for fits in readings.values())]
    months = {}
    for name, fits in readings.items():
        first, *others = fits[shared or list(fits)].items()
        for other, values in others:
            text.refuse(
                (values != first[1]) & values.notna(),
                name,
                f"can be read as {first[0]} or as {other}, and no date in the file settles it. Set "
                "the parameter date_order to one of them, or write the dates as 1998-04-17",
            )
        months[name] = text.cells[name].map(first[1].set_axis(once[name]))
    dates = pd.DataFrame(months, text.cells.index)
    _report_bare_numbers(text, once, dates)
    return dates


def _with_origins(text: TextTable, columns: Sequence[str]) -> TextTable:
    stated = {name: stated_origin(text, name) for name in columns}
    shared, written = next(filter(None, stated.values()), None), {}
    for name, own in stated.items():
        origin = own or (None if _CONFIRMED.search(text.heading(name)) else shared)
        if origin and not (dates := origin.written(text.cells[name])).equals(text.cells[name]):
            text.refuse(
                text.cells[name].str.fullmatch(r"9999+|999[78]") & (origin.unit == "months"),
                name,
                "looks like a code for an unknown date. Give a date or drop the row",
            )
            written[name] = dates
            text.account.note(f"Read {name} as {origin}.")
    return replace(text, cells=text.cells.assign(**written))


def _report_bare_numbers(text: TextTable, once: dict[str, pd.Series], dates: pd.DataFrame) -> None:
    """Say how bare numbers were read. Stata and SAS count alike, but from 60 years later."""
    confirmed = any(_CONFIRMED.search(text.heading(name)) for name in dates)
    for pattern, unit, taken, mark in [
        (r"(\d{3}|1[0-7]\d\d)([.,]0+)?", "months", "century months", "century months"),
        (r"([2-9]\d{3}|\d{5})([.,]0+)?|\d{5}[.,]\d+", "days", "Excel's day numbers", "Excel"),
    ]:
        if names := [name for name in dates if once[name].str.fullmatch(pattern).any()]:
            ends = dates[names].min(axis=None), dates[names].max(axis=None)
            first, last = (int(1900 + (month - 1) // 12) for month in ends)
            said = f"Read {some(names)} as {taken}, which puts them in {first}-{last}."
            if confirmed or last + 60 > datetime.date.today().year:
                text.account.note(said)
            else:
                text.account.warn(
                    f"{said} If they are Stata's or SAS's, they are 60 years later: head a column "
                    f"as in “{names[0]} ({unit} since 1960)”. If not, write “{names[0]} ({mark})”."
                )


def _readings(text: TextTable, written: pd.Series, orders: Sequence[str]) -> pd.DataFrame:
    """Cells of one column under each order that makes them all dates."""
    column, cells = str(written.name), written.str.lower().str.strip("' ")
    given = ~cells.isin(NO_EVENT)
    _refuse_lookalikes(text, column, cells)
    distinct = cells[given].unique()
    table = pd.DataFrame(
        {o: cells.map({cell: _month(cell, o) for cell in distinct}) for o in orders}, dtype=float
    )
    failed = table.isna().mul(given, axis=0)
    how = f" in the order {orders[0]}" if len(orders) == 1 else ""
    unread = failed.all(axis=1)
    text.refuse(
        unread & cells.str.fullmatch(r"-?\d+(\.0+)?"),
        column,
        f"is not a date{how}. If it counts from an origin, say so in the heading, as in "
        f"“{column} (months since 1960)”",
    )
    text.refuse(
        unread,
        column,
        f"is not a date{how}. Write it as 1998-04, or leave it empty if there was no such event",
    )
    best = failed.sum().idxmin()
    text.refuse(failed[best], column, f"is not in the order {best} of the column's other dates")
    return table.loc[:, ~failed.any()]


def _refuse_lookalikes(text: TextTable, column: str, cells: pd.Series) -> None:
    """Numbers that would pass for a date, but more likely mean something else."""
    number = pd.to_numeric(cells.where(cells.str.fullmatch(r"\d+(\.0+)?")), errors="coerce")
    code = number.between(9990, 9999) | number.between(99990, 99999)
    if number.between(120, 1799).any():
        code |= number > 2100
    text.refuse(code, column, "looks like a code for an unknown date. Give a date or drop the row")
    text.refuse(number.between(1800, 2100), column, "is a year without a month; write 1998-04")
    if not cells.str.fullmatch(r"\d{4}\.10").any():  # A spreadsheet turns 1998.10 into 1998.1.
        doubtful = cells.str.fullmatch(r"(1[89]|20)\d\d\.\d")
        text.refuse(doubtful, column, "may be a decimal year or a year and month; write 1998-04")


def _month(cell: str, order: str) -> float:
    try:
        year, month, day = _parts(cell, order)
        datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return np.nan
    return 12 * (year - 1900) + month if 1600 <= year <= 2100 else np.nan


def _parts(cell: str, order: str) -> tuple[int, int, int]:
    """Year, month and day; a ValueError if the cell has no such form."""
    cell = _TIME.sub("", cell)
    if _NUMBER.fullmatch(cell):
        return _from_number(re.split("[.,]", cell)[0], order)
    cell = _ERA.sub(lambda m: str(era_year(m[1].translate(_ERA_LETTERS) + m[2])), cell)
    cell = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", cell)
    cell = re.sub(r"(?<=^\d{4})m(?=\d)", "-", cell)  # Stata writes 1998m4.
    tokens = re.findall(r"\d+|[^\d\s,./年月日년월일'-]+", cell)
    numbers = [token for token in tokens if token.isdecimal()]
    if words := [token for token in tokens if not token.isdecimal()]:
        (word,) = words
        (month,) = (i for i, m in enumerate(_MONTHS.split(), 1) if m.startswith(word) and word[2:])
        if numbers and len(numbers[0]) == 4:
            numbers.reverse()
        *days, year = numbers
        (day,) = days or ["1"]
        return _year(year), month, int(day)
    if len(numbers) not in (2, 3) or ("年" in cell and len(numbers[0]) != 4):
        raise ValueError(cell)  # 10年4月 has lost its era.
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers) == 2 and len(numbers[1]) == 4:
        order = "mdy"
    fields = dict(zip(order if len(numbers) == 3 else order.replace("d", ""), numbers, strict=True))
    if len(fields["m"]) > 2 or len(fields.get("d", "")) > 2:
        raise ValueError(cell)
    return _year(fields["y"]), int(fields["m"]), int(fields.get("d", 1))


def _from_number(digits: str, order: str) -> tuple[int, int, int]:
    number = int(digits)
    if len(digits) == 6 and digits[:2] in ("18", "19", "20"):
        return number // 100, number % 100, 1
    if len(digits) == 8:
        if digits[:2] in ("18", "19", "20") and int(digits[4:6]) <= 12:
            return number // 10_000, number // 100 % 100, number % 100
        return _parts(f"{digits[:2]}/{digits[2:4]}/{digits[4:]}", order)
    if digits[0] != "0" and 120 <= number < 1800:  # Anything lower is more likely an age.
        return 1900 + (number - 1) // 12, (number - 1) % 12 + 1, 1
    if digits[0] != "0" and 2100 < number < 73_000:
        date = _EXCEL_EPOCH + datetime.timedelta(number)
        return date.year, date.month, date.day
    raise ValueError(digits)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    now = datetime.date.today().year
    return int(digits) if len(digits) == 4 else now - (now - int(digits)) % 100
