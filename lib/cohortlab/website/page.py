"""An executed notebook as one HTML page that needs no network."""

import html
import re
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from cohortlab.lesson.layout import Run

from . import markdown, site


def exhibits(notebook: Any) -> list[dict[str, str]]:
    """What `Report` recorded about each figure and table."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [dict(about) for o in outputs if (about := o.get("metadata", {}).get("cohortlab"))]


def render(notebook: Any, name: str, title: str, run: Run) -> str:
    """The page, with equations as MathML and code folded."""
    blocks = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            blocks.append(markdown.to_html(cell.source, escape=False))
        elif cell.cell_type == "code" and cell.source.strip():
            tags = set(cell.metadata.get("tags", []))
            label = "Parameters" if "parameters" in tags else "Code"
            label = "Parameters set for this run" if "injected-parameters" in tags else label
            code = highlight(cell.source, PythonLexer(), HtmlFormatter())
            blocks.append(f'<details class="code"><summary>{label}</summary>{code}</details>')
            blocks.extend(_output(output, name, run) for output in cell.outputs)
    contents: list[tuple[str, str]] = []

    def anchor(heading: re.Match[str]) -> str:
        contents.append((f"section-{len(contents) + 1}", heading[1]))
        return f'<h2 id="{contents[-1][0]}">{heading[1]}</h2>'

    opening, *rest = [re.sub("<h2>(.*?)</h2>", anchor, block) for block in blocks] or [""]
    return site.fill(
        "paper.html",
        title=title,
        name=name,
        run=run.name,
        opening=opening,
        contents=contents,
        body="\n".join(rest),
        simulated=any(about["status"] == "simulated" for about in exhibits(notebook)),
        code_style=HtmlFormatter().get_style_defs(".highlight"),
    )


def _table(markup: str) -> str:
    """A table without pandas's own styling, set flush right if it is mostly numbers."""
    markup = re.sub(r"(?s)<style scoped>.*?</style>", "", markup).replace(' border="1"', "")
    numbers = len(re.findall(r"<td>[-+\d.e]*</td>", markup))
    kind = " numbers" * (numbers > 0.7 * markup.count("<td>"))
    return f'<div class="table{kind}">{markup}</div>'


def _output(output: Any, name: str, run: Run) -> str:
    data, about = output.get("data", {}), output.get("metadata", {}).get("cohortlab")
    if "image/png" in data:
        alt = html.escape(data.get("text/plain", "Figure"))
        block = f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
    elif "text/html" in data:
        block = _table(data["text/html"])
    elif "text/markdown" in data:  # Computed prose may quote a user's label, which is not HTML.
        block = (
            f'<div class="computed">{markdown.to_html(data["text/markdown"], escape=True)}</div>'
        )
    else:
        text = re.sub(r"\x1b\[[\d;]*m", "", output.get("text", data.get("text/plain", "")))
        block = f"<pre>{html.escape(text)}</pre>" if text else ""
    if not about:
        return block
    figure = about["kind"] == "figure"
    stem = f"{f'../../figures/{run.name}/' if figure else ''}{name}/{about['name']}"
    kinds = ("png", "pdf") if figure else ("csv",)
    links = " ".join(f'<a href="{html.escape(stem)}.{kind}">{kind.upper()}</a>' for kind in kinds)
    anchor = f"{about['kind']}-{about['name']}"
    return f'<div class="exhibit" id="{anchor}"><p class="files">{links}</p>{block}</div>'
