"""The inputs that tell premarital pregnancies from other first births and marriages."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cohortlab.readers.text import read_table

from .dataset import Dataset, is_public
from .histories import nsfg_2002
from .marriages import registered_marriages
from .official import official
from .own_histories import own_dates


def premarital_shares(place: str, *, file: str | Path | None = None) -> Dataset | None:
    """Share of first births after a premarital pregnancy, by year (rows) and age group."""
    if file is not None:
        return _own_shares(file, place)
    if place != "Japan":
        return None
    table = official("japan/premarital_pregnancy_share_by_age_1995_2009")
    shares = table.pivot(index="year", columns="age_from", values="share_pct") / 100
    source = "MHLW premarital-pregnancy shares, 1995-2009"
    return Dataset(shares.rename_axis(columns="age"), "observed", source, place)


def premarital_totals() -> Dataset:
    """Japan's published ``share`` of first births after a premarital pregnancy, by year."""
    table = official("japan/premarital_pregnancy_totals_1995_2009").set_index("year")
    source = "MHLW premarital-pregnancy shares, 1995-2009"
    return Dataset((table["share_pct"] / 100).to_frame("share"), "observed", source, "Japan")


def first_marriage_shares(place: str, *, file: str | Path | None = None) -> Dataset | None:
    """Share of all brides who marry for the first time, by year (rows) and age group."""
    if file is not None:
        return _own_shares(file, place)
    if place != "Japan":
        return None
    counts = registered_marriages()
    shares = (counts.table["first_marriages"] / counts.table.sum(axis=1)).unstack()
    return Dataset(shares, counts.status, counts.source, place)


def birth_records(
    edition: str, *, file: str | Path | None = None, date_order: str | None = None
) -> Dataset | None:
    """Women's dates ``born``, ``union`` and ``first_birth`` in century months, and a ``weight``.

    Without a `file` these are the US National Survey of Family Growth of 2002, where the union is
    the first marriage or cohabitation, whichever came first. The bundled edition has none.
    """
    if file is not None:
        records = own_dates(file, ["union", "first_birth"], date_order)
        return Dataset.from_user(records, file, "Birth records")
    if not is_public(edition):
        return None
    survey = nsfg_2002()
    records = survey.table[["born", "first_birth", "marriage", "cohabitation", "weight"]]
    union = records[["marriage", "cohabitation"]].min(axis=1)
    return replace(survey, table=records.assign(union=union))


def _own_shares(file: str | Path, place: str) -> Dataset:
    text = read_table(file, ["year", "age", "share"], {"age_from": "age"})
    table = pd.DataFrame({key: text.integers(key) for key in ("year", "age")})
    text.refuse(table.duplicated(), "age", "repeats an earlier row's cell")
    table["share"] = text.rates(["share"])["share"]
    text.refuse(
        ~table["share"].between(0, 1), "share", "is not from 0 to 1; divide a percentage by 100"
    )
    shares = table.pivot(index="year", columns="age", values="share")
    return Dataset.from_user(text.finish(shares, matters=None), file, place)
