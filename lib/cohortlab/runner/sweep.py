"""Run one notebook over every combination of some parameters' values."""

import hashlib
import itertools
import json
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cohortlab.errors import InputError
from cohortlab.lesson.layout import Run

from . import parameters
from .builder import Builder, Outcome
from .papers import Paper


@dataclass(frozen=True, eq=False)
class Case:
    """One combination: its grid values as they were typed, all its parameters, and its own run."""

    labels: dict[str, str]
    values: dict[str, Any]
    run: Run

    def __str__(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.labels.items())


#: Called once for each case, as it ends.
OnDone = Callable[[Case, Outcome], None]


def cases(paper: Paper, grid: Sequence[str], fixed: Mapping[str, Any], run: Run) -> list[Case]:
    """Every combination of `grid`, whose entries are NAME=V1,V2, with each value checked."""
    axes: dict[str, list[str]] = {}
    for entry in grid:
        name, _, text = entry.partition("=")
        values = [v.strip() for v in re.findall(r"(?:\[[^\]]*\]|\{[^}]*\}|[^,])+", text)]
        if not values:
            raise InputError(f"--grid takes NAME=V1,V2; got {entry!r}.")
        if name in axes or name in fixed:
            raise InputError(f"{name} is set twice. Give it one --grid, or one fixed value.")
        axes[name] = list(dict.fromkeys(values))
    result: dict[Run, Case] = {}
    for combination in itertools.product(*axes.values()):
        labels = dict(zip(axes, combination, strict=True))
        varied = parameters.assign([paper], labels)[paper]
        # The hash keeps apart values that differ only in case or in characters no folder can hold.
        tag = hashlib.sha256(json.dumps(varied, sort_keys=True).encode()).hexdigest()[:8]
        slug = re.sub(r"\W+", "-", "-".join(labels[name] for name in sorted(labels)))[-40:]
        own = Run(run.reports / "cases", f"{slug}-{tag}".lstrip("-"))
        result.setdefault(own, Case(labels, {**fixed, **varied}, own))
    return list(result.values())


def run_here(
    root: Path,
    paper: Paper,
    todo: Sequence[Case],
    on_done: OnDone,
    stop: threading.Event,
    *,
    jobs: int,
    force: bool,
) -> None:
    """Build the cases in kernels on this computer. One that is up to date is not run again."""

    def build(case: Case) -> None:
        (outcome,) = Builder(root, case.run, force, stop=stop).build({paper: case.values}, 1)
        on_done(case, outcome)

    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(build, todo))
