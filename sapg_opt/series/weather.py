"""Read weather."""

from pathlib import Path

import pandas as pd

from sapg_opt.case.section import input_path
from sapg_opt.case.site import Site
from sapg_opt.series.weather_year import COLUMNS, Weather

__all__ = ["Weather", "read_weather"]


def read_weather(source: str | Path | pd.DataFrame, site: Site) -> Weather:
    path = input_path(str(source))
    head = pd.read_csv(path, nrows=1).iloc[0]
    frame = pd.read_csv(path, skiprows=2)[["DNI", "DHI", "GHI", "Temperature", "Wind Speed"]]
    frame = frame.astype(float).set_axis(COLUMNS, axis=1)
    frame.index = pd.date_range("2001-01-01", periods=len(frame), freq="h", name="time")
    place = (float(head[key]) for key in ("Latitude", "Longitude", "Elevation", "Time Zone"))
    return Weather(frame, 1.0, *place, 0.5)  # type: ignore
