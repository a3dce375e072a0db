"""Pictures of a design: the objective around it, and the answer at a glance."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.errors import InputError
from sapg_opt.optimization.objective_names import OBJECTIVES
from sapg_opt.report.pages.answer import headline, key_figures
from sapg_opt.report.pictures.style import (
    BLUE,
    RED,
    axis_label,
    new_figure,
    plain,
    shown_unit,
    styled,
)
from sapg_opt.report.pictures.year_plots import draw_modes
from sapg_opt.results.record import YearRecord

# By size: the axis label, and the factor to its unit.
_SIZES = {
    "aperture_m2": ("Aperture (1000 m²)", 1e-3),
    "design_dni_w_m2": ("Design DNI (W/m²)", 1.0),
    "storage_hours": ("Storage (h)", 1.0),
    "solar_multiple": ("Solar multiple", 1.0),
}


def objective(result: YearRecord) -> Figure:
    """The objective as one size moves from the optimum, with the other three held."""
    if not result.analysis.get("neighbourhood"):
        raise InputError(
            "This result holds no objective around its design. That needs optimize, with "
            "marginal_values=True and an answer that builds something."
        )
    figure = new_figure("The objective around the optimum", height=3.2)
    row = figure.subplots(1, len(result.analysis["neighbourhood"]), sharey=True, squeeze=False)[0]
    _draw_objective(list(row), result)
    return figure


def overview(result: YearRecord) -> Figure:
    """One picture for a slide: the answer, the year's modes, and the objective around it."""
    curves = len(result.analysis.get("neighbourhood", ()))
    title = f"{textwrap.shorten(result.case.name, 90)}\n{textwrap.fill(headline(result), 90)}"
    figure = new_figure(title, height=6.6 if curves else 4.6)
    heights = [0.8, 3.0, 2.3] if curves else [0.8, 3.0]
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    figures = key_figures(result)
    for number, (label, value, unit) in enumerate(figures):
        x = (number + 0.5) / len(figures)
        parts[0].text(x, 0.55, value, ha="center", fontsize=14, fontweight="bold")
        caption = plain(f"{unit}\n{textwrap.fill(label, 26)}")
        parts[0].text(x, 0.47, caption, ha="center", va="top", fontsize=8)
    keys = draw_modes(styled(parts[1].add_subplot()), result)
    parts[1].legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    if curves:
        _draw_objective(list(parts[2].subplots(1, curves, sharey=True, squeeze=False)[0]), result)
    return figure


def _draw_objective(row: list[Axes], result: YearRecord) -> None:
    assert result.objective is not None
    label, unit, _ = OBJECTIVES[result.objective["name"]]
    unit, factor = shown_unit(unit, result.economics["currency"])
    for axes, (name, curve) in zip(row, result.analysis["neighbourhood"].items(), strict=True):
        size_label, to_unit = _SIZES[name]
        sizes, values = np.reshape(curve, (-1, 2)).T
        styled(axes).plot(sizes * to_unit, values * factor, ".-", color=BLUE)
        axes.plot(result.design[name] * to_unit, result.objective["value"] * factor, "o", color=RED)
        axes.set_xlabel(size_label)
        axes.locator_params(axis="x", nbins=4)
    label = axis_label(textwrap.fill(capitalised(label), 28), unit)
    row[0].set_ylabel(label.replace(" (", "\n("))
