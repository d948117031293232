"""Notebook 1's back-test and its fan charts, or what each needs that a run lacks."""

from dataclasses import dataclass

import pandas as pd

from cohortlab.datasets import hfd_panel
from cohortlab.datasets.dataset import Dataset
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing, present
from cohortlab.methods.forecast import backtest, completion_tuning
from cohortlab.methods.forecast.completion import complete_cohorts

from .premarital import cohort_rates
from .prose import quote, say

_CUTS = (25, 30, 35)


@dataclass(frozen=True)
class Backtest:
    """Forecasts of first births against their known outcomes.

    Attributes
    ----------
    errors : DataFrame
        Each method's mean absolute error, by the age of the cut.
    relative : Series
        Each method's error over the extrapolation's, on the same cases.
    intervals : DataFrame
        `complete_cohorts` on every cohort: its relative error and the coverage of its intervals.
    unidentified : float
        The share of the single GLGs that are unidentified.
    """

    errors: pd.DataFrame
    relative: pd.Series
    intervals: pd.DataFrame
    unidentified: float


def panel(edition: str, step: int) -> Dataset | Missing:
    """Every population's cohort rates, if the back-test is to be run."""
    return (hfd_panel.cohort_rates(edition) if step > 0 else None) or Missing(
        "the public edition and a `backtest_step` of 1 or more; its result is kept in "
        "`reports/_reference/public/01_competing_risk_glg/`"
    )


@carries_missing
def run_backtest(panel: Dataset, step: int) -> Backtest:
    """The back-test. Two GLGs are slow to fit, so they get only each `step`th cohort."""
    cases = backtest.collect(panel.table, cuts=[20, *_CUTS, 40])
    held_out = completion_tuning.leave_one_out(cases)
    firsts = cases[cases.table.eval(f"order == 1 and long_history and cut in {list(_CUTS)}")]
    tested = firsts[firsts.table["cohort"] % step == 0]

    one, two = (backtest.glg_forecasts(tested, competing=flag) for flag in (False, True))
    curves = pd.DataFrame({"GLG": one["estimate"], "Competing-risk GLG": two["estimate"]})
    forecasts = backtest.simple_forecasts(firsts)[["Frozen rates", backtest.BASELINE]].join(curves)
    forecasts["complete_cohorts"] = held_out["estimate"]

    counts = tested.table["cut"].value_counts()
    errors = backtest.mean_errors(tested, forecasts).rename_axis(columns=None)
    rows = {}
    for cut in _CUTS:
        part = firsts[firsts.table["cut"] == cut]
        ratio = backtest.relative_errors(part, forecasts)["complete_cohorts"]
        rows[cut] = {"cohorts": len(part.table), "error over the extrapolation's": ratio}
        rows[cut] |= backtest.coverage(part, held_out).to_dict()
    return Backtest(
        errors.rename(columns=lambda cut: f"cut at {cut} ({counts[cut]} cohorts)"),
        backtest.relative_errors(tested, forecasts),
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("cut at"),
        1 - one["identified"].mean(),
    )


def korea(edition: str, panel: Dataset | Missing) -> pd.DataFrame | Missing:
    """South Korea's cohorts cut at 25 and followed up, whenever the back-test is run."""
    if isinstance(panel, Missing) or (later := hfd_panel.later_rates(edition)) is None:
        return Missing("the back-test")
    return backtest.follow_up(later.table, cut=25)


def fans(births: Dataset) -> dict[str, pd.DataFrame] | Missing:
    """The last 45 cohorts seen to age 19, completed, for first births and for second."""
    tables: dict[str, pd.DataFrame | Missing] = {}
    for order, title in {1: "First births", 2: "Second births"}.items():
        if order == 2 and births.table["order"].max() < 3:  # The highest order is open.
            continue
        tables[title] = Missing("a cohort, seen to age 19, that can be completed")
        try:
            completed = complete_cohorts(births.table, order=order)
        except InputError as error:
            say(f"{title} cannot be completed. {quote(error)}")
            continue
        seen = cohort_rates(births, order).dropna(subset=[19]).sum(axis=1).rename("seen")
        if len(fan := completed.join(seen, how="inner").tail(45)):
            tables[title] = fan
    return present(tables)


@carries_missing
def seen_to(
    age: int, fans: dict[str, pd.DataFrame], first_births: pd.DataFrame
) -> pd.Series | Missing:
    """The forecast of first births for the youngest cohort that was last seen at `age`."""
    last_seen = first_births.notna().mul(first_births.columns).max(axis=1)
    fan = fans.get("First births", pd.DataFrame())
    rows = fan[fan.index.isin(last_seen.index[last_seen == age])]
    return rows.iloc[-1] if len(rows) else Missing(f"a cohort last seen at {age}")
