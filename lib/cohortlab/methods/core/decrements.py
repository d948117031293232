"""Life-table algebra for an event that happens once: rates, probabilities and causes.

Every function takes single ages along the last axis, from the first age at which the event can
happen: a Series for one cohort, or a DataFrame with a row for each cohort.
"""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from .types import Floats

ByAge = TypeVar("ByAge", pd.Series, pd.DataFrame)


def _like(template: ByAge, values: Floats) -> ByAge:
    result = template.astype(float)
    result.iloc[:] = values
    return result


def survivors(rates: ByAge) -> ByAge:
    r"""Share yet to have the event at exact age x: :math:`S_x = 1 - \sum_{a<x} f_a`."""
    f = rates.to_numpy(float)
    total = np.cumsum(f, axis=-1)
    for wrong, fault in [(f < 0, "The rate is negative"), (total > 1 + 1e-9, "Rates sum above 1")]:
        if wrong.any():
            where = np.argwhere(wrong)[0]
            row = f" in {rates.index.name} {rates.index[where[0]]}" if f.ndim == 2 else ""
            raise ValueError(
                f"{fault}{row} at age {rates.axes[-1][where[-1]]}. Rates must be per woman, for "
                "an event that happens once."
            )
    before = np.concatenate([np.zeros_like(f[..., :1]), total[..., :-1]], axis=-1)
    return _like(rates, np.maximum(1 - before, 0))


def probabilities(rates: ByAge) -> ByAge:
    """Probability of the event at age x among those yet to have it: q = f / S."""
    at_risk = survivors(rates)
    return (rates / at_risk.mask(at_risk == 0, np.inf)).clip(upper=1)


def rates_from_probabilities(q: ByAge) -> ByAge:
    r"""The inverse of `probabilities`: :math:`f_x = q_x \prod_{a<x} (1 - q_a)`."""
    left = np.cumprod(1 - q.to_numpy(float), axis=-1)
    return q * np.concatenate([np.ones_like(left[..., :1]), left[..., :-1]], axis=-1)


def hazards(rates: ByAge) -> ByAge:
    r"""Mean hazard over each year of age: :math:`h_x = -\ln(S_{x+1} / S_x)`."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-probabilities(rates))


def rates_from_hazards(h: ByAge) -> ByAge:
    r"""The inverse of `hazards`: :math:`f_x = S_x (1 - e^{-h_x})`."""
    return rates_from_probabilities(-np.expm1(-h))


def single_decrement(total: ByAge, cause: ByAge) -> ByAge:
    r"""Rates of one cause if it acted alone: the associated single-decrement table.

    .. math:: 1 - {}^*q_x^i = (1 - q_x)^{f_x^i / f_x}

    The cause's hazard is taken to be a fixed part of the total within each year of age
    (Preston, Heuveline and Guillot 2001, section 4.4).
    """
    if ((cause < 0) | (cause > total + 1e-12)).to_numpy().any():
        raise ValueError("The rate of a cause must lie between 0 and the rate of all causes.")
    part = (cause / total.mask(total == 0, np.inf)).clip(upper=1)
    alone = 1 - (1 - probabilities(total)) ** part
    return rates_from_probabilities(alone.mask(part.isna()))  # 1 ** NaN is 1, not NaN


def recombine(causes: Iterable[ByAge]) -> list[ByAge]:
    r"""Each cause's rates in the presence of the others; the inverse of `single_decrement`.

    .. math:: 1 - q_x = \prod_i (1 - {}^*q_x^i), \qquad
              f_x^i = f_x \ln(1 - {}^*q_x^i) / \ln(1 - q_x)

    The product is over the starred probabilities; Yoda and others print it without the star.
    """
    h = [hazards(cause).clip(upper=700) for cause in causes]  # exp(-700) is as good as 0
    h_total = sum(h[1:], h[0])
    total = rates_from_hazards(h_total)
    return [total * part / h_total.mask(h_total == 0, np.inf) for part in h]


def single_decrement_covariance(total: pd.Series, cause: pd.Series) -> Floats:
    r"""Sampling covariance of `single_decrement` for a cohort of one woman.

    The cause's hazard :math:`h^i = R h`, with :math:`R = f^i / f`, is uncorrelated across ages
    and by the delta method has the variance

    .. math:: \frac{R^2 q}{S (1 - q)} + \frac{h^2 R (1 - R)}{f}.

    This exceeds the multinomial variance, since the other causes remove women from view.
    """
    f, at_risk, q, h = (
        values.to_numpy(float)
        for values in (total, survivors(total), probabilities(total), hazards(total))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        part = cause.to_numpy(float) / f
        variance = part**2 * q / (at_risk * (1 - q)) + h**2 * part * (1 - part) / f
    alone = single_decrement(total, cause).to_numpy()
    jacobian = np.diag(1 - alone.cumsum()) - np.tril(np.outer(alone, np.ones(len(f))), -1)
    return (jacobian * np.where(np.isfinite(variance), variance, 0)) @ jacobian.T
