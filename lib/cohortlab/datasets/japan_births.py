"""Japan's birth rates by single age and order, derived from three official tables."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from cohortlab.methods.core import lexis
from cohortlab.methods.period.orders import split_by_order

from .dataset import Dataset
from .official import official

_ORDERS = {"1": 1, "2": 2, "3": 3, "4": 4, "5_plus": 5}


def official_rates() -> Dataset:
    """Tidy rates by year for orders 1 to 4+, which add up to the official rate at every age."""
    rates = official("japan/birth_rates_single_age_1947_2023").set_index("age").T
    rates.index = rates.index.astype(int).rename("year")
    by_order = split_by_order(rates, _pattern(), *_targets(rates))
    cells = pd.concat({order: f.stack() for order, f in by_order.items()}, names=["order"])
    table = cells.reset_index(name="rate").assign(population="JPN")
    table = table[["population", "year", "age", "order", "rate"]]
    source = "Japan: IPSS birth rates by age, split by order to meet official totals and mean ages"
    return Dataset(table, "derived", source, "Japan")


def cohort_sizes() -> dict[int, float]:
    """Women of each cohort in the 2015 census, up to the age where deaths begin to matter."""
    women = official("japan/census_2015_marital_status_single_age", sex="female")
    return {2015 - row.age: float(row.total) for row in women.query("age < 70").itertuples()}


def _pattern() -> pd.DataFrame:
    """By single age, the log odds in 2008-09 that a birth of order i or higher is of order i."""
    groups = official("japan/tfr_by_age_and_order_2008_2009").groupby("age_from")
    first, second, later = (groups[f"order_{name}"].sum() for name in ("1", "2", "3_plus"))
    odds = pd.DataFrame({1: first / (second + later), 2: second / later})
    smooth = PchipInterpolator(odds.index + 2, np.log(odds))(lexis.AGES)
    # The table pools orders from 3, which therefore have a straight line and no more.
    return pd.DataFrame(np.c_[smooth, np.zeros(len(smooth))], lexis.AGES, [1, 2, 3])


def _targets(rates: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each year's TFR and mean age by order. Before 1975 only every fifth year is published."""
    table = official("japan/tfr_and_mean_age_by_order_1950_2023").set_index("year")
    tfr, mean_age = (
        pd.DataFrame({order: table[f"{stem}_{name}"] for name, order in _ORDERS.items()})
        for stem in ("tfr", "mean_age")
    )
    total = lexis.total(rates)
    # Each order is rounded alike, so each takes an equal part of the gap to the unrounded total.
    tfr = tfr.add((total[tfr.index] - tfr.sum(axis=1)) / len(_ORDERS), axis=0)
    # Between the published years, the orders follow the level and mean age of all births.
    mean = rates @ (rates.columns + 0.5) / total
    shares, offsets = (
        known.reindex(rates.index).interpolate(limit_direction="both")
        for known in (tfr.div(total, axis=0), mean_age.sub(mean, axis=0))
    )
    return shares.mul(total, axis=0), offsets.add(mean, axis=0)
