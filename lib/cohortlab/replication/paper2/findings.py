"""The paper's four findings. Each must hold under all three ways of freezing the hazards."""

from functools import partial

import pandas as pd

from cohortlab.datasets.births import published_tfr
from cohortlab.lesson.findings import Finding, Verdict, verdict_of
from cohortlab.methods.period import frozen

from .results import Results

#: In children per woman: the least that counts as a change, and the most that is "almost none".
LEAST, LITTLE = 0.01, 0.05
ABOUT_HALF = (0.35, 0.65)
_WAYS = "over three ways of freezing"


def findings(results: Results) -> list[Finding]:
    tests = (hazards_outweighed, half_is_population, from_age_30, little_in_store)
    return [test(results) for test in tests]


def hazards_outweighed(results: Results) -> Finding:
    found = partial(
        Finding,
        "2a",
        "Before 2005 fertility fell because women at risk grew less likely to give birth, which "
        "outweighed the growth in their number.",
    )
    tfr, needs = results.tfr, _needs("1985 to 2005")
    starts = [year for year in results.paths["cohort"] if year < 2005 and year + 5 in tfr.index]
    if not starts:
        return found("untested", needs)
    population = pd.DataFrame(
        {
            hold: {year: paths.loc[year + 5, year] - tfr[year] for year in starts}
            for hold, paths in results.paths.items()
        }
    )
    total = pd.Series({year: tfr[year + 5] - tfr[year] for year in starts})
    passed = (population > LEAST).all(axis=1) & (total < -LEAST)
    failed = ", ".join(f"{year}-{year + 5}" for year in passed.index[~passed])
    summed = population.sum()
    evidence = (
        f"In {passed.sum()} of {len(starts)} five-year spans the population effect exceeded "
        f"{LEAST} children per woman and yet fertility fell by more than {LEAST}"
        f"{f' (not in {failed})' if failed else ''}; the paper says so of all four. The population "
        f"effects add up to {summed['cohort']:+z.2f} ({_range(summed, '+z.2f')} {_WAYS}), and the "
        f"hazard effects to {total.sum() - summed['cohort']:+z.2f}."
    )
    _, births, _ = results.data.between(starts[0], starts[-1] + 5)
    span = f"births of {starts[0]}-{starts[-1] + 5}"
    if len(starts) < 4:
        return found("untested", f"{evidence} {needs}", [births], span)
    return found(verdict_of(*passed), evidence, [births], span)


def half_is_population(results: Results) -> Finding:
    found = partial(
        Finding,
        "2b",
        "About half of the rise in fertility from 2005 to 2010 came from having more women at "
        "risk, with no change in behaviour.",
    )
    if not results.splits:
        return found("untested", _needs("2005 to 2010"))
    effects, (low, high) = _effects(results), ABOUT_HALF
    population, rise = effects.loc[["population", "total"], "cohort"]
    births = results.data.between(2005, 2010)[1]
    theirs = f"{results.printed['summary_population'].published}%"
    if rise <= LEAST:
        evidence = (
            f"Fertility changed by {rise:+z.3f} children per woman, so there is no rise above "
            f"{LEAST} to split. The population effect is {population:+z.3f}; in the paper it is "
            f"{theirs} of a rise."
        )
        return found("does not hold", evidence, [births], "births of 2005-2010")
    share = effects.loc["population"] / rise
    half = share.between(low, high)
    evidence = (
        f"The population effect is {share['cohort']:z.0%} of a rise of {rise:.3f} children per "
        f"woman ({_range(share, 'z.0%')} {_WAYS}), against the paper's {theirs}. We take "
        f"{low:.0%} to {high:.0%} as about half{_under_some(half)}."
    )
    if published := published_tfr(results.data.births):
        raw = published.table["tfr"].reindex([2005, 2010]).diff()[2010]
        if raw > LEAST:
            evidence += (
                f" Both studies smooth the yearly rates; the same effect is {population / raw:z.0%}"
                f" of the unsmoothed rise of {raw:.3f}."
            )
    return found(verdict_of(*half), evidence, [births], "births of 2005-2010")


def from_age_30(results: Results) -> Finding:
    found = partial(
        Finding,
        "2c",
        "The rest of that rise, from a greater likelihood of giving birth, came mostly from women "
        "aged 30 and over.",
    )
    if not results.splits:
        return found("untested", _needs("2005 to 2010"))
    effects = _effects(results)
    hazard = effects.loc["hazard"]
    late = hazard - effects.loc["hazard under 30"]
    mostly = (hazard > LEAST) & (late > hazard / 2)
    whole, young = (
        float(results.printed[f"table2_change_hazard{part}_all"].published)
        for part in ("", "_under_30")
    )
    evidence = (
        f"Ages from 30 give {late['cohort']:+z.3f} children per woman ({_range(late, '+z.3f')} "
        f"{_WAYS}) of a hazard effect of {hazard['cohort']:+z.3f}; the paper has "
        f"{whole - young:+.3f} of {whole:+.3f}. We ask for more than half of an effect above "
        f"{LEAST}{_under_some(mostly)}."
    )
    births = results.data.between(2005, 2010)[1]
    return found(verdict_of(*mostly), evidence, [births], "births of 2005-2010")


def little_in_store(results: Results) -> Finding:
    found = partial(
        Finding,
        "2d",
        "By 2010 the births put off in earlier years had almost no rise in fertility left to give.",
    )
    if 2010 not in results.paths["cohort"]:
        return found("untested", _needs("2005 to 2010"))
    rises = pd.DataFrame({h: frozen.end_levels(p)["rise"] for h, p in results.paths.items()})
    now, before = rises.loc[2010], rises["cohort"].drop(2010)
    evidence = (
        f"With the hazards of 2010 frozen, fertility changes by {now['cohort']:+z.3f} children per "
        f"woman ({_range(now, '+z.3f')} {_WAYS}), against the paper's "
        f"+{results.printed['gain_2010'].published}."
    )
    births = results.data.between(rises.index[0], 2010)[1]
    if before.empty:
        return found("untested", f"{evidence} {_needs('2005 to 2010')}", [births], "births of 2010")
    little = now.abs() < LITTLE
    verdict: Verdict = verdict_of(*little)
    evidence += (
        f" We take under {LITTLE} either way as almost none{_under_some(little)}, and ask that "
        f"an earlier year had more: {before.idxmax()} had {before.max():+z.3f}."
    )
    if verdict == "holds" and before.max() < LITTLE:
        verdict = "holds in part"
        evidence += " So little was left, but little had ever been in store."
    return found(verdict, evidence, [births], f"births of {rises.index[0]}-2010")


def _effects(results: Results) -> pd.DataFrame:
    return pd.DataFrame({h: split.loc["change", "all"] for h, split in results.splits.items()})


def _range(values: pd.Series, form: str) -> str:
    return f"{values.min():{form}} to {values.max():{form}}"


def _under_some(passed: pd.Series) -> str:
    return f", which {passed.sum()} of the three ways meet" if 0 < passed.sum() < 3 else ""


def _needs(years: str) -> str:
    return f"It needs rates by single age and birth order for {years} and the 35 years before."
