"""The commands `run`, `verify` and `sweep`: their checks, progress bars and summaries."""

import signal
import sys
import threading
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from cohortlab import paths
from cohortlab.datasets import catalogue
from cohortlab.errors import InputError
from cohortlab.lesson import findings, scorecard
from cohortlab.lesson.layout import Run

from . import papers, parameters
from . import sweep as sweeps
from .builder import Builder, Outcome
from .papers import Paper
from .verify import compare

OK, FAILED, REFUSED = 0, 1, 2
_FAULTS_SHOWN = 10


def console() -> Console:
    """A console that prints a user's text as it is."""
    return Console(markup=False, highlight=False, emoji=False)


def run(options: Namespace) -> int:
    """Build the chosen papers."""
    root, work, target = _plan(options, options.name)
    if (target.reports / "cases.csv").exists():
        raise InputError(f"{target.reports} holds a sweep. Choose another --name.")
    with _progress() as bars, _stop_on_signal() as stop:
        tasks = {paper: bars.add_task(paper.name, total=1, state="queued") for paper in work}

        def show(paper: Paper, share: float, state: str) -> None:
            bars.update(tasks[paper], completed=share, state=state)

        outcomes = Builder(root, target, options.force, show, stop).build(work, options.jobs)
    _summarise(outcomes, target)
    return _status(outcomes)


def verify(options: Namespace) -> int:
    """Compare an edition's finished run with the reference results."""
    root, target = paths.root(), Run((options.out or paths.home()).resolve(), options.edition)
    results = {paper: compare(target, paper, root) for paper in papers.find(root, options.papers)}
    for paper, result in results.items():
        if result.faults:
            print(paper.name, *result.faults[:_FAULTS_SHOWN], sep="\n  ")
        if (more := len(result.faults) - _FAULTS_SHOWN) > 0:
            print(f"  ... and {more} more")
    if failed := sum(bool(result.faults) for result in results.values()):
        print(f"Not verified: {failed} of {len(results)} papers are not as in the reference.")
        return FAILED
    tables = sum(result.tables for result in results.values())
    print(f"Verified: {tables} tables of the {target.name} edition agree with the reference.")
    return OK


def sweep(options: Namespace) -> int:
    """Build one paper for every combination of the grid, and gather the results."""
    from . import cluster, comparison

    number = papers.find(paths.root(), options.papers)[0].number
    root, work, target = _plan(options, options.name or f"sweep-{number:02}", custom=True)
    if (target.reports / "scorecard.csv").exists():
        raise InputError(f"{target.reports} holds a run. Choose another --name.")
    ((paper, fixed),) = work.items()
    cases = sweeps.cases(paper, options.grid, fixed, target)
    lost = ""
    done: dict[sweeps.Case, Outcome] = {}
    with _progress() as bars, _stop_on_signal() as stop:
        task = bars.add_task(paper.name, total=len(cases), state="")

        def on_done(case: sweeps.Case, outcome: Outcome) -> None:
            done[case] = outcome
            bars.update(task, completed=len(done), state=f"{len(done)} of {len(cases)}")

        job = root, paper, cases, on_done, stop
        if options.scheduler:
            try:
                cluster.run_on_cluster(*job, address=options.scheduler, force=options.force)
            except ConnectionError as error:
                lost = str(error)
        else:
            sweeps.run_here(*job, jobs=options.jobs, force=options.force)
    outcomes = {
        case: done.get(case, Outcome(paper, "interrupted", message="not started")) for case in cases
    }
    comparison.write(target, paper, outcomes)
    for case, outcome in outcomes.items():
        if not outcome.ok and outcome.message != "not started":
            _explain(str(case), outcome)
    states = Counter(outcome.state for outcome in outcomes.values())
    print(f"{len(cases)} combinations: {', '.join(f'{n} {state}' for state, n in states.items())}")
    if lost:
        print(f"cohortlab: {lost}", file=sys.stderr)
    if states["interrupted"]:
        print("The same command resumes the sweep.")
    print(f"Open {target.reports / 'index.html'}")
    return _status(outcomes.values())


def _plan(
    options: Namespace, name: str | None, *, custom: bool = False
) -> tuple[Path, dict[Paper, dict[str, Any]], Run]:
    """The root, each paper's parameters and the run, once everything has been checked."""
    # Where JupyterLab has brought this optional grammar of web addresses, jsonschema takes a second
    # to load it before any kernel can start. The notebook format has no use for it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    root = paths.root()
    given = parameters.read_file(options.parameters) if options.parameters else {}
    given |= dict(options.p)
    named = given.pop("edition", None)
    edition = options.edition or named or "bundled"
    if edition not in paths.EDITIONS:
        raise InputError(f"The edition must be {' or '.join(paths.EDITIONS)}; got {edition!r}.")
    if options.jobs < 1:
        raise InputError(f"--jobs must be 1 or more; got {options.jobs}.")
    values = parameters.assign(papers.find(root, options.papers), given)
    target = Run.named(options.out or paths.home(), edition, name, custom=custom or bool(given))
    if target.out.exists() and not target.out.is_dir():
        raise InputError(f"--out must be a folder, but {target.out} is a file.")
    if edition == "public":
        for file in catalogue.entries():
            catalogue.fetched(file)
    return root, {paper: {"edition": edition, **own} for paper, own in values.items()}, target


def _progress() -> Progress:
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    state, screen = TextColumn("{task.fields[state]}"), console()
    return Progress(*columns, state, console=screen, transient=True, disable=not screen.is_terminal)


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    stop = threading.Event()
    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
    heeded = [n for n in numbers if signal.getsignal(n) != signal.SIG_IGN]  # Not so under nohup
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in heeded}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _summarise(outcomes: list[Outcome], target: Run) -> None:
    width = max(len(outcome.paper.name) for outcome in outcomes)
    good = {outcome.paper.name: outcome for outcome in outcomes if outcome.ok}
    simulated = 0
    for name, outcome in good.items():
        exhibits = target.provenance(name).get("exhibits", [])
        kinds = Counter(exhibit["kind"] for exhibit in exhibits)
        simulated += sum(exhibit["status"] == "simulated" for exhibit in exhibits)
        state = f"built in {outcome.seconds:.1f} s" if outcome.state == "built" else outcome.state
        print(f"{name:{width}}  {state}: {kinds['figure']} figures, {kinds['table']} tables")
        for warning in target.provenance(name).get("warnings", []):
            print(f"  Warning: {warning}")
    for outcome in outcomes:
        if not outcome.ok:
            _explain(f"{outcome.paper.name:{width}}", outcome)
    if good:
        for name in good:
            if rows := scorecard.read_rows(target.reports / name / "findings.csv"):
                print(f"Paper {good[name].paper.number}  {findings.in_a_line(rows)}")
        if simulated:
            line = f"Exhibits from simulated inputs, each marked so: {simulated}."
            if target.name == "bundled":
                line += " The public edition uses real data where any exist."
            print(line)
        print(f"Open {target.reports / 'index.html'}")


def _explain(what: str, outcome: Outcome) -> None:
    sys.stdout.flush()
    print(f"{what}  {outcome.state}: {outcome.message}", file=sys.stderr)
    if outcome.kept:
        print(f"  Earlier outputs are untouched. As far as it ran: {outcome.kept}", file=sys.stderr)


def _status(outcomes: Iterable[Outcome]) -> int:
    states = {outcome.state for outcome in outcomes}
    return FAILED if states & {"failed", "interrupted"} else REFUSED if "refused" in states else OK
