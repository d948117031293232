"""What an output was made from, and whether all of that still stands."""

import hashlib
import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cohortlab import paths
from cohortlab.lesson.layout import Run

from .papers import Paper
from .parameters import declared

FORMAT = 1


def digest(path: Path) -> str | None:
    """A file's SHA-256, or None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def listing(folder: str) -> str | None:
    """The hash of the names in a folder, hidden ones apart; None if there is no such folder."""
    try:
        return _hash(sorted(p.name for p in Path(folder).iterdir() if p.name[0] not in "._"))
    except OSError:
        return None


#: For each kind of input, what tells whether it has changed. A variable may be a secret.
PROBES: dict[str, Callable[[str], str | None]] = {
    "inputs": lambda file: digest(Path(file)),
    "folders": listing,
    "variables": lambda name: _hash(os.environ.get(name)),
}


def environment(root: Path) -> dict[str, Any]:
    """The part of the recipe that all notebooks share."""
    files = {p.relative_to(paths.PACKAGE): p for p in paths.PACKAGE.rglob("[!.]*.*")}
    # A wheel also holds the notebooks and their data, which are tracked as they are read.
    library = sorted(p for p in files if not {"__pycache__", "compendium"} & set(p.parts))
    folders = [
        Path(entry) for entry in reversed(sys.path) if Path(entry).name.endswith("-packages")
    ]
    installed = (p.stem.partition("-") for folder in folders for p in folder.glob("*.dist-info"))
    return {
        "library": _hash([(p.as_posix(), digest(files[p])) for p in library]),
        "lock": digest(root / "requirements.lock"),
        "python": platform.python_version(),
        "versions": dict(sorted({name.lower(): version for name, _, version in installed}.items())),
    }


def recipe(paper: Paper, values: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    """Everything that is known before a run and decides its results."""
    return {
        "notebook": _hash(paper.cells),
        "front": paper.front,
        "parameters": dict(values),
        **shared,
    }


def is_current(record: Mapping[str, Any], wanted: Mapping[str, Any], root: Path, run: Run) -> bool:
    """Whether `record` is of this recipe, and every file that it read or wrote is unchanged."""
    wanted = json.loads(json.dumps(wanted))
    return (
        all(key in record and record[key] == value for key, value in wanted.items())
        and all(digest(root / file) == sha for file, sha in record["inputs"].items())
        and all(listing(str(root / f)) == sha for f, sha in record.get("folders", {}).items())
        and all(PROBES["variables"](v) == sha for v, sha in record.get("variables", {}).items())
        and all(digest(run.out / file) == sha for file, sha in record["outputs"].items())
    )


def describe(
    paper: Paper, wanted: Mapping[str, Any], used: Mapping[str, Any], root: Path, staging: Run
) -> dict[str, Any]:
    """The content of provenance.json, for the outputs that are in `staging`."""
    files = sorted(path for path in staging.out.rglob("*") if path.is_file())
    return {
        "format": FORMAT,
        "paper": paper.name,
        "title": paper.title,
        "built": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": commit(root),
        "defaults": {name: parameter.default for name, parameter in declared(paper).items()},
        **{
            kind: {_relative(Path(name), root): sha for name, sha in sorted(used[kind].items())}
            for kind in PROBES
        },
        "outputs": {_relative(path, staging.out): digest(path) for path in files},
        **wanted,
    }


def _relative(path: Path, folder: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def commit(root: Path) -> str | None:
    """The commit, with ``-dirty`` if the sources differ from it; None outside a git clone."""
    status = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--"]
    try:
        done = subprocess.run(
            [*status, "lib", "notebooks", "data"], cwd=root, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    head = re.search(rb"^# branch.oid (\w+)", done.stdout, re.MULTILINE)
    dirty = re.search(rb"^[^#]", done.stdout, re.MULTILINE)
    return head[1].decode() + ("-dirty" if dirty else "") if head else None
