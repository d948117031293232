"""The full back-test of cohort completion, on public files; constants never see a later year."""

import pandas as pd

from cohortlab import complete_cohorts
from cohortlab.datasets import hfd_panel, japan_births
from cohortlab.methods.forecast import backtest, record
from cohortlab.methods.forecast.backtest import Cases

ORDERS = (1, 2, 3, 4, "all")


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)


def main() -> None:
    rates, nordic, korea = (
        load("public").table
        for load in (hfd_panel.cohort_rates, hfd_panel.nordic_rates, hfd_panel.later_rates)
    )
    panel = record.panel_cases(rates, ORDERS)

    def score(title: str, cases: Cases, by: str | list[str]) -> None:
        show(title, record.scores(cases, record.forecast_then(cases, panel), by))

    cases = record.tested(panel, nordic=nordic, korea=korea)
    forecasts = record.forecast_then(cases, panel)
    first_two = cases[cases.table["order"].isin([1, 2])]
    show("First and second births", record.scores(first_two, forecasts))
    show("Each order", record.scores(cases, forecasts, ["order", "test"]))
    show("First and second births", record.scores(first_two, forecasts, ["test", "population"]))

    japan = japan_births.official_rates().table
    show("Japan's completed fertility", complete_cohorts(japan, order="all").tail(25))
    for name, table in {"Nordic countries": nordic, "Japan, official": japan}.items():
        yearly = record.panel_cases(table, (1, 2, "all"))
        for years in ((2012, 2015), (2016, 2016), (2017, 2017)):
            part = record.window(yearly, *years, 6)
            if len(part.table):
                part.table["births"] = part.table["order"].map({1: "1-2", 2: "1-2", "all": "all"})
                score(f"{name}, rates by year, from {years}, six years ahead", part, "births")

    finished = panel[panel.table["year"] >= 1985].within(30)
    chosen = finished.table["order"].isin([1, "all"]) & finished.table["cut"].isin(record.CUTS)
    score("To age 44, from 1985 on, by cut", finished[chosen], ["order", "cut"])

    long = finished[finished.table.eval("order == 1 and long_history and cut in [25, 30, 35]")]
    rivals = backtest.simple_forecasts(long)
    for name, competing in {"GLG": False, "Competing-risk GLG": True}.items():
        fits = backtest.glg_forecasts(long, competing=competing)
        rivals[name] = fits["estimate"]
        identified = fits["identified"].groupby(long.table["cut"]).agg(["size", "mean"])
        show(f"{name}: cohorts, and the share identified", identified)
    rivals["complete_cohorts"] = record.forecast_then(long, panel)["estimate"]
    show("First births to 44, long histories: mean error", backtest.mean_errors(long, rivals), 4)


if __name__ == "__main__":
    main()
