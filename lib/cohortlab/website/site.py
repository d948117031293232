"""A run's front page, findings, scorecard, manual and search, from every notebook that it holds."""

import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

from filelock import FileLock
from jinja2 import Environment, PackageLoader, StrictUndefined

from cohortlab.lesson import findings, layout, scorecard
from cohortlab.lesson.layout import Run

from . import links, manual, search

_TEMPLATES = Environment(
    loader=PackageLoader("cohortlab.website"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["worded"] = findings.worded


def fill(template: str, **values: Any) -> str:
    """A page from one of the templates."""
    return _TEMPLATES.get_template(template).render(**values)


def write_index(run: Run, root: Path) -> None:
    """Write all that is not one notebook's own, unless it is up to date."""
    with FileLock(run.reports / ".index.lock"):
        names = sorted(path.parent.name for path in run.reports.glob("[0-9]*/provenance.json"))
        records = {name: record for name in names if (record := run.provenance(name))}
        if not records:
            return
        docs, stamp = manual.sources(root), run.reports / ".index.stamp"
        pages = [f"{name}.html" for name in ("index", "scorecard", "manual", *docs)]
        made = [*pages, "search.js", "scorecard.csv", "findings.csv"]
        files = [
            *(run.reports / name / "provenance.json" for name in records),
            *(run.reports / name for name in made),
            *docs.values(),
            *sorted(Path(__file__).with_name("templates").iterdir()),
        ]
        if not stamp.is_file() or stamp.read_bytes() != _digest(files):
            for name, content in _contents(run, records, docs).items():
                layout.write(run.reports / name, content)
            layout.write(stamp, _digest(files))


def _contents(run: Run, records: dict[str, Any], docs: dict[str, Path]) -> dict[str, bytes]:
    papers = [_summary(run, name, record) for name, record in records.items()]
    texts = {name: manual.render(path, docs) for name, path in docs.items()}
    titles = {name: title for name, (title, _) in texts.items()}
    values = {"run": run.name, "papers": papers, "meanings": scorecard.VERDICTS, "manual": titles}
    pages = {name: fill(name, **values) for name in ("index.html", "scorecard.html", "manual.html")}
    for name, (title, text) in texts.items():
        body, contents = links.anchor_headings(text)
        pages[f"{name}.html"] = fill(
            "doc.html", title=title, body=body, contents=contents, **values
        )
    lessons = [run.reports / f"{name}.html" for name in records]
    searched = {path.name: path.read_text("utf-8") for path in lessons if path.is_file()} | pages
    found = [row for paper in papers for row in paper["findings"]]
    return {
        **{name: page.encode() for name, page in pages.items()},
        "search.js": search.index(searched),
        "scorecard.csv": scorecard.to_csv(row for paper in papers for row in paper["rows"]),
        "findings.csv": scorecard.to_csv(found, findings.COLUMNS),
    }


def key_figure(exhibits: list[dict[str, str]], front: dict[str, str]) -> dict[str, str] | None:
    """The figure that the notebook's metadata names for the front page, or else its first."""
    figures = [about for about in exhibits if about["kind"] == "figure"]
    key = [about for about in figures if about["name"].startswith(front.get("figure", ""))]
    return next(iter(key or figures), None)


def _summary(run: Run, name: str, record: dict[str, Any]) -> dict[str, Any]:
    rows = scorecard.read_rows(run.reports / name / "scorecard.csv")
    front = record.get("front", {})
    return {
        **record,
        "question": front.get("question", ""),
        "figure": key_figure(record["exhibits"], front),
        "statuses": Counter(about["status"] for about in record["exhibits"]),
        "findings": scorecard.read_rows(run.reports / name / "findings.csv"),
        "rows": rows,
        "verdicts": scorecard.count(rows),
    }


def _digest(files: list[Path]) -> bytes:
    parts = (hashlib.sha256(path.read_bytes()).digest() for path in files if path.is_file())
    return hashlib.sha256(b"".join(parts)).hexdigest().encode()
