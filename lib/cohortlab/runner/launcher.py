"""Start an IPython kernel that logs what a notebook takes from outside, with its hash.

That is each data file that it opens or looks for, each folder that it lists, and each environment
variable that its own code reads. The cache therefore needs no list of inputs.
"""

import gc
import json
import os
import site
import sys
import threading
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, TextIO

from cohortlab.paths import PACKAGE

from .provenance import PROBES

_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share", "/System", "/Library")
_SETTINGS = {".cache", ".config", ".ipython", ".jupyter", ".matplotlib"}
#: Modules that open, list or look up on behalf of whoever called them.
_GO_BETWEENS = {"os", "glob", "pathlib", "collections", "_collections_abc"}
_SET_BY_RUNNER = ("COHORTLAB_", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Watch:
    """Logs each input when it is first used.

    Paths in the folders `ignore` are left out, unless they start with one of `always`.
    """

    def __init__(self, log: TextIO, ignore: list[str], always: tuple[str, ...]) -> None:
        self._log, self._always = log, always
        self._ignore = tuple(f"{Path(folder).resolve()}{os.sep}" for folder in ignore)
        self._seen: set[tuple[str, str]] = set()
        self._lock = threading.RLock()

    def start(self) -> None:
        sys.addaudithook(self._audit)
        environ = type(os.environ)
        look_up = environ.__getitem__

        def logged(variables: Any, name: Any) -> Any:
            ours = not isinstance(name, str) or name.startswith(_SET_BY_RUNNER)
            if not ours and self._asked_by_user():
                self._note("variables", name)
            return look_up(variables, name)

        environ.__getitem__ = logged  # type: ignore[method-assign]

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "sqlite3.connect", "os.listdir", "os.scandir"):
            return
        if isinstance(arguments[0], int):
            return
        name = os.fsdecode(arguments[0] or ".")
        if name.startswith(self._ignore) and not name.startswith(self._always):
            return
        if name.endswith(".pyc") and "__pycache__" in name:
            name = source_from_cache(name)
        path = Path(name).absolute()
        real = str(path.resolve())
        named = real.startswith(self._always)
        if not named and (real.startswith(self._ignore) or _SETTINGS & set(path.parts)):
            return
        if event.startswith("os."):
            if self._asked_by_user():
                self._note("folders", str(path))
        elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            self._seen.add(("inputs", str(path)))  # What it writes first is no input if read back.
        elif path.is_file() or (not path.exists() and (named or self._asked_by_user())):
            self._note("inputs", str(path))

    def _asked_by_user(self) -> bool:
        """Whether the call came from the notebook or a module beside it, and not from a library."""
        frame: Any = sys._getframe()
        while frame.f_globals is globals() or (
            frame.f_globals.get("__name__", "").partition(".")[0] in _GO_BETWEENS
        ):
            if (frame := frame.f_back) is None:
                return False
        file = frame.f_code.co_filename
        return not file.startswith(("<", *self._ignore))

    def _note(self, kind: str, name: str) -> None:
        with self._lock:
            if (kind, name) not in self._seen:
                self._seen.add((kind, name))
                print(json.dumps([kind, name, PROBES[kind](name)]), file=self._log, flush=True)


def main() -> None:
    gc.set_threshold(100_000)  # Imports and figures make many objects that last; look less often.
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize(sys.argv[1:])
    libraries = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    always = tuple(json.loads(os.environ["COHORTLAB_INPUTS"]))
    ignore = [*_SYSTEM, *libraries, str(PACKAGE), os.environ["COHORTLAB_OUT"]]
    with Path(os.environ["COHORTLAB_INPUT_LOG"]).open("a", encoding="utf-8") as log:
        Watch(log, ignore, always).start()
        app.start()


if __name__ == "__main__":
    main()
