"""Fall back on any installed font for the letters that matplotlib's own lacks, such as Chinese."""

import contextlib
import functools

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# The first draws a box for every letter. The others are matplotlib's, for mathematics.
_NOT_FOR_TEXT = ("Last Resort", "STIX", "cm")


def add_fallback_fonts(figure: Figure) -> str:
    """Return the letters that no installed font has."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.have_units():  # a category's label is only set on demand
                axis.get_ticklabels()
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    missing: set[str] = set()
    for text in texts:
        own = font_manager.findfont(text.get_fontproperties())
        if lacking := frozenset(text.get_text()) - _letters(own) - {"\n"}:
            families, left = _families_with(lacking)
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            missing |= left
    return "".join(sorted(missing))


def _families_with(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    _register_new_fonts()
    upright = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and not font.name.startswith(_NOT_FOR_TEXT)
    }
    # Simplified Chinese goes first: a Japanese font has most of its letters, in other shapes.
    order = sorted(upright, key=lambda name: (" SC" not in name, "Sans" not in name, name))
    families = []
    while letters and order:
        name = max(order, key=lambda name: len(letters & _letters(upright[name])))
        if not letters & _letters(upright[name]):
            break
        families.append(name)
        letters -= _letters(upright[name])
    return families, letters


@functools.cache
def _register_new_fonts() -> None:
    """Matplotlib lists the system's fonts once, and does not see those installed later."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError, ValueError):
            font_manager.fontManager.addfont(path)


@functools.cache
def _letters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(str(path)).get_charmap()))
    except (OSError, RuntimeError, ValueError):
        return frozenset()
