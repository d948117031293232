"""The paper's Figure 6 and Table 2, under each way of freezing the hazards."""

from dataclasses import dataclass

import pandas as pd

from cohortlab import paths
from cohortlab.lesson import scorecard
from cohortlab.lesson.period import Cohorts
from cohortlab.methods.period import frozen, indices
from cohortlab.methods.period.frozen import HOLDS, Hold

FROZEN_YEARS = range(1985, 2011, 5)


@dataclass(frozen=True, eq=False)
class Results:
    """`paths` has a column for each of the paper's years that the data can freeze.

    `splits` is empty if they have no life tables for 2005 and 2010.
    """

    data: Cohorts
    printed: dict[str, scorecard.Printed]
    tfr: pd.Series
    paths: dict[Hold, pd.DataFrame]
    splits: dict[Hold, pd.DataFrame]


def compute(data: Cohorts) -> Results:
    years = [year for year in FROZEN_YEARS if year in data.covered]
    repeats = data.repeatable
    frozen_paths = {
        hold: frozen.frozen_paths(data.cohort, years, repeatable=repeats, hold=hold)
        for hold in HOLDS
    }
    events, _, _ = data.between(2005, 2010)
    splits = {
        hold: frozen.decompose(events, 2005, 2010, repeatable=repeats, hold=hold)
        for hold in HOLDS
        if {2005, 2010} <= set(years)
    }
    file = paths.root() / "data" / "published" / "02_restricted_denominator_tfr.csv"
    tfr = indices.all_births(indices.period_totals(data.cohort)).dropna()
    return Results(data, scorecard.read_printed(file), tfr, frozen_paths, splits)
