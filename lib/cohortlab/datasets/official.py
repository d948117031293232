"""The small tables of official figures that ship with the compendium."""

import pandas as pd

from cohortlab import paths


def official(name: str, *, sex: str | None = None) -> pd.DataFrame:
    """A table of data/official by its path there, less ``.csv``; for one sex if that is given."""
    table = pd.read_csv(paths.shipped(f"data/official/{name}.csv"))
    return table if sex is None else table[table["sex"] == sex].drop(columns="sex")
