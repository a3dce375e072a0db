"""One made-up sky, written as each provider lays it out."""

import json

import pandas as pd

from tests.series import samples
from tests.series.samples import LATITUDE, LONGITUDE, ZONE, sky

HOUR = pd.Timedelta(hours=1)
SKY = sky("2019-06-13", 3)
UTC = SKY.shift(freq=-ZONE * HOUR)


def lines(head, frame, row, foot=()):
    return "\n".join([*head, *(row(*values) for values in frame.itertuples()), *foot]) + "\n"


def joined(*cells, by=","):
    return by.join(map(str, cells))


def nasa(frame=SKY, clock=" in LST", unit="Wh/m^2", per_wh=1.0):
    head = ["-BEGIN HEADER-", "NASA/POWER Source Native Resolution Hourly Data"]
    head += [f"Dates (month/day/year): 06/13/2019 through 06/15/2019{clock}"]
    head += [f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE} "]
    head += ["Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 2300 meters"]
    names = [f"ALLSKY_SFC_SW_{part}" for part in ("DNI", "DIFF", "DWN")]
    head += ["Parameter(s): ", *(f"{name}   CERES SYN1deg All Sky ({unit}) " for name in names)]
    head += ["T2M     MERRA-2 Temperature at 2 Meters (C) ", "-END HEADER-"]
    head += [joined("YEAR,MO,DY,HR,CLRSKY_SFC_SW_DNI", *names, "T2M,WS10M,WS2M")]
    frame = frame * [per_wh, per_wh, per_wh, 1, 1]
    return lines(head, frame, lambda t, *v: joined(*t.timetuple()[:4], 999, *v, 0))


def nasa_json():
    names = ["ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "ALLSKY_SFC_SW_DWN", "T2M", "WS10M"]
    frame = UTC.set_axis(names, axis=1).set_axis(UTC.index.strftime("%Y%m%d%H"))
    units = zip(names, ["Wh/m^2"] * 3 + ["C", "m/s"], strict=True)
    content = {
        "geometry": {"coordinates": [LONGITUDE, LATITUDE, 2300]},
        "properties": {"parameter": frame.to_dict()},
        "header": {"time_standard": "UTC"},
        "parameters": {name: {"units": unit} for name, unit in units},
    }
    return json.dumps(content)


OPEN_METEO = {
    "direct_normal_irradiance": "W/m²",
    "diffuse_radiation": "W/m²",
    "shortwave_radiation": "W/m²",
    "temperature_2m": "°C",
    "wind_speed_10m": "km/h",
}
IN_SUMMER_TIME = SKY.shift(freq=2 * HOUR) * [1, 1, 1, 1, 3.6]


def open_meteo():
    head = ["latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"]
    head += [f"{LATITUDE},{LONGITUDE},2300.0,-21600,America/Denver,MDT", ""]
    head += [joined("time", *(f"{name} ({unit})" for name, unit in OPEN_METEO.items()))]
    daily = ["", "time,temperature_2m_max (°C)", "2019-06-13,31.0", "2019-06-14,30.0"]
    return lines(head, IN_SUMMER_TIME, lambda t, *v: joined(f"{t:%Y-%m-%dT%H:%M}", *v), daily)


def open_meteo_json():
    hourly = IN_SUMMER_TIME.set_axis(list(OPEN_METEO), axis=1).to_dict("list")
    hourly = {"time": list(IN_SUMMER_TIME.index.strftime("%Y-%m-%dT%H:%M")), **hourly}
    place = {"latitude": LATITUDE, "longitude": LONGITUDE, "elevation": 2300.0}
    units = {"time": "iso8601", **OPEN_METEO}
    return json.dumps(
        place | {"utc_offset_seconds": -21600, "hourly_units": units, "hourly": hourly}
    )


def cams(frame=UTC, minutes=60):
    head = ["# Coding: utf-8", "# Title: CAMS Radiation Service v4.5 all-sky irradiation."]
    head += [f"# Latitude (positive North, ISO 19115): {LATITUDE}"]
    head += [f"# Longitude (positive East, ISO 19115): {LONGITUDE}", "# Altitude (m): 2300.00"]
    head += ["# Elevation of CAMS cell (m): 28.64", "# Time reference: Universal time (UT)"]
    period = f"0 year 0 month 0 day {minutes // 60} h {minutes % 60} min 0 s"
    head += ['#     uom:"Wh m-2" [unit]', f"# Summarization (integration) period: {period}", "#"]
    head += ["# Observation period;Clear sky BNI;GHI;BHI;DHI;BNI;Reliability"]

    def row(t, dni, dhi, ghi, *_):
        span = (f"{end:%Y-%m-%dT%H:%M:%S}.0" for end in (t, t + pd.Timedelta(minutes=minutes)))
        sums = (value * minutes / 60 for value in (999, ghi, ghi - dhi, dhi, dni))
        return joined("/".join(span), *sums, 1.0, by=";")

    return lines(head, frame, row)


def solargis():
    head = ["#HOURLY VALUES OF SOLAR RADIATION", "#Site name: Nowhere, United States (US)"]
    head += [f"#Latitude: {LATITUDE}", f"#Longitude: {LONGITUDE}", "#Elevation: 2300.0 m a.s.l."]
    head += ["#Time - Time of measurement, time reference UTC+0, time step 60 min"]
    head += ["#DNI - Direct normal irradiation [Wh/m2], no data value -9", "#Data:"]
    head += ["Date;Time;GTI;DNI;DIF;GHI;TEMP;WS;WG"]
    return lines(head, UTC, lambda t, *v: joined(f"{t:%d.%m.%Y;%H}:30", 1, *v, 9, by=";"))


def solaranywhere():
    about = "Data Version: 3.6 / LatLon Resolution: 0.010 / Averaging Method: End of Period"
    head = [f'0,Nowhere,NA,{ZONE},{LATITUDE},{LONGITUDE},2300,"{about}"']
    head += [
        "ObservationTime(LST),Direct Normal Irradiance (DNI) W/m2,Diffuse Horizontal Irradiance "
        "(DIF) W/m2,Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C),WindSpeed "
        "(m/s),Wind-Speed 100m (m/s),Clear Sky DNI,ObservationTime(GMT)"
    ]
    stamp = "{:%m/%d/%Y %H:%M}".format
    ends = SKY.shift(freq=HOUR)
    return lines(head, ends, lambda t, *v: joined(stamp(t), *v, 9, 999, stamp(t - ZONE * HOUR)))


def meteonorm():
    head = [f"Latitude: {LATITUDE}", f"Longitude: {LONGITUDE}", "Altitude: 2300"]
    head += ["y\tm\tdm\th\tG_Bn\tG_Dh\tG_Gh\tTa\tFF\tTd"]
    return lines(head, SKY, lambda t, *v: joined(*t.timetuple()[:3], t.hour + 1, *v, 0, by="\t"))


def pvwatts():
    head = ["PVWatts: Hourly PV Performance Data,,", "Requested Location:,nowhere"]
    head += [f"Lat (deg N):,{LATITUDE}", f"Long (deg W):,{-LONGITUDE}", "Elev (m):,2300", ""]
    head += [
        "Month,Day,Hour,Beam Irradiance (W/m^2),Diffuse Irradiance (W/m^2),Plane of Array "
        "Irradiance (W/m^2),Ambient Temperature (C),Wind Speed (m/s),Cell Temperature (C)"
    ]
    foot = ["Totals, , ,1,2,3,4,5,6"]
    return lines(head, SKY, lambda t, *v: joined(*t.timetuple()[1:4], *v, 50), foot)


def midc():
    head = [
        ",Year,DOY,MST,CHP1 Temp [deg C],Direct Normal [W/m^2],Diffuse Horiz [W/m^2],Global Horiz "
        "(platform) [W/m^2],Air Temperature [deg C],Avg Wind Speed @ 3m [m/s]"
    ]
    return lines(head, SKY, lambda t, *v: joined(0, f"{t:%Y,%j}", t.hour * 100, 50, *v, -7999))


def pvgis_epw():
    text = samples.epw(UTC).replace(f",{ZONE},2300", ",1,2300")
    return text.replace("COMMENTS 2,", "COMMENTS 2,Irradiance Time Offset (h):-0.5")


LAYOUTS = {
    "NASA POWER, LST": nasa,
    "NASA POWER, no clock": lambda: nasa(clock=""),
    "NASA POWER, UTC in MJ": lambda: nasa(UTC, " in UTC", "MJ/hr", 0.0036),
    "NASA POWER, JSON": nasa_json,
    "Open-Meteo, CSV": open_meteo,
    "Open-Meteo, JSON": open_meteo_json,
    "CAMS": cams,
    "Solargis": solargis,
    "SolarAnywhere": solaranywhere,
    "Meteonorm": meteonorm,
    "PVWatts": pvwatts,
    "MIDC": midc,
    "EPW, from PVGIS": pvgis_epw,
    "EPW, one more cell": lambda: samples.epw(SKY).replace(",2300", ",2300,Csa"),
    "EPW, a comma in its name": lambda: samples.epw(SKY).replace("Nowhere", "No,where"),
    "TMY3, one more cell": lambda: samples.tmy3(SKY).replace(",2300", ',2300,"a remark"'),
    "SAM CSV, a comma in its name": lambda: samples.sam(SKY).replace("Nowhere", "No, where"),
}


def era5(beam=True, running_total=False):
    joules = (
        pd.DataFrame({"ssrd": UTC["ghi_w_m2"], "fdir": UTC["ghi_w_m2"] - UTC["dhi_w_m2"]}) * 3600
    )
    joules = joules.groupby(UTC.index.date).cumsum() if running_total else joules
    air = {
        "t2m": UTC["ambient_c"] + 273.15,
        "u10": UTC["wind_m_s"] * -0.6,
        "v10": UTC["wind_m_s"] * 0.8,
    }
    frame = joules.assign(**air, latitude=LATITUDE, longitude=LONGITUDE + 360).shift(freq=HOUR)
    return frame.drop(columns=[] if beam else "fdir").rename_axis("valid_time").to_csv()
