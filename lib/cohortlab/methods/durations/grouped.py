"""A wait from a published table of shares by duration, with no histories behind it."""

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multinomial import Cells, maximise
from cohortlab.methods.core.types import Floats

from .waits import Wait


def fit_grouped_wait(shares: pd.Series) -> Wait:
    r"""The generalized gamma wait, the same at every age, that best fits `shares`.

    .. math:: \max_{\theta, c, v} \sum_j s_j \ln [W(t_{j+1}) - W(t_j)]

    `shares` are on any scale, and indexed by the years :math:`t_j` at which each class of duration
    begins. The first begins at 0, and the last has no end.
    """
    edges, values = shares.index.to_numpy(float), shares.to_numpy(float)
    if not ((values >= 0).all() and (values > 0).sum() >= 4):
        raise InputError("A wait needs shares in four or more classes, none negative or missing.")
    if edges[0] != 0 or not (np.diff(edges) > 0).all():
        raise InputError(f"Classes of duration must rise from 0; these begin at {edges.tolist()}.")
    closed = (values / values.sum())[:-1]
    cells = Cells(edges[:-1], edges[1:], closed, np.zeros(len(closed), int), np.ones(1))

    def wait(params: Floats) -> Wait:
        return Wait(float(params[0]), float(params[1]), (float(params[2]),))

    bounds = [(-5.0, 5.0), (0.05, 5.0), (-5.0, 5.0)]
    return wait(maximise(cells, lambda p: np.diff(wait(p).cdf(edges, 0)), [0, 1, 0], bounds).x)
