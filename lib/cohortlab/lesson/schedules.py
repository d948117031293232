"""Notebook 1's cohorts and its models side by side, leaving out what the data cannot carry."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from cohortlab.datasets.births import cohort_sizes
from cohortlab.datasets.dataset import Dataset
from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.core.missing import Missing, carries_missing
from cohortlab.methods.schedules import bump
from cohortlab.methods.schedules.competing import CompetingFit
from cohortlab.methods.schedules.correction import residual_curves
from cohortlab.methods.schedules.glg_fit import GLGFit

from .premarital import BIRTH, Event
from .prose import say

#: An event and a cohort, such as ("First birth", 1980).
Case = tuple[str, int]

_NO_FIT = Missing("a cohort seen long enough for a fit to be identified")


def followed(surface: pd.DataFrame, cohorts: Iterable[int]) -> dict[int, pd.Series]:
    """Each cohort's rates from age 15 up to its first unobserved age, if it has any."""
    if isinstance(surface, Missing):
        return {}
    wanted = surface.reindex(list(dict.fromkeys(cohorts)))
    unbroken = wanted.where(wanted.notna().cummin(axis=1))
    return {c: rates.dropna() for c, rates in unbroken.iterrows() if rates.notna().any()}


def choose_cohorts(first_births: pd.DataFrame, cohorts: Sequence[int]) -> dict[int, pd.Series]:
    """The `followed` cohorts among those asked for, or failing any, the one followed longest."""
    chosen = followed(first_births, cohorts)
    for cohort in dict.fromkeys(c for c in cohorts if c not in chosen):
        say(f"The data do not follow the {cohort} cohort from age 15, so it is left out.")
    if chosen:
        return chosen
    if not (usable := followed(first_births, first_births.index)):
        raise InputError("The first births have no rate at age 15. Write 0 if there were none.")
    longest = max(usable, key=lambda c: len(usable[c]))
    return {longest: usable[longest]}


def women(births: Dataset, cohorts: Iterable[int], size: int | None) -> dict[int, float | None]:
    """Women in each cohort: `size`, or else the edition's count, or else None."""
    known = cohort_sizes(births)
    return {c: known.get(c) if size is None else size for c in cohorts}


def landmarks(cohorts: Mapping[int, pd.Series]) -> pd.DataFrame:
    """Each cohort's last observed age, its peak and its `bump.bump_age`."""
    rows = {c: (f.index[-1], f.idxmax(), bump.bump_age(f) or "none") for c, f in cohorts.items()}
    columns = ["seen to age", "peak at", "bump at"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("cohort")


def identified(fits: Mapping[Any, GLGFit]) -> pd.Series | Missing:
    """The C of the identified fits, if there are two to compare."""
    estimates = pd.Series({name: fit.C for name, fit in fits.items() if fit.converged})
    return estimates if len(estimates) > 1 else _NO_FIT


def causes_of(event: Event, cohort: int) -> pd.DataFrame | Missing:
    """One cohort's ``premarital`` and ``other`` rates, at the ages that were `followed`."""
    if isinstance(causes := event.causes, Missing):
        return causes
    parts = {name: followed(surface, [cohort]).get(cohort) for name, surface in causes.items()}
    if parts["premarital"] is None:
        return Missing(f"rates by cause for the {cohort} cohort")
    return pd.DataFrame(parts)


def totals(events: Mapping[str, Event], cohorts: Iterable[int]) -> dict[Case, pd.Series]:
    """The rates of each event and cohort that was `followed`."""
    return {
        (name, cohort): rates
        for name, event in events.items()
        for cohort, rates in followed(event.rates, cohorts).items()
    }


def causes(events: Mapping[str, Event], cases: Iterable[Case]) -> dict[Case, pd.DataFrame]:
    """`causes_of` for those of the cases that have any."""
    found = {(name, cohort): causes_of(events[name], cohort) for name, cohort in cases}
    return {case: parts for case, parts in found.items() if not isinstance(parts, Missing)}


def patterns(
    events: Mapping[str, Event], cases: Iterable[Case], cohorts: Sequence[int]
) -> dict[Case, pd.Series | Missing]:
    """For each case, the mean residual of those other `cohorts` that were seen to age 34."""
    curves, result = {}, {}
    for name, cohort in cases:
        if name not in curves:
            seen = followed(events[name].rates, cohorts)
            curves[name] = residual_curves({c: f for c, f in seen.items() if f.index[-1] >= 34})
        others = curves[name].drop(index=cohort, errors="ignore")
        lacking = Missing("other cohorts, seen to age 34, to make the correction from")
        result[name, cohort] = others.mean() if len(others) else lacking
    return result


def observed_panels(
    totals: Mapping[Case, pd.Series], causes: Mapping[Case, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The markers of Figure 6."""
    return {
        _title(case): pd.DataFrame({"total": rates, **causes.get(case, {})}).rename(
            columns=str.capitalize
        )
        for case, rates in totals.items()
    }


def fitted_panels(
    two: Mapping[Case, CompetingFit], one: Mapping[Case, GLGFit], blind: Mapping[Case, CompetingFit]
) -> dict[str, pd.DataFrame]:
    """The lines of Figure 6. A case without causes has the two curves of `blind` in their place."""
    panels = {}
    for case, single in one.items():
        main = two.get(case, blind[case])
        parts = main.rates(lexis.AGES) if main.converged else pd.DataFrame(index=lexis.AGES)
        lines = {name.capitalize(): parts[name] for name in sorted(parts, key="total".__ne__)}
        rivals: dict[str, GLGFit | CompetingFit] = {"One GLG": single}
        if case in two:
            rivals["Total alone"] = blind[case]
        lines |= {name: _total(fit, lexis.AGES) for name, fit in rivals.items() if fit.converged}
        panels[_title(case)] = pd.DataFrame(lines, pd.Index(lexis.AGES, name="age"))
    return panels


def estimates(
    two: Mapping[Case, CompetingFit], one: Mapping[Case, GLGFit], blind: Mapping[Case, CompetingFit]
) -> pd.DataFrame:
    """The parameters of the single GLG and of each cause, for each case."""
    rows = {
        (*case, name): fit.summary()
        for case, single in one.items()
        for name, fit in {"single GLG": single, **two.get(case, blind[case]).causes}.items()
    }
    return pd.DataFrame(rows).T.infer_objects().rename_axis(["event", "cohort", "curve"])


def mothers_by_50(seen: pd.Series, fit: GLGFit | CompetingFit) -> float | Missing:
    """The share seen so far, plus what the fit gives to later ages."""
    if (later := range(seen.index[-1] + 1, lexis.AGES.stop)) and fit.converged:
        return float(seen.sum() + _total(fit, later).sum())
    return Missing("an unfinished cohort with an identified fit")


def residuals(
    totals: Mapping[Case, pd.Series], models: Mapping[str, Mapping[Case, Any]]
) -> dict[Case, pd.DataFrame]:
    """Observed less fitted per 1,000 women, with a column for each model that is identified."""
    errors = {}
    for case, seen in totals.items():
        usable = {name: fits[case] for name, fits in models.items() if case in fits}
        fitted = {name: _total(fit, seen.index) for name, fit in usable.items() if fit.converged}
        errors[case] = 1000 * pd.DataFrame(fitted, seen.index).rsub(seen, axis=0)
    return errors


def birth_panels(errors: Mapping[Case, pd.DataFrame]) -> dict[str, pd.DataFrame] | Missing:
    """The `residuals` of first births, with a panel for each cohort."""
    panels = {f"Cohort {c}": table for (event, c), table in errors.items() if event == BIRTH}
    return _NO_FIT if all(table.empty for table in panels.values()) else panels


def tabulate(measures: Mapping[Case, pd.Series]) -> pd.DataFrame | Missing:
    """A row for each case and a column for each model, from a measure of each's `residuals`."""
    order = dict.fromkeys(
        name for row in sorted(measures.values(), key=len)[::-1] for name in row.index
    )
    table = pd.DataFrame(list(measures.values()), list(measures), list(order), dtype=float)
    table.index = pd.MultiIndex.from_tuples(measures, names=["event", "cohort"])
    return _NO_FIT if table.isna().all(axis=None) else table


@carries_missing
def compare(table: pd.DataFrame, *models: str, case: Case | None = None) -> Any:
    """The rows of a `tabulate` table that have all of `models`, or the row of one `case`."""
    both = table.reindex(columns=list(models)).dropna()
    if both.empty or (case and case not in both.index):
        return _NO_FIT
    return both.loc[case] if case else both


def _total(fit: Any, ages: Any) -> pd.Series:
    rates = fit.rates(ages)
    return rates["total"] if isinstance(fit, CompetingFit) else rates


def _title(case: Case) -> str:
    return f"{case[0]}, cohort {case[1]}"
