"""Whether a wait depends on the age at its onset, or only seems to because of who is selected."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Floats

from .wait_fit import FEWEST

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Selection:
    """Which women to keep, among those with both events.

    Attributes
    ----------
    started_from, finished_before : float
        The lowest age at the earlier event, and the age before which the later one must fall.
    aged_from, aged_under : float
        The same for the age at interview.
    """

    started_from: float = 0
    finished_before: float = np.inf
    aged_from: float = 0
    aged_under: float | None = None


def correlation(
    women: pd.DataFrame,
    earlier: str,
    later: str,
    selection: Selection | None = None,
    *,
    shortest: float = 0,
    shuffles: int = 200,
    seed: int = 0,
) -> pd.Series:
    """The weighted correlation of the age at onset with the wait, and what chance would give.

    A late starter is in the sample only if she was quick: her wait had to end by the interview,
    and before the selection's last age. That alone makes the correlation negative. So the waits
    are shuffled under those same cuts, which is Efron and Petrosian's test of independence.

    Returns
    -------
    Series
        The number of ``women``, their ``correlation``, its mean when ``shuffled``, and the
        ``lowest`` and ``highest`` of the middle 95% of shuffles.

    References
    ----------
    Efron, B. and Petrosian, V. (1992). The Astrophysical Journal 399, 345-352.
    """
    cut = selection or Selection()
    onset, end = women[earlier].to_numpy(float), women[later].to_numpy(float)
    aged, weight = (
        np.broadcast_to(np.asarray(women.get(name, default), float), len(women))
        for name, default in [("interview", np.inf), ("weight", 1)]
    )
    last = np.minimum(np.fmax(aged, end) + _ROUNDING, cut.finished_before - _ROUNDING)
    kept = (onset >= cut.started_from) & (end - onset > shortest - _ROUNDING) & (end <= last)
    kept &= (weight > 0) & (aged >= cut.aged_from)
    if cut.aged_under is not None:
        kept &= aged < cut.aged_under
    x, wait, weight = onset[kept], (end - onset)[kept], weight[kept]
    if len(x) < FEWEST or min(np.ptp(x), np.ptp(wait)) < _ROUNDING:
        raise InputError(f"A correlation needs {FEWEST} women whose ages and waits vary.")

    others = shuffle_within(wait, last[kept] - x, shuffles, np.random.default_rng(seed))
    share = weight / weight.sum()
    x, waits = x - share @ x, np.column_stack([wait, others])
    r = (share * x) @ waits / np.sqrt(share @ x**2 * (share @ waits**2 - (share @ waits) ** 2))
    values = len(x), r[0], r[1:].mean(), *np.quantile(r[1:], [0.025, 0.975])
    return pd.Series(values, ["women", "correlation", "shuffled", "lowest", "highest"])


def shuffle_within(waits: Floats, room: Floats, times: int, rng: np.random.Generator) -> Floats:
    """Columns of `waits`, each shuffled so that no woman's wait is longer than her `room`.

    Every such order is equally likely. The woman with least room draws first, from the waits that
    are short enough for her and not yet taken.
    """
    order, rising = np.argsort(room, kind="stable"), np.sort(waits)
    allowed = np.searchsorted(rising, room[order], side="right")
    drawn = np.arange(len(waits))[:, None]
    if (allowed <= drawn[:, 0]).any():
        raise ValueError("These waits do not fit into this room.")
    drawn = drawn + ((allowed[:, None] - drawn) * rng.random((len(waits), times))).astype(int)
    pool, places = np.repeat(rising, times), drawn * times + np.arange(times)
    dealt = np.empty((len(waits), times))
    for i, (woman, place) in enumerate(zip(order, places, strict=True)):
        dealt[woman] = pool[place]
        pool[place] = pool[i * times : (i + 1) * times]
    return dealt
