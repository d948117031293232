"""Three period indices of lifetime fertility, which differ in who counts as at risk.

The formulas are those of Iwasawa and Kaneko (2013), Journal of Population Problems 69(4), 103-123.

The paper treats the open birth order as one more event that happens once. That fails where large
families are common, so each function can treat it as `repeatable` instead: a woman who has had
such a birth stays at risk of another.
"""

import warnings

import numpy as np
import pandas as pd

from cohortlab.methods.core import decrements, lexis
from cohortlab.methods.core.lexis import Surfaces
from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.core.types import Table, table_of


def open_order_repeats(cohort: Surfaces) -> bool:
    """Whether some cohort has more births of the open order than women who could have had one."""
    top = max(cohort)
    reached = cohort[top].cumsum(axis=1, skipna=False).max(axis=1)
    eligible = cohort[top - 1].cumsum(axis=1, skipna=False).max(axis=1) if top > 1 else 1.0
    return bool((reached - eligible > 1e-3).any())  # The margin is for rounding at young ages.


def cohort_hazards(cohort: Surfaces, *, repeatable: bool = False) -> Surfaces:
    r"""Hazards among women yet to have each event, :math:`h^S_x = -\ln(S_{x+1} / S_x)`."""
    result = {}
    for order, rates in cohort.items():
        try:
            result[order] = (
                rates if repeatable and order == max(cohort) else decrements.hazards(rates)
            )
        except ValueError as error:
            raise ValueError(f"Order {order}: {error}") from None
    return result


@carries_missing
def life_table_totals(cohort: Surfaces, *, repeatable: bool = False) -> pd.DataFrame:
    r"""TFR^S by year and order: :math:`1 - \exp(-\sum_x h^S_x)` from each year's hazards."""
    totals = {}
    for order, h in cohort_hazards(cohort, repeatable=repeatable).items():
        summed = lexis.total(lexis.to_period(h))
        totals[order] = summed if repeatable and order == max(cohort) else -np.expm1(-summed)
    return pd.DataFrame(totals)


def bring_forward(cohort: Surfaces, *, repeatable: bool = False) -> Surfaces:
    r"""Cumulative rates at exact ages, with each event at least a birthday before the next.

    .. math:: F_x(i - 1) \leftarrow \max[F_x(i - 1),\ F_{x+1}(i)]

    The paper does this for marriage and first birth; twins make it necessary for every order.
    Lifetime totals change only if an event is more common than the one before it. Beyond a
    cohort's last observed age, the look ahead uses the latest rates seen at that age.
    """
    rows = pd.concat(cohort.values()).index
    index = pd.RangeIndex(rows.min(), rows.max() + 1, name="cohort")
    result: Surfaces = {}
    later = None
    for order in sorted(cohort, reverse=True):
        rates = cohort[order].reindex(index)
        reached = np.pad(rates.ffill().to_numpy().cumsum(axis=1), ((0, 0), (1, 0)))
        if later is not None:
            reached = np.fmax(reached, np.column_stack([later[:, 1:], later[:, -1]]))
        later = None if repeatable and order == max(cohort) else reached
        seen = rates.cumsum(axis=1, skipna=False).notna().to_numpy()
        exact_ages = pd.Index([*rates.columns, rates.columns[-1] + 1], name="age")
        result[order] = pd.DataFrame(reached, index, exact_ages).where(np.c_[seen[:, 0], seen])
    return dict(sorted(result.items()))


def parity_probabilities(cohort: Surfaces, *, repeatable: bool = False) -> Surfaces:
    """Period probabilities q^P = f(i) / R(i - 1) of moving on from the state before each event.

    R(i - 1) is the share of the cohort that has had event i - 1 but not event i at exact age x.
    Where nobody is in that state, q^P is 0.
    """
    result: Surfaces = {}
    before: pd.DataFrame | float = 1.0
    for order, reached in bring_forward(cohort, repeatable=repeatable).items():
        events = reached.diff(axis=1).shift(-1, axis=1).iloc[:, :-1]
        repeats = repeatable and order == max(cohort)
        at_risk = (before - (0 * reached if repeats else reached)).iloc[:, :-1]
        q = events / at_risk.mask(at_risk < 1e-12, np.inf)
        result[order] = lexis.to_period(q if repeats else q.clip(0, 1))
        before = reached
    return result


def parity_table_totals(cohort: Surfaces, *, repeatable: bool = False) -> pd.DataFrame:
    """TFR^P by year and order: women who have had each event by 50 at that year's q^P.

    A woman moves at most one state a year. The chain starts from first marriage if order 0 is
    given, and from parity 0 otherwise.
    """
    q = parity_probabilities(cohort, repeatable=repeatable)
    years = q[max(q)].index
    # Events brought forward from the first age have happened when the table opens.
    reached = np.array(
        [
            lexis.to_period(F.iloc[:, :1]).iloc[:, 0].reindex(years)
            for F in bring_forward(cohort, repeatable=repeatable).values()
        ]
    )
    for step in np.array([surface.reindex(years) for surface in q.values()]).transpose(2, 0, 1):
        before = np.vstack([np.ones(len(years)), reached[:-1]])
        at_risk = before - reached
        if repeatable:
            at_risk[-1] = before[-1]
        reached = reached + at_risk * step
    return pd.DataFrame(reached.T, years, list(q))


def all_births(by_order: pd.DataFrame) -> pd.Series:
    """The sum over birth orders of a table with a column for each order."""
    return by_order.drop(columns=0, errors="ignore").sum(axis=1, skipna=False)


@carries_missing
def period_totals(rates: Surfaces) -> pd.DataFrame:
    """TFR by year and order: the sum of the rates over ages."""
    return pd.DataFrame({order: lexis.total(lexis.to_period(f)) for order, f in rates.items()})


@carries_missing
def cohort_totals(rates: pd.DataFrame, shift: int) -> pd.DataFrame:
    """Lifetime totals of real cohorts, each placed in the year when it was `shift` years old.

    A cohort seen to age 35 but not to 49 is finished at the latest rates, in a column of its own.
    """
    complete = lexis.total(rates)
    finished = lexis.total(rates.ffill()).where(rates[35].notna() & complete.isna())
    table = pd.DataFrame({f"Cohort + {shift}": complete, "Cohort, at the latest rates": finished})
    return table.set_axis(rates.index + shift).rename_axis("year")


def event_surfaces(rates: Table, top_order: int = 4) -> Surfaces:
    """One population's tidy rates as surfaces, with births from `top_order` up pooled."""
    given = lexis.surfaces(table_of(rates))
    orders = [order for order in given if order != 0]
    if orders != list(range(1, len(orders) + 1)) or not orders:
        raise ValueError(f"Birth orders must run from 1 without a gap; found {list(given)}.")
    return lexis.pool_orders(given, top_order)


def fertility_indices(rates: Table, *, top_order: int = 4) -> pd.DataFrame:
    """TFR, TFR^S and TFR^P by year, in children per woman.

    Parameters
    ----------
    rates : DataFrame
        One population's tidy rates by ``year`` or ``cohort``, ``age`` and ``order``. If it holds
        first marriages (order 0), they are the first step of TFR^P.
    top_order : int
        Births of this order and above are pooled.

    Returns
    -------
    DataFrame
        Columns ``tfr``, ``tfr_s`` and ``tfr_p``, indexed by year. The last two need every cohort
        of the year from age 15, and so are NaN for the first 35 years of a series.
    """
    given = event_surfaces(rates, top_order)
    cohort = {order: lexis.to_cohort(surface) for order, surface in given.items()}
    table = all_births(period_totals(given)).dropna().to_frame("tfr")
    if table.empty:
        raise ValueError("No year has a rate at every age from 15 to 49.")
    repeatable = open_order_repeats(cohort)
    if max(cohort) == 1 and (repeatable or table_of(rates).attrs.get("all_orders")):
        warnings.warn("tfr_s and tfr_p need rates by birth order, and are NaN.", stacklevel=2)
        return table.assign(tfr_s=np.nan, tfr_p=np.nan)
    table["tfr_s"] = all_births(life_table_totals(cohort, repeatable=repeatable))
    table["tfr_p"] = all_births(parity_table_totals(cohort, repeatable=repeatable))
    if table["tfr_s"].isna().all():
        warnings.warn("tfr_s and tfr_p need 36 years of rates in a row, and are NaN.", stacklevel=2)
    return table
