"""Weather for tests of the solar fields."""

from dataclasses import replace

from sapg_opt.series.sun import sun_of
from tests.series.samples import sky, weather_of


def southern_twin():
    """Return clear years at one latitude, north and south of the equator."""
    twins = []
    for latitude_deg in (37.5, -37.5):
        weather = replace(weather_of(sky(minutes=15)), latitude_deg=latitude_deg)
        up = sun_of(weather).cos_zenith
        light = {"dni_w_m2": 900 * up**0.3, "dhi_w_m2": 100 * up, "ghi_w_m2": 1000 * up}
        twins.append(
            replace(weather, frame=weather.frame.assign(ambient_c=15.0, wind_m_s=3.0, **light))
        )
    return twins
