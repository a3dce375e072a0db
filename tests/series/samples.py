"""Small input files of our own making."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from sapg_opt.case.tables.site_table import Site
from sapg_opt.series.weather_year import COLUMNS, Weather

LATITUDE, LONGITUDE, ZONE = 37.5, -105.25, -7
PLACE = {"latitude": LATITUDE, "longitude": LONGITUDE, "utc_offset": ZONE}


def site(**keys) -> Site:
    return Site.model_validate(PLACE | keys)


@functools.cache
def sky(start="2019-01-01", days=365, minutes=60) -> pd.DataFrame:
    """Seeded weather by the start of each step, in local standard time."""
    times = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min", name="time")
    utc = times + pd.Timedelta(minutes=minutes / 2) - pd.Timedelta(hours=ZONE)
    zenith = pvlib.solarposition.ephemeris(utc, LATITUDE, LONGITUDE)["zenith"].to_numpy()
    up, random = np.cos(np.radians(zenith)).clip(0), np.random.default_rng(1)
    dni = np.round(1000 * up**0.3 * random.uniform(0.1, 1.6, len(up)).clip(max=1))
    dhi = np.round(120 * up)
    air, wind = np.round(20 * up - random.uniform(0, 9, len(up)), 1), random.uniform(0, 9, len(up))
    values = (dni, dhi, np.round(dni * up + dhi), air + 0.0, wind.round(1))
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)), index=times)


def weather_of(frame: pd.DataFrame) -> Weather:
    step_h = (frame.index[1] - frame.index[0]) / pd.Timedelta(hours=1)
    return Weather(frame, step_h, LATITUDE, LONGITUDE, 0.0, ZONE, step_h / 2)


def write(folder: Path, text: str | bytes, name="input.csv") -> Path:
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def _lines(head: list[str], frame: pd.DataFrame, row) -> str:
    return "\n".join([*head, *(row(*values) for values in frame.itertuples())]) + "\n"


def epw(frame):
    head = [f"LOCATION,Nowhere,CO,USA,made up,0,{LATITUDE},{LONGITUDE},{ZONE},2300"]
    head += ["DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"]
    head += ["HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
    head += ["DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]

    def row(t, dni, dhi, ghi, air, wind):
        start = f"{t.year},{t.month},{t.day},{t.hour + 1},60,?9?9E0,{air},0,50,80000,9999,9999,9999"
        return f"{start},{ghi:g},{dni:g},{dhi:g},999900,999900,999900,9999,0,{wind}" + ",0" * 13

    return _lines(head, frame, row)


def tmy3(frame):
    head = [f'700000,"NOWHERE, AP",CO,{ZONE},{LATITUDE},{LONGITUDE},2300']
    head += [
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DNI source,DHI (W/m^2),"
        "Dry-bulb (C),Dew-point (C),Wspd (m/s)"
    ]

    def row(t, dni, dhi, ghi, air, wind):
        return f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{ghi:g},{dni:g},1,{dhi:g},{air},-20,{wind}"

    return _lines(head, frame, row)


def tmy2(frame):
    def row(t, dni, dhi, ghi, air, wind):
        light = f"{ghi:04.0f}A0{dni:04.0f}A0{dhi:04.0f}A0"
        rest = f"{'0' * 32}{air * 10:04.0f}{'0' * 24}{wind * 10:03.0f}{'0' * 44}"
        return f" {t:%y%m%d}{t.hour + 1:02}{'0' * 8}{light}{rest}"

    return _lines([" 99999 NO WHERE               CO  -7 N 37 30 W 105 15  2300"], frame, row)


def sam(frame):
    head = ["Source,City,Latitude,Longitude,Time Zone,Elevation"]
    head += [f"TMY3,Nowhere,{LATITUDE},{LONGITUDE},{ZONE},2300"]
    head += ["Year,Month,Day,Hour,Beam,Diffuse,GHI,Tdry,Wspd"]
    return _lines(head, frame, lambda t, *v: ",".join(map(str, (*t.timetuple()[:4], *v))))


def nsrdb_in_utc(frame):
    head = ["Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,DNI Units"]
    head += [f"NSRDB,1,{LATITUDE},{LONGITUDE},0,2300,{ZONE},w/m2"]
    head += ["Year,Month,Day,Hour,Minute,Clearsky DNI,DNI,DHI,GHI,Temperature,Wind Speed"]
    frame = frame.shift(freq=pd.Timedelta(hours=0.5 - ZONE))
    return _lines(head, frame, lambda t, *v: ",".join(map(str, (*t.timetuple()[:5], 999, *v))))


def pvgis(frame):
    head = [f"Latitude (decimal degrees): {LATITUDE}", f"Longitude (decimal degrees): {LONGITUDE}"]
    head += ["Irradiance Time Offset (h): 0.5", "month,year", "1,2019", "2,2019", "3,2019"]
    head += ["time(UTC),Gb(n),Gd(h),G(h),T2m,WS10m"]
    frame = frame.shift(freq=pd.Timedelta(hours=-ZONE))
    body = _lines(head, frame, lambda t, *v: ",".join(map(str, (f"{t:%Y%m%d:%H%M}", *v))))
    return body + "\nT2m: 2-m air temperature (degree Celsius)\nPVGIS (c) 2001-2025\n"


def table(frame, stamp="%Y-%m-%d %H:%M"):
    head = ["time,DNI,DHI,GHI,Temperature,Wind speed"]
    return _lines(head, frame, lambda t, *v: ",".join(map(str, (t.strftime(stamp), *v))))


FORMATS = {
    "EPW": epw,
    "TMY3": tmy3,
    "TMY2": tmy2,
    "SAM CSV": sam,
    "NSRDB CSV": nsrdb_in_utc,
    "PVGIS": pvgis,
    "table": table,
}


def prices(start="2019-01-01", days=365, minutes=60, zone=None) -> pd.Series:
    times = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min", tz=zone)
    return pd.Series(np.random.default_rng(2).uniform(-20, 120, len(times)).round(2), times)


def price_table(series: pd.Series, stamp="%Y-%m-%d %H:%M", heading="time,price") -> str:
    return "\n".join([heading, *(f"{t.strftime(stamp)},{v}" for t, v in series.items())]) + "\n"


def lines(head, series, row, foot=()):
    return "\n".join([head, *(row(t, v) for t, v in series.items()), *foot]) + "\n"
