"""Findings 4a to 4d. A part holds only if it does so under every assumption that we try."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from cohortlab.datasets import singapore
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson.findings import Finding, Verdict, verdict_of
from cohortlab.lesson.parity import END, START, TURN, Study
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.core.multistate import Form
from cohortlab.methods.parity import fertility_table, intercensal, validation
from cohortlab.methods.parity.causes import CAUSES, ageing_effect, split_change
from cohortlab.methods.parity.fertility_table import MOVES

#: "About 2000". The year itself is a dragon year, so these run from the tiger year before it.
TURNS = range(TURN - 2, TURN + 3)
#: The least change in children per woman that counts as one.
NOTICEABLE = 0.05
#: What rounds to the paper's 0.3-0.4.
GAIN = 0.25, 0.45
#: The share of a gap that must close for two groups to have converged.
NARROWING = 0.25
_GROUP_TABLES = (
    "SingStat's births by order, first marriages, and census women by marital status and children "
    "born, each by five-year age and ethnic group"
)


class Tables(NamedTuple):
    """What one population's fertility tables are made from."""

    hazards: pd.DataFrame
    radix: pd.DataFrame
    form: Form = "linear"


def variants(study: Study, hazards: pd.DataFrame, radix: pd.DataFrame, form: Form) -> list[Tables]:
    """The first group's tables, followed by those under other assumptions if we made any."""
    name = study.first
    tables = [Tables(hazards.loc[name], radix.loc[name], form)]
    if not study.is_official(name):
        return tables
    others = singapore.other_assumptions(
        study.edition, study.groups[name], resident_births=study.resident_births
    )
    for censuses, rates in others.values():
        with warnings.catch_warnings(action="ignore"):  # The lesson has warned of such censuses.
            shares = intercensal.reconstruct(censuses, rates[MOVES]).shares
        moves = fertility_table.hazards(shares, rates[MOVES])
        tables.append(Tables(moves, intercensal.radix(censuses), form))
    return tables


def reconstruction(errors: pd.DataFrame, inputs: Sequence[Dataset]) -> Finding:
    """4a, from the errors of `validation.hidden_years`."""
    finding = partial(
        Finding, "4a", "The years between two censuses can be rebuilt from registered events."
    )
    if isinstance(errors, Missing):
        kept = errors.needs.replace("`", "")
        return finding("untested", f"A test on women's known parities in every year needs {kept}.")
    ratios, table = validation.error_ratios(errors), validation.summarise(errors)
    ours, lines = (table.loc[method] for method in validation.METHODS)
    n, passed = len(errors) // 2, ratios["upper"] < 1
    shares, pap = (
        f"{r.ratio:.0%} (95% interval {r.lower:.0%} to {r.upper:.0%})" for r in ratios.itertuples()
    )
    evidence = f"""
        With nine years in ten hidden, the shares by parity are off by
        {ours["error of shares"]:.4f}, against {lines["error of shares"]:.4f} for straight lines;
        the paper has no test. The ratio is {shares}, and for children per woman {pap}; we ask that
        both intervals lie below 100%{_only(passed, "the first", "the second")}. Straight lines
        still win {lines["decades better on shares"]:.0f} of {n} decades on the shares and
        {lines["decades better on PAP"]:.0f} on children, and the known shares mostly rest on the
        same births.
    """
    countries = errors.index.unique("population")
    return finding(
        verdict_of(*passed), evidence, inputs, f"{n} decades in {len(countries)} countries"
    )


def causes(group: str, tables: Sequence[Tables], inputs: Sequence[Dataset]) -> Finding:
    """4b. The first of the `tables` is the main one."""
    finding = partial(
        Finding,
        "4b",
        "Fewer births to wives drove the fall in fertility until about 2000, and less marriage "
        "after it.",
        inputs=inputs,
    )
    first, last = _span(tables[0])
    data = f"{group}, {first}-{last}"
    if not first < TURNS[0] < TURNS[-1] < last:
        parts = split_change(*tables[0][:2], [(first, last)], form=tables[0].form).iloc[0]
        evidence = f"""
            In {first}-{last}, {_parts(parts)} children per woman. The test needs tables from
            before {TURNS[0]} to after {TURNS[-1]}.
        """
        return finding("untested", evidence, data=data)

    periods = [*((first, turn) for turn in TURNS), *((turn, last) for turn in TURNS)]
    splits = [split_change(t.hazards, t.radix, periods, form=t.form) for t in tables]
    every = pd.concat(splits)
    early = every.index.get_level_values("start") == first
    before, after = _leads(every[early], "marital_fertility"), _leads(every[~early], "marriage")
    passed = before.all(), after.all()
    later = "{:+z.2f}, {:+z.2f} and {:+z.2f}".format(*splits[0].loc[(TURN, last), CAUSES])
    evidence = f"""
        In {first}-{TURN}, {_parts(splits[0].loc[first, TURN])} children per woman; in
        {TURN}-{last} they give {later}. With the turn in any year of
        {TURNS[0]}-{TURNS[-1]}{_under(tables)}, marital fertility takes the most (and over
        {NOTICEABLE}) before it in {before.sum()} of {len(before)} cases, and marriage after it in
        {after.sum()}. We ask for every case{_only(passed, "the first half", "the second half")};
        the paper gives no figures, and speaks of Chinese and Malay women apart.
    """
    covered = (first, last) == (START, END)
    return finding(verdict_of(*passed) if covered else "untested", evidence, data=data)


def later_marriage(group: str, tables: Sequence[Tables], inputs: Sequence[Dataset]) -> Finding:
    """4c. The first of the `tables` is the main one."""
    first, last = _span(tables[0])
    gains = [ageing_effect(t.hazards, t.radix, first, last, form=t.form) for t in tables]
    low, high = min(gains), max(gains)
    passed = low > NOTICEABLE, GAIN[0] <= low and high < GAIN[1]
    spread = f" ({low:.2f} to {high:.2f}{_under(tables)})" if len(tables) > 1 else ""
    evidence = f"""
        With the marriage hazards of {first}, a wife of {last} gains {gains[0]:z.2f}
        children{spread}.
        The paper, from {START} to {END}, has 0.40 for Chinese and 0.28 for Malay wives. We ask
        that in every case there be a gain (over {NOTICEABLE}) and that its size be {GAIN[0]} to
        {GAIN[1]}{"; the gain holds, but not its size" if passed == (True, False) else ""}.
    """
    return Finding(
        "4c",
        "Had marriage not become later, a wife of 2015 would have 0.3 to 0.4 more children.",
        verdict_of(*passed) if (first, last) == (START, END) else "untested",
        evidence,
        inputs,
        f"{group}, {first} and {last}",
    )


def groups(
    study: Study, hazards: pd.DataFrame, radix: pd.DataFrame, pap: pd.Series, form: Form
) -> Finding:
    """4d, on the user's groups if there are two or more, or else on the official TFRs."""
    own = [name for name, records in study.groups.items() if records.rates.own]
    if len(own) < 2:
        if study.in_singapore:
            return convergence(singapore.official_tfr())
        return _contrast("untested", "The files need two groups or more, in a column named group.")
    both = pap.unstack("group")[own].dropna().sort_index()
    first, last = both.index[[0, -1]]
    gap, routes = both.max(axis=1) - both.min(axis=1), []
    for name in own:
        parts = split_change(hazards.loc[name], radix.loc[name], [(first, last)], form=form)
        routes.append(f"for {name}, {_parts(parts.iloc[0])}")
    evidence = f"""
        The widest gap between the groups goes from {gap[first]:.2f} children per woman in {first}
        to {gap[last]:.2f} in {last}. Over those years: {"; ".join(routes)}.
    """
    inputs = [data for name in own for data in study.groups[name]]
    return _contrast("untested", evidence, inputs, f"{first}-{last}")


def convergence(tfr: Dataset) -> Finding:
    """4d from yearly ``chinese`` and ``malay`` TFRs, which can test only its second half."""
    gap = (tfr.table["malay"] - tfr.table["chinese"]).abs().dropna()
    # One zodiac cycle apart, so that both spans have a tiger and a dragon year.
    spans = [(TURNS[0] + shift, TURNS[-1] + shift) for shift in (0, 12)]
    then, later = (gap.loc[a:b].mean() for a, b in spans)
    converged = later < (1 - NARROWING) * then
    evidence = f"""
        The gap between the official total fertility rates went from {then:.2f} children in
        {spans[0][0]}-{spans[0][1]} to {later:.2f} in {spans[1][0]}-{spans[1][1]}; we ask that
        {NARROWING:.0%} of it close, so the convergence {"holds" if converged else "fails"}. The gap
        was {gap.iloc[0]:.2f} in {gap.index[0]} and {gap.iloc[-1]:.2f} in {gap.index[-1]}. The
        routes are untested: they need {_GROUP_TABLES}.
    """
    verdict: Verdict = "holds in part" if converged else "does not hold"
    return _contrast(verdict, evidence, [tfr], "fertility rates by ethnic group")


_contrast = partial(
    Finding, "4d", "Chinese and Malay fertility fell by different routes, and converged."
)


def _span(tables: Tables) -> tuple[int, int]:
    """The paper's years as far as the tables have them; all their years if they lie outside."""
    first, last = tables.radix.index[[0, -1]]
    start, end = max(first, START), min(last, END)
    return (start, end) if start < end else (first, last)


def _leads(parts: pd.DataFrame, cause: str) -> pd.Series:
    """Whether the PAP fell, and this cause took a noticeable amount and more than any other."""
    largest = parts[CAUSES].idxmin(axis=1) == cause
    return largest & (parts[cause] < -NOTICEABLE) & (parts["total"] < 0)


def _parts(split: pd.Series) -> str:
    return (
        f"marital fertility gives {split['marital_fertility']:+z.2f}, marriage "
        f"{split['marriage']:+z.2f} and the state at age 20 {split['radix']:+z.2f}"
    )


def _under(tables: Sequence[Tables]) -> str:
    return f" under {len(tables)} sets of assumptions" if len(tables) > 1 else ""


def _only(passed: Sequence[object], *names: str) -> str:
    """Which of two parts passes, if just one does."""
    kept = [name for name, ok in zip(names, passed, strict=True) if ok]
    return f", and only {kept[0]} passes" if len(kept) == 1 else ""
