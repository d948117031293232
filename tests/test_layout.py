"""The library's parts import each other one way, and no test file is passed over."""

import ast
import graphlib
import importlib
import importlib.util
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cohortlab import aliases

ROOT = Path(__file__).parents[1]
LIB = ROOT / "lib"
FILES = {
    ".".join(path.relative_to(LIB).with_suffix("").parts).removesuffix(".__init__"): path
    for path in LIB.rglob("*.py")
}
#: What each part may import, besides itself and `errors`.
ALLOWED = {
    "methods": set(),
    "readers": {"methods"},
    "datasets": {"aliases", "paths", "readers", "methods"},
    "plots": {"methods"},
    "lesson": {"paths", "readers", "datasets", "methods", "plots"},
    "replication": {"paths", "readers", "datasets", "methods", "lesson"},
    "website": {"paths", "lesson"},
    "runner": {"paths", "readers", "datasets", "lesson", "website"},
}
SUBJECTS = ["core", "schedules", "period", "statuses", "parity", "durations", "spatial", "forecast"]


def imports(source, package):
    """The modules of ours that some source imports, at any depth of nesting."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{base}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else base for name in names}
    return {name for name in found if name.partition(".")[0] == "cohortlab"}


GRAPH = {
    name: imports(path.read_bytes(), ".".join(path.relative_to(LIB).parts[:-1])) - {name}
    for name, path in FILES.items()
}


def breaches(graph):
    for name, used in graph.items():
        _, part, subject, *_ = [*name.split("."), "", ""]
        for other in used if part in ALLOWED else ():
            _, its_part, its_subject, *_ = [*other.split("."), "", ""]
            if its_part not in {*ALLOWED[part], part, "errors"} or (
                part == its_part == "methods"
                and SUBJECTS.index(its_subject) > SUBJECTS.index(subject)
            ):
                yield name, other


def test_imports_run_one_way():
    assert list(breaches(GRAPH)) == []
    assert {path.name for path in (LIB / "cohortlab").glob("[!_]*/")} == set(ALLOWED)


@pytest.mark.parametrize("line", ["from ...readers import text", "from ..schedules.glg import GLG"])
def test_an_import_the_wrong_way_would_be_seen(line):
    assert list(breaches({"cohortlab.methods.core.lexis": imports(line, "cohortlab.methods.core")}))


def test_there_is_no_import_circle():
    order = graphlib.TopologicalSorter(GRAPH).static_order()
    assert set(order) == set(FILES)


def test_an_old_path_gives_todays_module():
    for old, new in aliases.MOVED.items():
        module, _, name = old.partition(":")
        then, now = (importlib.import_module(f"cohortlab.{path}") for path in (module, new))
        assert getattr(then, name) is getattr(now, name) if name else then is now
        assert now.__spec__.name == f"cohortlab.{new}"
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("cohortlab.build.nothing")


def test_our_own_files_use_no_old_path():
    old = [path for path in aliases.MOVED if ":" not in path and "." in path]
    spelled = "|".join(re.escape(path).replace(r"\.", "(?:[./]| import )") for path in old)
    folders = ["lib", "notebooks", "docs", "benchmarks", "examples"]
    paths = [p for f in folders for p in (ROOT / f).rglob("*") if p.suffix in (".py", ".md")]
    texts = {path: path.read_text("utf-8") for path in paths if path.name != "aliases.py"}
    for path in ROOT.glob("notebooks/*.ipynb"):
        cells = json.loads(path.read_bytes())["cells"]
        texts[path] = "\n".join("".join(cell["source"]) for cell in cells)
    found = {path.name: re.findall(rf"\b(?:{spelled})\b", text) for path, text in texts.items()}
    assert {name: uses for name, uses in found.items() if uses} == {}


def uncollected(folder):
    """The test files under `folder` from which pytest takes no test."""
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-m", "", "tests"]
    listed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    files = {path.relative_to(folder).as_posix() for path in folder.glob("tests/**/test_*.py")}
    return files - {line.partition("::")[0] for line in listed.splitlines()}


def test_every_test_file_is_collected():
    assert uncollected(ROOT) == set()


def test_a_file_that_pytest_passes_over_would_be_seen(tmp_path):
    for name in ("build/test_a.py", "other/test_b.py"):
        (tmp_path / "tests" / name).parent.mkdir(parents=True)
        (tmp_path / "tests" / name).write_text("def test_it(): pass")
    assert uncollected(tmp_path) == {"tests/build/test_a.py"}
