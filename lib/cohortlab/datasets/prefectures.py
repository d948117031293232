"""Japan's 47 prefectures: official figures, the proxies made from them, and maps."""

import json

import numpy as np
import pandas as pd

from cohortlab import aliases
from cohortlab.methods.spatial.area_change import distortion_index
from cohortlab.readers.boundaries import read_boundaries

from .catalogue import fetched
from .dataset import Dataset, is_public
from .official import official

__getattr__ = aliases.moved_names(__name__)

#: For each covariate: a short label, the paper's variable, and what stands in for it.
PROXIES = {
    "tempo": (
        "Tempo (proxy)",
        "Change in the distortion index of births, 2004-07",
        "The same index from brides' mean age at first marriage, which is rounded to 0.1 year",
    ),
    "foreign": (
        "Foreign residents (proxy)",
        "Change in the share of births to foreign mothers, 2005-08",
        "Change in registered foreigners of both sexes per 100 residents",
    ),
    "employment": (
        "Employment, ages 15+ (proxy)",
        "Change in the employment rate, 2002-07; ages and sex not stated",
        "Change in the employed per 100 aged 15 and over, which ageing also lowers",
    ),
    "childcare": (
        "Childcare (proxy)",
        "Change in employment of pre-schoolers' mothers in nuclear households, 2002-07",
        "Change in nursery children per 100 children aged 0-4",
    ),
    "extended": (
        "Extended households (proxy)",
        "Three-generation share of households with a pre-schooler, 2005",
        "Non-nuclear households per 100 family households, with or without children",
    ),
}
_SOURCE = "Statistics Bureau of Japan, prefectural data (model-transcribed)"
# One square for each prefecture, by its code, with north at the top.
_TILES = """
.. .. .. .. .. .. .. .. .. .. .. .. 01
.. .. .. .. .. .. .. .. .. .. .. 02 ..
.. .. .. .. .. .. .. .. .. .. 05 03 ..
.. .. .. .. .. .. .. .. .. .. 06 04 ..
.. .. .. .. .. .. .. 17 16 15 07 .. ..
.. .. .. 32 31 .. 18 21 20 10 09 08 ..
.. .. 35 34 33 28 26 25 19 11 13 12 ..
41 40 .. .. .. 27 29 23 22 14 .. .. ..
42 43 44 38 37 .. 30 24 .. .. .. .. ..
.. 46 45 39 36 .. .. .. .. .. .. .. ..
47 .. .. .. .. .. .. .. .. .. .. .. ..
"""
#: Places to name on the polygons and on the tiles: where the name stands, and what it points to.
CALLOUTS = {
    "Hokkaido": ((138.2, 44.2), (141.5, 43.6)),
    "Honshu": ((135.8, 38.8), (138.9, 37.6)),
    "Tokyo": ((142.9, 35.0), (139.8, 35.65)),
    "Shikoku": ((136.0, 32.0), (133.9, 33.5)),
    "Kyushu": ((133.8, 30.7), (131.5, 31.9)),
    "Okinawa": ((124.6, 26.9), (127.7, 26.4)),
}
TILE_CALLOUTS = {"Kyushu": ((0.9, -4.9), (0.98, -6.0))}


def covariates() -> Dataset:
    """The TFR of 2003-10, ``women`` aged 15-49 in 2005, and the five `PROXIES`.

    ``women_employment`` is another proxy for mothers' employment: the change for all women.
    """
    names, women, ages = (
        _table("prefectures"),
        _table("women_15_49"),
        _table("age_at_first_marriage"),
    )
    foreign, work = _table("foreign_residents"), _table("employment")
    care, homes = _table("childcare"), _table("households")
    index = distortion_index(ages.rename(columns=lambda name: int(name[-4:])).T)

    def change(table: pd.DataFrame, part: str, whole: str, start: int, end: int) -> pd.Series:
        before, after = (
            table[f"{part}_{year}"] / table[f"{whole}_{year}"] for year in (start, end)
        )
        return 100 * (after - before)

    table = names[["name_en", "name_ja", "region"]].rename(columns={"name_en": "name"})
    table = table.join(_table("tfr")).assign(
        women=women["women_15_49_2005"],
        tempo=index.loc[2007] - index.loc[2004],
        foreign=change(foreign, "registered_foreigners", "population", 2005, 2008),
        employment=change(work, "employed_thousands", "population_15_plus_thousands", 2002, 2007),
        childcare=change(care, "nursery_children", "population_0_4", 2002, 2007),
        extended=100 * homes["extended_households_2005"] / homes.sum(axis=1),
        women_employment=change(
            work, "employed_women_thousands", "women_15_plus_thousands", 2002, 2007
        ),
    )
    return Dataset(table.reset_index(), "observed", _SOURCE, "Japan")


def tfr_by_order(*, by_age: bool = False) -> Dataset:
    r"""``tfr`` by ``order`` (1, 2, and 3 or more), ``year`` and ``id``, from births with no ages.

    .. math:: TFR_{io} = TFR_i \, \frac{c_{io} B_{io}}{\sum_o c_{io} B_{io}}

    B are prefecture i's births of order o. By default c is Japan's published TFR of that order
    over Japan's births of it. With `by_age` it is 1 over the births that the prefecture's women
    would have on Japan's age pattern of that order in 2008, scaled to a total of 1 (indirect
    standardisation). That allows for each one's own ages, which we have for 2005 and 2008 alone.
    """
    table = official("prefectures/births_by_order_2003_2010")
    table = table.assign(id=table["code"].map("{:02}".format)).set_index(["year", "id"])
    births = table[["order_1", "order_2", "order_3_plus"]].set_axis([1, 2, 3], axis=1)
    japan, births = births.xs("00", level="id"), births.drop("00", level="id")
    if by_age:
        rates = official("japan/tfr_by_age_and_order_2008_2009").query("year == 2008")
        pattern = _three_orders(rates).to_numpy() / _three_orders(rates).sum().to_numpy()
        women = _table("women_15_49")
        expected = {
            year: women[[f"women_{age}_{age + 4}_{year}" for age in range(15, 50, 5)]] @ pattern
            for year in (2005, 2008)
        }
        parts = births / pd.concat(expected, names=["year"]).set_axis([1, 2, 3], axis=1)
    else:
        national = _three_orders(official("japan/tfr_and_mean_age_by_order_1950_2023"))
        parts = births.mul((national / japan).dropna(), level="year")
    tfr = _table("tfr").rename(columns=lambda name: int(name[-4:])).rename_axis(columns="year")
    split = parts.mul(tfr.unstack() / parts.sum(axis=1), axis=0).dropna()
    split = split.rename_axis(columns="order").stack().reorder_levels(["order", "year", "id"])
    source = "TFR split by births of each order (Vital Statistics, model-transcribed)"
    return Dataset(split.sort_index().to_frame("tfr"), "derived", source, "Japan")


def pairs() -> Dataset:
    """The pairs of kind ``land``, ``fixed_link`` (bridge or tunnel) and ``sea`` (to Okinawa)."""
    table = official("prefectures/neighbours")
    ends = table[["pref_code_a", "pref_code_b"]].map("{:02}".format)
    table = ends.set_axis(["id", "neighbour"], axis=1).assign(kind=table["kind"])
    return Dataset(table, "observed", "list of neighbouring prefectures", "Japan")


def boundaries() -> Dataset:
    """The vertices of the fetched polygons."""
    labels = _table("prefectures")[["name_ja"]].reset_index()
    path = fetched("prefectures/boundaries/n03_prefectures_s0010.topojson")
    source = "boundaries adapted from MLIT National Land Numerical Information (N03)"
    return Dataset(read_boundaries(path, labels), "observed", source, "Japan")


def tiles() -> pd.DataFrame:
    """A tile map, in the form of `boundaries`. It is for drawing, and says nothing of borders."""
    corners = np.array([[0, 0], [0.96, 0], [0.96, 0.96], [0, 0.96], [0, 0]])
    rows = [
        (code, int(code), False, column + x, y - row)
        for row, line in enumerate(_TILES.strip().splitlines())
        for column, code in enumerate(line.split())
        for x, y in corners
        if code != ".."
    ]
    return pd.DataFrame(rows, columns=["id", "ring", "hole", "x", "y"])


def rebuilt_tfr_2005(edition: str) -> Dataset | None:
    """The 2005 ``tfr`` over all resident women, as in years without a census; public edition only.

    Births under 15 and from 50 join the nearest age group.
    """
    if not is_public(edition):
        return None
    groups = [15, *range(15, 50, 5), 45]
    women, tfr = _table("women_15_49"), 0
    for item, age in enumerate(groups, start=1):
        file = json.loads(fetched(f"prefectures/ssds/A41020{item}.json").read_bytes())
        births = pd.Series(file["values"]["2005"]).astype(float)
        tfr += 5 * births / women[f"women_{age}_{age + 4}_2005"]
    source = "2005 TFR rebuilt from e-Stat births by age (copy by aiseed.dev)"
    return Dataset(pd.DataFrame({"tfr": tfr}), "derived", source, "Japan")


def _three_orders(table: pd.DataFrame) -> pd.DataFrame:
    orders = table.set_index("year").filter(regex=r"^(tfr|order)_\d")
    return orders.T.groupby(np.minimum(np.arange(orders.shape[1]) + 1, 3)).sum().T


def _table(name: str) -> pd.DataFrame:
    table = official(f"prefectures/{name}")
    return table.set_axis(table.pop("pref_code").map("{:02}".format).rename("id"))
