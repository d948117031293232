"""Run a notebook in this process and draw no picture, which takes a third of the time."""

import hashlib
import json
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohortlab.lesson import explorer, report  # noqa: F401  (to be patched)
from cohortlab.plots import style


@dataclass
class Lesson:
    """What a notebook left: its `names`, all that it `shown`, and the `folder` of its tables."""

    folder: Path
    names: dict = field(default_factory=dict)
    shown: list = field(default_factory=list)
    exhibits: dict = field(default_factory=dict)

    @property
    def text(self):
        return "\n".join(self.shown)

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    @property
    def findings(self):
        return pd.read_csv(self.folder / "findings.csv", keep_default_na=False, index_col="id")

    @property
    def scorecard(self):
        return pd.read_csv(self.folder / "scorecard.csv", keep_default_na=False, index_col="id")

    def display(self, thing, metadata=None, **_):
        self.shown.append(str(getattr(thing, "data", thing)))
        if about := (metadata or {}).get("cohortlab"):
            self.exhibits[about["name"]] = about


def fingerprint(figure, source, **_):
    """In place of the files: a digest of the source line and of every line's points."""
    points = [np.asarray(line.get_xydata()).tobytes() for ax in figure.axes for line in ax.lines]
    return {"png": hashlib.sha256(source.encode() + b"".join(points)).digest()}


def solutions(cells):
    folded = re.findall(r"(?s)<details>.*?</details>", "\n".join(map("".join, cells)))
    return [code for text in folded for code in re.findall(r"(?s)```python\n(.*?)```", text)]


@pytest.fixture
def lesson(root, tmp_path_factory, monkeypatch):
    """``lesson(2, freeze_year=2000)`` runs notebook 2. Ask for `public` too, for that edition.

    With `twice` each cell runs twice, and only the second time is kept. With `solve` each
    exercise's solution runs where it stands, on a copy of the names.
    """
    monkeypatch.setattr(style, "render", fingerprint)
    monkeypatch.setattr(explorer, "show_still", lambda *_: None)

    def run(paper, *, twice=False, solve=False, **parameters):
        (path,) = (root / "notebooks").glob(f"0{paper}*.ipynb")
        out = tmp_path_factory.mktemp("lesson")
        monkeypatch.setenv("COHORTLAB_OUT", str(out))
        monkeypatch.setenv("COHORTLAB_RUN", "run")
        made = Lesson(out / "reports" / "run" / path.stem)
        for name, module in list(sys.modules.items()):
            if name.startswith("cohortlab.") and "display" in vars(module):
                monkeypatch.setattr(module, "display", made.display)
        for number, cell in enumerate(json.loads(path.read_bytes())["cells"], start=1):
            if cell["cell_type"] != "code":
                for code in solutions([cell["source"]]) if solve else []:
                    exec(code, dict(made.names))
                continue
            code, before = (
                compile("".join(cell["source"]), f"cell {number}", "exec"),
                len(made.shown),
            )
            for _ in range(1 + twice):
                del made.shown[before:]
                exec(code, made.names)
            if "parameters" in cell["metadata"].get("tags", []):
                assert parameters.keys() <= made.names.keys()
                made.names.update(parameters)
        return made

    return run
