"""Sampling error in a stratified cluster sample. Without a design, each row is its own cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortlab.methods.core.types import Floats


@dataclass(frozen=True)
class Design:
    """The cluster of each row, and the stratum of each cluster, both numbered from 0."""

    cluster: np.ndarray
    stratum: np.ndarray

    @classmethod
    def of(cls, table: pd.DataFrame) -> Design:
        """From the columns ``stratum`` and ``cluster``, where the table has them."""
        stratum = pd.factorize(np.asarray(table.get("stratum", np.zeros(len(table)))))[0]
        within = pd.factorize(np.asarray(table.get("cluster", np.arange(len(table)))))[0]
        _, first, cluster = np.unique(
            stratum * len(table) + within, return_index=True, return_inverse=True
        )
        if (np.bincount(stratum[first]) < 2).any():
            raise ValueError("Every stratum needs two or more clusters; merge those that have one.")
        return cls(cluster, stratum[first])

    def covariance(self, values: Floats) -> Floats:
        r"""Covariance of the column sums of `values`, from the cluster totals t in strata of n.

        .. math:: \sum_h \frac{n_h}{n_h - 1} \sum_j (t_{hj} - \bar t_h)(t_{hj} - \bar t_h)'
        """
        totals = pd.DataFrame(values).groupby(self.cluster).sum()
        centred = (totals - totals.groupby(self.stratum).transform("mean")).to_numpy()
        n = np.bincount(self.stratum)[self.stratum, None]
        return centred.T @ (centred * n / (n - 1))

    def resample(self, rng: np.random.Generator) -> Floats:
        """Factors for the weights in Rao and Wu's bootstrap: n - 1 of each stratum's n clusters."""
        n = np.bincount(self.stratum)
        # Clusters are numbered stratum by stratum.
        drawn = np.repeat(np.cumsum(n) - n, n - 1) + rng.integers(np.repeat(n, n - 1))
        times = np.bincount(drawn, minlength=len(self.stratum))
        return (times * (n / (n - 1))[self.stratum])[self.cluster]
