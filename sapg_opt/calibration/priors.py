"""What may be fitted, what the diagram says of it, and the laws that the data can support.

Every spread and bound here is assumed, as what an engineer would expect of a diagram.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from sapg_opt.calibration.condenser_floor import floor_kpa
from sapg_opt.calibration.measured_rows import MeasuredRows
from sapg_opt.calibration.planner import Plan, Planner, When, quantity_text, without_needless
from sapg_opt.case.quantities import Curve
from sapg_opt.plant.building import PlantBuilder
from sapg_opt.properties import if97
from sapg_opt.properties.liquid import KELVIN

_BEST_STAGE = 0.94
_TRACE_KJ_KG = 0.01  # of a loss, which keeps its law in the equations
_CLOSE, _WIDE = 0.18, 0.3  # the most load between a curve's points, if it is measured or inferred
_UNLIKELY_STAGE = 0.965  # above it, a typed efficiency comes from a wrong temperature or pressure
_CURVE_K = 2.0  # a curve may miss its measured points by this much, if it then needs fewer
# The later cylinders pass a steady volume flow, so most of a part-load loss is in the first.
_NO_LOAD_SPREADS = {"high_pressure": 0.05, "intermediate_pressure": 0.01, "low_pressure": 0.015}
_NO_RISE = (-np.inf, 0.0)


def plan_fit(typed: PlantBuilder, rows: MeasuredRows) -> Plan:
    planner = Planner(typed, rows)
    for add in (
        _steam,
        _turbine,
        _part_load_losses,
        _heaters,
        _boiler,
        _pressure_losses,
        _own_use,
        _condenser,
    ):
        add(planner)
    return planner.plan


def _steam(planner: Planner) -> None:
    plant, has, plan = planner.plant, planner.has, planner.plan
    flow, pressure = plant.main_steam.flow_kg_s, plant.main_steam.pressure_mpa
    planner.add("plant.main_steam.flow", "kg/s", 0.03 * flow, (0.7 * flow, 1.3 * flow))
    for line, steam in plant.steam_lines.items():
        key, celsius, quantity = f"plant.{line}.temperature", steam.temperature_c, f"{line}_c"
        planner.add(key, "°C", 6.0, (celsius - 35, celsius + 20), quantity in has)
        if quantity in has:
            points = planner.points(_CLOSE, "coal_t_h", lambda m, q=quantity: m[q], quantity)
            curve, bounds = f"plant.{line}.part_load_temperature", (celsius - 125, celsius + 20)
            # Steam cools as the firing falls, unless the meter clearly says that it warms.
            warms = points["start"].iloc[0] > points["start"].iloc[-1] + _CURVE_K
            if not warms:
                points["start"] = isotonic_regression(points["start"]).x
            own, change = steam.part_load_temperature, (0.0, np.inf) if warms else _NO_RISE
            points = without_needless(points, _CURVE_K)
            planner.add_curve(curve, "°C", key, own, points, 20.0, bounds, change)

    key, laws = "plant.main_steam.pressure", plant.off_design
    planner.add(
        key, "MPa", 0.04 * pressure, (0.8 * pressure, 1.1 * pressure), "main_steam_mpa" in has
    )
    if "main_steam_mpa" not in has:
        return
    points = planner.points(
        _CLOSE, "main_steam_kg_s", lambda m: m["main_steam_mpa"], "main_steam_mpa"
    )
    curve = "plant.off_design.pressure_schedule"
    own = laws.pressure_schedule if laws.pressure_control == "scheduled" else ()
    bounds = 0.1 * pressure, 1.1 * pressure
    planner.add_curve(curve, "MPa", key, own, points, 0.3 * pressure, bounds, _NO_RISE)
    if curve in plan.edits:
        plan.edits["plant.off_design.pressure_control"] = "scheduled"
    spare = float(np.clip(np.ceil(100 * points["share"].max() - 95) / 100, 0.1, 0.2))
    if "spare_capacity" not in plant.valves.model_fields_set:
        plan.edits["plant.valves.spare_capacity"] = spare
        plan.assumed["plant.valves.spare_capacity"] = "the valves are never seen wide open"
    wheel = "plant.valves.wheel_efficiency"
    holds_pressure_up = (points["start"] > 1.15 * points["prior"]).any()
    if (
        laws.pressure_control == "sliding"
        and holds_pressure_up
        and "governing" not in plant.valves.model_fields_set
    ):
        plan.edits["plant.valves.governing"] = "nozzle"
        plan.assumed["plant.valves.governing"] = "usual where the pressure does not slide"
        # That is a guess, so anything from a throttle to a good wheel is as likely.
        planner.add(wheel, "", 0.35, (0.0, 0.85), prior=0.4, when="always")
    elif plant.valves.governing == "nozzle":
        planner.add(wheel, "", 0.25, (0.0, 0.85))


def _turbine(planner: Planner) -> None:
    plant, last = planner.plant, len(planner.plant.stages)
    pressures = [plant.main_steam.pressure_mpa, *(stage.pressure_mpa for stage in plant.stages)]
    for n in range(1, last + 1):
        key, prior, typed = f"plant.stages.{n}", None, planner.sizes[f"stage_{n}.design_efficiency"]
        for old in ("enthalpy", "temperature", "quality"):
            if f"{key}.{old}" in planner.typed.numbers:
                planner.restate(f"{key}.{old}", f"{key}.efficiency")
                prior = typed
        spread = 0.04 if n == last else 0.02
        best = _exhaust_loss(planner) if n == last else _BEST_STAGE
        when: When = "identified"
        if typed > _UNLIKELY_STAGE:
            prior, when = best - spread, "always"
            planner.plan.notes.append(
                f"As typed, stage {n} has an efficiency of {typed:.3f}, which is hardly possible. "
                f"The fit starts it from {prior:.2f}. Check the steam states around it."
            )
        planner.add(
            f"{key}.efficiency", "", spread, (0.55, best), prior=prior, when=when, group="stages"
        )
        if n < last:
            above, mpa, below = pressures[n - 1 : n + 2]
            bounds = mpa * (below / mpa) ** 0.45, min(mpa * (above / mpa) ** 0.45, 1.5 * mpa)
            planner.add(f"{key}.pressure", "MPa", 0.05 * mpa, bounds, _is_seen(planner, n))
    planner.add("plant.generator_efficiency", "", 0.003, (0.95, 1.0), free=False)
    planner.add("plant.feed_pump.efficiency", "", 0.03, (0.5, 0.9), free=False)
    for n, leak in enumerate(plant.leaks, 1):
        if leak.flow_kg_s:
            planner.add(f"plant.leaks.{n}.flow", "kg/s", 0.2 * leak.flow_kg_s, (0, np.inf), False)


def _part_load_losses(planner: Planner) -> None:
    plant = planner.plant
    for cylinder in dict.fromkeys(plant.cylinder_of(n) for n in range(1, len(plant.stages) + 1)):
        planner.add_law(f"plant.no_load_loss.{cylinder}", _NO_LOAD_SPREADS[cylinder], 0.2)
    key = "plant.off_design.part_load_turbine_efficiency"
    own = plant.off_design.part_load_turbine_efficiency
    points = planner.points(_WIDE, "main_steam_kg_s", _along(own, 1.0))
    planner.add_curve(key, "", "", own, points, 0.015, (0.6, 1.02), (-np.inf, 0.005), "last-resort")


def _pressure_losses(planner: Planner) -> None:
    plant, key = planner.plant, "plant.boiler.friction_share"
    is_seen = {"feed_pump_mpa", "main_steam_mpa"} <= planner.has
    prior = None
    if plant.boiler.friction_share is None:
        prior = 1.0
        planner.plan.assumed[key] = "pressure losses follow the flow"
    planner.add(key, "", 0.4, (0.0, 1.0), is_seen, prior)
    if "feed_pump_mpa" in planner.has:
        planner.add("plant.boiler.pressure_ratio", "", 0.03, (0.7, 0.98))
    for line in list(plant.steam_lines)[1:]:
        if f"{line}_mpa" in planner.has:
            planner.add(f"plant.{line}.pressure_ratio", "", 0.02, (0.8, 0.99))


def _along(curve: Curve, at_design: float) -> Any:
    shares, values = zip(*sorted((dict(curve) | {1.0: at_design}).items()), strict=True)
    return lambda model: np.interp(model["share"], shares, values)


def _exhaust_loss(planner: Planner) -> float:
    """How the unit answers to its vacuum shows this loss. Return the best that the stage can be."""
    plant, last = planner.plant, f"stage_{len(planner.plant.stages)}"
    typed_kj_kg, efficiency = (
        plant.off_design.exhaust_loss_kj_kg,
        planner.sizes[f"{last}.design_efficiency"],
    )
    drop_kj_kg = planner.sizes[f"{last}.design_isentropic_drop"] / 1e3
    most_kj_kg = typed_kj_kg
    if "condenser_kpa" in planner.has and {"cooling_water_c", "ambient_c"} & set(
        planner.rows.given
    ):
        most_kj_kg = max(0.7 * (1 - efficiency) * drop_kj_kg, typed_kj_kg, _TRACE_KJ_KG)
        prior = None if typed_kj_kg else _TRACE_KJ_KG
        bounds = _TRACE_KJ_KG, most_kj_kg
        when: When = "identified" if typed_kj_kg else "useful"
        planner.add("plant.off_design.exhaust_loss", "kJ/kg", 30.0, bounds, prior=prior, when=when)
    return min(_BEST_STAGE, 0.97 - most_kj_kg / drop_kj_kg)


def _top_heater(planner: Planner) -> int | None:
    """Return the stage of the heater that sets the final feedwater, where that is measured."""
    running = [n for n, heater in planner.plant.heaters.items() if heater.in_service]
    return running[0] if running and "final_feedwater_c" in planner.has else None


def _is_seen(planner: Planner, stage: int) -> bool:
    heater = planner.plant.heaters.get(stage)
    if heater is None:
        return False
    # A deaerator's water is saturated, so its temperature shows the pressure too.
    ends = ["pressure_mpa", "outlet_c"] if heater.type == "deaerator" else ["pressure_mpa"]
    is_measured = any(f"extractions.{heater.name}.{end}" in planner.has for end in ends)
    return is_measured or stage == _top_heater(planner)


def _heaters(planner: Planner) -> None:
    """Where a pressure may move, the temperatures near it are restated as differences."""
    for n, heater, below in _closed_heaters(planner):
        key, sizes = f"plant.stages.{n}.heater", planner.sizes
        is_top = n == _top_heater(planner)
        has_flow, has_outlet, has_drain = (
            f"extractions.{heater.name}.{end}" in planner.has
            for end in ("flow_kg_s", "outlet_c", "drain_c")
        )
        if heater.drain_temperature_c is not None and (
            has_drain or _is_seen(planner, n) or _is_seen(planner, below)
        ):
            planner.restate(f"{key}.drain_temperature", f"{key}.dca")
            planner.add(
                f"{key}.dca", "K", 3.0, (0.5, 60.0), has_drain, sizes[f"heater_{n}.design_dca"]
            )
        elif has_drain and heater.dca_k is not None:
            planner.add(f"{key}.dca", "K", 3.0, (0.5, 60.0))
        if heater.ttd_k is None and not (has_outlet or _is_seen(planner, n)):
            planner.add(f"{key}.outlet_temperature", "°C", 1.5, (0.0, 370.0), free=False)
            continue
        prior = None
        if heater.ttd_k is None:
            planner.restate(f"{key}.outlet_temperature", f"{key}.ttd")
            prior = sizes[f"heater_{n}.design_ttd"]
        planner.add(f"{key}.ttd", "K", 2.0, (-5.0, 20.0), is_top or has_flow or has_outlet, prior)
        if is_top:

            def ttd_k(model: pd.DataFrame, heater: Any = heater) -> Any:
                shell_mpa = model[f"extractions.{heater.name}.pressure_mpa"] * (
                    1 - heater.pressure_loss
                )
                return (
                    if97.saturation_temperature(1e6 * shell_mpa)
                    - KELVIN
                    - model["final_feedwater_c"]
                )

            points, curve = planner.points(_WIDE, "feedwater_kg_s", ttd_k), f"{key}.part_load_ttd"
            own = heater.part_load_ttd
            planner.add_curve(
                curve, "K", f"{key}.ttd", own, points, 3.0, (-10, 30), _NO_RISE, "last-resort"
            )


def _closed_heaters(planner: Planner) -> Iterator[tuple[int, Any, int]]:
    stages = [*planner.plant.heaters, len(planner.plant.stages)]
    for n, below in pairwise(stages):
        if planner.plant.heaters[n].type == "closed":
            yield n, planner.plant.heaters[n], below


def _boiler(planner: Planner) -> None:
    boiler, has_fuel = planner.plant.boiler, any(meter.is_of_fuel for meter in planner.rows.meters)
    if boiler.model == "simple":
        key = "plant.boiler.efficiency"
        planner.add(key, "", 0.02, (0.7, 0.96), has_fuel)
        if has_fuel:
            planner.add_law("plant.boiler.no_load_loss", 0.015, 0.08)
            curve, own = "plant.boiler.part_load_efficiency", boiler.part_load_efficiency
            points = planner.points(_WIDE, "boiler_heat_mw", _along(own, boiler.efficiency))
            # Cooler exit gas can give a boiler a little at part load, and no more.
            planner.add_curve(
                curve, "", key, own, points, 0.01, (0.65, 0.96), (-np.inf, 0.004), "last-resort"
            )
        return
    key = "plant.boiler.sections"
    planner.add(f"{key}.unburnt_loss", "", 0.02, (0.0, 0.1), has_fuel)
    planner.add(f"{key}.casing_loss", "", 0.005, (0.0, 0.05), has_fuel)
    if "exit_gas_c" in planner.has:
        prior = None if boiler.sections.exit_gas_c else planner.design["exit_gas_c"]
        planner.add(f"{key}.exit_gas", "°C", 12.0, (90.0, 200.0), prior=prior)
    if "excess_air" in planner.has:
        planner.add(f"{key}.excess_air", "", 0.06, (1.05, 1.6))
        own = boiler.sections.part_load_excess_air
        points = planner.points(_WIDE, "coal_t_h", _along(own, boiler.sections.excess_air))
        planner.add_curve(
            f"{key}.part_load_excess_air", "", f"{key}.excess_air", own, points, 0.1, (1.05, 2.0)
        )


def _own_use(planner: Planner) -> None:
    plant, gross_mw = planner.plant, planner.design["gross_power_mw"]
    if "net_power_mw" not in planner.has:
        return
    for part in ("fixed", "with_firing"):
        prior = None if plant.own_use else 0.0
        planner.add(
            f"plant.own_use.{part}", "MW", 0.04 * gross_mw, (0, 0.15 * gross_mw), prior=prior
        )
    if plant.auxiliary_power:
        planner.add("plant.auxiliary_power", "", 0.02, (0.0, 0.2))


def _condenser(planner: Planner) -> None:
    plant, plan, given, key = planner.plant, planner.plan, planner.rows.given, "plant.condenser"
    if "condenser_kpa" not in planner.has:
        return
    data, design_mpa = plant.condenser, plant.stages[-1].pressure_mpa
    condensing_c = if97.saturation_temperature(1e6 * design_mpa) - KELVIN
    if plant.off_design.condenser == "air-cooled":
        planner.add(f"{key}.ambient", "°C", 8.0, (-20.0, condensing_c - 4), "ambient_c" in given)
    else:
        plan.edits["plant.off_design.condenser"] = "wet"
        if data.cooling_water_c is None:
            planner.add(f"{key}.water_approach", "K", 6.0, (1.0, 35.0))
        else:
            planner.add(f"{key}.cooling_water", "°C", 6.0, (0.0, condensing_c - 1.5))
        if "ambient_c" in given and "cooling_water_c" not in given:
            planner.add(f"{key}.water_follows_air", "", 0.2, (0.0, 1.0))
            planner.add(f"{key}.ambient", "°C", 8.0, (-10.0, 40.0))
        elif plant.off_design.condenser != "wet":
            plan.edits[f"{key}.ambient"] = quantity_text(data.ambient_c, "°C")
            plan.assumed[f"{key}.ambient"] = "the air at which the cooling water is at design"
    if "cooling_water_c" not in given and "ambient_c" not in given:
        last = f"plant.stages.{len(plant.stages)}.pressure"
        above_mpa = plant.stages[-2].pressure_mpa if plant.stages[1:] else np.inf
        highest_mpa = min(2.5 * design_mpa, 0.7 * above_mpa)
        planner.add(last, "MPa", 0.15 * design_mpa, (0.5 * design_mpa, highest_mpa))
    _condenser_floor(planner)


def _condenser_floor(planner: Planner) -> None:
    """Fit a floor that the rows show. Else lower the case's, if they pass below it."""
    rows, plant, key = planner.rows, planner.plant, "plant.condenser.minimum_pressure"
    meter = next(meter for meter in rows.meters if meter.quantity == "condenser_kpa")
    measured, design_mpa = rows.values[meter.name], plant.stages[-1].pressure_mpa
    typed_mpa = plant.condenser.minimum_pressure_mpa or 0.6 * design_mpa
    shown_kpa = floor_kpa(rows, measured.to_numpy())
    if shown_kpa is not None and shown_kpa < 0.95 * min(1e3 * design_mpa, measured.quantile(0.9)):
        mpa = shown_kpa / 1e3
        planner.add(key, "MPa", 0.1 * mpa, (0.5 * mpa, 0.98 * design_mpa), prior=mpa, when="always")
    elif 1.03 * measured.quantile(0.05) < 1e3 * typed_mpa:
        planner.plan.edits[key] = f"{max(0.9 * measured.quantile(0.005), 1.0):.2g} kPa"
        planner.plan.assumed[key] = "just below the lowest that was measured"
