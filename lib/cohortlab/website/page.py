"""An executed notebook as one HTML page that needs no network."""

import html
import json
import re
from collections.abc import Mapping
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from cohortlab.lesson import scorecard
from cohortlab.lesson.layout import Run

from . import links, markdown, site


def exhibits(notebook: Any) -> list[dict[str, str]]:
    """What `Report` recorded about each figure and table."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [dict(about) for o in outputs if (about := o.get("metadata", {}).get("cohortlab"))]


def render(notebook: Any, name: str, title: str, front: dict[str, str], staging: Run) -> str:
    """The page: the paper's question and its answer, and then the lesson."""
    blocks = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(markdown.to_html(cell.source, escape=False))
        elif cell.cell_type == "code" and cell.source.strip():
            blocks.append(_code(cell))
            blocks.extend(_output(output, name, staging.name) for output in cell.outputs)
    shown = exhibits(notebook)
    labels = {about["label"]: f"{about['kind']}-{about['name']}" for about in reversed(shown)}
    body = links.cross_refer(re.sub("<h1>.*?</h1>", "", "\n".join(blocks), count=1), labels)
    body, contents = links.anchor_headings(body)
    paper = {
        "paper": name,
        "question": front.get("question", ""),
        "figure": site.key_figure(shown, front),
        "findings": scorecard.read_rows(staging.reports / name / "findings.csv"),
    }
    return site.fill(
        "paper.html",
        title=title,
        paper=paper,
        run=staging.name,
        contents=contents,
        body=body,
        simulated=any(about["status"] == "simulated" for about in shown),
    )


def _code(cell: Any) -> str:
    """The steps of the analysis are open, and what only sets them up is folded."""
    tags = set(cell.metadata.get("tags", []))
    label = "Set-up" if "= Report(" in cell.source else "Code"
    label = "Parameters" if "parameters" in tags else label
    label = "Parameters set for this run" if "injected-parameters" in tags else label
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    state = " open" if label == "Code" else ""
    return f'<details class="code"{state}><summary>{label}</summary>{code}</details>'


def plain_table(markup: str) -> str:
    """A table without pandas's own styling."""
    return re.sub(r"(?s)<style scoped>.*?</style>", "", markup).replace(' border="1"', "")


def text_of(output: Mapping[str, Any]) -> str:
    """What a cell printed or warned of, with no colours and no place in a source file."""
    text = output.get("text", output.get("data", {}).get("text/plain", ""))
    text = re.sub(r"(?m)^.+?:\d+: \w*(Warning: .+)(\n  .*)?", r"\1", text)
    return re.sub(r"\x1b\[[\d;]*m", "", text)


def _output(output: Any, name: str, run: str) -> str:
    data, metadata = output.get("data", {}), output.get("metadata", {})
    if "image/png" in data:
        alt = html.escape(data.get("text/plain", "Figure"))
        block = f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
        if frames := metadata.get("cohortlab-frames"):
            content = html.escape(json.dumps(frames, separators=(",", ":")))
            block = f'<div class="explorer" data-frames="{content}">{block}</div>'
    elif "text/html" in data:
        markup = plain_table(data["text/html"])
        numbers = len(re.findall(r"<td>[-+\d.e]*</td>", markup)) > 0.7 * markup.count("<td>")
        block = f'<div class="table{" numbers" * numbers}">{markup}</div>'
    elif "text/markdown" in data:  # Computed prose may quote a user's label, which is not HTML.
        block = (
            f'<div class="computed">{markdown.to_html(data["text/markdown"], escape=True)}</div>'
        )
    else:
        block = f"<pre>{html.escape(text)}</pre>" if (text := text_of(output)) else ""
    if not (about := metadata.get("cohortlab")):
        return block
    figure = about["kind"] == "figure"
    stem = f"{f'../../figures/{run}/' if figure else ''}{name}/{about['name']}"
    kinds = ("png", "pdf") if figure else ("csv",)
    files = " ".join(f'<a href="{html.escape(stem)}.{kind}">{kind.upper()}</a>' for kind in kinds)
    anchor = f"{about['kind']}-{about['name']}"
    return f'<div class="exhibit" id="{anchor}"><p class="files">{files}</p>{block}</div>'
