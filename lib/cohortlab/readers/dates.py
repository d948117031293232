"""Dates as people type them, turned into century months: 12 (year - 1900) + month."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from .cells import year as era_year
from .text import TextTable

ORDERS = ("dmy", "mdy", "ymd")
#: Cells that mean "has not happened".
NO_EVENT = {"", ".", "..", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
NO_EVENT |= {"never", "なし"}

_ERA = re.compile(r"^([明大昭平令mtshr])[治正和成]?\.?\s*(\d{1,2}|元)(?=\D)")
_ERA_LETTERS = str.maketrans("明大昭平令", "mtshr")
_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"[t\s]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$")
_NUMBER = re.compile(r"\d+([.,]0+)?|\d{5}[.,]\d+")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


def century_months(
    text: TextTable, columns: Sequence[str], order: str | None = None
) -> pd.DataFrame:
    """The dates of these columns as century months, and NaN where there is none.

    Read are 1998-04, 1998/4/17, 199804, 4/1998, 17.04.1998, 4/17/98, Apr 1998, 17-Apr-98,
    1998年4月, 平成10年4月, H10.4.17, Excel's day numbers and century months themselves. A year of
    two digits is the latest such year that is not in the future.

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
    readings = {name: _readings(text, name, [order] if order else ORDERS) for name in columns}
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
        months[name] = first[1]
    return pd.DataFrame(months, text.cells.index)


def _readings(text: TextTable, column: str, orders: Sequence[str]) -> pd.DataFrame:
    """The column under each order that makes every cell a date."""
    cells = text.cells[column].str.lower().str.strip("' ")
    given = ~cells.isin(NO_EVENT)
    _refuse_lookalikes(text, column, cells)
    distinct = cells[given].unique()
    table = pd.DataFrame(
        {o: cells.map({cell: _month(cell, o) for cell in distinct}) for o in orders}, dtype=float
    )
    failed = table.isna().mul(given, axis=0)
    how = f" in the order {orders[0]}" if len(orders) == 1 else ""
    text.refuse(
        failed.all(axis=1),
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
