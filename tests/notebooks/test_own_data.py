"""The notebooks on other people's files and other populations."""

import json
import re

import nbformat
import pandas as pd
import pytest

from cohortlab import read_rates
from cohortlab.datasets.births import HFD_2019

pytestmark = pytest.mark.slow


def shown(out):
    """A custom run's one notebook: its exhibits, and all its computed prose."""
    (folder,) = (out / "reports" / "custom").glob("[0-9]*/")
    notebook = nbformat.read(folder / f"{folder.name}.ipynb", 4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    text = " ".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    return json.loads((folder / "provenance.json").read_bytes())["exhibits"], text


@pytest.mark.parametrize("paper", "123456")
def test_the_examples_run_and_pass_neither_for_real_data_nor_for_the_papers(build, root, paper):
    out = build(paper, "--parameters", root / "examples" / f"0{paper}_parameters.yaml")
    exhibits, _ = shown(out)
    own = [exhibit for exhibit in exhibits if "own file" in exhibit["source"]]
    assert len(own) >= 6 and {exhibit["status"] for exhibit in own} == {"simulated"}
    assert not re.search("Japan|Singapore", " ".join(e["caption"] + e["source"] for e in own))
    assert pd.read_csv(out / "reports/custom/scorecard.csv")["verdict"].isna().all()


@pytest.mark.parametrize("paper", "12")
@pytest.mark.parametrize(
    ("file", "code", "place"),
    [("2014/cpfrRRbo.txt", "SWE", "Sweden"), ("country/KORasfrRRbo.txt", "KOR", "Korea")],
)
def test_a_real_file_is_named_for_what_it_is(build, real_data, paper, file, code, place):
    out = build(paper, "-p", "rates_file", real_data / "hfd" / file, "-p", "population", code)
    exhibits, text = shown(out)
    own = [exhibit for exhibit in exhibits if "own file" in exhibit["source"]]
    assert len(own) >= 3 and all(place in exhibit["source"] for exhibit in own)
    assert "Japan" not in " ".join(exhibit["caption"] + exhibit["source"] for exhibit in own)
    assert ("too short a history" in text) == (code == "KOR") or paper == "1"


@pytest.mark.parametrize("paper", "12")
@pytest.mark.parametrize("file", [HFD_2019, "hfd/2014/cpfrRRbo.txt", "hfd/2014/ccfrVHbo.txt"])
def test_every_hfd_population_runs(lesson, public, real_data, subtests, paper, file):
    codes = read_rates(real_data / file)["population"].unique()
    assert len(codes) > 20
    inputs = {"edition": "public"} if file == HFD_2019 else {"rates_file": real_data / file}
    quicker = {"backtest_step": 0} if paper == "1" else {}
    for code in codes:
        with subtests.test(code):
            made = lesson(paper, population=code, **inputs, **quicker)
            assert (made.findings["evidence"] != "").all() and len(made.scorecard)
            assert any(about["kind"] == "figure" for about in made.exhibits.values())
