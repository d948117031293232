"""Birth rates by age and order, from the all-order rates and each order's total and mean age."""

import numpy as np
import pandas as pd
from scipy.special import expit

from cohortlab.errors import InputError
from cohortlab.methods.core.lexis import Surfaces
from cohortlab.methods.core.types import Floats

_STEPS = 50


def split_by_order(
    rates: pd.DataFrame, pattern: pd.DataFrame, tfr: pd.DataFrame, mean_age: pd.DataFrame
) -> Surfaces:
    r"""Take each order in turn out of the births that are left; the rest is the open order.

    Among a year's births of order i or higher at age x, the share that are of order i is

    .. math:: \operatorname{logit} s_i(x) = p_i(x) + a_i + b_i\,x,

    with a and b such that the order has that year's TFR and mean age. This is a relational logit
    model (Brass 1971), whose standard p is all that is assumed.

    Parameters
    ----------
    rates : DataFrame
        Births of all orders per woman, with a row for each year and a column for each single age.
    pattern : DataFrame
        p, with a row for each of those ages and a column for each order but the open one.
    tfr, mean_age : DataFrame
        A row for each year and a column for each order. Ages count at their middle.
    """
    x = rates.columns.to_numpy(float) + 0.5
    left, result = rates, {}
    for order in pattern:
        total, mean = (table.loc[rates.index, order].to_numpy() for table in (tfr, mean_age))
        share = _tilted(left.to_numpy(), pattern[order].to_numpy(), x - mean[:, None], total)
        if (unmet := np.isnan(share).any(axis=1)).any():
            raise InputError(
                f"The births of {rates.index[unmet][0]} cannot give order {order} a TFR of "
                f"{total[unmet][0]:g} and a mean age of {mean[unmet][0]:g}."
            )
        result[order], left = left * share, left * (1 - share)
    return result | {max(result) + 1: left}


def _tilted(f: Floats, p: Floats, z: Floats, total: Floats) -> Floats:
    """Shares of each row of f that sum to `total`, with mean z of 0; NaN where there are none."""
    terms = np.stack([np.ones_like(z), z / 5], axis=2)
    theta, wanted = np.zeros((len(f), 2, 1)), np.c_[total, 0 * total]
    for _ in range(_STEPS):  # Newton's method: these are the equations of a logistic regression.
        share = expit(p + (terms @ theta)[..., 0])
        miss = wanted - np.einsum("tx,txk->tk", f * share, terms)
        if (met := (np.abs(miss) < 1e-12).all(axis=1)).all():
            break
        slope = np.einsum("tx,txk,txl->tkl", f * share * (1 - share), terms, terms)
        step = np.linalg.pinv(slope) @ miss[..., None]
        theta += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
    return np.where(met[:, None], share, np.nan)
