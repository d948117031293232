"""The typefaces. Ours come with our dependencies, so every machine draws the same."""

import logging
import os
import warnings
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, findSystemFonts, fontManager, get_font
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
    """Take from the system's fonts any character that ours lack, such as Korean, or else warn."""
    texts = figure.findobj(Text)
    lacking = {c for text in texts for c in text.get_text() if c > "\xff" and c.isprintable()}
    for family in FAMILY:
        lacking = lacking and lacking - _characters(findfont(family))
    extra = []
    for path in sorted(findSystemFonts()) if lacking else []:
        if lacking & _characters(path):
            lacking -= _characters(path)
            fontManager.addfont(path)
            extra.append(get_font(path).family_name)
        if not lacking:
            break
    for text in texts if extra else []:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *extra])))
    if lacking:
        warnings.warn(
            f"No font here has {' '.join(sorted(lacking)[:10])}, so a figure shows boxes. Install "
            "one that has, such as Noto Sans CJK, and run again with --force.",
            stacklevel=2,
        )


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
