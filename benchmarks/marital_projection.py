"""The 50-year projection by marital status, from the base year's rates to every year's people."""

from functools import partial

import pandas as pd
from measure import peak_mib, seconds, show

from cohortlab.datasets import marital as data
from cohortlab.methods.core.multistate import Form
from cohortlab.methods.statuses import marital, marital_future, projection


def main() -> None:
    people = data.censuses("bundled", "Japan").table.loc[2015]
    events, deaths = data.marital_events("Japan").table, data.deaths_by_status("Japan").table
    rates = marital.transition_rates(people, events.loc[2015], deaths.loc[2015])
    start = marital_future.fit_schedule(rates.loc["female", marital.FIRST_MARRIAGE])
    totals = people.sum(axis=1)

    def run(span: int, form: Form) -> projection.Projection:
        years = range(2015, 2016 + span)
        schedule = marital_future.cohort_schedule(start, (0.812, start[1]), years, 2000)
        ratios = {}
        for sex in ("female", "male"):
            m = rates.loc[sex, marital.DEATHS[0]]
            q = marital_future.with_gain(
                pd.DataFrame([m / (1 + m / 2)] * len(years), years), 4, 2065
            )
            ratios[sex] = marital_future.mortality_ratios(q)
        table = marital.marital_table(marital_future.future_rates(rates, schedule, ratios), form)
        steps = projection.census_years(projection.age_steps(table))
        every_fifth = pd.concat(dict.fromkeys(years[::5], totals), names=["year"])
        return projection.project(people, steps, every_fifth)

    cases: list[tuple[int, Form]] = [(50, "pi"), (50, "linear"), (50, "exponential"), (500, "pi")]
    rows: list[dict[str, object]] = []
    times = []
    for span, form in cases:
        work = partial(run, span, form)
        times.append(seconds(work))
        cost = {"seconds": times[-1], "times the first": times[-1] / times[0]}
        rows.append({"years": span, "form": form, **cost, "MiB": peak_mib(work)})
    show("Marital projection, 86 ages and both sexes (goal: 50 years in under 1 s)", rows)


if __name__ == "__main__":
    main()
