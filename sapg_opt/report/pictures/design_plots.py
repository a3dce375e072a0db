"""Pictures of a design: the objective around it, and the answer at a glance."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.errors import InputError
from sapg_opt.optimization.objective_names import OBJECTIVES
from sapg_opt.report.pages.answer import headline, key_figures
from sapg_opt.report.pages.summary import alternative_label
from sapg_opt.report.pictures.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    axis_label,
    new_figure,
    plain,
    rounded,
    shown_unit,
    styled,
)
from sapg_opt.report.pictures.year_plots import draw_modes
from sapg_opt.results.record import YearRecord
from sapg_opt.results.tables import Alternative

_MOST_ALTERNATIVES, _MOST_IN_THE_OVERVIEW = 16, 6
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


def alternatives(result: YearRecord) -> Figure:
    """The objective of each choice that was considered, with the case as it was given."""
    if not result.alternatives:
        raise InputError("This result holds no alternatives. That needs optimize, with choose.")
    rows = _valued_alternatives(result, _MOST_ALTERNATIVES)
    figure = new_figure("The alternatives", height=1.6 + 0.42 * len(rows))
    _draw_alternatives(styled(figure.add_subplot()), result, rows)
    return figure


def _valued_alternatives(result: YearRecord, most: int) -> list[Alternative]:
    """Those with a full year come first, so the user's own is never cut off."""
    return [one for one in result.alternatives if (one.value, one.estimate) != (None, None)][:most]


def _draw_alternatives(axes: Axes, result: YearRecord, rows: list[Alternative]) -> None:
    assert result.objective is not None
    label, unit, _ = OBJECTIVES[result.objective["name"]]
    unit, factor = shown_unit(unit, result.economics["currency"])
    for place, one in enumerate(rows):
        value = factor * (one["estimate"] if one.value is None else one.value)
        colour = RED if one.status == "chosen" else ORANGE if one.is_own else BLUE
        colour, face = (GREY, "white") if one.value is None else (colour, colour)
        axes.plot(value, place, "o", color=colour, markerfacecolor=face)
        text = rounded(value, 4) + " (estimate)" * (one.value is None)
        axes.annotate(
            text, (value, place), (7, 0), textcoords="offset points", va="center", fontsize=8
        )
    names = [plain(alternative_label(one).replace("; ", "\n", 1)) for one in rows]
    axes.set_yticks(range(len(rows)), names, fontsize=8)
    left, right = axes.get_xlim()
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlim=(left, right + 0.25 * (right - left)))
    axes.set_xlabel(axis_label(capitalised(label), unit))


def overview(result: YearRecord) -> Figure:
    """One picture for a slide: the answer, any alternatives, the modes, and the objective."""
    curves = len(result.analysis.get("neighbourhood", ()))
    title = f"{textwrap.shorten(result.case.name, 90)}\n{textwrap.fill(headline(result), 90)}"
    rows = _valued_alternatives(result, _MOST_IN_THE_OVERVIEW)
    heights = [0.8, *[0.7 + 0.36 * len(rows)] * bool(rows), 3.0, *[2.3] * bool(curves)]
    figure = new_figure(title, height=sum(heights) + (0.5 if curves else 0.8))
    parts = list(figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0])
    if rows:
        _draw_alternatives(styled(parts.pop(1).add_subplot()), result, rows)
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
