"""Pictures of the accounts and of their sensitivity. Each function returns a figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sapg_opt.economics.accounts.appraisal import Appraisal
from sapg_opt.economics.accounts.indicators import INDICATORS
from sapg_opt.economics.accounts.input_effects import MAIN_KEYS, Sensitivity
from sapg_opt.economics.accounts.npv_names import capitalised
from sapg_opt.errors import InputError, suggestion
from sapg_opt.report.pages.finance_tables import SCOPE_TITLES, capital_rows
from sapg_opt.report.pictures.style import (
    COLOURS,
    axis_label,
    line_style,
    new_axes,
    plain,
    shown_unit,
)


def cash_flow_plot(result: Appraisal, scope: str | None = None) -> Figure:
    """Each year's cash flow and its running totals (Zhu Fig. 6)."""
    unit, factor = shown_unit("¤", result.currency)
    accounts = result.accounts(scope) * factor
    title = f"{SCOPE_TITLES[scope or result.scope]}: '{result.cash_flow_name}' cash flow after tax"
    figure, axes = new_axes(title)
    axes.bar(accounts.index, accounts["cash_flow"], color=COLOURS[5], label="In the year")
    axes.plot(accounts["cumulative_cash_flow"], color=COLOURS[0], label="Running total")
    axes.plot(
        accounts["cumulative_discounted_cash_flow"],
        color=COLOURS[3],
        linestyle="--",
        label=f"Running total, discounted at {100 * result.discount_rate:g} %",
    )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Year", ylabel=axis_label("Cash flow", unit))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def capital_plot(result: Appraisal) -> Figure:
    """The retrofit's capital by item (Zhu Fig. 2)."""
    unit, factor = shown_unit("¤", result.currency)
    rows = sorted(capital_rows(result), key=lambda row: (row[1] == "direct", row[2]))
    total = sum(result.capital.values()) * factor
    figure, axes = new_axes(f"Capital of the retrofit: {total:,.1f} {unit}")
    for kind, colour in (("indirect", COLOURS[1]), ("direct", COLOURS[0])):
        items = {label: cost * factor for label, its_kind, cost in rows if its_kind == kind}
        if items:
            bars = axes.barh(list(items), list(items.values()), color=colour, label=kind)
            axes.bar_label(bars, fmt="{:,.1f}", padding=3)
            axes.legend(loc="lower right", frameon=False, reverse=True)
    axes.set_xlabel(axis_label("Cost", unit))
    axes.margins(x=0.1)
    return figure


def tornado_plot(sensitivity: Sensitivity, indicator: str = "npv") -> Figure:
    """The indicator at the lowest and the highest change of each key, the widest on top."""
    return tornado(*_curves(sensitivity, indicator))


def spider_plot(sensitivity: Sensitivity, indicator: str = "npv") -> Figure:
    """The indicator against the change of each key (Zhu Figs. 8 to 11; Zhao Fig. 7)."""
    figure = spider(*_curves(sensitivity, indicator))
    changes = sensitivity.table["change"]
    points = sensitivity.break_even["change"].astype(float)
    points = points[points.between(changes.min(), changes.max())]
    if indicator == "npv" and len(points):
        (axes,) = figure.axes
        axes.axhline(0, color="black", linewidth=0.8)
        axes.plot(100 * points, 0 * points, "o", color="black", fillstyle="none", markersize=10)
        axes.set_title("Rings mark break-even", loc="right", fontsize="small")
    return figure


def _curves(sensitivity: Sensitivity, indicator: str) -> tuple[pd.DataFrame, str, str]:
    if indicator not in INDICATORS:
        raise InputError(f"Unknown indicator '{indicator}'. {suggestion(indicator, INDICATORS)}")
    label, unit = INDICATORS[indicator]
    unit, factor = shown_unit(unit, sensitivity.currency)
    curves = sensitivity.table.pivot(index="change", columns="key", values=indicator) * factor
    if indicator == "npv":
        title = capitalised(sensitivity.npv_name)
        return curves, title, axis_label(title, unit)
    return curves, f"{SCOPE_TITLES[sensitivity.scope]}: {label}", axis_label(label, unit)


def _by_swing(curves: pd.DataFrame) -> pd.DataFrame:
    """Name the keys, narrowest first. Leave out those that move nothing, unless all are such."""
    swing = (curves.max() - curves.min()).fillna(0).sort_values(kind="stable")
    moves = (swing > 1e-9 * curves.abs().max()[swing.index]) | curves.isna().any()[swing.index]
    return curves[swing.index[moves] if moves.any() else swing.index].rename(columns=MAIN_KEYS)


def tornado(curves: pd.DataFrame, title: str, label: str) -> Figure:
    """``curves`` has a row for each change, zero among them, and a column for each key."""
    curves = _by_swing(curves)
    base = curves.loc[0.0].iloc[0]
    if np.isnan(base):
        raise InputError(f"A tornado plot needs {label} of the unchanged case, which has none.")
    figure, axes = new_axes(title, height=1.8 + 0.45 * curves.shape[1])
    places = np.arange(curves.shape[1])
    ends = [change for change in (curves.index[0], curves.index[-1]) if change]
    for change, colour, offset in zip(ends, COLOURS, (0.18, -0.18), strict=False):
        swing = curves.loc[change] - base
        axes.barh(places + offset, swing, 0.36, left=base, color=colour, label=f"{change:+.0%}")
        for place in places[swing.isna().to_numpy()]:
            axes.text(base, place + offset, " none", color=colour, va="center", fontsize="small")
    axes.use_sticky_edges = False
    axes.axvline(base, color="black", linewidth=0.8)
    axes.set_yticks(places, [plain(key) for key in curves])
    axes.set_xlabel(label)
    figure.legend(title="Change of the input", loc="outside right upper", frameon=False)
    return figure


def spider(curves: pd.DataFrame, title: str, label: str) -> Figure:
    """``curves`` is as for ``tornado``."""
    figure, axes = new_axes(title)
    curves = _by_swing(curves)
    for number, key in enumerate(reversed(curves.columns)):
        axes.plot(100 * curves.index, curves[key], label=plain(key), **line_style(number))
    axes.set(xlabel="Change of the input (%)", ylabel=label)
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure
