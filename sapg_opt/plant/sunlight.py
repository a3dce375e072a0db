"""The field in steady sun at normal incidence: from DNI to heat, and from heat to sunlight."""

import math
from typing import Any

from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError
from sapg_opt.plant.rating import PlantRating
from sapg_opt.solar.design_point import heat_w_m2

DESIGN_AMBIENT_C = 25.0
_HIGHEST_DNI_W_M2 = 1400.0


def heat_from_dni(
    case: Case, rating: PlantRating, dni_w_m2: float, ambient_c: float | None, limit_mw: float
) -> dict[str, Any]:
    """Heat above the field's rating, the exchanger's rating or the plant's limit is dumped."""
    if case.field.technology == "heat-series":
        raise InputError("A heat series has no aperture for a DNI to fall on: give the heat.")
    if not (isinstance(dni_w_m2, int | float) and 0 <= dni_w_m2 <= _HIGHEST_DNI_W_M2):
        raise InputError(f"dni: expected 0 to {_HIGHEST_DNI_W_M2:g} W/m2, got {dni_w_m2}.")
    design = case.design
    rated_mw_m2 = _heat_mw_m2(case, rating, design.dni_w_m2, None)
    aperture_m2 = design.aperture_m2
    if aperture_m2 is None:
        if rated_mw_m2 <= 0:
            raise InputError(
                f"design.dni: the collectors give no heat at {design.dni_w_m2:g} W/m2."
            )
        aperture_m2 = rating.full_duty_mw * design.solar_multiple / rated_mw_m2
    effective_m2 = aperture_m2
    if case.field.technology == "tower":
        from sapg_opt.solar.tower_optics import size_effect

        effective_m2 = size_effect(case.field.tower)(aperture_m2)
    collects = dni_w_m2 >= case.field.dni_threshold_w_m2
    field_mw = collects * effective_m2 * _heat_mw_m2(case, rating, dni_w_m2, ambient_c)
    rated_mw = effective_m2 * rated_mw_m2 / max(design.solar_multiple, 1.0)
    return {
        "dni_w_m2": float(dni_w_m2),
        "sunlight_mw": aperture_m2 * dni_w_m2 / 1e6,
        "field_heat_mw": field_mw,
        "dumped_heat_mw": float(field_mw - min(field_mw, rated_mw, limit_mw)),
    }


def sunlight_for_heat(
    case: Case, rating: PlantRating, heat_mw: float, ambient_c: float | None
) -> dict[str, Any]:
    """The sunlight is that on just enough aperture at the design DNI; None for a heat series."""
    dni_w_m2 = case.design.dni_w_m2
    heat_mw_m2 = _heat_mw_m2(case, rating, dni_w_m2, ambient_c)
    has_sun = case.field.technology != "heat-series" and not math.isclose(heat_mw_m2, 0)
    return {
        "dni_w_m2": dni_w_m2 if has_sun else None,
        "sunlight_mw": heat_mw / heat_mw_m2 * dni_w_m2 / 1e6 if has_sun else None,
        "field_heat_mw": heat_mw,
        "dumped_heat_mw": 0.0,
    }


def _heat_mw_m2(case: Case, rating: PlantRating, dni_w_m2: float, air_c: float | None) -> float:
    air_c = DESIGN_AMBIENT_C if air_c is None else float(air_c)
    return max(heat_w_m2(case.field, dni_w_m2, rating.supply_c, rating.return_c, air_c), 0.0) / 1e6
