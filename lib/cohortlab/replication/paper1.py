"""Paper 1, the competing-risk GLG: its printed results and its findings.

These always use the paper's own cohorts and years, whichever the notebook shows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import premarital, schedules
from cohortlab.lesson.findings import Finding, Verdict, verdict_of
from cohortlab.lesson.premarital import BIRTH, MARRIAGE, ByYear, Event
from cohortlab.lesson.report import Inputs, Report
from cohortlab.methods.core import lexis
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.schedules.bump import bump_age, swing
from cohortlab.methods.schedules.competing import fit_competing_glg
from cohortlab.methods.schedules.correction import fit_corrected_glg
from cohortlab.methods.schedules.glg_fit import fit_glg

COHORTS = (1965, 1980)
#: A share has moved if it changed by more than this many points.
POINTS = 1.5
#: The parts of a single GLG's swing that two causes must remove, to hold and to hold in part.
MOST, SOME = 0.8, 0.33

_EARLY_TWENTIES = range(20, 25)
_RULE = "The cause is unknown; the ministry's rule and its age groups are not the paper's."


def conclude(
    report: Report,
    events: Mapping[str, Event],
    shares: Dataset | Missing,
    reference_cohorts: Sequence[int],
    bump_cohorts: Sequence[int],
    inputs: Inputs,
) -> None:
    """Score the printed results, and show the findings. `inputs` are all the notebook's."""
    birth, rates = events[BIRTH], premarital.by_year(events, shares)
    counted = premarital.counted_shares(shares)
    report.lacks("*", "first births, first marriages and premarital shares for the paper's years")
    report.lacks("since_1975_*", "premarital shares by age for 1975")
    report.score(since_1975(rates[BIRTH]), birth.inputs)
    if len(seen := schedules.followed(birth.rates, COHORTS)) == 2 and seen[1980].index[-1] >= 30:
        claims = {
            "peak_1965": seen[1965].idxmax() in (26, 27),
            "no_bump_1965": bump_age(seen[1965]) is None,
            "bump_1980": bump_age(seen[1980]) in _EARLY_TWENTIES,
        }
        report.score(claims, [birth.data])
        own = any(data.own for data in premarital.sources(events, by_cause=True))
        if isinstance(counted, Dataset) and not own:
            _score_shares(report, events, rates, counted)
            _score_fits(report, events)

    if isinstance(counted, Missing):
        trend = share_finding(premarital.share_by_year(rates)[BIRTH], birth.inputs)
    else:
        trend = share_finding(
            counted.table["As counted"], [counted], counted.table["Age-standardised"]
        )
    found = [
        trend,
        bump_finding(birth),
        correction_finding(birth, reference_cohorts, bump_cohorts),
        since_1975_finding(rates[BIRTH], birth.inputs),
    ]
    report.conclude(found, inputs)


def share_finding(
    share: pd.Series | Missing, inputs: Inputs, standardised: pd.Series | None = None
) -> Finding:
    """1a, from the premarital percentage of first births by year."""
    text = (
        "The share of first births that follow a premarital pregnancy rose in the late 1990s, "
        "levelled off, and then fell."
    )
    known = set(share.dropna().index)
    end = 2009 if 2009 in known else 2010
    if not known.issuperset(years := [1995, 2000, 2005, end]):
        needs = "It needs that share for 1995, 2000, 2005, and 2009 or 2010."
        return Finding("1a", text, "untested", needs)
    rise, level, fall = np.diff(share[years])
    parts = {"rise": rise > POINTS, "levelling": abs(level) <= POINTS, "fall": fall < 0}
    evidence = f"""
        It moved by {rise:+.1f} points in 1995-2000, {level:+.1f} in 2000-05 (within a range of
        {np.ptp(share.loc[2000:2005].dropna()):.1f}) and {fall:+.1f} in 2005-{end % 100:02}, and
        peaked at {share.max():.1f}% against the paper's "about 30%". We ask for a rise of over
        {POINTS} points, then a net change of no more than that, then any fall{_which(parts)}.
    """
    if standardised is not None:
        evidence += f"""
            With mothers' ages held fixed it went on rising until {standardised.idxmax()}, and
            moved by {standardised[2009] - standardised[2005]:+.1f} in 2005-09.
        """
    data = f"births of 1995-{end}"
    return Finding("1a", text, verdict_of(*parts.values()), evidence, inputs, data)


def bump_finding(birth: Event) -> Finding:
    """1b: the part of a single GLG's residual swing that two causes remove, in the 1980 cohort."""
    text = "Two competing causes reproduce the early bump in the 1980 cohort's first births."
    needs = "It needs that cohort's first births by cause, seen long enough to fit each cause."
    one, two = _errors(birth, 1980)
    if one is None or two is None or np.isnan(swing(one)):
        return Finding("1b", text, "untested", needs)
    data = "births to the 1980 cohort"
    if bump_age(schedules.followed(birth.rates, [1980])[1980]) not in _EARLY_TWENTIES:
        none = "That cohort has no bump at ages 20-24 to reproduce."
        return Finding("1b", text, "untested", none, [birth.data], data)
    scaled = [_errors(replace(birth, early=k * birth.early), 1980)[1] for k in (0.9, 1.1)]
    removed = [1 - swing(errors) / swing(one) for errors in (two, *scaled) if errors is not None]
    verdict: Verdict = (
        "holds"
        if removed[0] >= MOST
        else "holds in part"
        if removed[0] >= SOME
        else "does not hold"
    )
    evidence = f"""
        At ages 18-26 the errors of one curve swing by {swing(one):.1f} births per 1,000 women, and
        those of two causes by {swing(two):.1f}. So they remove {removed[0]:.0%} of the bump
        ({min(removed):.0%} to {max(removed):.0%} with premarital shares a tenth lower or higher),
        where the paper says that it is largely reproduced. We ask for {MOST:.0%}, or {SOME:.0%} to
        hold in part.
    """
    return Finding("1b", text, verdict, evidence, birth.inputs, data)


def correction_finding(birth: Event, reference: Sequence[int], bump: Sequence[int]) -> Finding:
    """1c: the errors of two causes beside those of the corrected GLG, in the paper's cohorts."""
    text = (
        "Two competing causes fit first births well enough to replace the older method, which "
        "corrects one curve with the errors of other cohorts."
    )
    events = {BIRTH: birth}
    totals = schedules.totals(events, COHORTS)
    general = schedules.patterns(events, totals, reference)
    recent = [schedules.patterns(events, totals, [c + d for c in bump]) for d in (0, -2, 2)]
    parts, numbers = {}, []
    for case, seen in totals.items():
        fits = [fit_corrected_glg(seen, general[case], r[case] - general[case]) for r in recent]
        two = _errors(birth, case[1])[1]
        if two is not None and fits[0].converged:
            old = [1000 * _rmse(seen - fit.rates(seen.index)) for fit in fits if fit.converged]
            parts[f"{case[1]} cohort"] = _rmse(two) <= old[0]
            numbers.append(
                f"{_rmse(two):.2f} against {old[0]:.2f} ({min(old):.2f} to {max(old):.2f}) "
                f"for the {case[1]} cohort"
            )
    if len(parts) < len(COHORTS):
        needs = """
            It needs first births by cause for the 1965 and 1980 cohorts, and other cohorts seen to
            age 34 to make the correction from.
        """
        return Finding("1c", text, "untested", needs)
    evidence = f"""
        The root mean squared error per 1,000 women, of two causes against the correction, is
        {" and ".join(numbers)}. The ranges take the correction's bump from cohorts two years older
        or younger; the paper prints no errors. Two causes must err no more than the
        correction{_which(parts)}.
    """
    data = "births to the 1965 and 1980 cohorts"
    return Finding("1c", text, verdict_of(*parts.values()), evidence, birth.inputs, data)


def since_1975(rates: Mapping[str, pd.DataFrame]) -> dict[str, bool]:
    """The three claims about 1975 and 2005, if first births have their causes in both years."""
    ages = premarital.mean_ages(rates)
    if not {1975, 2005} <= set(ages.index):
        return {}
    level, later = lexis.total(rates["Premarital"]), ages.loc[2005] - ages.loc[1975]
    return {
        "since_1975_premarital_level": level[2005] > 1.1 * level[1975],
        "since_1975_premarital_ages": abs(later["Premarital"]) < abs(later["Other"]) / 2,
        "since_1975_other_ages": later["Other"] > 1,
    }


def since_1975_finding(rates: Mapping[str, pd.DataFrame], inputs: Inputs) -> Finding:
    """1d, from the period rates of first births by cause."""
    text = (
        "From 1975 to 2005, first births after a premarital pregnancy became more common, and "
        "other first births moved to older ages."
    )
    needs = "It needs the premarital share of first births by age for 1975 and 2005."
    ages, claims = premarital.mean_ages(rates), since_1975(rates)
    if len(ages) < 2:
        return Finding("1d", text, "untested", needs)
    first, last = (1975, 2005) if claims else ages.index[[0, -1]]
    level = lexis.total(rates["Premarital"])
    evidence = f"""
        From {first} to {last} the premarital rates, summed over ages, went from {level[first]:.3f}
        to {level[last]:.3f} per woman, and the mean age at other first births from
        {ages.loc[first, "Other"]:.1f} to {ages.loc[last, "Other"]:.1f}.
    """
    data = f"births of {first}-{last}"
    if not claims:
        return Finding("1d", text, "untested", f"{needs} {evidence}", inputs, data)
    parts = {
        "rise": claims["since_1975_premarital_level"],
        "delay": claims["since_1975_other_ages"],
    }
    evidence += (
        f"The paper prints no numbers; we ask for a tenth more and a year later{_which(parts)}."
    )
    return Finding("1d", text, verdict_of(*parts.values()), evidence, inputs, data)


def cause_misfit(parts: pd.DataFrame) -> float:
    """The worse of the two causes' root mean squared errors, as a share of that cause's peak."""
    errors = parts - fit_competing_glg(parts).rates(parts.index)[parts.columns]
    return float((errors.apply(_rmse) / parts.max()).max())


def _score_shares(
    report: Report, events: Mapping[str, Event], rates: ByYear, counted: Dataset
) -> None:
    summed = f"{_RULE} Ours is a share of summed rates, over a smoothed total."
    series = {
        BIRTH: ("birth", counted.table["As counted"], [counted], _RULE, 30),
        MARRIAGE: (
            "marriage",
            premarital.share_by_year(rates)[MARRIAGE],
            events[MARRIAGE].inputs,
            summed,
            25,
        ),
    }
    for event, (key, share, used, cause, age) in series.items():
        report.score({f"{key}_share_peak": share.max()}, used, cause=cause)
        span = np.ptp(share.loc[2000:2005])
        for claim, holds, note in [
            ("rise", share[2000] - share[1995] > POINTS, ""),
            ("plateau", span <= POINTS, f"It moved by {span:.1f} points."),
            ("fall", share[2009] < share[2005], ""),
        ]:
            if event == MARRIAGE:
                note += " These marriages are made from the births' shares, and repeat their trend."
            values = {f"{key}_share_{claim}": holds}
            report.score(values, used, cause=cause, note=note.strip(), informative=event == BIRTH)
        by_age = rates[event]["Premarital"].loc[2005] / rates[event]["All"].loc[2005]
        values = {f"{key}_share_by_age": by_age[age] < by_age[20] / 2}
        report.score(values, events[event].inputs, cause=_RULE)


def _score_fits(report: Report, events: Mapping[str, Event]) -> None:
    for key, event in {"birth": events[BIRTH], "marriage": events[MARRIAGE]}.items():
        worst = cause_misfit(schedules.causes_of(event, 1965))
        note = (
            f"The worse error is {worst:.1%} of its peak. Shares before 1995 are assumed, and one "
            "share for all ages passes too."
        )
        report.score({f"{key}_fit_1965": worst < 0.05}, event.inputs, note=note, informative=False)
    fitted = fit_competing_glg(schedules.causes_of(events[BIRTH], 1980)).rates(lexis.AGES)["total"]
    report.score(
        {"model_bump_1980": bump_age(fitted) in _EARLY_TWENTIES},
        events[BIRTH].inputs,
        cause="The fitted climb does not slacken and pick up again; why is unknown.",
        note="Finding 1b measures how much of the bump the fit explains.",
    )


def _errors(birth: Event, cohort: int) -> tuple[pd.Series | None, pd.Series | None]:
    """The residuals per 1,000 women of one GLG and of two causes; None for a fit that fails."""
    totals = schedules.totals({BIRTH: birth}, [cohort])
    causes = schedules.causes({BIRTH: birth}, totals)
    models: dict[str, dict[schedules.Case, Any]] = {
        "one": {case: fit_glg(totals[case]) for case in causes},
        "two": {case: fit_competing_glg(parts) for case, parts in causes.items()},
    }
    errors = schedules.residuals(totals, models).get((BIRTH, cohort), pd.DataFrame())
    return errors.get("one"), errors.get("two")


def _rmse(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))


def _which(parts: Mapping[str, object]) -> str:
    """The end of a sentence that names the parts which hold, if only some do."""
    held = [name for name, holds in parts.items() if holds]
    return (
        f", which is met only for the {' and the '.join(held)}"
        if 0 < len(held) < len(parts)
        else ""
    )
