"""Findings 5a to 5d."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from cohortlab.datasets.histories import MEETING
from cohortlab.datasets.vital import VitalStatistics
from cohortlab.lesson.durations import FittedWait
from cohortlab.lesson.earlier_events import Inference
from cohortlab.lesson.findings import Finding, verdict_of
from cohortlab.lesson.scorecard import TOLERANCES

#: A wait is level if its longest median is less than this many times its shortest.
LEVEL = 1.5
#: Table 1's errors. Ours may be larger by the scorecard's tolerance for an age.
_MEETING_ERRORS = pd.Series({"mean": 0.10, "sd": -0.32})
_MARRIAGE_ERRORS = pd.Series({"mean": -0.21, "sd": -0.48})
_ELSEWHERE = (
    "The public edition tests it on American women: see reports/_reference/public/"
    "05_convolution_models/{}.csv."
)


def wait_depends_on_age(samples: Mapping[str, FittedWait], correlations: pd.DataFrame) -> Finding:
    """5a. The first selection of each sample stands for all its women."""
    blank = _blank("5a", "The wait from meeting to marriage depends on the age at meeting.")
    if untested := _without_meetings(blank, samples, "extra_correlations"):
        return untested
    if not len(correlations):
        return replace(blank, evidence="It needs a selection of 50 wives or more.")
    r = correlations["correlation"]
    below = r < correlations["lowest"]
    firsts = correlations.groupby(level=0, sort=False).head(1)
    overall = " and ".join(
        f"{row.correlation:.2f} ({name}; shuffled, {row.lowest:z.2f} to {row.highest:z.2f})"
        for name, row in firsts.droplevel(1).iterrows()
    )
    failed = ", ".join(f"'{label}' ({name})" for name, label in r.index[~below])
    but = f", but not in {failed}" if failed and below.any() else ""
    evidence = f"""
        The correlation is {overall}, against the paper's -0.449 for the wait to engagement. By who
        is selected it runs from {r.min():.2f} to {r.max():z.2f}. It is below the middle 95% of
        shuffled waits in {below.sum()} of {len(below)} selections{but}.
    """
    verdict = verdict_of(*below) if below[firsts.index].all() else "does not hold"
    return _with(blank, verdict, evidence, samples)


def dependence_is_needed(samples: Mapping[str, FittedWait], cost: pd.DataFrame) -> Finding:
    """5b. Each of its two parts must hold in every sample."""
    blank = _blank(
        "5b",
        "Ages at meeting can be recovered from ages at marriage if the wait depends on age, and "
        "not if it is independent.",
    )
    if untested := _without_meetings(blank, samples, "extra_independence"):
        return untested
    cost = cost.loc[[wait.name for wait in samples.values()]]
    limits = _MEETING_ERRORS.abs() + TOLERANCES["age"]
    ours, naive = (
        cost.filter(like=f", {kind}").set_axis(limits.index, axis=1)
        for kind in ("dependent", "independent")
    )
    if ours.isna().any(axis=None) or naive.isna().any(axis=None):
        return replace(blank, evidence="These ages at marriage could not be inverted.")
    recovers = (ours.abs() <= limits).all(axis=None)
    worse = (naive["sd"].abs() > ours["sd"].abs() + TOLERANCES["age"]).all()
    worse = worse and (naive["sd"].abs() > limits["sd"]).all()

    def listed(errors: pd.Series) -> str:
        return " and ".join(f"{error:+z.2f}" for error in errors)

    evidence = f"""
        With a dependent wait the mean is off by {listed(ours["mean"])} years and the standard
        deviation by {listed(ours["sd"])} ({" and ".join(samples)}); the paper has +0.10 and -0.32.
        Allowing 0.3 more than the paper, that {"is a" if recovers else "falls short of"} recovery.
        An independent wait {"fails by more" if worse else "does not fail by clearly more"}, with
        the standard deviation off by {listed(naive["sd"])} (the mean by {listed(naive["mean"])}).
    """
    return _with(blank, verdict_of(recovers, worse), evidence, samples)


def birth_waits_are_level(waits: Sequence[Any], dependence: pd.DataFrame) -> Finding:
    """5c. A part for each birth, which holds only if the ratio's whole interval is level."""
    blank = _blank("5c", "The waits for a first and a second birth barely depend on age.")
    needs = "It needs real histories with ages at marriage and at the first two births."
    if not (kept := {wait.name: wait for wait in waits if wait}):
        return replace(blank, evidence=needs)
    if any(wait.simulated for wait in kept.values()):
        return _with(blank, "untested", f"{needs} {_ELSEWHERE.format('extra_dependence')}", kept)
    rows = dependence.loc[list(kept)]
    level = rows["highest"] < LEVEL
    parts = "; ".join(
        f"{row.ratio:.2f} from {name} (95% limits {row.lowest:.2f} to {row.highest:.2f}), which is "
        + ("level" if level[str(name)] else "not level" if row.lowest > LEVEL else "unclear")
        for name, row in rows.iterrows()
    )
    evidence = f"""
        The paper gives no number. We call a wait level if, over the middle 80% of starting ages,
        its longest median is under {LEVEL} times its shortest. The ratio is {parts}.
        {"" if len(kept) == 2 else "The wait for the other birth is untested."}
    """
    return _with(blank, verdict_of(*level, len(kept) == 2 and level.all()), evidence, kept)


def vital_statistics_suffice(
    found: Inference | None, borrowed: Inference | None, vital: VitalStatistics, by_year: Any
) -> Finding:
    """5d. A part each for the mean and the standard deviation of the age at first marriage."""
    blank = _blank("5d", "The ages at an earlier event can be inferred from vital statistics.")
    if found is None:
        needs = "It needs rates of first marriage and of first birth, and the wait between the two."
        return replace(blank, evidence=needs)
    close = found.error.abs() <= _MARRIAGE_ERRORS.abs() + TOLERANCES["age"]
    which = {0: "neither is", 1: f"only the {'mean' if close['mean'] else 'deviation'} is"}
    mean, sd = found.off_by("mean"), found.off_by("sd")
    evidence = f"""
        Inferred from first births, the mean age at marriage is off by {mean} years and its standard
        deviation by {sd}; the paper has -0.21 and -0.48, and allowing 0.3 more,
        {which.get(close.sum(), "both are")} close.
    """
    if borrowed and len(by_year) > 1:  # Then the wait of `found` is the published one.
        mean, sd = (f"{x.min():+z.2f} to {x.max():+z.2f}" for _, x in by_year.items())
        years = f"{by_year.index[0]}-{by_year.index[-1]}"
        evidence += f" Japan's waits of {years} give {mean} and {sd}."
        if all(data.status != "simulated" for data in borrowed.inputs):
            mean, sd = (f"{error:+z.2f}" for error in borrowed.error)
            evidence += f" American waits give {mean} and {sd}."
    data = f"cohorts {vital.cohorts[0]}-{vital.cohorts[-1]}"
    return Finding(blank.id, blank.finding, verdict_of(*close), evidence, found.inputs, data)


def _blank(id: str, finding: str) -> Finding:
    return Finding(id, finding, "untested", "")


def _with(blank: Finding, verdict: Any, evidence: str, waits: Mapping[str, FittedWait]) -> Finding:
    inputs = [wait.data for wait in waits.values()]
    years = sorted({year for data in inputs if (year := data.source[-4:]).isdigit()})
    data = f"women surveyed in {' and '.join(years)}" if years else "survey histories"
    return Finding(blank.id, blank.finding, verdict, evidence, inputs, data)


def _without_meetings(
    blank: Finding, samples: Mapping[str, FittedWait], table: str
) -> Finding | None:
    needs = "It needs real histories with ages at meeting and at marriage."
    if any(wait.pair != MEETING for wait in samples.values()):
        return replace(blank, evidence=needs)
    if any(wait.simulated for wait in samples.values()):
        return _with(blank, "untested", f"{needs} {_ELSEWHERE.format(table)}", samples)
    return None
