"""Completing unfinished cohorts: from a user's table to the forecast of `trends`."""

import warnings
from numbers import Integral
from typing import Final, Literal, TypeAlias

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.core.types import Table, table_of
from cohortlab.methods.period.indices import open_order_repeats

from .fitted import FITTED
from .jump_off import LEAST_YEARS, History, JumpOffs
from .trends import BOUNDS, MOST, TESTED_AGE, forecast

ALL: Final = "all"
Order: TypeAlias = int | Literal["all"]
# The ages from 15 to 36, at each of which a forecast needs a trend.
_MAIN_AGES = 22


def complete_cohorts(rates: Table, *, order: Order = 1, last_age: int = 49) -> pd.DataFrame:
    r"""Each cohort's events of one order per woman by the end of `last_age`, with intervals.

    The rate at age x, h years after the latest year T, is

    .. math:: f(x, T + h) = f(x, T)\,\Big[1 + \sum_k w_k(x, h)\,z_k\Big]

    The z are yearly growth rates: at that age and in the total over the last 2, 4 and 9 years, and
    at the cohort's present age over the last 4. The weights w and the intervals were learned from
    the Human Fertility Database. ``docs/completion.md`` says how they have fared since.

    Parameters
    ----------
    rates : DataFrame
        One population's tidy rates by ``year`` or ``cohort``, ``age`` and ``order``, for at least
        five years. Yearly rates give a cohort the mean of the two diagonals that it lies across.
    order : int or "all"
        The birth order, or 0 for first marriage. ``"all"`` gives completed fertility, from a table
        with birth orders or without.
    last_age : int
        The last completed age that counts. Age 49 includes any later events in the table.

    Returns
    -------
    DataFrame
        ``estimate``, ``lower80``, ``upper80``, ``lower95`` and ``upper95`` by cohort. All five are
        equal for a finished cohort. One not followed from age 15 without a gap has no row.

    Warns
    -----
    UserWarning
        If years are missing, or if the table's births do not seem to be of the `order` asked for.
    """
    return _complete(table_of(rates), order, last_age)


def forecast_childlessness(rates: Table, *, last_age: int = 49) -> pd.DataFrame:
    """The share of each cohort with no birth by the end of `last_age`, with intervals.

    This is 1 less the first births of `complete_cohorts`, and has the same rows and columns.
    """
    childless = (1 - _complete(table_of(rates), 1, last_age, only_first=True)).clip(lower=0)
    swapped = ["estimate", "upper80", "lower80", "upper95", "lower95"]
    return childless[swapped].set_axis(childless.columns, axis=1)


def cohort_surfaces(rates: pd.DataFrame) -> lexis.Surfaces:
    """Each order that has a rate, by cohort. Yearly rates are read along their diagonals."""
    given = {i: f for i, f in lexis.surfaces(rates).items() if pd.notna(f.to_numpy()).any()}
    return {i: lexis.shear(f) for i, f in given.items()} if "year" in rates else given


def of_all_orders(given: lexis.Surfaces) -> pd.DataFrame:
    """The sum of the birth orders, which is missing wherever one of them is."""
    births = sorted(i for i in given if i > 0)
    if lacking := sorted(set(range(1, max(births, default=1) + 1)) - set(births)):
        raise InputError(f"Completed fertility needs every birth order; {lacking[0]} is missing.")
    return sum((given[i] for i in births[1:]), given[1])


def _complete(
    rates: pd.DataFrame, order: Order, last_age: int, *, only_first: bool = False
) -> pd.DataFrame:
    if not isinstance(last_age, Integral) or last_age < lexis.AGES[0]:
        raise InputError(f"last_age must be a whole age of 15 or more; got {last_age!r}.")
    given = cohort_surfaces(rates)
    if order != ALL and order not in given:
        if (rates["order"] == order).any():
            raise InputError(f"Order {order} has no rate at the ages 15 to 49.")
        known = ", ".join(map(str, given))
        raise InputError(f"The table has no order {order!r}; it has {known}, or ask for 'all'.")
    surface = of_all_orders(given) if order == ALL else given[int(order)]
    kind, once = _kind(given, order, bool(rates.attrs.get("all_orders")), only_first)
    surface, gap = _without_empty_years(surface)

    ages = min(last_age, lexis.AGES[-1]) - lexis.AGES[0] + 1
    totals = lexis.total(surface.iloc[:, :ages])
    table = pd.DataFrame(dict.fromkeys(["estimate", *BOUNDS], totals))
    if (unfinished := totals.isna() & surface.iloc[:, 0].notna()).any():
        cases = _latest(surface, surface.index[unfinished], ages, order)
        cases = cases.counting(np.arange(cases.seen.shape[1]) < ages)
        if (unbroken := ~np.isnan(cases.seen).any(axis=1)).any():
            cohorts = surface.index[unfinished][unbroken]
            table.loc[cohorts] = forecast(cases[unbroken], FITTED[kind], once=once).to_numpy()
    table = ((table + table.shift(-1)) / 2 if "year" in rates else table).dropna()
    if table.empty:
        raise InputError(
            f"No cohort has rates of order {order} from age 15 without a gap. "
            + (f"There are none for {gap}." if gap else "Write 0 where there were no events.")
        )
    if gap:
        warnings.warn(
            f"Order {order} has no rates for {gap}. The cohorts that lived through that gap are "
            "left out, and no trend is drawn across two or more missing years.",
            stacklevel=3,
        )
    return table


def _kind(
    given: lexis.Surfaces, order: Order, all_orders: bool, only_first: bool
) -> tuple[Order, bool]:
    """Whose constants to use, and whether a woman can have the event only once."""
    most = given[1 if order == ALL else int(order)].sum(axis=1)
    too_many = most.max() > MOST
    unsplit = max(given) == 1 and (all_orders or too_many)
    if order == ALL:
        if max(given) == 1 and not unsplit:
            message = "The table has order 1 alone, which is taken to stand for all births."
            warnings.warn(message, stacklevel=4)
        return ALL, False
    if order == 1 and unsplit:
        if only_first:
            raise InputError("Childlessness needs first births; these rates are of all orders.")
        message = "These look like rates of all birth orders, and are completed as order='all'."
        warnings.warn(message, stacklevel=4)
        return ALL, False
    number = int(order)
    kind = min(max(number, 1), 4)
    if number == max(given) > 1:  # The highest order is open.
        return kind, not (too_many or (number - 1 in given and open_order_repeats(given)))
    if too_many:
        raise InputError(
            f"The rates of order {order} sum to {most.max():.3f} in the {most.idxmax()} cohort, "
            "but a woman has that event once. Give rates per woman of any parity, and not hazards."
        )
    return kind, True


def _without_empty_years(surface: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The surface, and its missing years in words. A year of zeros can be one of them."""
    f, years = surface.to_numpy(), lexis.years_of(surface).to_numpy()
    there = ~np.isnan(f)
    if not there.any():
        return surface, ""
    first = years[there].min()
    count, total = (np.bincount(years[there] - first, values) for values in (None, f[there]))
    # No order that reaches 0.2 per woman has a year with no event.
    blank = (total == 0) & (count >= _MAIN_AGES) & (total.max() > 0.2)
    missing = first + np.flatnonzero(blank | (count == 0))
    if not len(missing):
        return surface, ""
    runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
    words = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return surface.mask(np.isin(years, missing)), words


def _latest(surface: pd.DataFrame, cohorts: pd.Index, ages: int, order: Order) -> JumpOffs:
    """The `cohorts` as known from the whole table, if that is enough to forecast `ages` ages."""
    years = surface.loc[:, : max(TESTED_AGE, surface.columns[ages - 1])].count()
    reach = int((years > 0).cummin().sum())
    if reach < max(ages, _MAIN_AGES):
        age = surface.columns[reach]
        remedy = (
            f"set last_age to {age - 1}" if reach >= _MAIN_AGES else "give ages 15 to 36 at least"
        )
        raise InputError(
            f"Order {order} has no rate at age {age} in any year, so there is none to carry "
            f"forward. If women of that age were seen and had no events, write 0. Else {remedy}."
        )
    history = History(surface.iloc[:, :reach])
    first = history.first[-1, :_MAIN_AGES]
    run = history.latest[-1, :_MAIN_AGES] + 1 - first
    if run[x := run.argmin()] < LEAST_YEARS:
        before = history.latest[max(first[x] - 1, 0), x]
        gap = f", after a gap in {history.years[before] + 1}-{history.years[first[x]] - 1}"
        raise InputError(
            f"A trend needs rates for {LEAST_YEARS} years at each age from 15 to 36; order {order} "
            f"has {run[x]} at age {history.ages[x]}{gap if 0 <= before < first[x] else ''}."
        )
    return history.jump_offs(cohorts, np.full(len(cohorts), history.years[-1]))
