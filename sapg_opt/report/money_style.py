"""What the pictures of finance and of studies share."""

import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sapg_opt.files import write_atomically

# Okabe and Ito's colours, which stay apart for readers who are colour-blind.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vP*X<"


def new_axes(title: str, height: float = 4.5, rows: int = 1) -> tuple[Figure, Axes]:
    """Return a figure and its top axes."""
    figure = Figure(figsize=(8.5, height), layout="constrained")
    figure.subplots(rows, sharex=True)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
    figure.suptitle(plain(title), x=0.01, ha="left", fontsize="large")
    return figure, figure.axes[0]


def line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def shown_unit(unit: str, currency: str) -> tuple[str, float]:
    """Return the unit in which to draw a figure, and the factor to it."""
    if unit == "¤":
        return f"million {currency}", 1e-6
    return unit.replace("¤", currency), 100.0 if unit == "%" else 1.0


def axis_label(label: str, unit: str) -> str:
    return plain(f"{label} ({unit})" if unit else label)


def save_picture(figure: Figure, path: Path) -> None:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130)
    write_atomically(path, content.getvalue())
