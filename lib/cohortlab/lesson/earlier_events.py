"""Paper 5's inverse step as its lesson handles it: each attempt, its picture and its errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.histories import FIRST_BIRTH, MARRIAGE, subgroup
from cohortlab.datasets.vital import VitalStatistics, marriage_durations, vital_statistics
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing, first_missing
from cohortlab.methods.durations.convolution import Recovery, compare, misplaced, moments, recover
from cohortlab.methods.durations.grouped import fit_grouped_wait
from cohortlab.methods.durations.wait_fit import FEWEST
from cohortlab.methods.durations.waits import Wait
from cohortlab.plots import waits as wait_plots

from .durations import FittedWait, Pair, attempt, words
from .prose import quote, say


@dataclass(frozen=True, eq=False)
class Inference:
    """One use of the inverse step. Its `kind` labels its row of Table 1, and `title` its panel."""

    kind: str
    title: str
    pair: Pair
    recovery: Recovery
    inputs: list[Dataset]

    @property
    def error(self) -> pd.Series:
        """The inferred ``mean`` and ``sd`` of the age, less the actual."""
        return self.recovery.summary.T["difference"]

    @property
    def misfit(self) -> float:
        """The share of the earlier events that it misplaces."""
        return misplaced(self.recovery.curves["actual"], self.recovery.curves["model"])

    def off_by(self, moment: str) -> str:
        """One error, with its 95% margin if it has one."""
        margin = self.recovery.summary.T["margin"][moment]
        return f"{self.error[moment]:+z.2f}" + (f" ± {margin:.2f}" if margin > 0 else "")


@dataclass(frozen=True, eq=False)
class PublishedWait:
    """A wait fitted to one `year` of a published table of first births by duration of marriage."""

    data: Dataset
    year: int
    wait: Wait

    @property
    def shares(self) -> pd.DataFrame:
        """Per cent in each class of duration, as published and as fitted."""
        published = self.data.table[self.year]
        edges = np.append(published.index, np.inf)
        fitted = 100 * np.diff(self.wait.cdf(edges, 0))
        return published.to_frame("published").assign(fitted=fitted)


@carries_missing
def infer(wait: FittedWait, replicates: int) -> Any:
    """The survey's earlier event, from its own later one."""
    title = "Simulated survey" if wait.simulated else f"Survey\n{wait.data.place}"
    return _recovered("survey", title, wait, None, [wait.data], replicates)


@carries_missing
def infer_subgroup(wait: FittedWait, column: str, value: str, replicates: int) -> Any:
    """The same for the women who have `value` in `column`."""
    if (chosen := subgroup(wait.data.table, column, value)) is None:
        return Missing("`subgroup_column` to name a column of the histories")
    if isinstance(few := wait.among(chosen), Missing):
        return few
    name = "Love matches" if (column, value) == ("match", "love") else "The subgroup"
    title = f"{name}\n{few.spells.finished.sum():,} of {wait.spells.finished.sum():,} women"
    return _recovered("subgroup", title, few, None, [wait.data], replicates)


@carries_missing
def infer_vital(wait: FittedWait, vital: VitalStatistics, replicates: int) -> Any:
    """The earlier event in the vital statistics, by the survey's wait."""
    borrowed = wait.data.derive("its waits assumed to hold in the vital statistics")
    whose = "your" if wait.data.own else "simulated" if wait.simulated else "American"
    title, inputs = f"{vital.place}\nwith {whose} waits", [*vital.inputs(*wait.pair), borrowed]
    if wait.pair == FIRST_BIRTH and any(d.table["order"].max() == 2 for d in inputs[:-1]):
        say("The rates stop at order 2. If that includes higher orders, the results are too old.")
    return _recovered("vital", title, wait, _schedules(vital, wait.pair), inputs, replicates)


def infer_at_home(wait: FittedWait, vital: VitalStatistics, replicates: int) -> list[Any]:
    """The same in the American survey's own country, unless that is where `vital` is from."""
    if not (wait and vital.cohorts) or wait.data.own or wait.data.place != "United States":
        return []
    if vital.place == wait.data.place:
        return []
    home = vital_statistics("public", population="USA", cohorts=vital.cohorts)
    found = infer_vital(wait, home, replicates)
    return [replace(found, kind="vital, at home")] if found else []


def published_wait(vital: VitalStatistics) -> Any:
    """Japan's wait for a first child, in the year nearest to these cohorts' mean date of birth."""
    if vital.place != "Japan":
        return Missing("Japan's vital statistics, since its table of waits is the only one here")
    if isinstance(births := vital.schedule("first_birth"), Missing):
        return births
    data = marriage_durations()
    when, years = np.mean(vital.cohorts) + 0.5 + moments(births)["mean"], data.table.columns
    return _published(data, int(years[np.abs(years + 0.5 - when).argmin()]))


def infer_marriages(
    wait: FittedWait, published: PublishedWait, vital: VitalStatistics, replicates: int
) -> list[Any]:
    """First marriages from first births in the vital statistics, by each wait; the better first.

    The user's own wait is taken to be better than the published one, and that than a survey's.
    """
    borrowed, own = infer_vital(wait, vital, replicates), _infer_published(published, vital)
    if not (borrowed and own):
        return [own or borrowed]
    if wait.data.own:
        return [borrowed, replace(own, kind="vital, published wait")]
    return [own, replace(borrowed, kind="vital, survey's wait")]


@carries_missing
def errors_by_year(published: PublishedWait, vital: VitalStatistics) -> Any:
    """The errors in first marriages if the wait is that of a year up to ten earlier or later."""
    years = [year for year in published.data.table if abs(int(year) - published.year) <= 10]
    found = {y: _infer_published(_published(published.data, int(y)), vital) for y in years}
    if (lacking := first_missing(found)) is not None:
        return lacking
    table = pd.DataFrame({year: one.error for year, one in found.items()}).T
    return table.add_prefix("error in ").rename_axis("year of the wait")


@carries_missing
def selection_gap(wait: FittedWait, *, aged_from: int = 40) -> Any:
    """How much older all women were at the earlier event than those who went on to the later."""
    spells = wait.spells
    everyone = spells.at_risk & (spells.seen >= aged_from)
    if (went_on := everyone & spells.finished).sum() < FEWEST or spells.truncated:
        return Missing(f"{FEWEST} women aged {aged_from} or over, and some who never went on")
    one, other = (
        np.average(spells.onset[w], weights=spells.weight[w]) for w in (everyone, went_on)
    )
    return one - other


def draw(panels: Sequence[Any]) -> Any:
    """A lettered panel for each inference that there is."""
    if not (kept := [one for one in panels if one]):
        return panels[0]
    titles = [f"{letter}. {one.title}" for letter, one in zip("ABCDEF", kept, strict=False)]
    curves = [one.recovery.curves for one in kept]
    tables = dict(zip(titles if kept[1:] else [kept[0].title], curves, strict=True))
    earlier, later = map(words, kept[0].pair)
    return wait_plots.recovered(tables, earlier=earlier, later=later)


def inputs_of(panels: Sequence[Any]) -> list[Dataset]:
    """All that these inferences rest on."""
    return [data for one in panels for data in one.inputs]


def read_off(panels: Sequence[Any], replicates: int) -> None:
    """Say how far off each panel is, and why any has no interval or is left out."""
    for one in panels if any(panels) else []:
        if not one:
            say(f"**A panel is left out.** It needs {one.needs}.")
            continue
        why = one.recovery.no_interval
        say(f"""
            **{quote(one.title.replace(chr(10), ", "))}:** the inferred mean is off by
            {one.off_by("mean")} years, and the SD by {one.off_by("sd")}.
            {f"There is no interval: {why}." if why and replicates else ""}
        """)


def moments_table(inferences: Sequence[Any]) -> Any:
    """Table 1: the actual and inferred mean and SD, their difference and its margin."""
    kept = {(one.kind, *map(words, one.pair)): one for one in inferences if one}
    if not kept:
        return inferences[0]
    summaries = {key: one.recovery.summary for key, one in kept.items()}
    table = pd.concat(summaries, names=["data", "event", "inferred from", "row"])
    table = table.unstack(sort=False)
    table.columns = [f"{moment} {row}" for moment, row in table.columns]
    simulated = [
        any(data.status == "simulated" for data in kept[key].inputs) for key in table.index
    ]
    table.insert(0, "simulated", np.where(simulated, "yes", "no"))
    return table


def cost_of_independence(waits: Sequence[FittedWait]) -> pd.DataFrame:
    """For each wait, what independence would mean for the later SD and the inverse step."""
    rows = {}
    for wait in dict.fromkeys(waits):
        fits = {"dependent": wait.fit, "independent": wait.at_degree(0)}
        found = {kind: attempt(compare, wait.schedules, fit.wait) for kind, fit in fits.items()}
        women = wait.spells.completed(wait.spells.horizon())
        cov = np.cov(women["onset"], women["end"] - women["onset"], aweights=women["weight"])
        rows[wait.name] = {
            "correlation of age and wait": cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]),
            "later SD, actual": np.sqrt(cov.sum()),
            "later SD, if independent": np.sqrt(cov.trace()),
            **{
                f"error in {moment}, {kind}": one.summary[moment]["difference"] if one else np.nan
                for moment in ("mean", "sd")
                for kind, one in found.items()
            },
        }
    return pd.DataFrame(rows).T.rename_axis("wait")


def errors_of_elders(waits: Sequence[FittedWait], aged_from: float) -> pd.DataFrame:
    """The errors of the inverse step for all women, and for those `aged_from` or older."""
    rows = {}
    for wait in waits:
        older = wait.among(wait.spells.seen >= aged_from)
        found = {"all": infer(wait, 0), "older": infer(older, 0)}
        rows[wait.name] = {
            f"error in {moment}, {who}": one.error[moment] if one else np.nan
            for moment in ("mean", "sd")
            for who, one in found.items()
        }
    return pd.DataFrame(rows).T.rename_axis("wait")


def _recovered(
    kind: str, title: str, wait: FittedWait, rates: Any, inputs: list[Dataset], replicates: int
) -> Any:
    if replicates < 0 or replicates == 1:
        raise InputError(f"replicates must be 0, for no intervals, or 2 or more; got {replicates}.")
    found = attempt(recover, wait.spells, wait.fit, rates, replicates=replicates)
    return Inference(kind, title, wait.pair, found, inputs) if found else found


def _schedules(vital: VitalStatistics, pair: Pair) -> Any:
    rates = dict(zip(("earlier", "later"), map(vital.schedule, pair), strict=True))
    lacking = first_missing(rates)
    return pd.DataFrame(rates) if lacking is None else lacking


def _published(data: Dataset, year: int) -> PublishedWait:
    return PublishedWait(data, year, fit_grouped_wait(data.table[year]))


@carries_missing
def _infer_published(published: PublishedWait, vital: VitalStatistics) -> Any:
    if not (found := attempt(compare, _schedules(vital, MARRIAGE), published.wait)):
        return found
    found = replace(found, no_interval="the tables count every birth, and are no sample")
    used = published.data.derive(f"that of {published.year} assumed to hold at every age")
    inputs = [*vital.inputs(*MARRIAGE), used]
    return Inference("vital", f"{vital.place}\nwith its own waits", MARRIAGE, found, inputs)
