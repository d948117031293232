"""The 50-year projection by marital status, from the base year's rates to every year's people."""

from functools import partial

import pandas as pd
from measure import peak_mib, seconds, show

from cohortlab.datasets.marital_sources import MaritalSources
from cohortlab.methods.core.multistate import Form
from cohortlab.methods.statuses.projection import Projection


def main() -> None:
    sources = MaritalSources("bundled")
    japan = sources.model(sources.rates(2015), range(2015, 2066))

    def run(span: int, form: Form) -> Projection:
        years = range(2015, 2016 + span)
        every_fifth = pd.concat(dict.fromkeys(years[::5], japan.base.sum(axis=1)), names=["year"])
        return japan.but(years=years, form=form, totals=every_fifth).project()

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
