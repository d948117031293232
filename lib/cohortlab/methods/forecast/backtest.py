"""Forecasts of cohorts whose outcome is known, each made from what was known at the time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.core.types import Floats
from cohortlab.methods.schedules.competing import LATENT_NAMES, fit_latent_many, latent_rates
from cohortlab.methods.schedules.glg_batch import fit_glg_many
from cohortlab.methods.schedules.glg_fit import NAMES
from cohortlab.methods.schedules.glg_likelihood import glg_schedule

from .completion import TESTED_AGE, complete_cohorts, deplete
from .jump_off import LAGS, JumpOffs, jump_offs

#: The method to beat, in whose error `relative_errors` measures the others.
BASELINE = "Five-year extrapolation"


@dataclass(frozen=True)
class Cases:
    """Finished cohorts, each hidden from the exact age `cut` on.

    Attributes
    ----------
    table : DataFrame
        A row for each case: ``population``, ``order``, ``cohort``, ``cut``, the ``outcome`` at
        ages 15-44, and ``long_history``, which says that the older cohorts behind the five-year
        trend were all followed from age 15.
    known : JumpOffs
        What was known of each, in the same order.
    """

    table: pd.DataFrame
    known: JumpOffs

    def __getitem__(self, which: ArrayLike) -> "Cases":
        """The cases where a mask is true."""
        mask = np.asarray(which, bool)
        return Cases(self.table[mask], self.known[mask])

    def totals(self, future: Floats) -> pd.Series:
        """What was seen, plus the forecast rates at the ages that were not."""
        rates = np.where(self.known.ahead > 0, future, self.known.seen)
        return pd.Series(rates.sum(axis=1), self.table.index)


def collect(
    rates: pd.DataFrame,
    *,
    orders: Iterable[int] = (1, 2, 3, 4),
    cuts: Iterable[int] = (20, *range(25, 36), 40),
) -> Cases:
    """Every cohort followed from 15 to 44, at every cut, from tidy cohort rates of populations.

    Cohort c cut at age a is forecast from the cells with cohort + age below c + a. A case needs
    all ages in each of its last five years.
    """
    if "cohort" not in rates or "population" not in rates:
        raise InputError("A back-test needs rates by population and cohort.")
    orders, cuts = list(orders), list(cuts)
    if not all(lexis.AGES[0] < cut <= TESTED_AGE for cut in cuts):
        raise InputError(f"A cut must be an age from 16 to {TESTED_AGE}; got {cuts}.")
    tables, known = [], []
    used = rates[rates["order"].isin(orders) & (rates["age"] <= TESTED_AGE)]
    for population, part in used.set_index("population").groupby("population"):
        for order, whole in lexis.surfaces(part.reset_index(drop=True)).items():
            surface = whole.loc[:, :TESTED_AGE]
            if (outcomes := lexis.total(surface).dropna()).empty:
                continue
            cohort, cut = np.repeat(outcomes.index, len(cuts)), np.tile(cuts, len(outcomes))
            year = cohort + cut - 1
            years = lexis.years_of(surface).to_numpy().ravel()
            full = (
                pd.Series(surface.notna().to_numpy().ravel()).groupby(years).sum()
                == surface.shape[1]
            )
            run = full.groupby((~full).cumsum()).cumsum()[year].to_numpy()  # Full years in a row.
            usable = run > LAGS[1]
            columns = {"population": population, "order": order, "cohort": cohort, "cut": cut}
            table = pd.DataFrame(columns).assign(
                outcome=outcomes[cohort].to_numpy(), long_history=run >= LAGS[1] + surface.shape[1]
            )
            tables.append(table[usable])
            known.append(jump_offs(surface, cohort[usable], year[usable]))
    if not sum(map(len, tables)):
        raise InputError("A back-test needs a cohort that was followed from age 15 to 44.")
    return Cases(pd.concat(tables, ignore_index=True), JumpOffs.join(known))


def extrapolate(history: Floats, ahead: ArrayLike) -> Floats:
    """The five-year extrapolation of Myrskylä, Goldstein and Cheng (2013), of values at `LAGS`.

    .. math:: f(x, T + h) = \\max[0,\\ f(x, T) + \\min(h, 5)\\,(f(x, T) - f(x, T - 4)) / 4]
    """
    slope = (history[:, 0] - history[:, 1]) / LAGS[1]
    return np.maximum(history[:, 0] + np.minimum(ahead, 5) * slope, 0)


def simple_forecasts(cases: Cases) -> pd.DataFrame:
    """The methods with nothing to tune, a column each. The hazards are f / S, as in paper 2."""
    known = cases.known
    hazards = extrapolate(known.rates / known.left, known.ahead)
    futures = {
        "Frozen rates": known.rates[:, 0],
        BASELINE: extrapolate(known.rates, known.ahead),
        "Hazards, extrapolated likewise": deplete(known, hazards, 1),
    }
    return pd.DataFrame({name: cases.totals(future) for name, future in futures.items()})


def glg_forecasts(cases: Cases, *, competing: bool = False) -> pd.DataFrame:
    """The ``estimate`` from a GLG of each cohort's own rates, and whether it is ``identified``.

    With `competing`, two GLG causes are fitted to the total. An unidentified fit forecasts from
    where its search stopped, so that every method answers for the same cases.
    """
    ages = range(lexis.AGES[0], TESTED_AGE + 1)
    seen = pd.DataFrame(cases.known.seen, cases.table.index, ages).mask(cases.known.ahead > 0)
    if competing:
        fits = fit_latent_many(seen)
        future = latent_rates(fits[LATENT_NAMES].to_numpy(), ages)
    else:
        fits = fit_glg_many(seen)
        edges = np.arange(ages.start, ages.stop + 1.0)
        future = np.nan_to_num(glg_schedule(fits[list(NAMES)].to_numpy(), edges).shares)
    return pd.DataFrame({"estimate": cases.totals(future), "identified": fits["converged"]})


def mean_errors(cases: Cases, forecasts: pd.DataFrame, by: str = "cut") -> pd.DataFrame:
    """Mean absolute errors, with a row for each method and a column for each value of `by`."""
    errors = forecasts.loc[cases.table.index].sub(cases.table["outcome"], axis=0).abs()
    return errors.groupby(cases.table[by]).mean().T.rename_axis(index="method")


def relative_errors(cases: Cases, forecasts: pd.DataFrame) -> pd.Series:
    """Each method's mean absolute error over that of the five-year extrapolation."""
    errors = forecasts.loc[cases.table.index].sub(cases.table["outcome"], axis=0).abs().mean()
    return errors / errors[BASELINE]


def coverage(cases: Cases, intervals: pd.DataFrame) -> pd.Series:
    """The shares of outcomes inside the 80% and the 95% intervals."""
    outcome, bounds = cases.table["outcome"], intervals.loc[cases.table.index]
    inside = {n: outcome.between(bounds[f"lower{n}"], bounds[f"upper{n}"]) for n in (80, 95)}
    return pd.Series({f"inside {n}%": hits.mean() for n, hits in inside.items()})


def follow_up(rates: pd.DataFrame, *, cut: int, order: int = 1) -> pd.DataFrame:
    """A back-test on one population whose cohorts are not finished, from its tidy cohort rates.

    Each cohort seen for five years or more past the `cut` is forecast to the age it is ``seen to``,
    by the five-year extrapolation and by `complete_cohorts` on the table as it then stood.
    """
    surface = lexis.surfaces(rates)[order].loc[:, :TESTED_AGE]
    reached = surface.cumsum(axis=1, skipna=False).dropna(subset=[cut + LAGS[1]])
    rows = {}
    for cohort, totals in reached.iterrows():
        age, year = int(totals.last_valid_index()), cohort + cut - 1
        then = rates[rates["cohort"] + rates["age"] <= year]
        ours = complete_cohorts(then, order=order, last_age=age).loc[cohort]
        known = jump_offs(surface, [cohort], [year])
        theirs = np.where(known.ahead > 0, extrapolate(known.rates, known.ahead), known.seen)
        baseline = theirs[0, surface.columns <= age].sum()
        rows[cohort] = {"seen to": age, "outcome": totals[age], BASELINE: baseline, **ours}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("cohort")
