"""What the TFR would have been with hazards frozen, and the split of its change.

The method is that of Iwasawa and Kaneko (2013), sections IV.3 and VII.
"""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from cohortlab.methods.core import decrements, lexis
from cohortlab.methods.core.lexis import Surfaces
from cohortlab.methods.core.types import Table, table_of

from .indices import all_births, cohort_hazards, event_surfaces, open_order_repeats, period_totals


def frozen_totals(
    cohort: Surfaces, year: int, *, from_age: int = 15, repeatable: bool = False
) -> pd.DataFrame:
    r"""TFR by year and order if hazards at `from_age` and above stayed at those of `year`.

    .. math:: \bar f_x = S_x (1 - e^{-\bar h_x}), \qquad S_{x+1} = S_x - \bar f_x

    The table starts with the observed value of `year`. Frozen at all ages, it runs until the last
    cohort with an unfrozen past has left, and so ends at that year's TFR^S. Frozen from a later
    age, it ends with the data.
    """
    totals = {}
    for order, h in cohort_hazards(cohort, repeatable=repeatable).items():
        period = lexis.to_period(h).dropna()
        if year not in period.index:
            raise ValueError(f"Cannot freeze {year}: for order {order}, {_span(period.index)}.")
        end = year + len(h.columns) + 1
        h = h.reindex(pd.RangeIndex(h.index[0], end - h.columns[0] + 1, name="cohort"))
        freeze = (lexis.years_of(h) >= year) & (h.columns >= from_age)
        h = h.mask(freeze, period.loc[year], axis=1)
        rates = h if repeatable and order == max(cohort) else decrements.rates_from_hazards(h)
        totals[order] = lexis.total(lexis.to_period(rates)).loc[year + 1 : end]
    return pd.concat([period_totals(cohort).loc[[year]], pd.DataFrame(totals)])


def decompose(
    cohort: Surfaces,
    base: int,
    end: int,
    *,
    cuts: Sequence[int] = (30, 35, 40),
    repeatable: bool = False,
) -> pd.DataFrame:
    """Split the change in the TFR from `base` to `end`, by order and by age: the paper's Table 2.

    The population effect is the change with all hazards frozen, and the hazard effect is the
    rest. The age groups, bounded by `cuts`, are released from the youngest up, so each one's
    effect includes what it does to the numbers at risk at later ages.

    Returns
    -------
    DataFrame
        A column for all births and one for each order. Rows are in four blocks: ``level``,
        ``change``, ``percent of change`` (down a column) and ``percent by order`` (along a row).
    """
    observed = period_totals(cohort).dropna()
    if not base < end <= base + len(lexis.AGES) or end not in observed.index:
        raise ValueError(
            f"Cannot compare {base} with {end}: the second year must follow the first by at most "
            f"{len(lexis.AGES)}, and {_span(observed.index)}."
        )
    if not cuts or any(a >= b for a, b in pairwise([lexis.AGES[0], *cuts, lexis.AGES[-1] + 1])):
        raise ValueError(f"Age cuts must rise, from 16 to 49; got {list(cuts)}.")

    steps = {
        f"hazards frozen{f' from age {age}' if age in cuts else ''}": frozen_totals(
            cohort, base, from_age=age, repeatable=repeatable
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


def decompose_tfr(rates: Table, base: int, end: int) -> pd.DataFrame:
    """Split the change in one population's TFR from `base` to `end`, as `decompose` does.

    There is a row for ``all`` births and one for each order. The columns are the ``population``
    effect, the ``hazard`` effect and their ``total``, per woman.
    """
    if table_of(rates).attrs.get("all_orders"):
        raise ValueError("Who is at risk depends on birth order, and these rates have none.")
    cohort = {order: lexis.to_cohort(f) for order, f in event_surfaces(rates).items()}
    change = decompose(cohort, base, end, repeatable=open_order_repeats(cohort)).loc["change"]
    return change.loc[["population", "hazard", "total"]].T.rename_axis(columns=None)


def _span(years: pd.Index) -> str:
    return f"the data cover {years.min()}-{years.max()}" if len(years) else "the data cover no year"
