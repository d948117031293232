"""Where a run's outputs go, and how they get there whole."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cohortlab.errors import InputError
from cohortlab.paths import EDITIONS

#: The run that a notebook writes to when it is run in JupyterLab.
INTERACTIVE = "interactive"
#: The folder of the committed results, which no run may write to.
REFERENCE = "_reference"


@dataclass(frozen=True)
class Run:
    """A named set of outputs under the folder `out`."""

    out: Path
    name: str

    @classmethod
    def named(cls, out: Path, edition: str, name: str | None, *, custom: bool) -> "Run":
        """The run for these options. An edition's name is kept for that edition's own results."""
        if name is None:
            name = "custom" if custom else edition
        if not re.fullmatch(r"\w([\w.=+-]{0,98}\w)?", name):
            raise InputError(
                f"The run name {name!r} must be letters and digits, with - _ . = + inside."
            )
        if name.lower() in (*EDITIONS, INTERACTIVE, REFERENCE) and (custom or name != edition):
            raise InputError(
                f"The run name {name} is reserved, to protect its results. Choose another."
            )
        return cls(out.resolve(), name)

    @property
    def figures(self) -> Path:
        return self.out / "figures" / self.name

    @property
    def reports(self) -> Path:
        return self.out / "reports" / self.name

    def provenance(self, notebook: str) -> dict[str, Any]:
        """A notebook's provenance.json, or nothing if it is absent or damaged."""
        try:
            record = json.loads((self.reports / notebook / "provenance.json").read_bytes())
        except (OSError, ValueError):
            return {}
        needed = {"inputs", "outputs", "exhibits", "title"}
        return record if isinstance(record, dict) and needed <= record.keys() else {}

    @contextmanager
    def staging(self, notebook: str) -> Iterator["Run"]:
        """An empty place for a notebook to write until it has finished. Hold its lock first."""
        folder = self.reports / f".{notebook}.staging"
        shutil.rmtree(folder, ignore_errors=True)
        try:
            yield Run(folder, self.name)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


class HeldOpenError(OSError):
    """A result cannot be replaced, as when Excel has it open on Windows."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is open in another program, or is read-only. Close it and run again. "
            "The earlier results are as they were."
        )


def remove(path: Path) -> None:
    """Remove a result, if it is there."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        raise HeldOpenError(path) from None


def write(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees the old content or the new, never a part."""
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        try:
            partial.replace(path)
        except PermissionError:
            raise HeldOpenError(path) from None
    finally:
        partial.unlink(missing_ok=True)
