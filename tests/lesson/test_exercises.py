"""A student's copy has no solutions, and its check marks an answer without showing it."""

import json

import nbformat
import numpy as np
import pytest
from lessons import solutions

from cohortlab import cli
from cohortlab.lesson import check, exercises, prose
from cohortlab.runner import papers


def test_a_students_copy_has_an_answer_cell_and_a_check_for_each_solution(tmp_path, root):
    assert cli.main(["init", str(tmp_path), "--student"]) == 0
    for ours, hers in zip(papers.find(root), papers.find(tmp_path), strict=True):
        nbformat.validate(nbformat.read(hers.path, 4))
        hidden, sources = (
            solutions(c["source"] for c in ours.cells),
            [c["source"] for c in hers.cells],
        )
        assert len(hidden) >= 3 and len(sources) == len(ours.cells) + 2 * len(hidden)
        assert not any(code in source for code in [*hidden, "Solution"] for source in sources)
        after = [i + 1 for i, cell in enumerate(hers.cells) if "exercise" in cell["tags"]]
        assert all(
            sources[i].startswith("answer = None") and "check(" in sources[i + 1] for i in after
        )


@pytest.mark.parametrize(
    ("right", "given", "mark"),
    [
        (0.7634, 0.76, "✓"),
        (0.7634, 0.75, "✗"),
        (2005, 2006, "✗"),
        ([0.7, np.nan], {1: 0.7, 2: np.nan}, "✓"),
        ([0.7, 0.76], 0.7, "2 numbers"),
        (0.7, "seven", "one number"),
        (None, 0.7, "cannot be checked"),
    ],
)
def test_marks(right, given, mark):
    assert mark in exercises._mark(given, right)


@pytest.mark.slow
@pytest.mark.parametrize("paper", range(1, 7))
def test_each_solution_is_marked_right_and_another_answer_wrong(lesson, root, monkeypatch, paper):
    (path,) = root.glob(f"notebooks/0{paper}*.ipynb")
    names, said = lesson(paper).names | {"check": check}, []
    monkeypatch.setattr(prose, "display", lambda shown: said.append(shown.data))
    codes = solutions(cell["source"] for cell in json.loads(path.read_bytes())["cells"])
    for number, code in enumerate(codes, start=1):
        exec(code, solved := dict(names))
        right = solved["answer"]
        right = np.asarray(list(right.values()) if isinstance(right, dict) else right, float)
        for answer, mark in [(right, "✓ right."), (1.1 * right + 0.1, "✗ not yet. Try again.")]:
            exec(f"check({path.stem!r}, {number}, answer)", names | {"answer": answer})
            assert said[-1] == f"**Exercise {number}:** {mark}"
