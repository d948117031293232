"""What `cohortlab read` makes of a file."""

import re
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError

from . import populations
from .crosstab import read_crosstab
from .rates import read_rates
from .text import NoHeaderError


def read_any(
    path: str | Path, *, population: str | None = None, exposure: str | Path | None = None
) -> pd.DataFrame:
    """Tidy rates if the file holds rates, and otherwise every figure in it, as `read_crosstab`."""
    try:
        return read_rates(path, population=population, exposure=exposure)
    except NoHeaderError as error:
        if exposure is not None:
            raise
        reason = str(error)
    table = read_crosstab(path)
    if population is not None:
        column = next(
            (c for c in table if re.fullmatch(r"(?i)code|population|country|geo(\\.*)?", c)),
            "series",
        )
        codes = table[column].str.split(" / ").str[-1]
        if column == "series" and not codes.isin(populations.NAMES).any():
            raise InputError(f"{path} has no column of populations; leave out --population.")
        table = table[codes == populations.select(population, codes.unique(), path)]
        table.attrs["account"] += f"\nKept the {len(table):,} figures of {population}."
    table.attrs["not_rates"] = reason
    return table
