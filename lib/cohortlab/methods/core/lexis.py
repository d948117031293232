"""Lexis surfaces: rates by age in columns, with a row for each year or each cohort.

A period row holds Lexis squares. A cohort row holds the parallelograms of birth cohort c and
completed age x, each of which lies half in year c + x and half in the next.
"""

import numpy as np
import pandas as pd

#: One surface for each order: 0 is first marriage, and the highest birth order is open.
Surfaces = dict[int, pd.DataFrame]

AGES = range(15, 50)


def surfaces(rates: pd.DataFrame) -> Surfaces:
    """Turn one population's tidy rates into a surface for each order, at ages 15 to 49.

    Events before 15 count at 15 and those from 50 at 49, so that no birth is lost. Rows run
    without a gap, and a cell that the table lacks is NaN.
    """
    time = _check(rates)
    rows = pd.RangeIndex(int(rates[time].min()), int(rates[time].max()) + 1, name=time)
    result = {}
    for order, part in rates.astype({time: int, "age": int, "rate": float}).groupby("order"):
        wide = part.pivot(index=time, columns="age", values="rate").reindex(rows)
        values = wide.reindex(columns=AGES).to_numpy(float, copy=True)
        values[:, 0] += wide.loc[:, : AGES[0] - 1].sum(axis=1)
        values[:, -1] += wide.loc[:, AGES[-1] + 1 :].sum(axis=1)
        result[int(order)] = pd.DataFrame(values, rows, pd.Index(AGES, name="age"))
    return result


def _check(rates: pd.DataFrame) -> str:
    """Refuse a table that is not tidy rates of one population; name its time column."""
    times = [name for name in ("year", "cohort") if name in rates]
    if len(times) != 1 or not {"age", "order", "rate"} <= set(rates):
        raise ValueError(
            "Rates need the columns age, order, rate and one of year and cohort; "
            f"found {', '.join(map(str, rates.columns))}."
        )
    if rates.empty:
        raise ValueError("The table of rates has no rows.")
    if "population" in rates and rates["population"].nunique() > 1:
        raise ValueError(
            f"The table holds {rates['population'].nunique()} populations; select one."
        )
    key = [times[0], "age", "order"]
    for wrong, fault in [
        ((rates[key] % 1 != 0).any(axis=1), "needs whole numbers"),
        (rates.duplicated(key), "is given twice"),
        (rates["rate"] < 0, "has a negative rate"),
        (rates["rate"] > 1, "has a rate above 1 per woman"),
    ]:
        if wrong.any():
            cell = ", ".join(f"{name} {rates.loc[wrong, name].iloc[0]:g}" for name in key)
            raise ValueError(f"The cell of {cell} {fault}.")
    ages = np.unique(rates["age"])
    if (gap := np.diff(ages) > 1).any():
        raise ValueError(
            f"Single ages without a gap are needed; none follows {ages[:-1][gap][0]:g}."
        )
    return times[0]


def years_of(cohort: pd.DataFrame) -> pd.DataFrame:
    """The year c + x in which each cell of a cohort surface begins."""
    return pd.DataFrame(np.add.outer(cohort.index, cohort.columns), cohort.index, cohort.columns)


def shear(surface: pd.DataFrame) -> pd.DataFrame:
    """Relabel the rows by year = cohort + age, or the other way; nothing is averaged."""
    sign, name = (1, "year") if surface.index.name == "cohort" else (-1, "cohort")
    ages = surface.columns.rename("age")
    rows = np.add.outer(surface.index.to_numpy(int), sign * ages.to_numpy(int))
    span = range(rows.min(), rows.max() + 1) if rows.size else range(0)
    values = np.full((len(span), len(ages)), np.nan)
    values[rows - span.start, np.arange(len(ages))] = surface.to_numpy(float)
    return trim(pd.DataFrame(values, pd.RangeIndex(span.start, span.stop, name=name), ages))


def trim(surface: pd.DataFrame) -> pd.DataFrame:
    """Every row from the first with a value to the last."""
    filled = pd.notna(surface.to_numpy())
    rows = surface.index.to_numpy()[filled.any(axis=1) if filled.ndim > 1 else filled]
    span = range(rows.min(), rows.max() + 1) if len(rows) else range(0)
    return surface.reindex(pd.RangeIndex(span.start, span.stop, name=surface.index.name))


def to_cohort(surface: pd.DataFrame) -> pd.DataFrame:
    """Cohort rates as the mean of years c + x and c + x + 1 (Iwasawa and Kaneko 2013).

    The last year stands in for the one after it, so that it is not lost. A cohort surface is
    returned as it is.
    """
    if surface.index.name == "cohort":
        return surface
    period = trim(surface)
    following = pd.concat([period.iloc[1:], period.iloc[-1:]]).set_axis(period.index)
    return shear((period + following) / 2)


def to_period(surface: pd.DataFrame) -> pd.DataFrame:
    """Period values as the mean of cohorts t - x and t - x - 1, the two that pass through year t.

    Each spans two years, so this smooths a sharp peak or trough. A period surface is returned as
    it is.
    """
    if surface.index.name == "year":
        return surface
    by_year = shear(surface)
    return trim((by_year + by_year.shift(1)) / 2)


def total(surface: pd.DataFrame) -> pd.Series:
    """The sum over ages, which is NaN where any age is missing."""
    return surface.sum(axis=1, skipna=False)


def pool_orders(rates: Surfaces, top: int) -> Surfaces:
    """Make `top` the open birth order by adding the higher ones to it."""
    if top < 1:
        raise ValueError(f"The open birth order must be 1 or more; got {top}.")
    pooled = {order: surface for order, surface in rates.items() if order <= top}
    for order in sorted(rates.keys() - pooled.keys()):
        pooled[top] = pooled[top] + rates[order]
    return pooled


def backcast_orders(rates: Surfaces, all_orders: pd.DataFrame, years: int) -> Surfaces:
    """Extend cohort rates by birth order up to `years` into the past.

    All-order rates are split by the shares that each order had, at the same age, in the first
    year with birth orders. A cohort that would so get more than one first birth per woman is
    left as it was.
    """
    if years < 0:
        raise ValueError(f"Cannot back-cast {years} years; give 0 or more.")
    by_year = {order: shear(surface) for order, surface in rates.items()}
    first = by_year[1].index[0]
    start = pd.DataFrame({order: surface.loc[first] for order, surface in by_year.items()})
    shares = start.div(start.sum(axis=1), axis=0).ffill().bfill()  # An age may have no births.
    earlier = shear(all_orders).loc[first - years : first - 1]
    extended = {
        order: shear(pd.concat([earlier * shares[order], surface]))
        for order, surface in by_year.items()
    }
    impossible = extended[1].index[extended[1].sum(axis=1) >= 1]
    for order, surface in extended.items():
        surface.loc[impossible] = rates[order].reindex(impossible)
    return extended
