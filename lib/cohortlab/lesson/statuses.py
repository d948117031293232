"""What notebook 3 can show of a population, given the inputs that it has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cohortlab import plots
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.marital_sources import MaritalSources
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing
from cohortlab.methods.statuses.model import MaritalModel
from cohortlab.methods.statuses.summaries import in_groups, in_three, shares_at
from cohortlab.plots.statuses import SEXES, in_words, like_areas


def unit_for(base: pd.DataFrame) -> tuple[str, float]:
    """The name and size of a unit in which to count one age of this population."""
    return ("Thousands", 1e3) if base.sum(axis=1).max() > 1e4 else ("People", 1)


def uncorrected_rates(sources: MaritalSources, year: int, on_time: Mapping[str, float]) -> Any:
    """The rates with late registration ignored, if any events were registered late."""
    if min(on_time.values()) == 1:
        return Missing("counts that leave out some events")
    return sources.rates(year, dict.fromkeys(on_time, 1.0))


@carries_missing
def with_rates(model: MaritalModel, rates: pd.DataFrame) -> MaritalModel:
    """The model on other rates of the base year."""
    return model.but(rates=rates)


def with_never_married(model: MaritalModel, share: float) -> Any:
    """The model with another percentage never married at 50, unless a file fixes the schedule."""
    if model.schedule is not None:
        return Missing("a schedule that no file fixes")
    return model.but(never_married_at_50=share)


@carries_missing
def by_status(scenarios: pd.DataFrame, *statuses: str) -> dict[str, pd.DataFrame]:
    """A panel for each of `statuses`, from a table by scenario and year."""
    order = scenarios.index.unique(0)
    table = in_words(scenarios[list(statuses)])
    return {str(status): table[status].unstack(0)[order] for status in table}


@dataclass(frozen=True)
class Comparison:
    """Two projections by year, sex and age group; the second may be `Missing`."""

    ours: pd.DataFrame
    theirs: Any
    year: int
    name: str

    @classmethod
    def of(cls, people: pd.DataFrame, other: Dataset, year: int) -> "Comparison":
        """Projected `people` beside `other`, to be shown by age in their year nearest to `year`."""
        years = people.index.unique("year")
        top = min(85, *(t.index.unique("age").max() for t in (people, other.table) if len(t)))
        common = [y for y in other.table.index.unique("year") if y in years]
        theirs = in_groups(other.table, top) if common else Missing("a year in both projections")
        nearest = min(common or years, key=lambda y: abs(y - year))
        name = "the other projection" if other and other.own else "the rebuilt household projection"
        return cls(in_groups(in_three(people), top), theirs, int(nearest), name)

    @property
    def key(self) -> str:
        """For a caption: which projection is which."""
        return f" (lines: this projection; markers: {self.name})" if len(self.theirs) else ""

    def over_time(self, sex: str) -> plots.Figure:
        """One sex by status and year."""
        return self._chart(f"sex == '{sex}'", "year", SEXES[sex], "Year")

    def by_age(self, sex: str) -> plots.Figure:
        """One sex by status and age group, in `year`."""
        rows, title = f"sex == '{sex}' and year == {self.year}", f"{SEXES[sex]}, {self.year}"
        return self._chart(rows, "age", title, "Age (start of group; the last is open)")

    def husbands_per_100_wives(self, table: pd.DataFrame) -> Any:
        """In `year`, of `ours` or `theirs`."""
        married = table.loc[self.year, "married"].groupby("sex").sum()
        return 100 * married["male"] / married["female"]

    def _chart(self, rows: str, by: str, title: str, x: str) -> plots.Figure:
        adults = self.ours.groupby("year").sum().iloc[0].sum()
        units = [("Millions", 1e6), ("Thousands", 1e3), ("People", 1)]
        unit, size = next((unit for unit in units if adults > 20 * unit[1]), units[-1])
        lines, dots = (
            {title + self.key: like_areas(in_words(table.query(rows).groupby(by).sum() / size))}
            for table in (self.ours, self.theirs)
        )
        return plots.lines(lines, dots=dots, x=x, y=unit)


def beside_censuses(at_50: pd.DataFrame, year: int, *censuses: Dataset) -> pd.DataFrame:
    """Women at 50 in each census, and as projected for the later of those years and for `year`."""
    counted = pd.concat(shares_at(c.table, 50).xs("female", level="sex") for c in censuses if c)
    counted = counted[~counted.index.duplicated()]
    projected = at_50.loc[[y for y in at_50.index[1:] if y in counted.index or y == year]]
    table = pd.concat({"census": counted, "projected": projected}, names=["from", "year"])
    return table[list(at_50)].rename_axis(columns=None)


@carries_missing
def error_table(errors: pd.DataFrame) -> pd.DataFrame:
    """Each forecast's mean absolute error by status and over ``all``, and its ``worst``."""
    sizes = errors.abs().groupby("forecast", sort=False)
    return sizes.mean().assign(all=sizes.mean().mean(axis=1), worst=sizes.max().max(axis=1))


@carries_missing
def worst_cell(errors: pd.DataFrame) -> str:
    """Where one forecast errs most, in words."""
    sex, age, status = errors.stack().abs().idxmax()
    group = f"{age}-{age + 4}" if age < errors.index.unique("age").max() else f"{age} and over"
    return f"{status.replace('_', ' ')} {SEXES[sex].lower()} aged {group}"


@dataclass(frozen=True)
class NewerBase:
    """Projected `people` by projection, year, sex and age, and the `inputs` of the newer ones."""

    people: pd.DataFrame
    inputs: list[Dataset]


def from_newer_base(
    sources: MaritalSources,
    people: pd.DataFrame,
    coverage: dict[str, float] | None,
    assumptions: Mapping[str, Any],
) -> Any:
    """Beside `people`, projections from the last census: as assumed, and at its marriage rates."""
    first, last = people.index.unique("year")[[0, -1]]
    counted = sources.events.table.index.unique("year")
    newer = [year for year in sources.base_years if first < year < last and year in counted]
    if not newer:
        return Missing("a later census and that year's events, as the public edition has for 2020")
    start = newer[-1]
    years, settings = range(start, last + 1), {**assumptions, "reference_cohort": None}
    try:
        again = sources.model(sources.rates(start, coverage), years, **settings)
        models = {"same assumption": again}
        if again.schedule is None:
            models["its marriage rates held"] = again.but(never_married_at_50=None, delay=0)
        tables = {f"{start} base, {name}": m.project().population for name, m in models.items()}
    except InputError as error:
        return Missing(f"inputs that can start from {start}. {str(error).rstrip('.')}")
    tables = {f"{first} base": people, **tables}
    return NewerBase(pd.concat(tables, names=["projection"]), sources.assumed(years))
