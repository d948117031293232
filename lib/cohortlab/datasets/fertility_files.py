"""Read a user's yearly events and censuses by marriage and parity, and account for every cell."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.parity.fertility_table import MOVES, STATES
from cohortlab.methods.parity.intercensal import AGES
from cohortlab.readers import cells, units
from cohortlab.readers.account import Account, some
from cohortlab.readers.text import TextTable, read_table

#: Each group's table by year and five-year age, and the account of the file.
Groups = tuple[dict[str, pd.DataFrame], str]

_HIGHEST = 20
_ALIASES = {
    **dict.fromkeys(["age_from", "age_group"], "age"),
    **dict.fromkeys(["group", "ethnic_group", "ethnicity", "民族", "集団"], "group"),
    **dict.fromkeys(["女子人口", "女性人口"], "women"),
    **dict.fromkeys(["初婚数", "初婚件数"], "first_marriages"),
    **dict.fromkeys(["single", "未婚"], "never_married"),
    "無子": "parity_0",
    "sex": "sex",
    **{
        form.format(i): f"{stem}_{i}"
        for stem, japanese, last in [("parity", "{}子", 4), ("births", "第{}子", 5)]
        for i in range(_HIGHEST + 1)
        # An open class below the table's last would be taken for a closed one.
        for end in [
            "",
            *(["+", "p", "plus", "_plus", "_or_more", "_and_over", "以上"] if i >= last else []),
        ]
        for form in [f"{stem}_{{}}{end}", f"{stem}{{}}{end}", japanese + end]
    },
}
#: Spare columns that can be no part of the events or of a state.
_MEASURES = r"rates?\b|tfr|asfr|mean|average|median|率|^men\b|^males?\b|男"
_OTHER_EVENTS = r"remarri|divorce|death|^(all_)?marriages|再婚|離婚|死亡|^婚姻"
_ALL_WOMEN = r"^(women|females?|population|n|女子人口|女性人口)\b"
_STATUSES = r"^(currently_)?married|widow|divorc|separat|有配偶|死別|離別"


def read_censuses(file: str | Path, place: str) -> Groups:
    """The shares in each state, from counts, shares or percentages."""
    text = read_table(file, ["year", "age", *STATES], _ALIASES)
    text, counts = _counts(text, STATES[:-1], place, "parity_4")
    sums = counts[STATES].sum(axis=1)
    text.refuse(sums == 0, "age", "has no women in any state")
    if whole := _whole(text, counts[STATES]):
        wrong = (sums / whole - 1).abs() > 0.02
        text.refuse(wrong, "age", f"has shares that sum to {sums[wrong.idxmax()]:g}, not {whole}")
        single = ~counts["age"].isin(AGES)
        text.refuse(single, "age", "is a single age, for which counts are needed, not shares")
    text.account.note(
        f"Read the states as {f'shares of {whole}' if whole else 'numbers of women'}."
    )
    _check_ages(text, counts, None if whole else sums)

    harmless = [_MEASURES, _ALL_WOMEN]
    if _is_breakdown(text, counts):
        harmless.append(_STATUSES)
    tables = {g: t.div(t.sum(axis=1), axis=0) for g, t in _by_group(counts, file).items()}
    for group, table in tables.items():
        years = sorted(table.index.unique("year"))
        if len(years) < 2:
            raise InputError(f"{file} has only {years[0]} for {group}; two years are needed.")
        tables[group] = _complete(table, years, file, group)
    return tables, _account(text, harmless)


def read_events(file: str | Path, place: str, spans: Mapping[str, range], other: object) -> Groups:
    """The events per woman of each group in its `spans` of years, which are the `other` file's."""
    text = read_table(file, ["year", "age", "women", *MOVES], _ALIASES)
    text, counts = _counts(text, ["women", *MOVES], place, "births_5")
    _refuse_rates(text)
    text.refuse(counts["women"] == 0, "women", "leaves no one at risk")
    for name in MOVES:
        text.refuse(counts[name] > counts["women"], name, "is more than the women; check the units")
    _check_ages(text, counts, counts["women"])

    spellings = {group.casefold(): group for group in spans}
    counts["group"] = [spellings.get(group.casefold(), group) for group in counts["group"]]
    if set(found := list(counts["group"].unique())) != set(spans):
        raise InputError(
            f"{file} has the groups {found}, but {other} has {list(spans)}. "
            "Give both files the same names in their group column."
        )
    beyond = [year not in spans[group] for group, year in counts[["group", "year"]].to_numpy()]
    text.leave(pd.Series(beyond, counts.index), "years before the first census or after the last")
    tables = {}
    for group, table in _by_group(counts, file).items():
        rates = table.drop(columns="women").div(table["women"], axis=0)
        tables[group] = _complete(rates, list(spans[group]), file, group)
    return tables, _account(text, [_MEASURES, _OTHER_EVENTS])


def _counts(
    text: TextTable, columns: list[str], place: str, open_class: str
) -> tuple[TextTable, pd.DataFrame]:
    """Women's rows at ages 15-49, indexed by line. Any higher classes join the `open_class`."""
    stem, lowest = open_class.split("_")
    pooled = [n for i in range(int(lowest), _HIGHEST + 1) if (n := f"{stem}_{i}") in text.cells]
    for name in pooled[:-1]:
        if re.search(r"(?i)\d子?(\+|p\b|.?plus|.or.more|.and.over|以上)", text.heading(name)):
            raise InputError(
                f"{text.path} has {name.replace('_', ' ')} and over, and also {pooled[-1]}, which "
                "that includes. Drop the subtotal or its parts."
            )
    if "sex" in text.cells:
        female = text.cells["sex"].str.fullmatch(r"(?i)f|females?|wom[ae]n|女[性子]?")
        others = text.cells["sex"].str.fullmatch(r"(?i)m|males?|m[ae]n|男[性子]?|both.*")
        others |= text.cells["sex"].map(cells.is_total)
        if female.any() or others.any():  # Otherwise they are codes, and a second sex repeats rows.
            text.refuse(~(female | others), "sex", "is neither female nor male; write one of these")
            text = _without(text, others, "not women")
            text.account.used.add("sex")
    if "group" in text.cells:  # A group may be called Total; a row of sums has no year.
        sums = text.cells["group"].map(cells.is_total) & (text.cells["year"] == "")
        text = _without(text, sums, "sums with no year")

    table = pd.DataFrame({key: text.integers(key) for key in ("year", "age")})
    table["group"] = place
    if "group" in text.cells:
        names = text.cells["group"]
        text.refuse(names == "", "group", "is empty; name the group on every row")
        table["group"] = names.groupby(names.str.casefold()).transform("first")
        text.account.used.add("group")
    fault = "repeats an earlier row's year and age; drop it, or tell them apart by a column 'group'"
    text.refuse(table.duplicated(), "age", fault)
    used = table["age"].between(15, 49)
    if not used.any():
        raise InputError(f"{text.path} has no rows for women aged 15 to 49.")
    text, table = _without(text, ~used, "ages outside 15-49"), table[used].copy()
    for name in [*columns, *pooled]:
        table[name] = text.counts(name)
        text.refuse(~(table[name] >= 0), name, "is missing or negative; write 0 for none")
    if pooled:
        table = table.drop(columns=pooled).assign(**{open_class: table[pooled].sum(axis=1)})
    if len(pooled) > 1:
        text.account.note(f"Added up {some([*map(text.heading, pooled)])} as the last class.")
    return text, table


def _without(text: TextTable, rows: pd.Series, why: str) -> TextTable:
    text.leave(rows, why)
    return replace(text, cells=text.cells[~rows.astype(bool)])


def _figures(text: TextTable) -> list[str]:
    """The columns that were read as figures."""
    return [name for name in text.cells if name in text.account.scaled]


def _base(text: TextTable, name: str) -> int | None:
    """How many women a column says that it is per, by its heading or by per cent signs."""
    signed = text.cells[name].str.endswith("%").any()
    return units.rate_base(text.heading(name)) or (100 if signed else None)


def _stated_base(text: TextTable) -> int | None:
    """The same for the whole table, by its title or a column of units."""
    by_row = [
        " ".join(text.cells[name].unique()) for name in ("unit", "単位") if name in text.cells
    ]
    return units.rate_base(" ".join([text.title, *by_row]))


def _refuse_rates(text: TextTable) -> None:
    """A rate may be per woman or per woman at risk, so only counts are safe."""
    advice = "Give the numbers of events and of women, not rates."
    for name in _figures(text):
        if base := _base(text, name):
            raise InputError(f"{text.path}: {text.heading(name)} is per {base:,}. {advice}")
    described = any(re.search(_MEASURES, name) for name in text.cells)  # The title may mean these.
    if (base := _stated_base(text)) and not described:
        raise InputError(f"{text.path} says that its figures are per {base:,}. {advice}")


def _whole(text: TextTable, states: pd.DataFrame) -> int | None:
    """What each row's shares should add up to, or None if they are counts."""
    bases = {name: _base(text, name) for name in _figures(text)}
    sums, stated = states.sum(axis=1), next(filter(None, bases.values()), None)
    for whole in (1, 100, stated or _stated_base(text)):
        if whole and ((sums / whole - 1).abs() > 0.02).mean() < 0.5:
            return whole
    if stated and (plain := [name for name, base in bases.items() if not base]):
        raise InputError(
            f"{text.path} has shares in some states, but not in {text.heading(plain[0])}. "
            "Give every state as a count, or every state as a share of all women of that age."
        )
    if sums.max() < 2:
        return 1
    general = _stated_base(text)
    return stated or (general if general and states.max(axis=None) <= general else None)


def _check_ages(text: TextTable, counts: pd.DataFrame, women: pd.Series | None) -> None:
    """Each row must be as wide as it is read. `women` can show that an open group is wider."""
    first, last = np.array(
        [cells.age_group(cells.without_mark(label)) for label in text.cells["age"]], float
    ).T
    is_open = pd.Series(np.isnan(last) | (first == 0), counts.index)
    by_year = [counts["group"], counts["year"]]
    singly = (counts["age"] % 5 > 0).groupby(by_year).transform("any")
    width = pd.Series(last - first + 1, counts.index).mask(is_open, 1)
    text.refuse(~width.isin([1, 5]), "age", "is neither a single age nor a five-year group")
    text.refuse((width == 5) & singly, "age", "stands among single ages; drop it or its parts")
    if not is_open.any():
        return
    labels = some(text.cells["age"][is_open].unique())
    text.account.note(f"Read the ages {labels} as lying within 15-49.")
    if women is None or (women > 1.5 * women.mask(is_open).groupby(by_year).transform("max")).any():
        text.account.warn(
            f"The ages {labels} may include women outside 15-49. Take those out, and write the "
            "group's own first and last age."
        )


def _is_breakdown(text: TextTable, counts: pd.DataFrame) -> bool:
    """Whether spare columns such as married and widowed add up to the parities."""
    names = [name for name in text.cells if re.search(_STATUSES, name)]
    aside = replace(text, account=Account())
    try:
        total = sum(aside.counts(name) for name in names)
    except InputError:
        return False
    return bool(np.allclose(total, counts[STATES[1:]].sum(axis=1), rtol=0.02))


def _account(text: TextTable, harmless: list[str]) -> str:
    return text.finish(pd.DataFrame(), matters=f"^(?!.*(?:{'|'.join(harmless)}))").attrs["account"]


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
