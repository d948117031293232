"""Maximum likelihood for shares of a cohort that fall into age intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from .types import Floats

#: Parameters in; the probability of each interval out.
Model = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Cells:
    """Age intervals [start, end), with the share of women who had the event in each.

    Women are in groups that were watched for the same ages, and each group is one multinomial
    draw. Its last outcome is the rest: no event in any of its intervals.
    """

    start: Floats
    end: Floats
    share: Floats
    group: np.ndarray
    group_weight: Floats

    @classmethod
    def from_rates(cls, rates: pd.Series, width: float | None = None) -> "Cells":
        """One cohort, from annual rates indexed by the first age of each interval."""
        if not isinstance(rates, pd.Series):
            raise TypeError(f"Rates must be a Series indexed by age, not a {type(rates).__name__}.")
        rates = rates if rates.index.is_monotonic_increasing else rates.sort_index()
        if isinstance(rates.index, pd.IntervalIndex):
            start, end = rates.index.left.to_numpy(float), rates.index.right.to_numpy(float)
        elif pd.api.types.is_numeric_dtype(rates.index) or rates.empty:
            # Rounded, so that with a width such as 0.1 each interval ends where the next begins.
            start = rates.index.to_numpy(float).round(9)
            end = (start + (1 if width is None else width)).round(9)
            if width is None and len(start) > 1 and np.diff(start).min() > 1:
                raise ValueError(
                    f"The ages go {start[0]:g}, {start[1]:g}, ...: for grouped ages give the "
                    "width of a group, as in width=5."
                )
        else:
            raise ValueError(f"Rates must be indexed by age in years; found {rates.index[0]!r}.")
        if not (np.isfinite(end) & (end > start)).all():
            raise ValueError("Every age interval needs a finite, positive width.")
        if (overlap := start[1:] < end[:-1]).any():
            raise ValueError(f"Age {start[1:][overlap][0]:g} is given twice; pass one cohort.")
        share = rates.to_numpy(float, na_value=np.nan) * (end - start)
        if (share < 0).any():
            raise ValueError(f"The rate at age {start[share < 0][0]:g} is negative.")
        if np.nansum(share) > 1 + 1e-9:
            raise ValueError(
                f"The rates sum to {np.nansum(share):.4g}, but a woman has this event at most "
                "once. They must be per woman (not per 1,000), of one order, and not hazards."
            )
        seen = ~np.isnan(share)
        return cls(start[seen], end[seen], share[seen], np.zeros(seen.sum(), int), np.ones(1))

    def with_rest(self, shares: Floats) -> Floats:
        """Append each group's remainder, and weight everything by the size of its group."""
        rest = 1 - np.bincount(self.group, shares, len(self.group_weight))
        weighted = [shares * self.group_weight[self.group], rest * self.group_weight]
        return np.maximum(np.concatenate(weighted), 0)

    def deviance_residuals(self, p: Floats) -> Floats:
        """Residuals whose sum of squares is least where the likelihood is greatest."""
        seen, expected = self.with_rest(self.share), np.maximum(self.with_rest(p), 1e-300)
        scale = np.where(seen > 0, seen, 1.0)
        excess = (expected - seen) / scale
        # log1p keeps the digits near a perfect fit, and log keeps them where p is tiny.
        log_ratio = np.where(
            excess > -0.5, np.log1p(np.maximum(excess, -0.5)), np.log(expected / scale)
        )
        half_deviance = np.where(seen > 0, seen * (excess - log_ratio), expected)
        return np.sign(excess) * np.sqrt(2 * np.maximum(half_deviance, 0))


def maximise(
    cells: Cells, model: Model, start: Sequence[float], bounds: Sequence[tuple[float, float]]
) -> optimize.OptimizeResult:
    """Maximise the likelihood within bounds, for a model whose derivatives have no formula."""
    lower, upper = np.transpose(bounds)
    return optimize.least_squares(
        lambda theta: cells.deviance_residuals(model(theta)),
        np.clip(start, lower + 1e-6, upper - 1e-6),
        bounds=(lower, upper),
        jac="3-point",
        x_scale="jac",
        xtol=1e-11,
        ftol=1e-14,
        gtol=1e-15,
        max_nfev=40 * len(start),
    )
