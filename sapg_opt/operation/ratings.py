"""Between the sizes as users state them and the ratings that are paid for."""

import math
from dataclasses import dataclass

from sapg_opt.economics.costs import Sizes
from sapg_opt.errors import InputError
from sapg_opt.operation.year import Year
from sapg_opt.solar.yields import FieldYield

_LARGEST_APERTURE_M2 = 1e9


@dataclass(frozen=True)
class DesignPoint:
    aperture_m2: float
    design_dni_w_m2: float
    storage_hours: float
    solar_multiple: float

    def sizes(self, heat: FieldYield) -> Sizes:
        if self == NOTHING:
            return Sizes(0.0, 0.0, 0.0, 0.0)
        rating_mw = heat.field_rating_mw(self.aperture_m2, self.design_dni_w_m2)
        exchanger_mw = rating_mw / self.solar_multiple
        return Sizes(self.aperture_m2, rating_mw, self.storage_hours * exchanger_mw, exchanger_mw)


NOTHING = DesignPoint(0.0, 0.0, 0.0, 0.0)


def case_design(year: Year) -> DesignPoint:
    """Return the design that the case states."""
    design, heat = year.case.design, year.field_yield
    if not heat.has_aperture:
        return DesignPoint(0.0, 0.0, design.storage_h, design.solar_multiple)
    aperture_m2 = design.aperture_m2
    if aperture_m2 is None:
        rating_mw = year.source.heat_limit_mw * design.solar_multiple
        aperture_m2 = aperture_for(heat, rating_mw / heat_per_effective_m2(heat, design.dni_w_m2))
    if aperture_m2 > _LARGEST_APERTURE_M2:
        raise InputError(f"design.aperture: expected at most 1000 km2, got {aperture_m2:g} m2.")
    return DesignPoint(aperture_m2, design.dni_w_m2, design.storage_h, design.solar_multiple)


def heat_per_effective_m2(heat: FieldYield, design_dni_w_m2: float) -> float:
    """Return the field's rating in MW for each m² of effective aperture."""
    return heat.field_rating_mw(1.0, design_dni_w_m2) / heat.effective_aperture_m2(1.0)


def aperture_for(heat: FieldYield, effective_m2: float) -> float:
    """Invert the size effect, which rises and is concave, by the secant method in logarithms."""
    if heat.size_effect is None or effective_m2 <= 0:
        return effective_m2
    aperture_m2, elasticity = effective_m2, 1.0
    miss = math.log(effective_m2 / heat.size_effect(aperture_m2))
    for _ in range(100):
        if abs(miss) < 1e-14:
            break
        step = miss / elasticity
        aperture_m2 *= math.exp(step)
        former, miss = miss, math.log(effective_m2 / heat.size_effect(aperture_m2))
        elasticity = min(max((former - miss) / step, 0.1), 1.0)
    return aperture_m2
