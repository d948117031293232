r"""The forecast itself: the latest rates, moved by a weighted sum of their recent growth.

.. math:: f(x, T + h) = f(x, T)\,\Big[1 + \sum_k w_k(x, h)\,z_k\Big], \qquad
          w_k = (a_k + b_k x')(1 - 0.6^h) + (c_k + d_k x')(1 - 0.9^h)

The z are the yearly growth rates of `TRENDS`, and x' is (x - 30) / 10. The weights come from a
regression on other forecasts whose outcome is known; see `completion_tuning`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cohortlab.methods.core import lexis
from cohortlab.methods.core.types import Floats

from .jump_off import LAGS, JumpOffs

#: Each growth rate: of what, and over how many years.
TRENDS = (*((of, lag) for of in ("age", "total") for lag in LAGS[1:]), ("cohort", 4))
#: How slowly the quick and the slow part of a weight reach their limits.
DAMPING = np.array([0.6, 0.9])
#: No rate is forecast to fall below this share of the latest.
FLOOR = 0.1
#: Migration can take an event that a woman has once to about this many per woman.
MOST = 1.05
#: The bounds of the intervals, and the share of outcomes that should fall below each.
BOUNDS = {"lower80": 0.1, "upper80": 0.9, "lower95": 0.025, "upper95": 0.975}
#: The last age of the back-test, and the least to which a forecast reads the table.
TESTED_AGE = 44
_TESTED = TESTED_AGE - lexis.AGES[0] + 1


@dataclass(frozen=True)
class Constants:
    """All that the forecast of one order takes from outside its table.

    Attributes
    ----------
    weights : tuple
        The a, b, c and d of each of `TRENDS`.
    spread : tuple
        Coefficients of `spread_terms` in the logarithm of an error's scale.
    quantiles : tuple
        Errors in units of that scale, for each of `BOUNDS`.
    """

    weights: tuple[tuple[float, ...], ...]
    spread: tuple[float, ...]
    quantiles: tuple[float, ...]


def growth(cases: JumpOffs) -> Floats:
    """The z, by case, trend and age: the change over a span, per year and over the mean level."""
    # Smoothed first, so that a few births more or less at one age make no trend.
    smooth = cases.rates @ gaussian_filter1d(np.eye(cases.rates.shape[2]), 1.5, mode="nearest")
    total = cases.rates[:, :, :_TESTED].sum(axis=2, keepdims=True)
    by_age, overall = (
        2 * (f[:, :1] - f[:, 1:]) / (f[:, :1] + f[:, 1:] + 1e-4) / np.array(LAGS[1:])[:, None]
        for f in (smooth, total)
    )
    reached = np.maximum((cases.ahead > 0).argmax(axis=1) - 1, 0)
    z = np.empty((len(smooth), len(TRENDS), smooth.shape[2]))
    z[:, :3], z[:, 3:6] = by_age, overall
    z[:, 6] = by_age[np.arange(len(z)), LAGS.index(4) - 1, reached][:, None]
    return z


def shapes(cases: JumpOffs) -> Floats:
    """What a, b, c and d multiply, by case and age. All four are 0 at the ages seen."""
    age = _age(cases)
    quick, slow = (1 - DAMPING[:, None] ** np.arange(cases.ahead.max() + 1))[:, cases.ahead]
    return np.stack([quick, quick * age, slow, slow * age], axis=1)


def frozen(cases: JumpOffs) -> Floats:
    """The latest rates at the ages to come, and 0 at the others."""
    return cases.rates[:, 0] * (cases.ahead > 0)


def project(cases: JumpOffs, constants: Constants, z: Floats) -> Floats:
    """Each case's rates at the ages to come, given its `growth`."""
    change = ((np.array(constants.weights) @ shapes(cases)) * z).sum(axis=1)
    return frozen(cases) * np.maximum(1 + change, FLOOR)


def spread_terms(cases: JumpOffs, z: Floats) -> Floats:
    """What the size of an error depends on.

    After a constant, these are the logs of the mean wait for the events to come, of the size of
    their recent growth and of their number; then their mean age, and that of all the latest events.
    """
    rates, latest = frozen(cases) + 1e-12 * (cases.ahead > 0), cases.rates[:, 0, :_TESTED]
    to_come, age = rates.sum(axis=1) + 1e-12, _age(cases)
    wait, unrest, own_age = (
        (rates * v).sum(axis=1) / to_come for v in (cases.ahead, np.abs(z).mean(axis=1), age)
    )
    mean_age = latest @ age[:_TESTED] / (latest.sum(axis=1) + 1e-12)
    logs = np.log([np.maximum(wait, 1), unrest + 0.01, to_come + 0.001])
    return np.column_stack([np.ones(len(wait)), *logs, own_age, mean_age])


def intensity(to_come: Floats, seen: Floats, once: bool) -> Floats:
    """What an interval scales: the events to come, or their hazard if a woman has only one."""
    if not once:
        return to_come
    return -np.log1p(-np.minimum(to_come, np.maximum(1 - seen, 0)) / _room(seen))


def forecast(cases: JumpOffs, constants: Constants, *, once: bool) -> pd.DataFrame:
    """The ``estimate`` and `BOUNDS` of each case's total.

    A bound multiplies the `intensity` by one factor, so it lies above what has been seen. An event
    that happens `once` is forecast for no more than every woman.
    """
    z, seen = growth(cases), cases.seen.sum(axis=1, keepdims=True)
    to_come = project(cases, constants, z).sum(axis=1, keepdims=True)
    scale = np.exp(spread_terms(cases, z) @ constants.spread)
    added = intensity(to_come, seen, once) * np.exp(np.outer(scale, [0, *constants.quantiles]))
    if once:
        added = np.minimum(-_room(seen) * np.expm1(-added), np.maximum(1 - seen, 0))
    return pd.DataFrame(seen + added, columns=["estimate", *BOUNDS])


def _age(cases: JumpOffs) -> Floats:
    return (np.minimum(lexis.AGES[: cases.ahead.shape[1]], TESTED_AGE) - 30) / 10


def _room(seen: Floats) -> Floats:
    # Measured to 1, a forecast near 1 would have an infinite hazard and an interval of no width.
    return MOST - np.minimum(seen, 1)
