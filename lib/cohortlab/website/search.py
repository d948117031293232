"""The text of every section of the site, as a script that a page can load from disk."""

import html
import json
import re
from collections.abc import Mapping


def index(pages: Mapping[str, str]) -> bytes:
    """search.js, from each page's HTML by file name."""
    sections = []
    for name, page in pages.items():
        main = re.search(r"(?s)<main[^>]*>(.*)</main>", page)
        body = re.sub(r"(?s)<(math|nav|script|form)\b.*?</\1>", " ", main[1] if main else "")
        title = _text(found[1]) if (found := re.search(r"(?s)<h1[^>]*>(.*?)</h1>", body)) else name
        parts = ["", "", *re.split(r'(?s)<h2 id="([^"]*)">(.*?)</h2>', body)]
        for anchor, heading, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            sections.append([f"{name}#{anchor}", title, _text(heading), _text(text)])
    return f"searchIn({json.dumps(sections)});\n".encode()


def _text(markup: str) -> str:
    joined = re.sub(r"</?(?:span|a|code|em|strong|b)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", joined)).split())
