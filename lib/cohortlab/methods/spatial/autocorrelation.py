"""Do neighbours resemble each other? Moran's I, global and local, and Lagrange multiplier tests."""

import numpy as np
import pandas as pd
from scipy import sparse, special, stats
from statsmodels.regression.linear_model import RegressionResults

from cohortlab.errors import InputError

from .neighbours import Neighbours, area_keys


def moran(values: pd.Series, neighbours: Neighbours, *, count_islands: bool = True) -> pd.Series:
    r"""Moran's I of a series indexed by id, with its moments when there is no pattern.

    .. math:: I = \frac{n}{S_0} \frac{z'Wz}{z'z}, \qquad z = y - \bar y, \quad S_0 = \sum W_{ij}

    Islands count in n, as in PySAL, unless `count_islands` is false, as in R's spdep. Returns
    ``I``, ``expectation``, ``variance_normality``, ``variance_randomisation``, and ``z`` and the
    two-sided ``p`` under randomisation. Source: Cliff and Ord (1981), Spatial Processes.
    """
    z, w = _centred(values, neighbours), neighbours.w
    n = len(z) if count_islands else np.count_nonzero(neighbours.counts)
    s0, s1 = w.sum(), (w + w.T).power(2).sum() / 2
    s2 = ((w.sum(axis=0) + w.sum(axis=1)) ** 2).sum()
    kurtosis = len(z) * (z**4).sum() / (z @ z) ** 2

    i, mean = n / s0 * (z @ (w @ z)) / (z @ z), -1 / (n - 1)
    normal = (n**2 * s1 - n * s2 + 3 * s0**2) / (s0**2 * (n**2 - 1)) - mean**2
    top = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    top -= kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
    shuffled = top / ((n - 1) * (n - 2) * (n - 3) * s0**2) - mean**2 if n > 3 else np.nan
    score = (i - mean) / np.sqrt(shuffled) if shuffled > 0 else np.nan
    moments = {"expectation": mean, "variance_normality": normal}
    test = {"variance_randomisation": shuffled, "z": score, "p": 2 * special.ndtr(-abs(score))}
    return pd.Series({"I": i, **moments, **test})


def residual_tests(wls: RegressionResults, neighbours: Neighbours) -> pd.DataFrame:
    r"""Tests for space in the residuals of a weighted regression: ``statistic`` and ``p``.

    Moran's I is that of the weighted residuals :math:`e = D^{1/2}(y - X\hat\beta)`, with the exact
    moments for regression residuals and a two-sided p. The Lagrange multiplier tests are the score
    tests of the weighted likelihood, so W acts before the weights do:

    .. math:: LM_{error} = \frac{(e'Ve / s^2)^2}{\operatorname{tr}(VV + V'V)}, \qquad
              V = D^{1/2} W D^{-1/2}, \quad s^2 = e'e / n

    Each robust test allows for the other kind of dependence. Source: Anselin, Bera, Florax and
    Yoon (1996), Regional Science and Urban Economics 26(1), 77-104.

    `wls` and `neighbours` must have the same areas in the same order, as a fit's do.
    """
    if not wls.resid.index.equals(neighbours.ids):
        raise InputError("The regression's rows must be indexed by the neighbours' ids, in order.")
    w, e, (n, k) = neighbours.w, np.asarray(wls.wresid), wls.model.wexog.shape
    q = np.linalg.qr(wls.model.wexog)[0]  # The residual maker is M = I - QQ'.

    u, scale = (w + w.T) / 2, n / w.sum()
    uq = u @ q
    trace_mu = -np.trace(q.T @ uq)
    trace_mumu = u.power(2).sum() - 2 * (uq**2).sum() + ((q.T @ uq) ** 2).sum()
    i, mean = scale * (e @ (w @ e)) / (e @ e), scale * trace_mu / (n - k)
    variance = scale**2 * (2 * trace_mumu + trace_mu**2) / ((n - k) * (n - k + 2)) - mean**2
    p = 2 * special.ndtr(-abs(i - mean) / np.sqrt(variance)) if variance > 1e-14 else np.nan

    root = np.sqrt(wls.model.weights)
    v = sparse.diags_array(root) @ w @ sparse.diags_array(1 / root)
    s2, trace = e @ e / n, (v + v.T).power(2).sum() / 2
    error, lag = e @ (v @ e) / s2, e @ (v @ wls.model.wendog) / s2
    spilled = v @ (wls.model.wendog - e)
    apart = ((spilled - q @ (q.T @ spilled)) ** 2).sum() / s2
    # With an intercept alone, a lag and an error are the same model, and no test parts them.
    both, apart = trace + apart, apart if apart > 1e-9 * trace else np.nan
    lm = {
        "LM error": error**2 / trace,
        "LM lag": lag**2 / both,
        "Robust LM error": (error - trace / both * lag) ** 2 / (trace * apart / both),
        "Robust LM lag": (lag - error) ** 2 / apart,
    }
    rows = {"Moran's I": (i, p)} | {name: (x, special.chdtrc(1, x)) for name, x in lm.items()}
    return pd.DataFrame(rows, index=["statistic", "p"]).T.rename_axis("Test")


def local_moran(
    values: pd.Series,
    neighbours: Neighbours,
    *,
    permutations: int = 9999,
    seed: int = 0,
    level: float = 0.05,
) -> pd.DataFrame:
    r"""Each area's share in Moran's I, tested by dealing it other neighbours at random.

    .. math:: I_i = \frac{z_i (Wz)_i}{z'z / n}

    Returns, by id: ``I``; the two-sided ``p``; ``q``, which is p adjusted for the false discovery
    rate; and ``cluster``, such as ``High among high`` where p is at most `level`. The order of
    the areas changes nothing. Source: Anselin (1995), Geographical Analysis 27(2), 93-115.
    """
    if permutations < 1 or seed < 0:
        raise InputError("permutations must be at least 1, and seed at least 0.")
    z = _centred(values, neighbours)
    n, lag, counts = len(z), neighbours.w @ z, neighbours.counts
    order = area_keys(neighbours.ids).argsort()
    pool, rng = z[order], np.random.default_rng(seed)
    # One set of draws from the n - 1 other areas serves every area.
    draws = np.array([rng.choice(n - 1, counts.max(), replace=False) for _ in range(permutations)])
    dealt = pool[draws].cumsum(axis=1)
    rounding = 1e-12 * np.abs(z).max()  # A draw of the true neighbours must count as a tie.

    p = np.full(n, np.nan)
    for place, area in enumerate(order):
        if k := counts[area]:
            # Where an area is dealt itself, it gets the last area, which no draw holds.
            itself = (draws[:, :k] == place).any(axis=1)
            gap = (dealt[:, k - 1] + itself * (pool[-1] - pool[place])) / k - lag[area]
            tail = min((gap >= -rounding).sum(), (gap <= rounding).sum())
            p[area] = min(1, 2 * (tail + 1) / (permutations + 1))

    table = pd.DataFrame({"I": z * lag / (z @ z / n), "p": p, "q": np.nan}, neighbours.ids)
    table.loc[counts > 0, "q"] = stats.false_discovery_control(p[counts > 0])
    kind = np.char.add(
        np.where(z > 0, "High", "Low"), np.where(lag > 0, " among high", " among low")
    )
    table["cluster"] = np.select([counts == 0, p <= level], ["Island", kind], "Not significant")
    return table


def _centred(values: pd.Series, neighbours: Neighbours) -> np.ndarray:
    y = neighbours.align(values)
    if np.ptp(y) == 0:
        raise InputError("Moran's I needs values that differ between areas.")
    return y - y.mean()
