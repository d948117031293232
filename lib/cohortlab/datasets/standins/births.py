"""Simulated Japanese birth rates for the bundled edition, and the fit behind them.

``python -m cohortlab.datasets.standins`` refits the parameters to the fetched HFD file.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from cohortlab import paths
from cohortlab.methods.core import lexis
from cohortlab.methods.core.multinomial import Cells, maximise
from cohortlab.methods.schedules.glg_fit import NAMES, fit_glg, interval_shares

#: About the size of a Japanese birth cohort of women.
WOMEN = 750_000
_YEARS = [*range(1950, 2011, 5), 2016]
#: First births have an early component too, of this scale and shape; its size and mode are fitted.
_EARLY = (2.2, -0.3)


def births(seed: int = 1968) -> pd.DataFrame:
    """Tidy cohort rates for orders 1 to 4+, with the noise of `WOMEN` women in each cohort.

    Each year's schedule is a sum of C x GLG curves, whose parameters are interpolated between
    those of data/standins/japan_births.csv.
    """
    ages, years = np.array(lexis.AGES), pd.RangeIndex(_YEARS[0], _YEARS[-1] + 1, name="year")
    expected: lexis.Surfaces = {}
    for (order, _), fits in pd.read_csv(_file()).groupby(["order", "component"]):
        thetas = PchipInterpolator(fits["year"], fits[list(NAMES)])(years)
        curves = [interval_shares(theta, ages, ages + 1) for theta in thetas]
        surface = pd.DataFrame(curves, years, pd.Index(ages, name="age"))
        expected[order] = expected.get(order, 0) + surface
    cells = pd.concat({order: lexis.to_cohort(f).stack() for order, f in expected.items()}).dropna()
    drawn = np.random.default_rng(seed).poisson(WOMEN * cells.to_numpy()) / WOMEN
    table = cells.rename_axis(["order", "cohort", "age"]).reset_index(name="rate")
    return table.assign(population="JPN", rate=drawn)[
        ["population", "cohort", "age", "order", "rate"]
    ]


def refit(cohort: lexis.Surfaces) -> pd.DataFrame:
    """GLG parameters of the period schedules of every fifth year."""
    rows = []
    for order, surface in cohort.items():
        period = lexis.to_period(surface).bfill()
        for year in _YEARS:
            for component, theta in _components(period.loc[year], two=order == 1).items():
                rows.append([order, component, year, *np.round(theta, 4)])
    return pd.DataFrame(rows, columns=["order", "component", "year", *NAMES])


def _components(rates: pd.Series, *, two: bool) -> dict[str, list[float]]:
    # A period total can exceed 1, which a cohort's cannot, so fit half of it.
    half = fit_glg(rates / 2)
    if not two:
        return {"main": [2 * half.C, half.u, half.b, half.lam]}
    cells = Cells.from_rates(rates / 2)

    def model(theta: np.ndarray) -> np.ndarray:
        early = interval_shares(np.append(theta[4:], _EARLY), cells.start, cells.end)
        return early + interval_shares(theta[:4], cells.start, cells.end)

    bounds = [(0, 1), (15, 40), (1, 10), (-2, 2), (0, 0.2), (19, 23)]
    start = [half.C, half.u, half.b, half.lam, 0.02, 21]
    C, u, b, lam, early, mode = maximise(cells, model, start, bounds).x
    return {"main": [2 * C, u, b, lam], "early": [2 * early, mode, *_EARLY]}


def _file() -> Path:
    return paths.root() / "data" / "standins" / "japan_births.csv"


def _main() -> None:
    from cohortlab.datasets.births import all_order_rates, birth_rates

    japan = birth_rates("public")
    earlier = all_order_rates(japan)
    assert earlier is not None
    cohort = lexis.pool_orders(lexis.surfaces(japan.table), 4)
    cohort = lexis.backcast_orders(cohort, lexis.surfaces(earlier.table)[1], 19)
    refit(cohort).sort_values(["order", "component", "year"]).to_csv(_file(), index=False)


if __name__ == "__main__":
    _main()
