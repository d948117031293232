"""Start an IPython kernel that logs every data file it reads, with the file's hash.

The cache therefore needs no list of inputs, and a line that a user adds cannot escape it.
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

from .provenance import digest

_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share", "/System", "/Library")
_SETTINGS = {".cache", ".config", ".ipython", ".jupyter", ".matplotlib"}


def watch(log: TextIO, ignore: list[str], always: tuple[str, ...]) -> None:
    """From now on, log each file when it is first opened to read.

    Files in the folders `ignore` are left out, unless their path starts with one of `always`.
    """
    folders = tuple(f"{Path(folder).resolve()}{os.sep}" for folder in ignore)
    seen: set[str] = set()
    lock = threading.RLock()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int):
            return
        name = os.fsdecode(arguments[0])
        if name.startswith(folders) and not name.startswith(always):
            return
        if name.endswith(".pyc") and "__pycache__" in name:
            name = source_from_cache(name)
        path = Path(name).absolute()
        with lock:
            if str(path) in seen:
                return
            seen.add(str(path))
            # A file that the notebook writes first is no input, even if it is read back.
            written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            real = str(path.resolve())
            is_data = not real.startswith(folders) and not _SETTINGS & set(path.parts)
            if not written and (is_data or real.startswith(always)) and path.is_file():
                print(json.dumps([str(path), digest(path)]), file=log, flush=True)

    sys.addaudithook(hook)


def main() -> None:
    gc.set_threshold(100_000)  # Imports and figures make many objects that last; look less often.
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize(sys.argv[1:])
    libraries = [*site.getsitepackages(), site.getusersitepackages(), str(Path(os.__file__).parent)]
    always = tuple(json.loads(os.environ["COHORTLAB_INPUTS"]))
    with Path(os.environ["COHORTLAB_INPUT_LOG"]).open("a", encoding="utf-8") as log:
        watch(log, [*_SYSTEM, *libraries, str(PACKAGE), os.environ["COHORTLAB_OUT"]], always)
        app.start()


if __name__ == "__main__":
    main()
