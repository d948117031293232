"""All the HFD's populations at once, for the back-test of cohort completion.

Run as a module, this refits the constants of `complete_cohorts` and prints them, as the text of
``methods/forecast/fitted.py``.
"""

import sys

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.readers.rates import read_rates

from .births import HFD_2019
from .catalogue import fetched
from .dataset import Dataset, is_public

KOREA = "hfd/country/KORasfrVHbo.txt"
NORDIC = [f"hfd_extra/{code}asfrRRbo.txt" for code in ("DNK", "FIN", "NOR", "SWE")]


def cohort_rates(edition: str) -> Dataset | None:
    """Tidy cohort rates by birth order of every population; None in the bundled edition."""
    if not is_public(edition):
        return None
    source = "Human Fertility Database, 2019 release"
    return Dataset(read_rates(fetched(HFD_2019)), "observed", source, "HFD populations")


def later_rates(edition: str) -> Dataset | None:
    """South Korea's cohort rates to 2022, which had no part in the design or tuning; or None."""
    if not is_public(edition):
        return None
    source = "South Korea: Human Fertility Database, 2025 release"
    return Dataset(read_rates(fetched(KOREA)), "observed", source, "South Korea")


def nordic_rates(edition: str) -> Dataset | None:
    """Four Nordic countries' yearly rates to 2022, from which nothing is learned; or None."""
    if not is_public(edition):
        return None
    table = pd.concat([read_rates(fetched(file)) for file in NORDIC], ignore_index=True)
    source = "Denmark, Finland, Norway and Sweden: Human Fertility Database, 2023 releases"
    return Dataset(table, "observed", source, "Nordic countries")


def _main() -> None:
    from cohortlab.methods.forecast import completion_tuning as tuning

    try:
        rates = read_rates(fetched(HFD_2019))
    except InputError as error:
        sys.exit(str(error))
    print(tuning.as_module(tuning.training_cases(rates)), end="")


if __name__ == "__main__":
    _main()
