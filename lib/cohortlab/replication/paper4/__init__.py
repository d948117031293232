"""Paper 4: its printed results and its findings."""

import pandas as pd

from cohortlab.datasets.fertility_records import Records
from cohortlab.lesson.parity import START, Study
from cohortlab.lesson.report import Report
from cohortlab.methods.core.multistate import Form

from . import findings, scores


def conclude(
    report: Report,
    study: Study,
    hazards: pd.DataFrame,
    radix: pd.DataFrame,
    result: pd.DataFrame,
    worlds: pd.DataFrame,
    hfd: Records,
    errors: pd.DataFrame,
    *,
    base: int,
    form: Form,
) -> None:
    """Score the notebook's tables, and end with the findings.

    The first four tables are by group and year. `result` has the indices and the ``tfr``, `worlds`
    the indices with hazards held at `base`, and `errors` the test on the `hfd`.
    """
    as_paper = study.census_years is None and not study.resident_births
    scores.enter(report, study, result, worlds, as_paper and form == "linear" and base == START)
    tables = findings.variants(study, hazards, radix, form)
    used = study.groups[study.first]
    found = [
        findings.reconstruction(errors, hfd),
        findings.causes(study.first, tables, used),
        findings.later_marriage(study.first, tables, used),
        findings.groups(study, hazards, radix, result["pap"], form),
    ]
    report.conclude(found, study.inputs)
