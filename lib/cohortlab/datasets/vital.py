"""Vital statistics for the inverse step: cohorts' schedules, and Japan's wait for a child."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.core.missing import Missing

from .births import HFD_2019, birth_rates
from .catalogue import fetched
from .dataset import Dataset, is_public
from .marriages import first_marriage_rates
from .official import official

#: The last ten cohorts of the paper's survey, which the HFD follows from age 15 by birth order.
LAST_TEN = list(range(1953, 1963))
_ORDERS = {"marriage": 0, "first_birth": 1, "second_birth": 2}


@dataclass(frozen=True, eq=False)
class VitalStatistics:
    """One population's rates of ``marriage``, ``first_birth`` and ``second_birth``, as it has them.

    Attributes
    ----------
    by_cohort : mapping
        Each event's rates by cohort and age, for the cohorts seen from age 15 to 44.
    cohorts : list of int
        Those that are averaged. If there are none, `needs` says why.
    """

    place: str
    sources: Mapping[str, Dataset]
    by_cohort: Mapping[str, pd.DataFrame]
    cohorts: list[int]
    needs: str = ""

    @cached_property
    def rates(self) -> pd.DataFrame:
        """Each event's mean rates by age."""
        means = {e: f.loc[self.cohorts].mean(skipna=False) for e, f in self.by_cohort.items()}
        return pd.DataFrame(means).dropna()

    @property
    def label(self) -> str | Missing:
        """Whose rates these are, in a few words."""
        if not self.cohorts:
            return Missing(self.needs)
        first, last = self.cohorts[0], self.cohorts[-1]
        return f"{self.place}, " + (f"cohorts {first}–{last}" if last > first else f"cohort {last}")

    def schedule(self, event: str) -> pd.Series | Missing:
        """One event's mean rates by age."""
        if not self.cohorts:
            return Missing(self.needs)
        if event in self.rates:
            return self.rates[event]
        file = "marriages_file" if event == "marriage" else "rates_file"
        return Missing(f"rates of {event.replace('_', ' ')} for these cohorts, as `{file}`")

    def inputs(self, *events: str) -> list[Dataset]:
        """The sources of these events' rates; by default, of all."""
        return [self.sources[event] for event in events or self.sources if event in self.sources]


def vital_statistics(
    edition: str,
    *,
    population: str | None = None,
    cohorts: Sequence[int] | None = None,
    rates_file: str | Path | None = None,
    marriages_file: str | Path | None = None,
    histories_file: str | Path | None = None,
) -> VitalStatistics:
    """The schedules of `cohorts`: by default `LAST_TEN`, or else the last ten that are complete.

    With a `histories_file`, `population` may only name those women. If the edition has no rates
    for it, the result is then empty, where otherwise the call is refused.
    """
    if is_public(edition) and rates_file is None:
        fetched(HFD_2019)  # A file that was never fetched is no population without rates.
    try:
        births = birth_rates(edition, population=population, file=rates_file)
    except InputError:
        if None in (histories_file, population) or (rates_file, marriages_file) != (None, None):
            raise
        remedy = "" if is_public(edition) else "the public edition, or "
        needs = f"birth rates for this `population`, from {remedy}a `rates_file`"
        return VitalStatistics(str(population), {}, {}, [], needs)

    sources = {"first_birth": births, "second_birth": births}
    if marriages := first_marriage_rates(edition, births, file=marriages_file):
        sources["marriage"] = marriages
    surfaces = lexis.surfaces(births.table) | (lexis.surfaces(marriages.table) if marriages else {})
    by_cohort = {
        event: lexis.to_cohort(surfaces[order]).dropna(subset=range(15, 45))
        for event, order in _ORDERS.items()
        if order in surfaces
    }
    usable = by_cohort["first_birth"].index
    wanted = cohorts or list(usable.intersection(LAST_TEN)) or list(usable[-10:])
    by_cohort = {event: f for event, f in by_cohort.items() if f.index.isin(wanted).any()}
    shared = set(wanted).intersection(*(f.index for f in by_cohort.values())) if by_cohort else ()
    choice = f"Choose from {usable[0]} to {usable[-1]}" if len(usable) else "No cohort has"
    needs = f"`vital_cohorts` that have rates from age 15 to 44. {choice}"
    return VitalStatistics(births.place, sources, by_cohort, sorted(map(int, shared)), needs)


def marriage_durations() -> Dataset:
    """Japan's first births within marriage: per cent by completed years married, and by year.

    The column for 2000 adds up to 101.1 as it was transcribed, and is left out.
    """
    table = official("japan/first_births_by_marriage_duration_1955_2003")
    shares = table.pivot(index="years_from", columns="year", values="percent")
    shares = shares.loc[:, (shares.sum() - 100).abs() < 0.5].rename_axis("years married")
    return Dataset(shares, "observed", "Japan: IPSS first births by duration of marriage", "Japan")
