"""A base population, its rates and the assumptions that carry both into the future."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import Form, by_transition, cell_name
from cohortlab.methods.core.types import Table, table_of

from . import marital_future, projection
from .marital import DEATHS, FIRST_MARRIAGE, MOVES, STATUSES, marital_table

SEXES = ("female", "male")


@dataclass(frozen=True, eq=False, repr=False)
class MaritalModel:
    """The projection of Ishii and others, section 2.2. By default no rate changes up to age 49.

    Attributes
    ----------
    base, rates : DataFrame
        People in each status, and the nine transition rates, by sex and single age from 15.
    years : range
        From the base year to the last one.
    form : str
        How a rate becomes a probability; see `multistate_table`.
    reference_cohort : int, optional
        The first cohort of women on the assumed schedule; by default, that aged 15 at the start.
    never_married_at_50, delay : float
        Its percentage never married, and the years by which it marries later than `rates` say.
    schedule : DataFrame, optional
        In place of those three, women's first-marriage hazards by year (rows) and age, 15 to 49.
    mortality : DataFrame, optional
        Projected q(x) by sex and year (rows) and age.
    gain_per_decade : mapping, optional
        Years of life that each sex gains in a decade. Any `mortality` is scaled to this.
    join_age, spouse_gap, divorce, remarriage
        See `marital_future.future_rates`.
    census_month : int
        The month on whose first day `base` was counted.
    totals : Series, optional
        People by year, sex and age, to be met by migration.
    """

    base: pd.DataFrame
    rates: pd.DataFrame
    years: range
    form: Form = "pi"
    reference_cohort: int | None = None
    never_married_at_50: float | None = None
    delay: float = 0.0
    schedule: pd.DataFrame | None = None
    mortality: pd.DataFrame | None = None
    gain_per_decade: Mapping[str, float] | None = None
    join_age: int = 60
    spouse_gap: int = 2
    divorce: float = 1.0
    remarriage: float = 1.0
    census_month: int = 10
    totals: pd.Series | None = None

    def but(self, **changes: Any) -> "MaritalModel":
        """The same with some assumptions changed, as in ``model.but(divorce=1.2)``."""
        return replace(self, **changes)

    @property
    def cohort(self) -> int:
        """The reference cohort's year of birth."""
        return self.reference_cohort or self.years[0] - 15

    @property
    def year_at_50(self) -> int:
        """The projected year that is nearest to the reference cohort's fiftieth."""
        return int(np.clip(self.cohort + 50, self.years[0], self.years[-1]))

    def first_marriage(self) -> pd.DataFrame:
        """Women's first-marriage hazards by year (rows) and age, from 15 to 49."""
        if self.schedule is not None:
            return self.schedule
        share = None if self.never_married_at_50 is None else self.never_married_at_50 / 100
        observed = self.rates.loc["female", FIRST_MARRIAGE]
        return marital_future.rescaled_schedule(
            observed, self.years, self.cohort, share, self.delay
        )

    def mortality_ratios(self, sex: str) -> pd.DataFrame:
        """Each year's q(x) over the base year's. With no table, one factor acts at all ages."""
        first = self.years[0]
        if self.mortality is not None:
            q = self.mortality.loc[sex]
        else:
            people = self.base.loc[sex]
            m = (self.rates.loc[sex, DEATHS].to_numpy() * people).sum(axis=1) / people.sum(axis=1)
            years = range(first, max(self.years[-1], first + 50) + 1)
            now = 1 - np.exp(-m.where(m > 0).ffill().bfill())
            q = pd.DataFrame(np.tile(now, (len(years), 1)), years, now.index)
        if gains := self.gain_per_decade:
            if set(gains) != set(SEXES):
                raise InputError(f"gain_per_decade takes male and female; got {gains}.")
            year = min(first + 50, q.index[-1])
            q = marital_future.with_gain(q, gains[sex] * (year - first) / 10, year)
        # Graduated rates are smooth already.
        return q / q.iloc[0] if self.mortality is None else marital_future.mortality_ratios(q)

    def future_rates(self) -> pd.DataFrame:
        """All nine rates, by year, sex and age."""
        return marital_future.future_rates(
            self.rates,
            self.first_marriage(),
            {sex: self.mortality_ratios(sex) for sex in SEXES},
            spouse_gap=self.spouse_gap,
            join_age=self.join_age,
            divorce=self.divorce,
            remarriage=self.remarriage,
        )

    def project(self) -> projection.Projection:
        """The population of every year, and the flows between them."""
        steps = projection.age_steps(marital_table(self.future_rates(), self.form))
        steps = projection.census_years(steps, self.census_month)
        return projection.project(self.base, steps, self.totals)


def projected_years(base_year: int, end_year: int | None = None) -> range:
    """From the base year to `end_year`, which by default is 50 years on."""
    end = end_year or base_year + 50
    if not base_year < end <= base_year + 150:
        raise InputError(f"end_year must be from {base_year + 1} to {base_year + 150}; got {end}.")
    return range(base_year, end + 1)


def project_marital_status(
    population: Table,
    rates: Table,
    base_year: int,
    end_year: int | None = None,
    **assumptions: Any,
) -> projection.Projection:
    """Project a population by sex, single age and marital status, for 50 years by default.

    Parameters
    ----------
    population : DataFrame or Dataset
        ``sex``, ``age`` from 15, and people ``never_married``, ``married``, ``widowed`` and
        ``divorced``. The last age is open. If there is a ``year``, the base year's rows are taken.
    rates : DataFrame or Dataset
        ``sex``, ``age``, ``from``, ``to`` and ``rate``, or a column for each (from, to): the five
        moves between statuses, and from each status to ``dead``.
    **assumptions
        Any other attribute of `MaritalModel`, such as ``divorce=1.2``.
    """
    people = table_of(population, "year", "sex", "age")
    if "year" in people.index.names:
        if base_year not in people.index.unique("year"):
            raise InputError(f"The population has no year {base_year}.")
        people = people.xs(base_year, level="year")
    moves = by_transition(table_of(rates))
    needed: dict[str, Sequence[object]] = {"population": STATUSES, "rates": MOVES}
    for what, table in [("population", people), ("rates", moves)]:
        if set(table.index.names) != {"sex", "age"}:
            raise InputError(f"The {what} must be by sex and age; got {list(table.index.names)}.")
        if lacking := [column for column in needed[what] if column not in table]:
            raise InputError(f"There is no {lacking[0]} in the {what}.")
        if (twice := table.index.duplicated()).any():
            raise InputError(f"{table.index[twice][0]} is given twice in the {what}.")
    if unknown := [move for move in moves if move not in MOVES]:
        raise InputError(f"The model has no move {unknown[0]}; see multistate_table for others.")
    ages = range(15, people.index.unique("age").max() + 1)
    cells = pd.MultiIndex.from_product([SEXES, ages], names=["sex", "age"])

    def in_order(table: pd.DataFrame, what: str) -> pd.DataFrame:
        table = table.reorder_levels(["sex", "age"]).reindex(cells)
        if (absent := table.isna().any(axis=1)).any():
            where = cell_name(cells, int(absent.argmax())).capitalize()
            raise InputError(f"{where} is missing from the {what}. Give single ages.")
        return table

    base, nine = in_order(people[STATUSES], "population"), in_order(moves[MOVES], "rates")
    return MaritalModel(base, nine, projected_years(base_year, end_year), **assumptions).project()
