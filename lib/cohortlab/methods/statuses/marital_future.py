"""Marital transition rates for each future year (Ishii and others, section 2.2).

A surface here has a row for each year, the first being the base year, and a column for each age.
"""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import optimize

from cohortlab.errors import InputError
from cohortlab.methods.core import decrements, lexis
from cohortlab.methods.core.graduation import greville
from cohortlab.methods.core.types import Floats
from cohortlab.methods.schedules.glg import GLG
from cohortlab.methods.schedules.glg_fit import UnidentifiedWarning, fit_glg

from .marital import DEATHS, DIVORCE, FIRST_MARRIAGE, REMARRIAGES, WIDOWHOOD


def fit_schedule(hazard: pd.Series) -> tuple[float, GLG]:
    """The share married by 50, and the GLG of their ages, under one year's first-marriage rates."""
    with warnings.catch_warnings(action="ignore", category=UnidentifiedWarning):
        fit = fit_glg(decrements.rates_from_hazards(hazard.reindex(lexis.AGES, fill_value=0)))
    if not fit.converged:
        raise InputError(
            f"No GLG fits women's first marriages in the base year ({fit.message}). Give the "
            "hazards of each year as schedule_file."
        )
    return float(fit.rates(lexis.AGES).sum()), fit.glg


def cohort_schedule(
    start: tuple[float, GLG], end: tuple[float, GLG], years: range, reference_cohort: int
) -> pd.DataFrame:
    """Women's first-marriage hazards at ages 15 to 49, on their way from one schedule to another.

    Each schedule is a share married by 50 and a GLG. The hazard at each age moves in a straight
    line from `start`, in the base year, to `end`, in the year when the reference cohort has that
    age. So that cohort, and each after it, follows `end`.
    """
    ages = pd.Index(lexis.AGES, name="age")

    def hazards(married: float, glg: GLG) -> np.ndarray:
        _check_share(1 - married)
        shape = glg.cdf(ages + 1) - glg.cdf(ages)
        if not shape.sum() > 0:
            raise InputError(f"A schedule with its mode at {glg.u:.0f} has no marriages by 50.")
        return decrements.hazards(pd.Series(married * shape / shape.sum())).to_numpy()

    return _on_the_way(hazards(*start), hazards(*end), years, reference_cohort)


def rescaled_schedule(
    observed: pd.Series,
    years: range,
    reference_cohort: int,
    never_married: float | None = None,
    delay: float = 0.0,
) -> pd.DataFrame:
    r"""As `cohort_schedule`, but from the `observed` hazards by age and with no curve fitted.

    With H their sum up to an exact age, the reference cohort has the cumulative hazard

    .. math:: H^*(x) = -\ln(\gamma) \, H(x - \text{delay}) / H(50 - \text{delay})

    so that a share gamma is `never_married` at 50: by default, the share that `observed` leaves.
    A fitted curve would give each cohort its misfit at the ages still ahead of it, and so put a
    wave into the projected shares at 50.
    """
    h = observed.loc[lexis.AGES[0] :]
    start = h.reindex(lexis.AGES, fill_value=0).to_numpy()
    exact = np.r_[lexis.AGES, lexis.AGES[-1] + 1]
    shape = np.diff(np.interp(exact - delay, np.r_[h.index[0], h.index + 1], np.r_[0, h.cumsum()]))
    if not shape.sum() > 0:
        raise InputError(
            f"With a delay of {delay:g} years no woman marries by 50. Check delay, and the first "
            "marriages of the base year."
        )
    if never_married is not None:
        _check_share(never_married)
    level = start.sum() if never_married is None else -np.log(never_married)
    return _on_the_way(start, level * shape / shape.sum(), years, reference_cohort)


def _check_share(never_married: float) -> None:
    if not 0 < never_married < 1:
        raise InputError(
            f"The share never married at 50 must be between 0 and 100%; got {never_married:.1%}."
        )


def _on_the_way(start: Floats, end: Floats, years: range, reference_cohort: int) -> pd.DataFrame:
    ages = pd.Index(lexis.AGES, name="age")
    way = np.maximum(reference_cohort + ages.to_numpy() - years[0], 1)
    done = np.minimum(np.c_[: len(years)] / way, 1)
    return pd.DataFrame((1 - done) * start + done * end, pd.Index(years, name="year"), ages)


def life_expectancy(q: pd.Series) -> float:
    """Years to live at the first age, from probabilities of death; the last holds from then on."""
    lx = np.r_[1, np.cumprod(1 - q.to_numpy()[:-1])]
    return float(lx[:-1].sum() + lx[-1] / q.iloc[-1] - 0.5)


def with_gain(q: pd.DataFrame, gain: float, year: int) -> pd.DataFrame:
    """Scale a surface of q(x) so that life expectancy in `year` is `gain` above the base year's.

    One factor acts on the hazard at all ages, and its log is proportional to the time elapsed.
    """
    elapsed = (q.index.to_numpy() - q.index[0]) / (year - q.index[0])
    wanted = life_expectancy(q.iloc[0]) + gain

    def miss(log_factor: float) -> float:
        return life_expectancy(1 - (1 - q.loc[year]) ** np.exp(log_factor)) - wanted

    if miss(-4) * miss(4) > 0:
        raise InputError(f"No level of mortality adds {gain:g} years to life by {year}.")
    return 1 - (1 - q) ** np.exp(optimize.brentq(miss, -4, 4) * elapsed)[:, None]


def mortality_ratios(q: pd.DataFrame) -> pd.DataFrame:
    """Each year's q(x) over the base year's, which is first smoothed from age 1 (``qx_ratio``)."""
    q = q.loc[:, 1:]
    base = greville(q.iloc[0])
    if (base <= 0).any():
        raise InputError(
            f"The smoothed q(x) of {q.index[0]} is not above 0 at age {(base <= 0).idxmax()}. "
            "There are too few deaths; give smoother values as mortality_file."
        )
    ratios = q / base
    ratios.iloc[0] = 1.0
    return ratios


def future_rates(
    base: pd.DataFrame,
    schedule: pd.DataFrame,
    q_ratios: Mapping[str, pd.DataFrame],
    *,
    spouse_gap: int = 2,
    join_age: int = 60,
    divorce: float = 1.0,
    remarriage: float = 1.0,
) -> pd.DataFrame:
    """The rates of `base` carried through the years of `schedule`, by year, sex and age.

    - Women first marry by `schedule`. In the base year a straight line joins its last age to the
      observed rate at `join_age`; later, all these older ages change as its last age does.
    - Men's first-marriage rates change as those of women `spouse_gap` years younger.
    - Death rates in every status change by `q_ratios`, a surface for each sex.
    - Widowhood changes by the ratio of a spouse, the husband being `spouse_gap` years older.
    - Divorce and remarriage stay as they were, times the factors of those names.

    An age beyond either end of a surface takes the ratio at that end.
    """
    years, ages, last = schedule.index, base.index.unique("age").to_numpy(), schedule.columns[-1]
    if not last < join_age <= ages[-1]:
        raise InputError(f"join_age must be from {last + 1} to {ages[-1]}; got {join_age}.")
    for name, factor in [("divorce", divorce), ("remarriage", remarriage)]:
        if not factor >= 0:
            raise InputError(f"The factor on {name} cannot be negative; got {factor}.")

    def at(surface: pd.DataFrame, shift: int = 0) -> np.ndarray:
        if len(lacking := years.difference(surface.index)):
            raise InputError(f"There is no mortality for year {lacking[0]}; end sooner.")
        return surface.loc[years, (ages + shift).clip(*surface.columns[[0, -1]])].to_numpy()

    def change(surface: np.ndarray) -> np.ndarray:
        return np.divide(surface, surface[0], out=np.ones_like(surface), where=surface[0] > 0)

    observed = base.loc["female", FIRST_MARRIAGE]
    line = np.interp(ages, [last, join_age], [schedule.iloc[0, -1], observed[join_age]])
    older = np.where(ages < join_age, line, observed) * change(at(schedule))
    women = pd.DataFrame(np.where(ages > last, older, at(schedule)), years, ages)
    men = base.loc["male", FIRST_MARRIAGE].to_numpy() * change(at(women, -spouse_gap))

    later, tables = np.c_[years > years[0]], []
    for sex, spouse, shift, first in [
        ("female", "male", spouse_gap, women.to_numpy()),
        ("male", "female", -spouse_gap, men),
    ]:
        factors = {
            WIDOWHOOD: at(q_ratios[spouse], shift),
            DIVORCE: np.where(later, divorce, 1),
            **dict.fromkeys(REMARRIAGES, np.where(later, remarriage, 1)),
            **dict.fromkeys(DEATHS, at(q_ratios[sex])),
        }
        rates = {pair: base.loc[sex, pair].to_numpy() * f for pair, f in factors.items()}
        tables.append(np.stack([rates.get(pair, first) for pair in base], axis=-1))
    index = pd.MultiIndex.from_product([years, ["female", "male"], ages])
    values = np.stack(tables, axis=1).reshape(len(index), -1)
    return pd.DataFrame(values, index.set_names(["year", "sex", "age"]), base.columns)
