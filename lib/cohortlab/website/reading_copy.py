"""An executed notebook as Markdown, to be read on a code host with nothing installed."""

import base64
import re
from typing import Any

from .page import plain_table, text_of


def render(notebook: Any, figures: str) -> tuple[str, dict[str, bytes]]:
    """The lesson with its results, and each picture by its name in the folder `figures`."""
    blocks, pictures = [], dict[str, bytes]()
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            # A code host's Markdown would take an equation's backslashes and stars for its own.
            text = re.sub(
                r"(?ms)^\$\$(.+?)\$\$$", lambda m: f"```math\n{m[1].strip()}\n```", cell.source
            )
            blocks.append(text)
        elif cell.cell_type == "code" and "injected-parameters" not in tags:
            code = f"```python\n{cell.source}\n```"
            if "parameters" in tags or "= Report(" in cell.source:
                label = "Parameters" if "parameters" in tags else "Set-up"
                code = f"<details><summary>{label}</summary>\n\n{code}\n\n</details>"
            blocks += [code, *(_output(output, figures, pictures) for output in cell.outputs)]
    return "\n\n".join(filter(None, blocks)) + "\n", pictures


def _output(output: Any, figures: str, pictures: dict[str, bytes]) -> str:
    data, about = output.get("data", {}), output.get("metadata", {}).get("cohortlab", {})
    if "image/png" in data:
        name = f"{about.get('name', f'picture{len(pictures) + 1:02}')}.png"
        pictures[name] = base64.b64decode(data["image/png"])
        return f"![{about.get('label', 'Figure')}]({figures}/{name})"
    if "text/html" in data:  # On one line, since a blank line or an indent would end the table.
        return re.sub(r"\s*\n\s*", "", plain_table(data["text/html"]))
    if "text/markdown" in data:
        return str(data["text/markdown"])
    return f"```text\n{text.rstrip()}\n```" if (text := text_of(output)) else ""
