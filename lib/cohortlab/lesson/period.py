"""What paper 2's lesson can show with the rates that it is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cohortlab import plots
from cohortlab.datasets import births as birth_data
from cohortlab.datasets import japan_births
from cohortlab.datasets.dataset import Dataset
from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.core.lexis import Surfaces
from cohortlab.methods.core.missing import Missing, carries_missing
from cohortlab.methods.period import indices, tempo

from .prose import quote

_NAMES = {0: "First marriage", 1: "First birth", 2: "Second birth", 3: "Third birth"}
_OPEN = {1: "First", 2: "Second", 3: "Third", 4: "Fourth"}
_LONG = "37 years of rates by birth order without a gap"
_PUBLIC = (
    "the public edition. Its result is kept in "
    "`reports/_reference/public/02_restricted_denominator_tfr/extra_hfd_check.csv`"
)


@dataclass(frozen=True, eq=False)
class Cohorts:
    """One population's rates by cohort and age, and the years for which they give each result.

    Attributes
    ----------
    extended : Dataset
        `births` after the back-cast, or `births` itself if there was none.
    cohort, events : Surfaces
        The births, and the same with first marriage as order 0 if there are rates for it.
    shown : Index
        The years to draw.
    covered, married : Index
        All years with life tables of births, and those that have one of first marriage too.
    """

    births: Dataset
    extended: Dataset
    marriages: Dataset | None
    cohort: Surfaces
    events: Surfaces
    repeatable: bool
    orders_from: int
    has_tfr: bool
    shown: pd.Index
    covered: pd.Index
    married: pd.Index

    @property
    def names(self) -> dict[Any, str]:
        top = max(self.cohort)
        return {"all": "All births", **_NAMES, top: f"{_OPEN[top]} and later"}

    @property
    def tfr_years(self) -> pd.Index | Missing:
        needs = "two years in a row with rates at every age from 15 to 49"
        return self.shown if self.has_tfr else Missing(needs)

    @property
    def years(self) -> pd.Index | Missing:
        """The years shown that have life tables, if there are two to compare."""
        years = self.covered.intersection(self.shown)
        return years if len(years) > 1 else Missing(_LONG)

    @property
    def history(self) -> Surfaces | Missing:
        """`cohort`, if it is long enough to freeze."""
        return years if isinstance(years := self.years, Missing) else self.cohort

    @property
    def marriage_rates(self) -> pd.DataFrame | Missing:
        if self.married.intersection(self.shown).empty:
            return Missing("36 years of first-marriage rates, given as `marriages_file`")
        return self.events[0]

    def chain(self, marriage_first: bool) -> tuple[Surfaces, list[Dataset | None]]:
        """The steps of TFR^P, and their inputs."""
        if marriage_first and not isinstance(self.marriage_rates, Missing):
            return self.events, [self.extended, self.marriages]
        return self.cohort, [self.extended]

    def between(self, base: Any, end: Any) -> tuple[Surfaces, Dataset, Dataset | None]:
        """The events whose change can be split, and the births and marriages that they rest on."""
        if isinstance(base, Missing):
            return self.cohort, self.births, None
        births = self.extended if base < self.orders_from + len(lexis.AGES) else self.births
        if base in self.married and end in self.married:
            return self.events, births, self.marriages
        return self.cohort, births, None

    def back_cast(self, oldest: int = lexis.AGES[-1]) -> tuple[float, float, str] | None:
        """The years in which the hazard at some age up to `oldest` rests on the back-cast."""
        last = self.orders_from + oldest - lexis.AGES[0]
        if self.extended is self.births or last < self.shown[0]:
            return None
        return self.shown[0] - 1, last + 0.5, "Older cohorts back-cast"

    def draw_by_age(
        self, period: Surfaces, ages: list[int], *, y: str, at_risk: bool = False
    ) -> plots.Figure:
        """A panel for first marriage and each of three births, with a line for each age.

        Measures among women `at_risk` depend on the past, and so on any back-cast.
        """
        if not ages or not set(ages) <= set(lexis.AGES):
            raise InputError(f"shown_ages must lie from 15 to 49; got {ages}.")
        panels = {self.names[i]: p.reindex(self.shown)[ages] for i, p in period.items() if i < 4}
        shade = self.back_cast(max(ages)) if at_risk else None
        figure = plots.lines(panels, y=y, legend="Age", share_y=False, shade=shade)
        if shade and 0 in period:  # Marriages are never back-cast.
            figure.axes[0].patches[0].remove()
        return figure

    def summary(self) -> str:
        """What these rates can give, for `say`."""
        place = quote(self.births.place) + " (simulated)" * (self.births.status == "simulated")
        if isinstance(years := self.years, Missing):
            said = [
                f"**{place} has too short a history for life tables.** Its rates by birth order "
                f"begin in {self.orders_from}, and comparing two life tables takes {_LONG}. "
                "Hazards are drawn where a cohort was seen from age 15."
            ]
        else:
            said = [f"**{place}**: the life tables cover {years[0]} to {years[-1]}."]
        if not self.has_tfr:
            said.append(
                f"**{place} has no TFR.** If the cohorts are too young, give rates by calendar "
                "year, such as the HFD's asfrRRbo. If the file omits ages that had no births, "
                "write 0 there."
            )
        if self.back_cast():
            said.append(
                f"Birth orders before {self.orders_from} are back-cast, and the life tables to "
                f"{self.orders_from + 34} rest on that."
            )
        if not self.marriages:
            said.append("There are no first-marriage rates, so those panels are left out.")
        if self.repeatable:
            said.append("Families were so large that the highest order counts as repeatable.")
        return " ".join(said)


def arrange(
    births: Dataset, marriages: Dataset | None, first_year: int, backcast_years: int
) -> Cohorts:
    """Lay tidy rates out by cohort and age, with orders from 4 pooled and the HFD's back-cast."""
    given = lexis.pool_orders(lexis.surfaces(births.table.query("order > 0")), 4)
    cohort = {order: lexis.to_cohort(rates) for order, rates in given.items()}
    with_tfr, seen = indices.period_totals(cohort).dropna(), lexis.shear(cohort[1])
    shown = lexis.trim(with_tfr.loc[first_year:]).index
    has_tfr = len(shown) > 0
    if not has_tfr and (shown := seen.loc[first_year:].index).empty:
        raise InputError(f"{births.place} has no rates from {first_year} on. Lower first_year.")

    extended, orders_from = births, int(seen.index[0])
    reach = min(backcast_years, max(orders_from - (first_year - len(lexis.AGES)), 0))
    if reach and (all_orders := birth_data.all_order_rates(births)):
        cohort = lexis.backcast_orders(cohort, lexis.surfaces(all_orders.table)[1], reach)
        if lexis.shear(cohort[1]).index[0] < orders_from:
            extended = births.derive(f"birth orders before {orders_from} back-cast")

    repeatable = indices.open_order_repeats(cohort)
    tables = indices.life_table_totals(cohort, repeatable=repeatable).dropna()
    covered = tables.index.intersection(with_tfr.index)
    events, married = cohort, covered[:0]
    if marriages:
        events = {0: lexis.to_cohort(lexis.surfaces(marriages.table)[0]), **cohort}
        married = covered.intersection(indices.life_table_totals({0: events[0]}).dropna().index)
    rates = births, extended, marriages, cohort, events
    return Cohorts(*rates, repeatable, orders_from, has_tfr, shown, covered, married)


@carries_missing
def during(table: pd.DataFrame | pd.Series, years: pd.Index) -> pd.DataFrame | pd.Series:
    """The rows of these years."""
    return table.reindex(years)


@carries_missing
def among(wanted: list[int], years: pd.Index) -> list[int]:
    """The `wanted` years that are among `years`, or else the first of those."""
    return [year for year in wanted if year in years] or [int(years[0])]


def compared(years: pd.Index | Missing, base: int | None, end: int | None) -> tuple[Any, Any]:
    """Table 2's years: those asked for, or else the nearest to 2005 and five years later."""
    if isinstance(years, Missing):
        return years, years
    if base is None:
        base = int(np.clip(2005, years[0], max(years[0], years[-1] - 5)))
    if end is None:
        end = int(min(base + 5, years[-1]))
    if not (base in years and end in years and base < end):
        raise InputError(
            f"freeze_year ({base}) must come before compare_year ({end}), "
            f"and both must lie from {years[0]} to {years[-1]}."
        )
    return base, end


def without_clashes(q: Surfaces, chain: Surfaces, years: pd.Index) -> tuple[Surfaces, str]:
    """Figure 3's probabilities, and what its caption must say of those that a rule has forced.

    Past 30, more mothers than wives leave no wife at risk, and the probability leaps between 0
    and 1. Those cells are blanked.
    """
    if 0 not in chain:
        return q, ""
    first, said = q[1].reindex(years), []
    if (at_one := (first.loc[:, :29] > 1 - 1e-9).any()).any():
        said.append(
            "Bringing marriages forward pins the first-birth probability at 1, in some years up to "
            f"age {at_one.index[at_one][-1]}: that is the rule at work, not behaviour."
        )
    spare = (chain[0].cumsum(axis=1) - chain[0] - chain[1].cumsum(axis=1)).loc[:, 30:]
    clash = lexis.to_period((spare <= 0).astype(float)).reindex_like(first) > 0
    if len(struck := first.index[clash.any(axis=1)]):
        said.append(
            f"In {struck[0]}–{struck[-1]} the inputs give some cohorts over 30 more mothers than "
            "wives. Those points are left blank, and TFRᴾ is unreliable in those years."
        )
    return q | {1: first.mask(clash)}, " ".join(said)


def unsmoothed_tfr(data: Cohorts) -> tuple[pd.Series | Missing, Dataset | None]:
    """The TFR of each calendar year with no averaging of cohorts, and its source."""
    published = birth_data.published_tfr(data.births)
    if published is None or not data.has_tfr:
        return Missing("rates by calendar year"), None
    return published.table.loc[data.shown[0] :, "tfr"], published


@carries_missing
def changes(series: dict[str, pd.Series], base: int, end: int) -> pd.DataFrame | Missing:
    """Each series in two years, and its ``change``."""
    table = pd.DataFrame(series).reindex([base, end]).T.rename_axis(index="TFR", columns=None)
    if table.isna().any(axis=None):
        return Missing(f"the TFR of the calendar years {base} and {end}")
    return table.assign(change=table[end] - table[base])


def after_the_paper(data: Cohorts) -> Cohorts | Missing:
    """Rates with life tables in 2010, 2015 and later. For Japan, the official ones go furthest."""
    births = data.births
    if births.place == "Japan" and not births.own and "year" not in births.table:
        data = arrange(japan_births.official_rates(), None, 2010, 0)
    if {2010, 2015} <= set(data.covered) and data.covered[-1] > 2015:
        return data
    return Missing("life tables for 2010, 2015 and a later year")


def hfd_patfr(data: Cohorts, conditional: Dataset | None) -> tuple[Any, Dataset | None]:
    """The PATFR from the HFD's `conditional` rates, if they are of this population; its source."""
    code = data.births.table["population"].iloc[0]
    if conditional is None or data.births.own or code not in conditional.table.index:
        return Missing("the HFD's rates by parity"), None
    patfr = indices.all_births(tempo.patfr(conditional.table.loc[code]))
    return patfr.reindex(data.shown).to_frame("PATFR"), conditional


def hfd_check(hfd: Dataset | None, conditional: Dataset | None) -> pd.DataFrame | Missing:
    """How far our two tempo-adjusted indices lie from the HFD's, over all its populations."""
    if hfd is None or conditional is None:
        return Missing(_PUBLIC)
    by_country = {}
    for country, rows in hfd.table.groupby("population"):
        theirs = rows.droplevel("population")
        ours = {"adjtfr": tempo.bongaarts_feeney(theirs["tfr"], theirs["mab"])}
        if country in conditional.table.index:
            ours["patfr"] = tempo.patfr(conditional.table.loc[country])
        by_country[country] = pd.DataFrame(
            {name: indices.all_births(ours[name] - theirs[name]).abs() for name in ours}
        )
    errors = pd.concat(by_country).rename(columns={"adjtfr": "Bongaarts-Feeney", "patfr": "PATFR"})
    check = errors.agg(["mean", "max"]).T.add_suffix(" error").rename_axis("Index")
    check.insert(0, "populations", errors.notna().groupby(level=0).any().sum())
    check.insert(1, "years", errors.count())
    return check
