"""What is known about a cohort in the year from which it is forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cohortlab.methods.core.types import Floats

#: A forecast looks at the latest rates, and at those this many years before them.
LAGS = (0, 2, 4, 9)
#: The fewest years in a row that make a trend.
LEAST_YEARS = 5


@dataclass(frozen=True)
class JumpOffs:
    """Cohorts to forecast. The first axis of each array is the case, and the last is age from 15.

    Attributes
    ----------
    seen : ndarray
        The cohort's own rates so far, and 0 at the ages to come.
    ahead : ndarray
        Years from the latest rate at each age until the cohort gets there; 0 at the ages seen.
    rates : ndarray
        At each of `LAGS`, the rates of the cohorts then at each age.
    """

    seen: Floats
    ahead: NDArray[np.int_]
    rates: Floats

    def __getitem__(self, which: NDArray) -> "JumpOffs":
        return JumpOffs(*(getattr(self, field.name)[which] for field in fields(self)))

    def counting(self, ages: NDArray[np.bool_]) -> "JumpOffs":
        """With events counted at these ages alone. The others still inform the trends."""
        return JumpOffs(np.where(ages, self.seen, 0), self.ahead * ages, self.rates)

    @classmethod
    def join(cls, parts: Sequence["JumpOffs"]) -> "JumpOffs":
        """The cases of all the parts, in order."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


class History:
    """A cohort surface laid out by year = cohort + age, with no trend drawn across a gap.

    One missing year is bridged by the mean of its neighbours. After two or more, the history of
    that age starts afresh.

    Attributes
    ----------
    years : ndarray
        The year of each row of the arrays below, whose columns are the ages.
    latest, first : ndarray
        The rows of the latest rate so far, and of the start of the history that leads up to it.
    """

    def __init__(self, surface: pd.DataFrame) -> None:
        self.surface, self.ages = surface, surface.columns.to_numpy()
        cells = np.add.outer(surface.index.to_numpy(), self.ages)
        self.years = np.arange(cells.min(), cells.max() + 1)
        f = np.full((len(self.years), len(self.ages)), np.nan)
        f[cells - self.years[0], np.arange(len(self.ages))] = surface
        rows = np.arange(len(f))[:, None]
        self.latest = np.maximum.accumulate(np.where(np.isnan(f), -1, rows))
        f[1:-1] = np.where(np.isnan(f[1:-1]), (f[:-2] + f[2:]) / 2, f[1:-1])
        starts = np.maximum.accumulate(np.where(np.isnan(f), rows + 1, 0))
        self.first, self._rates = np.take_along_axis(starts, self.latest, 0), f

    def jump_offs(self, cohorts: ArrayLike, years: ArrayLike) -> JumpOffs:
        """Each of `cohorts` as known from the cells with cohort + age up to its entry of `years`.

        Every age must have been observed by then. A year before the start of an age's history is
        taken to be like its first.
        """
        born, now = np.asarray(cohorts), np.asarray(years) - self.years[0]
        latest, first = self.latest[now], self.first[now]
        rows = np.maximum(latest[:, None] - np.array(LAGS)[:, None], first[:, None])
        ahead = np.maximum(born[:, None] + self.ages - self.years[latest], 0)
        own = self.surface.to_numpy()[born - self.surface.index[0]]
        rates = self._rates[rows, np.arange(len(self.ages))]
        return JumpOffs(np.where(ahead > 0, 0, own), ahead, rates)
