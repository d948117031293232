"""Generalized gamma waits whose scale depends on the age at onset."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

from cohortlab.methods.core.types import Floats
from cohortlab.methods.schedules.glg import GLG

#: Polynomials in age are in powers of (age - CENTRE) / 10.
CENTRE = 25.0


@dataclass(frozen=True)
class Wait:
    r"""The wait T, in years, from an event at age x to the next (Kaneko's equation 16, corrected).

    .. math:: w(t \mid x) = \frac{|\theta|\,k^k}{c\,\Gamma(k)} (e^{-v} t)^{1 / (c \theta) - 1}
              \exp\left[-v - k (e^{-v} t)^{\theta / c}\right], \qquad k = \theta^{-2}, \ v = v(x)

    That is, ln T is ``GLG(v(x), c, theta)``: lognormal at ``theta = 0``, Weibull at 1, and gamma
    at ``theta = c``. The distribution is that of the women who ever have the next event.

    Parameters
    ----------
    theta, c : float
        Shape, and spread of ln T; ``c > 0``.
    v : tuple of float
        Coefficients of v(x) in powers of (x - 25) / 10, the constant first. A constant alone makes
        the wait independent of age.
    logit : tuple of float
        The same for the log-odds of ever having the next event. Empty means that all do.
    span : (float, float)
        Ages beyond which both polynomials are held level.

    Examples
    --------
    >>> float(Wait(theta=0, c=0.5, v=(0.0, -1.0)).ppf(0.5, onset=15).round(3))
    2.718
    """

    theta: float
    c: float
    v: tuple[float, ...]
    logit: tuple[float, ...] = ()
    span: tuple[float, float] = (-np.inf, np.inf)

    def __post_init__(self) -> None:
        if not (self.v and self.c > 0 and np.isfinite([self.theta, self.c, *self.v]).all()):
            raise ValueError(f"A wait needs finite parameters, c > 0 and some v; got {self}.")

    def scale(self, onset: ArrayLike) -> Floats:
        """v(x), which is the mode of ln T."""
        return np.asarray(polyval(decades(onset, self.span), self.v), dtype=np.float64)

    def progression(self, onset: ArrayLike) -> Floats:
        """Share who ever have the next event."""
        if not self.logit:
            return np.ones(np.shape(onset))
        return special.expit(polyval(decades(onset, self.span), self.logit))

    def pdf(self, years: ArrayLike, onset: ArrayLike) -> Floats:
        """Density per year; 0 for a wait of zero or less."""
        t = np.where(np.greater(years, 0), years, np.inf)
        return self.log_wait.pdf(self._residual(years, onset)) / t

    def cdf(self, years: ArrayLike, onset: ArrayLike) -> Floats:
        """Share of waits that are shorter than `years`."""
        return self.log_wait.cdf(self._residual(years, onset))

    def ppf(self, share: ArrayLike, onset: ArrayLike) -> Floats:
        """Years within which `share` of the waits end."""
        return np.exp(self.scale(onset) + self.log_wait.ppf(share))

    @property
    def log_wait(self) -> GLG:
        """The distribution of ln T - v(x)."""
        return GLG(0.0, self.c, self.theta)

    def _residual(self, years: ArrayLike, onset: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(years, 0.0)) - self.scale(onset)


def decades(onset: ArrayLike, span: tuple[float, float]) -> Floats:
    """The variable of the polynomials."""
    return (np.clip(np.asarray(onset, dtype=np.float64), *span) - CENTRE) / 10
