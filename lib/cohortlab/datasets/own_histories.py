"""A user's event histories, as dates or as ages."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cohortlab.errors import InputError
from cohortlab.readers.account import counted, lines, some
from cohortlab.readers.cells import distinct
from cohortlab.readers.coded import package_of, read_coded
from cohortlab.readers.dates import NO_EVENT, century_months, stated_origin
from cohortlab.readers.text import NoHeaderError, TextTable, read_table

EVENTS = ("meeting", "cohabitation", "marriage", "first_birth", "second_birth")
_NAMES = {
    "born": "birth_date birthdate date_of_birth dob 生年月 生年月日 本人生年月",
    "cohort": "birth_year year_of_birth 出生年 生年 コーホート",
    "interview": "survey 調査 調査時",
    "current_age": "age 年齢 現在年齢",
    "meeting": "first_meeting met 出会い 知り合った",
    "cohabitation": "first_cohabitation 同棲 同棲開始",
    "union": "first_union 同居 同居開始",
    "marriage": "first_marriage 初婚 結婚",
    "first_birth": "birth1 birth_1 1st_birth 第1子 第1子出生 第一子出生",
    "second_birth": "birth2 birth_2 2nd_birth 第2子 第2子出生 第二子出生",
    "weight": "weights wt wgt sample_weight sampling_weight ウェイト ウエイト 重み 乗率",
    "stratum": "strata 層",
    "cluster": "psu 調査区",
}
_FORMS = "{} age_at_{} age_{} {}_age date_of_{} {}_date {}年齢 {}時年齢 {}年月 {}年月日 {}日"
_ALIASES = {
    form.format(word): name
    for name, words in _NAMES.items()
    for word in [name, *words.split()]
    for form in (_FORMS.split() if name in (*EVENTS, "union", "interview") else ["{}"])
}
#: A column so named may be meant as one that the file seems to lack, and would change the result.
_LOOKS_LIKE = {
    "weight": r"weight|wgt|(^|_)[a-z]?wt|^v005$",
    "interview": r"interview|censor|^event$|^v008$",
    "stratum": r"strat|^v022$",
    "cluster": r"cluster|psu|^v021$",
}
_YEARS = re.compile(r"(?<=\S)\s*(歳|才|years?)$")
_AGE = re.compile(
    r"-?(1[01]\d|\d{1,2})([.,](\d{1,3}|\d{5,}|(?!19|20)\d{4}))?|\d([.,]\d+)?[eE]\+?0*[01]"
)


def own_dates(file: str | Path, events: list[str], date_order: str | None = None) -> pd.DataFrame:
    """The user's dates ``born`` and `events` in century months, and a ``weight``."""
    text = _women(_read(file, ["born", *events], ["born", *events]), file)
    dates = _dates(text, events, date_order).assign(weight=_weights(text))
    matters = None if "weight" in text.cells else _LOOKS_LIKE["weight"]
    return text.finish(dates.reset_index(drop=True), matters=matters)


def subgroup(women: pd.DataFrame, column: str, value: str) -> pd.Series | None:
    """Which women have `value` in `column`, in any letter case; None without that column."""
    name = "_".join(column.lower().replace("-", " ").split())
    if (name := _ALIASES.get(name, name)) not in women:
        return None
    labels = women[name].astype(str).str.casefold().str.removesuffix(".0")
    if not (chosen := labels == value.strip().casefold()).any():
        examples = ", ".join(map(repr, labels.value_counts().index[:6]))
        raise InputError(f"No woman has {value!r} as {column}. Set subgroup_value to: {examples}.")
    return chosen


def year_of(months: pd.Series) -> pd.Series:
    return 1900 + (months - 1) // 12


def _dates(text: TextTable, events: list[str], order: str | None) -> pd.DataFrame:
    dates = century_months(text, ["born", *events], order)
    text.refuse(dates["born"].isna(), "born", "is missing")
    for name in events:
        text.refuse(dates[name] <= dates["born"], name, "is not after the woman's birth")
    return dates


def _weights(text: TextTable) -> pd.Series | float:
    if "weight" not in text.cells:
        return 1.0
    weights = text.numbers("weight")
    text.refuse(~(weights >= 0), "weight", "is missing or negative")
    if not weights.any():
        raise InputError(f"{text.path}: every weight is 0.")
    return weights


def own_ages(file: str | Path, order: str | None) -> pd.DataFrame:
    """Ages from a file in which each event's column holds either ages or dates."""
    text = _women(_find_table(file), file)
    design = text.cells.columns.intersection(["stratum", "cluster"])
    # A spreadsheet may write the same code as 12 and as 12.0.
    codes = {
        name: text.cells[name].str.replace(r"^(\d+)\.0$", r"\1", regex=True) for name in design
    }
    text = replace(text, cells=text.cells.assign(**codes))
    cells = text.cells
    if "id" in cells:
        text.refuse(cells["id"].duplicated(), "id", "is there twice; give each woman one row")
    timed = [name for name in (*EVENTS, "interview") if name in cells]
    as_ages = [name for name in timed if _holds_ages(cells[name]) and not stated_origin(text, name)]
    as_dates = [name for name in timed if name not in as_ages]

    women = pd.DataFrame(index=cells.index)
    units: dict[str, list[str]] = {}
    for name in as_ages:
        bare = cells[name].map({cell: _bare(cell) for cell in distinct(cells[name])})
        ages = replace(text, cells=bare.to_frame()).numbers(name)
        completed = ages.notna().any() and not (ages % 1 > 0).any()
        women[name] = ages + 0.5 * completed
        units.setdefault("completed years" if completed else "exact ages", []).append(name)
        if len(marks := cells[name][(bare != "") & ages.isna()]):
            text.account.warn(
                f"Read {name} {some(marks.unique())} as no such event, on {lines(marks.index)}. If "
                "it means unknown, drop those rows; if not, leave the cells empty."
            )
    whole_years = bool(set(units.get("completed years", ())) - {"interview"})
    for unit, names in (units | {"dates": as_dates}).items():
        if names:
            text.account.note(f"Read {some(names)} as {unit}.")

    if as_dates and "born" not in cells:
        raise InputError(f"{file}: {as_dates[0]} holds dates, so a column born is needed too.")
    if "born" in cells and not as_dates and cells["born"].str.fullmatch(r"(1[89]|20)\d\d").all():
        women["cohort"] = text.integers("born")
    elif "born" in cells:
        dates = _dates(text, as_dates, order)
        women[as_dates] = dates[as_dates].sub(dates["born"], axis=0) / 12
        women["cohort"] = year_of(dates["born"])
    elif "cohort" in cells:
        women["cohort"] = text.integers("cohort")

    _check_ages(text, women, timed)
    women = women.assign(weight=_weights(text), step=1.0 if whole_years else 1 / 12)
    if whole_years:  # One unit for all, or a wait within a year of age could come out negative.
        women[timed] = np.floor(women[timed]) + 0.5
        if finer := [name for name in timed if name not in units["completed years"]]:
            text.account.note(f"Cut {some(finer)} to completed years too, to have one unit.")
    others = cells.drop(columns=[*women, "born"], errors="ignore")
    _check_design(text)
    matters = "|".join(pattern for name, pattern in _LOOKS_LIKE.items() if name not in cells)
    spare = others.columns.difference(["id", *design], sort=False)
    kept = [name for name in spare if not (matters and re.search(matters, name))]
    if kept:
        text.account.note(f"Kept only for choosing a subgroup: {some(kept)}.")
    used = [*timed, "born", "id", *design, *kept]
    return text.finish(
        women.join(others).reset_index(drop=True), used=used, matters=matters or None
    )


def _bare(cell: str) -> str:
    """An age without its unit, or nothing if there was no such event."""
    return "" if cell.lower() in NO_EVENT else _YEARS.sub("", cell)


def _holds_ages(cells: pd.Series) -> bool:
    """25.1998 is an age, and 04.1998 a date: the majority of a column decides."""
    votes = Counter[bool]()
    for cell, times in Counter(np.asarray(cells)).items():
        if bare := _bare(cell):
            votes[bool(_AGE.fullmatch(bare))] += times
    return not votes or votes[True] > votes[False]


def _read(file: str | Path, needs: list[str], timed: list[str]) -> TextTable:
    if package_of(file):
        measures, codes = [*timed, "weight"], ["id", "stratum", "cluster"]
        return read_coded(file, needs, _ALIASES, measures=measures, codes=codes)
    return read_table(file, needs, _ALIASES, keep_empty=True)


def _find_table(file: str | Path) -> TextTable:
    """Every wait involves one of these two events."""
    for event in ("marriage", "first_birth"):
        with suppress(NoHeaderError):
            text = _read(file, [event], [*EVENTS, "born", "cohort", "interview", "current_age"])
            if "interview" in text.cells or "current_age" not in text.cells:
                return text
            cells = text.cells.rename(columns={"current_age": "interview"})
            headings = {**text.headings, "interview": text.heading("current_age")}
            return replace(text, cells=cells, headings=headings)
    package = package_of(file)
    lacks = (
        f"is a file of {package}'s with no variable named" if package else "has no header row with"
    )
    raise InputError(
        f"{file} {lacks} marriage or first_birth. Give each woman a row, with her ages or dates "
        f"under some of {', '.join(EVENTS)}."
    )


def _women(text: TextTable, file: str | Path) -> TextTable:
    """The rows that are women. One of empty cells is a woman with no event, if it can be."""
    filled = text.cells != ""
    empty = ~filled.any(axis=1)
    if empty.all():
        raise InputError(f"{file} has a header but no rows. It may be cut short.")
    closing = empty[::-1].cummin()[::-1]
    if filled[~empty].drop(columns=list(EVENTS), errors="ignore").all().any():
        gone = empty
        why = f"{counted(int(gone.sum()), 'row')}, empty even in a column that all others fill"
    else:
        # A spreadsheet pads a table with empty rows, but leaves none inside it.
        gone = closing & (empty.equals(closing) and not package_of(file))
        why = f"{counted(int(gone.sum()), 'closing row')}, empty. Write NA in any that is a woman"
    text.leave(gone, why)
    if (women := empty & ~gone).any():
        text.account.note(f"Read {counted(int(women.sum()), 'empty row')} as women with no event.")
        if (closing & women).sum() > (women & ~closing).sum() and not package_of(file):
            text.account.warn(
                f"The {closing.sum():,} empty rows at the end were read as women with no event. "
                "Delete them if they are not, and write NA in them if they are."
            )
    for name in text.cells.columns.intersection(["sex", "gender", "性別"]):
        if len(sexes := text.cells.loc[filled[name], name].str.casefold().unique()) > 1:
            text.account.warn(f"Every row was read as a woman's, but {name} has {some(sexes)}.")
    return replace(text, cells=text.cells[~gone])


def _check_ages(text: TextTable, women: pd.DataFrame, timed: list[str]) -> None:
    for name in timed:
        low, high = {"meeting": (0, 80), "interview": (8, 110)}.get(name, (8, 80))
        fault = (
            f"means an age outside {low} to {high}. Leave the cell empty if there was no such "
            "event, and drop the row if its time is unknown"
        )
        text.refuse((women[name] < low) | (women[name] >= high + 1), name, fault)
    if "interview" in women:
        text.refuse(women["interview"].isna(), "interview", "is missing")
        for name in timed:
            late = _precedes(women["interview"], women[name])
            text.refuse(late, name, "is after the interview")
    if {"first_birth", "second_birth"} <= set(timed):
        first, second = women["first_birth"], women["second_birth"]
        text.refuse(second.notna() & first.isna(), "second_birth", "has no first birth")
        text.refuse(_precedes(second, first), "second_birth", "is before the first birth")


def _precedes(one: pd.Series, other: pd.Series) -> pd.Series:
    """Whether `one` is surely the younger age, when either may be in whole years."""
    if any((ages.dropna() % 1 == 0.5).all() for ages in (one, other)):
        return np.floor(one) < np.floor(other)
    return one < other - 1 / 24


def _check_design(text: TextTable) -> None:
    cells = text.cells
    for name in cells.columns.intersection(["stratum", "cluster"]):
        text.refuse(cells[name] == "", name, "is missing")
    clusters = cells.get("cluster", cells.index.to_series())
    alone = clusters.groupby(cells.get("stratum", np.zeros(len(cells)))).transform("nunique") < 2
    if "stratum" in cells:
        text.refuse(alone, "stratum", "has one cluster only; merge it with a similar stratum")
    elif alone.any():
        raise InputError(f"{text.path} has only one woman or cluster.")
