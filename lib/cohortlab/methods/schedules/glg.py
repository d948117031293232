"""The generalized log-gamma distribution, accurate for every shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

from cohortlab.methods.core.types import Floats

# Below this |lambda| the gamma shape exceeds 10,000 and the closed forms lose their digits.
_NEAR_NORMAL = 0.01
# Taylor coefficients of c0 and c1 in Temme's uniform expansion of the incomplete gamma function.
_C0 = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515, -571 / 261273600)
_C1 = (-1 / 540, -1 / 288, 1 / 378, -77 / 77760, 1 / 4860)
_EXP_TAIL = 1 / special.factorial(np.arange(2, 12))
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)

#: The shape of the Coale-McNeil standard schedule, whose alpha is 0.174 and beta 0.2881.
COALE_MCNEIL_SHAPE = -((0.2881 / 0.174) ** 0.5)


def _curvature(w: Floats) -> Floats:
    """(exp(w) - 1 - w) / w**2, which is 1/2 at w = 0."""
    small = np.abs(w) < 0.1
    large = np.where(small, 1.0, w)
    with np.errstate(over="ignore"):
        direct = (np.expm1(large) - large) / large**2
    return np.where(small, polyval(np.where(small, w, 0.0), _EXP_TAIL), direct)


@dataclass(frozen=True)
class GLG:
    r"""Generalized log-gamma distribution of the age at an event.

    .. math:: g(x) = \frac{|\lambda|}{b\,\Gamma(k)}\, k^k
              \exp\left[\frac{z}{\lambda} - k e^{\lambda z}\right],
              \qquad z = \frac{x - u}{b}, \quad k = \lambda^{-2}

    At ``lam = 0`` it is the normal distribution with mean `u` and standard deviation `b`.

    Parameters
    ----------
    u, b : float
        Modal age and scale, in years; ``b > 0``.
    lam : float
        Shape. Negative shapes have a long right tail and are the Coale-McNeil family.

    References
    ----------
    Kaneko, R. (2003). Demographic Research 9(10), 223-262.

    Examples
    --------
    >>> round(GLG(u=27, b=4.5, lam=-0.5).mean(), 2)
    28.17
    """

    u: float
    b: float
    lam: float

    def __post_init__(self) -> None:
        if not (np.isfinite([self.u, self.b, self.lam]).all() and self.b > 0):
            raise ValueError(
                f"A GLG needs finite parameters and b > 0; got u={self.u}, b={self.b}, "
                f"lam={self.lam}."
            )

    def pdf(self, age: ArrayLike) -> Floats:
        """Density at an exact age, per year."""
        return standard_pdf(self._standardise(age), self.lam) / self.b

    def cdf(self, age: ArrayLike) -> Floats:
        r"""Share of all events that occur before an exact age.

        This is :math:`P(k, k e^{\lambda z})` for a positive shape and :math:`1 - P` for a negative
        one, P being the regularised lower incomplete gamma function.
        """
        return standard_cdf(self._standardise(age), self.lam)

    def sf(self, age: ArrayLike) -> Floats:
        """One minus the cdf, without loss of accuracy in the right tail."""
        return standard_cdf(-self._standardise(age), -self.lam)

    def ppf(self, share: ArrayLike) -> Floats:
        """Exact age by which `share` of all events have occurred."""
        p = np.asarray(share, dtype=np.float64)
        if ((p < 0) | (p > 1)).any():
            raise ValueError("A quantile needs a share between 0 and 1.")
        lam = self.lam
        if abs(lam) >= _NEAR_NORMAL:
            inverse = special.gammaincinv if lam > 0 else special.gammainccinv
            with np.errstate(divide="ignore"):
                return self.u + self.b * np.log(inverse(lam**-2, p) * lam**2) / lam
        inside = (p > 0) & (p < 1)
        target = special.ndtri(np.where(inside, p, 0.5))
        z = target
        for _ in range(30):  # The normal score of the cdf has a slope near 1, so this contracts.
            score = special.ndtri(standard_cdf(-np.abs(z), np.where(z > 0, -lam, lam)))
            z = z + target - np.where(z > 0, -score, score)
        return self.u + self.b * np.where(inside, z, special.ndtri(p))

    def mean(self) -> float:
        r"""Mean age, :math:`u + (b / \lambda)(\psi(k) - \ln k)`."""
        lam = self.lam
        if abs(lam) < _NEAR_NORMAL:
            return self.u - self.b * (lam / 2 + lam**3 / 12)
        return float(self.u + self.b / lam * (special.digamma(lam**-2) + np.log(lam**2)))

    def std(self) -> float:
        r"""Standard deviation, :math:`b \sqrt{k\,\psi'(k)}`."""
        lam = self.lam
        if abs(lam) < _NEAR_NORMAL:
            return float(self.b * np.sqrt(1 + lam**2 / 2 + lam**4 / 6))
        return float(self.b * np.sqrt(special.polygamma(1, lam**-2)) / abs(lam))

    def skewness(self) -> float:
        r"""Skewness, :math:`\mathrm{sign}(\lambda)\,\psi''(k) / \psi'(k)^{3/2}`."""
        lam = self.lam
        if abs(lam) < _NEAR_NORMAL:
            return -lam * (1 + lam**2 / 4)
        trigamma, tetragamma = special.polygamma([1, 2], lam**-2)
        return float(np.sign(lam) * tetragamma / trigamma**1.5)

    @classmethod
    def from_moments(cls, mean: float, sd: float, lam: float) -> GLG:
        """The GLG of shape `lam` that has this mean and standard deviation."""
        unit = cls(0.0, 1.0, lam)
        b = sd / unit.std()
        return cls(mean - b * unit.mean(), b, lam)

    @classmethod
    def from_coale_mcneil(cls, alpha: float, beta: float, mu: float) -> GLG:
        r"""The GLG equal to Coale and McNeil's schedule.

        .. math:: g(x) = \frac{\beta}{\Gamma(\alpha / \beta)}
                  \exp\left[-\alpha (x - \mu) - e^{-\beta (x - \mu)}\right]
        """
        if not (alpha > 0 and beta > 0):
            raise ValueError(f"Coale-McNeil needs alpha, beta > 0; got {alpha} and {beta}.")
        u = mu - float(np.log(alpha / beta)) / beta
        return cls(u, (alpha * beta) ** -0.5, -((beta / alpha) ** 0.5))

    def to_coale_mcneil(self) -> tuple[float, float, float]:
        """Coale and McNeil's (alpha, beta, mu); the inverse of `from_coale_mcneil`."""
        if self.lam >= 0:
            raise ValueError(f"Only a GLG with lam < 0 is a Coale-McNeil schedule; got {self.lam}.")
        beta = -self.lam / self.b
        return beta / self.lam**2, beta, self.u - float(np.log(self.lam**2)) / beta

    def _standardise(self, age: ArrayLike) -> Floats:
        # The clip keeps infinite ages out of inf - inf; both tails have long been 0 there.
        return np.clip((np.asarray(age, dtype=np.float64) - self.u) / self.b, -1e6, 1e6)


def standard_pdf(z: Floats, lam: float | Floats) -> Floats:
    """The standard pdf."""
    square, w = np.square(lam), np.minimum(lam * z, 600)  # The density is 0 long before 600.
    k = 1 / np.maximum(square, _NEAR_NORMAL**2)
    log_peak, fall = (k - 0.5) * np.log(k) - k - special.gammaln(k), k * (np.expm1(w) - w)
    if (mild := square < 0.04).any():  # Here the series keep digits that the closed forms lose.
        series = -_LOG_ROOT_TWO_PI - polyval(square**2, _STIRLING) * square
        log_peak = np.where(mild, series, log_peak)
    if (near := square < _NEAR_NORMAL**2).any():
        fall = np.where(near, z**2 * _curvature(w), fall)
    return np.exp(log_peak - fall)


def standard_cdf(z: Floats, lam: float | Floats) -> Floats:
    """The standard cdf. The upper tail is this function at (-z, -lam)."""
    lam = lam + np.zeros(np.shape(z))
    k = 1 / np.maximum(lam**2, _NEAR_NORMAL**2)
    x = k * np.exp(np.minimum(lam * z, 600))
    tail = np.empty(lam.shape)
    right, left = lam >= _NEAR_NORMAL, lam <= -_NEAR_NORMAL
    tail[right] = special.gammainc(k[right], x[right])
    tail[left] = special.gammaincc(k[left], x[left])
    if (near := ~(left | right)).any():
        tail[near] = _near_normal_tail(np.broadcast_to(z, lam.shape)[near], lam[near])
    return tail[()]


def _near_normal_tail(z: Floats, lam: Floats) -> Floats:
    z = np.clip(z, -60, 60)
    s = z * np.sqrt(2 * _curvature(lam * z))
    series = polyval(lam * s, _C0) + lam**2 * polyval(lam * s, _C1)
    return np.clip(special.ndtr(s) - lam * series * np.exp(-(s**2) / 2 - _LOG_ROOT_TWO_PI), 0, 1)
