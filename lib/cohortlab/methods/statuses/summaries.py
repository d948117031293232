"""What is read off a projection: shares, age groups, and the counts that test it."""

from collections.abc import Mapping

import pandas as pd

from cohortlab.methods.core.missing import Missing, carries_missing, present

from .marital import STATUSES
from .projection import Projection


@carries_missing
def percent(people: pd.DataFrame) -> pd.DataFrame:
    """Each row as percentages of its sum."""
    return 100 * people.div(people.sum(axis=1), axis=0)


@carries_missing
def shares_at(people: pd.DataFrame, age: int) -> pd.DataFrame:
    """The percentage of the living in each status at one age, of a population or a life table."""
    return percent(people.xs(age, level="age")[STATUSES])


def shares_by_scenario(scenarios: Mapping[str, Projection], ages: range) -> pd.DataFrame:
    """The percentage in each status at `ages`, by scenario and year; none for a `Missing` one."""
    people = pd.concat({n: s.population for n, s in present(scenarios).items()}, names=["scenario"])
    chosen = people[people.index.isin(ages, level="age")]
    return percent(chosen.groupby(["scenario", "year"], sort=False).sum())


@carries_missing
def in_groups(people: pd.DataFrame, top: int = 85) -> pd.DataFrame:
    """Five-year age groups, the last being open from `top`."""
    table = people.reset_index()
    first = (table["age"] // 5 * 5).clip(upper=top // 5 * 5)
    return table.assign(age=first).groupby(list(people.index.names)).sum()


def in_three(people: pd.DataFrame) -> pd.DataFrame:
    """The widowed and the divorced together, as ``formerly_married``."""
    return people[STATUSES[:2]].assign(formerly_married=people["widowed"] + people["divorced"])


def couples(projected: Projection) -> dict[str, pd.DataFrame]:
    """Those who became married, or divorced, in the twelve months from each census day, by sex."""
    moves = projected.moves.groupby(["year", "sex"]).sum()
    return {
        name: moves.xs(to, axis=1, level="to").drop(columns=to).sum(axis=1).unstack()
        for name, to in [("Marriages", "married"), ("Divorces", "divorced")]
    }


def sex_gaps(projected: Projection) -> pd.DataFrame:
    """By year, the percentage by which men's `couples` exceed women's; 0 if neither has any."""
    ratios = {name: n["male"] / n["female"] for name, n in couples(projected).items()}
    return 100 * (pd.DataFrame(ratios).fillna(1) - 1)


def share_errors(forecasts: Mapping[str, pd.DataFrame], census: pd.DataFrame) -> pd.DataFrame:
    """Each forecast's shares less a census's, in points, by forecast, sex and five-year group.

    The census is by year, sex and age, and has one year. A forecast that has no years is taken to
    hold for ever, and one that is `Missing` is left out.
    """
    if isinstance(census, Missing):
        return census
    (year,) = census.index.unique("year")
    tables = {
        n: t.loc[year] if "year" in t.index.names else t for n, t in present(forecasts).items()
    }
    top = min(85, *(table.index.unique("age").max() for table in [census, *tables.values()]))
    actual = percent(in_groups(census.loc[year], top))
    errors = {name: percent(in_groups(table, top)) - actual for name, table in tables.items()}
    return pd.concat(errors, names=["forecast"]).rename_axis(columns=None)


def share_gaps(people: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Our shares of three statuses less `other`'s, in points, by sex and the years of both."""
    ours, theirs = (percent(t.groupby(["sex", "year"]).sum()) for t in (in_three(people), other))
    return (ours - theirs).dropna()
