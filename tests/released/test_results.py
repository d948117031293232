"""Results in provenance format 1 are still listed, linked and rebuilt."""

import json
import re

import nbformat
import pandas as pd
import pytest

OLD = """\
import pandas as pd
from cohortlab import plots
from cohortlab.build.report import Report
report = Report("01_competing_risk_glg", about="Japan")
table = pd.DataFrame({"rate": [0.1, 0.2]}, pd.Index([20, 21], name="age"))
report.figure("fig01_mine", plots.lines(table, y="Rate"), "My figure.", [])
report.table("extra_mine", table, "My table.", [])
report.score({"peak_1965": True}, [])
report.scorecard([]);
"""


def links(page):
    found = re.findall(r'(?:href|src)="(?!data:|http|#)([^"#]+)', page.read_text("utf-8"))
    return {(page.parent / link).resolve() for link in found}


@pytest.mark.slow
def test_old_results_are_listed_and_linked_beside_new_ones_and_then_rebuilt(cohortlab, old_copy):
    for path in (old_copy / "notebooks").iterdir():
        path.unlink()
    for name, code in {"01_competing_risk_glg": OLD, "07_new": "pass"}.items():
        first = nbformat.v4.new_code_cell('edition = "bundled"', metadata={"tags": ["parameters"]})
        cells = [nbformat.v4.new_markdown_cell(f"# On {name}"), first]
        notebook = nbformat.v4.new_notebook(cells=[*cells, nbformat.v4.new_code_cell(code)])
        nbformat.write(notebook, old_copy / "notebooks" / f"{name}.ipynb")
    cohortlab(old_copy, "run", "1", released=True)
    run = old_copy / "reports" / "bundled"
    record = run / "01_competing_risk_glg" / "provenance.json"
    before = json.loads(record.read_bytes())
    assert before["format"] == 1

    cohortlab(old_copy, "run", "7")
    assert json.loads(record.read_bytes()) == before
    assert "On 01_competing_risk_glg" in (run / "index.html").read_text("utf-8")
    linked = links(run / "index.html")
    figure = old_copy / "figures" / "bundled" / "01_competing_risk_glg" / "fig01_mine.png"
    assert {run / "01_competing_risk_glg.html", figure} <= linked
    assert all(path.exists() for path in linked | links(run / "01_competing_risk_glg.html"))
    assert (
        pd.read_csv(run / "scorecard.csv", index_col="id")["verdict"]["peak_1965"] == "reproduced"
    )

    assert "built in" in cohortlab(old_copy, "run", "1")
    after = json.loads(record.read_bytes())
    assert after["library"] != before["library"]
    assert before["outputs"].keys() <= after["outputs"].keys()


@pytest.mark.slow
@pytest.mark.parametrize("edition", ["bundled", "public"])
def test_todays_notebooks_write_every_output_that_the_releases_did(
    cohortlab, old_copy, root, request, edition
):
    if edition == "public":
        request.getfixturevalue("public")

    def outputs():
        files = (old_copy / "reports" / edition).glob("*/provenance.json")
        return {name for file in files for name in json.loads(file.read_bytes())["outputs"]}

    cohortlab(old_copy, "run", "--edition", edition, released=True)
    before = outputs()
    assert cohortlab(root, "run", "--edition", edition, "--out", old_copy).count("built in") == 6
    assert len(before) > 150 and before - outputs() == set()
