"""The multinomial likelihood of GLG schedules, with two derivatives, for many cohorts at once."""

from typing import NamedTuple

import numpy as np
from scipy import special

from cohortlab.methods.core.multinomial import Cells
from cohortlab.methods.core.newton import Point
from cohortlab.methods.core.types import Floats

from .glg import standard_cdf, standard_pdf

# The cdf has no closed derivative in the shape, so that one comes from central differences.
_STEP = 1e-4
_SHAPES = np.array([[-_STEP], [0], [_STEP]])
_STENCIL = np.array([[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]]) / _STEP ** np.arange(3)[:, None]
_TINY = 1e-300


class Sample(NamedTuple):
    """Cohorts on one grid of age intervals, each made of groups watched at the same ages.

    Attributes
    ----------
    edges : ndarray
        The exact ages that bound the intervals.
    observed : ndarray, cohorts x (intervals + groups)
        Shares of the cohort: with the event in each interval, then in each group and with none.
    watched : ndarray, cohorts x intervals x groups
        1 where the group was observed in the interval, and otherwise 0.
    weights : ndarray
        Each group's share of its cohort.
    """

    edges: Floats
    observed: Floats
    watched: Floats
    weights: Floats

    @classmethod
    def from_cells(cls, cells: Cells) -> "Sample":
        """A sample of one cohort."""
        edges = np.union1d(cells.start, cells.end) if len(cells.start) else np.arange(2.0)
        interval, shares = edges.searchsorted(cells.start), cells.with_rest(cells.share)
        watched = np.zeros((1, len(edges) - 1, len(cells.group_weight)))
        watched[0, interval, cells.group] = 1
        events = np.bincount(interval, shares[: len(interval)], len(edges) - 1)
        observed = np.concatenate([events, shares[len(interval) :]], dtype=np.float64)
        return cls(edges, observed[None], watched, cells.group_weight)

    @property
    def events(self) -> Floats:
        """The share of each cohort with the event in each interval."""
        return self.observed[:, : len(self.edges) - 1]

    def take(self, rows: np.ndarray) -> "Sample":
        """Some of the cohorts."""
        return Sample(
            self.edges, self.observed.take(rows, 0), self.watched.take(rows, 0), self.weights
        )


class Schedule(NamedTuple):
    """F, the share with the event by each edge. Cohorts are the first axis and age the last."""

    value: Floats
    shares: Floats  #: Differences of F, without its loss of digits in the right tail
    first: Floats  #: Derivatives in each parameter
    second: Floats  #: Derivatives in each pair of parameters


def glg_schedule(theta: Floats, edges: Floats) -> Schedule:
    """F = C G(x; u, b, lam) for each row of `theta`. Gu is dG/du, Gul d2G/du dlam, and so on."""
    C, u, b, lam = theta.T[:, :, None]
    z, shapes = (edges - u) / b, lam[:, None] + _SHAPES
    late = z > 0
    side = np.where(late, -1.0, 1.0)[:, None]
    tails = side * standard_cdf(side * z[:, None], side * shapes)  # G, or G - 1 past the mode
    tail, Gl, Gll = (_STENCIL @ tails).swapaxes(0, 1)
    Gu, Gul = (_STENCIL[:2] @ standard_pdf(z[:, None], shapes)).swapaxes(0, 1) / -b
    Guu = Gu * z / b * special.exprel(np.minimum(lam * z, 100))  # Gu is 0 long before 100.
    Gb, Gub, Gbl = z * Gu, z * Guu - Gu / b, z * Gul
    Gbb, G = z * Gub - Gb / b, tail + late

    first = np.array([G, Gu, Gb, Gl])
    second = np.zeros((4, *first.shape))
    second[0, 1:] = second[1:, 0] = first[1:]
    second[1:, 1:] = C * np.array([[Guu, Gub, Gul], [Gub, Gbb, Gbl], [Gul, Gbl, Gll]])
    first[1:] *= C
    shares = C * (_steps(tail) + (late[:, 1:] ^ late[:, :-1]))
    return Schedule(C * G, shares, first.swapaxes(0, 1), second.transpose(2, 0, 1, 3))


def compete(one: Schedule, two: Schedule) -> Schedule:
    """F = 1 - (1 - F1)(1 - F2), in the parameters of `one` and then those of `two`."""
    left1, left2 = 1 - one.value, 1 - two.value
    shares = one.shares * left2[:, :-1] + two.shares * left1[:, 1:]
    first = np.concatenate([one.first * left2[:, None], two.first * left1[:, None]], axis=1)
    cross = -one.first[:, :, None] * two.first[:, None]
    upper = np.concatenate([one.second * left2[:, None, None], cross], axis=2)
    lower = np.concatenate([cross.swapaxes(1, 2), two.second * left1[:, None, None]], axis=2)
    return Schedule(1 - left1 * left2, shares, first, np.concatenate([upper, lower], axis=1))


def glg_likelihood(sample: Sample, theta: Floats) -> Point:
    """The likelihood of C x GLG, at the best C for the other parameters if that has a formula."""
    if len(sample.weights) > 1:
        return likelihood(sample, theta, glg_schedule(theta, sample.edges))
    # An unfinished cohort has a curved ridge on which C G(last age) is constant. This stays on it.
    theta = theta.copy()
    theta[:, 0] = 1
    value, shares, first, second = glg_schedule(theta, sample.edges)
    total, seen = sample.events.sum(axis=1), (shares * sample.watched[:, :, 0]).sum(axis=1)
    theta[:, 0] = total / np.maximum(seen, total)
    C = theta[:, :1]
    first[:, 1:] *= C[:, None]
    second[:, 1:, 1:] *= C[:, None, None]
    return likelihood(sample, theta, Schedule(C * value, C * shares, first, second))


def likelihood(sample: Sample, theta: Floats, schedule: Schedule) -> Point:
    """The log-likelihood per woman of `fit_glg`, for each cohort, with its derivatives."""
    intervals = len(sample.edges) - 1
    fitted, slopes = outcomes(sample, schedule)
    weighted = slopes * sample.observed[:, None]
    outer = weighted @ slopes.swapaxes(1, 2)
    ratio = (sample.observed * (fitted > _TINY) / fitted)[:, :, None]
    pull = ratio[:, :intervals] - sample.watched @ ratio[:, intervals:]  # d loglik / d share
    information = outer - (_steps(schedule.second) @ pull[:, None])[..., 0]
    loglik = (sample.observed * np.log(fitted)).sum(axis=1)
    scale = np.sqrt(outer.diagonal(axis1=1, axis2=2))
    return Point(theta, fitted, loglik, weighted.sum(axis=2), information, scale)


def outcomes(sample: Sample, schedule: Schedule) -> tuple[Floats, Floats]:
    """The probability of each outcome in ``sample.observed``, and the derivatives of its log."""
    shares, first = schedule.shares[:, None], _steps(schedule.first)
    fitted = np.maximum(np.concatenate([shares, 1 - shares @ sample.watched], axis=2), _TINY)
    first = np.concatenate([first, -first @ sample.watched], axis=2)
    slopes = first * ((fitted > _TINY) / fitted)
    return fitted[:, 0], np.minimum(np.maximum(slopes, -1e100), 1e100)  # Squares must be finite.


def _steps(values: Floats) -> Floats:
    """np.diff without its overhead, which counts in a single fit."""
    return values[..., 1:] - values[..., :-1]
