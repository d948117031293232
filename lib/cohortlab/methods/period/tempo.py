"""The two tempo-adjusted indices that the Human Fertility Database publishes."""

import numpy as np
import pandas as pd

from cohortlab.methods.core import lexis
from cohortlab.methods.core.lexis import Surfaces
from cohortlab.methods.core.types import Table

from .indices import all_births, event_surfaces, period_totals


def mean_ages(rates: Surfaces) -> pd.DataFrame:
    """Period mean age at the event by year and order, with each age taken at its middle."""
    period = {order: lexis.to_period(surface) for order, surface in rates.items()}
    return pd.DataFrame(
        {order: lexis.total(f * (f.columns + 0.5)) / lexis.total(f) for order, f in period.items()}
    )


def bongaarts_feeney(tfr: pd.DataFrame, mean_age: pd.DataFrame) -> pd.DataFrame:
    r"""Tempo-adjusted TFR by year and order, from tables of that shape.

    .. math:: TFR^*_i(t) = \frac{TFR_i(t)}{1 - r_i(t)}, \qquad
              r_i(t) = \frac{M_i(t + 1) - M_i(t - 1)}{2}

    It is NaN in the first and last year, and where the mean age M rises by a year or more each
    year. Source: Bongaarts and Feeney (1998), Population and Development Review 24(2), 271-291.
    """
    after, before = (mean_age.reindex(tfr.index + step).set_axis(tfr.index) for step in (1, -1))
    r = (after - before) / 2
    return tfr / (1 - r.mask(r >= 1))


def tempo_adjusted_tfr(rates: Table, *, top_order: int = 4) -> pd.DataFrame:
    """By year, the ``tfr`` and its Bongaarts-Feeney ``adjusted`` form, summed over birth orders.

    `rates` is one population's tidy table. See `bongaarts_feeney` for the formula.
    """
    given = event_surfaces(rates, top_order)
    tfr = period_totals(given)
    adjusted = bongaarts_feeney(tfr, mean_ages(given)).mask(tfr == 0, 0.0)
    table = pd.DataFrame({"tfr": all_births(tfr), "adjusted": all_births(adjusted)})
    if table["tfr"].isna().all():
        raise ValueError("No year has a rate at every age from 15 to 49.")
    return table.dropna(subset="tfr")


def patfr(conditional: pd.DataFrame) -> pd.DataFrame:
    r"""The HFD's parity- and age-adjusted TFR, by year and order.

    Unlike TFR^P, it uses observed exposure by parity and allows two births in a year of age:

    .. math:: b_i = m_i\,[l_{i-1} (1 - q_i / 2) + l_{i-2}\,q_{i-1} / 2], \qquad
              q_i = m_i / (1 + m_i / 2)

    The open order has no factor :math:`1 - q_i / 2`, since nobody leaves the last parity.

    Parameters
    ----------
    conditional : DataFrame
        Births of order i per woman-year at parity i - 1, indexed by year and age, with a column
        for each order from 1. As in the HFD, a missing rate counts as 0.
    """
    years = conditional.index.unique("year").sort_values()
    parity = np.zeros((len(years), conditional.shape[1]))
    parity[:, 0] = 1
    births = np.zeros_like(parity)
    for _, at_age in conditional.groupby(level="age"):
        m = at_age.droplevel("age").reindex(years).fillna(0).to_numpy()
        q = m / (1 + m / 2)
        q[:, -1] = 0
        b = m * (parity * (1 - q / 2) + _from_below(parity * q) / 2)
        births += b
        b[:, -1] = 0
        parity += _from_below(b) - b
    return pd.DataFrame(births, years, conditional.columns)


def _from_below(by_parity: np.ndarray) -> np.ndarray:
    return np.pad(by_parity[:, :-1], ((0, 0), (1, 0)))
