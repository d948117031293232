"""Does Iwasawa and Kaneko (2013) hold? Its own years and age groups are used throughout."""

from cohortlab.lesson.period import Cohorts
from cohortlab.lesson.report import Report

from .findings import findings
from .results import compute
from .scores import score


def conclude(report: Report, data: Cohorts) -> None:
    """Score the paper's printed results, and show its findings."""
    results = compute(data)
    score(report, results)
    report.conclude(findings(results), [data.births, data.marriages])
