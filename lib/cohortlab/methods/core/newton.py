"""Damped Newton ascent within bounds, for many small likelihoods at once.

scipy's optimisers take one problem at a time, and on four parameters their overhead is most of the
cost. Here the problems share array operations and nothing else, so none affects another's result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .types import Floats

# A log-likelihood per woman is known to about this, so a smaller gain cannot be checked.
_ROUNDING = 1e-14
# A step that promises less than this is the last, and is taken unchecked.
_GAIN = 1e-12


class Point(NamedTuple):
    """Parameters and the likelihood there, with a row for each problem."""

    theta: Floats
    fitted: Floats  #: The probability of each outcome
    loglik: Floats
    score: Floats
    information: Floats  #: Minus the Hessian
    scale: Floats  #: The root mean square of each parameter's score


def climb(
    evaluate: Callable[[Floats, np.ndarray], Point],
    start: Floats,
    bounds: ArrayLike,
    steps: int,
    first_damping: float = 1e-3,
) -> tuple[Point, np.ndarray]:
    """Each problem's highest point, and whether it came to rest within `steps`.

    `evaluate(theta, rows)` gives the `Point` of the problems numbered `rows`. A parameter whose two
    bounds are equal is fixed. The damping is Levenberg and Marquardt's.
    """
    lower, upper = np.transpose(bounds)
    rows = np.arange(len(start))
    best = evaluate(start.clip(lower, upper), rows)
    damping, arrived = np.full(len(rows), first_damping), np.zeros(len(rows), bool)
    for _ in range(steps):
        active = rows if len(rows) < len(start) else slice(None)  # A slice copies nothing.
        theta, _, _, score, information, scale = (part[active] for part in best)
        held = np.where(score > 0, theta >= upper, theta <= lower)
        unit = ~held / (scale + 1e-10)
        curvature, axes = np.linalg.eigh(information * unit[:, None] * unit[:, :, None])
        curvature = np.abs(curvature) + _ROUNDING  # So that the step leads away from a saddle
        slope = ((score * unit)[:, None] @ axes)[:, 0]
        step = axes @ (slope / (curvature + damping[active, None]))[:, :, None]
        trial = np.minimum(np.maximum(theta + unit * step[:, :, 0], lower), upper)
        if (done := (slope**2 / curvature).sum(axis=1) < _GAIN).any():
            arrived[rows[done]], best.theta[rows[done]] = True, trial[done]
            if done.all():
                break
            rows, trial = rows[~done], trial[~done]
        new = evaluate(trial, rows)
        better = new.loglik > best.loglik[rows] - _ROUNDING
        if better.sum() == len(start):
            best = new
        else:
            for kept, part in zip(best, new, strict=True):
                kept[rows[better]] = part[better]
        damping[rows] *= np.where(better, 0.2, 10)
    return best, arrived
