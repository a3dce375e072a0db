"""The few figures of a plant that the layers above it need."""

from collections.abc import Mapping
from dataclasses import dataclass

from sapg_opt.case.case_file import Case
from sapg_opt.properties.liquid import Liquid
from sapg_opt.properties.oil import THERMINOL_VP1
from sapg_opt.properties.salt import SOLAR_SALT

FLUIDS = {"oil": THERMINOL_VP1, "salt": SOLAR_SALT}


@dataclass(frozen=True)
class PlantRating:
    """Power and coal are at design. The temperatures are at the full-load solar heat limit."""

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


def rating_of(
    case: Case, at_design: Mapping[str, float], at_full_duty: Mapping[str, float]
) -> PlantRating:
    def of_exchangers(quantity: str) -> list[float]:
        return [value for name, value in at_full_duty.items() if name.endswith(f".{quantity}")]

    return PlantRating(
        net_power_mw=at_design["net_power_mw"],
        coal_t_h=at_design["coal_t_h"],
        water_inlet_c=min(of_exchangers("water_inlet_c")),
        water_outlet_c=max(of_exchangers("water_outlet_c")),
        supply_c=round(at_full_duty["supply_c"], 4),
        return_c=round(at_full_duty["return_c"], 4),
        fluid=FLUIDS[case.field.fluid],
        follows_ambient=case.plant.off_design.condenser != "constant-pressure",
        ambient_c=case.plant.condenser.ambient_c,
        minimum_load=case.plant.limits.minimum_load,
        full_duty_mw=at_full_duty["solar_heat_mw"],
    )
