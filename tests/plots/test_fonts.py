"""A label that our fonts lack is drawn with the system's, or warned of."""

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from cohortlab import plots
from cohortlab.plots import fonts, style


def picture(label):
    table = pd.DataFrame({label: [1, 2], "b": [2, 1]}, [label, "c"])
    return style.render(plots.stacked_bars(table, y="Rate"), "Source", simulated=False)["png"]


def font_with(shapes, path):
    """A font whose characters are triangles of these heights."""
    glyphs = {}
    for name, height in {".notdef": 1, **{f"u{ord(c):X}": h for c, h in shapes.items()}}.items():
        pen = TTGlyphPen(None)
        pen.moveTo((0, 0)), pen.lineTo((400, height)), pen.lineTo((800, 0)), pen.closePath()
        glyphs[name] = pen.glyph()
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(c): f"u{ord(c):X}" for c in shapes})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(path)
    return str(path)


def test_a_system_font_gives_the_glyphs(tmp_path, monkeypatch):
    path = font_with({"한": 700, "汉": 300}, tmp_path / "t.ttf")
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: [path])
    assert picture("한") != picture("汉")


def test_without_one_there_is_a_warning(monkeypatch):
    monkeypatch.setattr(fonts, "findSystemFonts", list)
    assert picture("東京")
    with pytest.warns(UserWarning, match="No font here has 울"):
        picture("울")
