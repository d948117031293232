"""Singapore's resident women by marriage and parity, pieced together from published margins.

No open table crosses five-year age with parity or birth order, so all of this is ``derived``.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.interpolate import make_interp_spline

from cohortlab.errors import InputError
from cohortlab.methods.parity.fertility_table import STATES
from cohortlab.methods.parity.intercensal import AGES, interpolate
from cohortlab.methods.parity.margins import fit_margins
from cohortlab.readers.crosstab import read_crosstab

from .catalogue import fetched
from .dataset import Dataset, is_public
from .fertility_records import EVENTS, Records
from .official import official

PLACE = "Singapore"
CENSUS_YEARS = (1980, 1990, 2000, 2005, 2010, 2015)
#: The five-year groups within each published group of ever-married women by children born.
_BROAD = {15: [15, 20, 25], 30: [30, 35], 40: [40, 45]}
#: Assumed years from a teenage bride's wedding to her twentieth birthday.
_TEENAGE_YEARS = 1.25


def resident_records(
    edition: str, *, census_years: Sequence[int] | None = None, resident_births: bool = False
) -> Records:
    """Rates and censuses for all residents.

    First marriages are the marriage rate of unmarried women times the share never married. Births
    are split by age and order so as to meet both margins, on the assumption that each order's
    hazard has the same shape by age.

    Parameters
    ----------
    census_years : sequence, optional
        The years of `surveys` to use; by default the paper's six and the latest.
    resident_births : bool
        Whether to count only births with a resident parent. The paper counts all births.
    """
    every = surveys(edition)
    known = every.table.index.unique("year")
    years = sorted({*CENSUS_YEARS, known[-1]} if census_years is None else set(census_years))
    if len(years) < 2 or not set(years) <= set(known):
        raise InputError(
            f"census_years must be two or more of {', '.join(map(str, known))}; got {years}."
        )
    censuses = every.table.loc[years]
    source = "Residents: SingStat margins, crossed by proportional fitting"
    return Records(
        Dataset(_rates(edition, censuses, resident_births), "derived", source, PLACE),
        Dataset(censuses, "derived", every.source, PLACE),
    )


def other_assumptions(
    edition: str, records: Records, *, resident_births: bool = False
) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """The censuses and rates of `resident_records`, with one assumption changed at a time.

    The sizes of the changes are our guesses at how wrong each assumption could be.
    """
    rates, censuses = (data.table for data in records)
    fewer, teenage = rates.copy(), censuses.copy()
    fewer.loc[fewer.index.get_level_values("age") >= 30, "first_marriages"] *= 0.8
    teenage.loc[teenage.index.get_level_values("age") == 15, STATES[1:]] *= 2
    teenage[STATES[0]] = 1 - teenage[STATES[1:]].sum(axis=1)
    births = "All births" if resident_births else "Residents' births only"
    return {
        births: (censuses, _rates(edition, censuses, not resident_births)),
        "Single women over 30 marry a fifth less": (censuses, fewer),
        "Higher orders come later": (censuses, _rates(edition, censuses, resident_births, 0.03)),
        "Higher orders come sooner": (censuses, _rates(edition, censuses, resident_births, -0.03)),
        "Twice as many teenage wives": (teenage, rates),
    }


def sources() -> pd.DataFrame:
    """The paper's Table 1, with what we have in place of each item."""
    surveys = "Censuses; household surveys"
    rows = {
        "Total population": ["1968-1990, yearly", "Yearbook; censuses", "none"],
        "Residents": [
            "from 1990, yearly",
            "Yearbook; censuses; household surveys",
            "women by age, from 1980",
        ],
        "Marital status": [
            "1970, 1980, 1990, and five-yearly to 2015",
            surveys,
            "citizens by five-year age; residents by ten (public)",
        ],
        "Ever-married women by children born": [
            "1980, 1990, 2000, 2010, 2015",
            surveys,
            "ages 15-29, 30-39 and 40-49",
        ],
        "Births by order": [
            "from 1967, yearly",
            "Registration of births and deaths",
            "by order and by age, but not by both",
        ],
        "Marriages, civil and Muslim": [
            "from 1957, yearly",
            "Statistics on marriages",
            "all marriages per unmarried woman, by age",
        ],
    }
    columns = ["Years in the paper", "Its source", "Here, with no ethnic groups"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Item")


def surveys(edition: str) -> Dataset:
    """Shares in the six states by five-year age, in every year with a census or a survey.

    The bundled edition has these for citizens only. The public edition has residents' parities,
    and moves the citizens' shares single to the residents' level in each ten-year age group; the
    citizens' last year serves for those after it. Within a broad age group, parities shift with age
    as Poisson counts would, with a mean that is interpolated between those of the broad groups.
    """
    public = is_public(edition)
    women = _by_age("resident_women_by_age", "women")
    single = _by_age("citizen_percent_single_by_age", "percent_single_women") / 100
    parities = _citizen_parities()
    if public:
        single, parities = _as_residents(single, women), _resident_parities()
    marriage_rates = _marriage_rates(edition)
    single.insert(0, 15, 1 - _TEENAGE_YEARS * marriage_rates[15])

    tables = {}
    for year in single.dropna().index.intersection(parities.index.unique("year")):
        married = women.loc[year] * (1 - single.loc[year])
        children = _mean_children(married, parities.loc[year])
        counts = [
            _spread(married[ages], children[ages], parities.loc[year, first].dropna())
            for first, ages in _BROAD.items()
        ]
        shares = np.vstack(counts) / women.loc[year].to_numpy()[:, None]
        tables[year] = pd.DataFrame(
            np.column_stack([single.loc[year], shares]), women.columns, STATES
        )
    who = "residents'" if public else "citizens'"
    source = f"{who} marital status and parity, spread over five-year ages"
    return Dataset(pd.concat(tables, names=["year"]), "derived", source, PLACE)


def live_births() -> Dataset:
    """``total_births`` and ``resident_births`` by year."""
    table = official("singapore/live_births").set_index("year")
    return Dataset(table, "observed", "SingStat live births", PLACE)


def official_tfr() -> Dataset:
    """The official TFR by year, for ``all`` residents and each ethnic group."""
    table = official("singapore/tfr_by_ethnic_group").pivot(
        index="year", columns="ethnic_group", values="tfr"
    )
    return Dataset(table, "observed", "SingStat resident TFR", PLACE)


def civil_marriages() -> Dataset:
    """Marriages under the Women's Charter by year, for ``all`` couples and each ethnic group."""
    table = official("singapore/civil_marriages_by_ethnic_group").pivot(
        index="year", columns="ethnic_group_of_couple", values="marriages"
    )
    return Dataset(table, "observed", "SingStat civil marriages", PLACE)


def _rates(
    edition: str, censuses: pd.DataFrame, resident_births: bool, tilt: float = 0
) -> pd.DataFrame:
    """Events per woman. Each order's hazard over the one before grows by `tilt` a year of age."""
    between = interpolate(censuses)
    years = between.index.unique("year")
    shares = between.to_numpy().reshape(len(years), len(AGES), -1)
    women = _by_age("resident_women_by_age", "women").loc[years].to_numpy()
    by_age = _by_age("asfr_by_age", "births_per_1000_women").loc[years].to_numpy() * women
    totals = live_births().table["resident_births" if resident_births else "total_births"]
    births = by_age * (totals[years].to_numpy() / by_age.sum(axis=1))[:, None]
    shape = np.exp(tilt * np.outer(np.array(AGES) - 30, range(5)))
    seeds = women[..., None] * shares[..., 1:] * shape
    orders = _birth_orders().loc[years].to_numpy()
    split = np.array(list(map(fit_margins, seeds, births, orders))) / women[..., None]
    marriages = _marriage_rates(edition).loc[years].to_numpy() * shares[..., 0]
    return pd.DataFrame(
        np.dstack([marriages, split]).reshape(len(between), -1), between.index, EVENTS
    )


def _mean_children(married: pd.Series, parities: pd.DataFrame) -> pd.Series:
    """Children per ever-married woman by five-year age, log-linear between the broad groups."""
    means = (parities * parities.columns).sum(axis=1) / parities.sum(axis=1)
    centres = [np.average(ages, weights=married[ages]) for ages in _BROAD.values()]
    line = make_interp_spline(centres, np.log(means), k=1)
    return pd.Series(np.exp(line(married.index)), married.index)


def _spread(married: pd.Series, children: pd.Series, parities: pd.Series) -> np.ndarray:
    """Women by five-year age at parities 0 to 4+. The last class of `parities` may be 3+."""
    mean, top = children.to_numpy()[:, None], len(parities) - 1
    seed = np.diff(special.pdtr(range(4), mean), prepend=0, append=1)  # Poisson chances
    open_class = seed[:, top:].sum(axis=1, keepdims=True)
    fitted = fit_margins(np.hstack([seed[:, :top], open_class]), married, parities)
    return np.hstack([fitted[:, :top], fitted[:, top:] * seed[:, top:] / open_class])


def _by_age(name: str, column: str) -> pd.DataFrame:
    table = official(f"singapore/{name}").pivot(index="year", columns="age_from", values=column)
    return table.rename_axis(columns="age")


def _birth_orders() -> pd.DataFrame:
    """Births of orders 1 to 5+: all births as far as they are published, and then residents'."""
    tables = []
    for name in ("total", "resident"):
        rows = official(f"singapore/{name}_births_by_order").query("birth_order != 'all'")
        order = rows["birth_order"].str[0].astype(int).clip(upper=5)
        tables.append(rows.groupby(["year", order])["births"].sum().unstack())
    return tables[0].combine_first(tables[1])


def _marriage_rates(edition: str) -> pd.DataFrame:
    """Marriages per unmarried woman, by year and age."""
    if not is_public(edition):
        return _by_age("female_marriage_rates_by_age", "marriages_per_1000_unmarried_women") / 1000
    sheet = _series(fetched("singapore/M830102.xlsx"))
    by_age = {age: sheet.filter(regex=f"^Female .* / {age} - ").squeeze() for age in AGES}
    return pd.DataFrame(by_age) / 1000


def _citizen_parities() -> pd.DataFrame:
    rows = official("singapore/citizen_ever_married_women_by_parity")
    rows = rows[rows["children_born"] != "all"]
    parity = rows["children_born"].str[0].astype(int)
    return rows.groupby(["year", "age_from", parity])["women"].sum().unstack()


def _resident_parities() -> pd.DataFrame:
    sheet = _series(fetched("singapore/births-and-fertility-tables-2021.xlsx"), "T8")
    blocks = {age: sheet.filter(regex=rf"^{age} - \d\d Years / ") for age in _BROAD}
    numbered = {age: t.set_axis(range(t.shape[1]), axis=1) for age, t in blocks.items()}
    return pd.concat(numbered).swaplevel().sort_index()


def _as_residents(single: pd.DataFrame, women: pd.DataFrame) -> pd.DataFrame:
    """Shift citizens' log odds of being single until each ten-year group has residents' share."""
    sheet = _series(fetched("singapore/M810641.csv"))
    odds = special.logit(single.reindex(sheet.index, method="ffill"))
    for age in (20, 30, 40):
        pair, group = [age, age + 5], f"Females Aged {age}-{age + 9} Years"
        targets = sheet[f"{group} / Single"] / sheet[group]
        given, n = odds[pair].to_numpy(), women.loc[sheet.index, pair].to_numpy()

        def miss(shift: np.ndarray, x: np.ndarray, n: np.ndarray, to: np.ndarray) -> np.ndarray:
            return np.average(special.expit(x + shift[:, None]), axis=1, weights=n) - to

        shift = optimize.newton(miss, np.zeros(len(n)), args=(given, n, targets.to_numpy()))
        odds[pair] = given + shift[:, None]
    return special.expit(odds)


@cache
def _series(path: Path, sheet: str = "") -> pd.DataFrame:
    """A Table Builder export by year, with a column for each series in the file's order."""
    figures = read_crosstab(f"{path}#{sheet}" if sheet else path).astype({"year": int})
    name = figures.columns[0]
    return figures.pivot(index="year", columns=name, values="value")[figures[name].unique()]
