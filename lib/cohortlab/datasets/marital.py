"""Censuses, marriages, divorces and deaths by marital status: Japan's, or the user's.

Each table is indexed by year, sex and the first age of the group, from age 15.
"""

from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import cell_name
from cohortlab.methods.statuses.marital import STATUSES, known_status, single_ages

from .by_age import adults, at_single_ages, read_by_age
from .catalogue import fetched
from .dataset import Dataset, is_public
from .official import official
from .outlook import official_totals

_KEYS = ["year", "sex", "age"]
_EVENTS = ["first_marriages", "remarriages", "divorces", "widowhoods"]
_VITAL = "MHLW Vital Statistics"


def censuses(edition: str, place: str, *, file: str | Path | None = None) -> Dataset:
    """People by status at single ages, with those of unknown status shared out.

    The bundled edition has Japan's 2015 census as enumerated. The public one has 2015 and 2020
    with unknowns imputed by the Statistics Bureau, on the base populations of the projections.
    """
    if file is not None:
        counts = _own_statuses(file)
        if counts.index.unique("age").max() < 65:
            raise InputError(f"{file} must give ages from 15 to an open group of 65 or over.")
        return at_single_ages(counts, file, place)
    _japan_only(place, "population_file")
    enumerated = known_status(_official("census_2015_marital_status_single_age"))
    if not is_public(edition):
        return Dataset(enumerated, "derived", "Japan: 2015 census, unknowns prorated", "Japan")
    groups, years = _imputed_groups(), {}
    for year in (2015, 2020):
        totals = official_totals(edition, "Japan", year)
        assert totals is not None
        sizes = totals.table.loc[year, "total"]
        shares = enumerated.loc[2015].div(enumerated.loc[2015].sum(axis=1), axis=0)
        like = shares.mul(sizes, axis=0) if year == 2015 else sizes
        single = single_ages(groups.loc[year], like)
        years[year] = single.mul(sizes / single.sum(axis=1), axis=0)
    source = "Japan: census with unknowns imputed, graduated"
    return Dataset(pd.concat(years, names=_KEYS), "derived", source, "Japan")


def marital_events(place: str, *, file: str | Path | None = None) -> Dataset:
    """First marriages, remarriages, divorces and widowhoods, before any correction.

    Japan's ``widowed_remarriages`` apply a third party's estimated split for 2015 to both years.
    """
    if file is not None:
        table = adults(read_by_age(file, _EVENTS, optional=["widowed_remarriages"]), file)
        too_many = table.get("widowed_remarriages", 0) > table["remarriages"]
        _refuse(file, too_many, "widowed_remarriages exceed remarriages, of which they are a part")
        return Dataset.from_user(table, file, place)
    _japan_only(place, "events_file")
    table = _official("marital_events_by_age_2015_2020")[_EVENTS]
    split = _official("remarriages_2015_by_previous_status_estimate").loc[2015]
    widowed = split["from_widowed"] / (split["from_widowed"] + split["from_divorced"])
    table["widowed_remarriages"] = table["remarriages"] * widowed[table.index.droplevel(0)].array
    return Dataset(table, "derived", _VITAL, place)


def deaths_by_status(place: str, *, file: str | Path | None = None) -> Dataset:
    """Deaths by status, with those of unknown status shared out."""
    if file is not None:
        return Dataset.from_user(_own_statuses(file), file, place)
    _japan_only(place, "deaths_file")
    table = known_status(_official("deaths_by_marital_status_2015_2020"))
    return Dataset(table, "observed", _VITAL, place)


def on_time(events: Dataset, year: int, given: dict[str, float] | None = None) -> dict[str, float]:
    """For ``marriage`` and ``divorce``, the share of the year's events that `events` holds.

    A user's counts are complete, unless `given` says otherwise.
    """
    shares = {"marriage": 1.0, "divorce": 1.0}
    of_year(events, year)
    if not events.own:
        table = official("japan/marriage_divorce_totals").set_index(["year", "event"]).loc[year]
        shares |= table["same_year_registered"] / table["all_registered"]
    for event, share in (given or {}).items():
        if event not in shares or not 0 < share <= 1:
            raise InputError(
                f"coverage takes marriage and divorce, above 0 and up to 1; got {event}: {share}."
            )
    return shares | (given or {})


def of_year(data: Dataset, year: int) -> pd.DataFrame:
    """One year of an input, or an error that lists the years it has."""
    if year not in (years := data.table.index.unique("year")):
        listed = ", ".join(map(str, years))
        raise InputError(f"There is no year {year} in “{data.source}”, only {listed}.")
    return data.table.loc[year]


def _official(name: str) -> pd.DataFrame:
    table = official(f"japan/{name}").rename(columns={"age_from": "age"})
    return table.set_index(_KEYS).sort_index()


def _imputed_groups() -> pd.DataFrame:
    columns = {0: "measure", 3: "sex", 5: "age", 7: "status", 8: "time", 11: "people"}
    path = fetched("japan/0003410382.csv")
    table = pd.read_csv(path, header=None, usecols=list(columns), na_values="-")
    table = table.rename(columns=columns).query("measure == 1060 and time % 100 == 10")
    table = table.assign(
        year=table["time"] // 10**6,
        sex=table["sex"].map({"男": "male", "女": "female"}),
        age=table["age"].str.extract(r"^(\d+)", expand=False),  # Not the totals, which repeat.
        status=table["status"].map(
            dict(zip(["未婚", "有配偶", "死別", "離別"], STATUSES, strict=True))
        ),
    )
    table = table.dropna().astype({"age": int})
    return table.pivot(index=_KEYS, columns="status", values="people")[STATUSES]


def _own_statuses(file: str | Path) -> pd.DataFrame:
    """Counts by status; or shares, which a column ``total`` turns into counts."""
    table = adults(read_by_age(file, STATUSES, optional=["status_unknown", "total"]), file)
    account = table.attrs["account"]
    total = table.pop("total") if "total" in table else None
    sums = table.sum(axis=1)
    whole = 1 if sums.median() < 10 else 100
    if total is None:
        if ((sums / whole - 1).abs() < 0.005).mean() > 0.5:
            raise InputError(f"{file} seems to hold shares. Give counts, or add a column total.")
    elif sums.median() < 1.5 * whole < total.median() / 2:
        _refuse(file, (sums / whole - 1).abs() > 0.005, f"the shares do not sum to {whole}")
        table = table.mul(total / sums, axis=0)
    else:
        _refuse(file, sums > 1.005 * total + 2, "the statuses add to more than the total")
        table["status_unknown"] = (total - table[STATUSES].sum(axis=1)).clip(lower=0)
    known = known_status(table)
    known.attrs["account"] = account
    return known


def _refuse(file: str | Path, wrong: pd.Series, fault: str) -> None:
    if wrong.any():
        raise InputError(
            f"{file}, {cell_name(wrong.index, wrong.argmax())}: {fault}. Correct that row."
        )


def _japan_only(place: str, parameter: str) -> None:
    if place != "Japan":
        raise InputError(f"Give {parameter} too, or set place to Japan to use Japan's figures.")
