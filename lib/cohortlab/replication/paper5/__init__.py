"""Paper 5, on convolution models: its misprints, printed numbers and findings."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.histories import FIRST_BIRTH, MARRIAGE
from cohortlab.datasets.vital import VitalStatistics
from cohortlab.lesson.durations import FittedWait, Pair, fitted
from cohortlab.lesson.report import Report

from . import findings, scores
from .formulas import claims, mean_waits, misprints

__all__ = ["conclude", "misprints"]


def conclude(
    report: Report,
    *,
    histories: Mapping[Pair, Dataset],
    waits: Mapping[Pair, Any],
    samples: Mapping[str, FittedWait],
    vital: VitalStatistics,
    inferences: Sequence[Any],
    forward: pd.DataFrame,
    correlations: pd.DataFrame,
    dependence: pd.DataFrame,
    cost: pd.DataFrame,
    by_year: pd.DataFrame,
    highest_degree: int,
) -> None:
    """Score the lesson's results, and give the paper's four findings."""
    results = {(one.kind, one.pair): one for one in inferences if one}
    report.lacks("*", "histories and rates with these events, and the default parameters")
    report.lacks("engagement_*", "dates of engagement from Japan's Ninth National Fertility Survey")
    report.lacks("*_late_fall", "enough real dates of meeting after age 35")
    report.lacks("*_starred_*", "a definition of Δ*, which the paper does not give")
    report.score(mean_waits(), [], informative=False)  # Each is one over a printed rate.
    report.score(claims(), [])
    if highest_degree == 6:  # Another search would change every result from the histories.
        scores.meeting(report, fitted(waits)[0], forward, results)
        for pair in (MARRIAGE, FIRST_BIRTH):
            scores.births(report, waits[pair], dependence, cost, results)
    scores.vital_statistics(report, vital, results, same_search=highest_degree == 6)
    found = [
        findings.wait_depends_on_age(samples, correlations),
        findings.dependence_is_needed(samples, cost),
        findings.birth_waits_are_level([waits[MARRIAGE], waits[FIRST_BIRTH]], dependence),
        findings.vital_statistics_suffice(
            results.get(("vital", MARRIAGE)),
            results.get(("vital, survey's wait", MARRIAGE)),
            vital,
            by_year,
        ),
    ]
    report.conclude(found, [*histories.values(), *vital.inputs()])
