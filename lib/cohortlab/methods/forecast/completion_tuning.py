"""Tuning the constants of `complete_cohorts`, and scoring them on populations left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Floats

from .backtest import Cases
from .completion import BOUNDS, Constants, forecast, project, spread_terms, trends

#: The values tried. A depletion of 0 extrapolates rates, and one of 1 paper 2's hazards.
GRID = {
    "depletion": (0.0, 0.2, 0.4, 0.6, 0.8, 1.0),
    "damping": (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    "recuperation": (0.0, 1.0, 2.0, 3.0, 4.0, 5.0),
}


def grid_losses(cases: Cases) -> pd.DataFrame:
    """Summed errors with a row for each point of `GRID`, and a column for each population.

    The cases are first and second births cut at 25, 30 and 35. Errors shrink about threefold from
    one cut to the next, so they have the weights 1, 3 and 9.
    """
    cases = cases[cases.table["order"].isin([1, 2]) & cases.table["cut"].isin([25, 30, 35])]
    if cases.table["population"].nunique() < 2:
        raise InputError("Tuning needs first or second births of two or more populations.")
    codes, populations = pd.factorize(cases.table["population"])
    to_come = cases.table["outcome"].to_numpy() - cases.known.seen.sum(axis=1)
    weight = 3 ** ((cases.table["cut"].to_numpy() - 25) / 5)
    known = {depletion: trends(cases.known, depletion) for depletion in GRID["depletion"]}
    points = pd.MultiIndex.from_product(GRID.values(), names=list(GRID))
    losses = []
    for point in points:
        error = project(cases.known, Constants(*point), known[point[0]]).sum(axis=1) - to_come
        losses.append(np.bincount(codes, weight * np.abs(error)))
    return pd.DataFrame(losses, points, populations)


def tune(cases: Cases) -> Constants:
    """The constants that suit all the cases best, rounded as they ship."""
    best = _best(grid_losses(cases))
    return _with_intervals(best, *_errors(_for_intervals(cases), best))


def leave_one_out(cases: Cases, losses: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each case's estimate and intervals, from what `tune` gives without the case's population.

    To hold a constant fixed, pass those rows of `grid_losses` as `losses`.
    """
    losses = grid_losses(cases) if losses is None else losses
    training = _for_intervals(cases)
    errors, parts = {}, []
    for population in cases.table["population"].unique():
        best = _best(losses.drop(columns=population, errors="ignore"))
        if best not in errors:
            errors[best] = _errors(training, best)
        others = (training.table["population"] != population).to_numpy()
        constants = _with_intervals(best, *(values[others] for values in errors[best]))
        own = cases[cases.table["population"] == population]
        result = forecast(own.known, own.table["order"].to_numpy(), constants)
        parts.append(result.set_axis(own.table.index))
    return pd.concat(parts).loc[cases.table.index]


def _best(losses: pd.DataFrame) -> Constants:
    depletion, damping, recuperation = map(float, losses.sum(axis=1).idxmin())
    return Constants(depletion, damping, recuperation)


def _for_intervals(cases: Cases) -> Cases:
    return cases[cases.table["cut"] % 5 == 0]  # Evenly spread, so that no age dominates.


def _errors(cases: Cases, constants: Constants) -> tuple[Floats, Floats]:
    """The `spread_terms`, and the log of the factor on the hazard that would have been right."""
    future, seen = project(cases.known, constants), cases.known.seen.sum(axis=1)
    to_come = np.array([cases.table["outcome"] - seen, future.sum(axis=1)])
    if constants.depletion > 0:
        to_come = -np.log1p(-np.minimum(to_come / np.maximum(1 - seen, 1e-12), 0.999))
    actual, expected = np.log(np.maximum(to_come, 1e-9))
    return spread_terms(cases.known, future, cases.table["order"].to_numpy()), actual - expected


def _with_intervals(constants: Constants, terms: Floats, errors: Floats) -> Constants:
    # The small addition keeps a lucky forecast from having a logarithm of minus infinity.
    spread = np.linalg.lstsq(terms, np.log(np.abs(errors) + 0.005))[0].round(3)
    quantiles = np.quantile(errors / np.exp(terms @ spread), list(BOUNDS.values())).round(2)
    return replace(constants, spread=tuple(spread.tolist()), quantiles=tuple(quantiles.tolist()))
