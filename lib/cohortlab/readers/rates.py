"""Read fertility and first-marriage rates into the tidy table that every method takes."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError

from . import ages, eurostat, files, hfd, orders, populations
from .account import Account, counted, some
from .crosstab import unfold
from .grid import Grid, read_grids
from .rate_tables import ALIASES, from_table
from .table import NOT_COMPLETED, REACHED
from .text import OTHER_PLACE, NoHeaderError, TextTable, read_table

_COHORT = r"(?i)cohort|generation|women born|(mother|woman)'s (year|birth)|コー?ホート|生まれ|生年"
_BIRTH_YEAR = r"(?i)year.of.birth|birth.year|year.born"
#: For a census these are completed years, but for a year's events they are the age reached.
_AT_YEARS_END = r"(?i)age\W+attained|age.at.(the.)?end.of|年末(時点)?の?年齢"
#: Beside columns by birth order, any other figures may be an order, unless they are these.
_NO_ORDER = r"^(?!(exposure|population|female|tfr|mab|mean.*|asfr|rate|births|b|c[pc]fr)$)"


def read_rates(
    path: str | Path, *, population: str | None = None, exposure: str | Path | None = None
) -> pd.DataFrame:
    """Read rates by age and order, recognising the file by its content.

    It takes the HFD's files of rates, cumulative rates and births, for one country or many; an
    RData file with such a frame; Eurostat's and SingStat's tables; and your own table, long or
    wide, as text or a workbook. Ages are completed years. docs/formats.md has the details.

    Parameters
    ----------
    population : str, optional
        Keep only this population, given by code or name.
    exposure : path, optional
        Woman-years by the same years and ages, if `path` holds counts of births.

    Returns
    -------
    DataFrame
        ``population``, ``year`` or ``cohort``, ``age``, ``order`` and ``rate`` (per woman). Order 0
        is first marriage, and the highest is open. A missing cell is absent. A file without birth
        orders is therefore all order 1, and has ``attrs["all_orders"]`` set. ``attrs["assumed"]``
        lists whatever the file did not itself say, and ``attrs["account"]`` says what was read and
        what was left.

    Warns
    -----
    InputWarning
        If figures were left out that could change the result.
    """
    assumed: list[str] = []
    account, table, empty = Account(), None, set[int]()
    if files.read_bytes(path).startswith(hfd.RDATA_SIGNATURES):
        rates = _from_frames(path, account)
    elif table := _find(path, population):
        account = table.account
        population = _by_either_name(table, population)
        rates, empty = from_table(table, exposure, assumed)
    else:
        rates = _from_crosstab(path, account)
    if table is None and exposure is not None:
        raise InputError(f"{path} holds rates already, so it takes no exposure file.")
    read = table.summary(matters=_what_matters(table)) if table else counted(len(rates), "rate")
    del table  # A large file's text takes more memory than all that follows.

    all_orders = "order" not in rates
    rates = rates.assign(order=1) if all_orders else rates
    if "population" not in rates:
        name = populations.code_of(population or files.split_sheet(path)[0].stem)
        rates = rates.assign(population=name)
    if rates["rate"].isna().all():
        raise InputError(f"{path} has no rates: every value is missing.")
    if population is not None:
        present = rates["population"][rates["rate"].notna()].unique()
        code = populations.select(population, present, path)
        if len(present) > 1:
            account.note(f"Kept {code}, of {len(present)} populations.")
        rates = rates[rates["population"] == code]
    if unknown := rates["rate"].isna().sum():
        account.note(f"Left out {counted(unknown, 'cell')} with no known rate.")
        rates = rates.dropna(subset="rate")
    keys = ["population", "year" if "year" in rates else "cohort", "age", "order"]
    rates = rates if "width" in rates else rates.assign(width=ages.UNSTATED)
    rates = ages.single_ages(path, rates[[*keys, "width", "rate"]], account, assumed, empty)
    result = rates.sort_values(keys, ignore_index=True)
    result.attrs.update(all_orders=all_orders, assumed=assumed, account=account.close(path, read))
    return result


def _find(path: str | Path, population: str | None) -> TextTable | None:
    """The table of rates, be it long, or wide with ages down or across."""
    grids = read_grids(path)
    heads = [" ".join(row) for grid in grids for row in list(grid.top.values())[:10]]
    if heads and eurostat.is_eurostat(heads[0]):
        return _from_eurostat(path, population, grids)
    for grid in grids:
        across = max((orders.how_many(row) for row in grid.top.values()), default=0)
        files.limit(path, grid.height * across, files.MAX_LINES, "rates")
    read = partial(read_table, path, aliases=ALIASES, grids=grids)
    table: TextTable | None
    try:
        table = read(["age"], one_of=["year", "cohort"])
    except NoHeaderError:
        table = _wide(read)
    if table is None:
        if any(re.search(REACHED, head) for head in heads):
            raise NoHeaderError(
                f"{path} is by age reached during the year (ARDY), and completed years are needed. "
                "Of the HFD's files, use the RR or VH ones. For others, see docs/formats.md."
            )
        return None
    heading = table.heading("year")
    if "cohort" not in table.cells and re.search(rf"{_COHORT}|of.birth", heading):
        table = _renamed(table, "year", "cohort")
    if any(re.search(words, f"{table.title} {table.header}") for words in (REACHED, _AT_YEARS_END)):
        table.account.warn(NOT_COMPLETED)
    return table


def _wide(read: Callable[[list[str]], TextTable]) -> TextTable | None:
    """A table with years, cohorts or ages across. Only one reading of it is held at a time."""
    for time in ("year", "cohort"):
        try:
            table = read([time, "age", "rate"])
        except NoHeaderError:
            continue
        table = _of_fertile_ages(table)
        if time == "cohort" or "year" in table.headings or _years_or_cohorts(table) == "year":
            return table
        del table
    return None


def _from_eurostat(path: str | Path, population: str | None, grids: list[Grid]) -> TextTable:
    """Its unit is NR for rates and counts alike, so whole numbers are taken for births."""

    def narrow(table: TextTable) -> TextTable:
        has_rates = table.cells["rate"].str.contains(".", regex=False).any()
        return eurostat.one_series(table, population, women=has_rates)  # Births have a child's sex.

    table = read_table(path, ["year", "age", "rate"], ALIASES, grids=grids, narrow=narrow)
    values = _of_fertile_ages(table).numbers("rate")
    is_count = values.max() > 1 and not (values % 1 > 0).any()
    return _renamed(table, "rate", "births") if is_count else table


def _renamed(table: TextTable, old: str, new: str) -> TextTable:
    headings = {**table.headings, new: table.headings.get(old, new)}
    return replace(table, cells=table.cells.rename(columns={old: new}), headings=headings)


def _of_fertile_ages(table: TextTable) -> TextTable:
    """No column name says what a wide table holds, so its ages must."""
    values, age = table.numbers("rate").abs(), table.integers("age")
    if values[~age.between(10, 69)].sum() > 0.05 * values.sum():
        raise NoHeaderError(
            f"{table.path} has much of its sum under age 10 or from 70, so it is not fertility or "
            "first-marriage rates."
        )
    return table


def _years_or_cohorts(table: TextTable) -> str:
    """What the years across a table are, by its corner and else by its title."""
    seen = table.numbers("rate").notna()
    # Read as cohorts, recent years would put births in the future.
    recent = (table.integers("year") + table.integers("age"))[seen].max() > pd.Timestamp.now().year
    for text in (table.header, table.title):
        if re.search(_COHORT, text):
            return "cohort"
        if re.search(_BIRTH_YEAR, text) and not recent:
            if text is table.header:
                return "cohort"
            break  # In a title it may be the child's.
        if re.search(r"(?i)\byear\b|period|年次", text) and (
            re.search(r"[/\\]", text) or not re.search(_COHORT, table.title)
        ):
            return "year"
    if recent:
        return "year"
    raise InputError(
        f"{table.path} does not say whether its columns are calendar years or birth cohorts. Write "
        "age/year or age/cohort as the heading of the ages."
    )


def _by_either_name(table: TextTable, population: str | None) -> str | None:
    """The wanted population as the first of the columns for places has it."""
    if population is None or "population" not in table.cells:
        return population
    if eurostat.is_eurostat(table.header):
        return str(table.cells["population"].iloc[0])
    if OTHER_PLACE in table.cells:
        named = table.cells["population"][
            table.cells[OTHER_PLACE].str.lower() == population.lower()
        ]
        return next(iter(named), population)
    return population


def _what_matters(table: TextTable) -> str:
    """The names of spare columns whose figures could change the rates."""
    stem, by_order = orders.value_columns(table)
    if not by_order:
        return "mult|scale|factor"
    others = [name for name in ("rate", "asfr", *orders.CUMULATIVE, "births", "b") if name != stem]
    return rf"{_NO_ORDER}(?!({'|'.join(others)})_?\d|e\d)"


def _from_frames(path: str | Path, account: Account) -> pd.DataFrame:
    frames = hfd.read_frames(path)
    for name, frame in frames.items():
        by_order = hfd.order_columns(frame.columns, "asfr")
        keys = [key for key in ("year", "cohort", "age") if key in frame]
        if by_order and "age" in keys and len(keys) == 2:
            sums = frame[list(by_order)].sum()
            for subtotal in orders.subtotals(path, by_order, sums, account):
                del by_order[subtotal]
            named = {"population": str} if "population" in frame else {}
            account.note(f"Used {some([*named, *keys, *by_order], 20)} of the frame {name}.")
            spare = list(frame.columns.difference([*named, *keys, *by_order], sort=False))
            if strays := [c for c in spare if re.match(r"asfr.", c) and c not in sums]:
                account.warn(f"Left out {some(strays)}. Name the orders asfr1, asfr2, ... asfr5p.")
            if spare := spare + [f"the frame {other}" for other in frames if other != name]:
                account.note(f"Left out, as not needed: {some(spare, 20)}.")
            wide = frame.astype(dict.fromkeys(keys, int) | named)
            return orders.stack(wide[[*named, *keys]], wide[list(by_order)], by_order)
    raise InputError(f"{path} has no frame with year or cohort, age, and asfr1, asfr2, ...")


def _from_crosstab(path: str | Path, account: Account) -> pd.DataFrame:
    """SingStat's rates, which stand among other series."""
    table = unfold(path, Account())
    if {"year", "age_from"} <= set(table):
        label = table.get("Data Series", table.get("Variables", pd.Series("", table.index)))
        wanted = label.str.contains("Fertility Rate", na=False) & table["age_from"].notna()
        rates = (
            table.loc[wanted, ["year", "age_from"]].astype(int).set_axis(["year", "age"], axis=1)
        )
        if len(rates) and not rates.duplicated().any():
            account.note("Read SingStat's fertility rates by age as per 1,000.")
            if len(others := label[~wanted].unique()):
                account.note(f"Left out the other series: {some(others, 4)}.")
            return rates.assign(population="SGP", rate=table["value"][wanted] / 1000)
    raise NoHeaderError(
        f"{path} has no header row with age, rate, and year or cohort. See docs/formats.md."
    )
