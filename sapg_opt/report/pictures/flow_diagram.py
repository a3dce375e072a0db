"""The flow diagram of a solved flowsheet, with its states."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Polygon, Rectangle

from sapg_opt.plant.results.steady_state import Point
from sapg_opt.report.pictures.flow_layout import JUNCTIONS, Layout, Line, Node
from sapg_opt.report.pictures.routing import Cell, Router
from sapg_opt.report.pictures.style import BLUE, GREY, ORANGE, SKY, Picture, plain, rounded

_CELL_IN = 0.15
_EDGE = 0.5  # from a box's last cell to its outline
_FONT_PT = 8.6
_LETTERS_PER_CELL = 1.9
_STEAM_KJ_KG = 2000.0
_CRIMSON = "#b2182b"
# By service, in the order of routing: colour and width.
_LINES = {
    "Steam": (_CRIMSON, 2.0),
    "Water": (BLUE, 2.0),
    "Extraction": (_CRIMSON, 0.9),
    "Solar fluid": (ORANGE, 2.0),
    "Drain or spray": (SKY, 1.0),
    "Leak or exhaust": (GREY, 0.9),
}
_FILLS = {
    "TurbineStage": "#eeeeee",
    "Generator": "#dff2ea",
    "SolarExchanger": "#ffeec2",
    "CollectorField": "#ffeec2",
}


def flow_diagram(point: Point) -> Figure:
    """Every unit and line of the flowsheet. A box shows the water or steam that leaves it."""
    layout = Layout(point)
    paths = routes(layout)
    cells = [cell for path in paths.values() for cell in path]
    cells += [cell for node in layout.nodes for cell in node.box.cells()]
    left, top = np.subtract(np.min(cells, axis=0), (2, 6))
    right, bottom = np.add(np.max(cells, axis=0), (2, 5))
    figure = Picture(figsize=((right - left) * _CELL_IN, (bottom - top) * _CELL_IN))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    figure.suptitle(
        point_title(point), x=left + 1, y=top + 1, ha="left", size=15, transform=axes.transData
    )
    note = "Each box shows the water or steam that leaves it. A dotted line carries no flow."
    axes.text(left + 1, top + 3.8, note, fontsize=10, color="0.35")
    _draw_lines(axes, paths)
    for node in layout.nodes:
        _draw_node(axes, node, point)
        if node.kind == "Generator":
            axes.plot([layout.last_stage.box.x, node.box.x], [0, 0], color=GREY, linewidth=4)
    drawn = {_service(line) for line in paths}
    keys = [
        Line2D([], [], c=c, lw=w, label=name) for name, (c, w) in _LINES.items() if name in drawn
    ]
    figure.legend(handles=keys, loc="lower left", ncols=len(keys), frameon=False)
    return figure


def point_title(point: Point) -> str:
    sun = f"{point.solar_heat_mw:,.1f} MW of solar heat, {point.mode.replace('-', ' ')}"
    return f"{point.load:.0%} load, {sun if point.solar_heat_mw else 'no solar heat'}"


def routes(layout: Layout) -> dict[Line, list[Cell]]:
    router, services = Router(node.box for node in layout.nodes), list(_LINES)

    def turn(line: Line) -> tuple[bool, bool, int]:
        return (
            not line.is_main,
            line.stream.to_port != "steam_inlet",
            services.index(_service(line)),
        )

    lines = sorted(layout.lines, key=turn)
    return {line: router.route(line.source.box, line.target.box, line.nets) for line in lines}


def _service(line: Line) -> str:
    if line.stream.fluid != "water":
        return "Solar fluid"
    is_steam = line.stream.enthalpy_kj_kg > _STEAM_KJ_KG
    if line.is_main or "SolarExchanger" in (line.source.kind, line.target.kind):
        return "Steam" if is_steam else "Water"
    if line.stream.to_port == "steam_inlet" or line.target.kind == "TurbineStage":
        return "Extraction"
    return "Leak or exhaust" if is_steam else "Drain or spray"


def _draw_lines(axes: Axes, paths: dict[Line, list[Cell]]) -> None:
    for service, (colour, width) in reversed(_LINES.items()):
        ways, styles, heads = [], [], []
        for line in (line for line in paths if _service(line) == service):
            way = np.array(paths[line], dtype=float)
            along = way[-1] - way[-2]
            across = 0.3 * along[::-1]
            if line.target.kind not in JUNCTIONS:
                tip = way[-1] - _EDGE * along
                heads.append([tip, tip - 0.7 * along + across, tip - 0.7 * along - across])
                way[-1] = way[-2]
            ways.append(way)
            styles.append("-" if line.stream.flow_kg_s > 1e-3 else ":")
        if width > 1:  # a gap shows that the lines below do not join
            axes.add_collection(LineCollection(ways, colors="white", linewidths=5, zorder=1))
        lines = LineCollection(ways, colors=colour, linewidths=width, linestyles=styles, zorder=1)
        axes.add_collection(lines)
        axes.add_collection(PolyCollection(heads, facecolors=colour, zorder=4))


def _draw_node(axes: Axes, node: Node, point: Point) -> None:
    x, y = node.box.x, node.box.y
    if node.kind in JUNCTIONS:
        axes.add_artist(Circle((x, y), 0.28, color="0.2", zorder=3))
        return
    wide, high = node.box.half_width + _EDGE, node.box.half_height + _EDGE
    shape: Patch = Rectangle((x - wide, y - high), 2 * wide, 2 * high)
    if node.kind == "TurbineStage":
        corners = np.array([(-wide, 0.4 - high), (wide, -high - 0.4)])
        shape = Polygon(np.add((x, y), [*corners, *(corners[::-1] * (1, -1))]))
    elif node.kind == "Pump":
        shape = Circle((x, y), wide)
    fill = _FILLS.get(node.kind, "#fbe6da" if node.unit.component == "boiler" else "#e3f1fa")
    shape.set(facecolor=fill, edgecolor="0.3", linewidth=0.8, zorder=3)
    axes.add_artist(shape)
    title, states = _caption(node, point)
    letters = int(2 * wide * _LETTERS_PER_CELL)
    titles = textwrap.wrap(title, letters, max_lines=max(5 - len(states), 1), placeholder="…")
    rows = [(text, "bold") for text in titles] + [(text, "normal") for text in states]
    for number, (text, weight) in enumerate(rows):
        axes.text(
            x,
            y + 0.93 * (number - (len(rows) - 1) / 2),
            plain(text),
            fontsize=_FONT_PT * min(1.0, letters / max(len(text), 1)),
            fontweight=weight,
            ha="center",
            va="center_baseline",
            zorder=5,
        )


def _caption(node: Node, point: Point) -> tuple[str, list[str]]:
    unit = node.unit
    if node.kind == "Generator":
        return "Net power", [f"{point.net_power_mw:,.1f} MW"]
    passes = {
        inlet.to_side: (inlet, outlet)
        for inlet in node.entering
        for outlet in node.leaving
        if inlet.to_side == outlet.from_side
    }
    inlet, outlet = passes.get("water") or passes.get("cold") or next(iter(passes.values()))
    pressure, temperature = _pressure(outlet.pressure_mpa), f"{outlet.temperature_c:.0f} °C"
    flow, title = _flow(outlet), unit.label.capitalize()
    heat_mw = outlet.flow_kg_s * (outlet.enthalpy_kj_kg - inlet.enthalpy_kj_kg) / 1e3
    heat, rise = f"{abs(heat_mw):,.1f} MW", _span(inlet, outlet)
    if node.kind == "TurbineStage":
        if unit.component != "turbine":
            return title, [heat]
        return title, [pressure, temperature, heat]
    if node.kind == "Pump":
        return "Pump", [pressure]
    if node.kind in ("FeedwaterHeater", "Deaerator"):
        steam = next(stream for stream in node.entering if stream.to_port == "steam_inlet")
        return unit.component, [temperature, "steam:", _flow(steam)]
    if node.kind in ("SolarExchanger", "CollectorField"):
        states = [rise, flow, heat] if outlet.flow_kg_s else ["no flow"]
        return (
            (title, [outlet.fluid, *states]) if outlet.fluid != "water" else ("Exchanger", states)
        )
    if node.kind == "SimpleBoiler":
        coal = [f"coal {point.coal_t_h:,.1f} t/h"] if node.side == "main" else []
        title = "Boiler" if coal else node.side.replace("_", " ").capitalize() + "er"
        return title, [f"{pressure}, {temperature}", flow, heat, *coal]
    if node.kind == "BoilerSection":
        state = f"{pressure}, {temperature}" if outlet.fluid == "water" else f"air {rise}"
        return title, [state, flow, f"gas {_span(*passes['gas'])}"]
    if node.kind == "Furnace":
        return title, [f"{pressure}, {temperature}", flow, f"coal {point.coal_t_h:,.1f} t/h"]
    return "Cond." if node.kind == "Condenser" else title, [pressure, temperature, flow]


def _span(inlet: Any, outlet: Any) -> str:
    return f"{inlet.temperature_c:.0f}→{outlet.temperature_c:.0f} °C"


def _flow(stream: Any) -> str:
    return f"{stream.flow_kg_s:z.1f} kg/s"


def _pressure(mpa: float) -> str:
    return f"{rounded(mpa)} MPa" if mpa >= 0.9995 else f"{rounded(1e3 * mpa)} kPa"
