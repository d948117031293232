"""A table from its margins."""

import numpy as np
from numpy.typing import ArrayLike

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Floats


def fit_margins(seed: ArrayLike, rows: ArrayLike, column_shares: ArrayLike) -> Floats:
    """Scale the rows and columns of `seed` until it has these margins (Deming and Stephan 1940).

    The result keeps the seed's odds ratios, which are all that it assumes. The columns are given
    as shares, or in any unit, so that margins from two sources need not have the same total.
    """
    table, rows, columns = (np.array(v, dtype=float) for v in (seed, rows, column_shares))
    if not all(np.isfinite(v).all() and (v >= 0).all() and v.any() for v in (table, rows, columns)):
        raise InputError("A seed or a margin is empty, or has a missing or negative value.")
    columns *= rows.sum() / columns.sum()
    for _ in range(10_000):
        table *= columns / np.maximum(table.sum(axis=0), 1e-100)
        table *= (rows / np.maximum(table.sum(axis=1), 1e-100))[:, None]
        misses = np.append(table.sum(axis=0) - columns, table.sum(axis=1) - rows)
        if np.abs(misses).max() < 1e-12 * rows.sum():
            return table
    raise InputError("No table with the zeros of this seed has these margins.")
