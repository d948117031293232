"""Set computed values beside printed ones, and let fixed rules give the verdict."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

COLUMNS = (
    "paper",
    "id",
    "label",
    "published",
    "computed",
    "unit",
    "verdict",
    "note",
    "informative",
)
VERDICTS = {
    "reproduced": "equal within the printed rounding, from formulas or non-simulated inputs",
    "close": "within the tolerance for its kind, from non-simulated inputs",
    "differs": "outside the tolerance; the note gives the cause, or says that it is unknown",
    "calibrated": "the number, or one that determines it, went into making the input",
    "illustrative": "computed from a simulated input, or for another population",
    "needs data": "cannot be computed; the note names the missing input",
}
#: The verdicts that test a paper.
TESTING = ("reproduced", "close", "differs")
#: Chosen with trial results in view. A level's is also at most 10% of the printed value.
TOLERANCES = {
    "level": 0.05,
    "difference": 0.01,
    "share": 1.5,
    "contribution": 10.0,
    "age": 0.3,
    "correlation": 0.05,
}


@dataclass(frozen=True)
class Printed:
    """A result as a paper prints it: a number in its own digits, or a ``claim`` that is ``yes``."""

    id: str
    label: str
    place: str
    published: str
    unit: str
    kind: str

    @property
    def decimals(self) -> int:
        return -int(Decimal(self.published).as_tuple().exponent)

    @property
    def could_differ(self) -> bool:
        """False for a difference so small that no change at all would be close to it."""
        return self.kind != "difference" or self.judge(0.0) == "differs"

    def show(self, computed: float) -> str:
        """A computed value, with one more digit than the printed one."""
        if self.kind == "claim":
            return "yes" if computed else "no"
        return f"{computed:z.{max(self.decimals, 0) + 1}f}"

    def judge(self, computed: float) -> str:
        """``reproduced``, ``close`` or ``differs``, on the numbers alone."""
        if self.kind == "claim":
            return "reproduced" if computed else "differs"
        printed = float(self.published)
        gap = abs(computed - printed) - 1e-12
        if gap <= 0.5 * 10.0**-self.decimals:
            return "reproduced"
        limit = 0.1 * abs(printed) if self.kind == "level" else math.inf
        return "close" if gap <= min(TOLERANCES[self.kind], limit) else "differs"


def read_printed(path: Path) -> dict[str, Printed]:
    """A table of data/published, by id; empty if the notebook has none."""
    return {row["id"]: Printed(**row) for row in read_rows(path)}


def read_rows(path: Path) -> list[dict[str, str]]:
    """The rows of a CSV file that we wrote; none if it is absent."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file))


def count(rows: Iterable[Mapping[str, str]]) -> Counter[str]:
    """How many informative rows have each verdict. Older scorecards mark none, so all count."""
    return Counter(row["verdict"] for row in rows if row.get("informative") != "no")


def to_csv(rows: Iterable[Mapping[str, str]], columns: Sequence[str] = COLUMNS) -> bytes:
    """The bytes of a scorecard.csv, or of a findings.csv."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
