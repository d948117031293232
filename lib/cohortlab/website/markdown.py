"""Markdown as HTML, with equations as MathML so that a page needs no script or network."""

import html
import re


def to_html(text: str, *, escape: bool) -> str:
    """Render Markdown. With `escape`, any HTML in it is shown as text."""
    import mistune

    parser = mistune.create_markdown(escape=escape, plugins=["math", "table"])
    assert parser.renderer is not None
    parser.renderer.register("inline_math", lambda _, tex: _mathml(tex, "inline"))
    parser.renderer.register("block_math", lambda _, tex: _equation(tex))
    # Jupyter takes $$ on the equation's own line; this parser needs it on a line by itself.
    text = re.sub(r"(?ms)^\$\$(.+?)\$\$$", lambda m: f"$$\n{m[1].strip()}\n$$", text)
    page = str(parser(text))
    return page.replace("<table>", '<div class="table"><table>').replace(
        "</table>", "</table></div>"
    )


def _equation(tex: str) -> str:
    tag = re.search(r"\\tag\{(\w+)\}", tex)
    number = f"<span>({tag[1]})</span>" if tag else ""
    formula = _mathml(tex.replace(tag[0], "") if tag else tex, "block")
    anchor = f' id="equation-{tag[1]}"' if tag else ""
    return f'<div class="equation"{anchor}>{formula}{number}</div>'


def _mathml(tex: str, display: str) -> str:
    from latex2mathml.converter import convert

    try:
        # The converter copies text through unescaped.
        return convert(tex.replace("<", r"\lt ").replace(">", r"\gt "), display=display)
    except Exception:  # Its errors share no base class; a user's odd equation must not fail a run.
        return f"<code>{html.escape(tex)}</code>"
