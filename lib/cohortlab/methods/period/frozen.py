"""What the TFR would have been with hazards frozen, and the split of its change.

The method is that of Iwasawa and Kaneko (2013), sections IV.3 and VII.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core import decrements, lexis
from cohortlab.methods.core.lexis import Surfaces
from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.core.types import Table, table_of

from .indices import all_births, cohort_hazards, event_surfaces, open_order_repeats, period_totals

#: Two cohorts pass through each age in year T. Which hazard is held: that of the ``cohort`` with
#: cohort + age = T, of the ``earlier`` one, or the ``mean`` of the two?
Hold = Literal["cohort", "mean", "earlier"]
HOLDS: tuple[Hold, ...] = get_args(Hold)


@carries_missing
def frozen_rates(
    rates: pd.DataFrame, year: int, *, from_age: int = 15, hold: Hold = "cohort"
) -> pd.DataFrame:
    r"""One order's cohort rates if hazards at `from_age` and above stayed at those of `year`.

    .. math:: \bar f_x = S_x (1 - e^{-\bar h_x}), \qquad S_{x+1} = S_x - \bar f_x

    Each cohort keeps its past before cohort + age = `year`. Section IV.3 holds a cohort's hazard,
    and does not say which of the two; ``cohort`` is the reading that agrees best with its results.
    """
    h = _frozen_hazards(decrements.hazards(rates), year, from_age, hold)
    return decrements.rates_from_hazards(h)


@carries_missing
def frozen_totals(
    cohort: Surfaces,
    year: int,
    *,
    from_age: int = 15,
    repeatable: bool = False,
    hold: Hold = "mean",
) -> pd.DataFrame:
    """TFR by year and order, from the rates of `frozen_rates`.

    The table starts with the observed value of `year`. Frozen at all ages, it runs until the last
    cohort with an unfrozen past has left, and so ends at the life table of the hazards held: with
    ``hold="mean"`` that is exactly the year's TFR^S. Frozen from a later age, it ends with the
    data. The paper's way is ``hold="cohort"``.
    """
    hazards = cohort_hazards(cohort, repeatable=repeatable)
    later = _later_totals(hazards, year, from_age, repeatable, hold)
    return pd.concat([period_totals(cohort).loc[[year]], later])


@carries_missing
def frozen_paths(
    cohort: Surfaces, years: Iterable[int], *, repeatable: bool = False, hold: Hold = "cohort"
) -> pd.DataFrame:
    """The TFR of all births by year, with a column for each of the `years` frozen: Figure 6."""
    hazards = cohort_hazards(cohort, repeatable=repeatable)
    tfr = all_births(period_totals(cohort))
    paths = {}
    for year in years:
        later = all_births(_later_totals(hazards, year, lexis.AGES[0], repeatable, hold))
        paths[year] = pd.concat([tfr.loc[[year]], later])
    return pd.DataFrame(paths)


@carries_missing
def end_levels(paths: pd.DataFrame) -> pd.DataFrame:
    """Where each of `frozen_paths` starts (``tfr``), its ``end_level``, and the ``rise``."""
    start, end = paths.bfill().iloc[0], paths.ffill().iloc[-1]
    return pd.DataFrame({"tfr": start, "end_level": end, "rise": end - start}).rename_axis("year")


def _later_totals(
    hazards: Surfaces, year: int, from_age: int, repeatable: bool, hold: Hold
) -> pd.DataFrame:
    totals = {}
    for order, observed in hazards.items():
        try:
            h = _frozen_hazards(observed, year, from_age, hold)
        except InputError as error:
            raise InputError(f"Order {order}: {error}") from None
        rates = h if repeatable and order == max(hazards) else decrements.rates_from_hazards(h)
        totals[order] = lexis.total(lexis.to_period(rates)).loc[year + 1 : year + h.shape[1] + 1]
    return pd.DataFrame(totals)


def _frozen_hazards(h: pd.DataFrame, year: int, from_age: int, hold: Hold) -> pd.DataFrame:
    if hold not in HOLDS:
        raise InputError(f"hold must be one of {', '.join(HOLDS)}; got {hold!r}.")
    later, earlier = lexis.shear(h).reindex([year, year - 1]).to_numpy()
    if np.isnan(later + earlier).any():
        raise InputError(f"Cannot freeze {year}: {_span(lexis.to_period(h).dropna().index)}.")
    held = {"cohort": later, "mean": (later + earlier) / 2, "earlier": earlier}[hold]
    ages = h.columns.to_numpy()
    cohorts = pd.RangeIndex(h.index[0], year + len(ages) + 2 - ages[0], name="cohort")
    freeze = (np.add.outer(cohorts, ages) >= year) & (ages >= from_age)
    return pd.DataFrame(np.where(freeze, held, h.reindex(cohorts)), cohorts, h.columns)


@carries_missing
def decompose(
    cohort: Surfaces,
    base: int,
    end: int,
    *,
    cuts: Sequence[int] = (30, 35, 40),
    repeatable: bool = False,
    hold: Hold = "mean",
) -> pd.DataFrame:
    """Split the change in the TFR from `base` to `end`, by order and by age: the paper's Table 2.

    The population effect is the change with all hazards frozen, and the hazard effect is the
    rest. The age groups, bounded by `cuts`, are released from the youngest up, so each one's
    effect includes what it does to the numbers at risk at later ages. The paper's way to
    freeze is ``hold="cohort"``.

    Returns
    -------
    DataFrame
        A column for all births and one for each order. Rows are in four blocks: ``level``,
        ``change``, ``percent of change`` (down a column) and ``percent by order`` (along a row).
    """
    observed = period_totals(cohort).dropna()
    if not base < end <= base + len(lexis.AGES) or end not in observed.index:
        raise InputError(
            f"Cannot compare {base} with {end}: the second year must follow the first by at most "
            f"{len(lexis.AGES)}, and {_span(observed.index)}."
        )
    if not cuts or any(a >= b for a, b in pairwise([lexis.AGES[0], *cuts, lexis.AGES[-1] + 1])):
        raise InputError(f"Age cuts must rise, from 16 to 49; got {list(cuts)}.")

    hazards = cohort_hazards(cohort, repeatable=repeatable)
    steps = {
        f"hazards frozen{f' from age {age}' if age in cuts else ''}": _later_totals(
            hazards, base, age, repeatable, hold
        ).loc[end]
        for age in [lexis.AGES[0], *cuts]
    }
    start = observed.loc[base]
    level = pd.DataFrame(
        {"base year": start, "rates frozen": start, **steps, "end year": observed.loc[end]}
    ).T
    level.insert(0, "all", all_births(level))

    groups = [
        f"under {cuts[0]}",
        *(f"{a}-{b - 1}" for a, b in pairwise(cuts)),
        f"{cuts[-1]} and over",
    ]
    by_age = level.iloc[2:].diff().iloc[1:].set_axis([f"hazard {group}" for group in groups])
    change = pd.concat(
        [
            (level.loc["hazards frozen"] - level.loc["base year"]).to_frame("population").T,
            (level.loc["end year"] - level.loc["hazards frozen"]).to_frame("hazard").T,
            by_age,
            (level.loc["end year"] - level.loc["base year"]).to_frame("total").T,
        ]
    )
    births = change.drop(index="total").drop(columns=0, errors="ignore")
    blocks = {
        "level": level,
        "change": change,
        "percent of change": 100 * change / change.loc["total"],
        "percent by order": 100 * births.div(births["all"], axis=0),
    }
    return pd.concat(blocks, names=["block", "row"]).rename_axis(columns="order")


def decompose_tfr(rates: Table, base: int, end: int, *, hold: Hold = "cohort") -> pd.DataFrame:
    """Split the change in one population's TFR from `base` to `end`, as `decompose` does.

    There is a row for ``all`` births and one for each order. The columns are the ``population``
    effect, the ``hazard`` effect and their ``total``, per woman. It freezes as the paper does.
    """
    if table_of(rates).attrs.get("all_orders"):
        raise InputError("Who is at risk depends on birth order, and these rates have none.")
    cohort = {order: lexis.to_cohort(f) for order, f in event_surfaces(rates).items()}
    split = decompose(cohort, base, end, repeatable=open_order_repeats(cohort), hold=hold)
    return split.loc["change"].loc[["population", "hazard", "total"]].T.rename_axis(columns=None)


def _span(years: pd.Index) -> str:
    return f"the data cover {years.min()}-{years.max()}" if len(years) else "the data cover no year"
