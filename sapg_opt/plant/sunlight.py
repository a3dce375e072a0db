"""The case's field in steady sun at normal incidence: its size, and what it may deliver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError
from sapg_opt.plant.rating import PlantRating
from sapg_opt.solar.design_point import DESIGN_AMBIENT_C, heat_w_m2

_HIGHEST_DNI_W_M2 = 1400.0


@dataclass(frozen=True)
class LitField:
    """``collecting_m2`` is the aperture, or 0 below the DNI at which the field starts."""

    aperture_m2: float
    collecting_m2: float
    size_effect: float
    rated_mw: float


def lit_field(
    case: Case, rating: PlantRating, dni_w_m2: float, law: Callable[..., float] | None = None
) -> LitField:
    """``law`` takes the place of the collector's own heat per m²."""
    if case.field.technology == "heat-series":
        raise InputError("A heat series has no aperture for a DNI to fall on: give the heat.")
    if not (isinstance(dni_w_m2, int | float) and 0 <= dni_w_m2 <= _HIGHEST_DNI_W_M2):
        raise InputError(f"dni: expected 0 to {_HIGHEST_DNI_W_M2:g} W/m2, got {dni_w_m2}.")
    design = case.design
    temperatures_c = rating.supply_c, rating.return_c, DESIGN_AMBIENT_C
    law = law or partial(heat_w_m2, case.field)
    rated_mw_m2 = max(law(design.dni_w_m2, *temperatures_c), 0.0) / 1e6
    aperture_m2 = design.aperture_m2
    if aperture_m2 is None:
        if rated_mw_m2 <= 0:
            raise InputError(
                f"design.dni: the collectors give no heat at {design.dni_w_m2:g} W/m2."
            )
        aperture_m2 = rating.full_duty_mw * design.solar_multiple / rated_mw_m2
    effect = 1.0
    if case.field.technology == "tower" and aperture_m2 > 0:
        from sapg_opt.solar.tower_optics import size_effect

        effect = size_effect(case.field.tower)(aperture_m2) / aperture_m2
    return LitField(
        aperture_m2,
        aperture_m2 * (dni_w_m2 >= case.field.dni_threshold_w_m2),
        effect,
        effect * aperture_m2 * rated_mw_m2 / max(design.solar_multiple, 1.0),
    )
