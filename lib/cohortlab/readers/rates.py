"""Read fertility and first-marriage rates into the tidy table that every method takes."""

import re
from contextlib import suppress
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core.graduation import graduate_counts

from . import cells, hfd, populations
from .crosstab import read_crosstab
from .files import read_bytes, split_sheet
from .text import NoHeaderError, TextTable, read_table

_ALIASES = {
    name: name for name in ("year", "cohort", "order", "rate", "births", "exposure", "asfr")
}
_ALIASES |= dict.fromkeys(["code", "country", "popname", "国", "地域"], "population")
_ALIASES |= {
    "出生数": "births",
    "女性人口": "exposure",
    "women": "exposure",
    "person_years": "exposure",
}
_CUMULATIVE = ("cpfr", "ccfr")


def read_rates(
    path: str | Path, *, population: str | None = None, exposure: str | Path | None = None
) -> pd.DataFrame:
    """Read rates by age and order, recognising the file by its content.

    It takes the HFD's files of rates, cumulative rates and births, for one country or many; an
    RData file with such a frame; SingStat's table of rates; and your own table, long or wide, as
    text or a workbook. docs/own-data.md has the details.

    Parameters
    ----------
    population : str, optional
        Keep only this population, given by code or name.
    exposure : path, optional
        Woman-years by the same years and ages, if `path` holds counts of births.

    Returns
    -------
    DataFrame
        ``population``, ``year`` or ``cohort``, ``age``, ``order`` and ``rate`` (per woman). Order 0
        is first marriage, and the highest is open. A missing cell is absent. A file without birth
        orders is therefore all order 1, and has ``attrs["all_orders"]`` set. ``attrs["assumed"]``
        lists whatever the file did not itself say.
    """
    assumed: list[str] = []
    if read_bytes(path).startswith(hfd.RDATA_SIGNATURES):
        rates = _from_frames(path)
    elif table := _find(path):
        rates = _from_table(table, exposure, assumed)
    else:
        rates = _from_crosstab(path)
    all_orders = "order" not in rates
    rates = (rates.assign(order=1) if all_orders else rates).dropna(subset="rate")
    if rates.empty:
        raise InputError(f"{path} has no rates: every value is missing.")
    if "population" not in rates:
        rates = rates.assign(
            population=populations.code_of(population or split_sheet(path)[0].stem)
        )
    if population is not None:
        code = populations.select(population, rates["population"].unique(), path)
        rates = rates[rates["population"] == code]
    keys = ["population", "year" if "year" in rates else "cohort", "age", "order"]
    rates = _single_ages(path, rates[[*keys, "rate"]], assumed)
    result = rates[[*keys, "rate"]].sort_values(keys, ignore_index=True)
    result.attrs.update(all_orders=all_orders, assumed=assumed)
    return result


def _find(path: str | Path) -> TextTable | None:
    """The table of rates, be it long, or wide with ages down or across."""
    with suppress(NoHeaderError):
        return read_table(path, ["age"], _ALIASES, one_of=["year", "cohort"])
    wide = {}
    for time in ("year", "cohort"):
        with suppress(NoHeaderError):
            wide[time] = read_table(path, [time, "age", "rate"], _ALIASES)
    for table in wide.values():  # No column name says what a wide table holds.
        values, ages = table.numbers("rate").abs(), table.integers("age")
        if values[~ages.between(10, 69)].sum() > 0.05 * values.sum():
            raise NoHeaderError(
                f"{path} has much of its sum under age 10 or from 70, so it is not fertility or "
                "first-marriage rates."
            )
    if len(wide) < 2:
        return next(iter(wide.values()), None)
    table = wide["year"]
    seen = table.cells["rate"].map(cells.is_value) & table.numbers("rate").notna()
    reached = (table.integers("year") + table.integers("age"))[seen].max()
    if re.search(r"(?i)cohort|コー?ホート|生まれ|生年", f"{table.title} {table.header}"):
        return wide["cohort"]
    # Read as cohorts, recent years would put births in the future.
    if (
        re.search(r"(?i)\byear\b|period|年次", f"{table.title} {table.header}")
        or reached > pd.Timestamp.now().year
    ):
        return table
    raise InputError(
        f"{path} does not say whether its columns are calendar years or birth cohorts. Write "
        "age/year or age/cohort in the top left cell."
    )


def _from_frames(path: str | Path) -> pd.DataFrame:
    for frame in hfd.read_frames(path).values():
        orders = hfd.order_columns(frame.columns, "asfr")
        keys = [key for key in ("year", "cohort", "age") if key in frame]
        if orders and "age" in keys and len(keys) == 2:
            named = {"population": str} if "population" in frame else {}
            wide = frame.astype(dict.fromkeys(keys, int) | named)
            return _stack(wide[[*named, *keys]], wide[list(orders)].rename(columns=orders))
    raise InputError(f"{path} has no frame with year or cohort, age, and asfr1, asfr2, ...")


def _from_crosstab(path: str | Path) -> pd.DataFrame:
    """SingStat's rates, which stand among other series."""
    table = read_crosstab(path)
    if {"year", "age_from"} <= set(table):
        label = table.get("Data Series", table.get("Variables", pd.Series("", table.index)))
        rows = table[label.str.contains("Fertility Rate", na=False) & table["age_from"].notna()]
        rates = rows[["year", "age_from"]].astype(int).set_axis(["year", "age"], axis=1)
        if len(rates) and not rates.duplicated().any():
            return rates.assign(population="SGP", rate=rows["value"] / 1000)
    raise NoHeaderError(
        f"{path} has no header row with age, rate, and year or cohort. See docs/own-data.md."
    )


def _keys(table: TextTable) -> pd.DataFrame:
    """The population, time, age and order of each row."""
    columns = table.cells.columns
    times = [name for name in ("year", "cohort") if name in columns]
    if len(times) != 1:
        raise NoHeaderError(
            f"{table.path} needs a column year or a column cohort, but has "
            f"{'both' if times else 'neither'}. Of the HFD's files, use the RR or VH ones."
        )
    keys = pd.DataFrame({k: table.integers(k) for k in (*times, "age", "order") if k in columns})
    table.refuse(keys["age"] > 130, "age", "is no age in years")
    if (
        "population" in columns
        and not table.cells["population"].head(50).str.fullmatch(r"[\d,. ]{4,}").all()
    ):
        table.refuse(table.cells["population"] == "", "population", "is empty; name it in each row")
        keys["population"] = populations.one_spelling(table.cells["population"])
    elif (code := populations.code_of(table.title.split(",")[0])) in populations.NAMES:
        keys["population"] = code
    # A year with a change of territory is given twice: 1973- before it, and 1973+ after.
    keys = keys[~table.cells[times[0]].str.endswith("-")]
    table.refuse(keys.duplicated(), "age", "repeats an earlier row's cell; keep one of them")
    return keys


def _from_table(table: TextTable, exposure: str | Path | None, assumed: list[str]) -> pd.DataFrame:
    stem, orders = _value_columns(table)
    keys = _keys(table)
    names = list(orders or [stem])
    if stem in ("births", "total", "b"):
        values = pd.DataFrame({name: table.counts(name) for name in names}).loc[keys.index]
    else:
        values = table.rates(names).loc[keys.index]
    for name in values:
        table.refuse(values[name] < 0, name, "is negative; leave an unknown value empty")
    if stem in _CUMULATIVE:  # These run up to exact age x.
        ahead = values.set_axis(pd.MultiIndex.from_frame(keys.assign(age=keys["age"] - 1)))
        values = (ahead.reindex(pd.MultiIndex.from_frame(keys)).to_numpy() - values).round(12)
    if stem in ("births", "total", "b"):
        values = values.div(_exposure(table, keys, values, exposure), axis=0)
    elif exposure is not None:
        raise InputError(f"{table.path} holds rates already, so it takes no exposure file.")
    elif _is_per_1000(keys, values):
        values /= 1000
        assumed.append("read as per 1,000")
    for name in values:
        table.refuse(values[name] < 0, name, "falls at the next age, but must be cumulative")
        fault = "gives more than 1 per woman; if rates are per 1,000, say so in the header or title"
        table.refuse(values[name] > 1, name, fault)
    return _stack(keys, values.rename(columns=orders)) if orders else keys.assign(rate=values[stem])


def _value_columns(table: TextTable) -> tuple[str, dict[str, int]]:
    """What the values are, and each birth order's column if they stand side by side."""
    columns = table.cells.columns
    for stem in ("rate", "asfr", *_CUMULATIVE, "births", "b"):
        orders = {} if "order" in columns else hfd.order_columns(columns, stem)
        if stem in columns or orders:
            return stem, orders
    named = {name: order for name in columns if (order := cells.order(name)) is not None}
    if named and "order" not in columns:
        return "rate", named
    if "total" in columns and "female" not in columns:  # The HFD's births of all orders
        return "total", {}
    raise NoHeaderError(
        f"{table.path} has no column rate, ASFR, CPFR, CCFR or births; found {', '.join(columns)}. "
        "Rates are per woman of any parity, and not conditional on parity."
    )


def _is_per_1000(keys: pd.DataFrame, values: pd.DataFrame) -> bool:
    """Whether many values are above 1, and dividing by 1,000 gives totals that people have."""
    above, positive = (values > 1).sum().sum(), (values > 0).sum().sum()
    if not above > 0.25 * positive:
        return False
    width = pd.Series(sorted(keys["age"].unique())).diff().median()
    schedules = [keys[key] for key in keys.columns.difference(["age", "order"])]
    return bool(400 < values.sum(axis=1).groupby(schedules).sum().max() * width < 10_000)


def _exposure(
    table: TextTable, keys: pd.DataFrame, births: pd.DataFrame, path: str | Path | None
) -> pd.Series:
    """Woman-years for each row of births, from the same file or from `path`."""
    if path is not None:
        other = read_table(path, ["age", "exposure"], _ALIASES | {"female": "exposure"})
        theirs = _keys(other).assign(exposure=other.numbers("exposure"))
        shared = [key for key in keys if key in theirs]
        if not {"year", "cohort"} & set(shared) or theirs.duplicated(shared).any():
            raise InputError(
                f"{path} must be by the same populations and years or cohorts as {table.path}."
            )
        women = keys.join(theirs.set_index(shared)["exposure"], on=shared)["exposure"]
    elif "exposure" in table.cells:
        women = table.numbers("exposure")[keys.index]
    else:
        raise NoHeaderError(
            f"{table.path} holds counts, which need woman-years. Add a column exposure, or give "
            "a file of them as exposure_file (the HFD's is exposRR.txt)."
        )
    lacking = (births > 0).any(axis=1) & ~(women > 0)
    table.refuse(lacking, "age", f"has births but no exposure{f' in {path}' if path else ''}")
    return women.mask(~(women > 0), 1.0)


def _single_ages(path: str | Path, rates: pd.DataFrame, assumed: list[str]) -> pd.DataFrame:
    """Spread five-year groups over single ages, and refuse any other gap in the ages."""
    ages = pd.Series(sorted(rates["age"].unique()))
    steps = ages.diff().dropna()
    if (steps == 1).all():
        return rates
    if not (steps == 5).all():
        usual = 5 if steps.min() == 5 else 1
        lacking = ages[(steps != usual).idxmax() - 1] + usual
        raise InputError(
            f"{path} has no rates for age {lacking}. Give single or five-year ages, with no gap."
        )
    keys = list(rates.columns.difference(["age", "rate"]))
    spread = {}
    for key, rows in rates.groupby(keys):
        groups = rows.set_index("age")["rate"].sort_index()
        runs = groups.groupby((groups.index.to_series().diff() != 5).cumsum())
        spread[key] = pd.concat(
            graduate_counts(5 * run, pd.Series(1.0, range(run.index[0], run.index[-1] + 5)))
            for _, run in runs
        )
    assumed.append("five-year ages graduated")
    return pd.concat(spread, names=[*keys, "age"]).reset_index(name="rate")


def _stack(keys: pd.DataFrame, by_order: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([keys.assign(order=order, rate=by_order[order]) for order in by_order])
