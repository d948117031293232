"""The lesson's results under the ids of data/published."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.datasets.histories import FIRST_BIRTH, MARRIAGE, MEETING
from cohortlab.datasets.vital import LAST_TEN, VitalStatistics
from cohortlab.lesson.durations import FittedWait, Pair, scale_of
from cohortlab.lesson.earlier_events import Inference
from cohortlab.lesson.report import Report
from cohortlab.methods.durations.convolution import moments

from .findings import LEVEL

Results = Mapping[tuple[str, Pair], Inference]


def meeting(report: Report, wait: FittedWait, forward: pd.DataFrame, results: Results) -> None:
    """What the paper says of the wait from meeting to marriage."""
    if wait.pair != MEETING or wait.data.own:
        return
    earlier, later = (moments(wait.schedules[event]) for event in ("earlier", "later"))
    direct, convolved = (moments(forward.iloc[:, column]) for column in (1, 2))
    claims: dict[str, Any] = {
        "narrower": later["sd"] < earlier["sd"],
        "degree_five": wait.degree == 5,
        "reconstruction": (convolved - direct).abs().max() < 0.3,
        "wait_fit": wait.misfit < 0.1,
    }
    if fifth := wait.at_degree(5).wait:
        claims["scale_falls"] = (np.diff(fifth.scale(range(15, 26))) < 0).all()
        claims["scale_level"] = pd.Series(fifth.scale(range(26, 35))).between(-0.5, 0).all()
        claims["waits_differ"] = fifth.ppf(0.5, 15) > 2 * fifth.ppf(0.5, 25)
    if wait.quadratic:
        curve = scale_of(wait.quadratic)
        claims["quadratic"] = 0 < curve.argmin() < len(curve) - 1
    everyone, few = results.get(("survey", MEETING)), results.get(("subgroup", MEETING))
    if everyone and few and few.title.startswith("Love"):
        claims["love_better"] = few.misfit < everyone.misfit
    report.score({f"meeting_{key}": value for key, value in claims.items()}, [wait.data])
    if everyone:
        report.score(_table_1(everyone), [wait.data])
        if wait.data.status == "simulated":
            note = "The stand-in was drawn with this value."
            report.score(_table_1(everyone, ["actual"]), [], calibrated=True, note=note)


def births(
    report: Report, wait: FittedWait, dependence: pd.DataFrame, cost: pd.DataFrame, results: Results
) -> None:
    """What it says of the survey's wait for a first or a second birth."""
    if not wait:
        return
    birth, naive = wait.pair[1], cost.filter(regex="^error.*independent").T[wait.name]
    values: dict[str, Any] = {f"{birth}_wait_level": dependence["ratio"][wait.name] < LEVEL}
    if naive.notna().all():
        values[f"{birth}_independent"] = naive.abs().max() < 0.3
    if wait.pair == FIRST_BIRTH:
        values["second_birth_wait_fit"] = wait.misfit < 0.1
    if found := results.get(("survey", wait.pair)):
        values |= _table_1(found)
    report.score(values, [wait.data])


def vital_statistics(
    report: Report, vital: VitalStatistics, results: Results, *, same_search: bool
) -> None:
    """Table 1's rows for the vital statistics."""
    if vital.cohorts != LAST_TEN:
        return
    for pair in (MARRIAGE, FIRST_BIRTH):
        if (event := pair[0]) not in vital.rates:
            continue
        cause = "The paper names no cohorts here. Ours are the last ten of its survey's 1940-62."
        if event == "marriage":
            wider = moments(vital.by_cohort[event].loc[1940:1962].mean())
            cause += f" All of those give a mean of {wider['mean']:.2f} and an SD of "
            cause += f"{wider['sd']:.2f}. Our rates are also graduated from five-year figures."
        actual = {f"vital_{event}_actual_{m}": x for m, x in moments(vital.rates[event]).items()}
        report.score(actual, vital.inputs(event), cause=cause)
        if not (same_search and (found := results.get(("vital", pair)))):
            continue
        report.score(_table_1(found, ["model"]), found.inputs, cause=cause)
        # No error at all would be within an age's tolerance of the printed -0.21.
        for key, value in _table_1(found, ["difference"]).items():
            informative = key != "vital_marriage_difference_mean"
            report.score({key: value}, found.inputs, informative=informative)
        if survey := results.get(("survey", pair)):
            worse = {f"vital_{event}_worse": found.misfit > survey.misfit}
            report.score(worse, [*found.inputs, *survey.inputs])


def _table_1(found: Inference, rows: Sequence[str] = ("actual", "model", "difference")) -> dict:
    cells = found.recovery.summary.T
    return {
        f"{found.kind}_{found.pair[0]}_{row}_{moment}": cells[row][moment]
        for row in rows
        for moment in ("mean", "sd")
    }
