"""American wives' ages at meeting and marriage, from How Couples Meet and Stay Together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .catalogue import fetched
from .dataset import Dataset

SOURCE = "United States: How Couples Meet and Stay Together, {}"
_GO_BETWEENS = [
    f"hcm2017q24_{way}"
    for way in ("met_through_family", "blind_date", "internet_dating", "single_serve_nonint")
]
_YOUNGEST_BRIDE = 14


def wives_2017() -> Dataset:
    """Women in their first marriage, to a man, with the month of meeting and of marriage.

    The survey has no date of birth. Each woman counts as halfway through her year of age in July
    2017, so waits are exact to the month and ages to half a year. ``match`` is ``arranged`` for
    those who met through family, on a blind date or by a dating service, and else ``love``.
    """
    # The variables Q21A_Year and their like hold codes, not years.
    dates = [f"w6_q21{event}_{unit}" for event in "ad" for unit in ("year", "month")]
    names = ["ppgender", "S1", "w6_q4", "Q17A", "ppage", "weight_combo", *dates, *_GO_BETWEENS]
    raw = _read("HCMST_2017_v1.1.dta", names)
    interview = raw["ppage"] + 0.5

    def age(stem: str) -> pd.Series:
        months_ago = 12 * (2017 - raw[f"{stem}_year"]) + 7 - raw[f"{stem}_month"]
        return (12 * interview - months_ago) / 12

    helped = raw[_GO_BETWEENS].max(axis=1)
    table = pd.DataFrame(
        {
            "meeting": age("w6_q21a"),
            "marriage": age("w6_q21d"),
            "interview": interview,
            "cohort": 2017 - raw["ppage"].astype(int),
            "match": helped.map({0: "love", 1: "arranged"}).fillna("unknown"),
            "weight": raw["weight_combo"],
            "step": 1 / 12,
        }
    )
    return _wives(table, raw[["ppgender", "S1", "w6_q4", "Q17A"]], 2017)


def wives_2009() -> Dataset:
    """The same women in the survey's earlier, separate sample, whose ages are in whole years."""
    codes = ["ppgender", "married", "q4", "q17a"]
    raw = _read("HCMST_ver_3.04.dta", [*codes, "qflag", "q21a", "q21d", "ppage", "weight2"])
    raw["married"] *= raw["qflag"] == 1  # The others were not asked about a partner.
    ages = raw[["q21a", "q21d", "ppage"]].set_axis(["meeting", "marriage", "interview"], axis=1)
    cohort = 2008 - raw["ppage"].astype(int)  # Interviews were early in the year.
    table = (ages + 0.5).assign(cohort=cohort, weight=raw["weight2"], step=1.0)
    return _wives(table, raw[codes], 2009)


def _read(file: str, columns: list[str]) -> pd.DataFrame:
    path = fetched(f"surveys/hcmst/{file}")
    # Ages are stored in eight bits, which twelve times an age would overflow.
    return pd.read_stata(path, columns=columns, convert_categoricals=False).astype(float)


def _wives(table: pd.DataFrame, codes: pd.DataFrame, year: int) -> Dataset:
    """Those who pass each test in turn, with how many do under ``table.attrs["sample"]``."""
    sex, married, partner_sex, marriages = (column for _, column in codes.items())
    tests: Mapping[str, pd.Series] = {
        "are women": sex == 2,
        "are married": married == 1,
        "to a man": partner_sex == 1,
        "for the first time": marriages == 1,
        "date both events": table[["meeting", "marriage"]].notna().all(axis=1),
        f"married at {_YOUNGEST_BRIDE} or over": table["marriage"] >= _YOUNGEST_BRIDE,
    }
    passed = np.logical_and.accumulate(list(tests.values()))
    counts = ", ".join(f"{rows.sum():,} {what}" for what, rows in zip(tests, passed, strict=True))
    kept = table[passed[-1]].reset_index(drop=True)
    kept.attrs["sample"] = f"Of the {len(table):,} adults in the survey of {year}, {counts}."
    return Dataset(kept, "observed", SOURCE.format(year), "United States")
