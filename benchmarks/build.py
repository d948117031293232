"""`cohortlab run` beside the last release's, and beside the least that papermill could take."""

import ast
import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import psutil
from measure import seconds, show

from cohortlab import paths

ROUNDS = 3
RELEASE = "0b8635d"
IMPORTS = "import numpy, pandas, scipy.stats, scipy.optimize, matplotlib.pyplot, statsmodels.api"
# As in the kernels of `cohortlab run`.
ENV = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def floor(sources: list[str], folder: Path) -> float:
    """Seconds for papermill to run a one-cell notebook for each source."""

    def run(i: int) -> None:
        path = folder / f"{i}.ipynb"
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(sources[i])])
        nbformat.write(notebook, path)
        command = ["papermill", str(path), str(path), "-k", "python3", "-l", "python"]
        subprocess.run([sys.executable, "-m", *command], env=ENV, capture_output=True, check=True)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return seconds(lambda: list(pool.map(run, range(len(sources)))))


def own_imports(path: Path) -> str:
    """A notebook's import statements."""
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    nodes = ast.parse("\n".join(cells)).body
    return "\n".join(ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom))


def command(out: Path, *options: str) -> list[str]:
    run = ["run", "--out", str(out), *options]
    return [sys.executable, "-m", "cohortlab", *run]


def ours(out: Path, *options: str) -> Callable[[], object]:
    return lambda: subprocess.run(command(out, *options), capture_output=True, check=True)


def released(folder: Path) -> Callable[[], object]:
    """The last release's cold run, from its own sources in git's history."""
    parts = ["git", "archive", RELEASE, "lib", "notebooks", "data", "docs"]
    content = subprocess.run(parts, cwd=paths.root(), capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        archive.extractall(folder, filter="data")
    compileall.compile_dir(folder / "lib", quiet=1)
    env = os.environ | {"PYTHONPATH": str(folder / "lib")}
    run = command(folder, "--force")
    return lambda: subprocess.run(run, cwd=folder, env=env, capture_output=True, check=True)


def kernel_peaks(out: Path, edition: str) -> dict[str, float]:
    """The most resident memory of each notebook's kernel in MiB, sampled every 20 ms."""
    peaks: dict[str, float] = {}
    with psutil.Popen(command(out, "--edition", edition), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                for kernel in process.children():
                    name = kernel.environ().get("COHORTLAB_NOTEBOOK", "")
                    peaks[name] = max(peaks.get(name, 0), kernel.memory_info().rss / 2**20)
            except psutil.Error:  # It has just ended.
                continue
            time.sleep(0.02)
    return peaks


def cell_seconds(path: Path) -> dict[str, float]:
    """Where an executed notebook spent its time, by the kind of cell."""
    spent = dict.fromkeys(["imports", "cells that draw", "other cells"], 0.0)
    for cell in json.loads(path.read_bytes())["cells"]:
        draws = any("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
        kind = "cells that draw" if draws else "other cells"
        kind = "imports" if "Report(" in "".join(cell["source"]) else kind
        spent[kind] += cell["metadata"]["papermill"]["duration"] or 0
    return spent


def main() -> None:
    compileall.compile_dir(paths.PACKAGE, quiet=1)
    notebooks = sorted((paths.root() / "notebooks").glob("[0-9]*.ipynb"))
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        least = floor([IMPORTS] * len(notebooks), out)
        own = floor([own_imports(path) for path in notebooks], out)
        builds = ours(out, "--force"), released(out / "release")
        # In turns, so that a slow spell of the machine falls on both.
        turns = [[seconds(build, repeats=1) for build in builds] for _ in range(ROUNDS)]
        (cold, old), again = map(min, zip(*turns, strict=True)), seconds(ours(out))
        times = {"floor": least, "each one's own imports": own, "cold run": cold, "rerun": again}
        times[f"cold run at {RELEASE}"] = old
        rows = [{"case": case, "seconds": t, "x floor": t / least} for case, t in times.items()]
        show(f"Six notebooks on {os.cpu_count()} cores", rows)

        peaks = kernel_peaks(out, "public")
        rows = [
            {
                "notebook": path.stem[:2],
                **cell_seconds(out / "reports" / "bundled" / path.stem / path.name),
                "peak MiB, public": peaks[path.stem],
            }
            for path in notebooks
        ]
        show("Seconds of the cold run, and memory", rows)


if __name__ == "__main__":
    main()
