"""Move a notebook's finished outputs into place: all of them, or none. Hold its lock first."""

import json
import shutil
from pathlib import Path

from cohortlab.lesson.layout import Run, remove, write


def publish(staging: Run, run: Run, notebook: str) -> None:
    """Replace the notebook's last outputs. Any other file that the user keeps there is left alone.

    The old files are copied aside first. If the switch fails they are put back, and if the process
    dies, the next run's `recover` does that.
    """
    new = [path.relative_to(staging.out) for path in staging.out.rglob("*") if path.is_file()]
    new.sort(key=lambda file: file.name == "provenance.json")  # Last: it vouches for the rest.
    stale = [
        file
        for file in map(Path, run.provenance(notebook).get("outputs", ()))
        if file not in new and _belongs(run, file)
    ]
    aside = _aside(run, notebook)
    try:
        for file in [*new, *stale]:
            if (run.out / file).is_file():
                write(aside / file, (run.out / file).read_bytes())
        write(aside / "files.json", json.dumps([f.as_posix() for f in [*stale, *new]]).encode())
        for file in stale:
            remove(run.out / file)
        for file in new:
            write(run.out / file, (staging.out / file).read_bytes())
        (aside / "files.json").unlink()
    finally:
        recover(run, notebook)


def recover(run: Run, notebook: str) -> None:
    """Undo a switch that did not finish."""
    aside = _aside(run, notebook)
    if (aside / "files.json").is_file():
        for file in map(Path, json.loads((aside / "files.json").read_bytes())):
            if not _belongs(run, file):
                continue
            if (aside / file).is_file():
                write(run.out / file, (aside / file).read_bytes())
            else:
                remove(run.out / file)
        (aside / "files.json").unlink()
    shutil.rmtree(aside, ignore_errors=True)


def _aside(run: Run, notebook: str) -> Path:
    return run.reports / f".{notebook}.previous"


def _belongs(run: Run, file: Path) -> bool:
    path = run.out / file
    return ".." not in file.parts and any(map(path.is_relative_to, (run.figures, run.reports)))
