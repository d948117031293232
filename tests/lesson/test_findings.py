"""The rules that hold for every finding, whatever its test gave."""

import pandas as pd
import pytest

from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import Report, findings


def data(status="observed", place="Japan", own=False):
    return Dataset(pd.DataFrame(), status, "A source", place, own)


@pytest.mark.parametrize(
    ("inputs", "verdict", "same", "line"),
    [
        ([data(), data("derived"), None], "holds", "yes", "1a: holds"),
        ([data(), data("simulated")], "untested", "yes", "1a: untested"),
        ([], "untested", "yes", "1a: untested"),
        ([data(place="United States")], "holds", "no", "1a: holds (United States)"),
        ([data(own=True)], "", "yes", "1a: no verdict on your own data"),
    ],
)
def test_a_verdict_depends_on_what_it_was_tested_on(compendium, inputs, verdict, same, line):
    found = findings.Finding("1a", "It rose.", "holds", "By 0.1.", inputs, "1985-2005")
    Report("01_a", about="Japan").conclude([found], inputs)
    path = compendium.root / "reports/interactive/01_a/findings.csv"
    (row,) = pd.read_csv(path, keep_default_na=False).to_dict("records")
    assert tuple(row) == findings.COLUMNS and row["evidence"] == "By 0.1."
    assert (row["verdict"], row["same_population"]) == (verdict, same)
    assert findings.in_a_line([row]) == line


def test_only_a_row_that_could_have_differed_is_informative(compendium):
    rows = ["a,1.26,level", "b,1.26,level", "c,0.008,difference", "d,0.04,difference", "e,1,level"]
    printed = "id,published,kind,label,place,unit\n" + "".join(f"{row},,,\n" for row in rows)
    (compendium.root / "data/published/01_a.csv").write_text(printed)
    report = Report("01_a", about="Japan")
    report.score({"a": 1.26, "c": 0.008, "d": 0.2}, [data()])
    report.score({"b": 1.26}, [data()], informative=False)
    assert report.scorecard([])["informative"].tolist() == ["yes", "no", "no", "yes", "no"]
    assert "1 *reproduced*, 1 *differs*" in report.tally()
