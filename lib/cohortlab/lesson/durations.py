"""Paper 5's waits as its lesson handles them. A step that the data cannot bear is `Missing`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohortlab import plots
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.histories import FIRST_BIRTH, PAIRS, all_samples
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing, present, side_by_side
from cohortlab.methods.durations.convolution import misplaced
from cohortlab.methods.durations.selection import Selection, correlation
from cohortlab.methods.durations.spells import FIRST_AGE, MixedUnitsWarning, Spells
from cohortlab.methods.durations.wait_fit import WaitFit, choose_degree, fit_wait
from cohortlab.methods.durations.waits import Wait

from .prose import quote, say

Pair = tuple[str, str]


def words(*events: str) -> str:
    """Events as prose, such as ``marriage to first birth``."""
    return " to ".join(events).replace("_", " ")


@carries_missing
def attempt(step: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """The result of a step, or `Missing` with the reason if it refuses these data."""
    try:
        return step(*args, **options)
    except InputError as error:
        return Missing(f"other data. {quote(error).rstrip('.')}")


@dataclass(frozen=True, eq=False)
class FittedWait:
    """One wait in a survey: the women's `spells`, and the `fits` made so far, by degree."""

    pair: Pair
    data: Dataset
    spells: Spells
    degree: int
    fits: Mapping[int, WaitFit]
    tests: pd.DataFrame
    sample: str = ""

    @classmethod
    def search(
        cls, pair: Pair, data: Dataset, spells: Spells, highest: int, sample: str = ""
    ) -> FittedWait:
        """Fit the wait, with the degree of v(x) chosen by likelihood ratio."""
        degree, fits, tests = choose_degree(spells, highest)
        return cls(pair, data, spells, degree, dict(enumerate(fits)), tests, sample)

    @property
    def name(self) -> str:
        """The two events, and the sample unless it is the survey's main one."""
        return ", ".join(filter(None, [words(*self.pair), self.sample]))

    @property
    def start(self) -> str:
        return words(self.pair[0])

    @property
    def finish(self) -> str:
        return words(self.pair[1])

    @property
    def simulated(self) -> bool:
        """Whether the histories are our stand-in."""
        return self.data.status == "simulated" and not self.data.own

    @property
    def fit(self) -> WaitFit:
        """The fit of the chosen degree."""
        return self.fits[self.degree]

    @property
    def onsets(self) -> list[int]:
        """Three typical ages at the earlier event; for meeting, the paper's."""
        return [15, 20, 25] if self.start == "meeting" else [20, 25, 30]

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """Shares of the ``earlier`` and ``later`` events by age, among women who have both."""
        return self.spells.schedules(self.spells.horizon())

    @cached_property
    def densities(self) -> pd.DataFrame:
        """The density of the wait, ``observed`` and by the ``model``."""
        return self.spells.wait_densities(self.fit.wait)

    @property
    def misfit(self) -> float:
        """The share of the waits that the model misplaces."""
        return misplaced(self.densities["observed"], self.densities["model"])

    def at_degree(self, degree: int) -> Any:
        """The fit of this degree, which the search may have made already."""
        if degree in self.fits:
            return self.fits[degree]
        return attempt(fit_wait, self.spells, degree, start=self.fits[max(self.fits)])

    @cached_property
    def quadratic(self) -> Any:
        """The fit of degree 2."""
        return self.at_degree(2)

    @cached_property
    def controlled(self) -> Any:
        """The same with the year of birth held constant."""
        if self.spells.cohort is None or not np.ptp(self.spells.cohort):
            return Missing("women of several years of birth, under `born` or `cohort`")
        return attempt(fit_wait, self.spells, 2, cohort=True, start=self.quadratic)

    def among(self, chosen: np.ndarray | pd.Series) -> Any:
        """The same wait, at the same degree, fitted to the `chosen` women alone."""
        if chosen.all():
            return self
        few = self.spells.reweighted(chosen)
        fit = attempt(fit_wait, few, self.degree, start=self.fit)
        return replace(self, spells=few, fits={self.degree: fit}) if fit else fit


def spells_of(histories: Mapping[Pair, Dataset]) -> dict[Pair, Spells]:
    """Each wait's women by the lesson's rules. Says what it had to assume of a user's file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MixedUnitsWarning)
        spells = {pair: _spells(data.table, pair) for pair, data in histories.items()}
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        say(f"**Warning.** {message}")
    data = next(iter(histories.values()))
    say(data.table.attrs.get("sample", ""))
    if data.own:
        absent = {
            "interview": "an empty cell means *never*, not *not yet*",
            "cohort": "no fit can hold the year of birth constant",
            "cluster": "each woman counts as sampled on her own",
        }
        for column in (column for column in absent if column not in data.table):
            say(f"The file has no column `{column}`, so {absent[column]}.")
        if data.table["weight"].nunique() == 1:
            say("The women count equally. Sampling weights go in a column named `weight`.")
    return spells


def head_counts(histories: Mapping[Pair, Dataset], spells: Mapping[Pair, Spells]) -> pd.DataFrame:
    """What became of every record, for each wait."""
    rows = {}
    for pair, these in spells.items():
        counts, horizon = these.counts(), these.horizon()
        started = counts["finished"] + counts["still waiting"] + counts["left out"]
        rows[words(*pair)] = {
            "data": histories[pair].status,
            "women": len(these.onset),
            "not started": len(these.onset) - started,
            **counts,
            **{f"left out: {why}": count for why, count in these.left_out().items()},
            "horizon": horizon,
            "finished beyond it": int((these.finished & (these.end >= horizon)).sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("wait")


def fit_waits(
    histories: Mapping[Pair, Dataset], spells: Mapping[Pair, Spells], highest_degree: int
) -> dict[Pair, Any]:
    """A `FittedWait` for each of `PAIRS`, or `Missing` where the histories do not give one."""
    if highest_degree < 0:
        raise InputError(f"highest_degree must be 0 or more; got {highest_degree}.")
    waits: dict[Pair, Any] = {
        pair: Missing(f"histories with `{pair[0]}` and `{pair[1]}`") for pair in PAIRS
    }
    for pair, these in spells.items():
        waits[pair] = attempt(FittedWait.search, pair, histories[pair], these, highest_degree)
        if not waits[pair]:
            say(f"**The wait from {words(*pair)} is left out.** It needs {waits[pair].needs}.")
            waits[pair] = Missing(f"a fit of the wait from {words(*pair)}")
    if isinstance(present(waits), Missing):
        raise InputError(
            f"No wait can be fitted to {next(iter(histories.values())).source}. "
            "Each needs 50 or more women with both events, at varied ages."
        )
    return waits


def fitted(waits: Mapping[Pair, Any]) -> list[FittedWait]:
    """The waits that there are, in the order of life."""
    return list(present(waits).values())


def samples_of(wait: FittedWait, highest_degree: int) -> dict[str, FittedWait]:
    """`wait`, and the same fitted to the survey's other sample if it has one, by short names."""
    samples = {}
    for name, data in all_samples(wait.data).items():
        if data is wait.data:
            samples[name] = wait
        else:
            say(data.table.attrs["sample"])
            spells = _spells(data.table, wait.pair)
            samples[name] = FittedWait.search(wait.pair, data, spells, highest_degree, name)
    return samples


def correlations(samples: Mapping[str, FittedWait], selections: Mapping[str, Selection]) -> Any:
    """A row of `correlation` for each sample and selection that holds enough women."""
    rows = {
        (name, label): attempt(
            correlation, wait.data.table, *wait.pair, selection, shortest=wait.spells.shortest
        )
        for name, wait in samples.items()
        for label, selection in selections.items()
    }
    if isinstance(table := side_by_side(rows), Missing):
        return table
    return table.T.astype({"women": int}).rename_axis(["sample", "selection"])


def estimates(waits: list[FittedWait]) -> pd.DataFrame:
    """Each wait's parameters, with their standard errors."""
    rows = {w.name: pd.DataFrame({"estimate": w.fit.params, "se": w.fit.se}).T for w in waits}
    table = pd.concat(rows, names=["wait", "value"])
    return table[sorted(table, key=lambda name: name.startswith("logit"))]


@carries_missing
def scale_of(fit: WaitFit) -> pd.Series:
    """v(x), over the ages at onset that the data cover."""
    ages = pd.Index(np.linspace(*fit.wait.span, 81), name="age")
    return pd.Series(fit.wait.scale(ages), ages)


@carries_missing
def quadratics(wait: FittedWait) -> Any:
    """The quadratic v(x), and the same with the year of birth held constant."""
    fits = {"Quadratic": wait.quadratic, "Cohort controlled": wait.controlled}
    return side_by_side({name: scale_of(fit) for name, fit in fits.items()})


def surface(wait: FittedWait) -> Any:
    """The quadratic fit's density, with a row for each age at onset and a column for each wait."""
    if not (fit := wait.quadratic):
        return fit
    youngest, oldest = fit.wait.span
    ages, years = np.linspace(youngest, oldest, 21), np.linspace(0.05, 8, 40)
    return pd.DataFrame(fit.wait.pdf(*np.meshgrid(years, ages)), ages, years)


@carries_missing
def draw_wait(wait: FittedWait) -> plots.Figure:
    """The waits of the women who finished, beside the model's."""
    table = wait.densities.rename(columns={"observed": "Histories", "model": "Model"})
    return plots.lines(
        table[["Model"]], dots=table[["Histories"]], x="Years waited", y="Density per year"
    )


def dependence(waits: list[FittedWait]) -> pd.DataFrame:
    """How far each median wait varies over the middle 80% of onsets, and with the year of birth.

    v(x) is at least a quadratic here, so that a wait is not level merely because it was told to be.
    The ratio's 95% limits are from 200 resamples of the survey's clusters.
    """
    rows = {}
    for wait in waits:
        fit = (wait.degree < 2 and wait.quadratic) or wait.fit
        ages = np.linspace(*np.quantile(wait.spells.onset[wait.spells.finished], [0.1, 0.9]))
        rng, medians = np.random.default_rng(0), fit.wait.ppf(0.5, ages)
        again = (fit.reweighted(wait.spells.design.resample(rng)) for _ in range(200))
        limits = np.quantile([_spread(other, ages) for other in again], [0.025, 0.975])
        trend = wait.controlled
        rows[wait.name] = {
            "shortest median": medians.min(),
            "longest median": medians.max(),
            "ratio": _spread(fit.wait, ages),
            "lowest": limits[0],
            "highest": limits[1],
            "v, born 10 years later": trend.params["cohort"] if trend else np.nan,
            "its margin": 1.96 * trend.se["cohort"] if trend else np.nan,
        }
    return pd.DataFrame(rows).T.rename_axis("wait")


def mid_year(schedules: pd.DataFrame) -> pd.DataFrame:
    """Schedules by completed age, moved to the middle of each year of age for drawing."""
    return schedules.set_axis(pd.Index(schedules.index + 0.5, name="age"))


def _spread(wait: Wait, ages: np.ndarray) -> float:
    return float(np.exp(np.ptp(wait.scale(ages))))


def _spells(women: pd.DataFrame, pair: Pair) -> Spells:
    # Some meet their husbands as children. Counting them at ten would flatter the inverse step.
    young = pair[0] == "meeting" and women[pair[0]].min() < FIRST_AGE
    shortest = 0.5 if pair == FIRST_BIRTH else 0
    return Spells.between(women, *pair, shortest=shortest, first_age=0 if young else FIRST_AGE)
