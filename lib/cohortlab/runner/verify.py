"""Compare a finished run with the reference results."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cohortlab import paths
from cohortlab.errors import InputError
from cohortlab.lesson.layout import REFERENCE, Run

from . import provenance
from .papers import Paper

#: Another processor adds in another order, which can move a fit from its fourth digit.
RELATIVE, ABSOLUTE = 1e-3, 1e-6
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


@dataclass
class Comparison:
    """How many of a paper's tables were compared, and each thing that is wrong."""

    tables: int = 0
    faults: list[str] = field(default_factory=list)


def reference(edition: str) -> Path:
    """The folder of an edition's reference tables, which come with the package."""
    return paths.original() / "reports" / REFERENCE / edition


def compare(run: Run, paper: Paper, root: Path) -> Comparison:
    """Check that the run is of this notebook and edition as they stand, and then each table."""
    kept = sorted((reference(run.name) / paper.name).glob("*.csv"))
    record = run.provenance(paper.name)
    recipe = provenance.recipe(paper, {"edition": run.name}, provenance.environment(root))
    again = f"Run `cohortlab run {paper.number} --edition {run.name}`."
    if not kept:
        return Comparison(faults=["There are no reference results for this notebook."])
    if not record:
        return Comparison(faults=[f"It has not been built in {run.reports}. {again}"])
    if not provenance.is_current(record, recipe, root, run):
        return Comparison(
            faults=[f"Its sources or outputs have changed since it was built. {again}"]
        )
    result = Comparison(len(kept))
    for path in kept:
        ours = run.reports / paper.name / path.name
        if ours.relative_to(run.out).as_posix() not in record["outputs"]:
            result.faults.append(f"{path.name} was not made.")
        else:
            result.faults += (f"{path.name}, {fault}" for fault in differences(ours, path))
    return result


def differences(ours: Path, kept: Path) -> Iterator[str]:
    """Each cell in which two tables differ by more than the tolerance, with both values."""
    (header, *rows), (wanted, *theirs) = (_rows(path) for path in (ours, kept))
    if header != wanted:
        yield f"columns: {', '.join(header)} here, {', '.join(wanted)} in the reference"
        return
    if len(rows) != len(theirs):
        yield f"rows: {len(rows)} here, {len(theirs)} in the reference"
        return
    key = header.index("id") if "id" in header else 0
    rounded = kept.stem in ("scorecard", "findings")
    for number, (row, other) in enumerate(zip(rows, theirs, strict=True), start=1):
        for column, here, there in zip(header, row, other, strict=True):
            if not alike(here, there, rounded=rounded):
                place = f"row {number} ({other[key]}), column {column}"
                yield f"{place}: {here or 'empty'} here, {there or 'empty'} in the reference"


def alike(ours: str, kept: str, *, rounded: bool = False) -> bool:
    """Whether the words are the same, and the numbers among them within the tolerance.

    A `rounded` decimal may also be one out in its last digit. A whole number must be equal.
    """
    one, other = _NUMBER.split(ours), _NUMBER.split(kept)
    if one[::2] != other[::2]:
        return False
    for a, b in zip(one[1::2], other[1::2], strict=True):
        decimals = re.fullmatch(r"[^.]*\.(\d+)", b)
        last = 1.001 * 10 ** -len(decimals[1]) if rounded and decimals else 0
        # A year must not pass for its neighbour, but a table's six digits may leave no decimals.
        whole = not re.search("[.e]", a + b) and abs(float(b)) < 1e5
        if abs(float(a) - float(b)) > (
            0 if whole else max(RELATIVE * abs(float(b)), ABSOLUTE, last)
        ):
            return False
    return True


def _rows(path: Path) -> list[list[str]]:
    rows = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
    if not rows:
        raise InputError(f"{path} is empty.")
    return rows
