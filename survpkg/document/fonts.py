"""The fonts of the figures."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

OWN_FONT, SMALL_FONT = "DejaVu Sans", "survpkg PDF"
FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "WenQuanYi Zen Hei")
# Latin, Greek, punctuation, subscripts and the minus sign.
COMMON_LETTERS = (*range(0x180), *range(0x370, 0x400), *range(0x2000, 0x20A0), 0x2212)


@cache
def families() -> list[str]:
    """Matplotlib's own font, and then those on this machine that have the letters that it lacks."""
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return ["sans-serif", OWN_FONT, *(name for name in FALLBACK_FONTS if name in installed)]


@cache
def small_font() -> str:
    """The name of a copy of Matplotlib's font that has only the common letters.

    Each PDF embeds the letters that it uses. Cutting them out of the whole font takes most of its time.
    """
    from fontTools import subset
    from matplotlib.font_manager import FontEntry, findfont, fontManager

    options = subset.Options(drop_tables=["GPOS", "GSUB", "GDEF", "MATH", "FFTM"])
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=COMMON_LETTERS)
    folder = Path(tempfile.mkdtemp(prefix="survpkg-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with subset.load_font(findfont(OWN_FONT), options) as font:
        subsetter.subset(font)
        font.save(folder / "small.ttf")
    fontManager.ttflist.append(FontEntry(str(folder / "small.ttf"), name=SMALL_FONT, weight=400))
    return SMALL_FONT
