"""The record of `complete_cohorts`: forecasts from each past year, by constants of that year."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from cohortlab.methods.core import lexis

from . import backtest
from .backtest import Cases
from .completion import Order
from .completion_tuning import CUTS, out_of_time

#: The ages at which the scored cohorts are first unseen.
SCORED_CUTS = range(25, 36)
#: Each test's rates, the first and last year that it forecasts from, and the years it looks ahead.
TESTS = {
    "1985-2001, six years ahead": ("panel", 1985, 2001, 6),
    "2002-07, six years ahead": ("panel", 2002, 2007, 6),
    "2008-11, six years ahead": ("panel", 2008, 2011, 6),
    "1985-2005, to age 44": ("panel", 1985, 2005, 30),
    "Nordic countries, 2012-15, six years ahead": ("nordic", 2012, 2015, 6),
    "South Korea, 2009-16, six years ahead": ("korea", 2009, 2016, 6),
}


def panel_cases(rates: pd.DataFrame, orders: Iterable[Order] = (1, 2)) -> Cases:
    """The cases to learn from and those to score, finished or not."""
    cuts = sorted({*CUTS, *SCORED_CUTS})
    return backtest.collect(rates, orders=orders, cuts=cuts, unfinished=True)


def by_cohort(rates: pd.DataFrame) -> pd.DataFrame:
    """Populations' yearly rates as cohort rates, the form of the panel. The last year goes."""
    cells = {
        (population, order): lexis.to_cohort(surface).stack().dropna()
        for population, part in rates.groupby("population")
        for order, surface in lexis.surfaces(part).items()
    }
    table = pd.concat(cells, names=["population", "order"]).reset_index(name="rate")
    last = table["population"].map(rates.groupby("population")["year"].max())
    return table[table["cohort"] + table["age"] < last]


def forecast_then(cases: Cases, panel: Cases) -> pd.DataFrame:
    """`out_of_time`, learning from the cases of `panel` as the shipped constants do."""
    return out_of_time(cases, panel[panel.table["cut"].isin(CUTS)])


def tested(panel: Cases, *, nordic: pd.DataFrame, korea: pd.DataFrame) -> Cases:
    """The cases of `TESTS`, each named in a column ``test``. The Nordic rates are by year."""
    orders = panel.table["order"].unique().tolist()
    nordic = nordic if "all" in orders else nordic[nordic["order"].isin(orders)]
    sources = {
        "nordic": panel_cases(by_cohort(nordic), orders),
        "korea": panel_cases(korea, orders),
    }
    parts = []
    for name, (source, first, last, years) in TESTS.items():
        part = window(sources.get(source, panel), first, last, years)
        parts.append(replace(part, table=part.table.assign(test=name)))
    return Cases.join(parts)


def window(cases: Cases, first: int, last: int, years: int) -> Cases:
    """The cases to score from the years `first` to `last`, with their outcomes `years` ahead."""
    table = cases.table
    return cases[table["cut"].isin(SCORED_CUTS) & table["year"].between(first, last)].within(years)


def scores(cases: Cases, forecasts: pd.DataFrame, by: str | Sequence[str] = "test") -> pd.DataFrame:
    """How the `forecasts` and their intervals fared, for each value of the columns `by`."""
    outcome, forecasts = cases.table["outcome"], forecasts.loc[cases.table.index]
    error = forecasts["estimate"] - outcome
    each = {
        "mean error": error.abs(),
        "ratio": (backtest.simple_forecasts(cases)[backtest.BASELINE] - outcome).abs(),
        "too high": error > 0,
        **backtest.inside(cases, forecasts),
    }
    keys = [cases.table[name] for name in ([by] if isinstance(by, str) else by)]
    groups = pd.DataFrame(each).groupby(keys, sort=False)
    table = groups.mean()
    table["ratio"] = table["mean error"] / table["ratio"]
    table.insert(0, "cases", groups.size())
    return table.rename(columns={"ratio": "over the extrapolation's"})
