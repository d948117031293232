"""First-marriage rates by single age and cohort, from what censuses and registers publish."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import interpolate, optimize, sparse

from cohortlab.methods.core import decrements, lexis
from cohortlab.methods.core.types import Floats

_AGES = np.arange(15, 55)
#: The error allowed in a share of one half, and the relative error allowed in a group's rate.
_SHARE_ERROR, _RATE_ERROR = 0.003, 0.05


def correct_late_registration(same_year: pd.Series, coverage: float) -> pd.Series:
    """Marriages begun in a year, from those that were also registered in it.

    `coverage` is the share of the year's registrations whose marriages began in that year. Dividing
    by it assumes that the delay is the same at all ages, and that as many of this year's marriages
    will be registered late as earlier ones were this year.
    """
    if not 0 < coverage <= 1:
        raise ValueError(f"Coverage must be above 0 and at most 1; got {coverage}.")
    return same_year / coverage


@dataclass(frozen=True)
class Nuptiality:
    """A graduated first-marriage surface.

    Attributes
    ----------
    rates : DataFrame
        First marriages per woman, by cohort and age from 15 to 49.
    coverage : Series
        By year, the share of marriages that the registered rates held.
    never_married : DataFrame
        The census shares that were used, with a column ``fitted``.
    """

    rates: pd.DataFrame
    coverage: pd.Series
    never_married: pd.DataFrame


def graduate_first_marriages(
    never_married: pd.DataFrame,
    registered: pd.DataFrame,
    *,
    coverage: Mapping[int, float] | None = None,
    first_cohort: int = 1930,
    smoothing: float = 3.0,
) -> Nuptiality:
    r"""Find a smooth first-marriage hazard that agrees with censuses and with registered rates.

    .. math:: \ln h(x, t) = \sum_{jk} \theta_{jk} B_j(\ln(x - 12.5)) B_k(t), \qquad
              S_c(x) = \exp\Big[-\sum_{a<x} h(a, c + a)\Big]

    The B are cubic B-splines with a penalty on differences of :math:`\theta` (a P-spline). The
    census shares S fix the level. Registered rates miss late registrations, so each year's are
    matched only up to a factor, their coverage: they give the shape by age. Migration and
    mortality are taken not to depend on marital status.

    Parameters
    ----------
    never_married : DataFrame
        ``year``, ``age_from``, ``age_to`` (inclusive) and the ``share`` never married on 1 October.
    registered : DataFrame
        The same keys, and first marriages per never-married woman as ``rate``.
    coverage : mapping, optional
        The coverage of the years for which it is known.
    smoothing : float
        Weight of the penalty.
    """
    shares, rates = (
        table[(table["age_to"] <= _AGES[-1]) & (table["year"] - table["age_to"] > first_cohort)]
        for table in (never_married, registered)
    )
    if shares.empty:
        raise ValueError(f"No census share belongs to a cohort born after {first_cohort}.")
    last_year = int(pd.concat([shares["year"], rates["year"]]).max())
    cohorts = np.arange(first_cohort, last_year - _AGES[0] + 1)
    basis, penalty = _tensor_spline(cohorts, last_year)
    # On 1 October, three in four women of age x were born in year t - x.
    in_census, in_year = _averages(shares, cohorts, 0.75), _averages(rates, cohorts, 0.5)
    one_cohort = np.tri(len(_AGES), k=-1) + np.eye(len(_AGES)) / 2
    to_mid_age = sparse.kron(sparse.eye(len(cohorts)), one_cohort, format="csr")

    known = np.log(rates["year"].map(dict(coverage or {})).to_numpy(float))
    same_year = np.equal.outer(*[rates["year"].to_numpy()] * 2) * np.isnan(known)
    # Subtracting each year's mean log error estimates its coverage without a parameter.
    centre = np.eye(len(rates)) - same_year / np.maximum(same_year.sum(axis=1, keepdims=True), 1)
    log_rate = np.log(rates["rate"].to_numpy()) - np.nan_to_num(known)
    share = shares["share"].to_numpy()
    share_error = 2 * _SHARE_ERROR * np.sqrt(share * (1 - share) + 1e-3)

    def predict(theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        h = np.exp(basis @ theta)
        single = np.exp(-to_mid_age @ h)
        return h, single, in_census @ single, np.log(in_year @ (single * h) / (in_year @ single))

    def residuals(theta: Floats) -> Floats:
        *_, fitted_share, fitted_log_rate = predict(theta)
        return np.concatenate(
            [
                (fitted_share - share) / share_error,
                centre @ (fitted_log_rate - log_rate) / _RATE_ERROR,
                smoothing * penalty @ theta,
            ]
        )

    def jacobian(theta: Floats) -> Floats:
        h, single, *_ = predict(theta)
        d_h = sparse.diags(h) @ basis
        d_single = sparse.diags(-single) @ (to_mid_age @ d_h)
        d_events = sparse.diags(h) @ d_single + sparse.diags(single) @ d_h
        d_log_rate = (in_year @ d_events).toarray() / (in_year @ (single * h))[:, None]
        d_log_rate -= (in_year @ d_single).toarray() / (in_year @ single)[:, None]
        d_share = (in_census @ d_single).toarray() / share_error[:, None]
        return np.vstack([d_share, centre @ d_log_rate / _RATE_ERROR, smoothing * penalty])

    # The spline through the registered rates is a good start.
    design = np.vstack([(in_year @ basis).toarray() / _RATE_ERROR, smoothing * penalty])
    start = np.linalg.lstsq(design, np.pad((log_rate + 3) / _RATE_ERROR, (0, len(penalty))))[0] - 3
    found = optimize.least_squares(  # From 0, so that the first steps are short.
        lambda step: residuals(start + step),
        np.zeros_like(start),
        lambda step: jacobian(start + step),
        ftol=1e-10,
        max_nfev=100,
    )
    if not found.success:
        raise ValueError(
            "No smooth marriage hazard fits these shares and rates; check their units."
        )
    h, _, fitted_share, fitted_log_rate = predict(start + found.x)
    hazard = pd.DataFrame(
        h.reshape(len(cohorts), -1), pd.Index(cohorts, name="cohort"), pd.Index(_AGES, name="age")
    )[list(lexis.AGES)]
    surface = decrements.rates_from_hazards(hazard).where(lexis.years_of(hazard) < last_year)
    missed = np.log(rates["rate"]) - fitted_log_rate
    return Nuptiality(
        lexis.trim(surface),
        np.exp(missed.groupby(rates["year"]).mean()).rename("coverage"),
        shares.assign(fitted=fitted_share),
    )


def _averages(groups: pd.DataFrame, cohorts: np.ndarray, younger: float) -> sparse.csr_matrix:
    """The matrix that averages cohort-by-age cells into each year and age group."""
    matrix = np.zeros((len(groups), len(cohorts), len(_AGES)))
    for row, (year, first, last) in enumerate(groups[["year", "age_from", "age_to"]].to_numpy(int)):
        ages = np.arange(first, last + 1)
        matrix[row, year - ages - cohorts[0], ages - _AGES[0]] = younger / len(ages)
        matrix[row, year - ages - cohorts[0] - 1, ages - _AGES[0]] = (1 - younger) / len(ages)
    return sparse.csr_matrix(matrix.reshape(len(groups), len(cohorts) * len(_AGES)))


def _tensor_spline(cohorts: np.ndarray, last_year: int) -> tuple[sparse.csr_matrix, Floats]:
    """The basis at every cohort-by-age cell, and the differences that are penalised."""
    years = np.minimum(np.add.outer(cohorts, _AGES), last_year).ravel()
    by_age = _splines(np.log(np.tile(_AGES, len(cohorts)) - 12.5), 10)
    by_year = _splines(years, max(round(np.ptp(years) / 5), 1))
    basis = (by_age[:, :, None] * by_year[:, None, :]).reshape(len(years), -1)
    age, year = np.eye(by_age.shape[1]), np.eye(by_year.shape[1])
    penalty = [
        np.kron(np.diff(age, 3, axis=0), year) / 3,
        np.kron(age, np.diff(year, 2, axis=0)),
        np.kron(np.diff(age, 2, axis=0), np.diff(year, axis=0)),
    ]
    return sparse.csr_matrix(basis), np.linalg.qr(np.vstack(penalty)).R


def _splines(x: Floats, pieces: int) -> Floats:
    knots = x.min() + np.ptp(x) / pieces * np.arange(-3, pieces + 4)
    return interpolate.BSpline.design_matrix(x, knots, 3, extrapolate=True).toarray()
