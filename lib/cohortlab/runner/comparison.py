"""Gather a sweep's result tables into one tidy table and one page."""

from collections.abc import Mapping

import pandas as pd

from cohortlab.lesson import layout
from cohortlab.lesson.layout import Run
from cohortlab.readers.cells import inert
from cohortlab.website import site

from .builder import Outcome
from .papers import Paper
from .sweep import Case

_CELL = ["table", "row", "column", "value", "status"]


def write(run: Run, paper: Paper, outcomes: Mapping[Case, Outcome]) -> None:
    """Write results.csv, cases.csv and index.html. Only cases that are current count."""
    parts: dict[Case, pd.DataFrame] = {}
    captions: dict[str, str] = {}
    for case, outcome in outcomes.items():
        exhibits = case.run.provenance(paper.name).get("exhibits", []) if outcome.ok else []
        tables = [about for about in exhibits if about["kind"] == "table"]
        captions |= {about["name"]: about["label"] for about in tables}
        if tables:
            parts[case] = pd.concat([_cells(case, paper, t) for t in tables], ignore_index=True)

    grid = list(next(iter(outcomes)).labels)
    frames = [
        pd.DataFrame(case.labels, cells.index).join(cells, lsuffix="_parameter")
        for case, cells in parts.items()
    ]
    results = pd.concat(frames) if frames else pd.DataFrame(columns=[*grid, *_CELL])
    states = pd.DataFrame(
        {**case.labels, "state": "built" if o.ok else o.state, "message": o.message}
        for case, o in outcomes.items()
    )
    for name, table in {"results": results, "cases": states}.items():
        content = table.map(_safe).to_csv(index=False, lineterminator="\n")
        layout.write(run.reports / f"{name}.csv", content.encode())

    sections = {}
    if parts:
        every = pd.concat({str(case): cells for case, cells in parts.items()}, names=["case"])
        for name, cells in every.reset_index("case").groupby("table", sort=False):
            wide = cells.pivot_table("value", ["row", "column"], "case", "first", sort=False)
            sections[name] = {
                "label": captions[name],
                "statuses": list(cells["status"].unique()),
                "varies": bool(wide.nunique(axis=1).max() > 1),
                "html": wide.rename_axis(columns=None).to_html(border=0, na_rep=""),
            }
    page = site.fill("sweep.html", run=run.name, paper=paper, outcomes=outcomes, sections=sections)
    layout.write(run.reports / "index.html", page.encode())


def _cells(case: Case, paper: Paper, about: Mapping[str, str]) -> pd.DataFrame:
    path = case.run.reports / paper.name / f"{about['name']}.csv"
    table = pd.read_csv(path, dtype=str, keep_default_na=False).iloc[:, :-2]
    keys = int(about["keys"])
    rows = table.iloc[:, :keys].agg(" / ".join, axis=1) if keys and len(table) else table.index + 1
    cells = table.iloc[:, keys:].set_axis(pd.Index(rows, name="row")).rename_axis(columns="column")
    long = cells.stack().reset_index(name="value").query("value != ''")
    return long.assign(table=about["name"], status=about["status"])[_CELL]


def _safe(text: object) -> object:
    """Numbers are text here, and a negative one is no formula."""
    try:
        float(str(text))
    except ValueError:
        return inert(text)
    return text
