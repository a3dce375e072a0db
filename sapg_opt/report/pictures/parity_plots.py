"""A case against measurements: parity, and errors against load."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sapg_opt.calibration.outcomes import ComparisonRecord
from sapg_opt.report.pictures.style import BLUE, GREY, axis_label, new_figure, plain, styled

_COLUMNS = 3
_MOST_DOTS = 600  # in one panel, which keeps the page small


def parity_plot(comparison: ComparisonRecord) -> Figure:
    """The model against each meter. On the line, the two agree."""
    figure, panels = _panels(comparison, "The model against each meter")
    for axes, name, rows in panels:
        measured, model = comparison.measured[name].iloc[rows], comparison.model[name].iloc[rows]
        ends = [np.nanmin([measured, model]), np.nanmax([measured, model])]
        axes.plot(ends, ends, color=GREY, linewidth=1)
        axes.plot(measured, model, **_dots(rows))
        unit = comparison.errors["unit"][name]
        axes.set(xlabel=axis_label("Measured", unit), ylabel=axis_label("Model", unit))
    return figure


def errors_against_load(comparison: ComparisonRecord) -> Figure:
    """The model less each meter, against power. A slope means a wrong law, or a drifting meter."""
    figure, panels = _panels(comparison, "The model less the measurement, against load")
    power = comparison.given.iloc[:, 0]
    label = f"{str(power.name).partition('_')[0].capitalize()} power (MW)"
    for axes, name, rows in panels:
        measured, in_kelvin = comparison.measured[name], comparison.errors["unit"][name] == "°C"
        error = (comparison.model[name] - measured) * (1 if in_kelvin else 100 / measured)
        axes.axhline(0, color=GREY, linewidth=1)
        axes.plot(power.iloc[rows], error.iloc[rows], **_dots(rows))
        axes.set(xlabel=label, ylabel="Error (K)" if in_kelvin else "Error (%)")
    return figure


def _dots(rows: np.ndarray) -> dict[str, Any]:
    size, alpha = (2.5, 0.5) if len(rows) > 50 else (5, 1.0)
    return {
        "linestyle": "",
        "marker": "o",
        "markersize": size,
        "mew": 0,
        "color": BLUE,
        "alpha": alpha,
    }


def _panels(
    comparison: ComparisonRecord, title: str
) -> tuple[Figure, Iterator[tuple[Axes, str, np.ndarray]]]:
    names = list(comparison.measured)
    lines, columns = math.ceil(len(names) / _COLUMNS), min(len(names), _COLUMNS)
    figure = new_figure(title, 0.4 + 2.4 * lines)
    rows = np.arange(0, len(comparison.given), math.ceil(len(comparison.given) / _MOST_DOTS))

    def panels() -> Iterator[tuple[Axes, str, np.ndarray]]:
        for number, name in enumerate(names, 1):
            axes = styled(figure.add_subplot(lines, columns, number))
            axes.set_title(plain(name.removeprefix("extractions.")), fontsize="medium")
            yield axes, name, rows

    return figure, panels()
