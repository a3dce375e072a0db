"""The few figures of a plant that the layers above it need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from sapg_opt.case.case_file import Case
from sapg_opt.properties.fluids import FLUIDS
from sapg_opt.properties.liquid import Liquid

_LEAST_EXPONENT = 0.3
_IDLE_MW = 0.1


@dataclass(frozen=True)
class PlantRating:
    """Power and coal are at design. The temperatures are at the full-load solar heat limit.

    So are the exchangers' area, and the pumping for their pressure drops and the pipeline's. At a
    lower rating the area is in proportion to the rating to the power ``area_exponent``.
    """

    net_power_mw: float
    coal_t_h: float
    water_inlet_c: float
    water_outlet_c: float
    supply_c: float
    return_c: float
    fluid: Liquid
    follows_ambient: bool
    ambient_c: float
    minimum_load: float
    full_duty_mw: float
    exchanger_area_m2: float = 0.0
    area_exponent: float = 1.0
    pumping_mw_per_mw: float = 0.0

    def area_m2(self, exchanger_mw: float) -> float:
        """Return the exchangers' area at this rating."""
        share = exchanger_mw / max(self.full_duty_mw, _IDLE_MW)
        return self.exchanger_area_m2 * share**self.area_exponent


def rating_of(
    case: Case,
    at_design: Mapping[str, float],
    at_full_duty: Mapping[str, float],
    at_part_duty: Mapping[str, float],
) -> PlantRating:
    full_duty_mw = at_full_duty["solar_heat_mw"]
    return PlantRating(
        net_power_mw=at_design["net_power_mw"],
        coal_t_h=at_design["coal_t_h"],
        water_inlet_c=min(_of_exchangers(at_full_duty, "water_inlet_c")),
        water_outlet_c=max(_of_exchangers(at_full_duty, "water_outlet_c")),
        supply_c=round(at_full_duty["supply_c"], 4),
        return_c=round(at_full_duty["return_c"], 4),
        fluid=FLUIDS[case.field.fluid],
        follows_ambient=case.plant.off_design.condenser != "constant-pressure",
        ambient_c=case.plant.condenser.ambient_c,
        minimum_load=case.plant.limits.minimum_load,
        full_duty_mw=full_duty_mw,
        exchanger_area_m2=sum(_of_exchangers(at_full_duty, "area_m2")),
        area_exponent=_area_exponent(at_full_duty, at_part_duty),
        pumping_mw_per_mw=at_full_duty.get("loop_pumping_mw", 0.0) / max(full_duty_mw, _IDLE_MW),
    )


def _of_exchangers(readings: Mapping[str, float], quantity: str) -> list[float]:
    return [value for name, value in readings.items() if name.endswith(f".{quantity}")]


def _area_exponent(full: Mapping[str, float], part: Mapping[str, float]) -> float:
    """Return that of the power law through both areas, kept concave for the optimiser."""
    full_m2, part_m2 = (sum(_of_exchangers(one, "area_m2")) for one in (full, part))
    share = part["solar_heat_mw"] / max(full["solar_heat_mw"], _IDLE_MW)
    if not (full_m2 and 0.01 < share < 0.99):
        return 1.0
    return min(max(math.log(part_m2 / full_m2) / math.log(share), _LEAST_EXPONENT), 1.0)
