"""Yearly shares of women in a chain of states, from censuses and the events between them.

The method is that of Suga's appendix (3). Every function takes the same two tables, both indexed
by year and by the first age of a five-year group:

- `censuses`, the shares in each of k states, in the order in which women pass them, at ages 15-49;
- `rates`, the k - 1 moves from one state to the next, per woman of any state, at ages 20-49.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import cell_name
from cohortlab.methods.core.types import Floats

#: The age groups of a census. The first serves only for the radix.
AGES = range(15, 50, 5)
_GROUPS = len(AGES) - 1
#: In a year, a fifth of each age group moves up to the next.
_AGEING = 0.8 * np.eye(_GROUPS) + 0.2 * np.eye(_GROUPS, k=-1)


@dataclass(frozen=True)
class Reconstruction:
    """Tables by year and age group from 20, with a column for each state.

    Attributes
    ----------
    shares : DataFrame
        The shares in every year from the first census to the last.
    alpha : DataFrame
        The correction added on arriving at each year after the first.
    uncorrected : DataFrame
        The shares in those years if the previous census is carried forward with no correction.
    """

    shares: pd.DataFrame
    alpha: pd.DataFrame
    uncorrected: pd.DataFrame


@dataclass(frozen=True)
class _Period:
    """Two censuses by age and state, and each year's rates and radix."""

    years: range
    states: pd.Index
    opening: Floats
    closing: Floats
    rates: Floats
    entering: Floats

    def carry(self, alpha: Floats | float) -> Floats:
        """Equations 10-13. `alpha` is one correction for all years, or one for each."""
        path = [self.opening]
        moves = np.pad(self.rates, [(0, 0), (0, 0), (1, 1)])
        corrections = np.broadcast_to(alpha, (len(moves), *self.opening.shape))
        for net, entering, correction in zip(
            -np.diff(moves), self.entering, corrections, strict=True
        ):
            path.append(_AGEING @ (path[-1] + net) + correction)
            path[-1][0] += entering / 5
        return np.array(path[1:])


def interpolate(censuses: pd.DataFrame) -> pd.DataFrame:
    """Straight lines between the censuses, within each age group."""
    censuses = _checked(censuses)
    known = censuses.index.unique(0)
    years = range(known[0], known[-1] + 1)
    lines = [
        np.interp(years, known, cell) for cell in censuses.to_numpy().reshape(len(known), -1).T
    ]
    return _frame(np.transpose(lines), years, AGES, censuses.columns)


def radix(censuses: pd.DataFrame) -> pd.DataFrame:
    """Each year's shares at exact age 20: the mean of ages 15-19 and 20-24, interpolated."""
    lines = interpolate(censuses)
    return (lines.xs(15, level="age") + lines.xs(20, level="age")) / 2


def reconstruct(
    censuses: pd.DataFrame, rates: pd.DataFrame, *, constrain: bool = True
) -> Reconstruction:
    r"""Carry each census forward by the events, corrected so as to meet the next one exactly.

    A hazard times a share is the rate per woman f, whatever the share is. So equations 10-13 are

    .. math:: L^i_{t+1} = A (L^i_t + f^{i-1}_t - f^i_t) + \tfrac15 l^i_{20,t+1} e_1 + \alpha^i,

    where A ages the groups by a year. That is affine in :math:`\alpha`, and after T years
    :math:`\sum_{j<T} A^j \alpha^i` must equal the miss of the uncorrected path. The 30 equations
    for six states are five copies of this one 6 x 6 system.

    Warns
    -----
    RuntimeWarning
        If a share would be negative, or too small for its exits (a hazard above 2). The correction
        then varies by year, as little as it can, and both censuses are still met. Without
        `constrain` it stays constant, whatever becomes of the shares.
    """
    return _join(censuses, rates, _feasible_alpha if constrain else _constant_alpha)


def reconstruct_by_least_squares(censuses: pd.DataFrame, rates: pd.DataFrame) -> Reconstruction:
    """The paper's own solution, equation 14 with footnote 9, as a check on `reconstruct`.

    It minimises the squared misses of the closing census on the logit scale, starting from no
    correction. As in the paper, a census share of 0 counts as 0.00022, and nothing keeps the
    shares between censuses within [0, 1].
    """
    return _join(censuses, rates, _least_squares_alpha)


def extended_logit(x: Floats, eps: float = 2.2e-8) -> Floats:
    """The logit, continued outside [eps, 1 - eps] by its second-order Taylor series.

    Footnote 9 prints the quadratic term without its factor of 1/2.
    """
    edge = np.clip(x, eps, 1 - eps)
    step = (x - edge) / (edge * (1 - edge))
    return special.logit(edge) + step - (1 - 2 * edge) * step**2 / 2


def _constant_alpha(period: _Period) -> Floats:
    powers = sum(np.linalg.matrix_power(_AGEING, j) for j in range(len(period.years)))
    return np.linalg.solve(powers, period.closing - period.carry(0)[-1])


def _feasible_alpha(period: _Period) -> Floats:
    alpha = _constant_alpha(period)
    exits = np.pad(period.rates[1:], [(0, 0), (0, 0), (0, 1)])
    # The margin keeps a hazard that is held at the limit from rounding to just above it.
    shortfall = exits * 0.500001 - period.carry(alpha)[:-1]
    if shortfall.max(initial=0) < 1e-12:
        return alpha
    year, age, state = np.unravel_index(shortfall.argmax(), shortfall.shape)
    where = f"year {period.years[year]}, age {AGES[age + 1]}"
    if (full := exits.sum(axis=2) > 1.99).any():
        year, age = np.argwhere(full)[0]
        raise InputError(
            f"At year {period.years[year]}, age {AGES[age + 1]} there are two or more events per "
            "woman. Check that women and events are in the same units."
        )
    warnings.warn(
        f"The events of {period.years[0] - 1}-{period.years[-1]} do not fit the censuses: "
        f"{period.states[state]} at {where} would lack {shortfall.max():.2g} of all women. "
        "The correction varies by year to prevent that.",
        RuntimeWarning,
        stacklevel=4,
    )
    return alpha + _least_change(shortfall + 1e-10)


def _least_change(shortfall: Floats) -> Floats:
    """The yearly corrections of least norm that lift every share by its `shortfall` or more.

    They leave the closing census and each sum over states as it is. This is least-distance
    programming, solved by non-negative least squares (Lawson and Hanson 1974, chapter 23).
    """
    inner, _, k = shortfall.shape
    lift_to_alpha = np.kron(np.eye(inner + 1, inner), np.eye(_GROUPS))
    lift_to_alpha -= np.kron(np.eye(inner + 1, inner, k=-1), _AGEING)
    Q, R = np.linalg.qr(lift_to_alpha)
    balanced = linalg.null_space(np.ones((1, k)))
    E = np.vstack([np.kron(np.linalg.inv(R), balanced).T, shortfall.ravel()])
    unit = np.eye(len(E))[-1]
    residual = E @ optimize.nnls(E, unit, maxiter=30 * len(E))[0] - unit
    change = (-residual[:-1] / residual[-1]).reshape(-1, k - 1)
    return (Q @ change @ balanced.T).reshape(inner + 1, _GROUPS, k)


def _least_squares_alpha(period: _Period) -> Floats:
    closing = np.where(period.closing == 0, 2.2e-4, period.closing)
    target = special.logit(np.where(closing == 1, 1 - 2.2e-4, closing))

    def with_first_state(free: Floats) -> Floats:
        rest = free.reshape(_GROUPS, -1)
        return np.column_stack([-rest.sum(axis=1), rest])

    found = optimize.least_squares(
        lambda free: (extended_logit(period.carry(with_first_state(free))[-1]) - target).ravel(),
        np.zeros(period.closing[:, 1:].size),
        method="lm",
        max_nfev=20_000,
    )
    if not found.success:
        raise InputError(f"Least squares does not converge on the census of {period.years[-1]}.")
    return with_first_state(found.x)


def _join(
    censuses: pd.DataFrame, rates: pd.DataFrame, solve: Callable[[_Period], Floats]
) -> Reconstruction:
    censuses = _checked(censuses)
    known, states = censuses.index.unique(0), censuses.columns
    if rates.shape[1] != len(states) - 1:
        raise InputError(f"{len(states)} states need {len(states) - 1} columns of rates.")
    flows = _cells(rates, range(known[0], known[-1]), AGES[1:], "rate").to_numpy()
    flows = flows.reshape(-1, _GROUPS, len(states) - 1)
    stocks = censuses.to_numpy().reshape(len(known), len(AGES), -1)[:, 1:]
    entering = radix(censuses).to_numpy()

    shares, alphas, uncorrected = [stocks[:1]], [], []
    for i, (start, end) in enumerate(pairwise(known)):
        a, b = start - known[0], end - known[0]
        years = range(start + 1, end + 1)
        period = _Period(
            years, states, stocks[i], stocks[i + 1], flows[a:b], entering[a + 1 : b + 1]
        )
        alpha = solve(period)
        path = period.carry(alpha)
        shares.append(np.where(np.abs(path) < 1e-13, 0, path))  # Rounding, where a census has 0.
        alphas.append(np.broadcast_to(alpha, path.shape))
        uncorrected.append(period.carry(0))
    years = range(known[0], known[-1] + 1)
    return Reconstruction(
        _frame(np.concatenate(shares), years, AGES[1:], states),
        _frame(np.concatenate(alphas), years[1:], AGES[1:], states),
        _frame(np.concatenate(uncorrected), years[1:], AGES[1:], states),
    )


def _checked(censuses: pd.DataFrame) -> pd.DataFrame:
    years = sorted(censuses.index.unique(0))
    if len(years) < 2:
        raise InputError(f"Two censuses or more are needed; there is {years or 'none'}.")
    censuses = _cells(censuses, years, AGES, "census share")
    sums = censuses.sum(axis=1).to_numpy()
    if (wrong := np.abs(sums - 1) > 1e-6).any():
        raise InputError(
            f"The census shares at {cell_name(censuses.index, wrong.argmax())} sum to "
            f"{sums[wrong.argmax()]:.6g}, not 1."
        )
    return censuses.div(sums, axis=0)


def _cells(table: pd.DataFrame, years: range | list[int], ages: range, what: str) -> pd.DataFrame:
    """The rows for these years and ages, each there once, with no value missing or negative."""
    table = table.rename_axis(["year", "age"])
    if (twice := table.index.duplicated()).any():
        raise InputError(
            f"The {what}s at {cell_name(table.index, twice.argmax())} are given twice."
        )
    if odd := sorted(set(table.index.unique("age")) - set(AGES)):
        raise InputError(f"There are {what}s for age {odd[0]}. Group the ages as 15, 20, ..., 45.")
    table = table.reindex(pd.MultiIndex.from_product([years, ages], names=["year", "age"]))
    values = table.to_numpy(float)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"The {what} of {table.columns[column]} at {cell_name(table.index, row)} is missing, "
            "negative or infinite."
        )
    return table


def _frame(values: Floats, years: range, ages: range, states: pd.Index) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return pd.DataFrame(values.reshape(len(index), -1), index, states)
