"""Japanese women's marriage figures, or the user's in their place."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.methods.schedules.nuptiality import Nuptiality, graduate_first_marriages

from .births import own_rates
from .catalogue import fetched
from .dataset import Dataset, is_public
from .official import official

_GROUP = ["year", "age_from", "age_to"]


def first_marriage_rates(
    edition: str, births: Dataset, *, file: str | Path | None = None
) -> Dataset | None:
    """Tidy first-marriage rates (order 0) to go with `births`, or None if there are none.

    They come from `file`, else from the rows of order 0 in `births`, else for Japan from
    `japan_nuptiality`.
    """
    if file is not None:
        given = own_rates(file, births.table["population"].iloc[0])
        table = given.table.assign(order=0) if given.table.attrs["all_orders"] else given.table
        if not (table["order"] == 0).any():
            raise InputError(
                f"{file} has no first marriages: give them order 0, or no order column."
            )
        return replace(given, table=table[table["order"] == 0], place=births.place)
    if not (own := births.table[births.table["order"] == 0]).empty:
        return Dataset(own, births.status, births.source, births.place, births.own)
    if births.place != "Japan":
        return None
    rates = japan_nuptiality(edition).rates.stack().dropna().reset_index(name="rate")
    basis = "census shares and IPSS rates"
    if not is_public(edition):
        basis = "IPSS rates, the census shares that they imply and the 2015 census"
    source = f"First marriages graduated from {basis}"
    return Dataset(rates.assign(population="JPN", order=0), "derived", source, "Japan")


def japan_nuptiality(edition: str) -> Nuptiality:
    """Japan's first-marriage surface, graduated from every figure that the edition has."""
    return graduate_first_marriages(
        never_married_shares(edition),
        registered_rates(),
        coverage={2020: registration_coverage()[2020]},
    )


def never_married_shares(edition: str) -> pd.DataFrame:
    """Census shares never married among women of known status; by single age for 2015."""
    single = census_2015()
    share = single["never_married"] / (single["total"] - single["status_unknown"])
    by_age = pd.DataFrame(
        {"year": 2015, "age_from": share.index, "age_to": share.index, "share": share.to_numpy()}
    )
    groups = _census_groups() if is_public(edition) else _implied_groups()
    return pd.concat([groups[groups["year"] != 2015], by_age], ignore_index=True)


def registered_rates() -> pd.DataFrame:
    """First marriages per never-married woman, counting only those registered in the same year."""
    table = official("japan/first_marriage_rate_never_married_1930_2020", sex="female")
    return table[_GROUP].assign(rate=table["per_1000_never_married"] / 1000)


def registration_coverage() -> pd.Series:
    """By year, the share of registered marriages that began in that year."""
    table = official("japan/marriage_divorce_totals").query("event == 'marriage'").set_index("year")
    return table["same_year_registered"] / table["all_registered"]


def census_2015() -> pd.DataFrame:
    """Women by marital status in 2015, at single ages from 15 to 49."""
    table = official("japan/census_2015_marital_status_single_age", sex="female")
    return table.set_index("age").loc[list(lexis.AGES)]


def registered_marriages() -> Dataset:
    """Brides' ``first_marriages`` and ``remarriages`` by year and first age of the group."""
    table = official("japan/marital_events_by_age_2015_2020", sex="female")
    table = table[table["age_from"] < 50].rename(columns={"age_from": "age"})
    counts = table.set_index(["year", "age"])[["first_marriages", "remarriages"]]
    return Dataset(counts, "observed", "Japan: MHLW Vital Statistics", "Japan")


def _census_groups() -> pd.DataFrame:
    columns = {0: "measure", 3: "sex", 5: "age", 7: "status", 8: "time", 11: "women"}
    path = fetched("japan/0003410382.csv")
    table = pd.read_csv(path, header=None, usecols=list(columns), na_values="-")
    # Counts as enumerated: the imputed series starts only in 2015, and would make a break there.
    table = table.rename(columns=columns).query(
        "measure == 1060 and sex == '女' and time % 100 == 0"
    )
    ages = table["age"].str.extract(r"^(\d+)\D(\d+)").astype(float)
    table = table.assign(year=table["time"] // 10**6, age_from=ages[0], age_to=ages[1])
    counts = table.pivot_table(index=_GROUP, columns="status", values="women").drop(columns="総数")
    return (counts["未婚"] / counts.sum(axis=1)).reset_index(name="share")


def _implied_groups() -> pd.DataFrame:
    """Marriages per woman over marriages per never-married woman: the census share behind both."""
    table = official("japan/first_marriage_rate_population_1930_2020", sex="female")
    per_woman = table.sort_values("edition").groupby(_GROUP)["per_1000_population"].last() / 1000
    per_woman = per_woman[per_woman >= 0.0005]  # Below this, two printed decimals say too little.
    share = (per_woman / registered_rates().set_index(_GROUP)["rate"]).dropna()
    share = share.loc[:2000]  # By 2010 the ratio is 3.5 points from the census.
    at_50 = official("japan/never_married_at_50_1920_2020", sex="female")
    at_50 = at_50.assign(age_from=45, age_to=54, share=at_50["never_married_pct"] / 100)
    groups = pd.concat([share.reset_index(name="share"), at_50[[*_GROUP, "share"]]])
    return groups[groups["year"] < 2015]  # Later ones rest on the imputed census.
