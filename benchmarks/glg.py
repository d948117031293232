"""Single and batch GLG fits beside scipy's Nelder-Mead on the same likelihood; on public files."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from measure import peak_mib, seconds, show
from scipy import optimize, special

from cohortlab import GLG, fit_glg, fit_glg_many
from cohortlab.datasets import hfd_panel
from cohortlab.methods.core import lexis
from cohortlab.methods.schedules.glg_fit import NAMES, UnidentifiedWarning, _start
from cohortlab.methods.schedules.glg_likelihood import Sample

#: The peer is too slow for every cohort, so it gets a seeded sample.
SAMPLE = 100


def nelder_mead(rates: pd.Series, width: float = 1, *, bare: bool = False) -> np.ndarray:
    """The same likelihood from the same start, through `GLG.cdf`.

    With `bare` the cdf is one call to scipy: the cheapest there is, but wrong near lam = 0.
    """
    edges = np.append(rates.index, rates.index[-1] + width).astype(float)
    f = rates.to_numpy() * width
    total = f.sum()
    start = _start(Sample(edges, np.append(f, 1 - total)[None], np.empty(0), np.ones(1)))[0]

    def loss(theta: np.ndarray) -> float:
        C, u, b, lam = theta
        if not (0 < C <= 1 and b > 0 and lam != 0):
            return np.inf
        if bare:
            tail = special.gammainc(lam**-2, lam**-2 * np.exp(lam * (edges - u) / b))
        else:
            tail = GLG(u, b, lam).cdf(edges)
        p = C * np.abs(tail[1:] - tail[:-1])
        return -(f @ np.log(p + 1e-300) + (1 - total) * np.log1p(-p.sum()))

    options = {"xatol": 1e-6, "fatol": 1e-6, "maxiter": 5000, "maxfev": 5000}
    with np.errstate(all="ignore"):
        return optimize.minimize(loss, start, method="Nelder-Mead", options=options).x


def every_cohort() -> pd.DataFrame:
    """Each HFD cohort and birth order that was followed from age 15 to 24 or beyond."""
    rates = hfd_panel.cohort_rates("public").table
    surfaces = {p: pd.concat(lexis.surfaces(table)) for p, table in rates.groupby("population")}
    surface = pd.concat(surfaces)
    surface = surface.where(surface.notna().cummin(axis=1))
    return surface[surface[24].notna() & (surface.sum(axis=1) <= 1)]


def compare(name: str, cohorts: list[pd.Series], width: float = 1) -> list[dict[str, object]]:
    """The methods take turns on each cohort, so that a busy machine slows all alike."""
    methods = {
        "fit_glg": partial(fit_glg, width=width, cohort_size=1e5),
        "Nelder-Mead": partial(nelder_mead, width=width),
        "Nelder-Mead, bare cdf": partial(nelder_mead, width=width, bare=True),
    }
    times = [[seconds(partial(fit, rates)) for fit in methods.values()] for rates in cohorts]
    costs = 1000 * np.mean(times, axis=0)
    ours = [methods["fit_glg"](f).summary()[list(NAMES)].to_numpy(float) for f in cohorts]
    rows = []
    for (method, fit), cost in zip(methods.items(), costs, strict=True):
        row = {"cohorts": name, "method": method, "ms": cost, "over fit_glg": cost / costs[0]}
        row |= {"peak MiB": peak_mib(partial(fit, cohorts[0])), "equal to 1e-5": ""}
        if method != "fit_glg":
            gaps = np.abs(np.subtract(ours, [fit(f) for f in cohorts])).max(axis=1)
            row["equal to 1e-5"] = f"{(gaps < 1e-5).sum()} of {len(gaps)}"
        rows.append(row)
    return rows


def sample(surface: pd.DataFrame) -> list[pd.Series]:
    return [rates.dropna() for _, rates in surface.sample(SAMPLE, random_state=0).iterrows()]


def batches(surface: pd.DataFrame) -> list[dict[str, object]]:
    cohorts, rows = sample(surface), []
    full, bare = (
        np.mean([seconds(partial(nelder_mead, f, bare=flag), 1) for f in cohorts])
        for flag in (False, True)
    )
    for batch in (surface, pd.concat([surface] * 10)):
        work = partial(fit_glg_many, batch, cohort_size=1e5)
        cost = seconds(work, 1) / len(batch)
        ratios = {"Nelder-Mead over it": full / cost, "with a bare cdf": bare / cost}
        rows.append({"fits": len(batch), "ms": 1000 * cost, **ratios, "peak MiB": peak_mib(work)})
    return rows


def main() -> None:
    warnings.simplefilter("ignore", UnidentifiedWarning)
    surface = every_cohort()
    identified = surface[fit_glg_many(surface)["converged"]]
    rows, rng = compare("HFD, identified", sample(identified)), np.random.default_rng(0)
    for intervals in (35, 350):
        edges, width = np.linspace(15, 50, intervals + 1), 35 / intervals
        shares = 0.8 * np.diff(GLG(27, 4.5, -0.5).cdf(edges))
        draws = rng.multinomial(10**5, [*shares, 1 - shares.sum()], 10)[:, :-1] / 10**5
        cohorts = [pd.Series(f / width, edges[:-1]) for f in draws]
        rows += compare(f"simulated, {intervals} intervals", cohorts, width)
    show("One GLG fit; ours includes standard errors", rows)
    show("Every HFD cohort and order in one batch, per fit", batches(surface))


if __name__ == "__main__":
    main()
