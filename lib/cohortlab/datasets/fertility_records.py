"""The inputs of a fertility table: yearly events and occasional censuses, by five-year age."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.parity.fertility_table import MOVES, STATES
from cohortlab.methods.parity.intercensal import AGES
from cohortlab.readers import hfd
from cohortlab.readers.cells import is_total
from cohortlab.readers.text import TextTable, read_table

from .catalogue import fetched
from .dataset import Dataset, is_public

#: Fifth and later births count in the TFR, but move no one to another state.
EVENTS = [*MOVES, "births_5"]

_HIGHEST = 20
_ALIASES = {
    **dict.fromkeys(["age_from", "age_group"], "age"),
    **dict.fromkeys(["group", "ethnic_group", "ethnicity", "民族", "集団"], "group"),
    **dict.fromkeys(["女子人口", "女性人口"], "women"),
    **dict.fromkeys(["初婚数", "初婚件数"], "first_marriages"),
    **dict.fromkeys(["single", "未婚"], "never_married"),
    "無子": "parity_0",
    **{
        form.format(i): f"{stem}_{i}"
        for stem, japanese, last in [("parity", "{}子", 4), ("births", "第{}子", 5)]
        for i in range(_HIGHEST + 1)
        # An open class below the table's last would be taken for a closed one.
        for end in ["", *(["+", "p", "_or_more", "_and_over", "以上"] if i >= last else [])]
        for form in [f"{stem}_{{}}{end}", f"{stem}{{}}{end}", japanese + end]
    },
}


class Records(NamedTuple):
    """One population's inputs, both indexed by year and the first age of each group.

    ``rates`` holds each year's events per woman, and ``censuses`` the shares in each state.
    """

    rates: Dataset
    censuses: Dataset


def own_records(
    events_file: str | Path | None, census_file: str | Path | None, place: str
) -> dict[str, Records]:
    """Each group's records from the user's two files; none if neither file is given.

    Only the years from a group's first census to its last are kept.
    """
    if events_file is None and census_file is None:
        return {}
    if events_file is None or census_file is None:
        raise InputError("Give both events_file and census_file: a table needs the two together.")
    rates, censuses = _own_rates(events_file, place), _own_censuses(census_file, place)
    spellings = {group.casefold(): group for group in censuses}
    rates = {spellings.get(group.casefold(), group): table for group, table in rates.items()}
    if set(rates) != set(censuses):
        raise InputError(
            f"{events_file} has the groups {list(rates)}, but {census_file} has {list(censuses)}. "
            "Give both files the same names in their group column."
        )
    records = {}
    for group, shares in censuses.items():
        years = sorted(shares.index.unique("year"))
        if len(years) < 2:
            raise InputError(
                f"{census_file} has only {years[0]} for {group}; two years are needed."
            )
        shares = _complete(shares, years, census_file, group)
        yearly = _complete(rates[group], [*range(years[0], years[-1] + 1)], events_file, group)
        records[group] = Records(
            Dataset.from_user(yearly, events_file, place),
            Dataset.from_user(shares, census_file, place),
        )
    return records


def hfd_records(edition: str) -> Records | None:
    """The HFD's births and women at parities 0 to 4+; None in the bundled edition.

    These have every year, and a first index level of population. A year is left out unless the
    parities are known at every age from 15 to 49.
    """
    if not is_public(edition):
        return None
    women = hfd.read_by_order(fetched("hfd/2014/exposRRpa.txt"), "e").query("15 <= age <= 49")
    women = women[women.notna().all(axis=1).groupby(["population", "year"]).transform("all")]
    conditional = hfd.read_by_order(fetched("hfd/2014/mi.txt"), "m").reindex(women.index)
    births = conditional[[1, 2, 3, 4]].fillna(0) * women[[0, 1, 2, 3]].to_numpy()
    keys = ["population", "year", women.index.get_level_values("age") // 5 * 5]
    women, births = women.groupby(keys).sum(), births.groupby(keys).sum()
    about = "Human Fertility Database, 2014 release", "HFD populations"
    return Records(
        Dataset(births.div(women.sum(axis=1), axis=0).add_prefix("births_"), "observed", *about),
        Dataset(women.div(women.sum(axis=1), axis=0).add_prefix("parity_"), "observed", *about),
    )


def _own_rates(file: str | Path, place: str) -> dict[str, pd.DataFrame]:
    text = read_table(file, ["year", "age", "women", *MOVES], _ALIASES)
    counts = _counts(text, ["women", *MOVES], place, "births_5")
    text.refuse(counts["women"] == 0, "women", "leaves no one at risk")
    for name in MOVES:
        text.refuse(counts[name] > counts["women"], name, "is more than the women; check the units")
    return {
        group: table.drop(columns="women").div(table["women"], axis=0)
        for group, table in _by_group(counts, file).items()
    }


def _own_censuses(file: str | Path, place: str) -> dict[str, pd.DataFrame]:
    text = read_table(file, ["year", "age", *STATES], _ALIASES)
    counts = _counts(text, STATES[:-1], place, "parity_4")
    sums = counts[STATES].sum(axis=1)
    text.refuse(sums == 0, "age", "has no women in any state")
    for whole in (1, 100):  # Shares or percentages, as opposed to counts
        wrong = (sums / whole - 1).abs() > 0.02
        if wrong.mean() < 0.5 or (whole == 1 and sums.max() < 2):
            total = sums[wrong.idxmax()]
            text.refuse(wrong, "age", f"has shares that sum to {total:g}, not {whole}")
            single = ~counts["age"].isin(AGES)
            text.refuse(single, "age", "is a single age, for which counts are needed, not shares")
    return {
        group: table.div(table.sum(axis=1), axis=0)
        for group, table in _by_group(counts, file).items()
    }


def _counts(text: TextTable, columns: list[str], place: str, open_class: str) -> pd.DataFrame:
    """The rows at ages 15-49, still indexed by line. Any higher classes join the `open_class`."""
    stem, lowest = open_class.split("_")
    pooled = [n for i in range(int(lowest), _HIGHEST + 1) if (n := f"{stem}_{i}") in text.cells]
    for written in re.findall(r"(?i)(\d+)子?(?:\+|p\b|.or.more|.and.over|以上)", text.header):
        if f"{stem}_{written}" in pooled[:-1]:
            raise InputError(
                f"{text.path} has {stem} {written} and over, and also {pooled[-1]}, which that "
                "includes. Drop the subtotal or its parts."
            )
    if "group" in text.cells:  # A group may be called Total; a row of sums has no year.
        sums = text.cells["group"].map(is_total) & (text.cells["year"] == "")
        text = replace(text, cells=text.cells[~sums])

    table = pd.DataFrame({key: text.integers(key) for key in ("year", "age")})
    table["group"] = place
    if "group" in text.cells:
        names = text.cells["group"]
        text.refuse(names == "", "group", "is empty; name the group on every row")
        table["group"] = names.groupby(names.str.casefold()).transform("first")
    fault = "repeats an earlier row's year and age; drop it, or tell them apart by a column 'group'"
    text.refuse(table.duplicated(), "age", fault)
    used = table["age"].between(15, 49)
    if not used.any():
        raise InputError(f"{text.path} has no rows for ages 15 to 49.")
    for name in [*columns, *pooled]:
        table[name] = text.numbers(name)
        text.refuse(used & ~(table[name] >= 0), name, "is missing or negative; write 0 for none")
    if pooled:
        table = table.drop(columns=pooled).assign(**{open_class: table[pooled].sum(axis=1)})
    return table[used]


def _by_group(counts: pd.DataFrame, file: str | Path) -> dict[str, pd.DataFrame]:
    """Each group's counts by year and five-year age. Single ages are added up."""
    for (group, year), ages in counts.groupby(["group", "year"])["age"]:
        if (ages % 5).any() and (lacking := sorted(set(range(15, 50)) - set(ages))):
            raise InputError(
                f"{file} has no row for {group}, year {year}, age {lacking[0]}. Give every single "
                "age from 15 to 49, or the groups that start at 15, 20, ..., 45."
            )
    grouped = counts.assign(age=counts["age"] // 5 * 5).groupby("group", sort=False)
    return {
        str(group): rows.drop(columns="group").groupby(["year", "age"]).sum()
        for group, rows in grouped
    }


def _complete(table: pd.DataFrame, years: list[int], file: str | Path, group: str) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([years, AGES], names=["year", "age"])
    if len(lacking := index.difference(table.index)):
        year, age = lacking[0]
        raise InputError(
            f"{file} has no row for {group}, year {year}, age {age}. Ages 15 to 49 are needed in "
            "every census, and in the events of every year from the first census to the last."
        )
    return table.reindex(index)
