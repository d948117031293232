"""From age groups to single ages, and from rough single ages to smooth ones."""

import numpy as np
import pandas as pd
from scipy import interpolate, optimize, special

from cohortlab.errors import InputError

from .types import Floats

_GREVILLE = np.array([-99, -24, 288, 648, 805, 648, 288, -24, -99]) / 2431
#: The weights that give one more value from the last four, the nearest first.
_GREVILLE_END = np.array([1.352613, 0.114697, -0.287231, -0.180078])


def graduate_counts(counts: pd.Series, exposure: pd.Series) -> pd.Series:
    r"""Spread the counts of age groups over single ages, keeping each total; none is negative.

    Age x gets :math:`E_x e^{\eta_x}`, with the smoothest log rate that gives the groups back:

    .. math:: \min \sum_x (\Delta^2 \eta_x)^2 \quad \text{subject to} \quad
              \sum_{x \in g} E_x e^{\eta_x} = y_g.

    This is the penalised composite link model (Eilers 2007) as its penalty goes to 0. A Gompertz
    rate is recovered exactly, and a small or large cohort in the exposure shows in the result.

    Parameters
    ----------
    counts : Series
        Indexed by the first age of each group, of any widths. The last group is open, and the last
        age of `exposure` takes in any groups beyond it.
    exposure : Series
        The people at risk by single age, without a gap. With none known, give 1 at each age.
    """
    counts, exposure = counts.sort_index(), exposure.sort_index()
    for values, what in [(counts, "count"), (exposure, "exposure")]:
        if (wrong := ~(values >= 0) | np.isinf(values)).any():
            raise InputError(f"The {what} at age {wrong.idxmax()} is missing or negative.")
    ages = _single_ages(exposure)
    if counts.index[0] != ages[0]:
        raise InputError(f"The counts start at age {counts.index[0]}, the exposure at {ages[0]}.")
    counts = counts.groupby(np.minimum(counts.index, ages[-1])).sum()
    member = np.searchsorted(counts.index, ages, side="right") - 1 == np.c_[: len(counts)]
    at_risk = member * exposure.to_numpy(float)
    if (wrong := (counts > 0) & (at_risk.sum(axis=1) == 0)).any():
        age = wrong.idxmax()
        raise InputError(f"The group from age {age} counts {counts[age]:g} but has no exposure.")
    y, at_risk = counts[counts > 0].to_numpy(float), at_risk[counts > 0]
    return pd.Series(y @ _smoothest_split(y, at_risk), exposure.index, name=counts.name)


def _smoothest_split(y: Floats, at_risk: Floats) -> Floats:
    """Each age's part of its group, by Gauss-Newton steps on the logs of the constraints."""
    groups, ages = at_risk.shape
    if not groups:
        return at_risk
    slope, bend = (np.diff(np.eye(ages), order, axis=0) for order in (1, 2))
    penalty = bend.T @ bend + 1e-9 * slope.T @ slope  # A lone group gets a flat rate.
    log_exposure = np.log(at_risk, out=np.full_like(at_risk, -np.inf), where=at_risk > 0)
    eta = np.zeros(ages)
    for _ in range(50):
        log_total = special.logsumexp(log_exposure + eta, axis=1)
        parts = np.exp(log_exposure + eta - log_total[:, None])
        system = np.block([[penalty, parts.T], [parts, np.zeros((groups, groups))]])
        step = np.linalg.solve(system, np.r_[-penalty @ eta, np.log(y) - log_total])[:ages]
        if np.abs(step).max() < 1e-9:
            break
        eta += step
    return parts


def greville(values: pd.Series) -> pd.Series:
    """Smooth values by single age with Greville's cubic nine-term moving average.

    The weights are (-99, -24, 288, 648, 805, 648, 288, -24, -99) / 2431, which leave a cubic as it
    is. Each end is first extended by four values, by a rule that continues a straight line
    (Greville 1981). Some weights are negative, so the result can leave the range of the values.
    """
    values = values.sort_index()
    if len(_single_ages(values)) < len(_GREVILLE_END):
        raise InputError(f"Greville's formula needs four ages or more; got {len(values)}.")
    if values.isna().any():
        raise InputError(f"The value to smooth at age {values.isna().idxmax()} is missing.")
    y = values.to_numpy(float)
    for _ in range(4):
        y = np.r_[_GREVILLE_END @ y[:4], y, _GREVILLE_END @ y[:-5:-1]]
    return pd.Series(np.convolve(y, _GREVILLE, "valid"), values.index, name=values.name)


def _single_ages(values: pd.Series) -> np.ndarray:
    ages = values.index.to_numpy()
    if (gap := np.diff(ages) != 1).any():
        raise InputError(f"Single ages are needed, but age {ages[gap.argmax()] + 1} is missing.")
    return ages


def graduate_share(shares: pd.Series, events: pd.Series) -> pd.Series:
    r"""A smooth share by single age that gives back each age group's share of `events`.

    The logit of the share is a shape-preserving cubic with one knot in each group, at its mean
    age of events, and is flat beyond the outer knots. The knots are solved so that in every group

    .. math:: \sum_x s_x f_x = s \sum_x f_x.

    Parameters
    ----------
    shares : Series
        Shares between 0 and 1, indexed by the first age of each group. The first group takes in
        any younger ages, and the last is open.
    events : Series
        All events, or their rates, by single age.
    """
    shares = shares.sort_index()
    if not shares.between(0, 1).all():
        age = shares.index[~shares.between(0, 1)][0]
        raise InputError(f"The share at age {age} is {shares[age]}; it must be from 0 to 1.")
    ages = events.index.to_numpy(float)
    weights = events.fillna(0).to_numpy() + 1e-12  # A group without events weighs its ages alike.
    group = np.maximum(np.searchsorted(shares.index, ages, side="right") - 1, 0)
    used, group = np.unique(group, return_inverse=True)
    target = special.logit(shares.to_numpy(float)[used].clip(1e-9, 1 - 1e-9))
    if len(used) == 1:
        return pd.Series(special.expit(target[0]), events.index)

    def group_mean(values: Floats) -> Floats:
        return np.bincount(group, values * weights) / np.bincount(group, weights)

    knots = group_mean(ages)

    def curve(logits: Floats) -> Floats:
        return special.expit(
            interpolate.PchipInterpolator(knots, logits)(ages.clip(knots[0], knots[-1]))
        )

    found = optimize.least_squares(
        lambda logits: group_mean(curve(logits)) - special.expit(target),
        target,
        gtol=1e-14,
        max_nfev=100,
    )
    # A cubic cannot follow a jump to 0 or 1; flat groups can.
    smooth = np.abs(found.fun).max() < 1e-6
    return pd.Series(curve(found.x) if smooth else special.expit(target[group]), events.index)
