"""From a case and its weather to the field's heat in each step."""

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.errors import warn
from sapg_opt.series.inputs import read_heat
from sapg_opt.series.sun import Sun, sun_of
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.design_point import (
    DESIGN_AMBIENT_C,
    heat_w_m2,
    peak_efficiency,
    receiver_absorptance,
)
from sapg_opt.solar.fresnel import follow_fresnel_optics
from sapg_opt.solar.oil_loop import follow_oil_loop
from sapg_opt.solar.panel import panel_optics
from sapg_opt.solar.receiver import receiver_losses
from sapg_opt.solar.tower_optics import efficiency_by_step, size_effect
from sapg_opt.solar.trough import follow_trough_optics, trough_geometry
from sapg_opt.solar.yields import Cascade, FieldYield

__all__ = ["FieldYield", "collector_yield", "field_yield"]

# A receiver's starts are timed as if it were rated at this DNI, which keeps the yield linear.
_TIMING_DNI_W_M2 = 900.0
_ABSORPTANCE_NOTE = (
    "The receiver's absorptance was applied on top of the efficiency table. SAM's and SolarPILOT's "
    "tables hold it already: for those, set field.tower.table_includes_absorptance."
)


def field_yield(case: CaseLike, weather: Weather, supply_c: float, return_c: float) -> FieldYield:
    """Return the yield of the case's field when it heats its fluid from return to supply."""
    case = as_case(case)
    if case.field.technology == "heat-series":
        return _series_yield(case, weather)
    return collector_yield(case.field, weather, supply_c, return_c)


def collector_yield(
    field: SolarField, weather: Weather, supply_c: float, return_c: float
) -> FieldYield:
    """Return the yield of any collector, which needs no plant."""
    if field.technology == "tower":
        return _tower_yield(field, weather, supply_c, return_c)
    return _oil_field_yield(field, weather, supply_c, return_c)


def _series_yield(case: Case, weather: Weather) -> FieldYield:
    assert case.field.heat_series is not None
    heat = read_heat(case.field.heat_series, case.site, weather)
    nothing = np.zeros_like(heat.values)
    return FieldYield(
        step_h=weather.step_h,
        gain_w_m2=nothing,
        parasitic_w_m2=nothing,
        pumping_mw_per_mw=case.field.pumping_mw_per_mw,
        design_heat_w_m2=(0.0, 1.0),
        cascade_wh_m2={},
        series_mw=heat.values * case.field.availability,
        notes=heat.notes,
    )


def _tower_yield(
    field: SolarField, weather: Weather, supply_c: float, return_c: float
) -> FieldYield:
    tower, sun = field.tower, sun_of(weather)
    in_reach = sun.zenith_deg <= 90 - tower.deploy_elevation_deg
    cascade, tracking_w_m2 = _tracked_beam(field, weather, sun, in_reach)
    cascade.keep("optics", efficiency_by_step(tower, sun, weather.latitude_deg, cascade.left_w_m2))
    cascade.keep("receiver_reflection", receiver_absorptance(field))
    per_dni = heat_w_m2(field, 1.0, supply_c, return_c, DESIGN_AMBIENT_C)
    absorbed = cascade.left_w_m2 / (per_dni * _TIMING_DNI_W_M2)
    unsaid = not tower.model_fields_set & {"table_includes_absorptance", "field_efficiency"}
    return FieldYield(
        step_h=weather.step_h,
        gain_w_m2=cascade.left_w_m2,
        parasitic_w_m2=tracking_w_m2,
        pumping_mw_per_mw=field.pumping_mw_per_mw,
        design_heat_w_m2=(0.0, per_dni),
        cascade_wh_m2=cascade.wh_m2,
        rating_losses=receiver_losses(field, weather, absorbed, supply_c, return_c),
        turndown=tower.turndown,
        size_effect=size_effect(tower),
        notes=(_ABSORPTANCE_NOTE,) if tower.optics == "table" and unsaid else (),
    )


def _oil_field_yield(
    field: SolarField, weather: Weather, supply_c: float, return_c: float
) -> FieldYield:
    sun = sun_of(weather)
    if field.is_panel:
        if {"dhi_w_m2", "ghi_w_m2"} <= set(weather.absent):
            warn("The weather has neither GHI nor DHI, so the panels are given no diffuse light.")
        cascade, tracking_w_m2 = panel_optics(field, weather, sun), np.zeros(len(weather.frame))
    else:
        incidence_deg, turn_deg = trough_geometry(field, sun, weather.latitude_deg)
        is_fresnel = field.technology == "fresnel"
        mirrors = field.fresnel if is_fresnel else field.trough
        in_reach = turn_deg <= 90 - mirrors.deploy_elevation_deg
        cascade, tracking_w_m2 = _tracked_beam(field, weather, sun, in_reach)
        if is_fresnel:
            follow_fresnel_optics(cascade, field.fresnel, incidence_deg, turn_deg)
        else:
            follow_trough_optics(cascade, field, incidence_deg, turn_deg)
    beam_w_m2, air_c = cascade.left_w_m2, weather.frame["ambient_c"].to_numpy()
    cascade.keep("optics", peak_efficiency(field))
    heating_w_m2 = follow_oil_loop(
        cascade, field, beam_w_m2, air_c, weather.step_h, supply_c, return_c
    )
    dark, lit = (heat_w_m2(field, dni, supply_c, return_c, DESIGN_AMBIENT_C) for dni in (0.0, 1.0))
    return FieldYield(
        step_h=weather.step_h,
        gain_w_m2=cascade.left_w_m2,
        parasitic_w_m2=tracking_w_m2 + heating_w_m2,
        pumping_mw_per_mw=field.pumping_mw_per_mw,
        design_heat_w_m2=(dark, lit - dark),
        cascade_wh_m2=cascade.wh_m2,
    )


def _tracked_beam(
    field: SolarField, weather: Weather, sun: Sun, in_reach: np.ndarray
) -> tuple[Cascade, np.ndarray]:
    """Return the beam that tracking mirrors face, and their drives' electricity in W/m²."""
    dni_w_m2 = weather.frame["dni_w_m2"].to_numpy()
    in_reach = in_reach & (sun.zenith_deg < 90)
    calm = weather.frame["wind_m_s"].to_numpy() <= field.stow_wind_m_s
    cascade = Cascade(dni_w_m2, weather.step_h)
    cascade.keep("unavailable", field.availability)
    cascade.keep("low_sun", in_reach)
    cascade.keep("wind_stow", calm)
    cascade.keep("below_threshold", dni_w_m2 >= field.dni_threshold_w_m2)
    return cascade, field.tracking_power_w_m2 * (in_reach & calm)
