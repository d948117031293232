"""Build notebooks in parallel, skipping those that are current."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from filelock import FileLock, Timeout

from cohortlab import paths
from cohortlab.lesson import layout
from cohortlab.lesson.layout import Run
from cohortlab.readers.files import split_sheet
from cohortlab.website import site

from . import provenance
from .papers import Paper
from .publish import publish, recover

if TYPE_CHECKING:
    from .execute import Execution

State = Literal["built", "up to date", "refused", "failed", "interrupted"]
#: Called with a paper, the share of its cells that are done, and a word on its state.
OnProgress = Callable[[Paper, float, str], None]


@dataclass(frozen=True)
class Outcome:
    """How one notebook fared. `kept` is its executed copy, if it stopped part-way."""

    paper: Paper
    state: State
    seconds: float = 0.0
    message: str = ""
    kept: Path | None = None

    @property
    def ok(self) -> bool:
        """Whether its outputs are current."""
        return self.state in ("built", "up to date")


@contextmanager
def locked(
    run: Run, notebook: str, stop: threading.Event, on_wait: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Keep other processes from building this notebook into this run."""
    lock = FileLock(run.reports / f".{notebook}.lock")
    while not lock.is_locked:
        if stop.is_set():
            raise InterruptedError
        try:
            lock.acquire(timeout=0.2)
        except Timeout:
            on_wait()
    try:
        yield
    finally:
        lock.release()


@dataclass
class Builder:
    """Builds papers into one run. Setting `stop` ends every kernel and starts no more."""

    root: Path
    run: Run
    force: bool = False
    on_progress: OnProgress = lambda paper, share, state: None
    stop: threading.Event = field(default_factory=threading.Event)
    downloads: Path = field(default_factory=paths.downloads)
    _running: list[Execution] = field(default_factory=list)

    def build(self, work: Mapping[Paper, Mapping[str, Any]], jobs: int) -> list[Outcome]:
        """Build each paper with its parameter values, then the run's index and scorecard."""
        self.run.reports.mkdir(parents=True, exist_ok=True)
        shared = provenance.environment(self.root)
        with ThreadPoolExecutor(jobs) as pool:
            futures = [
                pool.submit(self._guarded, paper, provenance.recipe(paper, values, shared))
                for paper, values in work.items()
            ]
            while wait(futures, timeout=0.1).not_done:
                if self.stop.is_set():  # Again and again, as a kernel may be just starting.
                    for execution in list(self._running):
                        execution.kill()
        outcomes = [future.result() for future in futures]
        site.write_index(self.run, self.root)
        return outcomes

    def _guarded(self, paper: Paper, recipe: dict[str, Any]) -> Outcome:
        try:
            waiting = partial(self.on_progress, paper, 0, "waiting for another run")
            with locked(self.run, paper.name, self.stop, waiting):
                outcome = self._build(paper, recipe)
        except InterruptedError:
            outcome = Outcome(paper, "interrupted", message="not started")
        except layout.HeldOpenError as error:
            outcome = Outcome(paper, "failed", message=str(error))
        except Exception as error:  # A full disk, say, must not take the other notebooks with it.
            outcome = Outcome(paper, "failed", message=f"{type(error).__name__}: {error}")
        self.on_progress(paper, 1, outcome.state)
        return outcome

    def _build(self, paper: Paper, recipe: dict[str, Any]) -> Outcome:
        recover(self.run, paper.name)
        began, last = time.perf_counter(), self.run.provenance(paper.name)
        failed = self.run.reports / f"{paper.name}.failed.ipynb"
        if not self.force and provenance.is_current(last, recipe, self.root, self.run):
            return Outcome(paper, "up to date")

        import nbformat

        from .execute import Execution

        execution = Execution(paper, self.stop)
        self._running.append(execution)
        with self.run.staging(paper.name) as staging:
            execution.run(
                recipe["parameters"],
                self._environment(paper, staging, recipe["parameters"]),
                lambda done, cells: self.on_progress(paper, done / cells, "running"),
            )
            if execution.error is None:
                self._publish(execution, recipe, staging)
                failed.unlink(missing_ok=True)
                return Outcome(paper, "built", time.perf_counter() - began)
        if execution.notebook:
            layout.write(failed, nbformat.writes(execution.notebook).encode())
        state: State = "refused" if execution.refused else "failed"
        return Outcome(
            paper,
            "interrupted" if execution.error.endswith(": interrupted") else state,
            time.perf_counter() - began,
            execution.error,
            failed if execution.notebook else None,
        )

    def _environment(self, paper: Paper, staging: Run, values: Mapping[str, Any]) -> dict[str, str]:
        own = [split_sheet(v)[0] for name, v in values.items() if name.endswith("_file") and v]
        return {
            "COHORTLAB_INPUTS": json.dumps(
                list(
                    map(str, [self.root / "data", paths.original() / "data", self.downloads, *own])
                )
            ),
            "COHORTLAB_ROOT": str(self.root),
            "COHORTLAB_DOWNLOADS": str(self.downloads),
            "COHORTLAB_OUT": str(staging.out),
            "COHORTLAB_RUN": staging.name,
            "COHORTLAB_NOTEBOOK": paper.name,
            # The notebooks share the cores, and one thread adds up in the same order every time.
            **{
                name: os.environ.get(name, "1")
                for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
            },
        }

    def _publish(self, execution: Execution, recipe: dict[str, Any], staging: Run) -> None:
        import nbformat

        from cohortlab.website import page

        paper, notebook = execution.paper, execution.notebook
        folder = staging.reports / paper.name
        layout.write(folder / paper.path.name, nbformat.writes(notebook).encode())
        layout.write(
            staging.reports / f"{paper.name}.html",
            page.render(notebook, paper.name, paper.title, paper.front, staging).encode(),
        )
        record = provenance.describe(paper, recipe, execution.used, self.root, staging)
        record["exhibits"] = page.exhibits(notebook)
        record["warnings"] = execution.warnings
        layout.write(folder / "provenance.json", json.dumps(record, indent=1).encode())
        publish(staging, self.run, paper.name)
