"""Paper 4: the 36-year reconstruction and its tables, beside the paper's least squares."""

import warnings

from measure import peak_mib, seconds, show

from cohortlab.datasets import singapore
from cohortlab.methods.parity import fertility_table, intercensal


def main() -> None:
    records = singapore.resident_records("bundled", census_years=singapore.CENSUS_YEARS)
    censuses, rates = records.censuses.table, records.rates.table[fertility_table.MOVES]
    # A burst of fourth births at 20-24 in every period empties the state before it.
    strained = rates.copy()
    strained.loc[([1985, 1995, 2002, 2007, 2012], 20), "births_4"] = 0.05

    def tables() -> None:
        hazards = fertility_table.hazards(intercensal.reconstruct(censuses, rates).shares, rates)
        fertility_table.indices(fertility_table.life_table(hazards, intercensal.radix(censuses)))

    work = {
        "linear solve": lambda: intercensal.reconstruct(censuses, rates),
        "linear solve, 36 tables and indices": tables,
        "constrained in every period": lambda: intercensal.reconstruct(censuses, strained),
        "the paper's least squares": lambda: intercensal.reconstruct_by_least_squares(
            censuses, rates
        ),
    }
    with warnings.catch_warnings(action="ignore"):
        rows = [
            {"work": name, "seconds": seconds(f), "MiB": peak_mib(f)} for name, f in work.items()
        ]
    show("Singapore, 1980-2015 (goal: under 1 s)", rows)


if __name__ == "__main__":
    main()
