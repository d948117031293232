"""The weighted spatial error model, by maximum likelihood."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.regression.linear_model import RegressionResults

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Summarised, Table, table_of

from .formula import weighted_model
from .neighbours import Neighbours, listed, refuse_totals
from .spatial_filter import SpatialFilter

_ISLAND_RULE = "kept in the regression, with a row of zeros in W"
_EDGE = 1e-6  # How near lambda may come to a value at which the filter is singular


class IslandWarning(Warning):
    """An area is in no pair: it may be an island, or it may have been forgotten."""


@dataclass(frozen=True, eq=False, repr=False)
class SpatialErrorFit(Summarised):
    """A fitted spatial error model. Names follow statsmodels.

    Attributes
    ----------
    lam, lam_se : float
        The spatial parameter, and its standard error from the expected information.
    params : Series
        The coefficients, by term.
    cov : DataFrame
        Their covariance, sigma2 (X'A'DAX)^-1.
    sigma2 : float
        The variance of an innovation of weight 1.
    llf : float
        The log-likelihood.
    wls : RegressionResults
        statsmodels' fit of the same model with lambda = 0.
    neighbours : Neighbours
        The areas and their matrix W.
    """

    lam: float
    lam_se: float
    params: pd.Series
    cov: pd.DataFrame
    sigma2: float
    llf: float
    wls: RegressionResults
    neighbours: Neighbours

    def __repr__(self) -> str:
        return f"<SpatialErrorFit of {self.nobs} areas: lam={self.lam:.4f}, llf={self.llf:.3f}>"

    @property
    def nobs(self) -> int:
        return len(self.neighbours.ids)

    @property
    def islands(self) -> list[object]:
        """The ids of the areas with no neighbour."""
        return self.neighbours.islands.tolist()

    @property
    def bse(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.cov)), self.params.index)

    @property
    def tvalues(self) -> pd.Series:
        """Each coefficient over its standard error, to be read against the normal distribution."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        return 2 * special.ndtr(-self.tvalues.abs())

    @property
    def resid(self) -> pd.Series:
        """u = y - X beta, by id. These keep their spatial pattern; u - lam W u does not."""
        model = self.wls.model
        return pd.Series(model.endog - model.exog @ self.params.to_numpy(), self.neighbours.ids)

    @property
    def aic(self) -> float:
        """It counts lambda and sigma2, as R does. statsmodels leaves sigma2 out."""
        return -2 * self.llf + 2 * (len(self.params) + 2)

    @property
    def lr(self) -> float:
        """The likelihood-ratio statistic against lambda = 0."""
        return max(2 * (self.llf - self.wls.llf), 0.0)

    @property
    def lr_pvalue(self) -> float:
        return float(special.chdtrc(1, self.lr))

    def summary(self) -> Summary:
        """The fit as a statsmodels summary, to print or to export."""
        facts = [
            ["Dep. Variable:", self.wls.model.endog_names, "  Log-Likelihood:", f"{self.llf:.3f}"],
            ["No. Observations:", str(self.nobs), "  AIC:", f"{self.aic:.3f}"],
            ["Pairs:", str(self.neighbours.touch.nnz // 2), "  LR (lambda = 0):", f"{self.lr:.3f}"],
            ["sigma2:", f"{self.sigma2:.5g}", "  Prob (LR):", f"{self.lr_pvalue:.3g}"],
        ]
        rows = []
        for value, se in zip([*self.params, self.lam], [*self.bse, self.lam_se], strict=True):
            z, half = value / se, special.ndtri(0.975) * se
            test = [f"{z:.3f}", f"{2 * special.ndtr(-abs(z)):.3f}"]
            limits = [f"{value - half:.4g}", f"{value + half:.4g}"]
            rows.append([f"{value:.4g}", f"{se:.4g}", *test, *limits])
        heads = ["coef", "std err", "z", "P>|z|", "[0.025", "0.975]"]
        summary = Summary()
        summary.tables = [
            SimpleTable(facts, title="Spatial Error Model Results", data_aligns="lrlr"),
            SimpleTable(rows, heads, [*self.params.index, "lambda"], data_aligns="r", colsep="  "),
        ]
        if self.islands:
            summary.add_extra_txt([f"Islands ({_ISLAND_RULE}): {listed(self.islands, 20)}"])
        return summary


def fit_spatial_error(
    formula: str,
    data: Table,
    neighbours: Table,
    *,
    id: str = "id",
    weights: str | None = None,
) -> SpatialErrorFit:
    r"""Fit y = X beta + u, where u = lambda W u + e and Var(e_i) = sigma2 / w_i.

    .. math:: \ln L = \ln|A| + \tfrac12 \sum_i \ln w_i - \tfrac n2 \ln 2\pi\sigma^2
              - \frac{u'A'DAu}{2\sigma^2}, \qquad A = I - \lambda W, \quad D = \operatorname{diag} w

    The residuals are filtered first and weighted after, as in R's ``errorsarlm``. Unlike R's, the
    standard error of lambda takes the weights into account. No n by n matrix is ever dense.
    Source: Anselin (1988), Spatial Econometrics: Methods and Models.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + log(x2) + C(region)"``. Besides columns and arithmetic it may hold
        log, exp, sqrt, center, C and I, and nothing else.
    data : DataFrame
        A row for each area.
    neighbours : DataFrame
        Pairs of ids, in the columns ``id`` and ``neighbour`` or else the first two. W is their
        row-standardised matrix. An area in no pair is an island, and stays in the regression. It
        draws an `IslandWarning` unless a row with an empty neighbour declares it.
    id : str
        The column or index of `data` with the ids. ``"01"`` and ``1`` are the same area.
    weights : str, optional
        The column with w, such as the population. Its scale changes only sigma2.

    Examples
    --------
    >>> areas = pd.DataFrame({"id": range(8), "y": [1, 2, 4, 5, 4, 2, 2, 1]})
    >>> ring = pd.DataFrame({"id": range(8), "neighbour": [*range(1, 8), 0]})
    >>> round(fit_spatial_error("y ~ 1", areas, ring).lam, 2)
    0.79
    """
    data, neighbours = table_of(data), table_of(neighbours)
    if id not in data and id not in data.index.names:
        raise InputError(f"The data have no column {id}. Name the column of area ids with id=.")
    ids = data[id] if id in data else data.index.get_level_values(id)
    graph = Neighbours.from_pairs(ids.tolist(), neighbours)
    table = data.set_axis(graph.ids)
    refuse_totals(table.drop(columns=id, errors="ignore"), graph.counts == 0)
    wls = weighted_model(formula, table, weights).fit()
    if len(graph.unlisted):
        message = f"In no pair, so taken as islands and {_ISLAND_RULE}: {listed(graph.unlisted)}."
        warnings.warn(message, IslandWarning, stacklevel=2)
    return _fit(wls, graph)


def _fit(wls: RegressionResults, graph: Neighbours) -> SpatialErrorFit:
    w, (n, k) = wls.model.weights, wls.model.exog.shape
    # The filtered data are Z - lam WZ. One QR shrinks both to a few rows with the same products.
    z = np.column_stack([wls.model.exog, wls.model.endog])
    both = np.sqrt(w)[:, None] * np.hstack([z, graph.w @ z])
    own, lagged = np.hsplit(np.linalg.qr(both, mode="r"), 2)
    spatial = SpatialFilter(graph)

    def triangle(lam: float) -> np.ndarray:
        return np.asarray(np.linalg.qr(own - lam * lagged, mode="r"))

    def profile(lam: float) -> float:
        """The log-likelihood at the best beta and sigma2 for this lambda."""
        sigma2 = triangle(lam)[k, k] ** 2 / n
        normal = np.log(w).sum() / 2 - n / 2 * (np.log(2 * np.pi * sigma2) + 1)
        return float(spatial.log_det(lam).real + normal)

    lowest = -1.0
    lam, llf = _maximise(profile, lowest, 1)
    if lam < -0.9:  # Most maps allow less than -1, but the limit costs an eigenvalue.
        lowest = spatial.lowest()
        lam, llf = _maximise(profile, lowest, 1)
    room = min(1 - lam, lam - lowest)
    if room < 3 * _EDGE:
        raise InputError(
            f"The likelihood rises all the way to lambda = {lam:.3f}, the edge of its range, so "
            "there is no estimate. Use more areas or fewer terms, or check the neighbours."
        )

    r = triangle(lam)
    inverse, sigma2, terms = np.linalg.inv(r[:k, :k]), r[k, k] ** 2 / n, wls.params.index
    return SpatialErrorFit(
        lam=lam,
        lam_se=spatial.information(lam, w, room) ** -0.5,
        params=pd.Series(inverse @ r[:k, k], terms),
        cov=pd.DataFrame(sigma2 * inverse @ inverse.T, terms, terms),
        sigma2=float(sigma2),
        llf=llf,
        wls=wls,
        neighbours=graph,
    )


def _maximise(profile: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    best = optimize.minimize_scalar(
        lambda lam: -profile(lam),
        bounds=(low + _EDGE, high - _EDGE),
        method="bounded",
        options={"xatol": 1e-7},
    )
    return float(best.x), -float(best.fun)
