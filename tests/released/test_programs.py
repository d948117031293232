"""A program written against the release goes on working."""

import ast
import functools
import importlib
import json
import re

import pytest

import cohortlab
from cohortlab.lesson import scorecard
from cohortlab.runner import papers, parameters


def code_of(path):
    if path.suffix == ".py":
        return path.read_text("utf-8")
    cells = json.loads(path.read_bytes())["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def test_every_name_in_its_manual_imports(release):
    manual = (release / "docs" / "api.md").read_text("utf-8")
    for name in re.findall(r"(?m)^\| `(\w+)[(`]", manual):
        assert callable(getattr(cohortlab, name))
    rows = re.findall(r"(?m)^\| (`(?:methods|datasets|plots)\..*?) \| (.*) \|$", manual)
    assert len(rows) > 40
    for modules, names in rows:
        found = [importlib.import_module(f"cohortlab.{m}") for m in re.findall("`(.+?)`", modules)]
        homes = [*found, *(getattr(m, "GLG", None) for m in found)]
        for first, *rest in (name.split(".") for name in re.findall("`(.+?)`", names)):
            home = next((home for home in homes if hasattr(home, first)), None)
            assert home and callable(functools.reduce(getattr, [first, *rest], home)), first


@pytest.mark.parametrize("number", range(6))
def test_the_examples_in_its_manual_pass(release, monkeypatch, number):
    monkeypatch.chdir(release)
    examples = re.findall(r"(?s)```python\n(.*?)```", (release / "docs/api.md").read_text("utf-8"))
    assert len(examples) == 6 and "assert" in examples[number]
    exec(examples[number], {})


def test_whatever_its_notebooks_and_examples_name_is_there(release):
    for path in [*release.glob("notebooks/*.ipynb"), *release.glob("examples/*.py")]:
        nodes, names = list(ast.walk(ast.parse(code_of(path)))), {}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cohortlab"):
                exec(ast.unparse(node), names)
        modules = {name: m for name, m in names.items() if isinstance(m, type(cohortlab))}
        assert modules
        for node in nodes:
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
                assert hasattr(modules[node.value.id], node.attr), (path.name, ast.unparse(node))


def test_its_parameters_and_printed_ids_remain(release, root):
    for old, new in zip(papers.find(release), papers.find(root), strict=True):
        assert parameters.declared(old).keys() <= parameters.declared(new).keys()
        then, now = (f / "data" / "published" / f"{old.name}.csv" for f in (release, root))
        assert scorecard.read_printed(then).keys() <= scorecard.read_printed(now).keys()


@pytest.mark.slow
@pytest.mark.parametrize("edition", ["bundled", "public"])
def test_a_copy_that_it_made_runs_on_todays_library(cohortlab, old_copy, request, edition):
    if edition == "public":
        request.getfixturevalue("public")
    assert cohortlab(old_copy, "run", "--edition", edition).count("built in") == 6


@pytest.mark.slow
@pytest.mark.parametrize("paper", "123456")
@pytest.mark.parametrize("notebooks", ["its own", "today's"])
def test_its_parameter_files_and_input_tables_run(cohortlab, old_copy, root, paper, notebooks):
    file = old_copy / "examples" / f"0{paper}_parameters.yaml"
    folder = old_copy if notebooks == "its own" else root
    assert "built in" in cohortlab(folder, "run", paper, "--parameters", file, "--out", old_copy)
