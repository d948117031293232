import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PARAMETERS = """\
from typing import Literal
edition: Literal["bundled", "public"] = "bundled"
# How far to count.
count: int = 2
code: str = "00"
years: list[int] = [2000]
flag: bool = False
limit: float | None = 1.0  # None is no limit.
data_file: str | None = None
"""
#: Writes one output as `Report` would, without the cost of importing pandas.
SAVE = """\
import os, pathlib
env = os.environ
out, run, name = (env[f"COHORTLAB_{key}"] for key in ("OUT", "RUN", "NOTEBOOK"))
folder = pathlib.Path(out, "reports", run, name)
folder.mkdir(parents=True)
with open("../kernels", "a") as log:
    print(os.getpid(), file=log)
def save(value, name="extra_result.csv"):
    (folder / name).write_text(repr(value))
"""


class Compendium:
    """A compendium of tiny notebooks, driven through the real command."""

    def __init__(self, root):
        self.root = root
        (root / "notebooks").mkdir(parents=True)
        (root / "data" / "published").mkdir(parents=True)

    def notebook(self, name, *code):
        cells = [
            new_markdown_cell(f"# Title of {name}"),
            new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            new_code_cell(SAVE),
            new_markdown_cell("## The work\n\n$$a < b \\tag{1}$$"),
            *map(new_code_cell, code),
        ]
        spec = {"name": "no-such-kernel", "display_name": "Absent", "language": "python"}
        notebook = new_notebook(cells=cells, metadata={"kernelspec": spec})
        nbformat.write(notebook, self.root / "notebooks" / f"{name}.ipynb")

    def start(self, *arguments):
        command = [sys.executable, "-m", "cohortlab", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, cwd=self.root, text=True, **pipes)

    def call(self, *arguments):
        process = self.start(*arguments)
        out, err = process.communicate(timeout=300)
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    def result(self, name, run="bundled"):
        return self.root / "reports" / run / name / "extra_result.csv"

    def kernels(self):
        """The process id of every kernel that has run a notebook."""
        log = self.root / "kernels"
        return list(map(int, log.read_text().split())) if log.exists() else []


@pytest.fixture
def compendium(tmp_path, monkeypatch):
    made = Compendium(tmp_path / "my {研究} 1")
    monkeypatch.chdir(made.root)
    return made
