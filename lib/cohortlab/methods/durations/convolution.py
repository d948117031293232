"""From one event's schedule to the next one's, and back, when the wait depends on age."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Floats, Summarised, Table, schedule_of, table_of
from cohortlab.methods.schedules.glg import GLG

from .spells import Spells
from .wait_fit import WaitFit, choose_degree, fit_wait
from .waits import Wait

# Two Gauss points in each quarter of a year: the ends of single ages fall between panels.
_NODES, _WEIGHTS = special.roots_sh_legendre(2)
_PANELS = 4
_BOUNDS = ((0.0, 0.1, -5.0), (80.0, 40.0, 5.0))
# MINPACK's difference steps are relative, so it must not see a shape near 0.
_SHIFT = np.array([0, 0, 10])


def convolve(earlier: GLG, wait: Wait, ages: ArrayLike) -> pd.Series:
    r"""Share of the later events that fall at each completed age (Kaneko's equation 14).

    .. math:: G_Z(z) = \int_0^z g_X(x)\, W(z - x \mid x)\, dx

    `earlier` is the age at the earlier event among the women who go on to the later one.
    """
    index = pd.Index(np.asarray(ages), name="age")
    onsets, kernel = _kernel(wait, index)
    return pd.Series(kernel @ earlier.pdf(onsets), index)


@dataclass(frozen=True, eq=False)
class Inversion(Summarised):
    """An earlier event's schedule, C x GLG, as inferred from a later one's.

    Attributes
    ----------
    later : Series
        The later event's rates that it implies, to compare with those given.
    """

    C: float
    glg: GLG
    wait: Wait
    later: pd.Series

    def earlier(self, *, everyone: bool = False) -> pd.Series:
        """Rates of the earlier event, among women who have the later one by the last age given.

        With `everyone`, the rates are divided by the wait's progression p(x). That adds the women
        who never go on only as far as p(x) is right, and leaves late starters too few.
        """
        ages = self.later.index
        return pd.Series(self.C * _earlier(self.glg, self.wait, ages, everyone), ages)

    def summary(self) -> pd.DataFrame:
        """The mean and SD of the age at each event, among those who have both."""
        schedules = {"earlier, inferred": self.earlier(), "later, fitted": self.later}
        return pd.DataFrame({name: moments(f) for name, f in schedules.items()}).T


def invert(later: pd.Series, wait: Wait) -> Inversion:
    """The GLG whose convolution with `wait` best fits the rates `later`, by completed age.

    The fit is by Poisson likelihood, so the rates may be on any scale and may stop at any age.
    Restricting the answer to a GLG is what keeps noise from swamping a deconvolution.
    """
    later = later.dropna().sort_index()
    glg, fitted = _solve(later.to_numpy(float), later.index, wait)
    C = float(later.sum() / fitted.sum())
    return Inversion(C, glg, wait, pd.Series(C * fitted, later.index))


def infer_earlier_event(
    histories: Table,
    earlier: str,
    later: str,
    *,
    rates: pd.Series | Table | None = None,
    degree: int | None = None,
) -> Inversion:
    """Fit the wait between two events, and `invert` the later one's schedule through it.

    Parameters
    ----------
    histories : table
        A row for each woman, as `Spells.between` takes, with her exact ages at the events in the
        columns `earlier` and `later`.
    rates : Series or table, optional
        The later event's rates by age, as from vital statistics; by default, the histories' own.
    degree : int, optional
        That of the wait's scale in the age at onset; by default, chosen by likelihood ratio.
    """
    women = table_of(histories)
    if lacking := [name for name in (earlier, later) if name not in women]:
        raise InputError(f"The histories have no column {lacking[0]}; they have {list(women)}.")
    spells = Spells.between(women, earlier, later)
    if degree is None:
        degree, fits, _ = choose_degree(spells)
        wait = fits[degree].wait
    else:
        wait = fit_wait(spells, degree).wait
    own = rates is None
    return invert(spells.schedules(spells.horizon())["later"] if own else schedule_of(rates), wait)


def moments(rates: pd.Series) -> pd.Series:
    """The ``mean`` and ``sd`` of a schedule, taking each event at the middle of its single age."""
    return pd.Series(_moments(rates.to_numpy(float), rates.index), ["mean", "sd"])


def misplaced(one: pd.Series, other: pd.Series) -> float:
    """The share of one distribution that would have to move to make it the other."""
    return float((one / one.sum() - other / other.sum()).abs().sum() / 2)


@dataclass(frozen=True, eq=False)
class Recovery:
    """The inverse step, set beside the truth.

    Attributes
    ----------
    curves : DataFrame
        By age, each summing to 1: the ``later`` event, the ``actual`` earlier one, the ``model``
        of it, and the model's pointwise 95% limits ``lower`` and ``upper``.
    summary : DataFrame
        The ``mean`` and ``sd`` (columns) of ``actual`` and ``model``, their ``difference``, and
        its 95% ``margin``.
    no_interval : str
        Why there are no limits, if there are none.
    """

    inversion: Inversion
    curves: pd.DataFrame
    summary: pd.DataFrame
    no_interval: str = ""


def compare(schedules: pd.DataFrame, wait: Wait) -> Recovery:
    """Invert the ``later`` rates through a wait that is taken as known, beside the ``earlier``."""
    rates = schedules.dropna().sort_index()
    inversion = invert(rates["later"], wait)
    curves = rates[["earlier", "later"]].rename(columns={"earlier": "actual"})
    curves = curves.assign(model=inversion.earlier())
    curves = (curves / curves.sum()).assign(lower=np.nan, upper=np.nan)
    summary = pd.DataFrame({name: moments(curves[name]) for name in ("actual", "model")})
    summary = summary.assign(difference=summary["model"] - summary["actual"], margin=np.nan)
    return Recovery(inversion, curves, summary.T, "no survey was resampled")


def recover(
    spells: Spells,
    fit: WaitFit,
    schedules: pd.DataFrame | None = None,
    *,
    replicates: int = 100,
    seed: int = 0,
) -> Recovery:
    """Infer the earlier event's schedule, with bootstrap intervals; NaN without `replicates`.

    Each replicate resamples the survey's clusters, updates the wait, counts the schedules again
    and inverts. Limits are 1.96 standard deviations of the replicates. They cover sampling error,
    and not the error of a wrong model.

    Parameters
    ----------
    schedules : DataFrame, optional
        ``earlier`` and ``later`` rates from elsewhere, such as vital statistics, which are taken
        to have no sampling error. The default is the survey's own.
    """
    if replicates < 0 or replicates == 1:
        raise InputError(f"replicates must be 0, for no intervals, or 2 or more; got {replicates}.")
    horizon, rng = spells.horizon(), np.random.default_rng(seed)

    found = compare(spells.schedules(horizon) if schedules is None else schedules, fit.wait)
    if not replicates:
        return found
    ages, shares = found.curves.index, found.curves[["actual", "later"]]

    models: list[Floats] = []
    errors: list[Floats] = []
    for _ in range(replicates):  # On arrays: tables would take as long as the inversions.
        factor = spells.design.resample(rng)
        again = spells.reweighted(factor).schedules(horizon) if schedules is None else shares
        (actual, later), wait = again.to_numpy().T, fit.reweighted(factor)
        try:
            glg, _ = _solve(later, ages, wait, found.inversion.glg)
        except InputError:  # Dropping the wildest replicates would make the limits too narrow.
            why = f"resample {len(models) + 1} of {replicates} could not be inverted"
            return replace(found, no_interval=f"{why}, so the data are too thin for one")
        model = _earlier(glg, wait, ages)
        models.append(model / model.sum())
        errors.append(_moments(model, ages) - _moments(actual, ages))

    band, margin = (1.96 * np.std(x, axis=0, ddof=1) for x in (models, errors))
    centre = found.curves["model"]
    curves = found.curves.assign(lower=(centre - band).clip(0), upper=centre + band)
    return Recovery(found.inversion, curves, found.summary.T.assign(margin=margin).T)


def _solve(
    rates: Floats, ages: pd.Index, wait: Wait, start: GLG | None = None
) -> tuple[GLG, Floats]:
    """The best GLG, and its convolution with the wait.

    With a `start` this is a replicate. Four digits are ample for the SD of a hundred of those.
    """
    tolerance = 1e-4 if start else 1e-8
    if (rates < 0).any() or (rates > 0).sum() < 6:
        raise InputError("The inverse step needs events at six or more ages, and no negative rate.")
    onsets, kernel = _kernel(wait, ages, rough=bool(start))
    shares = rates / rates.sum()

    def residuals(theta: Floats) -> Floats:
        fitted = kernel @ GLG(*np.clip(theta - _SHIFT, *_BOUNDS)).pdf(onsets) + 1e-100
        fitted /= fitted.sum()
        return np.sign(fitted - shares) * np.sqrt(np.abs(special.kl_div(shares, fitted)))

    if start is None:
        mean, sd = _moments(rates, ages)
        start = GLG(max(mean - min(float(wait.ppf(0.5, mean)), 10), 1), sd, -0.2)
    # MINPACK's search takes half the time of a bounded one, which tells in a bootstrap.
    guess = np.array([start.u, start.b, start.lam]) + _SHIFT
    theta, *_, status = optimize.leastsq(
        residuals, guess, full_output=True, ftol=tolerance, epsfcn=1e-12, factor=0.1
    )
    theta = theta - _SHIFT
    if status > 4 or theta[2] < _BOUNDS[0][2]:
        # A schedule that starts abruptly sends the shape towards minus infinity, where the GLG is
        # a delayed exponential. That is an answer, so settle on the nearest shape that is allowed.
        begin = np.clip(theta, *_BOUNDS) + _SHIFT
        found = optimize.least_squares(
            residuals, begin, bounds=np.add(_BOUNDS, _SHIFT), ftol=tolerance, x_scale="jac"
        )
        theta, status = found.x - _SHIFT, 1 if found.success else 5
    glg = GLG(*map(float, np.clip(theta, *_BOUNDS)))
    fitted = kernel @ glg.pdf(onsets)
    wild = (theta > np.subtract(_BOUNDS[1], 1e-3)) | (theta < np.add(_BOUNDS[0], 1e-3))
    if status > 4 or wild[:2].any() or (wild[2] and theta[2] > 0) or fitted.sum() < 0.25:
        raise InputError(
            "No GLG, followed by this wait, gives the later event's schedule. The schedule may "
            "stop at too young an age, or the wait may belong to a very different population."
        )
    return glg, fitted


def _earlier(glg: GLG, wait: Wait, ages: pd.Index, everyone: bool = False) -> Floats:
    onsets, widths = _grid(ages)
    kept = 1 / wait.progression(onsets) if everyone else wait.cdf(ages.max() + 1 - onsets, onsets)
    events = glg.pdf(onsets) * widths * kept
    return np.bincount(np.maximum(onsets, ages.min()).astype(int), events)[ages]


def _moments(rates: Floats, ages: pd.Index) -> Floats:
    middle, shares = ages.to_numpy(float) + 0.5, rates / rates.sum()
    mean = shares @ middle
    return np.array([mean, np.sqrt(shares @ (middle - mean) ** 2)])


def _grid(ages: pd.Index) -> tuple[Floats, Floats]:
    """Quadrature points and weights from age 0 to the end of the last age."""
    if not (pd.api.types.is_integer_dtype(ages) and ages.is_unique and ages.min() >= 0):
        raise ValueError("Ages must be whole numbers of years, each given once.")
    panels = np.arange(_PANELS * (ages.max() + 1))
    return (panels[:, None] + _NODES).ravel() / _PANELS, np.tile(_WEIGHTS, len(panels)) / _PANELS


def _kernel(wait: Wait, ages: pd.Index, rough: bool = False) -> tuple[Floats, Floats]:
    """Ages at onset, and the matrix that takes a density at them to shares by later age."""
    onsets, widths = _grid(ages)
    edges = np.arange(ages.min(), ages.max() + 2)
    years = edges[:, None] - onsets
    begun, below = years > 0, np.zeros(years.shape)
    logs = np.log(years[begun]) - np.broadcast_to(wait.scale(onsets), years.shape)[begun]
    if rough:  # The incomplete gamma function is most of a replicate's cost, so tabulate it.
        table = np.linspace(logs.min(), logs.max(), 600)
        below[begun] = np.interp(logs, table, wait.log_wait.cdf(table))
    else:
        below[begun] = wait.log_wait.cdf(logs)
    return onsets, np.maximum(np.diff(below, axis=0)[ages.to_numpy() - edges[0]], 0) * widths
