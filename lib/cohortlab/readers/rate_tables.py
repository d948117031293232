"""From a table of rates, cumulative rates or births to rates per woman."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import ages, cells, eurostat, orders, populations, units
from .account import counted, some
from .text import NoHeaderError, TextTable, read_table

ALIASES = {name: name for name in ("year", "cohort", "order", "rate", "births", "exposure", "asfr")}
ALIASES |= dict.fromkeys(["code", "country", "popname", "geo", "国", "地域"], "population")
ALIASES |= dict.fromkeys(["女性人口", "women", "person_years"], "exposure") | {"出生数": "births"}


def from_table(
    table: TextTable, exposure: str | Path | None, assumed: list[str]
) -> tuple[pd.DataFrame, set[int]]:
    """The keys, ``width`` and ``rate`` of each cell, and the ages at which some have no women."""
    stem, by_order = orders.value_columns(table)
    names, empty = list(by_order or [stem]), set[int]()
    if "order" in table.cells:
        table = _without_subtotals(table, stem)
    table, keys = _keys(table)
    if stem in orders.COUNTS:
        values = pd.DataFrame({name: table.counts(name) for name in names}, copy=False)
    else:
        values = table.rates(names)
    for name in values:
        table.refuse(values[name] < 0, name, "is negative; leave an unknown value empty")
    if by_order:
        values = values.drop(
            columns=orders.subtotals(table.path, by_order, values.sum(), table.account)
        )
        if twice := [a for a in values if sum(by_order[a] == by_order[b] for b in values) > 1]:
            raise InputError(f"{table.path} has {' and '.join(twice)} for one order. Keep one.")
        orders.check_whole(table, stem, list(values))
    if stem in orders.CUMULATIVE:  # These run up to exact age x.
        ahead = values.set_axis(pd.MultiIndex.from_frame(keys.assign(age=keys["age"] - 1)))
        values = (ahead.reindex(pd.MultiIndex.from_frame(keys)).to_numpy() - values).round(12)
        table.account.note("Rates are the differences of these cumulative ones.")
    if stem in orders.COUNTS:
        women = _exposure(table, keys, values, exposure)
        table.leave(women == 0, "no woman-years, and so no rate")
        empty = set(keys["age"][women == 0])
        values = values.div(women.fillna(1).mask(women == 0), axis=0)
        _check_one_unit(table, names, values)
        table.account.note("Rates are births divided by woman-years.")
    elif exposure is not None:
        raise InputError(f"{table.path} holds rates already, so it takes no exposure file.")
    elif not table.account.divided and _is_per_1000(keys, values):
        values /= 1000
        assumed.append("read as per 1,000")
        table.account.note("The file states no unit, but its rates make sense only per 1,000.")
    elif not table.account.divided:
        table.account.note("Rates are per woman.")
    for name in values:
        table.refuse(values[name] < 0, name, "falls at the next age, but must be cumulative")
        fault = "gives more than 1 per woman; if rates are per 1,000, say so in the header or title"
        table.refuse(values[name] > 1, name, fault)
    rates = orders.stack(keys, values, by_order) if by_order else keys.assign(rate=values[stem])
    return rates, empty


def _without_subtotals(table: TextTable, column: str) -> TextTable:
    """A long table less its rows for an open order that stands beside its parts."""
    labels = table.cells["order"]
    known = {
        text: n for text in cells.distinct(labels) if (n := cells.key("order", text)) is not None
    }
    if not any(map(orders.is_open, known)):
        return table
    # One population may close at 4+ and another at 5+, so only labels that meet are compared.
    series = [table.cells[n] for n in ("population", "year", "cohort") if n in table.cells]
    sums = table.numbers(column).groupby([*series, labels]).sum(min_count=1).unstack()
    drop = pd.Series(False, labels.index)
    for _, part in sums.groupby([sums[label].notna() for label in sums]):
        met = {label: known[label] for label in part.dropna(axis=1) if label in known}
        if found := orders.subtotals(table.path, met, part.sum(), table.account):
            index = pd.MultiIndex.from_arrays(series) if len(series) > 1 else series[0]
            drop |= labels.isin(found) & np.asarray(index.isin(part.index))
    return replace(table, cells=table.cells[~drop]) if drop.any() else table


def _keys(table: TextTable) -> tuple[TextTable, pd.DataFrame]:
    """The rows that count, and the population, time, age, width and order of each."""
    columns = table.cells.columns
    times = [name for name in ("year", "cohort") if name in columns]
    if len(times) != 1:
        raise NoHeaderError(
            f"{table.path} needs a column year or a column cohort, but has "
            f"{'both' if times else 'neither'}. Of the HFD's files, use the RR or VH ones."
        )
    # A year with a change of territory is given twice: 1973- before it, and 1973+ after.
    if before := [text for text in cells.distinct(table.cells[times[0]]) if text[4:] == "-"]:
        earlier = table.cells[times[0]].isin(before)
        table.leave(earlier, f"{some(before)}, the territory before a change")
        table = replace(table, cells=table.cells[~earlier])
    named = {key: table.integers(key) for key in (*times, "age", "order") if key in columns}
    keys = pd.DataFrame(named | {"width": ages.stated_widths(table)}, copy=False)
    table.refuse(keys["age"] > 130, "age", "is no age in years")
    if (
        "population" in columns
        and not table.cells["population"].head(50).str.fullmatch(r"[\d,. ]{4,}").all()
    ):
        table.refuse(table.cells["population"] == "", "population", "is empty; name it in each row")
        table.account.used.add("population")
        keys["population"] = populations.one_spelling(table.cells["population"])
    elif (code := populations.code_of(table.title.split(",")[0])) in populations.NAMES:
        keys["population"] = code
    keys["age"] = ages.youngest_in_place(table, keys["age"])
    if np.bincount(number := ages.numbered(keys)).max() > 1:
        twice = pd.Series(number, keys.index, copy=False).duplicated()
        table.refuse(twice, "age", "repeats an earlier row's cell; keep one of them")
    return table, keys


def _is_per_1000(keys: pd.DataFrame, values: pd.DataFrame) -> bool:
    """Whether many values are above 1, and dividing by 1,000 gives totals that people have."""
    above, positive = (values > 1).sum().sum(), (values > 0).sum().sum()
    if not above > 0.25 * positive:
        return False
    schedules = ages.numbered(keys.drop(columns=["age", "width", "order"], errors="ignore"))
    return bool(400 < np.bincount(schedules, values.sum(axis=1) * ages.widths(keys)).max() < 10_000)


def _check_one_unit(table: TextTable, names: list[str], rates: pd.DataFrame) -> None:
    """A title's unit is taken for births and women alike, which tiny rates would belie."""
    stated = (units.count_unit(table.title) or 1) > 1 and "exposure" in table.cells
    if stated and 0 < rates.max(axis=None) < 0.001:
        table.account.warn(
            f"The title's unit was applied to {some(names)} and exposure alike, and no rate "
            "reaches 0.001. If it is for one of them, state it in that column's heading."
        )


def _exposure(
    table: TextTable, keys: pd.DataFrame, births: pd.DataFrame, path: str | Path | None
) -> pd.Series:
    """Woman-years for each row of births, from the same file or from `path`."""
    if path is not None:
        women = _from_other_file(table, keys, path)
    elif "exposure" in table.cells:
        women = table.counts("exposure")
    else:
        raise NoHeaderError(
            f"{table.path} holds counts, which need woman-years. Add a column exposure, or give "
            "a file of them as exposure_file (the HFD's is exposRR.txt)."
        )
    lacking = ((births > 0).any(axis=1) & ~(women > 0)) | (women < 0)
    table.refuse(lacking, "age", f"has births but no exposure{f' in {path}' if path else ''}")
    return women


def _from_other_file(table: TextTable, keys: pd.DataFrame, path: str | Path) -> pd.Series:
    """The exposure at each row's ages. Single ages are added up for births by age group."""

    def narrow(text: TextTable) -> TextTable:
        if not eurostat.is_eurostat(text.header):
            return text
        text.account.note("Took these as woman-years; people on 1 January are only near to that.")
        places = keys["population"].unique() if "population" in keys else []
        return eurostat.one_series(text, places[0] if len(places) == 1 else None, women=True)

    aliases = ALIASES | {"female": "exposure"}
    try:
        other = read_table(
            path, ["age", "exposure"], aliases, one_of=["year", "cohort"], narrow=narrow
        )
    except NoHeaderError:
        if "year" not in keys:
            raise
        other = read_table(path, ["year", "age", "exposure"], aliases, narrow=narrow)
    other, theirs = _keys(other)
    ours, theirs = (rows.assign(width=ages.widths(rows)) for rows in (keys, theirs))
    theirs["exposure"] = other.counts("exposure")
    shared = [key for key in ours if key in theirs]
    if not {"year", "cohort"} & set(shared) or theirs.duplicated(shared).any():
        raise InputError(
            f"{path} must be by the same populations and years or cohorts as {table.path}."
        )
    known = theirs.set_index(shared)["exposure"]
    women = ours.join(known, on=shared)["exposure"]
    for width, groups in ours[women.isna() & (ours["width"] > 1)].groupby("width"):
        singles = (groups.assign(age=groups["age"] + i, width=1) for i in range(int(width)))
        women[groups.index] = sum(rows.join(known, on=shared)["exposure"] for rows in singles)
    matched = len(ours[women.notna()].drop_duplicates(shared))
    other.account.note(f"They give the woman-years for {counted(matched, 'cell')} of births.")
    table.account.note(other.finish(pd.DataFrame(), matters="mult|scale|factor").attrs["account"])
    return women
