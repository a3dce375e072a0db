"""Coal units that took solar heat: Cameo, Liddell and Dadri, on stand-in weather."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sapg_opt.case.tables.site_table import STAND_IN_WEATHER
from sapg_opt.plant.plant import Plant
from sapg_opt.series.weather import Weather, read_weather
from sapg_opt.validation.fields import yield_of
from sapg_opt.validation.row import Row, reference_figures, within_share

_YEAR_TOLERANCE = 0.15  # for a figure at second hand, on another site's weather
_AVAILABILITY = (
    "Ours is always available, and the pilot's availability is not published. Its weather and its "
    "coal unit have stand-ins."
)
_FORECAST = (
    "The reference is a forecast, and neither its weather nor its collector's data is known."
)


def rows() -> list[Row]:
    figures = reference_figures("solar-heat")
    found = _cameo_rows(figures["cameo"])
    for name in ("Liddell", "Dadri"):
        plant = figures[name.lower()]
        heat_gwh = annual_heat_gwh(plant, _stand_in_weather(plant))
        heats = plant["heat_gwh"], heat_gwh
        found.append(
            within_share(name, "Fresnel, annual heat", *heats, _YEAR_TOLERANCE, "GWh", _FORECAST)
        )
    return found


def annual_heat_gwh(plant: Mapping[str, Any], weather: Weather) -> float:
    gain_w_m2 = yield_of(plant["field"], weather).gain_w_m2
    return float(gain_w_m2.sum()) * weather.step_h * plant["aperture_m2"] / 1e9


def _cameo_rows(cameo: Mapping[str, Any]) -> list[Row]:
    """The measured subcritical unit stands in for Cameo's, with the heat on its top heaters."""
    weather = _stand_in_weather(cameo)
    field = yield_of(cameo["field"], weather)
    heat_mw = field.field_rating_mw(cameo["aperture_m2"], cameo["design_dni_w_m2"])
    from_july = weather.frame.index.month >= 7
    heat_mwh = float(field.heat_mw(cameo["aperture_m2"], heat_mw)[from_july].sum()) * weather.step_h
    unit = Plant("measured-223")
    saved_t_h = unit.solve(solar_heat_mw=heat_mw).coal_saved_t_h
    co2_t = heat_mwh * saved_t_h / heat_mw * unit.case.plant.coal.co2_t_per_t
    saved = cameo["co2_t"], co2_t
    return [
        within_share("Cameo", "trough, rated heat", cameo["heat_mw"], heat_mw, 0.1, "MW"),
        within_share(
            "Cameo", "CO2 saved in half a year", *saved, _YEAR_TOLERANCE, "t", _AVAILABILITY
        ),
    ]


def _stand_in_weather(plant: Mapping[str, Any]) -> Weather:
    weather = read_weather(STAND_IN_WEATHER)
    dni_w_m2 = weather.frame["dni_w_m2"]
    share = 1e3 * plant["dni_kwh_m2"] / (dni_w_m2.sum() * weather.step_h)
    frame = weather.frame.assign(dni_w_m2=share * dni_w_m2)
    return replace(weather, frame=frame, latitude_deg=plant["latitude_deg"])
