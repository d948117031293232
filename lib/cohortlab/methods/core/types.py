"""The types that every subject shares."""

from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cohortlab.errors import InputError

Floats = NDArray[np.float64]


class HasTable(Protocol):
    """A table with an account of where it came from, as a ``Dataset`` is."""

    @property
    def table(self) -> pd.DataFrame: ...


Table: TypeAlias = pd.DataFrame | HasTable


def table_of(data: Table, *keys: str) -> pd.DataFrame:
    """The table itself, with those of `keys` that are its columns moved to the index."""
    table = data if isinstance(data, pd.DataFrame | pd.Series) else getattr(data, "table", data)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"A table or a Dataset is needed here; got a {type(data).__name__}.")
    if columns := [key for key in keys if key in table]:
        table = table.set_index(columns, append=any(table.index.names))
    return table


def schedule_of(data: pd.Series | Table) -> pd.Series:
    """Rates by age, from a Series or from the ``age`` and ``rate`` of one schedule's tidy rows."""
    if isinstance(data, pd.Series):
        return data
    table = table_of(data)
    if not {"age", "rate"} <= set(table) or table["age"].duplicated().any():
        raise InputError(
            "One schedule is needed: a Series by age, or the columns age and rate with each age "
            'once. Select it first, as with .query("cohort == 1965 and order == 1").'
        )
    return table.set_index("age")["rate"]


class Summarised:
    """A result that shows its summary when a notebook's cell ends with it."""

    def summary(self) -> Any:
        raise NotImplementedError

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self.summary()))

    def _repr_html_(self) -> str:
        summary = self.summary()
        shown = summary.to_frame("").T if isinstance(summary, pd.Series) else summary
        return str(shown._repr_html_())
