"""What official projections assume and find: Japan's, or the user's.

Japan's round is that of 2017 for a 2015 base, and that of 2023 for a 2020 base. A loader returns
None where neither the edition nor the user has the input.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.readers.account import counted, some
from cohortlab.readers.grid import read_grids

from .by_age import adults, at_single_ages, read_by_age
from .catalogue import fetched
from .dataset import Dataset, is_public
from .official import official

#: The statuses of Japan's household projection, which joins the widowed and the divorced.
THREE_STATUSES = ["never_married", "married", "formerly_married"]
_KEYS = ["year", "sex", "age"]
_ROUNDS = {2015: 2017, 2020: 2023}


def official_totals(
    edition: str, place: str, base_year: int, *, file: str | Path | None = None
) -> Dataset | None:
    """The projected ``total`` by year, sex and single age from 15."""
    if file is not None:
        table = adults(read_by_age(file, ["total"]), file)
        if len(table.index.unique("age")) < 2:
            raise InputError(f"{file} has one age group from 15. Give single or five-year ages.")
        return at_single_ages(table, file, place)
    if not _has_round(edition, place, base_year):
        return None
    read = _totals_2017 if base_year == 2015 else _totals_2023
    table = pd.concat({sex: read(sex) for sex in ("female", "male")}, names=["sex", "year", "age"])
    table = table.reset_index(name="total").query("age >= 15 and year >= @base_year")
    table = table.assign(age=table["age"].clip(upper=100)).groupby(_KEYS).sum()
    return Dataset(table, "observed", f"IPSS {_ROUNDS[base_year]} projection", place)


def future_mortality(
    edition: str, place: str, base_year: int, *, file: str | Path | None = None
) -> Dataset | None:
    """q(x) by sex and year (rows) and age, from the base year; log-linear between given years."""
    if file is not None:
        given = read_by_age(file, ["qx"], most=1, single=True)
        q, account = given["qx"].unstack(), given.attrs["account"]
        if not q.index.unique("year").min() <= base_year < q.index.unique("year").max():
            raise InputError(f"{file} must give q(x) for year {base_year} or before, and after.")
        if len(closing := q.columns[(q == 1).any()]):
            account += f"\nLeft out age {some(closing)}, where qx is 1."
        q = q.loc[:, (q < 1).all()]  # A closing value of 1 says nothing about change.
        if (none := q.stack() == 0).any():
            year, sex, age = none.idxmax()
            raise InputError(f"{file}, year {year}, sex {sex}, age {age}: qx must be above 0.")
        return Dataset.from_user(_every_year(q).query("year >= @base_year"), file, place, account)
    if not _has_round(edition, place, base_year):
        return None
    means = pd.read_csv(fetched("japan/QX-M2023.csv"), index_col=0).iloc[:, :105] / 1e5
    # From age 1, the file holds the mean of q(x - 1) and q(x).
    q = means.to_numpy(copy=True)
    for age in range(1, q.shape[1]):
        q[:, age] = 2 * q[:, age] - q[:, age - 1]
    sex = np.repeat(["male", "female"], len(q) // 2)
    index = pd.MultiIndex.from_arrays([means.index + 2000, sex], names=_KEYS[:2])
    table = pd.DataFrame(q, index).rename_axis(columns="age")
    # The rows to 2024 mix an older round with the pandemic, which a 2015 base must not foresee.
    table = table.query("year == @base_year or year >= 2025")
    return Dataset(_every_year(table), "derived", "IPSS 2023 mortality", place)


def official_assumptions() -> Dataset:
    """By sex, the percent ``never_married_at_50`` and years of life ``gain_per_decade`` of 2017."""
    table = official("japan/ipss2017_assumptions").set_index(["indicator", "year", "sex"])["value"]
    e0 = table["life_expectancy_at_birth"]
    columns = {
        "never_married_at_50": table["never_married_at_50"][2000],
        "gain_per_decade": (e0[2065] - e0[2015]) / 5,
    }
    return Dataset(pd.DataFrame(columns), "observed", "IPSS 2017 assumptions", "Japan")


def own_schedule(file: str | Path, place: str, years: range) -> Dataset:
    """Women's first-marriage hazards by year (rows) and age from 15 to 49."""
    given = read_by_age(file, ["hazard"], keys=["year", "age"], most=2, single=True)
    table = given["hazard"].unstack().reindex(pd.Index(years, name="year"), columns=lexis.AGES)
    account = given.attrs["account"]
    if (spare := len(given) - table.size) > 0:
        account += f"\nLeft out {counted(spare, 'row')} outside ages 15-49 or the years projected."
    if (absent := table.isna().stack()).any():
        year, age = absent.idxmax()
        raise InputError(f"{file} has no row for year {year}, age {age}. Add it, or end sooner.")
    return Dataset.from_user(table, file, place, account)


def own_both_first(file: str | Path, place: str) -> Dataset:
    """By age, the ``share`` of first-time brides whose groom also marries for the first time."""
    return Dataset.from_user(read_by_age(file, ["share"], keys=["age"], most=1), file, place)


def own_comparison(file: str | Path, place: str) -> Dataset:
    """Another projection of the three statuses, by year, sex and age."""
    return Dataset.from_user(adults(read_by_age(file, THREE_STATUSES), file), file, place)


def check_same_population(base: pd.DataFrame, totals: Dataset, base_year: int) -> None:
    """Refuse totals of another order of size than the census, which migration would hide."""
    years = totals.table.index.unique("year")
    nearest = years[abs(years - base_year).argmin()]
    people, projected = base.to_numpy().sum(), totals.table.loc[nearest, "total"].sum()
    if not people / 10 < projected < people * 10:
        raise InputError(
            f"“{totals.source}” has {projected:,.0f} adults in {nearest}, and the census of "
            f"{base_year} has {people:,.0f}. Give population_file and totals_file for the same "
            "population, and write “thousands” in the header of a file that counts in them."
        )


def household_steps(edition: str, place: str, base_year: int) -> Dataset | None:
    """The five-year chances of changing status in Japan's 2018 household projection."""
    if not _has_round(edition, place, base_year) or base_year != 2015:
        return None
    path = fetched("japan/household_transition_probability.csv")
    table = pd.read_csv(path, encoding="cp932", header=0, names=[*_KEYS, "old", "new", "chance"])
    status = dict(zip([1, 2, 3, 9], [*THREE_STATUSES, "dead"], strict=True))
    table = table.assign(
        year=table["year"].str[:4].astype(int),
        sex=table["sex"].map({1: "male", 2: "female"}),
        age=5 * (table["age"] - 1),
        to=(table["new"] // 10).map(status),
    )
    # A state's units digit is the position in the household, on which these moves do not depend.
    chances = table.groupby([*_KEYS, "old", "to"])["chance"].sum().unstack()
    chances = chances.rename(index=lambda old: status[old // 10], level="old")
    chances = chances.groupby([*_KEYS, "old"]).mean()
    chances = chances.div(chances.sum(axis=1), axis=0).stack()  # They are printed to 4 decimals.
    steps = chances.rename_axis([*_KEYS, "from", "to"]).unstack(["from", "to"])
    return Dataset(steps, "derived", "IPSS 2018 household projection, rebuilt", place)


def _has_round(edition: str, place: str, base_year: int) -> bool:
    return is_public(edition) and place == "Japan" and base_year in _ROUNDS


def _totals_2017(sex: str) -> pd.Series:
    path = fetched("japan/ipss2017_pyramid_single_age.xls")
    rows = read_grids(f"{path}#{sex[0].upper()}")[0].rows
    # Row 3 holds the years, and rows 5 to 105 the ages from 0 to 100 and over.
    by_age = [rows[5 + age][1:] for age in range(101)]
    thousands = pd.DataFrame(by_age, columns=list(map(int, rows[3][1:]))).astype(float)
    return 1000 * thousands.T.stack()


def _totals_2023(sex: str) -> pd.Series:
    table = pd.read_csv(fetched(f"japan/ipss2023_population_{sex}.csv"), encoding="cp932")
    people = table.set_index("年").loc[:2070].iloc[:, 2:108]
    return people.set_axis(range(106), axis=1).stack().astype(float)


def _every_year(q: pd.DataFrame) -> pd.DataFrame:
    years = q.index.unique("year")
    span = pd.RangeIndex(years.min(), years.max() + 1, name="year")
    logs = {sex: np.log(part.droplevel("sex")) for sex, part in q.groupby("sex")}
    filled = {sex: np.exp(part.reindex(span).interpolate()) for sex, part in logs.items()}
    return pd.concat(filled, names=["sex"])
