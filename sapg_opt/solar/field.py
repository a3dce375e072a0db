"""From a case and its weather to the field's heat in each step."""

import numpy as np

from sapg_opt.case.field import SolarField
from sapg_opt.case.schema import Case
from sapg_opt.series.sun import Sun, sun_of
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.design_point import heat_w_m2, peak_efficiency
from sapg_opt.solar.oil_loop import follow_oil_loop
from sapg_opt.solar.panel import panel_optics
from sapg_opt.solar.trough import follow_trough_optics, trough_geometry
from sapg_opt.solar.yields import Cascade, FieldYield

__all__ = ["FieldYield", "field_yield"]

DESIGN_AMBIENT_C = 25.0


def field_yield(case: Case, weather: Weather, supply_c: float, return_c: float) -> FieldYield:
    """Return the yield of the case's field when it heats its fluid from return to supply."""
    field, sun = case.field, sun_of(weather)
    if field.is_panel:
        cascade, tracking_w_m2 = panel_optics(field, weather, sun), 0.0
    else:
        incidence_deg, turn_deg = trough_geometry(field, sun, weather.latitude_deg)
        in_reach = turn_deg <= 90 - field.trough.deploy_elevation_deg
        cascade, tracking_w_m2 = _tracked_beam(field, weather, sun, in_reach)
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
