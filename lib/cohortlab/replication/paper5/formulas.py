"""The paper's formulas, as printed and as corrected, against quadrature."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, special

from cohortlab.methods.durations.convolution import misplaced
from cohortlab.methods.durations.stages import MarriageMarket, Stages
from cohortlab.methods.durations.waits import Wait
from cohortlab.methods.schedules.glg import GLG

_BETA = 0.2881
_STANDARD = GLG.from_coale_mcneil(0.174, _BETA, 6.06)
_THREE = Stages(_STANDARD, m=3)


def misprints() -> pd.DataFrame:
    """A quantity for each misprint: as printed, as corrected, and by numerical integration."""
    rows = _sum_of_waits() | _two_equal_waits() | _generalized_gamma()
    columns = ["as printed", "corrected", "by quadrature"]
    return pd.DataFrame(rows, columns, dtype=float).T.rename_axis("quantity")


def mean_waits() -> dict[str, float]:
    """The standard schedule's first three waits, under the ids of data/published."""
    return {f"wait_{j}": 1 / rate for j, rate in enumerate(_THREE.rates, start=1)}


def claims() -> dict[str, Any]:
    """What the paper says of the standard schedule, under the ids of data/published."""
    gaps = [_add(_THREE.entry.pdf, _THREE.wait_pdf, x) - _STANDARD.pdf(x) for x in (2, 8, 20, 35)]
    far, ages = Stages(_STANDARD, m=10_000).entry, np.arange(-15, 100, 0.05)
    normal = _normal(_THREE.entry.mean(), _THREE.entry.std())(ages)
    rebuilt = np.convolve(normal, _THREE.wait_pdf(ages - ages[0]))[: len(ages)]
    return {
        "decomposition": np.abs(gaps).max() < 1e-8,
        "normal_limit": far.skewness() < 0.02 and abs(1e4 * (_BETA * far.std()) ** 2 - 1) < 0.01,
        "normal_three_waits": misplaced(pd.Series(rebuilt), pd.Series(_STANDARD.pdf(ages))) < 0.1,
    }


def _sum_of_waits() -> dict[str, tuple]:
    rates, mean = _THREE.rates, _area(lambda t: t * _THREE.wait_pdf(t))
    variance = _area(lambda t: (t - mean) ** 2 * _THREE.wait_pdf(t))
    return {
        "mean of h_T, m = 3": (3 / rates[-1], sum(1 / rates), mean),
        "variance of h_T, m = 3": (3 / rates[-1] ** 2, sum(rates**-2), variance),
    }


def _two_equal_waits(mu: float = 20, sigma: float = 2, gamma: float = 0.4) -> dict[str, tuple]:
    h, market = MarriageMarket(mu, sigma, (gamma,)).size, MarriageMarket(mu, sigma, (gamma, gamma))
    entry = _normal(mu, sigma)
    g = {z: _add(entry, lambda t: gamma**2 * t * np.exp(-gamma * t), z) for z in (18, 24)}
    in_market = _add(entry, lambda t: (1 + gamma * t) * np.exp(-gamma * t), 24)
    star = (18 - mu) / sigma - sigma * gamma
    printed_g = sigma * gamma**2 * (star * h(18) + _normal(0, 1)(star))
    printed_r = h(24) / (h(24) + market.pdf(24) / gamma)
    return {
        "g(18) in equation 12": (printed_g, market.pdf(18), g[18]),
        "r_E(24) after equation 13": (printed_r, market.hazard(24), g[24] / in_market),
    }


def _generalized_gamma(theta: float = 0.5, c: float = 0.8, v: float = 0.6) -> dict[str, tuple]:
    def as_printed(t: float) -> float:
        k, s = theta**-2, np.exp(v) * t
        front = abs(theta) * k**k / (c * special.gamma(k))
        return front * s ** (1 / (c * theta) - 1) * np.exp(-v - k * s ** (theta / c))

    wait = Wait(theta, c, (v,))
    total = _area(as_printed), wait.cdf(np.inf, 25), _area(lambda t: wait.pdf(t, 25))
    return {"total probability in equations 15 and 16, v = 0.6": total}


def _normal(mean: float, sd: float) -> Callable[..., Any]:
    return GLG(mean, sd, 0).pdf


def _area(f: Callable[[float], Any]) -> float:
    return integrate.quad(f, 0, np.inf)[0]


def _add(first: Callable[..., Any], wait: Callable[..., Any], total: float) -> float:
    """The density of a sum at `total`."""
    return integrate.fixed_quad(lambda t: first(total - t) * wait(t), 0, 60, n=200)[0]
