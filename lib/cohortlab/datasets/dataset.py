"""A table together with where it came from."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

import pandas as pd

from cohortlab.errors import InputError
from cohortlab.paths import EDITIONS
from cohortlab.readers.files import read_bytes

#: From strongest to weakest.
Status = Literal["observed", "derived", "simulated"]


@dataclass(frozen=True, eq=False)
class Dataset:
    """An input of a notebook.

    Attributes
    ----------
    status : str
        ``observed``; ``derived`` from observed figures by a stated assumption; or ``simulated``.
    source : str
        A few words for the source line of every exhibit made from it.
    place : str
        The population that it describes.
    own : bool
        Whether it is the user's file.
    account : str
        For the user's file, what was read from it, in what unit, and what was left.
    """

    table: pd.DataFrame
    status: Status
    source: str
    place: str
    own: bool = False
    account: str = ""

    def derive(self, assumption: str, table: pd.DataFrame | None = None) -> Dataset:
        """The same input after an assumption, which its source line then states."""
        return replace(
            self,
            table=self.table if table is None else table,
            status=weakest([self.status, "derived"]),
            source=f"{self.source}, {assumption}",
        )

    @classmethod
    def from_user(
        cls, table: pd.DataFrame, file: str | Path, place: str, account: str = ""
    ) -> Dataset:
        """The user's file: observed, unless it begins with ``# Simulated``.

        Without an `account`, it has the one that a reader left in the table's ``attrs``.
        """
        account = account or table.attrs.get("account", "")
        opening = read_bytes(file)[:80].replace(b"\0", b"")
        status: Status = "simulated" if re.match(rb"(?i)\W*# ?simulated", opening) else "observed"
        return cls(table, status, f"{place}: own file {Path(file).name}", place, True, account)


def weakest(statuses: Iterable[Status]) -> Status:
    """The status of anything made from inputs with these statuses."""
    return max(statuses, key=get_args(Status).index)


def is_public(edition: str) -> bool:
    """Whether an edition may read the fetched files."""
    if edition not in EDITIONS:
        raise InputError(f"The edition must be {' or '.join(EDITIONS)}; got {edition!r}.")
    return edition == "public"
