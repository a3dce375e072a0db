"""Weather comes back the same from each provider, whatever its clock, units and beam."""

import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest

from sapg_opt import InputError, InputWarning, inspect, read_weather
from sapg_opt.case.tables.site_table import Site
from tests.series import samples
from tests.series.samples import LATITUDE, LONGITUDE, ZONE, site, sky, write
from tests.series.weather_layouts import (
    HOUR,
    LAYOUTS,
    SKY,
    UTC,
    cams,
    era5,
    joined,
    lines,
    solaranywhere,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_weather(tmp_path, name):
    given = site(elevation="2300 m") if name == "MIDC" else None
    weather = read_weather(write(tmp_path, LAYOUTS[name]()), given)
    assert weather.format == name.partition(",")[0]
    assert (weather.latitude_deg, weather.longitude_deg) == (LATITUDE, LONGITUDE)
    assert (weather.elevation_m, weather.utc_offset_h, weather.centre_h) == (2300, ZONE, 0.5)
    stamp = "%m-%d %H:%M"
    assert list(weather.frame.index.strftime(stamp)) == list(SKY.index.strftime(stamp))
    lacks = {"CAMS": ("ambient_c", "wind_m_s"), "PVWatts": ("ghi_w_m2",)}.get(name, ())
    assert weather.absent == lacks
    np.testing.assert_allclose(weather.frame.drop(columns=[*lacks]), SKY.drop(columns=[*lacks]))


@pytest.mark.parametrize(
    ("text", "reader"),
    [
        (cams(sky("2019-06-13", 2, 15).shift(freq=7 * HOUR), 15), "read_cams"),
        (solaranywhere(), "read_solaranywhere"),
    ],
    ids=["CAMS", "SolarAnywhere"],
)
def test_against_pvlibs_readers(tmp_path, text, reader):
    path = write(tmp_path, text)
    theirs, _ = getattr(pvlib.iotools, reader)(path)
    np.testing.assert_allclose(read_weather(path).frame.iloc[:, :3], theirs[["dni", "dhi", "ghi"]])


def assert_dni(weather, frame=SKY):
    high = (frame["dhi_w_m2"] > 25).to_numpy()  # the sun is 12° up
    np.testing.assert_allclose(weather.frame["dni_w_m2"][high], frame["dni_w_m2"][high], rtol=0.025)
    assert "dni_w_m2" in weather.absent


@pytest.mark.parametrize("running_total", [False, True])
def test_era5_has_its_beam_on_the_horizontal(tmp_path, running_total):
    weather = read_weather(write(tmp_path, era5(running_total=running_total)))
    assert list(weather.frame.index) == list(SKY.index)
    assert_dni(weather)
    np.testing.assert_allclose(weather.frame.iloc[:, 2:], SKY.iloc[:, 2:], atol=1e-9)


def test_era5_that_a_user_has_worked_on():
    frame = pd.DataFrame({"ssrd": SKY["ghi_w_m2"], "t2m": 290.0}).shift(freq=8 * HOUR)
    with pytest.raises(InputError, match=r"'ssrd' is too small.*weather_file\.unit"):
        read_weather(frame, site())
    frame = frame.assign(ssrd=frame["ssrd"] * 3600, DNI=SKY["dni_w_m2"].to_numpy())
    np.testing.assert_array_equal(read_weather(frame, site()).frame.iloc[:, 0], SKY["dni_w_m2"])


def test_pvgis_hourly_series_on_a_horizontal_plane_only(tmp_path):
    head = [
        f"Latitude (decimal degrees):\t{LATITUDE}",
        f"Longitude (decimal degrees):\t{LONGITUDE}",
    ]
    head += ["Slope: 0 deg. ", "Azimuth: 0 deg. ", "time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int"]
    text = lines(
        head, UTC, lambda t, _, d, g, *v: joined(f"{t:%Y%m%d:%H}30", g - d, d, 0, 9, *v, 0)
    )
    assert_dni(read_weather(write(tmp_path, text)))
    with pytest.raises(InputError, match="no direct normal irradiance"):
        inspect(write(tmp_path, text.replace("Slope: 0", "Slope: 30")))


def flat(heading, frame=SKY):
    beam = frame["ghi_w_m2"] - frame["dhi_w_m2"]
    return pd.DataFrame({heading: beam, "总辐射(W/m2)": frame["ghi_w_m2"]})


@pytest.mark.parametrize("heading", ["水平面直接辐射(W/m2)", "BHI", "Direct horizontal [W/m²]"])
def test_beam_on_the_horizontal_becomes_dni(heading):
    assert_dni(read_weather(flat(heading), site()))


def test_a_direct_column_that_could_be_either_is_judged_by_ghi():
    with pytest.warns(InputWarning, match=r"never exceeds GHI.*weather_file\.dni"):
        assert_dni(read_weather(flat("直接辐射"), site()))
    normal = flat("直接辐射").assign(直接辐射=SKY["dni_w_m2"])
    np.testing.assert_array_equal(read_weather(normal, site()).frame.iloc[:, 0], SKY["dni_w_m2"])
    with pytest.warns(InputWarning, match="may be on the horizontal"):
        read_weather(normal[["直接辐射"]], site())
    assert_dni(
        read_weather(flat("直接辐射")[["直接辐射"]], site(weather_file={"dni": "horizontal"}))
    )


def test_dni_from_ghi_with_or_without_dhi(tmp_path):
    with pytest.warns(InputWarning, match="GHI less DHI"):
        assert_dni(read_weather(SKY.drop(columns="dni_w_m2"), site()))
    with pytest.warns(InputWarning, match=r"GHI alone.*\d+ % low"):
        ours = read_weather(write(tmp_path, era5(beam=False))).frame["dni_w_m2"]
    times = (UTC.index + HOUR / 2).tz_localize("UTC")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        zenith = pvlib.solarposition.spa_python(times, LATITUDE, LONGITUDE)["zenith"]
        theirs = pvlib.irradiance.dirint(SKY["ghi_w_m2"].set_axis(times), zenith, times)
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.02)


def test_weather_without_sunlight_is_never_called_prices(tmp_path):
    with pytest.raises(InputError, match="as weather, it has no direct normal"):
        inspect(SKY[["ambient_c", "wind_m_s"]])
    with pytest.raises(InputError, match=r"weather without DNI.*site.latitude"):
        inspect(SKY[["ghi_w_m2"]])
    with pytest.raises(InputError, match="it holds weather, not prices"):
        inspect(write(tmp_path, era5()), kind="prices")


@pytest.mark.parametrize(
    ("latitude", "longitude", "hours"),
    [
        (40.2, 94.5, 8),
        (39.5, 76.0, 8),
        (26.9, 71.5, 5.5),
        (-32.5, 137.8, 9.5),
        (-28.5, 21.2, 2),
        (37.0, -3.0, 1),
        (31.8, -102.4, -6),
    ],
    ids=["Gansu", "Xinjiang", "Rajasthan", "South Australia", "Northern Cape", "Spain", "Texas"],
)
def test_local_time_is_the_civil_clock(latitude, longitude, hours):
    night = (SKY * 0).tz_localize("UTC")
    weather = read_weather(
        night, Site.model_validate({"latitude": latitude, "longitude": longitude})
    )
    assert weather.utc_offset_h == hours
    assert weather.frame.index[0] == SKY.index[0] + hours * HOUR


def test_xinjiang_goes_by_beijing_time_whatever_the_file_says(tmp_path):
    path = write(
        tmp_path, samples.sam(SKY * 0).replace(f"{LATITUDE},{LONGITUDE},{ZONE}", "43.8,87.6,6")
    )
    with pytest.warns(InputWarning, match="Beijing time"):
        assert read_weather(path).frame.index[0] == SKY.index[0] + 2 * HOUR
    assert read_weather(path, Site.model_validate({"utc_offset": 6})).utc_offset_h == 6


@pytest.mark.parametrize(
    "above",
    [
        "Lat (deg S):,26.1\nLong (deg W):,29.25",
        "Latitude: 26°06'S\nLongitude: 29°15'00 W",
        "南纬：26.1\n西经：29.25",
        "Site: latitude -26.1 longitude -29.25",
        "Latitude (south negative),-26.1\nLongitude (+E/-W),-29.25",
    ],
)
def test_the_hemisphere_in_a_label_or_a_value(tmp_path, above):
    weather = read_weather(write(tmp_path, f"{above}\n{samples.table(SKY * 0)}"))
    assert (weather.latitude_deg, weather.longitude_deg) == pytest.approx((-26.1, -29.25))


@pytest.mark.parametrize("minutes", [1, 5, 15])
def test_stamps_at_half_minutes(tmp_path, minutes):
    frame = sky("2019-06-13", 1, minutes)
    text = samples.table(frame.shift(freq=pd.Timedelta(minutes=minutes / 2)), "%Y-%m-%d %H:%M:%S")
    weather = read_weather(write(tmp_path, text), site())
    assert list(weather.frame.index) == list(frame.index)
    assert weather.centre_h == pytest.approx(minutes / 120)


def test_a_chinese_standard_year_is_moved_to_fit_the_sun(tmp_path):
    frame = sky("2019-03-01", 30)
    late = samples.epw(frame.shift(freq=HOUR))
    with pytest.warns(InputWarning, match=r"shifted.*CSWD.*moved 60 minutes"):
        weather = read_weather(path := write(tmp_path, late.replace("made up", "CSWD")))
    assert (list(weather.frame.index), weather.centre_h) == (list(frame.index), 0.5)
    with pytest.warns(InputWarning, match="used as they are"):
        kept = read_weather(path, site(weather_file={"fit_to_sun": False}))
    assert kept.frame.index[0] == frame.index[1]
    asked = read_weather(write(tmp_path, late), site(weather_file={"fit_to_sun": True}))
    assert asked.frame.index[0] == frame.index[0]


@pytest.mark.parametrize(
    ("heading", "option", "unit"),
    [
        ("DNI (Btu/h/ft2)", "unit", "W/m2"),
        ("DNI (langley)", "unit", "W/m2"),
        ("DNI mW/cm2", "unit", "W/m2"),
        ("DNI (kWh/m2/day)", "unit", "W/m2"),
        ("Temperature (°R)", "temperature_unit", "C"),
        ("Wind speed (Bft)", "wind_unit", "m/s"),
    ],
)
def test_a_unit_that_is_not_understood_is_refused(heading, option, unit):
    column = {"D": "dni_w_m2", "T": "ambient_c", "W": "wind_m_s"}[heading[0]]
    frame = SKY.rename(columns={column: heading})
    with pytest.raises(InputError, match=rf"not understood. Set site.weather_file.{option} "):
        read_weather(frame, site())
    np.testing.assert_allclose(read_weather(frame, site(weather_file={option: unit})).frame, SKY)


def test_chinese_units_and_multiples():
    names = [
        "法向直接辐射(瓦/平方米)",
        "散射辐射/(W·m-2)",
        "总辐射(0.01MJ/m2)",
        "气温(0.1℃)",
        "风速(米/秒)",
    ]
    frame = (SKY * [1, 1, 0.36, 10, 1]).set_axis(names, axis=1)
    np.testing.assert_allclose(read_weather(frame, site()).frame, SKY)


@pytest.mark.parametrize(
    ("names", "scale", "offset"),
    [
        (["DNI", "DHI", "GHI", "TempF", "WindSpeedMPH"], [1, 1, 1, 1.8, 1 / 0.44704], 32),
        (["DNI_Avg", "DHI_Avg", "GHI_Avg", "AirTC_Avg", "WS_ms_Avg"], 1, 0),
        (["BeamNor", "DiffHor", "GlobHor", "Ta", "WindVel"], 1, 0),
    ],
)
def test_headings_without_spaces(names, scale, offset):
    frame = (SKY * scale).add([0, 0, 0, offset, 0]).set_axis(names, axis=1).assign(PanelTemp=50.0)
    np.testing.assert_allclose(read_weather(frame, site()).frame, SKY, atol=1e-9)


def test_fahrenheit_without_its_unit_is_asked_about():
    frame = SKY.assign(ambient_c=SKY["ambient_c"] * 1.8 + 40).rename(columns={"ambient_c": "Temp"})
    with pytest.raises(InputError, match=r"too high for °C.*temperature_unit = 'F'"):
        read_weather(frame, site())


def test_inspect_goes_by_whole_years_and_warns_of_no_temperature():
    frame, place = sky("2019-01-01", 396), {"site.latitude": LATITUDE, "site.longitude": LONGITUDE}
    with pytest.warns(InputWarning, match="no air temperature"):
        found = inspect(frame.drop(columns="ambient_c"), place)
    assert found["annual_dni_kwh_m2"] == pytest.approx(frame["dni_w_m2"]["2019"].sum() / 1e3)
    assert found["mean_wind_m_s"] == pytest.approx(frame["wind_m_s"]["2019"].mean())
    assert any("744 hours" in note for note in found["notes"])


def test_a_case_supplies_the_site():
    assert read_weather("bundled:weather/daggett.csv", "trough-330").latitude_deg == 34.85


def test_of_two_pyrheliometers_the_user_names_one():
    frame = SKY.rename(columns={"dni_w_m2": "DNI 2"}).assign(**{"DNI 1": 0.5 * SKY["dni_w_m2"]})
    with pytest.raises(InputError, match="any of 'DNI 2', 'DNI 1' may be the DNI"):
        read_weather(frame, site())
    named = read_weather(frame, site(weather_file={"column": "DNI 2"}))
    np.testing.assert_allclose(named.frame, SKY)
