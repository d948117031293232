"""Tests and intervals for a spatial error model that hold their level with few areas."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Summarised

from .neighbours import area_keys
from .spatial_error import SpatialErrorFit
from .spatial_filter import SpatialFilter

_CELLS = 1_000_000  # Areas times deals at one time, which bounds the memory.


@dataclass(frozen=True, eq=False)
class Refits:
    """The model fitted to many outcomes, with a row for each.

    `root` is the square root of the likelihood ratio against lambda = 0, with the sign of lambda.
    The covariance of row i of `params` is ``sigma2[i] * shapes[step[i]]``.
    """

    root: np.ndarray
    params: np.ndarray
    sigma2: np.ndarray
    step: np.ndarray
    shapes: np.ndarray

    def z(self, sums: np.ndarray) -> np.ndarray:
        """Weighted sums of the coefficients, one for each row of `sums`, over their errors."""
        variances = np.einsum("ij,gjk,ik->gi", sums, self.shapes, sums)[self.step]
        se = np.sqrt(self.sigma2[:, None] * variances)
        return self.params @ sums.T / np.where(se > 0, se, 1)


@dataclass(frozen=True, eq=False, repr=False)
class PermutationTests(Summarised):
    """A `fit`, and a `table` by term and for ``lambda``: ``coef``, ``se``, ``z`` and ``p``."""

    fit: SpatialErrorFit
    table: pd.DataFrame
    refits: Refits

    def __repr__(self) -> str:
        return f"<PermutationTests of {self.fit.nobs} areas, {len(self.refits.root)} deals>"

    def summary(self) -> pd.DataFrame:
        return self.table

    def critical(self, sums: np.ndarray) -> np.ndarray:
        """What replaces 1.96 in the 95% interval of each weighted sum of the coefficients."""
        return np.quantile(np.abs(self.refits.z(sums)), 0.95, axis=0)

    def conf_int(self) -> pd.DataFrame:
        """``estimate``, ``lower`` and ``upper`` (95%) of each coefficient."""
        beta = self.fit.params
        half = self.fit.bse * self.critical(np.eye(len(beta)))
        return pd.DataFrame({"estimate": beta, "lower": beta - half, "upper": beta + half})


def permutation_tests(
    fit: SpatialErrorFit, *, permutations: int = 9999, seed: int = 0
) -> PermutationTests:
    r"""Two-sided p-values, from dealing the weighted shocks among the areas and fitting again.

    .. math:: u^* = (I - \lambda W)^{-1} D^{-1/2} e^*, \qquad
              e^* \text{ a permutation of } e = D^{1/2} (I - \lambda W)(y - X \hat\beta)

    For the coefficients, lambda is the fitted one, and each z is set among those of the
    :math:`u^*`. For lambda it is 0, and the signed root of the likelihood ratio is set among
    theirs; the smaller tail is doubled, since the estimate is biased downward. Both suppose that
    the weights are right, so that the shocks are exchangeable. The order of the areas changes
    nothing. Over 100 areas the deals are cut to a million over n, but not below 499.

    Sources: Freedman and Lane (1983), Journal of Business and Economic Statistics 1(4), 292-298;
    ter Braak (1992), in Bootstrapping and Related Techniques, 79-85.
    """
    if permutations < 1 or seed < 0:
        raise InputError("permutations must be at least 1, and seed at least 0.")
    graph, root, n = fit.neighbours, np.sqrt(fit.wls.model.weights), fit.nobs
    deals = min(permutations, max(_CELLS // n, 499)) if n > 100 else permutations
    order = area_keys(graph.ids).argsort()
    places = np.broadcast_to(order.astype(np.int32), (deals, n))
    dealt = np.random.default_rng(seed).permuted(places, axis=1).T[order.argsort()]
    spatial = SpatialFilter(graph)

    def again(u: np.ndarray, lam: float, se: float) -> Refits:
        shocks = root * (u - lam * (graph.w @ u))
        solver = splu((sparse.eye_array(n) - lam * graph.w).tocsc())
        batches = np.array_split(dealt, -(-dealt.size // _CELLS), axis=1)
        drawn = ((shocks - shocks.mean())[batch] / root[:, None] for batch in batches)
        return refit(fit, map(solver.solve, drawn) if lam else drawn, lam, se, spatial)

    free = again(fit.resid.to_numpy(), fit.lam, fit.lam_se)
    null = again(fit.wls.resid.to_numpy(), 0, spatial.information(0, root**2, 1) ** -0.5)
    beyond = (np.abs(free.z(np.eye(len(fit.params)))) >= fit.tvalues.abs().to_numpy()).sum(axis=0)
    seen = np.sign(fit.lam) * np.sqrt(fit.lr)
    tail = min((null.root >= seen).sum(), (null.root <= seen).sum())

    table = pd.DataFrame(
        {"coef": [*fit.params, fit.lam], "se": [*fit.bse, fit.lam_se]},
        pd.Index([*fit.params.index, "lambda"], name="Term"),
    )
    table["z"] = table["coef"] / table["se"]
    table["p"] = np.minimum(np.append(beyond + 1, 2 * (tail + 1)) / (deals + 1), 1)
    return PermutationTests(fit, table, free)


def refit(
    fit: SpatialErrorFit,
    batches: Iterable[np.ndarray],
    lam: float,
    se: float,
    spatial: SpatialFilter,
) -> Refits:
    """Fit the same model to each column of some batches, whose lambdas lie within 6 `se` of `lam`.

    Each takes the best of 25 values of lambda, and a parabola then finds its likelihood's peak.
    """
    w, x = fit.neighbours.w, fit.wls.model.exog
    root, (n, k) = np.sqrt(fit.wls.model.weights)[:, None], x.shape
    own, lagged = root * x, root * (w @ x)
    # Products of the filtered data are quadratics in lambda: keep the three coefficients of each.
    parts = []
    for y in batches:
        a, b = root * y, root * (w @ y)
        squares = [np.einsum("ij,ij->j", *pair) for pair in [(a, a), (a, b), (b, b)]]
        parts.append(np.vstack([own.T @ a, own.T @ b + lagged.T @ a, lagged.T @ b, *squares]))
    xy, yy = np.split(np.hstack(parts), [3 * k])

    low = lam - 6 * se if lam - 6 * se > -0.99 else max(lam - 6 * se, 0.99 * spatial.lowest())
    grid = np.linspace(min(low, lam), max(min(lam + 6 * se, 0.99), lam), 25)
    inverses, rss = [], []
    for value in [*grid, 0]:
        inverses.append(np.linalg.inv(np.linalg.qr(own - value * lagged, mode="r")))
        explained = np.hstack([inverses[-1].T * (-value) ** i for i in range(3)]) @ xy
        total = np.array([1, -2 * value, value**2]) @ yy
        rss.append(total - np.einsum("ij,ij->j", explained, explained))
    left = np.maximum(rss, 1e-14 * yy[0])  # With very few areas, a deal may be fitted exactly.
    log_dets = np.array([spatial.log_det(value).real for value in grid])
    gain = log_dets[:, None] - n / 2 * np.log(left[:-1] / left[-1])

    step, each = gain.argmax(axis=0), np.arange(gain.shape[1])
    before, at, after = (gain[np.clip(step, 1, len(grid) - 2) + i, each] for i in (-1, 0, 1))
    inside = (step > 0) & (step < len(grid) - 1)
    shift = inside * (after - before) / np.maximum(2 * (2 * at - before - after), 1e-12)
    peak = np.maximum(gain[step, each] + shift * (after - before) / 4, 0)
    sign = np.sign(grid[step] + shift * (grid[1] - grid[0]))

    shapes = np.array([inverse @ inverse.T for inverse in inverses[:-1]])
    products = xy[:k] - grid[step] * xy[k : 2 * k] + grid[step] ** 2 * xy[2 * k :]
    params = np.empty((len(step), k))
    for i, shape in enumerate(shapes):
        params[step == i] = products[:, step == i].T @ shape
    return Refits(sign * np.sqrt(2 * peak), params, left[step, each] / n, step, shapes)
