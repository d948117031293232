"""All the HFD's populations at once, for the back-test of cohort completion.

Run as a module, this refits the constants of `complete_cohorts` and prints them.
"""

import sys

from cohortlab.errors import InputError
from cohortlab.readers.rates import read_rates

from .births import HFD_2019
from .catalogue import fetched
from .dataset import Dataset, is_public

KOREA = "hfd/country/KORasfrVHbo.txt"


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


def _main() -> None:
    from cohortlab.methods.forecast import backtest, completion_tuning

    try:
        rates = read_rates(fetched(HFD_2019))
    except InputError as error:
        sys.exit(str(error))
    print(f"FITTED = {completion_tuning.tune(backtest.collect(rates))}")


if __name__ == "__main__":
    _main()
