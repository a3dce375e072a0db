"""From a case and its weather to the field's heat in each step."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sapg_opt.case.case_file import Case
from sapg_opt.case.loading import CaseLike, as_case
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.errors import warn
from sapg_opt.properties.fluids import FLUIDS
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
from sapg_opt.solar.oil_loop import follow_oil_loop, pipes_per_aperture
from sapg_opt.solar.panel import panel_optics
from sapg_opt.solar.pipeline import Pipes
from sapg_opt.solar.receiver import receiver_losses
from sapg_opt.solar.tower_optics import efficiency_by_step, size_effect
from sapg_opt.solar.trough import follow_trough_optics, trough_geometry
from sapg_opt.solar.yields import Cascade, FieldYield

__all__ = ["FieldYield", "collector_yield", "field_yield"]

FieldLaw = Callable[[Any, Any, Any, Any], Any]
"""The steady heat in W/m², from the DNI and the supply, return and air temperatures in °C."""

# A receiver's starts are timed as if it were rated at this DNI, which keeps the yield linear.
_TIMING_DNI_W_M2 = 900.0
_HOTTEST_FITTED_RECEIVER_C = 400.0
_ABSORPTANCE_NOTE = (
    "The receiver's absorptance was applied on top of the efficiency table. SAM's and SolarPILOT's "
    "tables hold it already: for those, set field.tower.table_includes_absorptance."
)


def field_yield(
    case: CaseLike, weather: Weather, supply_c: float, return_c: float, law: FieldLaw | None = None
) -> FieldYield:
    """Return the yield of the case's field when it heats its fluid from return to supply.

    ``law`` is that of the flowsheet's field, where a user has changed it from ``heat_w_m2``.
    """
    case = as_case(case)
    if case.field.technology == "heat-series":
        return _series_yield(case, weather, supply_c, return_c, law)
    return collector_yield(case.field, weather, supply_c, return_c, law)


def collector_yield(
    field: SolarField,
    weather: Weather,
    supply_c: float,
    return_c: float,
    law: FieldLaw | None = None,
) -> FieldYield:
    """Return the yield of any collector, which needs no plant."""
    if field.technology == "tower":
        return _tower_yield(field, weather, supply_c, return_c, law)
    return _oil_field_yield(field, weather, supply_c, return_c, law)


def _ratio(field: SolarField, law: FieldLaw | None, *conditions: Any) -> Any:
    """Return a changed law's heat over the stock one's, which is in proportion to the DNI."""
    if law is None:
        return 1.0
    dni_w_m2, *temperatures_c = conditions
    dni_w_m2 = np.maximum(dni_w_m2, 10.0)
    stock_w_m2 = heat_w_m2(field, dni_w_m2, *temperatures_c)
    return np.maximum(law(dni_w_m2, *temperatures_c), 0.0) / stock_w_m2


def _series_yield(
    case: Case, weather: Weather, supply_c: float, return_c: float, law: FieldLaw | None
) -> FieldYield:
    field, air_c = case.field, weather.frame["ambient_c"].to_numpy()
    assert field.heat_series is not None
    heat = read_heat(field.heat_series, case.site, weather)
    heat_mw = heat.values * field.availability
    per_dni = _ratio(field, law, _TIMING_DNI_W_M2, supply_c, return_c, DESIGN_AMBIENT_C)
    heat_mw = heat_mw * _ratio(field, law, _TIMING_DNI_W_M2, supply_c, return_c, air_c)
    if field.pipeline.length_m:
        pipes = Pipes(field.pipeline, FLUIDS[field.fluid], supply_c, return_c)
        heat_mw = np.maximum(heat_mw - heat_mw.max() * pipes.loss_mw_per_mw(air_c), 0.0)
    nothing = np.zeros_like(heat.values)
    return FieldYield(
        step_h=weather.step_h,
        gain_w_m2=nothing,
        parasitic_w_m2=nothing,
        pumping_mw_per_mw=field.pumping_mw_per_mw,
        design_heat_w_m2=(0.0, per_dni),
        cascade_wh_m2={},
        series_mw=heat_mw,
        notes=heat.notes,
    )


def _tower_yield(
    field: SolarField, weather: Weather, supply_c: float, return_c: float, law: FieldLaw | None
) -> FieldYield:
    tower, sun = field.tower, sun_of(weather)
    in_reach = sun.zenith_deg <= 90 - tower.deploy_elevation_deg
    cascade, tracking_w_m2 = _tracked_beam(field, weather, sun, in_reach)
    cascade.keep("optics", efficiency_by_step(tower, sun, weather.latitude_deg, cascade.left_w_m2))
    cascade.keep("receiver_reflection", receiver_absorptance(field))
    per_dni = heat_w_m2(field, 1.0, supply_c, return_c, DESIGN_AMBIENT_C)
    dni_w_m2, air_c = (weather.frame[name].to_numpy() for name in ("dni_w_m2", "ambient_c"))
    if law:
        cascade.keep("customized", _ratio(field, law, dni_w_m2, supply_c, return_c, air_c))
        per_dni *= _ratio(field, law, _TIMING_DNI_W_M2, supply_c, return_c, DESIGN_AMBIENT_C)
    if field.pipeline.length_m:  # electric tracing keeps its salt hot when the sun does not
        pipes = Pipes(field.pipeline, FLUIDS[field.fluid], supply_c, return_c)
        loss_w_m2 = pipes_per_aperture(field, pipes) * pipes.flow_kg_s * pipes.loss_j_kg(air_c)
        from_sun_w_m2 = np.minimum(loss_w_m2, cascade.left_w_m2)
        cascade.take("piping", from_sun_w_m2)
        tracking_w_m2 = tracking_w_m2 + loss_w_m2 - from_sun_w_m2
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
    field: SolarField, weather: Weather, supply_c: float, return_c: float, law: FieldLaw | None
) -> FieldYield:
    def change(*conditions: Any) -> Any:
        return law(*conditions) - heat_w_m2(field, *conditions) if law else 0.0

    sun = sun_of(weather)
    is_fitted = field.technology == "trough" and field.trough.emittance is None
    if is_fitted and field.fluid == "salt" and supply_c > _HOTTEST_FITTED_RECEIVER_C:
        warn(
            f"The heat loss of the collector '{field.collector}' is a fit for oil, and is "
            f"extrapolated to salt at {supply_c:.0f} °C. 'modern-trough' follows its radiation."
        )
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
        cascade, field, beam_w_m2, air_c, weather.step_h, supply_c, return_c, law and change
    )
    at_design = supply_c, return_c, DESIGN_AMBIENT_C
    dark, lit = (heat_w_m2(field, dni, *at_design) for dni in (0.0, 1.0))
    if law:  # a line through two DNIs at which fields are rated
        low, high = (law(dni, *at_design) for dni in (500.0, 1000.0))
        dark = 2 * low - high
        lit = dark + (high - low) / 500.0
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
