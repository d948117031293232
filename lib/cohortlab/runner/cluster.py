"""Run a sweep's cases on a Dask cluster. Every input and output travels with its task."""

import io
import json
import logging
import tempfile
import threading
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path
from typing import Any

from cohortlab import paths
from cohortlab.errors import InputError
from cohortlab.lesson import layout
from cohortlab.lesson.layout import Run
from cohortlab.readers.files import split_sheet
from cohortlab.website import site

from . import provenance
from .builder import Builder, Outcome, locked
from .papers import Paper
from .publish import publish, recover
from .sweep import Case, OnDone


def run_on_cluster(
    root: Path,
    paper: Paper,
    todo: Sequence[Case],
    on_done: OnDone,
    stop: threading.Event,
    *,
    address: str,
    force: bool,
) -> None:
    """Build the cases on the workers of the scheduler at `address`, which need this cohortlab."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from None

    shared, recipes = provenance.environment(root), {}
    for case in todo:
        recipe = provenance.recipe(paper, case.values, shared)
        last = case.run.provenance(paper.name)
        if not force and provenance.is_current(last, recipe, root, case.run):
            on_done(case, Outcome(paper, "up to date"))
        else:
            recipes[case] = recipe
    if not recipes:
        return

    files = _files_to_send(root, list(recipes))
    for name in ("distributed", "distributed.client"):  # They log a loss as tracebacks.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with Client(address, timeout=15) as client, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            _gather(client, root, paper, recipes, files, on_done, stop)
    except (OSError, CancelledError):
        raise ConnectionError(
            f"The scheduler at {address} was lost or cannot be reached."
        ) from None


def _gather(
    client: Any,
    root: Path,
    paper: Paper,
    recipes: Mapping[Case, Mapping[str, Any]],
    files: Mapping[str, Path],
    on_done: OnDone,
    stop: threading.Event,
) -> None:
    """Submit each case, and file its outputs as they come."""
    from distributed import wait

    # A task, not scattered data, so that the scheduler can replace it if its worker dies.
    bundle = client.submit(bytes, _pack(files), pure=False)
    pending = {
        client.submit(
            _build,
            bundle,
            paper.name,
            case.run.name,
            _as_sent(case, files),
            recipes[case]["library"],
            pure=False,
        ): case
        for case in recipes
    }
    while pending and not stop.is_set():
        try:
            finished = wait(list(pending), timeout=0.5, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            continue
        for future in finished:
            case = pending.pop(future)
            try:
                outcome, made = future.result()
                _receive(root, paper, case, made, recipes[case], files, stop)
                kept = outcome.kept and case.run.reports / outcome.kept.name
                outcome = replace(outcome, paper=paper, kept=kept)
            except CancelledError:
                raise
            except Exception as error:
                outcome = Outcome(paper, "failed", message=f"{type(error).__name__}: {error}")
            on_done(case, outcome)
    for case in pending.values():
        on_done(case, Outcome(paper, "interrupted", message="not finished"))


def _files_to_send(root: Path, todo: Sequence[Case]) -> dict[str, Path]:
    """Each file that a worker may need, by its place in the worker's copy of the compendium."""
    folders = {name: root / name for name in ("notebooks", "data")}
    files = {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for name, folder in folders.items()
        for path in folder.rglob("*")
        if path.is_file()
        and not {".ipynb_checkpoints", "__pycache__", "downloads"}
        & set(path.relative_to(folder).parts)
    }
    if any(case.values["edition"] == "public" for case in todo):
        fetched = filter(Path.is_file, paths.downloads().rglob("*"))
        files |= {
            f"data/downloads/{p.relative_to(paths.downloads()).as_posix()}": p for p in fetched
        }
    own = {split_sheet(value)[0] for case in todo for value in _own_files(case).values()}
    return files | {f"own/{i}/{path.name}": path for i, path in enumerate(sorted(own))}


def _own_files(case: Case) -> dict[str, str]:
    return {name: v for name, v in case.values.items() if name.endswith("_file") and v}


def _as_sent(case: Case, files: Mapping[str, Path]) -> dict[str, Any]:
    """The parameters, with the user's files named from the worker's notebooks folder."""
    places, values = {path: place for place, path in files.items()}, dict(case.values)
    for name, value in _own_files(case).items():
        path, sheet = split_sheet(value)
        values[name] = f"../{places[path]}" + (f"#{sheet}" if sheet else "")
    return values


def _pack(files: Mapping[str, Path]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for place, path in files.items():
            archive.write(path, place)
    return content.getvalue()


def _build(
    bundle: bytes, notebook: str, name: str, values: dict[str, Any], library: str
) -> tuple[Outcome, dict[str, bytes]]:
    """On a worker: build one case in a temporary compendium, and return what it wrote."""
    with tempfile.TemporaryDirectory(prefix="cohortlab-") as folder:
        root = Path(folder).resolve()
        if provenance.environment(root)["library"] != library:
            raise InputError("This worker has another version of cohortlab. Install the same one.")
        zipfile.ZipFile(io.BytesIO(bundle)).extractall(root)
        (root / "data" / "published").mkdir(parents=True, exist_ok=True)
        run, paper = Run(root / "out", name), Paper(root / "notebooks" / f"{notebook}.ipynb")
        builder = Builder(root, run, downloads=root / "data" / "downloads")
        (outcome,) = builder.build({paper: values}, 1)
        made = [path for path in run.out.rglob("[!.]*") if path.is_file()]
        return outcome, {path.relative_to(run.out).as_posix(): path.read_bytes() for path in made}


def _receive(
    root: Path,
    paper: Paper,
    case: Case,
    made: Mapping[str, bytes],
    recipe: Mapping[str, Any],
    files: Mapping[str, Path],
    stop: threading.Event,
) -> None:
    """File a worker's outputs as a run here would have, so that a later sweep can resume."""
    run, folder = case.run, f"reports/{case.run.name}/{paper.name}"
    failed = run.out / f"{folder}.failed.ipynb"
    with locked(run, paper.name, stop):
        recover(run, paper.name)
        if f"{folder}/provenance.json" not in made:
            if kept := made.get(f"{folder}.failed.ipynb"):
                layout.write(failed, kept)
            return
        record = json.loads(made[f"{folder}/provenance.json"])
        sent = {
            Path(name).as_posix().replace("notebooks/../", ""): sha
            for name, sha in record["inputs"].items()
        }
        record["worker"] = {key: record[key] for key in ("python", "versions")}
        record["inputs"] = {str(files.get(place, place)): sha for place, sha in sent.items()}
        record |= {**recipe, "commit": provenance.commit(root)}
        with run.staging(paper.name) as staging:
            for file in record["outputs"]:
                if ".." not in Path(file).parts and not Path(file).is_absolute():
                    layout.write(staging.out / file, made[file])
            layout.write(
                staging.out / folder / "provenance.json", json.dumps(record, indent=1).encode()
            )
            publish(staging, run, paper.name)
        failed.unlink(missing_ok=True)
        site.write_index(run, root)
