"""Weighted maximum likelihood for waits that may be unfinished, or never end."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import optimize, special

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Floats
from cohortlab.methods.schedules.glg import GLG

from .spells import Spells
from .waits import Wait, decades

#: Fewer finished waits than this say too little about three shape parameters.
FEWEST = 50
# A normal prior this wide on the log-odds keeps them finite when nearly all women go on.
_LOGIT_SD = 10.0
# The Hessian takes a difference of differences, which a smaller step would leave to rounding.
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class WaitFit:
    """A fitted wait.

    Attributes
    ----------
    wait : Wait
        With a cohort term, this is the wait of the mean cohort.
    params, se : Series
        ``theta``, ``log_c``, ``v0``, ``v1``, ..., and where they apply ``cohort`` (the change in v
        over ten years of birth), ``logit0`` and ``logit1``. Standard errors allow for the weights,
        strata and clusters.
    design_effect : Series
        Each variance over what it would be in a simple random sample.
    loglik : float
        With the weights scaled to a mean of 1.
    """

    wait: Wait
    params: pd.Series
    se: pd.Series
    design_effect: pd.Series
    loglik: float
    _influence: Floats = field(repr=False)

    def reweighted(self, factor: Floats) -> Wait:
        """The wait after one Newton step towards the fit with the weights times `factor`."""
        params = self.params.to_numpy() + (factor - 1) @ self._influence
        return _wait(dict(zip(self.params.index, params, strict=True)), self.wait.span)


def fit_wait(
    spells: Spells, degree: int = 0, *, cohort: bool = False, start: WaitFit | None = None
) -> WaitFit:
    r"""Fit a generalized gamma wait whose v(x) is a polynomial of this degree.

    A wait recorded as t, in units of s, contributes :math:`p(x) [W(t + s/2) - W(t - s/2)]`, and one
    unfinished after t contributes :math:`1 - p(x) W(t)`. The share p who ever go on is logistic in
    age. In a truncated sample there is no p, and each term is divided by W at the interview.

    Parameters
    ----------
    cohort : bool
        Add a term in the year of birth to v.
    start : WaitFit, optional
        A similar fit to start from.

    Raises
    ------
    InputError
        If the histories do not determine the fit.
    """
    if degree < 0:
        raise InputError(f"The degree of v(x) must be 0 or more; got {degree}.")
    if (n := int(spells.finished.sum())) < FEWEST:
        raise InputError(f"Only {n} women have both events in order; a fit needs {FEWEST}.")
    model = _Likelihood(spells, degree, cohort)
    guess = pd.Series(0.0, model.names)
    guess.update(model.rough_start() if start is None else start.params)

    def objective(params: Floats) -> tuple[float, Floats]:
        terms, scores = model.terms(params)
        penalty = model.precision * params
        return penalty @ params / 2 - model.weight @ terms, penalty - model.weight @ scores

    # Search in coordinates that make the scores uncorrelated: powers of age are nearly collinear.
    scores = model.terms(guess.to_numpy())[1]
    outer = scores.T @ (scores * model.weight[:, None]) + np.eye(len(guess)) / _LOGIT_SD**2
    root = np.linalg.inv(np.linalg.cholesky(outer)).T

    def whitened(y: Floats) -> tuple[float, Floats]:
        value, gradient = objective(guess.to_numpy() + root @ y)
        return value, gradient @ root

    found = optimize.minimize(
        whitened, np.zeros(len(guess)), jac=True, method="BFGS", options={"gtol": 1e-4}
    )
    params = guess + root @ found.x
    terms, scores = model.terms(params.to_numpy())
    hessian = root.T @ model.information(params.to_numpy(), scores) @ root
    if not (np.abs(found.jac).max() < 0.01 and np.linalg.eigvalsh(hessian).min() > 1e-7):
        raise InputError(
            f"These histories do not determine a wait of degree {degree}: its likelihood has no "
            "clear maximum. The waits or the ages at onset may vary too little."
        )
    naive = root @ np.linalg.solve(hessian, root.T)
    influence = np.zeros((len(spells.weight), len(params)))
    influence[spells.at_risk] = (scores * model.weight[:, None]) @ naive
    variance = pd.Series(np.diag(spells.design.covariance(influence)), model.names)
    loglik, effect = float(model.weight @ terms), variance / np.diag(naive)
    wait = _wait(params.to_dict(), model.span)
    return WaitFit(wait, params, variance**0.5, effect, loglik, influence)


def choose_degree(spells: Spells, highest: int = 6) -> tuple[int, list[WaitFit], pd.DataFrame]:
    """The degree of v(x) by likelihood ratio, with the fits and tests from degree 0 upward.

    Each ratio is divided by the new coefficient's design effect (Rao and Scott's correction). The
    search ends when two terms in a row fail at 5%, and the last that passed sets the degree.
    """
    fits, rows, chosen = [fit_wait(spells)], [], 0
    while (degree := len(fits)) <= min(highest, chosen + 2):
        try:
            fits.append(fit_wait(spells, degree, start=fits[-1]))
        except InputError:
            break
        ratio = max(2 * (fits[-1].loglik - fits[-2].loglik), 0)
        effect = fits[-1].design_effect[f"v{degree}"]
        p = special.chdtrc(1, ratio / effect)
        rows.append((degree, ratio, effect, p))
        chosen = degree if p < 0.05 else chosen
    tests = pd.DataFrame(rows, columns=["degree", "likelihood ratio", "design effect", "p"])
    return chosen, fits, tests.set_index("degree")


def _wait(params: dict[str, float], span: tuple[float, float]) -> Wait:
    v, logit = (
        tuple(float(value) for name, value in params.items() if name.startswith(stem))
        for stem in ("v", "logit")
    )
    return Wait(float(params["theta"]), float(np.exp(params["log_c"])), v, logit, span)


class _Likelihood:
    """Each woman's log-likelihood and its gradient."""

    def __init__(self, spells: Spells, degree: int, cohort: bool) -> None:
        rows = spells.at_risk
        onset, self.finished = spells.onset[rows], spells.finished[rows]
        self.weight = spells.weight[rows] / spells.weight[rows].mean()
        self.truncated = spells.truncated
        # A polynomial runs wild where the data end, so it is level over the outer 1% of onsets.
        low, high = np.quantile(onset[self.finished], [0.005, 0.995])
        self.span = float(low), float(high)
        age = decades(onset, self.span)
        self.scale = np.vander(age, degree + 1, increasing=True)
        self.names = ["theta", "log_c", *(f"v{power}" for power in range(degree + 1))]
        if cohort:
            if spells.cohort is None:
                raise InputError("A cohort term needs each woman's year of birth.")
            born = spells.cohort[rows] - np.average(spells.cohort[rows], weights=self.weight)
            self.scale = np.column_stack([self.scale, born / 10])
            self.names.append("cohort")
        if np.linalg.matrix_rank(self.scale) < self.scale.shape[1]:
            raise InputError(
                "The ages at onset or the years of birth vary too little for this fit."
            )
        self.odds = np.vander(age, 0 if self.truncated else 2, increasing=True)
        self.names += [f"logit{power}" for power in range(self.odds.shape[1])]
        self.precision = np.array([name.startswith("logit") for name in self.names]) / _LOGIT_SD**2

        self.years, watched = spells.end[rows] - onset, spells.seen[rows] - onset
        half = spells.step / 2
        edges = [
            np.where(self.finished, self.years - half, watched),
            np.where(self.finished, self.years + half, np.inf),
            *([watched] if self.truncated else []),
        ]
        # In records by whole year it matters when in its year the wait began: average over that.
        nodes, self.mix = special.roots_sh_legendre(6 if spells.step > 0.25 else 1)
        shifted = np.array(edges)[..., None] + spells.step * (nodes - 0.5)
        self.inside = (shifted > 0) & np.isfinite(shifted)
        # Dates in whole months repeat, so W is evaluated once for each distinct v and edge.
        woman, years = np.nonzero(self.inside)[1], shifted[self.inside]
        kind = pd.factorize(age + 1j * self.scale[:, -1])[0]  # Onset and, if used, cohort.
        same_years = pd.factorize(years.round(10))[0]
        _, first, self.repeat = np.unique(
            kind[woman] * len(years) + same_years, return_index=True, return_inverse=True
        )
        self.log_edges, self.edge_woman = np.log(years[first]), woman[first]
        self.endless = np.isinf(shifted)

    def rough_start(self) -> pd.Series:
        """A lognormal through the finished waits."""
        logs = np.log(self.years[self.finished] + 0.1)
        return pd.Series({"v0": logs.mean(), "log_c": np.log(logs.std() + 0.1), "logit0": 1.5})

    def information(self, params: Floats, scores: Floats) -> Floats:
        """Minus the Hessian of the penalised log-likelihood, given the `scores` at `params`.

        A woman's term depends on the parameters only through theta, c, her v and her log-odds, so
        four differences serve for any degree.
        """
        ones = np.ones((len(scores), 1))
        columns: list[Floats] = []
        for design in (ones, ones, self.scale, self.odds)[: 3 if self.truncated else 4]:
            nudged = params.copy()
            nudged[len(columns)] += _STEP  # The constant of this block.
            change = (scores - self.terms(nudged)[1]) / _STEP
            columns.extend((design * self.weight[:, None]).T @ change)
        matrix = np.array(columns)
        return (matrix + matrix.T) / 2 + np.diag(self.precision)

    def terms(self, params: Floats) -> tuple[Floats, Floats]:
        """A log-likelihood and a row of scores for each woman."""
        (theta, log_c), split = np.clip(params[:2], -10, 10), 2 + self.scale.shape[1]
        c = np.exp(log_c)
        z = (self.log_edges - (self.scale @ params[2:split])[self.edge_woman]) / c

        def at_edges(values: Floats) -> Floats:
            full = np.zeros(self.inside.shape)
            full[self.inside] = values[self.repeat]
            return full @ self.mix

        # The incomplete gamma function is most of the cost. Two calls give its value and slope.
        up, down = (GLG(0, 1, theta + nudge).cdf(z) for nudge in (_STEP, -_STEP))
        density, by_theta = GLG(0, 1, theta).pdf(z), (up - down) / (2 * _STEP)
        below = at_edges((up + down) / 2) + self.endless @ self.mix
        slopes = np.array([at_edges(d) for d in (by_theta, -density * z, -density / c)])
        mass, slope = below[1] - below[0], slopes[:, 1] - slopes[:, 0]

        if self.truncated:
            chance, seen = np.maximum(mass, 1e-100), np.maximum(below[2], 1e-100)
            terms, score = np.log(chance / seen), slope / chance - slopes[:, 2] / seen
            by_odds = np.zeros(len(mass))
        else:
            p = special.expit(self.odds @ params[split:])
            chance = np.maximum(p * mass + (1 - p) * ~self.finished, 1e-100)
            terms, score = np.log(chance), p * slope / chance
            by_odds = p * (1 - p) * (mass - ~self.finished) / chance
        score = np.where(chance > 1e-100, score, 0)
        columns = [*score[:2], self.scale * score[2, :, None], self.odds * by_odds[:, None]]
        return terms, np.column_stack(columns)
