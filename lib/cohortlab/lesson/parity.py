"""Paper 4's groups of women: which a run has, and what can be shown of them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from cohortlab import plots
from cohortlab.datasets import fertility_records, singapore
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.fertility_records import Records
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing
from cohortlab.methods.core.multistate import Form
from cohortlab.methods.parity import fertility_table, intercensal
from cohortlab.methods.parity.fertility_table import MOVES, STATES
from cohortlab.plots.calendar import mark_years

from .prose import quote, say

ALL = "All residents"
#: The paper's first year, the turn in its conclusion, and its last year.
START, TURN, END = 1980, 2000, 2015
POLICY_YEARS = (1983, 1987, 2001, 2004, 2008, 2013, 2015)
_FAMILIES = ["Married, no child", "One child", "Two children", "Three children", "Four or more"]
WORDS = dict(zip(STATES, ["Never married", *_FAMILIES], strict=True))


@dataclass(frozen=True)
class Study:
    """The groups of one run, by name. Its tables have the group as their first index level."""

    groups: dict[str, Records]
    edition: str = "bundled"
    in_singapore: bool = False
    census_years: Sequence[int] | None = None
    resident_births: bool = False

    @property
    def first(self) -> str:
        """The group of the worked examples."""
        return next(iter(self.groups))

    @property
    def real(self) -> list[str]:
        """The groups that are no stand-in of ours."""
        return [n for n, r in self.groups.items() if r.rates.own or r.rates.status != "simulated"]

    @property
    def inputs(self) -> list[Dataset]:
        return [data for records in self.groups.values() for data in records]

    @property
    def real_inputs(self) -> list[Dataset]:
        return [data for name in self.real for data in self.groups[name]]

    @property
    def rates(self) -> pd.DataFrame:
        """Events per woman, by group, year and age."""
        return pd.concat({n: r.rates.table for n, r in self.groups.items()}, names=["group"])

    @property
    def radix(self) -> pd.DataFrame:
        """The shares at exact age 20, by group and year."""
        each = {n: intercensal.radix(r.censuses.table) for n, r in self.groups.items()}
        return pd.concat(each, names=["group"])

    def years(self, group: str) -> pd.Index:
        """A group's census years."""
        return self.groups[group].censuses.table.index.unique("year")

    def is_official(self, group: str) -> bool:
        """Whether a group is our table of Singapore's residents."""
        return group == ALL and not self.groups[group].rates.own

    def base(self, chosen: int | None) -> int:
        """The `chosen` base year, or else the first that every group has."""
        return max(self.years(name)[0] for name in self.groups) if chosen is None else chosen

    def periods(self, group: str, base: int) -> list[tuple[int, int]]:
        """From `base` to a group's last year, cut where the paper cuts. Or up to a last `base`."""
        first, last = self.years(group)[[0, -1]]
        start = base if base < last else first
        return list(pairwise([start, *(y for y in (TURN, END) if start < y < last), last]))

    def title(self, group: str) -> str:
        return group if group in self.real else f"{group} (simulated)"

    def panels(self, table: pd.DataFrame, **labels: str) -> dict[str, pd.DataFrame]:
        """A panel for each group, with these columns under these labels."""
        chosen = table[list(labels)].rename(columns=labels)
        return {self.title(name): chosen.loc[name] for name in self.groups}

    def against(self, table: pd.DataFrame, base: int, **labels: str) -> dict[str, pd.DataFrame]:
        """The same, with a flat line at the first column's value in the `base` year."""
        panels = self.panels(table, **labels)
        return {k: t.assign(**{f"Level of {base}": t.loc[base].iloc[0]}) for k, t in panels.items()}

    def together(self, values: pd.Series) -> dict[str, pd.DataFrame]:
        """One panel with a column for each group. A lone group has no legend, but a title."""
        table = values.unstack("group")[list(self.groups)].rename(columns=self.title)
        return {self.first if len(self.groups) == 1 else "": table.sort_index()}


def load(
    edition: str,
    events_file: str | None = None,
    census_file: str | None = None,
    *,
    population: str | None = None,
    stand_ins: bool = False,
    census_years: Sequence[int] | None = None,
    resident_births: bool = False,
) -> Study:
    """All residents if the place is Singapore, and then the user's groups or else any stand-ins."""
    own = fertility_records.own_records(events_file, census_file, population or "Own data")
    in_singapore = (population or ("" if own else singapore.PLACE)).casefold() == "singapore"
    if not (own or in_singapore):
        raise InputError(f"For {population}, give an events_file and a census_file.")
    groups = {}
    if in_singapore:
        groups[ALL] = singapore.resident_records(
            edition, census_years=census_years, resident_births=resident_births
        )
    if stand_ins and not own:
        from cohortlab.datasets.standins.singapore import ethnic_records

        groups |= ethnic_records()
    return Study(groups | own, edition, in_singapore, census_years, resident_births)


def rebuild(study: Study) -> pd.DataFrame:
    """Every group's reconstructed shares. It says where the correction had to vary by year."""
    shares = {}
    for name, (rates, censuses) in study.groups.items():
        with warnings.catch_warnings(record=True, action="always") as notes:
            shares[name] = intercensal.reconstruct(censuses.table, rates.table[MOVES]).shares
        for note in notes:
            say(f"*Warning for {quote(study.title(name))}.* {note.message}")
    return pd.concat(shares, names=["group"])


def unused_surveys(study: Study, group: str) -> Any:
    """The shares in the surveys that lie between a group's censuses."""
    if study.is_official(group):
        used = study.years(group)
        between = singapore.surveys(study.edition).table.loc[used[0] : used[-1]]
        if len(unused := between.drop(used, level="year")):
            return unused
    return Missing("surveys between the censuses")


def at_age(age: int, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A panel for each of the first four states, with a column for each table of shares."""
    by_year = {name: table.xs(age, level="age") for name, table in tables.items() if len(table)}
    wide = pd.concat(by_year, axis=1).sort_index()
    return {WORDS[state]: wide.xs(state, axis=1, level=1) for state in STATES[:4]}


def by_least_squares(censuses: pd.DataFrame, rates: pd.DataFrame) -> Any:
    """The paper's own reconstruction, if its search converges."""
    try:
        return intercensal.reconstruct_by_least_squares(censuses, rates)
    except InputError as error:
        say(f"{error} The linear solve does not depend on it.")
        return Missing("a search that converges")


def layers(shares: pd.DataFrame, rates: pd.DataFrame, radix: pd.DataFrame, *, form: Form) -> Any:
    """Footnote 4's tables. It says so if two layers cross."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        table = fertility_table.layered_table(shares, rates, radix, form=form)
    for note in notes:
        say(f"*Warning.* {note.message}")
    return table


def calendar(study: Study, policy_years: Sequence[int] | None) -> Callable[..., plots.Figure]:
    """`plots.lines` for tables by year, with the policy dates and Singapore's zodiac marked."""
    policies = POLICY_YEARS * study.in_singapore if policy_years is None else policy_years

    @carries_missing
    def by_year(panels: Any, **options: Any) -> plots.Figure:
        figure = plots.lines(panels, **{"x": "Year", "from_zero": False, **options})
        for ax in figure.axes:
            ax.lines[0].set_linewidth(2.2)  # So that it shows where another line lies on it.
        return mark_years(figure, policies=policies, zodiac=study.in_singapore)

    return by_year


def ethnic_tfr(study: Study) -> Any:
    """The official TFRs of Singapore's ethnic groups, unless the run is about another place."""
    return singapore.official_tfr() if study.in_singapore else Missing("the paper's own population")


def hfd_records(edition: str) -> Any:
    """The HFD's yearly parities and births, which only the public edition has."""
    kept = "reports/_reference/public/04_singapore_fertility_tables/extra_hfd_test.csv"
    lacking = Missing(f"the public edition, whose result is kept in `{kept}`")
    return fertility_records.hfd_records(edition) or lacking
