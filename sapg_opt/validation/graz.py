"""Flat plates against a measured year in Graz.

No number is fitted, but the count of rows and the sky's model were added after a first comparison
had missed. The rows therefore count as calibrated.
"""

from dataclasses import replace

import pandas as pd

from sapg_opt.files import bundled_path
from sapg_opt.series.sun import sun_of
from sapg_opt.series.weather_year import Weather
from sapg_opt.validation.fields import yield_of
from sapg_opt.validation.row import Row, reference_figures

SOURCE = "Graz"
_COOLER = (
    "The real field runs from 50 to about 69 °C in these months, and ours at the year's mean "
    "temperatures, which are 17 K higher."
)


def rows() -> list[Row]:
    weather = measured_year()
    hours, found = (
        weather.frame,
        yield_of(reference_figures("solar-heat")["graz"]["field"], weather),
    )
    measured, model = hours["heat_w_m2"].to_numpy(), found.gain_w_m2
    dark = hours.index.month >= 11
    light = hours["plane_w_m2"].sum(), found.cascade_wh_m2["sunlight"]
    return [
        _row("light on the flat plates", *light, 0.03),
        _row("flat plates, annual heat", measured.sum(), model.sum(), 0.05),
        _row(
            "flat plates, heat in November and December",
            measured[dark].sum(),
            model[dark].sum(),
            0.1,
            _COOLER,
        ),
    ]


def measured_year() -> Weather:
    """Return the hours with the measured heat beside the weather. The missing days are dark."""
    site = reference_figures("solar-heat")["graz"]
    path = bundled_path("data", "reference", "graz-2017.csv")
    hours = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("h").fillna(0.0).astype(float)
    weather = Weather(
        hours,
        step_h=1.0,
        latitude_deg=site["latitude_deg"],
        longitude_deg=site["longitude_deg"],
        elevation_m=344.0,
        utc_offset_h=1.0,
        centre_h=0.5,
    )
    diffuse = hours["ghi_w_m2"] - hours["dni_w_m2"] * sun_of(weather).cos_zenith
    return replace(weather, frame=hours.assign(dhi_w_m2=diffuse.clip(lower=0.0)))


def _row(quantity: str, measured_wh: float, model_wh: float, share: float, note: str = "") -> Row:
    measured, model = float(measured_wh) / 1e3, float(model_wh) / 1e3
    return Row(SOURCE, quantity, "calibrated", measured, model, share * measured, "kWh/m²", note)
