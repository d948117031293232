"""First births and first marriages that follow a premarital pregnancy.

The definitions are those of Yoda, Beppu, Iwasawa and Ishii, section 2. Dates are century months,
12 (year - 1900) + month.
"""

import numpy as np
import pandas as pd

from cohortlab.methods.core import lexis
from cohortlab.methods.core.graduation import graduate_share
from cohortlab.methods.core.missing import carries_missing

TIMINGS = ("before the union, or without one", "premarital pregnancy", "later")


def birth_timing(records: pd.DataFrame, *, months: int = 7) -> pd.Series:
    """Class each first birth by the months since the couple began to live together.

    A wait of 0 to `months` is a premarital pregnancy. `records` has the dates ``union`` and
    ``first_birth``; the result is one of `TIMINGS`, or NaN for a woman without a birth.
    """
    if months < 0:
        raise ValueError(f"The threshold must be 0 months or more; got {months}.")
    wait = (records["first_birth"] - records["union"]).fillna(-1)
    timing = pd.cut(wait, [-np.inf, -0.5, months + 0.5, np.inf], labels=TIMINGS)
    return timing.where(records["first_birth"].notna()).rename("timing")


def count_premarital(records: pd.DataFrame, at: str, *, months: int = 7) -> pd.DataFrame:
    """Births after a premarital pregnancy, by the year and the mother's age at the date `at`.

    `at` is ``"first_birth"`` to count births and ``"union"`` to count marriages. `records` also
    needs the mother's date of birth, ``born``, and may have a ``weight``.
    """
    return _count(records[birth_timing(records, months=months) == TIMINGS[1]], at)


def first_marriages(unions: pd.DataFrame, first_share: pd.DataFrame) -> pd.DataFrame:
    """`count_premarital` at the union, times the share of first marriages at that year and age.

    `first_share` has a row for each year and a column for the first age of each group. Years
    between its own are interpolated; those outside, and younger ages, take the nearest share.
    """
    by_age = first_share.reindex(columns=first_share.columns.union(unions.columns))
    by_year = by_age.ffill(axis=1).bfill(axis=1).reindex(first_share.index.union(unions.index))
    return unions * by_year.interpolate("index", limit_direction="both").reindex_like(unions)


def shares_from_records(records: pd.DataFrame, *, months: int = 7) -> pd.DataFrame:
    """The share of first births after a premarital pregnancy, by year and five-year age group.

    The groups run from 15 to 45, and the outer ones are open. One without a birth is NaN.
    """
    mothers = records.dropna(subset="first_birth")
    early, every = (
        counts.T.groupby(np.clip(counts.columns // 5 * 5, 15, 45)).sum().T
        for counts in (
            count_premarital(mothers, "first_birth", months=months),
            _count(mothers, "first_birth"),
        )
    )
    shares = early.reindex_like(every).fillna(0) / every.where(every > 0)
    return shares.dropna(how="all").rename_axis(columns="age")


def _count(records: pd.DataFrame, at: str) -> pd.DataFrame:
    cells = pd.DataFrame(
        {
            "year": (1900 + (records[at] - 1) // 12).astype(int),
            "age": ((records[at] - records["born"]) // 12).astype(int),
            "weight": records.get("weight", 1.0),
        }
    )
    return cells.groupby(["year", "age"])["weight"].sum().unstack(fill_value=0).astype(float)


@carries_missing
def share_surface(shares: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Shares by year and age group, spread over every cell of the surface `events`.

    Each year is graduated to single ages with that year's events as weights. Years between those
    given are interpolated, and **years outside them take the nearest year's shares**.

    Parameters
    ----------
    shares : DataFrame
        A row for each year, and a column for the first age of each group.
    events : DataFrame
        Rates of all events, by year or by cohort.
    """
    period = lexis.to_period(events)
    weights = period.reindex(period.index.union(shares.index)).ffill().bfill()
    graduated = {
        year: graduate_share(row.dropna(), weights.loc[year]) for year, row in shares.iterrows()
    }
    years = weights.index
    span = pd.RangeIndex(years.min() - 1, years.max() + 2, name="year")
    by_year = pd.DataFrame(graduated).T.reindex(span).interpolate(limit_direction="both")
    result = lexis.to_cohort(by_year) if events.index.name == "cohort" else by_year
    return result.reindex_like(events).where(events.notna())


@carries_missing
def at_union(births: pd.DataFrame, wait_months: float) -> pd.DataFrame:
    r"""Move cohort birth rates back to the age at which the union began, without records.

    .. math:: m_x = (1 - w) f_x + w f_{x+1}, \qquad w = \text{wait} / 12

    Beyond a cohort's last observed age, :math:`f_{x+1}` is the latest rate seen at that age.
    """
    if not 0 <= wait_months <= 12:
        raise ValueError(f"The mean wait must be from 0 to 12 months; got {wait_months}.")
    w = wait_months / 12
    moved = (1 - w) * births + w * births.ffill().shift(-1, axis=1).fillna(0)
    moved.iloc[:, 0] += w * births.iloc[:, 0]  # The first age is open downwards.
    return moved


@carries_missing
def split(total: pd.DataFrame, premarital: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The two competing causes. A premarital rate above the total is cut to the total."""
    part = np.minimum(premarital.reindex_like(total), total)
    return {"premarital": part, "other": total - part}
