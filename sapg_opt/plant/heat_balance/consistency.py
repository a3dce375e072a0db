"""Check a heat-balance diagram before solving it, and name every value that does not fit."""

from collections import Counter
from collections.abc import Iterator

from sapg_opt.case.case_file import Case
from sapg_opt.case.messages import list_problems
from sapg_opt.case.tables.plant_table import PlantSection, Stage
from sapg_opt.errors import InputError, suggestion
from sapg_opt.plant.heat_balance.design_temperatures import (
    feedwater_temperatures_c,
    shell_temperature_c,
)
from sapg_opt.properties import if97, water
from sapg_opt.properties.liquid import KELVIN

_REHEAT_KEYS = ("plant.reheat", "plant.second_reheat")


def check_plant(case: Case) -> None:
    plant = case.plant
    pressures = list(_pressure_problems(plant))
    problems = [*_layout_problems(plant), *pressures, *_heater_problems(plant, not pressures)]
    problems += _curve_problems(plant)
    if all(if97.LOWEST_PA < p * 1e6 < 50e6 for p in _pressures_mpa(plant)):
        problems += _expansion_problems(plant)
    if problems:
        raise InputError(list_problems(f"The case '{case.name}'", problems))


def _pressures_mpa(plant: PlantSection) -> list[float]:
    return [plant.main_steam.pressure_mpa, *(stage.pressure_mpa for stage in plant.stages)]


def _layout_problems(plant: PlantSection) -> Iterator[str]:
    last = len(plant.stages)
    names = [heater.name for heater in plant.heaters.values()]
    for name in (name for name, count in Counter(names).items() if count > 1):
        yield f"plant.stages: two heaters are named '{name}'."
    if sum(heater.type == "deaerator" for heater in plant.heaters.values()) > 1:
        yield "plant.stages: expected at most one deaerator."
    if last in plant.heaters:
        yield f"plant.stages.{last}.heater: the last stage ends in the condenser; it has no heater."
    if plant.main_steam.flow_kg_s < 1:
        yield "plant.main_steam.flow: expected at least 1 kg/s."
    if plant.second_reheat and not plant.reheat:
        yield "plant.second_reheat: a single reheat is plant.reheat."
    if plant.boiler.sections.second_low_reheater_outlet_c and not plant.second_reheat:
        yield "plant.boiler.sections.second_low_reheater_outlet: the plant has no second_reheat."
    first = 1
    for key, reheat in zip(_REHEAT_KEYS, plant.reheats, strict=False):
        if not first <= reheat.after_stage < last:
            yield f"{key}.after_stage: expected {first} to {last - 1}, got {reheat.after_stage}."
        first = reheat.after_stage + 1
    if plant.feed_pump.drive == "turbine" and not 1 <= (plant.pump_turbine_stage or 0) < last:
        yield f"plant.feed_pump.after_stage: expected the stage, 1 to {last - 1}, that feeds it."
    losses, cylinders = plant.no_load_loss, {plant.cylinder_of(n) for n in range(1, last + 1)}
    for cylinder in ("intermediate_pressure", "low_pressure"):
        if getattr(losses, cylinder) is not None and cylinder not in cylinders:
            yield f"plant.no_load_loss.{cylinder}: it has no stage; check crossover_after_stage."
    yield from _tap_problems(plant, names)


def _tap_problems(plant: PlantSection, names: list[str]) -> Iterator[str]:
    last, reheated = len(plant.stages), [reheat.after_stage for reheat in plant.reheats]
    for number, customer in enumerate(plant.process_steam, 1):
        if customer.after_stage >= last:
            yield f"plant.process_steam.{number}.after_stage: expected 0 to {last - 1}."
        if customer.return_to == "deaerator" and not plant.deaerator_stage:
            yield f"plant.process_steam.{number}.return_to: the plant has no deaerator."
    if sum(user.flow_kg_s for user in plant.process_steam) > 0.7 * plant.main_steam.flow_kg_s:
        yield "plant.process_steam: together they pass 70 % of the main steam."
    if sum(leak.flow_kg_s for leak in plant.leaks) > 0.2 * plant.main_steam.flow_kg_s:
        yield "plant.leaks: together they pass 20 % of the main steam."
    for number, leak in enumerate(plant.leaks, 1):
        if leak.after_stage >= last:
            yield f"plant.leaks.{number}.after_stage: expected 0 to {last - 1}."
        if leak.to_stage is not None:
            first = leak.after_stage + (1 if leak.after_stage in reheated else 2)
            if not first <= leak.to_stage <= last:
                yield (
                    f"plant.leaks.{number}.to_stage: expected {first} to {last}, the stage at "
                    f"whose inlet the leak joins; got {leak.to_stage}."
                )
        elif joined := plant.reheat_fed_by(leak):
            if joined.after_stage <= leak.after_stage:
                yield f"plant.leaks.{number}.to: the {leak.to} is not at a lower pressure."
        elif leak.to not in ("condenser", *names):
            hint = suggestion(leak.to, ["condenser", *list(plant.steam_lines)[1:], *names])
            yield f"plant.leaks.{number}.to: there is no heater '{leak.to}'. {hint}"
        elif leak.to in names and plant.stage_of(leak.to) < leak.after_stage:
            yield f"plant.leaks.{number}.to: '{leak.to}' is at a higher pressure than the leak."


def _curve_problems(plant: PlantSection) -> Iterator[str]:
    for key, steam in plant.steam_lines.items():
        for share, celsius in steam.part_load_temperature:
            if not -150 < celsius - steam.temperature_c < 40:
                yield (
                    f"plant.{key}.part_load_temperature: {celsius:.4g} °C at {share:g} is far from "
                    f"the design's {steam.temperature_c:.4g} °C."
                )


def _pressure_problems(plant: PlantSection) -> Iterator[str]:
    inlet_mpa, source = plant.main_steam.pressure_mpa, "plant.main_steam.pressure"
    if not 1 <= inlet_mpa <= 40:
        yield f"{source}: expected 1 to 40 MPa, got {inlet_mpa:.4g} MPa."
    ratios = {reheat.after_stage: reheat.pressure_ratio for reheat in plant.reheats}
    for number, stage in enumerate(plant.stages, 1):
        key, outlet_mpa = f"plant.stages.{number}.pressure", stage.pressure_mpa
        if outlet_mpa >= inlet_mpa:
            yield (
                f"{key}: {outlet_mpa:.4g} MPa is not below the {inlet_mpa:.4g} MPa at the stage's "
                f"inlet, from {source}."
            )
        elif outlet_mpa < 1e-3:
            yield f"{key}: expected at least 1 kPa, got {outlet_mpa * 1e3:.3g} kPa."
        elif stage.heater and outlet_mpa > 15:
            yield f"{key}: a heater's steam may be at 15 MPa at most, got {outlet_mpa:.4g} MPa."
        inlet_mpa, source = outlet_mpa * ratios.get(number, 1.0), key
    if plant.off_design.pressure_control == "scheduled":
        for share, mpa in plant.off_design.pressure_schedule:
            if mpa > 1.15 * plant.main_steam.pressure_mpa:
                yield (
                    f"plant.off_design.pressure_schedule: {mpa:.4g} MPa at {share:g} is far above "
                    f"the {plant.main_steam.pressure_mpa:.4g} MPa of plant.main_steam.pressure."
                )
    condenser, last = plant.condenser, len(plant.stages)
    if (plant.limits.condenser_pressure_mpa or 1e3) <= plant.stages[-1].pressure_mpa:
        yield f"plant.limits.condenser_pressure: expected above plant.stages.{last}.pressure."
    if plant.off_design.condenser != "constant-pressure":
        if (condenser.minimum_pressure_mpa or 0) >= plant.stages[-1].pressure_mpa:
            yield f"plant.condenser.minimum_pressure: expected below plant.stages.{last}.pressure."
        condensing_c = shell_temperature_c(plant, last)
        if plant.off_design.condenser == "air-cooled" and condensing_c < condenser.ambient_c + 3:
            yield (
                f"plant.condenser.ambient: air at {condenser.ambient_c:g} °C cannot condense steam "
                f"at {condensing_c:.1f} °C."
            )
        water_c = condenser.cooling_water_c
        if plant.off_design.condenser == "wet" and condensing_c < (water_c or 0.0) + 1:
            yield (
                f"plant.condenser.cooling_water: water at {water_c:g} °C cannot condense steam at "
                f"{condensing_c:.1f} °C."
            )


def _heater_problems(plant: PlantSection, pressures_fit: bool) -> Iterator[str]:
    for number, (inlet_c, outlet_c) in sorted(feedwater_temperatures_c(plant).items()):
        heater, shell_c = plant.heaters[number], shell_temperature_c(plant, number)
        key = f"plant.stages.{number}.heater"
        outlet_key = "outlet_temperature" if heater.ttd_k is None else "ttd"
        drain_key = "drain_temperature" if heater.dca_k is None else "dca"
        where = f"heater {heater.name}, whose steam condenses at {shell_c:.1f} °C,"
        if outlet_c > shell_c + 8:
            yield f"{key}.{outlet_key}: {where} cannot heat water to {outlet_c:.1f} °C."
        elif outlet_c <= inlet_c and (pressures_fit or shell_c - outlet_c > 30):
            yield (
                f"{key}.{outlet_key}: {where} would deliver {outlet_c:.1f} °C, but its water "
                f"arrives at about {inlet_c:.1f} °C."
            )
        drain_c = heater.drain_temperature_c
        if heater.dca_k is not None and heater.dca_k <= 0:
            yield f"{key}.dca: expected above 0 K, or heater {heater.name} cools its drain too far."
        elif drain_c is not None and drain_c < inlet_c - 1:
            yield f"{key}.{drain_key}: below the {inlet_c:.1f} °C of the water into {heater.name}."
        elif (drain_c or 0.0) > shell_c + 0.5 or (heater.dca_k or 0.0) > 60:
            yield f"{key}.{drain_key}: {where} cannot have a drain hotter than that."


def _expansion_problems(plant: PlantSection) -> list[str]:
    """Follow the steam down the turbine. After a bad value, go on from a typical one."""
    problems: list[str] = []
    reheats = {r.after_stage: (key, r) for key, r in zip(_REHEAT_KEYS, plant.reheats, strict=False)}
    pressure_pa = plant.main_steam.pressure_mpa * 1e6
    enthalpy = _superheated(
        "plant.main_steam", pressure_pa, plant.main_steam.temperature_c, problems
    )
    for number, stage in enumerate(plant.stages, 1):
        inlet_pa, pressure_pa = pressure_pa, stage.pressure_mpa * 1e6
        if pressure_pa < inlet_pa:
            entropy = water.temperature_and_entropy(inlet_pa, enthalpy)[1]
            ideal_drop = enthalpy - water.isentropic_enthalpy_j_kg(pressure_pa, entropy)
            efficiency = _efficiency(
                f"plant.stages.{number}", stage, enthalpy, ideal_drop, problems
            )
            enthalpy -= efficiency * ideal_drop
            loss = plant.off_design.exhaust_loss_kj_kg * 1e3
            if number == len(plant.stages) and loss > (1 - efficiency) * ideal_drop:
                problems.append(
                    "plant.off_design.exhaust_loss: more than the last stage's whole loss, "
                    f"{(1 - efficiency) * ideal_drop / 1e3:.1f} kJ/kg."
                )
        if number in reheats:
            key, reheat = reheats[number]
            cold_c = water.temperature_k(pressure_pa, enthalpy) - KELVIN
            if reheat.temperature_c <= cold_c:
                problems.append(f"{key}.temperature: not above the cold reheat's {cold_c:.0f} °C.")
            pressure_pa *= reheat.pressure_ratio
            enthalpy = _superheated(key, pressure_pa, reheat.temperature_c, problems)
    return problems


def _superheated(key: str, pressure_pa: float, temperature_c: float, problems: list[str]) -> float:
    lowest_c = if97.coldest_vapour(pressure_pa) - KELVIN
    if not lowest_c < temperature_c <= 760:
        problems.append(
            f"{key}.temperature: expected superheated steam, {lowest_c:.0f} to 760 °C at this "
            f"pressure, got {temperature_c:.4g} °C."
        )
        temperature_c = 550.0
    return if97.vapour_enthalpy(pressure_pa, temperature_c + KELVIN)


def _efficiency(
    key: str, stage: Stage, inlet_j_kg: float, ideal_drop: float, problems: list[str]
) -> float:
    if stage.efficiency is not None:
        name, efficiency = "efficiency", stage.efficiency
    elif stage.enthalpy_kj_kg is not None:
        name, efficiency = "enthalpy", (inlet_j_kg - stage.enthalpy_kj_kg * 1e3) / ideal_drop
    elif stage.quality is not None:
        pressure_pa = stage.pressure_mpa * 1e6
        boiling_k = if97.hottest_liquid(pressure_pa)
        outlet_j_kg = stage.quality * if97.vapour_enthalpy(pressure_pa, boiling_k)
        outlet_j_kg += (1 - stage.quality) * if97.liquid_enthalpy(pressure_pa, boiling_k)
        name, efficiency = "quality", (inlet_j_kg - outlet_j_kg) / ideal_drop
    else:
        pressure_pa, outlet_k = stage.pressure_mpa * 1e6, (stage.temperature_c or 0.0) + KELVIN
        if outlet_k <= (boiling_k := if97.coldest_vapour(pressure_pa)) + 0.05:
            problems.append(
                f"{key}.temperature: at or below saturation, {boiling_k - KELVIN:.1f} °C, where "
                "temperature does not fix the state; "
                "give 'enthalpy', 'quality' or 'efficiency'."
            )
            return 0.85
        outlet_j_kg = if97.vapour_enthalpy(pressure_pa, outlet_k)
        name, efficiency = "temperature", (inlet_j_kg - outlet_j_kg) / ideal_drop
    if 0.2 <= efficiency <= 1:
        return efficiency
    problems.append(
        f"{key}.{name}: this means an isentropic efficiency of {efficiency:.3f}; expected 0.2 to 1."
    )
    return 0.85
