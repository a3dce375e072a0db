"""What all pictures share."""

import io
import math
import re
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from sapg_opt.errors import warn
from sapg_opt.printable import printable
from sapg_opt.report.pictures.fonts import add_fallback_fonts

# Okabe and Ito's colours, which stay apart for readers who are colour-blind.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY = COLOURS
MARKERS = "osD^vP*X<"


class Picture(Figure):
    """A figure that Jupyter shows without pyplot, which would keep every figure alive."""

    def draw(self, renderer: RendererBase) -> None:
        missing = add_fallback_fonts(self)
        is_text = matplotlib.rcParams["svg.fonttype"] == "none"  # the browser's fonts draw it
        if missing and not is_text:
            warn(
                f"No installed font has the letters {missing[:20]}, so the picture shows boxes for "
                "them. Install one that does, such as Noto Sans CJK for Chinese."
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=100)


def new_figure(title: str, height: float = 4.5, width: float = 8.5) -> Figure:
    figure = Picture(figsize=(width, height), layout="constrained")
    figure.suptitle(plain(title), x=0.01, ha="left", fontsize="large")
    return figure


def empty_figure(reason: str) -> Figure:
    return new_figure(reason, height=0.6)


def styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    return axes


def new_axes(title: str, height: float = 4.5, rows: int = 1) -> tuple[Figure, Axes]:
    """Return a figure and its top axes."""
    figure = new_figure(title, height)
    figure.subplots(rows, sharex=True)
    for axes in figure.axes:
        styled(axes)
    return figure, figure.axes[0]


def line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return printable(text).replace("$", r"\$")


def shown_unit(unit: str, currency: str) -> tuple[str, float]:
    """Return the unit in which to draw a figure, and the factor to it."""
    if unit == "¤":
        return f"million {currency}", 1e-6
    return unit.replace("¤", currency), 100.0 if unit == "%" else 1.0


def axis_label(label: str, unit: str) -> str:
    return plain(f"{label} ({unit})" if unit else label)


def rounded(value: float, digits: int = 3) -> str:
    """Write so many significant digits, and never an exponent."""
    value = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:z,.{min(max(decimals, 0), 6)}f}"


def png_bytes(figure: Figure) -> bytes:
    return _rendered(figure, "png", dpi=130)


def inline_svg(figure: Figure) -> str:
    """Return an element for an HTML page, with text as text, and the same for the same figure."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "sapg-opt", "svg.image_inline": True}
    with matplotlib.rc_context(settings):
        svg = _rendered(figure, "svg").decode()
    size = re.search(r'viewBox="[^"]*"', svg)
    assert size is not None
    body = re.sub(r'<g id="[\w.]+"', "<g", svg.partition("</metadata>")[2])
    return f"<svg {size[0]}>{body}"


def _rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, **options)
    return content.getvalue()
