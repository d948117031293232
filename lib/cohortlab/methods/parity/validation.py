"""Test the reconstruction where the shares of every year are known."""

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.missing import carries_missing

from . import fertility_table, intercensal

METHODS = ["Reconstruction", "Straight lines"]


@carries_missing
def hidden_years(shares: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    """Keep the two ends of each whole decade, guess the nine years between, and measure the error.

    Both tables are by population, year and five-year age. The states are parities from 0.

    Returns
    -------
    DataFrame
        By ``Method``, ``population`` and ``decade``: the mean absolute error of the ``shares`` at
        ages 20-49, and that of the ``PAP`` which they lead to.
    """
    guesses, events, entering = {}, {}, {}
    for population in shares.index.unique(0):
        truth, births = shares.loc[population], rates.loc[population]
        years = set(truth.index.unique(0))
        for first in sorted(y for y in years if y % 10 == 0 and years >= set(range(y, y + 11))):
            ends = truth.loc[[first, first + 10]]
            tried = truth, intercensal.reconstruct(ends, births).shares
            at_20 = intercensal.radix(ends)
            for method, guess in zip(
                ["Truth", *METHODS], [*tried, intercensal.interpolate(ends)], strict=True
            ):
                key, hidden = (method, population, first), guess.loc[first + 1 : first + 9]
                guesses[key] = hidden[hidden.index.get_level_values(-1) >= 20]
                events[key], entering[key] = births.loc[first : first + 10], at_20
    if not guesses:
        raise InputError("No population has shares for a whole decade, such as 1990 to 2000.")
    keys = ["Method", "population", "decade"]
    guess, f, radix = (pd.concat(t, names=keys) for t in (guesses, events, entering))
    tables = fertility_table.life_table(fertility_table.hazards(guess, f), radix)
    children = tables.xs(50, level=-1) @ np.arange(shares.shape[1])
    misses = {
        "shares": (guess - guess.loc["Truth"]).abs().mean(axis=1),
        "PAP": (children - children.loc["Truth"]).abs(),
    }
    return pd.DataFrame({k: miss.groupby(keys).mean() for k, miss in misses.items()}).drop("Truth")


@carries_missing
def summarise(errors: pd.DataFrame) -> pd.DataFrame:
    """Each method's mean error, the decades in which it is the better, and its worst decade."""
    best = errors == errors.groupby(["population", "decade"]).transform("min")
    columns = [
        errors.groupby("Method").mean().add_prefix("error of "),
        best.groupby("Method").sum().add_prefix("decades better on "),
        errors.groupby("Method").max().add_prefix("worst decade's error of "),
    ]
    return pd.concat(columns, axis=1)


def error_ratios(errors: pd.DataFrame, *, draws: int = 2000, seed: int = 0) -> pd.DataFrame:
    """The reconstruction's mean error over that of straight lines, with a 95% interval.

    The interval is a percentile bootstrap of whole populations, whose decades are not independent.
    """
    ours, lines = (errors.loc[method].groupby("population").sum() for method in METHODS)
    n = len(ours)
    weights = np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), draws)
    ratios = (weights @ ours.to_numpy()) / (weights @ lines.to_numpy())
    lower, upper = np.quantile(ratios, [0.025, 0.975], axis=0)
    return pd.DataFrame({"ratio": ours.sum() / lines.sum(), "lower": lower, "upper": upper})


@carries_missing
def distance(guess: pd.DataFrame, seen: pd.DataFrame) -> float:
    """The mean absolute difference of two tables of shares, over the rows from age 20 in both."""
    gap = (guess - seen).dropna()
    return float(gap[gap.index.get_level_values(-1) >= 20].abs().to_numpy().mean())
