"""The empirical correction of a fitted GLG: the method that the competing-risk model replaces."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.core.types import Floats

from .glg_fit import GLGFit, fit_glg

_GRID = np.linspace(-5, 8, 131)


def residual_curves(cohorts: Mapping[int, pd.Series]) -> pd.DataFrame:
    r"""The residuals :math:`f_x / C - g_x`, with a row for each cohort that has an identified fit.

    Each cohort is fitted alone. The columns are the standardised ages
    :math:`z = (x + 1/2 - u) / b`, and a cell is NaN where its cohort was not observed.
    """
    curves = {}
    for cohort, rates in cohorts.items():
        seen = rates.dropna()
        fit = fit_glg(seen)
        if fit.converged:
            residual = (seen - fit.rates(seen.index)) / fit.C
            z = _standard_age(fit, seen.index)
            curves[cohort] = np.interp(_GRID, z, residual, left=np.nan, right=np.nan)
    return pd.DataFrame(curves, pd.Index(_GRID, name="z")).T


def residual_pattern(cohorts: Iterable[pd.Series]) -> pd.Series | None:
    r"""The correction :math:`\varepsilon(z)`: the mean of the cohorts' `residual_curves`.

    It is NaN where no cohort was observed, and None if no cohort has an identified fit.
    """
    curves = residual_curves(dict(enumerate(cohorts)))
    return curves.mean() if len(curves) else None


@dataclass(frozen=True)
class CorrectedFit:
    r"""A GLG with its correction, as in the official Japanese projections of 2006 and 2012.

    .. math:: f(x) = C \{g(x) + \varepsilon^*(z) + \rho\,\varepsilon^P(z)\}
    """

    plain: GLGFit
    general: pd.Series
    bump: pd.Series
    rho: float

    @property
    def converged(self) -> bool:
        """Whether the GLG beneath the correction is identified."""
        return self.plain.converged

    def rates(self, ages: ArrayLike) -> pd.Series:
        """Corrected rates at completed ages, held at 0 or above."""
        correction = _at(self.general, self.plain, ages) + self.rho * _at(
            self.bump, self.plain, ages
        )
        return (self.plain.rates(ages) + self.plain.C * correction).clip(lower=0)


@carries_missing
def fit_corrected_glg(
    rates: pd.Series, general: pd.Series, bump: pd.Series | None = None
) -> CorrectedFit:
    r"""Fit a plain GLG, add the `general` correction, then find :math:`\rho` by least squares.

    Without a `bump` pattern, :math:`\rho` is 0 and this is the single correction.
    """
    seen = rates.dropna()
    plain = fit_glg(seen)
    bump = general * 0 if bump is None else bump
    left = seen - plain.rates(seen.index) - plain.C * _at(general, plain, seen.index)
    shape = plain.C * _at(bump, plain, seen.index)
    rho = float(shape @ left / (shape @ shape)) if shape @ shape > 0 else 0.0
    return CorrectedFit(plain, general, bump, rho)


def _standard_age(fit: GLGFit, ages: ArrayLike) -> Floats:
    return (np.asarray(ages, float) + 0.5 - fit.u) / fit.b


def _at(pattern: pd.Series, fit: GLGFit, ages: ArrayLike) -> Floats:
    return np.interp(_standard_age(fit, ages), pattern.index, pattern.fillna(0), left=0, right=0)
