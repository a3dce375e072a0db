"""The T-s diagram and the solar exchangers' temperature profiles of a steady state."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sapg_opt.plant.results.steady_state import Point
from sapg_opt.properties import if97, water
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.report.pictures.flow_diagram import point_title
from sapg_opt.report.pictures.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    empty_figure,
    new_axes,
    new_figure,
    plain,
    styled,
)

_SHARES = np.linspace(0.0, 1.0, 121)
# By what a passage does, in the order of drawing: colour and width.
_PROCESSES = {
    "Solar heat": ("#f7ca6b", 9.0),
    "Extraction steam": (GREY, 0.8),
    "Heaters, pumps and condenser": (BLUE, 1.8),
    "Boiler": (RED, 1.8),
    "Turbine": ("0.15", 1.8),
}
_PROCESS_OF = {"boiler": "Boiler", "turbine": "Turbine", "solar_exchanger": "Solar heat"}


def ts_diagram(point: Point) -> Figure:
    """The water and steam on temperature and entropy, with the part that the sun heats."""
    figure, axes = new_axes(f"T-s diagram: {point_title(point)}", height=5.5)
    axes.fill(*_dome(), facecolor="0.96", edgecolor="0.7", linewidth=0.8)
    units, passages = point.units, list(_water_passages(point.streams))
    entropy, celsius = _along(passages)
    curves: dict[str, list[np.ndarray]] = {name: [] for name in _PROCESSES}
    for (inlet, _), curve in zip(passages, np.stack([entropy, celsius], axis=-1), strict=True):
        unit = units.loc[inlet.to_unit]
        if inlet.to_port == "steam_inlet":
            curves["Extraction steam"].append(curve)
            name = plain(unit["component"])
            axes.annotate(name, curve[0], (5, 0), textcoords="offset points", fontsize="small")
        elif inlet.to_port != "drain_inlet" and unit["component"] != "pump_turbine":
            process = _PROCESS_OF.get(unit["component"], "Heaters, pumps and condenser")
            curves[process].append(curve[[0, -1]] if process == "Turbine" else curve)
    for name, (colour, width) in _PROCESSES.items():
        if curves[name]:
            lines = LineCollection(curves[name], colors=colour, linewidths=width, label=name)
            axes.add_collection(lines)
    axes.autoscale()
    axes.set(xlabel="Entropy (kJ/kg K)", ylabel="Temperature (°C)", xlim=(0, 9.2), ylim=(0, None))
    axes.legend(loc="upper left", frameon=False, reverse=True)
    return figure


def exchanger_profiles(point: Point) -> Figure:
    """Both temperatures along each solar exchanger that carries heat, with its pinch."""
    names = [name for name, one in point.exchangers.items() if one.heat_mw > 1e-6]
    if not names:
        return empty_figure("No solar exchanger carries heat at this point.")
    columns = min(len(names), 2 if len(names) == 4 else 3)
    rows = math.ceil(len(names) / columns)
    figure = new_figure(f"Solar exchangers: {point_title(point)}", height=1.2 + 3.0 * rows)
    for number, name in enumerate(names, start=1):
        heat_mw, hot_c, cold_c = exchanger_temperatures(point, name)
        axes = styled(figure.add_subplot(rows, columns, number))
        axes.plot(heat_mw, hot_c, color=ORANGE, label=point.case.field.fluid.capitalize())
        axes.plot(heat_mw, cold_c, color=BLUE, label="Water or steam")
        at = np.argmin(hot_c - cold_c)
        axes.plot(heat_mw[[at, at]], [cold_c[at], hot_c[at]], "k_-", label="Pinch")
        title = f"{name.replace('_', ' ').capitalize()}\npinch {hot_c[at] - cold_c[at]:.1f} K"
        axes.set_title(title, loc="left", fontsize="medium")
        axes.set(xlabel="Heat from the cold end (MW)", ylabel="Temperature (°C)")
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=3, frameon=False)
    return figure


def exchanger_temperatures(point: Point, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the heat from the cold end, and the fluid's and the water's temperature there."""
    passage = next(p for p in _water_passages(point.streams) if p[0].to_unit == name)
    figures, fluid = point.exchangers[name], FLUIDS[point.case.field.fluid]
    supply = point.streams.set_index(["to_unit", "to_port"]).loc[name].loc["hot_inlet"]
    hot_c = np.linspace(figures.fluid_outlet_c, supply["temperature_c"], len(_SHARES))
    enthalpy = fluid.enthalpy_j_kg(hot_c + KELVIN)
    hot_c = np.interp(enthalpy[0] + _SHARES * (enthalpy[-1] - enthalpy[0]), enthalpy, hot_c)
    return _SHARES * figures.heat_mw, hot_c, _along([passage])[1][0]


def _water_passages(streams: pd.DataFrame) -> Iterator[tuple[Any, Any]]:
    """Yield the two ends of each way that water takes through a unit, side branches left out."""
    flowing: list[Any] = list(streams.query("fluid == 'water' and flow_kg_s > 0").itertuples())
    outlets = {(s.from_unit, s.from_side): s for s in flowing if "branch" not in s.from_port}
    for inlet in flowing:
        if "branch" not in inlet.to_port and (inlet.to_unit, inlet.to_side) in outlets:
            yield inlet, outlets[inlet.to_unit, inlet.to_side]


def _along(passages: list[tuple[Any, Any]]) -> tuple[np.ndarray, np.ndarray]:
    """Return entropy and temperature by passage, with the pressure falling as the heat passes."""
    ends = np.array([[(s.pressure_mpa, s.enthalpy_kj_kg) for s in pair] for pair in passages])
    states = ends[:, :1] + _SHARES[:, None] * (ends[:, 1:] - ends[:, :1])
    kelvin, entropy = water.temperature_and_entropy(states[..., 0] * 1e6, states[..., 1] * 1e3)
    return entropy / 1e3, kelvin - KELVIN


def _dome() -> tuple[np.ndarray, np.ndarray]:
    """The line of saturation, from the liquid over the critical point to the vapour."""
    kelvin = np.linspace(275.0, 623.0, 60)
    pascal = if97.saturation_pressure(kelvin)
    liquid, vapour = if97.liquid_enthalpy(pascal, kelvin), if97.vapour_enthalpy(pascal, kelvin)
    top = np.linspace(liquid[-1], vapour[-1], 30)[1:-1]
    kelvin, entropy = water.temperature_and_entropy(
        np.concatenate([pascal, if97.dome_pressure(top), pascal[::-1]]),
        np.concatenate([liquid, top, vapour[::-1]]),
    )
    return entropy / 1e3, kelvin - KELVIN
