"""Our value beside each one that the paper prints, and whether it would have agreed anyway."""

import re

from cohortlab.lesson.report import Inputs, Report
from cohortlab.methods.period import frozen, indices

from . import claims
from .results import Results

_BIRTHS = (
    "The cause was not tested. Our input is not the paper's: it includes Japanese children of "
    "foreign mothers."
)
_MARRIAGES = (
    "The cause was not tested. Our first marriages are a smooth surface, not yearly counts."
)
_INPUT = "Read off the input."
#: Claims that pass in most of seven other HFD populations too.
COMMON = (
    "second_birth_hazards",
    "nearer_cohort",
    "dip_below_cohort",
    "thirties_lead",
    "young_hazards_fell",
)
#: Claims that put the paper to no test, and why.
_WEAK = {
    "trough": _INPUT,
    "end_is_tfr_s": "Nearly true by construction.",
    "marriage_total_swings": "True of almost any series.",
    **dict.fromkeys(COMMON, "Also true of most of seven other populations."),
}


def score(report: Report, results: Results) -> None:
    data = results.data
    report.lacks("*", "life tables of four birth orders from 1985 to 2011")
    if max(data.cohort) < 4 or not set(range(1985, 2012)) <= set(data.covered):
        return
    report.lacks("*", "first-marriage rates that give life tables from 1985 to 2011")
    _figure6(report, results)
    _table2(report, results)
    long, recent = claims.about_births(results)
    _claims(report, long, [data.extended], _BIRTHS)
    _claims(report, recent, [data.between(2005, 2010)[1]], _BIRTHS)
    if set(range(1985, 2012)) <= set(data.married):
        alone, chain = claims.about_marriages(results)
        _claims(report, alone, [data.marriages], _MARRIAGES)
        _claims(report, chain, [data.extended, data.marriages], _MARRIAGES)
        level = indices.period_totals({0: data.events[0]}).loc[1985:2011, 0].mean()
        cause = "A loose figure: the paper's Table 2 has 0.737 and 0.780."
        _number(report, results, "marriage_level", level, [data.marriages], cause, _INPUT)


def _figure6(report: Report, results: Results) -> None:
    ends, inputs = frozen.end_levels(results.paths["cohort"]), [results.data.extended]
    for year, (start, end, _) in ends.iterrows():
        _number(report, results, f"tfr_{year}", start, inputs, _BIRTHS, _INPUT)
        idle = _agrees_anyway(results, f"frozen_{year}", start)
        _number(report, results, f"frozen_{year}", end, inputs, _BIRTHS, idle)
    report.score({"gain_2010": ends.loc[2010, "rise"]}, inputs, cause=_BIRTHS)


def _table2(report: Report, results: Results) -> None:
    table = results.splits["cohort"]
    _, births, marriages = results.data.between(2005, 2010)
    for (block, row, order), value in table.stack().dropna().items():
        key = re.sub(r"\W+", "_", f"table2 {block} {row} {order}")
        inputs, cause = ([marriages], _MARRIAGES) if order == 0 else ([births], _BIRTHS)
        percent = block.startswith("percent")
        if percent and (row == "total" or (block, order) == ("percent by order", "all")):
            idle = "100 by construction."
        elif row in ("base year", "rates frozen", "end year", "total"):
            idle = _INPUT
        else:
            unchanged = table.loc[("level", "base year"), order] if block == "level" else 0.0
            idle = _agrees_anyway(results, key, unchanged)
        cause += " A percentage of a small change magnifies any gap." * percent
        _number(report, results, key, value, inputs, cause, idle)
    shares = table.loc["percent of change", "all"]
    summary = {f"summary_{name}": shares[name] for name in ("population", "hazard")}
    report.score(summary, [births], cause=_BIRTHS, note="Repeats Table 2.", informative=False)


def _agrees_anyway(results: Results, key: str, unchanged: float) -> str:
    differs = results.printed[key].judge(unchanged) == "differs"
    return "" if differs else "No effect at all would agree too."


def _number(
    report: Report, results: Results, key: str, value: float, inputs: Inputs, cause: str, idle: str
) -> None:
    """Score a number. `idle` is why it would agree anyway, which one that differs did not."""
    note = "" if results.printed[key].judge(value) == "differs" else idle
    report.score({key: value}, inputs, cause=cause, note=note, informative=not note)


def _claims(report: Report, found: claims.Claims, inputs: Inputs, cause: str) -> None:
    for key, claim in found.items():
        holds, instead = claim if isinstance(claim, tuple) else (claim, "")
        note = _WEAK.get(key, "") if holds else ""
        why = f"{instead} {cause}".strip()
        report.score({key: bool(holds)}, inputs, cause=why, note=note, informative=not note)
