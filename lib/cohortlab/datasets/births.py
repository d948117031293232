"""Birth rates for each edition, and the HFD's own indicators to check results against."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.methods.core import lexis
from cohortlab.readers import hfd, populations
from cohortlab.readers.rates import read_rates
from cohortlab.readers.text import read_table

from . import japan_births
from .catalogue import fetched
from .dataset import Dataset, is_public

HFD_2019 = "hfd/2019/HFD_Data.RData"


def birth_rates(
    edition: str,
    *,
    population: str | None = None,
    file: str | Path | None = None,
    exposure: str | Path | None = None,
) -> Dataset:
    """One population's tidy rates by birth order: the user's, the HFD's or Japan's official ones.

    Without a `population`, this is Japan, or the only population in `file`.
    """
    public = is_public(edition)
    if file is not None:
        rates = own_rates(file, population, exposure)
        if rates.table.attrs["all_orders"] or not (rates.table["order"] == 1).any():
            raise InputError(
                f"{file} has no first births. Rates by birth order are needed: of the HFD's files, "
                "those whose names end in bo."
            )
        return rates
    if exposure is not None:
        raise InputError("An exposure_file goes with counts of births in rates_file; give both.")
    if public:
        table = read_rates(fetched(HFD_2019), population=population or "JPN")
        place = _place(table)
        return Dataset(table, "observed", f"{place}: Human Fertility Database, 2019 release", place)
    if populations.code_of(population or "JPN") != "JPN":
        raise InputError(
            f"The bundled edition has births for Japan only. For {population}, use "
            "--edition public or give a rates_file."
        )
    return japan_births.official_rates()


def own_rates(
    file: str | Path, population: str | None, exposure: str | Path | None = None
) -> Dataset:
    """One population's rates from the user's file."""
    table = read_rates(file, population=population, exposure=exposure)
    if len(codes := table["population"].unique()) > 1:
        raise InputError(
            f"{file} holds {', '.join(codes)}. Choose one with the parameter population."
        )
    _refuse_impossible_cohorts(table, file)
    rates = Dataset.from_user(table, file, _place(table))
    return rates.derive(", ".join(assumed)) if (assumed := table.attrs["assumed"]) else rates


def _refuse_impossible_cohorts(rates: pd.DataFrame, file: str | Path) -> None:
    first = rates[rates["order"] <= (-1 if rates.attrs["all_orders"] else 1)]
    for order, surface in (lexis.surfaces(first) if len(first) else {}).items():
        # Not one diagonal of yearly rates, which mixes two cohorts and can pass 1 in real data.
        totals = lexis.to_cohort(surface).sum(axis=1)
        if totals.max() > 1 + 1e-9:
            raise InputError(
                f"{file}: the rates of order {order} sum to {totals.max():.3f} in the "
                f"{totals.idxmax()} cohort, but a woman has that event once. Give rates per woman "
                "of any parity, not hazards."
            )


def all_order_rates(births: Dataset) -> Dataset | None:
    """The HFD's cohort rates for all orders together, which reach further back than `births`.

    None unless `births` is itself the public edition's.
    """
    if (frame := _companion(births, "HFD.cohort")) is None:
        return None
    rate = frame["births"] / frame["exposure"]
    table = frame[["cohort", "age"]].astype(int).assign(order=1, rate=rate)
    return replace(births, table=table.dropna())


def cohort_sizes(births: Dataset) -> dict[int, float]:
    """Women in each cohort, as the HFD's mean exposure or Japan's census; none for an own file."""
    if (frame := _companion(births, "HFD.cohort")) is None:
        return {} if births.own else japan_births.cohort_sizes()
    fertile = frame[frame["age"].between(15, 49)].astype({"cohort": int})
    return fertile.groupby("cohort")["exposure"].mean().dropna().to_dict()


def published_tfr(births: Dataset) -> Dataset | None:
    """The ``tfr`` of each calendar year, with no averaging of cohorts; None if it is not known."""
    if "year" in births.table:
        by_order = lexis.surfaces(births.table.query("order > 0")).values()
        return replace(births, table=lexis.total(sum(by_order)).dropna().to_frame("tfr"))
    if (frame := _companion(births, "TFR.period")) is None:
        return None
    if births.place == "Japan":
        text = read_table(fetched("hfd/country/JPNtfrRR.txt"), ["year", "tfr"])
        table = pd.DataFrame({"year": text.integers("year"), "tfr": text.numbers("tfr")})
        return Dataset(
            table.set_index("year"), "observed", "HFD period TFR, 2026 release", births.place
        )
    return replace(births, table=frame.astype({"year": int}).set_index("year")[["tfr"]])


def hfd_indicators(edition: str) -> Dataset | None:
    """The tables of the HFD's 2014 release side by side; None in the bundled edition.

    The rows are population and year, and the columns are tfr, mab, adjtfr and patfr, by order.
    """
    if not is_public(edition):
        return None
    files = {"tfr": "tfrRRbo", "mab": "mabRRbo", "adjtfr": "adjtfrRRbo", "patfr": "patfr"}
    tables = {
        stem: hfd.read_by_order(fetched(f"hfd/2014/{name}.txt"), stem)
        for stem, name in files.items()
    }
    return _release_2014(pd.concat(tables, axis=1).sort_index())


def conditional_rates(edition: str) -> Dataset | None:
    """The same release's births per woman of the parity before, by population, year and age."""
    if not is_public(edition):
        return None
    return _release_2014(hfd.read_by_order(fetched("hfd/2014/mi.txt"), "m"))


def _companion(births: Dataset, name: str) -> pd.DataFrame | None:
    """Another frame's rows for the same population, if `births` is from the HFD's RData file."""
    if births.own or "year" in births.table:
        return None
    frame = hfd.read_frames(fetched(HFD_2019))[name]
    return frame[frame["population"] == births.table["population"].iloc[0]]


def _release_2014(table: pd.DataFrame) -> Dataset:
    return Dataset(table, "observed", "Human Fertility Database, 2014 release", "HFD populations")


def _place(rates: pd.DataFrame) -> str:
    code = rates["population"].iloc[0]
    return populations.NAMES.get(populations.code_of(code), code)
