"""All six notebooks, built whole by the real command."""

import json
import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from cohortlab.datasets import catalogue
from cohortlab.runner import workspace

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("[0-9]*.ipynb"))
#: How many figures and tables each paper numbers. Paper 6 numbers none.
NUMBERED = {"01": (6, 0), "02": (8, 2), "03": (10, 2), "04": (9, 1), "05": (11, 1), "06": (0, 0)}


def records(run):
    return [json.loads((run / n.stem / "provenance.json").read_bytes()) for n in NOTEBOOKS]


def scores(run):
    return pd.read_csv(run / "scorecard.csv", dtype=str, keep_default_na=False)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def solutions(notebook):
    folded = re.findall(r"(?s)<details>.*?</details>", prose(notebook))
    return [code for text in folded for code in re.findall(r"(?s)```python\n(.*?)```", text)]


@pytest.fixture(params=["bundled_run", "public_run"])
def run(request):
    return request.getfixturevalue(request.param)


def test_every_numbered_exhibit_is_built(run):
    for record in records(run):
        names = [exhibit["name"] for exhibit in record["exhibits"]]
        assert any(name.startswith(record["front"]["figure"]) for name in names)
        for kind, count in zip(("fig", "table"), NUMBERED[record["paper"][:2]], strict=True):
            found = {int(m[1]) for name in names if (m := re.match(rf"{kind}(\d+)", name))}
            assert found >= set(range(1, count + 1)), record["paper"]


def test_every_printed_result_has_a_verdict_and_any_shortfall_its_reason(run, root):
    card = scores(run)
    assert len(card) == sum(len(pd.read_csv(p)) for p in (root / "data/published").glob("*.csv"))
    assert (card["verdict"] != "").all() and not (card["note"] == "Not computed.").any()
    assert (card.loc[card["verdict"].isin(["differs", "needs data"]), "note"] != "").all()


def test_papers_1_and_2_have_no_simulated_exhibit(run):
    statuses = {exhibit["status"] for record in records(run)[:2] for exhibit in record["exhibits"]}
    assert "derived" in statuses and "simulated" not in statuses
    assert "illustrative" not in set(scores(run).query("paper < '03'")["verdict"])


def test_paper_2s_twelve_levels_are_within_005_of_the_printed_ones(run):
    card = scores(run).query("paper.str.startswith('02')")
    levels = card[card["id"].str.match(r"(tfr|frozen)_\d")]
    assert len(levels) == 12 and set(levels["verdict"]) <= {"reproduced", "close"}
    assert (levels["computed"].astype(float) - levels["published"].astype(float)).abs().max() < 0.05


def test_the_committed_results_are_todays(public_run, root):
    """If this fails after a deliberate change, run `make reproduce EDITION=public` and commit."""
    built, kept = scores(public_run), scores(root / "reports" / "public")
    keys = ["paper", "id", "published", "verdict"]
    pd.testing.assert_frame_equal(built[keys], kept[keys])
    numbers = [pd.to_numeric(card["computed"], errors="coerce") for card in (built, kept)]
    pd.testing.assert_series_equal(*numbers, rtol=0.01, atol=0.001)
    folders = [base / "figures" / "public" for base in (public_run.parents[1], root)]
    made, committed = ({p.relative_to(f) for p in f.rglob("*.png")} for f in folders)
    assert made == committed


def test_the_catalogue_holds_only_files_that_a_notebook_reads(public_run, downloads):
    read = {Path(file) for record in records(public_run) for file in record["inputs"]}
    assert [file for file in catalogue.entries() if downloads.resolve() / file not in read] == []


def test_the_solutions_run_and_a_copy_elsewhere_gives_the_same_bytes(bundled_run, build, tmp_path):
    workspace.copy_to(copy := tmp_path / "私の copy")
    for path in (copy / "notebooks").glob("*.ipynb"):
        notebook = nbformat.read(path, 4)
        notebook.cells += map(nbformat.v4.new_code_cell, solutions(notebook))
        nbformat.write(notebook, path)
    again = build(cwd=copy) / "reports" / "bundled"
    for first, second in zip(records(bundled_run), records(again), strict=True):
        files = [file for file in first["outputs"] if file.endswith((".png", ".pdf", ".csv"))]
        assert files and [f for f in files if first["outputs"][f] != second["outputs"][f]] == []
