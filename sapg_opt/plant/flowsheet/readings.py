"""The figures that are read off a solved flowsheet, in the units that their names carry."""

import functools
from typing import Any

from pyomo.environ import is_fixed

from sapg_opt.algebra import at_most, positive
from sapg_opt.plant.flowsheet.assembly import Flowsheet
from sapg_opt.properties.liquid import KELVIN
from sapg_opt.properties.stream_state import K


def _celsius(state: Any) -> Any:
    return state.temperature / K - KELVIN


def point_readings(sheet: Flowsheet) -> dict[str, Any]:
    cycle, state, plant = sheet.cycle, sheet.diagram.state, sheet.diagram.case.plant
    turbine = cycle.turbine
    readings = {
        "net_power_mw": cycle.generator.net_power / 1e6,
        "gross_power_mw": cycle.generator.gross_power / 1e6,
        "boiler_heat_mw": cycle.boiler.heat / 1e6,
        "coal_t_h": cycle.boiler.coal_flow * 3.6,
        "main_steam_kg_s": turbine.main_steam.flow_mass,
        "main_steam_mpa": turbine.main_steam.pressure / 1e6,
        "main_steam_c": _celsius(turbine.main_steam),
        "feedwater_kg_s": cycle.final_feedwater.flow_mass,
        "feed_pump_mpa": state(sheet.fs.feed_pump.outlet).pressure / 1e6,
        "final_feedwater_c": _celsius(cycle.final_feedwater),
        "condenser_kpa": state(cycle.condenser.inlet).pressure / 1e3,
        "condenser_heat_mw": cycle.condenser.heat_duty / 1e6,
        "solar_heat_mw": sheet.fs.solar_heat / 1e6,
        "solar_fluid_kg_s": state(sheet.field.outlet).flow_mass,
        "supply_c": _celsius(state(sheet.field.outlet)),
        "return_c": _celsius(state(sheet.field.inlet)),
        "aperture_in_focus_m2": sheet.field.aperture,
        "field_heat_w_m2": positive(sheet.loop.delivered_flux()),
    }
    if not is_fixed(sheet.loop.pumping):
        readings["loop_pumping_mw"] = sheet.loop.pumping / 1e6
    if plant.off_design.condenser == "wet":
        readings["cooling_water_c"] = cycle.condenser.coolant_temperature / K - KELVIN
    if turbine.customers:
        readings["process_heat_mw"] = sum(c.heat_duty for c in turbine.customers.values()) / 1e6
    reheats = zip(("reheat", "second_reheat"), plant.reheats, turbine.hot_reheats, strict=False)
    for name, reheat, hot in reheats:
        readings |= {f"{name}_kg_s": hot.flow_mass, f"{name}_c": _celsius(hot)}
        readings[f"{name}_mpa"] = hot.pressure / 1e6
        readings[f"cold_{name}_c"] = _celsius(turbine.exhaust_of(reheat.after_stage))
    readings |= cycle.boiler.readings
    for number, unit in turbine.stages.items():
        flow = state(unit.inlet).flow_mass
        readings[f"stages.{number}.flow_kg_s"] = flow
        readings[f"stages.{number}.flow_share"] = flow / unit.design_flow
    for stage, heater in cycle.heaters.items():
        key, steam = f"extractions.{plant.heaters[stage].name}", state(heater.steam_inlet)
        readings[f"{key}.flow_kg_s"] = steam.flow_mass
        readings[f"{key}.pressure_mpa"] = steam.pressure / 1e6
        readings[f"{key}.enthalpy_kj_kg"] = steam.enth_mass / 1e3
        readings[f"{key}.temperature_c"] = _celsius(turbine.exhaust_of(stage))
        readings[f"{key}.outlet_c"] = _celsius(state(heater.water_outlet))
        if plant.heaters[stage].type == "closed":
            readings[f"{key}.drain_c"] = heater.drain_temperature / K - KELVIN
    for exchanger in sheet.scheme.exchangers:
        key = f"exchangers.{exchanger.local_name}"
        water, heated = state(exchanger.water_inlet), state(exchanger.water_outlet)
        readings[f"{key}.heat_mw"] = exchanger.heat_duty / 1e6
        readings[f"{key}.water_kg_s"] = water.flow_mass
        readings[f"{key}.water_inlet_c"] = _celsius(water)
        readings[f"{key}.water_outlet_c"] = _celsius(heated)
        readings[f"{key}.fluid_kg_s"] = state(exchanger.hot_inlet).flow_mass
        readings[f"{key}.fluid_outlet_c"] = _celsius(state(exchanger.hot_outlet))
        readings[f"{key}.area_m2"] = exchanger.area
        readings[f"{key}.pinch_k"] = functools.reduce(at_most, exchanger.differences)
    return readings


def layout(sheet: Flowsheet) -> tuple[dict[str, Any], list[Any]]:
    """Describe the units and the lines between them, and list the numbers that go with that.

    The numbers are, in SI units, each line's flow, pressure, enthalpy and air share, and then
    each unit's heat input and work output. A line to or from outside has None at that end.
    """
    diagram = sheet.diagram
    ends = {
        id(stream.port): ([entry.unit.local_name, stream.port.local_name, stream.side], stream)
        for entry in diagram.entries
        for stream in entry.unit.streams
    }
    pairs: list[tuple[Any, Any]] = [
        (ends.pop(id(arc.source)), ends.pop(id(arc.destination))) for arc in diagram.arcs
    ]
    names = [arc.local_name for arc in diagram.arcs]
    names += ["_".join(place[:2]) for place, _ in ends.values()]
    outside = (None, None)
    pairs += [(outside, end) if end[1].enters else (end, outside) for end in ends.values()]
    lines, numbers = [], []
    for name, ((source, leaving), (destination, entering)) in zip(names, pairs, strict=True):
        state = (leaving or entering).state
        lines.append(
            {
                "name": name,
                "source": source,
                "destination": destination,
                "fluid": state.params.local_name,
            }
        )
        air_share = state.component("air_share")
        numbers += [state.flow_mass, state.pressure, state.enth_mass]
        numbers.append(0.0 if air_share is None else air_share)
    units = {}
    for entry in diagram.entries:
        kind = getattr(entry.unit, "reported_as", type(entry.unit).__name__.removeprefix("_Scalar"))
        units[entry.unit.local_name] = {
            "label": entry.label,
            "component": entry.component,
            "kind": kind,
        }
        numbers += [entry.unit.heat_input(), entry.unit.work_output()]
    return {"units": units, "lines": lines}, numbers


def energy_imbalance(sheet: Flowsheet) -> Any:
    """Return what enters the plant less what leaves it, over the boiler's heat."""
    connected = {id(port) for arc in sheet.diagram.arcs for port in (arc.source, arc.destination)}
    total = -sheet.cycle.generator.net_power
    for unit in (entry.unit for entry in sheet.diagram.entries):
        total += unit.heat_input()
        for stream in (s for s in unit.streams if id(s.port) not in connected):
            total += (1 if stream.enters else -1) * stream.state.get_enthalpy_flow_terms()
    return total / sheet.cycle.boiler.heat
