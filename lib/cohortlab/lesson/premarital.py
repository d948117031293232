"""Notebook 1's inputs by cause and its Figures 2 to 5, or what each needs that a run lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.datasets import marriages as marriage_data
from cohortlab.datasets import premarital as premarital_data
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.official import official
from cohortlab.methods.core import lexis
from cohortlab.methods.core.missing import Missing, carries_missing
from cohortlab.methods.schedules import nuptiality, premarital

#: For each event, the period rates of ``All``, ``Premarital`` and ``Other``.
ByYear = Mapping[str, Mapping[str, pd.DataFrame]]

BIRTH, MARRIAGE = "First birth", "First marriage"


@dataclass(frozen=True)
class Event:
    """First births or first marriages.

    Attributes
    ----------
    data : Dataset
        The tidy rates of all causes together.
    rates, early : DataFrame
        By cohort and age, those rates and their part after a premarital pregnancy.
    split_by : sequence of Dataset
        What else that part was made from.
    """

    data: Dataset
    rates: pd.DataFrame
    early: pd.DataFrame | Missing
    split_by: Sequence[Dataset]

    @property
    def causes(self) -> Any:
        """The surfaces ``premarital`` and ``other``."""
        return premarital.split(self.rates, self.early)

    @property
    def inputs(self) -> list[Dataset]:
        """All that it was made from."""
        return [self.data, *(() if isinstance(self.early, Missing) else self.split_by)]


def sources(events: Mapping[str, Event], *, by_cause: bool = False) -> list[Dataset]:
    """The inputs of all the events, or only of those that are split `by_cause`."""
    used = [event for event in events.values() if not by_cause or event.causes]
    return [data for event in used for data in event.inputs if data]


@carries_missing
def cohort_rates(data: Dataset, order: int) -> pd.DataFrame:
    """The rates of one birth order, or of first marriage for 0, with a row for each cohort."""
    return lexis.to_cohort(lexis.surfaces(data.table[data.table["order"] == order])[order])


def first_marriages(edition: str, births: Dataset, file: str | None) -> Dataset | Missing:
    """The first-marriage rates that go with `births`."""
    rates = marriage_data.first_marriage_rates(edition, births, file=file)
    return rates or Missing("first-marriage rates, as `marriages_file`")


def first_marriage_shares(births: Dataset, file: str | None) -> Dataset | Missing:
    """The share of brides who marry for the first time, by year and age group."""
    shares = premarital_data.first_marriage_shares(births.place, file=file)
    return shares or Missing(
        "the share of brides who marry for the first time, as `first_share_file`"
    )


def premarital_shares(
    births: Dataset, file: str | None, records: Dataset | None, months: int
) -> Dataset | Missing:
    """The shares in `file`, else those counted from the user's own records, else Japan's."""
    shares = premarital_data.premarital_shares(births.place, file=file)
    if file is None and records and records.own:
        counted = premarital.shares_from_records(records.table, months=months)
        shares = records.derive("counted by year and age group", counted) if len(counted) else None
    return shares or Missing("a `shares_file`, or a `records_file` with first births")


def counted_shares(shares: Dataset | Missing) -> Dataset | Missing:
    """The ministry's own percentages for all ages together, if `shares` are its too."""
    if isinstance(shares, Missing) or shares.own:
        return Missing("the health ministry's shares for Japan")
    names = {"share_pct": "As counted", "age_standardised_share_pct": "Age-standardised"}
    table = official("japan/premarital_pregnancy_totals_1995_2009").set_index("year")
    return replace(
        premarital_data.premarital_totals(), table=table[list(names)].rename(columns=names)
    )


def markers(trend: pd.DataFrame, counted: Dataset | Missing) -> pd.DataFrame:
    """The dots of Figure 3: `counted_shares`, or else the trend, of which one year is no line."""
    if isinstance(counted, Missing):
        return trend
    return counted.table.rename(columns=lambda name: f"{BIRTH}, {name.lower()}")


def birth_timing(records: Dataset | None, months: int) -> pd.DataFrame | Missing:
    """Weighted shares of first births by timing, for each date that may start the union."""
    if records is None:
        return Missing(
            "the public edition or a `records_file`; the survey's result is kept in "
            "`reports/_reference/public/01_competing_risk_glg/extra_birth_timing.csv`"
        )
    rows = {}
    for start in records.table.columns.intersection(["marriage", "cohabitation", "union"]):
        women = records.table.assign(union=records.table[start])
        mothers = women.dropna(subset=["union", "first_birth"])
        timing = premarital.birth_timing(mothers, months=months)
        weight = mothers["weight"].groupby(timing, observed=False).sum()
        rows[start] = {"mothers": len(mothers), **weight / weight.sum()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("wait counted from")


def premarital_unions(
    records: Dataset | None, first_share: Dataset | Missing, months: int
) -> pd.DataFrame | Missing:
    """The user's first marriages after a premarital pregnancy, by year and five-year age group."""
    if records is None or not records.own:
        return Missing("birth records of your own, as `records_file`")
    if isinstance(first_share, Missing):
        return first_share
    counts = premarital.count_premarital(records.table, at="union", months=months)
    table = premarital.first_marriages(counts, first_share.table)
    return table.T.groupby(lambda age: age // 5 * 5).sum().T.rename_axis(columns="age from")


@carries_missing
def marriage_check(marriages: Dataset) -> Dataset | Missing:
    """Japan's graduated first marriages of 2015 beside the registered ones, by age group."""
    if marriages.own:
        return Missing("our graduated rates for Japan; yours are taken as they are")
    registered = marriage_data.registered_marriages()
    on_time = registered.table.loc[2015, "first_marriages"]
    coverage = marriage_data.registration_coverage()[2015]
    rates = lexis.to_period(cohort_rates(marriages, 0)).loc[2015]
    graduated = rates * marriage_data.census_2015()["total"]
    counts = {
        "registered on time": on_time,
        "corrected": nuptiality.correct_late_registration(on_time, coverage),
        "from our rates": graduated.groupby(lambda age: age // 5 * 5).sum(),
    }
    table = pd.DataFrame(counts).round().astype(int)
    ratio = table["from our rates"] / table["corrected"]
    return replace(registered, table=table.assign(ratio=ratio))


def by_year(events: Mapping[str, Event], shares: Dataset | Missing) -> Any:
    """Period rates of each event that has causes, with these only in the years of `shares`."""
    if isinstance(shares, Missing):
        return shares
    return {
        name: {
            "All": lexis.to_period(event.rates),
            **{
                cause.capitalize(): lexis.to_period(rates).reindex(shares.table.index)
                for cause, rates in event.causes.items()
            },
        }
        for name, event in events.items()
        if event.causes
    }


@carries_missing
def share_by_year(rates: ByYear) -> pd.DataFrame | Missing:
    """The premarital percentage of each event's rates, summed over ages."""
    shares = {
        e: 100 * lexis.total(f["Premarital"]) / lexis.total(f["All"]) for e, f in rates.items()
    }
    trend = pd.DataFrame(shares).dropna(how="all")
    return (
        trend if len(trend) else Missing("rates at every age in a year whose shares were measured")
    )


@carries_missing
def share_by_age(rates: ByYear, years: pd.Index) -> dict[str, pd.DataFrame]:
    """The same percentage at ages 16 to 40, in the first, middle and last of `years`."""
    some = years[np.unique(np.linspace(0, len(years) - 1, 3).round().astype(int))]
    return {
        e: 100 * (f["Premarital"] / f["All"]).reindex(some).T.loc[16:40] for e, f in rates.items()
    }


@carries_missing
def in_years(rates: ByYear, years: Sequence[int]) -> dict[str, pd.DataFrame] | Missing:
    """A panel for each event and cause, with a column for each of `years`."""
    panels = {
        f"{event}: {cause.lower()}": surface.reindex(years).T
        for event, causes in rates.items()
        for cause, surface in causes.items()
    }
    if all(panel.isna().all(axis=None) for panel in panels.values()):
        return Missing("rates for one of `compared_years`")
    return panels


@carries_missing
def mean_ages(rates: Mapping[str, pd.DataFrame]) -> pd.DataFrame | Missing:
    """The mean age of each cause's rates, in the years in which every age has them."""
    causes = {cause: rates[cause].dropna() for cause in ("Premarital", "Other")}
    means = pd.DataFrame({c: f @ (f.columns + 0.5) / f.sum(axis=1) for c, f in causes.items()})
    return means if len(means) else Missing("rates at every age in a year with shares")
