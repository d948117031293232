"""What every notebook must be, to read as a lesson and to bear editing."""

import ast
import re
from pathlib import Path

import nbformat
import papermill
import pytest
from lessons import solutions

from cohortlab.runner import papers, parameters

PAPERS = papers.find(Path(__file__).parents[2])
IDS = {1: "abcd", 2: "abcd", 3: "abc", 4: "abcd", 5: "abcd", 6: "abcd"}


@pytest.fixture(params=PAPERS, ids=lambda paper: f"paper{paper.number}")
def paper(request):
    return request.param


def code_cells(paper):
    return [cell["source"] for cell in paper.cells if cell["type"] == "code"]


def test_it_is_committed_clean_and_complete(paper):
    notebook = nbformat.read(paper.path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    assert sum("parameters" in cell["tags"] for cell in paper.cells) == 1
    assert any("explore(" in cell.source for cell in code)
    assert any("agree(" in cell.source for cell in code)
    assert paper.front.keys() == {"question", "figure"}


def test_no_cell_stands_under_a_guard_or_scores(paper):
    for source in code_cells(paper):
        body = ast.parse(source).body
        assert not [node for node in body if isinstance(node, ast.If | ast.Try)], source
        assert not re.search(r"\.(score|lacks|scorecard)\(|globals\(\)|cache\b", source), source


def test_plain_papermill_sees_every_parameter(paper):
    assert list(papermill.inspect_notebook(str(paper.path))) == list(parameters.declared(paper))


def test_each_exercise_stands_alone_and_asks_for_an_answer(paper):
    exercises = [cell for cell in paper.cells if "<summary>Solution" in cell["source"]]
    assert len(exercises) >= 3
    for number, cell in enumerate(exercises, start=1):
        (code,) = solutions([cell["source"]])
        assert "exercise" in cell["tags"] and cell["source"].startswith(f"**Exercise {number}.")
        assert "`answer`" in cell["source"].partition("<details>")[0]
        assert re.search(r"(?m)^answer = ", code) and "assert" in code


@pytest.mark.parametrize("edition", ["bundled", pytest.param("public", marks=pytest.mark.slow)])
def test_it_gives_its_findings(paper, lesson, request, edition):
    if edition == "public":
        request.getfixturevalue("public")
    once = lesson(paper.number, edition=edition, solve=True)
    assert list(once.findings.index) == [f"{paper.number}{letter}" for letter in IDS[paper.number]]
    assert (once.findings != "").all(axis=None)
    card = once.scorecard
    assert (card["verdict"] != "").all() and not (card["note"] == "Not computed.").any()
    assert (card.loc[card["verdict"].isin(["differs", "needs data"]), "note"] != "").all()


@pytest.mark.slow
@pytest.mark.parametrize("edition", ["bundled", "public"])
def test_it_gives_the_same_with_every_cell_run_twice(paper, lesson, request, edition):
    if edition == "public":
        request.getfixturevalue("public")
    once = lesson(paper.number, edition=edition, solve=True)
    again = lesson(paper.number, edition=edition, twice=True)
    assert again.shown == once.shown and again.exhibits == once.exhibits
    for path in once.folder.iterdir():
        assert (again.folder / path.name).read_bytes() == path.read_bytes(), path.name
