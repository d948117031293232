"""Women's passages from one event to the next, and what can be counted from them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cohortlab.methods.core.types import Floats

from .survey import Design
from .waits import Wait

#: By default, schedules start at this age, and an earlier event counts there.
FIRST_AGE = 10
_EVENTS = pd.Index(["earlier", "later"])


class MixedUnitsWarning(UserWarning):
    """Some histories are in whole years, and others in months."""


@dataclass(frozen=True, eq=False)
class Spells:
    """One pair of events, with an entry for every woman of a survey.

    A woman is at risk if she had the earlier event, and had not had the later one before it. A
    wait of zero is one shorter than the unit of the records, and is kept unless `shortest` is set.

    Attributes
    ----------
    onset, end : ndarray
        Exact ages at the two events; NaN for one that has not happened.
    seen : ndarray
        The age up to which she was watched. The unfinished month or year of the interview is left
        out, with its events.
    step : float
        The unit of the records, in years.
    truncated : bool
        Whether the earlier event is known only for women who had the later one, as when wives are
        asked when they met their husbands.
    shortest : float
        A woman who waited less than this many years is left out.
    unwatched : ndarray
        Who is left out because an event of hers falls in that unfinished month or year.
    first_age : int
        Schedules start at this age, and an earlier event counts there.
    """

    onset: Floats
    end: Floats
    seen: Floats
    weight: Floats
    cohort: Floats | None
    design: Design
    step: float
    truncated: bool
    shortest: float
    unwatched: np.ndarray | bool = False
    first_age: int = FIRST_AGE

    @classmethod
    def between(
        cls,
        women: pd.DataFrame,
        earlier: str,
        later: str,
        *,
        shortest: float = 0,
        first_age: int = FIRST_AGE,
    ) -> Spells:
        """From a table of exact ages, and perhaps ``interview``, ``weight``, ``cohort``, ``step``.

        Without an age at ``interview`` the histories count as complete. Whole years pooled with
        months draw a `MixedUnitsWarning`.
        """

        def column(name: str, default: float) -> Floats:
            return np.broadcast_to(np.asarray(women.get(name, default), float), len(women))

        onset, end = women[earlier].to_numpy(float), women[later].to_numpy(float)
        step, weight = float(column("step", 1 / 12).max()), column("weight", 1)
        seen = column("interview", np.inf) - step / 2
        truncated = not (~np.isnan(onset) & np.isnan(end) & (weight > 0)).any()
        _warn_of_mixed_units(onset, end, column("step", 1 / 12))
        # Where others are still waiting, a woman whose later event is that recent joins them.
        unwatched = (onset >= seen) | (truncated & (end >= seen) & ~np.isnan(onset))
        onset, end = (np.where(age < seen, age, np.nan) for age in (onset, end))
        cohort = column("cohort", np.nan) if "cohort" in women else None
        rules = step, truncated, shortest, unwatched, first_age
        return cls(onset, end, seen, weight, cohort, Design.of(women), *rules)

    def reweighted(self, factor: Floats | pd.Series) -> Spells:
        """The same women with their weights multiplied. True and False select a subgroup."""
        return replace(self, weight=self.weight * np.asarray(factor, float))

    @property
    def finished(self) -> np.ndarray:
        """Who has had both events, in order."""
        return (self.end - self.onset >= self.shortest - 1e-9) & (self.weight > 0)

    @property
    def at_risk(self) -> np.ndarray:
        """Who has finished the wait, or is still in it."""
        waiting = ~np.isnan(self.onset) & np.isnan(self.end) & (self.weight > 0)
        return self.finished | (waiting & (not self.truncated))

    def counts(self) -> dict[str, int]:
        """Unweighted numbers of women, among those with the earlier event."""
        return {
            "finished": int(self.finished.sum()),
            "of them with zero wait": int((self.finished & (self.end == self.onset)).sum()),
            "still waiting": int((self.at_risk & ~self.finished).sum()),
            "left out": sum(self.left_out().values()),
        }

    def left_out(self) -> dict[str, int]:
        """Why women with the earlier event are not at risk, and how many for each reason."""
        started, weighted = ~np.isnan(self.onset) | self.unwatched, self.weight > 0
        lost = started & weighted & ~self.at_risk
        return {
            "negative or too short": int((lost & ~np.asarray(self.unwatched)).sum()),
            "dated at the interview": int((lost & self.unwatched).sum()),
            "weight of zero": int((started & ~weighted).sum()),
        }

    def horizon(self) -> int:
        """The highest whole age, up to 50, to which a tenth of the women were watched."""
        return int(min(50, np.quantile(self.seen, 0.9, weights=self.weight, method="inverted_cdf")))

    def completed(self, horizon: int) -> pd.DataFrame:
        r"""The ``onset``, ``end`` and ``weight`` of those who finish before the age `horizon`.

        Late finishers are too few in a survey, since many women were interviewed too young. The
        weights make up for that, if cohorts behave alike, and sum to 1. They are Lynden-Bell's
        product limit, run down from the horizon:

        .. math:: F(z-) = F(z) \left[ 1 - d(z) / R(z) \right]

        Here d is the weight of those who finish at z, and R of those who have finished by z and
        were watched beyond it. It uses no other woman, so it holds in a sample of wives too.
        """
        rows, weight = self._completed(horizon)
        return pd.DataFrame({"onset": self.onset[rows], "end": self.end[rows], "weight": weight})

    def schedules(self, horizon: int) -> pd.DataFrame:
        """Shares of those women's ``earlier`` and ``later`` events at each single age."""
        rows, weight = self._completed(horizon)
        ages = pd.RangeIndex(self.first_age, horizon, name="age")
        shares = [
            np.bincount(np.maximum(age[rows].astype(int) - ages[0], 0), weight, len(ages))
            for age in (self.onset, self.end)
        ]
        return pd.DataFrame(np.transpose(shares), ages, _EVENTS)

    def _completed(self, horizon: int) -> tuple[np.ndarray, Floats]:
        rows = self.finished & (self.end < horizon)
        weight = self.weight[rows]
        ages, place = np.unique(self.end[rows], return_inverse=True)
        finishing = np.bincount(place, weight, len(ages))
        leaving = np.bincount(np.searchsorted(ages, self.seen[rows]), weight, len(ages) + 1)
        watched = np.maximum(np.cumsum(finishing - leaving[:-1]), finishing)
        by_then = np.append(np.cumprod((1 - finishing / watched)[:0:-1])[::-1], 1.0)
        return rows, weight * by_then[place] / watched[place]

    def wait_densities(self, wait: Wait, *, longest: float = 12) -> pd.DataFrame:
        """Those women's waits, ``observed`` and as `wait` has them (``model``), by years waited."""
        horizon = self.horizon()
        women = self.completed(horizon)
        onset, share = women["onset"].to_numpy(), women["weight"]
        # Edges fall between recorded values, so the first bin is half a unit short.
        edges = np.maximum(np.arange(0, longest + 0.01, max(self.step, 0.25)) - self.step / 2, 0)
        observed = np.histogram(women["end"] - onset, edges, weights=share)[0]
        by_onset = share.groupby(onset).sum()
        x = by_onset.index.to_numpy()
        below = wait.cdf(np.minimum(edges[:, None], horizon - x), x) / wait.cdf(horizon - x, x)
        table = pd.DataFrame(
            {"observed": observed, "model": np.diff(below @ by_onset.to_numpy())},
            pd.Index((edges[1:] + edges[:-1]) / 2, name="years"),
        )
        return table.div(np.diff(edges), axis=0)


def _warn_of_mixed_units(onset: Floats, end: Floats, steps: Floats) -> None:
    """Units that are declared to differ, or a heap of women with both ages in whole years."""
    if not np.allclose(steps, steps.max()):
        message = (
            "These histories pool records in different units, such as whole years and months. All "
            "are taken to be as coarse as the coarsest. It is better to fit each kind by itself."
        )
        return warnings.warn(message, MixedUnitsWarning, stacklevel=3)
    whole, half = (np.isclose((end - onset) % 1, part) for part in (0, 0.5))
    both = np.isfinite(end - onset).sum()
    for part in (0, 0.5):  # A completed year of age may be written as 25 or as 25.5.
        # In finer records, waits of a whole year are no commoner than those of a year and a half.
        heap, beside = ((np.isclose(onset % 1, part) & waits).sum() for waits in (whole, half))
        if steps.max() < 1 and max(3 * beside + 10, 0.03 * both) < heap < both:
            message = (
                f"{heap:,} of {both:,} women seem to have both ages in whole years, while the rest "
                "have months. All are taken as exact to the month, so the waits heap and the "
                "fit may mislead. Fit each kind by itself, or round all ages down to whole years."
            )
            warnings.warn(message, MixedUnitsWarning, stacklevel=3)
    return None
