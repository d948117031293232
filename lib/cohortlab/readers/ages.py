"""From rates in a file's own age groups, which may differ by year, to rates at single ages."""

from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.graduation import graduate_counts

from . import cells, files
from .account import Account, some
from .table import TextTable

#: The width of a label that does not give one, such as 20, 45+ or Under 15.
UNSTATED = 0
_MOST_SPREAD = 3 * 10**6
_BATCH = 200_000


def stated_widths(table: TextTable) -> pd.Series:
    """The years that each row's age label spans: 5 for 20-24 and for Under 20."""

    def width(label: str) -> int:
        first, last = cells.age_group(label) or (0, None)
        if last is None or last == first or (cells.age(label) != first and last != 19):
            return UNSTATED
        return min(last - (cells.age(label) or 0) + 1, 127)

    known = {text: width(cells.without_mark(text)) for text in cells.distinct(table.cells["age"])}
    return table.mapped("age", known.__getitem__, np.int8)


def youngest_in_place(table: TextTable, age: pd.Series) -> pd.Series:
    """`age`, with Under 15 at 14 if single ages follow it. Open groups are reported."""
    labels = table.cells["age"]
    groups = {
        text: cells.age_group(cells.without_mark(text)) or (0, 0) for text in cells.distinct(labels)
    }
    singles = {first for first, last in groups.values() if first == last}
    for text, (first, last) in groups.items():
        if last is None and first - 1 in singles:
            table.account.note(f"Read {text} as age {first}.")
        elif last and first != cells.key("age", text) and last != 19 and last + 2 in singles:
            table.account.note(f"Read {text} as age {last}.")
            age = age.mask(labels == text, last)
    return age


def widths(rows: pd.DataFrame) -> np.ndarray:
    """Each row's ``width``. If unstated, it is 5 where the ages step by five, and otherwise 1.

    `rows` has ``age``, ``width``, perhaps ``rate``, and the keys that tell schedules apart.
    """
    age, stated = rows["age"].to_numpy(), rows["width"].to_numpy()
    steps = np.diff(np.sort(pd.unique(age)))
    if len(steps) and not (steps % 5).any():
        return np.where(stated == UNSTATED, np.int8(5), stated)
    schedule = _schedules(rows)
    bare = stated == UNSTATED
    singly = np.bincount(schedule[bare & (age % 5 > 0)], minlength=schedule.max() + 1) > 0
    grouped = (np.bincount(schedule, ~bare) > 0) | (np.bincount(schedule) > 2)
    # A bare 15 beside 15-19 is one of its single ages.
    twin = np.zeros(len(rows), bool)
    if not bare.all():
        twin = pd.DataFrame({"of": schedule, "age": age}).duplicated(keep=False).to_numpy()
    fives = (grouped & ~singly)[schedule] & ~twin
    return np.where(bare, np.where(fives, np.int8(5), np.int8(1)), stated)


def single_ages(
    path: str | Path, rates: pd.DataFrame, account: Account, assumed: list[str], empty: set[int]
) -> pd.DataFrame:
    """Spread age groups over single ages, and refuse a gap at any age that is not known `empty`."""
    width = widths(rates)
    if (width > 1).any():
        files.limit(path, width.sum(), _MOST_SPREAD, "single ages to fill from age groups")
        rates = _spread(path, rates.assign(width=width), account, assumed)
    ages = set(rates["age"].unique())
    if lacking := set(range(min(ages), max(ages))) - ages - empty:
        raise InputError(
            f"{path} has no rates for age {min(lacking)}. Give single ages or age groups, with no "
            "gap."
        )
    return rates.drop(columns="width")


def numbered(rows: pd.DataFrame) -> np.ndarray:
    """For each row a number from 0, which equal rows share."""
    number = np.zeros(len(rows), int)
    for key in rows:
        values = np.asarray(rows[key])
        # pandas would make room for as many labels as there are rows.
        labels = pd.Index(cells.distinct(values) if values.dtype == object else np.unique(values))
        number *= len(labels)
        for at in range(0, len(rows), _BATCH):
            number[at : at + _BATCH] += labels.get_indexer(values[at : at + _BATCH])
    return np.unique(number, return_inverse=True)[1] if number.max() > len(rows) else number


def _schedules(rows: pd.DataFrame) -> np.ndarray:
    return numbered(rows[rows.columns.difference(["age", "width", "rate"])])


def _spread(
    path: str | Path, rates: pd.DataFrame, account: Account, assumed: list[str]
) -> pd.DataFrame:
    """The narrowest rows come first. A group gives only the ages that they leave open."""
    rates = rates.assign(of=_schedules(rates)).reset_index(drop=True)
    done = rates[rates["width"] == 1]
    for width, groups in rates[rates["width"] > 1].groupby("width"):
        each = groups.loc[groups.index.repeat(int(width))]
        each = each.assign(age=each["age"] + each.groupby(level=0).cumcount().to_numpy())
        if (twice := each.duplicated(["of", "age"])).any():
            raise InputError(
                f"{path} has age groups that overlap at {each['age'][twice].iloc[0]}. Keep one."
            )
        narrower = done.set_index(["of", "age"])["rate"].rename("known")
        known = each.join(narrower, ["of", "age"])["known"]
        given, total = (known.groupby(level=0).transform(how) for how in ("count", "sum"))
        is_sum = (given == width) | ((given > 0) & (width > 5))
        if is_sum.any():
            starts = sorted(set(groups["age"][each.index[is_sum]]))
            labels = some([f"{age}-{age + width - 1}" for age in starts], 8)
            account.note(f"Left out the age groups {labels} where their parts are given too.")
        rest = (width * each["rate"] - total).clip(lower=0) / (width - given)
        each = each.assign(rate=rest, start=groups["age"], partly=given > 0)
        done = pd.concat([done, each[known.isna() & ~is_sum]])
    if "start" not in done or done["start"].isna().all():
        return done[rates.columns].drop(columns="of")

    done = done.sort_values(["of", "age"], ignore_index=True)
    whole = done[done["partly"].eq(False)]
    run = ((whole["age"].diff() != 1) | (whole["of"].diff() != 0)).cumsum()
    several = whole["start"].groupby(run).transform("nunique") > 1
    values = done["rate"].to_numpy(copy=True)
    for _, rows in whole[several].groupby(run[several]):
        totals = rows["rate"].groupby(rows["start"].astype(int)).sum()
        values[rows.index] = graduate_counts(totals, pd.Series(1.0, rows["age"].to_numpy()))

    spread = done[done["start"].notna()]
    if spread["age"].between(15, 49).any():
        assumed.append(
            f"{'five-year' if (spread['width'] == 5).all() else 'grouped'} ages graduated"
        )
        time = "year" if "year" in done else "cohort"
        times = sorted(set(spread.loc[spread["age"].between(15, 49), time]))
        which = f", for the {time}s {some(times)}" if len(times) < done[time].nunique() else ""
        account.note(f"Age groups were spread over single ages, each keeping its mean{which}.")
    else:
        account.note("A group under 15 or from 50 gives its rate to each of its ages.")
    return done.assign(rate=values)[rates.columns].drop(columns="of")
