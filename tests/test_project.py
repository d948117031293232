"""The project's own files agree with each other."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml

from cohortlab.runner import papers, parameters

ROOT = Path(__file__).parents[1]
DOCS = [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "data" / "README.md"]
EXAMPLES = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"))


def test_conda_gets_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    assert python == f"python{project['requires-python']}"
    assert pip == {"pip": ["-r requirements.lock"]}
    locked = re.findall(r"(?m)^([\w-]+)==", (ROOT / "requirements.lock").read_text("utf-8"))
    wanted = project["dependencies"] + project["optional-dependencies"]["dev"]
    assert {re.match(r"[\w-]+", entry)[0] for entry in wanted} <= set(locked)


@pytest.mark.parametrize("path", DOCS, ids=lambda path: path.name)
def test_links_in_the_docs_lead_somewhere(path):
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", path.read_text("utf-8")):
        assert (path.parent / link).exists(), link


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_the_api_examples_run(number, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "assert" in EXAMPLES[number]
    exec(EXAMPLES[number], {})


@pytest.mark.parametrize("paper", papers.find(ROOT, []), ids=lambda paper: paper.name)
def test_the_readme_gives_the_reference_findings(paper):
    found = pd.read_csv(ROOT / "reports/_reference/public/findings.csv")
    found = found[found["paper"] == paper.name]
    lines = (ROOT / "README.md").read_text("utf-8").splitlines()
    (row,) = [line for line in lines if f"(reports/_reference/{paper.name}.md)" in line]
    *_, summary, verdicts, _ = row.split("|")

    words = {"hold": "holds", "in part": "holds in part"}
    counts = {words.get(v, v): int(n) for n, v in re.findall(r"(\d) ([a-z ]*[a-z])", verdicts)}
    assert counts == found["verdict"].value_counts().to_dict()
    evidence = " ".join(found["evidence"])
    assert [share for share in re.findall(r"[\d.]+%", summary) if share not in evidence] == []


def test_every_input_is_on_the_own_data_page():
    text = (ROOT / "docs" / "own-data.md").read_text("utf-8")
    for paper in papers.find(ROOT, []):
        section = text.split(f"## Paper {paper.number}")[1].split("\n## ")[0]
        inputs = [name for name in parameters.declared(paper) if name.endswith("_file")]
        assert inputs and [name for name in inputs if f"`{name}`" not in section] == []
