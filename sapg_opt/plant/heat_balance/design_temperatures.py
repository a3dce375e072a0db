"""Temperatures that follow from the heat-balance diagram by arithmetic, before any solve."""

from dataclasses import dataclass
from typing import NamedTuple

from sapg_opt.case.case_file import Case
from sapg_opt.case.tables.integration_table import FEEDWATER_SCHEMES
from sapg_opt.case.tables.plant_table import PlantSection
from sapg_opt.errors import InputError
from sapg_opt.properties import if97
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.properties.liquid import KELVIN, Liquid

_PUMP_WARMING_K_MPA = 0.17  # typical, with the pump's losses
_ABOVE_FREEZING_K = 25.0
_MOST_UNDER_MAIN_STEAM_K = 60.0


def shell_temperature_c(plant: PlantSection, stage: int) -> float:
    """Return the saturation temperature in a stage's heater, or else at its outlet."""
    data = plant.stages[stage - 1]
    pressure_pa = data.pressure_mpa * 1e6 * (1 - (data.heater.pressure_loss if data.heater else 0))
    return if97.saturation_temperature(min(pressure_pa, if97.CRITICAL_PA)) - KELVIN


def feedwater_temperatures_c(plant: PlantSection) -> dict[int, tuple[float, float]]:
    """Return each heater's inlet and outlet temperature. The feed pump's part is an estimate."""
    pumping_k = _PUMP_WARMING_K_MPA * plant.main_steam.pressure_mpa / plant.boiler.pressure_ratio
    water_c = shell_temperature_c(plant, len(plant.stages))
    water_c += 0.0 if plant.deaerator_stage else pumping_k
    spans = {}
    for stage, heater in reversed(plant.heaters.items()):
        outlet_c = heater.outlet_temperature_c
        if outlet_c is None:
            outlet_c = shell_temperature_c(plant, stage) - (heater.ttd_k or 0.0)
        spans[stage] = (water_c, outlet_c)
        water_c = outlet_c + (pumping_k if heater.type == "deaerator" else 0.0)
    return spans


def final_feedwater_c(plant: PlantSection) -> float:
    outlets = [outlet_c for _, outlet_c in feedwater_temperatures_c(plant).values()]
    return max(outlets, default=shell_temperature_c(plant, len(plant.stages)))


@dataclass(frozen=True)
class LoopTemperatures:
    """The fluid returns hotter than ``return_c`` where the pinch or the area demands it."""

    supply_c: float
    return_c: float


class HeatedWater(NamedTuple):
    """The water or steam of a scheme at design, and the coldest supply that can heat it."""

    coldest_c: float
    hottest_c: float
    needed_c: float
    place: str


def heated_water(case: Case) -> HeatedWater:
    plant, integration = case.plant, case.integration
    if integration.scheme in FEEDWATER_SCHEMES:
        stages, spans = integration.displaced_stages(plant), feedwater_temperatures_c(plant)
        coldest_c, hottest_c = spans[stages[-1]][0], spans[stages[0]][1]
        needed_c = hottest_c + (0.0 if integration.direct else integration.pinch_k)
        place = f"heater {plant.heaters[stages[0]].name}, which delivers {hottest_c:.0f} °C"
    else:
        coldest_c, hottest_c = final_feedwater_c(plant), plant.main_steam.temperature_c
        needed_c = hottest_c - _MOST_UNDER_MAIN_STEAM_K
        place = f"the scheme '{integration.scheme}' with steam at {hottest_c:.0f} °C"
    return HeatedWater(coldest_c, hottest_c, needed_c, place)


def coldest_return_c(fluid: Liquid) -> float:
    """Return the least temperature at which a running loop is safe from freezing."""
    return fluid.lowest_c + min(_ABOVE_FREEZING_K, fluid.freeze_margin_k)


def loop_temperatures(case: Case) -> LoopTemperatures:
    """Settle the field's temperatures, and refuse a source that is too cold for its place."""
    integration, field = case.integration, case.field
    if integration.direct and field.fluid != "water":
        raise InputError("integration.direct: feedwater in the field needs field.fluid = 'water'.")
    if integration.direct and field.inlet_temperature_c is not None:
        raise InputError(
            "field.inlet_temperature: with integration.direct the field takes the feedwater as it "
            "comes; remove the key."
        )
    coldest_c, hottest_c, needed_c, place = heated_water(case)
    fluid = FLUIDS[field.fluid]
    floor_c = coldest_return_c(fluid)
    return_c = floor_c if integration.direct else field.inlet_temperature_c
    if return_c is None:
        return_c = max(coldest_c + integration.approach_k, floor_c)
    supply_c = field.outlet_temperature_c
    if supply_c is None:
        wanted_c = max(hottest_c, return_c) + integration.approach_k
        supply_c = min(wanted_c, field.highest_outlet_c, fluid.highest_c)
    if supply_c < needed_c:
        raise InputError(
            f"field: the collector '{field.collector}' is too cold for {place}. It supplies "
            f"{supply_c:.0f} °C, and at least {needed_c:.0f} °C is needed."
        )
    if field.inlet_temperature_c is None:
        return_c = min(return_c, max((coldest_c + supply_c) / 2, floor_c))
    if return_c > supply_c - 5:
        raise InputError(
            f"field.inlet_temperature: expected at least 5 K below the outlet's {supply_c:.0f} °C, "
            f"got {return_c:.0f} °C."
        )
    fluid.check_range(supply_c, "field.outlet_temperature")
    fluid.check_range(return_c, "field.inlet_temperature")
    return LoopTemperatures(supply_c, return_c)
