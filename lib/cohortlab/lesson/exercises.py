"""A student's copy of a lesson, and the check that marks her answers."""

import contextlib
import inspect
import json
import re
from collections.abc import Mapping
from typing import Any

from cohortlab import paths
from cohortlab.errors import InputError

_SOLUTION = re.compile(r"(?s)\s*<details><summary>Solution</summary>(.*?)</details>")
_WITHIN = 0.01
_EMPTY = {"cell_type": "code", "execution_count": None, "metadata": dict[str, Any](), "outputs": ()}


def for_students(content: bytes, name: str) -> bytes:
    """A notebook with no solutions. Under each exercise are a cell to answer in, and its check."""
    notebook, cells, number = json.loads(content), [], 0
    for cell in notebook["cells"]:
        cells.append(cell)
        if "exercise" in cell["metadata"].get("tags", []):
            number += 1
            cell["source"] = _SOLUTION.sub("", "".join(cell["source"]))
            marking = f'from cohortlab.lesson import check\n\ncheck("{name}", {number}, answer)'
            cells += [
                {**_EMPTY, "id": f"answer-{number}", "source": "answer = None  # Your work here"},
                {**_EMPTY, "id": f"check-{number}", "source": marking},
            ]
    return json.dumps(notebook | {"cells": cells}, indent=1, ensure_ascii=False).encode()


def check(notebook: str, number: int, answer: Any) -> None:
    """Say whether `answer` is right to within 1%, without showing the right one.

    The solution comes from the package's own notebook, and runs on a copy of the caller's names.
    It therefore fits whatever data and parameters the student has chosen.
    """
    from .prose import say

    if answer is None:
        return say(f"Exercise {number} is not answered yet.")
    caller: Any = inspect.currentframe()
    say(
        f"**Exercise {number}:** {_mark(answer, _solve(notebook, number, caller.f_back.f_globals))}"
    )


def _solve(notebook: str, number: int, names: Mapping[str, Any]) -> Any:
    from IPython.utils.capture import capture_output

    path = paths.original() / "notebooks" / f"{notebook}.ipynb"
    cells = json.loads(path.read_bytes())["cells"] if path.is_file() else []
    found = _SOLUTION.findall("\n".join("".join(cell["source"]) for cell in cells))
    if not 1 <= number <= len(found):
        raise InputError(f"This version of cohortlab has no exercise {number} in {notebook}.")
    (code,) = re.findall(r"(?s)```python\n(.*?)```", found[number - 1])
    scope = {name: value for name, value in names.items() if name != "answer"}
    # Nothing is shown, since even a traceback would give the solution away.
    with capture_output(), contextlib.suppress(Exception):
        exec(code, scope)
    return scope.get("answer")


def _mark(answer: Any, right: Any) -> str:
    import numpy as np

    from cohortlab.methods.core.missing import first_missing

    def numbers(value: Any) -> Any:
        return np.asarray(list(value.values()) if isinstance(value, dict) else value, float).ravel()

    if right is None or first_missing(right) is not None:
        return "it cannot be checked. Run the cells above again, on the lesson's own data."
    wanted = numbers(right)
    try:
        given = numbers(answer)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.size != wanted.size:
        count = "one number" if wanted.size == 1 else f"{wanted.size} numbers"
        return f"the answer should be {count}."
    # A year or an age must not pass for its neighbour.
    room = np.where(wanted % 1 == 0, np.minimum(_WITHIN * abs(wanted), 0.05), _WITHIN * abs(wanted))
    near = np.isclose(given, wanted, rtol=0, atol=np.nan_to_num(room) + 1e-9, equal_nan=True)
    return "✓ right." if near.all() else "✗ not yet. Try again."
