"""Simulated TFRs and mean ages of the prefectures, by birth order."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cohortlab import paths
from cohortlab.datasets.dataset import Dataset
from cohortlab.datasets.prefectures import PROXIES, covariates, pairs
from cohortlab.methods.spatial.neighbours import Neighbours


def planted_orders() -> pd.DataFrame:
    """The invented parameters of `simulated_orders`, by order."""
    return pd.read_csv(paths.shipped("data/standins/prefecture_orders.csv"), index_col=0)


def simulated_orders(start: int, end: int, seed: int = 2005) -> Dataset:
    """Invented ``tfr`` and ``mean_age`` by order, year and prefecture.

    Each order starts at a fixed share of the real TFR. Its change is drawn from the weighted
    spatial error model with the coefficients of `planted_orders`, on the real covariates and land
    borders. The mean age rises at a pace that slows by a random amount in each prefecture.
    """
    areas, rng = covariates().table.set_index("id"), np.random.default_rng(seed)
    w = Neighbours.from_pairs(areas.index, pairs().table.query("kind == 'land'")).w
    years, n = pd.RangeIndex(start - 2, end + 1, name="year"), len(areas)
    t, span = years.to_numpy()[:, None] - (start - 1), end - start
    tables = {}
    for order, p in planted_orders().iterrows():
        tempo = rng.normal(p["slowing"], p["slowing_sd"], n)
        age = rng.normal(p["mean_age"], 0.5, n) + p["pace"] * t - tempo * t**2 / (2 * span)
        shocks = rng.normal(0, p["sd"], n) * np.sqrt(areas["women"].mean() / areas["women"])
        u = spsolve((sparse.eye_array(n) - p["lambda"] * w).tocsc(), shocks.to_numpy())
        x = areas.assign(tempo=tempo)[list(PROXIES)]
        change = (p["Intercept"] + x @ p[list(PROXIES)] + u).to_numpy()
        tfr = p["share"] * areas["tfr_2005"].to_numpy() + change * (t - 1) / span
        wide = {"tfr": tfr, "mean_age": age}
        tables[order] = pd.DataFrame(
            {name: pd.DataFrame(cells, years, areas.index).stack() for name, cells in wide.items()}
        )
    source = "invented TFRs and mean ages by prefecture and birth order"
    return Dataset(pd.concat(tables, names=["order"]), "simulated", source, "Japan")
