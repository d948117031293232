"""Notebook 1's back-test and its forecasts, or what each needs that a run lacks."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortlab.datasets import hfd_panel, japan_births
from cohortlab.datasets.dataset import Dataset
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing, present
from cohortlab.methods.core.types import Floats
from cohortlab.methods.forecast import backtest, record, trends
from cohortlab.methods.forecast.backtest import Cases
from cohortlab.methods.forecast.completion import ALL, Order, complete_cohorts
from cohortlab.methods.forecast.fitted import FITTED

from .premarital import cohort_rates
from .prose import quote, say

_FOR_CURVES = "order == 1 and long_history and cut in [25, 30, 35] and year >= 1985"
_TITLES: dict[Order, str] = {1: "First births", 2: "Second births", ALL: "All births"}
_YEARS_BACK = 6


@dataclass(frozen=True)
class Backtest:
    """Forecasts against their known outcomes, with constants that saw no later year.

    Attributes
    ----------
    errors : DataFrame
        Each method's mean absolute error in first births to age 44, by the age of the cut.
    relative : Series
        Each method's error over the extrapolation's, on the same cases.
    unidentified : float
        The share of the single GLGs that are unidentified.
    intervals : DataFrame
        `complete_cohorts` on every such cohort: its relative error and its intervals' coverage.
    record : DataFrame
        Its scores on first and second births, for each of `record.TESTS`.
    panel, nordic, korea : Dataset
        The inputs.
    """

    errors: pd.DataFrame
    relative: pd.Series
    unidentified: float
    intervals: pd.DataFrame
    record: pd.DataFrame
    panel: Dataset
    nordic: Dataset
    korea: Dataset


def run_backtest(edition: str, step: int) -> Backtest | Missing:
    """The back-test. Two GLGs are slow to fit, so they get only each `step`th cohort."""
    loaders = hfd_panel.cohort_rates, hfd_panel.nordic_rates, hfd_panel.later_rates
    rates, nordic, korea = (load(edition) if step > 0 else None for load in loaders)
    if not (rates and nordic and korea):
        return Missing(
            "the public edition and a `backtest_step` of 1 or more; its result is kept in "
            "`reports/_reference/public/01_competing_risk_glg/`"
        )
    panel = record.panel_cases(rates.table)
    # One set of cases, so that each year's constants are learned once.
    tests = record.tested(panel, nordic=nordic.table, korea=korea.table)
    cases = Cases.join([tests, panel[panel.table.eval(_FOR_CURVES)].within(30)])
    ours = record.forecast_then(cases, panel)

    firsts = cases[cases.table["test"].isna()]
    some = firsts[firsts.table["cohort"] % step == 0]
    one, two = (backtest.glg_forecasts(some, competing=flag) for flag in (False, True))
    rivals = {"GLG": one, "Competing-risk GLG": two, "complete_cohorts": ours}
    forecasts = backtest.simple_forecasts(some).assign(
        **{name: table["estimate"] for name, table in rivals.items()}
    )
    counts = some.table["cut"].value_counts()
    errors = backtest.mean_errors(some, forecasts).rename_axis(columns=None)
    names = {"cases": "cohorts", "over the extrapolation's": "error over the extrapolation's"}
    intervals = record.scores(firsts, ours, "cut").drop(columns=["mean error", "too high"])
    return Backtest(
        errors.rename(columns=lambda cut: f"cut at {cut} ({counts[cut]} cohorts)"),
        backtest.relative_errors(some, forecasts),
        1 - one["identified"].mean(),
        intervals.rename(columns=names).sort_index().rename_axis("cut at"),
        record.scores(tests, ours).rename_axis("forecast from"),
        rates,
        nordic,
        korea,
    )


def most_recent(births: Dataset) -> Dataset:
    """The rates to forecast from: Japan's official ones run six years past the HFD's."""
    hfd_japan = births.place == "Japan" and not births.own and "cohort" in births.table
    return japan_births.official_rates() if hfd_japan else births


def last_year(births: Dataset) -> int:
    """The last year of the rates, or their last cohort + age."""
    table = births.table.dropna(subset="rate")
    return int((table["year"] if "year" in table else table["cohort"] + table["age"]).max())


@dataclass(frozen=True)
class Start:
    """The first births of the latest women to turn 30, with a row for each age from 30 to 44.

    Attributes
    ----------
    rates, projected : ndarray
        The latest rates at those ages, and the library's forecast of these women's.
    z : ndarray
        The growth rates, a column for each of `trends.TRENDS`.
    """

    rates: Floats
    z: Floats
    projected: Floats


def at_thirty(births: Dataset) -> Start | Missing:
    """All that equation (7) takes from the table."""
    if isinstance(cases := _cases(births, 1, range(30, 31)), Missing):
        return cases
    known = cases.known[np.array([-1])]
    z, later = trends.growth(known), known.ahead[0] > 0
    projected = trends.project(known, FITTED[1], z)
    return Start(known.rates[0, 0, later], z[0].T[later], projected[0, later])


def fans(births: Dataset) -> dict[str, pd.DataFrame] | Missing:
    """The last 45 cohorts seen to age 19, completed, for first, second and all births."""
    tables: dict[str, pd.DataFrame | Missing] = {}
    orders = [order for order in births.table["order"].unique() if order > 0]
    seen = {i: cohort_rates(births, i).dropna(subset=[19]).sum(axis=1) for i in orders}
    for order in _orders(births):
        tables[title := _TITLES[order]] = Missing("a cohort, seen to age 19, that can be completed")
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", UserWarning)
            try:
                completed = complete_cohorts(births.table, order=order)
            except InputError as error:
                say(f"{title} cannot be completed. {quote(error)}")
                continue
        for remark in remarks:
            say(quote(remark.message))
        so_far = pd.DataFrame(seen).sum(axis=1) if order == ALL else seen[order]
        if len(fan := completed.join(so_far.rename("seen"), how="inner").tail(45)):
            tables[title] = fan
    return present(tables)


@carries_missing
def seen_to(age: int, fan: pd.DataFrame | None, year: int) -> pd.Series | Missing:
    """The row of a fan for the cohort that was at `age` in that `year`."""
    if fan is None or year - age not in fan.index:
        return Missing(f"a cohort last seen at {age}")
    return fan.loc[year - age]


def looking_back(births: Dataset) -> dict[str, pd.DataFrame] | Missing:
    """The births of the last six years by cohort: the forecast before them, and the ``outcome``."""
    tables: dict[str, pd.DataFrame | Missing] = {}
    for order in (i for i in _orders(births) if i != 2):
        tables[title := _TITLES[order]] = Missing("a cohort seen from 15 to 20 and six more years")
        if isinstance(cases := _cases(births, order, range(20, 40)), Missing):
            continue
        cases = cases[cases.table["year"] == last_year(births) - _YEARS_BACK].within(_YEARS_BACK)
        if len(cases.table):
            totals = trends.forecast(cases.known, FITTED[order], once=order != ALL)
            totals["outcome"] = cases.table["outcome"].to_numpy()
            added = totals.sub(cases.known.seen.sum(axis=1), axis=0)
            tables[title] = added.set_axis(cases.table["cohort"]).sort_index()
    return present(tables)


def _orders(births: Dataset) -> list[Order]:
    """The highest order is open, so second births need a third, and all births a second."""
    top = births.table["order"].max()
    return [order for order, least in zip(_TITLES, (1, 3, 2), strict=True) if top >= least]


def _cases(births: Dataset, order: Order, cuts: range) -> Cases | Missing:
    rates = births.table.assign(population=births.place)
    try:
        return backtest.collect(rates, orders=[order], cuts=cuts, unfinished=True)
    except InputError:
        return Missing(f"five years of rates to age 44, and a cohort seen from 15 to {cuts[0]}")
