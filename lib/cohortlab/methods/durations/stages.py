"""An age at entry plus independent exponential waits: the closed forms of Kaneko's paper."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.core.multinomial import Cells, maximise
from cohortlab.methods.core.types import Floats
from cohortlab.methods.schedules.glg import GLG

_NODES, _WEIGHTS = special.roots_sh_legendre(8)


@dataclass(frozen=True)
class Stages:
    r"""A Coale-McNeil schedule as an age at entry plus `m` exponential waits (equations 3-6).

    Wait j has the rate :math:`\alpha + (j - 1) \beta`. Only a GLG with ``lam < 0`` comes apart so.

    References
    ----------
    Coale, A. J. and McNeil, D. R. (1972). Journal of the American Statistical Association 67.

    Examples
    --------
    >>> (1 / Stages(GLG.from_coale_mcneil(0.174, 0.2881, 6.06), m=3).rates).round(2)
    array([5.75, 2.16, 1.33])
    """

    schedule: GLG
    m: int

    def __post_init__(self) -> None:
        self.schedule.to_coale_mcneil()
        if self.m < 1 or self.m % 1:
            raise ValueError(f"The number of waits must be 1, 2, 3, ...; got {self.m}.")

    @property
    def rates(self) -> Floats:
        """The rate of each wait, per year, slowest first."""
        alpha, beta, _ = self.schedule.to_coale_mcneil()
        return alpha + beta * np.arange(self.m, dtype=np.float64)

    @property
    def entry(self) -> GLG:
        r"""The age at entry: the same schedule with :math:`\alpha + m \beta` for alpha."""
        alpha, beta, mu = self.schedule.to_coale_mcneil()
        return GLG.from_coale_mcneil(alpha + self.m * beta, beta, mu)

    def wait_pdf(self, years: ArrayLike) -> Floats:
        r"""Density of the sum of the waits.

        .. math:: h_T(t) = \frac{\beta}{B(\alpha / \beta, m)}
                  (1 - e^{-\beta t})^{m - 1} e^{-\alpha t}
        """
        alpha, beta, _ = self.schedule.to_coale_mcneil()
        t = np.maximum(years, 0.0)
        log = special.xlogy(self.m - 1, -np.expm1(-beta * t)) - alpha * t
        density = beta * np.exp(log - special.betaln(alpha / beta, self.m))
        return np.where(np.less(years, 0), 0.0, density)


@dataclass(frozen=True)
class MarriageMarket:
    r"""A normal age at entry plus one or two exponential waits (equations 8-13).

    With :math:`h_i(z) = \exp[-\gamma_i (z - \mu) + \sigma^2 \gamma_i^2 / 2]\,\Phi(z_i^*)` and
    :math:`z_i^* = (z - \mu) / \sigma - \sigma \gamma_i`, one wait gives :math:`g = \gamma h`, and
    two give :math:`g = \gamma_1 \gamma_2 (h_1 - h_2) / (\gamma_2 - \gamma_1)`. That quotient is
    evaluated so that the rates may be close or equal.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation of the age at entry.
    rates : tuple of float
        One or two rates, per year.
    """

    mu: float
    sigma: float
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        positive = np.array([self.sigma, *self.rates])
        if len(self.rates) not in (1, 2) or not (
            np.isfinite([self.mu, *positive]).all() and (positive > 0).all()
        ):
            raise ValueError(f"Give sigma > 0 and one or two rates above 0; got {self}.")

    def size(self, age: ArrayLike) -> Floats:
        """P_E: the share, of all who ever marry, who have entered and not yet married."""
        return np.exp(self._log_h(age, min(self.rates))) * (1 + self._second_to_first(age))

    def hazard(self, age: ArrayLike) -> Floats:
        """r_E: marriages a year per person in the market."""
        if len(self.rates) == 1:
            return np.full(np.shape(age), float(self.rates[0]))
        odds = self._second_to_first(age)
        return max(self.rates) * odds / (1 + odds)

    def pdf(self, age: ArrayLike) -> Floats:
        """Density of the age at marriage."""
        return self.size(age) * self.hazard(age)

    def cdf(self, age: ArrayLike) -> Floats:
        """Share married: those who have entered, less those still in the market."""
        return np.maximum(special.ndtr(self._score(age)) - self.size(age), 0)

    def sf(self, age: ArrayLike) -> Floats:
        """One minus the cdf, without loss of accuracy in the right tail."""
        return special.ndtr(-self._score(age)) + self.size(age)

    def _score(self, age: ArrayLike) -> Floats:
        return (np.asarray(age, dtype=np.float64) - self.mu) / self.sigma

    def _log_h(self, age: ArrayLike, rate: float) -> Floats:
        z, shift = self._score(age), self.sigma * rate
        return shift * (shift / 2 - z) + special.log_ndtr(z - shift)

    def _second_to_first(self, age: ArrayLike) -> Floats:
        """People in the second wait per person in the first, taking the slower wait as first."""
        if len(self.rates) == 1:
            return np.zeros(np.shape(age))
        slow, fast = sorted(self.rates)
        gap = fast - slow
        if self.sigma * gap > 0.5:
            slope = (self._log_h(age, slow) - self._log_h(age, fast)) / gap
        else:  # The difference would cancel, so average the derivative of -log h between the rates.
            star = self._score(age)[..., None] - self.sigma * (slow + gap * _NODES)
            mills = np.sqrt(2 / np.pi) / special.erfcx(-star / np.sqrt(2))
            slope = self.sigma * (star + mills) @ _WEIGHTS
        return slow * slope * special.exprel(-gap * slope)


@carries_missing
def fit_market(
    rates: pd.Series, *, waits: int = 1, equal: bool = False
) -> tuple[float, MarriageMarket]:
    """The share who ever marry and the market, by the likelihood of `fit_glg`.

    `rates` are one cohort's first marriages per woman, by single age. With `equal`, two waits
    share one rate.
    """
    cells = Cells.from_rates(rates)
    if waits not in (1, 2) or (cells.share > 0).sum() < 5:
        raise ValueError("A market has 1 or 2 waits, and needs marriages at five or more ages.")
    free = 1 if equal else waits

    def market(theta: Floats) -> MarriageMarket:
        means = np.resize(np.sort(theta[3:])[::-1], waits)
        return MarriageMarket(float(theta[1]), float(theta[2]), tuple(map(float, 1 / means)))

    def model(theta: Floats) -> Floats:
        return theta[0] * (market(theta).cdf(cells.end) - market(theta).cdf(cells.start))

    mean = np.average(cells.start, weights=cells.share)
    start = [cells.share.sum(), mean - 3, 2, 3, 1][: 3 + free]
    bounds = [(0, 1), (0, 60), (0.1, 20), *[(0.01, 40)] * free]
    theta = maximise(cells, model, start, bounds).x
    return float(theta[0]), market(theta)
