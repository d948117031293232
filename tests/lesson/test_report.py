import io

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

from cohortlab import plots
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson.report import Report
from cohortlab.lesson.scorecard import Printed
from cohortlab.plots import style

TABLE = pd.DataFrame({"a": [1.0, 2.0], "b": [2.0, -1.0]}, pd.Index([2000, 2001], name="year"))
REAL = Dataset(TABLE, "observed", "A census", "Japan")
FAKE = Dataset(TABLE, "simulated", "A stand-in", "Japan")


@pytest.fixture
def report(compendium):
    printed = "id,label,place,published,unit,kind\ntfr,TFR,Text,1.26,,level\nx,X,Text,yes,,claim\n"
    (compendium.root / "data/published/01_a.csv").write_text(printed)
    return Report("01_a", about="Japan")


@pytest.mark.parametrize(
    ("published", "kind", "computed", "verdict"),
    [
        ("1.26", "level", 1.2649, "reproduced"),
        ("1.260", "level", 1.2649, "close"),
        ("1.26", "level", 1.311, "differs"),
        ("0.032", "level", 0.036, "differs"),  # Within 0.05, but not within a tenth
        ("0.043", "difference", 0.053, "close"),
        ("30", "share", 28.4, "differs"),
        ("44.9", "contribution", 54, "close"),
        ("26.5", "age", 26.9, "differs"),
        ("-0.449", "correlation", -0.41, "close"),
        ("yes", "claim", False, "differs"),
    ],
)
def test_verdicts_follow_the_fixed_tolerances(published, kind, computed, verdict):
    assert Printed("", "", "", published, "", kind).judge(computed) == verdict


@pytest.mark.parametrize(
    ("inputs", "calibrated", "verdicts"),
    [
        ([REAL, None], False, ["reproduced", "needs data"]),
        ([REAL], True, ["calibrated", "needs data"]),
        ([REAL, FAKE], False, ["illustrative", "needs data"]),
        ([Dataset(TABLE, "observed", "HFD", "Sweden")], False, ["illustrative", "needs data"]),
        ([Dataset(TABLE, "observed", "Mine", "Japan", own=True)], False, ["", ""]),
    ],
)
def test_an_equal_number_is_reproduced_only_from_the_right_inputs(
    report, inputs, calibrated, verdicts
):
    report.score({"tfr": 1.26, "x": np.nan}, inputs, calibrated=calibrated)
    assert report.scorecard(inputs)["verdict"].tolist() == verdicts


def test_an_exhibit_takes_the_weakest_status_and_stays_out_of_the_editions(report, compendium):
    report.table("extra_a", TABLE, "A.", [REAL, REAL.derive("smoothed")])
    report.table("table1_b", TABLE.assign(label="=1+1"), "B.", [FAKE, REAL])
    a, b = (pd.read_csv(p) for p in sorted(compendium.root.glob("reports/interactive/01_a/*.csv")))
    assert a.loc[0, ["status", "source"]].tolist() == ["derived", "A census, smoothed"]
    assert b.loc[1, ["status", "label", "b"]].tolist() == ["simulated", "'=1+1", -1]
    with pytest.raises(ValueError, match="extra_slug"):
        report.table("../escape", TABLE, "C.", [REAL])


@pytest.mark.parametrize("chart", [plots.lines, plots.stacked_bars])
def test_a_figure_is_the_same_bytes_whatever_the_date_or_the_users_style(chart, monkeypatch):
    first = style.render(chart(TABLE, y="Rate"), "Source", simulated=False)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"font.size": 30, "lines.linewidth": 9}):
        assert style.render(chart(TABLE, y="Rate"), "Source", simulated=False) == first
    assert first["pdf"].startswith(b"%PDF") and first["png"].startswith(b"\x89PNG")


def test_a_simulated_figure_is_plainly_marked():
    files = (
        style.render(plots.lines(TABLE, y="Rate"), "Source", simulated=s) for s in (False, True)
    )
    plain, marked = (matplotlib.image.imread(io.BytesIO(file["png"])) for file in files)
    assert (plain != marked).any(axis=2).mean() > 0.02
