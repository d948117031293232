"""A user's table of counts by year, sex and age, with every cell checked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import cell_name
from cohortlab.methods.statuses.marital import single_ages
from cohortlab.readers.text import read_table

from .dataset import Dataset

_ALIASES = {
    "year": ["年", "年次"],
    "sex": ["性", "性別", "男女", "男女別"],
    "age": ["age_from", "年齢", "年齢階級"],
    "never_married": ["single", "未婚"],
    "married": ["有配偶"],
    "widowed": ["死別"],
    "divorced": ["離別"],
    "formerly_married": ["死離別", "離死別"],
    "status_unknown": ["unknown", "不詳", "配偶関係不詳"],
    "total": ["population", "総数", "人口"],
    "first_marriages": ["初婚", "初婚数"],
    "remarriages": ["再婚", "再婚数"],
    "widowed_remarriages": ["死別再婚"],
    "divorces": ["離婚", "離婚数"],
    "widowhoods": ["死別数"],
    "qx": ["q", "死亡率"],
    "hazard": ["初婚ハザード"],
    "share": ["割合"],
}
_SEXES = {
    **dict.fromkeys(["male", "males", "m", "men", "man", "男", "男性"], "male"),
    **dict.fromkeys(["female", "females", "f", "women", "woman", "女", "女性"], "female"),
    **dict.fromkeys(["total", "both", "all", "both sexes", "総数", "男女計", "計"], "both"),
}


def read_by_age(
    file: str | Path,
    columns: Sequence[str],
    *,
    optional: Sequence[str] = (),
    keys: Sequence[str] = ("year", "sex", "age"),
    most: float | None = None,
    single: bool = False,
) -> pd.DataFrame:
    """`columns`, and any `optional` ones that are there, indexed by `keys`.

    Values are counts, or else rates from 0 to `most`; a unit that the title or header states is
    taken out. An age is the first of its group, and the groups are of one width, which is 1 if
    `single`. Both sexes have the same ages in a year; rows for their sum are dropped.
    """
    aliases = {alias: name for name, others in _ALIASES.items() for alias in others}
    text = read_table(file, [*keys, *columns], aliases)
    table = pd.DataFrame({key: text.integers(key) for key in keys if key != "sex"})
    if "sex" in keys:
        table["sex"] = text.cells["sex"].str.lower().map(_SEXES)
        text.refuse(table["sex"].isna(), "sex", "is neither male nor female; write one of these")
    text.refuse(table["age"] > 130, "age", "is above 130")
    text.refuse(table.duplicated(), "age", "repeats an earlier row's cell; keep one")
    for name in [*columns, *(name for name in optional if name in text.cells)]:
        table[name] = text.counts(name) if most is None else text.rates([name])[name]
        text.refuse(~(table[name] >= 0), name, "is missing or negative; write 0 for none")
        if most is not None:
            fault = f"is above {most:g}; give it per person, or state its unit in the header"
            text.refuse(table[name] > most, name, fault)
    if "sex" in keys:
        text.leave(table["sex"] == "both", "both sexes together")
        table = table[table["sex"] != "both"]
    if table.empty:
        raise InputError(f"{file} has no rows for men or women apart.")

    for _, part in table.groupby("year") if "year" in keys and not single else [(0, table)]:
        ages = part["age"].drop_duplicates().sort_values()
        width = 1 if single or len(ages) == 1 else int(ages.diff().mode()[0])
        levels = {key: part[key].unique() for key in keys}
        levels |= {"sex": ["female", "male"], "age": range(ages.min(), ages.max() + 1, width)}
        wanted = pd.MultiIndex.from_product([levels[key] for key in keys], names=keys)
        if (absent := ~wanted.isin(pd.MultiIndex.from_frame(part[list(keys)]))).any():
            where = cell_name(wanted if len(keys) > 1 else wanted.levels[0], absent.argmax())
            rule = "single ages" if single else "age groups of one width"
            raise InputError(f"{file} has no row for {where}. Give {rule}, with none left out.")
    # Another column of counts may be a status or an event that belongs with these.
    matters = "" if len(columns) > 1 else None
    return text.finish(table.set_index(list(keys)).sort_index(), matters=matters)


def adults(table: pd.DataFrame, file: str | Path) -> pd.DataFrame:
    """The rows from age 15, at which a group must begin in every year."""
    for year in table.index.unique("year"):
        if 15 not in table.loc[year].index.unique("age"):
            raise InputError(f"{file} has no row for year {year}, age 15. Write 0 for none.")
    return table[table.index.get_level_values("age") >= 15]


def at_single_ages(people: pd.DataFrame, file: str | Path, place: str) -> Dataset:
    """The user's counts of people, graduated in any year that has them in age groups."""
    years = {year: people.loc[year] for year in people.index.unique("year")}
    grouped = [y for y, part in years.items() if (np.diff(part.index.unique("age")) > 1).any()]
    years |= {year: single_ages(years[year]) for year in grouped}
    own = Dataset.from_user(pd.concat(years, names=people.index.names), file, place)
    return own.derive("graduated") if grouped else own
