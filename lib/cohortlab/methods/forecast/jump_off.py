"""What is known about a cohort in the year from which it is forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cohortlab.methods.core import lexis
from cohortlab.methods.core.types import Floats

#: A forecast looks at the latest rates, and at those this many years before them.
LAGS = (0, 4, 9)


@dataclass(frozen=True)
class JumpOffs:
    """Cohorts to forecast. The first axis of each array is the case, and the last is age from 15.

    Attributes
    ----------
    seen : ndarray
        The cohort's own rates so far, and 0 at the ages to come.
    ahead : ndarray
        Years from the latest rate at each age until the cohort gets there; 0 at the ages seen.
    rates, left : ndarray
        At each of `LAGS`, the rates of the cohorts then at each age, and their shares yet to have
        the event.
    """

    seen: Floats
    ahead: NDArray[np.int_]
    rates: Floats
    left: Floats

    def __getitem__(self, which: NDArray) -> "JumpOffs":
        return JumpOffs(*(getattr(self, field.name)[which] for field in fields(self)))

    @classmethod
    def join(cls, parts: Sequence["JumpOffs"]) -> "JumpOffs":
        """The cases of all the parts, in order."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def jump_offs(surface: pd.DataFrame, cohorts: ArrayLike, years: ArrayLike) -> JumpOffs:
    """Each of `cohorts` as known from the cells with cohort + age at most its entry of `years`.

    Every age of the cohort `surface` must have been observed by then. The older cohorts' shares
    yet to have the event need their whole past, so a year before the first is taken to be like the
    first, and a gap like the year before it.
    """
    born, until = np.asarray(cohorts)[:, None], np.asarray(years)[:, None]
    ages, columns = surface.columns.to_numpy(), np.arange(surface.shape[1])
    cells = lexis.years_of(surface).to_numpy()
    start = cells.min()
    by_year = np.full((cells.max() - start + 1, len(ages)), np.nan)
    by_year[cells - start, columns] = surface

    f = pd.DataFrame(by_year).ffill().bfill().to_numpy()
    before = np.zeros_like(f)
    before[0, 1:] = f[0, :-1].cumsum()
    for t in range(1, len(f)):
        before[t, 1:] = before[t - 1, :-1] + f[t - 1, :-1]

    observed = np.where(np.isnan(by_year), -1, np.arange(len(f))[:, None])
    latest = np.maximum.accumulate(observed)[np.minimum(until - start, len(f) - 1), columns]
    rows = np.maximum(latest[:, None] - np.array(LAGS)[:, None], 0)
    ahead = np.maximum(born + ages - (start + latest), 0)
    seen = np.where(ahead > 0, 0, surface.loc[born[:, 0]])
    # The floor is for migration, which can take a cohort's summed first births to 1.
    return JumpOffs(seen, ahead, f[rows, columns], np.maximum(1 - before[rows, columns], 0.01))
