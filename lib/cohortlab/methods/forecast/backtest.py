"""Forecasts of cohorts whose outcome is known, each made from what was known at the time."""

from collections.abc import Iterable, Sequence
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

from .completion import ALL, Order, cohort_surfaces, complete_cohorts, of_all_orders
from .jump_off import LAGS, LEAST_YEARS, History, JumpOffs
from .trends import TESTED_AGE, frozen

#: The method to beat, in whose error `relative_errors` measures the others.
BASELINE = "Five-year extrapolation"


@dataclass(frozen=True)
class Cases:
    """Cohorts, each hidden from the exact age `cut` on.

    Attributes
    ----------
    table : DataFrame
        A row for each case: ``population``, ``order``, ``cohort``, ``cut``, the last ``year``
        (cohort + age) that it sees, and the ``outcome`` at ages 15-44. ``constants_until`` is the
        last cohort + age whose births had all happened by then. ``long_history`` says that the
        older cohorts behind the five-year trend were all followed from age 15.
    known : JumpOffs
        What was known of each, in the same order.
    later : ndarray
        Its rates at the hidden ages, which are NaN beyond the data, and 0 at the ages seen.
    """

    table: pd.DataFrame
    known: JumpOffs
    later: Floats

    def __getitem__(self, which: ArrayLike) -> "Cases":
        """The cases where a mask is true."""
        mask = np.asarray(which, bool)
        return Cases(self.table[mask], self.known[mask], self.later[mask])

    @classmethod
    def join(cls, parts: Sequence["Cases"]) -> "Cases":
        """The cases of all the parts, numbered afresh."""
        table = pd.concat([part.table for part in parts], ignore_index=True)
        known = JumpOffs.join([part.known for part in parts])
        return cls(table, known, np.vstack([part.later for part in parts]))

    def totals(self, future: Floats) -> pd.Series:
        """What was seen, plus the forecast rates at the ages that were not."""
        rates = np.where(self.known.ahead > 0, future, self.known.seen)
        return pd.Series(rates.sum(axis=1), self.table.index)

    def within(self, years: int) -> "Cases":
        """With outcomes only `years` ahead, or at 44 if sooner; those not yet known are dropped."""
        counted = self.known.ahead <= years
        known, later = self.known.counting(counted), np.where(counted, self.later, 0)
        table = self.table.assign(outcome=(known.seen + later).sum(axis=1))
        return Cases(table, known, later)[table["outcome"].notna()]


def collect(
    rates: pd.DataFrame,
    *,
    orders: Iterable[Order] = (1, 2, 3, 4),
    cuts: Iterable[int] = (20, *range(25, 36), 40),
    unfinished: bool = False,
) -> Cases:
    """Every cohort followed from 15 to 44, at every cut, from the tidy rates of populations.

    Cohort c cut at age a is forecast from the cells with cohort + age below c + a. A case needs
    all ages in each of its last five years. With `unfinished`, a cohort need only be followed to
    its cut. In rates by year, each diagonal counts as a cohort.
    """
    if "population" not in rates:
        raise InputError("A back-test needs rates by population.")
    orders, cuts = list(orders), list(cuts)
    if not all(lexis.AGES[0] < cut <= TESTED_AGE for cut in cuts):
        raise InputError(f"A cut must be an age from 16 to {TESTED_AGE}; got {cuts}.")
    used = rates[rates["age"] <= TESTED_AGE]
    used = used if ALL in orders else used[used["order"].isin(orders)]
    parts = []
    for population, part in used.set_index("population").groupby("population"):
        given = cohort_surfaces(part.reset_index(drop=True))
        for order in (i for i in orders if i in given or i == ALL):
            surface = of_all_orders(given) if order == ALL else given[int(order)]
            columns, known, later = _cases(surface.loc[:, :TESTED_AGE], cuts, unfinished)
            # A cohort's cell of year T runs into T + 1, of which rates by year know nothing.
            until = columns["year"] - ("year" in rates)
            named = {"population": population, "order": order, **columns, "constants_until": until}
            parts.append(Cases(pd.DataFrame(named), known, later))
    if not sum(len(part.table) for part in parts):
        age = "its cut" if unfinished else TESTED_AGE
        raise InputError(f"A back-test needs a cohort that was followed from age 15 to {age}.")
    return Cases.join(parts)


def _cases(
    surface: pd.DataFrame, cuts: list[int], unfinished: bool
) -> tuple[dict[str, np.ndarray], JumpOffs, Floats]:
    history, f = History(surface), surface.to_numpy()
    row, cut = np.repeat(np.arange(len(f)), len(cuts)), np.tile(cuts, len(f))
    cohort, now = surface.index.to_numpy()[row], row + cut - 1 - lexis.AGES[0]
    run = now + 1 - history.first[now].max(axis=1)  # Years in a row with every age
    followed = ~np.isnan(f.cumsum(axis=1)[row, cut - 1 - lexis.AGES[0] if unfinished else -1])
    usable = followed & (history.latest[now].min(axis=1) == now) & (run >= LEAST_YEARS)
    columns = {
        "cohort": cohort,
        "cut": cut,
        "year": cohort + cut - 1,
        "outcome": f.sum(axis=1)[row],
        "long_history": run >= LEAST_YEARS - 1 + f.shape[1],
    }
    columns = {name: values[usable] for name, values in columns.items()}
    known = history.jump_offs(columns["cohort"], columns["year"])
    return columns, known, np.where(known.ahead > 0, f[row[usable]], 0)


def extrapolate(known: JumpOffs) -> Floats:
    """The five-year extrapolation of Myrskylä, Goldstein and Cheng (2013).

    .. math:: f(x, T + h) = \\max[0,\\ f(x, T) + \\min(h, 5)\\,(f(x, T) - f(x, T - 4)) / 4]
    """
    slope = (known.rates[:, 0] - known.rates[:, LAGS.index(4)]) / 4
    return np.maximum(known.rates[:, 0] + np.minimum(known.ahead, 5) * slope, 0)


def simple_forecasts(cases: Cases) -> pd.DataFrame:
    """The methods with nothing to tune, a column each."""
    futures = {"Frozen rates": frozen(cases.known), BASELINE: extrapolate(cases.known)}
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


def inside(cases: Cases, intervals: pd.DataFrame) -> pd.DataFrame:
    """Whether each outcome is inside its 80% and its 95% interval."""
    outcome, bounds = cases.table["outcome"], intervals.loc[cases.table.index]
    hits = {n: outcome.between(bounds[f"lower{n}"], bounds[f"upper{n}"]) for n in (80, 95)}
    return pd.DataFrame(hits).rename(columns="inside {}%".format)


def coverage(cases: Cases, intervals: pd.DataFrame) -> pd.Series:
    """The shares of outcomes inside the 80% and the 95% intervals."""
    return inside(cases, intervals).mean()


def follow_up(rates: pd.DataFrame, *, cut: int, order: int = 1) -> pd.DataFrame:
    """A back-test on one population whose cohorts are not finished, from its tidy cohort rates.

    Each cohort seen for five years or more past the `cut` is forecast to the age it is ``seen to``,
    by the five-year extrapolation and by `complete_cohorts` on the table as it then stood. The
    constants are the shipped ones, which may have seen later years of other populations.
    """
    surface = lexis.surfaces(rates)[order].loc[:, :TESTED_AGE]
    reached = surface.cumsum(axis=1, skipna=False).dropna(subset=[cut + 4])
    rows = {}
    for cohort, totals in reached.iterrows():
        age, year = int(totals.last_valid_index()), cohort + cut - 1
        then = rates[rates["cohort"] + rates["age"] <= year]
        ours = complete_cohorts(then, order=order, last_age=age).loc[cohort]
        known = History(surface).jump_offs([cohort], [year])
        theirs = np.where(known.ahead > 0, extrapolate(known), known.seen)
        baseline = theirs[0, surface.columns <= age].sum()
        rows[cohort] = {"seen to": age, "outcome": totals[age], BASELINE: baseline, **ours}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("cohort")
