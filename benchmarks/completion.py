"""The full back-test of cohort completion, with the candidates that lost; on public files."""

import warnings

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from cohortlab import GLG, fit_glg
from cohortlab.datasets import hfd_panel
from cohortlab.methods.core import lexis
from cohortlab.methods.forecast import backtest, completion, completion_tuning
from cohortlab.methods.forecast.backtest import Cases
from cohortlab.methods.schedules import correction
from cohortlab.methods.schedules.glg_fit import UnidentifiedWarning

AGES = np.arange(15, 45)
OURS = "complete_cohorts"


def parity_forecasts(first: Cases, second: Cases) -> pd.Series:
    """Second births from the hazards of mothers of one child, extrapolated for five years."""
    one, two = first.known, second.known
    firsts = backtest.extrapolate(one.rates / one.left, one.ahead)
    firsts = completion.deplete(one, firsts, 1)
    at_risk = np.maximum(two.left - one.left + one.rates / 2, 0.005)
    hazards = np.minimum(backtest.extrapolate(two.rates / at_risk, two.ahead), 1) * (two.ahead > 0)
    waiting, future = one.seen.sum(axis=1) - two.seen.sum(axis=1), np.zeros_like(hazards)
    for x in range(len(AGES)):
        future[:, x] = hazards[:, x] * np.maximum(waiting + firsts[:, x] / 2, 0)
        waiting += firsts[:, x] - future[:, x]
    return second.totals(future)


def shrunk_glg(seen: np.ndarray, earlier: pd.Series, pulls: list[float]) -> list[float]:
    """Totals from a GLG with an earlier cohort's residuals, pulled toward its parameters."""
    fit = fit_glg(earlier)
    prior = np.array([fit.C, fit.u, fit.b, fit.lam])
    pattern = correction.residual_pattern([earlier]).fillna(0) if fit.converged else pd.Series([0])

    def model(theta: np.ndarray) -> np.ndarray:
        C, u, b, lam = theta
        patch = np.interp((AGES + 0.5 - u) / b, pattern.index, pattern, left=0, right=0)
        return np.maximum(C * (np.diff(GLG(u, b, lam).cdf(np.arange(15, 46))) + patch), 0)

    def residuals(theta: np.ndarray, pull: float) -> np.ndarray:
        return np.r_[model(theta)[: len(seen)] - seen, pull * (theta - prior) / [0.03, 2, 1, 0.3]]

    bounds = [0, 0, 0.1, -5], [1, 80, 40, 5]
    fits = [least_squares(residuals, prior, bounds=bounds, args=[p], ftol=1e-4) for p in pulls]
    return [seen.sum() + model(fit.x)[len(seen) :].sum() for fit in fits]


def shrunk_forecasts(cases: Cases, rates: pd.DataFrame) -> pd.Series:
    """`shrunk_glg` toward the latest cohort seen to 39; other populations choose the pull."""
    firsts = {p: lexis.surfaces(t)[1] for p, t in rates.query("order == 1").groupby("population")}
    table, totals = cases.table, []
    for case in table.itertuples():
        surface = firsts[case.population]
        seen = surface.loc[case.cohort, : case.cut - 1].to_numpy()
        earlier = surface.loc[case.cohort + case.cut - 40, :39]
        totals.append(shrunk_glg(seen, earlier, [0.0003, 0.001, 0.003, 0.01, 0.03]))
    tried = pd.DataFrame(totals, table.index)
    errors = tried.sub(table["outcome"], axis=0).abs().groupby([table["cut"], table["population"]])
    best = (errors.sum().groupby("cut").transform("sum") - errors.sum()).idxmin(axis=1)
    chosen = best[list(zip(table["cut"], table["population"], strict=True))]
    return pd.Series(tried.to_numpy()[np.arange(len(table)), chosen], table.index)


def show(title: str, table: pd.DataFrame, digits: int = 2) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)


def main() -> None:
    warnings.simplefilter("ignore", UnidentifiedWarning)
    rates = hfd_panel.cohort_rates("public").table
    cases = backtest.collect(rates)
    table, losses = cases.table, completion_tuning.grid_losses(cases)
    held_out = completion_tuning.leave_one_out(cases, losses)
    forecasts = backtest.simple_forecasts(cases)
    for name, held in {
        "Damped rates": "depletion == 0",
        "Damped hazards": "depletion == 1",
    }.items():
        allowed = losses.query(f"{held} and recuperation == 0")
        forecasts[name] = completion_tuning.leave_one_out(cases, allowed)["estimate"]
    forecasts[OURS] = held_out["estimate"]

    def score(which: pd.Series, forecasts: pd.DataFrame, bounds: pd.DataFrame) -> pd.Series:
        ratios = backtest.relative_errors(cases[which], forecasts)
        scores = {"cases": which.sum(), **ratios, **backtest.coverage(cases[which], bounds)}
        return pd.Series(scores)

    main_cases = table["order"].isin([1, 2]) & table["cut"].between(25, 35)
    groups = {"orders 1-2": main_cases, "long histories": main_cases & table["long_history"]}
    groups |= {
        f"order {i}": table["cut"].between(25, 35) & (table["order"] == i) for i in range(1, 5)
    }
    groups |= {f"first, {a}": (table["cut"] == a) & (table["order"] == 1) for a in range(20, 41, 5)}
    groups |= {p: main_cases & (table["population"] == p) for p in table["population"].unique()}
    scores = pd.DataFrame(
        {name: score(which, forecasts, held_out) for name, which in groups.items()}
    )
    show("Error over the five-year extrapolation's; cuts 25-35 unless named", scores.T)

    early = completion_tuning.tune(cases[table["cohort"] + 44 <= 1995])
    later = completion.forecast(cases.known, table["order"].to_numpy(), early)
    since = main_cases & (table["cohort"] + table["cut"] - 1 > 1995)
    scores = score(since, forecasts.assign(**{OURS: later["estimate"]}), later)
    show("Tuned on cohorts finished by 1995, forecast since", scores.drop(forecasts.columns[:-1]))

    one, two = (cases[main_cases & (table["order"] == i)] for i in (1, 2))
    with_parity = forecasts.assign(**{"Parity hazards": parity_forecasts(one, two)})
    show("Second births, cuts 25-35", backtest.relative_errors(two, with_parity))

    korea = backtest.follow_up(hfd_panel.later_rates("public").table, cut=25)
    show("South Korea's first births, cut at 25", korea, 3)

    long = cases[table["long_history"] & (table["order"] == 1) & table["cut"].isin([25, 30, 35])]
    forecasts["GLG, corrected and shrunk"] = shrunk_forecasts(long, rates)
    for name, competing in {"GLG": False, "Competing-risk GLG": True}.items():
        fits = backtest.glg_forecasts(long, competing=competing)
        forecasts[name] = fits["estimate"]
        show(f"{name}: share identified", fits["identified"].groupby(long.table["cut"]).mean())
    show(
        "First births, long histories: mean absolute error",
        backtest.mean_errors(long, forecasts),
        4,
    )


if __name__ == "__main__":
    main()
