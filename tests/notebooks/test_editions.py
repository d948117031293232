"""All six notebooks, built whole by the real command."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from cohortlab.datasets import catalogue
from cohortlab.runner import reference, workspace

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("[0-9]*.ipynb"))
#: How many figures and tables each paper numbers. Paper 6 numbers none.
NUMBERED = {"01": (6, 0), "02": (8, 2), "03": (10, 2), "04": (9, 1), "05": (11, 1), "06": (0, 0)}


def records(run):
    return [json.loads((run / n.stem / "provenance.json").read_bytes()) for n in NOTEBOOKS]


def scores(run):
    return pd.read_csv(run / "scorecard.csv", dtype=str, keep_default_na=False)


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


def test_no_exhibit_is_simulated_but_paper_5s_bundled_histories(run):
    exhibits = [(r["paper"], about) for r in records(run) for about in r["exhibits"]]
    simulated = [(paper, about) for paper, about in exhibits if about["status"] == "simulated"]
    assert {paper[:2] for paper, _ in simulated} == ({"05"} if run.name == "bundled" else set())
    assert all("fertility surveys" in about["source"] for _, about in simulated)


def test_all_23_findings_are_written_and_no_warning_is_shown(run):
    found = pd.read_csv(run / "findings.csv")
    assert found["id"].nunique() == len(found) == 23 and found.notna().all(axis=None)
    assert [warning for record in records(run) for warning in record["warnings"]] == []


def test_the_reference_results_are_todays(bundled_run, public_run, root):
    """If this fails after a deliberate change, run `make reference` and commit."""
    assert list(reference.stale(root, reference.gather(root, public_run.parents[1]))) == []


def test_the_catalogue_holds_only_files_that_a_notebook_reads(public_run, downloads):
    read = {Path(file) for record in records(public_run) for file in record["inputs"]}
    assert [file for file in catalogue.entries() if downloads.resolve() / file not in read] == []


def test_a_students_copy_elsewhere_runs_unanswered_and_gives_the_same_bytes(
    bundled_run, build, tmp_path
):
    workspace.copy_to(copy := tmp_path / "私の copy", student=True)
    again = build(cwd=copy) / "reports" / "bundled"
    for first, second in zip(records(bundled_run), records(again), strict=True):
        files = [file for file in first["outputs"] if file.endswith((".png", ".pdf", ".csv"))]
        assert files and [f for f in files if first["outputs"][f] != second["outputs"][f]] == []
