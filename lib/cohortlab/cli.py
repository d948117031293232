"""The ``cohortlab`` command."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from rich.padding import Padding
from rich.table import Table

from . import paths
from .datasets import catalogue
from .errors import InputError
from .runner import commands as running
from .runner import papers, parameters, workspace
from .runner.commands import FAILED, OK, REFUSED


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, 1 if a run or check fails, or 2 for a refusal."""
    parser = _parser()
    options, others = parser.parse_known_args(argv)
    if others and options.command:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A Japanese path must not crash a CP1252 console.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if options.command is None:
            return workspace.open_lab(others)
        return int(options.command(options))
    except (InputError, OSError) as error:
        print(f"cohortlab: {error}", file=sys.stderr)
        return REFUSED if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        print("cohortlab: interrupted", file=sys.stderr)
        return FAILED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "cohortlab", description="Rebuild papers on marriage and fertility.", allow_abbrev=False
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    paper = "a number, or a unique part of a name"

    show = commands.add_parser("list", help="list the papers, or one paper's parameters")
    show.add_argument("paper", nargs="?", metavar="PAPER", help=paper)
    show.set_defaults(command=_list)

    run = commands.add_parser("run", help="build figures, tables and reports", allow_abbrev=False)
    run.add_argument("papers", nargs="*", metavar="PAPER", help=f"{paper} (default: all)")
    _add_run_options(run, "the edition, or custom once a parameter is set")
    run.set_defaults(command=running.run)

    verify = commands.add_parser("verify", help="compare a run with the reference results")
    verify.add_argument("papers", nargs="*", metavar="PAPER", help=f"{paper} (default: all)")
    verify.add_argument("--edition", choices=paths.EDITIONS, default="bundled")
    verify.add_argument("--out", type=Path, metavar="DIR", help="where figures/ and reports/ are")
    verify.set_defaults(command=running.verify)

    sweep = commands.add_parser("sweep", help="run a paper over a grid", allow_abbrev=False)
    sweep.add_argument("papers", nargs=1, metavar="PAPER", help=paper)
    sweep.add_argument("--grid", action="extend", nargs="+", required=True, metavar="NAME=V1,V2")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    _add_run_options(sweep, "sweep-NN, for paper NN")
    sweep.set_defaults(command=running.sweep)

    init = commands.add_parser("init", help="make an editable copy of the compendium")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--student", action="store_true", help="with answer cells and no solutions")
    init.set_defaults(command=_init)

    lab = commands.add_parser("lab", help="open JupyterLab; any options go to it")
    lab.set_defaults(command=None)

    fetch = commands.add_parser("fetch", help="get the public edition's files", allow_abbrev=False)
    fetch.add_argument("--from", dest="source", type=Path, metavar="DIR", help="copy them from DIR")
    fetch.set_defaults(command=_fetch)

    read = commands.add_parser("read", help="show a file as tidy CSV", allow_abbrev=False)
    read.add_argument("file", metavar="FILE", help="for one sheet of a workbook, FILE#SHEET")
    read.add_argument("--population", metavar="CODE", help="keep only this population")
    read.add_argument("--exposure", metavar="FILE", help="woman-years, if FILE holds births")
    read.set_defaults(command=_read)
    return parser


def _add_run_options(command: argparse.ArgumentParser, default_name: str) -> None:
    add = command.add_argument
    add(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    add("--parameters", type=Path, metavar="FILE", help="set parameters from YAML or JSON; -p wins")
    add("--edition", choices=paths.EDITIONS, help="the inputs to use (default: bundled)")
    add("--name", metavar="RUN", help=f"default: {default_name}")
    add(
        "--out", type=Path, metavar="DIR", help="where figures/ and reports/ go (default: the root)"
    )
    jobs = (os.cpu_count() or 1) + 1  # One more keeps the cores busy while a kernel starts or ends.
    add("--jobs", type=int, default=jobs, metavar="N", help="notebooks at once")
    add("--force", action="store_true", help="rebuild what is up to date")


def _init(options: argparse.Namespace) -> int:
    written, kept = workspace.copy_to(options.folder, student=options.student)
    print(f"Wrote {len(written)} files to {options.folder}.")
    if kept:
        print(f"Left {len(kept)} files that were there already as they are.")
    print("In that folder, `cohortlab lab` edits the notebooks and `cohortlab run` builds them.")
    return OK


def _list(options: argparse.Namespace) -> int:
    found = papers.find(paths.root(), [options.paper] if options.paper else [])
    if not options.paper:
        table = Table("Paper", "Notebook", "Title", box=None, pad_edge=False)
        table.columns[1].no_wrap = True
        for paper in found:
            table.add_row(str(paper.number), paper.name, paper.title)
        running.console().print(table)
        return OK
    print(f"{found[0].name}: {found[0].title}")
    for parameter in parameters.declared(found[0]).values():
        print(f"\n{parameter.name}: {parameter.annotation} = {parameter.default}")
        if parameter.help:
            running.console().print(Padding(parameter.help, (0, 0, 0, 4), expand=False))
    return OK


def _read(options: argparse.Namespace) -> int:
    import warnings

    from .errors import InputWarning
    from .readers.cells import inert
    from .readers.reading import read_any

    with warnings.catch_warnings(action="ignore", category=InputWarning):  # The account has them.
        table = read_any(options.file, population=options.population, exposure=options.exposure)
    notes = [table.attrs["account"]]
    notes += [f"Assumed: {assumption}." for assumption in table.attrs.get("assumed", [])]
    if table.attrs.get("all_orders"):
        notes.append("The file has no birth orders, so order 1 stands for all of them.")
    if reason := table.attrs.get("not_rates"):
        notes.append(f"Read as a table of figures. As rates: {reason}")
    for note in notes:
        print(note, file=sys.stderr)
    text = {
        name: table[name].map(inert) for name in table.select_dtypes(exclude=["number", "bool"])
    }
    table = table.assign(**text).rename(columns=inert)
    with contextlib.suppress(BrokenPipeError):  # As under `head`
        table.to_csv(
            sys.stdout.buffer, mode="wb", index=False, lineterminator="\n", float_format="%.12g"
        )
        sys.stdout.buffer.flush()
    return OK


def _fetch(options: argparse.Namespace) -> int:
    if options.source and not options.source.is_dir():
        raise InputError(f"There is no folder {options.source}.")
    status, missing = OK, []
    for entry in catalogue.entries().values():
        try:
            new = catalogue.fetch(entry, paths.downloads(), options.source)
        except (InputError, catalogue.FetchError) as error:
            print(f"cohortlab: {error}", file=sys.stderr)
            status = max(status, REFUSED if isinstance(error, InputError) else FAILED)
            missing.append(entry.file)
        else:
            credit = f"{entry.publisher}; {entry.licence}"
            print(f"{'fetched' if new else 'present'}  {entry.file}  ({credit})")
    if missing:
        print("Still missing; the same command gets only these:", file=sys.stderr)
        print(*(f"  {file}" for file in missing), sep="\n", file=sys.stderr)
    return status
