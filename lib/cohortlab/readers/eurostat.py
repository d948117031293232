"""Eurostat's bulk TSV and SDMX-CSV: their layout, their dimensions and their codes."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from . import cells, populations
from .account import Account, some
from .grid import Grid, Scan
from .table import NoHeaderError, TextTable

#: The end of the last key's heading in a TSV file, after which the years run across.
ACROSS = r"(?i)\\time(_period)?$"
_PLACES = """AT:AUT BE:BEL BG:BGR BY:BLR CH:CHE CZ:CZE DE:DEUTNP DK:DNK EE:EST ES:ESP FI:FIN
FR:FRATNP HR:HRV HU:HUN IE:IRL IS:ISL IT:ITA LT:LTU NL:NLD NO:NOR PL:POL PT:PRT RU:RUS SE:SWE
SI:SVN SK:SVK UA:UKR UK:GBR_NP"""
_GEO = {pair[3:]: pair[:2] for pair in _PLACES.split()}
_OPEN = ["Y_OPEN", "Open-ended age class"]


def is_eurostat(header: str) -> bool:
    """Whether a header row is that of either form."""
    return bool(re.search(r"(?i)\w\\time(_period)?\b|\bobs_value\b", header))


def one_key_a_cell(grid: Grid) -> Grid:
    """A TSV file with its joined keys apart, or SDMX-CSV with ``SE:Sweden`` as ``SE``."""
    first = next(iter(grid.top.values()), ("",))
    if "," in first[0] and re.search(ACROSS, first[0].strip()):
        return replace(grid, scan=partial(_split, grid.scan))
    if any(re.match(r"OBS_VALUE\b", text) for text in first):
        return replace(grid, scan=partial(_codes, grid.scan))
    return grid


def _split(scan: Callable[[], Scan]) -> Scan:
    return ((line, (*row[0].split(","), *row[1:])) for line, row in scan())


def _codes(scan: Callable[[], Scan]) -> Scan:
    labelled = re.compile(r"^(?!ESTAT:)([\w-]+): ?\S.*")
    for line, row in scan():
        yield line, tuple(labelled.sub(r"\1", text) if ":" in text else text for text in row)


def close_open_ages(table: pd.DataFrame, value: str, account: Account) -> pd.DataFrame:
    """Give ``Y_OPEN`` its age: the one after the highest that has a figure in the same series."""
    if not (is_open := table["age"].isin(_OPEN)).any():
        return table
    labels = table["age"].unique()
    last = table["age"].map({text: (cells.age_group(text) or (0, None))[1] for text in labels})
    given = table[value].map({text: cells.is_figure(text) for text in table[value].unique()})
    series = [
        table[name] for name in ("year", "population", "geo", "sex", "order") if name in table
    ]
    highest = last.astype(float).where(given).groupby(series or [is_open | True]).transform("max")
    account.note("Read the open age class as beginning after the highest age with a figure.")
    ages = table["age"].mask(is_open, (highest.fillna(0) + 1).astype(int).astype(str) + "+")
    # The ages that the class takes in are listed too, without a figure.
    return table.assign(age=ages)[given | ~(is_open | (last.astype(float) > highest))]


def one_series(table: TextTable, population: str | None, *, women: bool) -> TextTable:
    """The rows of one `population` or of all, with one value of every other dimension.

    That is the age in completed years, the total where there is one, and for sex the `women`.
    """
    rows, account = table.cells, table.account
    if population is not None and "population" in rows:
        present = rows["population"].unique()
        geo = _GEO.get(populations.code_of(population), population)
        code = populations.select(geo if geo in present else population, present, table.path)
        rows = rows[rows["population"] == code]
        if len(present) > 1:
            account.note(f"Kept {code}, of {len(present)} populations.")
    for name in rows.columns.difference(["population", *cells.KEYS], sort=False):
        heading = re.sub(ACROSS, "", table.headings.get(name, "-"))
        if not re.fullmatch(r"[a-z_\d]+|AGEDEF|FREQ|SEX", heading):
            continue  # Dimensions are mostly in lower case, unlike attributes and their labels.
        account.used.add(name)
        present = list(rows[name].unique())
        wanted = "t|total" if name != "sex" or not women else "f|females"
        wanted = {"agedef": "complet|.*completed.*", "freq": "a|annual"}.get(name, wanted)
        chosen = [code for code in present if re.fullmatch(wanted, code.lower())]
        if name == "agedef" and not chosen:
            raise NoHeaderError(
                f"{table.path} has only the age reached during the year, and completed years are "
                "needed. docs/formats.md says how to convert it."
            )
        if len(present) > 1 and not chosen:
            raise NoHeaderError(
                f"{table.path} has several values of {name}: {some(present)}. Keep one."
            )
        if len(present) > 1:
            account.note(f"Kept the rows whose {name} is {chosen[0]}, of {some(present)}.")
            rows = rows[rows[name] == chosen[0]]
    if "obs_flag" in rows and (flags := sorted(set(rows["obs_flag"]) - {""})):
        account.used.add("obs_flag")
        account.note(f"Read the figures whatever their flags: {some(flags)}.")
    # Eurostat's rate at 50 and over is per woman aged 50-54, as its totals show.
    ages = rows["age"].replace(dict.fromkeys(["Y_GE50", "50 years or over"], "50-54"))
    return replace(table, cells=rows.assign(age=ages))
