"""Simulated Chinese and Malay women, for whom Singapore publishes no open table by age.

Only their TFRs are real. The rest follows from the invented, round values of
data/standins/singapore_groups.csv, none of which is fitted to the paper.
"""

import numpy as np
import pandas as pd
from scipy import optimize, special

from cohortlab import paths
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.fertility_records import EVENTS, Records
from cohortlab.datasets.singapore import CENSUS_YEARS, PLACE, official_tfr
from cohortlab.methods.core.types import Floats
from cohortlab.methods.parity.fertility_table import STATES
from cohortlab.methods.parity.intercensal import AGES
from cohortlab.methods.schedules.glg import GLG

_AGES = np.arange(15, 50)
#: Birth hazards are at half their peak at age 36, and near 0 by 45.
_FECUNDITY = special.expit((36 - _AGES) / 2.3)
_MARRIAGE_SHAPE = -0.8
_SAMPLED = 0.2  # The share of women whom a census asks about marriage and children.


def ethnic_records(seed: int = 1980) -> dict[str, Records]:
    """Each group's records for 1980-2020, with the noise of registration and of census samples."""
    knots = pd.read_csv(paths.shipped("data/standins/singapore_groups.csv"))
    rng, tfr = np.random.default_rng(seed), official_tfr().table
    source = "Chinese and Malay: stand-ins with the official TFRs"
    records = {}
    for group, rows in knots.groupby("group"):
        rows = rows.drop(columns="group").set_index("year")
        yearly = rows.reindex(range(rows.index[0], rows.index[-1] + 1)).interpolate()
        shares, rates = _simulate(yearly, tfr[str(group).lower()])
        women = 5 * yearly["women"].reindex(rates.index, level="year").to_numpy()[:, None]
        rates[:] = rng.poisson(women * rates.to_numpy()) / women
        asked = (_SAMPLED * women).astype(int)
        found = rng.multinomial(asked[:, 0], shares.to_numpy()) / asked
        # A sample can miss the few women of a rare state, and leave their births with no mothers.
        found[:, :-1] = np.maximum(found[:, :-1], rates.to_numpy()[:, :-1])
        shares[:] = found / found.sum(axis=1, keepdims=True)
        records[str(group)] = Records(
            Dataset(rates, "simulated", source, PLACE),
            Dataset(shares.loc[[*CENSUS_YEARS, yearly.index[-1]]], "simulated", source, PLACE),
        )
    return records


def _simulate(yearly: pd.DataFrame, tfr: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Follow cohorts by single age, scaling a year's birth hazards to its TFR if known."""
    women = np.tile(np.eye(len(STATES))[0], (len(_AGES), 1))
    shares, rates = {}, {}
    for year, row in yearly.iterrows():
        curve = GLG(row["modal_age"], row["scale"], _MARRIAGE_SHAPE)
        marriage = -np.diff(np.log1p(-row["ever_marry"] * curve.cdf(np.arange(15, 51))))
        births = np.outer(_FECUNDITY, row.filter(like="hazard"))
        level = 1.0
        if year in tfr.index:
            level = optimize.brentq(_miss, 0.1, 5, args=(women, marriage, births, tfr[year]))
        end, events = _one_year(women, marriage, level * births)
        if year in tfr.index:
            shares[year] = _grouped((women + end) / 2, STATES)
            rates[year] = _grouped(events, EVENTS)
        women = np.vstack([np.eye(len(STATES))[0], end[:-1]])
    return pd.concat(shares, names=["year"]), pd.concat(rates, names=["year"])


def _miss(level: float, women: Floats, marriage: Floats, births: Floats, tfr: float) -> float:
    return _one_year(women, marriage, level * births)[1][:, 1:].sum() - tfr


def _one_year(women: Floats, marriage: Floats, births: Floats) -> tuple[Floats, Floats]:
    """The shares at the year's end and the events within it, in two steps of six months."""
    chance = 1 - np.exp(-np.column_stack([marriage, births]) / 2)
    women, events = women.copy(), np.zeros_like(women)
    for _ in range(2):
        moves = women * chance
        events += moves
        women[:, :-1] -= moves[:, :-1]
        women[:, 1:] += moves[:, :-1]
    return women, events


def _grouped(by_age: Floats, columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        by_age.reshape(len(AGES), 5, -1).mean(axis=1), pd.Index(AGES, name="age"), columns
    )
