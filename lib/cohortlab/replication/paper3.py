"""Does paper 3 hold? Its three checks of the projection, and its printed numbers."""

from collections.abc import Sequence

import pandas as pd

from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.marital import of_year, on_time
from cohortlab.datasets.marital_sources import MaritalSources, registered_both_first
from cohortlab.lesson.findings import Finding, Verdict, verdict_of
from cohortlab.lesson.report import Inputs, Report
from cohortlab.lesson.scorecard import TOLERANCES
from cohortlab.methods.statuses.histories import history_terms, women_at_50
from cohortlab.methods.statuses.marital import DIVORCE, years_lived
from cohortlab.methods.statuses.model import SEXES, MaritalModel
from cohortlab.methods.statuses.projection import Projection
from cohortlab.methods.statuses.summaries import percent, sex_gaps, share_gaps, shares_at

#: Points by which two shares of a population may differ, and percent by which the sexes may.
POINTS, SEX_GAP = TOLERANCES["share"], 2.0
#: Percent of women at 50 in a first marriage of both spouses: the official share, and the paper's.
OFFICIAL, PAPERS = 49.1, 49.2
#: The paper excepts the divorces of the first years, without saying how many.
EARLY_YEARS = 5

HOUSEHOLDS = "The projection agrees broadly with Japan's official projection of households."
AT_50 = (
    "The projection agrees with the official fertility assumption on how many women at 50 are in a "
    "first marriage of both spouses."
)
TWO_SEXES = "Men and women, projected apart, have the same numbers of marriages and divorces."
_PUBLISHED = "the published results of the 2018 household projection, by sex and marital status"


def conclude(
    report: Report,
    sources: MaritalSources,
    model: MaritalModel,
    both_first: Dataset,
    inputs: Inputs,
) -> None:
    """Score the paper and show its findings: at its own settings, unless an input is the user's."""
    report.lacks("*", "the public edition")
    report.lacks("survey_*", "the records of Japan's fertility surveys")
    report.lacks("class_o_*", "a legible Table 2, to say whom the class covers")
    report.lacks("delta_1964", "the marital histories of women born in 1964")
    report.lacks("household_*", _PUBLISHED)
    own = any(data and data.own for data in inputs)
    if not own:
        model = sources.model(sources.rates(2015), range(2015, 2066))
        both_first = sources.both_first(model)
    result, share = model.project(), both_first.table["share"]
    counted = on_time(sources.events, model.years[0])
    used = [*sources.observed(counted), *sources.assumed(model.years)]
    retimed = [] if own else [model.but(delay=years).project() for years in (-0.5, 0.5)]
    if own:
        at_50 = _own_at_50(model, result, share, [*used, both_first])
    else:
        _score_shares(report, sources, women_at_50(result, share).loc[2050], [*used, both_first])
        _score_claims(report, model, result, used)
        early = _late_divorces_before_50(sources, model).project()
        trials = [(r, share) for r in (result, *retimed, early)]
        trials.append((result, pd.Series(registered_both_first(), share.index)))
        shares = [women_at_50(*trial).loc[2050, "both_first"] for trial in trials]
        at_50 = first_marriages_at_50(shares, [*used, both_first])
    other = sources.comparison(model) if sources.comparison_file else None
    found = [households(result, other, used), at_50, two_sexes(model, [result, *retimed], used)]
    report.conclude(found, inputs)


def households(result: Projection, other: Dataset | None, inputs: Inputs) -> Finding:
    """Finding 3a, against the published results of an `other` projection."""
    gaps = share_gaps(result.population, other.table).abs().max() if other else pd.Series()
    if gaps.dropna().empty:
        evidence = (
            f"It needs {_PUBLISHED}, which comparison_file takes. A rebuild from its transition "
            "probabilities is no substitute."
        )
        return Finding("3a", HOUSEHOLDS, "untested", evidence)
    listed = ", ".join(f"{gap:.1f} for the {name}".replace("_", " ") for name, gap in gaps.items())
    evidence = (
        f"The widest gaps from the other projection's shares of adults, in points, are {listed}. "
        f"We allow {POINTS:g}; the paper gives no number."
    )
    verdict = verdict_of(*(gaps <= POINTS))
    return Finding("3a", HOUSEHOLDS, verdict, evidence, [*inputs, other], "two projections")


def first_marriages_at_50(shares: Sequence[float], inputs: Inputs) -> Finding:
    """Finding 3b, from our percentage for 2050, followed by those under other assumptions."""
    near = [abs(share - OFFICIAL) <= POINTS for share in shares]
    verdict: Verdict = "holds" if all(near) else "untested" if any(near) else "does not hold"
    evidence = (
        f"From published tables we project {shares[0]:.1f}% for 2050, or {min(shares):.1f} to "
        f"{max(shares):.1f}% as our assumptions change one at a time. The official share is "
        f"{OFFICIAL}%, from which we allow {POINTS:g} points; the paper, from restricted records, "
        f"has {PAPERS}%. The never-married share is an input, and tests nothing."
    )
    if verdict == "untested":
        evidence += " Marriages and divorces by single age, late ones included, would settle it."
    return Finding("3b", AT_50, verdict, evidence, inputs, "projected from 2015 to 2050")


def two_sexes(model: MaritalModel, results: Sequence[Projection], inputs: Inputs) -> Finding:
    """Finding 3c, from the projection of `model`, followed by any under other assumptions."""
    gaps = pd.DataFrame([widest_gaps(result) for result in results])

    def gap(name: str) -> str:
        spread = f" ({gaps[name].min():.1f} to {gaps[name].max():.1f})" if len(gaps) > 1 else ""
        return f"{gaps[name].iloc[0]:.1f}%{spread}"

    evidence = f"At the widest, the sexes differ by {gap('Marriages')} in marriages and by "
    evidence += f"{gap('Divorces')} in divorces after the first {EARLY_YEARS} years"
    evidence += "; the ranges move marriage by half a year. " if len(gaps) > 1 else ". "
    near = gaps.iloc[0] <= SEX_GAP
    verdict = verdict_of(*near)
    if model.totals is None:
        verdict = "untested"
        evidence += (
            "But no one migrates here, which alone can take the gaps past our limit of "
            f"{SEX_GAP:g}%. It needs projected totals by sex and age, as the public edition has."
        )
    else:
        passed = " and ".join(near.index[near]).lower() or "neither"
        evidence += f"The paper gives no number; our limit of {SEX_GAP:g}% is met by {passed}"
        firm = (gaps.loc[:, near] <= SEX_GAP).all(axis=None)
        evidence += "." if firm else ", though not over the whole range."
    span = f"projected from {model.years[0]} to {model.years[-1]}"
    return Finding("3c", TWO_SEXES, verdict, evidence, inputs, span)


def widest_gaps(result: Projection) -> pd.Series:
    """The widest gap between the sexes in marriages, and in divorces after the first years."""
    gaps = sex_gaps(result).abs()
    later = gaps["Divorces"].iloc[min(EARLY_YEARS, len(gaps) - 1) :]
    return pd.Series({"Marriages": gaps["Marriages"].max(), "Divorces": later.max()})


def _own_at_50(model: MaritalModel, result: Projection, share: pd.Series, used: Inputs) -> Finding:
    year = model.year_at_50
    ours = women_at_50(result, share).loc[year, "both_first"]
    evidence = (
        f"Your projection has {ours:.1f}% in {year}. Set it beside the share that your own "
        f"fertility assumption rests on; Japan's is {OFFICIAL}% for 2050."
    )
    return Finding("3b", AT_50, "untested", evidence, used, f"projected to {year}")


def _late_divorces_before_50(sources: MaritalSources, model: MaritalModel) -> MaritalModel:
    """The most divorce that women under 50 could have had: every one that was registered late."""
    divorces = of_year(sources.events, 2015).loc["female", "divorces"]
    counted, young = on_time(sources.events, 2015)["divorce"], divorces.loc[:49].sum()
    rates = model.rates.copy()
    under_50 = rates.index.get_level_values("age") < 50
    rates.loc[under_50, DIVORCE] *= counted + (1 - counted) * divorces.sum() / young
    return model.but(rates=rates)


def _score_shares(report: Report, sources: MaritalSources, last: pd.Series, used: Inputs) -> None:
    census = [sources.census]
    for year, shares in shares_at(sources.census.table, 50).xs("female", level="sex").iterrows():
        note = "The base population." if year == 2015 else "The census, graduated; no projection."
        values = dict(shares.add_suffix(f"_{year}"))
        report.score(values, census, calibrated=year == 2015, informative=False, note=note)

    values = dict(last[["married", "widowed", "divorced"]].add_suffix("_2050"))
    report.score(values, used, informative=False, note="The 2020 census is as close.")
    never = dict.fromkeys(["never_married_2050", "gamma_2000"], last["never_married"])
    report.score(never, used, calibrated=True, note="The official 18.8% is an input.")
    report.score(dict.fromkeys(["both_first_2050", "both_first_2000"], last["both_first"]), used)
    delta = history_terms(last, {"divorced": 0.87, "other": 0.90}).loc["delta", "R"]
    note = "With the paper's ratios, any likely shares are as close."
    report.score({"delta_2000": delta}, used, informative=False, note=note)
    cause = "Table 2 is the official assumption; the paper's own projection has 11.1 in Table 1."
    report.score({"class_d_2000": last["divorced"]}, used, cause=cause)

    # On 1 October 2015, three quarters of the women born in 1964 had turned 51.
    born_1964 = percent(sources.census.table.loc[2015, "female"]).loc[[50, 51]].T @ [0.25, 0.75]
    values = {"gamma_1964": born_1964["never_married"], "class_d_1964": born_1964["divorced"]}
    cause = "Ours is the 2015 census share. The paper does not say how its own was measured."
    report.score(values, census, cause=cause)


def _score_claims(report: Report, model: MaritalModel, result: Projection, used: Inputs) -> None:
    ends = model.rates, model.future_rates().loc[2065]
    before, after = (pd.Series([years_lived(r.loc[sex]).sum() for sex in SEXES]) for r in ends)
    note = "The official gain in life expectancy is an input."
    report.score({"longer_lives": (after > before).all()}, used, calibrated=True, note=note)

    closed = model.totals is None
    cause = "No one migrates in this edition." if closed else "The cause is unknown."
    divorces = sex_gaps(result)["Divorces"].abs()
    claims = {
        f"two_sex_{name.lower()}": (
            gap <= SEX_GAP,
            f"The widest gap is {gap:.1f}%; we allow {SEX_GAP:g}.",
        )
        for name, gap in widest_gaps(result).items()
    }
    claims["two_sex_early_gap"] = (
        divorces.argmax() < EARLY_YEARS,
        f"Ours is {divorces.iloc[0]:.1f}% at first, and widest in {divorces.idxmax()}.",
    )
    for key, (holds, note) in claims.items():
        why = "The cause is unknown." if key == "two_sex_early_gap" else cause
        report.score({key: holds}, used, cause=why, note=note, informative=not closed)
