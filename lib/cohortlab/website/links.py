"""Link each mention of a figure, table or equation to it."""

import re

_MENTION = re.compile(
    r"\b(?P<kind>Figure|Table)s? \d+[A-Z]?(?:(?:, | and | to |–|-)\d{1,2}[A-Z]?\b)*"
    r"|(?<![\w)\]])\((?P<equation>\d+[a-z]?)\)"
)
#: Elements whose text is no mention: it is code, or a link or label already.
_CLOSED = re.compile(r"(?s)(<(a|b|code|h\d|math|pre|script|style|span|table)\b.*?</\2>|<[^>]*>)")


def cross_refer(page: str, labels: dict[str, str]) -> str:
    """`labels` gives the id for each exhibit, such as ``Figure 6``. Equations are in the page."""
    equations = set(re.findall(r'id="equation-(\w+)"', page))

    def link(text: str, target: str | None) -> str:
        return f'<a href="#{target}">{text}</a>' if target else text

    def mention(found: re.Match[str]) -> str:
        if number := found["equation"]:
            return link(found[0], f"equation-{number}" if number in equations else None)
        return re.sub(
            r"(?:[A-Z][a-z]+ )?(\d+)[A-Z]?",
            lambda one: link(one[0], labels.get(f"{found['kind']} {one[1]}")),
            found[0],
        )

    parts = _CLOSED.split(page)  # Text, an element, its name; and so on.
    return "".join(
        _MENTION.sub(mention, part) if i % 3 == 0 else part
        for i, part in enumerate(parts)
        if i % 3 != 2
    )


def anchor_headings(page: str) -> tuple[str, list[tuple[str, str]]]:
    """Give each section the id that a code host would. Returns the page, and ids with headings."""
    contents: list[tuple[str, str]] = []
    taken: set[str] = set()

    def anchor(found: re.Match[str]) -> str:
        heading = re.sub(r"</?a\b[^>]*>", "", found[2])
        name = re.sub(r"<[^>]*>|&\w+;|[^\w -]", "", heading).lower().replace(" ", "-") or "section"
        while name in taken:
            name += "-1"
        taken.add(name)
        if found[1] == "2":
            contents.append((name, heading))
        return f'<h{found[1]} id="{name}">{found[2]}</h{found[1]}>'

    return re.sub(r"<h([23])>(.*?)</h\1>", anchor, page), contents
