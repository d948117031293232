"""The manual's Markdown as pages of the site."""

import base64
import re
from pathlib import Path

from cohortlab import paths

from . import markdown


def sources(root: Path) -> dict[str, Path]:
    """Each page's file by its name in the site. The user's copy wins over the package's."""
    found = {p.stem: p for top in (paths.original(), root) for p in sorted(top.glob("docs/*.md"))}
    for top in (paths.original(), root):
        if (top / "data" / "README.md").is_file():
            found["sources"] = top / "data" / "README.md"
    own = ("index", "scorecard", "manual")
    return {
        name: p for name, p in sorted(found.items()) if name not in own and not name[0].isdigit()
    }


def render(path: Path, pages: dict[str, Path]) -> tuple[str, str]:
    """A page's title and HTML. A link to a file that the site lacks becomes plain text."""
    text = path.read_text("utf-8", errors="replace")

    def relink(found: re.Match[str]) -> str:
        picture, label, file, fragment = found.groups("")
        target = path.parent / file
        if picture and target.suffix == ".png" and target.is_file():
            content = base64.b64encode(target.read_bytes()).decode()
            return f"![{label}](data:image/png;base64,{content})"
        name = "sources" if file.endswith("data/README.md") else target.stem
        known = target.suffix == ".md" and name in pages
        return f"[{label}]({name}.html{fragment})" if known else label

    text = re.sub(r"(!?)\[([^]]+)\]\((?!http|#)([^)#]+)(#[^)]*)?\)", relink, text)
    title = re.search(r"(?m)^# (.+)", text)
    return title[1] if title else path.stem, markdown.to_html(text, escape=False)
