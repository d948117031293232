"""From a regression over areas to the nation: what each covariate accounts for."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from cohortlab.errors import InputError
from cohortlab.methods.period.tempo import bongaarts_feeney

from .neighbours import listed
from .permutation import PermutationTests
from .spatial_error import SpatialErrorFit


def distortion_index(mean_age: pd.DataFrame) -> pd.DataFrame:
    r"""Bongaarts and Feeney's period distortion index, from mean ages by year (rows).

    .. math:: d(t) = TFR(t) / TFR^*(t) = 1 - [M(t + 1) - M(t - 1)] / 2

    It is below 1 while births are postponed, and rises as postponement slows.
    """
    return 1 / bongaarts_feeney(pd.DataFrame(1.0, mean_age.index, mean_age.columns), mean_age)


def changes_in(fit: SpatialErrorFit, levels: Iterable[str]) -> list[str]:
    """The terms that hold no intercept, no category and none of the covariates in `levels`."""
    skipped = {"intercept", *map(str.lower, levels)}
    terms = [term for term in fit.params.index if "C(" not in term]
    return [term for term in terms if not skipped & set(re.findall(r"\w+", term.lower()))]


def contributions(
    fit: SpatialErrorFit, terms: Iterable[str], *, tests: PermutationTests | None = None
) -> pd.DataFrame:
    r"""Split the weighted mean of the outcome among `terms` and a common rest.

    .. math:: \bar y = \sum_j \hat\beta_j \bar x_j + \text{rest}

    The terms should be changes, for which zero means that nothing happened. Returns ``estimate``,
    ``lower`` and ``upper`` (95%, from the coefficients' covariance) for each term, for their sum
    ``Together``, for the ``Common rest`` and for the ``Whole change``. With the fit's `tests`,
    the intervals are theirs, and otherwise those of the normal distribution.
    """
    terms = list(dict.fromkeys(terms))
    if unknown := [term for term in terms if term not in fit.params]:
        raise InputError(f"{unknown[0]} is no term of the model: {listed(fit.params.index, 20)}.")
    model = fit.wls.model
    means = np.average(model.exog, axis=0, weights=model.weights)
    rows = pd.DataFrame(np.diag(means), fit.params.index, fit.params.index).loc[terms]
    rows.loc["Together"] = rows.sum()
    rows.loc["Common rest"] = -rows.loc["Together"]
    rows.loc["Whole change"] = 0.0
    estimate = rows @ fit.params
    estimate.iloc[-2:] += np.average(model.endog, weights=model.weights)
    critical = tests.critical(rows.to_numpy()) if tests else special.ndtri(0.975)
    half = critical * np.sqrt((rows @ fit.cov * rows).sum(axis=1))
    return pd.DataFrame({"estimate": estimate, "lower": estimate - half, "upper": estimate + half})


def variance_shares(fit: SpatialErrorFit) -> pd.Series:
    r"""Each term's share of the outcome's weighted variance between areas, and the ``Residual``'s.

    .. math:: s_j = \hat\beta_j \operatorname{cov}_w(x_j, y) / \operatorname{var}_w(y)

    The shares sum to 1. One is negative if its coefficient and its correlation differ in sign.
    """
    model = fit.wls.model
    parts = pd.DataFrame(model.exog * fit.params.to_numpy(), columns=fit.params.index)
    parts = parts.drop(columns="Intercept", errors="ignore").assign(Residual=fit.resid.to_numpy())
    lever = model.weights * (model.endog - np.average(model.endog, weights=model.weights))
    return parts.T @ lever / (model.endog @ lever)
