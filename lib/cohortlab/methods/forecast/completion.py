"""Completing unfinished cohorts: the latest hazards, a damped trend and recuperation."""

import warnings
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.core.types import Floats, Table, table_of
from cohortlab.methods.period.indices import open_order_repeats

from .jump_off import LAGS, JumpOffs, jump_offs

#: The bounds of the intervals, and the share of outcomes that should fall below each.
BOUNDS = {"lower80": 0.1, "upper80": 0.9, "lower95": 0.025, "upper95": 0.975}
#: The last age of the back-test, and the least to which a forecast reads the table.
TESTED_AGE = 44
_YOUNG, _OLD = slice(18 - 15, 25 - 15), slice(27 - 15, 37 - 15)


@dataclass(frozen=True)
class Constants:
    """All that a forecast takes from outside its table; `completion_tuning.tune` finds them.

    Attributes
    ----------
    depletion, damping, recuperation : float
        The gamma, phi and kappa of `complete_cohorts`.
    spread : tuple
        Coefficients of `spread_terms` in the logarithm of an error's scale.
    quantiles : tuple
        Errors in units of that scale, for each of `BOUNDS`.
    """

    depletion: float
    damping: float
    recuperation: float
    spread: tuple[float, ...] = ()
    quantiles: tuple[float, ...] = ()


#: Tuned on the HFD's 2019 release. `python -m cohortlab.datasets.hfd_panel` refits and prints them.
FITTED = Constants(
    depletion=0.4,
    damping=0.4,
    recuperation=4.0,
    spread=(-2.899, 0.111, 0.081),
    quantiles=(-2.58, 1.99, -4.42, 3.41),
)


def trends(cases: JumpOffs, depletion: float) -> tuple[Floats, Floats, Floats]:
    """The latest hazards, their yearly growth by age, and the yearly pace of postponement."""
    # Smoothed before the logarithm, so that a few births more or less at one age make no trend.
    rates, left = (
        gaussian_filter1d(v, 2, mode="nearest") for v in (cases.rates, np.log(cases.left))
    )
    level = np.log(rates + 1e-4) - depletion * left
    recent, decade = ((level[:, 0] - level[:, i]) / LAGS[i] for i in (1, 2))
    pace = decade[:, _OLD].mean(axis=1) - decade[:, _YOUNG].mean(axis=1)
    return cases.rates[:, 0] / cases.left[:, 0] ** depletion, recent, pace[:, None]


def project(
    cases: JumpOffs, constants: Constants, known: tuple[Floats, Floats, Floats] | None = None
) -> Floats:
    """Each case's rates at the ages to come. `known` saves computing `trends` again."""
    hazards, recent, pace = known or trends(cases, constants.depletion)
    powers = constants.damping ** np.arange(cases.ahead.max() + 1)
    years = (powers.cumsum() - 1)[cases.ahead]
    future = hazards * np.exp(years * (recent + constants.recuperation * pace))
    return deplete(cases, future, constants.depletion)


def deplete(cases: JumpOffs, hazards: Floats, depletion: float) -> Floats:
    """The rates f = hazard x S^depletion at the ages to come, as the share left, S, runs down."""
    rates = np.where(cases.ahead > 0, hazards, 0).T.copy()
    if depletion > 0:
        left = np.maximum(1 - cases.seen.sum(axis=1), 0)
        for at_age in rates[rates.any(axis=1).argmax() :]:
            at_age[:] = np.minimum(at_age * left**depletion, left)
            left -= at_age
    return rates.T


def spread_terms(cases: JumpOffs, future: Floats, order: Floats | int) -> Floats:
    """What the size of an error depends on: the mean years to the events to come, and the order."""
    weights = future + 1e-12 * (cases.ahead > 0)
    horizon = (weights * cases.ahead).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12)
    terms = np.ones_like(horizon), horizon, np.log(np.clip(order, 1, 4))
    return np.column_stack(np.broadcast_arrays(*terms))


def forecast(cases: JumpOffs, order: Floats | int, constants: Constants) -> pd.DataFrame:
    """The ``estimate`` and `BOUNDS` of each case's total.

    A bound multiplies all the hazard to come by one factor, so it lies between what has been seen
    and 1. Without depletion it multiplies the rates, and has no ceiling.
    """
    future = project(cases, constants)
    scale = np.exp(spread_terms(cases, future, order) @ constants.spread)
    factors = np.exp(np.outer(scale, [0, *constants.quantiles]))
    seen, to_come = cases.seen.sum(axis=1, keepdims=True), future.sum(axis=1, keepdims=True)
    if constants.depletion > 0:
        left = np.maximum(1 - seen, 1e-12)
        totals = seen + left * (1 - np.maximum(1 - to_come / left, 0) ** factors)
    else:
        totals = seen + to_come * factors
    return pd.DataFrame(totals, columns=["estimate", *BOUNDS])


def complete_cohorts(rates: Table, *, order: int = 1, last_age: int = 49) -> pd.DataFrame:
    r"""Each cohort's events of one order per woman by the end of `last_age`, with intervals.

    With S the share of a cohort yet to have the event, the hazard :math:`m = f / S^\gamma` at age
    x, h years after the latest year T, is

    .. math:: m(x, T + h) = m(x, T) \exp[(\phi + \dots + \phi^h)\,(\beta_x + \kappa\,p)]

    Here beta is the yearly growth of m over the last five years. The pace of postponement p is its
    growth at ages 27-36 less that at 18-24, over the last ten. The three constants and the
    intervals come from a back-test on the Human Fertility Database, for orders 1 to 4.

    Parameters
    ----------
    rates : DataFrame
        One population's tidy rates by ``year`` or ``cohort``, ``age`` and ``order``, for at least
        five years. Yearly rates give a cohort the mean of the two diagonals that it lies across.
    order : int
        The birth order, or 0 for first marriage.
    last_age : int
        The last completed age that counts. Age 49 includes any later events in the table.

    Returns
    -------
    DataFrame
        ``estimate``, ``lower80``, ``upper80``, ``lower95`` and ``upper95`` by cohort. All five are
        equal for a finished cohort. One not followed from age 15 without a gap has no row.

    Warns
    -----
    UserWarning
        If the rates are for all birth orders together, for which the method was not tested.
    """
    if not isinstance(last_age, Integral) or last_age < lexis.AGES[0]:
        raise InputError(f"last_age must be a whole age of 15 or more; got {last_age!r}.")
    rates = table_of(rates)
    given = lexis.surfaces(rates)
    if order not in given:
        raise InputError(f"The table has no order {order!r}; it has {', '.join(map(str, given))}.")
    if given[order].isna().all(axis=None):
        raise InputError(f"Order {order} has no rate at the ages 15 to 49.")
    yearly = "year" in rates
    given = {
        i: lexis.shear(f) if yearly else f for i, f in given.items() if f.notna().any(axis=None)
    }
    surface, ages = given[order], min(last_age, lexis.AGES[-1]) - lexis.AGES[0] + 1

    constants = FITTED
    if _repeats(given, order, bool(rates.attrs.get("all_orders"))):
        constants = replace(FITTED, depletion=0)
    totals = lexis.total(surface.iloc[:, :ages])
    table = pd.DataFrame(dict.fromkeys(["estimate", *BOUNDS], totals))
    if (unfinished := totals.isna() & surface.iloc[:, 0].notna()).any():
        cases = _latest(surface, surface.index[unfinished], ages, order)
        # Later ages inform the trends, but their events do not count.
        counted = np.arange(cases.seen.shape[1]) < ages
        cases = replace(cases, seen=cases.seen * counted, ahead=cases.ahead * counted)
        unbroken = ~np.isnan(cases.seen).any(axis=1)
        if unbroken.any():
            cohorts = surface.index[unfinished][unbroken]
            table.loc[cohorts] = forecast(cases[unbroken], order, constants).to_numpy()
    table = ((table + table.shift(-1)) / 2 if yearly else table).dropna()
    if table.empty:
        raise InputError(
            f"No cohort has rates of order {order} from age 15 without a gap. Write 0 where there "
            "were no events."
        )
    return table


def _repeats(given: lexis.Surfaces, order: int, all_orders: bool) -> bool:
    """Whether a woman can have the event again: an open birth order in which she often does."""
    most = given[order].sum(axis=1)
    too_many = most.max() > 1.05  # Migration can take a once-only event a little above 1.
    if order == max(given) == 1 and (all_orders or too_many):
        message = "These look like rates of all birth orders, for which the intervals are untested."
        warnings.warn(message, stacklevel=3)
        return True
    if order == max(given) > 1:
        return too_many or (order - 1 in given and open_order_repeats(given))
    if too_many:
        raise InputError(
            f"The rates of order {order} sum to {most.max():.3f} in the {most.idxmax()} cohort, "
            "but a woman has that event once. Give rates per woman of any parity, and not hazards."
        )
    return False


def _latest(surface: pd.DataFrame, cohorts: pd.Index, ages: int, order: int) -> JumpOffs:
    """The `cohorts` as known from the whole table, if that is enough to forecast `ages` ages."""
    years = surface.loc[:, : max(TESTED_AGE, surface.columns[ages - 1])].count()
    reach = int((years > 0).cummin().sum())
    if reach < max(ages, _OLD.stop):
        age = surface.columns[reach]
        remedy = (
            f"set last_age to {age - 1}" if reach >= _OLD.stop else "give ages 15 to 36 at least"
        )
        raise InputError(
            f"Order {order} has no rate at age {age} in any year, so there is none to carry "
            f"forward. If women of that age were seen and had no events, write 0. Else {remedy}."
        )
    if (short := years.iloc[: _OLD.stop]).min() <= LAGS[1]:
        raise InputError(
            f"A trend needs rates for {LAGS[1] + 1} years at each age from 15 to 36; order {order} "
            f"has {short.min()} at age {short.idxmin()}."
        )
    end = surface.index[-1] + surface.columns[-1]
    return jump_offs(surface.iloc[:, :reach], cohorts, np.full(len(cohorts), end))
