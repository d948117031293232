"""Write the reference results from both editions' finished runs, as `make reference` does.

With ``--check``, write nothing and fail if the committed ones are stale.
"""

import io
import sys
from collections.abc import Iterator
from pathlib import Path

import nbformat
import numpy as np
from matplotlib.image import imread

from cohortlab import paths
from cohortlab.errors import InputError
from cohortlab.lesson import layout
from cohortlab.lesson.layout import REFERENCE, Run
from cohortlab.website import reading_copy

from . import papers, provenance, verify

_FOLDERS = [Path("reports", REFERENCE), Path("figures", REFERENCE)]
_SMALL = 100_000  # Bytes


def gather(root: Path, out: Path) -> dict[Path, bytes]:
    """Every reference file by its place in the repository, from the runs under `out`."""
    files, shared = {}, provenance.environment(root)
    for edition in paths.EDITIONS:
        run, folder = Run(out, edition), _FOLDERS[0] / edition
        for paper in papers.find(root):
            record = run.provenance(paper.name)
            recipe = provenance.recipe(paper, {"edition": edition}, shared)
            if not provenance.is_current(record, recipe, root, run):
                raise InputError(f"{paper.name} is not up to date in the {edition} edition.")
            for path in (out / name for name in record["outputs"] if name.endswith(".csv")):
                # A yearly series is close to its fetched input, which is not ours to pass on.
                if not path.stem.endswith("_by_year") and path.stat().st_size < _SMALL:
                    files[folder / paper.name / path.name] = path.read_bytes()
            if edition == "public":
                notebook = nbformat.read(run.reports / paper.name / paper.path.name, 4)
                figures = _FOLDERS[1] / edition / paper.name
                text, pictures = reading_copy.render(notebook, f"../../{figures.as_posix()}")
                files[_FOLDERS[0] / f"{paper.name}.md"] = text.encode()
                files |= {figures / name: content for name, content in pictures.items()}
        for name in ("findings.csv", "scorecard.csv"):
            files[folder / name] = (run.reports / name).read_bytes()
    return files


def stale(root: Path, files: dict[Path, bytes]) -> Iterator[Path]:
    """The reference files that are missing, left over, or differ by more than a processor would."""
    kept = {p.relative_to(root) for f in _FOLDERS for p in (root / f).rglob("*") if p.is_file()}
    for file in sorted(kept | files.keys()):
        if file not in kept or file not in files or not _same(root / file, files[file]):
            yield file


def _same(path: Path, content: bytes) -> bool:
    if path.read_bytes() == content:
        return True
    if path.suffix == ".png":
        old, new = imread(path), imread(io.BytesIO(content))
        return old.shape == new.shape and bool((np.abs(old - new) > 0.25).mean() < 1e-4)
    rounded = path.suffix == ".md" or path.stem in ("scorecard", "findings")
    return verify.alike(content.decode(), path.read_text("utf-8"), rounded=rounded)


def main(arguments: list[str]) -> int:
    root = paths.original()
    try:
        files = gather(root, root)
    except InputError as error:
        sys.exit(f"{error} `make reference` builds both editions first.")
    changed = list(stale(root, files))
    if arguments == ["--check"]:
        print("\n".join(f"Stale: {file}" for file in changed) or "The reference is up to date.")
        return int(bool(changed))
    for file in changed:  # Only those, so that another processor's last digits make no diff.
        if file in files:
            layout.write(root / file, files[file])
        else:
            (root / file).unlink()
    print(f"Changed {len(changed)} of {len(files)} reference files.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
