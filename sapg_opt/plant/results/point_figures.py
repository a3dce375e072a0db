"""From solved states to the figures of a result."""

import functools
from typing import Any

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.modes import MODES
from sapg_opt.plant.results import performance
from sapg_opt.plant.results.steady_state import Point
from sapg_opt.plant.solving.operating_points import OperatingPoints
from sapg_opt.plant.solving.point_solves import Range
from sapg_opt.plant.solving.states import States
from sapg_opt.plant.sunlight import LitField


def figures_of(
    case: Case, points: OperatingPoints, span: Range, states: States
) -> dict[str, np.ndarray]:
    """Return the figures that need no further solve, with a value for each row."""
    design, baseline = states.plant.on_diagram, span.baseline.readings()
    run_at = span.baseline.parameter("load")
    design_mw = np.where(points.by_gross, design["gross_power_mw"], design["net_power_mw"])
    net_load = baseline["net_power_mw"] / design["net_power_mw"]
    readings = {"load": np.where(points.by_gross, net_load, points.load)} | states.readings()
    readings["solar_heat_mw"] = states.parameter("solar_heat_w") / 1e6
    readings["solar_heat_limit_mw"] = span.limit_mw
    readings["derated_mw"] = (points.load - run_at) * design_mw
    for name in (name for name in readings if name.endswith("_kg_s")):
        readings[name] = np.where(readings[name] < 1e-7, 0.0, readings[name])  # rounding
    return readings | performance.against_baseline(readings, baseline, case.plant.coal)


def point_of(
    case: Case,
    points: OperatingPoints,
    span: Range,
    states: States,
    counterpart: States,
    field: LitField | None,
) -> Point:
    """``counterpart`` has no sun, at the same coal when saving fuel and else the same power."""
    columns, boosting = figures_of(case, points, span, states), bool(points.boosting[0])
    figures: dict[str, Any] = {"load": None, "mode": MODES[boosting]}
    figures |= {name: float(column[0]) for name, column in columns.items()}
    figures |= _sunlight(case, figures, float(states.parameter("dni_w_m2")[0]), field)
    baseline, other = span.baseline.first(), counterpart.first()
    same_coal, same_power = (baseline, other) if boosting else (other, baseline)
    on_land_mw = (figures["sunlight_mw"] or 0.0) * case.field.land_per_aperture
    figures |= performance.solar_efficiencies(figures, same_coal, same_power, boosting, on_land_mw)
    numbers = states.plant.details(states.x[0], states.p[0])
    network = functools.partial(_network, case, states.plant.layout, numbers)
    return Point(case, figures | {"solar_heat_limit_cause": span.causes[0]}, network)


def _sunlight(
    case: Case, figures: dict[str, Any], dni_w_m2: float, field: LitField | None
) -> dict[str, float | None]:
    """For a given heat, the sunlight is that on just enough aperture. A heat series has none."""
    heat_mw, flux_w_m2 = figures["solar_heat_mw"], figures["field_heat_w_m2"]
    if field is None:
        has_sun = case.field.technology != "heat-series" and flux_w_m2 > 0
        aperture_m2, field_mw = 1e6 * heat_mw / (flux_w_m2 or 1.0), heat_mw
    else:
        has_sun, aperture_m2 = True, field.aperture_m2
        field_mw = field.collecting_m2 * flux_w_m2 / 1e6
    return {
        "dni_w_m2": dni_w_m2 if has_sun else None,
        "sunlight_mw": aperture_m2 * dni_w_m2 / 1e6 if has_sun else None,
        "field_heat_mw": field_mw,
        "dumped_heat_mw": field_mw - heat_mw if field_mw > heat_mw + 1e-6 else 0.0,
    }


def _network(case: Case, layout: dict[str, Any], numbers: np.ndarray) -> Any:
    from sapg_opt.plant.results.streams import network  # pandas is slow to import

    return network(case, layout, numbers)
