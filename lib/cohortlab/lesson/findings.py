"""A paper's conclusions, each with a verdict that could have gone the other way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from cohortlab.datasets.dataset import Dataset

COLUMNS = ("paper", "id", "finding", "verdict", "tested_on", "same_population", "evidence")
Verdict = Literal["holds", "holds in part", "does not hold", "untested"]


@dataclass(frozen=True)
class Finding:
    """One conclusion of a paper, and what its test gave.

    Attributes
    ----------
    finding : str
        One sentence, with no abbreviation.
    evidence : str
        Our number beside the paper's; for an untested finding, the table that would settle it.
    inputs : sequence of Dataset
        All that the test rests on. They give the population and the status of the data.
    data : str
        The years and kind of data in a few words, such as ``births of 1985-2005``.
    """

    id: str
    finding: str
    verdict: Verdict
    evidence: str
    inputs: Sequence[Dataset | None] = ()
    data: str = ""

    def row(self, paper: str, about: str, *, own: bool) -> dict[str, str]:
        """Its line of findings.csv, for a paper `about` one population."""
        from cohortlab.datasets.dataset import weakest

        used = [data for data in self.inputs if data]
        places = list(dict.fromkeys(data.place for data in used))
        status = weakest(data.status for data in used) if used else ""
        verdict = "untested" if status in ("simulated", "") else self.verdict
        where = ", ".join(filter(None, [" and ".join(places), self.data]))
        cells = [
            paper,
            self.id,
            self.finding,
            "" if own or any(data.own for data in used) else verdict,
            f"{where} ({status})" if used else "No data",
            "no" if set(places) - {about} else "yes",
            self.evidence,
        ]
        return {name: " ".join(cell.split()) for name, cell in zip(COLUMNS, cells, strict=True)}


def verdict_of(*parts: object) -> Verdict:
    """The verdict on a finding with these parts, each true or false."""
    return "holds" if all(parts) else "holds in part" if any(parts) else "does not hold"


def worded(row: Mapping[str, str]) -> str:
    """A row's verdict, which for another population always comes with that population's name."""
    if row["same_population"] == "no" and row["verdict"] not in ("", "untested"):
        return f"{row['verdict']} ({row['tested_on'].split(',')[0].split(' (')[0]})"
    return row["verdict"] or "no verdict on your own data"


def in_a_line(rows: Iterable[Mapping[str, str]]) -> str:
    """A paper's findings by verdict, such as ``2a, 2b: holds; 2c: untested``."""
    ids: dict[str, list[str]] = {}
    for row in rows:
        ids.setdefault(worded(row), []).append(row["id"])
    return "; ".join(f"{', '.join(these)}: {verdict}" for verdict, these in ids.items())
