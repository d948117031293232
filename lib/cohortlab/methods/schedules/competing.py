"""The competing-risk GLG: one schedule for each cause, recombined through a life table."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohortlab.methods.core.decrements import (
    recombine,
    single_decrement,
    single_decrement_covariance,
)
from cohortlab.methods.core.missing import carries_missing
from cohortlab.methods.core.newton import climb
from cohortlab.methods.core.types import Floats, Summarised, Table, table_of

from .glg import GLG
from .glg_batch import blocks, fit_glg_many, single_ages
from .glg_fit import BOUNDS, NAMES, GLGFit, UnidentifiedWarning, fit_glg
from .glg_likelihood import Sample, Schedule, compete, glg_schedule, likelihood

LATENT_NAMES = [f"{name}_{cause}" for cause in ("early", "late") for name in NAMES]
_BLOCK = 24  # Cohorts at a time; each has 24 starts and 64 second derivatives at every age.
_STEPS = 150


@dataclass(frozen=True)
class CompetingFit(Summarised):
    """A single-decrement GLG fit for each named cause."""

    causes: dict[str, GLGFit]

    @property
    def converged(self) -> bool:
        """Whether every cause is identified."""
        return all(fit.converged for fit in self.causes.values())

    def summary(self) -> pd.DataFrame:
        """Estimates and standard errors, with a row for each cause."""
        rows = {name: fit.summary() for name, fit in self.causes.items()}
        return pd.DataFrame(rows).T.infer_objects().rename_axis("cause")

    def rates(self, ages: ArrayLike) -> pd.DataFrame:
        """Rates by age with all causes acting: a column for each cause, and ``total``."""
        x = np.asarray(ages)
        life = np.arange(x.max() + 1)  # From birth, so that the ages asked for change nothing.
        parts = recombine(fit.rates(life) for fit in self.causes.values())
        table = pd.DataFrame(dict(zip(self.causes, parts, strict=True))).loc[x]
        return table.assign(total=table.sum(axis=1))


@carries_missing
def separate(causes: pd.DataFrame) -> pd.DataFrame:
    """Each cause's `single_decrement` rates, from a column of rates by age for each."""
    total = causes.sum(axis=1)
    return pd.DataFrame({name: single_decrement(total, causes[name]) for name in causes})


def fit_competing_glg(
    causes: Mapping[str, pd.Series] | Table, *, cohort_size: float | None = None
) -> CompetingFit:
    """Fit a GLG to each cause's single-decrement rates (Yoda, Beppu, Iwasawa and Ishii).

    Parameters
    ----------
    causes : table or mapping of Series
        One cohort's rates by single age for each cause, from its first age without a gap. A table
        has the columns ``age``, ``cause`` and ``rate``, or a column for each cause.
    cohort_size : float, optional
        Number of women. Standard errors allow for the women whom the other causes remove.
    """
    table = pd.DataFrame(dict(causes)) if isinstance(causes, Mapping) else table_of(causes, "age")
    if "cause" in table:
        table = table.pivot(columns="cause", values="rate")
    table = _from_first_age(table)
    total, alone = table.sum(axis=1), separate(table)
    return CompetingFit(
        {
            name: fit_glg(
                alone[name],
                cohort_size=cohort_size,
                covariance=single_decrement_covariance(total, table[name]) if cohort_size else None,
            )
            for name in table
        }
    )


def fit_latent_causes(rates: pd.Series) -> CompetingFit:
    r"""Fit two competing GLG causes, ``early`` and ``late``, to the total alone.

    .. math:: S(x) = [1 - C_1 G_1(x)]\,[1 - C_2 G_2(x)]

    All eight parameters maximise the likelihood of `fit_glg`. It has several maxima, and the
    best from 24 starts is kept. The total is usually well determined and its split is not:
    nothing makes the early cause premarital pregnancy. No standard errors are given.
    """
    fit = fit_latent_many(_from_first_age(rates.to_frame()).T).iloc[0]
    if not fit["converged"]:
        warnings.warn(f"The two-cause fit is {fit['message']}.", UnidentifiedWarning, stacklevel=2)
    se = dict.fromkeys(NAMES, np.nan if fit["converged"] else np.inf)
    outcome = float(fit["loglik"]), bool(fit["converged"]), fit["message"]
    early, late = (
        GLGFit(C, u, b, lam, se, *outcome)
        for C, u, b, lam in fit[LATENT_NAMES].to_numpy(float).reshape(2, 4).tolist()
    )
    return CompetingFit({"early": early, "late": late})


def fit_latent_many(surface: pd.DataFrame) -> pd.DataFrame:
    """`fit_latent_causes` for each row of a table such as `fit_glg_many` takes.

    The columns are `LATENT_NAMES`, ``loglik``, ``converged`` and ``message``. A cohort that cannot
    carry one GLG is not given two: its late cause is that one fit, and its early cause has C = 0.
    """
    plain = fit_glg_many(surface)
    one, loglik = plain[list(NAMES)].to_numpy(), plain["loglik"].to_numpy(copy=True)
    theta, inside = np.hstack([one * [0, 1, 1, 1], one]), np.zeros(len(one), bool)
    tried = np.flatnonzero(plain["converged"])
    ages, shares = single_ages(surface)
    for block, sample in blocks(ages, shares[tried], _BLOCK):
        rows = tried[block]
        theta[rows], loglik[rows], inside[rows] = _best_pair(sample, one[rows])
    failure = "unidentified: the total does not separate two causes"
    message = plain["message"].mask(plain["converged"], failure).mask(inside, "converged")
    table = pd.DataFrame(theta, surface.index, LATENT_NAMES)
    return table.assign(loglik=loglik, converged=inside, message=message.to_numpy())


def latent_rates(theta: Floats, ages: ArrayLike) -> Floats:
    """The total rates at consecutive ages, for each row of parameters under `LATENT_NAMES`."""
    x = np.asarray(ages, float)
    return np.nan_to_num(_pair(theta, np.append(x, x[-1] + 1)).shares)  # NaN means no events.


def _pair(theta: Floats, edges: Floats) -> Schedule:
    return compete(glg_schedule(theta[:, :4], edges), glg_schedule(theta[:, 4:], edges))


def _best_pair(sample: Sample, plain: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """Each cohort's best parameters, their likelihood, and whether that is an interior maximum."""
    starts = np.array(
        [
            [part * C, mode, b / 2, -0.3, C, u + 1, b, -0.3]
            for C, u, b, lam in plain
            for mode in GLG(u, b, lam).ppf([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.8, 0.95])
            for part in (0.03, 0.1, 0.4)
        ]
    )
    each = len(starts) // len(plain)
    top, arrived = climb(
        lambda theta, rows: likelihood(
            sample.take(rows // each), theta, _pair(theta, sample.edges)
        ),
        starts,
        BOUNDS * 2,
        _STEPS,
        first_damping=1.0,  # After long first steps, rounding decides which maximum is found.
    )
    best = top.loglik.reshape(-1, each).argmax(axis=1) + each * np.arange(len(plain))
    theta = top.theta[best]
    on_bound = (np.abs(theta[:, :, None] - BOUNDS * 2) < 1e-3).any(axis=(1, 2))
    in_order = np.where(theta[:, [1]] <= theta[:, [5]], theta, np.roll(theta, 4, axis=1))
    return in_order, top.loglik[best], arrived[best] & ~on_bound


def _from_first_age(table: pd.DataFrame) -> pd.DataFrame:
    """The observed ages, which a life table needs to be consecutive."""
    seen = table.dropna().sort_index()
    if seen.empty:
        raise ValueError("The cohort has no observed rates.")
    if (jump := np.diff(seen.index) != 1).any():
        raise ValueError(
            f"Single ages without a gap are needed; see after age {seen.index[:-1][jump][0]}."
        )
    return seen
