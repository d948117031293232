"""The Human Fertility Database's R frames and its tables of indicators."""

import re
from functools import lru_cache
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError

from .cells import OR_MORE, RAISED
from .text import read_table

RDATA_SIGNATURES = (b"RDX", b"RDA")


def read_frames(path: str | Path) -> dict[str, pd.DataFrame]:
    """The data frames of an RData file, with ``country`` renamed ``population``."""
    file = Path(path).expanduser()
    frames = _parse(file, hash(file.read_bytes()))
    names = {"country": "population", "code": "population", "popname": "population"}
    return {
        name: frame.rename(columns=lambda c: names.get(str(c).lower(), str(c).lower()))
        for name, frame in frames.items()
    }


@lru_cache(maxsize=1)  # A notebook takes several frames from one file.
def _parse(path: Path, _content: int) -> dict[str, pd.DataFrame]:
    import pyreadr

    try:
        return pyreadr.read_r(path)
    except (pyreadr.PyreadrError, pyreadr.LibrdataError) as error:
        raise InputError(f"{path} is no whole RData file ({error}). Get a fresh copy.") from None


def order_columns(columns: pd.Index, stem: str) -> dict[str, int]:
    """The birth order that each of the columns stem1, ..., stem5p (or m1x, ...) holds."""
    matches = (
        re.fullmatch(
            rf"{stem}_?(1?\d)(?:_?(?:{OR_MORE}))?x?(?:_?[(\[].*|_per_.*|_in_.*|[*{RAISED}]+)?", name
        )
        for name in columns
    )
    return {match[0]: int(match[1]) for match in matches if match}


def read_by_order(path: str | Path, stem: str) -> pd.DataFrame:
    """An all-country table such as tfrRRbo.txt (`stem` tfr) or mi.txt (m), a column an order."""
    table = read_table(path, ["code", "year"])
    keys = [table.integers(key).rename(key) for key in ("year", "age") if key in table.cells]
    columns = order_columns(table.cells.columns, stem)
    values = pd.DataFrame({order: table.numbers(name) for name, order in columns.items()})
    return values.set_index([table.cells["code"].rename("population"), *keys])
