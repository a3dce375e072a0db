"""A dozen steps of a schedule as one IPOPT problem on the whole flowsheet, tanks included.

The plant is given each step's heat, and the field its sun and the aperture in focus. The fluid
returns as cold as its set point and the pinch allow, and IPOPT finds the least exchanger area that
lets it. The field's heat, the tanks' level and the saving are then held against the schedule's.

The flowsheet's field is steady and lit square on. So it gets the DNI at which the year's own
design line gives the step's heat: optics and warming up are not checked here.
"""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
import pandas as pd

from sapg_opt.economics.costs import Sizes
from sapg_opt.modes import FUEL_SAVING
from sapg_opt.operation.rules import Schedule
from sapg_opt.operation.year import Year
from sapg_opt.plant.solving.multipoint import PlantPoints
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.solar.design_point import DESIGN_AMBIENT_C
from sapg_opt.solar.pipeline import Pipes

STEPS = 12
_J_PER_MWH = 3.6e9
_SERIES_W_M2 = 1000.0  # a heat series counts as this flux at its peak
_ROUNDING_MW = 1e-4
_LEAST_HEAT = 0.02  # of the most; in a mere trickle the temperatures mean nothing
_WARMER_K = 20.0  # than under its flow control, the most that cooler tanks could make of a return
_PAST_A_LIMIT = 1e-3


@dataclass(frozen=True)
class LoopCheck:
    """The errors are shares. Where IPOPT has no answer, only ``problem`` is given."""

    steps: int = 0
    area_m2: float | None = None
    field_heat_error: float | None = None
    tank_error: float | None = None
    saving_error: float | None = None
    problem: str = ""


def check_loop(
    year: Year, sizes: Sizes, schedule: Schedule, points: pd.DataFrame, saving_mw: np.ndarray
) -> LoopCheck:
    """``points`` has what the plant is given in each running step, and ``saving_mw`` the map's."""
    steps = _heat_flows(year, sizes, schedule).assign(saving_mw=saving_mw).join(points, how="inner")
    flows = steps["solar_heat_mw"] >= _LEAST_HEAT * steps["solar_heat_mw"].max()
    steps = extreme_steps(steps[flows & (steps["in_focus_mw"] > -_ROUNDING_MW)])
    if steps.empty:
        return LoopCheck(area_m2=0.0)
    hours = [f"the step at {time}" for time in year.weather.index[steps.index]]
    given = {name: steps[name].to_numpy() for name in points.columns}
    _, span, states = year.source.plant._states(given, hours)
    aperture_m2, dni_w_m2 = _sun(year, sizes, steps)
    states.p[:, states.plant.parameters.index("dni_w_m2")] = dni_w_m2
    states.p[:, states.plant.parameters.index("field_air_k")] = DESIGN_AMBIENT_C + KELVIN
    has_tanks = sizes.storage_mwh > 0
    opened = year.source.plant._builder.open_plant(year.tanks.priced.kind if has_tanks else None)
    problem = PlantPoints(opened, states, hours, _tank_inputs(year, steps))
    problem.relax(opened.is_plant_limit)  # nothing here can move them, so they are read afterwards
    problem.fix("return_setpoint_k", year.source.plant._builder.numbers["derived.return"] + KELVIN)
    uses_tanks = steps["to_tanks_mw"].abs().to_numpy() > _ROUNDING_MW
    problem.fix("solar_heat_w", steps["solar_heat_mw"].to_numpy() * 1e6)
    problem.settle()
    if has_tanks:
        _open_tanks(problem, year, steps["to_tanks_mw"].to_numpy(), aperture_m2, uses_tanks)
        problem.settle()

    area_m2 = sum(problem.size_exchanger(name, flows_are_known=True) for name in opened.exchangers)
    returns = [name for name in opened.decisions if name.endswith(".return_k")]
    warmth_k = 0.0
    for name in returns:
        controlled_k = problem.start(name)
        returned_k = problem.free(name, upper=controlled_k + _WARMER_K)
        warmth_k += casadi.sum1(returned_k - controlled_k)
    # A kelvin of return outweighs all the area that it could save.
    per_k = 1 / year.case.integration.pinch_k
    full_m2 = max(year.source.rating.exchanger_area_m2, 1.0)
    solved = problem.minimise(area_m2 / full_m2 + per_k * warmth_k, has_kinks=True)
    if solved.problem:
        return LoopCheck(problem=f"IPOPT ended with '{solved.problem}'")

    saved_t_h = span.baseline.reading("coal_t_h") - 3.6 * solved(problem["coal_kg_s"])
    extra_mw = solved(problem["net_power_w"]) / 1e6 - span.baseline.reading("net_power_mw")
    saved_mw = saved_t_h / year.baseline.coal_t_mwh[steps.index]
    true_mw = np.where(steps["mode"] == FUEL_SAVING, saved_mw, extra_mw)
    flux_w_m2 = solved(problem["field_heat_w"]) / np.maximum(solved(problem["aperture_m2"]), 1e-6)
    field_mw = steps["in_focus_mw"] - steps["charging_loss_mw"]
    tank_error = None
    if uses_tanks.any():
        level_mwh = solved(problem["hot_tank_j"]) / _J_PER_MWH
        handled_mwh = steps[["in_focus_mw", "solar_heat_mw"]].max(axis=1) * year.rules.step_h
        tank_error = _error((level_mwh - steps["level_mwh"])[uses_tanks], handled_mwh[uses_tanks])
    broken = problem.broken_limit(solved, _PAST_A_LIMIT)
    return LoopCheck(
        steps=len(steps),
        area_m2=float(solved(area_m2)[0]),
        field_heat_error=_error(flux_w_m2 * aperture_m2 / 1e6 - field_mw, field_mw),
        tank_error=tank_error,
        saving_error=_error(true_mw - steps["saving_mw"], true_mw),
        problem=f"{hours[broken[0]]} is out of reach ({broken[1]})" if broken else "",
    )


def extreme_steps(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the extremes of heat, load, air and the tanks' flows, and others spread between."""
    if len(steps) <= STEPS:
        return steps
    by_heat = steps.sort_values("solar_heat_mw", ascending=False, kind="stable")
    picked = [by_heat.index[-1]]
    # Among equals, each takes the step with the most heat, which needs the most area.
    for _, in_mode in by_heat.groupby("mode"):
        picked += [in_mode.index[0], (in_mode["solar_heat_mw"] / in_mode["load"]).idxmax()]
    for name in by_heat.columns.intersection(["load", "ambient_c", "to_tanks_mw"]):
        picked += [by_heat[name].idxmax(), by_heat[name].idxmin()]
    picked += list(by_heat.index[np.linspace(0, len(steps) - 1, STEPS).astype(int)])
    picked += list(by_heat.index[:STEPS])
    return steps.loc[sorted(list(dict.fromkeys(picked))[:STEPS])]


def _heat_flows(year: Year, sizes: Sizes, schedule: Schedule) -> pd.DataFrame:
    """``in_focus_mw`` leaves out the heat of a start, and is negative where the tanks give that."""
    horizon = year.horizon(sizes)
    flows = horizon.follow(schedule)
    in_focus_mw = horizon.collected_mw - flows.dumped_mw - flows.start_up_mw
    return pd.DataFrame(
        {
            "field_mw": year.field_yield.heat_mw(sizes.aperture_m2, sizes.field_rating_mw),
            "in_focus_mw": in_focus_mw,
            "to_tanks_mw": (in_focus_mw - schedule.heat_mw).round(6) * (sizes.storage_mwh > 0),
            "charging_loss_mw": flows.charging_loss_mw,
            "level_before_mwh": np.append(year.start.storage_mwh, flows.storage_mwh[:-1]),
            "level_mwh": flows.storage_mwh,
        }
    )


def _sun(year: Year, sizes: Sizes, steps: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the aperture in focus, and the DNI at which it gives the step's heat."""
    heat, rating, field_mw = year.field_yield, year.source.rating, steps["field_mw"].to_numpy()
    aperture_m2 = sizes.field_rating_mw * 1e6 / _SERIES_W_M2
    if heat.has_aperture:
        aperture_m2 = heat.effective_aperture_m2(sizes.aperture_m2)
    pipes = Pipes(year.case.field.pipeline, rating.fluid, rating.supply_c, rating.return_c)
    at_field_w_m2 = field_mw * 1e6 / aperture_m2 / (1 - pipes.loss_mw_per_mw(DESIGN_AMBIENT_C))
    dark_w_m2, per_dni = heat.design_heat_w_m2
    share = np.divide(
        steps["in_focus_mw"].clip(lower=0).to_numpy(),
        field_mw,
        np.zeros(len(steps)),
        where=field_mw > 0,
    )
    return share * aperture_m2, np.where(field_mw > 0, (at_field_w_m2 - dark_w_m2) / per_dni, 800.0)


def _tank_inputs(year: Year, steps: pd.DataFrame) -> dict[str, Any]:
    return {
        "hot_tank_k": year.tanks.hot_c + KELVIN,
        "cold_tank_k": year.tanks.cold_c + KELVIN,
        "tank_approach_k": year.case.storage.approach_k,
        "step_s": year.rules.step_h * 3600,
        "kept_share": year.case.storage.kept_share(year.rules.step_h),
        "heat_before_j": steps["level_before_mwh"].to_numpy() * _J_PER_MWH,
    }


def _open_tanks(
    problem: PlantPoints,
    year: Year,
    to_tanks_mw: np.ndarray,
    aperture_m2: np.ndarray,
    uses_tanks: np.ndarray,
) -> None:
    """Where the tanks are in use, they take or give what the aperture in focus leaves."""
    charges = uses_tanks & (to_tanks_mw > 0)
    problem.fix("aperture_m2", aperture_m2[uses_tanks], uses_tanks)
    problem.free("charge_kg_s", rows=charges)
    problem.free("discharge_kg_s", rows=uses_tanks & ~charges)
    if year.tanks.priced.kind == "indirect":
        problem.fix("supply_k", year.tanks.hot_c + year.case.storage.approach_k + KELVIN, charges)


def _error(misses: Any, totals: Any) -> float:
    return float(np.abs(misses).sum() / max(np.abs(totals).sum(), _ROUNDING_MW))
