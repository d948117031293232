"""A run's front page, scorecard and errata, gathered from every notebook that it holds."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from filelock import FileLock
from jinja2 import Environment, PackageLoader, StrictUndefined

from cohortlab.lesson import findings, layout, scorecard
from cohortlab.lesson.layout import Run

from . import markdown

_TEMPLATES = Environment(
    loader=PackageLoader("cohortlab.website"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def fill(template: str, **values: Any) -> str:
    """A page from one of the templates."""
    return _TEMPLATES.get_template(template).render(**values)


def write_index(run: Run, root: Path) -> None:
    """Write scorecard.csv and the pages index, scorecard and errata."""
    with FileLock(run.reports / ".index.lock"):
        names = sorted(path.parent.name for path in run.reports.glob("[0-9]*/provenance.json"))
        records = {name: record for name in names if (record := run.provenance(name))}
        if not records:
            return
        rows = _scores(run, records)
        layout.write(run.reports / "scorecard.csv", scorecard.to_csv(rows))
        found = [r for n in records for r in scorecard.read_rows(run.reports / n / "findings.csv")]
        layout.write(run.reports / "findings.csv", scorecard.to_csv(found, findings.COLUMNS))
        papers = [_summary(record, rows) for record in records.values()]
        values = {"run": run.name, "papers": papers, "meanings": scorecard.VERDICTS}
        for page in ("index.html", "scorecard.html", "errata.html"):
            body = _errata(root) if page == "errata.html" else ""
            layout.write(run.reports / page, fill(page, body=body, **values).encode())


def _scores(run: Run, records: dict[str, Any]) -> list[dict[str, str]]:
    rows = [
        r for name in records for r in scorecard.read_rows(run.reports / name / "scorecard.csv")
    ]
    # A fresh clone has the committed rows of papers that have not been rebuilt yet.
    unbuilt = {path.name for path in run.reports.glob("[0-9]*/")} - records.keys()
    earlier = scorecard.read_rows(run.reports / "scorecard.csv")
    rows += [row for row in earlier if row.get("paper") in unbuilt]
    return sorted(rows, key=lambda row: row["paper"])


def _summary(record: dict[str, Any], rows: list[dict[str, str]]) -> dict[str, Any]:
    own = [row for row in rows if row["paper"] == record["paper"]]
    figures = [about for about in record["exhibits"] if about["kind"] == "figure"]
    front = record.get("front", {})
    key = [about for about in figures if about["name"].startswith(front.get("figure", ""))]
    return {
        **record,
        "question": front.get("question", ""),
        "figure": next(iter(key or figures), None),
        "statuses": Counter(about["status"] for about in record["exhibits"]),
        "rows": own,
        "verdicts": scorecard.count(own),
    }


def _errata(root: Path) -> str:
    path = root / "docs" / "errata.md"
    text = path.read_text("utf-8") if path.is_file() else "# Errata\n\nThis copy has no errata."
    # Links to other docs would lead nowhere from here.
    return markdown.to_html(re.sub(r"\[([^]]+)\]\((?!http)[^)]+\)", r"\1", text), escape=False)
