"""Run one notebook with papermill, in a kernel that can be stopped from another thread."""

import contextlib
import json
import logging
import os
import re
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from .papers import Paper
from .provenance import PROBES

_LOG = logging.getLogger("papermill")
_LOG.addHandler(logging.NullHandler())  # Failures are reported once, by the caller.
_SPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}


@dataclass
class Execution:
    """One run of one notebook.

    Attributes
    ----------
    notebook : NotebookNode or None
        The notebook as far as it ran.
    used : dict
        The hash of each file, folder and variable that it read, under the kinds of `PROBES`.
    error : str or None
        The cell that failed, and why.
    refused : bool
        Whether that was the user's input rather than a fault.
    """

    paper: Paper
    stop: threading.Event
    notebook: Any = None
    used: dict[str, dict[str, str]] = field(default_factory=lambda: {kind: {} for kind in PROBES})
    error: str | None = None
    refused: bool = False
    _manager: AsyncKernelManager | None = None
    _where: str = "start-up"

    def run(
        self, values: Mapping[str, Any], env: Mapping[str, str], on_cell: Callable[[int, int], None]
    ) -> None:
        """Execute every cell, calling `on_cell` with the cells done and their number."""

        def start(notebook: Any) -> None:
            self.notebook = notebook

        def next_cell(cell: Any, cell_index: int) -> None:
            if self.stop.is_set():
                raise DeadKernelError("interrupted")
            self._where = _locate(self.notebook.cells, cell_index)
            on_cell(cell_index, len(self.notebook.cells))

        with tempfile.TemporaryDirectory(prefix="cohortlab-") as folder:
            log = Path(folder) / "inputs"
            log.touch()
            try:
                papermill.execute_notebook(
                    self._source(),
                    None,
                    dict(values),
                    kernel_name=_SPEC["name"],
                    progress_bar=False,
                    # Not cwd=: that would move every thread of this process.
                    resources={"metadata": {"path": str(self.paper.path.parent)}},
                    kernel_manager_class=self._manager_class(
                        Path(folder), {**env, "COHORTLAB_INPUT_LOG": str(log)}
                    ),
                    on_notebook_start=start,
                    on_cell_start=next_cell,
                    shutdown_kernel="immediate",
                )
            except papermill.PapermillExecutionError as error:
                self.refused = error.ename == "InputError"
                cause = error.evalue if self.refused else f"{error.ename}: {error.evalue}"
                self.error = f"{self._where}: {cause}"
            except DeadKernelError:
                self.error = f"{self._where}: the kernel died; it may have run out of memory"
            except Exception as error:
                self.error = f"{self._where}: {error!r}"
            finally:
                self.kill()
            if self.stop.is_set() and self.error:
                self.error = f"{self._where}: interrupted"
            elif not self.error and (left := self._cell_left_out()):
                self.error = f"{self._where}: the notebook exited before {left}"
            if not self.error:
                for kind, name, sha in map(json.loads, log.read_text("utf-8").splitlines()):
                    self.used[kind][name] = sha

    @property
    def warnings(self) -> list[str]:
        """Each warning that the notebook showed, once."""
        outputs = (output for cell in self.notebook.cells for output in cell.get("outputs", []))
        text = "".join(output["text"] for output in outputs if output.get("name") == "stderr")
        return list(dict.fromkeys(re.findall(r"\b\w*Warning: (.+)", text)))

    def kill(self) -> None:
        """End the kernel and any process that it started."""
        process = getattr(self._manager and self._manager.provisioner, "process", None)
        if process is not None and process.returncode is None:
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL)

    def _cell_left_out(self) -> str | None:
        """Papermill takes sys.exit(0) for success, although the later cells never ran."""
        for index, cell in enumerate(self.notebook.cells):
            if cell.cell_type == "code" and cell.source.strip() and not cell.execution_count:
                return _locate(self.notebook.cells, index)
        return None

    def _source(self) -> Any:
        notebook = nbformat.reads(self.paper.content.decode("utf-8-sig"), as_version=4)
        notebook.metadata["kernelspec"] = nbformat.from_dict(_SPEC)
        # Left by an earlier papermill run, these would override the defaults unseen.
        notebook.cells = [
            c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])
        ]
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.update(outputs=[], execution_count=None)
        return notebook

    def _manager_class(self, folder: Path, env: Mapping[str, str]) -> type[AsyncKernelManager]:
        argv = [sys.executable, "-m", "cohortlab.runner.launcher", "-f", "{connection_file}"]
        literal = {name: value.replace("$", "$$") for name, value in env.items()}
        spec = KernelSpec(argv=[*argv, "--IPKernelApp.log_level=ERROR"], env=literal, **_SPEC)
        execution = self

        class OwnInterpreter(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(connection_file=str(folder / "kernel.json"), **options)
                # Kernels that start together can pick the same TCP port; socket files cannot clash.
                if sys.platform != "win32" and len(os.fsencode(folder)) < 90:
                    self.transport, self.ip = "ipc", str(folder / "k")
                execution._manager = self

            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

        return OwnInterpreter


def _locate(cells: list[Any], index: int) -> str:
    """A cell's number in the source notebook, and the heading above it."""
    own = [c for c in cells[: index + 1] if "injected-parameters" not in c.metadata.get("tags", [])]
    prose = "\n".join(cell.source for cell in own if cell.cell_type == "markdown")
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return f"cell {len(own)}" + (f', under "{headings[-1]}"' if headings else "")
