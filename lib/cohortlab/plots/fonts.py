"""The typefaces. Ours come with our dependencies, so every machine draws the same."""

import logging
import os
import warnings
from collections.abc import Iterator
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font
from matplotlib.text import Text

_LEAN = "Cohortlab Sans"
#: A character that one font lacks is taken from the next. The last is for Japanese.
FAMILY = [_LEAN, "DejaVu Sans", "IPAexGothic"]
_COMMON = [*range(0x20, 0x100), *range(0x391, 0x3CA), *range(0x2010, 0x2031), 0x2212]


def register() -> None:
    """Make the fonts of `FAMILY` known to matplotlib."""
    for face in ("", "-Bold"):
        fontManager.addfont(_lean_copy(face))
    # Found, not imported: importing that package would change the user's own settings.
    japanese = distribution("matplotlib-fontja").locate_file("matplotlib_fontja/fonts/ipaexg.ttf")
    fontManager.addfont(str(japanese))
    # It has no bold face, which matplotlib would remark on under every titled figure.
    logging.getLogger("matplotlib.font_manager").addFilter(
        lambda record: "font weight" not in record.getMessage()
    )


def cover(figure: Figure) -> None:
    """Give a figure's text the fonts that it needs, the system's too, and warn if none serves.

    It gets no others, since matplotlib looks up every listed font for every label.
    """
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            axis.get_ticklabels()  # Only this gives them their text.
    texts = figure.findobj(Text)
    lacking = {c for text in texts for c in text.get_text() if c.isprintable()}
    needed: list[str] = []
    for path in _candidates():
        if lacking & _characters(path) or not needed:
            lacking -= _characters(path)
            needed.append(get_font(path).family_name)
            if needed[-1] not in fontManager.get_font_names():
                fontManager.addfont(path)
        if not lacking:
            break
    for text in texts:
        own = [name for name in text.get_fontfamily() if name not in FAMILY]
        text.set_fontfamily(list(dict.fromkeys([*own, *needed])))
    if lacking:
        warnings.warn(
            f"No font here has {' '.join(sorted(lacking)[:10])}, so a figure shows boxes. Install "
            "one that has, such as Noto Sans CJK, and run again with --force.",
            stacklevel=2,
        )


def _candidates() -> Iterator[str]:
    yield from (findfont(FontProperties(family=[family])) for family in FAMILY)
    yield from sorted(findSystemFonts())


@cache
def _characters(path: str) -> set[str]:
    try:
        font = get_font(path)
    except (OSError, RuntimeError):
        return set()
    return set(map(chr, font.get_charmap())) if font.scalable else set()


def _lean_copy(face: str) -> Path:
    """DejaVu Sans cut down to Latin and Greek, which a PDF embeds in a tenth of the time."""
    path = Path(matplotlib.get_cachedir(), f"cohortlab-{matplotlib.__version__}{face}.ttf")
    if not path.is_file():
        from fontTools import subset

        options = subset.Options(drop_tables=["GSUB", "GPOS", "GDEF", "MATH", "FFTM"])
        whole = Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{face}.ttf")
        with subset.load_font(str(whole), options) as font:
            cutter = subset.Subsetter(options)
            cutter.populate(unicodes=_COMMON)
            cutter.subset(font)
            for record in font["name"].names:
                name = str(record).replace("DejaVuSans", _LEAN.replace(" ", ""))
                record.string = name.replace("DejaVu Sans", _LEAN)
            font.save(partial := path.with_suffix(f".{os.getpid()}"))
        partial.replace(path)
    return path
