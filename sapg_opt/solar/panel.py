"""The light that rows of fixed panels take in, by ISO 9806."""

import numpy as np

from sapg_opt.cache import fingerprint, source_fingerprint
from sapg_opt.case.tables.field_table import SolarField
from sapg_opt.series.sun import Sun, cached_arrays
from sapg_opt.series.weather_year import Weather
from sapg_opt.solar.trough import tilt_and_azimuth_deg
from sapg_opt.solar.yields import Cascade


def panel_optics(field: SolarField, weather: Weather, sun: Sun) -> Cascade:
    """Start from the sunlight on the tilted plane."""
    panel, frame = field.panel, weather.frame
    tilt_deg, azimuth_deg = tilt_and_azimuth_deg(field, weather.latitude_deg)
    # The ASHRAE form, 1 − b0 (1 / cos θ − 1), through the data sheet's value at 50°.
    b0 = (1 - panel.modifier_at_50) / (1 / np.cos(np.radians(50)) - 1)

    def build() -> list[np.ndarray]:
        from pvlib import bifacial, iam, irradiance, shading

        position = (sun.zenith_deg, sun.azimuth_deg)
        incidence_deg = irradiance.aoi(tilt_deg, azimuth_deg, *position)
        shaded = shading.shaded_fraction1d(
            *position, azimuth_deg - 90, tilt_deg, collector_width=panel.ground_cover, pitch=1.0
        )
        sky_view = bifacial.utils.vf_row_sky_2d_integ(tilt_deg, panel.ground_cover)
        lit = (sun.zenith_deg < 90) & (incidence_deg < 90)
        return [
            np.where(lit, np.cos(np.radians(incidence_deg)), 0.0),
            np.where(lit, iam.ashrae(incidence_deg, b0), 0.0),
            np.where(lit, shaded, 0.0),
            np.full(len(lit), sky_view),
        ]

    key = fingerprint(sun.key, repr((tilt_deg, panel)), source_fingerprint("solar"))
    cosine, modifier, shaded, sky_view = cached_arrays("panel", key, build)
    open_sky = (1 + np.cos(np.radians(tilt_deg))) / 2
    beam = frame["dni_w_m2"].to_numpy() * cosine
    dome, horizon = frame["dhi_w_m2"].to_numpy() * open_sky, np.zeros_like(beam)
    if panel.sky == "perez":
        dome, around_sun, horizon = _perez_sky_w_m2(weather, sun, tilt_deg, azimuth_deg)
        beam = beam + around_sun
    ground = frame["ghi_w_m2"].to_numpy() * panel.albedo * (1 - open_sky)

    cascade = Cascade(beam + dome + horizon + ground, weather.step_h)
    inner_share = 1 - 1 / panel.rows if panel.rows else 1.0
    hidden = beam * shaded + dome * np.maximum(1 - sky_view / open_sky, 0.0) + horizon
    cascade.take("shading", inner_share * hidden)
    beam = beam * (1 - inner_share * shaded)
    diffuse = cascade.left_w_m2 - beam
    cascade.take("incidence", beam * (1 - modifier) + diffuse * (1 - panel.diffuse_modifier))
    cascade.keep("unavailable", field.availability)
    return cascade


def _perez_sky_w_m2(
    weather: Weather, sun: Sun, tilt_deg: float, azimuth_deg: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the sky's light on the plane: from its dome, around the sun, and at the horizon."""
    from pvlib import atmosphere, irradiance

    frame = weather.frame
    dhi_w_m2 = frame["dhi_w_m2"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = irradiance.perez(
            tilt_deg,
            azimuth_deg,
            dhi_w_m2,
            frame["dni_w_m2"].to_numpy(),
            irradiance.get_extra_radiation(frame.index).to_numpy(),
            sun.zenith_deg,
            sun.azimuth_deg,
            atmosphere.get_relative_airmass(sun.zenith_deg),
            return_components=True,
        )
    _, dome, around_sun, horizon = (np.nan_to_num(part) for part in parts.values())
    # The model needs the sun above the horizon; twilight is even.
    twilight = dhi_w_m2 * (1 + np.cos(np.radians(tilt_deg))) / 2
    return np.where(sun.zenith_deg < 90, dome, twilight), around_sun, horizon
