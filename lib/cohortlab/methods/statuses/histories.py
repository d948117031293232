"""Women's marital histories at 50, and their effect on births (Ishii and others, section 3.3)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import optimize

from cohortlab.errors import InputError
from cohortlab.methods.core.graduation import greville

from .marital import FIRST_MARRIAGE, REMARRIAGES
from .model import MaritalModel
from .projection import Projection, both_first_married
from .summaries import shares_at


def grooms_new_to_marriage(model: MaritalModel) -> pd.Series:
    """By a bride's age, the share of first marriages among all grooms `spouse_gap` years older."""
    men, rates = model.base.loc["male"], model.rates.loc["male"]
    grooms = {pair: men[pair[0]] * rates[pair] for pair in [FIRST_MARRIAGE, *REMARRIAGES]}
    share = grooms[FIRST_MARRIAGE] / sum(grooms.values())
    return smoothed(share.rename(lambda age: age - model.spouse_gap), men.index)


def smoothed(share: pd.Series, ages: pd.Index) -> pd.Series:
    """A share by age or age group at all single `ages`, smoothed by Greville's formula."""
    return greville(share.dropna().reindex(ages, method="ffill").bfill().fillna(1)).clip(0, 1)


def with_odds(share: pd.Series, factor: float) -> pd.Series:
    """The share whose odds are `factor` times as high."""
    if not 0 < factor < np.inf:
        raise InputError(f"both_first_odds must be above 0; got {factor}.")
    return factor * share / (factor * share + (1 - share))


def odds_to_meet(share: pd.Series, model: MaritalModel, overall: float) -> float:
    """The factor on the odds that makes `share` average `overall` over the base year's brides."""
    brides = model.base.loc["female", "never_married"] * model.rates.loc["female", FIRST_MARRIAGE]

    def miss(log_factor: float) -> float:
        return float(np.average(with_odds(share, np.exp(log_factor)), weights=brides)) - overall

    if not miss(-10) < 0 < miss(10):
        raise InputError(f"No odds give {overall:.1%} of first-time brides a first-time groom.")
    return float(np.exp(optimize.brentq(miss, -10, 10)))


def women_at_50(projected: Projection, share: pd.Series) -> pd.DataFrame:
    """Percentages by year and status, and the ``both_first`` among the married.

    `share` is, by age, the part of first-time brides whose groom is also new to marriage.
    """
    table = shares_at(projected.population, 50).xs("female", level="sex")
    part = both_first_married(projected, share).xs(50, level="age")
    table.insert(2, "both_first", table["married"] * part)
    return table


def history_terms(shares: pd.Series, ratios: Mapping[str, float]) -> pd.DataFrame:
    r"""The percentage P and ratio of children R of each history, and a last row with ``delta``.

    .. math:: \delta = \sum_k P_k R_k / (1 - \gamma)

    `shares` is a row of `women_at_50`, and gamma its share never married. `ratios` gives R for the
    ``divorced``, and for all ``other`` ever-married women outside a first marriage of both.
    """
    if set(ratios) != {"divorced", "other"} or not min(ratios.values()) >= 0:
        raise InputError(f"fertility_ratios takes divorced and other, from 0; got {ratios}.")
    P = shares[["never_married", "both_first", "divorced"]]
    R = {"never_married": 0.0, "both_first": 1.0, **ratios}
    terms = pd.DataFrame({"P": {**P, "other": 100 - P.sum()}, "R": R}).rename_axis("history")
    terms.loc["delta", "R"] = terms.prod(axis=1).sum() / (100 - P["never_married"])
    return terms
