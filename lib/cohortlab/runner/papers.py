"""Find the notebooks, and pick among them."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cohortlab.errors import InputError


@dataclass(frozen=True)
class Paper:
    """A notebook named NN_slug.ipynb. It is read once, so an edit during a run is not half seen."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def number(self) -> int:
        return int(self.name.partition("_")[0])

    @cached_property
    def content(self) -> bytes:
        return self.path.read_bytes()

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """Each cell's ``type``, ``source`` and ``tags``: all that decides the results."""
        try:
            return [
                {
                    "type": cell["cell_type"],
                    "source": "".join(cell["source"]),
                    "tags": cell.get("metadata", {}).get("tags", []),
                }
                for cell in json.loads(self.content)["cells"]
            ]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self.path} is not a valid notebook: {error}") from None

    @property
    def front(self) -> dict[str, str]:
        """The ``question`` and key ``figure`` for the front page, from the notebook's metadata."""
        return dict(json.loads(self.content).get("metadata", {}).get("cohortlab", {}))

    @property
    def title(self) -> str:
        """The first heading."""
        prose = "\n".join(cell["source"] for cell in self.cells if cell["type"] == "markdown")
        heading = re.search(r"^# (.+)", prose, re.MULTILINE)
        return heading[1] if heading else self.name


def find(root: Path, wanted: Sequence[str] = ()) -> list[Paper]:
    """The papers that `wanted` names by number or by a unique part of the name; all if none."""
    files = sorted((root / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    papers = [Paper(path) for path in files]
    if not papers:
        raise InputError(f"{root / 'notebooks'} has no notebook named like 01_name.ipynb.")
    chosen = {_one(word, papers) for word in wanted}
    return [paper for paper in papers if paper in chosen or not wanted]


def _one(word: str, papers: list[Paper]) -> Paper:
    if word.isdecimal():
        found = [paper for paper in papers if paper.number == int(word)]
    else:
        part = Path(word).name.removesuffix(".ipynb").lower()
        found = [paper for paper in papers if part == paper.name.lower()]
        found = found or [paper for paper in papers if part in paper.name.lower()]
    if len(found) != 1:
        names = ", ".join(paper.name for paper in found or papers)
        raise InputError(
            f"{word!r} names {'several papers' if found else 'no paper'}. Choose from {names}."
        )
    return found[0]
