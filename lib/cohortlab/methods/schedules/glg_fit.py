"""Maximum likelihood fits of C x GLG to a cohort's first marriages or births of one order."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohortlab.methods.core.multinomial import Cells
from cohortlab.methods.core.newton import Point, climb
from cohortlab.methods.core.types import Floats, Summarised, Table, schedule_of

from .glg import GLG, standard_cdf
from .glg_likelihood import Sample, glg_likelihood, glg_schedule, outcomes

NAMES = ("C", "u", "b", "lam")
#: Wide enough for any human schedule; a fit that ends on the edge is flagged.
BOUNDS = ((0.0, 1.0), (0.0, 80.0), (0.1, 40.0), (-5.0, 5.0))
# A search that is still moving after this many steps is on a ridge.
_STEPS = 60


class UnidentifiedWarning(UserWarning):
    """The data do not determine the fitted parameters."""


@dataclass(frozen=True)
class GLGFit(Summarised):
    """A fitted schedule, f(x) = C g(x; u, b, lam).

    Attributes
    ----------
    C, u, b, lam : float
        The share who ever have the event, and the GLG's mode, scale and shape.
    se : dict
        Standard errors under those four names. They are NaN without a cohort size, infinite in an
        unidentified fit, and 0 for a parameter that was fixed.
    loglik : float
        Log-likelihood per woman, without the multinomial coefficient.
    converged : bool
        True only for a maximum that the data identify. Otherwise the parameters are where the
        search stopped, and are no estimates.
    message : str
        The outcome in words.
    """

    C: float
    u: float
    b: float
    lam: float
    se: dict[str, float]
    loglik: float
    converged: bool
    message: str

    @property
    def glg(self) -> GLG:
        """The fitted distribution of the age at the event."""
        return GLG(self.u, self.b, self.lam)

    def rates(self, ages: ArrayLike) -> pd.Series:
        """Fitted rates C [G(x + 1) - G(x)] at completed ages."""
        x = np.asarray(ages)
        theta = np.array([self.C, self.u, self.b, self.lam])
        fitted = interval_shares(theta, x, x + 1) if self.C > 0 else np.zeros(len(x))
        return pd.Series(fitted, index=pd.Index(x, name="age"), name="rate")

    def summary(self) -> pd.Series:
        """Estimates and standard errors, as one row of a table."""
        row: dict[str, float | str] = {}
        for name in NAMES:
            row |= {name: getattr(self, name), f"se_{name}": self.se[name]}
        return pd.Series(row | {"outcome": "converged" if self.converged else self.message})


def interval_shares(theta: Floats, start: Floats, end: Floats) -> Floats:
    """C [G(end) - G(start)] for theta = (C, u, b, lam), each from its nearer tail."""
    glg, edges = GLG(*theta[1:]), np.stack([start, end])
    below, above = glg.cdf(edges), glg.sf(edges)
    return theta[0] * np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])


def fit_glg(
    rates: pd.Series | Table,
    *,
    cohort_size: float | None = None,
    width: float | None = None,
    lam: float | None = None,
    covariance: Floats | None = None,
) -> GLGFit:
    r"""Fit C x GLG to one cohort, complete or censored, by maximum likelihood.

    .. math:: \ell = \sum_x f_x \ln p_x + \Big(1 - \sum_x f_x\Big) \ln\Big(1 - \sum_x p_x\Big),
              \qquad p_x = C\,[G(x + 1) - G(x)]

    The last term holds every woman without an event at an observed age (Kaneko 2003).

    Parameters
    ----------
    rates : Series
        Events per woman of the whole cohort and year of age (not hazards), indexed by completed
        age or by an ``IntervalIndex`` of exact ages. An age that was not observed is NaN or absent.
    cohort_size : float, optional
        Number of women. Needed for standard errors, which come from the observed information.
    width : float, optional
        Years in each age group, if the index holds the groups' first ages.
    lam : float, optional
        Hold the shape at this value; ``COALE_MCNEIL_SHAPE`` gives Coale and McNeil's model.
    covariance : ndarray, optional
        Covariance of the observed intervals' shares for a cohort of one woman, where they are not
        multinomial. Standard errors then come from the delta method.

    Warns
    -----
    UnidentifiedWarning
        If the data cannot determine the fit; ``converged`` is then False.
    """
    if cohort_size is not None and not 0 < cohort_size < np.inf:
        raise ValueError(f"cohort_size must be a positive number of women; got {cohort_size}.")
    return _fit(Cells.from_rates(schedule_of(rates), width), cohort_size, lam, covariance)


def fit_glg_survey(
    event_age: ArrayLike, current_age: ArrayLike, *, lam: float | None = None
) -> GLGFit:
    """Fit C x GLG to women interviewed at different ages, all in completed years.

    A woman with the event at age m below her current age a contributes C [G(m + 1) - G(m)]; any
    other contributes 1 - C G(a). `event_age` is NaN for a woman without the event. The method is
    that of Rodríguez and Trussell (1980), WFS Technical Bulletin 7.
    """
    event, current = np.asarray(event_age, float), np.asarray(current_age, float)
    if event.shape != current.shape or not (current.size and (current >= 1).all()):
        raise ValueError("Give one event age (or NaN) and one current age for each woman.")
    if (event < 0).any():
        raise ValueError("An age at the event is negative.")
    last_ages, sizes = np.unique(current.astype(int), return_counts=True)
    shares = [
        np.bincount(event[(current.astype(int) == a) & (event < a)].astype(int), minlength=a) / n
        for a, n in zip(last_ages, sizes, strict=True)
    ]
    start = np.concatenate([np.arange(float(a)) for a in last_ages])
    group = np.repeat(np.arange(len(last_ages)), last_ages)
    cells = Cells(start, start + 1, np.concatenate(shares), group, sizes / sizes.sum())
    return _fit(cells, float(sizes.sum()), lam, None)


def _fit(cells: Cells, size: float | None, lam: float | None, covariance: Floats | None) -> GLGFit:
    sizes = np.array([size or np.nan])
    theta, se, loglik, (message,) = estimate_sample(
        Sample.from_cells(cells), sizes, lam, covariance
    )
    if not (converged := message.startswith("converged")):
        warnings.warn(f"The GLG fit is {message}.", UnidentifiedWarning, stacklevel=3)
    C, u, b, shape = theta[0].tolist()
    errors = dict(zip(NAMES, se[0].tolist(), strict=True))
    return GLGFit(C, u, b, shape, errors, float(loglik[0]), converged, message)


def estimate_sample(
    sample: Sample, sizes: Floats, lam: float | None, covariance: Floats | None = None
) -> tuple[Floats, Floats, Floats, list[str]]:
    """Estimates, standard errors, log-likelihood and outcome in words, for each cohort."""
    if lam is not None and not np.isfinite(lam):
        raise ValueError(f"lam must be a finite number; got {lam}.")
    theta = np.full((len(sizes), 4), [0, np.nan, np.nan, np.nan])
    se, loglik = np.full(theta.shape, np.inf), np.zeros(len(sizes))
    messages = ["unidentified: there are no events"] * len(sizes)
    rows = np.flatnonzero(sample.events.any(axis=1))
    if not len(rows):
        return theta, se, loglik, messages

    sample, sizes = sample.take(rows), sizes[rows, None]
    top, arrived = _search(sample, lam)
    theta[rows], loglik[rows] = top.theta, top.loglik

    # With C at 1 the likelihood has no curvature on one side, so C counts as fixed.
    free = np.full(top.theta.shape, [True, True, True, lam is None])
    free[:, 0] = top.theta[:, 0] <= 1 - 1e-4
    variance = _variance(sample, top, free, covariance)
    errors = np.where(free, np.sqrt(variance / sizes), 0)
    rules = [
        *_too_little_seen(sample, top, free),
        (~arrived, "the likelihood is too flat to find its maximum"),
        (np.isnan(variance[:, 0]), "the likelihood is flat in some direction"),
        (errors[:, 0] > 0.25, "the standard error of C is {se:.2f}"),
    ]
    broken, last = np.array([cohorts for cohorts, _ in rules]), _last_interval(sample)
    for i, row in enumerate(rows):
        if broken[:, i].any():
            reason = rules[broken[:, i].argmax()][1]
            age = sample.edges[last[i] + 1] - 1
            messages[row] = "unidentified: " + reason.format(age=age, se=errors[i, 0])
        else:
            se[row] = errors[i]
            messages[row] = "converged" if free[i, 0] else "converged with C at 1"
            messages[row] += "" if sizes[i, 0] > 0 else "; standard errors need cohort_size"
    return theta, se, loglik, messages


def _search(sample: Sample, lam: float | None) -> tuple[Point, np.ndarray]:
    """Each cohort's highest point, and whether the search that found it came to rest."""
    bounds = BOUNDS if lam is None else (*BOUNDS[:3], (lam, lam))

    def climb_from(part: Sample, start: Floats) -> tuple[Point, np.ndarray]:
        return climb(lambda t, rows: glg_likelihood(part.take(rows), t), start, bounds, _STEPS)

    start = _start(sample)
    top, arrived = climb_from(sample, start)
    # A large shape can mimic the end of an unfinished cohort's data with a sudden fall, which is
    # often a lower maximum. A search that ends or stalls that way is run again from a wider curve.
    _, u, b, shape = top.theta.T
    unseen = standard_cdf((u - sample.edges[_last_interval(sample) + 1]) / b, -shape)
    again = np.flatnonzero((shape > np.where(arrived, 1, 0)) & (unseen > 1e-4) & (lam is None))
    if len(again):
        C, u, b, _ = start[again].T
        wide = np.column_stack([C, u + 2 * b, 2 * b, np.full(len(C), 0.5)])
        other, rested = climb_from(sample.take(again), wide)
        higher = other.loglik > top.loglik[again] + 1e-10  # Less is the same maximum.
        for kept, found in zip((*top, arrived), (*other, rested), strict=True):
            kept[again[higher]] = found[higher]
    return top, arrived


def _start(sample: Sample) -> Floats:
    """A mildly skewed schedule with the mean and spread of the observed events."""
    middle, total = (sample.edges[1:] + sample.edges[:-1]) / 2, sample.events.sum(axis=1)
    mean = (sample.events * middle).sum(axis=1) / total
    sd = np.sqrt((sample.events * (middle - mean[:, None]) ** 2).sum(axis=1) / total)
    C, b = np.minimum(1.1 * total, 0.99), np.maximum(sd, 1)
    return np.column_stack([C, mean, b, np.full(len(C), -0.3)])


def _last_interval(sample: Sample) -> np.ndarray:
    return len(sample.edges) - 2 - sample.watched[:, ::-1].max(axis=2).argmax(axis=1)


def _too_little_seen(sample: Sample, top: Point, free: np.ndarray) -> list[tuple[np.ndarray, str]]:
    """The cohorts whose data cannot carry their estimates, and why, in order of precedence."""
    count, last = 3 + free[0, 3], _last_interval(sample)
    woman_years = np.diff(sample.edges) * (sample.watched @ sample.weights)
    annual = sample.events / np.maximum(woman_years, 1e-300)
    frequent = annual[np.arange(len(last)), last] > 0.05 * annual.max(axis=1)
    shares = top.fitted[:, None, : annual.shape[1]]
    seen = (shares @ sample.watched).max(axis=(1, 2)) / top.theta[:, 0]
    on_bound = free & (np.abs(top.theta[:, :, None] - BOUNDS).min(axis=2) < 1e-3)
    return [
        (
            (annual > 0).sum(axis=1) < count,
            f"events at fewer than {count} ages cannot determine {count} parameters",
        ),
        # So young a cohort may show a first peak, but nothing of the tail that decides C.
        (
            free[:, 3] & (sample.edges[last + 1] <= 25) & frequent,
            "the cohort is seen only to age {age:g}, with events still frequent",
        ),
        (seen < 0.5, "more than half of the fitted schedule lies outside the observed ages"),
        (~free[:, 0] & (seen < 0.99), "C ran to its upper bound of 1"),
        *((on_bound[:, j], f"{NAMES[j]} ran to its bound") for j in (1, 2, 3)),
    ]


def _variance(sample: Sample, top: Point, free: np.ndarray, covariance: Floats | None) -> Floats:
    """Variances for a cohort of one woman, which are NaN where the information is singular."""
    pairs = free[:, None] & free[:, :, None]
    values, axes = np.linalg.eigh(np.where(pairs, top.information, np.eye(4)))
    values[values[:, 0] <= 0] = np.nan
    inverse = pairs * ((axes / values[:, None]) @ axes.swapaxes(1, 2))
    if covariance is not None:
        slopes = outcomes(sample, glg_schedule(top.theta, sample.edges))[1]
        observed = slopes[..., :-1][..., sample.watched[0, :, 0] > 0]
        influence = inverse @ (observed - slopes[..., -1:])  # d theta / d share; the rest gives way
        inverse = influence @ covariance @ influence.swapaxes(1, 2)
    return inverse.diagonal(axis1=1, axis2=2)
