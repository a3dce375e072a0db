"""The exergy balance of a steady state as a Sankey diagram."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sapg_opt.plant.results.steady_state import Point
from sapg_opt.report.pictures.flow_diagram import point_title
from sapg_opt.report.pictures.style import GREEN, ORANGE, RED, new_figure

Flow = tuple[str, str, float]  # from, to, MW

_COAL, _SUN, _FLUID, _STEAM, _POWER = "Coal", "Sun", "Solar fluid", "Water and steam", "Net power"
_GROUPS = {
    "boiler": "Boiler and stack",
    "solar_field": "Solar field",
    "solar_exchanger": "Solar exchangers",
    "turbine": "Turbine",
    "condenser": "Condenser",
    "generator": "Generator and own use",
    "process_steam": "Process steam",
}
_X = {_COAL: 0.0, _SUN: 0.0, _FLUID: 0.25, _STEAM: 0.55}
_COLOURS = {_COAL: "0.3", _SUN: ORANGE, _FLUID: ORANGE, _STEAM: RED, _POWER: GREEN}
_LOST = "0.65"
_LABEL_HEIGHT = 0.062  # as a share of all exergy
_SMALLEST_MW = 1e-6


def exergy_flows(point: Point) -> list[Flow]:
    """From top to bottom. What enters each inner node leaves it."""
    units, lost = point.units, defaultdict[str, float](float)
    heaters = set(units.loc[units["kind"].isin(["FeedwaterHeater", "Deaerator"]), "component"])
    for component, mw in point.exergy_destruction_mw.items():
        other = "Feedwater heaters" if component in heaters else "Pumps, valves and mixing"
        lost[_GROUPS.get(component, other)] += mw
    boiler, field, exchangers = (
        (name, lost.pop(name)) for name in ("Boiler and stack", "Solar field", "Solar exchangers")
    )
    fluid_mw = point.exergy_solar_mw - field[1]
    flows = [
        (_COAL, *boiler),
        (_COAL, _STEAM, point.exergy_coal_mw - boiler[1]),
        (_STEAM, _POWER, point.net_power_mw),
        *((_STEAM, *loss) for loss in sorted(lost.items(), key=lambda loss: -loss[1])),
        (_SUN, _FLUID, fluid_mw),
        (_FLUID, _STEAM, fluid_mw - exchangers[1]),
        (_FLUID, *exchangers),
        (_SUN, *field),
    ]
    return [flow for flow in flows if flow[2] > _SMALLEST_MW]


def exergy_sankey(point: Point) -> Figure:
    """From coal and sunlight to net power. Grey bands are destroyed, or leave unused."""
    total_mw = point.exergy_coal_mw + point.exergy_solar_mw
    flows = [(source, target, mw / total_mw) for source, target, mw in exergy_flows(point)]
    heights = {
        name: max(sum(flow[2] for flow in flows if flow[end] == name) for end in (0, 1))
        for flow in flows
        for name in flow[:2]
    }
    tops = _tops(heights)
    figure = new_figure(f"Exergy: {point_title(point)}", height=5.8)
    axes = figure.add_subplot(xlim=(-0.17, 1.68))
    axes.set_axis_off()
    axes.invert_yaxis()
    leaving, entering = dict(tops), dict(tops)
    for source, target, share in flows:
        colour = (
            _LOST if target not in _COLOURS else _COLOURS[_STEAM if source == _COAL else source]
        )
        start, end = (_X[source], leaving[source]), (_X.get(target, 1.0), entering[target])
        _band(axes, start, end, share, GREEN if target == _POWER else colour)
        leaving[source] += share
        entering[target] += share
    for name, share in heights.items():
        x, middle, mw = _X.get(name, 1.0), tops[name] + share / 2, f"{share * total_mw:,.1f} MW"
        axes.bar(x, share, 0.014, tops[name], color=_COLOURS.get(name, "0.45"))
        if name not in _X:
            axes.text(1.02, middle, f"{name}: {mw}, {share:.1%}", va="center", fontsize=9)
        else:
            y, edge = (tops[name], "bottom") if name == _FLUID else (middle, "center")
            axes.text(x - 0.018, y, f"{name}\n{mw}", ha="right", va=edge, fontsize=9)
    return figure


def _tops(heights: dict[str, float]) -> dict[str, float]:
    """Stack the ends with room for their labels, and put the others beside what they feed."""
    tops, edge = {}, 0.0
    for name in (name for name in heights if name not in _X):
        room = max(heights[name] + 0.02, _LABEL_HEIGHT)
        tops[name], edge = edge + (room - heights[name]) / 2, edge + room
    tops[_COAL], tops[_STEAM] = 0.03, tops[_POWER] + 0.04
    if _SUN in heights:
        tops[_SUN] = edge - heights[_SUN] - 0.01
        tops[_FLUID] = tops[_SUN] - 0.06
    return tops


def _band(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], share: float, colour: str
) -> None:
    along = np.linspace(0, 1, 40)
    top = start[1] + (end[1] - start[1]) * along**2 * (3 - 2 * along)
    x = start[0] + (end[0] - start[0]) * along
    axes.fill_between(x, top, top + share, color=colour, alpha=0.4, linewidth=0.3)
