"""Fit C x GLG to many cohorts at once."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohortlab.methods.core.multinomial import Cells
from cohortlab.methods.core.types import Floats

from .glg_fit import NAMES, estimate_sample
from .glg_likelihood import Sample

# Enough cohorts to hide the cost of calling NumPy, and few enough to keep the memory small.
_BLOCK = 512


def fit_glg_many(
    surface: pd.DataFrame, *, cohort_size: ArrayLike | None = None, lam: float | None = None
) -> pd.DataFrame:
    """`fit_glg` for every row of a table, by the same search and rules, and much faster.

    Parameters
    ----------
    surface : DataFrame
        Events per woman, with a row for each cohort (under any index) and a column for each single
        age. An age that was not observed is NaN.
    cohort_size : float, Series or array, optional
        Number of women, in all cohorts alike or in each. Needed for standard errors.
    lam : float, optional
        Hold every shape at this value.

    Returns
    -------
    DataFrame
        With the index of `surface`: ``C``, ``u``, ``b``, ``lam``, their standard errors ``se_C``
        to ``se_lam``, ``loglik``, ``converged`` and ``message``, as in `GLGFit`. An unidentified
        cohort raises no warning, so select on ``converged``: the other rows are no estimates.

    Examples
    --------
    >>> from cohortlab import GLG
    >>> rates = np.diff(GLG(u=27, b=4.5, lam=-0.5).cdf(np.arange(15, 51)))
    >>> surface = pd.DataFrame([0.9 * rates, 0.8 * rates], [1960, 1970], range(15, 50))
    >>> fit_glg_many(surface)["C"].round(3).to_dict()
    {1960: 0.9, 1970: 0.8}
    """
    surface = getattr(surface, "table", surface)
    numbers, messages = np.empty((len(surface), 9)), np.empty(len(surface), object)
    ages, shares = single_ages(surface)
    sizes = _sizes(cohort_size, surface.index)
    for rows, sample in blocks(ages, shares, _BLOCK):
        theta, se, loglik, messages[rows] = estimate_sample(sample, sizes[rows], lam)
        numbers[rows] = np.column_stack([theta, se, loglik])
    columns = [*NAMES, *(f"se_{name}" for name in NAMES), "loglik"]
    return pd.DataFrame(numbers, surface.index, columns).assign(
        converged=np.array([message.startswith("converged") for message in messages], bool),
        message=messages,
    )


def blocks(ages: Floats, shares: Floats, size: int) -> Iterator[tuple[np.ndarray, Sample]]:
    """Row numbers and their samples. Like cohorts go together, to skip ages that none reached."""
    seen, shares = ~np.isnan(shares), np.nan_to_num(shares)
    first, stop = seen.argmax(axis=1), len(ages) - seen[:, ::-1].argmax(axis=1)
    alike = np.argsort(first + stop, kind="stable")
    for begin in range(0, len(alike), size):
        rows = alike[begin : begin + size]
        span = slice(first[rows].min(), stop[rows].max())
        edges, events = np.append(ages[span], ages[span][-1] + 1), shares[rows, span]
        observed = np.column_stack([events, np.maximum(1 - events.sum(axis=1), 0)])
        yield rows, Sample(edges, observed, seen[rows, span, None].astype(float), np.ones(1))


def single_ages(surface: pd.DataFrame) -> tuple[Floats, Floats]:
    """The ages without a gap, and the rates at them, refusing what `fit_glg` refuses."""
    if not isinstance(surface, pd.DataFrame):
        raise TypeError(f"Rates must be a DataFrame, not a {type(surface).__name__}.")
    given = surface.columns
    if not (len(given) and pd.api.types.is_numeric_dtype(given) and (given % 1 == 0).all()):
        raise ValueError(f"The columns must be ages in whole years; found {list(given[:3])}.")
    if given.has_duplicates or (len(given) > 1 and np.diff(given.sort_values()).min() > 1):
        raise ValueError("Give one column for each single age; fit_glg takes grouped ages.")
    ages = np.arange(given.min(), given.max() + 1)
    shares = surface.reindex(columns=ages).to_numpy(float, na_value=np.nan)
    for row in np.flatnonzero((shares < 0).any(axis=1) | (np.nansum(shares, axis=1) > 1)):
        try:
            Cells.from_rates(pd.Series(shares[row], ages))
        except ValueError as error:
            raise ValueError(f"Cohort {surface.index.tolist()[row]}: {error}") from None
    return ages.astype(float), shares


def _sizes(cohort_size: ArrayLike | None, cohorts: pd.Index) -> Floats:
    if cohort_size is None:
        return np.full(len(cohorts), np.nan)
    sizes = pd.Series(cohort_size, cohorts, dtype=float)
    if (wrong := ~sizes.between(0, np.inf, inclusive="neither")).any():
        raise ValueError(
            f"cohort_size must be a positive number of women; got {sizes[wrong].iloc[0]} "
            f"for cohort {cohorts[wrong].tolist()[0]}."
        )
    return sizes.to_numpy()
