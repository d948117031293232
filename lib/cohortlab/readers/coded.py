"""Stata and SPSS files, whose numbers mean what their labels and formats say."""

import re
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

from . import files
from .account import some
from .dates import Origin
from .grid import Grid
from .text import TextTable, read_table

_SIGNATURES = {"Stata": rb"<stata_dta>|[f-s][\x01\x02]\x01", "SPSS": rb"\$FL[23]"}
_ORIGINS = {
    r"%-?t?d.*": Origin("days", 1960),
    r"%-?tm.*": Origin("months", 1960),
    r"%-?tw.*": Origin("weeks", 1960),
    r"%-?t[cC].*": Origin("milliseconds", 1960),
    r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|WKYR)[\d.]*": Origin("seconds", 1582),
}
_NO_MONTH = r"%-?t[qhbg].*|QYR\d*"
_UNKNOWN = re.compile(
    r"refus|don.?t know|do not know|\bdk\b|unknown|missing|inconsistent|no (answer|response)"
    r"|not (known|ascertained|stated|reported)|不詳|不明|無回答|わからない",
    re.IGNORECASE,
)
_NEVER = re.compile(
    r"never|not yet|\bnone\b|childless|unmarried|inapplicable|\bniu\b|未婚|非該当|なし"
    r"|\bno (\w+ )?(birth|child|marriage|partner|union|event)|not (married|applicable|in universe)",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"(?i)\d[\d./-]*( ?(years?|歳|才))?|[a-z]{3,9}\.? \d{4}")


def package_of(path: str | Path) -> str | None:
    """``Stata`` or ``SPSS``, by the file's first bytes; None for any other file."""
    start = files.read_bytes(path)[:16]
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, start)), None)


def read_coded(
    path: str | Path,
    needs: Collection[str],
    aliases: Mapping[str, str],
    *,
    measures: Collection[str] = (),
    codes: Collection[str] = (),
) -> TextTable:
    """The file as `read_table` would give it, with each case's number in place of a line's.

    A variable takes its value labels in place of its codes, unless it is among `codes`. In
    `measures`, such as ages and dates, a label that means never leaves the cell empty, one that
    means unknown sets the case aside with a warning, and any other missing value is refused.
    """
    package = package_of(path)
    values, meta = _load(path, package)
    text = _named(path, needs, aliases, meta.column_names_to_labels)
    text.account.note(f"It is a file of {package}'s, in which a line's number is its case's.")
    values.index = pd.RangeIndex(1, len(values) + 1)
    written = {
        name: _as_text(values[variable], meta.readstat_variable_types[variable])
        for name, variable in text.headings.items()
    }
    text = replace(text, cells=pd.DataFrame(written))
    cells, unknown, worded = {}, pd.Series(False, values.index), []
    for name, variable in text.headings.items():
        labels = values[variable].map(meta.variable_value_labels.get(variable, {}))
        labels = _as_text(labels, "string")
        missing = _declared_missing(values[variable], variable, meta)
        if name in measures:
            cells[name], lost = _measure(text, name, labels, missing, meta)
            unknown |= lost
        elif name in codes:
            cells[name] = written[name].mask(missing, "")
        else:
            cells[name] = labels.where(labels != "", written[name])
            worded += [variable] * bool((labels != "").any())
    if worded:
        text.account.note(f"Value labels stand for the codes of {some(worded)}.")
    if unknown.all():
        raise InputError(f"{path} has no case whose ages or dates are all known.")
    return replace(text, cells=pd.DataFrame(cells)[~unknown])


def _load(path: str | Path, package: str | None) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read: Any = pyreadstat.read_dta if package == "Stata" else pyreadstat.read_sav
    options = {"user_missing": True, "disable_datetime_conversion": True}
    with tempfile.TemporaryDirectory() as folder:
        # A copy, since the file may be packed, and the cache does not see what C code opens.
        (copy := Path(folder) / "copy").write_bytes(files.read_bytes(path))
        try:
            meta = read(str(copy), metadataonly=True)[1]
            most = files.MAX_CELLS // max(meta.number_columns, 1)
            if (meta.number_rows or 0) <= most:  # Some files do not state their length.
                values, meta = read(str(copy), row_limit=most + 1, **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise InputError(
                f"{path} is no readable {package} file ({error}). Save it again, or export CSV."
            ) from None
    if (meta.number_rows or 0) > most:
        raise InputError(
            f"{path} holds more than {files.MAX_CELLS:,} cells. Keep only the variables you need."
        )
    return values, meta


def _named(
    path: str | Path, needs: Collection[str], aliases: Mapping[str, str], about: Mapping[str, Any]
) -> TextTable:
    """A table with no cases yet. A variable is known by its name, or failing that by its label."""
    taken = {aliases.get(variable.lower()) for variable in about}
    by_label = {}
    for variable, label in about.items():
        name = aliases.get("_".join(files.plain(label or "").lower().split()))
        if name and name not in taken and variable.lower() not in aliases:
            by_label[variable] = name
            taken.add(name)
    # Values that all differ, so that two variables for one column are refused.
    rows = {0: tuple(map(files.plain, about)), 1: tuple(str(i) for i in range(len(about)))}
    text = read_table(path, needs, {**aliases, **by_label}, grids=[Grid("", rows.items)])
    for variable, name in by_label.items():
        text.account.note(f"Took {variable} as {name}, by its label.")
    variables = dict(zip(rows[0], about, strict=True))
    return replace(text, headings={name: variables[h] for name, h in text.headings.items()})


def _as_text(values: pd.Series, storage: str) -> pd.Series:
    def write(value: Any) -> str:
        if not isinstance(value, str):
            return f"{value:.{7 if storage == 'float' and value % 1 else 15}g}"
        return files.plain(value).strip() if storage == "string" else f".{value}"

    positions, distinct = pd.factorize(values)
    return pd.Series(np.array([*map(write, distinct), ""], object)[positions], values.index, str)


def _declared_missing(values: pd.Series, variable: str, meta: Any) -> pd.Series:
    """Stata's .a to .z, and the values and ranges that an SPSS file calls missing."""
    missing = values.isin(meta.missing_user_values.get(variable, []))
    for span in meta.missing_ranges.get(variable, []):
        missing |= values.between(span["lo"], span["hi"])
    return missing


def _measure(
    text: TextTable, name: str, labels: pd.Series, missing: pd.Series, meta: Any
) -> tuple[pd.Series, pd.Series]:
    """A column of ages, dates or weights, and the cases for which it is unknown."""
    written, variable = text.cells[name], text.heading(name)
    meaning = (written + " “" + labels + "”").where(labels != "", written)
    unknown = labels.map(_UNKNOWN.search).notna()
    never = labels.map(_NEVER.search).notna() & ~unknown
    figure = labels.map(_FIGURE.fullmatch).notna() & ~missing
    plain = ~(unknown | never | figure)
    # Such as 45, labelled "45 or older".
    bounded = plain & ~missing & (labels.str.extract(r"(\d+)")[0] == written)
    if (unclear := plain & ~bounded & (missing | (labels != ""))).any():
        raise InputError(
            f"{text.path}, case {unclear.idxmax()}: {variable} is {meaning[unclear].iloc[0]}, "
            "which may mean that there was no such event or that its time is unknown. Label it "
            "never or unknown, or recode it."
        )
    text.leave(
        unknown,
        f"{unknown.sum():,} whose {variable} is {some(meaning[unknown].unique())}",
        warn=True,
    )
    for these, report, how in [
        (never, text.account.note, "no such event"),
        (figure & (labels != written), text.account.note, "its label"),
        (bounded, text.account.warn, "exactly that number"),
    ]:
        if these.any():
            report(f"Read {variable} {some(meaning[these].unique(), 3)} as {how}.")

    cells = written.mask(unknown | never | figure, "")
    form = meta.original_variable_types[variable] or ""
    if re.fullmatch(_NO_MONTH, form):
        raise InputError(f"{text.path}: {variable} has the format {form}. A date needs its month.")
    for pattern, origin in _ORIGINS.items():
        if re.fullmatch(pattern, form):
            text.account.note(f"Read {variable} as {origin}, by its format {form}.")
            cells = origin.written(cells)
    return cells.mask(figure, labels), unknown
