"""A user's table of counts by year, sex and age, with every cell checked."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.multistate import cell_name
from cohortlab.methods.statuses.marital import single_ages
from cohortlab.readers import units
from cohortlab.readers.account import some
from cohortlab.readers.ages import youngest_in_place
from cohortlab.readers.text import TextTable, read_table

from .dataset import Dataset

_ALIASES = {
    "year": ["年", "年次"],
    "sex": ["性", "性別", "男女", "男女別"],
    "age": ["age_from", "年齢", "年齢階級"],
    "never_married": ["single", "未婚"],
    "married": ["有配偶"],
    "separated": ["legally_separated", "married_but_separated", "別居"],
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
    **dict.fromkeys(["total", "both", "t", "all", "both sexes", "総数", "男女計", "計"], "both"),
}
#: How a column for some other marital status may be named.
_STATUS = (
    r"^(?!of_which).*(separat|cohab|union|partner|de_facto|common_law|^other|同棲|内縁|事実婚)"
)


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

    Values are counts from age 15, or else rates from 0 to `most`; a unit that the file states is
    taken out. An age is the first of its group, and the groups are of one width, which is 1 if
    `single`. Both sexes have the same ages in a year; rows for their sum are dropped. The account
    of the file is in ``attrs``.
    """
    aliases = {alias: name for name, others in _ALIASES.items() for alias in others}
    aliases |= {name: name for name in [*optional, "separated"]}
    text = read_table(file, [*keys, *columns], aliases)
    table = pd.DataFrame({key: text.integers(key) for key in keys if key != "sex"})
    if "sex" in keys:
        table["sex"] = text.cells["sex"].str.lower().map(_SEXES)
        text.refuse(table["sex"].isna(), "sex", "is neither male nor female; write one of these")
    table["age"] = youngest_in_place(text, table["age"])
    text.refuse(table["age"] > 130, "age", "is above 130")
    text.refuse(table.duplicated(), "age", "repeats an earlier row's cell; keep one")
    names = [*columns, *(name for name in optional if name in text.cells)]
    values = _counts(text, names) if most is None else text.rates(names)
    for name in names:
        table[name] = values[name]
        text.refuse(~(table[name] >= 0), name, "is missing or negative; write 0 for none")
        if most is not None:
            fault = f"is above {most:g}; give it per person, or state its unit in the header"
            text.refuse(table[name] > most, name, fault)
    if "sex" in keys:
        text.leave(table["sex"] == "both", "both sexes together")
        table = table[table["sex"] != "both"]
    if table.empty:
        raise InputError(f"{file} has no rows for men or women apart.")
    if most is None and (table["age"] >= 15).groupby(table["year"]).any().all():
        text.leave(table["age"] < 15, "ages under 15")
        table = table[table["age"] >= 15]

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
    table = pd.concat(years, names=people.index.names)
    own = Dataset.from_user(table, file, place, people.attrs.get("account", ""))
    return own.derive("graduated") if grouped else own


def _counts(text: TextTable, names: list[str]) -> pd.DataFrame:
    """Each column in its own unit, with the separated among the married."""
    by_status = "married" in names
    extra = ["separated"] if by_status and "separated" in text.cells else []
    counts = pd.DataFrame({name: text.counts(name) for name in [*names, *extra]})
    stated = {name: units.count_unit(text.heading(name)) for name in counts}
    scaled = [name for name in counts if (stated[name] or 1) > 1]
    bare = [n for n in counts if not stated[n] and not units.rate_base(text.heading(n))]
    bare = [name for name in bare if counts[name].equals(text.numbers(name))]
    if bare and scaled == ["total"]:  # The parts show whether they share the total's unit.
        if 0.5 < counts[bare].sum().sum() / text.numbers("total").sum() < 1.05 and not (
            np.allclose(counts[bare].sum(axis=1), 100, rtol=0.005)
        ):
            counts[bare] *= stated["total"]
            text.account.note(f"Read {some(bare)} in the unit of the total, which they add up to.")
    elif bare and scaled:
        text.account.warn(
            f"{text.heading(scaled[0])} states a unit, but {some(bare)} were read as they stand. "
            "If they are in that unit too, state it in the title or in each heading."
        )
    if extra:
        counts["married"] += counts.pop("separated").fillna(0)
        text.account.note(f"Added {text.heading('separated')} to the married, as they are in law.")
    for name in text.cells.columns.difference([*names, *extra]) if by_status else ():
        if re.search(_STATUS, name) and text.cells[name].str.contains("[1-9]").any():
            raise InputError(
                f"{text.path} has the column {text.heading(name)}, which is none of the statuses. "
                "Add its people to their legal status (the separated to married, cohabitants who "
                "have not married to never_married) or to status_unknown, and delete it."
            )
    return counts
