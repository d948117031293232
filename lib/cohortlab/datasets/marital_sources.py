"""All the inputs of a projection by marital status, and which of them a population has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cohortlab.methods.core.missing import Missing
from cohortlab.methods.statuses import histories, marital, projection
from cohortlab.methods.statuses.model import MaritalModel
from cohortlab.methods.statuses.summaries import in_groups, in_three

from . import outlook
from .dataset import Dataset
from .marital import censuses, deaths_by_status, marital_events, of_year, on_time
from .official import official

File = str | Path | None


@dataclass(eq=False)
class MaritalSources:
    """Japan's inputs in one edition, with any that the user's files replace.

    Attributes
    ----------
    census, events, deaths : Dataset
        By year, sex and age; see `datasets.marital`.
    """

    edition: str
    place: str = ""
    population_file: File = None
    events_file: File = None
    deaths_file: File = None
    totals_file: File = None
    mortality_file: File = None
    schedule_file: File = None
    both_first_file: File = None
    comparison_file: File = None
    _outlooks: dict[range, dict[str, Dataset | None]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.place = self.place or ("Own population" if self.population_file else "Japan")
        self.census = censuses(self.edition, self.place, file=self.population_file)
        self.events = marital_events(self.place, file=self.events_file)
        self.deaths = deaths_by_status(self.place, file=self.deaths_file)
        file = self.both_first_file
        self._both_first = outlook.own_both_first(file, self.place) if file else None

    @property
    def base_years(self) -> list[int]:
        """The census years that have their events too, or else all census years."""
        years = [int(year) for year in self.census.table.index.unique("year")]
        return [year for year in years if year in self.events.table.index.unique("year")] or years

    def rates(self, year: int, coverage: dict[str, float] | None = None) -> pd.DataFrame:
        """One year's transition rates, corrected for late registration."""
        people, events, deaths = (of_year(d, year) for d in (self.census, self.events, self.deaths))
        counted = on_time(self.events, year, coverage)
        return marital.transition_rates(
            people, marital.with_late_registrations(events, counted), deaths
        )

    def observed(self, counted: Mapping[str, float]) -> list[Dataset]:
        """The inputs behind `rates`, given the shares of events that were counted."""
        done = "corrected and graduated" if min(counted.values()) < 1 else "graduated"
        return [self.census, self.events.derive(done), self.deaths]

    def model(self, rates: pd.DataFrame, years: range, **assumptions: Any) -> MaritalModel:
        """The model from the first of `years`. For Japan, an assumption left None is official."""
        base, given = of_year(self.census, years[0]), self._outlook(years)
        totals, japan, mortality, schedule = given.values()
        if totals:
            outlook.check_same_population(base, totals, years[0])
        if japan and assumptions.get("never_married_at_50") is None:
            assumptions["never_married_at_50"] = japan.table.loc["female", "never_married_at_50"]
        if japan and not self.mortality_file and years[0] == 2015:
            gains = assumptions.get("gain_per_decade") or {}
            assumptions["gain_per_decade"] = dict(japan.table["gain_per_decade"]) | gains
        return MaritalModel(
            base,
            rates,
            years,
            totals=totals.table["total"] if totals else None,
            mortality=mortality.table if mortality else None,
            schedule=schedule.table if schedule else None,
            **assumptions,
        )

    def assumed(self, years: range) -> list[Dataset]:
        """The inputs that `model` adds to the observed ones."""
        totals, *others = self._outlook(years).values()
        return [totals or self.census.derive("no migration"), *filter(None, others)]

    def both_first(self, model: MaritalModel, odds: float | None = None) -> Dataset:
        """By age, the ``share`` of first-time brides whose groom is also new to marriage.

        It is the user's, or else that of first marriages among all grooms, with its odds times
        `odds`. For Japan's own inputs, they are by default raised to meet the marriages of 2015.
        """
        if data := self._both_first:
            share = histories.smoothed(data.table["share"], model.base.index.unique("age"))
        else:
            data, share = self.events, histories.grooms_new_to_marriage(model)
        if odds is None and not (data.own or self.census.own):
            odds = histories.odds_to_meet(share, model, registered_both_first())
            data = replace(data, source="MHLW marriages of 2015 by order")
        table = histories.with_odds(share, 1.0 if odds is None else odds).to_frame("share")
        return replace(data, table=table)

    def comparison(self, model: MaritalModel) -> Any:
        """Another projection of three statuses: the user's, or Japan's household one, rebuilt."""
        if self.comparison_file:
            return outlook.own_comparison(self.comparison_file, self.place)
        own = self.totals_file or self.population_file
        if own or not (steps := outlook.household_steps(self.edition, self.place, model.years[0])):
            return Missing("Japan's 2015 base in the public edition, or a `comparison_file`")
        rebuilt = projection.project(in_groups(in_three(model.base)), steps.table, model.totals)
        return replace(steps, table=rebuilt.population)

    def next_census(self, people: pd.DataFrame) -> Any:
        """The first census after the start of projected `people`, by year, sex and age.

        The bundled edition has Japan's of 2020 as shares, and gives each age its projected size.
        """
        years = people.index.unique("year")[1:]
        if later := [year for year in self.census.table.index.unique("year") if year in years]:
            return replace(self.census, table=self.census.table.loc[later[:1]])
        if self.census.own or 2020 not in years:
            return Missing("a later census within the projected years")
        shares = official("japan/census_2020_marital_percent_single_age").set_index(["sex", "age"])
        counts = shares[marital.STATUSES].mul(people.loc[2020].sum(axis=1) / 100, axis=0)
        table = pd.concat({2020: counts.sort_index()}, names=["year"])
        return Dataset(table, "derived", "2020 census, unknowns prorated", "Japan")

    def _outlook(self, years: range) -> dict[str, Dataset | None]:
        if years not in self._outlooks:
            where, file = (self.edition, self.place, years[0]), self.schedule_file
            self._outlooks[years] = {
                "totals": outlook.official_totals(*where, file=self.totals_file),
                "official": outlook.official_assumptions() if self.place == "Japan" else None,
                "mortality": outlook.future_mortality(*where, file=self.mortality_file),
                "schedule": outlook.own_schedule(file, self.place, years) if file else None,
            }
        return self._outlooks[years]


def registered_both_first() -> float:
    """The share of Japan's first-time brides of 2015 whose groom was also new to marriage."""
    table = official("japan/marriages_by_order_of_spouses_2015")
    first = table[table["bride"] == "first"].set_index("groom")["marriages"]
    return float(first["first"] / first.sum())
