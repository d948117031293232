"""An editable copy of the compendium, and JupyterLab on it."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from cohortlab import paths
from cohortlab.errors import InputError
from cohortlab.lesson.exercises import for_students

_FOLDERS = ("notebooks", "data/official", "data/published", "data/standins", "docs", "examples")


def copy_to(folder: Path, *, student: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy the package's own compendium. Returns the files written, and those left as they were."""
    source, written, kept = paths.original(), [], []
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, which need not exist yet.")
    for path in sorted(path for name in _FOLDERS for path in (source / name).rglob("*")):
        place = path.relative_to(source)
        if not path.is_file() or any(part.startswith((".", "__")) for part in place.parts):
            continue
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        content = path.read_bytes()
        if student and path.suffix == ".ipynb":
            content = for_students(content, path.stem)
        try:
            with (folder / place).open("xb") as new:
                new.write(content)
            written.append(place)
        except FileExistsError:
            kept.append(place)
    return written, kept


def open_lab(arguments: Sequence[str]) -> int:
    """Run JupyterLab on loopback, with this interpreter as its kernel, until it is stopped."""
    root = paths.root()
    if root.is_relative_to(paths.PACKAGE):
        raise InputError(
            "Make a copy to edit first: `cohortlab init DIR`, and then run this in DIR."
        )
    start = "/start.ipynb" if (root / "notebooks" / "start.ipynb").is_file() else ""
    options = [
        "--ip=127.0.0.1",
        f"--ServerApp.root_dir={root}",
        f"--LabApp.default_url=/lab/tree/notebooks{start}",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options, *arguments]
    # More threads only slow matrices as small as ours.
    env = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    env |= {"JUPYTER_PREFER_ENV_PATH": "1", "COHORTLAB_ROOT": str(root)}
    if os.name == "posix":
        os.execve(sys.executable, command, env)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for JupyterLab to answer.
    return subprocess.run(command, env=env, check=False).returncode
