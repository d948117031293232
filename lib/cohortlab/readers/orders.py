"""Which of a table's columns or rows hold each birth order, and which are sums of others."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError

from . import cells, hfd
from .account import Account
from .table import NoHeaderError, TextTable

CUMULATIVE = ("cpfr", "ccfr")
COUNTS = ("births", "b", "total")
_OPEN = re.compile(rf"\d(st|nd|rd|th|子)?_?(?!per)({cells.OR_MORE})|^ge\d")
#: A sum may differ from its parts by this share, as each is rounded.
_ROUNDING = 0.02


def value_columns(table: TextTable) -> tuple[str, dict[str, int]]:
    """What the values are, and each birth order's column if they stand side by side."""
    columns = table.cells.columns
    for stem in ("rate", "asfr", *CUMULATIVE, "births", "b"):
        orders = {} if "order" in columns else hfd.order_columns(columns, stem)
        if stem in columns or orders:
            return stem, orders
    named = {name: order for name in columns if (order := cells.key("order", name)) is not None}
    if named and "order" not in columns:
        return "rate", named
    if "total" in columns and "female" not in columns:  # The HFD's births of all orders
        return "total", {}
    raise NoHeaderError(
        f"{table.path} has no column rate, ASFR, CPFR, CCFR or births; found {', '.join(columns)}. "
        "Rates are per woman of any parity, and not conditional on parity."
    )


def how_many(row: Iterable[str]) -> int:
    """The number of headings in a row that name a birth order."""
    named = r"(?i)\s*((asfr|rate|c[pc]fr|b|births|order)[ _]?\d|第\d|\d(st|nd|rd|th))"
    return sum(bool(re.match(named, text)) for text in row)


def is_open(label: str) -> bool:
    """Whether an order takes in all higher ones, as 3+ and asfr5p do."""
    return bool(_OPEN.search(label.lower().replace(" ", "_")))


def subtotals(
    path: str | Path, orders: Mapping[str, int], sums: pd.Series, account: Account
) -> list[str]:
    """The open orders, such as 3+, that stand beside their parts. `sums` are by name.

    One that is not the sum of those parts is refused, as either choice would lose births.
    """
    found: list[str] = []
    for name in sorted(filter(is_open, orders), key=lambda name: -orders[name]):
        parts = [n for n in orders if n != name and orders[n] >= orders[name] and n not in found]
        if parts and abs(sums[parts].sum() - sums[name]) > _ROUNDING * sums[name]:
            raise InputError(
                f"{path} has {name} and also {', '.join(parts)}, which it should include but "
                "is not the sum of. Drop the one or the others."
            )
        if parts:
            account.note(f"Left out {name}, the sum of {', '.join(parts)}.")
            found.append(name)
    return found


def stack(keys: pd.DataFrame, values: pd.DataFrame, orders: Mapping[str, int]) -> pd.DataFrame:
    """A row for each of `keys` and each column of `values`, with its ``order`` and ``rate``."""
    parts = [keys.assign(order=orders[name], rate=values[name]) for name in values]
    return pd.concat(parts, ignore_index=True)


def check_whole(table: TextTable, stem: str, by_order: list[str]) -> None:
    """Warn if a column for all orders holds births that the orders beside it lack."""
    for name in table.cells.columns.intersection([stem, "total"]):
        try:
            whole = table.numbers(name)
        except InputError:
            continue
        table.account.used.discard(name)
        parts = sum((table.numbers(part) for part in by_order), pd.Series(0.0, whole.index))
        known = (whole - parts).notna()
        if parts[known].sum() < (1 - _ROUNDING) * whole[known].sum() < 20 * parts[known].sum():
            table.account.warn(
                f"Left out the column {table.heading(name)}, of which the birth orders make up "
                f"only {parts[known].sum() / whole[known].sum():.0%}. Add a column for the higher "
                "orders, or sums over the orders will be too low."
            )
